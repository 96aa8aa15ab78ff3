"""Jelinski-Moranda for counts per period."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from srgm._base.count_model import CountModel, given_by
from srgm._base.parametric import parametric_fitter
from srgm._base.strategy_fit import Inference, ParametricFitter
from srgm._distributions.counts import BinomialCounts, CountDistribution, PoissonCounts
from srgm._likelihood.counts import CountProblem
from srgm._likelihood.problem import Sums, per_row
from srgm._likelihood.theta import Run, exposure
from srgm._numerics.axes import ShapeAxis
from srgm._numerics.elementwise import dot, expm1_ratio
from srgm._process.faults import faults, share_left
from srgm._process.process import Process
from srgm._utils.typing import Array, Params
from srgm.data._rows import Period, Rows, Where
from srgm.models import JelinskiMoranda


@dataclass(frozen=True)
class _FirstRateAxis(ShapeAxis):
    """The failure rate at the start of the test, in failures per mean gap."""

    name: str = "scale"
    top: float = math.exp(12)


class _BinomialProblem(CountProblem):
    features = frozenset({"faults"})

    def __init__(self, process: Process, rows: Rows) -> None:
        super().__init__(process, rows)
        self.model_name, self.axes, self.scales = "GroupedJM", (*self.axes, _FirstRateAxis()), ()

    @staticmethod
    def distribution(process: Process, p: Params, at: Where) -> CountDistribution:
        assert isinstance(at, Period)
        rate, n_faults = p["scale"] / p["unit"], faults(p["theta"])
        expected_left = n_faults * np.exp(-p["theta"] * rate * at.start)
        left = np.maximum(np.where(np.isnan(at.before), expected_left, n_faults - at.before), 1)
        hazard = rate * at.length
        return BinomialCounts(left, p["theta"] * hazard, PoissonCounts(np.log(hazard)))

    @cached_property
    def _runs(self) -> Run:
        """The failures of an unbroken test are one run; otherwise each period has its own."""
        rows = self.rows
        counts = rows.counts
        if np.all(
            (rows.before == rows.before[..., :1] + np.cumsum(counts, axis=-1) - counts)
            | ~rows.event
        ):
            return Run(rows.n_failures[..., None], rows.seen[..., None])
        return Run(counts, rows.before + counts)

    @cached_property
    def _by_length(self) -> tuple[Array, Array]:
        """The distinct lengths, usually one or two, and the failures in periods of each."""
        rows = self.rows
        lengths, group = np.unique(rows.gap.reshape(-1, rows.size).max(axis=0), return_inverse=True)
        order = np.argsort(group, kind="stable")
        firsts = np.searchsorted(group[order], np.arange(len(lengths)))
        return lengths, np.add.reduceat(rows.counts[..., order], firsts, axis=-1)

    @property
    def cost(self) -> int:
        return len(self._by_length[0]) + self._runs.count.shape[-1]

    def sums(self, p: Params) -> Sums:
        rows, (lengths, counts) = self.rows, self._by_length
        rate, theta = p["scale"] / p["unit"], np.expand_dims(p["theta"], -1)
        chances = expm1_ratio(-theta, np.expand_dims(rate, -1) * lengths)
        found = dot(counts, np.log(chances)) + self._runs.log_sum(theta).sum(axis=-1)
        return found - rate * exposure(p["theta"], rows.seen, rows.duration, rows.waiting), ()

    def row_scores(self, p: Params) -> tuple[Array, Array]:
        rows, q = self.rows, per_row(p)
        hazard = q["scale"] * (rows.gap / q["unit"])
        mean = np.maximum(share_left(q["theta"], rows.before), 0) * expm1_ratio(-q["theta"], hazard)
        variance = mean * np.exp(-np.minimum(q["theta"] * hazard, 30))
        return mean, np.where(variance > 0, 1 / variance, 0.0)

    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array:
        rows = self.rows
        hazard, shape = p["scale"] * rows.gap / p["unit"], (size, rows.size)
        if p["theta"] < 1e-12:
            return rng.poisson(hazard, shape) * 1.0
        n_faults = self.process.last_failure(p, rng.random(size))
        chance = -np.expm1(-p["theta"] * hazard)
        if not rows.is_unbroken:
            return (
                rng.binomial(np.maximum(n_faults[:, None] - rows.before, 0).astype(int), chance)
                * 1.0
            )
        earlier = np.exp(-p["theta"] * (np.cumsum(hazard) - hazard))
        left = np.maximum(n_faults - rows.before[0], 0).astype(int)
        return rng.multinomial(left, np.append(earlier * chance * (1 - 1e-13), 0))[:, :-1] * 1.0


class GroupedJM(CountModel):
    """`JelinskiMoranda` for counts: each period's count is binomial on the faults left.

    Each fault is found within a period of length L with probability 1 - exp(-phi L). The
    attributes and release queries are those of `JelinskiMoranda`. `predict` gives the expected
    count, with at least one fault taken to be left.

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        "mle", "wilks", "wald", "bootstrap" or "calibrated".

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

    def _make_fitter(self) -> ParametricFitter:
        process = parametric_fitter(JelinskiMoranda()).process
        return self._fitter_for(process, _BinomialProblem, self.inference)
