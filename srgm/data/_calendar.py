"""Place a record on the calendar, and cut off what it claims of the future."""

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srgm._utils.options import option
from srgm._utils.warnings import warn
from srgm.data._failure_counts import FailureCounts
from srgm.data._failure_data import FailureData
from srgm.data._outliers import FEW
from srgm.data._timeline import SECONDS
from srgm.exceptions import DataWarning

YEAR = 365.2425
MONTH = YEAR / 12
_DAYS_IN = {unit: seconds / SECONDS["days"] for unit, seconds in SECONDS.items()}
_DAYS_IN |= {"months": MONTH, "years": YEAR}
_LEFT_OUT = (
    "Left out {} failure(s) dated after today, as late as {}. Correct the dates to count them."
)


class Calendar(NamedTuple):
    """How the times of a record relate to days and dates."""

    days_per_unit: float
    # Time 0 as a day number, counted as by `date.toordinal`; None if the record has no dates.
    start: float | None


def days_per_unit(unit: str | None) -> float | None:
    return _DAYS_IN.get(f"{unit}".strip().lower().removesuffix("s") + "s")


def calendar_of(data: FailureData | FailureCounts) -> Calendar | None:
    """Return the days in one time unit of the record, and the day number of its time 0.

    Return None for a record on another clock, such as hours of execution or working days.
    """
    days, origin = days_per_unit(data.unit), data.origin
    if days is None or (origin is None and days < 1):
        return None
    if origin is None:
        return Calendar(days, None)
    seconds = 3600 * origin.hour + 60 * origin.minute + origin.second + origin.microsecond / 1e6
    return Calendar(days, origin.toordinal() + seconds / SECONDS["days"])


def date_of(day: float) -> datetime.date:
    # Sums of gaps carry rounding errors, which must not move midnight to the day before.
    return datetime.date.fromordinal(int(min(day + 1e-6, datetime.date.max.toordinal())))


def up_to_today(data: FailureData | FailureCounts) -> FailureData | FailureCounts:
    """Return the record without the time after today, which cannot have been observed."""
    calendar = calendar_of(data)
    if calendar is None or calendar.start is None:
        return data
    tonight = (datetime.date.today().toordinal() + 1 - calendar.start) / calendar.days_per_unit
    end = calendar.start + data.duration * calendar.days_per_unit
    kept: FailureData | FailureCounts
    if isinstance(data, FailureCounts):
        # A period does not include the midnight at which it ends.
        kept, note = _counts_until(data, tonight, date_of(end - 1e-3))
    elif data.duration > tonight + 1 / calendar.days_per_unit:  # It is tomorrow in some time zones.
        kept, note = _gaps_until(data, tonight, date_of(end))
    else:
        return data
    if not note:
        return data
    warn(note, DataWarning)
    description = data.description if kept is data else f"{data.description} {note}".strip()
    cautions = tuple(dict.fromkeys([*data.cautions, note]))
    return replace(kept, description=description, cautions=cautions)


def _future_warning(last_day: datetime.date) -> str:
    """Return the warning for a record that is kept whole, though it has failures after today."""
    return (
        f"The record has failures after today, and runs to {last_day}. If those dates are wrong, "
        f"correct them, or pass {option('until')} with the last true day."
    )


def _counts_until(
    data: FailureCounts, tonight: float, last_day: datetime.date
) -> tuple[FailureCounts, str]:
    """Return the counts up to `tonight`, the test time at which today ends, and a warning or "".

    The record stays whole if all its failures, or more than `FEW`, lie after today.
    """
    if data.duration <= tonight * (1 + 1e-9):
        return data, ""
    begun = int(np.sum(data.X[:, 0] < tonight * (1 - 1e-9)))
    earlier, later = np.flatnonzero(data.counts[:begun]), int(data.counts[begun:].sum())
    if not len(earlier) or later > FEW:
        return data, _future_warning(last_day)
    if later:  # As for gaps, nothing then shows that observation went on until today.
        last, note = earlier[-1], _LEFT_OUT.format(later, last_day)
    else:
        last = begun - 1
        note = (
            f"The last period is partial: the record runs to {last_day}, so it was cut off after "
            f"today, {datetime.date.today()}. If the counts were taken earlier, pass "
            f"{option('end')} with that date."
        )
    kept = data.until(data.period_ends[last])
    return replace(kept, period_ends=np.minimum(kept.period_ends, tonight)), note


def _gaps_until(
    data: FailureData, tonight: float, last_day: datetime.date
) -> tuple[FailureData, str]:
    """Return the gaps up to `tonight`, the test time at which today ends, and a warning.

    The record stays whole if all its failures, or more than `FEW`, lie after today.
    """
    seen = int(np.sum(data.times <= tonight))
    if seen == len(data):
        return data.until(max(tonight, 0)), (
            f"Observation ends on {last_day}, so it was cut off after today, "
            f"{datetime.date.today()}."
        )
    if not seen or len(data) - seen > FEW:
        return data, _future_warning(last_day)
    # If a wrong date ended the record, nothing shows that observation went on until today.
    return data.until(tonight if data.quiet_time else data.times[seen - 1]), _LEFT_OUT.format(
        len(data) - seen, last_day
    )
