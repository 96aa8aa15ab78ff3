"""Typed pages, workbooks, frames and long files."""

import datetime as dt
import io
import subprocess
import sys
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm.io import read_failures
from tests.helpers import may_warn
from tests.io.test_read import read, workbook

RULE = "-" * 30
PROSE = ["RIG 7", "-----", "", "Tested in 1979 by 3 people, for 12 weeks.", "1979", RULE]


@given(
    st.lists(st.integers(1, 900), min_size=7, max_size=25),
    st.sampled_from(["legend", "ruled", "two lines", "blocks", "wrapped", "full width"]),
    st.sampled_from(["\t", "    "]),
)
def test_typed_pages_round_trip(gaps, layout, space):
    rows, half = [f"{i:>3}{space}{gap}" for i, gap in enumerate(gaps, 1)], (len(gaps) + 1) // 2
    pairs = zip(rows[:half], [*rows[half:], ""], strict=False)
    wide = str.maketrans("0123456789", "０１２３４５６７８９")
    lines = {
        "legend": ["Column1: Failure Number", "Column 2: Time between failures", RULE, *rows],
        "ruled": [f"FN{space}Gap", RULE, *rows, RULE, "Source: table 3"],
        "two lines": [f"Failure{space}Time between", f"number{space}failures", RULE, *rows],
        "blocks": [space.join(["FN", "IF"] * 2), RULE, *(f"{a:<12}{space}{b}" for a, b in pairs)],
        "wrapped": [space.join(f"{g}" for g in gaps[i : i + 4]) for i in range(0, len(gaps), 4)],
        "full width": [f"番号{space}故障間隔", *(row.translate(wide) for row in rows)],
    }[layout]
    try:
        data = read("\n".join(PROSE + lines), kind="gaps" if layout == "wrapped" else None)
    except ValueError as error:
        # A column that is constant or numbers the lines shows a table, not a list.
        message = f"{layout}: {error}"
    else:
        assert list(data.y) == gaps
        return
    assert message.startswith("wrapped: Cannot tell which column")


def test_a_series_that_ends_early_to_the_left_of_a_longer_one():
    content = "Week    A    B\n   1    5    7\n   2    3    4\n   3         6\n"
    assert list(read(content, column="A", kind="counts").counts) == [5, 3]
    assert list(read(content, column="B", kind="counts").counts) == [7, 4, 6]


def test_bounds_that_include_both_ends():
    assert list(read("From,To,Bugs\n1,7,5\n8,14,3\n15,28,4\n").period_ends) == [7, 14, 28]


def test_counts_beside_lengths_and_marks_beside_gaps():
    assert list(read("Interval,Failures\n5,3\n2,0\n4,2\n").period_ends) == [5, 7, 11]
    assert list(read("TBF,Failures\n5,1\n2,1\n4,1\n").times) == [5, 7, 11]


@pytest.mark.parametrize(
    ("cell", "message"), [("#DIV/0!", "row 3 holds '#DIV/0!'"), ("=A2*2", "row 3 holds a formula")]
)
def test_errors_and_uncomputed_formulas_are_reported(cell, message):
    with pytest.raises(ValueError, match=message):
        read(workbook(Log=[["gap"], [3], [cell], [5]]))
    assert list(read(workbook(Log=[["gap"], [3], [5], ["=SUM(A2:A3)"]])).y) == [3, 5]


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize("style", ["h:mm", "[h]:mm:ss"])
def test_durations_in_a_workbook(style):
    book, hours = openpyxl.Workbook(), [1.5, 36, 48, 1692, 0.25]
    book.active["A1"] = "gap (hours)"
    for row, value in enumerate(hours, 2):
        book.active.cell(row, 1, value / 24).number_format = style
    assert read(saved(book)).y == approx(hours)


def test_durations_in_text_and_frames():
    assert list(read("gap\n1:30\n36:00:30\n", unit="minutes").y) == [90, 2160.5]
    assert list(read("gap (mm:ss)\n1:30\n0:05\n").y) == [90, 5]
    frame = pd.DataFrame({"gap [hours]": pd.to_timedelta([90, 30], "min")})
    assert (list(read_failures(frame).y), read_failures(frame).unit) == ([1.5, 0.5], "hours")


def test_a_visible_sheet_is_preferred():
    book = openpyxl.load_workbook(
        io.BytesIO(workbook(Old=[[9], [2], [4]], New=[["gap"], [3], [1]]))
    )
    book["Old"].sheet_state, book.active = "hidden", 1
    assert list(read(saved(book)).y) == [3, 1]
    assert list(read(saved(book), sheet="Old").y) == [9, 2, 4]


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with setrlimit")
def test_far_cells_cost_no_memory(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Log=[["gap"], [3], [1]], Far=[["a"]])))
    book["Far"]["AV1000000"], book["Log"]["XFD1048576"].number_format = "b", "0.00"
    book["Log"]["C900000"] = "Checked"
    book.save(tmp_path / "far.xlsx")
    code = """
import re, resource, sys, python_calamine
from srgm.io import read_failures
used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
resource.setrlimit(resource.RLIMIT_AS, (used + 100 * 2**20,) * 2)
data = read_failures(sys.argv[1])
print(data.y.tolist(), data.description)
"""
    out = subprocess.check_output([sys.executable, "-c", code, tmp_path / "far.xlsx"], text=True)
    assert out.startswith("[3.0, 1.0]")
    assert "row 900000" in out


def test_frames():
    with pytest.raises(ValueError, match="row 1 .counting from 0. is empty"):
        read_failures(pd.DataFrame({"failures": [3, np.nan, 2]}))
    assert list(read_failures(pd.Series([0, 3, 4.5], name="gap").diff()).y) == [3, 1.5]
    monthly = read_failures(pd.Series([5, 0, 2], pd.period_range("2024-01", periods=3, freq="M")))
    assert (list(monthly.counts), list(monthly.period_ends)) == ([5, 0, 2], [31, 60, 91])
    index = pd.MultiIndex.from_tuples([("A", 8), ("A", 20)], names=["release", "hours"])
    assert list(read_failures(pd.DataFrame({"bugs": [5, 2]}, index)).period_ends) == [8, 20]
    for frame in (pd.DataFrame, pl.DataFrame, pl.LazyFrame):
        assert list(read_failures(frame({"gap": [Decimal("1.5"), Decimal(2)]})).y) == [1.5, 2]
    assert list(read_failures(pl.Series("Created", [dt.date(2024, 1, d) for d in (2, 9)])).y) == [7]


def test_a_long_file_reads_as_a_short_one_would():
    gaps = np.random.default_rng(0).exponential(100, 30_000).round(2)
    lines = ["A title", "FN,gap", *(f"{i},{gap}" for i, gap in enumerate(gaps, 1))]
    assert read("\r\n".join(lines)).y == approx(gaps, rel=1e-14)
    for bad, message in (("-1", "is negative"), ("nan", "holds 'nan'"), ("", "is empty")):
        lines[15_001] = f"15000,{bad}"
        with pytest.raises(ValueError, match=f"row 15002 {message}"):
            read("\n".join(lines))


def test_bounds_in_any_order_and_period_numbers_alone():
    assert list(read("Bugs,Upper,Lower\n5,7,0\n3,14,7\n4,28,14\n").period_ends) == [7, 14, 28]
    with pytest.raises(ValueError, match="no record of failures"):
        read("Time Interval\n1\n2\n3\n4\n")


@pytest.mark.parametrize(
    ("lines", "options", "counts", "ends"),
    [
        (
            "Week,Hours,Failures/1,24,9/2,40,7/3,40,4/4,40,2",
            {"clock": 1},
            [9, 7, 4, 2],
            [24, 64, 104, 144],
        ),
        (
            "1st column: week/2nd column: failures/3rd column: length//1 9 40/2 7 35",
            {},
            [9, 7],
            [40, 75],
        ),
        ("Week,Phase,CFC/1,a,14/2,b,23/3,b,28", {"where": {"Phase": "b"}}, [9, 5], [1, 2]),
        ("Hours,Phase,FC/40,a,14/75,b,9/127,b,5", {"where": {"Phase": "b"}}, [9, 5], [35, 87]),
        ("Week,Release,FC/1,a,14/2,a,3/1,b,9/2,b,5", {"where": {"Release": "b"}}, [9, 5], [1, 2]),
        ("Month,Failures/202312,9/202401,7", {}, [9, 7], [31, 62]),
        ("Month,Failures/2024-02,1/2024-01,3", {}, [3, 1], [31, 60]),
        ("Week,Failures/2024-W02,1/2024-W01,3", {}, [3, 1], [7, 14]),
        ("Hours,Failures/0-50,9/50-300,7", {}, [9, 7], [50, 300]),
        ("Month,Bugs/2025-01-01,5/2025-02-01,7", {"until": "2025-02-28"}, [5, 7], [31, 59]),
        ("Week,Total defects/1,9/2,7/3,8", {"kind": "counts"}, [9, 7, 8], [1, 2, 3]),
        ("Week,Found,Fixed/1,9,2/2,7,5", {}, [9, 7], [1, 2]),
    ],
)
def test_the_periods_of_counts(lines, options, counts, ends):
    data = read(lines.replace("/", "\n"), **options)
    assert (list(data.counts), list(data.period_ends)) == (counts, ends)


@may_warn("srgm does not know")
@pytest.mark.parametrize(
    "lines",
    [
        "Uptime,Repair time/30,0:30/113,1:10/81,2:45/9,0:20",
        "Failure,Time Between/Number,Failures/1,30/2,113/3,81/4,9",
        "Severity,Description,Run/major,a,30/minor,b,113/minor,c,81/major,d,9",
        "Date,Failure reason/2024-01-01,timeout/2024-01-31,Connection rejected/2024-05-23,Token "
        "invalid/2024-08-12,a/2024-08-21,b",
        "Date,Type/2024-01-01,Bug/2024-01-31,Hang/2024-05-23,Crash/2024-08-12,Bug/2024-08-21,Loss",
    ],
)
def test_plain_logs_keep_every_failure(lines):
    assert list(read(lines.replace("/", "\n")).times) == [30, 143, 224, 233]


@pytest.mark.parametrize(
    "lines",
    [
        "Week,Test hours,Major errors,Minor errors/1,62.5,6,9/2,44,2,4/3,40,1,7/4,68,1,6",
        "Week,New,Cumulative/1,9,9/2,7,16/3,4,20/4,2,22",
    ],
)
def test_beside_weeks_nothing_is_gaps_without_asking(lines):
    with pytest.raises(ValueError, match="Cannot tell"):
        read(lines.replace("/", "\n"))
