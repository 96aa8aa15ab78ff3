import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from sklearn.base import clone
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import srgm
from srgm import BoundaryWarning, FailureCounts, GoelOkumoto, JelinskiMoranda, NoGrowthWarning
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.datasets import list_series, load, load_musa_daily
from srgm.diagnostics import goodness_of_fit
from srgm.inference import MLE, Bootstrap, Calibrated
from srgm.model_selection import compare, prequential
from srgm.plotting import FailureRateDisplay, FaultBoundsDisplay, GrowthDisplay
from tests.helpers import (
    NLR,
    SYS1_QUIET,
    assert_rate,
    assert_same_steps,
    may_warn,
    on_random_periods,
    sweep,
)

SYS3 = load_musa_daily("sys3")
UNEQUAL = FailureCounts([9, 14, 2, 6, 0, 3], [1, 4, 4.5, 10, 11, 20])
POISSON = [
    srgm.GoelOkumoto,
    srgm.MusaOkumoto,
    srgm.DelayedSShaped,
    srgm.InflectionSShaped,
    srgm.WeibullNHPP,
    srgm.CrowAMSAA,
]
MODELS = [GroupedJM(), *(GroupedNHPP(model()) for model in [*POISSON, srgm.ConstantRate])]
each_model = pytest.mark.parametrize("model", MODELS, ids=repr)


@on_random_periods
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks([GroupedJM(), GroupedNHPP(), GroupedNHPP(srgm.CrowAMSAA())])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_reference_values():
    jm, go = GroupedJM().fit(SYS3), GroupedNHPP(GoelOkumoto()).fit(SYS3.X, SYS3.y)
    assert (jm.n_faults_, jm.phi_, go.a_, go.b_) == approx(
        (53.8197, 0.0214709, 58.9907, 0.0184518), rel=3e-6
    )
    assert (jm.log_likelihood_, go.log_likelihood_) == approx((-75.167258, -75.727551), abs=1e-6)
    for model in (jm, go):
        with pytest.warns(NoGrowthWarning):
            model.fit(load_musa_daily("sys1"))
        assert model.n_faults_ == np.inf
        assert model.predict([[96, 2, 136]]) == approx(2 * 136 / 96)


@pytest.mark.parametrize("rows", [slice(None), [5, 0, 3, 1]])
def test_grouped_jm_is_the_binomial_maximum_on_unequal_periods(rows):
    X, y = UNEQUAL.X[rows], UNEQUAL.y[rows]
    n_faults, phi = np.arange(34, 80)[:, None, None], np.geomspace(0.02, 0.6, 4000)[:, None]
    brute = stats.binom.logpmf(y, n_faults - X[:, 2], -np.expm1(-phi * X[:, 1])).sum(axis=-1)
    fit = GroupedJM(inference=MLE(integer=True)).fit(X, y)
    assert fit.n_faults_ == 34 + brute.max(axis=1).argmax()
    assert fit.profile_likelihood(n_faults.ravel()) == approx(brute.max(axis=1), abs=1e-4)
    ours = fit.predict_distribution(X)
    theirs = stats.binom(fit.n_faults_ - X[:, 2], -np.expm1(-fit.phi_ * X[:, 1]))
    for method, argument in [("pmf", y), ("cdf", y), ("sf", y), ("ppf", 0.3), ("ppf", 0.99)]:
        assert getattr(ours, method)(argument) == approx(getattr(theirs, method)(argument))
    assert fit.predict(X) == approx(theirs.mean())


@pytest.mark.parametrize("model", POISSON)
def test_grouped_nhpp_has_poisson_counts_with_the_models_means(model):
    fit = GroupedNHPP(model()).fit(UNEQUAL)
    means = np.diff(fit.mean_failures(np.append(0, UNEQUAL.period_ends)))
    assert fit.predict(UNEQUAL) == approx(means)
    assert fit.log_likelihood_ == approx(stats.poisson.logpmf(UNEQUAL.y, means).sum())
    assert fit.score(UNEQUAL) * 6 == approx(fit.log_likelihood_)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("model", [JelinskiMoranda, *POISSON])
def test_shrinking_periods_approach_the_exact_times(model):
    exact = model().fit(SYS1_QUIET)
    grouped = GroupedJM() if model is JelinskiMoranda else GroupedNHPP(model())
    errors = [
        abs(grouped.fit(SYS1_QUIET.to_counts(period)).failure_rate() / exact.failure_rate() - 1)
        for period in (10_000, 10)
    ]
    assert errors[1] < min(errors[0] / 3, 0.01)


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize(("model", "name"), sweep(MODELS, list_series("counts")), ids=str)
def test_the_contract_on_every_daily_series(model, name):
    data = load(name)
    for cv in (TimeSeriesSplit(3), KFold(3, shuffle=True, random_state=0)):
        assert np.isfinite(cross_val_score(model, data.X, data.y, cv=cv, error_score="raise")).all()
    for inference in ("wilks", "wald", Bootstrap(n_resamples=39, random_state=0)):
        fit = clone(model).set_params(inference=inference).fit(data)
        low, high = fit.confidence_interval("failure_rate")
        assert 0 <= low < high
    assert "nan" not in str(fit.summary())
    assert fit.reliability(1) == approx(np.exp(-fit.failure_rate()), rel=0.1)


@pytest.mark.parametrize(
    ("truth", "param"),
    [
        (GroupedJM.from_params(n_faults=300, phi=0.1), "n_faults"),
        (GroupedNHPP.from_params(a=300, b=0.1), "b"),
    ],
)
def test_intervals_cover_and_agree(truth, param):
    samples = [truth.sample(duration=20, period=2, random_state=seed) for seed in range(120)]
    intervals = np.array(
        [clone(truth).fit(data).confidence_interval(param, 0.8) for data in samples]
    )
    assert_rate(
        (intervals[:, 0] < truth.params_[param]) & (truth.params_[param] < intervals[:, 1]), 0.8
    )
    others = [
        "wald",
        Bootstrap(random_state=0),
        *([Calibrated(random_state=0)] if param == "n_faults" else []),
    ]
    for inference in others:
        interval = (
            clone(truth)
            .set_params(inference=inference)
            .fit(samples[0])
            .confidence_interval(param, 0.8)
        )
        assert interval == approx(intervals[0], abs=0.2 * np.ptp(intervals[0]))


@each_model
def test_the_fast_path_equals_plain_refits(model):
    assert_same_steps(
        prequential(model, SYS3, start=50), prequential(make_pipeline(model), SYS3, start=50)
    )


def test_u_is_uniform_for_counts_from_the_model():
    truth = GroupedNHPP.from_params(a=600, b=0.01)
    results = (
        prequential(GroupedNHPP(), truth.sample(duration=150, random_state=seed), start=50)
        for seed in range(100)
    )
    assert_rate([stats.kstest(result.u, "uniform").pvalue < 0.05 for result in results], 0.05)


def test_compare_diagnostics_and_plots():
    import matplotlib.pyplot as plt

    table = compare({"JM": GroupedJM(), "GO": GroupedNHPP(), "gaps": JelinskiMoranda()}, SYS3)
    assert np.isfinite(table["log_likelihood"][:2]).all()
    assert "GroupedJM" in table.loc["gaps", "error"]
    assert (
        goodness_of_fit(
            GroupedNHPP(srgm.ConstantRate()), load_musa_daily("sys1"), random_state=0
        ).pvalue
        < 0.01
    )
    assert GrowthDisplay.from_estimator(GroupedJM(), SYS3).forecast[1][0] == 38
    assert "working days" in FailureRateDisplay.from_estimator(GroupedJM(), SYS3).ax_.get_ylabel()
    assert FaultBoundsDisplay.from_estimator(GroupedJM(), SYS3, start=54).found[-1] == 38
    plt.close("all")


def test_all_failures_in_the_first_period_are_told():
    with pytest.warns(srgm.BoundaryWarning, match="bound"):
        assert GroupedJM().fit(FailureCounts([5, 0, 0, 0])).remaining_faults_ == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GroupedJM().fit(NLR), "to_counts"),
        (lambda: GroupedJM().fit(NLR.X, NLR.y), "FailureCounts"),
        (lambda: GroupedJM().fit(FailureCounts([0, 1, 0])), "two failures"),
        (lambda: GroupedJM().fit(UNEQUAL.X, UNEQUAL.y, [1] * 5 + [0]), "cannot be censored"),
        (lambda: GroupedJM(inference="exact").fit(SYS3), "'wald', 'wilks'"),
        (lambda: GroupedNHPP(JelinskiMoranda()).fit(SYS3), "use GroupedJM"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@given(st.floats(1, 12), st.floats(0.01, 2.5))
def test_the_scores_of_all_counts_are_probabilities_that_add_up_to_one(n_faults, phi):
    model, counts = GroupedJM.from_params(n_faults, phi), np.arange(500)
    scores = model.score_samples(np.tile([0, 1, 0], (500, 1)), counts)
    assert np.exp(scores).sum() == approx(1)
