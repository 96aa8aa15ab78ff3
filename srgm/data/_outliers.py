"""Find what a tracker holds beside its failure process: stray dates, and bulk imports."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from srgm._typing import Array

# Stray failures lie in at most this many periods, and are at most this share of all.
_STRAY_PERIODS, _STRAY_SHARE = 5, 0.2
# The silence beside them is this many times the mean gap among the nearest failures.
_SILENT_GAPS, _NEAREST = 30, 20
_SHORTEST_SILENCE, _ALWAYS_LONG = 14.0, 365.0
_SMALLEST_BURST = 20


def first_after_strays(edges: Array, counts: Array) -> int:
    """Return the period in which the record really begins: 0, or the first after a long silence.

    `edges` are the periods' bounds in days. The silence must be far longer than the gaps after it,
    and half as long as the rest of the record, or a year.
    """
    busy, totals = np.flatnonzero(counts), np.append(0, np.cumsum(counts))
    for rank in range(min(_STRAY_PERIODS, len(busy) - 1), -1, -1):
        first, before = busy[rank], totals[busy[rank]]
        silence = edges[first] - edges[busy[rank - 1] + 1 if rank else 0]
        nearest = min(np.searchsorted(totals, before + _NEAREST), len(counts))
        mean_gap = (edges[nearest] - edges[first]) / (totals[nearest] - before)
        long_enough = np.clip((edges[-1] - edges[first]) / 2, _SHORTEST_SILENCE, _ALWAYS_LONG)
        if (
            before <= _STRAY_SHARE * totals[-1]
            and totals[-1] - before >= _NEAREST / 2
            and silence >= max(long_enough, _SILENT_GAPS * mean_gap)
        ):
            return int(first)
    return 0


def without_bursts(counts: Array, lengths: Array, *, are_days: bool) -> Array:
    """Return the counts, with each that towers over its neighbours cut down to a busy one's.

    A busy period is the second highest within six periods on either side. For days it is the third
    highest within three weeks, as an import may take two.
    """
    reach, rank = (21, 3) if are_days else (6, 2)
    suspects = np.flatnonzero(counts >= _SMALLEST_BURST)
    if len(counts) < 2 * rank + 1 or not len(suspects):
        return counts
    # A long period holds more, but a short one is too noisy to scale up.
    sizes = np.maximum(lengths / np.median(lengths), 1)
    padded = np.pad(counts / sizes, reach, constant_values=-1)
    around = -np.sort(-sliding_window_view(padded, 2 * reach + 1)[suspects])
    busy = around[:, rank - 1]
    usual = around[np.arange(len(around)), np.sum(around >= 0, axis=1) // 2]
    limit = np.maximum(3 * busy, busy + 10 * (busy - usual + np.sqrt(busy) + 1))
    towers = counts[suspects] > limit * sizes[suspects]
    kept = counts.copy()
    kept[suspects[towers]] = ((busy + 1) * sizes[suspects])[towers]
    return kept
