"""Read the origins and horizons of a backtest."""

import datetime
import re
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.text import quoted
from srgm.data._calendar import calendar_of, days_per_unit
from srgm.data._failure_data import Data

Duration = str | datetime.timedelta | np.timedelta64
Horizons = ArrayLike | Duration | Sequence[Duration]

_SHORT_UNITS = {"d": "days", "w": "weeks", "y": "years"}


def multiples(name: str, values: object, limit: float) -> list[float]:
    """Return the distinct values in their order, or raise unless all lie in (0, `limit`)."""
    numbers = np.atleast_1d(np.asarray(values))
    if not (
        numbers.dtype.kind in "iuf" and numbers.size and np.all((numbers > 0) & (numbers < limit))
    ):
        what = (
            "shares of the record, between 0 and 1, such as [0.25, 0.5]"
            if limit == 1
            else "positive multiples of the time so far, such as [0.25, 1], or all durations, such "
            'as ["30 days", "1 year"]'
        )
        raise ValueError(f"{name} must be {what}; got {values!r}.")
    return list(dict.fromkeys(numbers.ravel().astype(float).tolist()))


def days_in(value: object) -> float | None:
    """Return the days in a timedelta or in a text such as "6 weeks"; otherwise None."""
    if isinstance(value, np.timedelta64):
        return float(value.astype("timedelta64[us]") / np.timedelta64(1, "D"))
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(days=1)
    if isinstance(value, str) and (parts := re.fullmatch(r"(\d*\.?\d+) ?([a-z]+)", value.lower())):
        unit = days_per_unit(_SHORT_UNITS.get(parts[2], parts[2]))
        return unit and unit * float(parts[1])
    return None


def read_horizons(horizons: Horizons) -> tuple[list[float], bool]:
    """Return the horizons as numbers, and whether those are days."""
    listed = list(horizons) if np.ndim(horizons) == 1 else [horizons]  # type: ignore[arg-type]
    days = [days_in(value) or 0.0 for value in listed]
    if days and all(each > 0 for each in days):
        return list(dict.fromkeys(days)), True
    return multiples("horizons", horizons, np.inf), False


def one_day(name: Hashable, data: Data) -> float:
    """Return the length of a day in the unit of the data, or raise if they have no calendar."""
    if (calendar := calendar_of(data)) is None:
        raise ValueError(
            f"Durations as horizons need calendar time, but the series {quoted(name)} has no dates "
            "and is not in days, weeks or months. Give multiples of the time so far, such as 0.25."
        )
    return 1 / calendar.days_per_unit
