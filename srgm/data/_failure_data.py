"""The times between failures of one test."""

import datetime
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.checks import check_real, check_vector
from srgm._utils.options import option
from srgm._utils.typing import Array, Seed
from srgm.data._container import (
    SLACK,
    UNCHECKED,
    Container,
    check_cautions,
    check_increasing,
    check_labels,
    check_within,
    frozen,
)
from srgm.data._failure_counts import FailureCounts
from srgm.data._running_total import warn_of_running_total
from srgm.data._test_cases import ByTestCase, proxy_times

_MAX_PERIODS = 10_000_000


@dataclass(frozen=True, eq=False, repr=False)
class FailureData(Container):
    """The failures of one test, in order. It is immutable.

    Make one with `from_gaps`, `from_times`, `from_dates` or `from_test_cases`.

    Attributes
    ----------
    y : ndarray of shape (n,)
        The time from each failure to the next, beginning at the start of the test.
    quiet_time : float
        The failure-free time from the last failure to the end of observation.
    unit : str or None
    description : str
    origin : datetime or None
        The calendar date at time 0, if the data came as dates.
    version : str or None
        The one version of the program that all failures belong to, if that is known. Such a
        record is forecast as a release, however long it is.
    cautions : tuple of str
        The warnings that making or reading the record gave. A report shows them first.
    source : str or None
        The name of the file, without its folder, or of the bundled series. It titles a report.

    Examples
    --------
    >>> from srgm import FailureData
    >>> data = FailureData.from_times([2, 5, 11], end=20, unit="hours")
    >>> data.y.tolist(), data.quiet_time
    ([2.0, 3.0, 6.0], 9.0)
    """

    y: Array
    quiet_time: float = 0.0
    unit: str | None = None
    description: str = ""
    origin: datetime.datetime | None = field(default=None, compare=False)
    version: str | None = field(default=None, compare=False)
    cautions: tuple[str, ...] = field(default=UNCHECKED, compare=False)
    source: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        """Check the fields, and replace the gaps by a read-only copy."""
        check_labels(self.unit, self.description, self.origin, self.version, self.source)
        object.__setattr__(self, "y", frozen(check_vector("gaps", self.y) + 0.0))
        quiet_time = check_real("quiet_time", self.quiet_time, 0, closed=True)
        object.__setattr__(self, "quiet_time", quiet_time)
        if (cautions := self.cautions) is UNCHECKED:
            cautions = warn_of_running_total("gaps", self.y)
        object.__setattr__(self, "cautions", check_cautions(cautions))

    @classmethod
    def from_gaps(
        cls,
        gaps: ArrayLike,
        quiet_time: float = 0,
        *,
        unit: str | None = None,
        description: str = "",
    ) -> Self:
        """Build from the times between failures, and any failure-free time after the last.

        It warns if the gaps look like cumulative times, which go in `from_times`.
        """
        return cls(np.asarray(gaps), quiet_time, unit, description)

    @classmethod
    def from_times(
        cls,
        times: ArrayLike,
        end: float | None = None,
        *,
        unit: str | None = None,
        description: str = "",
    ) -> Self:
        """Build from the test time at each failure, and at the `end` of observation."""
        times = check_vector("times", times)
        check_increasing("times", times)
        last = float(times[-1]) if len(times) else 0.0
        end = last if end is None else check_real("end", end, 0, closed=True)
        if end < last:
            raise ValueError(
                f"end={end:g} lies before the last failure, at {last:g}. Pass the total test time."
            )
        return cls(np.diff(times, prepend=0.0), end - last, unit, description, cautions=())

    @classmethod
    def from_dates(
        cls,
        dates: Iterable[Any],
        start: Any = None,
        end: Any = None,
        unit: str = "days",
        *,
        dayfirst: bool | None = None,
        description: str = "",
    ) -> Self:
        """Build from the dates of the failures, in any order.

        Parameters
        ----------
        dates : iterable of datetime or str
        start : datetime or str, optional
            When testing began. Without it the first failure starts the clock and is not counted.
        end : datetime or str, optional
            When observation ended.
        unit : {"seconds", "minutes", "hours", "days", "weeks"}, default="days"
        dayfirst : bool, optional
            Whether 01/02/2024 is in February. It is needed only if no date settles it.
        description : str, optional
        """
        from srgm.data._timeline import elapsed_times, read_timeline

        cells = [] if isinstance(dates, str) or not isinstance(dates, Iterable) else list(dates)
        gaps, quiet_time, unit, note, origin = elapsed_times(
            read_timeline(cells, dayfirst, start=start, end=end), unit
        )
        return cls(gaps, quiet_time, unit, f"{description} {note}".strip(), origin, cautions=())

    @classmethod
    def from_test_cases(
        cls,
        failed: ByTestCase,
        usage: ByTestCase,
        random_state: Seed = None,
        *,
        unit: str | None = None,
        description: str = "",
    ) -> Self:
        """Draw proxy failure times, from which test cases fail and how often users run each.

        Each failing test case is taken to be one fault. Users would first meet it after an
        exponential time whose rate is that case's usage, and those times, sorted, are the record.
        It is one random draw, so fit to many. This is our reading of Qureshi and Jeske (1997), as
        the survey of Al Turk and Alsolami (2016) describes it.

        Parameters
        ----------
        failed : array-like of shape (n_cases,), or dict
            True or 1 for each test case that fails, and False or 0 for each that passes.
        usage : array-like of shape (n_cases,), or dict
            How often users run each test case in a unit of time. A failing case with a usage of 0
            is left out, with a warning. If both arguments are pandas Series or dicts, they are
            paired by name, and otherwise by position.
        random_state : int, Generator or RandomState, optional
        unit : str, optional
            That unit of time, such as "days" for runs a day.
        description : str, optional

        Examples
        --------
        >>> from srgm import FailureData
        >>> FailureData.from_test_cases([True, False, True], [5, 20, 0.1], 0, unit="days")
        FailureData(2 failures, quiet_time=0, unit='days')
        """
        check_labels(unit, description, None, None, None)
        times = proxy_times(failed, usage, random_state)
        note = "Proxy failure times, drawn at random from the usage of the failing test cases."
        return cls.from_times(times, unit=unit, description=f"{description} {note}".strip())

    def __len__(self) -> int:
        return len(self.y)

    def __repr__(self) -> str:
        return (
            f"FailureData({len(self)} failures, quiet_time={self.quiet_time:g}, unit={self.unit!r})"
        )

    @property
    def times(self) -> Array:
        """The test time at each failure."""
        return np.cumsum(self.y)

    @property
    def duration(self) -> float:
        """The total test time, quiet time included."""
        return (float(self.times[-1]) if len(self) else 0.0) + self.quiet_time

    @property
    def X(self) -> Array:
        """The failure numbers, with shape (n, 1)."""
        return np.arange(1.0, len(self) + 1)[:, None]

    @property
    def X_elapsed(self) -> Array:
        """The failure numbers and the test time at the start of each gap, with shape (n, 2)."""
        return self.censored(elapsed=True)[0][: len(self)]

    def censored(self, *, elapsed: bool = False) -> tuple[Array, Array, Array]:
        """Return `X, y, event`, with a last, censored row if there is quiet time.

        With `elapsed`, X has the two columns of `X_elapsed`.
        """
        y = np.append(self.y, self.quiet_time) if self.quiet_time else self.y.copy()
        number = np.arange(1.0, len(y) + 1)
        columns = [number, np.append(0.0, self.times)[: len(y)]] if elapsed else [number]
        return np.column_stack(columns), y, (number <= len(self)).astype(int)

    def until(self, time: float) -> Self:
        """Return the record as it stood at this test time, with the quiet time up to it."""
        time, times = check_within(time, self.duration), self.times
        seen = int(np.searchsorted(times, time * SLACK, side="right"))
        quiet_time = time - float(times[seen - 1]) if seen else time
        return replace(
            self, y=self.y[:seen], quiet_time=quiet_time if quiet_time > time * (SLACK - 1) else 0.0
        )

    def to_counts(self, period: float) -> FailureCounts:
        """Count the failures in periods of this length; the last ends with the observation.

        A failure at the very end of a period counts in that period.
        """
        period, duration = check_real("period", period, 0), self.duration
        if not 0 < duration / period <= _MAX_PERIODS:
            raise ValueError(
                f"{option('period', period)} must split the test time of {duration:g} into 1 to "
                f"{_MAX_PERIODS:,} periods. Give it in the unit of the data."
            )
        # Sums of gaps carry rounding errors, which must not move a failure past a period's end.
        slack = 1e-12 * duration / period
        n_periods = math.ceil(duration / period - slack)
        index = np.maximum(np.ceil(self.times / period - slack).astype(int) - 1, 0)
        ends = np.append(period * np.arange(1, n_periods), duration)
        description = f"{self.description} Counted in periods of {period:g}.".strip()
        counts = np.bincount(index, minlength=n_periods)
        labels = self.version, self.cautions, self.source
        return FailureCounts(counts, ends, self.unit, description, self.origin, None, *labels)


# A record of either kind.
Data = FailureData | FailureCounts
