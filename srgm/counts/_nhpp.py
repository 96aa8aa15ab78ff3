"""The Poisson-process models for counts per period."""

from typing import Self

from sklearn.base import clone

from srgm._base.contract import check_formulas
from srgm._base.count_model import CountModel, given_by
from srgm._base.parametric import Inference
from srgm._likelihood.counts import PoissonProblem
from srgm._likelihood.problem import Problem
from srgm._process.process import Process
from srgm.data._rows import Rows
from srgm.inference._strategy import Strategy, strategy_for
from srgm.models import ConstantRate, GapModel, GoelOkumoto, PoissonModel


class _GroupedProblem(PoissonProblem):
    """The means follow from the test time alone, with no covariates."""

    features = frozenset({"mean_value"})


class GroupedNHPP(CountModel):
    """A Poisson-process model for counts: each count is Poisson, with the mean that it gives.

    The attributes and release queries are those of `model`. `predict` gives the expected count.

    Parameters
    ----------
    model : estimator, optional
        `GoelOkumoto` (the default), `MusaOkumoto`, `DelayedSShaped`, `InflectionSShaped`,
        `WeibullNHPP`, `LifetimeNHPP`, `CrowAMSAA`, `ConstantRate`, or your own `PoissonModel`.
    inference : str or Strategy, optional
        "mle", "wilks", "wald", "bootstrap", "bayes", "cumulative_lse", "lse" or "lp". By default
        that of `model`.

    References
    ----------
    - For the default model: Goel and Okumoto (1979), as cited in Al Turk, L. I. and Alsolami, E. G.
      (2016). Jelinski-Moranda software reliability growth model: a brief literature and
      modification. *International Journal of Software Engineering & Applications* 7(2).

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
        """Return the model inside, or raise if it is no Poisson process."""
        model = GoelOkumoto() if self.model is None else self.model
        if not isinstance(model, PoissonModel | ConstantRate):
            raise ValueError(
                f"model must be a Poisson-process estimator, such as GoelOkumoto(); got {model!r}. "
                "For Jelinski-Moranda use GroupedJM."
            )
        return model

    def _unfitted(self) -> Self:
        return clone(self)  # The model inside must be copied too.

    def _make_process(self) -> Process:
        return self._poisson_model()._make_process()

    def _make_problem(self, rows: Rows, X: object = None) -> Problem:
        return _GroupedProblem(self._make_process(), rows, "GroupedNHPP")

    def _strategy_for(self, problem: Problem) -> Strategy:
        check_formulas(problem)
        inference = self._poisson_model().inference if self.inference is None else self.inference
        return strategy_for(inference, problem)
