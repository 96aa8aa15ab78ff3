"""Run the command as ``python -m srgm``."""

from srgm.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
