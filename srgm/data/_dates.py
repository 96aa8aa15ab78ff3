"""Read dates as people write them.

Texts that differ only in their digits have the same *layout*. A column of a million dates has a few
hundred layouts at most, so each is matched once, and numpy then takes the digits from all its rows.
"""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from srgm._utils.typing import Array
from srgm.data._months import month_number

# Only abbreviations with one meaning: CST, IST and BST each name several zones.
_ZONES = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **{"cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11},
    **{"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
}
_NAME, _DAY = r"(?P<name>[^\W\d_]{2,12}|\d\d?[月월])\.?", r"(?P<day>\d{1,2})(?:st|nd|rd|th|\.)?"
_YEAR, _GAP = r"(?P<year>\d{4}|\d\d)(?![\d:])", r"[-/ ,]{1,3}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? )?"
_DATES = [
    re.compile(_WEEKDAY + pattern)
    for pattern in (
        r"(?P<year>\d{4})[-/.] ?(?P<month>\d{1,2})[-/.] ?(?P<day>\d{1,2})(?:\.(?!\d))?",
        rf"(?P<first>\d{{1,2}})[-/.] ?(?P<second>\d{{1,2}})[-/.] ?{_YEAR}",
        rf"{_DAY}[-/ ]?{_NAME}[-/ ,]{{0,3}}{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}{_GAP}{_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?!\d)",
    )
]
_CLOCK = re.compile(
    r"(?:(?:t|,? (?:at )?)(?P<hour>\d{1,2})"
    r"(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?)?"
)
_LONGEST = 100
# Other ways to write a date, and the same in the forms above. They keep the order of the digits.
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in {
        r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일](?: ?\(.\))? ?": r"\1-\2-\3 ",
        r"(\d+)[時时시] ?(\d\d)[分분](?: ?(\d\d)[秒초])?": r"\1:\2:\3",
        r"(?:上午|午前|오전) ?([\d:]*)": r"\1am",
        r"(?:下午|午後|오후) ?([\d:]*)": r"\1pm",
        r" (?:de|à|um|a las|alle|uhr|h|\u0433\.|r\.)(?=[ ,]|$)|:(?=[ap]m|$)": "",
        # JavaScript names the zone after its offset.
        r"(?<=[-+]\d{4}) \(.*\)$": "",
    }.items()
]
# The fields of a parsed date. `offset` is in seconds east of UTC, and NaN without a time zone.
# A date such as 01/02/2024 is `unordered`: its first number stands in `month` for the time being.
# `problem` is an index into PROBLEMS.
_FIELDS = np.dtype(
    [
        *((name, "i2") for name in ("year", "month", "day")),
        ("microseconds", "i8"),
        ("offset", "f4"),
        ("unordered", "?"),
        ("problem", "i1"),
    ]
)
PROBLEMS = (
    "",
    "it is not a date; write it as 2024-01-31 or 2024-01-31 09:30",
    "it is missing or not a date",
    "its time zone is unknown or ambiguous; write an offset such as +01:00",
    "its hour is above 12 but is marked AM or PM",
    "its hour, minute, second or time zone is out of range",
    "its day, month or year is out of range",
)
_NO_DATE, _MISSING, _UNKNOWN_ZONE, _NOT_AM_OR_PM, _NO_SUCH_TIME, _NO_SUCH_DAY = range(1, 7)
_DIGITS = b"0123456789"
_AS_ZEROS = bytes.maketrans(_DIGITS, b"0" * 10)
_ALL_BUT_DIGITS = bytes(range(256)).translate(None, _DIGITS)

# The matches of the date and of the time of day.
Layout = tuple[re.Match[str], re.Match[str]]


def _layout(text: str) -> Layout | None:
    """Return the regex matches of the date and its time of day, or None if the text is no date."""
    return None if len(text) > _LONGEST else _short_layout(text)


# The reader asks about the same cells for each separator and each role that it tries.
@lru_cache(maxsize=4096)
def _short_layout(text: str) -> Layout | None:
    text = " ".join(text.lower().split())
    # A lone "h" after the time would pass for a time zone.
    return _match(text.removesuffix(" h")) or _match(_respelled(text))


def _respelled(text: str) -> str:
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return text.strip()


def _match(text: str) -> Layout | None:
    """Return the matches of the first date pattern that fits and of the time after it, or None."""
    for pattern in _DATES:
        date = pattern.match(text)
        clock = date and _CLOCK.fullmatch(text, date.end())
        if date and clock and month_number(date.groupdict().get("name", "jan")):
            return date, clock
    return None


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return _layout(cell) is not None
    return isinstance(cell, datetime.date | np.datetime64) and not pd.isna(cell)


def parse_dates(cells: Sequence[object]) -> Array:
    """Return a structured array with the fields of each cell. A bad cell has a `problem`."""
    if set(map(type, cells)) == {str}:
        return _from_texts(cells)  # type: ignore[arg-type]
    dates = np.zeros(len(cells), _FIELDS)
    is_text = np.array([isinstance(cell, str) for cell in cells], dtype=bool)
    if is_text.any():
        dates[is_text] = _from_texts([cell for cell in cells if isinstance(cell, str)])
    dates[~is_text] = [_from_object(cell) for cell in cells if not isinstance(cell, str)]
    return dates


def _from_object(cell: object) -> tuple[float, ...]:
    """Return the values of `_FIELDS` for a cell that is not text, such as a datetime."""
    if not is_date(cell):
        return 0, 0, 0, 0, np.nan, False, _MISSING
    try:
        moment = cell if isinstance(cell, datetime.datetime) else pd.Timestamp(cell)
    except (ValueError, OverflowError):
        return 0, 0, 0, 0, np.nan, False, _NO_SUCH_DAY
    seconds, offset = 3600 * moment.hour + 60 * moment.minute + moment.second, moment.utcoffset()
    time = 10**6 * seconds + moment.microsecond
    east = np.nan if offset is None else offset.total_seconds()
    return moment.year, moment.month, moment.day, time, east, False, 0


def _from_texts(texts: Sequence[str]) -> Array:
    """Return a structured array with the `_FIELDS` of each text, matching each layout once."""
    joined = "\0".join(texts)
    if joined.count("\0") >= len(texts):
        joined = "\0".join(text.replace("\0", "?") for text in texts)
    if not joined.isascii():  # The digits of other scripts.
        joined = re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), joined)
    content = joined.encode(errors="replace")
    codes, layouts = pd.factorize(np.array(content.translate(_AS_ZEROS).split(b"\0"), dtype=object))
    digits = np.frombuffer(content.translate(None, _ALL_BUT_DIGITS), np.uint8) - ord("0")
    n_digits = np.array([layout.count(b"0") for layout in layouts])[codes]
    first_digit = np.cumsum(n_digits) - n_digits
    dates = np.zeros(len(texts), _FIELDS)
    dates["problem"] = _NO_DATE
    for rows in np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1]):
        # The first and the last, so that one impossible date does not spoil its whole layout.
        if layout := _layout(texts[rows[0]]) or _layout(texts[rows[-1]]):
            dates[rows] = _in_layout(layout, digits, first_digit[rows])
    return dates


def _in_layout(layout: Layout, digits: Array, first_digit: Array) -> Array:
    """Return a structured array with the `_FIELDS` of the texts that share this layout.

    `digits` holds the digits of all texts in order, and `first_digit` the index in it at which each
    of these texts begins.
    """
    date, clock = layout

    def number(match: re.Match[str], group: str) -> Array:
        """Return the value of a regex group in each row, or 0 if the layout lacks it."""
        before, through = (
            sum(map(str.isdecimal, match.string[: max(end, 0)])) for end in match.span(group)
        )
        values = np.zeros(len(first_digit))
        for place in range(before, through):
            values = 10 * values + digits[first_digit + place]
        return values

    dates = np.zeros(len(first_digit), _FIELDS)
    groups = date.groupdict()
    dates["year"] = full_year(number(date, "year"))
    dates["unordered"] = "first" in groups
    dates["day"] = number(date, "second" if "first" in groups else "day")
    month = next(group for group in ("first", "month", "name") if group in groups)
    is_word = not groups[month][0].isdecimal()
    dates["month"] = month_number(groups[month]) if is_word else number(date, month)

    hour, minute, second = (number(clock, part) for part in ("hour", "minute", "second"))
    if clock["half"]:
        dates["problem"][hour > 12] = _NOT_AM_OR_PM
        hour = hour % 12 + np.where(clock["half"] == "p", 12, 0)
    fraction = number(clock, "fraction") / 10.0 ** len(clock["fraction"] or "")
    seconds = 3600 * hour + 60 * minute + second
    dates["microseconds"] = 1e6 * seconds + np.rint(1e6 * fraction)

    if clock["sign"]:
        east = 3600 * number(clock, "hours") + 60 * number(clock, "minutes")
        dates["offset"] = -east if clock["sign"] == "-" else east
    else:
        dates["offset"] = 3600 * _ZONES.get(clock["zone"], np.nan)
        if clock["zone"] and clock["zone"] not in _ZONES:
            dates["problem"] = _UNKNOWN_ZONE
    is_no_time = (hour > 23) | (minute > 59) | (second > 60)  # A leap second is the 60th.
    dates["problem"][is_no_time | (abs(dates["offset"]) >= 86400)] = _NO_SUCH_TIME
    return dates


def full_year(year: Array) -> Array:
    """Two-digit years run from 1969 to 2068."""
    return year + np.select([year > 99, year < 69], [0, 2000], 1900)


def orders_seen(dates: Array) -> dict[str, int]:
    """Return the first row that has the "day" first, the "month" first, or could have "either".

    The result is a dict with those keys. An order that no row shows is left out.
    """
    rows = np.flatnonzero(dates["unordered"] & (dates["month"] != dates["day"]))
    first, second = dates["month"][rows], dates["day"][rows]
    found = {
        "day": first > 12,
        "month": (first <= 12) & (second > 12),
        "either": (first <= 12) & (second <= 12),
    }
    return {order: int(rows[fits.argmax()]) for order, fits in found.items() if fits.any()}


def wall_clocks(dates: Array, dayfirst: bool) -> tuple[Array, Array]:
    """Return each date as its own clock shows it, or NaT, and the index of its problem."""
    swapped = dates["unordered"] & dayfirst
    month = np.where(swapped, dates["day"], dates["month"])
    day = np.where(swapped, dates["month"], dates["day"])
    months = (12 * (dates["year"].astype(int) - 1970) + month - 1).astype("datetime64[M]")
    days = months + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (day >= 1) & (days < months + np.timedelta64(1, "M"))
    exists &= (dates["year"] >= 1) & (dates["year"] <= 9999)
    problems = np.where((dates["problem"] == 0) & ~exists, _NO_SUCH_DAY, dates["problem"])
    walls = days + dates["microseconds"].astype("timedelta64[us]")
    walls[problems > 0] = np.datetime64("NaT", "us")
    return walls, problems
