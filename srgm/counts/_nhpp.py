"""The Poisson-process models for counts per period."""

from typing import Self

import numpy as np

from srgm._base.count_model import CountModel, given_by
from srgm._base.parametric import parametric_fitter
from srgm._base.poisson_model import PoissonModel
from srgm._base.strategy_fit import Inference, ParametricFitter
from srgm._distributions.counts import CountDistribution, PoissonCounts
from srgm._likelihood.counts import CountProblem
from srgm._likelihood.problem import Sums, per_row
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Period, Position, Rows, Where
from srgm.models import ConstantRate, GapModel, GoelOkumoto


def _log_mass(process: Process, p: Params, start: Values, length: Values) -> Array:
    return process.hazard.log_cumulative(p, Position(1.0, start / p["unit"]), length / p["unit"])


class _PoissonProblem(CountProblem):
    def __init__(self, process: Process, rows: Rows) -> None:
        super().__init__(process, rows)
        self.model_name, self.constants = "GroupedNHPP", {"unit": rows.state.end}

    @staticmethod
    def distribution(process: Process, p: Params, at: Where) -> CountDistribution:
        assert isinstance(at, Period)
        return PoissonCounts(np.log(p["scale"]) + _log_mass(process, p, at.start, at.length))

    def sums(self, p: Params) -> Sums:
        rows = self.rows
        log_mass = _log_mass(self.process, per_row(p), rows.start, rows.gap)
        found = np.where(rows.counts > 0, rows.counts * log_mass, 0.0).sum(axis=-1)
        return found, ((rows.n_failures, np.exp(log_mass).sum(axis=-1)),)

    def row_scores(self, p: Params) -> tuple[Array, Array]:
        mean = self._fitted_counts(p).mean()
        return np.log(mean), mean

    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array:
        return rng.poisson(self._fitted_counts(p).mean(), (size, self.rows.size)) * 1.0


class GroupedNHPP(CountModel):
    """A Poisson-process model for counts: each count is Poisson, with the mean that it gives.

    The attributes and release queries are those of `model`. `predict` gives the expected count.

    Parameters
    ----------
    model : estimator, optional
        `GoelOkumoto` (the default), `MusaOkumoto`, `DelayedSShaped`, `InflectionSShaped`,
        `WeibullNHPP`, `LifetimeNHPP`, `CrowAMSAA`, `ConstantRate`, or your own `PoissonModel`.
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

    def __init__(
        self, model: GapModel | None = None, *, inference: Inference | None = None
    ) -> None:
        self.model = model
        self.inference = inference

    @classmethod
    def from_params(cls, model: GapModel | None = None, **params: float) -> Self:
        """Return a model with these parameters, at the start of a test."""
        estimator = cls(model)
        inner = estimator._poisson_model()
        return given_by(estimator, type(inner).from_params(**inner.get_params(False) | params))

    def _poisson_model(self) -> GapModel:
        model = GoelOkumoto() if self.model is None else self.model
        if not isinstance(model, PoissonModel | ConstantRate):
            raise ValueError(
                f"model must be a Poisson-process estimator, such as GoelOkumoto(); got {model!r}. "
                "For Jelinski-Moranda use GroupedJM."
            )
        return model

    def _make_fitter(self) -> ParametricFitter:
        inner = parametric_fitter(self._poisson_model())
        inference = inner.inference if self.inference is None else self.inference
        return self._fitter_for(inner.process, _PoissonProblem, inference)
