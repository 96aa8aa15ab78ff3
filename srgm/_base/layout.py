"""What the columns of X mean, for gaps and for counts."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from srgm._base.validation import training_features
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data import FailureCounts, FailureData
from srgm.data._periods import Periods
from srgm.data._rows import Period, Position, Rows, Where, sorted_rows
from srgm.exceptions import DataWarning

Data = FailureData | FailureCounts


@dataclass
class Layout:
    """X holds each gap's failure number and, if the model reads it, the test time at its start."""

    name: str
    uses_elapsed: bool
    # The first column of X that may be negative.
    signed_from: ClassVar[int | None] = None

    def unpack(self, data: Data, *, quiet_time: bool) -> tuple[Array, Array, Array | None]:
        """Return X, y and event."""
        if not isinstance(data, FailureData):
            raise ValueError(
                f"{self.name} needs the times between failures. For counts per period, "
                "use GroupedJM or GroupedNHPP from srgm.counts."
            )
        if quiet_time and data.quiet_time:
            X, y, event = data.censored(elapsed=self.uses_elapsed)
            return X, y, event == 1
        return data.X_elapsed if self.uses_elapsed else data.X, data.y, None

    def position(self, X: Array) -> Where:
        if not self.uses_elapsed:
            return Position(X[:, 0], 0.0)
        if X.shape[1] < 2:
            raise ValueError(
                f"{self.name} reads the test time at the start of each gap from X[:, 1], "
                "but X has 1 feature(s). Pass data.X_elapsed in place of data.X, or call "
                "fit(data), where data = FailureData.from_gaps(gaps)."
            )
        return Position(X[:, 0], X[:, 1])

    def rows(self, X: Array, y: Array, event: Array | None) -> Rows:
        rows = sorted_rows(X[:, 0], y, event, self.position(X).start if self.uses_elapsed else None)
        rows.check_usable()
        if rows.number[0] < 1:
            warn(
                f"Failure numbers count from 1, but X[:, 0] holds {rows.number[0]:g}. If they "
                "count from 0, add 1; otherwise the number of faults comes out one too low.",
                DataWarning,
            )
        return rows

    def series(self, X: ArrayLike, y: Array) -> Rows:
        """Check rows that are to be predicted one after another."""
        table = training_features(X, self.name, self.signed_from)[0]
        if len(late := np.flatnonzero(np.diff(table[:, 0]) < 0)):
            raise ValueError(
                f"The rows must be in time order, but X[:, 0] falls at row {late[0] + 1} (counting "
                "from 0), so a prediction would use later data. Sort the rows."
            )
        return self.rows(table, y, None)


@dataclass
class CountLayout(Layout):
    """X holds each period's start, its length and the failures before it; y is its count."""

    counts_faults: bool
    signed_from: ClassVar[int | None] = 3

    def unpack(self, data: Data, *, quiet_time: bool) -> tuple[Array, Array, Array | None]:
        if not isinstance(data, FailureCounts):
            raise ValueError(
                f"{self.name} needs counts per period. Pass data.to_counts(period), or "
                "use a model of the times between failures."
            )
        return data.X, data.y, None

    def position(self, X: Array) -> Period:
        if X.shape[1] < 2:
            raise ValueError(
                f"{self.name} reads each period's start, its length and the failures "
                "before it from X, but X has 1 feature(s). Pass FailureCounts(counts, "
                "period_ends), or its X and y."
            )
        length = np.maximum(X[:, 1], 1e-100)  # No count is quite impossible, so scores stay finite.
        return Period(X[:, 0], length, X[:, 2] if X.shape[1] > 2 else np.full(len(X), np.nan))

    def rows(self, X: Array, y: Array, event: Array | None) -> Rows:
        refuse_censoring(event)
        order = np.argsort(X[:, 0], kind="stable")
        start, _, before = (column[order] for column in self.position(X))
        length, counts = _positive_lengths(X)[order], y[order]
        rows = Periods(
            start, length, np.cumsum(counts) - counts if X.shape[1] == 2 else before, counts
        )
        rows.check_usable()
        if X.shape[1] == 2 and self.counts_faults and (start[0] or not rows.is_unbroken):
            warn(
                "X has no third column and the periods do not cover the whole test, so failures "
                "outside them are taken to be none. Pass the X of a FailureCounts.",
                DataWarning,
            )
        if len(broken := np.flatnonzero(y != np.rint(y))):
            warn(
                f"The count in row {broken[0]} is not a whole number. Check that y holds counts.",
                DataWarning,
            )
        return rows


def refuse_censoring(event: Array | None) -> None:
    if event is not None and not event.all():
        raise ValueError(
            "A period cannot be censored. Give a period that was cut short its true length, and "
            "leave event out."
        )


def _positive_lengths(X: Array) -> Array:
    length = X[:, 1]
    if not length.all():
        if not length.any():
            raise ValueError("All periods have length 0, from row 0 on. X[:, 1] is the length.")
        warn(
            f"The period in row {np.argmin(length)} has length 0, so it is taken to be half as "
            "long as the shortest other one. Merge it with its neighbour to avoid that.",
            DataWarning,
        )
        length = np.where(length > 0, length, length[length > 0].min() / 2)
    return length


def refuse_extras(data: Data, y: object, event: object) -> None:
    if y is not None or event is not None:
        raise ValueError(f"A {type(data).__name__} already holds y and event, so pass it alone.")
