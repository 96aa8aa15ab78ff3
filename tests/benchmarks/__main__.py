"""Run the named benchmarks; by default those for speed and scaling."""

import sys
import warnings
from importlib import import_module

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or ["speed", "scaling"]:
        import_module(f"tests.benchmarks.{name}").main()
