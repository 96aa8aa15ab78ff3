"""Counts as the kernels see them."""

from functools import cached_property

import numpy as np

from srgm._utils.typing import Array, Values
from srgm.data._rows import Index, Period, Rows, State


class Periods(Rows):
    """Periods in time order along the last axis. A period of length 0 is padding.

    As `Rows`, `gap` holds the lengths and `event` marks the periods that are not padding.
    """

    def __init__(
        self,
        start: Array,
        length: Array,
        before: Array,
        counts: Array,
        *,
        covariates: Array | None = None,
    ) -> None:
        """Broadcast the columns to shape (*batch, n). `covariates` has shape (n, columns)."""
        # The data sets of a batch share these.
        self.covariates = covariates
        start, length, self.before, self.counts = np.broadcast_arrays(start, length, before, counts)
        number = np.arange(1.0, counts.shape[-1] + 1)
        super().__init__(number, length, length > 0, start, consecutive=False)

    @cached_property
    def n_failures(self) -> Array:  # type: ignore[override]
        return self.counts.sum(axis=-1)

    @cached_property
    def seen(self) -> Array:  # type: ignore[override]
        return np.where(self.event, self.before + self.counts, 0).max(axis=-1)

    @cached_property
    def waiting(self) -> Values:  # type: ignore[override]
        """The time in the periods that the faults seen lived through."""
        later = np.expand_dims(self.seen, -1) - self.before - self.counts
        return (later * self.gap).sum(axis=-1)

    @cached_property
    def state(self) -> State:  # type: ignore[override]
        return State(self.seen, 0.0, np.where(self.event, self.start + self.gap, 0).max(axis=-1))

    @property
    def is_censored(self) -> bool:
        return False

    @property
    def is_unbroken(self) -> bool:
        """Whether each period of one data set begins where the one before it ended."""
        ends = (self.start + self.gap)[:-1]
        return bool((abs(self.start[1:] - ends) <= 1e-9 * abs(ends)).all())

    def columns(self) -> dict[str, Array | None]:
        """Return the arguments, by name, from which these periods can be built again."""
        return {
            "start": self.start,
            "length": self.gap,
            "before": self.before,
            "counts": self.counts,
            "covariates": self.covariates,
        }

    def position(self, index: Index) -> Period:
        covariates = None if self.covariates is None else self.covariates[index]
        return Period(self.start[index], self.gap[index], self.before[index], covariates)

    def take(self, index: Index) -> "Periods":
        columns = (column[index] for column in (self.start, self.gap, self.before, self.counts))
        taken = Periods(*columns, covariates=self.covariates)
        return taken if taken.batch else taken.subset(taken.event)

    def subset(self, index: Index) -> "Periods":
        columns = (column[index] for column in (self.start, self.gap, self.before, self.counts))
        return Periods(*columns, covariates=self.position(index).covariates)

    def failures(self) -> "Periods":
        return self

    def histories(self, stops: Array, window: int | None = None) -> "Periods":
        """Return a batch of shape (len(stops), max(stops)) with the periods before each stop.

        `window` is ignored.
        """
        past = self.subset(slice(stops.max()))
        inside = past.number <= stops[:, None]
        columns = (np.where(inside, column, 0) for column in (past.gap, past.before, past.counts))
        return Periods(past.start, *columns, covariates=past.covariates)

    def check_usable(self) -> None:
        """Raise unless there are at least two periods and two failures."""
        if len(self.number) < 2 or self.n_failures < 2:
            raise ValueError(
                f"At least two periods and two failures are needed, but the data hold "
                f"{self.n_failures:g} failures (n_samples={len(self.number)}). Test for longer, or "
                "pass more rows; in one-step-ahead prediction, raise start."
            )


NO_PERIODS = Periods(*np.zeros((4, 1)))
