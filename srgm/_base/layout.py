"""Notice an X and a y that do not hold what a fit takes them for.

Any subset of one test's rows is in order, shuffled or drawn with replacement. So is a first column
that counts fault sizes. A message quotes no value, so that the same mistake in many refits gives
one warning.
"""

import numpy as np

from srgm._utils.typing import Array
from srgm._utils.warnings import LayoutWarning, warn
from srgm.data._periods import Periods
from srgm.data._rows import Rows
from srgm.data._running_total import warn_of_running_total

# The first rows show what a column is, however long the record.
_HEAD = 200
# A pattern must hold in this many steps from one row to the next.
_FEWEST_STEPS = 5
# Failure numbers lie 1 or more apart, and fault sizes not much closer.
_SMALLEST_MEAN_STEP = 0.25
# Rounding can make some gaps overlap. With the times of their ends in X, about half would.
_MANY_OVERLAPS = 1 / 3
# Rows whose starts were rounded may overlap by this share of their length.
_ROUNDING = 0.1

_COUNT_FROM_1 = "Failure numbers count from 1"
SEPARATE = 'Fit each project alone, or give compare a dict such as {"A": data_a, "B": data_b}.'


def check_gaps(X: Array, rows: Rows) -> None:
    """Warn of the likeliest mistake, if any, in the rows that were made of X."""
    gap = rows.gap if rows.all_failed else rows.gap[rows.event]
    if mistake := _mistake_in_numbers(X, rows, gap):
        warn(mistake, LayoutWarning)
    elif not warn_of_running_total("gaps", gap) and _gaps_overlap(rows):
        warn(
            "X[:, 1] must be the test time at the start of each gap, in the unit of y, but by that "
            "column the gaps overlap. Pass FailureData.from_gaps(y), or its X_elapsed. If several "
            "projects were stacked, fit each alone.",
            LayoutWarning,
        )


def _gaps_overlap(rows: Rows) -> bool:
    """Return whether the test time runs backwards, or many gaps begin before the last has ended."""
    if not (rows.has_start and rows.consecutive and rows.size > 2 * _FEWEST_STEPS):
        return False
    steps = np.diff(rows.start)
    is_early = steps[:_HEAD] < (1 - _ROUNDING) * rows.gap[:-1][:_HEAD]
    return bool(is_early.mean() > _MANY_OVERLAPS or steps.min() < -_ROUNDING * rows.start.max())


def _mistake_in_numbers(X: Array, rows: Rows, gap: Array) -> str | None:
    """Return what is wrong with X[:, 0], or None. `gap` holds the failures' gaps."""
    lowest = rows.number[0]
    if rows.consecutive and lowest >= 1:
        return None
    number = rows.number if rows.all_failed else rows.number[rows.event]
    is_repeat = number[1:] == number[:-1]
    is_stacked = is_repeat.any() and (is_repeat & (gap[1:] != gap[:-1])).any()
    steps = np.diff(number[:_HEAD])
    n_steps = np.count_nonzero(steps)
    if (is_stacked or 2 * np.count_nonzero(steps == 1) <= n_steps) and (
        _follows_the_gaps(steps, gap[:_HEAD]) or _has_numbers_elsewhere(X, number[len(steps)])
    ):
        return (
            f"{_COUNT_FROM_1} and belong in X[:, 0], but that column looks like the test time. Put "
            "the failure number first, and the test time at the start of the gap second."
        )
    if 0 < lowest < 1 or number[len(steps)] - number[0] < _SMALLEST_MEAN_STEP * n_steps:
        return (
            f"{_COUNT_FROM_1} in steps of 1, but X[:, 0] holds small fractions, as if it had been "
            "scaled. Pass the failure numbers as they are, with no scaler ahead of the model."
        )
    if is_stacked:
        return (
            f"{_COUNT_FROM_1} within one test, but X[:, 0] gives the same number to different "
            f"gaps, as if several projects were stacked. {SEPARATE} If this is one project, "
            "that column is not the failure number."
        )
    if lowest < 1:
        return (
            f"{_COUNT_FROM_1}, but X[:, 0] holds 0. If they count from 0, add 1; otherwise the "
            "number of faults comes out one too low. If X was scaled, pass it as it was."
        )
    return None


def _follows_the_gaps(steps: Array, gap: Array) -> bool:
    """Return whether most steps are in proportion to the gap before them, or to the one after."""
    for spans in (gap[:-1], gap[1:]):
        spans, rises = spans[kept := (spans > 0) & (steps > 0)], steps[kept]
        if len(spans) >= _FEWEST_STEPS:
            ratios = rises / spans
            matches = spans[np.abs(ratios / np.sort(ratios)[len(ratios) // 2] - 1) < 1e-3]
            # Equal gaps would match equal steps of any kind.
            if 2 * len(matches) > len(spans) and len(np.unique(matches)) >= _FEWEST_STEPS:
                return True
    return False


def _has_numbers_elsewhere(X: Array, highest: float) -> bool:
    """Return whether a later column numbers the rows in which X[:, 0] is at most `highest`."""
    for column in X.T[1:]:
        first, other = X[kept := X[:, 0] <= highest, 0], column[kept]
        order = np.lexsort((other, first))
        first_steps, steps = np.diff(first[order]), np.diff(other[order])
        steps = steps[(first_steps != 0) | (steps != 0)]  # Bagging repeats rows.
        ones = np.count_nonzero(steps == 1)
        is_numbering = ones >= max(2 * _FEWEST_STEPS, len(steps) / 2) and steps.min() >= 1
        # Fault sizes begin at exactly 1, and may well have the failure number beside them.
        if is_numbering and first.min() != 1:
            return True
    return False


def check_periods(X: Array, rows: Periods) -> None:
    """Warn of the likeliest mistake, if any, in the periods that were made of the sorted X.

    Raise if X is a `FailureData.X_elapsed`, which leaves no doubt.
    """
    start, length = X[:, 0], X[:, 1]
    are_numbered = len(X) > _FEWEST_STEPS and (np.diff(start) == 1).all() and start[0] >= 1
    if (
        are_numbered
        and np.ptp(length[1:])
        and np.allclose(np.diff(length), rows.counts[:-1], atol=0)
    ):
        raise ValueError(
            "This estimator reads arrays as periods, but X holds failure numbers and elapsed "
            "times. Pass the FailureData itself to LearnedForecaster, or data.to_counts(period) to "
            "a model of counts."
        )
    early = np.flatnonzero(start[1:] < start[:-1] + (1 - _ROUNDING) * length[:-1])
    if np.any(X[early] != X[early + 1]) or np.any(rows.counts[early] != rows.counts[early + 1]):
        warn(
            "These rows overlap, so they are not the periods of one test. If several projects "
            "were stacked, fit each alone. Otherwise pass the X of a FailureCounts, unscaled: "
            "X[:, 0] is each period's start, and X[:, 1] its length.",
            LayoutWarning,
        )
    else:
        warn_of_running_total("counts", rows.counts)
