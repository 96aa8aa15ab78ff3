"""CovariateNHPP's maximum, which is sought by way of binomial regressions."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

from srgm import CovariateNHPP, FailureCounts
from srgm.counts._covariates import hazard
from tests.counts.test_covariates import printer

LINKS = {
    "cloglog": sm.families.links.CLogLog,
    "logit": sm.families.links.Logit,
    "probit": sm.families.links.Probit,
}


@pytest.mark.parametrize("link", LINKS)
def test_the_coefficients_are_those_of_a_binomial_regression_on_omega_faults(link):
    data = printer(1)
    fit = CovariateNHPP(link).fit(data)
    outcomes = np.column_stack([data.y, fit.n_faults_ - np.cumsum(data.y)])
    family = sm.families.Binomial(LINKS[link]())
    glm = sm.GLM(outcomes, sm.add_constant(data.X[:, 3:]), family).fit(tol=1e-13)
    assert fit.coef_ == approx(glm.params[1:], rel=1e-5)


def test_a_fit_that_wants_fewer_faults_left_than_can_be_held_stops_at_the_fewest():
    """The fewest are exp(-300) for each failure, and the Weibull hazard soon sums to more."""
    counts, effort = np.append([60, 55, 9, 1], np.zeros(36)), np.sin(np.arange(40))
    left = counts.sum() * np.exp(-300)

    def loss(values):
        omega, coef = np.exp(values[0]), values[1]
        shares = (2 * np.arange(40) + 1) * np.exp(coef * effort)
        hazards = np.log(omega / left) * shares / shares.sum()
        means = omega * np.exp(hazards - np.cumsum(hazards)) * -np.expm1(-hazards)
        return -stats.poisson.logpmf(counts, means).sum()

    best = optimize.minimize(loss, [np.log(counts.sum()), 0])
    fit = CovariateNHPP(baseline="weibull").fit(FailureCounts(counts, covariates={"e": effort}))
    assert (fit.log_likelihood_, fit.coef_[0]) == approx((-best.fun, best.x[1]), rel=1e-5)


def test_a_pickle_survives_other_signs_in_the_whitening(monkeypatch):
    data = printer(1)
    model = CovariateNHPP("logit").fit(data)
    stored, whitening = pickle.dumps(model), hazard._whitening
    monkeypatch.setattr(hazard, "_whitening", lambda *arguments: -whitening(*arguments))
    opened = pickle.loads(stored)
    assert opened.predict(data) == approx(model.predict(data))
    assert opened.confidence_interval("tc") == approx(model.confidence_interval("tc"))
