"""Turn the rows of a tracker's export into failures, and collect the cautions about them."""

from collections.abc import Collection

import numpy as np

from srgm._utils.typing import Array
from srgm.data._dates import wall_clocks
from srgm.data._timeline import wall_of
from srgm.io._clock import Options
from srgm.io._date_columns import complete_dates
from srgm.io._dated import build_dated
from srgm.io._shape import Failures
from srgm.io._table import Column, Table
from srgm.io._tracker.bugs import BugFilter
from srgm.io._tracker.marks import marking_change_warning
from srgm.io._tracker.unknown import unknown_values_warning
from srgm.io._tracker.whole import drop_duplicate_issues, issue_numbers, missing_issue_warnings


def read_reports(
    export: Table, reported: Column, wanted: Array, named: Collection[int], options: Options
) -> tuple[Table, Failures]:
    """Return the rows that count, of those that the caller `wanted`, and their failures."""
    complete_dates(export, reported)
    issues = issue_numbers(export, reported.dates())
    n_issues = int(issues.max()) + 1
    export.cautions.extend(missing_issue_warnings(export, n_issues))
    bug_filter = None if options.all_rows else BugFilter(export, wanted, named)
    if bug_filter:
        if n_issues < len(issues):
            bug_filter.reject_copies_of_invalid(issues)
        export.notes.extend(filter(None, [bug_filter.note()]))
        export.cautions.extend(filter(None, [unknown_values_warning(bug_filter)]))
        if [column.name for column in export.with_role("resolution")] == ["Reason"]:
            export.notes.append("Without Resolved Reason, closed duplicates cannot be told apart.")
    table = export.copy()
    kept = drop_duplicate_issues(export, issues, bug_filter.kept if bug_filter else wanted)
    if not kept.all():
        table.keep(np.flatnonzero(kept))
    column = table.columns[reported.position]
    failures, line = build_dated(table, column, options, export)
    if bug_filter:
        walls = wall_clocks(reported.dates(), line.dayfirst)[0]
        # A condition on the types or the labels is the caller's own mark of a bug.
        is_user_marked = bug_filter.is_named("type") or bug_filter.is_named("labels")
        rows = (
            ~bug_filter.are_pull_requests if is_user_marked else bug_filter.is_issue
        ) & ~np.isnat(walls)
        rows &= walls >= wall_of(line.given["start"]) if "start" in line.given else True
        rows &= walls <= wall_of(line.given["end"]) if "end" in line.given else True
        export.cautions.extend(
            filter(None, [marking_change_warning(walls[rows], bug_filter.is_bug[rows])])
        )
    return table, failures
