"""`FailureData.from_test_cases`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from srgm import DataWarning, FailureData
from tests.helpers import assert_mean

proxy = FailureData.from_test_cases
FAILED, USAGE, NAMES = [True, False, True, True], [5, 20, 0.1, 2], ["a", "b", "c", "d"]


def test_equal_usage_gives_the_gaps_of_jelinski_moranda():
    n, usage = 2000, 0.25
    gaps = proxy([1, 0] * n, [usage, 99] * n, 0).y
    assert stats.kstest(gaps * usage * (n - np.arange(n)), "expon").pvalue > 0.01


def test_unequal_usage_gives_the_least_and_the_greatest_of_exponential_times():
    random = np.random.default_rng(0)
    first, last = np.transpose([proxy([1, 0, 1], [1, 50, 4], random).times for _ in range(600)])
    assert_mean(first, 1 / 5)
    assert_mean(last, 1 + 1 / 4 - 1 / 5)


@pytest.mark.parametrize(
    ("failed", "usage"),
    [
        ([1, 0, 1.0, np.True_], np.array(USAGE)),
        (np.array(FAILED), tuple(USAGE)),
        (pl.Series(FAILED), pl.Series(USAGE, dtype=pl.Float64)),
        (pd.Series(FAILED, NAMES, dtype="boolean"), USAGE),
        (pd.Series(FAILED, NAMES), pd.Series(USAGE, NAMES).sort_values()),
        (pd.Series(FAILED), pd.Series(USAGE)[::-1]),
        (pd.Series(FAILED, [0, 0, 1, 1]), pd.Series(USAGE, [0, 0, 1, 1])),
        (dict(zip(NAMES, FAILED, strict=True)), {"d": 2, "c": 0.1, "b": 20, "a": 5}),
    ],
)
def test_every_container_gives_the_same_record(failed, usage):
    assert proxy(failed, usage, 1) == proxy(FAILED, USAGE, 1)


def test_the_record_says_what_it_is_and_varies_without_a_seed():
    data = proxy(FAILED, USAGE, unit="days", description="Release 2.")
    assert (len(data), data.unit, data.quiet_time) == (3, "days", 0)
    assert data.description.startswith("Release 2. Proxy failure times")
    assert proxy(FAILED, USAGE) != proxy(FAILED, USAGE)


def test_a_failing_case_that_nobody_runs_is_left_out():
    with pytest.warns(DataWarning, match="1 of the 3 failing test cases.*'c'"):
        data = proxy(FAILED, pd.Series([5, 0, 0, 2], NAMES), 0)
    assert data == proxy([1, 0, 0, 1], USAGE, 0)


@given(
    st.lists(st.tuples(st.booleans(), st.floats(0.01, 100)), max_size=12),
    st.sampled_from([1e-6, 24, 1e9]),
    st.integers(0, 99),
)
def test_usage_sets_the_unit_and_a_fix_removes_one_time(cases, factor, seed):
    failed, usage = np.transpose([(True, 1), (True, 3), *cases])
    times = proxy(failed, usage, seed).times
    assert len(times) == failed.sum()
    assert proxy(failed, usage * factor, seed).times * factor == approx(times)
    fixed = proxy([0, *failed[1:]], usage, seed).times
    assert any(fixed == approx(np.delete(times, i)) for i in range(len(times)))


@pytest.mark.parametrize(
    ("failed", "usage", "message"),
    [
        (["pass", "fail"], [1, 2], "'pass' in row 0.*result == \"fail\""),
        (pd.Series(["1", "0"], ["a", "b"]), [1, 2], "test case 'a'.*Turn text into flags"),
        ([1, 0.5], [1, 2], "'0.5' in row 1.*one flag for each"),
        (pd.Series([True, None], dtype="boolean"), [1, 2], "drop those that were not run"),
        ([0, 0], [1, 2], "No test case failed"),
        ([], [], "No test case failed"),
        ([1, 0], [0, 2], "Every failing test case has a usage of 0"),
        ([1, 0], [1], "2 values and usage has 1"),
        ([1, 0], 3, "usage must be a flat list"),
        (pd.DataFrame({"failed": [1, 0]}), [1, 2], "pass one column"),
        ([1, 0], [1, -2], "'-2' in row 1.*at least 0"),
        ([1, 0], [np.nan, 2], "'nan' in row 0"),
        ([1, 0], [np.inf, 2], "finite number"),
        ([1, 0], ["often", 2], "'often'"),
        ([1, 0], np.array([1, 2], "m8[ns]"), "how often"),
        ([1, 0], [1e-320, 2], "Choose a unit"),
        ([1, 0], [True, False], "flags go first"),
        (pd.Series([1, 0]), pd.Series([1, 2], ["a", "b"]), "'0' is in failed and not in usage"),
        ({"a": 1}, {"a": 1, "b": 2}, "'b' is in usage and not in failed"),
        (pd.Series([1, 0], ["a", "a"]), {"a": 1}, "'a' is in failed twice"),
    ],
)
def test_errors(failed, usage, message):
    with pytest.raises(ValueError, match=message):
        proxy(failed, usage)
