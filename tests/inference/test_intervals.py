import collections
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    DataWarning,
    FailureData,
    GeneralizedJM,
    IncompatibleStrategyError,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm.datasets import load_musa
from srgm.inference import LSE, MLE, Bootstrap, Calibrated, LpNorm, Wald
from srgm.inference._strategy import resolve
from tests.helpers import (
    FAMILY,
    NLR,
    NO_GROWTH,
    SERIES,
    STRATEGY_NAMES,
    SYS1,
    SYS1_QUIET,
    brute_profile,
    columns,
    gap_series,
    hazard_params,
    may_warn,
    mean_gaps,
    quiet_times,
    summary_text,
)

CUT = stats.chi2.ppf(0.95, 1) / 2
QUANTITIES = ["remaining_faults", "failure_rate", "mttf"]


@pytest.mark.parametrize(
    ("data", "two_sided", "upper"),
    [(NLR, (40.5293, 87.6837), 73.6488), (SYS1, (136.7988, 151.6159), 149.6193)],
)
def test_wilks_reference_values(data, two_sided, upper):
    fit, n = JelinskiMoranda(inference="wilks").fit(data), len(data)
    assert fit.confidence_interval() == approx(two_sided, abs=5e-5)
    assert fit.confidence_interval(side="upper") == approx((n, upper), abs=5e-5)
    assert fit.confidence_interval(level=0.975, side="lower") == approx(
        (two_sided[0], np.inf), abs=5e-5
    )
    assert fit.confidence_interval("remaining_faults") == approx(
        np.subtract(two_sided, n), abs=5e-5
    )


@pytest.mark.parametrize("model", FAMILY)
def test_wilks_bounds_are_the_extremes_of_the_likelihood_region(model):
    """The oracle keeps the points of a dense grid whose likelihood is high enough."""
    fit, (i, t, event) = model().fit(SYS1.X, SYS1.y + 1), columns(SYS1)
    n_faults, t = 136 + np.append(0, np.geomspace(0.01, 200, 1200))[:, None], t + 1
    left, ratio = n_faults - i + 1, np.geomspace(0.2, 4, 1000)
    shapes = (
        np.linspace(0.6, 1, 81)
        if model is GeneralizedJM
        else [hazard_params(fit).get("shape", 1.0)]
    )
    sides = {"phi": [(None, i > 0)]}
    if model is ChangePointJM:
        sides = {
            "phi1": [(tau, i <= tau) for tau in range(2, 135)],
            "phi2": [(tau, i > tau) for tau in range(2, 135)],
        }
    found = collections.defaultdict(list)
    for shape, (name, segments) in itertools.product(shapes, sides.items()):
        for tau, rows in segments:
            slack = (
                brute_profile(i, t, event, n_faults[:, 0], shape, tau) - fit.log_likelihood_ + CUT
            )
            near, count = slack >= 0, rows.sum()
            inside = slack[near, None] + count * (np.log(ratio) - ratio + 1) >= 0
            phi = ratio * count / (left * t**shape)[near][:, rows].sum(axis=1, keepdims=True)
            found[name] += list(phi[inside] * (2 if model is SchickWolverton else 1))
            found["n_faults"] += list(n_faults[near, 0])
            found["shape"] += [shape] * bool(near.any())
            if name != "phi1":
                with np.errstate(divide="ignore"):
                    params = {"n_faults": n_faults[near], "phi": phi, "shape": shape}
                    found["mttf"] += list(mean_gaps(params, 137)[inside])
    for name in found.keys() & {*fit.params_, "mttf"}:
        (low, high), least, most = fit.confidence_interval(name), min(found[name]), max(found[name])
        assert low <= least * (1 + 1e-9), name
        assert most <= high * (1 + 1e-9), name
        assert (low, high) == approx((least, most), rel=0.02), name
    assert fit.confidence_interval("failure_rate")[::-1] == approx(
        [1 / end for end in fit.confidence_interval("mttf")]
    )


def test_profile_likelihood_matches_the_formula():
    values, (i, t, event) = np.array([136, 140.5, 300]), columns(SYS1_QUIET)
    fit = JelinskiMoranda().fit(SYS1_QUIET)
    assert fit.profile_likelihood(values) == approx(brute_profile(i, t, event, values), rel=1e-12)
    assert fit.profile_likelihood(np.inf) == approx(136 * np.log(136 / t.sum()) - 136)
    assert fit.profile_likelihood(135.9) == -np.inf
    best = np.max(
        [brute_profile(i, t, event, values, change_point=tau) for tau in range(2, 135)], axis=0
    )
    assert ChangePointJM().fit(SYS1_QUIET).profile_likelihood(values) == approx(best, rel=1e-12)


def test_wald_matches_van_puls_equations():
    def error(information, data):
        fit = JelinskiMoranda(inference=Wald(information)).fit(data)
        return (fit.confidence_interval(side="upper")[1] - fit.n_faults_) / stats.norm.ppf(0.95)

    for data in (SYS1_QUIET, SYS1):
        fit = JelinskiMoranda().fit(data)
        n_faults, x = fit.n_faults_, fit.phi_ * data.duration
        observed = (np.sum((n_faults - np.arange(136)) ** -2.0) - x * x / 136) ** -0.5
        timed = np.sqrt(n_faults * -np.expm1(-x) / (2 * np.cosh(x) - x * x - 2))
        assert error("observed", data) == approx(observed, rel=1e-5)
        assert error("expected", data) == approx(timed if data.quiet_time else observed, rel=1e-7)


def test_wald_for_the_shape_has_the_weibull_variance():
    data = GeneralizedJM.from_params(n_faults=3000, phi=1, shape=0.7).sample(2500, random_state=0)
    for information in ("expected", "observed"):
        fit = GeneralizedJM(inference=Wald(information)).fit(data)
        low, high = fit.confidence_interval("shape")
        assert (high - low) / 2 / 1.96 == approx(
            fit.shape_ * np.sqrt(6 / np.pi**2 / 2500), rel=0.03
        )


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize("inference", ["wilks", "wald", Wald("observed"), "calibrated"])
def test_no_growth_still_has_a_finite_lower_bound(model, inference):
    fit = model(inference=inference).fit(NO_GROWTH)
    low, high = fit.confidence_interval()
    assert 40 <= low < high == np.inf
    assert fit.confidence_interval("remaining_faults")[1] == np.inf


def test_jeongs_bootstrap():
    fit = ChangePointJM(
        inference=Bootstrap(MLE(integer=True), n_resamples=2000, random_state=0)
    ).fit(SYS1)
    resampled = fit.bootstrap_distribution("change_point")
    assert len(resampled) == 2000
    assert np.mean(resampled == 16) == approx(0.344, abs=0.04)
    low, high = fit.confidence_interval("change_point", level=0.9)
    assert (low, high) == (approx(12, abs=1), approx(26, abs=4))
    low, high = fit.confidence_interval("change_point")
    assert (low, high) == (approx(10, abs=2), approx(36, abs=10))


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("quiet", [0, 3000])
def test_bootstrap_matches_a_loop_of_samples_and_keeps_infinite_estimates(quiet):
    data = FailureData.from_gaps(NLR.y[:20], quiet)
    fit = JelinskiMoranda(inference=Bootstrap(random_state=0)).fit(data)
    stop = {"duration": data.duration} if quiet else {"n_failures": 20}
    loop = [
        JelinskiMoranda().fit(fit.sample(**stop, random_state=s)).n_faults_ for s in range(1000)
    ]
    resampled = fit.bootstrap_distribution()
    assert stats.ks_2samp(1 / resampled, 1 / np.array(loop)).pvalue > 0.01
    assert np.isinf(resampled).mean() > 0.05
    assert fit.confidence_interval() == (max(np.sort(resampled)[24], 20), np.inf)


def test_the_kinds_of_bootstrap_agree_in_a_long_test():
    data = JelinskiMoranda.from_params(n_faults=3300, phi=1).sample(duration=2.5, random_state=0)
    for name in ("n_faults", "phi", "failure_rate"):
        expected = JelinskiMoranda().fit(data).confidence_interval(name)
        for kind in ("percentile", "basic", "studentized"):
            fit = JelinskiMoranda(inference=Bootstrap(kind=kind, random_state=0)).fit(data)
            assert fit.confidence_interval(name) == approx(expected, abs=0.2 * np.ptp(expected))


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("kind", ["basic", "studentized"])
def test_an_infinite_estimate_gets_the_percentile_interval_with_a_warning(kind):
    fit = JelinskiMoranda(inference=Bootstrap(kind=kind, random_state=0)).fit(NO_GROWTH)
    with pytest.warns(DataWarning, match="percentile"):
        assert fit.confidence_interval()[1] == np.inf


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 2**32), st.sampled_from([None, "lse"]))
def test_same_seed_same_result_for_any_n_jobs(seed, point):
    one, two = (
        JelinskiMoranda(
            inference=Bootstrap(point, n_resamples=1100, random_state=seed, n_jobs=jobs)
        ).fit(NLR)
        for jobs in (1, 2)
    )
    assert np.array_equal(one.bootstrap_distribution("phi"), two.bootstrap_distribution("phi"))


def test_calibrated_is_exact_for_a_test_stopped_at_a_failure():
    fit = JelinskiMoranda(inference=Calibrated(19_999, random_state=0)).fit(NLR)
    assert fit.confidence_interval(side="upper")[1] == approx(72.1403, rel=0.03)


STRATEGIES = [
    "wilks",
    "wald",
    "exact",
    "bayes",
    MLE(integer=True),
    Calibrated(99),
    *(Bootstrap(kind=kind, n_resamples=99) for kind in ("percentile", "basic", "studentized")),
]


@may_warn(BoundaryWarning, NoGrowthWarning, "ExactZeta is exact only", "interval is not defined")
@pytest.mark.parametrize("inference", STRATEGIES, ids=repr)
@given(
    gap_series(min_size=2, zeros=True),
    quiet_times,
    st.sampled_from(["two-sided", "upper", "lower"]),
)
def test_intervals_widen_with_the_level_and_respect_the_failures_seen(inference, gaps, quiet, side):
    fit = JelinskiMoranda(inference=inference).fit(FailureData.from_gaps(gaps, quiet))
    for name in ("n_faults", "phi", "mttf"):
        (a, b), (c, d) = (fit.confidence_interval(name, level, side) for level in (0.6, 0.9))
        floor = len(gaps) if name == "n_faults" else 0
        assert floor <= c <= a * (1 + 1e-9) <= b * (1 + 2e-9) <= d * (1 + 3e-9)


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize("model", FAMILY)
@settings(max_examples=settings().max_examples // 2)
@given(gap_series(), quiet_times, st.floats(0.05, 0.999))
def test_wilks_contains_the_estimate(model, gaps, quiet, level):
    fit = model().fit(FailureData.from_gaps(gaps, quiet))
    values = fit.params_ | {"failure_rate": fit.failure_rate(), "mttf": fit.mttf()}
    for name in values.keys() - {"change_point"}:
        low, high = fit.confidence_interval(name, level)
        assert low * (1 - 1e-9) <= values[name] <= high * (1 + 1e-9), name


def quick(name):
    if resolve(name).is_resampling:
        return Bootstrap(None if name == "bootstrap" else name, n_resamples=5, random_state=0)
    return Calibrated(19, random_state=0) if name == "calibrated" else name


@may_warn(
    BoundaryWarning,
    NoGrowthWarning,
    "ExactZeta is exact only",
    "censored row",
    "sees the shape only",
)
@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize("name", STRATEGY_NAMES)
@pytest.mark.parametrize("longest", [40, pytest.param(np.inf, marks=pytest.mark.slow)])
def test_every_pairing_works_on_every_series_or_names_those_that_do(model, name, longest):
    refused = [
        (GeneralizedJM, "exact"),
        (ChangePointJM, "exact"),
        (ChangePointJM, "cumulative_lse"),
        (GeneralizedJM, "littlewood_sofer"),
        (ChangePointJM, "littlewood_sofer"),
    ]
    if (model, name) in refused:
        with pytest.raises(
            IncompatibleStrategyError, match="These strategies apply: .*'calibrated'"
        ):
            model(inference=name).fit(NLR)
        return
    for data in [*(each for each in SERIES.values() if len(each) <= longest), NO_GROWTH]:
        fit = model(inference=quick(name)).fit(data)
        low, high = fit.confidence_interval(level=0.9)
        assert len(data) <= low <= high
        assert np.isfinite([fit.score(data), fit.log_likelihood_, *fit.predict(data)]).all()
        assert not np.isnan([*fit.params_.values(), fit.mttf(), fit.reliability(10)]).any()
    assert "nan" not in str(fit.summary())


@may_warn(BoundaryWarning, "censored row", "sees the shape only")
@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize("name", ["wilks", "wald", "bootstrap", "calibrated", "bayes", "lse"])
def test_strategies_take_a_subset_of_rows(model, name):
    X, y, event = (column[np.arange(137) % 3 > 0] for column in SYS1_QUIET.censored())
    low, high = model(inference=quick(name)).fit(X, y, event).confidence_interval(level=0.9)
    assert 136 <= low <= high


@pytest.mark.parametrize(
    ("inference", "method"),
    [
        ("mle", "Wilks"),
        ("exact", "exact zeta"),
        ("lse", "bootstrap"),
        ("bayes", "credible"),
        ("wald", "Wald"),
    ],
)
def test_summary_shows_the_interval_and_names_its_method(inference, method):
    fit = JelinskiMoranda(inference=inference).fit(NLR)
    line = next(line for line in str(fit.summary()).splitlines() if line.startswith("n_faults"))
    assert [float(cell) for cell in line.split()[1:4]] == approx(
        [fit.n_faults_, *fit.confidence_interval()], rel=1e-5
    )
    assert method in line


@may_warn(NoGrowthWarning)
def test_grid_search_over_strategies_and_their_settings():
    grid = [
        {"inference": ["mle", "bayes", LSE()]},
        {"inference": [LpNorm()], "inference__p": [1, 1.5, 3]},
    ]
    search = GridSearchCV(JelinskiMoranda(), grid, cv=TimeSeriesSplit(), error_score="raise").fit(
        NLR.X, NLR.y
    )
    assert len(set(search.cv_results_["mean_test_score"])) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: JelinskiMoranda(inference="best").fit(NLR), "'wilks'"),
        (lambda: JelinskiMoranda(inference=MLE).fit(NLR), "strategy object"),
        (lambda: JelinskiMoranda(inference=Wald("x")).fit(NLR), "information"),
        (lambda: JelinskiMoranda(inference=Bootstrap(kind="bca")).fit(NLR), "kind"),
        (lambda: JelinskiMoranda(inference=Calibrated(0)).fit(NLR), "n_resamples"),
        (lambda: JelinskiMoranda().fit(NLR).confidence_interval("shape"), "'phi'"),
        (lambda: JelinskiMoranda().fit(NLR).confidence_interval(level=95), "level"),
        (lambda: JelinskiMoranda().fit(NLR).confidence_interval(side="both"), "side"),
        (lambda: JelinskiMoranda().fit(NLR).remaining_faults_probability(3), "bayes"),
        (lambda: JelinskiMoranda().fit(NLR).bootstrap_distribution(), "bootstrap"),
        (lambda: ChangePointJM().fit(NLR).confidence_interval("change_point"), "'bootstrap'"),
    ],
)
def test_errors_name_the_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_bootstrap_interval_of_zero_width_is_no_certainty():
    fit = JelinskiMoranda(inference=Bootstrap(random_state=0)).fit(load_musa("sys4"))
    for side in ("two-sided", "upper"):
        with pytest.warns(BoundaryWarning, match="no certainty"):
            assert fit.confidence_interval(side=side) == (53, 53)
    assert "no certainty" in summary_text(fit)
