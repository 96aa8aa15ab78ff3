"""A report's plots, drawn without pyplot."""

import datetime
import io
import math
import warnings
from collections.abc import Callable

from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from srgm._base.forecaster import Forecaster
from srgm._base.layout import Data
from srgm._warn import holding
from srgm.data._timeline import SECONDS
from srgm.plotting import GrowthDisplay

_INCHES_PER_DATE = 1.1

Drawing = Callable[[Axes], object]


def on_calendar(ax: Axes, data: Data) -> None:
    """Label the test time with dates, if the data came as dates."""
    if not (origin := data.origin) or data.unit not in SECONDS:
        return
    unit, origin = (
        datetime.timedelta(seconds=SECONDS[data.unit]),
        origin.replace(tzinfo=datetime.UTC),
    )
    limits, locator = ax.get_xlim(), dates.AutoDateLocator()
    try:
        ticks = locator.tick_values(*(origin + time * unit for time in limits))  # type: ignore[arg-type]
    except (OverflowError, ValueError):
        return  # The horizon reaches past the calendar.
    room = ax.figure.bbox.width / ax.figure.dpi / _INCHES_PER_DATE
    moments = dates.num2date(ticks)[:: math.ceil(len(ticks) / room)]
    form = (
        "%Y-%m-%d" if all(moment.time() == datetime.time() for moment in moments) else "%m-%d %H:%M"
    )
    ax.set_xticks(
        [(m - origin) / unit for m in moments],
        [m.strftime(form) for m in moments],
        fontsize="small",
    )
    ax.set(xlim=limits, xlabel="Date")


def growth(
    model: Forecaster, name: str, data: Data, horizon: float | None, level: float
) -> Drawing:
    def draw(ax: Axes) -> None:
        GrowthDisplay.from_estimator(model, data, horizon=horizon, level=level, name=name, ax=ax)
        on_calendar(ax, data)

    return draw


def render(draw: Drawing, file_format: str, size: tuple[float, float] | None = None) -> bytes:
    figure, content = Figure(size, layout="constrained"), io.BytesIO()
    with holding(), warnings.catch_warnings():  # The notes have said it.
        warnings.filterwarnings("ignore", "Glyph")  # A unit in a script that the font lacks.
        draw(figure.subplots())
        figure.savefig(content, format=file_format, dpi=150)
    return content.getvalue()
