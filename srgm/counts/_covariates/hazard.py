"""The hazard H = -log(1 - mu) that a fault meets in a period: link(mu) = link(baseline) + b x."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, ndtri_exp

from srgm._utils.typing import Array, Values

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_TINY, _HUGE = 1e-200, 1e4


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


class Design(NamedTuple):
    """Periods, in units of the usual one, with covariates of unit size."""

    start: Array
    length: Array
    covariates: Array


class Baseline(NamedTuple):
    """Its level is the log of a rate that grows with b."""

    # The hazard in each period, and its slope in the level.
    hazard: Callable[[Array, Array, Array], tuple[Array, Array]]
    # What the hazards are proportional to as they go to 0.
    shape: Callable[[Array, Array], Array]
    b: Callable[[Values], Values]


def _proportional(
    shape: Callable[[Array, Array], Array], b: Callable[[Values], Values]
) -> Baseline:
    def hazard(level: Array, start: Array, length: Array) -> tuple[Array, Array]:
        return (H := np.exp(level) * shape(start, length)), H

    return Baseline(hazard, shape, b)


def _negative_binomial_shape(start: Array, length: Array) -> Array:
    return length * (2 * start + length + 1) / 2


def _negative_binomial(level: Array, start: Array, length: Array) -> tuple[Array, Array]:
    """A fault outlasts t with probability (1 - b)^t (1 + b t); b / (1 - b) = e^(level/2)."""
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


class Hazards(NamedTuple):
    link: Link
    baseline: Baseline
    largest: float = _HUGE

    def __call__(self, weights: Array, design: Design) -> tuple[Array, Array]:
        """Each period's hazard, and its gradient in the level and the coefficients."""
        link = self.link
        base, base_slope = self.baseline.hazard(weights[..., :1], design.start, design.length)
        base = base.clip(_TINY, self.largest)
        base_eta = link.of_hazard(base)
        eta = base_eta + weights[..., 1:] @ design.covariates.T
        H = link.hazard(eta).clip(_TINY, self.largest)
        slope = np.fmin(link.slope(eta, H), self.largest)
        gradient = np.empty((*H.shape, weights.shape[-1]))
        gradient[..., 0] = slope * base_slope / link.slope(base_eta, base)
        gradient[..., 1:] = slope[..., None] * design.covariates
        return H, gradient

    def limit(self) -> "Hazards":
        """With infinitely many faults, every link gives a log-linear mean count."""
        return Hazards(LINKS["cloglog"], _proportional(self.baseline.shape, self.baseline.b), 1e150)
