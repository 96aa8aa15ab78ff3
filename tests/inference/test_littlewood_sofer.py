import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from sklearn.pipeline import make_pipeline

import srgm
from srgm import FailureData, JelinskiMoranda
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference import LittlewoodSofer
from srgm.model_selection import prequential
from tests.helpers import NLR, NTDS, assert_same_steps, label


@pytest.mark.parametrize(
    ("data", "median", "ends"),
    [(NTDS, 32.2982, (26.880, 63.145)), (NLR, 48.9390, (41.849, 75.893))],
)
def test_reference_values(data, median, ends):
    fit = JelinskiMoranda(inference="littlewood_sofer").fit(data)
    assert fit.n_faults_ == approx(median, rel=1e-5)
    assert fit.confidence_interval(level=0.9) == approx(ends, rel=3e-5)


@pytest.mark.parametrize(
    ("rate_prior", "phi_prior"),
    [
        (stats.gamma(8, scale=0.02), stats.gamma(3, scale=1e-3)),
        (stats.gamma(0.5, scale=0.1), None),
        (None, stats.expon(scale=2e-3)),
    ],
)
def test_gamma_priors_against_a_grid_of_the_two_rates(rate_prior, phi_prior):
    rate, phi = np.linspace(0.03, 0.6, 700)[:, None], (np.arange(900) + 0.5) * 0.02 / 900
    rates = (np.maximum(rate - k * phi, 1e-300) for k in range(26))
    logs = sum(np.log(each) - each * gap for each, gap in zip(rates, NTDS.y, strict=True))
    for prior, values in ((rate_prior, rate), (phi_prior, phi)):
        logs = logs + (prior.logpdf(values) if prior else 0)
    mass = np.exp(logs - logs.max()) * (rate >= 26 * phi)
    mass /= mass.sum()
    strategy = LittlewoodSofer(rate_prior, phi_prior)
    fit = JelinskiMoranda(inference=strategy).fit(NTDS)
    assert mass[rate / phi < fit.n_faults_].sum() == approx(0.5, abs=2e-3)
    assert mass[:, phi < fit.phi_].sum() == approx(0.5, abs=5e-3)
    assert fit.failure_rate() == approx(np.sum(mass * (rate - 26 * phi)), rel=2e-3)
    assert pickle.loads(pickle.dumps(fit)).params_ == fit.params_
    counted = srgm.GroupedJM(strategy).fit(NTDS.to_counts(0.05))
    assert counted.params_ == approx(fit.params_, rel=3e-3)


def test_a_known_transform_of_the_gaps_changes_nothing():
    strategy = LittlewoodSofer(stats.gamma(8, scale=0.02), stats.gamma(3, scale=1e-3))
    plain = JelinskiMoranda(inference=strategy).fit(NTDS)
    bent = srgm.SchickWolverton(inference=strategy).fit(FailureData(np.sqrt(2 * NTDS.y)))
    assert bent.params_ == approx(plain.params_)


def test_a_batch_equals_plain_refits():
    model = JelinskiMoranda(inference=LittlewoodSofer(phi_prior=stats.gamma(3, scale=1e-3)))
    assert_same_steps(
        prequential(model, NTDS, start=22), prequential(make_pipeline(model), NTDS, start=22)
    )


@pytest.mark.parametrize(
    "model",
    [srgm.GeneralizedJM(), srgm.ChangePointJM(), srgm.GoelOkumoto(), srgm.Littlewood()],
    ids=label,
)
def test_other_models_are_refused(model):
    with pytest.raises(IncompatibleStrategyError, match=r"N and phi as its only.*'bayes'"):
        model.set_params(inference="littlewood_sofer").fit(NLR)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (LittlewoodSofer(stats.norm()), "initial_rate_prior must be a frozen gamma"),
        (LittlewoodSofer(phi_prior=2.0), "phi_prior must be a frozen gamma"),
        (LittlewoodSofer(phi_prior=stats.gamma(0.01)), "shape of at least 1"),
    ],
)
def test_unusable_priors(strategy, message):
    with pytest.raises(ValueError, match=message):
        JelinskiMoranda(inference=strategy).fit(NLR)
