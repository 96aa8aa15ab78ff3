"""Least squares on counts, against scipy's optimisers and against dense grids."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit, minimize_scalar
from scipy.special import ndtr
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import srgm
from srgm import BoundaryWarning, FailureCounts, NoGrowthWarning
from srgm.counts import CovariateJM, GroupedJM, GroupedNHPP
from srgm.datasets import load, load_musa_daily
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference import LSE, Bootstrap, LpNorm
from srgm.model_selection import prequential
from tests.helpers import assert_same_steps, label, may_warn

DATA = FailureCounts([9, 24, 4, 23, 2, 17, 1, 4], [1, 4, 4.5, 10, 11, 20, 21, 26])
TIGHT = {"xtol": 1e-14, "ftol": 1e-14}
BOTH = pytest.mark.parametrize("model", [GroupedJM(), GroupedNHPP()], ids=label)


def exponential(t, a, b):
    return a * -np.expm1(-b * t)


CURVES = [
    (GroupedJM(), exponential),
    (GroupedNHPP(), exponential),
    (GroupedNHPP(srgm.MusaOkumoto()), lambda t, a, b: a * np.log1p(b * t)),
    (GroupedNHPP(srgm.DelayedSShaped()), lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t))),
    (GroupedNHPP(srgm.CrowAMSAA()), lambda t, a, b: a * t**b),
    (GroupedNHPP(srgm.WeibullNHPP()), lambda t, a, b, c: exponential(t**c, a, b)),
    (GroupedNHPP(srgm.ConstantRate()), lambda t, rate: rate * t),
]


def fitted(model, inference, *data):
    return clone(model).set_params(inference=inference).fit(*data)


def assert_as_curve_fit(fit, curve, y, sigma=None):
    """Compare with scipy's fit from a start that is well away from ours."""
    ours = np.array([*fit.params_.values()])
    assert ours == approx(curve_fit(curve, None, y, 1.2 * ours, sigma, **TIGHT)[0], rel=1e-5)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(("model", "mean"), CURVES, ids=[label(model) for model, _ in CURVES])
def test_the_fits_are_those_of_curve_fit(model, mean):
    fit = fitted(model, "cumulative_lse", DATA)
    assert_as_curve_fit(fit, lambda _, *p: mean(DATA.period_ends, *p), np.cumsum(DATA.y))
    rows = [0, 2, 3, 5, 7]
    (start, length, before), y = DATA.X[rows].T, DATA.y[rows]

    def rises(_, *p):
        return mean(start + length, *p) - mean(start, *p)

    def given_the_past(_, n_faults, phi):
        return exponential(length, n_faults - before, phi)

    subset = DATA.X[rows[::-1]], y[::-1]
    fit = fitted(model, "cumulative_lse", *subset)
    assert_as_curve_fit(fit, lambda _, *p: np.cumsum(rises(_, *p)), np.cumsum(y))
    each = given_the_past if isinstance(model, GroupedJM) else rises
    assert_as_curve_fit(fitted(model, "lse", *subset), each, y)
    assert_as_curve_fit(fitted(model, LSE(lambda i: i**2), *subset), each, y, 1 / np.arange(1, 6))


def test_inverse_variance_weights():
    # For Poisson counts, the normal equations are then the likelihood equations.
    weighted = GroupedNHPP(inference=LSE("inverse_variance")).fit(DATA)
    assert weighted.params_ == approx(GroupedNHPP().fit(DATA).params_, rel=1e-5)
    (_, length, before), pilot = DATA.X.T, GroupedJM().fit(DATA)
    variance = exponential(length, pilot.n_faults_ - before, pilot.phi_) / np.exp(
        pilot.phi_ * length
    )
    assert_as_curve_fit(
        GroupedJM(LSE("inverse_variance")).fit(DATA),
        lambda _, n_faults, phi: exponential(length, n_faults - before, phi),
        DATA.y,
        np.sqrt(variance),
    )


@may_warn(BoundaryWarning, NoGrowthWarning)
@BOTH
@settings(max_examples=settings().max_examples // 2)
@given(
    st.lists(st.tuples(st.integers(1, 30), st.integers(1, 4)), min_size=3, max_size=8),
    st.sampled_from([0, 0.3, 1]),
    st.sampled_from([None, 1, 1.3, 2, 4]),
)
def test_no_point_of_a_grid_has_a_lower_cost(model, periods, fall, p):
    counts, length = np.array(periods, float).T
    data = FailureCounts(np.ceil(counts * np.exp(-fall * np.arange(len(counts)))), length.cumsum())
    (start, _, before), is_jm = data.X.T, isinstance(model, GroupedJM)

    def cost(a, b):
        if p is None:
            return np.sum((data.y.cumsum() - exponential(data.period_ends, a, b)) ** 2, axis=-1)
        mean = exponential(length, a - before if is_jm else a * np.exp(-b * start), b)
        return np.sum(abs(data.y - mean) ** p, axis=-1)

    fit = fitted(model, "cumulative_lse" if p is None else LpNorm(p), data)
    a, b = fit.params_.values() if fit.has_growth_ else (fit.failure_rate() * 1e12, 1e-12)
    rates = np.geomspace(1e-5, 10, 200)[:, None, None]
    totals = np.geomspace(0.05, 300, 200)[:, None] / rates
    totals = np.maximum(totals, data.y.sum() * is_jm)
    assert a >= data.y.sum() * is_jm
    assert cost(a, b) <= cost(totals, rates).min() * (1 + 1e-7) + 1e-9


@may_warn(BoundaryWarning)
def test_a_narrow_peak_is_not_missed():
    data = load("printer3")
    (start, length), y = data.X[:, :2].T, data.y

    def rises(_, a, centre, width):
        return a * (ndtr((start + length - centre) / width) - ndtr((start - centre) / width))

    fits = (curve_fit(rises, None, y, (30, centre, 1))[0] for centre in (11, 13))
    least = min(np.sum((y - rises(None, *p)) ** 2) for p in fits)
    fit = GroupedNHPP(srgm.LifetimeNHPP("normal"), inference="lse").fit(data)
    assert np.sum((y - fit.predict(data)) ** 2) <= least * (1 + 1e-7)


@BOTH
@pytest.mark.parametrize("inference", ["cumulative_lse", "lse", "lp"])
def test_no_growth_is_a_constant_rate_and_infinitely_many_faults(model, inference):
    data = FailureCounts([2, 3, 5, 6, 14])
    with pytest.warns(NoGrowthWarning):
        fit = fitted(model, inference, data)
    t = data.period_ends
    rates = {"cumulative_lse": t @ data.y.cumsum() / (t @ t), "lse": 6, "lp": 5}
    assert (fit.n_faults_, fit.failure_rate()) == (np.inf, approx(rates[inference]))


def test_a_curve_that_levels_off_below_the_failures_seen():
    data = FailureCounts([20, 6, 1, 0, 0, 0, 1, 2])
    t, y = data.period_ends, data.y.cumsum()
    free = curve_fit(exponential, t, y, (30, 1), **TIGHT)[0]
    with pytest.warns(BoundaryWarning, match=f"levels off at {free[0]:.3f}.*below the 30"):
        poisson = GroupedNHPP(inference="cumulative_lse").fit(data)
    assert (poisson.a_, poisson.b_) == approx(free, rel=1e-5)
    assert poisson.n_faults_ >= 30
    with pytest.warns(BoundaryWarning, match="N is held"):
        jm = GroupedJM("cumulative_lse").fit(data)
    held = minimize_scalar(lambda phi: np.sum((y - exponential(t, 30, phi)) ** 2), (0.5, 2))
    assert (jm.n_faults_, jm.phi_) == (30, approx(held.x, rel=1e-5))


@may_warn(BoundaryWarning, NoGrowthWarning)
@BOTH
@pytest.mark.parametrize("inference", ["cumulative_lse", LSE("inverse_variance"), LpNorm(1.5)])
def test_a_batch_equals_plain_refits(model, inference):
    model = clone(model).set_params(inference=inference)
    assert_same_steps(
        prequential(model, DATA, start=4), prequential(make_pipeline(model), DATA, start=4)
    )


@pytest.mark.parametrize(("model", "name"), [(GroupedJM(), "phi"), (GroupedNHPP(), "b")], ids=label)
def test_the_bootstrap_has_the_spread_of_curve_fit_on_simulated_counts(model, name):
    data, rng = FailureCounts([80, 71, 50, 45, 30, 28, 19, 17]), np.random.default_rng(0)
    fit, t = fitted(model, "cumulative_lse", data), data.period_ends
    a, b = fit.params_.values()

    def refit():
        times = rng.exponential(1 / b, round(a) if name == "phi" else rng.poisson(a))
        return curve_fit(exponential, t, np.sum(times[:, None] <= t, axis=0), (a, b))[0][1]

    expected = np.quantile([refit() for _ in range(400)], [0.1, 0.9])
    assert fit.confidence_interval(name, 0.8) == approx(expected, abs=0.12 * np.ptp(expected))
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == str(fit.summary())


@BOTH
def test_mostly_empty_periods(model):
    with pytest.raises(ValueError, match=r"rate of zero.*longer periods"):
        fitted(model, "lp", FailureCounts([0, 0, 3, 0, 0, 2, 0]))
    # Many of these resamples are fitted best by a rate of zero.
    with pytest.warns(NoGrowthWarning):
        fit = fitted(model, Bootstrap("lp", random_state=0), FailureCounts([0, 1, 1, 1, 1]))
    assert fit.confidence_interval("failure_rate")[0] == approx(0)
    assert not np.isnan(fit.bootstrap_distribution("n_faults")).any()


@BOTH
@pytest.mark.parametrize("inference", ["loglse", "powlse"])
def test_transforms_of_the_gaps_are_refused(model, inference):
    with pytest.raises(IncompatibleStrategyError, match=r"failure times.*'cumulative_lse'.*'lse'"):
        fitted(model, inference, load_musa_daily("sys3"))


def test_other_refusals():
    with pytest.raises(IncompatibleStrategyError, match="without covariates"):
        CovariateJM(inference="cumulative_lse").fit(load("printer1"))
    with pytest.raises(ValueError, match="-1 for period 4"):
        GroupedJM(LSE(lambda i: 3 - i)).fit(DATA)


@may_warn(BoundaryWarning)
def test_a_steep_curve_has_the_cost_that_the_search_saw():
    counts = np.zeros(60)
    counts[[7, 10, 21, 23, 26, 31, 46, 56]], counts[[8, 12, 15, 29]], counts[37] = 1, 2, 3
    data = FailureCounts(counts)
    fit = GroupedNHPP(srgm.InflectionSShaped(), inference="lp").fit(data)
    assert np.abs(fit.predict(data) - counts).sum() < counts.sum()
