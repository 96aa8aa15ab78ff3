"""Predictions of a posterior with many nodes, for many rows."""

import tracemalloc

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import gammaln, logsumexp

from srgm import ChangePointJM, GeneralizedJM, InflectionSShaped
from srgm._distributions import mixtures
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.data import FailureCounts, FailureData
from srgm.inference import Bayes
from srgm.inference._bayesian import change_points
from tests.helpers import NLR

COUNTS = FailureCounts([9, 7, 8, 4, 5, 2, 3, 1, 2, 0, 1])


def no_change(n, n_faults):
    return np.random.default_rng(0).exponential(1 / (n_faults - np.arange(n)))


def test_merged_change_points_predict_as_the_sum_over_all_of_them():
    n, n_faults = 1200, np.array([1400, 1450, 1500])
    gaps, prior = no_change(n, 1450), stats.rv_discrete(values=(n_faults, [1 / 3] * 3))
    model = ChangePointJM(inference=Bayes(prior)).fit(FailureData(gaps))
    # Under the prior 1/phi, a side with m failures and the exposure E has a gamma(m, E) rate.
    left, last = n_faults[:, None] - np.arange(n), np.arange(2, n - 1)
    running = np.cumsum(left * gaps, axis=1)
    sides = (last, running[:, last - 1]), (n - last, running[:, -1:] - running[:, last - 1])
    log_mass = np.log(left).sum(axis=1, keepdims=True)
    log_mass = log_mass + sum(gammaln(m) - m * np.log(exposure) for m, exposure in sides)
    weights = np.exp(log_mass - logsumexp(log_mass))
    for number in (1, 3, 45, 600, 601, 1130, 1198, 1199, 1205):
        m, exposure = (np.where(number <= last, *pair) for pair in zip(*sides, strict=True))
        each = stats.lomax(m, scale=exposure / (n_faults[:, None] - number + 1))
        found = model.predict_distribution([[number]])
        for t in np.array([0.01, 1, 4]) / (1451 - number):
            assert found.pdf(t) == approx((weights * each.pdf(t)).sum(), rel=1e-6)
            assert found.sf(t) == approx((weights * each.sf(t)).sum(), rel=1e-6)


def test_merged_change_points_count_the_quiet_time(monkeypatch):
    model = ChangePointJM(inference="bayes").fit(FailureData(no_change(1200, 1201), 1.0))
    X = [[1201], [7], [1190], [500]]
    merged = model.predict_interval(X)
    monkeypatch.setattr(change_points, "_MANY", np.inf)
    assert not np.array_equal(merged, model.predict_interval(X))
    assert merged == approx(model.predict_interval(X), rel=1e-6)


def test_scoring_a_long_series_takes_little_memory():
    data = FailureData(no_change(3000, 3600))
    model = ChangePointJM(inference="bayes").fit(data)
    tracemalloc.start()
    try:
        model.score(data)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (GeneralizedJM(inference="bayes"), NLR),
        (GroupedJM(inference="bayes"), COUNTS),
        (GroupedNHPP(InflectionSShaped(), inference="bayes"), COUNTS),
    ],
    ids=["gaps", "binomial", "poisson"],
)
def test_rows_in_blocks_get_the_same_answers(model, data, monkeypatch):
    def answers():
        found, at = model.predict_distribution(data.X[:9]), np.array([[1.0], [3.0]])
        tails = [found.logpdf(at), found.cdf(at), found.sf(at), found.ppf(at / 4), found.isf(0.1)]
        return [*tails, found.mean(), found.var(), model.score_samples(data.X[:9], data.y[:9])]

    model.fit(data)
    at_once = answers()
    monkeypatch.setattr(mixtures, "_CELLS_AT_ONCE", 3000)
    for whole, in_blocks in zip(at_once, answers(), strict=True):
        assert in_blocks == approx(whole, rel=1e-9)


def test_long_periods_count_their_draws_as_nodes():
    model = GroupedJM(inference="bayes").fit(COUNTS)
    X = np.tile(COUNTS.X[-1] * [1, 30, 1], (70, 1))
    assert isinstance(found := model.predict_distribution(X), mixtures.CountsByRows)
    assert found.mean() == approx(model.predict(X[:1])[0])
