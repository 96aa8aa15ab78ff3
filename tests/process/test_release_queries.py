import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

from srgm import (
    ChangePointJM,
    ConstantRate,
    FailureData,
    GeneralizedJM,
    GoelOkumoto,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm.inference import MLE
from tests.helpers import (
    FAMILY,
    NLR,
    NO_GROWTH,
    assert_mean,
    assert_rate,
    hazard_params,
    may_warn,
    mean_gaps,
    rates,
)

TRUTHS = [
    JelinskiMoranda.from_params(n_faults=30, phi=0.02),
    SchickWolverton.from_params(n_faults=30, phi=0.02),
    GeneralizedJM.from_params(n_faults=30, phi=0.03, shape=0.6),
    ChangePointJM.from_params(n_faults=30, phi1=0.05, phi2=0.01, change_point=6),
]
QUIET = FailureData.from_gaps(NLR.y[:38], 4000)
FITS = [model(inference=MLE(integer=True)).fit(QUIET) for model in FAMILY]
CASES = [(truth, 0, 0.0) for truth in TRUTHS] + [(fit, 38, 4000.0) for fit in FITS]


def future_times(model, seen, quiet, paths=40_000):
    """Simulate with numpy alone, dropping the paths that fail within the quiet time."""
    i = np.arange(seen + 1, model.n_faults_ + 1)
    rate, shape = rates(hazard_params(model), i)
    gaps = np.random.default_rng(1).weibull(shape, (paths, len(i))) * rate ** (-1 / shape)
    return np.cumsum(gaps[gaps[:, 0] > quiet], axis=1) - quiet


@pytest.mark.parametrize(("model", "seen", "quiet"), CASES)
def test_queries_agree_with_simulation(model, seen, quiet):
    times = future_times(model, seen, quiet)
    mttf = model.mttf()
    assert_mean(times[:, 0], mttf)
    assert_mean(times[:, 0], 1 / model.failure_rate())
    assert_rate(times[:, 0] > mttf / 2, model.reliability(mttf / 2))
    for horizon in mttf * np.array([0.05, 1, 4]):
        assert_mean((times <= horizon).sum(axis=1), model.expected_failures(horizon))
    counts = (times <= 4 * mttf).sum(axis=1)
    assert model.failures_interval(4 * mttf) == approx(np.quantile(counts, [0.05, 0.95]), abs=1)
    assert model.expected_failures(np.inf) == model.remaining_faults_
    assert model.expected_failures(1e6 * mttf) == approx(model.remaining_faults_)


@pytest.mark.parametrize(("model", "seen", "quiet"), CASES)
def test_time_to_target_is_the_mean_time_to_the_fix_that_meets_it(model, seen, quiet):
    times, params = future_times(model, seen, quiet), hazard_params(model)
    i = np.arange(seen + 2, model.n_faults_ + 2)
    with np.errstate(divide="ignore"):
        rate_after = 1 / mean_gaps(params, i)
    target = 0.55 * model.failure_rate()
    assert_mean(times[:, np.argmax(rate_after <= target)], model.time_to_target(target))
    rate, shape = rates(params, i)
    mission = model.mttf() / 3
    fix = np.argmax(np.exp(-rate * mission**shape) >= 0.95)
    assert_mean(times[:, fix], model.time_to_target(reliability=0.95, mission_time=mission))
    assert_mean(times[:, -1], model.time_to_target(failure_rate=0))
    assert model.time_to_target(failure_rate=model.failure_rate()) == 0


def test_time_to_target_with_very_many_faults():
    model = JelinskiMoranda.from_params(n_faults=1e9, phi=1e-3)
    assert model.time_to_target(failure_rate=1.0) == approx((np.log(1e6) - 0.0005) / 1e-3, rel=1e-4)


@may_warn(NoGrowthWarning)
def test_no_growth_never_reaches_a_lower_target():
    fit = JelinskiMoranda().fit(NO_GROWTH)
    assert fit.time_to_target(failure_rate=fit.failure_rate() / 2) == np.inf
    assert fit.expected_failures(NO_GROWTH.duration) == approx(40)


def test_a_fractional_fault_counts_alike_in_closed_form_and_simulation():
    almost = GeneralizedJM.from_params(n_faults=2.4, phi=1, shape=1 + 1e-9)
    horizons = np.array([1e-6, 0.3, 2, 50])
    assert almost.expected_failures(horizons) == approx(2.4 * -np.expm1(-horizons), rel=2e-3)
    exact = JelinskiMoranda.from_params(n_faults=2.4, phi=1)
    counts = [len(exact.sample(duration=2, random_state=seed)) for seed in range(2000)]
    assert_mean(counts, 2.4 * -np.expm1(-2))


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("quiet", [1.0, 30.0, 300.0])
def test_mean_wait_after_quiet_time_matches_quadrature(quiet):
    # The longest quiet time has a cumulative hazard past what exp can hold.
    data = FailureData.from_gaps(np.append(np.full(100, 30.0), np.ones(20_000)), quiet)
    fit = GeneralizedJM(shape=1.4).fit(data)
    assert fit.mttf() == approx(integrate.quad(fit.reliability, 0, 60 * fit.mttf())[0], rel=1e-7)


@pytest.mark.parametrize("truth", TRUTHS)
def test_predictive_distribution_is_scipys_weibull(truth):
    i = np.array([1.0, 7, 30])
    rate, shape = rates(hazard_params(truth), i)
    ours, theirs = (
        truth.predict_distribution(i[:, None]),
        stats.weibull_min(shape, scale=rate ** (-1 / shape)),
    )
    t = np.array([[-1], [0.2], [3.0], [40.0]])
    for method in ("logpdf", "pdf", "cdf", "sf", "logsf"):
        assert getattr(ours, method)(t) == approx(getattr(theirs, method)(t))
    q = [[0], [0.3], [1]]
    assert ours.ppf(q) == approx(theirs.ppf(q))
    assert truth.predict(i[:, None]) == approx(theirs.mean())
    assert truth.predict_interval(i[:, None], 0.8) == approx(np.column_stack(theirs.interval(0.8)))
    assert (
        stats.kstest(theirs.cdf(ours.rvs((500, 3), random_state=0)).ravel(), "uniform").pvalue
        > 0.01
    )
    scores = truth.score_samples(i[:, None], [1, 2, 3], event=[1, 0, 1])
    assert scores == approx(np.where([1, 0, 1], theirs.logpdf([1, 2, 3]), theirs.logsf([1, 2, 3])))


@pytest.mark.parametrize("truth", TRUTHS)
def test_samples_follow_the_model_under_both_stopping_rules(truth):
    gaps = np.array([truth.sample(30, random_state=seed).y for seed in range(100)])
    rate, shape = rates(hazard_params(truth), np.arange(1, 31))
    assert stats.kstest((rate * gaps**shape).ravel(), "expon").pvalue > 0.01
    timed = [truth.sample(duration=25, random_state=seed) for seed in range(400)]
    assert [data.duration for data in timed] == approx([25] * 400)
    assert_mean([len(data) for data in timed], (future_times(truth, 0, 0) <= 25).sum(axis=1).mean())
    assert len(truth.sample(duration=1e12, random_state=0)) == 30
    assert truth.sample(5, random_state=3) == truth.sample(5, random_state=3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.sample(), "exactly one"),
        (lambda m: m.sample(3, 4.0), "exactly one"),
        (lambda m: m.sample(31), "more than this model can produce"),
        (lambda m: m.reliability(-1), "mission_time"),
        (lambda m: m.expected_failures(np.nan), "horizon"),
        (lambda m: m.time_to_target(), "one target"),
        (lambda m: m.time_to_target(reliability=0.9), "one target"),
        (lambda m: m.time_to_target(reliability=90, mission_time=1), "between 0 and 1"),
        (lambda m: m.predict_interval([[1]], level=95), "between 0 and 1"),
        (lambda m: m.confidence_interval(), "needs data"),
        (lambda m: m.score([[1]], [0]), "resolution"),
        (lambda m: m.from_params(n_faults=3), "takes n_faults, phi"),
        (lambda m: m.from_params(n_faults=3, phi=-1), "phi must be"),
        (lambda m: m.from_params(n_faults=np.inf, phi=0), "ConstantRate"),
    ],
)
def test_bad_arguments_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(TRUTHS[1])


def test_a_long_horizon_uses_fewer_paths_and_an_absurd_one_is_refused():
    model = GeneralizedJM.from_params(n_faults=1e12, phi=1e-12, shape=2)
    renewals = 2e4 / stats.weibull_min(2).mean()
    assert model.expected_failures(2e4) == approx(renewals, rel=1e-3)
    assert model.failures_interval(2e4) == approx([renewals - 129, renewals + 129], abs=30)
    with pytest.raises(ValueError, match="too many failures"):
        model.expected_failures(1e9)


@pytest.mark.parametrize(("model", "seen", "quiet"), CASES)
def test_the_distribution_of_the_failures_to_come_agrees_with_simulation(model, seen, quiet):
    horizons = model.mttf() * np.array([1e-9, 0.5, 4])
    counts = (future_times(model, seen, quiet)[..., None] <= horizons).sum(axis=1)
    ours, k = model.failures_distribution(horizons), np.arange(40)[:, None]
    assert ours.cdf(k) == approx((counts[:, None] <= k).mean(axis=0), abs=0.02)
    assert ours.pmf(k) == approx(np.diff(ours.cdf(k), axis=0, prepend=0), abs=1e-12)
    assert ours.sf(0) == approx(1 - model.reliability(horizons), rel=1e-5)
    assert ours.mean() == approx(model.expected_failures(horizons), rel=0.01)
    assert ours.var()[1:] == approx(counts.var(axis=0)[1:], rel=0.08)


def test_closed_forms_for_the_failures_to_come():
    k = np.arange(30)
    ours = TRUTHS[0].failures_distribution(25)
    assert ours.pmf(k) == approx(stats.binom(30, -np.expm1(-0.5)).pmf(k))
    assert ours.rvs(5, random_state=0).shape == (5,)
    ours = GoelOkumoto.from_params(a=30, b=0.02).failures_distribution(25)
    assert ours.pmf(k) == approx(stats.poisson(-30 * np.expm1(-0.5)).pmf(k))
    ours = ConstantRate("bayes").fit(NLR).failures_distribution(NLR.duration / 4)
    assert ours.cdf(k) == approx(stats.nbinom(40, 0.8).cdf(k), abs=2e-3)
