"""What the estimators for counts share."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from srgm._base.forecaster import adopt
from srgm._base.gap_model import GapModel
from srgm._base.layout import CountLayout, refuse_censoring
from srgm._base.parametric import ParametricModel, parametric_fit, parametric_fitter
from srgm._base.strategy_fit import Inference, ParametricFit, ParametricFitter
from srgm._likelihood.counts import CountProblem
from srgm._process.process import Process
from srgm._utils.checks import check_real, check_vector
from srgm._utils.typing import Array, Seed
from srgm.data import FailureCounts

C = TypeVar("C", bound="CountModel")


class CountModel(ParametricModel):
    """An estimator that fits another model's process to counts per period."""

    def _fitter_for(
        self, process: Process, problem_type: type[CountProblem], inference: Inference
    ) -> ParametricFitter:
        layout = CountLayout(type(self).__name__, False, process.has_faults)
        return ParametricFitter(self, process, problem_type, inference, layout)

    def score_samples(
        self, X: Any, y: ArrayLike | None = None, event: ArrayLike | None = None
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
            inferred = parametric_fit(self).inferred
            period = float(np.median(inferred[1].problem.rows.gap)) if inferred else 1.0
        return data.to_counts(check_real("period", period, 0))


def given_by(estimator: C, model: GapModel) -> C:
    """Take the parameters of a model made by `from_params`."""
    fitter, given = parametric_fitter(estimator), parametric_fit(model)
    return adopt(estimator, ParametricFit(fitter, given.attributes, given.params, None))
