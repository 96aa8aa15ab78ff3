"""The `srgm` command."""

from srgm.cli._main import main

__all__ = ["main"]
