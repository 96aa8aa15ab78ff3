"""Spread failures that share a recorded time over the step of the clock that it stands for.

The total time is kept, and the spacings within a step are those of a constant rate. They come from
a fixed, evenly spread sequence, so that a fit is repeatable and no chance cluster looks like news.
"""

import numpy as np

from srgm._utils.typing import Array
from srgm.data._rows import Rows

_SLACK = 1 + 1e-6
_GOLDEN, _SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1


def untied(rows: Rows, resolution: float | None) -> Rows:
    """Return the rows with their ties spread, in each data set whose clock is coarse."""
    if not rows.has_ties or not np.any((clock := rows.clock(resolution)).coarse):
        return rows
    gap, numbers = rows.gap.copy(), np.broadcast_to(rows.number, rows.gap.shape)
    for index in map(tuple, np.argwhere(clock.coarse)):
        gaps, failed, number = gap[index], rows.event[index], numbers[index]
        step, after = clock.step[index], slice(np.flatnonzero(failed)[-1] + 1, None)
        quiet = gaps[after].sum()
        # With dates, the last day's failures come after the midnight at which they are recorded.
        room = quiet if is_within_a_step(quiet, step) else 0.0
        gaps[failed], left = _spread(gaps[failed], number[failed], step, room)
        gaps[after] *= left / room if room else 1.0
    start = None
    if rows.has_start:
        moved = gap - rows.gap
        start = np.maximum(rows.start + np.cumsum(moved, axis=-1) - moved, 0)
    event = None if rows.all_failed else rows.event
    spread = Rows(rows.number, gap, event, start, consecutive=rows.consecutive)
    # Summing again would round differently, and so move the fits to the batch's other data sets.
    spread.duration = rows.duration
    return spread


def is_within_a_step(time: float, step: float) -> bool:
    return bool(time <= step * _SLACK)


def _exponentials(number: Array, stride: float) -> Array:
    return -np.log(np.maximum((number * stride + 0.5) % 1, 1e-9))


def _spread(gaps: Array, number: Array, step: float, room: float) -> tuple[Array, float]:
    """Return the gaps with their ties spread, and what is left of `room` after the last failure.

    The failures at one recorded time form a group. Its interval reaches half a step to either side,
    or halfway to the next group if that is nearer. The first reaches up to a whole step back, and
    the last forward by `room`. A group is placed in its interval as uniform order statistics are,
    by normalised cumulative sums of exponential spacings. These are quantiles at a fixed
    low-discrepancy sequence, indexed by the failure number. A failure that is alone stays put.
    """
    times, opens = np.cumsum(gaps), gaps > 0
    opens[0] = True
    # The record may begin or end anywhere in a step, so each outer step joins its neighbour.
    later = np.flatnonzero(opens)[1:]
    for edge in (*later[:1], *later[-1:]):
        opens[edge] = not is_within_a_step(gaps[edge], step)
    firsts, group = np.flatnonzero(opens), np.cumsum(opens) - 1
    lasts = np.append(firsts[1:], len(gaps)) - 1
    reach = np.minimum(gaps[firsts[1:]], step) / 2
    low = times[firsts] - np.append(min(gaps[0], step), reach)
    high = times[lasts] + np.append(reach, room)
    spacings, trailing = _exponentials(number, _GOLDEN), _exponentials(number[lasts], _SILVER)
    if not room:
        trailing[-1] = 0.0
    running = np.cumsum(spacings)
    running -= (running - spacings)[firsts][group]
    moved = low[group] + (high - low)[group] * running / (running[lasts] + trailing)[group]
    moved = np.where((firsts == lasts)[group], times, moved)
    return np.maximum(np.diff(moved, prepend=0.0), 1e-9 * step), times[-1] + room - moved[-1]
