"""The outlook for each group."""

import datetime as dt
import io
import json
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm import FailureCounts, FailureData, LearnedForecaster
from srgm.cli import main
from srgm.ensemble._groups import GroupOutlook
from srgm.io import read_failures, read_groups
from srgm.report import analyse

QUICK = {"model": "jm", "inference": "wilks"}
START = dt.datetime(2022, 1, 1)


def weekly(counts):
    return FailureCounts(counts, 7 * np.arange(1, len(counts) + 1), "days", origin=START)


def split(counts):
    """The total and its groups, from a row of weekly counts for each group."""
    return weekly(np.sum(counts, axis=0)), {f"g{i}": weekly(row) for i, row in enumerate(counts)}


def to_come(counts, horizon):
    total, groups = split(counts)
    model = LearnedForecaster().fit(total)
    outlook = GroupOutlook(model, total, groups)
    return model, outlook, outlook.distribution(outlook.forecasts(horizon))


def export(labels):
    days = pd.date_range("2023-01-02", periods=len(labels), freq="13h")
    return pd.DataFrame({"Created": days, "Priority": labels})


def screen(frame, **options):
    data, groups = read_failures(frame), read_groups(frame, "Priority")
    return " ".join(str(analyse(data, groups=groups, **options)).split())


@given(st.integers(0, 10**6), st.integers(1, 16), st.floats(7, 365))
def test_the_means_add_up_to_the_totals(seed, n_groups, horizon):
    rng = np.random.default_rng(seed)
    rates = 12 * rng.dirichlet(np.full(n_groups, 0.5))
    model, outlook, ahead = to_come(rng.poisson(rates[:, None], (n_groups, 40)), horizon)
    assert ahead.mean().sum() == approx(model.expected_failures(horizon))
    assert len(outlook.names) <= 11
    assert outlook.counts.sum() == model.n_failures_


def test_known_shares_are_recovered_and_covered():
    rng, rates, held, means = np.random.default_rng(0), np.array([12, 5, 1, 0.03]), [], []
    for _ in range(60):
        ahead = to_come(rng.poisson(rates[:, None], (4, 100)), 91)[2]
        (low, high), came = ahead.interval(0.9), rng.poisson(13 * rates)
        held.append((low <= came) & (came <= high))
        means.append(ahead.mean())
    assert np.mean(held, axis=0).min() >= 0.85
    shares = np.sum(means, axis=0) / np.sum(means)
    assert shares == approx(rates / rates.sum(), abs=0.02)
    assert shares[-1] < 3 * rates[-1] / rates.sum()


def test_the_command_reads_a_pipe_once_and_works_with_three_blockers(capsys, monkeypatch):
    labels = np.where(np.arange(700) % 4, "Major", "Minor").astype(object)
    labels[[50, 300, 600]] = "Blocker"
    pipe = io.TextIOWrapper(io.BytesIO(export(labels).to_csv(index=False).encode()))
    monkeypatch.setattr(sys, "stdin", pipe)
    flags = ["--by", "priority", "--horizon", "3months", "--period", "month", "--json"]
    assert main(["-", *flags]) == 0
    facts = json.loads(capsys.readouterr().out)
    major, minor, blocker = facts["groups"]
    assert [(own["name"], own["n_failures"]) for own in (minor, blocker)] == [
        ("Minor", 173),
        ("Blocker", 3),
    ]
    assert major["mean"] + minor["mean"] + blocker["mean"] == approx(facts["outlook"]["mean"])
    assert blocker["low"] == 0 <= blocker["median"] <= 1 < blocker["high"] < 10
    assert [own["horizon"] for own in blocker["outlooks"]] == [30, 90, 365]


def test_small_groups_are_pooled_but_a_busy_new_one_is_not():
    text = screen(export([f"v{i % 14}" for i in range(560)] + ["newest"] * 30))
    assert "newest 30 " in text
    assert "(5 others) 199 " in text


def test_notes_say_when_the_table_needs_care():
    assert "New groups keep appearing" in screen(export([f"v{i // 80}" for i in range(480)]))
    total, groups = split(np.full((2, 40), 3))
    text = str(analyse(total, groups={"all": total, "half": groups["g0"]}))
    assert "add up to more than the total" in text
    assert "(the rest)" in str(analyse(total, groups={"half": groups["g0"]}))


def test_counts_with_a_row_for_each_period_and_group(capsys, tmp_path):
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D").repeat(2)
    frame = pd.DataFrame({"week": weeks, "team": ["a", "b"] * 30, "bugs": [6, 2] * 30})
    frame.to_csv(path := tmp_path / "weeks.csv", index=False)
    assert main([str(path), "--by", "team"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert all(part in text for part in ("240 failures in 210 days", " a 180 ", " b 60 "))


def test_a_name_stays_text_and_within_the_screen():
    total, groups = split(np.full((2, 40), 3))
    text = str(
        analyse(total, groups=dict(zip(["\x1b[2J", "x" * 300], groups.values(), strict=True)))
    )
    assert r"\x1b[2J" in text
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["a", "b"], "must be a dict"),
        ({}, "must be a dict"),
        ({"a": weekly([9] * 40)}, "'a' is not a part of the data"),
        ({"a": weekly([1] * 30)}, "with the same arguments"),
        ({"a": FailureData([1, 2, 3])}, "with the same arguments"),
    ],
)
def test_groups_that_are_not_parts_of_the_data_are_refused(groups, message):
    with pytest.raises(ValueError, match=message):
        analyse(weekly([3] * 40), groups=groups, **QUICK)
