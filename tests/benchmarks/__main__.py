"""Run the named benchmark with any further arguments; by default those for speed and scaling."""

import sys
import warnings
from importlib import import_module

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:2] or ["speed", "waiting", "scaling"]:
        import_module(f"tests.benchmarks.{name}").main(*sys.argv[2:])
