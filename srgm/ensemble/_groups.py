"""The outlook for each group of a record: which groups get a row, and what to expect in each."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from srgm._base.forecaster import result_of
from srgm._distributions.counts import CountDistribution
from srgm._utils.typing import Array
from srgm._utils.warnings import suppress_warnings
from srgm.data._failure_data import Data
from srgm.data._parts import Bins
from srgm.ensemble._learned import LearnedForecaster
from srgm.ensemble._outlook.futures import LOG_WEIGHTS
from srgm.ensemble._outlook.result import LearnedResult
from srgm.ensemble._outlook.shares import (
    Constants,
    Forecasts,
    burst_weights,
    counts_to_come,
    past_drift,
    recent_counts,
)

MOST_GROUPS = 10
POOLED = "(others)"
_CONSTANTS = Constants()
_FEWEST_ALONE = 2


def learned_result(model: object) -> LearnedResult:
    return cast(LearnedResult, result_of(cast(LearnedForecaster, model)))


class GroupOutlook:
    """The groups of the record that `total` was fitted to.

    Attributes
    ----------
    names : list of str
        The groups with most failures first. Last comes POOLED, if some groups or failures are left.
    bins : Bins
        Of the whole record.
    counts : ndarray of shape (len(names), len(bins.times))
    n_pooled : int
        The number of groups in POOLED.
    overlaps : bool
        Whether some failures are in several groups.
    """

    def __init__(self, total: LearnedForecaster, data: Data, groups: Mapping[str, Data]) -> None:
        """Choose the groups that get a row, and fit a forecaster to each row alone."""
        self._fit, self.bins = learned_result(total), Bins.of(data)
        self._weights = burst_weights(self.bins, self._fit.bursts)
        self._choose_rows(groups)
        self._alone = [self._fit_alone(counts, total.scope_) for counts in self.counts]

    def _choose_rows(self, groups: Mapping[str, Data]) -> None:
        """Set `names`, `counts`, `n_pooled` and `overlaps`.

        Up to MOST_GROUPS groups get a row: first those with a tenth of the recent failures, then
        the largest. The rest are pooled, unless that would be a single group and nothing else.
        """
        whole, names = self.bins.counts, list(groups)
        sizes, is_busy, in_groups = [], [], np.zeros_like(whole)
        # One at a time, as a thousand groups of a long record would fill the memory.
        for name, part in groups.items():
            counts = self.bins.counts_of(name, part)
            own, total = recent_counts(whole, counts[None], self._weights, _CONSTANTS)
            in_groups = in_groups + counts
            sizes.append(counts.sum())
            # The newest version may have few failures so far, and yet bring most of those to come.
            is_busy.append(own >= total / MOST_GROUPS)
        chosen = sorted(range(len(names)), key=lambda i: (not is_busy[i], -sizes[i]))
        if len(chosen) > MOST_GROUPS + 1 or np.any(in_groups < whole):
            chosen = chosen[:MOST_GROUPS]
        self.names = [names[i] for i in sorted(chosen, key=lambda i: -sizes[i])]
        rows = [self.bins.counts_of(name, groups[name]) for name in self.names]
        rest = np.minimum(np.maximum(in_groups, whole) - sum(rows), whole)
        self.n_pooled, self.overlaps = len(names) - len(rows), bool(np.any(in_groups > whole))
        if self.n_pooled or rest.any():
            self.names, rows = [*self.names, POOLED], [*rows, rest]
        self.counts = np.array(rows)

    def _fit_alone(self, counts: Array, scope: str) -> LearnedResult | None:
        """Return a forecaster's fit to one group's counts per bin, or None if it cannot fit."""
        if counts.sum() < _FEWEST_ALONE:
            return None
        try:
            with suppress_warnings():
                return learned_result(
                    LearnedForecaster(scope=scope).fit(self.bins.part_with(counts))
                )
        except ValueError:  # All its failures came at the start, and its share has to do.
            return None

    def forecasts(self, horizon: float) -> Forecasts:
        """Return the log of the expected failures in a horizon, in total and by group.

        The total has the shape (futures,). The groups' own forecasts are averaged over the futures,
        and have the shape (groups,), with NaN for a group that could not be fitted alone.
        """
        alone = [
            np.exp(LOG_WEIGHTS) @ fit.log_means(horizon) if fit else np.nan for fit in self._alone
        ]
        return Forecasts(self._fit.log_means(horizon), np.array(alone))

    def distribution(
        self, ahead: Forecasts, constants: Constants = _CONSTANTS
    ) -> CountDistribution:
        """Return the failures to come in each of `names`, given the `forecasts` for a horizon."""
        recent = recent_counts(self.bins.counts, self.counts, self._weights, constants)
        expected = np.exp(np.exp(LOG_WEIGHTS) @ ahead.total)
        changed = past_drift(self.bins.counts, self.counts, self._weights, expected)
        return counts_to_come(recent, self.counts.sum(axis=1), changed, ahead, constants)
