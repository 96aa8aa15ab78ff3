import io
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm import DataWarning, LearnedForecaster
from srgm.ensemble import learn_forecaster
from srgm.io import read_failures, read_groups
from srgm.model_selection import backtest
from tests.io.test_exports import issues, page


def groups(content, by, **options):
    return read_groups(io.StringIO(content), by, **options)


def times(series):
    return {name: list(data.times) for name, data in series.items()}


@given(
    st.lists(st.tuples(st.integers(0, 2000), st.sampled_from(["A", "B", ""])), min_size=3),
    st.sampled_from([{}, {"start": "2023-12-01"}, {"period": "week"}, {"period": "auto"}]),
)
def test_the_groups_share_a_clock_and_add_up_to_the_whole(rows, options):
    hours, teams = zip(*rows, strict=True)
    created = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
    frame = pd.DataFrame({"Created": created, "Team": teams})
    whole, parts = read_failures(frame, **options), read_groups(frame, "team", **options)
    assert set(parts) == {team or "(none)" for team in teams}
    for part in parts.values():
        assert (part.origin, part.duration) == (whole.origin, approx(whole.duration))
    if hasattr(whole, "counts"):
        assert list(sum(part.counts for part in parts.values())) == list(whole.counts)
    else:
        joined = np.concatenate([part.times for part in parts.values()])
        assert np.sort(joined) == approx(whole.times)


def test_only_bugs_count_and_a_row_with_several_values_is_in_each_group():
    content = """Type,Created,Component,Component,Version
Bug,2024-01-09,ui,core,1.0
Task,2024-01-21,docs,,1.0
Bug,2024-01-03,UI,,2.0
Bug,2024-01-04,,,
Bug,2024-01-02,ui,,1.0
"""
    series = groups(content, "Component", start="2024-01-01")
    assert times(series) == {"ui": [1, 2, 8], "core": [8], "(none)": [3]}
    assert next(iter(series)) == "ui"
    assert {data.duration for data in series.values()} == {20}
    assert "1 rows have several values" in series["core"].description
    versions = {name: data.version for name, data in groups(content, "Version").items()}
    assert versions == {"1.0": "1.0", "2.0": "2.0", "(none)": None}
    listed = [{"created": "2024-01-03", "area": [{"name": "a"}, {"name": "b"}]}]
    assert times(groups(json.dumps(listed), "area", start="2024-01-01")) == {"a": [2], "b": [2]}


def test_groups_of_gaps_and_of_counts():
    content = "gap,severity\n1,low\n2,high\n4,low\n8,high\n16,low\n"
    assert times(groups(content, "severity")) == {"low": [1, 7, 31], "high": [3, 15]}
    assert times(groups(content, "severity", since=2, until=20)) == {"low": [5], "high": [1, 13]}
    assert list(groups(content, "severity", period=16)["high"].counts) == [2, 0]
    long = "week,team,bugs\n1,a,5\n1,b,2\n2,a,3\n3,a,1\n3,b,4\n3,c,0\n"
    counts = {name: list(data.counts) for name, data in groups(long, "team").items()}
    assert counts == {"a": [5, 3, 1], "b": [2, 0, 4], "c": [0, 0, 0]}


def test_the_groups_go_straight_into_backtest_and_learn_forecaster():
    priorities = ["Rare", *np.random.default_rng(0).choice(["High", "Low"], 799)]
    series = groups(issues(800, Type="Bug", Priority=priorities), "Priority")
    assert len(series["Rare"]) == 0
    result = backtest(LearnedForecaster(), series, origins=[0.5])
    assert set(result.to_frame()["series"]) == {"High", "Low"}
    assert learn_forecaster(series).fit(series["High"]).expected_failures(30) == approx(60, rel=0.2)


def test_a_warning_is_raised_once_and_stays_with_every_group():
    with pytest.warns(DataWarning, match="3 of the 400") as caught:
        series = groups(page(1, total=400), "id")
    assert (len(caught), {len(data.cautions) for data in series.values()}) == (1, {1})


def test_mistakes():
    with pytest.raises(ValueError, match="no column 'Team'.*'Key', 'Created'"):
        groups(issues(5), "Team")
    with pytest.raises(ValueError, match="1,001 values"):
        groups(issues(1001), "Key")
    with pytest.raises(TypeError, match="read_groups.*'sinse'"):
        groups(issues(5), "Key", sinse="2024-01-01")


def test_repeated_columns_that_pandas_has_renamed():
    content = "Created,Labels,Labels,Team,Team\n2024-01-02,ui,bug,a,b\n2024-01-03,bug,,b,\n"
    frame = pd.read_csv(io.StringIO(content + "2024-01-04,feature,,a,\n"))
    for options in ({}, {"where": {"Labels": "bug"}}):
        series = read_groups(frame, "Team", start="2024-01-01", **options)
        assert times(series) == {"b": [1, 2], "a": [1]}
