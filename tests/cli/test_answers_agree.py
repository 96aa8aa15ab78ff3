"""The outlook's scope and record, and answers on one screen that must not contradict each other."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from srgm import FailureCounts, FailureData, LearnedForecaster, NoGrowthWarning
from srgm.cli import main
from srgm.counts import CovariateJM, GroupedJM
from srgm.datasets import load
from srgm.report import analyse
from tests.helpers import days_ago, may_warn

QUICK = ("--model", "jm", "--inference", "wilks")
BY_MONTH = (*QUICK, "--period", "month")
YEAR = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-01-01", "2024-12-31")]


@pytest.fixture
def screen(capsys):
    def call(*arguments):
        assert main([str(argument) for argument in arguments]) == 0
        return " ".join(capsys.readouterr().out.split())

    return call


@pytest.fixture
def facts(screen):
    return lambda *arguments: json.loads(screen(*arguments, "--json"))


@pytest.fixture
def file(tmp_path):
    def write(*lines):
        (path := tmp_path / "issues.csv").write_text("\n".join(lines))
        return path

    return write


def test_the_screen_names_the_scope_and_how_to_change_it(screen, facts, file):
    path = file("Created", *YEAR)
    assert "project that goes on, as it covers 120 days or more" in screen(path, *BY_MONTH)
    assert "pass --scope release" in screen(path, *BY_MONTH)
    assert "pass --scope project" in screen(path, "--scope", "release", *BY_MONTH)
    outlook = facts(path, "--horizon", 90, *BY_MONTH)["outlook"]
    assert (outlook["scope"], outlook["median"]) == ("project", approx(90, rel=0.07))
    assert (outlook["last_window"], outlook["far_from_last_window"]) == (approx(90), False)
    path = file("Created,Affects Version/s", *(f"{day},3.1" for day in YEAR))
    assert "one release, which runs out, as all rows are of one version" in screen(path, *BY_MONTH)


def test_a_stray_date_is_the_first_thing_said_and_sets_no_horizon(screen, facts, file):
    path = file("Created", "2019-01-01", *YEAR)
    out = screen(path, *BY_MONTH)
    assert out.startswith("Warning The record begins on 2019-01-01")
    assert out.count("--since 2024-01-01") == 1
    assert facts(path, *BY_MONTH)["outlook"]["horizon"] == approx(366 / 4)


def test_a_running_month_shows_no_trend(screen, facts, file):
    starts = [days_ago(2 + 30 * back) for back in range(12, -1, -1)]
    rows = [f"{day:%Y-%m-%d},{n}" for day, n in zip(starts, [100] * 12 + [10], strict=True)]
    data = FailureCounts([100] * 12 + [10], 30 * np.arange(1, 14), "days", origin=starts[0])
    for report in (
        facts(file("month,bugs", *rows), "--horizon", 90, *QUICK),
        analyse(data, horizon=90, model="jm", inference="wilks").to_dict(),
    ):
        assert (report["trend"]["verdict"], report["trend"]["latest"]) == ("none", None)
        assert report["outlook"]["median"] == approx(300, rel=0.1)
        assert ["partial" in note for note in report["cautions"]] == [True]


def test_an_outlook_far_from_the_last_window_says_so():
    counts = FailureCounts([9] * 300 + [0] * 60, unit="days", origin=dt.datetime(2023, 1, 1))
    text = " ".join(str(analyse(counts, horizon=90, model="jm", inference="wilks")).split())
    assert "far fewer than in the last 90 days, which had 270." in text


def test_the_record_tests_the_horizon_that_was_asked_for():
    times = np.sort(np.random.default_rng(0).random(400) ** 2) * 1000
    data = FailureData(
        np.diff(times, prepend=0), 1000 - times[-1], "days", "", dt.datetime(2020, 1, 1)
    )
    report = analyse(data, horizon=200, level=0.5, model="jm", inference="wilks").to_dict()
    above = below = 0
    for origin in (800, 600, 400, 200):
        low, high = LearnedForecaster().fit(data.until(origin)).failures_interval(200, 0.5)
        came = np.sum((times > origin) & (times <= origin + 200))
        above, below = above + (came > high), below + (came < low)
    assert report["outlook"]["record"] == {
        "points": 4,
        "above": above,
        "below": below,
        "length": 200,
    }
    assert above + below


@pytest.mark.parametrize("target", [0.75, 0.8])
def test_a_time_to_a_target_is_one_that_a_refit_can_meet(facts, target):
    def meets_it_after(quiet_days):
        counts = FailureCounts([*load("printer3").counts, *[0] * int(quiet_days)])
        return LearnedForecaster().fit(counts).reliability(1) >= target

    forecast = facts("printer3", "--mission-time", 1, "--target-reliability", target)["forecast"]
    time, quiet = forecast["time_to_target"], forecast["quiet_time_to_target"]
    assert [meets_it_after(days) for days in (quiet - 1, quiet, time)] == [False, True, True]
    assert quiet <= time < 30


def test_a_growth_model_answers_the_costs_of_counts(facts):
    reports = [facts("printer1", "--costs", "1,5,4", "--life", life) for life in (80, 200)]
    short, long = (report["release"]["least_cost"] for report in reports)
    assert short["time"] == approx(long["time"], rel=1e-3)
    assert 0 < short["time"] < 13
    assert not short["never_pays"]


@pytest.mark.parametrize("model", ["constant", "learned"])
def test_an_optimum_at_the_end_of_life_is_no_advice(screen, model):
    out = screen("printer1", "--costs", "1,5,1", "--life", 80, "--model", model)
    assert "releasing never pays" in out
    assert "costs least" not in out


@pytest.mark.parametrize(
    ("flags", "said", "names_bayes"),
    [
        (["--model", "go"], "with no assurance", True),
        (["--model", "jm"], "with 99% assurance. That takes the fit as exact", True),
        (["--model", "go", "--inference", "bayes"], "with 99% assurance", False),
    ],
)
def test_an_assurance_says_what_it_leaves_out(screen, flags, said, names_bayes):
    out = screen(
        "nlr", "--mission-time", 3000, "--target-reliability", 0.99, "--assurance", 0.99, *flags
    )
    assert said in out
    assert ("--inference bayes" in out) == names_bayes


@pytest.mark.parametrize("inference", ["bayes", "littlewood_sofer", "cumulative_lse"])
def test_the_command_counts_the_faults_in_counts_as_the_library_does(screen, inference):
    out, data = screen("printer1", "--model", "jm", "--inference", inference), load("printer1")
    assert f"n_faults = {GroupedJM(inference).fit(data).n_faults_:.4g}," in out


@pytest.mark.parametrize(("inference", "covers"), [("mle", "nothing"), ("bayes", "fit_and_chance")])
def test_an_assurance_on_counts_says_what_it_leaves_out(inference, covers):
    target = {"mission_time": 1, "target_reliability": 0.9, "assurance": 0.9}
    report = analyse(load("printer1"), model="go", inference=inference, **target)
    assert ("Pass --inference bayes" in " ".join(str(report).split())) == (inference == "mle")
    assert report.to_dict()["forecast"]["assurance_covers"] == covers


@may_warn(NoGrowthWarning)
def test_the_outlook_follows_the_plan(screen, facts, tmp_path):
    printer = load("printer2")
    model = CovariateJM().fit(FailureCounts(printer.counts, covariates=printer.covariates[["tc"]]))
    flags = ["printer2", "--covariates", "tc", "--horizon", 5, "--plan"]
    for effort in (5, 300):
        outlook = facts(*flags, f"tc={effort}")["outlook"]
        assert outlook["model"] == "CovariateJM"
        assert outlook["mean"] == approx(model.expected_failures(5, covariates={"tc": effort}))
    out = screen(*flags, "tc=400", "--report", tmp_path / "a.html", "--plot", tmp_path / "a.png")
    assert out.startswith("Warning The plan has 'tc' at 400, where the data have 4 to 309.")


def test_costs_on_counts_keep_a_named_inference(facts):
    report = facts("printer1", "--costs", "1,5,4", "--life", 80, "--inference", "calibrated")
    assert report["forecast"]["model"] == "JelinskiMoranda"
