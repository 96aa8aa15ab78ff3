"""Jelinski-Moranda for counts per period."""

import math
from dataclasses import dataclass
from typing import Self

from srgm._base.count_model import CountModel, given_by
from srgm._base.parametric import Inference
from srgm._likelihood.counts import BinomialProblem
from srgm._likelihood.problem import Problem
from srgm._numerics.axes import ShapeAxis
from srgm._process.process import Process
from srgm.data._rows import Rows
from srgm.models import JelinskiMoranda


@dataclass(frozen=True)
class _FirstRateAxis(ShapeAxis):
    """The failure rate at the start of the test, in failures per mean gap."""

    name: str = "scale"
    top: float = math.exp(12)


class _GroupedProblem(BinomialProblem):
    """The best scale has no closed form here, so it is searched for too."""

    features = frozenset({"faults", "phi", "mean_value"})

    def __init__(self, process: Process, rows: Rows, model_name: str) -> None:
        super().__init__(process, rows, model_name)
        self.axes, self.scales = (*self.axes, _FirstRateAxis()), ()


class GroupedJM(CountModel):
    """`JelinskiMoranda` for counts: each period's count is binomial on the faults left.

    Each fault is found within a period of length L with probability 1 - exp(-phi L). The
    attributes and release queries are those of `JelinskiMoranda`. `predict` gives the expected
    count. In that, a point estimate assumes that at least one fault is left. A posterior allows for
    the chance that none is.

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        "mle", "wilks", "wald", "bootstrap", "calibrated", "joe_reid", "bayes",
        "littlewood_sofer", "cumulative_lse", "lse" or "lp".

    References
    ----------
    - Jelinski, Z. and Moranda, P. B. (1972). Software reliability research. In W. Freiberger (ed.),
      *Statistical Computer Performance Evaluation*, 465-484. Academic Press.

    Examples
    --------
    >>> from srgm.counts import GroupedJM
    >>> from srgm.datasets import load_musa_daily
    >>> round(GroupedJM().fit(load_musa_daily("sys3")).n_faults_, 4)
    53.8197
    """

    def __init__(self, inference: Inference = "mle") -> None:
        self.inference = inference

    @classmethod
    def from_params(cls, n_faults: float, phi: float) -> Self:
        """Return a model with these parameters, at the start of a test."""
        return given_by(cls(), JelinskiMoranda.from_params(n_faults=n_faults, phi=phi))

    def _make_process(self) -> Process:
        return JelinskiMoranda()._make_process()

    def _make_problem(self, rows: Rows, X: object = None) -> Problem:
        return _GroupedProblem(self._make_process(), rows, "GroupedJM")
