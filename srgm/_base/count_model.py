"""What the estimators for counts share."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from srgm._base.gap_model import GapModel
from srgm._base.parametric import ParametricModel
from srgm._base.validation import Features, refuse_censoring
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_real, check_vector
from srgm._utils.typing import Array, Seed
from srgm.data import FailureCounts
from srgm.data._periods import NO_PERIODS

C = TypeVar("C", bound="CountModel")


class CountModel(ParametricModel):
    """An estimator that fits another model's process to counts per period."""

    _takes = (FailureCounts,)

    def _counts_faults(self) -> bool:
        return self._make_process().model._has_faults

    def score_samples(
        self, X: Features, y: ArrayLike | None = None, event: ArrayLike | None = None
    ) -> Array:
        """Return the log predictive probability of each period's count."""
        refuse_censoring(None if event is None else check_vector("event", event) == 1)
        return super().score_samples(X, y)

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
            period = float(np.median(self._fitted().problem.rows.gap)) or 1.0
        return data.to_counts(check_real("period", period, 0))


@ieee
def given_by(estimator: C, model: GapModel) -> C:
    """Give an estimator the parameters of a model that was made by `from_params`."""
    estimator.__dict__.update(
        estimator._given(NO_PERIODS, model._fitted().params, dict(model.params_))
    )
    return estimator
