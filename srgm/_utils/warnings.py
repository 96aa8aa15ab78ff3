"""Raise warnings at the user's own line, and hold them back in tools that refit."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

from srgm.exceptions import BoundaryWarning, DataWarning, SrgmWarning


class AnswerWarning(DataWarning):
    """An answer means less than it seems to. A report says so beside the answer, not in a note."""


class IntervalWarning(BoundaryWarning, DataWarning):
    """An end of an interval rests on a limit of the method or the model, and may not hold."""


class LayoutWarning(DataWarning):
    """X or y seems to hold the wrong thing. Tools that refit in silence still give this, once."""


class RunningTotalWarning(LayoutWarning):
    """Gaps or counts seem to be cumulative. A data object says so only when it is made."""


# A context variable, as the warnings module's own filters are not safe across threads.
_suppressed: ContextVar[tuple[type[Warning], ...]] = ContextVar("suppressed", default=())
_collector: ContextVar[Callable[[Warning], None] | None] = ContextVar("collector", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Raise a warning at the first line outside srgm, unless it is suppressed or collected."""
    if issubclass(category, _suppressed.get()):
        return
    if (collect := _collector.get()) is not None:
        collect(category(message))
        return
    level = 1
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("srgm.", "numpy.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_once_each(collected: Iterable[Warning]) -> None:
    """Raise warnings that were collected, without the repeats."""
    for message, category in dict.fromkeys((str(each), type(each)) for each in collected):
        warn(message, category)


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
def passing_warnings_to(collect: Callable[[Warning], None]) -> Iterator[None]:
    """Hand srgm's warnings to a function, in place of raising them."""
    token = _collector.set(collect)
    try:
        yield
    finally:
        _collector.reset(token)


@contextmanager
def collecting() -> Iterator[list[str]]:
    """Put the messages of srgm's warnings in a list, in place of raising them."""
    messages: list[str] = []
    with passing_warnings_to(lambda warning: messages.append(str(warning))):
        yield messages
