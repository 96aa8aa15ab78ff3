import pickle

import numpy as np
import pytest
import sklearn
from pytest import approx
from scipy import integrate, stats
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from srgm import GeneralizedJM, JelinskiMoranda, LittlewoodVerrall, metrics
from tests.helpers import NLR, SYS1_QUIET, may_warn


def test_distances_match_scipy():
    u = np.random.default_rng(0).beta(2, 3, 50)
    assert metrics.u_distance(u) == approx(stats.kstest(u, "uniform").statistic)
    x = np.cumsum(stats.expon.ppf(u))
    assert metrics.y_distance(u) == approx(stats.kstest(x[:-1] / x[-1], "uniform").statistic)
    assert 0 < metrics.y_distance([0.2, 1.0, 0.0]) < 1


def test_point_metrics_by_hand():
    assert metrics.braun([0, 2, 4], [1, 2, 2]) == approx(5 / 8 * 2)
    assert metrics.relative_error([0, 2, 4], [1, 2, 2]) == approx(0.25)


@pytest.mark.parametrize("shape", [0.4, 1, 2, 15])
@pytest.mark.parametrize("y", [0, 1e-4, 0.7, 40])
def test_crps_matches_quadrature(shape, y):
    weibull = stats.weibull_min(shape)
    below = integrate.quad(lambda t: weibull.cdf(t) ** 2, 0, y, points=[min(y, 1)])[0]
    above = integrate.quad(lambda t: np.exp(-2 * t**shape), y, np.inf)[0]
    ours = GeneralizedJM.from_params(n_faults=1, phi=1, shape=shape).predict_distribution([[1]])
    assert metrics.crps([y], ours) == approx(below + above, rel=1e-5)


def test_crps_of_counts_matches_its_definition_by_pairs():
    k, poisson = np.arange(60), stats.poisson(4.5)
    mass = poisson.pmf(k)
    expected = mass @ np.abs(k - 7) - mass @ np.abs(k[:, None] - k) @ mass / 2
    assert metrics.crps([7], poisson) == approx(expected)


@may_warn("third argument of score")
@pytest.mark.parametrize("routed", [False, True])
def test_scorers_equal_the_functions(routed):
    X, y, event = SYS1_QUIET.censored() if routed else (NLR.X, NLR.y, np.ones(40, dtype=int))
    scoring = {name: getattr(metrics, name) for name in metrics.__all__ if name.endswith("_scorer")}
    pipeline, cv = make_pipeline(FunctionTransformer(), JelinskiMoranda()), TimeSeriesSplit(2)
    with sklearn.config_context(enable_metadata_routing=routed):
        params = {"event": event} if routed else None
        result = cross_validate(
            pipeline, X, y, cv=cv, scoring=pickle.loads(pickle.dumps(scoring)), params=params
        )
    train, test = list(cv.split(X))[-1]
    fit, failed = JelinskiMoranda().fit(X[train], y[train]), test[event[test] == 1]
    distribution, observed = fit.predict_distribution(X[failed]), y[failed]
    quiet = fit.score(X[-1:], y[-1:], [0]) if routed else 0
    assert {name: result[f"test_{name}"][-1] for name in scoring} == approx(
        {
            "log_likelihood_scorer": metrics.log_likelihood(observed, distribution) + quiet,
            "neg_crps_scorer": -metrics.crps(observed, distribution),
            "neg_u_distance_scorer": -metrics.u_distance(distribution.cdf(observed)),
            "neg_y_distance_scorer": -metrics.y_distance(distribution.cdf(observed)),
            "neg_braun_scorer": -metrics.braun(observed, distribution.mean()),
            "neg_relative_error_scorer": -metrics.relative_error(observed, distribution.mean()),
        }
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.braun([1, 1, 1], [1, 2, 3]), "not all equal"),
        (lambda: metrics.braun([1, 2, 3], [1, 2]), "y_pred"),
        (lambda: metrics.relative_error([0], [1]), "all are zero"),
        (lambda: metrics.u_distance([1.5]), "between 0 and 1"),
        (lambda: metrics.y_distance([0.5]), "two values"),
        (lambda: metrics.neg_crps_scorer(LinearRegression(), NLR.X, NLR.y), "no distribution"),
    ],
)
def test_undefined_measures_raise(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_crps_of_scipy_distributions_on_any_support():
    z = 4  # The closed forms are from Gneiting and Raftery (2007), and by hand.
    normal = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    assert metrics.crps([3.0], stats.norm(-1, 1)) == approx(normal) == approx(3.436, abs=2e-4)
    assert metrics.crps([3.0], stats.uniform(5, 1)) == approx(2 + 1 / 3)
    assert metrics.crps([9.0], stats.uniform(5, 1)) == approx(3 + 1 / 3)
    assert metrics.crps([1e15], stats.expon()) == approx(1e15)
    assert metrics.crps([1e9], stats.norm(1e9, 1)) == approx((2**0.5 - 1) / np.pi**0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("distribution", "values"),
    [
        (stats.skellam(2, 5), np.arange(-40, 40)),
        (stats.rv_discrete(values=([0.5, 3, 1e9], [0.2, 0.7, 0.1])), np.array([0.5, 3, 1e9])),
    ],
)
@pytest.mark.parametrize("y", [0, 2.5, 300])
def test_crps_of_any_discrete_distribution_matches_its_definition(distribution, values, y):
    mass = distribution.pmf(values)
    expected = mass @ np.abs(values - y) - mass @ np.abs(values[:, None] - values) @ mass / 2
    assert metrics.crps([y], distribution) == approx(expected)


@pytest.mark.parametrize(("alpha", "expected"), [(0.8, 1 / 0.6), (0.52, 25), (0.5, np.inf)])
def test_crps_of_a_tail_with_no_mean_has_no_cut_off(alpha, expected):
    ours = LittlewoodVerrall.from_params(alpha=alpha, beta0=1, beta1=0).predict_distribution([[1]])
    assert [metrics.crps([0], d) for d in (ours, stats.lomax(alpha))] == approx([expected] * 2)


def test_crps_of_a_posterior_is_that_of_the_capped_gap():
    ours = (
        LittlewoodVerrall(inference="bayes").fit(NLR.X[:4], NLR.y[:4]).predict_distribution([[5]])
    )
    area = integrate.quad(lambda t: ours.sf(t)[0] ** 2, 0, 100 * ours.median()[0], limit=200)[0]
    assert metrics.crps([0], ours) == approx(area, rel=1e-6)


def test_log_likelihood_of_a_scipy_count():
    assert metrics.log_likelihood([0, 2], stats.poisson(3)) == approx(-6 + np.log(4.5))


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy's random variables")
def test_a_continuous_random_variable_of_scipy():
    y, z = [3.0, 0.0], np.array([1.0, -0.5])
    normal = stats.Normal(mu=1, sigma=2)
    each = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi)
    for variable in (normal, 2 * stats.Normal() + 1, stats.Mixture([normal, normal])):
        assert metrics.log_likelihood(y, variable) == approx(-z @ z / 2 - np.log(8 * np.pi))
        assert metrics.crps(y, variable) == approx(2 * each.mean())
    assert metrics.crps([3.0], stats.Uniform(a=5, b=6)) == approx(2 + 1 / 3)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy's random variables")
def test_a_discrete_random_variable_of_scipy():
    coins = stats.Binomial(n=2, p=[0.5, 0.1])
    assert metrics.log_likelihood([1, 0], coins) == approx(np.log(0.5 * 0.81))
    assert metrics.crps([1, 0], coins) == approx((2 * 0.25**2 + 0.19**2 + 0.01**2) / 2)


SCORERS = {name: getattr(metrics, name) for name in metrics.__all__ if name.endswith("_scorer")}


def test_weighted_scorers_by_hand():
    model, X = JelinskiMoranda.from_params(n_faults=4, phi=1), [[1], [2], [3], [4]]
    y, weights = np.array([0.5, 9, 0.1, 2]), [2, 0, 1, 1]
    t, mean = y[[0, 0, 2, 3]], 1 / np.array([4, 4, 2, 1])  # A weight of 2 repeats its row.
    true = stats.expon(scale=mean)
    assert {n: score(model, X, y, sample_weight=weights) for n, score in SCORERS.items()} == approx(
        {
            "log_likelihood_scorer": true.logpdf(t).sum(),
            "neg_crps_scorer": -np.mean(t + 2 * mean * true.sf(t) - 1.5 * mean),
            "neg_u_distance_scorer": -stats.kstest(true.cdf(t), "uniform").statistic,
            "neg_y_distance_scorer": -4 / 6.2,  # The first of the points 4 / 6.2 and 4.2 / 6.2.
            "neg_braun_scorer": -np.mean((t - mean) ** 2) / t.var() * (3 - 1) / (3 - 2),
            "neg_relative_error_scorer": -np.mean(abs(t - mean) / t),
        }
    )
    with pytest.raises(ValueError, match="one weight for each row"):
        metrics.neg_braun_scorer(model, X, y, sample_weight=[1, 2])


def test_weights_are_routed_to_the_scorers():
    weights, cv = np.arange(40) < 35, [(np.arange(30), np.arange(30, 40))]
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_validate(
            JelinskiMoranda(),
            NLR.X,
            NLR.y,
            cv=cv,
            scoring=SCORERS,
            params={"sample_weight": weights},
        )
    fit = JelinskiMoranda().fit(NLR.X[:30], NLR.y[:30])
    for name, score in SCORERS.items():
        assert routed[f"test_{name}"] == approx([score(fit, NLR.X[30:35], NLR.y[30:35])])


def test_a_search_passes_weights_to_the_scorers_without_routing():
    weights, cv = np.arange(40.0), [(np.arange(30), np.arange(30, 40))]
    scoring = {"error": metrics.neg_relative_error_scorer}
    search = GridSearchCV(LinearRegression(), {}, scoring=scoring, refit="error", cv=cv)
    line = np.polyfit(NLR.X[:30, 0], NLR.y[:30], 1, w=weights[:30] ** 0.5)
    errors = abs(np.polyval(line, NLR.X[30:, 0]) / NLR.y[30:] - 1)
    best = search.fit(NLR.X, NLR.y, sample_weight=weights).best_score_
    assert best == approx(-np.average(errors, weights=weights[30:]))
