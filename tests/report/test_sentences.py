"""What the report says of targets, tests and counts in the less usual situations."""

import datetime as dt
import math
import re
import sys

import numpy as np
import pytest

from srgm import FailureCounts, FailureData
from srgm._utils.text import number
from srgm.report import Report, _faults, analyse
from srgm.report._report import findings_of

# One failure an hour, and too few for a ranking or a backtest.
STEADY = FailureData.from_gaps([1, 0.5, 1.5, 1, 1.5, 0.5], unit="hours")
CONSTANT = {"model": "ConstantRate", "inference": "wilks"}
COUNTS, EFFORT = [9, 12, 5, 8, 3, 4, 1, 2], [2, 3, 1, 3, 1, 3, 1, 2]
WITH_EFFORT = FailureCounts(COUNTS, covariates={"tests": EFFORT})


def said(data, **settings):
    return " ".join(str(analyse(data, **settings)).split())


@pytest.fixture(scope="module")
def report():
    # The chance of an hour without failure is 1/e, or 36.8%, for good.
    return analyse(STEADY, mission_time=1, target_reliability=0.4, target_rate=0.7, **CONSTANT)


def test_a_constant_rate_never_reaches_a_higher_target(report):
    assert "The target of 40% is never reached at the present trend." in str(report)


def test_a_constant_rate_meets_a_lower_target_now():
    assert "The target of 30% is met now." in said(
        STEADY, mission_time=1, target_reliability=0.3, **CONSTANT
    )


def test_an_undecided_test_says_how_much_longer_it_needs(report):
    hours = (math.log(9) + 6 * math.log(2)) / 0.7 - 6
    expected = f"is undecided; {hours:.1f} hours more without a failure would accept."
    assert expected in " ".join(str(report).split())


def test_a_notebook_without_matplotlib_falls_back_on_the_text(report, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert report._repr_html_() is None


def test_the_facts_are_a_mapping_that_hides_the_rest_of_the_analysis(report):
    facts = findings_of(report).facts
    assert len(facts) == len(set(facts))
    assert facts.get("settings") is None


def test_a_report_from_before_scopes_opens_without_costs_or_a_backtest():
    state = analyse(STEADY, **CONSTANT).__getstate__()
    facts = state["_findings"][0]
    del facts["view"], facts["outlook"]["scope"], facts["outlook"]["record"]["length"]
    (old := Report.__new__(Report)).__setstate__(state)
    assert "The record is too short to try an outlook" in str(old)
    assert old.to_dict()["release"]["least_cost"] is None


def test_a_covariate_model_is_not_sent_to_bayes_for_its_assurance():
    text = said(
        WITH_EFFORT, plan={"tests": 2}, mission_time=1, target_reliability=0.8, assurance=0.9
    )
    assert "--inference bayes adds it, but only for a model without covariates" in text


def test_a_model_that_cannot_be_fitted_has_no_count():
    data = FailureCounts(COUNTS[:4], covariates={"tests": [2] * 4})
    text = said(data, details=True, inference="wilks")
    assert "GoelOkumoto" in text
    assert "CovariateJM" not in text


def test_a_backtest_of_counts_names_the_whole_period_that_it_tried():
    data = FailureCounts(COUNTS, 10 * np.arange(1, 9), unit="runs")
    text = said(data, horizon=4, **CONSTANT)
    assert "in the next 4 runs" in text
    assert "the range for 10 runs" in text


def test_the_costs_of_a_project_come_from_its_outlook():
    data = FailureCounts(COUNTS, unit="weeks")
    text = said(data, scope="project", costs=(1, 2, 1000), life=4)
    assert "by LearnedForecaster" in text
    assert "It costs least to release now" in text


def test_a_long_series_gets_wilks_interval_and_a_test_of_fit(monkeypatch):
    monkeypatch.setattr(_faults, "MAX_SIMULATED_ROWS", 20)
    monkeypatch.setattr(_faults, "_MAX_FULL_BOOTSTRAP_GAPS", 20)
    # Gaps of exactly their means are far too regular to be exponential.
    data = FailureData.from_gaps(1 / np.arange(50, 10, -1), 0.01)
    text = said(data, model="jm")
    assert re.search(r"left \(95% interval [^)]*(?i:wilks)", text)
    assert "JelinskiMoranda fits these data badly" in text


def test_a_trusted_count_states_its_assumptions_if_the_outlook_reaches_higher():
    data = FailureCounts([15, 13, 8, 5, 6, 4, 1, 1, 2, 2, 2, 0])
    text = said(data, horizon=12)
    outlook, count = map(int, re.findall(r"\d+ to (\d+)(?:\)| left)", text))
    assert outlook > count
    assert "If the program and its use stay as they are, and no fix adds a fault" in text


def test_a_stray_early_report_takes_no_part_in_the_trend():
    times = np.append(1, 400 + np.arange(1, 41))
    data = FailureData(np.diff(times, prepend=0), unit="days", origin=dt.datetime(2020, 1, 1))
    text = said(data, scope="release", **CONSTANT)
    assert "There is no clear trend" in text


def test_one_busy_period_after_a_stray_shows_no_trend():
    data = FailureCounts([1] + [0] * 60 + [15], unit="weeks", origin=dt.datetime(2020, 1, 6))
    assert "no clear" in said(data, scope="release", **CONSTANT)


def test_infinity_is_spelled_out():
    assert number(math.inf) == "infinity"


@pytest.mark.parametrize(
    ("data", "settings", "message"),
    [
        ("bugs.csv", {}, "For a file, use read_failures"),
        (STEADY, {"title": 2.0}, "title must be text"),
        (
            WITH_EFFORT,
            {"plan": {"tests": 2}, "groups": {"a": WITH_EFFORT}},
            "nothing of the groups",
        ),
    ],
)
def test_bad_arguments(data, settings, message):
    with pytest.raises(ValueError, match=message):
        analyse(data, **settings)


def test_a_group_must_fail_when_the_whole_does():
    other = FailureData.from_gaps([1.2, 2], 2.8, unit="hours")
    with pytest.raises(ValueError, match="The group 'a' is not a part of the data"):
        analyse(STEADY, groups={"a": other}, **CONSTANT)


def test_a_group_whose_failures_all_came_at_the_start_still_has_a_row():
    whole = FailureData.from_gaps([0, 0, 1, 2, 1, 2])
    groups = {"setup": FailureData.from_gaps([0, 0], 6), "use": FailureData.from_gaps([1, 2, 1, 2])}
    assert re.search(r"use 4 \d.* setup 2 \d", said(whole, groups=groups, **CONSTANT))
