"""Workbooks, archives, markup and ways of writing a date, and long files read in bulk."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm import FailureData
from srgm.io import _bulk, _json, _source, read_failures
from tests.helpers import may_warn
from tests.io.test_exports import EXPORTS, issues, said
from tests.io.test_read import read, workbook

TIMES = pd.to_datetime(pd.read_csv(EXPORTS / "bugs.csv.gz")["Created"])
GAPS = (TIMES.diff() / pd.Timedelta(days=1)).to_numpy()[1:]
PLAIN = gzip.decompress((EXPORTS / "bugs.csv.gz").read_bytes())


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.mark.parametrize(
    "name",
    [
        *("bugs.xls", "bugs.ods", "bugs.zip", "bugs.csv.gz", "jira_rss.xml", "jira_table.html"),
        *("epoch_seconds.json", "phabricator_api.json", "backslash_quotes.csv"),
        "linear_js_dates_one_column.csv",
    ],
)
def test_the_same_dates_in_every_format(name):
    data = read_failures(EXPORTS / name, all_rows=True)
    assert (data.y, data.origin) == (approx(GAPS), dt.datetime(2024, 3, 4, 9, 15))


@pytest.mark.parametrize(
    "content",
    [
        bz2.compress(PLAIN),
        lzma.compress(PLAIN),
        zipped({"a/bugs.csv": PLAIN, "README.txt": "Hello", "__MACOSX/._bugs.csv": "\0"}),
        zipped({"bugs.xlsx": workbook(Log=[["Created"], *([t] for t in TIMES)])}),
    ],
    ids=["bz2", "xz", "folder", "workbook"],
)
def test_other_archives(content):
    assert read(content).y == approx(GAPS)


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_times(per_second):
    stamps = [int(time.timestamp()) * per_second for time in TIMES]
    assert read("\n".join(["id,created", *(f"{n},{s}" for n, s in enumerate(stamps))])).y == approx(
        GAPS
    )
    assert read("\n".join(map(str, stamps)), kind="dates").y == approx(GAPS)


BOMB = (
    '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b {}>]><a><item><created>&b;</created></item></a>'
)
ODS_BOMB = (
    '<table:table><table:table-row table:number-rows-repeated="900000"><table:table-cell '
    'table:number-columns-repeated="900" office:value-type="float" office:value="1"/>'
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BOMB.format('"2024-01-01"'), "defines entities"),
        (BOMB.format('SYSTEM "dates.txt"'), "defines entities"),
        ('<?xml version="1.0"?>\n<rss><item a="1, 2">', "XML is damaged"),
        ('<?xml version="1.0"?>\n<rss><channel/></rss>', "XML lists no issues"),
        ('<!DOCTYPE html><html><body><form id="1">Log in</form>', "web page with no table"),
        ('{"errorMessages": ["No such field"], "errors": {}}', "error message.*No such field"),
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), "one table, and has 'a.csv', 'b.csv'"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "office document"),
        (gzip.compress(PLAIN)[:-20], "damaged"),
        (gzip.compress(gzip.compress(PLAIN)), "archive inside an archive"),
        (b"%PDF-1.7\n1 0 obj", "PDF"),
        (
            zipped(
                {
                    "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
                    "content.xml": ODS_BOMB,
                }
            ),
            "too sparse",
        ),
        ('"ID","Created"\n"A-1","4th of the 3rd"\n"A-2","5th of the 3rd"\n', "no numbers or dates"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_a_refusal_names_the_true_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_the_size_limit_applies_to_the_unpacked_content(monkeypatch, pack):
    monkeypatch.setattr(_source, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="too large once unpacked"):
        read(pack(b"1\n" * 10_000))


@pytest.mark.parametrize("content", [[{"gap": 1}] * 11, {"gap": [1] * 11}, {"data": [[1]] * 11}])
def test_the_row_limit_applies_to_json_on_one_line(monkeypatch, content):
    monkeypatch.setattr(_json, "MAX_ROWS", 10)
    with pytest.raises(ValueError, match="too many items"):
        read(json.dumps(content))


@may_warn("that the query found")
def test_jiras_xml_with_its_total_its_lists_and_its_comments():
    items = "".join(
        f'<item><key id="1">A-{day}</key><type id="1">{kind}</type><resolution id="1">{outcome}'
        f"</resolution><created>Mon, {day} Jan 2024 00:00:00 "
        "+0000</created><labels><label>a</label>"
        f'<label>b</label></labels><comments><comment created="2025-01-01">x</comment></comments>'
        "<due>Mon, 1 Jul 2024 00:00:00 +0000</due></item>"
        for day, kind, outcome in [
            (2, "Bug", "Fixed"),
            (3, "Bug", "Duplicate"),
            (5, "Bug", "Unresolved"),
            (9, "Story", "Done"),
        ]
    )
    content = f'<rss version="0.92"><channel><issue start="0" total="70"/>{items}</channel></rss>'
    data = read(content, where={"labels": "b"})
    assert (list(data.y), data.quiet_time, "4 of the 70" in said(data)) == ([3], 4, True)


def test_jiras_html_with_icons_and_other_tables():
    rows = "".join(
        f'<tr><td><a><img alt="{kind}"></a></td><td>A-{day}<td>R&amp;D <table><tr><td>7</table>'
        f"<td><time>{day:02}/Jan/24</time></td></tr>"
        for day, kind in [(2, "Bug"), (3, "Task"), (6, "Bug")]
    )
    title = '<table><tr><td colspan="4">Displaying 3 issues</td></tr></table>'
    header = "<tr><th>Issue Type<th>Key<th>Summary<th>Created"
    assert list(read(f"<html><body>{title}<table>{header}{rows}</table>").y) == [4]


def test_dates_that_run_across():
    frame = pd.read_csv(EXPORTS / "dates_across.csv", skiprows=4, index_col=0)
    for source in (EXPORTS / "dates_across.csv", EXPORTS / "dates_across.xlsx", frame):
        data = read_failures(source)
        assert (list(data.counts), data.duration) == ([7, 11, 13, 9, 6, 4, 5, 2], 8)
    planned = "Month,2024-01,2024-02,2024-03,2024-04,2024-05,Total\nBugs,5,7,2,1,,15\n"
    assert list(read(planned).period_ends) == [31, 60, 91, 121]


def test_what_r_prints():
    frame = read_failures(EXPORTS / "r_console_frame.txt")
    vector = read_failures(EXPORTS / "r_console_vector.txt", kind="counts")
    assert [(data.counts.sum(), len(data)) for data in (frame, vector)] == [(45, 10), (70, 18)]


@given(
    st.lists(
        st.datetimes(dt.datetime(1969, 1, 1), dt.datetime(2068, 1, 1)), min_size=2, max_size=9
    ),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S.%f%z",
            "%d/%b/%y %I:%M:%S.%f %p %z",
            "%d.%m.%Y %H:%M:%S,%f %z",
            "%a %b %d %Y %H:%M:%S.%f GMT%z (Central European Summer Time)",
        ]
    ),
    st.data(),
)
def test_any_dates_round_trip(walls, layout, draws):
    zones = st.integers(-48, 56).map(lambda n: dt.timezone(dt.timedelta(minutes=15 * n)))
    moments = [wall.replace(tzinfo=draws.draw(zones)) for wall in walls]
    texts = [moment.strftime(layout) for moment in moments]
    data = FailureData.from_dates(texts, unit="seconds", dayfirst=True)
    expected = [(moment - min(moments)).total_seconds() for moment in sorted(moments)[1:]]
    assert data.times == approx(expected, abs=1e-5)


@pytest.mark.parametrize("bad", ["2023-02-29", "2023-13-01", "2023-04-00", "2023-04-01 24:00"])
def test_an_impossible_date_is_named_among_others_of_its_layout(bad):
    with pytest.raises(ValueError, match=f"'{bad}' in row 1.*out of range"):
        FailureData.from_dates(["2023-01-01", bad, "2023-01-03 10:00"])


N_ROWS = 3001
SPOILS = {
    "none": lambda lines: None,
    "empty row": lambda lines: lines.insert(1500, "\n"),
    "header again": lambda lines: lines.insert(1500, lines[0]),
    "other header": lambda lines: lines.insert(1500, "Key,Created,Summary,Type\n"),
    "other header early": lambda lines: lines.insert(20, "Key,Created,Summary,Type\n"),
    "subtotal": lambda lines: lines.insert(1500, "Subtotal,,,7\n"),
    "short row": lambda lines: lines.insert(1500, "X-1,2024-02-02,Bug\n"),
    "padding": lambda lines: lines.insert(1500, 'X-1 , 2024-02-02 ," Bug ",a\n'),
    "several lines": lambda lines: lines.insert(1500, 'X-1,2024-02-02,Bug,"é,\n""b""\n"\n'),
    "stray mark": lambda lines: lines.insert(1500, 'X-1,2024-02-02,Bug,"open\n'),
    "two stray marks": lambda lines: lines.insert(
        1500, 'X-1,2024-02-02,Bug,"open\nX-2,2024-02-03,Bug,5 inch"\n'
    ),
    "bad date": lambda lines: lines.insert(1500, "X-1,soon,Bug,a\n"),
    "long row": lambda lines: lines.insert(1500, "X-1,2024-02-02,Bug,a,b,c\n"),
    "long rows": lambda lines: lines.__setitem__(
        slice(70, 2900), [line.strip() + ",b\n" for line in lines[70:2900]]
    ),
}


@may_warn("are marked as bugs", "srgm does not know")
@pytest.mark.parametrize("spoil", SPOILS)
def test_a_long_export_reads_as_it_would_row_by_row(monkeypatch, spoil):
    kinds = np.random.default_rng(0).choice(["Bug", "Task"], N_ROWS)
    lines = issues(N_ROWS, Type=kinds, Summary="A summary, long enough").splitlines(keepends=True)
    SPOILS[spoil](lines)

    def outcome():
        try:
            data = read("".join(lines))
        except ValueError as error:
            return str(error)
        return list(data.y), data.quiet_time, data.cautions

    in_bulk = outcome()
    monkeypatch.setattr(_bulk, "_MIN_BULK_CHARS", 10**9)
    assert in_bulk == outcome()
    assert spoil != "none" or len(in_bulk[0]) == np.sum(kinds == "Bug") - 1


@pytest.mark.parametrize(
    ("name", "item"), [("jira_rss.xml", "<item>"), ("jira_table.html", "<tr><td>")]
)
def test_pages_of_markup_one_after_another(name, item):
    page = (EXPORTS / name).read_text()
    next_year = page.replace("2024", "2025").replace("/24", "/25").replace("AB-", "AC-")
    assert len(read(page + next_year)) + 1 == 2 * page.count(item) == 24


@pytest.mark.parametrize("layout", ["%b-%y", "%B %Y"])
def test_months_by_name(layout):
    months = pd.date_range("2023-01-01", periods=3, freq="MS").strftime(layout)
    data = read(pd.DataFrame({"Month": months, "Defects": [30, 28, 25]}).to_csv(index=False))
    assert (list(data.counts), list(data.period_ends)) == ([30, 28, 25], [31, 59, 90])


def test_a_frame_whose_index_repeats_a_column():
    frame = pd.read_csv(io.StringIO(issues(3, Type="Bug"))).set_index("Key", drop=False)
    assert list(read_failures(frame).y) == [0.25, 0.25]
