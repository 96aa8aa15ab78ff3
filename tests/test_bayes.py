"""The oracle is a plain sum over a dense grid of every parameter, phi included."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srgm import ChangePointJM, FailureData, GeneralizedJM, JelinskiMoranda, SchickWolverton
from srgm.inference import Bayes
from tests.helpers import NLR, NO_GROWTH, NTDS, assert_rate, columns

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
    return logs - phi * (left * T[rows] ** np.expand_dims(shape, -1)).sum(-1)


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
    assert reported(fit, "n_faults", fit.n_faults_) == approx(quantiles(n_faults, mass), rel=4e-3)
    assert reported(fit, "phi", fit.phi_) == approx(shape * quantiles(phi, mass), rel=1e-2)
    assert fit.remaining_faults_probability(3) == approx(mass[FLAT_IN_THETA < 29.5].sum(), abs=3e-3)
    rate = phi * np.maximum(n_faults - 26, 1)
    density = np.sum(mass * shape * rate * 20.0 ** (shape - 1) * np.exp(-rate * 20.0**shape))
    assert fit.predict_distribution([[27]]).pdf(20) == approx(density, rel=1e-3)
    assert fit.predict([[27]]) == approx(
        np.sum(mass * stats.weibull_min(shape).mean() * rate ** (-1 / shape)), rel=1e-3
    )
    rate = phi * (n_faults - 26)
    assert fit.reliability(15) == approx(
        np.sum(mass * np.exp(-rate * (25.0**shape - 10.0**shape))), rel=2e-3
    )
    if shape == 1:
        assert fit.failure_rate() == approx(np.sum(mass * rate), rel=2e-3)
        assert fit.confidence_interval("failure_rate") == approx(
            quantiles(rate, mass)[::2], rel=2e-2
        )
        assert fit.expected_failures(90) == approx(
            np.sum(mass * (n_faults - 26) * -np.expm1(-90 * phi)), rel=2e-3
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
    assert fit.failure_rate() == approx(np.sum(mass * phi * (n_faults - 26)), rel=5e-3)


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


def test_credible_bounds_hold_on_average_over_the_prior():
    rng, prior, covered = (
        np.random.default_rng(0),
        Bayes(stats.poisson(400), stats.gamma(20, scale=0.05)),
        [],
    )
    for _ in range(300):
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
