"""Sources and options that the reader refuses, and what it then tells the user to do."""

import io
import re
import sys
import zipfile

import openpyxl
import pandas as pd
import pytest
import python_calamine

from srgm.io import read_failures, read_groups
from tests.io.test_read import read

GAPS = "Gap,Team\n5,a\n3,b\n9,a\n"
TIMES = "Failure time\n5\n8\n17\n"
WEEKS = "Week,Failures\n1,5\n2,3\n3,4\n"
HOURS = "Hours,Cases,Failures\n8,10,5\n0,12,3\n6,9,4\n"


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (GAPS, {"sheet": 0}, "sheet applies to a workbook"),
        (GAPS, {"unit": 60}, 'unit must be text, such as "hours"; got 60'),
        (GAPS, {"all_rows": "no"}, "all_rows must be True or False; got 'no'"),
        (GAPS, {"where": "Team=a"}, "where must be a dict"),
        (GAPS, {"where": {"Team": "a"}, "exclude": {"Team": "a"}}, "No row meets all"),
        (GAPS, {"start": 2}, "start has no meaning for gaps"),
        (GAPS, {"end": 16}, "end=16 lies before the end of the data, at 17."),
        (GAPS, {"end": "2024-01-31"}, "end must be a number, since the file holds numbers"),
        (GAPS, {"since": 9, "until": 16}, "No failure lies between since and until"),
        (GAPS, {"period": "fortnight"}, "or a length; got 'fortnight'"),
        (TIMES, {"start": 6}, "The failure in row 2 lies before start=6."),
        (WEEKS, {"end": 4}, "end=4 is not the end of the last period"),
        (WEEKS, {"start": 2}, "The period in row 2 ends before start=2."),
        ("Time,Failures\n10,5\n20,3\n", {"since": 5, "until": 15}, "No whole period lies"),
        (
            "Week,Failures,Team\n1,5,a\n2,3,b\n3,4,b\n",
            {"where": {"Team": "a"}, "since": 2},
            "No failure lies between since and until",
        ),
        (
            "Date,Failures\n2024-01-01,5\n2024-01-08,3\n2024-01-15,4\n",
            {"end": "2024-01-10"},
            "start and end do not fit the periods in column 'Date'",
        ),
        (
            "Created\n2020-01-01\n2024-01-01\n",
            {"period": 1, "unit": "seconds"},
            "period=1 makes over 10,000,000 periods",
        ),
        (HOURS, {"clock": "Hours", "covariates": "Cases"}, "no test time for its covariates"),
        (HOURS.replace("\n0", "\n7"), {"covariates": "Cases", "clock": 0, "period": 15}, "to join"),
        ("Hours,Failures\n0,5\n0,3\n", {"clock": "Hours"}, "No period has any length"),
        ("Length,Failures\n8,5\n0,3\n6,4\n", {}, "The period in row 3 has no length"),
        ("Gap,Event\n5,1\n3,2\n9,0\n", {}, "In column 'Event', row 3 must be 0 or 1"),
        ("Gap,Gap\n5,1\n3,2\n", {"column": "Gap"}, "column= with its position: 0 or 1."),
        ("Team,Failures\nTotal,12\n", {}, "holds totals but no rows"),
        (
            "Key,Resolved\nA-1,2024-01-03\nA-2,2024-01-09\n",
            {"kind": "dates"},
            "The dates in 'Resolved' do not tell when the failures were reported",
        ),
        ('[{"created": "2024-01-03"}, 7]', {}, "a bare value among its issues"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_message_names_the_problem(text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text, **options)


def test_a_list_is_no_source():
    with pytest.raises(ValueError, match=r"got list\. .* FailureData\.from_gaps"):
        read_failures([5, 3, 9])


def test_a_file_opened_in_the_wrong_encoding_is_to_be_opened_as_bytes():
    with pytest.raises(ValueError, match='Open it with mode "rb"'):
        read_failures(io.TextIOWrapper(io.BytesIO("Durée\n5\n".encode("cp1252")), "utf-8"))


def test_a_frame_of_missing_values_is_empty():
    with pytest.raises(ValueError, match="The table is empty"):
        read_failures(pd.DataFrame({"Gap": [None, None]}))


def test_counts_without_periods_cannot_be_grouped():
    with pytest.raises(ValueError, match="only if a column gives their periods"):
        read_groups(io.StringIO("Team,Failures\na,5\nb,3\na,4\n"), "Team")


def test_a_table_may_have_2000_columns():
    with pytest.raises(ValueError, match="The table has 2,001 columns"):
        read(("5;" * 2000 + "5\n") * 2)


@pytest.mark.parametrize(
    ("module", "source", "message"),
    [
        ("_frame", pd.DataFrame({"Gap": [5, 3, 9, 4]}), "The table has too many rows"),
        ("_grid", io.StringIO("Gap\n5\n3\n9\n4\n"), "The file has too many rows"),
        ("_markup", io.StringIO("<table>" + "<tr><td>5" * 8), "The file has too many elements"),
        ("_separator", io.StringIO("5;3;9;4"), "The file has too many values"),
        ("_text_file", io.StringIO("[5, 3, 9, 4]"), "The list has too many values"),
    ],
)
def test_every_format_keeps_to_the_limit_on_rows(monkeypatch, module, source, message):
    monkeypatch.setattr(f"srgm.io.{module}.MAX_ROWS", 3)
    with pytest.raises(ValueError, match=message):
        read_failures(source)


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [("flag_bits", 1, "has a password"), ("compress_type", 9, "Cannot open the zip file")],
    ids=["encrypted", "deflate64"],
)
def test_a_zip_file_that_python_cannot_open_is_to_be_unpacked(field, value, message):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("bugs.csv", GAPS)
        setattr(archive.getinfo("bugs.csv"), field, value)
    with pytest.raises(ValueError, match=f"{message}.*Unpack it first"):
        read(content.getvalue())


@pytest.fixture(scope="module")
def workbook():
    openpyxl.Workbook().save(content := io.BytesIO())
    return content.getvalue()


def test_a_workbook_needs_the_excel_extra(monkeypatch, workbook):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ValueError, match="needs the excel extra"):
        read(workbook)


def test_running_out_of_memory_is_not_blamed_on_the_workbook(monkeypatch, workbook):
    class Exhausted:
        def from_filelike(self):
            raise MemoryError

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", Exhausted)
    with pytest.raises(MemoryError):
        read(workbook)
