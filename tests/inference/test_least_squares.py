import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.special import gamma
from sklearn.base import clone

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    ConstantRate,
    DataWarning,
    FailureData,
    GeneralizedJM,
    IncompatibleStrategyError,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm.inference import LSE, Bootstrap, LogLSE, LpNorm, PowLSE
from srgm.model_selection import prequential
from srgm.simulation import study
from tests.helpers import (
    FAMILY,
    NLR,
    NTDS,
    SYS1,
    SYS1_QUIET,
    fault_grid,
    gap_series,
    may_warn,
    mean_gaps,
    numbers,
)

NONE = (np.inf, 0)


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize(
    ("strategy", "on_nlr", "on_ntds"),
    [
        ("lse", (52.4225, 3.49815e-6), (32.0564, 6.20924e-3)),
        ("loglse", (51.6253, 8.53693e-6), NONE),
        ("powlse", (49.0797, 5.59431e-6), (40.4435, 5.77937e-3)),
        ("lp", (43.9343, 8.33805e-6), NONE),
        (LpNorm(1.5), (47.5213, 5.09891e-6), (46.2848, 4.66974e-3)),
    ],
)
def test_reference_values(strategy, on_nlr, on_ntds):
    for data, expected in [(NLR, on_nlr), (NTDS, on_ntds)]:
        fit = JelinskiMoranda(inference=strategy).fit(data)
        assert (fit.n_faults_, fit.phi_) == approx(expected, rel=2e-6, abs=0)


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("model", [JelinskiMoranda, SchickWolverton, ChangePointJM])
@given(gap_series())
def test_p_two_and_power_one_are_least_squares(model, gaps):
    X = numbers(len(gaps))
    expected = model(inference="lse").fit(X, gaps).predict(X)
    for strategy in (LpNorm(2), PowLSE(1)):
        assert model(inference=strategy).fit(X, gaps).predict(X) == approx(expected)


def least_cost_on_a_grid(gaps, transform, p, shape, segments):
    k, best = np.arange(len(gaps)), np.inf
    profile = (1 - k / fault_grid(len(gaps), 150)[:, None]) ** (-1 / shape)
    total = 0
    for rows in segments:
        ratios = gaps[rows] / profile[:, rows]
        levels = np.concatenate([ratios.T, np.geomspace(ratios.min(1), ratios.max(1), 60)])
        errors = transform(gaps[rows]) - transform(levels[..., None] * profile[:, rows])
        total = total + (np.abs(errors) ** p).sum(axis=-1).min(axis=0)
    return min(best, total.min())


CRITERIA = [
    (LSE(), np.positive, 2),
    (LogLSE(), np.log, 2),
    (PowLSE(0.5), np.sqrt, 2),
    (PowLSE(-1), np.reciprocal, 2),
    (LpNorm(1), np.positive, 1),
    (LpNorm(1.3), np.positive, 1.3),
    (LpNorm(7), np.positive, 7),
]


@may_warn(BoundaryWarning, NoGrowthWarning, "sees the shape only")
@pytest.mark.parametrize("model", FAMILY)
@settings(max_examples=settings().max_examples // 2)
@given(gap_series(max_size=14), st.sampled_from(CRITERIA))
def test_no_grid_point_beats_the_fit(model, gaps, criterion):
    (strategy, transform, p), n = criterion, len(gaps)
    whole = [slice(None)]
    options = {
        JelinskiMoranda: [(1, whole)],
        SchickWolverton: [(2, whole)],
        GeneralizedJM: [(shape, whole) for shape in np.geomspace(0.05, 20, 21)],
        ChangePointJM: [(1, [slice(tau), slice(tau, n)]) for tau in range(2, n - 1)],
    }[model]
    best = min(least_cost_on_a_grid(gaps, transform, p, *option) for option in options)
    means = model(inference=strategy).fit(numbers(n), gaps).predict_distribution(numbers(n)).mean()
    assert (np.abs(transform(gaps) - transform(means)) ** p).sum() <= best * (1 + 1e-6) + 1e-9


@pytest.mark.parametrize(
    ("strategy", "factor"), [(LogLSE, np.exp(np.euler_gamma)), (PowLSE, gamma(1.5) ** -2)]
)
def test_debias_makes_phi_consistent_and_leaves_n(strategy, factor):
    data = JelinskiMoranda.from_params(n_faults=22_000, phi=1).sample(20_000, random_state=0)
    plain, debiased = (
        JelinskiMoranda(inference=strategy(debias=d)).fit(data) for d in (False, True)
    )
    assert plain.n_faults_ == approx(debiased.n_faults_)
    assert plain.phi_ == approx(factor * debiased.phi_)
    assert debiased.phi_ == approx(1, rel=0.04)


def test_weights():
    first_30 = JelinskiMoranda(inference=LSE(lambda i: 1.0 if i <= 38 else 0.0)).fit(NLR)
    assert first_30.params_ == approx(
        JelinskiMoranda(inference="lse").fit(NLR.X[:38], NLR.y[:38]).params_
    )
    # Inverse-variance weights turn the normal equations into the likelihood equations.
    assert JelinskiMoranda(inference=LSE("inverse_variance")).fit(NLR).n_faults_ == approx(
        47.9342386
    )


@may_warn(NoGrowthWarning)
def test_auto_power_has_the_least_one_step_ahead_error():
    def error(power):
        fits = (
            JelinskiMoranda(inference=PowLSE(power)).fit(NLR.X[:m], NLR.y[:m])
            for m in range(10, 40)
        )
        means = [fit.predict([[m]])[0] for m, fit in enumerate(fits, start=11)]
        return np.mean(np.abs(NLR.y[10:] - means) / NLR.y[10:])

    fit = JelinskiMoranda(inference=PowLSE("auto")).fit(NLR)
    assert fit.inference_.power == min([0.1, 0.25, 0.5, 0.75, 1, 1.5, 2], key=error)
    assert fit.inference.power == "auto"


def test_quiet_time_is_left_out_with_a_warning():
    with pytest.warns(DataWarning, match="censored row"):
        fit = JelinskiMoranda(inference="lse").fit(SYS1_QUIET)
    assert fit.params_ == approx(JelinskiMoranda(inference="lse").fit(SYS1).params_)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(
    "inference", ["lse", "loglse", "powlse", LpNorm(1.5), "cumulative_lse", Bootstrap("lse")]
)
def test_an_estimated_shape_comes_with_a_warning(inference):
    with pytest.warns(DataWarning, match=r"faults N .* unreliable\. Fix the shape"):
        GeneralizedJM(inference=inference).fit(NLR)
    GeneralizedJM(shape=0.84, inference=inference).fit(NLR)  # Any other warning fails the test.


@may_warn(BoundaryWarning, "sees the shape only")
def test_an_estimated_shape_can_put_the_faults_far_from_maximum_likelihood():
    likeliest = GeneralizedJM().fit(NLR)
    assert GeneralizedJM(inference="lse").fit(NLR).n_faults_ > 9 * likeliest.n_faults_
    fixed = GeneralizedJM(shape=likeliest.shape_, inference="lse").fit(NLR)
    assert fixed.n_faults_ == approx(likeliest.n_faults_, rel=0.2)


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (LpNorm(0.5), "p must be"),
        (PowLSE(0), "LogLSE"),
        (PowLSE("best"), "auto"),
        (PowLSE(-1, debias=True), "infinite"),
        (LSE("equal"), "weights must be"),
        (LSE(lambda i: 3 - i), "-1 for failure 4"),
        (LpNorm(1), "mean gap of zero"),
    ],
)
def test_unusable_settings(strategy, message):
    with pytest.raises(ValueError, match=message):
        JelinskiMoranda(inference=strategy).fit(FailureData.from_gaps([1] + [0] * 9))


def test_the_interval_covers_when_the_quiet_time_is_left_out():
    truth = JelinskiMoranda.from_params(n_faults=50, phi=1)
    method = JelinskiMoranda(inference=Bootstrap("loglse", n_resamples=99))
    table = study({"loglse": method}, truth, 200, duration=3, random_state=0)
    assert table.loc["loglse", "coverage"] > 0.9


@may_warn("censored row")
@pytest.mark.parametrize("name", ["lse", "loglse", "powlse", "lp"])
def test_what_the_estimate_leaves_out_does_not_change_its_resamples(name):
    plain, quiet = (
        JelinskiMoranda(inference=name).fit(FailureData.from_gaps(NLR.y, time)) for time in (0, 3e5)
    )
    assert quiet.confidence_interval() == approx(plain.confidence_interval(), rel=1e-3)


@may_warn(BoundaryWarning, NoGrowthWarning, "sees the shape only")
@pytest.mark.parametrize(
    "inference",
    ["lse", "loglse", "lp", "cumulative_lse", Bootstrap("lse"), PowLSE("auto")],
    ids=repr,
)
def test_the_prediction_is_the_fitted_mean_however_heavy_the_tail(inference):
    model = GeneralizedJM(0.05, inference=inference)
    fit = clone(model).fit(NLR.X[:39], NLR.y[:39])
    expected = mean_gaps(fit.params_, 40) if fit.has_growth_ else fit.mttf()
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        assert each.predict([[40]]) == approx([expected])
    assert prequential(model, NLR, start=38).mean[-1] == approx(expected, rel=1e-4)


@may_warn(BoundaryWarning, "sees the shape only")
def test_an_estimated_shape_predicts_its_mean_time_to_failure():
    fit = GeneralizedJM(inference="lse").fit(NLR)
    assert fit.predict([[41]]) == approx([mean_gaps(fit.params_, 41)])
    assert fit.predict([[41]]) == approx([21_092], abs=1)


def test_a_fixed_change_point_has_two_scales_too():
    with pytest.raises(IncompatibleStrategyError, match="no change point"):
        ChangePointJM(15, inference="cumulative_lse").fit(NLR)


def test_a_negative_power_of_a_tiny_gap_does_not_overflow():
    gaps = np.array([1, 2, 1e-12, 3])
    expected = np.mean((gaps * 1e12) ** -20) ** (1 / 20) * 1e12
    assert ConstantRate(PowLSE(-20)).fit(numbers(4), gaps).rate_ == approx(expected)
