"""Run the named benchmark with any further arguments; by default all that need no folder."""

import sys
import warnings
from importlib import import_module

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    # long_series comes first: a process that it starts inherits this one's peak memory.
    names = ["long_series", "speed", "reading", "waiting", "scaling", "projects"]
    for name in sys.argv[1:2] or names:
        import_module(f"tests.benchmarks.{name}").main(*sys.argv[2:])
