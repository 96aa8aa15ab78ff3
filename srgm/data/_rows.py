"""Failure data as the kernels see it: one data set, or a batch along leading axes."""

from functools import cached_property
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from srgm._numerics.elementwise import dot
from srgm._utils.typing import Array, Values
from srgm.data._clock import Clock, running_clock

# On a coarse clock, a window holds at least this many of the recorded times.
_TIMES_IN_A_WINDOW = 8


class Position(NamedTuple):
    """Where a gap begins: the number of the failure that ends it, and the test time so far."""

    number: Values
    start: Values


class Period(NamedTuple):
    """A period of test time, and the failures before it (NaN if they are not known)."""

    start: Values
    length: Values
    before: Values
    # Of shape (periods, covariates), if a model reads any.
    covariates: Array | None = None


Where = Position | Period
Index = Array | slice | int | EllipsisType


class State(NamedTuple):
    """The end of observation: failures so far, time since the last one, and test time."""

    seen: Values
    quiet: Values
    end: Values


class Rows:
    """Gaps between failures, sorted by failure number along the last axis.

    A row with no failure and no time adds nothing to any likelihood, so such rows pad data sets
    of different lengths into one batch.

    Attributes
    ----------
    number : ndarray of shape (n,)
        The failure numbers. In a batch of windows, each data set has its own.
    gap, event, start : ndarray of shape (*batch, n)
        Each row's length, whether it ended in a failure, and the test time at which it began.
    consecutive : bool
        Whether the rows are an unbroken run of failures, followed by at most one censored row.
    batch : tuple of int
        The leading shape; empty for one data set.
    """

    def __init__(
        self,
        number: Array,
        gap: Array,
        event: Array | None = None,
        start: Array | None = None,
        *,
        consecutive: bool,
    ) -> None:
        """Store the columns.

        Without `event`, every row ends in a failure. Without `start`, each row begins where the one
        before it ends.
        """
        self.number, self.consecutive = number, consecutive
        self.batch: tuple[int, ...] = gap.shape[:-1]
        self.size, self.all_failed = gap.shape[-1], event is None
        self.has_start = start is not None
        self.gap = gap
        if event is not None:
            self.__dict__["event"] = event
        if start is not None:
            self.__dict__["start"] = start

    @cached_property
    def event(self) -> Array:
        return np.broadcast_to(True, self.gap.shape)

    @cached_property
    def start(self) -> Array:
        start = np.zeros_like(self.gap)
        np.cumsum(self.gap[..., :-1], axis=-1, out=start[..., 1:])
        return start

    @cached_property
    def n_failures(self) -> Values:
        """Return the number of rows that ended in a failure, for each data set."""
        return (
            np.float64(len(self.number))
            if self.all_failed
            else self.event.sum(axis=-1, dtype=float)
        )

    @cached_property
    def seen(self) -> Values:
        """Return the highest failure number known to have occurred, for each data set."""
        if self.all_failed:
            return self.number[-1]
        if self.consecutive:
            return self.number[..., 0] - 1 + self.n_failures
        return np.where(self.event, self.number, np.where(self.gap > 0, self.number - 1, 0)).max(
            axis=-1
        )

    @cached_property
    def duration(self) -> Values:
        """The total time in the rows."""
        return np.add.reduce(self.gap, axis=-1)

    @cached_property
    def still_to_come(self) -> Array:
        """For each row, the failures seen from its start onward."""
        return np.asarray(np.expand_dims(self.seen + 1, -1) - self.number)

    @cached_property
    def waiting(self) -> Values:
        """The time that the faults seen spent waiting to be found, within the rows."""
        if self.all_failed:
            return (self.seen + 1) * self.duration - dot(self.gap, self.number)
        return dot(self.gap, self.still_to_come)

    @cached_property
    def smallest_gap(self) -> Values:
        """The smallest positive gap between failures."""
        return np.where(self.event & (self.gap > 0), self.gap, np.inf).min(axis=-1)

    @cached_property
    def has_ties(self) -> bool:
        """Whether any failure has a gap of 0."""
        return bool(np.any((self.gap == 0) & self.event))

    def clock(self, resolution: float | None = None) -> Clock:
        """How finely each data set tells the time."""
        return running_clock(self.gap, self.event, resolution).at(-1)

    @cached_property
    def state(self) -> State:
        """Return the failures seen, the time since the last one, and the test time at the end."""
        quiet = 0.0
        if not self.all_failed:
            quiet = np.where(self.still_to_come <= 0, self.gap, 0.0).max(axis=-1)
        if not self.has_start:
            return State(self.seen, quiet, self.duration)
        observed = self.event | (self.gap > 0)
        return State(self.seen, quiet, np.where(observed, self.start + self.gap, 0).max(axis=-1))

    @property
    def is_censored(self) -> bool:
        """Whether any time was observed that did not end in a failure."""
        return not self.all_failed and bool(np.any(~self.event & (self.gap > 0)))

    def check_usable(self) -> None:
        """Refuse data from which no rate can be estimated."""
        if self.n_failures < 2:
            raise ValueError(
                f"At least two failures are needed, but the data hold {self.n_failures:.0f} "
                f"(n_samples={len(self.number)}). Test for longer, or pass more rows."
            )
        if not (self.duration if self.all_failed else self.gap[self.event].max()) > 0:
            raise ValueError(
                "All gaps between failures are zero, from row 0 on, so no rate can be estimated. "
                "Record finer times, or count the failures per period."
            )

    def columns(self) -> dict[str, Array | None]:
        """Return the arguments, by name, from which one data set can be built again."""
        event, start = (
            None if self.all_failed else self.event,
            self.start if self.has_start else None,
        )
        return {"number": self.number, "gap": self.gap, "event": event, "start": start}

    def position(self, index: Index) -> Where:
        """Where some rows of one data set begin."""
        return Position(self.number[index], self.start[index] if self.has_start else 0.0)

    def take(self, index: Index) -> "Rows":
        """Select data sets from a batch."""
        event = None if self.all_failed else self.event[index]
        start = self.start[index] if self.has_start else None
        number = self.number if self.number.ndim == 1 else self.number[index]
        return Rows(number, self.gap[index], event, start, consecutive=self.consecutive)

    def subset(self, index: Index) -> "Rows":
        """Select rows of one data set."""
        event, start = self.event[index], self.start[index] if self.has_start else None
        return sorted_rows(self.number[index], self.gap[index], event, start)

    def failures(self) -> "Rows":
        """Drop the censored rows of one data set."""
        return self if self.all_failed else self.subset(self.event)

    def without_quiet_time(self) -> "Rows":
        """Turn the censored rows into padding."""
        if self.all_failed:
            return self
        gap, start = np.where(self.event, self.gap, 0), self.start if self.has_start else None
        return Rows(self.number, gap, self.event, start, consecutive=self.consecutive)

    def window_starts(self, stops: Array, window: int | None) -> Array:
        """Return the index of the first row in the window that ends before each stop.

        A window holds `window` rows, or all earlier ones if that is None. It reaches further back
        if ties would leave it too little time.
        """
        if not window:
            return np.zeros_like(stops)
        firsts = np.maximum(stops - window, 0)
        if not self.has_ties:
            return firsts
        coarse, positive, count = self._recorded_times
        # A window on a coarse clock begins with the first failure at a recorded time.
        rank = np.minimum(count[firsts], count[stops - 1] - _TIMES_IN_A_WINDOW + 1).clip(0)
        with_time = np.minimum(firsts, positive[count[stops - 1]])
        return np.where(coarse[stops - 1], positive[rank], with_time)

    @cached_property
    def _recorded_times(self) -> tuple[Array, Array, Array]:
        """Which prefixes are coarse; 0 and the positive rows; and how many each prefix holds."""
        coarse = running_clock(self.gap, self.event).coarse
        return coarse, np.append(0, np.flatnonzero(self.gap)), np.cumsum(self.gap > 0)

    def histories(self, stops: Array, window: int | None = None) -> "Rows":
        """Return a batch with the rows before each stop, or the last `window` of them."""
        return _Histories(self, self.window_starts(stops, window), stops)

    @cached_property
    def running_totals(self) -> tuple[Array, Array]:
        """`duration` and `waiting` of every prefix of consecutive failures."""
        times = np.cumsum(self.gap)
        return times, np.cumsum(times)


class _Histories(Rows):
    """Stretches of one series of failures, padded at the end. They are built only if needed."""

    def __init__(self, series: Rows, firsts: Array, stops: Array) -> None:
        """Describe a batch of shape (len(stops), longest stretch), without copying the gaps.

        Data set i holds the rows `firsts[i]:stops[i]` of the series.
        """
        self._series, self._lengths = series, stops - firsts
        self.size, self.consecutive = int(self._lengths.max()), series.consecutive
        self.batch, self.all_failed, self.has_start = stops.shape, False, series.has_start
        self._index: Array | slice = slice(self.size)
        known = {"n_failures": self._lengths.astype(float), "seen": series.number[stops - 1]}
        if firsts.any():
            self._index = np.minimum(firsts[:, None] + np.arange(self.size), series.size - 1)
        elif series.consecutive:
            times, waiting = series.running_totals
            known |= {"duration": times[stops - 1], "waiting": waiting[stops - 1]}
            if not series.has_start:
                known["state"] = State(known["seen"], 0.0, known["duration"])
        self.__dict__.update(known, number=series.number[self._index])

    @cached_property
    def event(self) -> Array:
        return np.arange(self.size) < self._lengths[:, None]

    @cached_property
    def gap(self) -> Array:  # type: ignore[override]
        return np.where(self.event, self._series.gap[self._index], 0.0)

    @cached_property
    def start(self) -> Array:
        return np.where(self.event, self._series.start[self._index], 0.0)

    def take(self, index: Index) -> Rows:
        rows = super().take(index)
        return rows if rows.batch else rows.failures()


# What a model that was made from its parameters is bound to: one row of padding.
NO_GAPS = Rows(np.ones(1), np.zeros(1), np.zeros(1, bool), consecutive=True)


def padded_batch_size(series: Rows, most: int) -> int:
    """Few enough histories that their padded rows stay within half a million cells."""
    return max(1, min(most, 2**19 // series.size))


def sorted_rows(number: Array, gap: Array, event: Array | None, start: Array | None) -> Rows:
    """Copy one data set into `Rows`, whatever order it came in."""
    if event is not None and not (kept := event | (gap > 0)).all():
        return sorted_rows(number[kept], gap[kept], event[kept], _at(start, kept))
    unit_steps = _has_unit_steps(number)
    if unit_steps:
        number, gap = number.copy(), gap.copy()
        event, start = _at(event, None), _at(start, None)
    else:
        order = np.argsort(number, kind="stable")
        number, gap, event, start = number[order], gap[order], _at(event, order), _at(start, order)
        unit_steps = _has_unit_steps(number)
    if event is None or event.all():
        return Rows(number, gap, None, start, consecutive=unit_steps)
    return Rows(number, gap, event, start, consecutive=unit_steps and bool(event[:-1].all()))


def _has_unit_steps(number: Array) -> bool:
    return not np.count_nonzero(number[1:] - number[:-1] != 1.0)


def _at(column: Array | None, index: Array | None) -> Array | None:
    if column is None:
        return None
    return column.copy() if index is None else column[index]
