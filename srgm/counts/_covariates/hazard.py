"""The hazard H = -log(1 - mu) that a fault meets in a period: link(mu) = link(baseline) + b x."""

from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, ndtri_exp

from srgm._utils.typing import Array, Values
from srgm.data._periods import Periods
from srgm.data._rows import Period

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_TINY, _HUGE = 1e-200, 1e4
_STRETCH_FROM = 50.0
# Stands for infinitely many faults. N times the hazard is then its limit, to all digits.
MOST_FAULTS = 1e30


class Link(NamedTuple):
    """A link between the hazard H and the linear predictor eta."""

    of_hazard: Callable[[Array], Array]
    hazard: Callable[[Array], Array]
    # H' and H'' / H', given eta and H.
    derivatives: Callable[[Array, Array], tuple[Array, Array]]


def _logit_derivatives(eta: Array, hazard: Array) -> tuple[Array, Array]:
    return (chance := expit(eta)), 1 - chance


def _probit_derivatives(eta: Array, hazard: Array) -> tuple[Array, Array]:
    slope = np.fmin(np.exp(hazard - eta * eta / 2 - _LOG_ROOT_2PI), _HUGE)
    return slope, abs(slope - eta)


LINKS = {
    "cloglog": Link(np.log, np.exp, lambda eta, H: (H, np.ones_like(H))),
    "logit": Link(
        lambda H: H + np.log(-np.expm1(-H)), lambda eta: np.logaddexp(0, eta), _logit_derivatives
    ),
    "probit": Link(lambda H: -ndtri_exp(-H), lambda eta: -log_ndtr(-eta), _probit_derivatives),
}


class Hazards(NamedTuple):
    """One fault's hazard H in each period, and its derivatives, as (..., periods)."""

    value: Array
    # H' and H'' / H', in the linear predictor.
    slope: Array
    curvature: Array
    # The first and the second derivative of the linear predictor in the baseline's level.
    level_slope: Array
    level_curvature: Array

    def design(self, covariates: Array) -> Array:
        """Return the linear predictor's gradient in the weights, as (..., periods, weights)."""
        design = np.empty((*self.value.shape, covariates.shape[-1] + 1))
        design[..., 0], design[..., 1:] = self.level_slope, covariates
        return design


class Baseline(NamedTuple):
    """Its level is the log of a rate that grows with b."""

    # The hazard in each period, and its first two derivatives in the level.
    hazard: Callable[[Array, Values, Values], tuple[Array, Array, Array]]
    # What the hazards are proportional to as they go to 0.
    shape: Callable[[Values, Values], Values]
    b: Callable[[Array], Array]


def _proportional(
    shape: Callable[[Values, Values], Values], b: Callable[[Array], Array]
) -> Baseline:
    """Return a baseline whose hazard is exp(level) times `shape(start, length)`."""

    def hazard(level: Array, start: Values, length: Values) -> tuple[Array, Array, Array]:
        return (H := np.exp(level) * shape(start, length)), H, H

    return Baseline(hazard, shape, b)


def _negative_binomial_shape(start: Values, length: Values) -> Values:
    return length * (2 * start + length + 1) / 2


def _negative_binomial(level: Array, start: Values, length: Values) -> tuple[Array, Array, Array]:
    """Return the hazard in each period, and its first two derivatives in the level.

    A fault outlasts t with probability (1 - b)^t (1 + b t), where b / (1 - b) = e^(level/2). As b
    nears 1 the hazard is only linear in that level, which would run off to thousands. So the level
    is stretched where b is 1 to ten digits, which makes the hazard log-linear in it again.
    """
    stretch = np.exp(np.minimum(level - _STRETCH_FROM, 50))
    b, end = expit(log_odds := (level + stretch) / 2), start + length
    H = length * np.logaddexp(0, log_odds) - np.log1p(b * length / (1 + b * start))
    at_start, at_end = 1 + b * start, 1 + b * end
    ratio = (1 - b) / (at_start * at_end)
    slope = b * length / 2 * (1 - ratio)
    fall = 1 + (1 - b) * (start / at_start + end / at_end)
    second = slope * (1 - b) / 2 + b * b * length / 4 * ratio * fall
    slope, second = slope * (1 + stretch), second * (1 + stretch) ** 2 + slope * stretch
    # The two terms of each cancel for a small b.
    small, limit = b * (1 + end) < 1e-7, b * b * _negative_binomial_shape(start, length)
    return np.where(small, limit, H), np.where(small, limit, slope), second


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
    stay finite in the limit. Times are in units of the usual period. The other weights belong to
    uncorrelated combinations of the covariates with variance 1, so they are of moderate size even
    where two covariates are nearly collinear.
    """

    def __init__(self, link: str, baseline: str, rows: Periods, names: list[str] | None) -> None:
        self.link, self.baseline = LINKS[link], BASELINES[baseline]
        # Under the other links the distance from the no-growth limit falls as 1 / N.
        self.nears_limit_slowly = link == "probit"
        self.training = np.asarray(rows.covariates)
        self.given_names, self.period = names, float(median(rows.gap.tolist()))
        self.names = names or [f"x{index}" for index in range(self.training.shape[1])]
        self.means, self.deviations = self.training.mean(axis=0), self.training.std(axis=0)
        # The covariates' coefficients are this matrix times the weights after the first.
        self.to_coef = _whitening(self.training - self.means, self.deviations)
        # Under these settings a shift of a covariate moves only b, so it cannot spoil the search.
        self.can_shift = link == "cloglog" and baseline != "negative_binomial"
        self.centres = self.means if self.can_shift else np.zeros(len(self.names))

    @property
    def to_level(self) -> Array:
        """The baseline's level at covariates of 0 is this times the weights, less log N."""
        return np.append(1, -self.centres @ self.to_coef)

    def standardised(self, at: Period) -> Period:
        assert at.covariates is not None
        covariates = (at.covariates - self.centres) @ self.to_coef
        return Period(at.start / self.period, at.length / self.period, at.before, covariates)

    def hazards(self, n_faults: Array, weights: Array, at: Period) -> Hazards:
        """Return one fault's hazard in each standardised period.

        `n_faults` has the shape (..., 1), and `weights` (..., weights). With infinitely many
        faults, every link gives a log-linear mean count.
        """
        covariates, level = np.asarray(at.covariates), weights[..., :1] - np.log(n_faults)
        baseline = self.baseline.hazard(level, at.start, at.length)
        effect = weights[..., 1:] @ covariates.T
        found = _linked(self.link, baseline, effect)
        if self.can_shift or not (is_limit := n_faults >= MOST_FAULTS).any():
            return found
        # A large effect could lift the baseline out of the range where it is log-linear.
        limit = _bounded(np.exp(level + effect) * self.baseline.shape(at.start, at.length))
        log_linear: list[Values] = [limit, limit, 1.0, 1.0, 0.0]
        for part, at_limit in zip(found, log_linear, strict=True):
            np.copyto(part, at_limit, where=is_limit)
        return found


def _whitening(centred: Array, deviations: Array) -> Array:
    """Return a square W such that centred @ W has uncorrelated columns of variance 1.

    A combination that is constant is left at its size.
    """
    sizes = np.where(deviations > 0, deviations, 1.0)
    # With the rows of zeros there is a direction for each covariate, however few the periods.
    padded = np.concatenate([centred / sizes / np.sqrt(len(centred)), np.zeros((len(sizes),) * 2)])
    _, spreads, directions = np.linalg.svd(padded, full_matrices=False)
    return np.asarray(directions.T / np.where(spreads > 1e-10, spreads, 1.0) / sizes[:, None])


def _bounded(hazard: Array) -> Array:
    return np.minimum(np.maximum(hazard, _TINY), _HUGE)


def _linked(link: Link, baseline: tuple[Array, Array, Array], effect: Array) -> Hazards:
    """Return the hazards, from the baseline's with their derivatives, and from coef . x."""
    base, base_slope, base_second = baseline
    at_base = link.of_hazard(base := _bounded(base))
    hazard = _bounded(link.hazard(eta := at_base + effect))
    slope_at_base, curvature_at_base = link.derivatives(at_base, base)
    level_slope = base_slope / slope_at_base
    level_curvature = base_second / slope_at_base - curvature_at_base * level_slope**2
    return Hazards(hazard, *link.derivatives(eta, hazard), level_slope, level_curvature)
