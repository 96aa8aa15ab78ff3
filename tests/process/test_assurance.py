"""Test on for `time_to_target` in a plain simulation, and see how often the target was met."""

import functools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import srgm
from srgm import (
    DataWarning,
    FailureData,
    GeneralizedJM,
    GoelOkumoto,
    JelinskiMoranda,
    LittlewoodVerrall,
)
from srgm.inference import Bayes
from tests.helpers import NLR, SERIES, assert_rate, sweep

PATHS = 3000
ASSURANCES = [0.2, 0.5, 0.95]
each_assurance = pytest.mark.parametrize("assurance", ASSURANCES)
FIRST_AND_LEFT = [(30, 4), (30, 0), (1000, 500), (5000, 3000), (5000, 200), (10**9, 1000)]


@pytest.mark.parametrize(("faults", "assurance"), sweep(FIRST_AND_LEFT, ASSURANCES), ids=str)
def test_jelinski_moranda_has_a_binomial_answer(faults, assurance):
    n_faults, left = faults
    model = JelinskiMoranda.from_params(n_faults=n_faults, phi=0.1)
    time = model.time_to_target(0.1 * left, assurance=assurance)
    assert stats.binom.cdf(left, n_faults, np.exp(-0.1 * time)) == approx(assurance, abs=0.02)


@each_assurance
def test_many_fixes_in_a_geometric_model(assurance):
    rates = 0.999 ** np.arange(np.ceil(np.log(0.2) / np.log(0.999)))
    met = np.random.default_rng(0).exponential(1 / rates, (PATHS, len(rates))).sum(axis=1)
    model = srgm.MorandaGeometric.from_params(D=1, r=0.999)
    assert_rate(met <= model.time_to_target(0.2, assurance=assurance), assurance)


def first_met(gaps, needed):
    """A gap meets the target once it is `needed` old."""
    lasts = gaps >= needed
    index, paths = lasts.argmax(axis=1), np.arange(len(gaps))
    time = (np.cumsum(gaps, axis=1) - gaps + needed)[paths, index]
    return np.where(lasts.any(axis=1), time, np.inf)


@functools.cache  # The same paths serve every assurance.
def littlewood_verrall_met(alpha, target):
    psi = 2 + 0.5 * np.arange(1, 2001)
    gaps = np.random.default_rng(0).pareto(alpha, (PATHS, 2000)) * psi
    return first_met(gaps, np.maximum(alpha / target - psi, 0))


@each_assurance
@pytest.mark.parametrize(("alpha", "target"), [(0.7, 0.05), (0.7, 0.0007), (4, 0.01)])
def test_littlewood_verrall_even_with_no_mean(alpha, target, assurance):
    model = LittlewoodVerrall.from_params(alpha=alpha, beta0=2, beta1=0.5)
    met = littlewood_verrall_met(alpha, target)
    time = model.time_to_target(target, assurance=assurance)
    # Every first gap that lasts long enough meets the target at the same time.
    assert np.mean(met < 0.9999 * time) - 0.03 < assurance < np.mean(met < 1.0001 * time) + 0.03


@each_assurance
def test_a_falling_hazard_after_quiet_time(assurance):
    fit, mission = GeneralizedJM().fit(FailureData.from_gaps(NLR.y, 30_000)), 5000
    rate = fit.phi_ * np.maximum(
        fit.remaining_faults_ - np.arange(np.ceil(fit.remaining_faults_)), 1
    )
    ages = np.append(0, np.geomspace(1, 1e9, 20_000))[:, None]
    meets = np.exp(-rate * ((ages + mission) ** fit.shape_ - ages**fit.shape_)) >= 0.93
    hazards = np.random.default_rng(0).exponential(size=(PATHS, len(rate)))
    hazards[:, 0] += rate[0] * 30_000**fit.shape_
    needed = np.where(meets.any(axis=0), ages[meets.argmax(axis=0), 0], np.inf)
    met = first_met((hazards / rate) ** (1 / fit.shape_), needed) - 30_000
    assert_rate(met <= fit.time_to_target(None, 0.93, mission, assurance=assurance), assurance)


@each_assurance
def test_littlewood_needs_both_time_and_fixes(assurance):
    model = srgm.Littlewood.from_params(n_faults=300, alpha=0.8, beta=2)
    time = model.time_to_target(0.1, assurance=assurance)
    most_left = np.floor(0.1 * (2 + time) / 0.8 + 1e-6)
    chances = stats.binom.cdf([most_left - 1, most_left], 300, (1 + time / 2) ** -0.8)
    assert chances[0] - 0.02 < assurance < chances[1] + 0.02


@pytest.mark.parametrize("assurance", [0.5, 0.95])
def test_a_posterior_adds_the_doubt_about_its_parameters(assurance):
    prior, rng = stats.nbinom(5, 0.08), np.random.default_rng(0)
    n_faults, k = np.arange(40, 400)[:, None], np.arange(40)
    waiting = (n_faults - k) @ NLR.y
    mass = prior.pmf(n_faults[:, 0]) * np.prod((n_faults - k) * 1e6 / waiting[:, None], axis=1)
    drawn = rng.choice(len(mass), PATHS, p=mass / mass.sum())
    phi = rng.gamma(40, 1 / waiting[drawn])
    time = (
        JelinskiMoranda(inference=Bayes(prior)).fit(NLR).time_to_target(8e-6, assurance=assurance)
    )
    assert_rate(phi * rng.binomial(drawn, np.exp(-phi * time)) <= 8e-6, assurance)


@pytest.mark.parametrize("assurance", [None, 0.5, 0.9])
def test_musa_ss3_gives_no_never_and_no_jump(assurance):
    data = SERIES["musa_ss3"]
    for model, targets in [
        (GeneralizedJM(), (0.86, 0.87, 0.9)),
        (LittlewoodVerrall(), (0.93, 0.94, 0.95)),
    ]:
        fit = model.fit(data)
        met, near, far = (
            fit.time_to_target(None, r, 141_732, assurance=assurance) for r in targets
        )
        assert met == 0 < near < far < data.duration / 5


def test_assurance_is_a_probability():
    with pytest.raises(ValueError, match="assurance must lie"):
        JelinskiMoranda().fit(NLR).time_to_target(1e-6, assurance=95)


@pytest.mark.parametrize(("name", "target"), [("musa_sys3", 0.977), ("ntds", 0.96)])
def test_a_posterior_s_time_is_one_that_a_refit_can_meet(name, target):
    data, model = SERIES[name], JelinskiMoranda(inference="bayes")
    mission = data.duration / len(data)
    time = model.fit(data).time_to_target(None, target, mission)
    refit = model.fit(replace(data, quiet_time=data.quiet_time + time))
    assert refit.reliability(mission) == approx(target, abs=0.001)


def test_a_fit_without_uncertainty_says_that_it_assures_nothing():
    with pytest.warns(DataWarning, match='same for every assurance.*inference="bayes"'):
        GoelOkumoto().fit(NLR).time_to_target(1e-5, assurance=0.99)
    with warnings.catch_warnings(action="error"):
        fit = GoelOkumoto(inference="bayes").fit(NLR)
        assert fit.time_to_target(1e-5, assurance=0.9) > fit.time_to_target(1e-5, assurance=0.5)
