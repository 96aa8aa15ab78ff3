"""The futures that a `LearnedForecaster` mixes, and how its regression sets them.

With time s from now in the unit of a `Past`, each future is a Poisson process of rate
level * (1 + 2 s)^(slope - 1). Its expected number of failures by s is

    level * ((1 + 2 s)^slope - 1) / (2 slope).

A random effect z, with a Student t distribution of 8 degrees of freedom, shifts both the log level
and the slope. The futures are 29 equally spaced values of z, weighted by its density. The failures
in each future grow with the horizon, and so does every quantile.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax
from scipy.stats import t as student

from srgm._numerics.elementwise import expm1_ratio
from srgm._process.formulas import PoissonFormulas
from srgm._utils.typing import Array, Params, Values
from srgm.ensemble._outlook.cycles import Cycle

_EFFECTS = np.linspace(-3.6, 3.6, 29)
LOG_WEIGHTS = log_softmax(student.logpdf(_EFFECTS, 8))
# Within one future the level is gamma with this shape, which smooths the steps between them.
GAMMA_SHAPE = 30.0
_OFFSET = 0.5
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
_UP, _DOWN = np.maximum(_EFFECTS, 0), np.minimum(_EFFECTS, 0)


class Futures(NamedTuple):
    """Along a last axis. The level is the log of the present rate, in failures per unit."""

    level: Array
    slope: Array
    # For each part, what a unit step in it adds to the level or to the slope.
    steps: list[Values]


def futures(parts: Sequence[Values], base: Values) -> Futures:
    """Return the log level and the slope of each future, with the shape (..., 29).

    `parts` holds a linear predictor for each of PARTS, and `base` the log of the recent rate, each
    of shape (...). For the random effect z,

        log level = base + level + z exp(level spread),
        slope of the future = slope + z exp(slope spread),

    with the upward spreads where z > 0 and the downward ones where z < 0. The spreads and the
    resulting slope are capped.
    """
    level, slope, *spreads = (np.asarray(part)[..., None] for part in parts)
    effects, held = [_UP, _DOWN] * 2, list(map(np.minimum, spreads, _WIDEST))
    moves = [np.exp(spread) * effect for spread, effect in zip(held, effects, strict=True)]
    steps = [
        np.where(own < most, move, 0.0)
        for move, own, most in zip(moves, spreads, _WIDEST, strict=True)
    ]
    level = level + np.asarray(base)[..., None] + moves[0] + moves[1]
    return Futures(level, np.minimum(slope + moves[2] + moves[3], _STEEPEST), [1.0, 1.0, *steps])


def log_clock(ahead: Values) -> Array:
    return np.log1p(ahead / _OFFSET)


def log_growth(slope: Values, clock: Values) -> Values:
    """The log of the failures from now until `log_clock` reads `clock`, at a level of 1."""
    return np.log(_OFFSET * expm1_ratio(slope, np.minimum(clock, 80)))


def in_season(season: Cycle | None, start: Values, length: Values) -> Values:
    """The length of a span of time ahead, at the pace of an average month."""
    return length if season is None else season.exposure(start, length)


class FutureFormulas(PoissonFormulas):
    """A future as a Poisson process. Before `now`, the record's end, it has the present rate."""

    _is_memoryless = True

    def __init__(self, season: Cycle | None, now: float) -> None:
        self.season, self.now = season, now

    def _log_intensity(self, p: Params, time: Values) -> Values:
        ahead = np.maximum(time - self.now, 0)
        pace = 0.0 if self.season is None else np.log(self.season.weight(ahead))
        return pace + (p["slope"] - 1) * log_clock(in_season(self.season, 0.0, ahead))

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        """Return the log of the expected failures from `start` over `length`, at a level of 1."""
        earlier, ahead = np.clip(self.now - start, 0, length), np.maximum(start - self.now, 0)
        begins = in_season(self.season, 0.0, ahead)
        further = np.log1p(in_season(self.season, ahead, length - earlier) / (_OFFSET + begins))
        later = p["slope"] * log_clock(begins) + log_growth(p["slope"], further)
        return np.logaddexp(np.log(earlier), later)

    def _log_left(self, p: Params, time: Values) -> Values:
        return np.where(p["slope"] < 0, self._log_mass(p, time, 1e300), np.inf)

    def _named(self, p: Params) -> Params:
        return p

    def _grows(self, p: Params) -> Values:
        return p["slope"] < 1
