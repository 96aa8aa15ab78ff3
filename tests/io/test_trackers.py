import datetime as dt
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm import DataWarning
from tests.helpers import may_warn
from tests.io.test_read import read

START = {"start": "2024-01-01"}


def days(content, **options):
    """The days of January on which the kept reports were made."""
    return [round(time) + 1 for time in read(content, **START, **options).times]


def export(header, *rows):
    return "\n".join(
        [f"Id,Created,{header}", *(f"{7 * d},2024-01-{d:02},{r}" for d, r in enumerate(rows, 2))]
    )


@may_warn("srgm does not know")
@pytest.mark.parametrize(
    ("content", "kept"),
    [
        (
            export("Tracker,Status", "Bug,New", "Feature,New", "Bug,Rejected", "Defect,Closed"),
            [2, 5],
        ),
        (
            export("Work Item Type,Reason", "Bug,As Designed", "Bug,Fixed", "Task,New", "Bug,New"),
            [3, 5],
        ),
        (
            export(
                "bug_severity,resolution",
                "enhancement,",
                "major,WORKSFORME",
                "minor,WONTFIX",
                "major,",
            ),
            [4, 5],
        ),
        (
            export(
                "Severity,Resolution", "feature,open", "crash,unable to reproduce", "minor,open"
            ),
            [4],
        ),
        (
            export(
                "Title,Labels",
                'a,"type::bug,ui"',
                "b,feature",
                "c,",
                'd,"bug,duplicate"',
                "e,kind/bug",
            ),
            [2, 6],
        ),
        (export("Issue Type,Labels", "Bug,", "Story,bug", "Bug,ui"), [2, 4]),
        (export("Vorgangstyp,Lösung", "Fehler,Fertig", "Aufgabe,", "Fehler,Duplikat"), [2]),
        (export("課題タイプ,解決状況", "バグ,完了", "タスク,", "バグ,重複"), [2]),
        (export("Typ zgłoszenia", "Błąd", "Zadanie", "Błąd"), [2, 4]),
        (export("Tipo", "Errores", "Tareas", "Errores"), [2, 4]),
        (export("Issue Type,Count,Effort", "Bug,30,1", "Story,5,3", "Bug,2,2"), [2, 4]),
        (export("Labels", "type-bug", "type-crash", "docs"), [2, 3]),
        (export("Type,Summary", "Crash,a", "Error,b", "Logic,c"), [2, 3, 4]),
    ],
)
def test_only_bugs_are_kept(content, kept):
    assert days(content) == kept
    assert len(days(content, all_rows=True)) == content.count("\n")


def test_unknown_types_are_kept_and_told():
    with pytest.warns(DataWarning, match=r"Counted as bugs: 'Red' \(2\), 'Blue' \(1\)"):
        assert days(export("Type", "Red", "Blue", "Red")) == [2, 3, 4]
    with pytest.raises(ValueError, match="all_rows=True"):
        read(export("Type", "Story", "Epic"))


def test_where_and_exclude():
    content = export(
        "Type,Priority,Resolution", "Bug,High,", "Task,High,", "Bug,Low,", "Bug,High,Duplicate"
    )
    assert days(content, where={"priority": "high"}) == [2]
    assert days(content, where={"Type": ["Task", "Bug"]}) == [2, 3, 4]
    assert days(content, exclude={"Resolution": [""]}) == [5]
    with pytest.raises(ValueError, match="'Urgent' in column 'Priority'.*'High', 'Low'"):
        read(content, where={"Priority": ["High", "Urgent"]})


def test_selecting_among_gaps_keeps_the_time_of_one_test():
    data = read("gap,severity\n1,low\n2,high\n4,low\n8,high\n16,low\n", where={"severity": "high"})
    assert (list(data.y), data.quiet_time) == ([3, 12], 16)
    data = read("gap,system\n1,A\n2,A\n4,B\n8,B\n", where={"system": "B"})
    assert (list(data.y), data.quiet_time) == ([4, 8], 0)


def stamp(day):
    return f"2024-01-{day:02}T00:00:00.000+0000"


GITHUB = [
    {"created_at": stamp(2), "updated_at": stamp(20), "comments": 3, "labels": [{"name": "bug"}]},
    {"created_at": stamp(3), "labels": [{"name": "bug"}], "pull_request": {"url": "x"}},
    {"created_at": stamp(4), "labels": [], "type": None},
    {"created_at": stamp(5), "labels": [], "type": {"name": "Bug"}},
    {"created_at": stamp(6), "labels": [{"name": "bug"}], "state_reason": "duplicate"},
]
GITLAB = [
    {"iid": day, "created_at": stamp(day), "issue_type": "issue", "type": "ISSUE", "labels": labels}
    for day, labels in ((2, ["bug"]), (3, ["feature"]), (5, ["ui", "type::bug"]))
]
JIRA = [
    {
        "key": "A-1",
        "fields": {"created": stamp(day), "issuetype": {"name": kind}, "resolution": None},
    }
    for day, kind in ((2, "Bug"), (3, "Story"), (5, "Bug"))
]


@may_warn("come again with another date")
@pytest.mark.parametrize(
    "content",
    [
        json.dumps(GITHUB),
        json.dumps(GITHUB[:2]) + json.dumps(GITHUB[2:]),
        json.dumps([GITHUB[:2], GITHUB[2:]]),
        "\n".join(map(json.dumps, GITHUB)),
        json.dumps(GITLAB, indent=1),
        json.dumps({"total": 3, "issues": JIRA}),
    ],
)
def test_json(content):
    assert days(content) == [2, 5]


@may_warn("come again with another date")
def test_json_that_is_partial_damaged_or_too_deep():
    with pytest.warns(DataWarning, match="3 of the 80 issues"):
        read(json.dumps({"total": 80, "issues": JIRA}))
    with pytest.raises(ValueError, match="damaged.*line 1"):
        read(json.dumps(JIRA)[:-5])
    for depth in (101, 100_000):
        with pytest.raises(ValueError, match="more than 100 deep"):
            read('{"a":' * depth + "1" + "}" * depth)


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        ("Erstellt", "{d}. März 2024 15:30"),
        ("Erstellt", "{d:02}/Mrz/24 3:30 PM"),
        ("Creada", "{d} de marzo de 2024 15:30"),
        ("Создано", "{d:02}/мар/24 15:30"),
        ("创建日期", "{d:02}/三月/24 3:30 下午"),
        ("作成日", "２０２４年３月{d}日 15時30分"),
        ("생성일", "2024. 3. {d}. 오후 3:30"),
    ],
)
def test_other_languages(header, spelling):
    rows = [f"{d};{spelling.format(d=d)};2024-05-0{d}" for d in (2, 5)]
    data = read("\n".join([f"ID;{header};X", *rows]), start="2024-03-01 15:30")
    assert list(data.y) == [1, 3]


@given(
    st.lists(st.text('ab ,"\n1', max_size=12), min_size=2, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from(["csv", "json", "lines"]),
)
def test_any_text_beside_the_dates_round_trips(texts, separator, layout):
    dates = [str(dt.date(2024, 1, 2 + index)) for index in range(len(texts))]
    issues = [{"Title": text, "Created": date} for text, date in zip(texts, dates, strict=True)]
    rows = [
        separator.join(['"' + i["Title"].replace('"', '""') + '"', i["Created"]]) for i in issues
    ]
    content = {
        "csv": "\n".join([f"Title{separator}Created", *rows]),
        "json": json.dumps(issues),
        "lines": "\n".join(map(json.dumps, issues)),
    }[layout]
    assert days(content) == list(range(2, len(texts) + 2))


@may_warn("No column is known")
@pytest.mark.parametrize(
    "texts",
    [
        ('"open', "b", "c"),
        ('"open', "b", '5 inch"'),
        ("a", "b", '"open'),
        ('"' + "x" * 300_000 + '"', "b", "c"),
        ('"say "hi"\nand go"', "b", "c"),
    ],
    ids=["unclosed", "paired", "last", "long", "within"],
)
def test_a_stray_quotation_mark_swallows_no_row(texts):
    assert days(export("Summary", *texts)) == [2, 3, 4]


def test_left_out_rows_still_settle_the_order_of_day_and_month():
    assert days("Type,Created\nBug,02/01/2024\nTask,25/01/2024\nBug,03/01/2024\n") == [2, 3]


def test_an_empty_first_cell_before_a_tab():
    assert days("Title\tCreated\n1\t2024-01-02\n\t2024-01-03\n") == [2, 3]
