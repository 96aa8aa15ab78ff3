"""Find the latest moment that an export shows to have passed."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from srgm._utils.options import option
from srgm._utils.typing import Array
from srgm.data._dates import wall_clocks
from srgm.data._timeline import DAY, SECOND, Timeline
from srgm.io._table import Column, Table
from srgm.io._vocabulary import any_of

_HAPPENED = re.compile(rf"\b{any_of('happened')}")  # Also in "resolutiondate".
_PLANNED = re.compile(rf"\b{any_of('planned')}\b")
# A silence is suspect if it lasts this many days, and this many times the mean of the last gaps.
_SILENT_DAYS, _SILENT_GAPS, _LAST_GAPS = 14, 30, 20
# As few rows as this, after a silence, may be slips.
_FEW_ROWS, _FEWEST_GAPS = 2, 8


class Moment(NamedTuple):
    # The same moment in seconds on the timeline, and as a wall-clock time.
    time: float
    wall: np.datetime64
    column: Column


def latest_possible_now() -> np.datetime64:
    """Return the local time plus a day, to allow for time zones that are ahead of this one."""
    return np.datetime64(datetime.datetime.now()) + DAY


def _latest_in(column: Column, walls: Array, line: Timeline) -> Moment | None:
    """Return the latest of a column's dates, `walls`, that is not in the future, or None."""
    passed = walls <= latest_possible_now()  # A later date is a plan or a slip.
    if not passed.any():
        return None
    # A column with no time zone is taken to be in that of the reports, and the other way round.
    offsets = column.dates()["offset"][passed].astype(float)
    report_offset = line.offset
    offsets = (
        np.zeros_like(offsets)
        if np.isnan(report_offset)
        else np.nan_to_num(offsets, nan=report_offset)
    )
    times = (walls[passed] - line.zero) / SECOND - offsets
    return Moment(float(times.max()), walls[passed][times.argmax()], column)


def last_moment(export: Table, reported: Column, line: Timeline) -> Moment | None:
    """Return the latest creation, update or resolution in any row, or None if all are future.

    If it comes after a suspiciously long silence, a caution is added to the export.
    """
    later = [
        column
        for column in export.with_role("other_date", "dates", holds="date")
        if column is not reported
        and (column.header.role == "dates" or _HAPPENED.search(column.header.words))
        and not _PLANNED.search(column.header.words)
    ]
    columns = [reported, *later]
    walls = np.array([wall_clocks(column.dates(), line.dayfirst)[0] for column in columns])
    moments = (
        _latest_in(column, column_walls, line)
        for column, column_walls in zip(columns, walls, strict=True)
    )
    last = max(filter(None, moments), key=lambda moment: moment.time, default=None)
    # The outlook itself doubts a last failure that stands alone.
    if last and last.time > line.times.max():
        walls[walls > last.wall] = np.datetime64("NaT", "us")
        warning = _stray_end_warning(export, np.fmax.reduce(walls), last) or _abrupt_stop_warning(
            walls[0], last
        )
        export.cautions.extend(filter(None, [warning]))
    return last


def _suspect_silence_days(walls: Array, end: np.datetime64, gap_factor: float) -> float | None:
    """Return the days from the last of these sorted dates to `end` if they are suspect, or None.

    They are suspect if they exceed both `_SILENT_DAYS` and `gap_factor` times the mean recent gap.
    """
    recent = walls[-_LAST_GAPS - 1 :]
    if len(recent) <= _FEWEST_GAPS:
        return None
    silence, mean_gap = (end - recent[-1]) / DAY, np.diff(recent).mean() / DAY
    return float(silence) if silence > max(_SILENT_DAYS, gap_factor * mean_gap) else None


def _stray_end_warning(export: Table, latest: Array, last: Moment) -> str | None:
    """Return a warning if only one or two rows after a long silence set the end, or None.

    One mistyped year would add a year without failures. `latest` has each row's last date.
    """
    rows = np.argsort(latest)[: np.sum(~np.isnat(latest))]
    for n_rows in range(1, min(_FEW_ROWS, len(rows)) + 1):
        before = latest[rows[:-n_rows]]
        if silence := _suspect_silence_days(before, latest[rows[-n_rows]], _SILENT_GAPS / 2):
            return (
                f"Observation ends on {last.wall.item():%Y-%m-%d} only because of {last.column} in "
                f"{export.where(rows[-1])}, after {silence:,.0f} days in which nothing happened. "
                "If that date is wrong, pass "
                f"{option('until', before[-1].astype('datetime64[D]'))}."
            )
    return None


def _abrupt_stop_warning(reported: Array, last: Moment) -> str | None:
    """Return a warning if new issues stop long before the export's last date, or None.

    A query for last year's issues gives this year's updates, and none of this year's bugs.
    """
    walls = np.sort(reported[~np.isnat(reported)])
    if len(walls) <= _LAST_GAPS or not (
        silence := _suspect_silence_days(walls, last.wall, _SILENT_GAPS)
    ):
        return None
    return (
        f"New issues stop abruptly on {walls[-1].item():%Y-%m-%d}, but {last.column} goes on for "
        f"{silence:,.0f} days, which count as free of failures. If the export leaves out later "
        f"issues, pass {option('until')} with the last day that it covers."
    )
