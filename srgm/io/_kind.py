"""Tell what a column of numbers is when its header does not, or ask."""

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.io._numbers import is_numbering, is_whole, numbers
from srgm.io._table import Column, Table

TIME_LIKE = ("clock", "length", "period")
# Counts per period are seldom typically larger than this.
_MAX_TYPICAL_COUNT = 50
_KIND_DESCRIPTIONS = {
    "gaps": "gaps",
    "times": "cumulative times",
    "counts": "counts per period",
    "cumulative_counts": "a running total of failures",
}


def mostly_rises(values: Array) -> bool:
    """Return whether at most one step in seven is a decrease."""
    return bool(np.sum(np.diff(values) < 0) <= (len(values) - 1) // 7)


def ambiguous_kind_error(
    table: Table, column: Column, values: Array, reason: str = ""
) -> ValueError:
    """Return an error that lists every kind that fits the values, and asks the user to choose."""
    rises = mostly_rises(values) or (np.diff(values) <= 0).all()
    countable = is_whole(values) and column.header.role not in TIME_LIKE
    fits = {
        "gaps": True,
        "times": rises,
        "counts": countable,
        "cumulative_counts": countable and rises,
    }
    kinds = [kind for kind, does in fits.items() if does]
    if column.header.role in ("counts", "fault") or table.with_role("axis"):
        kinds = kinds[-2:]
    if rises and 0 < len(backwards := np.flatnonzero(np.diff(values) < 0)) <= len(values) // 7:
        reason += f", though they run backwards in {table.where(backwards[0] + 1)}"
    options = " or ".join(option("kind", kind) for kind in kinds)
    return ValueError(
        f"Cannot tell whether {column} holds "
        f"{' or '.join(_KIND_DESCRIPTIONS[kind] for kind in kinds)}{reason}. Pass {options}."
    )


def _has_period_column(table: Table, column: Column) -> bool:
    # Rows numbered under a header that is not understood may be weeks in another language.
    numbered = [c for c in table.with_role(None, "clock") if c.name and is_numbering(table, c)]
    return any(other is not column for other in table.with_role("period") + numbered)


def _caution_if_could_be_counts(table: Table, column: Column, values: Array) -> None:
    """Add a caution if whole numbers that are read as gaps could be counts per period."""
    by_failure = [c for c in table.with_role("failure_number") if c.header.words != "i"]
    if (
        sum(other.holds == "number" for other in table.columns) > 1
        and not (by_failure or table.with_role("event", "censored"))
        and np.median(values) < _MAX_TYPICAL_COUNT
    ):
        table.cautions.append(
            f"The small whole numbers in {column} were read as gaps between failures, but they "
            f"could be counts per period. Pass {option('kind', 'gaps')} or "
            f"{option('kind', 'counts')} to say which."
        )


def assume_gaps_or_raise(table: Table, column: Column, *, has_running_total: bool) -> str:
    """Return "gaps" for numbers of unknown kind, or raise if they may well be times or counts."""
    values = numbers(table, column)
    steps = np.diff(values)
    if len(values) == 1 or values[-1] < 0:
        return "gaps"
    if table.with_role("event", "censored") and (steps < 0).any():
        return "gaps"
    countable = column.header.role not in TIME_LIKE and is_whole(values)
    if has_running_total and not table.with_role("period"):
        if countable:
            _caution_if_could_be_counts(table, column, values)
        return "gaps"
    if countable and (_has_period_column(table, column) or np.mean(values == 0) > 0.25):
        raise ambiguous_kind_error(table, column, values)
    if mostly_rises(values) or (len(steps) > 4 and not (steps > 0).any()):
        raise ambiguous_kind_error(table, column, values, ", since its values are in order")
    if countable:
        _caution_if_could_be_counts(table, column, values)
    table.notes.append("The values rise and fall, so they are not cumulative times.")
    return "gaps"
