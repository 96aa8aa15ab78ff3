"""Notice a running total that was given in place of the gaps or the counts."""

import numpy as np

from srgm._utils.typing import Array
from srgm._utils.warnings import RunningTotalWarning, warn

# Ten gaps are in order by chance once in 10! records at a constant rate, and once in 39,000 if
# they use up all faults of Jelinski-Moranda. Each fall, such as a typing error, takes as many more.
_RISES = 9
# A quiet period leaves a total as it was, while a count this large seldom comes twice in a row. So
# such a repeat is as good as a rise.
_SELDOM_REPEATED, _FEWEST_REAL_RISES = 10, 3
# So many values settle it for nearly all records, which keeps a fit to a long one fast.
_HEAD = 64
_MESSAGES = {
    "gaps": (
        "The gaps hardly ever fall, so they look like cumulative failure times. If they are, pass "
        "FailureData.from_times(times), or y = np.diff(times, prepend=0). If they are the times "
        "between failures, FailureData.from_times(np.cumsum(gaps)) gives no warning."
    ),
    "counts": (
        "The counts hardly ever fall, so they look like a running total of failures. If they are, "
        "pass each period's own count: np.diff(totals, prepend=0). If they are right, "
        "FailureCounts(counts, cautions=()) gives no warning."
    ),
}


def is_running_total(kind: str, values: Array) -> bool:
    """Return whether values in time order rise too steadily to be gaps or counts."""
    head = values[:_HEAD]
    if len(head) <= _RISES or np.count_nonzero(head[1:] < head[:-1]) > len(head) // 4:
        return False
    steps = np.diff(values)
    rises = np.count_nonzero(steps > 0)
    if kind == "counts" and rises >= _FEWEST_REAL_RISES:
        rises += np.count_nonzero((steps == 0) & (values[1:] >= _SELDOM_REPEATED))
    if rises < _RISES * (1 + np.count_nonzero(steps < 0)):
        return False
    # Steps that never shrink come from a formula, such as a model's mean gaps, and not from a test.
    return bool(np.any(np.diff(steps) < -1e-12 * values.max()))


def warn_of_running_total(kind: str, values: Array) -> tuple[str, ...]:
    """Warn if these "gaps" or "counts" look like a running total, and return any such warning."""
    if not is_running_total(kind, values):
        return ()
    warn(_MESSAGES[kind], RunningTotalWarning)
    return (_MESSAGES[kind],)
