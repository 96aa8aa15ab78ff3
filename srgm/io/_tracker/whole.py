"""Find the signs that an export lacks issues, or holds some twice."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data._dates import wall_clocks
from srgm.data._timeline import DAY
from srgm.io._cells import is_blank
from srgm.io._evidence import is_tracker_export
from srgm.io._select import row_codes, values_by_row
from srgm.io._table import Column, Table
from srgm.io._tracker.unknown import format_counts
from srgm.io._vocabulary import outcome_of

# The trackers whose exports stop at each number of rows by default.
_EXPORT_LIMITS = {
    500: "Redmine and Bugzilla",
    1000: "Jira and GitHub's search",
    10_000: "Jira Cloud, Bugzilla and ServiceNow",
    20_000: "Azure DevOps",
}
# The same for the APIs that answer with a bare list, and do not say whether more follow.
_API_PAGE_SIZES = {
    20: "GitLab's API",
    30: "gh and GitHub's API",
    100: "the APIs of GitHub and GitLab",
}
# The issue's own key, and not that of its project or its parent; the likeliest first.
_KEY_HEADERS = [
    re.compile(pattern)
    for pattern in (
        r"(?:issue )?key|key (?:\w+ )?issue|identifier",
        r"(?:(?:issue|bug|defect|ticket|work item|global) )?id|id (?:\w+ )?issue",
        r"iid|#|issue|(?:issue )?number",
    )
]
_CLOSING_DATE = re.compile(r"(?:.* )?(?:resolved|closed|completed|resolution ?date)(?: .*)?")
_FEWEST_ISSUES = 5


def _key_column(table: Table) -> Column | None:
    columns = (c for key in _KEY_HEADERS for c in table.filled if key.fullmatch(c.header.words))
    return next(columns, None)


def _caution_if_identical_rows(table: Table) -> None:
    """Add a caution if some rows are identical.

    Without a key, they may be copies, or one failure that a log has twice.
    """
    if len(duplicates := np.flatnonzero(pd.Series(row_codes(table.filled)).duplicated())):
        table.cautions.append(
            f"{len(duplicates):,} rows are the same as an earlier one, first "
            f"{table.where(duplicates[0])}, and each was counted. If they are copies, delete them, "
            "or export the issues' keys too."
        )


def issue_numbers(table: Table, dates: Array) -> Array:
    """Return an integer from 0 for each row, the same for the copies of one issue.

    Copies have the same key and the same date. Where two projects share a key, the dates differ.
    """
    n_rows, key = len(table.row_numbers), _key_column(table)
    if key is None and table.with_role("summary") and dates["microseconds"].any():
        _caution_if_identical_rows(table)
    if key is None or len(set(key.cells)) == n_rows:
        return np.arange(n_rows)
    keys = row_codes([key, *(c for c in table.filled if c.header.words == "project")])
    keys = np.where(list(map(is_blank, key.cells)), n_rows + np.arange(n_rows), keys)
    walls = wall_clocks(dates, dayfirst=False)[0]
    walls = np.where(np.isnat(walls), wall_clocks(dates, dayfirst=True)[0], walls)
    order = np.lexsort((walls, keys))
    same_key, apart = np.diff(keys[order]) == 0, np.diff(walls[order])
    # Two people's exports give the times in their own zones.
    is_export = is_tracker_export(table)
    is_copy = same_key & ((apart < DAY) if is_export else (apart.astype(int) == 0))
    if is_export and len(clashes := order[1:][same_key & ~is_copy]):
        table.cautions.append(
            f"{len(clashes):,} keys in {key} come again with another date, first "
            f"{quoted(key.cells[clashes.min()])}. Each such row counts, as if from another "
            "project. If they are the same issues, delete the copies."
        )
    numbers = np.empty(n_rows, dtype=int)
    numbers[order] = np.append(0, np.cumsum(~is_copy))
    return numbers


def drop_duplicate_issues(table: Table, issues: Array, kept: Array) -> Array:
    """Return `kept` with one row for each issue."""
    if not (n_copies := len(issues) - issues.max() - 1):
        return kept
    key = _key_column(table)
    first_duplicate = np.flatnonzero(pd.Series(issues).duplicated())[0]
    table.cautions.append(
        f"{n_copies:,} rows repeat an earlier key in {key}, first in "
        f"{table.where(first_duplicate)}, and each issue counts once. If one page was saved twice, "
        "another may be missing: export them again."
    )
    rows = np.flatnonzero(kept)
    kept = kept.copy()
    kept[rows[pd.Series(issues[rows]).duplicated()]] = False
    return kept


def missing_issue_warnings(table: Table, n_issues: int) -> Iterator[str]:
    """Yield a warning for each sign that the export is cut short, or lacks the closed issues."""
    total, has_more = table.paging
    remedy = "Export the other pages too, one after another in the same file."
    if total is not None and total > n_issues:
        yield f"The file holds {n_issues} of the {total} issues that the query found. {remedy}"
    elif has_more:
        yield f"The file says that more issues follow its {n_issues}. {remedy}"
    elif total is None and has_more is None and (trackers := _trackers_with_limit(table)):
        yield (
            f"The file has exactly {len(table.row_numbers):,} issues, which is the limit of "
            f"{trackers}, so it is probably cut short. Raise the limit, or export in parts and "
            "join them."
        )
    if n_issues >= _FEWEST_ISSUES and (evidence := _all_open_evidence(table)):
        yield (
            f"No issue is closed ({evidence}), so the early bugs are probably missing and the "
            "trend looks worse than it is. Export the closed issues too."
        )


def _trackers_with_limit(table: Table) -> str | None:
    """Return the names of the trackers whose default export limit is this many rows, or None."""
    if not (is_tracker_export(table) or table.with_role("type", "labels") or _key_column(table)):
        return None
    is_api = table.row_name.startswith("item") and any(
        column.name in ("createdAt", "created_at") for column in table.columns
    )
    return (_EXPORT_LIMITS | _API_PAGE_SIZES if is_api else _EXPORT_LIMITS).get(
        len(table.row_numbers)
    )


def _all_open_evidence(table: Table) -> str | None:
    """Return a phrase that gives the evidence that every issue is open, or None."""
    closing = [
        column
        for column in table.columns
        if column.header.role == "other_date" and _CLOSING_DATE.fullmatch(column.header.words)
    ]
    resolutions = [column for column in table.columns if column.header.role == "resolution"]
    if statuses := table.with_role("status"):
        counts = values_by_row(statuses).counts()
        outcomes = [outcome_of(value) for value in counts if value]
        if {"closed", "invalid"} & set(outcomes):
            return None
        # A team's own word for a closed issue is not known, but most of its issues would have it.
        n_open = sum(n for value, n in counts.items() if outcome_of(value) == "open")
        no_date = not any(column.holds == "date" for column in closing)
        if all(outcomes) or (n_open > 0.8 * counts.total() and no_date):
            return f"{statuses[0]} has {format_counts(counts)}"
    values = (value for column in resolutions + closing for value in column.cells)
    if all(is_blank(value) or outcome_of(str(value)) == "open" for value in values):
        return next((f"{column} gives no outcome" for column in resolutions + closing), None)
    return None
