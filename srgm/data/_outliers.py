"""Find what a tracker holds beside its failure process: stray dates, and bulk imports.

`edges` are the bounds of the periods in days, and `counts` the failures in each.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from srgm._utils.typing import Array

# So many wrong dates may be slips of the pen, in a record of any size.
FEW = 3
# More early strays than that lie in at most this many periods, and are at most this share of all.
_STRAY_PERIODS, _STRAY_SHARE = 10, 0.08
# Any number of rows may share a tracker's date for "unknown", which lies this many days back.
_LONG_AGO = 1826.0
# A silence is measured in mean gaps among this many nearest failures, and lasts this many days.
_NEAREST, _SHORTEST_SILENCE = 20, 14.0
# A late stray is only warned of, so it needs less evidence than an early one, which is left out.
_GAPS_IF_EARLY, _GAPS_IF_LATE = 30, 12
_SMALLEST_BURST = 20


def _silence_before(first: int, edges: Array, totals: Array, gaps: int) -> float:
    """Return the days without a failure before period `first`, or 0 if chance could explain them.

    `totals` holds the failures up to each edge. The silence must last at least `gaps` times the
    mean gap between the failures that follow it.
    """
    before = totals[first]
    silence = edges[first] - edges[np.searchsorted(totals, before)]
    nearest = min(np.searchsorted(totals, before + _NEAREST), len(totals) - 1)
    found = totals[nearest] - before
    mean_gap = (edges[nearest] - edges[first]) / found
    is_long = found >= _NEAREST / 2 and silence >= max(_SHORTEST_SILENCE, gaps * mean_gap)
    return float(silence) if is_long else 0.0


def first_after_strays(edges: Array, counts: Array) -> int:
    """Return the period in which the record really begins: 0, or the first after a long silence.

    The silence must last a year, or a tenth as long as the rest. A shorter one changes little.
    """
    busy, totals = np.flatnonzero(counts), np.append(0, np.cumsum(counts))
    for rank, first in reversed(list(enumerate(busy[: _STRAY_PERIODS + 1]))):
        silence = _silence_before(first, edges, totals, _GAPS_IF_EARLY)
        are_few = totals[first] <= max(FEW, _STRAY_SHARE * totals[-1])
        matters = silence >= min((edges[-1] - edges[first]) / 10, 365)
        if silence and ((are_few and matters) or (rank <= 2 and silence >= _LONG_AGO)):
            return int(first)
    return 0


def last_before_strays(edges: Array, counts: Array) -> int | None:
    """If the record ends on a few failures after a silence, return the last period before it."""
    if not counts[-1]:
        return None
    backward, totals = -edges[::-1], np.append(0, np.cumsum(counts[::-1]))
    for first in np.flatnonzero(counts[::-1])[FEW:0:-1]:
        if totals[first] <= FEW and _silence_before(first, backward, totals, _GAPS_IF_LATE):
            return int(len(counts) - 1 - first)
    return None


def without_bursts(counts: Array, lengths: Array, *, are_days: bool) -> Array:
    """Return the counts, with each that is far above its neighbours cut down toward a busy one's.

    A busy period is the second highest within six periods on either side. For days it is the sixth
    highest within three weeks, as an import may take a working week.
    """
    reach, rank = (21, min(6, len(counts) // 3 + 1)) if are_days else (6, 2)
    suspects = np.flatnonzero(counts >= _SMALLEST_BURST)
    if len(counts) < 5 or not len(suspects):
        return counts
    # A long period holds more, but a short one is too noisy to scale up.
    sizes = np.maximum(lengths / np.median(lengths), 1)
    rates = counts / sizes
    around = sliding_window_view(np.pad(rates, reach, constant_values=-1), 2 * reach + 1)
    around = -np.sort(-around[suspects])
    busy = around[:, rank - 1]
    usual = around[np.arange(len(around)), np.sum(around >= 0, axis=1) // 2]
    limit = np.maximum(3 * busy, busy + 10 * (busy - usual + np.sqrt(busy) + 1))
    # The further above the limit, the surer it is an import, so the forecast makes no jump there.
    doubted = np.maximum(limit * (limit / rates[suspects]) ** 3, busy + 1)
    kept = counts.copy()
    kept[suspects] = np.minimum(counts[suspects], doubted * sizes[suspects])
    return kept
