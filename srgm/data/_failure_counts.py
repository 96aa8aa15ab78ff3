"""The failures of one test, counted period by period."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.checks import check_vector
from srgm._utils.typing import Array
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
from srgm.data._covariates import Covariates, named_columns
from srgm.data._running_total import warn_of_running_total

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FailureCounts(Container):
    """The number of failures in each period of a test. It is immutable.

    Parameters
    ----------
    counts : array-like of shape (n,)
        Each period's own failures. It warns if they look like a running total.
    period_ends : array-like of shape (n,), optional
        The test time at the end of each period; the first begins at 0. By default 1, 2, 3, ...
    unit : str, optional
    description : str, optional
    origin : datetime, optional
        The calendar date at time 0.
    covariates : DataFrame, dict or array-like, optional
        What else is known of each period, such as the test cases run; see `CovariateJM`.
    version : str, optional
        The one version of the program that all failures belong to. Such a record is forecast as a
        release, however long it is.
    cautions : sequence of str, optional
        The warnings that reading the file gave. A report shows them first.
    source : str, optional
        The name of the file or of the series. It titles a report.

    Examples
    --------
    >>> from srgm import FailureCounts
    >>> FailureCounts([5, 2, 1], period_ends=[7, 14, 28], unit="days").X.tolist()
    [[0.0, 7.0, 0.0], [7.0, 7.0, 5.0], [14.0, 14.0, 7.0]]
    """

    counts: Array
    period_ends: Array
    unit: str | None
    description: str
    origin: datetime.datetime | None = field(default=None, compare=False)
    # A field, so that dataclasses.replace keeps it. The property below gives its value.
    covariates: "pd.DataFrame | None" = None
    version: str | None = field(default=None, compare=False)
    cautions: tuple[str, ...] = field(default=(), compare=False)
    source: str | None = field(default=None, compare=False)

    def __init__(
        self,
        counts: ArrayLike,
        period_ends: ArrayLike | None = None,
        unit: str | None = None,
        description: str = "",
        origin: datetime.datetime | None = None,
        covariates: "Covariates | None" = None,
        version: str | None = None,
        cautions: Sequence[str] = UNCHECKED,
        source: str | None = None,
    ) -> None:
        """Check the arguments, and store read-only copies of the arrays."""
        check_labels(unit, description, origin, version, source)
        counts = check_vector("counts", counts)
        if len(bad := np.flatnonzero((counts != np.rint(counts)) | (counts > 2**53))):
            raise ValueError(
                f"counts is {counts[bad[0]]:g} in row {bad[0]} (counting from 0), which is not a "
                "whole number of failures. Correct it; times between failures go in FailureData."
            )
        ends = np.arange(1.0, len(counts) + 1) if period_ends is None else period_ends
        ends = check_vector("period_ends", ends)
        if len(ends) != len(counts):
            raise ValueError(
                f"There are {len(counts)} counts and {len(ends)} period_ends. Give each an end."
            )
        check_increasing("period_ends", ends, strictly=True)
        columns = {} if covariates is None else named_columns(covariates)
        if any(values.shape != counts.shape for values in columns.values()):
            raise ValueError(f"covariates must have one row for each of the {len(counts)} periods.")
        if cautions is UNCHECKED:
            cautions = warn_of_running_total("counts", counts)
        self.__dict__.update(
            _columns={name: frozen(values + 0.0) for name, values in columns.items()},
            counts=frozen(counts.astype(np.int64)),
            period_ends=frozen(ends),
            unit=unit,
            description=description,
            origin=origin,
            version=version,
            cautions=check_cautions(cautions),
            source=source,
        )

    @property  # type: ignore[no-redef]
    def covariates(self) -> "pd.DataFrame | None":  # noqa: F811
        """A copy of the covariates, with one row for each period, or None."""
        import pandas as pd

        return pd.DataFrame(self._columns, copy=True) if self._columns else None

    @property
    def _columns(self) -> dict[str, Array]:
        return self.__dict__["_columns"]

    def _values(self) -> tuple[object, ...]:
        own = self.counts, self.period_ends, self.unit, self.description
        return *own, tuple(self._columns), *self._columns.values()

    def __reduce__(self) -> tuple[object, ...]:
        own = self.counts, self.period_ends, self.unit, self.description
        labels = self.version, self.cautions, self.source
        return type(self), (*own, self.origin, self._columns, *labels)

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        failures = self.counts.sum()
        return f"FailureCounts({failures} failures in {len(self)} periods, unit={self.unit!r})"

    def until(self, time: float) -> Self:
        """Return the periods that had ended by this test time."""
        ended = self.period_ends <= check_within(time, self.duration) * SLACK
        columns = {name: values[ended] for name, values in self._columns.items()}
        counts, ends = self.counts[ended], self.period_ends[ended]
        return replace(self, counts=counts, period_ends=ends, covariates=columns)

    @property
    def duration(self) -> float:
        """The total test time."""
        return float(self.period_ends[-1]) if len(self) else 0.0

    @property
    def X(self) -> Array:
        """Return each period's start, its length, the failures before it, and its covariates.

        The shape is (n, 3 + the number of covariates).
        """
        starts, counts = np.concatenate([[0.0], self.period_ends])[:-1], self.y
        lengths, before = self.period_ends - starts, counts.cumsum() - counts
        return np.array([starts, lengths, before, *self._columns.values()]).T.copy()

    @property
    def y(self) -> Array:
        """The counts, as floats."""
        return self.counts.astype(float)


def edges_and_totals(data: FailureCounts) -> tuple[Array, Array]:
    """Return the periods' edges from time 0, and the failures by each, of shape (n + 1,)."""
    return np.append(0, data.period_ends), np.append(0, np.cumsum(data.counts))
