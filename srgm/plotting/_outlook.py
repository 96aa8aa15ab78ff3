"""The failures in each week or month, so far and to come."""

import datetime
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from sklearn.base import BaseEstimator

from srgm._base.forecaster import Forecaster, result_of
from srgm._distributions.counts import CountDistribution
from srgm._estimators import ensure_fitted, unwrap_model
from srgm._numerics.elementwise import ieee
from srgm._process.scenario import count_distribution
from srgm._utils.checks import check_probability, check_real
from srgm._utils.text import amount
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data import FailureCounts
from srgm.data._calendar import MONTH, calendar_of, days_per_unit, up_to_today
from srgm.data._failure_counts import edges_and_totals
from srgm.data._failure_data import Data
from srgm.data._origins import n_failures
from srgm.ensemble import LearnedForecaster
from srgm.ensemble._groups import learned_result
from srgm.exceptions import DataWarning
from srgm.plotting._dates import on_calendar
from srgm.plotting._display import Display, ink, label, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Each name's least and most days.
_PERIODS = {"day": (1, 1), "week": (7, 7), "month": (28, 31)}
# For a dated record of under two weeks, in days.
_SHORT_PERIODS = {
    "minute": 1 / 1440,
    "10 minutes": 1 / 144,
    "hour": 1 / 24,
    "6 hours": 1 / 4,
    "day": 1,
}
# Without a `period`, only the latest bars are shown.
_MOST_BARS = 60
_MOST_PERIODS = 10_000
# Lengths within this share of each other count as equal.
_ABOUT = 0.11


@dataclass(eq=False)
class OutlookDisplay(Display):
    """The failures in each period so far, and the median and the band for each period to come.

    `observed` and `forecast` each hold the edges of the periods, and the failures in each. `band`
    has a row for each period to come. A first or last period that the record covers only in part
    has its own count and a paler bar. Any other that differs in length is scaled to `period`.
    """

    observed: tuple[Array, Array]
    forecast: tuple[Array, Array]
    band: Array
    level: float
    period: float
    unit: str | None = None
    origin: datetime.datetime | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        data: Data,
        *,
        horizon: float | None = None,
        period: float | None = None,
        level: float = 0.9,
        ax: "Axes | None" = None,
    ) -> Self:
        """Plot a record and the forecast of an estimator, which is fitted to it if it is not yet.

        Parameters
        ----------
        estimator : estimator
            Usually a `LearnedForecaster`. A covariate model must come fitted, from `with_plan`.
        data : FailureData or FailureCounts
        horizon : float, optional
            How far to look ahead, in the unit of the data; by default half the time shown so far.
        period : float, optional
            The length of a bar, in that unit; for counts, the nearest whole number of their own
            periods. Bars are counted back from the end of the record, so the last one is whole.
            By default it is a day, a week or a month of 30 days, or without a calendar about a
            twentieth of the record; then only the last 60 bars are shown.
        level : float, default=0.9
            Of the band for each period.
        ax : matplotlib Axes, optional

        Examples
        --------
        >>> from srgm import LearnedForecaster
        >>> from srgm.datasets import load
        >>> from srgm.plotting import OutlookDisplay
        >>> OutlookDisplay.from_estimator(LearnedForecaster(), load("ntds")).ax_.get_ylabel()
        'Failures per month'
        """
        if not isinstance(data, Data):
            raise ValueError("data must be a FailureData or a FailureCounts.")
        check_probability("level", level)
        data = up_to_today(data)
        model = unwrap_model(ensure_fitted(estimator, data, None))[0]
        end = float(result_of(model).end_state().end)
        span = learned_result(model).span if isinstance(model, LearnedForecaster) else data.duration
        span += max(data.duration - end, 0)
        if horizon is not None:
            check_real("horizon", horizon, 0)
        if period is None:
            period, edges, counts = _bars(data, _natural_period(data, span, horizon or 0), span)
            edges, counts = edges[-_MOST_BARS - 1 :], counts[-_MOST_BARS:]
        else:
            period, edges, counts = _bars(data, check_real("period", period, 0), span)
        horizon = horizon or (edges[-1] - edges[0]) / 2
        ahead = period * np.arange(max(_how_many(horizon, period), 1) + 1)
        if message := model._extrapolation(horizon):
            warn(message, DataWarning)
        to_come = _in_periods(model, ahead)
        forecast, band = (end + ahead, to_come.median()), np.column_stack(to_come.interval(level))
        return cls((edges, counts), forecast, band, level, period, data.unit, data.origin).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw a bar for each past period, and the median and band to come as steps."""
        from matplotlib.ticker import MaxNLocator

        (edges, counts), (ahead, median) = self.observed, self.forecast
        widths = np.diff(edges)
        middles, partial = edges[:-1] + widths / 2, _are_partial(widths, self.period)
        for chosen, opacity, text in (
            (~partial, 0.6, "Observed"),
            (partial, 0.3, "Part of a period"),
        ):
            if counts[chosen].any() or text == "Observed":
                # A sliver of a period must still show its failures.
                sizes = 0.85 * np.maximum(widths[chosen], self.period / 4)
                ax.bar(
                    middles[chosen], counts[chosen], sizes, color=ink(ax), alpha=opacity, label=text
                )
        line = ax.stairs(median, ahead, baseline=None, linewidth=2, label="Forecast, median")
        low, high = self.band.T
        shade = {"color": line.get_edgecolor(), "alpha": 0.25, "linewidth": 0, "fill": True}
        ax.stairs(high, ahead, baseline=low, label=f"{100 * self.level:g}% band", **shade)  # type: ignore[arg-type]
        # Neither a bulk import nor the far end of the band may flatten the other bars.
        usual = max(np.quantile(counts, 0.9), median.max(), 1)
        top = 1.3 * max(min(max(counts.max(), high.max()), 3 * usual), high[0], 1)
        for middle, count in zip(middles, counts, strict=True):
            if count > top:
                ax.text(middle, 1.01 * top, f"{count:,.0f}", ha="center", size="x-small")
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.set(xlim=(edges[0] - self.period / 8, max(ahead[-1], edges[-1])), ylim=(0, top))
        ax.set(xlabel=with_unit("Test time", self.unit), ylabel=f"Failures per {self._name()}")
        on_calendar(ax, self.origin, self.unit)

    def _name(self) -> str:
        """Return the period's name for the y axis, such as "week", or else its length."""
        days = self.period * (days_per_unit(self.unit) or 0)
        short = {name: (length, length) for name, length in _SHORT_PERIODS.items()}
        for name, (least, most) in (short | _PERIODS).items():
            if least - 1e-6 <= days <= most + 1e-6:
                return name
        return label(amount(self.period, self.unit).removeprefix("1 "))


def _how_many(length: float, period: float) -> int:
    """Return the nearest whole number of periods in `length`, or raise if there are too many."""
    if length > _MOST_PERIODS * period:
        raise ValueError(
            f"The plot would have over {_MOST_PERIODS:,} periods. Pass a longer period, or a "
            "shorter horizon."
        )
    return round(length / period)


def _natural_period(data: Data, span: float, horizon: float) -> float:
    """Return the default length of a bar, in the unit of the data.

    It is a calendar period, from a minute to 30 days, where one suits `span` and `horizon`.
    Otherwise it is 1, 2 or 5 times a power of ten, near the larger of span / 20 and horizon / 60.
    """
    calendar = calendar_of(data)
    if calendar and (days := span * calendar.days_per_unit) >= 14:
        shown = days + horizon * calendar.days_per_unit
        is_sparse = n_failures(data) < days / 7 and days >= 180
        if shown <= 6 * _MOST_BARS * MONTH:
            length = 1 if shown <= 60 else 7 if shown <= 80 * 7 and not is_sparse else 30
            return length / calendar.days_per_unit
    elif calendar and calendar.start is not None:
        shown = (span + horizon) * calendar.days_per_unit
        if lengths := [days for days in _SHORT_PERIODS.values() if shown <= _MOST_BARS * days]:
            return lengths[0] / calendar.days_per_unit
    rough = max(span / 20, horizon / _MOST_BARS)
    power = 10.0 ** math.floor(math.log10(rough))
    return min((power * step for step in (1, 2, 5, 10)), key=lambda x: abs(math.log(x / rough)))


def _bars(data: Data, period: float, span: float) -> tuple[float, Array, Array]:
    """Return the period, the bars' edges and their heights, in the last `span` of the record."""
    start = data.duration - span
    if isinstance(data, FailureCounts):
        ends, totals = edges_and_totals(data)
        own = float(np.median(np.diff(ends)))
        period = own * (step := max(round(period / own), 1))
        first = max(int(np.searchsorted(ends, start + 1e-9 * span)) - 1, 0)
        chosen = np.union1d(first, np.arange(len(data), first, -step))
        edges, totals = ends[chosen], totals[chosen]
    else:
        back = data.duration - period * np.arange(_how_many(span, period) + 1)
        edges = np.append(start, back[back > start + 1e-9 * period][::-1])
        totals = np.searchsorted(data.times, edges + 1e-9 * period)
        totals[0] = np.searchsorted(data.times, start - 1e-9 * period)
    lengths = np.diff(edges)
    # Months differ in length, and a team knows their counts as they are.
    is_as_counted = (abs(lengths / period - 1) < _ABOUT) | _are_partial(lengths, period)
    return period, edges, np.diff(totals) * np.where(is_as_counted, 1, period / lengths)


def _are_partial(lengths: Array, period: float) -> Array:
    is_outer = np.isin(np.arange(len(lengths)), [0, len(lengths) - 1])
    return is_outer & (lengths <= (1 - _ABOUT) * period)


@ieee
def _in_periods(model: Forecaster, edges: Array) -> CountDistribution:
    """The distribution of the failures in each period, whose edges count from now."""
    return count_distribution(model._weighted(), model._on_own_clock(edges), between=True)
