"""Our distributions beside scipy's, method by method."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, stats

from srgm import BoundaryWarning, FailureData, GeneralizedJM, LittlewoodVerrall, PrequentialEnsemble
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.stats import zeta_distribution
from tests.helpers import may_warn

CHANCE = -np.expm1(-0.6)


def weibull(shape):
    ours = GeneralizedJM.from_params(n_faults=1, phi=1, shape=shape).predict_distribution([[1]])
    return ours, stats.weibull_min(shape)


def lomax(alpha):
    ours = LittlewoodVerrall.from_params(alpha=alpha, beta0=1, beta1=0).predict_distribution([[1]])
    return ours, stats.lomax(alpha)


def binomial(n_faults):
    return GroupedJM.from_params(n_faults=n_faults, phi=0.3).predict_distribution([[0, 2, 0]])


PAIRS = [
    *map(weibull, (0.2, 1, 15)),
    *map(lomax, (1.5, 2.1, 6)),
    (binomial(50), stats.binom(50, CHANCE)),
    (
        GroupedNHPP.from_params(a=50, b=0.3).predict_distribution([[0, 2, 0]]),
        stats.poisson(50 * CHANCE),
    ),
    (zeta_distribution(2, np.inf), stats.uniform()),
]


@pytest.mark.parametrize(("ours", "theirs"), PAIRS)
def test_every_listed_method_agrees_with_scipy(ours, theirs):
    def same(name, *arguments):
        expected = np.ravel(getattr(theirs, name)(*arguments))
        assert np.ravel(getattr(ours, name)(*arguments)) == approx(expected, rel=1e-6), name

    for name in ("mean", "median", "var", "std", "support"):
        same(name)
    same("interval", 0.9)
    for q in (1e-9, 0.3, 0.99):
        same("ppf", q), same("isf", q)
    mass = "pmf" if hasattr(theirs, "pmf") else "pdf"
    for x in (-1, 0.4, 20, 20.5) if mass == "pmf" else (-1, 0.4, 0.9):
        for name in (mass, "cdf", "sf"):
            same(name, x), same("log" + name, x)
    assert np.ravel([ours.ppf(1), ours.isf(0)]) == approx(theirs.support()[1])


def test_the_moments_of_zeta_match_simulation_free_formulas():
    # With no growth, zeta is the sum of n - 1 uniform values.
    ours = zeta_distribution(30, np.inf)
    assert (ours.mean(), ours.var()) == approx((29 / 2, 29 / 12))


@pytest.mark.parametrize("n_faults", [1.5, 2.25, 6.9])
def test_counts_on_a_fractional_fault_are_those_of_the_process(n_faults):
    whole, fraction = int(n_faults), n_faults % 1
    expected = np.zeros(whole + 2)
    for last, weight in ((0, 1 - fraction), (1, fraction)):
        rates = 0.3 * np.append(n_faults - np.arange(whole), [last, 0])
        expected += weight * linalg.expm(2 * (np.diag(rates[:-1], 1) - np.diag(rates)))[0]
    ours, k = binomial(n_faults), np.arange(whole + 2)
    assert ours.pmf(np.append(k, whole + 2)) == approx(np.append(expected, 0))
    assert ours.cdf(k) == approx(np.cumsum(expected))
    assert ours.mean() == approx(expected @ k)
    assert ours.var() == approx(expected @ k**2 - (expected @ k) ** 2)


def test_a_mixture_has_the_moments_of_the_gap_capped_at_100_medians():
    fit = PrequentialEnsemble().fit(FailureData.from_gaps([3, 30, 113, 81, 115]))
    ours = fit.predict_distribution([[6]])
    first, second = (
        integrate.quad(lambda t, p=p: p * t ** (p - 1) * ours.sf(t)[0], 0, 100 * ours.median()[0])[
            0
        ]
        for p in (1, 2)
    )
    assert fit.predict([[6]]) == approx(first, rel=1e-4)
    assert first == approx(303, rel=0.01)
    assert ours.var() == approx(second - first**2, rel=1e-4)


@may_warn(BoundaryWarning)
def test_a_finite_mean_beyond_the_cap_is_capped_too():
    model = LittlewoodVerrall.from_params(alpha=1.001, beta0=1, beta1=0)
    cap = 100 * stats.lomax(1.001).median()
    assert model.predict([[1]]) == approx((1 - (1 + cap) ** -0.001) / 0.001)
