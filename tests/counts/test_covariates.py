import io
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats
from sklearn.model_selection import KFold, TimeSeriesSplit, cross_val_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from srgm import (
    BoundaryWarning,
    DataWarning,
    FailureCounts,
    IncompatibleStrategyError,
    NoGrowthWarning,
)
from srgm.counts import CovariateJM, CovariateNHPP, GroupedJM, GroupedNHPP
from srgm.datasets import load
from srgm.inference import Bootstrap
from srgm.io import read_failures
from srgm.model_selection import backtest, compare
from srgm.plotting import GrowthDisplay
from srgm.release import optimal_release
from srgm.report import analyse
from tests.helpers import assert_mean, assert_rate, may_warn, on_random_periods

LINKS = {"cloglog": stats.gumbel_l, "logit": stats.logistic, "probit": stats.norm}
BASELINES = {
    "geometric": lambda b, i: b + 0 * i,
    "negative_binomial": lambda b, i: i * b * b / (1 + b * (i - 1)),
    "weibull": lambda b, i: 1 - b ** (2 * i - 1),
}


def printer(number, *names):
    data = load(f"printer{number}")
    return FailureCounts(data.counts, covariates=data.covariates[list(names)]) if names else data


def simulated(seed=0, lengths=None):
    rng, left, counts = np.random.default_rng(seed), 300, []
    lengths = np.ones(25) if lengths is None else lengths
    x = rng.normal(size=(25, 2))
    for hazard in 0.06 * lengths * np.exp(x @ [0.5, -0.3]):
        counts.append(rng.binomial(left - sum(counts), -np.expm1(-hazard)))
    return FailureCounts(counts, np.cumsum(lengths), covariates=pd.DataFrame(x, columns=["u", "v"]))


@on_random_periods
@may_warn("not the periods of one test")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks([CovariateJM(), CovariateNHPP()])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("number", "link", "log_likelihood", "total"),
    [
        (1, "logit", -34.44726, 66.033),
        (1, "probit", -35.38628, 66.124),
        (1, "cloglog", -33.72358, 66.001),
        (2, "logit", -44.46175, 58.024),
        (2, "cloglog", -44.58568, 58.009),
    ],
)
def test_the_printers_agree_with_pysrat(number, link, log_likelihood, total):
    model = CovariateNHPP(link).fit(printer(number))
    assert model.log_likelihood_ == approx(log_likelihood, abs=1e-5)
    assert model.n_faults_ == approx(total, abs=1e-3)


@pytest.mark.parametrize(
    ("data", "link", "value"),
    [(printer(2, "tc", "cov"), "logit", -54.11634), (printer(3), "probit", -42.39440)],
)
def test_the_limit_is_a_poisson_regression(data, link, value):
    with pytest.warns(NoGrowthWarning):
        model = CovariateNHPP(link).fit(data)
    glm = sm.GLM(data.y, sm.add_constant(data.X[:, 3:]), sm.families.Poisson()).fit()
    assert (model.log_likelihood_, model.n_faults_) == (approx(value, abs=1e-5), np.inf)
    assert model.predict(data.X) == approx(glm.fittedvalues, rel=1e-4)
    assert model.confidence_interval("tc") == approx(
        glm.conf_int()[1 + list(data.covariates).index("tc")], rel=1e-3
    )
    assert "nan" not in model.summary().as_text()


def test_for_its_n_the_fit_is_a_binomial_glm_with_exposure():
    data = simulated(lengths=np.arange(25) % 3 + 0.5)
    model, (_, length, before, *_) = CovariateJM().fit(data), data.X.T
    outcomes = np.column_stack([data.y, model.n_faults_ - before - data.y])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    glm = sm.GLM(outcomes, sm.add_constant(data.X[:, 3:]), family, offset=np.log(length)).fit()
    assert model.coef_ == approx(glm.params[1:], rel=1e-5)
    assert model.log_likelihood_ == approx(glm.llf)


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("link", LINKS)
def test_against_the_formula_by_brute_force(link, baseline):
    data = simulated(1)
    model = CovariateNHPP(link, baseline).fit(data)

    def means(values):
        total, b, *coef = values
        h = BASELINES[baseline](b, np.arange(1, 26))
        mu = LINKS[link].cdf(LINKS[link].ppf(h) + data.X[:, 3:] @ coef)
        return total * mu * np.append(1, np.cumprod(1 - mu)[:-1])

    def loss(values):
        return np.fmin(-stats.poisson.logpmf(data.y, means(values)).sum(), 1e9)

    ours = [model.n_faults_, model.b_, *model.coef_]
    assert model.predict(data.X) == approx(means(ours), rel=1e-5)
    with np.errstate(all="ignore"):
        assert -optimize.minimize(loss, ours, method="Nelder-Mead").fun == approx(
            model.log_likelihood_, abs=1e-6
        )


def test_intervals_cover_known_parameters():
    fits = [CovariateJM().fit(simulated(seed)) for seed in range(60)]
    for name, truth in {"u": 0.5, "v": -0.3, "n_faults": 300, "b": -np.expm1(-0.06)}.items():
        intervals = np.array([fit.confidence_interval(name, 0.8) for fit in fits])
        covered = np.sum((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))
        assert stats.binomtest(int(covered), 60, 0.8).pvalue > 0.005


@pytest.mark.parametrize("model", [CovariateJM(), CovariateNHPP("logit", "weibull")])
def test_scales_do_not_matter_and_a_fit_can_be_stored(model):
    data = simulated()
    scaled = FailureCounts(
        data.counts, 7 * data.period_ends, covariates=data.covariates * [1e6, 1e-6]
    )
    first = pickle.loads(pickle.dumps(model.fit(data)))
    model.fit(scaled)
    assert (model.n_faults_, *model.coef_ * [1e6, 1e-6]) == approx((first.n_faults_, *first.coef_))
    assert pickle.loads(pickle.dumps(data)) == data != FailureCounts(data.counts)


def test_without_covariates_it_is_grouped_jm():
    data = load("musa_sys3_daily")
    model = CovariateJM().fit(data)
    assert (model.n_faults_, model.log_likelihood_) == approx((53.8197, -75.167258), rel=2e-6)
    assert model.confidence_interval() == approx(GroupedJM().fit(data).confidence_interval())


@may_warn("The plan has")
def test_queries_need_a_plan_and_follow_it():
    model = CovariateJM().fit(simulated())
    with pytest.raises(ValueError, match="covariates= with the planned 'u', 'v'"):
        model.expected_failures(2)
    plan = pd.DataFrame({"v": [0, 1], "u": [1, 2]})
    stays = (1 - model.b_) ** np.exp(plan[["u", "v"]].to_numpy() @ model.coef_)
    left = model.remaining_faults_
    assert model.expected_failures([1, 2], covariates=plan) == approx(
        left * (1 - np.cumprod(stays))
    )
    assert model.reliability(2, covariates={"u": 1, "v": 0}) == approx(stays[0] ** (2 * left))
    rate = -left * np.log(stays[0])
    periods = np.ceil(np.log(1 / rate) / np.log(stays[0]))
    assert model.time_to_target(1, covariates=[1, 0]) == periods
    best = optimal_release(model.with_plan([1, 0]), 1, 5, 0.5)
    assert best.time == approx(np.log(0.5 / 4 / rate) / np.log(stays[0]), rel=1e-3)
    with pytest.raises(ValueError, match="Plan more periods"):
        model.expected_failures(3, covariates=plan)


def test_unusable_columns_and_rows_are_named():
    data = simulated()
    for extra, message in (
        (3.0, "'w' is constant"),
        (1 - 2 * data.covariates["u"], "'w' is collinear"),
    ):
        with pytest.raises(ValueError, match=message):
            CovariateJM().fit(
                FailureCounts(data.counts, covariates=data.covariates.assign(w=extra))
            )
    with pytest.raises(ValueError, match="consecutive periods"):
        CovariateNHPP().fit(data.X[::2], data.y[::2])


@may_warn("are extrapolations")
def test_in_the_tools():
    data = simulated()
    models = {"with": CovariateJM(), "poisson": CovariateNHPP(), "without": GroupedJM()}
    assert compare(models, data).index[-1] == "without"
    summary = backtest(models, data, origins=[0.5, 0.7]).summary()
    assert (summary["loss"].idxmax(), summary["errors"].sum()) == ("without", 0)
    for model, cv in (
        (CovariateJM(), KFold(3, shuffle=True, random_state=0)),
        (CovariateNHPP(), TimeSeriesSplit(2, test_size=4)),
    ):
        assert cross_val_score(model, data.X, data.y, cv=cv).min() > -5
    planned = CovariateNHPP().fit(data).with_plan({"u": 0, "v": 0})
    assert GrowthDisplay.from_estimator(planned, data).fit[1][-1] == approx(
        data.counts.sum(), rel=1e-5
    )


def test_the_reader_keeps_covariates():
    text = "day,fault,tc,cov\n1,3,5,0.1\n2,0,7,-0.2\n3,1,2,0.3\n"
    data = read_failures(io.StringIO(text), covariates=["tc", "cov"], until=2)
    assert (data.X.tolist(), list(data.covariates)) == (
        [[0, 1, 0, 5, 0.1], [1, 1, 3, 7, -0.2]],
        ["tc", "cov"],
    )


def test_a_test_that_found_everything_early():
    data = FailureCounts([20, 5, 1, 0, 0, 0, 0, 0], covariates={"e": [1, 2, 1, 3, 2, 1, 2, 3]})
    model = CovariateNHPP("logit", "weibull").fit(data)
    # By a general optimiser on the formula.
    assert (model.log_likelihood_, model.coef_[0], model.b_) == approx(
        (-6.5022, 0.298, 0.361), abs=1e-3
    )


def test_a_far_offset_changes_nothing_or_is_told():
    data = simulated()
    shifted = FailureCounts(data.counts, covariates=data.covariates + 2000)
    assert CovariateJM().fit(shifted).coef_ == approx(CovariateJM().fit(data).coef_, rel=1e-5)
    with pytest.warns(BoundaryWarning, match="Subtract a typical value"):
        CovariateJM("logit").fit(shifted)
    with pytest.raises(ValueError, match="Rename"):
        CovariateJM().fit(FailureCounts(data.counts, covariates={"b": data.X[:, 3]}))


@pytest.mark.parametrize("model", [CovariateJM, CovariateNHPP])
def test_a_plan_outside_the_training_range_warns(model):
    effort = [0, 10, 40, 25, 5, 30, 35, 15]
    fit = model().fit(FailureCounts([0, 4, 12, 6, 1, 4, 3, 1], covariates={"tc": effort}))
    fit.expected_failures(2, covariates={"tc": [0, 40]})
    for call in (fit.with_plan, lambda plan: fit.expected_failures(2, covariates=plan)):
        with pytest.warns(DataWarning, match="'tc' at 100, where the data have 0 to 40"):
            call({"tc": [20, 100]})
    with pytest.raises(ValueError, match="assurance must lie"):
        fit.time_to_target(0.1, assurance=7, covariates={"tc": 20})


@pytest.mark.parametrize("model", [CovariateJM, CovariateNHPP])
def test_the_profile_falls_by_the_chi_square_cut_at_the_ends_of_the_interval(model):
    fit = model().fit(simulated())
    drops = fit.log_likelihood_ - fit.profile_likelihood(
        [fit.n_faults_, *fit.confidence_interval()]
    )
    assert drops == approx([0, *[stats.chi2.ppf(0.95, 1) / 2] * 2], abs=1e-6)


def test_the_profile_is_that_of_a_binomial_glm():
    data = simulated()
    there = 400 - np.cumsum(data.y) + data.y
    family = sm.families.Binomial(sm.families.links.CLogLog())
    outcomes = np.column_stack([data.y, there - data.y])
    glm = sm.GLM(outcomes, sm.add_constant(data.X[:, 3:]), family=family).fit(tol=1e-12)
    assert CovariateJM().fit(data).profile_likelihood(400) == approx(glm.llf)


@pytest.mark.parametrize("model", [CovariateJM, CovariateNHPP])
def test_every_strategy_that_applies_agrees_on_a_long_test(model):
    data = simulated()
    expected = model().fit(data).confidence_interval("u", level=0.8)
    for inference in ("wald", Bootstrap(n_resamples=199, random_state=0)):
        fit = pickle.loads(pickle.dumps(model(inference=inference).fit(data)))
        assert fit.confidence_interval("u", level=0.8) == approx(expected, abs=0.03)
        low, high = fit.confidence_interval()
        assert low < 300 < high
    with pytest.raises(IncompatibleStrategyError, match="'bootstrap'"):
        model(inference="lse").fit(data)


@pytest.mark.parametrize("model", [CovariateJM, CovariateNHPP])
def test_simulated_tests_have_the_fitted_mean_and_the_covariates(model):
    fit = model().fit(data := simulated())
    tests = [fit.sample(random_state=seed) for seed in range(300)]
    hazards = -np.log1p(-fit.b_) * np.exp(data.X[:, 3:] @ fit.coef_)
    for periods in (1, 10, 25):
        expected = fit.n_faults_ * -np.expm1(-hazards[:periods].sum())
        assert_mean([test.y[:periods].sum() for test in tests], expected)
    assert tests[0].X[:, 3:] == approx(data.X[:, 3:])


@pytest.mark.parametrize("model", [CovariateJM, CovariateNHPP])
def test_targets_are_checked_as_for_any_model(model):
    fit = model().fit(simulated()).with_plan({"u": 0, "v": 0})
    with pytest.raises(ValueError, match="assurance must lie"):
        fit.time_to_target(1, assurance=7)
    assert fit.time_to_target(reliability=1, mission_time=1) > 100


@may_warn(BoundaryWarning)
def test_walds_interval_covers_when_few_faults_are_left():
    rng, covered = np.random.default_rng(0), []
    for _ in range(30):
        effort = rng.uniform(1, 10, 14)
        hazard = 0.2 * np.exp(0.15 * effort)
        counts = rng.poisson(40 * np.exp(hazard - np.cumsum(hazard)) * -np.expm1(-hazard))
        fit = CovariateNHPP(inference="wald").fit(FailureCounts(counts, covariates={"e": effort}))
        low, high = fit.confidence_interval("e")
        covered.append(low < 0.15 < high)
    assert_rate(covered, 0.95)


def test_without_covariates_walds_interval_is_goel_okumotos():
    data = FailureCounts([20, 14, 9, 8, 3, 4, 1, 2])
    ours, plain = (m(inference="wald").fit(data) for m in (CovariateNHPP, GroupedNHPP))
    expected = plain.confidence_interval("remaining_faults", 0.5)
    assert ours.confidence_interval("remaining_faults", 0.5) == approx(expected, rel=1e-3)


@pytest.mark.parametrize("baseline", ["negative_binomial", "weibull"])
def test_a_fit_that_cannot_converge_says_so(baseline):
    counts = np.array([16, 0, 0, 0, 6, 9, 9, 9, 6, 7, 13, 0, 4, 0, 3, 0])
    with pytest.warns(BoundaryWarning, match="stopped short|runs off"):
        CovariateNHPP("probit", baseline).fit(
            FailureCounts(counts, covariates={"e": np.sign(counts)})
        )


@pytest.mark.parametrize("model", [CovariateJM, CovariateNHPP])
def test_all_failures_in_the_first_period(model):
    with pytest.warns(BoundaryWarning, match="first period"):
        model("logit").fit(FailureCounts([20, 0, 0, 0, 0], covariates={"e": [3, 1, 4, 1, 5]}))


def test_the_report_uses_the_strategy_that_was_named():
    data, plan = printer(1, "tc"), {"tc": 100}
    faults = analyse(data, model="cjm", plan=plan, inference="wald").to_dict()["faults"]
    expected = CovariateJM(inference="wald").fit(data).confidence_interval("remaining_faults")
    assert (faults["model"], faults["high"]) == ("CovariateJM", approx(expected[1]))
    with pytest.raises(IncompatibleStrategyError, match="CovariateNHPP"):
        analyse(data, model="cnhpp", plan=plan, inference="bayes")
