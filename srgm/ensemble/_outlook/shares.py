"""Forecast the groups of a record, such as its priorities, as shares of the total's forecast.

A group's share starts from its part of the latest failures. The more failures it has, the further
that moves towards what a forecast of the group alone implies. The share to come is beta distributed
around that mean, and independent of the total. So the groups' means add up to the total's.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtr, softmax

from srgm._distributions.count_mixtures import CountMixture, NegativeBinomialCounts
from srgm._numerics.elementwise import ieee
from srgm._utils.typing import Array
from srgm.data import FailureCounts
from srgm.data._calendar import calendar_of
from srgm.data._parts import Bins
from srgm.ensemble._outlook.futures import GAMMA_SHAPE, LOG_WEIGHTS
from srgm.ensemble._outlook.record import Burst

# The beta distribution is taken at the quantiles of these normal scores.
_SCORES = np.linspace(-3, 3, 11)
_SCORE_WEIGHTS = softmax(-(_SCORES**2) / 2)
_BLOCKS, _SMALLEST_BLOCK = 6, 30


class Constants(NamedTuple):
    """They were learned by the benchmark `groups`."""

    # With n failures in all, one that k more have followed has the weight
    # (1 + k / (memory * n^0.6))^-3.
    memory: float = 6.7
    # Failures come in clusters, so each is worth this much of an independent one.
    worth: float = 0.64
    # Added to every group, so that none is ruled out.
    prior: float = 0.53
    # A share p drifts, with a variance of about (drift / m^steadying + repeat * d) (p (1 - p))^2.
    # Here m is the number of failures to expect in all, and d is the record's own `past_drift`.
    drift: float = 0.48
    steadying: float = 0.21
    repeat: float = 1.1
    # The weight of a group's own forecast is own * n / (n + half_at), for its n failures.
    own: float = 0.72
    half_at: float = 16.0


class Forecasts(NamedTuple):
    """What `LearnedForecaster` expects in one horizon."""

    # Shape (futures,): the log of the total's mean in each future.
    total: Array
    # Shape (groups,): the mean of that log for each group alone; nan if it has too few failures.
    alone: Array


def burst_weights(bins: Bins, bursts: tuple[Burst, ...]) -> Array:
    """Return how much a failure in each bin counts. In a bulk import that is less than 1."""
    weights = np.ones(len(bins.times))
    if bursts and (calendar := calendar_of(bins.data)) and calendar.start is not None:
        # A period belongs to the moment before its end, and a failure at midnight to the new day.
        nudge = -1e-6 if isinstance(bins.data, FailureCounts) else 1e-6
        days = calendar.start + bins.times * calendar.days_per_unit + nudge
        for burst in bursts:
            within = (days >= burst.day) & (days < burst.day + burst.length)
            weights[within] = burst.counted_as / burst.failures
    return weights


def recent_counts(total: Array, groups: Array, weights: Array, constants: Constants) -> Array:
    """Return each group's recent failures, and last the total's, as independent observations.

    `total` and `weights` have the shape (bins,), and `groups` the shape (groups, bins).
    """
    kept = total * weights
    later = kept.sum() - np.cumsum(kept) + kept / 2
    weights = weights * (1 + later / (constants.memory * kept.sum() ** 0.6)) ** -3.0
    # Kish's effective sample size, over the sum of the weights.
    scale = (total @ weights) / (total @ weights**2)
    return constants.worth * scale * np.append(groups @ weights, total @ weights)


@ieee
def past_drift(total: Array, groups: Array, weights: Array, expected: float) -> float:
    """Return how much the shares have changed beyond chance, in units of (p (1 - p))^2.

    It compares neighbours among the last blocks of about `expected` failures each.
    """
    kept = np.append(0, np.cumsum(total * weights))
    size = min(max(expected, _SMALLEST_BLOCK), kept[-1] / _BLOCKS)
    edges = kept[-1] - size * np.arange(_BLOCKS + 1)
    own = np.array([np.interp(edges, kept, np.append(0, np.cumsum(g * weights))) for g in groups])
    shares = -np.diff(own) / size
    spread = shares.mean(axis=1) * (1 - shares.mean(axis=1))
    excess = np.mean(np.diff(shares) ** 2, axis=1) / 2 - spread / size
    return float(np.clip(np.nan_to_num(excess.sum() / (spread @ spread)), 0, 4))


@ieee
def counts_to_come(
    recent: Array, sizes: Array, changed: float, ahead: Forecasts, constants: Constants
) -> CountMixture:
    """Return the distribution of each group's failures, a mixture of negative binomials.

    `recent` comes from `recent_counts` and `changed` from `past_drift`. `sizes` holds the groups'
    failures so far.

    A group's share has a beta distribution with the mean p that the module describes, and with

        1 / (alpha + beta) = 1 / n + v p (1 - p).

    Here n is the sum of the groups' recent counts with their priors, and v is the factor of the
    drift's variance in `Constants`. The mixture has a component for each of 11 quantiles of the
    share and each future, whose mean is that share of the future's.
    """
    counts, log_expected = recent[:-1] + constants.prior, np.exp(LOG_WEIGHTS) @ ahead.total
    # Above 1 if some failures are in several groups.
    overlap = recent[:-1].sum() / recent[-1]
    log_shares = np.log(overlap * counts / counts.sum())
    own = constants.own * sizes / (sizes + constants.half_at)
    log_shares += own * np.nan_to_num(ahead.alone - log_expected - log_shares)
    shares = np.minimum(overlap * softmax(log_shares), 1 - 1e-12)[:, None]
    drift = (
        constants.drift / np.exp(constants.steadying * log_expected) + constants.repeat * changed
    )
    precision = 1 / (1 / counts.sum() + drift * shares * (1 - shares))
    nodes = betaincinv(precision * shares, precision * (1 - shares), ndtr(_SCORES))
    nodes = np.maximum(nodes, 1e-300)
    nodes *= shares / (nodes @ _SCORE_WEIGHTS)[:, None]
    log_means = np.log(nodes)[:, :, None] + ahead.total
    each = NegativeBinomialCounts(
        GAMMA_SHAPE, log_means.reshape(len(sizes), -1) - np.log(GAMMA_SHAPE)
    )
    return CountMixture([(np.outer(_SCORE_WEIGHTS, np.exp(LOG_WEIGHTS)).ravel(), each)])
