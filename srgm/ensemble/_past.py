"""Describe a test so far by a few numbers that do not depend on the time unit."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from srgm._typing import Array, Values
from srgm.data._container import SLACK
from srgm.data._periods import Periods
from srgm.data._rows import Rows
from srgm.data._ties import untied

_FINE = 256
_MIDDLES = (np.arange(_FINE) + 0.5) / _FINE
# The size, in log failures, around which the inputs that involve it are centred.
_TYPICAL = 4.5


class Past(NamedTuple):
    seen: float
    end: float
    # The periods that the record can tell apart; infinite for exact times.
    periods: float
    inputs: dict[str, float]
    laplace: float


def describe(rows: Rows) -> Past:
    found_by, periods = _curve(rows)
    seen, _, end = rows.state

    def counts(bins: float) -> Array:
        return np.diff(found_by(np.linspace(0, end, int(bins) + 1)[1:]), prepend=0)

    def recent(share: float) -> float:
        """The log of the rate, weighted toward about this last share of the time, over its mean."""
        weights = np.exp((_MIDDLES - 1) / share)
        return np.log((0.5 + fine @ weights) / (0.5 + seen * weights.mean()))

    fine, sixteenths = counts(_FINE), counts(16)
    # A difference of neighbours leaves the trend out, and its square has twice their variance.
    rough = counts(max(min(periods, 16), 2))
    excess = max(np.mean(np.diff(rough) ** 2) / 2 - rough.mean(), 0) / np.mean(rough**2)
    # This root gives a Poisson count a variance of 1.
    roots = 2 * np.sqrt(counts(max(min(periods, 64), 2)) + 0.375)
    smoothed, size = np.convolve(sixteenths, [1, 2, 1], "same"), np.log(seen) - _TYPICAL
    inputs = {
        "size": size,
        **{
            f"rate_last_{part}": recent(1 / int(part[:-2]))
            for part in ("64th", "32nd", "16th", "8th")
        },
        "rate_last_half": recent(1 / 2),
        "usual_late_rate": np.mean(np.log((0.5 + sixteenths[8:]) / (0.5 + seen / 16))),
        "crow_exponent": -np.log(-(fine @ np.log(_MIDDLES)) / seen),
        "dispersion": np.log(0.5 + np.mean(np.diff(roots) ** 2) / 2),
        "burstiness": np.log(0.1 + excess),
        "peak": np.log(smoothed.max() / smoothed.mean()),
    }
    laplace = float(fine @ (_MIDDLES - 0.5) * np.sqrt(12 / seen))
    return Past(float(seen), float(end), periods, {k: float(v) for k, v in inputs.items()}, laplace)


def _curve(rows: Rows) -> tuple[Callable[[Array], Array], float]:
    """The failures found by any time, and how many periods the record has."""
    if isinstance(rows, Periods):
        times = np.concatenate([[0], rows.start, rows.start + rows.gap])
        totals = np.concatenate([[0], rows.before, rows.before + rows.counts])
        order = np.argsort(times, kind="stable")
        totals = np.maximum.accumulate(totals[order])
        return lambda t: np.interp(t, times[order], totals), float(rows.size)
    clock, spread = rows.clock(), untied(rows, None).failures()
    times = spread.start + spread.gap
    periods = float(rows.state.end / clock.step * SLACK) if clock.coarse else np.inf
    return lambda t: np.searchsorted(times, t * (1 + 1e-9), side="right"), periods


def term(name: str, inputs: Mapping[str, Values]) -> Values:
    """An input, a product of inputs such as "size * size", or "1"."""
    return math.prod(inputs[factor] for factor in name.split(" * ") if factor != "1")
