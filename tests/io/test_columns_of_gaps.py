"""Gaps and failure times, and the columns that stand beside them."""

import pytest
from pytest import approx

from tests.io.test_read import read


@pytest.mark.parametrize(
    "text",
    [
        "Failure no,Gap\n1,5\n?,3\n3,9\n",
        "Gap,Event\n5,crash\n3,hang\n9,crash\n",
        "Event,Gap\n1,5\n2,3\n3,9\n",
        "Gap\r\r\r5\r3\r9\r",
    ],
    ids=["unreadable number", "events in words", "numbered events", "old Mac line ends"],
)
def test_what_says_nothing_of_the_gaps_is_passed_over(text):
    data = read(text)
    assert (data.y.tolist(), data.quiet_time) == ([5, 3, 9], 0)


def test_a_skipped_failure_number_is_noted():
    description = read("Failure no,Gap\n1,5\n2,3\n4,9\n").description
    assert "column 'Failure no' skips a number in row 4" in description


def test_months_have_no_fixed_length_to_convert_by():
    data = read("Gap (months)\n5\n3\n9\n", unit="days")
    assert (data.y.tolist(), data.unit) == ([5, 3, 9], "days")
    assert "The header says months; the unit was renamed, not converted." in data.description


def test_the_times_of_pysrat_are_gaps_even_if_they_rise():
    data = read("time,fault,indicator\n3,0,1\n5,0,1\n9,0,0\n", column="time")
    assert (data.y.tolist(), data.quiet_time) == ([3, 5], 9)


def test_gaps_that_happen_to_count_up_are_still_gaps():
    assert read("Gap,Load\n1,7\n2,4\n3,8\n").y.tolist() == [1, 2, 3]


def test_a_running_count_of_one_a_row_numbers_the_failures():
    text = "Cumulative failures,Gap\n1,5\n2,3\n3,9\n4,2\n"
    assert read(text).y.tolist() == [5, 3, 9, 2]


def test_a_last_gap_that_equals_the_sum_of_a_few_is_no_total():
    assert read("Gap\n5\n3\n8\n").y.tolist() == [5, 3, 8]


@pytest.mark.parametrize("column", ["Gap", "Failure time"])
def test_the_time_of_other_failures_counts_in_either_column(column):
    text = "Gap,Failure time,Severity\n5,5,high\n3,8,low\n9,17,high\n2,19,high\n"
    assert read(text, column=column, where={"Severity": "high"}).y.tolist() == [5, 12, 2]


@pytest.mark.parametrize(
    ("text", "gaps"),
    [
        ("Gap;Team\n1,250;a\n3,500;b\n", [1.25, 3.5]),
        ("Gap;Team\n1.250;a\n30;b\n7;a\n900;b\n", [1250, 30, 7, 900]),
        ("Gap\tTeam\n1,250\ta\n30\tb\n7\ta\n900\tb\n", [1250, 30, 7, 900]),
        ("Gap\tTeam\n1.250\ta\n3.500\tb\n", [1.25, 3.5]),
    ],
)
def test_three_digits_after_a_mark_follow_the_conventions_of_the_separator(text, gaps):
    assert read(text).y == approx(gaps)


def test_lines_that_count_up_before_a_comma_are_two_columns():
    assert read("1,50\n2,30\n3,90\n4,20\n", kind="gaps").y.tolist() == [50, 30, 90, 20]


def test_one_number_with_a_decimal_comma_is_no_list():
    assert read("2,5", decimal=",").y.tolist() == [2.5]


def test_spaces_that_separate_thousands_make_no_columns():
    text = "Gaps\n----\n1 250\n30\n7\n900\n"
    assert read(text).y.tolist() == [1250, 30, 7, 900]


@pytest.mark.parametrize(
    "header",
    [
        "Load Gap\n",
        "        Time between\n        failures\nLoad    (hours)\n",
    ],
    ids=["one space apart", "on three lines"],
)
def test_the_header_of_a_printed_page(header):
    data = read(header + "  17    5\n  12    3\n  15    9\n")
    assert data.y.tolist() == [5, 3, 9]


def test_a_short_line_that_is_out_of_line_is_read_from_the_left():
    text = "No        Gap       Load\n1         5         17\n2 3\n3         9         15\n"
    assert read(text).y.tolist() == [5, 3, 9]


def test_a_legend_names_the_columns_of_a_delimited_file():
    data = read("# Column 1: load\n# Column 2: time between failures\n17;5\n12;3\n15;9\n")
    assert data.y.tolist() == [5, 3, 9]
    assert "column 'time between failures'" in data.description
