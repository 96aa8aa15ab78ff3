"""Decide which column holds the failures, and what kind of values they are."""

from typing import NamedTuple

import numpy as np

from srgm._text import quoted
from srgm._typing import Array
from srgm.io._numbers import numbers, numbers_if_clean
from srgm.io._table import Column, Table

KINDS = ("gaps", "times", "dates", "counts", "cumulative_counts")
_NEVER_THE_FAILURES = ("failure_number", "identifier", "event", "censored")
_TIME_LIKE = ("clock", "length", "period")


# A column, and its kind if the headers or the other columns show it.
Found = tuple[Column, str | None]


class Choice(NamedTuple):
    column: Column
    kind: str
    # Whether the caller said what the values are.
    told: bool


def with_role(table: Table, *roles: str | None, holds: str | None = None) -> list[Column]:
    return [
        column
        for role in roles
        for column in table.columns
        if column.header.role == role and column.holds == (holds or column.holds) != "empty"
    ]


def _listing(columns: list[Column]) -> str:
    names = [quoted(c.name) if c.name else str(c.position) for c in columns if c.holds != "empty"]
    return ", ".join(names[:12]) + ", ..." * (len(names) > 12)


def _only(columns: list[Column], table: Table) -> Column:
    if len(columns) != 1:
        raise ValueError(
            "Cannot tell which column holds the failures. Pass column= with one of "
            f"{_listing(columns or table.columns)}, and kind= if its header does not say what "
            "it is."
        )
    return columns[0]


def _named(table: Table, wanted: str | int) -> Column:
    text = str(wanted).strip().lower()
    tests = [
        lambda c: c.name == wanted,
        lambda c: not isinstance(wanted, int) and c.name.lower() == text,
        lambda c: str(c.position) == text,
        lambda c: c.name.lower().replace("[", "(").split("(")[0].strip() == text,
    ]
    for test in tests:
        if found := list(filter(test, table.columns)):
            if len(found) > 1:
                positions = " or ".join(str(column.position) for column in found[:5])
                raise ValueError(
                    f"Several columns are named {quoted(wanted)}. Pass column={positions}."
                )
            return found[0]
    raise ValueError(f"There is no column {quoted(wanted)}. Pass one of {_listing(table.columns)}.")


def is_numbering(table: Table, column: Column) -> bool:
    values = numbers_if_clean(table, column)
    if values is None or len(values) < 2:
        return False
    return (
        min(values) in (0, 1)
        and abs(np.diff(values).sum()) == len(values) - 1
        and len(set(np.diff(values))) == 1
    )


def _running_total_of(table: Table, columns: list[Column]) -> list[Column]:
    """Of two unnamed columns, the one that adds up to the other."""
    values = [numbers_if_clean(table, column) for column in columns] if len(columns) == 2 else []
    for index, (parts, totals) in enumerate(zip(values, values[::-1], strict=True)):
        if (
            parts is not None
            and totals is not None
            and np.allclose(np.cumsum(parts), totals, atol=0)
        ):
            return [columns[index]]
    return []


def _date_columns(table: Table) -> list[Column]:
    dated = [column for column in table.columns if column.holds == "date"]
    named = [column for column in dated if column.header.role == "dates"]
    unnamed = [column for column in dated if column.header.role != "other_date"]
    return named or unnamed or dated or with_role(table, "dates")


def _in_pysrat_layout(table: Table) -> Found | None:
    """The length of a span, the failures within it, and whether one ends it."""
    clocks, faults = (with_role(table, role, holds="number") for role in ("clock", "fault"))
    if not (clocks and faults) or is_numbering(table, faults[0]):
        return None
    if with_role(table, "event") and not numbers(table, faults[0]).any():
        return _only(clocks, table), "gaps"
    return faults[0], "counts"


def _headed(table: Table, role: str) -> list[Column]:
    found = [column for column in with_role(table, role) if column.holds != "date"]
    return [column for column in found if column.holds == "number"] or found


def _by_header(table: Table, kind: str | None) -> Found | None:
    if kind:
        roles = [kind, "cumulative_counts"] if kind == "counts" else [kind]
        return next(((_only(named, table), r) for r in roles if (named := _headed(table, r))), None)
    found = {
        role: _headed(table, role) for role in ("gaps", "times", "counts", "cumulative_counts")
    }
    # Beside a column of times, "failures" that run 1, 2, 3, ... only number the rows.
    if found["times"] or with_role(table, "clock"):
        for role in ("counts", "cumulative_counts"):
            found[role] = [c for c in found[role] if len(c.cells) < 4 or not is_numbering(table, c)]
    # Beside counts, times and numbered "intervals" describe the periods.
    if any(column.holds == "number" for column in found["counts"]):
        found["times"] = []
        found["gaps"] = [c for c in found["gaps"] if not c.header.words.startswith("interval")]
    return next(((_only(columns, table), role) for role, columns in found.items() if columns), None)


def _by_content(table: Table, kind: str | None) -> Found:
    excluded = _NEVER_THE_FAILURES if kind else (*_NEVER_THE_FAILURES, "dates")
    numeric = [c for c in table.columns if c.holds == "number" and c.header.role not in excluded]
    numeric = [c for c in numeric if c.header.role == "clock" or not is_numbering(table, c)]
    timed = [column for column in numeric if column.header.role in _TIME_LIKE]
    if not kind and (dates := _date_columns(table)):
        # A tracker's export has other numbers too, but a date beside one number may be a period.
        is_export = dates[0].header.role == "dates" and len(table.columns) > 2 and not timed
        return _only(dates if is_export else dates + numeric, table), "dates"
    if parts := _running_total_of(table, numeric):
        return parts[0], None if with_role(table, "period") else "gaps"
    if kind in ("counts", "cumulative_counts"):
        likely = [column for column in numeric if column not in timed]
    else:
        likely = [c for c in timed if c.header.role == "clock" and not is_numbering(table, c)]
    return _only(likely or numeric, table), None


def _find(table: Table, kind: str | None) -> Found:
    filled = [column for column in table.columns if column.holds != "empty"]
    if len(filled) == 1:
        return filled[0], None
    if kind == "dates":
        return _only(_date_columns(table), table), kind
    return _in_pysrat_layout(table) or _by_header(table, kind) or _by_content(table, kind)


def _kind_of_bare_numbers(table: Table, column: Column, values: Array) -> str:
    steps, backwards = np.diff(values), np.flatnonzero(np.diff(values) < 0)
    if (
        len(values) == 1
        or values[-1] < 0
        or (with_role(table, "event", "censored") and len(backwards))
    ):
        return "gaps"
    whole = np.array_equal(values, np.rint(values))
    # Rows numbered under a header that is not understood may be weeks in another language.
    unknown = [c for c in with_role(table, None) if c.name and is_numbering(table, c)]
    by_period = any(other is not column for other in with_role(table, "period") + unknown)
    if (
        whole
        and column.header.role not in _TIME_LIKE
        and (by_period or np.mean(values == 0) > 0.25)
    ):
        raise ValueError(
            f"Cannot tell whether {column} holds gaps between failures or counts per period. Pass "
            'kind="gaps" or kind="counts".'
        )
    falling = len(steps) > 4 and not (steps > 0).any()
    if falling or len(backwards) <= len(steps) // 7:
        slip = (
            f", though they run backwards in {table.where(backwards[0] + 1)}"
            if len(backwards)
            else ""
        )
        raise ValueError(
            f"Cannot tell whether {column} holds gaps or cumulative times, since its values are "
            f'in order{slip}. Pass kind="gaps" or kind="times".'
        )
    table.notes.append("The values rise and fall, so they are not cumulative times.")
    return "gaps"


def choose(table: Table, wanted: str | int | None, kind: str | None) -> Choice:
    column, found = _find(table, kind) if wanted is None else (_named(table, wanted), None)
    if kind:
        return Choice(column, found if found == "cumulative_counts" else kind, told=True)
    role = column.header.role
    if found is None and (column.holds == "date" or role == "dates"):
        found = "dates"
    elif found is None and role in KINDS:
        found = role
    elif found is None and role == "fault":
        found = "counts"
    elif (
        found is None
        and role == "clock"
        and with_role(table, "fault")
        and with_role(table, "event")
    ):
        found = "gaps"
    return Choice(
        column, found or _kind_of_bare_numbers(table, column, numbers(table, column)), False
    )
