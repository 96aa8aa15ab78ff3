"""What the likelihoods of counts share."""

from abc import abstractmethod

import numpy as np
from scipy.special import gammaln

from srgm._distributions.counts import CountDistribution
from srgm._likelihood.problem import Problem, per_row
from srgm._process.process import Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._periods import Periods
from srgm.data._rows import Where


class CountProblem(Problem):
    rows: Periods

    @abstractmethod
    def _draw_counts(self, p: Params, size: int, rng: np.random.Generator) -> Array: ...

    @staticmethod
    @abstractmethod
    def distribution(process: Process, p: Params, at: Where) -> CountDistribution: ...

    @property
    def log_jacobian(self) -> Values:
        return -gammaln(self.rows.counts + 1).sum(axis=-1)

    def _fitted_counts(self, p: Params) -> CountDistribution:
        return self.distribution(self.process, per_row(p), self.rows.position(...))

    def uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        return self._fitted_counts(p).spread(self.rows.counts, rng.random(self.rows.counts.shape))

    def cautions(self, p: Params) -> list[str]:
        if self.axes and not self.rows.counts[1:].any():
            return [
                "All failures fall in the first period, so the data put no bound on how fast the "
                "rate fell. Count in shorter periods."
            ]
        return super().cautions(p)

    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> Problem:
        rows, counts = self.rows, self._draw_counts(p, size, rng)
        before = (
            rows.before[0] + np.cumsum(counts, axis=-1) - counts
            if rows.is_unbroken
            else rows.before
        )
        tests = Periods(rows.start, rows.gap, before, counts)
        return self.on(tests.take(tests.n_failures >= 2))
