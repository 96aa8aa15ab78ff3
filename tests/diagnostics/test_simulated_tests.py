"""Bootstrap tests whose simulated data end at a time, or are too few to fit."""

import numpy as np
from pytest import approx
from scipy import stats

from srgm import ConstantRate, FailureData, RecentFailures
from srgm.diagnostics import change_point_test, goodness_of_fit, serial_correlation


def test_a_long_series_is_judged_by_the_chi_square_of_ljung_and_box():
    gaps = np.random.default_rng(0).exponential(size=1001)
    u = -np.expm1(-gaps / gaps.mean())
    u -= u.mean()
    statistic = 1001 * 1003 * (u[1:] @ u[:-1] / (u @ u)) ** 2 / 1000
    result = serial_correlation(ConstantRate(), FailureData(gaps), lags=1)
    assert tuple(result) == approx((statistic, stats.chi2(1).sf(statistic)))


def test_an_ensemble_is_simulated_for_as_long_as_the_test_ran(monkeypatch):
    sample, simulated = RecentFailures.sample, []

    def recorded(self, **options):
        simulated.append(sample(self, **options))
        return simulated[-1]

    monkeypatch.setattr(RecentFailures, "sample", recorded)
    model, data = RecentFailures(ConstantRate()), FailureData([1, 2, 3], 4)
    pvalue = goodness_of_fit(model, data, n_resamples=24, random_state=0).pvalue
    assert [test.duration for test in simulated] == approx([10] * 24)
    # Those with under two failures cannot be fitted, and take no part in the p-value.
    usable = sum(len(test) > 1 for test in simulated)
    assert usable < 24
    assert pvalue * (usable + 1) == approx(round(pvalue * (usable + 1)))


def test_no_usable_resample_is_no_evidence():
    # With these seeds, the one simulated test has under two failures.
    fit = goodness_of_fit(ConstantRate(), FailureData([1, 2], 3), n_resamples=1, random_state=1)
    change = change_point_test(FailureData([4, 3, 2, 1], 0.5), n_resamples=1, random_state=1)
    assert fit.pvalue == change.pvalue == 1
