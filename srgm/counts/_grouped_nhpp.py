"""The Poisson-process models for counts per period."""

from typing import Any, Self

import numpy as np

from srgm._typing import Array, Params, Values
from srgm.counts._count_model import CountModel, CountProblem
from srgm.counts._distribution import PoissonCounts
from srgm.counts._periods import Periods
from srgm.inference._problem import Sums, per_row
from srgm.models import ConstantRate, GapModel, GoelOkumoto
from srgm.models._parametric import Inference
from srgm.stats._rows import Position, Rows


def _log_mass(model: GapModel, p: Params, start: Values, length: Values) -> Array:
    return model._log_cumulative_hazard(p, Position(1.0, start / p["unit"]), length / p["unit"])


class _PoissonProblem(CountProblem):
    scales = ("scale",)
    features = frozenset()

    def __init__(self, estimator: CountModel, rows: Rows) -> None:
        super().__init__(estimator, rows)
        self.axes = self.model._axes

    def sums(self, p: Params) -> Sums:
        rows = self.rows
        log_mass = _log_mass(self.model, per_row(p), rows.start, rows.gap)
        found = np.where(rows.counts > 0, rows.counts * log_mass, 0.0).sum(axis=-1)
        return found, ((rows.n_failures, np.exp(log_mass).sum(axis=-1)),)

    def _row_scores(self, p: Params) -> tuple[Array, Array]:
        mean = self._fitted_counts(p).mean()
        return np.log(mean), mean

    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array:
        return rng.poisson(self._fitted_counts(p).mean(), (size, len(self.rows.number))) * 1.0


class GroupedNHPP(CountModel):
    """A Poisson-process model for counts: each count is Poisson, with the mean that it gives.

    The attributes and release queries are those of `model`. `predict` gives the expected count.

    Parameters
    ----------
    model : estimator, optional
        `GoelOkumoto` (the default), `MusaOkumoto`, `DelayedSShaped`, `InflectionSShaped`,
        `WeibullNHPP`, `CrowAMSAA`, `ConstantRate`, or your own `PoissonModel`.
    inference : str or Strategy, optional
        "mle", "wilks", "wald" or "bootstrap". By default that of `model`.

    Examples
    --------
    >>> from srgm import GoelOkumoto
    >>> from srgm.counts import GroupedNHPP
    >>> from srgm.datasets import load_musa_daily
    >>> round(GroupedNHPP(GoelOkumoto()).fit(load_musa_daily("sys3")).a_, 4)
    58.9907
    """

    _problem_class = _PoissonProblem

    def __init__(
        self, model: GapModel | None = None, *, inference: Inference | None = None
    ) -> None:
        self.model = model
        self.inference = inference  # type: ignore[assignment]

    @classmethod
    def from_params(cls, model: GapModel | None = None, **params: float) -> Self:
        """Return a model with these parameters, at the start of a test."""
        estimator = cls(model)
        return estimator._adopt(type(estimator._process).from_params(**params))

    @property
    def _process(self) -> GapModel:
        model = self.__dict__.get("model")
        if model is None:
            return GoelOkumoto()
        if not (
            isinstance(model, GapModel) and (model._is_poisson or isinstance(model, ConstantRate))
        ):
            raise ValueError(
                f"model must be a Poisson-process estimator, such as GoelOkumoto(); got {model!r}. "
                "For Jelinski-Moranda use GroupedJM."
            )
        return model

    @property
    def _requested_inference(self) -> Inference:
        return self._process.inference if self.inference is None else self.inference

    def _constants(self, rows: Periods) -> Params:
        return {"unit": rows.state.end}

    def _distribution_at(self, p: Params, at: Any, gamma_shapes: Params | None = None) -> Any:
        return PoissonCounts(np.log(p["scale"]) + _log_mass(self._process, p, at.start, at.length))
