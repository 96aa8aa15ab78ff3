"""Maximise a likelihood of counts over the faults left and the weights of the hazard.

For given faults left the weights come from Fisher scoring, on a whole grid at once. A statsmodels
GLM takes as long for one point as this does for the grid, and has only the geometric baseline.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, xlogy

from srgm._utils.typing import Array
from srgm.counts._covariates.hazard import Design, Hazards

# Logs of the faults left, as a share of those found. An expected number can be far below one.
SHARES = np.array([-18, -12, -8, -6, -4.5, -3, -2, -1, 0, 1, 2, 3.5, 5, 7, 10, 14.0])
EXPECTED_SHARES = np.append([-300, -150, -70, -35], SHARES)
_MOST_STEPS = 200


class Local(NamedTuple):
    """A log likelihood, with its gradient and expected information in the weights."""

    value: Array
    gradient: Array
    information: Array


class Counts(NamedTuple):
    design: Design
    found: Array
    # The failures that came after each period.
    later: Array
    seen: float


# From the faults left, each period's hazard and that hazard's gradient.
Terms = Callable[[Counts, Array, Array, Array], Local]


def local(values: Array, pulls: Array, weights: Array, gradient: Array) -> Local:
    """Sum over periods, given each one's slope and information in what `gradient` is of."""
    return Local(
        values.sum(axis=-1),
        (pulls[..., None, :] @ gradient)[..., 0, :],
        np.swapaxes(gradient * weights[..., None], -1, -2) @ gradient,
    )


def poisson(found: Array, mean: Array, log_gradient: Array) -> Local:
    values = xlogy(found, mean) - mean - gammaln(found + 1)
    return local(values, found - mean, mean, log_gradient)


def _climb(
    evaluate: Callable[[Array], Local], weights: Array, tolerance: float
) -> tuple[Array, Local]:
    here, damping = evaluate(weights), np.ones(len(weights))
    identity = np.eye(weights.shape[-1])
    for _ in range(_MOST_STEPS):
        information = np.nan_to_num(here.information) * (1 + 1e-12 * identity) + 1e-12 * identity
        step = np.linalg.solve(information, np.nan_to_num(here.gradient)[..., None])[..., 0]
        if not ((step * here.gradient).sum(axis=-1) * damping > tolerance).any():
            break
        step *= (damping / np.maximum(abs(step).max(axis=-1) / 5, 1))[:, None]
        there = evaluate(weights + step)
        better = there.value > here.value
        weights = np.where(better[:, None], weights + step, weights)
        here = Local(
            *(np.where(better, new.T, old.T).T for new, old in zip(there, here, strict=True))
        )
        damping = np.where(better, np.minimum(3 * damping, 1), damping / 4)
    return weights, here


class Point(NamedTuple):
    # The log of the faults left over those found; inf at the limit.
    share: float
    weights: Array
    value: float
    information: Array


@dataclass(eq=False)
class Profile:
    """The log likelihood at the best weights, as a function of the faults left."""

    counts: Counts
    hazards: Hazards
    terms: Terms
    shares: Array

    def _start(self, hazard: Array) -> Array:
        """Weights with no effect of any covariate, and about this total hazard."""
        design = self.counts.design
        level = np.log(hazard / self.hazards.baseline.shape(design.start, design.length).sum())
        return np.column_stack([level, np.zeros((len(level), design.covariates.shape[1]))])

    def _at(self, shares: Array, start: Array, tolerance: float = 1e-11) -> list[Point]:
        counts, left = self.counts, self.counts.seen * np.exp(shares)[:, None]
        weights, best = _climb(
            lambda w: self.terms(counts, left, *self.hazards(w, counts.design)), start, tolerance
        )
        return list(map(Point, shares, weights, np.fmax(best.value, -1e300), best.information))

    @cached_property
    def grid(self) -> list[Point]:
        return self._at(self.shares, self._start(np.logaddexp(0, -self.shares)), 1e-4)

    def at(self, share: float) -> Point:
        near = min(self.grid, key=lambda point: abs(point.share - share))
        return self._at(np.array([share]), near.weights[None])[0]

    @cached_property
    def limit(self) -> Point:
        counts, hazards = self.counts, self.hazards.limit()

        def evaluate(weights: Array) -> Local:
            mean, gradient = hazards(weights, counts.design)
            return poisson(counts.found, mean, gradient / mean[..., None])

        weights, best = _climb(evaluate, self._start(counts.found.sum(keepdims=True)), 1e-11)
        return Point(np.inf, weights[0], best.value[0], best.information[0])

    @cached_property
    def best(self) -> Point:
        points = self.grid
        # Each round spreads new points between the neighbours of the best so far.
        for tolerance in (1e-7, 1e-10, 1e-12):
            top = int(np.argmax([point.value for point in points]))
            near = points[max(top - 1, 0) : top + 2]
            shares = np.linspace(near[0].share, near[-1].share, 17)
            known = np.transpose([point.weights for point in near])
            start = [np.interp(shares, [point.share for point in near], each) for each in known]
            points = self._at(shares, np.transpose(start), tolerance)
        top = int(np.argmax(values := [point.value for point in points]))
        best = points[top]
        if 0 < top < len(points) - 1 and (bend := np.diff(values[top - 1 : top + 2], 2)[0]) < 0:
            shift = (values[top - 1] - values[top + 1]) / (2 * bend) * (shares[1] - shares[0])
            best = self._at(np.array([best.share + shift]), best.weights[None])[0]
        return self.limit if self.limit.value > best.value - 1e-7 else best

    @property
    def is_at_floor(self) -> bool:
        return bool(self.best.share < self.shares[1])

    def bound(self, z: float) -> float:
        """The share at which the likelihood ratio reaches z; above the estimate if z > 0."""
        floor, best = self.best.value - z * z / 2, self.best
        if z > 0 and self.limit.value >= floor:
            return np.inf
        inside = [point.share for point in self.grid if point.value >= floor]
        inner = (max if z > 0 else min)([*inside, min(best.share, self.shares[-1])])
        outside = (
            self.shares[inner < self.shares] if z > 0 else self.shares[inner > self.shares][::-1]
        )
        for outer in outside:
            if self.at(outer).value < floor <= self.at(inner).value:
                return float(brentq(lambda s: self.at(s).value - floor, inner, outer, xtol=1e-9))
            inner = outer if self.at(outer).value >= floor else inner
        return np.inf if z > 0 else inner if inner == self.shares[-1] else -np.inf

    @cached_property
    def covariance(self) -> Array:
        """Of the weights: that for known faults, and what the doubt about the faults adds."""
        best, step = self.best, 0.05
        size = len(best.weights)
        known = np.linalg.inv(best.information + 1e-14 * np.eye(size))
        if best.share == np.inf or self.is_at_floor:
            return known
        low, high = self._at(best.share + np.array([-step, step]), np.stack([best.weights] * 2))
        bend, drift = 2 * best.value - low.value - high.value, (high.weights - low.weights) / 2
        return np.asarray(known + np.outer(drift, drift) / max(bend, 1e-12))
