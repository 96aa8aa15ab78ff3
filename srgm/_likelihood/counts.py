"""The likelihoods of counts per period: binomial on the faults left, or Poisson."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from srgm._distributions.counts import BinomialCounts, CountDistribution, PoissonCounts
from srgm._likelihood.problem import Problem, Sums, per_row
from srgm._likelihood.theta import Run, exposure
from srgm._numerics.elementwise import dot, expm1_ratio
from srgm._process.faults import faults, share_left
from srgm._utils.typing import Array, Params, Values
from srgm.data._periods import Periods
from srgm.data._rows import Period, Position, Where


class CountProblem(Problem):
    """What the likelihoods of counts share: residuals, simulation and warnings."""

    rows: Periods

    @abstractmethod
    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array:
        """Return simulated counts of shape (size, periods)."""

    @abstractmethod
    def distribution(self, p: Params, at: Where) -> CountDistribution: ...

    @property
    def log_jacobian(self) -> Values:
        return -gammaln(self.rows.counts + 1).sum(axis=-1)

    def _fitted_counts(self, p: Params) -> CountDistribution:
        return self.distribution(per_row(p), self.rows.position(...))

    def uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        return self._fitted_counts(p).spread(self.rows.counts, rng.random(self.rows.counts.shape))

    def cautions(self, p: Params) -> list[str]:
        """Return the usual warnings, or one if all failures fall in the first period."""
        if self.axes and not self.rows.counts[1:].any():
            return [
                "All failures fall in the first period, so the data put no bound on how fast the "
                "rate fell. Count in shorter periods."
            ]
        return super().cautions(p)

    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> Problem:
        """Return a batch of new counts for the same periods, each with two or more failures."""
        rows, counts = self.rows, self._draw_counts(p, size, rng).astype(float)
        before = rows.before
        if rows.is_unbroken:
            before = before[0] + np.cumsum(counts, axis=-1) - counts
        tests = Periods(rows.start, rows.gap, before, counts, covariates=rows.covariates)
        return self.on(tests.take(tests.n_failures >= 2))


class PoissonProblem(CountProblem):
    """Each count is Poisson, with the mean that the model gives its period."""

    @cached_property
    def constants(self) -> Params:
        return {"unit": self.rows.state.end}

    def log_mass(self, p: Params, start: Values, length: Values) -> Values:
        """Return the log of a period's mean count at unit scale, for times in the data's unit."""
        return self.process.log_cumulative(p, Position(1.0, start / p["unit"]), length / p["unit"])

    def distribution(self, p: Params, at: Where) -> CountDistribution:
        assert isinstance(at, Period)
        return PoissonCounts(np.log(p["scale"]) + self.log_mass(p, at.start, at.length))

    def sums(self, p: Params) -> Sums:
        """Return sum(count log(m)), the failures and sum(m), for the means m at unit scale."""
        rows = self.rows
        log_mass = self.log_mass(per_row(p), rows.start, rows.gap)
        found = np.where(rows.counts > 0, rows.counts * log_mass, 0.0).sum(axis=-1)
        return found, ((rows.n_failures, np.exp(log_mass).sum(axis=-1)),)

    def row_scores(self, p: Params) -> tuple[Array, Array]:
        mean = self._fitted_counts(p).mean()
        return np.log(mean), mean

    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array:
        return rng.poisson(self._fitted_counts(p).mean(), (size, self.rows.size))


class BinomialProblem(CountProblem):
    """Each fault that is left is found within a period with probability 1 - exp(-theta M).

    M is the hazard that all N faults together would meet in that period.
    """

    features = frozenset({"faults"})

    def _hazards(self, p: Params) -> Array:
        """Return M for each training period."""
        return np.expand_dims(p["scale"], -1) * (self.rows.gap / np.expand_dims(p["unit"], -1))

    def distribution(self, p: Params, at: Where) -> CountDistribution:
        assert isinstance(at, Period)
        return self.binomial_counts(p, at, fewest_left=1)

    def binomial_counts(self, p: Params, at: Period, fewest_left: int) -> CountDistribution:
        """Return each period's binomial count. Unknown earlier failures are taken at their mean."""
        rate, n_faults = p["scale"] / p["unit"], faults(p["theta"])
        hazard, expected_left = rate * at.length, n_faults * np.exp(-p["theta"] * rate * at.start)
        left = np.where(np.isnan(at.before), expected_left, n_faults - at.before)
        limit = PoissonCounts(np.log(hazard))
        return BinomialCounts(np.maximum(left, fewest_left), p["theta"] * hazard, limit)

    @cached_property
    def _runs(self) -> Run:
        """The runs of consecutive failure numbers: one for a whole test, or else one a period."""
        rows = self.rows
        if_unbroken = rows.before[..., :1] + np.cumsum(rows.counts, axis=-1) - rows.counts
        if np.all((rows.before == if_unbroken) | ~rows.event):
            return Run(rows.n_failures[..., None], rows.seen[..., None])
        return Run(rows.counts, rows.before + rows.counts)

    @cached_property
    def _by_length(self) -> tuple[Array, Array]:
        """The distinct lengths of the periods, and the failures in each, as (*batch, lengths)."""
        rows = self.rows
        lengths, group = np.unique(rows.gap.reshape(-1, rows.size).max(axis=0), return_inverse=True)
        order = np.argsort(group, kind="stable")
        firsts = np.searchsorted(group[order], np.arange(len(lengths)))
        return lengths, np.add.reduceat(rows.counts[..., order], firsts, axis=-1)

    @property
    def cost(self) -> int:
        return len(self._by_length[0]) + np.shape(self._runs.count)[-1]

    def sums(self, p: Params) -> Sums:
        """Return the whole log likelihood, as the best scale has no closed form here."""
        return self.sums_without(0.0, p)

    def sums_without(self, quiet_time: Values, p: Params) -> Sums:
        """As `sums`, with this much of the time after the last failure left out."""
        rows, (lengths, counts) = self.rows, self._by_length
        rate, theta = p["scale"] / p["unit"], np.expand_dims(p["theta"], -1)
        chances = expm1_ratio(-theta, np.expand_dims(rate, -1) * lengths)
        found = dot(counts, np.log(chances)) + self._runs.log_sum(theta).sum(axis=-1)
        exposed = exposure(p["theta"], rows.seen, rows.duration - quiet_time, rows.waiting)
        return found - rate * exposed, ()

    def row_scores(self, p: Params) -> tuple[Array, Array]:
        """Return each period's mean count and 1 / its variance, both of shape (*batch, periods)."""
        rows, q = self.rows, per_row(p)
        hazard = self._hazards(p)
        mean = np.maximum(share_left(q["theta"], rows.before), 0) * expm1_ratio(-q["theta"], hazard)
        variance = mean * np.exp(-np.minimum(q["theta"] * hazard, 30))
        return mean, np.where(variance > 0, 1 / variance, 0.0)

    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array:
        """Return simulated counts of shape (size, periods), multinomial if the test is unbroken."""
        rows = self.rows
        hazard = self._hazards(p)
        if p["theta"] < 1e-12:
            return rng.poisson(hazard, (size, rows.size))
        n_faults = np.asarray(self.process.last_failure(p, rng.random(size)))
        chance = -np.expm1(-p["theta"] * hazard)
        if not rows.is_unbroken:
            return rng.binomial(np.maximum(n_faults[:, None] - rows.before, 0).astype(int), chance)
        earlier = np.exp(-p["theta"] * (np.cumsum(hazard) - hazard))
        left = np.maximum(n_faults - rows.before[0], 0).astype(int)
        return rng.multinomial(left, np.append(earlier * chance * (1 - 1e-13), 0))[:, :-1]
