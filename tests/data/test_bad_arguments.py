"""What the containers refuse, and the forms of an argument that they accept."""

import re

import numpy as np
import pandas as pd
import pytest

from srgm import FailureCounts, FailureData


@pytest.mark.parametrize("container", [FailureData, FailureCounts])
@pytest.mark.parametrize(
    ("label", "value", "message"),
    [
        ("origin", "2024-01-01", "origin must be a datetime or None; got str."),
        ("unit", 60, "unit and description must be text"),
        ("version", 2.0, "version must be text"),
        ("source", 3, "source must be text"),
    ],
)
def test_a_label_of_the_wrong_type(container, label, value, message):
    with pytest.raises(ValueError, match=message):
        container([5, 3], **{label: value})


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        (pd.DataFrame([[1, 2], [3, 4]], columns=["a", "a"]), "Two covariates are named 'a'"),
        ({"team": ["red", "blue"]}, "The covariate 'team' must be a column of plain numbers"),
        ({"time": np.array([1, 2], "m8[h]")}, "divide durations by your time unit"),
        ({"a": [1, np.nan]}, "'a' is missing or infinite in row 1"),
        ({"a": [1, 2, 3]}, "one row for each of the 2 periods"),
    ],
)
def test_bad_covariates(covariates, message):
    with pytest.raises(ValueError, match=message):
        FailureCounts([5, 3], covariates=covariates)


def test_a_series_is_one_covariate():
    data = FailureCounts([5, 3], covariates=pd.Series([7, 9], name="tests"))
    assert data.covariates.to_dict("list") == {"tests": [7, 9]}


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ([], "it is empty"),
        (["2024-01-01", "2024-01-02\0", "2024-01-03"], "in row 1 (counting from 0): it is not a"),
        ([np.datetime64("2024-01-01"), np.datetime64(2**62, "D")], "year is out of range"),
    ],
)
def test_bad_dates(dates, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        FailureData.from_dates(dates)


def test_periods_must_not_be_countless():
    with pytest.raises(ValueError, match="test time of 8 into 1 to 10,000,000 periods"):
        FailureData([5, 3]).to_counts(1e-7)


def test_minus_zero_is_no_negative_gap():
    assert FailureData([5, -0.0]) == FailureData([5, 0])


def test_gaps_never_equal_counts():
    assert FailureData([5, 3]) != FailureCounts([5, 3])


def test_counts_print_their_size():
    assert repr(FailureCounts([5, 3], unit="weeks")) == (
        "FailureCounts(8 failures in 2 periods, unit='weeks')"
    )
