import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats

from srgm import (
    DataWarning,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm.stats import has_finite_mle, zeta_distribution
from srgm.stats._zeta import _log_product
from tests.helpers import NLR, NO_GROWTH, SYS1, SYS1_QUIET, assert_rate, may_warn


def closed_form_cdf(n, n_faults, z):
    """The alternating sum, in as many digits as its cancellation takes."""
    with mp.workdps(40 + 5 * n):
        z, theta = mp.mpf(z), 1 / mp.mpf(n_faults)
        terms = (
            (-1) ** k * math.comb(n - 1, k) * (z - k) ** (n - 1) / (1 - theta * k)
            for k in range(math.ceil(z))
        )
        lead = mp.fprod(1 - theta * k for k in range(n)) / (1 - theta * z) ** (n - 1)
        return float(lead * mp.fsum(terms) / mp.factorial(n - 1))


@pytest.mark.parametrize(
    ("n", "n_faults", "z", "expected"),
    [
        (40, 47, 25, 0.461003258824478),
        (100, 150, 56, 0.212775932711920),
        (136, 150, 95, 0.819760831497198),
        (831, 2000, 450, 0.407259712813583),
    ],
)
def test_reference_values(n, n_faults, z, expected):
    assert zeta_distribution(n, n_faults).cdf(z) == approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    "n", [2, 3, 4, 7, 20, 150, 400, pytest.param(1000, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("ratio", [1, 1.3, 50, np.inf])
def test_cdf_matches_arbitrary_precision(n, ratio):
    distribution = zeta_distribution(n, n * ratio)
    points = [*distribution.ppf([1e-9, 0.2, 0.7, 1 - 1e-6]), 1e-7, n // 2 - 1e-9, n - 1 - 1e-7]
    expected = [closed_form_cdf(n, n * ratio, z) for z in points]
    assert distribution.cdf(points) == approx(expected, abs=1e-12)
    assert expected[:3] == approx([1e-9, 0.2, 0.7], rel=1e-3)
    assert distribution.sf(points) == approx(1 - np.array(expected), abs=1e-12)


def test_the_series_for_many_failures_is_the_plain_sum():
    x = np.random.default_rng(0).uniform(-0.5, 1, 6000)
    for t in np.array([[1e-3, 0.19], [0.1, 3]]):
        assert _log_product(x)(t) == approx(-np.log(1 - 1j * np.outer(t, x)).sum(axis=1), rel=1e-12)


def test_a_hundred_thousand_failures_with_no_growth_are_normal():
    n = 100_000
    z = np.array([-3, 0, 1.5])
    cdf = zeta_distribution(n, np.inf).cdf((n - 1) / 2 + z * np.sqrt((n - 1) / 12))
    assert cdf == approx(stats.norm.cdf(z), abs=1e-6)


@pytest.mark.parametrize(("n", "n_faults"), [(2, 3), (3, 3), (12, 20), (60, np.inf)])
def test_density_and_draws_agree_with_the_cdf(n, n_faults):
    distribution, z = zeta_distribution(n, n_faults), 0.55 * (n - 1)
    area = integrate.quad(distribution.pdf, 0, z, points=[1] if n == 3 else None)[0]
    assert area == approx(closed_form_cdf(n, n_faults, z), abs=1e-8)
    assert stats.kstest(distribution.rvs(300, random_state=0), distribution.cdf).pvalue > 0.01
    assert distribution.cdf([-1, n]).tolist() == [0, 1]


def test_probability_of_an_infinite_estimate():
    gaps = np.random.default_rng(0).exponential(1 / (50 - np.arange(10)), (5000, 10))
    assert_rate([not has_finite_mle(y) for y in gaps], zeta_distribution(10, 50).prob_infinite())


@given(st.integers(2, 80), st.floats(0, 1), st.floats(0, 1), st.floats(0, 50), st.floats(0, 1e4))
def test_cdf_increases_in_z_and_in_n_faults(n, first, second, left, more):
    low, high = sorted([first * (n - 1), second * (n - 1)])
    distribution = zeta_distribution(n, n + left)
    assert distribution.cdf(low) <= distribution.cdf(high) + 1e-14
    assert distribution.cdf(low) <= zeta_distribution(n, n + left + more).cdf(low) + 1e-14


@pytest.mark.parametrize(
    ("n", "estimate", "upper_70", "upper_95"),
    [
        (10, 123.583, np.inf, np.inf),
        (14, 16.216, 18.4065, 60.6734),
        (20, 111.748, np.inf, np.inf),
        (30, 38.597, 43.8255, 90.5704),
        (32, 40.191, 44.8582, 79.4513),
        (34, 38.890, 41.4596, 55.2619),
        (36, 41.465, 44.2351, 58.8065),
        (38, 47.642, 52.5619, 83.3332),
        (40, 47.934, 51.7415, 72.1403),
    ],
)
def test_spreijs_table(n, estimate, upper_70, upper_95):
    fit = JelinskiMoranda(inference="exact").fit(NLR.X[:n], NLR.y[:n])
    assert fit.n_faults_ == approx(estimate, abs=5e-4)
    assert fit.confidence_interval(level=0.7, side="upper") == approx((n, upper_70), abs=5e-5)
    assert fit.confidence_interval(side="upper") == approx((n, upper_95), abs=5e-5)


def test_quiet_time_is_left_out_with_a_warning():
    assert JelinskiMoranda(inference="exact").fit(SYS1).confidence_interval(side="upper")[
        1
    ] == approx(149.2301, abs=5e-5)
    with pytest.warns(DataWarning, match="Calibrated"):
        bound = JelinskiMoranda(inference="exact").fit(SYS1_QUIET).confidence_interval(side="upper")
    assert bound[1] == approx(149.2301, abs=5e-5)


@pytest.mark.parametrize(("model", "shape"), [(SchickWolverton(), 2), (GeneralizedJM(0.7), 0.7)])
def test_a_fixed_shape_is_jm_on_a_power_of_the_gaps(model, shape):
    expected = JelinskiMoranda(inference="exact").fit(FailureData.from_gaps(NLR.y**shape))
    fit = model.set_params(inference="exact").fit(NLR)
    assert fit.confidence_interval() == approx(expected.confidence_interval())


@may_warn(NoGrowthWarning)
def test_no_growth_has_an_open_upper_end():
    low, high = JelinskiMoranda(inference="exact").fit(NLR.X[:7], NLR.y[:7]).confidence_interval()
    assert 7 <= low < high == np.inf
    # Strongly falling gaps reject every N, a constant rate included.
    for inference in ("exact", "calibrated"):
        fit = JelinskiMoranda(inference=inference).fit(NO_GROWTH)
        assert fit.confidence_interval() == (4000, np.inf)
