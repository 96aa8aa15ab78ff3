"""Read dates as people write them, and refuse the ones that could mean two things."""

import datetime
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from srgm._options import option
from srgm._text import quoted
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
    r"(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[-+])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?)?"
)
_LONGEST = 80
# Other languages' ways to write a date, and the same in the forms above.
_RESPELLINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in {
        r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일](?: ?\(.\))? ?": r"\1-\2-\3 ",
        r"(\d+)[時时시] ?(\d\d)[分분](?: ?(\d\d)[秒초])?": r"\1:\2:\3",
        r"(?:上午|午前|오전) ?([\d:]*)": r"\1am",
        r"(?:下午|午後|오후) ?([\d:]*)": r"\1pm",
        r" (?:de|à|um|a las|alle|uhr|\u0433\.|r\.)(?=[ ,]|$)|:(?=[ap]m|$)": "",
    }.items()
]


def _split(text: str) -> tuple[dict[str, str], re.Match[str]] | None:
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.lower().split())
    return _match(text) or _match(_respelled(text))


def _respelled(text: str) -> str:
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    return text.strip()


def _match(text: str) -> tuple[dict[str, str], re.Match[str]] | None:
    for pattern in _DATES:
        if (date := pattern.match(text)) and (clock := _CLOCK.fullmatch(text, date.end())):
            parts = date.groupdict()
            if month_number(parts.get("name", "jan")):
                return parts, clock
    return None


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return _split(cell) is not None
    return isinstance(cell, datetime.date | np.datetime64) and not pd.isna(cell)


def orders_seen(cells: Iterable[object]) -> dict[str, int]:
    """The first cell that has the "day" first, the "month" first, or could have "either"."""
    seen: dict[str, int] = {}
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and (split := _split(cell)) and "first" in split[0]:
            first, second = int(split[0]["first"]), int(split[0]["second"])
            if first != second:
                seen.setdefault(
                    "day" if first > 12 else "month" if second > 12 else "either", index
                )
    return seen


def day_comes_first(cells: list[Any], where: Callable[[int], str]) -> bool:
    """Settle 01/02/2024 from the dates that have one reading."""
    seen = orders_seen(cells)
    if "day" in seen and "month" in seen:
        day, month = seen["day"], seen["month"]
        raise ValueError(
            f"The dates mix two orders: {quoted(cells[day])} in {where(day)} has the day first, "
            f"and {quoted(cells[month])} in {where(month)} the month. Write them all one way."
        )
    if set(seen) == {"either"}:
        raise ValueError(
            f"Cannot tell whether {quoted(cells[seen['either']])} in {where(seen['either'])} "
            f"has the day or the month first. Pass {option('dayfirst', True)} or "
            f"{option('dayfirst', False)}."
        )
    return "day" in seen


def _from_text(text: str, dayfirst: bool) -> datetime.datetime:
    if not (split := _split(text)):
        raise ValueError("it is not a date; write it as 2024-01-31 or 2024-01-31 09:30")
    parts, clock = split
    if "first" in parts:
        day, month = (parts["first"], parts["second"])[:: 1 if dayfirst else -1]
    else:
        day, month = parts["day"], parts.get("month") or str(month_number(parts["name"]))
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


def read_moment(cell: Any, dayfirst: bool) -> datetime.datetime:
    if isinstance(cell, str):
        return _from_text(cell, dayfirst)
    if not is_date(cell):
        raise ValueError("it is missing or not a date")
    with warnings.catch_warnings(action="ignore"):  # nanoseconds are dropped
        return pd.Timestamp(cell).to_pydatetime()
