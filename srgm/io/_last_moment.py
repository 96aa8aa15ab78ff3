"""Find the latest moment that an export shows to have passed."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from srgm._options import option
from srgm.data._dates import wall_clocks
from srgm.data._timeline import DAY, SECOND, Timeline
from srgm.io._table import Column, Table

_HAPPENED = re.compile(
    r"updated?|modified|changed?|changeddate|changetime|edited|delta ts|resol(?:ved|ution)"
    r"|clos(?:ed?|ure)|fixed|completed|merged|cancell?ed"
)
_PLANNED = re.compile(
    r"\b(?:due|deadline|target|planned|plan|expected|estimated?|scheduled|promised|forecast|next"
    r"|sla|by|until|before|goal|eta)\b"
)
# An export looks cut off at a date if this many of its last gaps, and days, pass with no new issue.
_SILENT_GAPS, _SILENT_DAYS, _LAST_GAPS = 30, 30, 20


class Moment(NamedTuple):
    # On the timeline's clock, and on the wall.
    time: float
    wall: np.datetime64
    column: Column


def _latest_in(column: Column, line: Timeline) -> Moment | None:
    walls = wall_clocks(column.dates(), line.dayfirst)[0]
    # A later date is a plan or a slip. It is tomorrow already in some time zones.
    passed = walls <= np.datetime64(datetime.datetime.now()) + DAY
    if not passed.any():
        return None
    # A column with no time zone is taken to be in that of the reports, and the other way round.
    offsets = column.dates()["offset"][passed].astype(float)
    own = line.offset
    offsets = np.zeros_like(offsets) if np.isnan(own) else np.nan_to_num(offsets, nan=own)
    times = (walls[passed] - line.zero) / SECOND - offsets
    return Moment(float(times.max()), walls[passed][times.argmax()], column)


def last_moment(export: Table, reported: Column, line: Timeline) -> Moment | None:
    """The latest creation, update or resolution in any row, or None if all lie in the future."""
    later = [
        column
        for column in export.with_role("other_date", "dates", holds="date")
        if column is not reported
        and (column.header.role == "dates" or _HAPPENED.search(column.header.words))
        and not _PLANNED.search(column.header.words)
    ]
    moments = [moment for column in [reported, *later] if (moment := _latest_in(column, line))]
    last = max(moments, key=lambda moment: moment.time, default=None)
    if last and last.column is not reported:
        _doubt_silence(export, reported, last, line.dayfirst)
    return last


def _doubt_silence(export: Table, reported: Column, last: Moment, dayfirst: bool) -> None:
    """A query for last year's issues gives this year's updates, and none of this year's bugs."""
    walls = wall_clocks(reported.dates(), dayfirst)[0]
    walls = np.sort(walls[walls <= last.wall])[-_LAST_GAPS - 1 :]
    if len(walls) <= _LAST_GAPS:
        return
    silence, usual = (last.wall - walls[-1]) / DAY, (walls[-1] - walls[0]) / DAY / _LAST_GAPS
    if silence > max(_SILENT_DAYS, _SILENT_GAPS * usual):
        export.cautions.append(
            f"New issues stop abruptly on {walls[-1].item():%Y-%m-%d}, but {last.column} goes on "
            f"for {silence:,.0f} days, which count as free of failures. If the export leaves out "
            f"later issues, pass {option('until')} with the last day that it covers."
        )
