"""The failures to come, beside the last such stretch and the record of earlier outlooks."""

from typing import NamedTuple, cast

import numpy as np

from srgm._base.forecaster import Forecaster, fit_of
from srgm._base.layout import Data
from srgm.data import FailureCounts
from srgm.ensemble import LearnedForecaster
from srgm.ensemble._outlook.fit import LearnedFit
from srgm.model_selection import BacktestResult
from srgm.model_selection._backtest import as_result, forecast_rows
from srgm.report._catalogue import Facts
from srgm.report._faults import FEWEST_FOR_A_RECORD
from srgm.report._settings import Settings

# An outlook is far from the last window if they differ by this factor, and by more than chance.
_FAR = 1.5


class Outlook(NamedTuple):
    facts: Facts
    model: Forecaster
    # The same outlook from earlier points, if the record is long enough.
    earlier: BacktestResult | None


def learned_fit(model: Forecaster) -> LearnedFit:
    return cast(LearnedFit, fit_of(model))


def outlook(
    data: Data, learned: LearnedForecaster, planned: Forecaster | None, settings: Settings
) -> Outlook:
    """It comes from the `planned` model if there is one, as no other knows the effort to come."""
    model = planned or learned
    horizon = settings.horizon or min(learned_fit(learned).span, data.duration) / 4
    ahead = model.failures_distribution(horizon)
    median, (low, high) = float(ahead.median()), ahead.interval(settings.level)
    # Earlier outlooks keep the scope, though the record was shorter then.
    earlier = _earlier(planned or LearnedForecaster(scope=learned.scope_), data, horizon, settings)
    last = _in_last(data, horizon)
    facts = {
        "model": type(model).__name__,
        "horizon": horizon,
        "median": median,
        "mean": float(ahead.mean()),
        "low": float(low),
        "high": float(high),
        "record": _record(earlier),
        "scope": None if planned else learned.scope_,
        "scope_reason": None if planned else _reason(data, learned, settings),
        "last_window": last,
        "far_from_last_window": last is not None and _are_far_apart(median, last),
    }
    return Outlook(facts, model, earlier)


def _earlier(
    model: Forecaster, data: Data, horizon: float, settings: Settings
) -> BacktestResult | None:
    rows = forecast_rows(model, data, None, [horizon], FEWEST_FOR_A_RECORD, settings.level, 1.0)
    named = [{"series": 0, "model": "Outlook", **row} for row in rows if not row["error"]]
    return as_result(named, {0: data}, settings.level) if named else None


def _record(earlier: BacktestResult | None) -> Facts:
    if earlier is None:
        return {"points": 0, "above": 0, "below": 0, "length": None}
    frame = earlier.frame
    sides = {side: int(frame[side].sum()) for side in ("above", "below")}
    return {"points": len(frame), **sides, "length": float(frame["length"].median())}


def _reason(data: Data, learned: LearnedForecaster, settings: Settings) -> str:
    """Why the scope is what it is: "given", "long", "short", "version" or "no_dates"."""
    training = learned_fit(learned).training
    if settings.scope != "auto":
        return "given"
    if training is None or training.record.last_day is None:
        return "no_dates"
    if learned.scope_ == "project":
        return "long"
    return "version" if data.version is not None else "short"


def _in_last(data: Data, length: float) -> float | None:
    """The failures in that much time before the end; of a period that it splits, their share."""
    if (start := data.duration - length) < -1e-9 * length:
        return None
    if isinstance(data, FailureCounts):
        edges, totals = np.append(0, data.period_ends), np.append(0, np.cumsum(data.counts))
        return float(totals[-1] - np.interp(start, edges, totals))
    return float(np.sum(data.times > start))


def _are_far_apart(median: float, last: float) -> bool:
    fewer, more = sorted([median, last])
    # The root of a Poisson count has a standard deviation of a half.
    return bool(more > _FAR * fewer and np.sqrt(more) - np.sqrt(fewer) > 1)
