"""Trackers' exports: where they end, what they lack, and which of their rows are bugs."""

import ast
import datetime as dt
import json
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from srgm import CrowAMSAA, DataWarning, FailureCounts, FailureData
from srgm.cli import main
from srgm.io import read_failures
from srgm.report import analyse
from tests.helpers import TESTS, days_ago, may_warn
from tests.io.test_read import read
from tests.io.test_trackers import days, export

EXPORTS = TESTS / "files" / "exports"


def said(data):
    return " ".join(data.cautions)


def issues(n_rows, **columns):
    """One issue every six hours, as CSV. A column is a list, or one value for all rows."""
    created = pd.date_range("2024-01-01 03:00", periods=n_rows, freq="6h")
    keys = [f"AB-{number}" for number in range(n_rows)]
    return pd.DataFrame({"Key": keys, "Created": created, **columns}).to_csv(index=False)


@may_warn(
    "No issue is closed",
    "Nothing known in column",
    "are marked as bugs",
    "more issues follow",
    "repeat an earlier key",
    "which is the limit of",
)
@pytest.mark.parametrize(
    ("name", "options", "bugs", "warning"),
    [
        ("quiet_time_dropped.csv", {}, 16, None),
        ("open_only.csv", {}, 16, "No issue is closed.*Export the closed"),
        ("jira_v3_page1.json", {}, 10, "more issues follow"),
        ("redmine_first500.csv", {}, 111, "exactly 500.*Redmine"),
        ("jira_v3_page_repeated.json", {}, 10, "40 rows repeat"),
        ("gh_migrated_constant_rate.json", {}, 58, "from labels to types.*issueType"),
        ("gh_migrated_with_issueType.json", {}, 150, None),
        ("gitlab_min.csv", {}, 8, None),
        ("glab_duplicates.json", {}, 20, None),
        ("azure_closed_dups_recipe.csv", {}, 60, None),
        ("azure_rest.json", {}, 20, None),
        ("bz_url_is_pr.json", {}, 60, None),
        ("jira_team_label_bug.csv", {"where": {"Labels": "bug"}}, 40, None),
        ("jira_polish.csv", {}, 3, None),
        *((f"redmine_{code}.csv", {}, 6, None) for code in ("pl", "it", "ru", "pt-BR")),
        ("redmine_pt-BR_times.csv", {}, 20, None),
        ("mantis_french.csv", {}, 20, None),
        ("mantis_russian.csv", {}, 20, None),
        ("gh_graphql_edges.json", {}, 50, None),
        ("linear_js_dates.csv", {}, 8, "No issue is closed"),
    ],
)
def test_the_bugs_and_the_warnings_of_each_export(name, options, bugs, warning):
    data = read_failures(EXPORTS / name, **options)
    assert len(data) + 1 == bugs
    assert re.search(warning, said(data)) if warning else not data.cautions


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("jira_v3_default_fields.json", "fields="),
        ("jira_spanish_no_bugs.csv", "'Epica'.*'Tarea'.*'Historia'"),
        ("jira_tests_no_bugs.csv", "'QAlity Test'"),
        ("counts_by_severity.csv", "'Critical', 'Major', 'Minor'. Pass column="),
    ],
)
def test_refusals(name, message):
    with pytest.raises(ValueError, match=message):
        read_failures(EXPORTS / name)


def test_azures_reason_alone_is_noted():
    assert "Resolved Reason" in read_failures(EXPORTS / "azure_closed_dups_recipe.csv").description


def test_observation_ends_with_the_last_row_of_any_type():
    data = read_failures(EXPORTS / "quiet_time_dropped.csv")
    assert (round(data.duration), round(data.quiet_time)) == (310, 218)
    assert "from 2024-03-04 to 2025-01-08 (the latest date in column 'Created')" in data.description


LATER = """Type,Priority,Created,Updated,Resolved,Due date,Target close date
Bug,High,2024-01-02,2024-01-03,,2024-09-01,2024-10-01
Bug,High,2024-01-05,2024-01-06,2024-01-21,2024-09-01,2024-10-01
Task,Low,2024-01-07,{},,2024-09-01,2024-10-01
"""


@pytest.mark.parametrize(
    ("updated", "options", "last_day", "source"),
    [
        ("2024-01-08", {}, 21, "'Resolved'"),
        ("2024-01-31", {}, 31, "'Updated'"),
        ("2024-01-31", {"where": {"Priority": "High"}}, 31, "'Updated'"),
        ("2024-01-31", {"until": "2999-01-01"}, 31, "'Updated'"),
        ("2024-01-31", {"end": "2024-01-10"}, 10, "end="),
        ("2999-01-31", {}, 21, "'Resolved'"),
        ("never", {}, 21, "'Resolved'"),
    ],
)
def test_the_end_is_a_moment_that_has_passed(updated, options, last_day, source):
    data = read(LATER.format(updated), start="2024-01-01", **options)
    assert data.duration == last_day - 1
    assert re.search(f"to 2024-01-{last_day} [^)]*{source}", data.description)


@may_warn("dated after today")
def test_the_end_holds_for_counts_time_zones_and_a_future_slip():
    daily = read(LATER.format("2024-01-31"), period="day")
    assert (len(daily), daily.counts.sum()) == (30, 2)
    zoned = "Created,Updated\n2024-01-02T00:00Z,\n2024-01-03T00:00Z,2024-01-04T18:00-06:00\n"
    assert read(zoned).quiet_time == 2
    rows = [f"Bug,{days_ago(n)}" for n in (90, 80, 70, -400)] + [f"Task,{days_ago(10)}"]
    data = read("\n".join(["Type,Created", *rows]))
    assert (list(data.y), data.quiet_time) == ([10, 10], 60)
    assert "1 failure(s) dated after today" in said(data)


@may_warn("stop abruptly")
def test_a_query_for_a_span_of_dates_is_doubted():
    content = issues(40, Type="Bug", Updated="2024-02-01")
    assert "stop abruptly on 2024-01-10" in said(read(content))
    assert not read(content, until="2024-01-10").cautions


def page(first, **about):
    rows = [{"id": n, "type": "Bug", "created": f"2024-01-{n:02}"} for n in range(first, first + 3)]
    return json.dumps({"nodes" if "pageInfo" in about else "issues": rows, **about})


@may_warn("more issues follow", "repeat an earlier key", "that the query found")
@pytest.mark.parametrize(
    ("more", "last"),
    [
        ({"isLast": False}, {"isLast": True}),
        ({"nextPageToken": "a"}, {}),
        ({"pageInfo": {"hasNextPage": True}}, {"pageInfo": {"hasNextPage": False}}),
        ({"totalCount": 6}, {"totalCount": 6}),
        ({"total_matches": "6"}, {"total_matches": "6"}),
    ],
)
def test_a_page_that_says_more_follow(more, last):
    assert "Export the other pages" in said(read(page(1, **more)))
    assert "Export the other pages" in said(read(page(1, **more) * 2))
    assert not read(page(1, **more) + page(4, **last)).cautions


@may_warn("which is the limit of")
@pytest.mark.parametrize("n_rows", [499, 500, 1000, 10_000])
def test_a_row_count_at_a_limit(n_rows):
    assert ("cut short" in said(read(issues(n_rows, Type="Bug")))) == (n_rows != 499)


@may_warn("No issue is closed", "srgm does not know")
@pytest.mark.parametrize(
    ("columns", "none_closed"),
    [
        ({"Status": "Open"}, True),
        ({"Resolution": ""}, True),
        ({"Resolution": "Unresolved", "Status": "Waiting"}, True),
        ({"Closed": ""}, True),
        ({"Status": ["Open"] * 7 + ["Done"]}, False),
        ({"Status": ["Open", "Live"] * 4}, False),
        ({"Status": "Live", "Resolution": "Fixed"}, False),
    ],
)
def test_no_issue_is_closed(columns, none_closed):
    assert ("No issue is closed" in said(read(issues(8, Type="Bug", **columns)))) == none_closed


@may_warn("come again with another date", "repeat an earlier key")
def test_copies_of_an_issue_count_once_and_two_projects_may_share_a_key():
    lines = issues(6, Type="Bug", Resolution="Fixed").splitlines(keepends=True)
    overlapping = read("".join([*lines[:5], lines[0], *lines[3:]]))
    assert (list(overlapping.y), "2 rows repeat" in said(overlapping)) == ([0.25] * 5, True)
    assert len(read("".join([*lines, lines[3].replace("Fixed", "Duplicate")]))) == 4
    shared = read("".join([*lines, "AB-0,2024-02-01,Bug,Fixed\n"]))
    assert (len(shared), "another date" in said(shared)) == (6, True)
    other_page = "Key,Labels,Resolution,Type,Created\nAB-9,ui,Fixed,Bug,2024-01-03 09:00\n"
    assert list(read("".join([*lines, other_page])).y) == [0.25] * 5 + [1]


@may_warn("are marked as bugs")
@pytest.mark.parametrize(
    ("column", "other"),
    [("Labels", "feature"), pytest.param("Type", "Task", marks=pytest.mark.slow)],
)
def test_marks_that_stop_are_told_from_a_gradual_fall(column, other):
    place, chance = np.linspace(0, 1, 400), np.random.default_rng(0).random((40, 400))

    def share_warned(share):
        files = (issues(400, **{column: np.where(u < share, "bug", other)}) for u in chance)
        return np.mean(["how it marks" in said(read(file)) for file in files])

    assert share_warned(0.5 * (place < 0.6)) == 1
    assert share_warned(0.3) == 0
    false_alarms = share_warned(0.7 * np.exp(-4 * place))
    print(f"Gradual falls that were taken for a step: {false_alarms:.0%}")
    assert false_alarms <= 0.25


UNKNOWN = [
    (export("Type", "Bug", "Failed Test", "Bug"), r"Left out: 'Failed Test' \(1\)", [2, 3, 4]),
    (export("Type", "Bug", "Bug Bash", "Task"), r"Counted as bugs: 'Bug Bash' \(1\)", [2, 3]),
    (export("Labels", "bug", "bug bounty", "feature"), r"as bugs: 'bug bounty' \(1\)", [2, 3]),
    (export("Labels", "bug", '"broken,area/docs"', "bug"), r"'broken' \(1\)", [2, 3, 4]),
    (export("Tracker,Status", "Bug,Closed", "Bug,Bogus", "Bug,New"), r"'Bogus' \(1\)", [2, 3, 4]),
    (export("Type", "Bug", "Glitch", "Task", "Glitch", "Bug"), r"'Glitch' \(2\)", [2, 3, 5, 6]),
    (export("Labels", "bug", "broken", "feature", "bug"), r"'broken' \(1\)", [2, 3, 5]),
    (export("Labels", "broken", "broken", "broken"), r"'broken' \(3\)", [2, 3, 4]),
    (export("Sorte", "Bug", "Story", "Bug"), r"'Bug' \(2\), 'Story' \(1\)", [2, 3, 4]),
    (
        export("Type,Resolution", "Bug,Fixed", 'Bug,"Bogus, sadly"', "Bug,", "Bug,Duplicate"),
        r"'Bogus, sadly' \(1\)",
        [2, 3, 4],
    ),
]


@pytest.mark.parametrize(("content", "listed", "kept"), UNKNOWN)
def test_unknown_values_give_one_warning_whose_where_settles_it(content, listed, kept):
    with pytest.warns(DataWarning, match=listed) as caught:
        read(content)
    (warning,) = caught
    where = ast.literal_eval(re.search(r"where=(\{.*?\})", str(warning.message))[1])
    assert days(content, where=where) == kept
    assert not read(content, where=where).cautions
    assert not read(content, all_rows=True).cautions


def test_the_command_takes_the_where_that_it_suggests(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(UNKNOWN[-1][0])

    def cautions(*flags):
        assert main([str(path), "--json", "--model", "jm", "--inference", "wilks", *flags]) == 0
        return " ".join(json.loads(capsys.readouterr().out)["cautions"])

    flags = shlex.split(re.search("pass (--where .*) with only", cautions())[1])
    assert "Bogus" not in cautions(*flags)


@may_warn("Nothing known in column", "srgm does not know")
@pytest.mark.parametrize(
    ("content", "options", "kept"),
    [
        (export("Type,Labels", "Issue,bug", "Task,", "Incident,", "Issue,feature"), {}, [2, 4]),
        (export("Type,Labels", "Issue,", "Task,", "Incident,", "Issue,"), {}, [2, 4, 5]),
        (export("Type,Labels", "Bug,", ",bug", "Task,", ",question"), {}, [2, 3]),
        (
            export("Type,Labels", "Bug,ui", "Story,ui", "Bug,ui"),
            {"where": {"Labels": "ui"}},
            [2, 4],
        ),
        (export("Type", "Production bug", "生产缺陷", "Not our bug", "Dev task"), {}, [2, 3]),
    ],
)
def test_types_and_labels_together(content, options, kept):
    assert days(content, **options) == kept


@pytest.mark.parametrize("through_csv", [False, True])
@pytest.mark.parametrize("tracker", ["jira", "github"])
def test_flattened_json_reads_as_the_json(tracker, through_csv):
    old = {"created_at": "2020-01-01T00:00:00Z", "updated_at": "2025-01-01T00:00:00Z"}
    rows = []
    for day, kind in enumerate(["Bug", "Task", "Bug", "Bug", "Bug", "Task"], 2):
        created = f"2024-01-{day:02}T00:00:00Z"
        if tracker == "jira":
            fields = {
                "issuetype": {"id": "1", "name": kind, "description": "A problem"},
                "resolution": {"name": "Duplicate" if day == 5 else "Done"},
                "parent": {"fields": {"issuetype": {"name": "Epic"}}},
                "created": created,
            }
            rows.append({"key": f"A-{day}", "fields": fields})
        else:
            row = {"milestone": old, "user": {"type": "User"}, "created_at": created}
            row["labels"] = [{"id": 1, "name": kind, "default": True}]
            rows.append(row | ({"pull_request": {"url": "u"}} if day == 5 else {}))
    frame = pd.json_normalize(rows)
    options = {"start": "2024-01-01"}
    data = read(frame.to_csv(), **options) if through_csv else read_failures(frame, **options)
    assert (list(data.times), data.duration, data.cautions) == ([1, 3, 5], 6, ())


@pytest.mark.parametrize("header", ["New", "Opened", "Tickets", "Bugs raised"])
@pytest.mark.parametrize("step", ["D", "B", "W-MON", "MS"])
@pytest.mark.parametrize("beside", [{}, {"Closed": [0, 9, 3, 8, 1, 2, 4]}])
def test_evenly_spaced_dates_beside_whole_numbers_are_periods(header, step, beside):
    counts = [31, 40, 0, 28, 17, 12, 9]
    dates = pd.date_range("2024-01-01", periods=7, freq=step)
    content = pd.DataFrame({"Date": dates, header: counts, **beside}).to_csv(index=False)
    for options in ({}, {"column": header}):
        data = read(content, **options)
        assert (list(data.counts), data.cautions) == (counts, ())
    assert len(read(content, kind="dates")) == 6


@may_warn("look like periods")
def test_other_numbers_beside_dates():
    assert read_failures(EXPORTS / "counts_unknown_header.csv").counts.sum() == 174
    assert read_failures(EXPORTS / "counts_by_severity.csv", column="Major").counts.sum() == 43
    daily = "Date,{}\n2024-01-01,3\n2024-01-02,1\n2024-01-03,2\n2024-01-04,2\n"
    assert isinstance(read(daily.format("Priority")), FailureData)
    assert "'Widgets' was read as the failures" in said(read(daily.format("Widgets")))
    with pytest.raises(ValueError, match="column="):
        read(daily.format("Fixed"))


def test_a_count_of_one_beside_exact_times():
    data = read_failures(EXPORTS / "exact_times_count_one.csv")
    times = pd.read_csv(EXPORTS / "exact_times_count_one.csv")["fail_times"].to_numpy()
    assert data.times == approx(times)
    assert CrowAMSAA().fit(data).b_ == approx(12 / np.log(times[-1] / times).sum())
    assert isinstance(read("week,failures\n1,1\n2,1\n3,1\n4,1\n5,1\n"), FailureCounts)


def test_the_warnings_stay_with_the_data():
    with pytest.warns(DataWarning, match="3 of the 400 issues"):
        data = read(page(1, total=400))
    for kept in (data.until(1), data.to_counts(1), data.to_counts(1).until(1)):
        assert pickle.loads(pickle.dumps(kept)).cautions == data.cautions
    report = analyse(data, model="jm", inference="wilks")
    assert str(report).startswith("Warning   The file holds 3 of the 400 issues")
    assert "3 of the 400 issues" in report.to_html()
    with pytest.raises(ValueError, match="cautions must be a list"):
        FailureCounts([1], origin=dt.datetime(2024, 1, 1), cautions="text")


@pytest.mark.parametrize("cell", ["", "n/a", "#REF!", "12?", "2.5", "-3"])
def test_a_damaged_count_does_not_turn_periods_into_failures(cell):
    rows = [f"2024-01-0{day},{cell if day == 3 else 10 - day},Ann" for day in range(1, 8)]
    with pytest.raises(ValueError, match="'New', row 4"):
        read("\n".join(["Date,New,Owner", *rows]))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("pl", "cp1250"), ("pl", "iso8859_2"), ("ru", "cp1251"), ("pt-BR", "cp1252")],
)
def test_a_trackers_words_settle_its_code_page(name, encoding):
    data = read((EXPORTS / f"redmine_{name}.csv").read_text("utf-8").encode(encoding))
    assert (len(data) + 1, data.cautions) == (6, ())


WEEKS = pd.date_range("2024-01-01", periods=6, freq="W-MON")
FOUND, OTHER = [9, 12, 7, 8, 3, 1], [40, 31, 52, 44, 60, 35]


@may_warn("look like periods")
@pytest.mark.parametrize(
    "columns",
    [
        {"Tickets": FOUND, "Reopened": OTHER},
        {"Test cases created": OTHER, "Tickets": FOUND},
        {"Build ID": [400, 403, 409, 410, 417, 420], "New": FOUND},
        {"Status": "Done", "Priority": "High", "New": FOUND},
        {"Number": FOUND},
        {"New": [*FOUND, ""], "Comment": "ok"},
    ],
    ids=str,
)
def test_the_counts_among_other_columns(columns):
    dates = pd.date_range(WEEKS[0], periods=6 + ("Comment" in columns), freq="W-MON")
    assert list(read(pd.DataFrame({"Date": dates, **columns}).to_csv(index=False)).counts) == FOUND


@may_warn("could hold counts")
@pytest.mark.parametrize("header", ["Total", "New tests"])
def test_no_header_is_taken_for_failures_by_one_of_its_words(header):
    with pytest.raises(ValueError, match="'Failed'.*column="):
        read_failures(pd.DataFrame({"Date": WEEKS, "Failed": FOUND, header: OTHER}))
    uneven = WEEKS + pd.to_timedelta([0, 3, 1, 5, 0, 6], "D")
    log = pd.DataFrame({"Date": uneven, "What": list("abcdef"), "Found in sprint": FOUND})
    assert len(read_failures(log)) == 5


@may_warn("repeat an earlier key", "same as an earlier one")
def test_copies_under_a_foreign_key_or_with_none():
    lines = issues(6, Type="Bug", Summary="x").splitlines(keepends=True)
    content = "".join([*lines, lines[3]])
    assert len(read(content.replace("Key", "Ключ проблемы"))) == 5
    assert "1 rows are the same" in said(read(re.sub("(?m)^[^,]*,", "", content)))


@may_warn("Observation ends on")
@pytest.mark.parametrize("row", ["X-1,2026-01-02,Task,", "X-1,2024-01-02,Bug,2026-01-02"])
def test_an_end_that_rests_on_one_row_is_doubted(row):
    content = issues(20, Type="Bug", Updated="") + row
    assert re.search('row 22, after .* until="2024-01-05"', said(read(content)))
    assert not read(content, until="2024-01-05").cautions


def test_the_trackers_default_types_give_no_warning():
    others = ["User Story", "Product Backlog Item", "New Feature", "Sub-task", "[System] Change"]
    data = read(issues(7, Type=["Bug", *others, "Bug"]))
    assert (len(data), data.cautions) == (1, ())


def test_a_running_total_beside_periods_is_no_failure_time():
    frame = pd.DataFrame({"Date": WEEKS, "Total": np.cumsum(FOUND)})
    with pytest.raises(ValueError, match='kind="cumulative_counts"'):
        read_failures(frame)
    assert list(read_failures(frame, kind="cumulative_counts").counts) == FOUND
