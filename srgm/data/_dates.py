"""Read dates as people write them, and refuse the ones that could mean two things."""

import datetime
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from srgm._text import quoted
from srgm._typing import Array

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january",
            "feb february",
            "mar march",
            "apr april",
            "may",
            "jun june",
            "jul july",
            "aug august",
            "sep sept september",
            "oct october",
            "nov november",
            "dec december",
        ),
        start=1,
    )
    for name in names.split()
}
# Only abbreviations with one meaning: CST, IST and BST each name several zones.
_ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_NAME, _DAY = r"(?P<name>[a-z]{3,9})\.?", r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_YEAR, _GAP = r"(?P<year>\d{4}|\d\d)(?![\d:])", r"[-/ ,]{1,3}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_DATES = [
    re.compile(_WEEKDAY + pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})",
        rf"(?P<first>\d{{1,2}})[-/.] ?(?P<second>\d{{1,2}})[-/.] ?{_YEAR}",
        rf"{_DAY}[-/ ]?{_NAME}[-/ ,]{{0,3}}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?!\d)",
    )
]
_CLOCK = re.compile(
    r"(?:(?:t|,? (?:at )?)(?P<hour>\d{1,2})"
    r"(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?)?"
)
_LONGEST = 80


def _split(text: str) -> tuple[dict[str, str], re.Match[str]] | None:
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.lower().split())
    for pattern in _DATES:
        if (date := pattern.match(text)) and (clock := _CLOCK.fullmatch(text, date.end())):
            parts = date.groupdict()
            if parts.get("name", "jan") in _MONTHS:
                return parts, clock
    return None


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return _split(cell) is not None
    return isinstance(cell, datetime.date | np.datetime64) and not pd.isna(cell)


def _day_comes_first(cells: list[Any], dayfirst: bool | None, where: Callable[[int], str]) -> bool:
    """Settle 01/02/2024 from the argument, or from the dates that have one reading."""
    if dayfirst is not None:
        return dayfirst
    seen: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and (split := _split(cell)) and "first" in split[0]:
            first, second = int(split[0]["first"]), int(split[0]["second"])
            if first != second:
                seen.setdefault(
                    "day" if first > 12 else "month" if second > 12 else "either", index
                )
    if "day" in seen and "month" in seen:
        day, month = seen["day"], seen["month"]
        raise ValueError(
            f"The dates mix two orders: {quoted(cells[day])} in {where(day)} has the day first, "
            f"and {quoted(cells[month])} in {where(month)} the month. Write them all one way."
        )
    if set(seen) == {"either"}:
        raise ValueError(
            f"Cannot tell whether {quoted(cells[seen['either']])} in {where(seen['either'])} "
            "has the day or the month first. Pass dayfirst=True or dayfirst=False."
        )
    return "day" in seen


def _from_text(text: str, dayfirst: bool) -> datetime.datetime:
    if not (split := _split(text)):
        raise ValueError("it is not a date; write it as 2024-01-31 or 2024-01-31 09:30")
    parts, clock = split
    if "first" in parts:
        day, month = (parts["first"], parts["second"])[:: 1 if dayfirst else -1]
    else:
        day, month = parts["day"], parts.get("month") or str(_MONTHS[parts["name"]])
    year = int(parts["year"])
    year += 0 if year > 99 else 2000 if year < 69 else 1900
    hour, second = int(clock["hour"] or 0), float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            raise ValueError("its hour is above 12 but is marked AM or PM")
        hour = hour % 12 + 12 * (clock["half"] == "p")
    zone = None
    if clock["zone"] or clock["sign"]:
        if not clock["sign"] and clock["zone"] not in _ZONES:
            raise ValueError(
                "its time zone is unknown or ambiguous; write an offset such as +01:00"
            )
        offset = datetime.timedelta(hours=_ZONES.get(clock["zone"], 0))
        if clock["sign"]:
            offset = datetime.timedelta(
                hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0)
            )
        zone = datetime.timezone(-offset if clock["sign"] == "-" else offset)
    moment = datetime.datetime(
        year, int(month), int(day), hour, int(clock["minute"] or 0), tzinfo=zone
    )
    return moment + datetime.timedelta(seconds=second)


def _moment(cell: Any, dayfirst: bool) -> datetime.datetime:
    if isinstance(cell, str):
        return _from_text(cell, dayfirst)
    if not is_date(cell):
        raise ValueError("it is missing or not a date")
    with warnings.catch_warnings(action="ignore"):  # nanoseconds are dropped
        return pd.Timestamp(cell).to_pydatetime()


def seconds(
    cells: list[Any], dayfirst: bool | None, where: Callable[[int], str], n_dates: int
) -> Array:
    """Return the seconds since the first cell. Cells after `n_dates` are arguments such as start.

    An argument without a time zone takes that of the dates, if they have just one.
    """
    order = _day_comes_first(cells, dayfirst, where)
    moments = []
    for index, cell in enumerate(cells):
        try:
            moments.append(_moment(cell, order))
        except (ValueError, OverflowError) as error:
            raise ValueError(f"Cannot read {quoted(cell)} in {where(index)}: {error}.") from None
    # By name, since pytz makes summer and winter time two objects.
    zones = {str(moment.tzinfo) for moment in moments[:n_dates]}
    if len(zones) == 1 and (zone := moments[0].tzinfo):
        moments = [m if m.tzinfo else _in_zone(m, zone) for m in moments]
    for index, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            aware, naive = (index, 0) if moment.tzinfo else (0, index)
            raise ValueError(
                f"{quoted(cells[aware])} in {where(aware)} has a time zone, but "
                f"{quoted(cells[naive])} in {where(naive)} has none. Give all of them one, such "
                "as +00:00, or none."
            )
    # Python subtracts wall clocks within one zone, which is wrong across a clock change.
    since = [m.replace(tzinfo=None) - moments[0].replace(tzinfo=None) for m in moments]
    offsets = [m.utcoffset() or datetime.timedelta() for m in moments]
    return np.array(
        [(s - o + offsets[0]).total_seconds() for s, o in zip(since, offsets, strict=True)]
    )


def _in_zone(moment: datetime.datetime, zone: Any) -> datetime.datetime:
    localize = getattr(zone, "localize", None)  # pytz zones give wrong offsets through replace
    return localize(moment) if localize else moment.replace(tzinfo=zone)


def check_unit(unit: str) -> str:
    name = f"{unit}".lower().removesuffix("s") + "s"
    if name not in SECONDS:
        raise ValueError(
            f"For dates, unit must be one of {', '.join(SECONDS)}; got {quoted(unit)}."
        )
    return name


def with_arguments(
    cells: list[Any], start: Any, end: Any, dayfirst: bool | None, where: Callable[[int], str]
) -> tuple[Array, float | None, float | None]:
    """Return the seconds of the dates, of `start` and of `end`, on one clock."""
    extras = {name: value for name, value in (("start", start), ("end", end)) if value is not None}
    count = len(cells)

    def place(index: int) -> str:
        return where(index) if index < count else list(extras)[index - count]

    values = seconds([*cells, *extras.values()], dayfirst, place, count)
    given = dict(zip(extras, values[count:].tolist(), strict=True))
    return values[:count], given.get("start"), given.get("end")


def elapsed_times(
    dates: Iterable[Any],
    start: Any,
    end: Any,
    unit: str,
    dayfirst: bool | None,
    where: Callable[[int], str] = "row {} (counting from 0)".format,
) -> tuple[Array, float, str, str]:
    """Return the gaps, the quiet time, the unit's name and a note on what was assumed."""
    unit = check_unit(unit)
    cells = [] if isinstance(dates, str) or not isinstance(dates, Iterable) else list(dates)
    if not cells:
        raise ValueError("dates must be a list with the date of each failure, and it is empty.")
    times, begin, finish = with_arguments(cells, start, end, dayfirst, where)
    first, last = int(times.argmin()), int(times.argmax())
    if begin is not None and begin > times[first]:
        raise ValueError(
            f"The failure on {quoted(cells[first])} in {where(first)} lies before start. Move "
            "start back, or drop the row."
        )
    if finish is not None and finish < times[last]:
        raise ValueError(
            f"The failure on {quoted(cells[last])} in {where(last)} lies after end. Move end on "
            "(a date with no time means midnight), or drop the row."
        )
    gaps = np.diff(np.sort(times if begin is None else np.append(times, begin)))
    quiet_time = 0.0 if finish is None else finish - times[last]
    note = "No start was given, so the first report starts the clock and is not counted."
    return (
        np.round(gaps, 6) / SECONDS[unit],
        quiet_time / SECONDS[unit],
        unit,
        note * (begin is None),
    )
