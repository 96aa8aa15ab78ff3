"""Tell a table of counts by date from one with a row for each failure."""

import re

import numpy as np

from srgm._options import option
from srgm._typing import Array
from srgm.data._dates import wall_clocks
from srgm.data._timeline import DAY, are_midnights
from srgm.io._cells import is_number
from srgm.io._evidence import is_tracker_export
from srgm.io._numbers import is_numbering, numbers_if_clean
from srgm.io._table import Column, Table, listing

# Headers of counts of new failures; the surest first.
_ARRIVALS = [
    re.compile(pattern)
    for pattern in (
        r"new|opened|created|raised|reported|found|submitted|logged|detected|incoming|inflow",
        r"^(?:(?:total|number|no|num|of|#) )*(?:tickets|issues|reports|cases|total)$",
    )
]
_DEPARTURES = re.compile("clos|fix|resol|verif|remain|backlog")
_WHOLE = re.compile(r"\d+(?:\D\d{3})*(?:[.,]0+)?")
_FEWEST_DATES, _SAMPLE = 3, 1000
# The share of the steps from date to date that must be one period. Holidays leave holes.
_EVEN = 0.6


def _walls(column: Column) -> list[Array]:
    """The readable dates, with the month first and with the day first, if that reads as many."""
    both = (wall_clocks(column.dates(), dayfirst)[0] for dayfirst in (False, True))
    readings = [walls[~np.isnat(walls)] for walls in both]
    return [walls for walls in readings if len(walls) == max(map(len, readings))]


def _are_even(walls: Array) -> bool:
    """Whether the dates are days, working days, weeks or months, each as often as the others."""
    dates, repeats = np.unique(walls, return_counts=True)
    if len(dates) < _FEWEST_DATES or np.mean(repeats == np.median(repeats)) < 0.8:
        return False
    steps = np.diff(dates) / DAY
    # Months differ by up to three days, and a clock change by an hour.
    is_one = np.abs(steps - (usual := np.quantile(steps, 0.25, method="lower"))) <= 0.11 * usual
    days = dates.astype("datetime64[D]")
    is_one |= (usual == 1) & (np.busday_count(days[:-1], days[1:]) == 1)
    return bool(is_one.mean() >= (_EVEN if are_midnights(walls) or usual >= 1 else 1))


def _whole_columns(table: Table) -> list[Column]:
    """The columns that could be counts, unless the table describes single failures."""
    if is_tracker_export(table) or table.with_role("gaps", holds="number"):
        return []
    if not all(is_numbering(table, column) for column in table.with_role("identifier")):
        return []
    columns = table.with_role(None, "dates", "other_date", holds="number")
    columns += [c for c in table.with_role("times", holds="number") if c.header.words == "total"]
    return [
        column
        for column in columns
        if _could_count(column)
        and (_rank(column) < len(_ARRIVALS) or not is_numbering(table, column))
    ]


def _could_count(column: Column) -> bool:
    """A damaged cell must not hide the counts: it is reported once they are read."""
    cells = [str(cell) for cell in column.cells[:_SAMPLE] if is_number(cell)]
    return sum(map(bool, map(_WHOLE.fullmatch, cells))) > 0.7 * len(cells)


def _rank(column: Column) -> int:
    """Where the header stands in `_ARRIVALS`; past its end if it is not there."""
    words = column.header.words
    found = (rank for rank, pattern in enumerate(_ARRIVALS) if pattern.search(words))
    return len(_ARRIVALS) if _DEPARTURES.search(words) else next(found, len(_ARRIVALS))


def _one_date_a_row(dates: Column) -> bool:
    return any(are_midnights(w) and len(np.unique(w)) == len(w) for w in _walls(dates))


def is_tally(table: Table, dates: Column, column: Column) -> bool:
    """Whether a column that the caller named holds counts for the periods in `dates`."""
    if column.holds != "number" or column not in _whole_columns(table):
        return False
    return _one_date_a_row(dates) or any(map(_are_even, _walls(dates)))


def find_tally(table: Table, dates: Column) -> Column | None:
    """The column of counts, if the dates are periods; an error if it could be one of several."""
    if not (columns := _whole_columns(table)):
        return None
    best = min(map(_rank, columns))
    is_named = best < len(_ARRIVALS)
    remedy = f"Pass {option('column')} with the one that counts new failures"
    if not any(map(_are_even, _walls(dates))) and not (is_named and _one_date_a_row(dates)):
        if is_named or _one_date_a_row(dates):
            table.cautions.append(
                f"Each row was read as one failure, but {listing(columns)} could hold counts. "
                f"{remedy}, or {option('kind', 'dates')} if there is none."
            )
        return None
    likely = [column for column in columns if _rank(column) == best]
    if len(likely) > 1 or _DEPARTURES.search(likely[0].header.words):
        raise ValueError(
            f"The dates in {dates} look like periods, with counts in {listing(columns)}. {remedy}, "
            f"or {option('kind', 'dates')} if each row is one failure."
        )
    if not (is_named or table.end):
        table.cautions.append(
            f"The dates in {dates} are evenly spaced, so {likely[0]} was read as the failures in "
            f"each period. Pass {option('kind', 'counts')} if that is right, or "
            f"{option('kind', 'dates')} if each row is one failure."
        )
    return likely[0]


def demote_ones(table: Table) -> None:
    """A count of 1 beside each of some uneven times or dates only marks it as a failure."""
    for counts in table.with_role("counts", holds="number")[:1]:
        ones = numbers_if_clean(table, counts)
        if ones is None or len(ones) <= _FEWEST_DATES or (ones != 1).any():
            return
        dated = [column for column in table.columns if column.holds == "date"]
        if dated and not any(map(_are_even, _walls(dated[0]))):
            counts.recast("attribute")
        for column in [] if dated else table.with_role("times", "clock", None, holds="number"):
            times = numbers_if_clean(table, column)
            steps = np.zeros(1) if times is None else np.diff(times)
            if (steps >= 0).all() and np.ptp(steps) > 0.11 * steps.max():
                counts.recast("attribute")
                column.recast("times")
                return
