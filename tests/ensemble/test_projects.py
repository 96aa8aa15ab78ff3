"""The learned forecast of records on the calendar."""

import datetime as dt
import io
import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.integrate import quad
from sklearn.base import clone

from srgm import DataWarning, FailureCounts, FailureData, LearnedForecaster
from srgm.datasets import load
from srgm.ensemble import learn_forecaster
from srgm.ensemble._outlook.cycles import Cycle, weekday_weights
from srgm.io import read_failures
from srgm.model_selection import backtest, prequential
from tests.helpers import days_ago, may_warn, opened

START = dt.datetime(2020, 1, 1)


def dates(first, last=None, freq="D", time=""):
    return [f"{day:%Y-%m-%d}{time}" for day in pd.date_range(first, last or first, freq=freq)]


def read(cells, **options):
    return read_failures(io.StringIO("\n".join(["Created", *cells])), **options)


def median(data, horizon=90, **settings):
    return LearnedForecaster(**settings).fit(data).failures_distribution(horizon).median()


def daily(counts, origin=START):
    return FailureCounts(counts, unit="days", origin=origin)


def drifting(seed, days=900, drift=0.2, growth=0.0):
    rng = np.random.default_rng(seed)
    return daily(rng.poisson(np.exp(np.cumsum(rng.normal(growth, drift / np.sqrt(30), days)))))


each_clock = pytest.mark.parametrize("time", ["", " 10:30"])
YEAR = dates("2024-01-01", "2024-12-31")


@pytest.mark.parametrize("period", [None, "day", "week", "month"])
@each_clock
def test_one_bug_a_day_goes_on(time, period):
    fit = LearnedForecaster().fit(read([day + time for day in YEAR], period=period))
    low, high = fit.failures_interval(90)
    assert (fit.scope_, fit.has_growth_) == ("project", False)
    assert fit.failures_distribution(90).median() == approx(90, rel=0.07)
    assert 55 < low < 80 < 100 < high < 145


def test_a_rough_project_has_a_wider_interval_than_a_steady_one():
    steady, rough = (
        LearnedForecaster().fit(daily(np.repeat(rates * 6, 30))).failures_interval(90)
        for rates in ([3, 3], [1, 5])
    )
    assert rough[1] / rough[0] > 1.5 * steady[1] / steady[0]


@pytest.mark.parametrize("scope", ["auto", "release"])
@pytest.mark.parametrize("period", [None, "week"])
@pytest.mark.parametrize(
    "strays", [["2019-03-04"], ["1970-01-01"] * 9, ["1900-01-01", "2019-03-04"]], ids=len
)
@each_clock
def test_a_stray_date_is_named_and_moves_nothing(time, strays, period, scope):
    clean, spoiled = (read([day + time for day in c], period=period) for c in (YEAR, strays + YEAR))
    with pytest.warns(
        DataWarning, match=f'{" and ".join(dict.fromkeys(strays))}.*since="2024-01-01"'
    ):
        assert median(spoiled, scope=scope) == approx(median(clean, scope=scope), rel=0.03)


@may_warn("The record begins on")
def test_a_stray_date_does_not_make_a_short_test_a_project():
    hours = [f"{moment}" for moment in pd.date_range("2024-05-06 08:30", periods=60, freq="47min")]
    fit = LearnedForecaster().fit(read(["1970-01-01 00:00", *hours]))
    clean = LearnedForecaster().fit(read(hours, start="2024-05-06"))
    assert fit.scope_ == "release"
    assert fit.expected_failures(1) == approx(clean.expected_failures(1), rel=0.01)


def test_a_late_stray_date_is_named():
    with pytest.warns(DataWarning, match='2026-05-01.*until="2024-12-31"'):
        LearnedForecaster().fit(read([*YEAR, "2026-05-01"]))
    with pytest.warns(DataWarning, match="Left out 1 failure.*2199-01-01"):
        assert median(read([*YEAR, "2199-01-01"])) == median(read(YEAR))


@may_warn("The record begins on")
@pytest.mark.parametrize("since", ["2019-01-01", "2023-10-01"])
def test_an_early_since_moves_nothing(since):
    assert median(read(YEAR, since=since)) == approx(median(read(YEAR)), rel=0.03)


def test_slow_early_years_move_little():
    slow = dates("2021-01-01", "2023-12-01", "MS")
    assert median(read(slow + YEAR)) == approx(median(read(YEAR)), rel=0.1)


@may_warn("far more than on the days")
@pytest.mark.parametrize("scope", ["auto", "release"])
@pytest.mark.parametrize(
    ("period", "named"),
    [(None, "on 2024-12-21"), ("week", "from 2024-12-16"), ("month", "from 2024-12-01")],
)
@each_clock
def test_an_import_is_named_and_moves_little(time, period, named, scope):
    year = [day + time for day in YEAR]
    imported = read(year + [f"2024-12-21{time}"] * 200, period=period)
    with pytest.warns(DataWarning, match=f"bulk import.*{named}"):
        assert median(imported, scope=scope) == approx(
            median(read(year, period=period), scope=scope), rel=0.1
        )


@pytest.mark.parametrize("seed", range(10))
def test_ordinary_chance_is_no_import_and_no_stray(seed):
    assert LearnedForecaster().fit(drifting(seed)).scope_ == "project"


def test_a_lasting_rise_is_no_import():
    assert median(daily([1] * 300 + [30] * 60), 30) > 500


@pytest.mark.parametrize("scope", ["project", "release"])
@pytest.mark.parametrize("period", [None, "day"])
@pytest.mark.parametrize(
    "times", [[""], [" 10:00"], [f" {h:02d}:20" for h in range(8, 18)]], ids=len
)
def test_a_weekend_is_no_sign_of_growth(times, period, scope):
    days = dates("2024-03-04", "2024-03-29", "B")
    cells = [day + time for day in days for time in times * (10 // len(times))]
    ends = [None, "2024-03-31", "2024-04-01", *["2024-04-01 07:00"] * (period is None)]
    friday, *later = (median(read(cells, period=period, end=end), 28, scope=scope) for end in ends)
    assert friday == approx(200, rel=0.1)
    assert later == approx([friday] * len(later), rel=0.1)


def test_a_horizon_that_is_mostly_weekend_warns():
    fit = LearnedForecaster().fit(
        daily(([10] * 5 + [0] * 2) * 20 + [10] * 5, dt.datetime(2024, 1, 1))
    )
    with pytest.warns(DataWarning, match="average activity"):
        fit.expected_failures(2)


def test_weekday_weights_find_a_pattern_and_not_a_trend():
    truth, rng = np.array([1.5, 1.3, 1.2, 1.4, 1.0, 0.2, 0.4]), np.random.default_rng(0)
    trend = 300 * np.exp(-np.arange(70) / 30)
    found = weekday_weights(rng.poisson(trend * np.resize(np.roll(truth, -2), 70)) * 1.0, 2)
    assert found == approx(truth, abs=0.1)
    assert weekday_weights(trend[:15], 0) is None


@given(st.floats(-30, 30), st.floats(0, 30), st.floats(0, 6))
def test_exposure_is_the_integral_of_the_weight(start, length, phase):
    cycle = Cycle(np.array([0.2, 1.9, 0.9]), 6.0, phase)
    steps = [t for t in np.arange(-40, 80, 2) - phase if start < t < start + length]
    integral = quad(cycle.weight, start, start + length, points=steps or None)[0]
    assert cycle.exposure(start, length) == approx(integral, abs=1e-8)


def test_a_running_month_is_partial():
    data = FailureCounts([100] * 12 + [10], 30 * np.arange(1, 14), "days", origin=days_ago(362))
    with pytest.warns(DataWarning, match="partial"):
        fit = LearnedForecaster().fit(data)
    assert fit.failures_distribution(90).median() == approx(300, rel=0.1)
    assert (fit.has_growth_, fit.n_failures_) == (False, 1210)


@pytest.mark.parametrize(
    ("data", "scope"),
    [
        (daily([1] * 120), "project"),
        (daily([1] * 119), "release"),
        (FailureCounts([7] * 18, unit="weeks", origin=START), "project"),
        (FailureCounts([1] * 400, unit="days"), "release"),
        (FailureCounts([1] * 400, unit="days", origin=START, version="2.0"), "release"),
        (FailureCounts([1] * 400, unit="working days", origin=START), "release"),
    ],
)
def test_the_automatic_scope(data, scope):
    assert LearnedForecaster().fit(data).scope_ == scope


def test_a_project_needs_calendar_time_and_takes_arrays_as_days():
    with pytest.raises(ValueError, match="calendar time.*'seconds'"):
        LearnedForecaster(scope="project").fit(load("nlr"))
    with pytest.raises(ValueError, match="scope must be one of"):
        LearnedForecaster(scope="product").fit(load("nlr"))
    weeks, model = FailureCounts([9, 4, 7] * 20, unit="weeks"), LearnedForecaster(scope="project")
    in_days = clone(model).fit(weeks.X * [7, 7, 1], weeks.y).expected_failures(70)
    assert model.fit(weeks).expected_failures(10) == approx(in_days)


@given(st.integers(0, 1000), st.sampled_from([("hours", 24), ("weeks", 1 / 7), ("seconds", 86400)]))
def test_the_unit_of_dated_data_makes_no_difference(seed, unit):
    gaps, (name, factor) = np.random.default_rng(seed).exponential(2, 100), unit
    first, second = (
        LearnedForecaster().fit(FailureData(gaps * f, 3 * f, u, origin=START))
        for u, f in (("days", 1), (name, factor))
    )
    assert second.expected_failures(30 * factor) == approx(first.expected_failures(30), rel=1e-6)


@may_warn("Far more failures than usual", "The record begins on", "almost silent", "learned from")
@given(
    st.lists(st.sampled_from([0, 0, 1, 3, 40, 5000]), min_size=2, max_size=40),
    st.sampled_from([0.3, 1, 7, 30, 400]),
    st.sampled_from(["project", "release"]),
    st.booleans(),
)
def test_all_answers_come_from_one_distribution_that_grows(counts, period, scope, as_dates):
    counts[0] += 2
    ends, origin = period * np.arange(1, len(counts) + 1), dt.datetime(1970, 5, 3, 7)
    data = FailureCounts(counts, ends, "days", origin=origin)
    if as_dates:
        data = FailureData(np.diff(np.repeat(ends, counts), prepend=0), 0, "days", origin=origin)
    fit = LearnedForecaster(scope=scope).fit(data)
    horizons = np.append(0, np.geomspace(1e-7, 1e5, 25))
    ahead = fit.failures_distribution(horizons)
    assert np.all(np.diff(ahead.ppf([[0.001], [0.05], [0.5], [0.95], [0.999]])) >= 0)
    assert ahead.pmf(0) == approx(fit.reliability(horizons))
    assert ahead.mean() == approx(fit.expected_failures(horizons))
    assert fit.failure_rate() == approx(ahead.mean()[1] / horizons[1], rel=1e-4)


@may_warn("learned from")
def test_periods_to_come_add_up_and_survive_a_pickle():
    fit = LearnedForecaster().fit(drifting(0))
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.predict([[900, 40, 0], [940, 260, 0]]).sum() == approx(fit.expected_failures(300))
    rate = fit.failure_rate() / 2
    assert (copy.scope_, copy.time_to_target(rate)) == ("project", fit.time_to_target(rate))
    assert "project" in str(copy.summary())


def test_one_step_ahead_keeps_the_dates():
    data = FailureCounts([30, 41, 25, 38] * 4, 30 * np.arange(1, 17), "days", origin=START)
    last = LearnedForecaster().fit(data.until(450)).expected_failures(30)
    assert prequential(LearnedForecaster(), data, start=15).mean == approx([last])


def test_a_project_that_goes_quiet_is_forecast_ever_fewer():
    medians = np.array([median(daily([2] * 700 + [0] * k)) for k in range(0, 500, 20)])
    assert np.all(medians <= np.minimum.accumulate(medians) + 1)  # They are whole numbers.
    assert medians[-1] == 0


def test_the_interval_covers_on_drifting_projects():
    result = backtest(
        LearnedForecaster(), [drifting(s, 1100) for s in range(25)], horizons="91 days"
    )
    assert 0.8 < result.summary()["coverage"].item() < 0.98


def test_a_team_s_own_projects_improve_its_forecasts():
    growing = [drifting(seed, 800, 0.05, growth=0.004) for seed in range(12)]
    own = learn_forecaster(growing[:6], scope="project", shrinkage=1)
    stored = LearnedForecaster(json.loads(json.dumps(own.coefficients)))
    models = {"shipped": LearnedForecaster(), "own": own, "stored": stored}
    loss = backtest(models, growing[6:], horizons="180 days").summary()["loss"]
    assert loss["stored"] == loss["own"] < 0.7 * loss["shipped"]
    with pytest.raises(ValueError, match="not learned for a release"):
        stored.set_params(scope="release").fit(growing[0])


def test_learning_chooses_its_scopes_as_fitting_does():
    project, release = drifting(0, 400), load("musa_sys1_daily")
    both, one = learn_forecaster([project, release]), learn_forecaster([release])
    assert [both.fit(data).scope_ for data in (project, release)] == ["project", "release"]
    assert one.fit(project).scope_ == "release"
    with pytest.raises(ValueError, match="calendar time"):
        learn_forecaster([release], scope="project")


@may_warn("from an earlier version", "learned from")
def test_stored_fits_and_coefficients_give_what_they_gave():
    """The file holds the objects and the answers of commit e4d001f."""

    def answers(model):
        interval = model.failures_interval(90)
        return [model.expected_failures(30), *interval, model.reliability(1), model.failure_rate()]

    stored = opened("format_2_learned")
    for index, data in enumerate(stored["series"]):
        for fit in (stored["fits"][index], pickle.loads(pickle.dumps(stored["fits"][index]))):
            assert answers(fit) == approx(stored["answers"][index], rel=1e-9)
            assert fit.time_to_target(fit.failure_rate() / 2) == approx(
                stored["target_times"][index]
            )
            assert fit.scope_ == "release"
        for model in (clone(stored["unfitted"]), LearnedForecaster(json.loads(stored["json"]))):
            assert answers(model.fit(data)) == approx(stored["own_answers"][index], rel=1e-9)


@pytest.mark.parametrize(
    "strays",
    [["2023-12-05"], dates("2010-01-01", "2016-01-01", "YS"), ["1970-01-01"] * 40],
    ids=len,
)
def test_early_strays_move_no_release(strays):
    days = dates("2024-01-01", "2024-03-01") * 2
    with pytest.warns(DataWarning, match=f"{strays[0]}.*stray date"):
        assert median(read(strays + days), 30) == median(read(days, start="2024-01-01"), 30)


@pytest.mark.parametrize("period", [None, "week", "month"])
def test_the_remedy_for_a_late_stray_keeps_the_good_rows(period):
    cells = [*YEAR, "2025-04-30"]
    with pytest.warns(DataWarning, match="ends with a failure on 2025-04-30") as caught:
        LearnedForecaster().fit(read(cells, period=period))
    until = str(caught[-1].message).split('"')[1]
    assert read(cells, period="day", until=until).counts.sum() == len(YEAR)


@pytest.mark.parametrize("period", ["auto", "day", "month"])
def test_a_date_after_today_moves_no_counts(period):
    with pytest.warns(DataWarning, match="Left out 1 failure.*2262-01-01"):
        spoiled = read([*YEAR * 3, "2262-01-01"], period=period)
    assert median(spoiled) == median(read(YEAR * 3, period=period))


def test_an_import_may_take_a_week():
    imported = read(YEAR + dates("2024-12-16", "2024-12-20") * 70)
    with pytest.warns(DataWarning, match="bulk import.*2024-12-16"):
        assert median(imported) == approx(median(read(YEAR)), rel=0.2)


def test_the_reader_names_the_day_of_an_import_that_it_counts_by_week():
    with pytest.warns(DataWarning, match="201 reports are dated 2024-12-21"):
        read(YEAR + ["2024-12-21"] * 200, period="auto")


@may_warn("Far more failures than usual")
def test_the_forecast_makes_no_jump_where_a_month_becomes_an_import():
    medians = [
        median(FailureCounts([100] * 12 + [last], unit="months", origin=START), 3)
        for last in range(200, 600, 5)
    ]
    assert np.abs(np.diff(np.log(medians))).max() < 0.06


def test_one_weekend_is_enough_to_know_the_next():
    days = dates("2024-03-04", "2024-03-15", "B") * 10
    friday, sunday = (median(read(days, end=end), 14) for end in (None, "2024-03-17"))
    assert (friday, sunday) == approx((100, 100), rel=0.2)


@may_warn("The record begins on")
def test_one_day_after_a_stray_date_can_be_fitted():
    with pytest.warns(DataWarning, match="extrapolation"):
        assert np.isfinite(median(read(["2024-01-01", *["2024-08-02"] * 50]), 30))


@pytest.mark.parametrize(
    ("cells", "mission", "target"),
    [
        (dates("2024-01-01", "2024-04-20"), 1, 0.8),  # It becomes a project on the way.
        (dates("2024-03-04", "2024-03-29", "B") * 2, 0.28, 0.737),
    ],
)
def test_a_refit_on_dates_meets_the_target_in_the_stated_time(cells, mission, target):
    data = read(cells)
    time = LearnedForecaster().fit(data).time_to_target(None, target, mission, assurance=0.01)
    refit = LearnedForecaster().fit(replace(data, quiet_time=time))
    assert refit.reliability(mission) >= target


def test_old_coefficients_warn_of_their_time_to_a_target():
    stored = opened("format_2_learned")
    fit = LearnedForecaster(json.loads(stored["json"])).fit(load("printer3"))
    with pytest.warns(DataWarning, match="earlier version"):
        fit.time_to_target(fit.failure_rate() / 2)


def test_stored_projects_give_what_they_gave():
    stored = opened("format_3_learned")
    refitted = LearnedForecaster(json.loads(stored["json"])).fit(stored["data"])
    expected = [*stored["answers"], stored["answers"][-1]]
    for fit, answers in zip([*stored["fits"], refitted], expected, strict=True):
        own = [fit.expected_failures(30), *fit.failures_interval(90), fit.reliability(1)]
        assert (own, fit.scope_) == (approx(answers, rel=1e-9), "project")
