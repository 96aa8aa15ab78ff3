import datetime as dt
import io
import pickle

import pytest
from pytest import approx

from srgm import DataWarning, FailureCounts, FailureData
from srgm.data._calendar import up_to_today
from srgm.io import read_failures
from tests.helpers import days_ago, may_warn


def weekly_file(counts, first):
    rows = [f"{first + dt.timedelta(weeks=i):%Y-%m-%d},{n}" for i, n in enumerate(counts)]
    return io.StringIO("\n".join(["week,failures", *rows]))


@pytest.mark.parametrize("empty_weeks", [0, 4])
def test_a_period_that_ends_after_today_is_cut_off(empty_weeks):
    with pytest.warns(DataWarning, match=f"partial.*today, {dt.date.today()}"):
        data = read_failures(weekly_file([7, 9, 3] + [0] * empty_weeks, days_ago(16)))
    assert (data.counts.tolist(), data.period_ends.tolist()) == ([7, 9, 3], [7, 14, 17])
    assert "partial" in data.description


def test_a_period_that_ends_today_is_whole():
    assert read_failures(weekly_file([7, 9, 3], days_ago(20))).duration == 21


def test_the_end_of_an_older_export_is_obeyed():
    data = read_failures(weekly_file([7, 9, 3], days_ago(18)), end=days_ago(2))
    assert data.period_ends.tolist() == [7, 14, 16]


@pytest.mark.parametrize(
    ("gaps", "quiet", "duration", "message"),
    [
        ([2, 3, 4], 30, 11, "Observation ends on"),
        ([2, 3, 4, 3000], 0, 9, f"Left out 1 failure.*{days_ago(-2999):%Y-%m-%d}"),
        ([2, 3, 4, 9, 9, 9, 9], 0, 45, "failures after today"),
    ],
)
def test_gaps_that_reach_past_today(gaps, quiet, duration, message):
    with pytest.warns(DataWarning, match=message):
        data = up_to_today(FailureData(gaps, quiet, "days", "", days_ago(10)))
    assert data.duration == approx(duration)


def test_counts_with_failures_after_today_are_kept_with_a_warning():
    data = FailureCounts([4, 4, 4], unit="weeks", origin=days_ago(3))
    with pytest.warns(DataWarning, match="failures after today"):
        assert up_to_today(data) == data


def export(header, values):
    rows = [f"2024-01-{day + 10} 09:00,{value}" for day, value in enumerate(values)]
    return io.StringIO("\n".join([f"Created,{header}", *rows]))


@may_warn("No column is known")
@pytest.mark.parametrize(
    ("header", "values", "where", "version"),
    [
        ("Affects Version/s", ["2.1.0"] * 3, None, "2.1.0"),
        ("Fix Version/s,Fix Version/s", ["v2,", "v1,v2", "v2,v3"], None, "v2"),
        ("Milestone", ["Juno", "Kepler", "Juno"], {"Milestone": "juno"}, "Juno"),
        ("Version", ["v1", "v2", "v2", "v3"], {"Version": ["v1", "v2"]}, None),
        ("Version", ["v1", "", "v1"], None, None),
        ("Version", ["unspecified"] * 3, None, None),
        ("OS Version", ["Windows 11"] * 3, None, None),
    ],
)
def test_the_reader_knows_one_version(header, values, where, version):
    data = read_failures(export(header, values), where=where)
    kept = data, data.until(1), data.to_counts(1), data.to_counts(1).until(1)
    assert {each.version for each in (*kept, *pickle.loads(pickle.dumps(kept)))} == {version}


def test_the_last_day_of_a_month_ends_its_period():
    data = read_failures(io.StringIO("month,bugs\n2024-01-31,5\n2024-02-29,7\n2024-03-31,4\n"))
    assert (data.origin + dt.timedelta(data.duration)).date() == dt.date(2024, 3, 31)


@pytest.mark.parametrize(("end", "last_length"), [("2024-03-05", 5), ("2024-04-30", 30)])
def test_an_end_fits_months_labelled_by_their_last_day(end, last_length):
    text = "month,bugs\n2024-01-31,5\n2024-02-29,7\n2024-03-31,1\n"
    ends = read_failures(io.StringIO(text), end=end).period_ends
    assert ends[-1] - ends[-2] == last_length
