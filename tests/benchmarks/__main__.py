"""Run the named benchmark with any further arguments; by default all that need no folder."""

import sys
import warnings
from importlib import import_module

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:2] or ["speed", "reading", "waiting", "scaling", "projects"]:
        import_module(f"tests.benchmarks.{name}").main(*sys.argv[2:])
