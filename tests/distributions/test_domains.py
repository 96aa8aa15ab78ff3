"""Values outside a distribution's domain, and the parts that mixtures are made of."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srgm import ConstantRate, metrics
from srgm._distributions import crps
from srgm._distributions.count_mixtures import KnownCounts
from srgm._distributions.mixtures import Mixture
from srgm.data import FailureData
from srgm.stats import zeta_distribution

MODEL = ConstantRate.from_params(rate=2)
GAPS, COUNT = MODEL.predict_distribution([[1], [2], [3]]), MODEL.failures_distribution(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GAPS.cdf(np.nan), "A time is missing"),
        (lambda: COUNT.pmf(np.nan), "A count is missing"),
        (lambda: GAPS.ppf(95), "Probabilities must lie between 0 and 1"),
        (lambda: GAPS.rvs(10), r"size must end with the number of rows, as in \(1000, 3\)"),
        (lambda: zeta_distribution(5, 4), "n_faults must be at least n = 5"),
        (lambda: zeta_distribution(5, 9).cdf(np.nan), "A value of zeta is missing"),
        (lambda: metrics.crps([], stats.norm()), "There is no observed value to score"),
        (lambda: metrics.crps([1], [1.5]), "distribution needs a ppf"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_crps_does_not_sum_over_countless_counts(monkeypatch):
    monkeypatch.setattr(crps, "_MOST_COUNTS", 1000)
    with pytest.raises(ValueError, match="spread too widely for a CRPS"):
        metrics.crps([5], stats.geom(1e-4))


def test_a_known_count_has_a_step_for_its_cdf():
    assert KnownCounts(np.array([2.0])).cdf([1, 2, 3]).tolist() == [0, 1, 1]


def test_a_gap_on_a_clock_can_be_mixed():
    gap = ConstantRate().fit(FailureData([1, 3])).predict_distribution([[3]])
    mixture = Mixture([(np.log([0.5]), gap)] * 2, stacked=False)
    assert mixture.ppf(0.3) == approx(stats.expon(scale=2).ppf(0.3))
