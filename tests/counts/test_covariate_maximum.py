"""The covariate models' maximum and profile, against their formulas written out anew."""

import functools

import mpmath as mp
import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

from srgm import BoundaryWarning, CovariateJM, CovariateNHPP, FailureCounts
from srgm.inference import MLE
from tests.counts.test_covariates import BASELINES, simulated

# Each link, and its inverse.
LINKS = {
    "cloglog": (lambda h: mp.log(-mp.log1p(-h)), lambda eta: -mp.expm1(-mp.exp(eta))),
    "logit": (lambda h: mp.log(h / (1 - h)), lambda eta: 1 / (1 + mp.exp(-eta))),
    "probit": (lambda h: mp.sqrt(2) * mp.erfinv(2 * h - 1), mp.ncdf),
}


@functools.cache
def intercept(link, baseline, b, period, precision):
    """The probit link is slow, and most steps of a derivative leave b as it is."""
    with mp.workprec(precision):
        return LINKS[link][0](BASELINES[baseline](b, period))


def log_likelihood(model, data, n_faults, b, *coef):
    """Up to a constant, in mpmath."""
    inverse, total, there = LINKS[model.link][1], 0, n_faults
    for period, (found, x) in enumerate(zip(data.y.tolist(), data.X[:, 3:].tolist(), strict=True)):
        level = intercept(model.link, model.baseline, b, period + 1, mp.mp.prec)
        chance = inverse(level + mp.fdot(x, coef))
        if isinstance(model, CovariateJM):
            ways = mp.loggamma(there + 1) - mp.loggamma(there - found + 1)
            total += ways + found * mp.log(chance) + (there - found) * mp.log1p(-chance)
            there -= found
        else:
            total += found * mp.log(there * chance) - there * chance
            there *= 1 - chance
    return total


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("kind", [CovariateJM, CovariateNHPP])
def test_the_estimate_is_the_maximum_to_nine_digits(kind, link, baseline):
    whole = simulated(2)
    data = FailureCounts(whole.counts[:12], covariates=whole.covariates[["u"]][:12])
    fit = kind(link, baseline).fit(data)
    ours, orders = [fit.n_faults_, fit.b_, *fit.coef_], np.eye(3, dtype=int)

    @functools.cache  # The Hessian is symmetric.
    def derivative(*order):
        return mp.diff(
            lambda *values: log_likelihood(fit, data, *values), ours, list(map(int, order))
        )

    with mp.workdps(25):
        score = mp.matrix([derivative(*order) for order in orders])
        hessian = mp.matrix([[derivative(*one + other) for one in orders] for other in orders])
        distance = np.array(mp.lu_solve(hessian, score).tolist(), float)[:, 0]
    assert np.all(np.linalg.eigvalsh(np.array(hessian.tolist(), float)) < 0)
    assert np.all(abs(distance / ours) < 1e-9)


def best_of_many_starts(data, left):
    """CovariateNHPP's highest log likelihood, under its defaults, with `left` faults left."""

    def loss(coef):
        shares = np.exp(data.X[:, 3:] @ coef[1:])
        hazards = np.exp(coef[0]) * shares / shares.sum()
        means = left * np.exp(np.cumsum(hazards[::-1])[::-1]) * -np.expm1(-hazards)
        return np.fmin(-stats.poisson.logpmf(data.y, means).sum(), 1e9)

    level = np.log(np.log1p(data.y.sum() / left))
    starts = np.random.default_rng(0).normal(size=(12, data.X.shape[1] - 3))
    with np.errstate(all="ignore"):
        return -min(optimize.minimize(loss, [level, *start]).fun for start in starts)


def test_the_interval_follows_the_highest_of_several_peaks_in_the_coefficients():
    effort = {
        "a": [1.2, 0.9, 0.4, 6.1, 5.7, 0.4, 2.9, 2.5, 1.3, 0.5, 0.8, 1.4, 2.3, 0.6, 1.9],
        "c": [1.7, 1.2, 1.2, 0.6, 3.2, 1.6, 3.5, 2.1, 0.8, 0.6, 1.3, 1.9, 5.1, 1.3, 0.9],
        "d": [1.3, 3.4, 3.5, 3.5, 1.5, 2.8, 1.1, 3.0, 1.6, 3.5, 0.1, 1.2, 1.8, 1.7, 2.7],
    }
    data = FailureCounts([6, 0, 1, 4, 8, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0], covariates=effort)
    fit = CovariateNHPP().fit(data)
    ends = [best_of_many_starts(data, end) for end in fit.confidence_interval("remaining_faults")]
    assert ends == approx([fit.log_likelihood_ - stats.chi2.ppf(0.95, 1) / 2] * 2, abs=1e-4)


@pytest.mark.parametrize("link", LINKS)
def test_a_limit_on_the_faults_gives_the_profile_there(link):
    data = simulated()
    free = CovariateJM(link).fit(data)
    most = (data.y.sum() + free.n_faults_) / 2
    with pytest.warns(BoundaryWarning, match="max_faults"):
        fit = CovariateJM(link, inference=MLE(max_faults=most)).fit(data)
    assert (fit.n_faults_, fit.log_likelihood_) == approx((most, free.profile_likelihood(most)))
    loose = CovariateJM(link, inference=MLE(max_faults=free.n_faults_ + 1)).fit(data)
    assert loose.n_faults_ == approx(free.n_faults_, rel=1e-9)


@pytest.mark.parametrize("kind", [CovariateJM, CovariateNHPP])
@pytest.mark.parametrize("link", LINKS)
def test_nearly_collinear_covariates_fit_as_their_difference_does(kind, link):
    data = simulated()
    u, v = data.X[:, 3:].T
    apart = kind(link).fit(data)
    close = kind(link).fit(FailureCounts(data.counts, covariates={"u": u, "w": u + 1e-5 * v}))
    assert (close.n_faults_, close.log_likelihood_) == approx(
        (apart.n_faults_, apart.log_likelihood_)
    )
    assert 1e-5 * np.array(close.confidence_interval("w")) == approx(
        apart.confidence_interval("v"), rel=1e-4
    )


@pytest.mark.parametrize("baseline", ["geometric", "negative_binomial"])
@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_year_as_covariate_warns_and_keeps_the_poisson_limit(link, baseline, sign):
    data = simulated()
    year = 2000 + 3 * sign * data.X[:, 3]
    with pytest.warns(BoundaryWarning, match="Subtract a typical value from each[.]"):
        fit = CovariateNHPP(link, baseline).fit(FailureCounts(data.counts, covariates={"y": year}))
    exposure = np.arange(1, 26) if baseline == "negative_binomial" else None
    glm = sm.GLM(data.y, sm.add_constant(year), sm.families.Poisson(), exposure=exposure).fit()
    assert fit.profile_likelihood(np.inf) == approx(glm.llf)


@pytest.mark.filterwarnings("ignore::srgm.BoundaryWarning")
@pytest.mark.parametrize("kind", [CovariateJM, CovariateNHPP])
@pytest.mark.parametrize("link", LINKS)
def test_three_periods_with_failures_cannot_settle_three_coefficients(kind, link):
    effort = np.random.default_rng(0).uniform(1, 5, (8, 3))
    fit = kind(link).fit(FailureCounts([524, 65, 11, 0, 0, 0, 0, 0], covariates=effort))
    intervals = np.array([fit.confidence_interval(name) for name in fit.covariate_names_])
    assert np.ptp(intervals, axis=1).max() > 10
    assert "nan" not in fit.summary().as_text()


def test_a_covariate_that_only_marks_the_idle_periods_warns():
    effort = np.array([2, 0, 3, 3.4, 2.8, 2.4, 0.7, 1.5, 0, 1.3, 4.2, 5.6, 0, 2.8, 0, 3.4, 0])
    counts = [7, 0, 6, 5, 7, 1, 2, 0, 0, 2, 1, 3, 0, 1, 0, 0, 0]
    data = FailureCounts(counts, covariates={"at work": np.sign(effort), "effort": effort})
    with pytest.warns(BoundaryWarning, match="stopped short|runs off"):
        CovariateNHPP("probit", "negative_binomial").fit(data)
