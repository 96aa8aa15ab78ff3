"""Label an axis of test time with dates."""

import datetime
import math
from typing import TYPE_CHECKING

from srgm.data._calendar import days_per_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_INCHES_PER_DATE = 0.95


def on_calendar(ax: "Axes", origin: datetime.datetime | None, unit: str | None) -> None:
    """Put dates on the x axis, if time 0 has a date and the unit is one of calendar time."""
    from matplotlib import dates

    if origin is None or (days := days_per_unit(unit)) is None:
        return
    # The record's own clock is called UTC throughout, so matplotlib's time zone cannot move it.
    step, origin = datetime.timedelta(days), origin.replace(tzinfo=datetime.UTC)
    limits, locator = ax.get_xlim(), dates.AutoDateLocator(tz=datetime.UTC, minticks=4)
    try:
        first, last = (origin + time * step for time in limits)
        ticks = dates.num2date(locator.tick_values(first, last), tz=datetime.UTC)  # type: ignore[arg-type]
    except (OverflowError, ValueError):
        return  # The horizon reaches past the calendar.
    moments = [moment for moment in ticks if first <= moment <= last]
    room = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi / _INCHES_PER_DATE
    moments = moments[:: max(math.ceil(len(moments) / (room + 1)), 1)]
    form = "%Y-%m-%d" if all(m.time() == datetime.time() for m in moments) else "%m-%d %H:%M"
    ax.set_xticks(
        [(moment - origin) / step for moment in moments],
        [moment.strftime(form) for moment in moments],
        fontsize="small",
    )
    ax.set(xlim=limits, xlabel="Date")
