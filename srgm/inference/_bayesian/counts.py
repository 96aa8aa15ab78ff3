"""What differs in a posterior from counts per period: the integrand, and the predictions.

The priors are those for failure times. So is the treatment of quiet time, which here is the periods
after the last one with a failure. A fit to ever finer counts thus tends to the fit to the times.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from srgm._distributions.count_mixtures import NegativeBinomialCounts, PredictiveCounts
from srgm._distributions.counts import CountDistribution
from srgm._distributions.mixtures import CountsByRows, row_blocks
from srgm._likelihood.counts import BinomialProblem, CountProblem, PoissonProblem
from srgm._likelihood.problem import Sums, take
from srgm._likelihood.theta import exposure
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import CELLS, ieee, log_sum_exp
from srgm._process.faults import share_left
from srgm._process.scenario import DRAWS, Nodes, Part
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm._utils.warnings import warn
from srgm.data._rows import Period, Where
from srgm.exceptions import BoundaryWarning
from srgm.inference._bayesian.grid import BayesProblem, Gamma, Grid, Integrand
from srgm.inference._bayesian.posterior import NEGLIGIBLE, Posterior, flattened
from srgm.inference._bayesian.priors import ScalePrior
from srgm.inference._bayesian.whole_faults import CountPrior

# At most this much of the scale's posterior lies beyond each end of its range.
_TAIL = 1e-12
# A posterior leans on the bound of an axis if this share of the axis holds this share of the mass.
_NEAR_A_BOUND = 0.05


class PoissonIntegrand(Integrand):
    """Poisson counts, whose scale integrates out as it does for failure times."""

    def _split(self, problem: BayesProblem) -> tuple[BayesProblem, BayesProblem]:
        """Return the whole problem twice, in the unit in which the default priors are stated.

        That is the time to the last failure, here the end of its period. The quiet time needs no
        term of its own, since a Poisson process has no last fault.
        """
        assert isinstance(problem, PoissonProblem)
        rows = problem.rows
        unit = (rows.start + rows.gap)[rows.counts > 0].max()
        whole = problem.replaced(constants=problem.constants | {"unit": unit})
        return whole, whole


@dataclass(frozen=True)
class _ShareAxis(Axis):
    """A parameter from 0 to 1. Flat prior."""

    def value(self, u: Values, p: Params) -> Values:
        return u

    def position(self, p: Params) -> Values:
        return p[self.name]

    def log_prior(self, u: Values, p: Params) -> Values:
        return 0.0


class BinomialIntegrand(Integrand):
    """Binomial counts, whose scale needs nodes too.

    Given theta and the exact times of the failures, the scale would be gamma, with a rate that
    grows with those times. So its posterior lies between two gamma distributions: that for every
    failure at the start of its period, and that for every failure at the end. The axis
    "scale_place" spans the log scale from the lower tail of the one to the upper tail of the other.
    The nodes thus follow any ridge, and no fixed bound cuts off mass.
    """

    problem: BinomialProblem

    def __init__(self, problem: BinomialProblem, scale_prior: ScalePrior | None) -> None:
        super().__init__(problem, scale_prior)
        rows = problem.rows
        self.axes = (problem.axes[0], _ShareAxis("scale_place"))
        self._quiet_time = rows.gap[rows.before >= rows.seen].sum()

    def _split(self, problem: BayesProblem) -> tuple[BayesProblem, BayesProblem]:
        # These priors have no unit, and `_sums` leaves the quiet time out by itself.
        return problem, problem

    @property
    def ends_quietly(self) -> bool:
        return bool(self._quiet_time)

    def _quiet_exposure(self, p: Params) -> Values:
        """Return the hazard at unit scale over the quiet time, if a fault is left."""
        share = np.maximum(share_left(p["theta"], self.problem.rows.seen), p["theta"])
        return share * self._quiet_time / p["unit"]

    def _outlasting(self, p: Params, gammas: list[Gamma]) -> tuple[Values, Values]:
        exposed = self._quiet_exposure(p)
        return -p["scale"] * exposed, exposed

    def _log_range(self, p: Params) -> tuple[Values, Values]:
        """Return the lowest and the highest log scale that matter, given theta."""
        rows, theta, prior = self.problem.rows, p["theta"], self.prior_terms(p)
        early = exposure(theta, rows.seen, rows.duration - self._quiet_time, rows.waiting)
        early = prior.rate + early / p["unit"]
        late = early + theta * (rows.counts @ rows.gap) / p["unit"]
        # A fractional last fault may be absent, and then the quiet time adds nothing.
        quiet = self._quiet_exposure(p)
        least, most = early + np.where(self.next_chance(p) == 1, quiet, 0), late + quiet
        shape = rows.n_failures + prior.shape
        return np.log(gammaincinv(shape, _TAIL) / most), np.log(gammainccinv(shape, _TAIL) / least)

    def with_scale(self, p: Params) -> Params:
        low, high = self._log_range(p)
        return p | {"scale": np.exp(low + (high - low) * p["scale_place"])}

    def _sums(self, p: Params) -> Sums:
        """Return the log likelihood before the quiet time, plus the log prior of "scale_place"."""
        (low, high), prior = self._log_range(p), self.prior_terms(p)
        in_log_scale = prior.log_factor + prior.shape * np.log(p["scale"]) - prior.rate * p["scale"]
        total, _ = self.problem.sums_without(self._quiet_time, p)
        return total + in_log_scale + np.log(high - low), ()

    def check_proper(self, n_faults_prior: CountPrior | None) -> None:
        """Raise if the posterior has infinite mass.

        With all failures in the first period and no fault left, the likelihood tends to 1 as phi
        grows. Only a prior that falls off, or one that needs more faults, then bounds phi.
        """
        problem = self.problem
        all_found = problem.constants | {"theta": problem.highest_theta}
        if problem.rows.waiting > 0 or self.prior_terms(all_found).rate > 0:
            return
        if n_faults_prior is None or n_faults_prior.logpmf(problem.rows.seen) > -np.inf:
            raise ValueError(
                "All failures fall in the first period, so neither the data nor the prior put an "
                "upper bound on phi, and there is no posterior. Count in shorter periods, give the "
                f"strategy a phi_prior, or use {option('inference', 'mle')}; in one-step-ahead "
                "prediction, raise start."
            )


def count_integrand(
    problem: CountProblem, scale_prior: ScalePrior | None, n_faults_prior: CountPrior | None
) -> Integrand:
    """Return the integrand for one data set of counts, or raise if it has no posterior."""
    if not isinstance(problem, BinomialProblem):
        return PoissonIntegrand(problem, scale_prior)
    integrand = BinomialIntegrand(problem, scale_prior)
    integrand.check_proper(n_faults_prior)
    return integrand


class CountPosterior(Posterior):
    """The posterior from one data set of counts."""

    def __init__(self, integrand: Integrand, grid: Grid) -> None:
        super().__init__(integrand, grid)
        log_total = log_sum_exp(grid.log_mass, grid.places)
        self._normalised = grid._replace(log_density=grid.log_density - log_total)
        self._warn_of_bounds()

    def _warn_of_bounds(self) -> None:
        """Warn if the mass lies at a bound, as it can where the counts hide a steep fall."""
        grid = self._normalised
        for axis in self._integrand.axes:
            for cap in axis.caps:
                is_near = np.abs(axis.position(grid.params) - cap) < _NEAR_A_BOUND
                if np.sum(np.exp(grid.log_mass) * is_near) > _NEAR_A_BOUND:
                    warn(
                        f"The posterior of the model's {axis.name} reaches the bound of its range, "
                        "so the figures depend on that bound. Count in shorter periods, or use a "
                        "simpler model.",
                        BoundaryWarning,
                    )

    def predictive(self, at: Where) -> CountDistribution:
        """Return the posterior predictive distribution of each period's count."""
        assert isinstance(at, Period)
        n_nodes = self._grid.log_density.size
        if isinstance(self.problem, BinomialProblem) and self._is_long(at).any():
            n_nodes += DRAWS
        blocks = row_blocks(at, n_nodes)
        return CountsByRows(self._over_nodes, blocks) if blocks else self._over_nodes(at)

    def _is_long(self, at: Period) -> Array:
        """Return which periods find most of the faults, or outlast the data."""
        phi = self.problem.quantity("phi", self.params)
        return np.asarray(at.length > min(1 / phi, self.problem.rows.duration))

    @ieee
    def _over_nodes(self, at: Where) -> PredictiveCounts:
        assert isinstance(at, Period)
        problem = self.problem
        nodes = flattened(self._normalised, problem.scales, 0.0, NEGLIGIBLE)
        nodes = nodes._replace(params=self._integrand.with_scale(problem.constants | nodes.params))
        column = Period(*(np.expand_dims(part, -1) for part in (at.start, at.length, at.before)))
        if isinstance(problem, PoissonProblem):
            return PredictiveCounts(_negative_binomials(problem, nodes, column))
        assert isinstance(problem, BinomialProblem)
        is_there = np.exp(self._integrand.next_fault(nodes.params, []).log_share(True))
        p = problem.process.with_next_chance(nodes.params, problem.rows.seen, is_there)
        # A long period finds most of the faults, so its count tells the nodes of N apart, and
        # would have no probability between them. Draws lie closer, but reach less far out.
        is_long = self._is_long(column)
        parts: list[Part] = []
        if not is_long.all():
            parts += _binomials(problem, Nodes(nodes.log_weight, p), column, ~is_long)
        if is_long.any():
            draws = Nodes(np.zeros(DRAWS), self._draws(DRAWS))
            parts += _binomials(problem, draws, column, is_long)
        return PredictiveCounts(parts, problem.distribution(self.params, at))


def _blocks(nodes: Nodes, at: Period) -> Iterator[tuple[slice, Params]]:
    """Yield the nodes and their parameters in blocks that are small enough for these periods."""
    step = max(8, CELLS // np.size(at.start))
    for first in range(0, len(nodes.log_weight), step):
        block = slice(first, first + step)
        yield block, take(nodes.params, nodes.log_weight.shape, block)


def _negative_binomials(problem: PoissonProblem, nodes: Nodes, at: Period) -> list[Part]:
    """Return the nodes' log weights, and their Poisson counts averaged over the gamma scale."""
    assert nodes.gamma_shapes
    shapes, parts = np.asarray(nodes.gamma_shapes["scale"]), list[Part]()
    for block, p in _blocks(nodes, at):
        log_scale = np.log(p["scale"]) + problem.log_mass(p, at.start, at.length)
        parts.append((nodes.log_weight[block], NegativeBinomialCounts(shapes[block], log_scale)))
    return parts


def _binomials(problem: BinomialProblem, nodes: Nodes, at: Period, wanted: Array) -> list[Part]:
    """Return the nodes' log weights for the `wanted` periods, and their binomial counts."""
    # A later period may show more failures before it, which rules out any smaller N. The floor
    # serves where that is every N: no fault is then left.
    possible = problem.process.chance(nodes.params, np.fmax(at.before, problem.rows.seen))
    weights = nodes.log_weight + np.log(np.maximum(possible, 1e-300))
    weights = np.where(wanted, weights - log_sum_exp(weights, -1, keepdims=True), -np.inf)
    return [
        (weights[..., block], problem.binomial_counts(p, at, fewest_left=0))
        for block, p in _blocks(nodes, at)
    ]
