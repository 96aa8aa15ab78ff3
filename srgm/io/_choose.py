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
    return named or [column for column in dated if column.header.role != "other_date"] or dated


def _find(table: Table, kind: str | None) -> tuple[Column, str | None]:
    """Return the column, and its kind if the headers or the other columns show it."""
    filled = [column for column in table.columns if column.holds != "empty"]
    if len(filled) == 1:
        return filled[0], None
    if kind == "dates":
        return _only(_date_columns(table) or with_role(table, "dates"), table), kind
    clocks, faults = (
        with_role(table, "clock", holds="number"),
        with_role(table, "fault", holds="number"),
    )
    if clocks and faults and not is_numbering(table, faults[0]):
        # pysrat's layout: the length of a span, the failures within it, and whether one ends it.
        exact = with_role(table, "event") and not numbers(table, faults[0]).any()
        return (_only(clocks, table), "gaps") if exact else (faults[0], "counts")
    for role in [kind] if kind else ["gaps", "times", "counts", "cumulative_counts"]:
        found = [c for c in with_role(table, role) if c.holds != "date"]
        found = [c for c in found if c.holds == "number"] or found
        counted = with_role(table, "counts", holds="number")
        if (
            role == "gaps"
            and counted
            and all(c.header.words.startswith("interval") and is_numbering(table, c) for c in found)
        ):
            continue
        if "counts" in role and not kind and with_role(table, "clock"):
            found = [c for c in found if not (is_numbering(table, c) and len(c.cells) > 3)]
        if role == "times" and not kind and [c for c in counted if not is_numbering(table, c)]:
            continue
        if found:
            return _only(found, table), role
    if kind == "counts" and (found := with_role(table, "cumulative_counts")):
        return _only(found, table), "cumulative_counts"
    numeric = [
        c for c in filled if c.holds == "number" and c.header.role not in _NEVER_THE_FAILURES
    ]
    numeric = [c for c in numeric if not is_numbering(table, c) or c.header.role == "clock"]
    numeric = [c for c in numeric if c.header.role != "dates" or kind]
    timed = [column for column in numeric if column.header.role in _TIME_LIKE]
    dates = _date_columns(table) or with_role(table, "dates")
    if dates and not kind:
        plain_dates = not numeric or (
            dates[0].header.role == "dates" and len(filled) > 2 and not timed
        )
        return _only(dates if plain_dates else dates + numeric, table), "dates"
    if parts := _running_total_of(table, numeric):
        return parts[0], None if with_role(table, "period") else "gaps"
    if kind in ("counts", "cumulative_counts"):
        return _only([c for c in numeric if c not in timed] or numeric, table), None
    return _only(
        [c for c in timed if c.header.role == "clock" and not is_numbering(table, c)] or numeric,
        table,
    ), None


def _kind_of_bare_numbers(table: Table, column: Column, values: Array) -> str:
    steps, backwards = np.diff(values), np.flatnonzero(np.diff(values) < 0)
    if values[-1] < 0 or (with_role(table, "event", "censored") and len(backwards)):
        return "gaps"
    whole = np.array_equal(values, np.rint(values))
    by_period = any(other is not column for other in with_role(table, "period"))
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
