"""The days that a record covers, and horizons as people give them."""

import calendar
import datetime
import re
from collections.abc import Callable

import numpy as np

from srgm._utils.checks import check_real
from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm.data import FailureData
from srgm.data._calendar import MONTH, YEAR, calendar_of, date_of, days_per_unit
from srgm.data._failure_data import Data
from srgm.model_selection._horizons import days_in

Horizon = float | str | datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64


def days_covered(data: Data) -> tuple[datetime.date, datetime.date] | None:
    """Return the first and the last day of a record, or None if it has no dates."""
    if (record_calendar := calendar_of(data)) is None or record_calendar.start is None:
        return None
    end = record_calendar.start + data.duration * record_calendar.days_per_unit
    before, after = date_of(end - 1e-5), date_of(end)
    # A midnight may close one day or open the next. The reader has said which was meant.
    if f" to {before} (" in data.description:
        return date_of(record_calendar.start), before
    midnight_opens_day = isinstance(data, FailureData) or f" to {after} (" in data.description
    return date_of(record_calendar.start), after if midnight_opens_day else before


def in_days(data: Data, horizon: float) -> float | None:
    """Return a horizon in days, or None if the record is not in calendar time."""
    record_calendar = calendar_of(data)
    return None if record_calendar is None else round(horizon * record_calendar.days_per_unit, 9)


def horizon_end_date(data: Data, horizon: float) -> str | None:
    """Return the last day of a horizon as YYYY-MM-DD, or None if the record has no dates."""
    covered, days, record_calendar = days_covered(data), in_days(data, horizon), calendar_of(data)
    if not (covered and days and record_calendar and record_calendar.start):
        return None
    if days != round(days):
        return str(
            date_of(record_calendar.start + data.duration * record_calendar.days_per_unit + days)
        )
    return str(date_of(covered[1].toordinal() + days))


def parse_horizon(horizon: Horizon, data: Data) -> float:
    """Return a number, a duration or a date as a time from the end of the record, in its unit."""
    if isinstance(horizon, np.datetime64):
        horizon = str(horizon.astype("datetime64[D]"))
    if isinstance(horizon, str):
        # In days, eight digits can only be meant as a date.
        is_date = re.fullmatch(r"20\d{6}", horizon) and data.origin and data.unit == "days"
        horizon = _number_or_date(horizon.strip(), prefer_date=bool(is_date))
    if isinstance(horizon, datetime.date):
        days: float = _days_until(horizon, data)
    elif isinstance(horizon, str | datetime.timedelta | np.timedelta64):
        days = _duration_in_days(horizon, data)
    else:
        return check_real(option("horizon"), horizon, 0)
    if (unit := days_per_unit(data.unit)) is None:
        clock = "have no unit" if data.unit is None else f"are in {quoted(data.unit)}"
        raise ValueError(
            f"{option('horizon')} is a duration, but these data {clock}. Give it as a plain number "
            f"in the data's own unit, or name that with {option('unit')}, such as hours."
        )
    return check_real(option("horizon"), days / unit, 0)


def _number_or_date(text: str, *, prefer_date: bool) -> float | datetime.date | str:
    """Return the text as a number or an ISO date, or unchanged if it is neither."""
    readers: list[Callable[[str], float | datetime.date]] = [float, datetime.date.fromisoformat]
    for read in reversed(readers) if prefer_date else readers:
        try:
            return read(text)
        except ValueError:
            continue
    return text


def _days_until(day: datetime.date, data: Data) -> int:
    """Return the days from the record's last day to `day`; raise if undated or not later."""
    if (covered := days_covered(data)) is None:
        raise ValueError(
            f"{option('horizon')} is a date, but these data have none. Give a length of time."
        )
    if (days := day.toordinal() - covered[1].toordinal()) < 1:
        raise ValueError(
            f"{option('horizon')} must lie after the end of the record, {covered[1]}. To look "
            f"ahead from an earlier day, pass {option('until')} too."
        )
    return days


def _duration_in_days(duration: str | datetime.timedelta | np.timedelta64, data: Data) -> float:
    """Return a duration in days, or raise if it cannot be read.

    For a record with dates, whole months and years are counted on the calendar from its last day.
    """
    if (days := days_in(duration)) is None:
        raise ValueError(
            f"{option('horizon')} takes a number in the unit of the data, a duration such as "
            f"3months, 6weeks or 10days, or a date such as 2030-03-31; got {quoted(duration)}."
        )
    covered, months = days_covered(data), round(days / MONTH)
    by_month = isinstance(duration, str) and re.search(r"(?i)(month|year|y)s?$", duration)
    if not (covered and by_month and abs(days - months * MONTH) < 1e-6 and days < 1000 * YEAR):
        return days
    # Whole months are those of the calendar, and from a month's last day they lead to a last day.
    last = covered[1]
    year, month = divmod(12 * last.year + last.month - 1 + months, 12)
    length = calendar.monthrange(year, month + 1)[1]
    is_months_end = (last + datetime.timedelta(1)).day == 1
    day = length if is_months_end else min(last.day, length)
    return (datetime.date(year, month + 1, day) - last).days
