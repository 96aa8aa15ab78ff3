"""A gap's distribution, scored on what the clock of the training data would record."""

import numpy as np
from numpy.typing import ArrayLike

from srgm._distributions.counts import CountDistribution
from srgm._distributions.gap import GapDistribution, fixed_fractions
from srgm._numerics.elementwise import ieee, legendre
from srgm._utils.typing import Array, Values
from srgm.data._clock import Clock


class Recorded(GapDistribution):
    """No density can be spent below the step of the clock, so no spike at 0 earns a score.

    On a coarse clock a score is the probability of the recorded gap, per unit of time. On a fine
    one it is the density, which for a zero gap is at most one over the step.
    """

    def __init__(self, gap: GapDistribution, clock: Clock) -> None:
        self._gap, self._clock, self.shape = gap, clock, gap.shape
        self._is_capped, self.mean_was_fitted = gap._is_capped, gap.mean_was_fitted

    def _logpdf(self, t: Array) -> Values:
        return self.log_score(t, only_zeros=True)

    def _tails(self, t: Array) -> tuple[Values, Values]:
        return self._gap._tails(t)

    def _typical(self) -> Values:
        return self._gap._typical()

    def _sf(self, t: Array) -> Values:
        return self._gap._sf(t)

    def _quantile(self, log_odds: Array) -> Values:
        return self._gap._quantile(log_odds)

    @property
    def _median(self) -> Values:  # type: ignore[override]
        return self._gap._median

    def _mean(self) -> Values:
        return self._gap._mean()

    def _variance(self) -> Values:
        return self._gap._variance()

    def _log_beyond(self, recorded: ArrayLike) -> Values:
        """Return the log probability that a longer gap is recorded than this one.

        The gap begins at a uniform place within a step of the clock, which is integrated out.
        """
        total, step = -np.inf, self._clock.step
        # The nodes crowd toward 0, since very many gaps may fit into a step.
        for node, weight in zip(*legendre(12), strict=True):
            log_sf = self._gap.logsf(recorded + step * node**3)
            total = np.logaddexp(total, log_sf + np.log(3 * node**2 * weight))
        return total

    @ieee
    def log_score(self, observed: Array, *, only_zeros: bool = False) -> Array:
        """Return the log likelihood of each recorded gap, per unit of time.

        With `only_zeros`, a positive gap gets its density on a coarse clock too.
        """
        step, coarse = self._clock
        density = self._gap.logpdf(np.where(coarse & (observed == 0), step / 2, observed))
        density = np.where(observed == 0, np.minimum(density, -np.log(step)), density)
        if not np.any(rounded := coarse & (observed == 0 if only_zeros else True)):
            return density
        reached, passed = self._log_beyond(observed - step), self._log_beyond(observed)
        chance = reached + np.log(-np.expm1(passed - reached)) - np.log(step)
        # Where a step holds next to no probability, the difference has lost its digits.
        return np.where(rounded & (reached - passed > 1e-9), chance, density)

    @ieee
    def log_outlasts(self, observed: Array) -> Array:
        """Return the log probability that at least this much time is recorded without a failure."""
        step, coarse = self._clock
        exact = self.logsf(observed)
        if not np.any(coarse):
            return exact
        return np.where(coarse, self._log_beyond(observed - step), exact)

    @ieee
    def uniforms(self, observed: Array, steps: Array) -> Array:
        """Return uniform residuals. On a coarse clock they are randomised, as for a count."""
        step, coarse = self._clock
        if not np.any(coarse):
            return self.cdf(observed)
        reached, passed = (np.exp(self._log_beyond(t)) for t in (observed - step, observed))
        spread = 1 - reached + fixed_fractions(steps) * (reached - passed)
        return np.where(coarse, spread.clip(0, 1), self.cdf(observed))


Predictive = GapDistribution | CountDistribution


def on_clock(distribution: Predictive, clock: Clock | None) -> Predictive:
    if clock and isinstance(distribution, GapDistribution):
        return Recorded(distribution, clock)
    return distribution
