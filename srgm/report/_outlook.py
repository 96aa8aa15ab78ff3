"""The forecast of failures in a window, with the count in the last such window and a backtest."""

from typing import NamedTuple

import numpy as np

from srgm._base.forecaster import Forecaster
from srgm._distributions.counts import CountDistribution
from srgm._utils.warnings import suppress_warnings
from srgm.counts._covariates.plan import MOST_PERIODS
from srgm.data import FailureCounts
from srgm.data._calendar import calendar_of
from srgm.data._failure_counts import edges_and_totals
from srgm.data._failure_data import Data
from srgm.ensemble import LearnedForecaster
from srgm.ensemble._groups import learned_result
from srgm.model_selection._backtest import Row, forecast_rows
from srgm.report._calendar import horizon_end_date, in_days
from srgm.report._catalogue import MIN_BACKTEST_FAILURES, Facts
from srgm.report._settings import Settings

WINDOW_DAYS = (30, 90, 365)
# An outlook is far from the last window if they differ by this factor, and by more than chance.
_FAR_FACTOR = 1.5
# The long run is so many times the test so far. Its bound has this one-sided level whatever level
# was asked for, since that is the bound whose record on real releases is known.
_LONG_RUN_MULTIPLE, _LONG_RUN_LEVEL = 10, 0.95


class Outlook(NamedTuple):
    """The forecaster of the failures to come, with what it needs to say how good it is."""

    data: Data
    learned: LearnedForecaster
    # The covariate model under a plan, if any. It makes the forecast, as only it uses the plan.
    planned: Forecaster | None
    settings: Settings

    @property
    def model(self) -> Forecaster:
        return self.planned or self.learned

    @property
    def span(self) -> float:
        """The length of the record without any stray dates."""
        return min(learned_result(self.learned).span, self.data.duration)

    @property
    def scope(self) -> str | None:
        return None if self.planned else self.learned.scope_

    def windows(self) -> list[Facts]:
        """Return the forecasts for 30, 90 and 365 days, or an empty list.

        They need a record with dates, or a project in calendar time.
        """
        calendar = calendar_of(self.data)
        if calendar is None or (calendar.start is None and self.scope != "project"):
            return []
        with suppress_warnings():  # Each says if it is out of reach.
            return [self.window(days / calendar.days_per_unit) for days in WINDOW_DAYS]

    def window(self, horizon: float) -> Facts:
        """Return the forecast for a horizon, beside the failures in the last such window."""
        reach = learned_result(self.learned).reach
        if self.planned:
            reach = min(_LONG_RUN_MULTIPLE * self.span, MOST_PERIODS * self.planned.period_)
        return {
            "horizon": horizon,
            "days": in_days(self.data, horizon),
            "end": horizon_end_date(self.data, horizon),
            **summarise_counts(self.model.failures_distribution(horizon), self.settings.level)[0],
            "last_window": failures_in_last(self.data, horizon),
            "last_is_exact": not _splits_failures(self.data, horizon),
            "in_reach": horizon <= reach * (1 + 1e-9),
        }

    def backtest_rows(self, horizon: float) -> list[Row]:
        """Return the same outlook from earlier points of the record, as rows of a backtest."""
        # Earlier outlooks keep the scope, though the record was shorter then.
        model = self.planned or LearnedForecaster(scope=self.learned.scope_)
        level = self.settings.level
        rows = forecast_rows(model, self.data, None, [horizon], MIN_BACKTEST_FAILURES, level, 1.0)
        return [{"series": 0, "model": "Outlook", **row} for row in rows if not row["error"]]

    def with_backtest(self, window: Facts, earlier: list[Row]) -> Facts:
        """Return a window with the model, the scope, and how the `earlier` outlooks fared."""
        last = window["last_window"]
        return {
            "model": type(self.model).__name__,
            **{key: window[key] for key in ("horizon", "median", "mean", "low", "high")},
            "record": _summarise_backtest(earlier),
            "scope": self.scope,
            "scope_reason": self.scope and self._scope_reason(),
            "last_window": last,
            "far_from_last_window": last is not None and _are_far_apart(window["median"], last),
            **{key: window[key] for key in ("days", "end", "in_reach")},
        }

    def long_run(self) -> Facts | None:
        """Return the median and 95% bound for ten times as much testing; None if no release."""
        if self.scope != "release":
            return None
        with suppress_warnings():
            distribution = self.learned.failures_distribution(
                horizon := _LONG_RUN_MULTIPLE * self.span
            )
        median, bound = distribution.ppf([0.5, _LONG_RUN_LEVEL])
        return {"horizon": horizon, "median": median, "bound": bound}

    def _scope_reason(self) -> str:
        """Return why this scope applies: "given", "long", "short", "version" or "no_dates"."""
        training = learned_result(self.learned).training
        if self.settings.scope != "auto":
            return "given"
        if training is None or training.record.last_day is None:
            return "no_dates"
        if self.scope == "project":
            return "long"
        return "version" if self.data.version is not None else "short"


def shown_windows(lead: Facts, windows: list[Facts]) -> list[Facts]:
    """Return the windows that have figures on the screen: the first, and those within reach."""
    return [lead, *(window for window in windows if window["in_reach"])]


def summarise_counts(distribution: CountDistribution, level: float) -> list[Facts]:
    """Return the median, the mean and the central interval of each count in a distribution."""
    low, median, high = distribution.ppf(np.array([[(1 - level) / 2], [0.5], [(1 + level) / 2]]))
    columns = zip(median, np.atleast_1d(distribution.mean()), low, high, strict=True)
    keys = ("median", "mean", "low", "high")
    return [dict(zip(keys, map(float, row), strict=True)) for row in columns]


def _summarise_backtest(earlier: list[Row]) -> Facts:
    """Return the number of earlier outlooks, the misses on each side, and the median horizon."""
    if not earlier:
        return {"points": 0, "above": 0, "below": 0, "length": None}
    above, below, lengths = np.array(
        [[row[key] for row in earlier] for key in ("above", "below", "length")]
    )
    sides = {"above": int(above.sum()), "below": int(below.sum())}
    return {"points": len(earlier), **sides, "length": float(np.median(lengths))}


def failures_in_last(data: Data, length: float) -> float | None:
    """Return the failures in the last `length` of the record, or None if it is not that long.

    A period that lies only partly within counts in proportion.
    """
    if (start := data.duration - length) < -1e-9 * length:
        return None
    if isinstance(data, FailureCounts):
        edges, totals = edges_and_totals(data)
        return float(totals[-1] - np.interp(start, edges, totals))
    # A sum of gaps may round a failure at the very start into the window.
    return float(np.sum(data.times > start + 1e-12 * data.duration))


def _splits_failures(data: Data, length: float) -> bool:
    """Return whether the last `length` of the record begins inside a period that has failures."""
    if not isinstance(data, FailureCounts):
        return False
    start, slack = data.duration - length, 1e-9 * data.duration
    is_split = (data.X[:, 0] < start - slack) & (start + slack < data.period_ends)
    return bool(data.counts[is_split].any())


def _are_far_apart(median: float, last: float) -> bool:
    fewer, more = sorted([median, last])
    # The root of a Poisson count has a standard deviation of a half.
    return bool(more > _FAR_FACTOR * fewer and np.sqrt(more) - np.sqrt(fewer) > 1)
