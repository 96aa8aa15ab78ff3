"""Files with the layouts of public ones that are easy to misread."""

import pytest

from srgm import DataWarning
from srgm.io import read_failures
from tests.helpers import TESTS, may_warn


def read(name, **options):
    return read_failures(TESTS / "files" / "brought" / name, **options)


@pytest.mark.parametrize(
    ("name", "options", "failures", "periods", "end"),
    [
        ("time_interval_header.csv", {}, 60, 16, 16),
        ("mtbf_beside_counts.csv", {}, 53, 6, 600),
        ("counts_short_headers.csv", {"kind": "counts"}, 60, 16, 16),
        ("ruled_header.dat", {}, 60, 16, 16),
        ("side_by_side_blocks.dat", {"kind": "cumulative_counts"}, 53, 11, 11),
        ("lower_upper.csv", {}, 53, 6, 600),
        (
            "releases_side_by_side.csv",
            {"column": "A defects", "kind": "cumulative_counts", "clock": "A hrs"},
            52,
            10,
            650,
        ),
        (
            "releases_side_by_side.csv",
            {"column": "B defects", "kind": "cumulative_counts", "clock": "B hrs"},
            22,
            7,
            280,
        ),
    ],
)
def test_counts(name, options, failures, periods, end):
    data = read(name, **options)
    assert (data.counts.sum(), len(data), data.duration) == (failures, periods, end)


@may_warn("No column is known")
@pytest.mark.parametrize(
    ("name", "options", "gaps", "duration"),
    [
        ("wrapped_gaps.txt", {"kind": "gaps"}, 20, 2942),
        ("preamble_legend.dat", {}, 12, 766),
        ("one_by_one.csv", {}, 12, 766),
        ("leading_quote.csv", {}, 3, 32),
        ("multiline_cells.csv", {}, 3, 16),
        ("jira_french.csv", {}, 3, 95),
        ("gh_issue_list.json", {}, 4, 48),
        ("github_rest.json", {}, 4, 48),
    ],
)
def test_gaps(name, options, gaps, duration):
    data = read(name, **options)
    assert (len(data.times), data.duration) == (gaps, duration)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("counts_short_headers.csv", {}),
        ("two_bare_columns.dat", {}),
        ("counts_and_lengths.dat", {"column": 0}),
    ],
)
def test_small_whole_numbers_are_gaps_with_a_warning(name, options):
    with pytest.warns(DataWarning, match="kind="):
        assert len(read(name, **options).times) == 16


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("no_dates_version.csv", {}, "no creation date"),
        ("no_dates_priority.csv", {}, "no creation date"),
        ("changed_dates_only.csv", {}, "'changeddate' do not tell when"),
        ("releases_side_by_side.csv", {"column": "A defects"}, 'kind="cumulative_counts"'),
        ("side_by_side_blocks.dat", {}, 'kind="cumulative_counts"'),
        ("wrapped_gaps.txt", {}, "row by row"),
    ],
)
def test_questions(name, options, message):
    with pytest.raises(ValueError, match=message):
        read(name, **options)


@may_warn("No column is known")
def test_notes():
    jira = read("jira_mixed_types.csv")
    assert len(jira) == 23
    assert all(part in jira.description for part in ("40 rows", "9 of type 'Story'", "6 marked"))
    assert len(read("jira_mixed_types.csv", all_rows=True)) == 63
    assert "disagree" not in read("rounded_cumulative.csv").description
    assert read("preamble_legend.dat").unit == "seconds"
    assert read("changed_dates_only.csv", column="changeddate").unit == "days"
