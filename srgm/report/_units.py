"""Counts, times, rates and chances, as a person would say them."""

import math

from srgm._utils.text import amount, number, rough
from srgm.data._calendar import MONTH, YEAR, days_per_unit

# Each unit's length in days, and the value at which the next larger unit is used instead.
_TIME_UNITS = {
    "milliseconds": (1 / 86_400_000, 1000),
    "seconds": (1 / 86_400, 100),
    "minutes": (1 / 1440, 100),
    "hours": (1 / 24, 48),
    "days": (1, 2 * YEAR),
    "years": (YEAR, 1000),
}
_RATE_UNITS = {"a minute": 1 / 1440, "an hour": 1 / 24, "a day": 1, "a week": 7}
_RATE_UNITS |= {"a month": MONTH, "a year": YEAR}


def count(value: float) -> str:
    """Return a count as a whole number of three significant digits, or in words if extreme."""
    if 0 < value < 1:
        return "under 1"
    if value >= 1e12:
        return "infinity" if math.isinf(value) else "over a trillion"
    return f"{round(value, 2 - int(math.log10(max(value, 100)))):,.0f}"


def count_range(low: float, high: float) -> str:
    """Return "low to high" for two counts, or a single count if both read the same."""
    first, last = (
        count(end if end >= 1 else 0) for end in (low, max(high, math.ceil(min(high, 1))))
    )
    return first if first == last else f"{first} to {last}"


def failures(value: float, kind: str = "") -> str:
    return f"{count(value)} {kind}failure{'' if count(value) == '1' else 's'}"


def percent(chance: float) -> str:
    """Return a computed probability as a percentage, with more decimals near 100%.

    There it keeps the digits that a target would have.
    """
    if chance < 0.001:
        return "under 0.1%"
    if chance > 0.99999:
        return "over 99.999%"
    places = max(math.ceil(-math.log10(1 - chance)), 1) if chance > 0.9 else int(chance < 0.1)
    return f"{100 * chance:.{places}f}%"


def all_digits(value: float) -> str:
    """A number that the user gave, with all its digits."""
    return f"{value:,.15f}".rstrip("0").rstrip(".") if value < 1e-4 else f"{value:,.12g}"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


class Clock:
    """Formats the times and rates of one record in suitable units."""

    def __init__(self, unit: str | None, *, is_dated: bool) -> None:
        self.unit, self._days = unit or "time units", days_per_unit(unit)
        # Seconds or hours without dates are time under test, of which a day is not 24 hours.
        self._is_calendar = is_dated or (self._days or 0) >= 1

    def time(self, value: float) -> str:
        """Return a computed time as rounded text, in the unit that suits its size."""
        if math.isinf(value):
            return "never"
        if self._days is None or not value:
            return amount(rough(value), self.unit)
        if not self._is_calendar and value * self._days >= 100 / 1440:
            return amount(rough(24 * value * self._days), "hours")
        for unit, (days, most) in _TIME_UNITS.items():
            if (size := value * self._days / days) < most:
                return amount(rough(size), unit) if size >= 1 else "under a millisecond"
        return "over 1,000 years"

    def is_within(self, value: float, days: float) -> bool:
        """Whether a time is on the calendar, and at most so many days."""
        return bool(self._is_calendar and self._days and value * self._days <= days * (1 + 1e-9))

    def between(self, low: float, high: float) -> str:
        """Return a range of times as text, with the unit said once if both ends have the same."""
        first, last = self.time(low), self.time(high)
        if math.isinf(high):
            return f"{first} or later"
        digits, _, unit = first.partition(" ")
        is_same = digits[0].isdigit() and last.partition(" ")[2] in (unit, f"{unit}s")
        return f"{digits if is_same else first} to {last}"

    def exact(self, value: float) -> str:
        """Return a time that the user gave as it was typed, unless that was in another unit."""
        hours = 24 * value * (self._days or 0)
        is_whole_hours = not self._is_calendar and hours >= 1 and abs(hours - round(hours)) < 1e-9
        is_within_a_day = self._is_calendar and 0 < hours < 24
        if float(f"{value:.6g}") != value or is_whole_hours or is_within_a_day:
            return self.time(value)
        return amount(value, self.unit).replace(number(value), all_digits(value), 1)

    def length_of_record(self, value: float) -> str:
        """Return the length of a record as text: in days if it is on the calendar.

        Otherwise it is given in the unit of the data too, as flags take that.
        """
        if self._is_calendar and self._days and value * self._days >= 2:
            return amount(rough(value * self._days), "days")
        text, in_data_unit = self.time(value), amount(rough(value), self.unit)
        return text if text == in_data_unit or self._is_calendar else f"{text} ({in_data_unit})"

    def rates(self, *rates: float) -> tuple[list[str], str]:
        """Return rates on one scale, and the words for that scale, such as "a week"."""
        largest = max(rates)
        smallest = min((rate for rate in rates if rate), default=0)
        if self._days is not None:
            names = list(_RATE_UNITS) if self._is_calendar else list(_RATE_UNITS)[:2]
            for name in names:
                per = _RATE_UNITS[name] / self._days
                is_enough = largest * per >= (5 if name == "a day" else 2) and smallest * per >= 0.2
                if is_enough or name == "a year":
                    return [number(rough(rate * per)) for rate in rates], name
        # Hours of testing, or a unit that is not one of time.
        scale, unit = (1 / 24 / self._days, "hours") if self._days else (1.0, self.unit)
        per = 10.0 ** max(math.ceil(math.log10(2 / (largest * scale))), 0) if largest else 1.0
        words = f"per {amount(per, unit).removeprefix('1 ')}"
        return [number(rough(rate * scale * per)) for rate in rates], words
