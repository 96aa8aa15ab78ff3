"""Where the periods of counts begin and end, and when numbers beside dates are counts at all."""

import datetime as dt
import io

import pandas as pd
import pytest
from pytest import approx

from srgm import DataWarning, FailureCounts
from srgm.io import read_groups
from tests.io.test_read import read


def periods(data):
    return data.counts.tolist(), data.period_ends.tolist()


@pytest.mark.parametrize(
    ("text", "options", "counts", "ends"),
    [
        ("Time,Failures\n30,4\n20,3\n5,9\n", {}, [9, 3, 4], [5, 20, 30]),
        ("Time,Failures\n105,9\n120,3\n130,4\n", {"start": 100}, [9, 3, 4], [5, 20, 30]),
        ("Hours per week,Failures\n5,9\n20,3\n30,4\n", {"clock": 0}, [9, 3, 4], [5, 25, 55]),
        ("Total hours,Failures\n5,9\n5,0\n5,0\n30,4\n", {"clock": 0}, [9, 4], [5, 30]),
        ("Hours,Trouble\n8,9\n5,3\n6,4\n", {"clock": 0, "column": 1}, [9, 3, 4], [8, 13, 19]),
        ("Day,Failures\n1,9\n2,3\n3,4\n", {"period": "day"}, [9, 3, 4], [1, 2, 3]),
    ],
    ids=["newest first", "start", "lengths", "running", "unknown header", "own period"],
)
def test_ends_on_the_clock_of_the_file(text, options, counts, ends):
    assert periods(read(text, **options)) == (counts, ends)


def test_a_pause_between_periods_is_no_test_time():
    data = read("From,To,Failures\n0,10,9\n10,20,3\n20,30,4\n50,55,1\n")
    assert periods(data) == ([9, 3, 4, 1], [10, 20, 30, 35])
    assert "The time between periods was left out." in data.description


def test_the_clock_may_be_a_covariate_too():
    data = read("Hours,Failures\n8,9\n5,3\n6,4\n", clock="Hours", covariates="Hours")
    assert periods(data) == ([9, 3, 4], [8, 13, 19])
    assert data.covariates["Hours"].tolist() == [8, 5, 6]


def test_until_shortens_a_last_period_whose_length_was_a_guess():
    text = "Date,Failures\n2023-12-15,9\n2024-01-15,3\n2024-02-15,4\n"
    assert periods(read(text, until="2024-03-14")) == ([9, 3, 4], [31, 62, 91])


def test_dated_counts_are_joined_by_the_calendar():
    days = pd.date_range("2024-01-30", "2024-03-02")
    text = "Date,Failures\n" + "".join(f"{day:%Y-%m-%d},2\n" for day in days)
    assert periods(read(text, period="month")) == ([4, 58, 4], [2, 31, 33])


def test_periods_of_a_given_length_begin_with_the_first_report():
    text = "Created\n2024-01-01 09:00\n2024-01-01 14:00\n2024-01-01 15:00\n2024-01-01 23:00\n"
    data = read(text, period=6, unit="hours")
    assert periods(data) == ([2, 1, 1], [6, 12, 14])
    assert data.origin == dt.datetime(2024, 1, 1, 9)


def test_pysrat_flags_a_failure_at_the_end_of_a_period():
    data = read("time,fault,indicator\n5,2,0\n3,0,1\n4,3,1\n")
    assert periods(data) == ([2, 1, 4], [5, 8, 12])


def test_two_months_are_read_as_counts_with_no_warning_to_the_contrary():
    data = read("Month,Trouble\n2023-01,9\n2023-02,3\n")
    assert periods(data) == ([9, 3], [31, 59])
    assert data.cautions == ()


def test_groups_of_counts_keep_periods_with_three_decimals():
    text = "Time,Team,Failures\n1.500,a,9\n1.500,b,2\n2.250,a,3\n2.250,b,1\n"
    groups = read_groups(io.StringIO(text), "Team")
    assert periods(groups["a"]) == ([9, 3], [1.5, 2.25])
    assert periods(groups["b"]) == ([2, 1], [1.5, 2.25])


def test_gaps_beside_evenly_spaced_dates_stay_gaps():
    text = "Date,Gap,Build no\n2024-01-01,5,7\n2024-01-02,3,2\n2024-01-03,9,4\n"
    assert read(text).y.tolist() == read(text, column="Gap").y.tolist() == [5, 3, 9]


def test_ones_beside_uneven_dates_mark_single_failures():
    text = "Date,Failures\n2024-01-01,1\n2024-01-03,1\n2024-01-10,1\n2024-01-30,1\n"
    assert read(text).y == approx([2, 7, 20])


def test_ones_beside_even_times_are_counts():
    data = read("Time,Failures\n10,1\n20,1\n30,1\n40,1\n")
    assert isinstance(data, FailureCounts)
    assert periods(data) == ([1, 1, 1, 1], [10, 20, 30, 40])


def test_a_bad_cell_among_counts_headed_number_is_reported():
    rows = zip(pd.date_range("2024-01-01", periods=5), [9, 3, "?", 4, 2], strict=True)
    with pytest.raises(ValueError, match=r"row 4 holds '\?', which is not a number"):
        read("Date,Number\n" + "".join(f"{day:%Y-%m-%d},{n}\n" for day, n in rows))


def test_a_few_counts_after_today_are_left_out():
    today = dt.date.today()
    rows = zip((-3, -2, -1, 30), (9, 3, 4, 1), strict=True)
    text = "Date,Failures\n" + "".join(f"{today + dt.timedelta(d)},{n}\n" for d, n in rows)
    with pytest.warns(DataWarning, match=r"Left out 1 failure\(s\) dated after today"):
        assert read(text).counts.tolist() == [9, 3, 4]
