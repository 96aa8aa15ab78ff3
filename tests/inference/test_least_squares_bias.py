"""The published least-squares estimates are biased. Their intervals must hold all the same."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    ConstantRate,
    FailureCounts,
    FailureData,
    GeneralizedJM,
    InflectionSShaped,
    JelinskiMoranda,
    MorandaGeometric,
    NoGrowthWarning,
    SchickWolverton,
    SrgmWarning,
)
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.datasets import load_musa_daily
from srgm.inference import LSE, Bootstrap, Estimate, LogLSE, LpNorm, PowLSE
from srgm.simulation import study
from tests.helpers import NLR, SYS1, gap_series, label, may_warn, numbers, summary_text
from tests.inference.coverage import GOAL, coverage

BIASED = [LogLSE(), PowLSE(0.25), PowLSE(2), PowLSE(-0.5), LpNorm(1), LpNorm(1.5), LpNorm(3)]


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("shape", [0.5, 1, 2])
@pytest.mark.parametrize("p", [1, 1.1, 1.5, 2, 4])
def test_debias_fits_the_gap_with_the_least_expected_error(p, shape):
    gap = stats.weibull_min(shape)

    def slope(c):
        def pull(t):
            return abs(t - c) ** (p - 1) * shape * t ** (shape - 1) * np.exp(-(t**shape))

        return integrate.quad(pull, 0, c)[0] - integrate.quad(pull, c, np.inf)[0]

    plain, debiased = (
        GeneralizedJM(shape, inference=LpNorm(p, debias=debias)).fit(NLR)
        for debias in (False, True)
    )
    assert debiased.n_faults_ == plain.n_faults_
    centre = optimize.brentq(slope, 0.1, 100)
    assert plain.predict([[1]]) / debiased.predict([[1]]) == approx(centre / gap.mean(), rel=1e-6)


@pytest.mark.parametrize("p", [1, 3])
def test_debias_makes_lp_consistent(p):
    data = ConstantRate.from_params(rate=2).sample(20_000, random_state=0)
    assert ConstantRate(LpNorm(p, debias=True)).fit(data).rate_ == approx(2, rel=0.04)


def test_an_lp_norm_stored_without_debias_opens():
    old = LpNorm(1.5)
    del old.debias
    assert pickle.loads(pickle.dumps(old)).get_params() == LpNorm(1.5).get_params()


def test_counts_have_no_one_factor_to_take_off():
    with pytest.raises(ValueError, match=r"needs failure times.*p=2"):
        GroupedJM(LpNorm(debias=True)).fit(SYS1.to_counts(5000))


@may_warn(BoundaryWarning, NoGrowthWarning)
@settings(max_examples=settings().max_examples // 2)
@given(
    gap_series(min_size=6),
    st.sampled_from([JelinskiMoranda, SchickWolverton, MorandaGeometric]),
    st.sampled_from(BIASED),
    st.sampled_from(["percentile", "basic"]),
)
def test_debias_does_not_move_the_intervals(gaps, model, strategy, kind):
    def interval(debias):
        point = type(strategy)(**strategy.get_params() | {"debias": debias})
        fit = model(inference=Bootstrap(point, kind, 39, 0)).fit(numbers(len(gaps)), gaps)
        return fit.confidence_interval("failure_rate")

    assert interval(False) == approx(interval(True), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("name", ["loglse", "powlse", "lp"])
def test_the_intervals_hold_in_a_long_test(name):
    # 4%, 37% and 36% of those for phi held when the bootstrap simulated from the biased fit.
    held = coverage(JelinskiMoranda, name, 135, "failure", 40, ["phi", "mttf", "reliability"])
    assert held.min() >= 0.85  # The 0.5% quantile for 40 runs at 95%.


def test_a_summary_says_why_an_interval_can_exclude_its_estimate():
    data = JelinskiMoranda.from_params(n_faults=900, phi=1).sample(850, random_state=0)
    fit = JelinskiMoranda(Bootstrap("loglse", n_resamples=39, random_state=0)).fit(data)
    low, high = fit.confidence_interval("phi")
    assert low < fit.phi_ / np.exp(np.euler_gamma) < high < fit.phi_
    assert "factor of 1.78" in summary_text(fit)
    assert (
        "exclude its own estimate. To correct the estimates too, use debias=True"
        in summary_text(fit)
    )


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize(
    ("inference", "remedy"),
    [
        ("lp", "use debias=True"),
        (PowLSE(-2), "use a higher power and debias=True"),
        ("lse", None),
        (LpNorm(2), None),
        (PowLSE(debias=True), None),
    ],
    ids=repr,
)
def test_only_a_biased_estimate_gets_that_note(inference, remedy):
    text = summary_text(JelinskiMoranda(inference).fit(NLR))
    assert remedy in text if remedy else "debias" not in text


@may_warn(BoundaryWarning, NoGrowthWarning, "sees the shape only", "gaps are 0")
@pytest.mark.parametrize(
    ("model", "point", "data"),
    [
        (JelinskiMoranda, LpNorm(20), NLR),
        (JelinskiMoranda, PowLSE(-20), NLR),
        (GeneralizedJM, PowLSE(-0.5), NLR),
        (ChangePointJM, "lse", SYS1),
        (GroupedNHPP, "lp", SYS1.to_counts(5000)),
        (partial(GroupedNHPP, InflectionSShaped()), "lse", load_musa_daily("sys4")),
        (SchickWolverton, "loglse", FailureData.from_gaps(np.round(NLR.y, -4))),
    ],
    ids=lambda value: label(value)[:30],
)
def test_an_erratic_fit_has_intervals_that_hold_the_credible_ones(model, point, data):
    fit = model(inference=Bootstrap(point, n_resamples=39, random_state=0)).fit(data)
    bayes = model(inference="bayes").fit(data)
    for name, mission in [*((name, None) for name in fit.params_), ("reliability", 3000)]:
        (low, high), (inner_low, inner_high) = (
            each.confidence_interval(name, mission_time=mission) for each in (fit, bayes)
        )
        assert low <= inner_low <= inner_high <= high
    assert "(percentile, widened)" in summary_text(fit)
    assert 'widened to hold that of inference="bayes"' in summary_text(fit)


@may_warn(BoundaryWarning)
def test_without_a_posterior_a_widened_interval_is_unbounded():
    fit = GroupedJM(Bootstrap("lp", n_resamples=39, random_state=0)).fit(FailureCounts([9, 0, 0]))
    assert fit.confidence_interval("phi") == (0, np.inf)


@pytest.mark.slow
@pytest.mark.parametrize("n_failures", [35, 135])
@pytest.mark.parametrize(
    "strategy",
    [*map(PowLSE, [-20, -3, -1, -0.5, 0.1, 2, 4, 20]), *map(LpNorm, [1.5, 3, 6, 20])],
    ids=repr,
)
def test_the_intervals_hold_at_any_power_and_any_p(strategy, n_failures):
    held = coverage(
        JelinskiMoranda, strategy, n_failures, "failure", 300, ["n_faults", "phi", "mttf"]
    )
    print(strategy, n_failures, held.round(3).to_dict())
    assert held.min() >= GOAL


@pytest.mark.slow
@pytest.mark.parametrize("point", ["loglse", "lp"])
@pytest.mark.parametrize(
    ("truth", "kind"),
    [
        (ConstantRate.from_params(rate=1), "percentile"),
        (MorandaGeometric.from_params(D=1, r=0.98), "percentile"),
        (ConstantRate.from_params(rate=1), "basic"),
        (ConstantRate.from_params(rate=1), "studentized"),
    ],
    ids=label,
)
def test_so_do_those_of_other_models_and_kinds(truth, kind, point):
    method = {point: type(truth)(inference=Bootstrap(point, kind, 199))}
    table = study(method, truth, 500, 135, param="failure_rate", random_state=0)
    print(table["coverage"])
    assert table.loc[point, "coverage"] >= GOAL


@pytest.mark.slow
@pytest.mark.parametrize("p", [1, 4])
@pytest.mark.parametrize("model", [GroupedJM, GroupedNHPP])
def test_so_do_those_of_lp_on_small_counts(model, p):
    ends, held = np.linspace(0, 2.3, 81), []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        times = rng.exponential(size=150 if model is GroupedJM else rng.poisson(150))
        counts = np.histogram(times, ends)[0]
        rate = 150 - counts.sum() if model is GroupedJM else 150 * np.exp(-2.3)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SrgmWarning)
            fit = model(inference=Bootstrap(LpNorm(p), n_resamples=79, random_state=seed))
            fit.fit(FailureCounts(counts, ends[1:]))
            truth = dict(zip([*fit.params_, "failure_rate"], [150, 1, rate], strict=True))
            held.append(
                [
                    np.ptp(np.sign(np.subtract(fit.confidence_interval(name), value))) > 0
                    for name, value in truth.items()
                ]
            )
    print(model.__name__, p, np.mean(held, axis=0))
    assert np.mean(held, axis=0).min() >= GOAL


def test_a_subclass_that_takes_the_bias_off_itself_does_not_lose_it_twice():
    class Corrected(LogLSE):
        def estimate(self, problem):
            p = super().estimate(problem).params
            return Estimate(problem, p | {"scale": p["scale"] / np.exp(np.euler_gamma)})

    own, ours = (
        JelinskiMoranda(Bootstrap(point, n_resamples=39, random_state=0)).fit(NLR)
        for point in (Corrected(), LogLSE(debias=True))
    )
    assert own.bootstrap_distribution("phi") == approx(ours.bootstrap_distribution("phi"), rel=0.02)
    assert "debias" not in summary_text(own)


def test_a_subclass_may_have_settings_of_any_name():
    class Labelled(LSE):
        def __init__(self, notes="my run", debias="later"):
            super().__init__()
            self.notes, self.debias = notes, debias

    assert "52.4225" in summary_text(JelinskiMoranda(Labelled()).fit(NLR))
