import datetime as dt
import io
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx

from srgm import DataWarning, FailureCounts, FailureData
from srgm.datasets import load_musa_daily
from srgm.io import read_failures
from tests.helpers import NTDS, TESTS, may_warn

FILES = TESTS / "files"
MANY = settings(max_examples=settings().max_examples * 10)


def read(text, **options):
    return read_failures(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


@may_warn("No column is known")
@pytest.mark.parametrize(
    ("name", "options", "quiet"),
    [
        ("gaps.txt", {}, 0),
        ("one_line.txt", {}, 0),
        ("sfrat_times.csv", {}, 0),
        ("sfrat_times.csv", {"column": "ft", "end": 290}, 40),
        ("cumulative.csv", {}, 0),
        ("dacs_quiet.txt", {}, 40),
        ("pysrat_quiet.csv", {}, 40),
        ("tracker.csv", {"start": "2024-01-08 09:30"}, 0),
        ("tracker.csv", {"start": dt.datetime(2024, 1, 8, 9, 30), "end": "15 Sep 2024 9:30"}, 1),
    ],
)
def test_every_layout_from_a_path_an_open_file_a_frame_and_a_workbook(name, options, quiet):
    path = FILES / name
    frame = pd.read_csv(path, header=0 if name.endswith("csv") else None)
    frame = frame.T if len(frame) == 1 else frame
    rows = [list(frame.columns)] * name.endswith("csv") + frame.to_numpy().tolist()
    with path.open() as text:
        for source in (path, str(path), text, frame, io.BytesIO(workbook(Log=rows))):
            data = read_failures(source, **options)
            assert (list(data.y), data.quiet_time) == (list(NTDS.y), quiet)


@may_warn("No column is known")
def test_tracker_without_a_start_and_sfrat_counts():
    data = read_failures(FILES / "tracker.csv")
    assert (list(data.y), data.unit) == (list(NTDS.y[1:]), "days")
    assert "starts the clock" in data.description
    counts = read_failures(FILES / "sfrat_counts.csv")
    assert np.array_equal(counts.X, load_musa_daily("sys3").X)
    assert np.array_equal(counts.y, load_musa_daily("sys3").y)


GAPS = [9, 1200, 11.5, 4]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffGAP\r\n9\r\n1200\r\n11.5\r\n4\r\n",
        "gap\r9\r1200\r11.5\r4",
        "No.;Time between failures (s)\n1;9\n2;1.200\n3;11,5\n4;4\n",
        "sep=;\ngap;note\n9;a\n1 200;b\n11,5;c\n4;d\n",
        'note,IF\n"a, b",9\nb,"1,200"\n"two\nlines",11.5\n,4\n',
        "9\n1,200\n11.5\n4\n",
        "9\n1200\n11,5\n4\n",
        "9; 1200; 11,5; 4",
        "9 1200 11.5 4",
        "Project X\n9, 1200, 11.5, 4\n",
        "Failure log, release "
        "2\nExported,2024-05-01\n\nFN,IF,Tester\n1,9,a\n\n2,1200,b\n3,11.5,c\n4,4,d\n,,\nTotal,1224.5,\n",
        "FN,IF\n1,9\n2,1200\n3,11.5\n4,4\n,1224.5\n",
        "gap\n9\n1200\n11.5\n4\n\nExported by the tracker\n",
        "FN\tgap\n-\t(hours)\n4\t4\n3\t11.5\n2\t1200\n1\t9\n",
        "Failure no  Time since last\n 1   9\n 2 1200\n 3 11.5\n 4 4\n",
        "1,9,9\n2,1200,1209\n3,11.5,1220.5\n4,4,1224.5\n",
        ",gap\n0,9\n1,1200\n2,11.5\n3,4\n",
        "id,severity,interFailureTime\n17,3,9\n31,1,1.2e3\n32,2,11.5\n40,2,4\n",
        "time,event\n9,1\n200,0\n1000,1\n11.5,1\n4,1\n",
        "FN,IF\n1,9\n2,1200\n3,11.5\n4,4\n10,1224.5\n",
        "FN,FT\n1,9\n2,1209\n3,1220.5\n4,1224.5\n,3663\n",
        "# gaps in hours\n# project X\n9\n1200\n11.5\n4\n",
        "Elapsed (s),failures\n9,1\n1209,2\n1220.5,3\n1224.5,4\n",
    ],
)
def test_files_as_people_save_them(text):
    assert list(read(text).y) == GAPS


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    text = "Durée;Équipe\n9;é\n1\u00a0200;à\n11,5;ü\n4;ß\n"
    assert list(read(text.encode(encoding), column="durée").y) == GAPS


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1251", "Интервал между отказами"), ("cp932", "ソフトウェアの故障間隔の記録")],
)
def test_other_code_pages(encoding, name):
    text = f"{name},FN\n9,1\n1200,2\n11.5,3\n4,4\n"
    assert list(read(text.encode(encoding)).y) == GAPS


def test_disagreeing_columns_use_the_gaps_and_say_so():
    data = read("FN,IF,FT\n1,2,120\n2,1,180\n3,5,480\n")
    assert list(data.y) == [2, 1, 5]
    assert "disagree from row 2" in data.description


def test_units_are_read_and_converted():
    assert read("gap [min]\n90\n30\n").unit == "minutes"
    assert list(read("gap [min]\n90\n30\n", unit="hours").y) == [1.5, 0.5]
    assert list(read_failures(pd.Series(pd.to_timedelta([2, 1], "min"), name="gap")).y) == [120, 60]


@may_warn("No column is known")
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Created\n2024-03-31T03:00:00+02:00\n2024-03-31T00:00:00Z\n2024-03-31 04:00 UTC\n", {}),
        (
            "Key,Created,Resolved\nA,01/02/2024 10:00,\nB,01/02/2024 "
            "11:00,05/02/2024\nC,01/02/2024 14:00,\n",
            {"dayfirst": True},
        ),
        ("Date,Time,What\n13.02.2024,10:00,a\n13.02.2024,11:00,b\n13.02.2024,14:00,c\n", {}),
        ("Feb 13, 2024 10:00 AM\nFeb 13, 2024 2:00 PM\nFeb 13, 2024 11:00 AM\n", {}),
    ],
)
def test_dates(text, options):
    assert list(read(text, unit="hours", **options).y) == [1, 3]


@pytest.mark.parametrize(
    ("text", "options", "ends"),
    [
        ("Week,Defects found\n23,5\n24,0\n25,2\n", {}, [1, 2, 3]),
        ("day,failures\n0,5\n1,0\n2,2\n", {}, [1, 2, 3]),
        ("failures,test hours\n5,8\n0,20\n2,24\nTotal,\n", {}, [8, 20, 24]),
        ("Sprint,Length (days),Bugs\nA,10,5\nB,5,0\nC,10,2\n", {}, [10, 15, 25]),
        ("time,fault,indicator\n2,5,0\n1,0,0\n2,2,0\n", {}, [2, 3, 5]),
        ("T,CFC\n0,0\n1,5\n2,5\n4,7\n", {}, [1, 2, 4]),
        ("Week of,Failures\n2024-01-15,2\n2024-01-08,0\n2024-01-01,5\n", {}, [7, 14, 21]),
        (
            "Month,Count\n2024-01-01,5\n2024-02-01,0\n2024-03-01,2\n",
            {"end": "2024-04-01"},
            [31, 60, 91],
        ),
        ("Week ending,Failures\n2024-01-07,5\n2024-01-14,0\n2024-01-28,2\n", {}, [7, 14, 28]),
        ("5\n0\n2\n", {"kind": "counts"}, [1, 2, 3]),
    ],
)
def test_counts(text, options, ends):
    data = read(text, **options)
    assert (list(data.counts), list(data.period_ends)) == ([5, 0, 2], ends)


@may_warn("small whole numbers")
@pytest.mark.parametrize(
    ("text", "message", "settled_by", "gaps"),
    [
        ("1\n3\n7\n", "gaps or cumulative.*kind=", {"kind": "times"}, [1, 2, 4]),
        (
            "time\n1\n2\n3\n5\n4\n6\n7\n8\n9\n",
            "backwards in row 6",
            {"kind": "gaps"},
            [1, 2, 3, 5, 4, 6, 7, 8, 9],
        ),
        ("Viikko;Viat\n1;5\n2;3\n3;4\n", "counts per period", {"kind": "counts"}, [5, 3, 4]),
        ("3\n0\n0\n1\n", "counts per period", {"kind": "gaps"}, [3, 0, 0, 1]),
        ("date\n01/02/2024\n01/03/2024\n", "dayfirst=", {"dayfirst": False}, [1]),
        ("a,b\n5,7\n2,3\n9,8\n", "column=.*'a', 'b'", {"column": "B"}, [7, 3, 8]),
        ("5,7,1\n2,3,1\n9,8,5\n", "column=", {"column": 1}, [7, 3, 8]),
        ("gap\n3\n12\n7\n1.200\n2.500\n", "decimal=", {"decimal": ","}, [3, 12, 7, 1200, 2500]),
        ("9,1\n12,1\n4,0\n", "one number or two", {"decimal": ","}, [9.1, 12.1, 4]),
        ("gap\n3\n1\n4\n1\n5\n14\n", "row 7 is a total", {"kind": "gaps"}, [3, 1, 4, 1, 5, 14]),
    ],
)
def test_an_ambiguity_names_the_argument_that_settles_it(text, message, settled_by, gaps):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert list(read(text, **settled_by).y) == gaps


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("FT\n1\n5\n\n4\n", "backwards in row 5"),
        ("gap\n1\n-5\n4\n", "row 3 is negative"),
        ("gap\n1\nsoon\n4\n2\n", "row 3 holds 'soon'"),
        ("gap\nsoon\n4\n2\n", "row 2 holds 'soon'"),
        ("9\n12\nsoon\n4\n", "row 3 holds 'soon'"),
        ("n/a\n12\n4\n", "row 1 holds 'n/a'"),
        ("gap\n9\n12\n4\nsoon\n", "row 5 holds 'soon'"),
        ("FN,IF\n1,9\n2,\n3,4\n", "row 3 is empty"),
        ("FN,IF\n1,9\n2,1,200\n3,4\n", "row 3 has more"),
        ("gap\n1\n1e999\n", "row 3 is infinite"),
        ("gap\n1.5\n2,5\n", "row 3 holds '2,5'"),
        ('gap,note\n3,a\n1,"open, shut" it, b\n2,b\n', "quotation marks"),
        ("time,fault\n9,0\n4,0\n", "Every count"),
        ("id,reported\nA,45296\nB,45300\n", "'45296' in row 2.*not a date"),
        ("T,FC\n1,2\n2,0.5\n", "row 3 is 0.5"),
        ("T,FC\n1,2\n3,1\n2,1\n", "backwards in row 4"),
        ("day,failures\n1,1\n2,3\n3,3\n4,6\n5,8\n6,9\n", "running total"),
        ("Created\n2024-01-05\n2024-13-01\n", "row 3"),
        ("", "empty"),
        ("just words\n", "no numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\xff\xfe\x01\x02\x03\x04\x05", "a picture"),
        (b"\x89\r\n\x1a\n\x00\x00\x00\rIHDR\xff\xfe\x01\x02\x03\x04\x05", "not text"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook is damaged"),
    ],
)
def test_bad_content_is_reported_with_its_row(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_sheets():
    dates = [["Created"], [dt.datetime(2024, 1, 2)], [dt.datetime(2024, 1, 5, 12)]]
    gaps = [[], [None, "gap"], [None, 3], [None, 1.234]]
    assert list(read(workbook(Notes=[["About this file"]], Log=dates)).y) == [3.5]
    both = workbook(First=dates, Second=gaps)
    with pytest.raises(ValueError, match="sheet= with one of 'First', 'Second'"):
        read(both)
    assert list(read(both, sheet="second").y) == list(read(both, sheet=1).y) == [3, 1.234]


def test_large_input_is_refused_before_it_is_parsed(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(257 * 2**20)
    bomb, sparse = io.BytesIO(), openpyxl.Workbook()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(257 * 2**20))
    bomb.seek(0)
    for place in range(1, 1500):
        sparse.active.cell(place, place, 1)
    sparse.save(tmp_path / "sparse.xlsx")
    for source in (
        tmp_path / "big.csv",
        io.BytesIO(b"1\n" * 10_000_002),
        bomb,
        tmp_path / "sparse.xlsx",
    ):
        with pytest.raises(ValueError, match="256 MB and 10,000,000 rows"):
            read_failures(source)


def test_names_stay_text():
    name = "<b>$x$\x1b[2J"
    assert "<b>$x$\\x1b[2J" in read(f"{name}\n3\n1\n2\n").description
    for options in ({}, {"column": name + "?"}):
        with pytest.raises(ValueError, match=r"x1b\[2J") as error:
            read(f"{name},b\n3,5\n1,1\n2,7\n", **options)
        assert "\x1b" not in str(error.value)


def write(layout, gaps, separator, decimal, grouped):
    def number(value):
        text = f"{value:,.2f}" if grouped else f"{value:.2f}"
        return text.removesuffix(".00").translate(
            str.maketrans(",.", ".,") if decimal == "," else {}
        )

    n, times = len(gaps), np.cumsum(gaps)
    index, gap, time = (
        list(map(str, range(1, n + 1))),
        list(map(number, gaps)),
        list(map(number, times)),
    )
    dates = [str(dt.datetime(2024, 1, 1) + dt.timedelta(hours=round(t, 2))) for t in times]
    columns = {
        "bare": [gap],
        "line": [[value] for value in gap],
        "gaps": [["Gap", *gap]],
        "sfrat": [["FN", *index], ["IF", *gap], ["FT", *time]],
        "times": [["Failure time (hours)", *time], ["Failure No.", *index]],
        "pysrat": [["time", *gap], ["fault", *"0" * n], ["indicator", *"1" * n]],
        "dates": [["Summary", *["a, b; c"] * n], ["Created", *dates[::-1]]],
    }[layout]
    quote = len(columns) > 1
    return [
        separator.join(f'"{c}"' if quote and separator in c else c for c in row)
        for row in zip(*columns, strict=True)
    ]


@may_warn("same as an earlier one")
@MANY
@given(
    st.lists(
        st.integers(0, 10**7) | st.integers(0, 3000).map(lambda n: n * 100), min_size=2, max_size=12
    ),
    st.sampled_from(["bare", "line", "gaps", "sfrat", "times", "pysrat", "dates"]),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.booleans(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(hundredths, layout, separator, decimal, grouped, encoding, line_end):
    gaps = np.array(hundredths) / 100
    grouped &= not (layout == "line" and separator == ",")
    decimal = "." if separator == "," and (grouped or layout == "line") else decimal
    content = line_end.join(write(layout, gaps, separator, decimal, grouped)).encode(encoding)
    options = {"start": "2024-01-01", "unit": "hours"} if layout == "dates" else {}
    try:
        data = read(content, **options)
    except ValueError as error:
        message = str(error)
    else:
        # Where every mark is followed by three digits the usual reading is taken, and stated.
        if "decimal mark" not in data.description or data.y == approx(gaps, abs=1e-6):
            assert data.y == approx(gaps, abs=1e-6)
            return
        message = "Cannot tell"
    assert message.startswith("Cannot tell")
    assert read(
        content, **options, decimal=decimal, kind=None if layout in ("times", "dates") else "gaps"
    ).y == approx(gaps, abs=1e-6)


@given(st.lists(st.integers(0, 50), min_size=2, max_size=12).filter(any), st.sampled_from(",;\t"))
def test_counts_round_trip(counts, separator):
    ends = np.cumsum(np.arange(len(counts)) % 3 + 1)
    frame = pd.DataFrame({"T": ends, "FC": counts, "CFC": np.cumsum(counts)})
    data = read(frame.to_csv(sep=separator, index=False))
    assert (list(data.counts), list(data.period_ends)) == (counts, list(ends))


SEEDS = [path.read_bytes() for path in sorted(FILES.rglob("*.*"))] + [
    workbook(A=[["gap"], [3], [1]])
]
TOKENS = [
    *[
        "0",
        "1",
        "2",
        "7",
        "-3",
        "1.5",
        "1,5",
        "1e400",
        ".",
        "-",
        ",",
        ",",
        ";",
        '"',
        "(",
        ")",
        "#",
        "gap",
        "time",
        "FT",
        "FN",
        "T",
        "FC",
        "CFC",
        "fault",
        "indicator",
        "Created",
        "week",
    ],
    *[
        "Total",
        "length",
        "2024-01-05",
        "01/02/2024",
        "9:30",
        "0000-00-00",
        "days",
        "sep=",
        "\n",
        "\n",
        "\n",
        " ",
        "\t",
    ],
]


@st.composite
def damaged(draw):
    content = bytearray(draw(st.sampled_from(SEEDS)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(content)))
        content[at : at + draw(st.integers(0, 30))] = draw(
            st.binary(max_size=3) | st.sampled_from(TOKENS).map(str.encode)
        )
    return bytes(content)


def test_a_zip_file_that_lost_bytes_in_the_middle_is_called_damaged():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("bugs.csv", "gap\n" + "3\n1\n" * 20)
    with pytest.raises(ValueError, match="damaged workbook or archive"):
        read(packed.getvalue()[:50] + packed.getvalue()[60:])


@may_warn(DataWarning)
@MANY
@example(b"\xff\xfe\x00", None)
@given(
    st.binary(max_size=60)
    | damaged()
    | st.lists(st.sampled_from(TOKENS), max_size=25).map(lambda t: "".join(t).encode()),
    st.sampled_from([None, None, "gaps", "times", "dates", "counts"]),
)
def test_any_bytes_give_data_or_a_value_error(content, kind):
    try:
        data = read(content, kind=kind)
    except ValueError as error:
        message = str(error)
    else:
        assert isinstance(data, FailureData | FailureCounts)
        message = data.description
    # Every message of ours is whole sentences, unlike one that leaks from a library.
    assert message.endswith(".")
    assert "\x1b" not in message


def test_the_data_know_the_name_of_their_file(tmp_path):
    (path := tmp_path / "my bugs.csv").write_text("gap\n3\n1\n8\n")
    with path.open("rb") as file:
        data = read_failures(file)
    kept = [data, read_failures(path).until(5), pickle.loads(pickle.dumps(data.to_counts(4)))]
    assert [each.source for each in kept] == ["my bugs.csv"] * 3
    assert read_failures(io.StringIO(path.read_text())).source is None
