"""Raise warnings at the user's own line, and hold them back in tools that refit."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from srgm.exceptions import DataWarning, SrgmWarning


class AnswerWarning(DataWarning):
    """An answer means less than it seems to. A report says so beside the answer, not in a note."""


# A context variable, as the warnings module's own filters are not safe across threads.
_suppressed: ContextVar[tuple[type[Warning], ...]] = ContextVar("suppressed", default=())
_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Raise a warning at the first line outside srgm, unless it is suppressed or collected."""
    if issubclass(category, _suppressed.get()):
        return
    if (messages := _collected.get()) is not None:
        messages.append(message)
        return
    level = 1
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("srgm.", "numpy.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suppressed() -> tuple[type[Warning], ...]:
    return _suppressed.get()


@contextmanager
def suppress_warnings(*categories: type[Warning]) -> Iterator[None]:
    """Drop srgm's warnings of these categories, or all of them."""
    token = _suppressed.set(_suppressed.get() + (categories or (SrgmWarning,)))
    try:
        yield
    finally:
        _suppressed.reset(token)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Put the messages of srgm's warnings in a list, in place of raising them."""
    messages: list[str] = []
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)
