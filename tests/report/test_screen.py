"""The first screen, read as a release manager would."""

import datetime as dt
import io
import re

import numpy as np
import pytest

from srgm import FailureCounts, FailureData, JelinskiMoranda, LearnedForecaster
from srgm.cli import main
from srgm.datasets import load
from srgm.io import read_failures
from srgm.report import analyse
from srgm.report._trend import _overdispersed_verdict
from tests.helpers import TESTS

QUICK = {"model": "jm", "inference": "wilks"}
START = dt.datetime(2023, 1, 1)


def words(report):
    return " ".join(str(report).split())


def daily(counts):
    return FailureCounts(counts, unit="days", origin=START, source="bugs.csv")


@pytest.fixture(scope="module")
def project():
    """Two years, to the end of 2024-12-30: three a day, and in the last 90 days one."""
    return daily([3] * 640 + [1] * 90)


def test_a_project_gets_three_windows_with_their_dates_and_no_count(project):
    text = words(analyse(project))
    assert text.startswith(
        "Data bugs.csv: 2,010 failures in 730 days, from 2023-01-01 to 2024-12-30"
    )
    ahead = LearnedForecaster().fit(project).failures_distribution(30)
    low, high = ahead.interval(0.95)
    assert f"30 days 2025-01-29 {ahead.median():.0f} {low:.0f} to {high:.0f} 30 " in text
    assert re.search(r"90 days 2025-03-30 [\d to]+ 90 365 days 2025-12-30 [\d, to]+ 915 ", text)
    assert "7 a week lately (the last 90 days), down from 21 in the 90 before" in text
    assert "The fall is more than chance" in text
    assert text.count("--scope release") == 1
    assert not re.search("left|Do not rely|Jelinski|Next failure", text)


def test_the_json_has_the_same_windows(project):
    facts = analyse(project, **QUICK).to_dict()
    assert [(own["days"], own["end"], own["last_window"]) for own in facts["outlooks"]] == [
        (30, "2025-01-29", 30),
        (90, "2025-03-30", 90),
        (365, "2025-12-30", 915),
    ]
    assert facts["outlook"]["horizon"] == 730 / 4
    assert analyse(load("nlr"), **QUICK).to_dict()["outlooks"] == []


def test_a_named_model_gives_its_count_for_a_project_too(project):
    assert re.search("by JelinskiMoranda.* n_faults = ", words(analyse(project, **QUICK)))


@pytest.mark.parametrize(
    ("horizon", "length", "end"),
    [
        ("6weeks", 42, "2025-02-10"),
        ("2 months", 60, "2025-02-28"),
        ("1year", 365, "2025-12-30"),
        ("2025-03-31", 91, "2025-03-31"),
        (dt.date(2025, 3, 31), 91, "2025-03-31"),
        (dt.timedelta(14), 14, "2025-01-13"),
        ("20250331", 91, "2025-03-31"),
        (np.datetime64("2025-03-31"), 91, "2025-03-31"),
        ("21", 21, "2025-01-20"),
    ],
)
def test_a_horizon_may_be_a_duration_or_a_date(project, horizon, length, end):
    assert f"in the next {length} days, up to {end} " in words(analyse(project, horizon=horizon))


def test_a_duration_is_turned_into_the_unit_of_the_data():
    assert analyse(load("nlr"), horizon="2hours", **QUICK).to_dict()["outlook"]["horizon"] == 7200


@pytest.mark.parametrize("closing", ["end", "until"])
@pytest.mark.parametrize("period", [None, "day"])
def test_the_last_day_is_the_one_that_was_given(closing, period):
    export = io.StringIO("Created\n2024-01-03\n2024-01-04\n2024-01-09\n2024-01-19\n")
    data = read_failures(export, period=period, **{closing: "2024-01-31"})
    assert "from 2024-01-03 to 2024-01-31" in words(analyse(data, **QUICK)).split("Outlook")[0]


def test_neither_an_import_nor_a_stray_date_makes_a_trend():
    counts = np.array([1] + [0] * 400 + [3] * 300)
    counts[-40] = 500
    for scope in ("project", "release"):
        text = words(analyse(daily(counts), scope=scope, **QUICK))
        assert re.search(r"Trend 21 a week .*, as before, without the bulk import", text)


def test_clusters_alone_seldom_pass_for_a_trend():
    rng = np.random.default_rng(0)
    clustered = rng.negative_binomial(2, 2 / 22, (2000, 26))
    assert np.mean([_overdispersed_verdict(counts, 0.025) != "none" for counts in clustered]) < 0.04
    falling = rng.poisson(np.linspace(20, 10, 26), (200, 26))
    assert np.mean([_overdispersed_verdict(counts, 0.025) == "growth" for counts in falling]) > 0.8


def test_a_discredited_count_gives_way_to_ten_times_the_testing():
    data = load("musa_sys1_daily")
    median, bound = LearnedForecaster().fit(data).failures_distribution(960).ppf([0.5, 0.95])
    report = analyse(data)
    assert report.to_dict()["long_run"] == {"horizon": 960, "median": median, "bound": bound}
    assert f"expect about {median:.0f} more failures, and at most" in words(report)
    assert not re.search("Do not rely|Jelinski", words(report))


def test_a_count_with_a_good_record_stays():
    data = JelinskiMoranda.from_params(n_faults=100, phi=0.01).sample(85, random_state=1)
    report = analyse(data)
    faults = report.to_dict()["faults"]
    assert faults["trusted"]
    assert faults["low"] < 15 < faults["high"]
    assert re.search(r"Faults About \d+ left .* Its upper bound held", words(report))


def test_the_next_failure_agrees_with_the_outlook(capsys):
    main([str(TESTS / "files" / "exports" / "late_stray.csv"), "--period", "none", "--details"])
    assert "by LearnedForecaster" in " ".join(capsys.readouterr().out.split())
    # The ensemble takes a last pair of failures for a return to the early rate.
    quiet = FailureData([*[0.2, 0.7, 0.4] * 20, 900, 0.3], unit="days")
    facts = analyse(quiet, inference="wilks").to_dict()
    low, high = (
        LearnedForecaster()
        .fit(quiet)
        .reliability(facts["forecast"]["next_failure"]["median"] * np.array([3, 1 / 3]))
    )
    assert low < 0.5 < high
    assert "much sooner than the outlook" in words(analyse(quiet, model="ensemble"))


def test_a_note_appears_once_and_names_flags(capsys):
    main([str(TESTS / "files" / "exports" / "bulk_entry_notes.csv"), "--details"])
    text = " ".join(capsys.readouterr().out.split())
    assert text.count("gaps are 0") == 1
    assert "with --period to count" in text


@pytest.mark.parametrize("level", [0.8, 0.99])
def test_the_long_run_bound_is_the_same_at_any_level(level):
    data = load("musa_sys1_daily")
    bound = LearnedForecaster().fit(data).failures_distribution(960).ppf(0.95)
    assert f"at most {round(bound, -1):,.0f}." in words(analyse(data, horizon=900, level=level))


def test_a_years_average_is_not_called_lately_nor_set_against_the_last_quarter():
    assert "a week over the last 365 days" in words(analyse(daily([1] * 550 + [0] * 180)))
    rng = np.random.default_rng(0)
    weeks = np.repeat([40, 20, 14, 18], [52, 26, 13, 13]) * rng.gamma(20, 1 / 20, 104)
    counts = FailureCounts(rng.poisson(weeks), 7 * np.arange(1, 105), "days", origin=START)
    assert re.search(r"lately \(the last 90 days\), up from", words(analyse(counts)))


def test_a_window_that_splits_a_period_is_marked():
    weekly = FailureCounts([7] * 60, 7 * np.arange(1, 61), "days", origin=START)
    assert " about 30 90 days" in words(analyse(weekly))


def test_the_last_of_monthly_counts_ends_with_its_month():
    rows = [f"2025-{month:02}-01,30" for month in range(1, 7)]
    data = read_failures(io.StringIO("\n".join(["Month,Bugs", *rows])))
    assert "in 181 days, from 2025-01-01 to 2025-06-30" in words(analyse(data))
    ends = "Month,Bugs\n2025-02-28,3\n2025-03-31,4\n2025-04-30,5\n2025-05-31,1"
    assert read_failures(io.StringIO(ends)).period_ends.tolist() == [28, 59, 89, 120]


def test_under_a_plan_the_count_is_that_of_the_planned_model():
    printer = load("printer2")
    data = FailureCounts(printer.counts, covariates=printer.covariates[["tc"]])
    text = words(analyse(data, plan={"tc": 100}))
    assert re.search("Faults .* by CovariateJM.* Fit CovariateJM", text)
    assert "JelinskiMoranda" not in text
