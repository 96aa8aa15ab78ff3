"""A Poisson number of faults, found faster or slower as the effort changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from srgm._distributions.counts import CountDistribution, PoissonCounts
from srgm._likelihood.counts import PoissonProblem
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import bounded_exp
from srgm._process.poisson import PoissonProcess
from srgm._process.process import Process
from srgm._process.scenario import Scenario, certain
from srgm._registry import register_model
from srgm._utils.typing import Array, Params, Values
from srgm.counts._covariates.checks import refuse
from srgm.counts._covariates.hazard import MOST_FAULTS
from srgm.counts._covariates.likelihood import MOST_LOG_SHARE, FaultTerms, GivenFaults
from srgm.counts._covariates.model import CovariateModel
from srgm.counts._covariates.newton import Climb
from srgm.counts._covariates.problem import CovariateProblem
from srgm.data._rows import Where
from srgm.models import GoelOkumoto

# The ends of asinh(log(odds) / 3). An expected number of faults left can be far below one.
_LOW, _HIGH = np.arcsinh(-MOST_LOG_SHARE / 3), np.arcsinh(100.0)


@dataclass(frozen=True)
class _OddsAxis(Axis):
    """The faults found over those left: 0 for no growth, and then from e^-16 to e^300."""

    name: str = "odds"

    def value(self, u: Values, p: Params) -> Values:
        return np.where(u > 0, np.exp(3 * np.sinh(_LOW + (_HIGH - _LOW) * u)), 0.0)

    def position(self, p: Params) -> Values:
        return np.maximum((np.arcsinh(np.log(p["odds"]) / 3) - _LOW) / (_HIGH - _LOW), 0)

    def log_prior(self, u: Values, p: Params) -> Values:
        return 0 * u


def _from_here_on(values: Array, axis: int) -> Array:
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis)


class _Problem(CovariateProblem, PoissonProblem):
    """Poisson counts, whose mean falls with all the hazard before each period."""

    highest_theta, _none_left = np.exp(300), np.exp(-150)
    _has_local_peaks = True
    # A climb that meets the end of the axis must creep along it.
    _most_steps_to_peak = 500

    def left(self, p: Params) -> Values:
        return np.divide(p["span"], p["odds"])

    def total(self, p: Params) -> Values:
        # A simulated test has other failures, and those must not change what `p` means.
        return p["span"] + self.left(p)

    def with_left(self, p: Params, left: Values) -> Params:
        return p | {"odds": p["span"] / left}

    def theta_of(self, n_faults: Values) -> Array:
        return self.state.seen / np.maximum(n_faults - self.state.seen, 0)

    def fewest_faults(self) -> Values:
        return self.state.seen

    def _means(self, p: Params, hazard: Array) -> Array:
        """Return each period's mean: the faults there at its start, times the chance of each."""
        left = self._finite_left(p)[..., None]
        return left * bounded_exp(_from_here_on(hazard, -1)) * -np.expm1(-hazard)

    @cached_property
    def _found_by_end(self) -> Array:
        return np.cumsum(self.rows.counts, axis=-1)

    def _fault_terms(self, left: Values) -> GivenFaults:
        """Return the terms of G = n log(left) - left (exp(S) - 1), for n failures in all."""

        def terms(summed: Array) -> FaultTerms:
            at_start = np.asarray(left * bounded_exp(summed))
            return FaultTerms(at_start * np.expm1(-summed), at_start, at_start)

        return terms

    def _ways(self, left: Values) -> Values:
        """Here W = N log(N) - left log(left) - n, which is Stirling's form of log(N! / left!)."""
        return left * np.log1p(self._found / left) - self._found

    def _within_axis(self, grid: Climb) -> Climb:
        """The best odds are exp(S) - 1. They are 0 at the first point, which is the limit."""
        summed, value = (
            self._summed(self.n_faults(self._grid)[1:], grid.weights[1:]),
            grid.value.copy(),
        )
        value[1:][summed > np.log1p(self.highest_theta)] = -np.inf
        return grid._replace(value=value)

    def _profile_start(self) -> Array:
        """Move the level so that S is near log(1 + n / left), around which G falls steeply."""
        start = self._rough_grid.weights.copy()
        wanted = np.log1p(self._found / self._finite_left(self._grid))
        start[..., 0] += np.log(wanted / self._summed(self.n_faults(self._grid), start))
        return start

    def _best_left(self, summed: Array) -> tuple[Array, Array]:
        """Return n / (exp(S) - 1), and exp(S) times its derivative in S."""
        n, fewest = self.rows.n_failures, self.state.seen / self.highest_theta
        left = np.maximum(n / np.expm1(summed), fewest)
        return left, np.where(left > fewest, -n / np.expm1(-summed) ** 2, 0.0)

    def _means_and_gradient(self, p: Params) -> tuple[Array, Array]:
        """Return each period's mean, and its log's gradient as (periods, weights)."""
        hazard, gradient = self._hazards_and_gradient(p)
        of_log_mean = gradient / np.expm1(hazard)[..., None] + _from_here_on(gradient, -2)
        return self._means(p, hazard), of_log_mean

    def _information(self, p: Params) -> Array:
        means, gradient = self._means_and_gradient(p)
        return np.asarray(gradient.T * means @ gradient)

    def _information_with_none_left(self, p: Params) -> Array:
        """Return the information with omega free. A known, tiny number left would fix S as well."""
        means, gradient = self._means_and_gradient(p)
        centred = gradient - means @ gradient / means.sum()
        return np.asarray(centred.T * means @ centred)

    def check(self) -> None:
        """Raise unless the periods are consecutive from the start of the test."""
        super().check()
        if self.rows.start[0] or not self.rows.is_unbroken:
            refuse(
                self.rows,
                f"{self.model_name} needs consecutive periods from the start of the test. Split "
                "forward in time, or use CovariateJM.",
            )

    def _fitted_counts(self, p: Params) -> CountDistribution:
        return PoissonCounts(np.log(self._means(p, self.hazards(p))))

    def distribution(self, p: Params, at: Where) -> CountDistribution:
        """Return each period's Poisson count. Those after the training data must follow on."""
        hazard = self.hazards(p, at := self.checked(at))
        rows, start, end = self.rows, np.asarray(at.start), self.state.end
        # The hazard from the end of the training data to the start of each period.
        edges = np.append(0, np.maximum.accumulate(rows.start + rows.gap))
        so_far = np.append(0, np.cumsum(self.hazards(p)))
        spent = np.interp(start, edges, so_far) - so_far[-1]
        later = np.flatnonzero(start > end * (1 - 1e-9))
        later = later[np.argsort(start[later], kind="stable")]
        follows = np.allclose(
            start[later], np.append(end, (start + at.length)[later])[:-1], 1e-9, 0
        )
        if self.grows(p) and not follows:
            refuse(
                rows,
                f"{self.model_name} must know the effort in every period before the one that it "
                "predicts. Pass consecutive periods from the end of its training data.",
            )
        spent[later] = np.cumsum(hazard[later]) - hazard[later]
        log_there = np.log(min(self.left(p), MOST_FAULTS)) + np.minimum(-spent, 600)
        return PoissonCounts(log_there + np.log(-np.expm1(-hazard)))

    def _faults_at_start(self, n_faults: float, rng: np.random.Generator) -> int:
        return int(rng.poisson(n_faults))

    def scenario(self, p: Params) -> Scenario:
        share_left, n_faults = 1 / (1 + p["odds"]), self.quantity("n_faults", p)
        on_effort = {"unit": 1.0, "scale": share_left, "decay": 1 / n_faults}
        return certain(self.process, on_effort, self.state._replace(end=0.0))


@register_model("cnhpp")
class CovariateNHPP(CovariateModel):
    """`CovariateJM` with a Poisson number of faults, as in C-SFRAT and pysrat.

    The counts are independent and Poisson, with means omega mu_i (1 - mu_1) ... (1 - mu_(i-1)), so
    it needs consecutive periods from the start of the test. `n_faults_` is omega, and
    `remaining_faults_` the expected failures to come. The rest is as for `CovariateJM`.

    Parameters
    ----------
    link : {"cloglog", "logit", "probit"}, default="cloglog"
    baseline : {"geometric", "negative_binomial", "weibull"}, default="geometric"
    inference : str or Strategy, default="mle"
        "mle", "wilks", "wald" or "bootstrap". Where the faults get a likelihood-ratio interval,
        `b_` and the coefficients get Wald's.

    References
    ----------
    - pysrat 0.2.7: another implementation, against which the likelihood is tested.

    Examples
    --------
    >>> from srgm.counts import CovariateNHPP
    >>> from srgm.datasets import load
    >>> round(CovariateNHPP("logit").fit(load("printer1")).n_faults_, 3)
    66.033
    """

    _problem_class = _Problem

    def _make_process(self) -> Process:
        return PoissonProcess(GoelOkumoto(), (_OddsAxis(),))
