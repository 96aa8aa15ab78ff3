"""The oracle is a plain sum over a dense grid of every parameter, phi included."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import gammaln

from srgm import (
    ChangePointJM,
    DataWarning,
    FailureData,
    GeneralizedJM,
    InflectionSShaped,
    JelinskiMoranda,
    MorandaGeometric,
    SchickWolverton,
)
from srgm.inference import Bayes
from tests.benchmarks.measure import peak_bytes
from tests.helpers import NLR, NO_GROWTH, NTDS, SERIES, assert_rate, columns

DATA = FailureData.from_gaps(NTDS.y, 10)
I, T, EVENT = columns(DATA)  # noqa: E741
FLAT_IN_THETA = 26 / ((np.arange(1500) + 0.5) / 1500)
ENDS = [0.025, 0.5, 0.975]


def quantiles(values, mass, probabilities=ENDS):
    values = np.broadcast_to(values, mass.shape).ravel()
    order = np.argsort(values)
    return values[order][np.searchsorted(np.cumsum(mass.ravel()[order]), probabilities)]


def log_mass(n_faults, phi, shape=1.0, rows=slice(None)):
    left = n_faults[..., None] - I[rows] + 1
    failed = EVENT[rows] == 1
    logs = np.log(left[..., failed]).sum(-1) + failed.sum() * np.log(phi * shape)
    logs = logs + (shape - 1) * np.log(T[rows][failed]).sum()
    logs = logs - phi * (left * T[rows] ** np.expand_dims(shape, -1))[..., failed].sum(-1)
    return logs if failed.all() else logs + np.log(survival(n_faults, phi, 10.0**shape))


def survival(n_faults, phi, exposure):
    """A fraction of a fault is a whole one that exists with that probability."""
    exists = np.minimum(n_faults - 26, 1)
    return 1 - exists + exists * np.exp(-phi * np.maximum(n_faults - 26, 1) * exposure) + 1e-300


def faults_left(n_faults, phi, shape=1.0):
    """The quiet time makes it less likely that a fractional fault exists."""
    left, quiet = n_faults - 26, 10.0**shape
    return np.where(left < 1, left * np.exp(-phi * quiet) / survival(n_faults, phi, quiet), left)


def normalised(logs):
    mass = np.exp(logs - logs.max())
    return mass / mass.sum()


def reported(fit, name, estimate):
    low, high = fit.confidence_interval(name)
    return low, estimate, high


@pytest.mark.parametrize(("model", "shape"), [(JelinskiMoranda, 1), (SchickWolverton, 2)])
def test_default_priors(model, shape):
    n_faults = FLAT_IN_THETA[:, None]
    phi = np.geomspace(1e-3, 1, 1500) / n_faults
    mass, fit = normalised(log_mass(n_faults, phi, shape)), model(inference="bayes").fit(DATA)
    left = faults_left(n_faults, phi, shape)
    assert reported(fit, "n_faults", fit.n_faults_) == approx(quantiles(26 + left, mass), rel=4e-3)
    assert reported(fit, "phi", fit.phi_) == approx(shape * quantiles(phi, mass), rel=1e-2)
    assert fit.remaining_faults_probability(3) == approx(
        np.sum(mass * np.clip(4 - left, 0, 1)), abs=3e-3
    )
    rate = phi * np.maximum(n_faults - 26, 1)
    density = np.sum(mass * shape * rate * 20.0 ** (shape - 1) * np.exp(-rate * 20.0**shape))
    assert fit.predict_distribution([[27]]).pdf(20) == approx(density, rel=1e-3)
    assert fit.predict([[27]]) == approx(
        np.sum(mass * stats.weibull_min(shape).mean() * rate ** (-1 / shape)), rel=1e-3
    )
    rate = phi * left
    assert fit.reliability(15) == approx(
        np.sum(mass * survival(26 + left, phi, 25.0**shape - 10.0**shape)), rel=2e-3
    )
    if shape == 1:
        assert fit.failure_rate() == approx(np.sum(mass * rate), rel=2e-3)
        assert fit.confidence_interval("failure_rate") == approx(
            quantiles(rate, mass)[::2], rel=2e-2
        )
        assert fit.expected_failures(90) == approx(
            np.sum(mass * left * -np.expm1(-90 * phi)), rel=2e-3
        )


def test_log_normal_prior_on_the_shape():
    n_faults, shape = FLAT_IN_THETA[2::5, None, None], np.geomspace(0.4, 2.2, 200)[:, None]
    phi = np.geomspace(3e-3, 2, 200) / n_faults
    mass = normalised(log_mass(n_faults, phi, shape) + stats.norm(0, 0.5).logpdf(np.log(shape)))
    fit = GeneralizedJM(inference="bayes").fit(DATA)
    assert reported(fit, "shape", fit.shape_) == approx(quantiles(shape, mass), rel=1e-2)
    assert reported(fit, "n_faults", fit.n_faults_) == approx(quantiles(n_faults, mass), rel=2e-2)
    assert reported(fit, "phi", fit.phi_) == approx(quantiles(phi, mass), rel=2e-2)
    rate = phi * np.maximum(n_faults - 26, 1)
    assert fit.predict_distribution([[27]]).sf(30) == approx(
        np.sum(mass * np.exp(-rate * 30**shape)), rel=2e-3
    )


def test_uniform_prior_on_the_change_point():
    n_faults, taus = FLAT_IN_THETA[2::5, None], np.arange(2, 25)
    phi = np.geomspace(1e-5, 30, 600) / n_faults
    first, second = (
        np.exp([log_mass(n_faults, phi, rows=side(tau)) for tau in taus])
        for side in (lambda tau: tau >= I, lambda tau: tau < I)
    )
    mass = first.sum(-1, keepdims=True) * second
    mass /= mass.sum()
    fit = ChangePointJM(inference="bayes").fit(DATA)
    assert list(reported(fit, "change_point", fit.change_point_)) == list(
        quantiles(taus[:, None, None], mass)
    )
    assert fit.n_faults_ == approx(quantiles(n_faults, mass, 0.5), rel=1e-2)
    assert fit.phi2_ == approx(quantiles(phi, mass, 0.5), rel=2e-2)
    assert fit.failure_rate() == approx(np.sum(mass * phi * faults_left(n_faults, phi)), rel=5e-3)


@pytest.mark.parametrize(
    "prior", [stats.poisson(40), stats.nbinom(3, 0.05), stats.poisson(3), stats.randint(30, 35)]
)
def test_priors_from_scipy(prior):
    n_faults, phi, phi_prior = (
        np.arange(26.0, 900)[:, None],
        np.geomspace(1e-6, 0.1, 3000),
        stats.gamma(2, scale=4e-3),
    )
    mass = normalised(
        log_mass(n_faults, phi) + prior.logpmf(n_faults) + phi_prior.logpdf(phi) + np.log(phi)
    )
    fit = JelinskiMoranda(inference=Bayes(prior, phi_prior)).fit(DATA)
    assert list(reported(fit, "n_faults", fit.n_faults_)) == list(quantiles(n_faults, mass))
    assert reported(fit, "phi", fit.phi_) == approx(quantiles(phi, mass), rel=1e-2)
    for k in (0, 5):
        assert fit.remaining_faults_probability(k) == approx(mass[: k + 1].sum(), abs=1e-8)


@pytest.mark.parametrize("runs", [120, pytest.param(1000, marks=pytest.mark.slow)])
def test_credible_bounds_hold_on_average_over_the_prior(runs):
    rng, prior, covered = (
        np.random.default_rng(0),
        Bayes(stats.poisson(400), stats.gamma(20, scale=0.05)),
        [],
    )
    for _ in range(runs):
        truth = JelinskiMoranda.from_params(n_faults=rng.poisson(400), phi=rng.gamma(20, 0.05))
        fit = JelinskiMoranda(inference=prior).fit(truth.sample(duration=1, random_state=rng))
        covered.append(truth.phi_ <= fit.confidence_interval("phi", 0.8, "upper")[1])
    assert_rate(covered, 0.8)


def test_a_narrow_posterior_is_resolved():
    data = GeneralizedJM.from_params(n_faults=25_000, phi=1, shape=0.8).sample(
        20_000, random_state=0
    )
    for name in ("n_faults", "shape"):
        expected = GeneralizedJM().fit(data).confidence_interval(name)
        credible = GeneralizedJM(inference="bayes").fit(data).confidence_interval(name)
        assert credible == approx(expected, abs=0.02 * np.ptp(expected))


def test_a_long_quiet_time_makes_no_faults_left_nearly_certain():
    fit = JelinskiMoranda(inference="bayes").fit(FailureData.from_gaps(NLR.y, 1e8))
    assert fit.remaining_faults_probability(0) > 0.999


def test_summary_says_when_growth_is_the_priors():
    assert "prior's" in str(JelinskiMoranda(inference="bayes").fit(NO_GROWTH).summary())


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (Bayes(stats.norm(50, 5)), "discrete"),
        (Bayes(stats.poisson), "frozen"),
        (Bayes(stats.randint(1, 10)), "at most 9"),
        (Bayes(phi_prior=stats.lognorm(1)), "gamma"),
        (Bayes(phi_prior=stats.gamma(2, 0.1)), "loc=0"),
    ],
)
def test_unusable_priors(strategy, message):
    with pytest.raises(ValueError, match=message):
        JelinskiMoranda(inference=strategy).fit(DATA)


def test_the_posterior_on_a_thin_ridge_keeps_its_mass():
    """The expected values come from fine grids."""
    fit = InflectionSShaped(inference="bayes").fit(SERIES["musa_sys5"])
    found = reported(fit, "remaining_faults", fit.remaining_faults_)
    assert found == approx((693, 1491, 2767), rel=5e-3)
    gaps = np.random.default_rng(0).exponential(1 / (20050 - np.arange(20000))) ** 1.3
    fit = GeneralizedJM(inference="bayes").fit(FailureData.from_gaps(gaps))
    assert fit.confidence_interval("remaining_faults") == approx((39.9, 73.6), abs=0.1)


def test_a_posterior_that_cannot_be_resolved_says_so():
    class Jagged(MorandaGeometric):
        def _log_level(self, p, number):
            return super()._log_level(p, number) + np.sin(1e5 * p["decay"]) * number / 9

    with pytest.warns(DataWarning, match="too irregular"):
        Jagged(inference="bayes").fit(NLR)


def test_priors_with_scattered_values_or_far_from_the_data():
    scattered = stats.rv_discrete(values=([100, 1000, 5000, 10000], [0.1, 0.2, 0.5, 0.2]))
    fit = JelinskiMoranda(inference=Bayes(scattered)).fit(FailureData.from_gaps(NLR.y[:12]))
    assert reported(fit, "n_faults", fit.n_faults_) == (100, 5000, 10000)
    fit = JelinskiMoranda(inference=Bayes(stats.poisson(1e6))).fit(NLR)
    assert fit.confidence_interval() == (998041, 1001960)


@pytest.mark.parametrize("prior", [stats.zipf(2), stats.geom(1e-5), stats.randint(0, 3_000_000)])
def test_a_wide_prior_matches_a_sum_over_every_n_in_little_memory(prior):
    n_faults, k = np.arange(40.0, 3e6), np.arange(40)
    logs = gammaln(n_faults + 1) - gammaln(n_faults - 39) + prior.logpmf(n_faults)
    mass = normalised(logs - 40 * np.log(n_faults * NLR.y.sum() - k @ NLR.y))
    fit = JelinskiMoranda(inference=Bayes(prior))
    assert peak_bytes(lambda: fit.fit(NLR)) < 1e8
    assert reported(fit, "n_faults", fit.n_faults_) == approx(quantiles(n_faults, mass), rel=1e-3)
    assert fit.remaining_faults_probability(9) == approx(mass[:10].sum(), rel=1e-3)


def test_quiet_time_tells_whether_the_fractional_fault_exists():
    gaps, quiet, mission = NTDS.y, 400, 300
    left = 26 / ((np.arange(40_000) + 0.5) / 40_000) - 26
    waiting = left * gaps.sum() + np.arange(26, 0, -1) @ gaps
    mass = normalised(gammaln(left + 27) - gammaln(left + 1) - 26 * np.log(waiting))

    def lasts(t):
        exists = np.minimum(left, 1)
        return mass @ (1 - exists + exists * (1 + np.maximum(left, 1) * t / waiting) ** -26)

    fit = JelinskiMoranda(inference="bayes").fit(FailureData.from_gaps(gaps, quiet))
    assert fit.reliability(mission) == approx(lasts(quiet + mission) / lasts(quiet), rel=1e-6)
    assert fit.remaining_faults_probability(0) == approx(lasts(1e30) / lasts(quiet), rel=1e-6)
    assert fit.failure_rate() == approx(np.log(lasts(quiet) / lasts(quiet + 1e-3)) * 1e3, 2e-3)


def test_a_prior_that_hides_its_scattered_values():
    def fit(far):
        class Scattered(stats.rv_discrete):
            def _pmf(self, k):
                return 0.3 * (k == 100) + 0.7 * (k == far)

        return JelinskiMoranda(Bayes(Scattered()())).fit(FailureData.from_gaps(NLR.y[:12]))

    near = fit(5000)
    assert reported(near, "n_faults", near.n_faults_) == (100, 5000, 5000)
    with pytest.raises(ValueError, match="cannot be found"):
        fit(7_654_321)
