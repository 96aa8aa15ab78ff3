"""Notice when a team stops marking its bugs, as when it moves from labels to issue types.

Growth lowers the share of bugs among the issues too, but gradually. So a step in that share must
fit better than a smooth fall does.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_expit, xlogy

from srgm._utils.options import option
from srgm._utils.typing import Array

# The two fits look this many bugs back from the step, and as far ahead as that many were expected.
_WINDOW_BUGS = 60
# At least this many bugs came before the step, and were expected after it.
_FEWEST_BUGS = 12
_FEWEST_LATER_ISSUES = 20
# The share must fall to this part of what it was.
_MAX_SHARE_RATIO = 0.25
# The lead in log likelihood that a step needs, as it has one parameter more than the smooth fall.
_MIN_LOG_LIKELIHOOD_GAIN = 3.0
# A logistic curve any steeper would be a step itself.
_MAX_LOGISTIC_SLOPE = 10.0


def _binomial_log_likelihood(bugs: Array, issues: Array) -> Array:
    """The binomial log likelihood."""
    return xlogy(bugs, bugs / issues) + xlogy(issues - bugs, 1 - bugs / issues)


def _step_log_likelihoods(is_bug: Array) -> Array:
    """Return the log likelihood of a step in the share of bugs after each issue but the last.

    It is binomial, with one share before the step and one after, and -inf unless the share falls.
    """
    n_issues, n_bugs = len(is_bug), is_bug.sum()
    issues, bugs = np.arange(1, n_issues), np.cumsum(is_bug)[:-1]
    fit = _binomial_log_likelihood(bugs, issues) + _binomial_log_likelihood(
        n_bugs - bugs, n_issues - issues
    )
    return np.where(bugs / issues > n_bugs / n_issues, fit, -np.inf)


def _exponential_log_likelihood(is_bug: Array) -> float:
    """Return the maximum log likelihood of a share of bugs exp(-a - b x), with a > 0 and b >= 0.

    x runs from 0 to 1 by issue.
    """
    place = np.linspace(0, 1, len(is_bug))

    def cost(ab: Array) -> float:
        log_share = -ab[0] - ab[1] * place
        return -(log_share[is_bug].sum() + np.log(-np.expm1(log_share[~is_bug])).sum())

    return -minimize(cost, [1, 1], bounds=[(1e-6, None), (0, None)]).fun


def _logistic_log_likelihood(is_bug: Array, walls: Array) -> float:
    """Return the maximum log likelihood of a share of bugs with log odds a - b t.

    t runs from 0 to 1 by date. This fits bugs that decay beside a steady flow of tasks.
    """
    time = (walls - walls[0]) / max(walls[-1] - walls[0], np.timedelta64(1, "s"))
    sign = np.where(is_bug, 1, -1)

    def cost(ab: Array) -> float:
        return -log_expit(sign * (ab[0] - ab[1] * time)).sum()

    return -minimize(cost, [0, 1], bounds=[(None, None), (0, _MAX_LOGISTIC_SLOPE)]).fun


def marking_change_warning(walls: Array, is_bug: Array) -> str | None:
    """Return a warning if the share of bugs among the issues of these dates drops in one step."""
    if is_bug.all() or is_bug.sum() < _FEWEST_BUGS:
        return None
    order = np.argsort(walls)
    walls, is_bug = walls[order], is_bug[order]
    step = int(_step_log_likelihoods(is_bug).argmax()) + 1
    bug_indices, later = np.flatnonzero(is_bug[:step]), is_bug[step:]
    if len(bug_indices) < _FEWEST_BUGS or len(later) < _FEWEST_LATER_ISSUES:
        return None
    first = bug_indices[-_WINDOW_BUGS - 1] + 1 if len(bug_indices) > _WINDOW_BUGS else 0
    share = is_bug[first:step].mean()
    if share * len(later) < _FEWEST_BUGS or later.mean() > _MAX_SHARE_RATIO * share:
        return None
    window = slice(first, step + round(_WINDOW_BUGS / share))
    smooth = max(
        _exponential_log_likelihood(is_bug[window]),
        _logistic_log_likelihood(is_bug[window], walls[window]),
    )
    if _step_log_likelihoods(is_bug[window])[step - first - 1] < smooth + _MIN_LOG_LIKELIHOOD_GAIN:
        return None
    return (
        f"Up to {walls[step - 1].item():%Y-%m-%d}, {share:.0%} of the issues are marked as bugs, "
        f"but only {later.sum():,} of the {len(later):,} since. If the team changed how it marks "
        "them, as from labels to types, later bugs are missing. In that case export the new mark "
        f"too (for gh, issueType), or pass {option('until')} with that date."
    )
