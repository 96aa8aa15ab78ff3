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
from srgm.report._trend import _rough_verdict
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
    assert "7 a week lately, down from 21 (the last 90 days" in text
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
        assert re.search(r"Trend 21 a week lately, as before .*without the bulk import", text)


def test_clusters_alone_seldom_pass_for_a_trend():
    rng = np.random.default_rng(0)
    clustered = rng.negative_binomial(2, 2 / 22, (2000, 26))
    assert np.mean([_rough_verdict(counts) != "none" for counts in clustered]) < 0.04
    falling = rng.poisson(np.linspace(20, 10, 26), (200, 26))
    assert np.mean([_rough_verdict(counts) == "growth" for counts in falling]) > 0.8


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
