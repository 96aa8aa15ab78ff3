"""From each estimator's score on each series to ranks, wins and paired tests."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from srgm._numerics.elementwise import ieee
from srgm._utils.typing import Array

# A p-value below this separates an estimator from the best.
SIGNIFICANCE = 0.05
# Scores this close are tied. The searches' rounding moves a score by about 1e-8, while a true
# difference of this size would take a million failures to show.
_TIE = 1e-6


@dataclass(frozen=True, eq=False)
class Standings:
    """How the estimators did. Each array has a row for each, with NaN where nothing applies.

    Attributes
    ----------
    ranks : ndarray of shape (n_estimators, n_series)
    wins : ndarray of shape (n_estimators,)
    paired : ndarray of shape (n_estimators, n_series)
        The score on each series, less that of the estimator with the best mean.
    difference, difference_se, p_value : ndarray of shape (n_estimators,)
        The mean of `paired`, its standard error, and the two-sided t test that it is 0.
    separated : ndarray of bool, of shape (n_estimators,)
        Whether that test, or a loss on every series, shows it to be worse than the best.
    order : ndarray of shape (n_estimators,)
        The estimators' positions, best first: by mean score, and then by mean rank.
    """

    ranks: Array
    wins: Array
    paired: Array
    difference: Array
    difference_se: Array
    p_value: Array
    separated: Array
    order: Array


@ieee
def standings(scores: Array, tie_breakers: list[Array]) -> Standings:
    """Rank estimators by their scores, of shape (n_estimators, n_series). Higher is better.

    NaN is no score. That takes the last place on its series and leaves the estimator without a
    mean, since a mean over the other series would reward failing on the hard ones. An estimator
    with no score at all takes no place. The `tie_breakers`, each with a value for each estimator,
    order those that are otherwise equal.
    """
    behind = np.column_stack([_behind_the_highest(column) for column in scores.T])
    is_ranked = ~np.isnan(scores).all(axis=1)
    ranks = np.full(scores.shape, np.nan)
    ranks[is_ranked] = stats.rankdata(
        np.where(np.isnan(behind), np.inf, -behind)[is_ranked], axis=0
    )
    wins = np.where(is_ranked, (behind == 0).sum(axis=1), np.nan)

    difference = _behind_the_highest(behind.mean(axis=1))
    # The last key comes first, and NaN sorts to the end.
    order = np.lexsort([*reversed(tie_breakers), ranks.mean(axis=1), -difference])
    paired = np.where(np.isnan(difference)[:, None], np.nan, behind - behind[order[0]])
    error, p_value = _t_test(difference, paired)
    # One wild score inflates its own standard error, so the t test can miss a steady loser. The
    # sign test's p-value for a loss on each of n series is 2 / 2^n.
    always_behind = (paired < 0).all(axis=1) & (2 * 0.5 ** scores.shape[1] < SIGNIFICANCE)
    separated = (p_value < SIGNIFICANCE) | always_behind
    return Standings(ranks, wins, paired, difference, error, p_value, separated, order)


def _behind_the_highest(scores: Array) -> Array:
    """Return each score less the highest, with tied scores made exactly equal. NaN stays NaN.

    A change of the time unit adds one constant to all scores. Ties are found after the subtraction
    has removed it, and from the steps between neighbours, as rounding would split a pair that
    straddles a digit.
    """
    order = np.argsort(-scores)
    behind = scores[order] - scores[order[0]]
    is_tied = -np.diff(behind, prepend=np.inf) <= _TIE * (1 - behind)
    first_of_tie = np.maximum.accumulate(np.where(is_tied, 0, np.arange(len(scores))))
    return behind[first_of_tie][np.argsort(order)]


def _t_test(mean: Array, paired: Array) -> tuple[Array, Array]:
    """Return the standard error and the p-value of each row's mean. One series gives neither."""
    n_series = paired.shape[1]
    if n_series < 2:
        return np.full(len(mean), np.nan), np.full(len(mean), np.nan)
    # Unlike a sum of squares, hypot does not overflow on the score of a wild prediction.
    spread = np.hypot.reduce(paired - paired.mean(axis=1, keepdims=True), axis=1)
    error = spread / np.sqrt(n_series * (n_series - 1))
    t = np.where(mean == 0, 0, abs(mean) / error)
    return error, 2 * stats.t.sf(t, n_series - 1)
