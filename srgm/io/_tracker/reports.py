"""From the rows of an export to its failures, with every doubt on the way."""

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
from srgm.io._tracker.bugs import Verdicts
from srgm.io._tracker.marks import marks_stop
from srgm.io._tracker.unknown import unknown_values
from srgm.io._tracker.whole import first_copies, issue_numbers, missing_issues


def read_reports(
    export: Table, reported: Column, wanted: Array, named: Collection[int], options: Options
) -> tuple[Table, Failures]:
    """Return the rows that count, of those that the caller `wanted`, and their failures."""
    complete_dates(export, reported)
    issues = issue_numbers(export, reported.dates())
    n_issues = int(issues.max()) + 1
    export.cautions.extend(missing_issues(export, n_issues))
    verdicts = None if options.all_rows else Verdicts(export, wanted, named)
    if verdicts:
        if n_issues < len(issues):
            verdicts.reject_copies_of_invalid(issues)
        export.notes.extend(filter(None, [verdicts.note()]))
        export.cautions.extend(filter(None, [unknown_values(verdicts)]))
        if [column.name for column in export.with_role("resolution")] == ["Reason"]:
            export.notes.append("Without Resolved Reason, closed duplicates cannot be told apart.")
    table = export.copy()
    kept = first_copies(export, issues, verdicts.kept if verdicts else wanted)
    if not kept.all():
        table.keep(np.flatnonzero(kept))
    column = table.columns[reported.position]
    failures, line = build_dated(table, column, options, export)
    if verdicts:
        walls = wall_clocks(reported.dates(), line.dayfirst)[0]
        # A condition on the types or the labels is the caller's own mark of a bug.
        is_own = verdicts.is_named("type") or verdicts.is_named("labels")
        rows = (~verdicts.are_pull_requests if is_own else verdicts.is_issue) & ~np.isnat(walls)
        rows &= walls >= wall_of(line.given["start"]) if "start" in line.given else True
        rows &= walls <= wall_of(line.given["end"]) if "end" in line.given else True
        export.cautions.extend(filter(None, [marks_stop(walls[rows], verdicts.is_bug[rows])]))
    return table, failures
