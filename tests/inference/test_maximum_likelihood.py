import mpmath as mp
import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    LittlewoodVerrall,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm._likelihood.theta import Run
from srgm.inference import MLE
from srgm.stats import has_finite_mle, zeta
from tests.benchmarks.measure import peak_bytes
from tests.helpers import (
    FAMILY,
    NLR,
    NO_GROWTH,
    NTDS,
    SERIES,
    SYS1,
    SYS1_QUIET,
    brute_profile,
    columns,
    fault_grid,
    hazard_params,
    may_warn,
    numbers,
    rates,
    weibull_log_likelihood,
)

WHOLE = MLE(integer=True)
NTDS_QUIET = FailureData.from_gaps(NTDS.y, 40)


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize(
    ("model", "data", "expected", "rel"),
    [
        (JelinskiMoranda(), SYS1, {"n_faults": 141.902891867, "phi": 3.49665160e-5}, 3e-9),
        (JelinskiMoranda(), SYS1, {"log_likelihood": -973.267066}, 1e-9),
        (JelinskiMoranda(inference=WHOLE), SYS1, {"n_faults": 142}, 0),
        (JelinskiMoranda(), SYS1_QUIET, {"n_faults": 141.007066, "phi": 3.55775117e-5}, 5e-9),
        (JelinskiMoranda(), NTDS, {"n_faults": 31.2158716, "phi": 6.84937300e-3}, 3e-9),
        (JelinskiMoranda(), NTDS, {"log_likelihood": -81.895792}, 1e-8),
        (JelinskiMoranda(), NTDS_QUIET, {"n_faults": 27.8046577, "phi": 8.62254588e-3}, 3e-9),
        (JelinskiMoranda(), NLR, {"n_faults": 47.9342386, "phi": 4.41403775e-6}, 3e-9),
        (JelinskiMoranda(), NLR, {"log_likelihood": -403.274204}, 2e-9),
        (JelinskiMoranda(inference=WHOLE), NLR, {"n_faults": 48}, 0),
        (JelinskiMoranda(), FailureData.from_gaps(NLR.y[:7]), {"n_faults": np.inf, "phi": 0}, 0),
        (SchickWolverton(), NLR, {"n_faults": 41.8227371, "phi": 6.64572108e-10}, 3e-9),
        (SchickWolverton(), NTDS, {"n_faults": 26, "phi": 1.11468382e-3}, 5e-9),
        (GeneralizedJM(), NLR, {"shape": 0.839980, "n_faults": 51.1388, "phi": 1.78096e-5}, 3e-6),
        (GeneralizedJM(), NLR, {"log_likelihood": -402.259901}, 2e-9),
        (ChangePointJM(inference=WHOLE), SYS1, {"change_point": 16, "n_faults": 145}, 0),
        (ChangePointJM(inference=WHOLE), SYS1, {"phi1": 1.107742e-4, "phi2": 2.985331e-5}, 5e-7),
        (ChangePointJM(), SYS1, {"change_point": 16, "n_faults": 144.89}, 4e-5),
        (ChangePointJM(), SYS1, {"log_likelihood": -964.80137}, 6e-9),
    ],
)
def test_published_and_independently_computed_values(model, data, expected, rel):
    model.fit(data)
    assert {name: getattr(model, name + "_") for name in expected} == approx(
        expected, rel=rel, abs=0
    )


@pytest.mark.filterwarnings("ignore:The InversePower link")
@pytest.mark.parametrize("rows", [slice(None), slice(3, None, 2)])
def test_agrees_with_a_gamma_glm(rows):
    X, y = NLR.X[rows], NLR.y[rows]
    family = sm.families.Gamma(sm.families.links.InversePower())
    glm = sm.GLM(y / 1e4, sm.add_constant(X - 1), family=family).fit(tol=1e-13)
    model = JelinskiMoranda().fit(X, y)
    assert model.n_faults_ == approx(-glm.params[0] / glm.params[1], rel=1e-8)
    assert model.predict(X) == approx(glm.fittedvalues * 1e4, rel=1e-8)


@pytest.mark.parametrize("model", FAMILY)
def test_log_likelihood_and_criteria_follow_from_the_parameters(model):
    data = FailureData.from_gaps(NLR.y, 9000)
    fit = model().fit(data)
    i, t, event = columns(data)
    expected = weibull_log_likelihood(i, t, event, *rates(hazard_params(fit), i))
    assert fit.log_likelihood_ == approx(expected, rel=1e-12)
    assert fit.aic_ == approx(2 * len(fit.params_) - 2 * expected)
    assert fit.bic_ == approx(np.log(40) * len(fit.params_) - 2 * expected)


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("integer", [False, True])
def test_change_point_search_matches_brute_force(name, integer):
    data = FailureData.from_gaps(SERIES[name].y[:150], SERIES[name].quiet_time)
    n, (i, t, event) = len(data), columns(data)
    grid = np.append(np.arange(n, n + 2000.0), 1e9) if integer else fault_grid(n)
    splits = [tau for tau in range(2, n - 1) if data.y[:tau].any() and data.y[tau:].any()]
    best = max(brute_profile(i, t, event, grid, change_point=tau).max() for tau in splits)
    fit = ChangePointJM(inference=MLE(integer=integer)).fit(data)
    assert best - 1e-7 <= fit.log_likelihood_ <= best + 1e-2
    assert not integer or fit.n_faults_ == np.floor(fit.n_faults_)


@pytest.mark.parametrize("n", [2, 3, 50, 1000])
@pytest.mark.parametrize("fraction", [1e-15, 1e-9, 1e-4, 0.05, 0.0949, 0.096, 0.11, 0.5, 1])
def test_sums_over_failures_match_mpmath_down_to_no_growth(n, fraction):
    theta, run = np.float64(fraction / n), Run(np.float64(n), np.float64(n))
    with mp.workdps(50):
        log_sum = mp.fsum(mp.log(1 - mp.mpf(theta) * k) for k in range(n))
        slope = -mp.fsum(k / (1 - mp.mpf(theta) * k) for k in range(n))
    assert run.log_sum(theta) == approx(float(log_sum), rel=1e-11, abs=0)
    assert run.log_sum_slope(theta) == approx(float(slope), rel=1e-11, abs=0)


@pytest.mark.parametrize("excess", [1e-1, 1e-3, 1e-6, 1e-9])
def test_a_huge_finite_estimate_matches_mpmath(excess):
    y = np.append(np.ones(19), 1 + excess)
    with mp.workdps(60):
        z = mp.fsum(k * mp.mpf(t) for k, t in enumerate(y)) / mp.fsum(y)
        theta = mp.findroot(
            lambda x: mp.fsum((k - z) / (1 - x * k) for k in range(20)),
            (0, 0.01),
            solver="anderson",
        )
    # zeta itself is rounded, which limits the estimate to 1e-13 / excess.
    expected = approx(float(1 / theta), rel=1e-10 + 1e-13 / excess)
    assert JelinskiMoranda().fit(numbers(20), y).n_faults_ == expected


def test_zeta_and_the_criterion():
    assert zeta([1, 2, 5], event=[1, 1, 0]) == approx(12 / 8)
    assert has_finite_mle(NLR.y)
    assert not has_finite_mle(NLR.y[:7])
    assert not has_finite_mle(np.full(1000, 0.1))
    with pytest.raises(ValueError, match="two failures"):
        zeta([3.0])


@pytest.mark.parametrize("model", FAMILY)
def test_no_growth_warns_once_and_predicts_the_limit(model):
    y = np.array([9, 7, 8, 6, 7, 5, 6, 4, 5, 3.0])
    with pytest.warns(NoGrowthWarning, match="no reliability growth") as caught:
        fit = model().fit(numbers(10), y)
    assert [w.filename for w in caught] == [__file__]
    assert (fit.n_faults_, fit.remaining_faults_, fit.has_growth_) == (np.inf, np.inf, False)
    assert all(value == 0 for name, value in fit.params_.items() if name.startswith("phi"))
    assert fit.predict([[11]]) == approx(fit.predict([[500]]))
    if model is JelinskiMoranda:
        assert fit.predict([[11]]) == approx(y.mean())


def test_all_faults_found():
    fit = JelinskiMoranda().fit(FailureData.from_gaps(np.ones(49), 1e4))
    assert (fit.n_faults_, fit.remaining_faults_) == (49, 0)
    assert (fit.failure_rate(), fit.mttf(), fit.reliability(1e9)) == (0, np.inf, 1)
    assert fit.expected_failures(1e9) == fit.time_to_target(failure_rate=1e-9) == 0
    assert fit.predict([[49], [50], [99]]) == approx(1 / fit.phi_)
    assert "optimistic" in str(fit.summary())


def test_a_censored_row_shows_that_the_failures_before_it_occurred():
    fit = JelinskiMoranda().fit([[1], [2], [3], [9]], [1, 1, 2, 1e6], event=[1, 1, 1, 0])
    assert (fit.n_faults_, fit.n_failures_, fit.remaining_faults_) == (8, 3, 0)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("model", FAMILY)
def test_max_faults_limits_estimate_and_interval(model):
    with pytest.warns(BoundaryWarning, match="max_faults"):
        fit = model(inference=MLE(max_faults=49 * 3)).fit(NO_GROWTH)
    assert fit.n_faults_ == 147
    assert fit.confidence_interval()[1] == 147
    assert model(inference=MLE(integer=True, max_faults=99.5)).fit(NO_GROWTH).n_faults_ == 99
    assert model(inference=MLE(max_faults=40)).fit(NO_GROWTH).confidence_interval() == (40, 40)
    with pytest.raises(ValueError, match="too few for the 40"):
        model(inference=MLE(max_faults=30)).fit(NLR)


@may_warn(NoGrowthWarning)
def test_equal_gaps_stop_the_shape_at_its_bound():
    with pytest.warns(BoundaryWarning, match="shape"):
        fit = GeneralizedJM().fit(numbers(8), np.full(8, 1e12))
    assert fit.shape_ == 20
    assert np.isfinite(fit.score([[9]], [5e12]))


def test_a_segment_without_exposure_is_excluded():
    y = [0, 0, 0, 4, 2, 6, 5, 9]
    with pytest.warns(BoundaryWarning, match="only zero gaps"):
        assert ChangePointJM().fit(numbers(8), y).change_point_ >= 4
    with pytest.raises(ValueError, match="change_point=3 needs"):
        ChangePointJM(change_point=3).fit(numbers(8), y)
    with pytest.raises(ValueError, match="Lower min_segment"):
        ChangePointJM(min_segment=5).fit(numbers(8), y)


@pytest.mark.parametrize("model", [SchickWolverton, GeneralizedJM])
@pytest.mark.parametrize(("resolution", "stand_in"), [(None, 0.5), (0.2, 0.1)])
def test_zero_gaps_count_as_half_the_resolution(model, resolution, stand_in):
    gaps = np.append(SYS1.y, 1.0)
    replaced = np.where(gaps == 0, stand_in, gaps)
    fit = model(resolution=resolution).fit(numbers(137), gaps)
    assert fit.params_ == approx(model().fit(numbers(137), replaced).params_, rel=1e-6)
    assert fit.score([[5]], [0.0]) == approx(fit.score([[5]], [stand_in]), rel=1e-12)


def test_a_million_rows_fit_in_linear_memory():
    data = JelinskiMoranda.from_params(n_faults=1.2e6, phi=1).sample(10**6, random_state=0)
    X, y, model = data.X, data.y, JelinskiMoranda()
    assert peak_bytes(lambda: model.fit(X, y)) < 2 * (X.nbytes + y.nbytes)
    assert model.n_faults_ == approx(1.2e6, rel=0.005)


@pytest.mark.parametrize("rows", [slice(None), np.arange(12_000) % 6 > 0])
def test_change_point_builds_no_square_array(rows):
    truth = ChangePointJM.from_params(n_faults=15_000, phi1=2, phi2=1, change_point=4000)
    data, model = truth.sample(12_000, random_state=0), ChangePointJM()
    assert peak_bytes(lambda: model.fit(data.X[rows], data.y[rows])) < 10_000**2 / 4
    assert model.change_point_ == approx(4000, abs=60)


def test_littlewood_verrall_finds_a_peak_on_a_second_ridge():
    gaps = np.array([18.25, 0.0065, 20.29, 0.39, 50.08, 136.33])

    def loss(logs):
        alpha, first, slope = np.exp(logs)
        return -stats.lomax.logpdf(gaps, alpha, scale=first + slope * np.arange(6)).sum()

    best = optimize.minimize(loss, np.log([0.2, 0.1, 0.1]))
    fit = LittlewoodVerrall().fit(FailureData.from_gaps(gaps))
    assert fit.log_likelihood_ == approx(-best.fun, abs=1e-6)
