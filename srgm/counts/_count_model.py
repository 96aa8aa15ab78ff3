"""What the estimators for counts share."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from srgm._arguments import check_real
from srgm._typing import Array, Params, Seed, Values
from srgm._warn import warn
from srgm.counts._distribution import CountDistribution
from srgm.counts._periods import Period, Periods
from srgm.data import FailureCounts
from srgm.exceptions import DataWarning
from srgm.inference import Problem
from srgm.inference._problem import per_row
from srgm.models import GapModel
from srgm.models._parametric import ParametricModel
from srgm.stats._rows import Rows
from srgm.stats._values import check_vector


class CountProblem(Problem):
    rows: Periods

    def __init__(self, estimator: "CountModel", rows: Rows) -> None:
        assert isinstance(rows, Periods)
        self.estimator = type(estimator)(**estimator.get_params(deep=False))
        self.model = self.estimator._process
        self.rows, self.model_name = rows, type(estimator).__name__
        self.constants = estimator._constants(rows)

    @abstractmethod
    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array: ...

    def on(self, rows: Rows) -> Problem:
        return type(self)(self.estimator, rows)

    def quantity(self, name: str, p: Params) -> Values:
        return self.model._quantity(name, p, self._state)

    @property
    def _log_jacobian(self) -> Values:
        return -gammaln(self.rows.counts + 1).sum(axis=-1)

    def _distribution(self, p: Params, at: Any, gamma_shapes: Params | None = None) -> Any:
        return self.estimator._distribution_at(p, at)

    def _fitted_counts(self, p: Params) -> CountDistribution:
        return self._distribution(per_row(p), self.rows.position(...))

    def _uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        return self._fitted_counts(p)._spread(self.rows.counts, rng.random(self.rows.counts.shape))

    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> Problem:
        rows, counts = self.rows, self._draw_counts(p, size, rng)
        before = (
            rows.before[0] + np.cumsum(counts, axis=-1) - counts
            if rows.is_unbroken
            else rows.before
        )
        tests = Periods(rows.start, rows.gap, before, counts)
        return self.on(tests.take(tests.n_failures >= 2))


class CountModel(ParametricModel):
    """X holds each period's start, its length and the failures before it; y is its count."""

    _takes_counts = True
    _problem_class: ClassVar[type[CountProblem]]

    @abstractmethod
    def _constants(self, rows: Periods) -> Params: ...

    def _problem(self, rows: Rows) -> Problem:
        return self._problem_class(self, rows)

    def _unpack(self, data: Any, *, quiet_time: bool) -> tuple[Array, Array, Array | None]:
        if not isinstance(data, FailureCounts):
            raise ValueError(
                f"{type(self).__name__} needs counts per period. Pass data.to_counts(period), or "
                "use a model of the times between failures."
            )
        return data.X, data.y, None

    def _position(self, X: Array) -> Period:
        if X.shape[1] < 2:
            raise ValueError(
                f"{type(self).__name__} reads each period's start, its length and the failures "
                "before it from X, but X has 1 feature(s). Pass FailureCounts(counts, "
                "period_ends), or its X and y."
            )
        length = np.maximum(X[:, 1], 1e-100)  # No count is quite impossible, so scores stay finite.
        return Period(X[:, 0], length, X[:, 2] if X.shape[1] > 2 else np.full(len(X), np.nan))

    def _rows(self, X: Array, y: Array, event: Array | None) -> Rows:
        _refuse_censoring(event)
        order = np.argsort(X[:, 0], kind="stable")
        start, _, before = (column[order] for column in self._position(X))
        length, counts = _positive_lengths(X)[order], y[order]
        rows = Periods(
            start, length, np.cumsum(counts) - counts if X.shape[1] == 2 else before, counts
        )
        rows.check_usable()
        if X.shape[1] == 2 and self._process._has_faults and (start[0] or not rows.is_unbroken):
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

    def score_samples(
        self, X: Any, y: ArrayLike | None = None, event: ArrayLike | None = None
    ) -> Array:
        """Return the log predictive probability of each period's count."""
        _refuse_censoring(None if event is None else check_vector("event", event) == 1)
        return super().score_samples(X, y)

    def _cautions(self, problem: Any, p: Params) -> list[str]:
        if problem.axes and not problem.rows.counts[1:].any():
            return [
                "All failures fall in the first period, so the data put no bound on how fast the "
                "rate fell. Count in shorter periods."
            ]
        return super()._cautions(problem, p)

    def _adopt(self, process: GapModel) -> Any:
        """Take the parameters of a model made by `from_params`."""
        self.__dict__.update(
            {k: v for k, v in vars(process).items() if k.endswith("_") or k.startswith("_")}
        )
        return self

    def sample(  # type: ignore[override]
        self,
        n_failures: int | None = None,
        duration: float | None = None,
        random_state: Seed = None,
        *,
        period: float | None = None,
    ) -> FailureCounts:
        """Simulate a test that stops at a failure or at a time, and count it by `period`.

        By default the period is the median one in training, or 1 without training data.
        """
        data = super().sample(n_failures, duration, random_state)
        if period is None:
            period = float(np.median(self._estimate.problem.rows.gap)) if self._estimate else 1.0
        return data.to_counts(check_real("period", period, 0))


def _refuse_censoring(event: Array | None) -> None:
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
