"""Posteriors from counts. The oracle is a plain sum over a dense grid of the named parameters."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from scipy.special import gammaln, xlogy
from sklearn.base import clone

import srgm
from srgm import BoundaryWarning, FailureCounts, FailureData, JelinskiMoranda
from srgm._base.forecaster import result_of
from srgm.counts import CovariateJM, CovariateNHPP, GroupedJM, GroupedNHPP
from srgm.datasets import load, load_musa_daily
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference import Bayes
from srgm.model_selection import backtest, compare, prequential
from srgm.models._lifetime import FAMILIES
from tests.helpers import NTDS, assert_rate, gap_series, label, may_warn, quiet_times

# Unequal periods, of which the last two are quiet.
DATA = FailureCounts([9, 14, 2, 6, 0, 3, 0, 0], [1, 4, 4.5, 10, 11, 20, 21, 24])
SEEN, END = 34, 24
ROWS = pytest.mark.parametrize("rows", [slice(None), [7, 0, 3, 1, 5], [0, 1, 3, 6]], ids=str)
ENDS = [0.025, 0.5, 0.975]
POISSON = [
    srgm.GoelOkumoto(),
    srgm.MusaOkumoto(),
    srgm.DelayedSShaped(),
    srgm.InflectionSShaped(),
    srgm.WeibullNHPP(),
    srgm.CrowAMSAA(),
    srgm.ConstantRate(),
    *(srgm.LifetimeNHPP(family) for family in FAMILIES),
]


def midpoints(size):
    return (np.arange(size) + 0.5) / size


def normalised(logs):
    mass = np.exp(logs - logs.max())
    return mass / mass.sum()


def quantiles(values, mass):
    values = np.broadcast_to(values, mass.shape).ravel()
    order = np.argsort(values)
    return values[order][np.searchsorted(np.cumsum(mass.ravel()[order]), ENDS)]


def reported(fit, name):
    low, high = fit.confidence_interval(name)
    return low, getattr(fit, f"{name}_"), high


def jm_log_likelihood(X, y, n_faults, phi):
    """Return it, and the faults left. A fraction of a fault exists with that probability."""
    total, quiet, seen = 0.0, 0.0, max(X[:, 2] + y)
    for (_, length, before), count in zip(X, y, strict=True):
        if before == seen:
            quiet += length
            continue
        missed = n_faults - before - count
        ways = gammaln(n_faults - before + 1) - gammaln(missed + 1)
        total = total + ways + count * np.log(-np.expm1(-phi * length)) - missed * phi * length
    left = n_faults - seen
    outlasted = np.minimum(left, 1) * np.exp(-phi * np.maximum(left, 1) * quiet)
    survival = 1 - np.minimum(left, 1) + outlasted + 1e-300
    return total + np.log(survival), np.where(left < 1, outlasted / survival, left)


@ROWS
def test_grouped_jm_with_the_default_priors(rows):
    X, y = DATA.X[rows], DATA.y[rows]
    # The square crowds the points toward no fault left, and 2 u is its Jacobian.
    u = midpoints(1000)[:, None]
    n_faults = SEEN / (1 - u**2)
    phi = np.geomspace(0.5, 30, 500) / n_faults
    logs, left = jm_log_likelihood(X, y, n_faults, phi)
    mass, fit = normalised(logs + np.log(u)), GroupedJM("bayes").fit(X, y)
    assert reported(fit, "n_faults") == approx(quantiles(SEEN + left, mass), rel=4e-3)
    assert reported(fit, "phi") == approx(quantiles(phi, mass), rel=1e-2)
    assert fit.remaining_faults_probability(2) == approx(
        np.sum(mass * np.clip(3 - left, 0, 1)), abs=2e-3
    )
    assert fit.failure_rate() == approx(np.sum(mass * phi * left), rel=2e-3)
    mean = np.sum(mass * left * -np.expm1(-5 * phi))
    none = np.sum(mass * (1 + np.minimum(left, 1) * np.expm1(-5 * phi * np.maximum(left, 1))))
    assert (fit.expected_failures(5), fit.reliability(5)) == approx((mean, none), rel=2e-3)
    ahead = fit.predict_distribution([[END, 5, SEEN]])
    assert (ahead.mean()[0], ahead.pmf(0)[0]) == approx((mean, none), rel=2e-3)


@pytest.mark.parametrize(
    ("prior", "phi_prior"),
    [
        (stats.poisson(40), None),
        (stats.nbinom(3, 0.05), stats.gamma(2, scale=0.05)),
        (stats.randint(30, 60), stats.gamma(1e6, scale=1e-7)),
    ],
)
def test_grouped_jm_with_priors_from_scipy(prior, phi_prior):
    n_faults = np.arange(SEEN, 250.0)[:, None]
    is_sharp = phi_prior and phi_prior.std() < 1e-3
    phi = np.geomspace(*((0.099, 0.101) if is_sharp else (3e-3, 0.6)), 1000)
    logs = jm_log_likelihood(DATA.X, DATA.y, n_faults, phi)[0] + prior.logpmf(n_faults)
    mass = normalised(logs + (phi_prior.logpdf(phi) + np.log(phi) if phi_prior else 0))
    fit = GroupedJM(Bayes(prior, phi_prior)).fit(DATA)
    assert list(reported(fit, "n_faults")) == list(quantiles(n_faults, mass))
    assert reported(fit, "phi") == approx(quantiles(phi, mass), rel=6e-3)
    assert fit.remaining_faults_probability(2) == approx(mass[:3].sum(), rel=1e-4)
    # A later period shows that N is at least the failures before it.
    for before, count in [(SEEN, 0), (SEEN, 4), (SEEN + 3, 1), (20, 9)]:
        left, possible = np.maximum(n_faults - before, 0), mass * (n_faults >= before)
        chances = stats.binom.pmf(count, left, -np.expm1(-3 * phi))
        expected = np.sum(possible * chances) / possible.sum()
        assert np.exp(fit.score([[END, 3, before]], [count])) == approx(expected, rel=1e-4)


def test_the_count_of_a_very_long_period_is_that_of_the_faults_left():
    X, y, u = DATA.X[:4], DATA.y[:4], midpoints(4000)[:, None]
    n_faults = 31 / (1 - u**2)
    logs, _ = jm_log_likelihood(X, y, n_faults, np.geomspace(1, 40, 100) / n_faults)
    mass, counts = normalised(logs + np.log(u)).sum(axis=1), np.arange(20)
    fit, rows = GroupedJM("bayes").fit(X, y), [[10, 1e4, 31], [10, 0.1, 31]]
    ours = fit.predict_distribution(rows).pmf(counts[:, None])
    assert ours[:, 0] == approx(mass @ np.maximum(1 - abs(n_faults - 31 - counts), 0), rel=2e-2)
    assert ours[:, 1] == approx(fit.predict_distribution(rows[1:]).pmf(counts))


def test_the_assured_time_of_grouped_jm_allows_for_the_fit_and_for_chance():
    data, prior = DATA.until(10), stats.poisson(45)
    n_faults, phi = np.arange(31, 90.0)[:, None], np.geomspace(0.01, 0.8, 1000)
    mass = normalised(jm_log_likelihood(data.X, data.y, n_faults, phi)[0] + prior.logpmf(n_faults))
    time = GroupedJM(Bayes(prior)).fit(data).time_to_target(0.2, assurance=0.9)
    few_enough = stats.binom.cdf(np.floor(0.2 / phi), n_faults - 31, np.exp(-phi * time))
    assert np.sum(mass * few_enough) == approx(0.9, abs=0.01)


def test_a_sharp_prior_on_phi_alone():
    n_faults, phi_prior = SEEN / midpoints(20_000)[:, None], stats.gamma(1e6, scale=5e-8)
    mass = normalised(jm_log_likelihood(DATA.X, DATA.y, n_faults, 0.05)[0])
    fit = GroupedJM(Bayes(phi_prior=phi_prior)).fit(DATA)
    assert reported(fit, "n_faults") == approx(quantiles(n_faults, mass), rel=1e-3)


@ROWS
def test_goel_okumoto(rows):
    X, y = DATA.X[rows], DATA.y[rows]
    last_failure = max((X[:, 0] + X[:, 1])[y > 0])
    b = (1 / midpoints(1500)[:, None] - 1) / last_failure
    a = np.geomspace(0.5, 40, 400) / b

    def mean(start, length):
        return a * np.exp(-b * start) * -np.expm1(-b * length)

    logs = sum(xlogy(k, m := mean(*row[:2])) - m for row, k in zip(X, y, strict=True))
    mass, fit = normalised(logs), GroupedNHPP(inference="bayes").fit(X, y)
    assert reported(fit, "a") == approx(quantiles(a, mass), rel=1e-2)
    assert reported(fit, "b") == approx(quantiles(b, mass), rel=1e-2)
    end = max(X[:, 0] + X[:, 1])
    assert fit.remaining_faults_probability(2) == approx(
        np.sum(mass * stats.poisson.cdf(2, mean(end, np.inf))), rel=1e-3
    )
    ahead, to_come = fit.predict_distribution([[end, 5, SEEN]]), mean(end, 5)
    for count in (0, 6):
        expected = np.sum(mass * stats.poisson.pmf(count, to_come))
        assert ahead.pmf(count) == approx(expected, rel=1e-3)
        assert fit.failures_distribution(5).pmf(count) == approx(expected, rel=1e-3)
    average = np.sum(mass * to_come)
    assert ahead.mean() == approx(average, rel=1e-3)
    assert ahead.var() == approx(average + np.sum(mass * (to_come - average) ** 2), rel=1e-3)
    # With 90% assurance, the rate a b exp(-b t) has fallen to the target by then.
    if rows == slice(None):
        time = fit.time_to_target(1e-3, assurance=0.9)
        assert np.sum(mass * (a * b * np.exp(-b * (end + time)) < 1e-3)) == approx(0.9, abs=0.01)


def test_a_constant_rate_predicts_a_negative_binomial_count():
    ours = GroupedNHPP(srgm.ConstantRate("bayes")).fit(DATA).predict_distribution([[END, 6]])
    theirs = stats.nbinom(SEEN, END / (END + 6))
    for method, argument in [("logpmf", 3), ("logpmf", 900), ("cdf", 3), ("sf", 40), ("ppf", 0.9)]:
        assert getattr(ours, method)(argument) == approx(getattr(theirs, method)(argument))


def counted_closely(data, share):
    """Return counts in which each failure's period is this share of the gap before it."""
    ends = np.column_stack([data.times - share * data.y, data.times]).ravel()
    counts, quiet = [0, 1] * len(data), [data.duration] if data.quiet_time else []
    return FailureCounts(counts + [0] * len(quiet), [*ends, *quiet])


def distance(first, second, data):
    """Return the largest difference between two fits, in figures that lie between 0 and 1."""

    def figures(fit):
        gap, n = data.duration / len(data), len(data)
        rates = np.array(fit.confidence_interval("failure_rate", 0.8)) * gap
        values = [*fit.reliability([gap, 10 * gap]), *(1 / (1 + rates))]
        if hasattr(fit, "n_faults_"):
            values += [n / fit.n_faults_, fit.remaining_faults_probability(1)]
        return np.array(values)

    return np.abs(figures(first) - figures(second)).max()


@may_warn(BoundaryWarning, srgm.NoGrowthWarning)
@pytest.mark.parametrize(
    "models", [[JelinskiMoranda()], POISSON], ids=["JelinskiMoranda", "Poisson"]
)
@settings(max_examples=settings().max_examples // 8)
@given(st.data(), gap_series(min_size=5, max_size=15), quiet_times)
def test_a_fit_to_ever_finer_counts_tends_to_the_fit_to_the_times(models, choices, gaps, quiet):
    model, data = choices.draw(st.sampled_from(models)), FailureData.from_gaps(gaps, quiet)
    exact = clone(model).set_params(inference="bayes").fit(data)
    is_jm = isinstance(model, JelinskiMoranda)
    grouped = GroupedJM("bayes") if is_jm else GroupedNHPP(model, inference="bayes")
    for share in (1e-2, 1e-6):
        # The constant allows for the quadratures' own errors.
        assert distance(grouped.fit(counted_closely(data, share)), exact, data) < 5 * share + 3e-3


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(
    "model",
    [pytest.param(m, marks=[pytest.mark.slow] if len(m._axes) > 1 else []) for m in POISSON],
    ids=label,
)
def test_every_poisson_process_has_the_priors_of_its_fit_to_the_times(model):
    data = FailureData.from_gaps(NTDS.y, 100)
    exact = clone(model).set_params(inference="bayes").fit(data)
    grouped = GroupedNHPP(model, inference="bayes").fit(counted_closely(data, 1e-6))
    assert grouped.reliability([10, 100]) == approx(exact.reliability([10, 100]), rel=1e-4)


@pytest.mark.parametrize(
    ("model", "grouped"),
    [
        (JelinskiMoranda("bayes"), GroupedJM("bayes")),
        (srgm.GoelOkumoto("bayes"), GroupedNHPP(inference="bayes")),
        (
            JelinskiMoranda(prior := Bayes(stats.poisson(30), stats.expon(0, 0.01))),
            GroupedJM(prior),
        ),
    ],
    ids=label,
)
def test_shorter_equal_periods_come_closer(model, grouped):
    data = FailureData.from_gaps(NTDS.y, 200)
    exact = model.fit(data)
    # These failures come at the ends of periods, so the error is in proportion to the period.
    errors = [
        distance(grouped.fit(data.to_counts(period)), exact, data) for period in (1, 1 / 4, 1 / 16)
    ]
    assert errors[2] < errors[1] / 3 < errors[0] / 9


@pytest.mark.parametrize("model", [GroupedJM("bayes"), GroupedNHPP(inference="bayes")], ids=label)
def test_the_rest_of_the_interface(model):
    fit = clone(model).fit(DATA)
    assert result_of(fit).assurance_covers() == "fit_and_chance"
    assert "credible" in str(fit.summary())
    assert reported(pickle.loads(pickle.dumps(fit)), "n_faults") == reported(fit, "n_faults")
    in_seconds = clone(model).fit(FailureCounts(DATA.counts, DATA.period_ends * 86_400))
    assert reported(in_seconds, "n_faults") == approx(reported(fit, "n_faults"))
    # Periods without a failure act as conditioning.
    earlier = clone(model).fit(DATA.until(20))
    assert fit.reliability(3) == approx(earlier.reliability(7) / earlier.reliability(4), rel=1e-4)
    steps = prequential(model, DATA, start=6)
    assert np.exp(steps.log_density.sum()) == approx(earlier.reliability(4), rel=1e-4)
    table = compare({"bayes": model}, DATA, start=6)
    assert table["log_likelihood"].item() == approx(steps.log_density.sum())


def test_a_backtest_has_wider_intervals_than_the_point_estimate():
    models = {"bayes": GroupedNHPP(inference="bayes"), "mle": GroupedNHPP()}
    frame = backtest(
        models, load_musa_daily("sys3"), origins=[0.5], horizons=[1], min_failures=10
    ).frame
    bayes, mle = frame["high"] - frame["low"]
    assert bayes > mle


def test_a_posterior_with_every_fault_certain_is_no_point_estimate():
    fit = GroupedJM(Bayes(stats.randint(40, 41))).fit(DATA)
    assert result_of(fit).assurance_covers() == "fit_and_chance"
    assert fit.expected_failures(np.inf) == approx(6)
    # No N allows this count. It has no probability, but a finite score.
    assert fit.predict_distribution([[END, 5, SEEN]]).pmf(7) == 0
    assert -100 < fit.score([[END, 5, SEEN]], [7]) < -20


def test_a_posterior_that_allows_for_no_growth_expects_infinitely_many_failures():
    assert GroupedJM("bayes").fit(FailureCounts([5, 4, 6, 5])).expected_failures(np.inf) == np.inf


def test_all_failures_in_the_first_period():
    data = FailureCounts([5, 0, 0, 0])
    for inference in ("bayes", Bayes(stats.poisson(8))):
        with pytest.raises(ValueError, match=r"no posterior.*phi_prior"):
            GroupedJM(inference).fit(data)
    with pytest.warns(BoundaryWarning, match="first period"):
        fit = GroupedJM(Bayes(stats.randint(5, 6), stats.expon())).fit(data)
    # exp(-phi) is then beta(1, 6).
    assert reported(fit, "phi") == approx(-np.log(stats.beta(1, 6).isf(ENDS)), rel=2e-3)
    with pytest.warns(BoundaryWarning, match="first period"):
        fit = GroupedJM(Bayes(stats.randint(6, 7))).fit(data)
    assert fit.remaining_faults_ == 1


def test_no_bound_cuts_off_a_posterior_that_is_nearly_improper():
    data, phi = FailureCounts([0, 5, 0], [1e-9, 1, 2]), np.geomspace(1e-2, 1e11, 100_000)
    mass = normalised(jm_log_likelihood(data.X, data.y, 5.0, phi)[0])
    fit = GroupedJM(Bayes(stats.randint(5, 6))).fit(data)
    assert reported(fit, "phi") == approx(quantiles(phi, mass), rel=2e-2)


def test_a_posterior_that_leans_on_a_bound_warns():
    with pytest.warns(BoundaryWarning) as caught:
        GroupedNHPP(srgm.MusaOkumoto("bayes")).fit(FailureCounts([150, 0, 1, 0, 0, 0]))
    assert any("depend on that bound" in str(each.message) for each in caught)


def test_refusals():
    for model in (CovariateJM, CovariateNHPP):
        with pytest.raises(IncompatibleStrategyError, match=r"without covariates.*'wilks'"):
            model(inference="bayes").fit(load("printer1"))
    with pytest.raises(IncompatibleStrategyError, match="number of faults N"):
        GroupedNHPP(inference=Bayes(stats.poisson(40))).fit(DATA)
    with pytest.raises(ValueError, match="at most 20 faults"):
        GroupedJM(Bayes(stats.randint(1, 21))).fit(DATA)


def coverage(model, n_faults, phi, runs):
    """Return how often the 90% intervals hold N or a, phi or b, and the count in 5 more periods."""
    rng, is_jm, hits = np.random.default_rng(0), isinstance(model, GroupedJM), []
    for _ in range(runs):
        truth = n_faults(rng), phi(rng)
        times = rng.exponential(1 / truth[1], truth[0] if is_jm else rng.poisson(truth[0]))
        counts = np.histogram(times, np.arange(16))[0]
        if counts[:10].sum() < 2:
            continue
        fit = clone(model).fit(FailureCounts(counts[:10]))
        ends = [fit.confidence_interval(name, 0.9) for name in fit.params_]
        # Spread over its step of the cdf, a count is uniform.
        ahead, later = fit.failures_distribution(5), counts[10:].sum()
        u = ahead.cdf(later) - rng.random() * ahead.pmf(later)
        held = [low <= value <= high for (low, high), value in zip(ends, truth, strict=True)]
        hits.append([*held, 0.05 < u < 0.95])
    return np.transpose(hits)


@pytest.mark.slow
def test_intervals_cover_exactly_when_the_truth_comes_from_the_prior():
    n_faults, phi = stats.nbinom(20, 0.1), stats.gamma(6, scale=0.02)
    draws = (lambda rng, each=each: each.rvs(random_state=rng) for each in (n_faults, phi))
    hits = coverage(GroupedJM(Bayes(n_faults, phi)), *draws, 1000)
    print(hits.mean(axis=1))
    for each in hits:
        assert_rate(each, 0.9)


@may_warn(BoundaryWarning, srgm.NoGrowthWarning)
@pytest.mark.parametrize("model", [GroupedJM("bayes"), GroupedNHPP(inference="bayes")], ids=label)
@pytest.mark.parametrize(
    ("n_faults", "phi", "runs"),
    [
        (200, 0.2, 30),
        *(
            pytest.param(*setting, 1000, marks=pytest.mark.slow)
            for setting in [(200, 0.2), (50, 0.2), (50, 0.1)]
        ),
    ],
)
def test_intervals_cover_under_the_default_priors(model, n_faults, phi, runs):
    hits = coverage(model, lambda _: n_faults, lambda _: phi, runs)
    print(model, n_faults, phi, hits.mean(axis=1))
    # A credible interval need not hold its level at a fixed truth, but must not fall far short.
    assert np.all(hits.mean(axis=1) > 0.87 - 3 * np.sqrt(0.09 / runs))
