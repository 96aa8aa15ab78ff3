"""Work out each part of a report when it is first read, and keep its warnings as its notes."""

import contextvars
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

from srgm._utils.warnings import collecting

T = TypeVar("T")
P = TypeVar("P", bound="Parts")

# Held while pandas or matplotlib is at work. Both swap the process's warning filters and swap them
# back, which two threads at once can leave undone, and matplotlib's settings are shared too.
global_state_lock = threading.RLock()


class Parts:
    """The base of a class whose attributes are made with `part`."""

    def __init__(self) -> None:
        # Each part runs in a copy of this context. So its messages name flags if the command is
        # running now, and it does not inherit the suppressed warnings of the part that reads it.
        self._context, self._lock = contextvars.copy_context(), threading.RLock()
        self._values: dict[str, object] = {}
        self.notes_of: dict[str, list[str]] = {}

    def cached(self, name: str, work: Callable[[], T]) -> T:
        """Return the cached result of `work`, running it first if `name` has none yet.

        The warnings of that run are kept in `notes_of[name]`.
        """

        def collected() -> T:
            """Return the result of `work`, and keep its warnings as notes."""
            with collecting() as notes:
                value = work()
            self.notes_of[name] = notes
            return value

        with self._lock:
            if name not in self._values:
                self._values[name] = self._context.copy().run(collected)
            return self._values[name]  # type: ignore[return-value]


class part(Generic[P, T]):
    """As `functools.cached_property`, for a method of `Parts`."""

    def __init__(self, work: Callable[[P], T]) -> None:
        self._work, self.__doc__ = work, work.__doc__

    def __get__(self, parts: P, owner: type[P]) -> T:
        return parts.cached(self._work.__name__, lambda: self._work(parts))


class LazyAttributes(Mapping[str, object]):
    """Some attributes of an object as a mapping, which reads each only when it is asked for."""

    def __init__(self, owner: object, names: tuple[str, ...]) -> None:
        self._owner, self._names = owner, names

    def __getitem__(self, name: str) -> object:
        if name not in self._names:
            raise KeyError(name)
        return getattr(self._owner, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
