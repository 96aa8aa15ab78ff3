"""The futures that a `LearnedForecaster` mixes, and how its coefficients set them.

With T the time so far, the rate a time s ahead is a level times (1 + 2 s / T)^(slope - 1). A luck z
moves both, so the failures in each future grow with the horizon, and so does every quantile.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax
from scipy.stats import t as student

from srgm._numerics.elementwise import expm1_ratio
from srgm._process.poisson import PoissonHazard, PoissonProcess, log_mass_of_gap
from srgm._process.process import Parameters
from srgm._typing import Array, Params, Values
from srgm.data._rows import Position

_LUCK = np.linspace(-3.6, 3.6, 29)
LOG_WEIGHTS = log_softmax(student.logpdf(_LUCK, 8))
# Within one future the level is gamma with this shape, which smooths the steps between them.
GAMMA_SHAPE = 30.0
_BEND = 0.5
_STEEPEST = 6.0
# Each part is a sum of coefficients times terms. The spreads are logs.
PARTS = (
    "level",
    "slope",
    "level_spread_up",
    "level_spread_down",
    "slope_spread_up",
    "slope_spread_down",
)
# The largest spreads. Unheld, the first would grow with quiet time, and the forecast with it.
_WIDEST = (np.log(1.2), 3.0, 3.0, 3.0)
_UP, _DOWN = np.maximum(_LUCK, 0), np.minimum(_LUCK, 0)


class Futures(NamedTuple):
    """Along a last axis. The level is the log of the present rate, in failures per time so far."""

    level: Array
    slope: Array
    # For each part, what a unit step in it adds to the level or to the slope.
    steps: list[Values]


def futures(parts: Sequence[Values], seen: Values, recent: Values) -> Futures:
    """`recent` is the input rate_last_8th, which the part "level" corrects."""
    level, slope, *spreads = (np.asarray(part)[..., None] for part in parts)
    lucks, held = [_UP, _DOWN] * 2, list(map(np.minimum, spreads, _WIDEST))
    moves = [np.exp(spread) * luck for spread, luck in zip(held, lucks, strict=True)]
    steps = [move * (own < most) for move, own, most in zip(moves, spreads, _WIDEST, strict=True)]
    level = level + np.asarray(np.log(seen) + recent)[..., None] + moves[0] + moves[1]
    return Futures(level, np.minimum(slope + moves[2] + moves[3], _STEEPEST), [1.0, 1.0, *steps])


def log_clock(ahead: Values) -> Values:
    return np.log1p(ahead / _BEND)


def log_growth(slope: Values, clock: Values) -> Values:
    """The log of the failures from now until `log_clock` reads `clock`, at a level of 1."""
    return np.log(_BEND * expm1_ratio(slope, np.minimum(clock, 80)))


# As a process, with time in units of T. It knows no past, so before T it has the present rate.


def _log_intensity(p: Params, at: Position, t: Values) -> Values:
    return (p["slope"] - 1) * log_clock(np.maximum(at.start + t - 1, 0))


def _log_mass(p: Params, start: Values, length: Values) -> Values:
    earlier, begins = np.clip(1 - start, 0, length), np.maximum(start - 1, 0)
    further = np.log1p((length - earlier) / (_BEND + begins))
    return np.logaddexp(
        np.log(earlier), p["slope"] * log_clock(begins) + log_growth(p["slope"], further)
    )


def _log_left(p: Params, time: Values) -> Values:
    return np.where(p["slope"] < 0, _log_mass(p, time, 1e300), np.inf)


def _cumulative(p: Params, at: Position, t: Values) -> Values:
    return np.exp(log_mass_of_gap(_log_mass, p, at, t))


def _no_closed_form(p: Params, at: Position, x: Values) -> None:
    return None


PROCESS = PoissonProcess(
    "LearnedForecaster",
    PoissonHazard(
        log_rate=_log_intensity,
        cumulative=_cumulative,
        scale=lambda p, number: p["scale"],
        closed_inverse=_no_closed_form,
        closed_wait=_no_closed_form,
        log_left=_log_left,
        uses_elapsed=True,
        is_memoryless=True,
        zero_gaps="kept",
        resolution=None,
        log_mass=_log_mass,
    ),
    Parameters((), ("scale",), {}, dict, lambda p: p["slope"] < 1, lambda p: [], {}),
)
