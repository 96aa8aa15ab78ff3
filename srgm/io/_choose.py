"""Decide which column holds the failures, and what kind of values they are.

The headers decide first, once `revise_roles` has checked them against the values. Then come the
values and the neighbouring columns. If it is still ambiguous, the error names the option to pass.
"""

import re
from typing import NamedTuple

from srgm._utils.options import option
from srgm.io._blocks import may_be_wrapped, unwrap
from srgm.io._evidence import increments_column, is_tracker_export, trim_to_series
from srgm.io._headers import TRACKER_ROLES
from srgm.io._kind import TIME_LIKE, assume_gaps_or_raise, mostly_rises
from srgm.io._numbers import is_numbering, numbers, numbers_if_clean
from srgm.io._table import Column, Table, format_column_names
from srgm.io._tallies import find_tally, ignore_column_of_ones, is_tally

KINDS = ("gaps", "times", "dates", "counts", "cumulative_counts")
_COUNT_KINDS = ("counts", "cumulative_counts")
_DESCRIPTIVE_ROLES = ("derived", "other_date", *TRACKER_ROLES)
_NON_FAILURE_ROLES = (
    "failure_number",
    "identifier",
    "event",
    "censored",
    "axis",
    *_DESCRIPTIVE_ROLES,
)

# A column, and its kind if the headers or the other columns show it.
Found = tuple[Column, str | None]


class Choice(NamedTuple):
    column: Column
    kind: str
    # Whether the caller said what the values are.
    kind_given: bool


def _require_one(columns: list[Column], table: Table) -> Column:
    """Return the only one of these columns, or raise an error that asks the user to choose."""
    if len(columns) != 1:
        wrapped = (
            f" If they are one list, pass {option('kind', 'gaps')} or another kind to read it row "
            "by row."
        )
        raise ValueError(
            f"Cannot tell which column holds the failures. Pass {option('column')} with one of "
            f"{format_column_names(columns or table.columns)}, and {option('kind')} if its "
            f"header does not say what it is.{wrapped * may_be_wrapped(table)}"
        )
    return columns[0]


def _report_dates(table: Table) -> list[Column]:
    """Return the columns that could hold the dates of the reports, preferring those so headed."""
    dated = [c for c in table.dated if c.header.role not in _DESCRIPTIVE_ROLES]
    named = [column for column in dated if column.header.role == "dates"]
    if is_tracker_export(table):  # Its other dates are plans.
        dated = [c for c in dated if not re.search("(?:start|end|target) date", c.header.words)]
    return (
        named
        or dated
        or [c for c in table.with_role("dates") if "by" not in c.header.words.split()]
    )


def _no_report_date_error(table: Table) -> ValueError:
    """Return the error for a table that does not say when its failures were reported."""
    remedy = f"or pass {option('column')} with the one to use"
    if other_dates := table.dated:
        return ValueError(
            f"The dates in {format_column_names(other_dates)} do not tell when the failures were "
            f"reported. Export the creation date too, {remedy}."
        )
    return ValueError(
        "This looks like a tracker's export, but it has no creation date. Export that too, "
        f"{remedy}: {format_column_names(table.columns)}."
    )


def _in_pysrat_layout(table: Table) -> Found | None:
    """Return the column of failures and its kind if the table has pysrat's layout, or None.

    There a row gives the length of a span, the failures within it, and whether one ends it.
    """
    clocks, faults = (table.with_role(role, holds="number") for role in ("clock", "fault"))
    if not (faults and (clocks or table.with_role("period"))) or is_numbering(table, faults[0]):
        return None
    if clocks and table.with_role("event") and not numbers(table, faults[0]).any():
        return _require_one(clocks, table), "gaps"
    return faults[0], "counts"


def _columns_for_role(table: Table, role: str) -> list[Column]:
    found = [column for column in table.with_role(role) if column.holds != "date"]
    return [column for column in found if column.holds == "number"] or found


def _by_header(table: Table, kind: str | None) -> Found | None:
    """Return the column headed as gaps, times or counts (or as `kind`) and its kind, or None."""
    if kind:
        roles = [kind, "cumulative_counts"] if kind == "counts" else [kind]
    else:
        # Beside counts, gaps and times describe the periods.
        counted = [role for role in _COUNT_KINDS if table.with_role(role, holds="number")]
        roles = [*counted, "gaps", "times", *_COUNT_KINDS]
        if is_tracker_export(table) and _report_dates(table):
            roles = [role for role in roles if table.with_role(role, holds="number")]
            roles = [r for r in roles if r not in _COUNT_KINDS or not table.with_role("identifier")]
    return next(
        ((_require_one(named, table), r) for r in roles if (named := _columns_for_role(table, r))),
        None,
    )


def _candidates(table: Table, kind: str | None) -> list[Column]:
    """Return the numeric columns that neither their header nor being a row number rules out."""
    excluded = _NON_FAILURE_ROLES if kind else (*_NON_FAILURE_ROLES, "dates")
    numeric = [c for c in table.columns if c.holds == "number" and c.header.role not in excluded]
    varied = [column for column in numeric if not is_numbering(table, column)]
    if not kind:  # Calendar weeks or sprints that do not begin at 1.
        varied = [c for c in varied if c.header.role != "period"] or varied
    return varied or [column for column in numeric if column.header.role == "clock"]


def _by_content(table: Table, kind: str | None) -> Found:
    """Return the column of failures, and its kind or None, when no header names it.

    The choice rests on the values and on the other columns. Raise if they do not settle it.
    """
    numeric = _candidates(table, kind)
    if kind == "counts" and not numeric:  # Beside dates, "Number" is a count, not an id.
        numeric = table.with_role("identifier", holds="number") if table.dated else []
    timed = [column for column in numeric if column.header.role in TIME_LIKE]
    is_export = is_tracker_export(table)
    if not kind and table.end and len(numeric) == 1:
        return numeric[0], "counts"
    if not kind and (dates := _report_dates(table)):
        # A tracker's export has other numbers too, but a date beside one number may be a period.
        is_export |= dates[0].header.role == "dates" and len(table.filled) > 2 and not timed
        return _require_one(dates if is_export else dates + numeric, table), "dates"
    is_export &= bool(table.with_role("identifier", "type", "status", "resolution") or not numeric)
    if not (kind or timed) and (is_export or (not numeric and table.with_role("other_date"))):
        raise _no_report_date_error(table)
    if parts := increments_column(table, numeric):
        return parts, None
    if kind in _COUNT_KINDS:
        likely = [column for column in numeric if column not in timed]
    elif table.with_role("period") and not kind:
        likely = []  # The times are those of the periods, and counts may stand beside them.
    else:
        likely = [c for c in timed if c.header.role == "clock" and not is_numbering(table, c)]
    return _require_one(likely or numeric, table), None


def _find_column(table: Table, kind: str | None) -> Found:
    """Return the column of failures, and its kind or None, when the caller named no column."""
    if kind not in (None, "dates") and may_be_wrapped(table):
        unwrap(table)
    if len(filled := table.filled) == 1:
        header = filled[0].header
        describes = header.role in _DESCRIPTIVE_ROLES or header.words.endswith(("id", "key"))
        describes |= "interval" in header.words and is_numbering(table, filled[0])
        if describes and not kind:
            raise ValueError(
                f"By its header, {filled[0]} is no record of failures. If it is one, pass "
                f"{option('column', 0)}, and {option('kind')} to say what it holds."
            )
        return filled[0], None
    if kind == "dates":
        if not (dates := _report_dates(table)) and table.with_role("other_date"):
            raise _no_report_date_error(table)
        return _require_one(dates, table), kind
    may_be_tally = table.dated and not (kind or table.with_role(*_COUNT_KINDS, holds="number"))
    if may_be_tally and (tally := find_tally(table, table.dated[0])):
        return tally, "counts"
    return _in_pysrat_layout(table) or _by_header(table, kind) or _by_content(table, kind)


def _kind_by_header(table: Table, column: Column) -> str | None:
    """Return the kind that a column's dates, its header or the other columns imply, or None."""
    role = column.header.role
    if column.holds == "date":
        return "dates"
    if table.dated and is_tally(table, table.dated[0], column):
        return "counts"
    if role == "clock" and table.with_role("fault") and table.with_role("event"):
        return "gaps"
    if role == "fault" or ((table.with_role("axis") or table.covariates) and role not in KINDS):
        return "counts"
    return role if role in KINDS else None


def choose(table: Table, wanted: str | int | None, kind: str | None) -> Choice:
    """Return the column that holds the failures and its kind, inferring what was not given.

    The table may change: rows outside the series are dropped, and a wrapped list becomes one
    column.
    """
    if table.alignment_error and not (wanted is None and may_be_wrapped(table)):
        raise ValueError(table.alignment_error)
    if wanted is None and kind is None:
        ignore_column_of_ones(table)
    column, found = _find_column(table, kind) if wanted is None else (table.named(wanted), None)
    if kind:
        values = numbers_if_clean(table, column) if found == "cumulative_counts" else None
        found = found if values is not None and mostly_rises(values) else kind
    found = found or _kind_by_header(table, column)
    if found != "dates":
        trim_to_series(table, column, at_top=found not in _COUNT_KINDS)
    if not found:
        others = [c for c in table.columns if c.holds == "number" and c is not column]
        has_running_total = any(
            increments_column(table, [column, c]) is column for c in others[:20]
        )
        found = assume_gaps_or_raise(table, column, has_running_total=has_running_total)
    return Choice(column, found, kind_given=bool(kind))
