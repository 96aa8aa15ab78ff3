"""The hazard H = -log(1 - mu) that a fault meets in a period: link(mu) = link(baseline) + b x."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, ndtri_exp

from srgm._utils.typing import Array, Values
from srgm.data._periods import Periods
from srgm.data._rows import Period

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_TINY, _HUGE = 1e-200, 1e4
# Stands for infinitely many faults. N times the hazard is then its limit, to all digits.
MOST_FAULTS = 1e30


class Link(NamedTuple):
    of_hazard: Callable[[Array], Array]
    hazard: Callable[[Array], Array]
    # Of the hazard, given the linear predictor and the hazard.
    slope: Callable[[Array, Array], Array]


LINKS = {
    "cloglog": Link(np.log, np.exp, lambda eta, H: H),
    "logit": Link(
        lambda H: H + np.log(-np.expm1(-H)),
        lambda eta: np.logaddexp(0, eta),
        lambda eta, H: expit(eta),
    ),
    "probit": Link(
        lambda H: -ndtri_exp(-H),
        lambda eta: -log_ndtr(-eta),
        lambda eta, H: np.exp(H - eta * eta / 2 - _LOG_ROOT_2PI),
    ),
}


class Baseline(NamedTuple):
    """Its level is the log of a rate that grows with b."""

    # The hazard in each period, and its slope in the level.
    hazard: Callable[[Array, Values, Values], tuple[Array, Array]]
    # What the hazards are proportional to as they go to 0.
    shape: Callable[[Values, Values], Values]
    b: Callable[[Array], Array]


def _proportional(
    shape: Callable[[Values, Values], Values], b: Callable[[Array], Array]
) -> Baseline:
    """Return a baseline whose hazard is exp(level) times `shape(start, length)`."""

    def hazard(level: Array, start: Values, length: Values) -> tuple[Array, Array]:
        return (H := np.exp(level) * shape(start, length)), H

    return Baseline(hazard, shape, b)


def _negative_binomial_shape(start: Values, length: Values) -> Values:
    return length * (2 * start + length + 1) / 2


def _negative_binomial(level: Array, start: Values, length: Values) -> tuple[Array, Array]:
    """Return the hazard in each period, and its derivative in the level.

    A fault outlasts t with probability (1 - b)^t (1 + b t), where b / (1 - b) = e^(level/2).
    """
    b, end = expit(level / 2), start + length
    H = length * np.logaddexp(0, level / 2) - np.log1p(b * length / (1 + b * start))
    slope = b * length / 2 * (1 - (1 - b) / ((1 + b * start) * (1 + b * end)))
    # The two terms of each cancel for a small b.
    small, limit = b * (1 + end) < 1e-7, b * b * _negative_binomial_shape(start, length)
    return np.where(small, limit, H), np.where(small, limit, slope)


BASELINES = {
    "geometric": _proportional(lambda start, length: length, lambda a: -np.expm1(-np.exp(a))),
    "negative_binomial": Baseline(
        _negative_binomial, _negative_binomial_shape, lambda a: expit(a / 2)
    ),
    "weibull": _proportional(
        lambda start, length: length * (2 * start + length), lambda a: np.exp(-np.exp(a))
    ),
}


class Regression:
    """The hazard in any period, from N and the weights: a level, and one for each covariate.

    The baseline's level is the first weight less log N, so that the weights hardly move with N and
    stay finite in the limit. Times are in units of the usual period, and covariates of unit size.
    """

    def __init__(self, link: str, baseline: str, rows: Periods, names: list[str] | None) -> None:
        self.link, self.baseline = LINKS[link], BASELINES[baseline]
        self.training = np.asarray(rows.covariates)
        self.given_names, self.period = names, float(np.median(rows.gap))
        self.names = names or [f"x{index}" for index in range(self.training.shape[1])]
        self.sizes = np.where((sizes := self.training.std(axis=0)) > 0, sizes, 1.0)
        # Under these settings a shift of a covariate moves only b, so it cannot spoil the search.
        can_shift = link == "cloglog" and baseline != "negative_binomial"
        self.centres = self.training.mean(axis=0) if can_shift else np.zeros(len(self.names))
        # The baseline's level at covariates of 0 is this times the weights, less log N.
        self.to_level = np.append(1, -self.centres / self.sizes)

    def standardised(self, at: Period) -> Period:
        assert at.covariates is not None
        covariates = (at.covariates - self.centres) / self.sizes
        return Period(at.start / self.period, at.length / self.period, at.before, covariates)

    def hazards(self, n_faults: Array, weights: Array, at: Period) -> tuple[Array, Array]:
        """Return one fault's hazard in each standardised period, and its gradient in the weights.

        `n_faults` has the shape (..., 1), `weights` (..., weights) and the gradient (..., periods,
        weights). With infinitely many faults, every link gives a log-linear mean count.
        """
        covariates, level = np.asarray(at.covariates), weights[..., :1] - np.log(n_faults)
        base, base_slope = self.baseline.hazard(level, at.start, at.length)
        base, effect = base.clip(_TINY, _HUGE), weights[..., 1:] @ covariates.T
        found = _linked(self.link, base, effect)
        if self.link is not LINKS["cloglog"] and np.any(is_limit := n_faults >= MOST_FAULTS):
            found = np.where(is_limit, _linked(LINKS["cloglog"], base, effect), found)
        hazard, slope, slope_at_base = found
        gradient = np.empty((*hazard.shape, weights.shape[-1]))
        gradient[..., 0] = slope * base_slope / slope_at_base
        gradient[..., 1:] = slope[..., None] * covariates
        return hazard, gradient


def _linked(link: Link, base: Array, effect: Array) -> Sequence[Array] | Array:
    """Return the hazard, and its slope in the linear predictor there and at the baseline."""
    at_base = link.of_hazard(base)
    hazard = link.hazard(at_base + effect).clip(_TINY, _HUGE)
    return hazard, np.fmin(link.slope(at_base + effect, hazard), _HUGE), link.slope(at_base, base)
