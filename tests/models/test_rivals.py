import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats
from sklearn.base import clone
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import srgm
from srgm import BoundaryWarning, FailureData, NoGrowthWarning
from srgm.inference import MLE, Bayes, Bootstrap, Calibrated
from srgm.model_selection import prequential
from tests.helpers import (
    NLR,
    NO_GROWTH,
    SERIES,
    SYS1,
    SYS1_QUIET,
    TESTS,
    assert_mean,
    assert_rate,
    assert_same_steps,
    gap_series,
    may_warn,
    quiet_times,
    sweep,
    without_zeros,
)

MEAN_VALUE = {
    srgm.GoelOkumoto: lambda t, a, b: a * -np.expm1(-b * t),
    srgm.MusaOkumoto: lambda t, a, b: a * np.log1p(b * t),
    srgm.DelayedSShaped: lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t)),
    srgm.InflectionSShaped: lambda t, a, b, psi: a * -np.expm1(-b * t) / (1 + psi * np.exp(-b * t)),
    srgm.WeibullNHPP: lambda t, a, b, c: a * -np.expm1(-b * t**c),
    srgm.CrowAMSAA: lambda t, a, b: a * t**b,
}
TRUTHS = [
    srgm.MorandaGeometric.from_params(D=4000, r=0.999),
    srgm.MorandaGeometric.from_params(D=400, r=0.999, shape=0.7),
    srgm.LittlewoodVerrall.from_params(alpha=3, beta0=2e-4, beta1=1e-6),
    srgm.LittlewoodVerrall.from_params(alpha=3, beta0=2e-4, beta1=1e-9, trend="quadratic"),
    srgm.ImperfectDebuggingJM.from_params(n_faults=1400, phi=3, p_fix=0.8, p_new=0.1),
    srgm.Littlewood.from_params(n_faults=2000, alpha=1, beta=0.05),
    srgm.GoelOkumoto.from_params(a=2000, b=2),
    srgm.MusaOkumoto.from_params(a=500, b=30),
    srgm.DelayedSShaped.from_params(a=2000, b=4),
    srgm.InflectionSShaped.from_params(a=2000, b=6, psi=8),
    srgm.WeibullNHPP.from_params(a=2000, b=3, c=1.6),
    srgm.CrowAMSAA.from_params(a=1500, b=0.6),
    srgm.ConstantRate.from_params(rate=1500),
]
MODELS = [clone(truth) for truth in TRUTHS]
MODELS[1].set_params(shape=None)
each_model = pytest.mark.parametrize("model", MODELS, ids=repr)
each_truth = pytest.mark.parametrize("truth", TRUTHS, ids=repr)


def log_likelihood(model, params, data):
    """From the textbook formulas."""
    X, t, event = data.censored(elapsed=True)
    i, start = X.T
    if type(model) in MEAN_VALUE:
        mean = MEAN_VALUE[type(model)]
        rate = mean(data.times + 1e-30j, **params).imag / 1e-30
        return np.log(rate).sum() - mean(data.duration, **params)
    if isinstance(model, srgm.Littlewood):
        n_faults, alpha, beta = params.values()
        left = alpha * (n_faults - i + 1)
        return np.log(left / (beta + start + t))[event == 1].sum() - left @ np.log1p(
            t / (beta + start)
        )
    if isinstance(model, srgm.LittlewoodVerrall):
        power = {"linear": 1, "quadratic": 2}[model.trend]
        gaps = stats.lomax(params["alpha"], scale=params["beta0"] + params["beta1"] * i**power)
    elif isinstance(model, srgm.MorandaGeometric):
        shape = params.get("shape", 1)
        gaps = stats.weibull_min(
            shape, scale=(params["D"] * params["r"] ** (i - 1)) ** (-1 / shape)
        )
    elif isinstance(model, srgm.ImperfectDebuggingJM):
        gaps = stats.expon(scale=1 / params["phi"] / (params["n_faults"] - (i - 1) * 0.7))
    else:
        gaps = stats.expon(scale=1 / params["rate"])
    return np.where(event, gaps.logpdf(t), gaps.logsf(t)).sum()


@may_warn(BoundaryWarning, NoGrowthWarning, "Failure numbers count from", "With no y")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks(
    [*{type(m): type(m)() for m in MODELS}.values(), srgm.RecentFailures(srgm.ConstantRate(), 5)]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("model", "expected", "rel"),
    [
        (srgm.MorandaGeometric(), {"D": 0.0106303732, "r": 0.977114772}, 2e-8),
        (
            srgm.GoelOkumoto(),
            {"a": 142.880914, "b": 3.42037841e-5, "log_likelihood": -974.806533},
            1e-7,
        ),
        (
            srgm.MusaOkumoto(),
            {"a": 43.12884, "b": 2.527480e-4, "log_likelihood": -967.801252},
            3e-7,
        ),
    ],
)
def test_reference_values(model, expected, rel):
    model.fit(SYS1)
    assert {name: getattr(model, name + "_") for name in expected} == approx(
        expected, rel=rel, abs=0
    )


def test_closed_forms_and_the_gamma_glm():
    assert srgm.CrowAMSAA().fit(SYS1_QUIET).b_ == approx(136 / np.log(91208 / SYS1.times).sum())
    glm = sm.GLM(NLR.y, sm.add_constant(NLR.X), family=sm.families.Gamma(sm.families.links.Log()))
    assert srgm.MorandaGeometric().fit(NLR).predict(NLR) == approx(glm.fit(tol=1e-13).fittedvalues)


@pytest.mark.parametrize(
    ("truth", "stop"), sweep(TRUTHS, [{"duration": 1}, {"n_failures": 1500}]), ids=repr
)
def test_parameters_are_recovered_at_the_maximum_of_the_textbook_likelihood(truth, stop):
    model, data = MODELS[TRUTHS.index(truth)], truth.sample(**stop, random_state=0)
    fit = clone(model).fit(data)
    assert fit.log_likelihood_ == approx(log_likelihood(model, fit.params_, data), rel=1e-10)

    def loss(steps):
        with np.errstate(all="ignore"):
            moved = {
                k: v * np.exp(s / 100)
                for (k, v), s in zip(truth.params_.items(), steps, strict=True)
            }
            return np.fmin(-log_likelihood(model, moved, data), 1e9)

    best = optimize.minimize(loss, np.zeros(len(truth.params_)), method="Nelder-Mead")
    assert fit.log_likelihood_ >= -best.fun - 1e-7
    for name, value in truth.params_.items():
        low, high = fit.confidence_interval(name, level=0.999)
        assert low < value < high


# These refit 150 tests of 2,000 failures over two parameters.
SLOW_TO_RESAMPLE = (srgm.InflectionSShaped, srgm.WeibullNHPP, srgm.LittlewoodVerrall)


@pytest.mark.parametrize(
    "truth",
    [
        pytest.param(truth, marks=pytest.mark.slow)
        if isinstance(truth, SLOW_TO_RESAMPLE)
        else truth
        for truth in TRUTHS
    ],
    ids=repr,
)
def test_wilks_wald_bootstrap_and_bayes_agree_in_a_long_test(truth):
    data, model = truth.sample(duration=1, random_state=1), clone(truth)
    expected = model.fit(data).confidence_interval("failure_rate", level=0.8)
    for inference in ("wald", "bayes", Bootstrap(n_resamples=150, random_state=0)):
        interval = (
            model.set_params(inference=inference)
            .fit(data)
            .confidence_interval("failure_rate", level=0.8)
        )
        assert interval == approx(expected, abs=0.25 * np.ptp(expected)), inference


@each_truth
def test_release_queries_agree_with_samples(truth):
    horizon = truth.sample(4, random_state=0).duration
    samples = [truth.sample(duration=horizon, random_state=seed) for seed in range(1500)]
    assert_mean([len(data) for data in samples], truth.expected_failures(horizon))
    assert_rate(
        [not len(data) or data.y[0] > horizon / 3 for data in samples],
        truth.reliability(horizon / 3),
    )
    assert truth.failures_interval(horizon, 0.8) == approx(
        np.quantile([len(d) for d in samples], [0.1, 0.9]), abs=1
    )


@pytest.mark.parametrize("model", MEAN_VALUE)
def test_poisson_queries_follow_the_mean_value_function(model):
    truth = next(truth for truth in TRUTHS if type(truth) is model)
    fit = model().fit(truth.sample(duration=1, random_state=0))

    def mean(t):
        return MEAN_VALUE[model](t, **fit.params_)

    rate = mean(1 + 1e-30j).imag / 1e-30
    assert (fit.failure_rate(), fit.mttf()) == approx((rate, 1 / rate))
    assert fit.expected_failures(0.5) == approx(mean(1.5) - mean(1))
    assert fit.mean_failures(0.5) == approx(mean(0.5))
    assert mean(1 + fit.time_to_target(rate / 3) + 1e-30j).imag / 1e-30 == approx(rate / 3)
    then = 1 + fit.time_to_target(reliability=0.9, mission_time=1e-3)
    assert np.exp(mean(then) - mean(then + 1e-3)) == approx(0.9)


@pytest.mark.parametrize(
    "model", [srgm.GoelOkumoto, srgm.DelayedSShaped, srgm.InflectionSShaped, srgm.WeibullNHPP]
)
@pytest.mark.parametrize("inference", ["mle", "bayes"])
def test_a_finite_process_predicts_given_that_the_failure_occurs(model, inference):
    truth = srgm.InflectionSShaped.from_params(a=150, b=5e-5, psi=2)
    fit = model(inference=inference).fit(truth.sample(duration=9e4, random_state=0))
    distribution = fit.predict_distribution([[137, 2e5]])
    top = distribution.ppf(0.99)[0]
    assert integrate.quad(lambda t: distribution.pdf(t)[0], 0, top)[0] == approx(0.99)
    if inference == "mle":
        mean = MEAN_VALUE[model]
        within, ever = (
            mean(2e5 + t, **fit.params_) - mean(2e5, **fit.params_) for t in (top, 1e12)
        )
        assert np.expm1(-within) / np.expm1(-ever) == approx(0.99)
        assert distribution.mean() == approx(
            integrate.quad(lambda t: distribution.sf(t)[0], 0, 30 * top)[0]
        )
        assert fit.n_faults_ == approx(fit.a_)
    assert np.isfinite([fit.score([[137, 1e8]], [1e7]), *fit.predict([[137, 1e8]])]).all()


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize(("model", "name"), sweep(MODELS, SERIES), ids=str)
def test_everything_is_finite_on_every_series(model, name):
    data = SERIES[name]
    for cv in (TimeSeriesSplit(3), KFold(3, shuffle=True, random_state=0)):
        scoring = {"own": lambda m, X, y: m.score(X, y), "mse": "neg_mean_squared_error"}
        result = cross_validate(
            model, data.X_elapsed, data.y, cv=cv, scoring=scoring, error_score="raise"
        )
        assert np.isfinite([result["test_own"], result["test_mse"]]).all()
    low, high = (fit := clone(model).fit(data)).confidence_interval("failure_rate")
    assert low <= fit.failure_rate() <= high < np.inf


def test_a_rate_that_has_not_peaked_is_told():
    with pytest.warns(srgm.BoundaryWarning, match="not peaked"):
        srgm.DelayedSShaped().fit(NO_GROWTH)


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("factor", [1, 1e-9])
def test_a_spike_at_two_failures_predicts_near_them(factor):
    data = FailureData.from_gaps(np.array([0.355, 0.001]) * factor)
    assert srgm.InflectionSShaped().fit(data).predict(data)[0] == approx(
        0.3555 * factor, rel=0.01, abs=0
    )


@pytest.mark.parametrize("model", MODELS[:-1], ids=repr)
def test_no_growth_is_a_limit(model):
    data = FailureData.from_gaps(np.arange(1.0, 41) ** -1.2)
    with pytest.warns(NoGrowthWarning):
        fit = clone(model).fit(data)
    assert not fit.has_growth_
    assert getattr(fit, "n_faults_", np.inf) == np.inf
    assert fit.time_to_target(fit.failure_rate() / 100) == np.inf
    assert "nan" not in str(fit.summary())
    if not isinstance(model, srgm.DelayedSShaped):
        assert fit.log_likelihood_ >= srgm.ConstantRate().fit(data).log_likelihood_ - 1e-9


@may_warn(BoundaryWarning, NoGrowthWarning, "no coarse clock")
@each_model
@settings(max_examples=settings().max_examples // 3)
@given(
    gap_series(min_size=2, zeros=True),
    quiet_times,
    st.sampled_from([1e-9, 1e12]),
    st.sampled_from(["mle", "bayes"]),
)
def test_awkward_data_in_any_unit(model, gaps, quiet, factor, inference):
    data, scaled = (
        FailureData.from_gaps(gaps, quiet),
        FailureData.from_gaps(gaps * factor, quiet * factor),
    )
    first, second = (
        clone(model).set_params(inference=inference).fit(each) for each in (data, scaled)
    )
    assert second.predict(scaled) == approx(first.predict(data) * factor, rel=1e-3)
    assert np.isfinite([first.score(data), first.log_likelihood_, first.reliability(1.0)]).all()
    values = [
        *first.params_.values(),
        first.mttf(),
        first.time_to_target(0.01),
        *first.confidence_interval("mttf"),
    ]
    assert not np.isnan(values).any()


@each_model
@pytest.mark.parametrize("inference", ["mle", "bayes"])
def test_the_fast_path_equals_plain_refits(model, inference):
    model, data = clone(model).set_params(inference=inference), FailureData.from_gaps(SYS1.y[:40])
    assert_same_steps(
        prequential(model, data, start=30), prequential(make_pipeline(model), data, start=30)
    )


@may_warn(BoundaryWarning)
def test_nested_models_fit_no_better():
    for data in SERIES.values():
        best = {type(m).__name__: type(m)().fit(data).log_likelihood_ for m in MODELS}
        assert best["Littlewood"] >= max(best["ImperfectDebuggingJM"], best["MusaOkumoto"]) - 1e-8
        assert best["WeibullNHPP"] >= max(best["GoelOkumoto"], best["CrowAMSAA"]) - 1e-8
        assert best["InflectionSShaped"] >= best["GoelOkumoto"] - 1e-8


def test_imperfect_debugging_rescales_jm():
    def fit(inference):
        return srgm.ImperfectDebuggingJM(0.8, 0.1, inference=inference).fit(NLR)

    assert fit("mle").n_faults_ == approx(0.7 * 47.9342386)
    assert fit("exact").confidence_interval(side="upper") == approx((28, 0.7 * 72.1403))
    assert fit(MLE(integer=True)).n_faults_ == 34
    assert fit(Bayes(stats.randint(35, 36))).n_faults_ == 35
    assert fit(Calibrated(random_state=0)).confidence_interval("remaining_faults")[0] > 0


def test_a_tail_too_heavy_for_a_mean_is_capped_with_a_warning():
    model = srgm.LittlewoodVerrall.from_params(alpha=1, beta0=1, beta1=0)
    with pytest.warns(srgm.BoundaryWarning, match="capped at 100 medians"):
        assert model.predict([[1]]) == approx(np.log(101))
    assert model.predict_distribution([[1]]).mean() == model.mttf() == np.inf


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: srgm.MusaOkumoto().fit(NLR.X, NLR.y), ValueError, "X_elapsed"),
        (lambda: srgm.Littlewood().fit(NLR).predict(NLR.X), ValueError, "X_elapsed"),
        (lambda: srgm.MusaOkumoto().fit(NLR).n_faults_, AttributeError, "no finite number"),
        (
            lambda: srgm.CrowAMSAA().fit(NLR).confidence_interval("n_faults"),
            ValueError,
            "no finite number",
        ),
        (lambda: srgm.GoelOkumoto(inference="lse").fit(NLR), ValueError, "'bayes', 'bootstrap'"),
        (
            lambda: srgm.GoelOkumoto(inference=MLE(integer=True)).fit(NLR),
            ValueError,
            "does not apply",
        ),
        (lambda: srgm.ImperfectDebuggingJM(0.3, 0.3).fit(NLR), ValueError, "above p_new"),
        (lambda: srgm.LittlewoodVerrall("cubic").fit(NLR), ValueError, "'quadratic'"),
        (lambda: srgm.GoelOkumoto.from_params(a=5, b=1).sample(50), ValueError, "more than"),
    ],
)
def test_errors(call, error, message):
    with pytest.raises(error, match=message):
        call()


PEER = pd.read_csv(TESTS / "peer_likelihoods.csv").to_numpy().tolist()


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(("series", "name", "peer"), PEER)
def test_no_likelihood_is_below_surpyvals(series, name, peer):
    model, *settings = name.split()
    assert (
        getattr(srgm, model)(*settings).fit(without_zeros(SERIES[series])).log_likelihood_
        >= peer - 1e-6
    )


@may_warn(BoundaryWarning)
def test_an_exploding_rate_gives_no_nan():
    data = FailureData.from_gaps(10.0 ** -np.arange(8))
    fit = srgm.InflectionSShaped(inference="bayes").fit(data)
    assert np.all(fit.failures_interval(data.duration / 10) >= 0)
