"""Make pickles name a class by its public address, so that its file is free to move.

The class itself keeps its true `__module__`, which `inspect`, IPython and doctest go by.
"""

import copyreg
import sys
from dataclasses import dataclass
from functools import partial
from pkgutil import resolve_name
from typing import cast


@dataclass(frozen=True)
class _Address:
    """A stand-in for a class or a method, which opens from a pickle as what `name` refers to."""

    name: str

    def __reduce__(self) -> tuple[object, tuple[str]]:
        return resolve_name, (self.name,)

    def __call__(self, *arguments: object) -> object:
        """Do what the real thing would. `copy.copy` follows a pickle's recipe without a pickle."""
        real = (resolve_name(a.name) if isinstance(a, _Address) else a for a in arguments)
        return resolve_name(self.name)(*real)


def _recipe(address: str, instance: object) -> tuple[object, ...]:
    """Return the object's own recipe for a pickle, with its class replaced by the address."""
    make, arguments, *state = cast(tuple[tuple[object, ...], ...], instance.__reduce_ex__(4))
    if make is type(instance):  # type: ignore[comparison-overlap]
        return _Address(address), arguments, *state
    # Otherwise the recipe is the default one: cls.__new__(cls, ...).
    return _Address(f"{address}.__new__"), (_Address(address), *arguments[1:]), *state


def publish(package: str) -> None:
    """Let the instances of each class in the package's `__all__` be pickled under its name."""
    names = vars(sys.modules[package])
    for name in names["__all__"]:
        if isinstance(value := names.get(name), type):
            copyreg.pickle(value, partial(_recipe, f"{package}:{name}"))  # type: ignore[arg-type]
