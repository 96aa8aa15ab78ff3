"""Give public classes their public address."""

import sys


def publish(package: str) -> None:
    """Pickles then name the package and not a private module, so the classes are free to move."""
    names = vars(sys.modules[package])
    for name in names["__all__"]:
        if isinstance(value := names.get(name), type) and "._" in value.__module__:
            value.__module__ = package
