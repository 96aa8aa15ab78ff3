"""Judge forecasts of the failures to come against what came."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm._base.forecaster import Forecaster
from srgm._base.parametric import ParametricModel, estimate_of
from srgm._estimators import (
    Estimators,
    check_named,
    fit_clone,
    last_step,
    unwrap_model,
    warn_of_layout,
)
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_count, check_probability
from srgm._utils.parallel import run_tasks
from srgm._utils.warnings import suppress_warnings, warn
from srgm.counts._covariates.model import CovariateModel
from srgm.data._failure_data import Data
from srgm.data._origins import Origin, named_series, rolling_origins
from srgm.ensemble import RecentFailures
from srgm.exceptions import DataWarning
from srgm.model_selection._horizons import Horizons, multiples, one_day, read_horizons

if TYPE_CHECKING:
    import pandas as pd

_QUANTILES = np.linspace(0.05, 0.95, 10)
_COLUMNS = [
    "series",
    "model",
    "origin",
    "seen",
    "horizon",
    "length",
    "observed",
    "mean",
    "median",
    "low",
    "high",
    "loss",
    "above",
    "below",
    "faults_bound",
    "later",
    "overtaken",
    "error",
    "extrapolation",
]

Row = dict[str, object]


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """Every forecast of a backtest. What does not apply is missing.

    Attributes
    ----------
    frame : pandas.DataFrame
        One row for each series, model, origin and horizon, with these further columns:

        - `origin`, `seen`: the test time at which the forecast was made, and the failures by then.
        - `horizon`: as it was asked for: a multiple of the time so far, or days.
        - `length`: that horizon in the unit of the data.
        - `observed`: the failures that came in it.
        - `mean`, `median`, `low`, `high`: the forecast and its central interval.
        - `loss`: twice the mean pinball loss of log(1 + count) at the quantiles 0.05, 0.15, ...
          0.95. Lower is better.
        - `above`, `below`: 1 where the outcome lay beyond that end of the interval, otherwise 0.
        - `faults_bound`: the upper end of the model's interval for the faults left.
        - `later`: all failures after the origin. At least that many faults were left.
        - `overtaken`: 1 where they exceeded the bound, otherwise 0.
        - `error`: why the estimator failed there, or "". The rest still runs.
        - `extrapolation`: why the forecast lay outside what the estimator learned from, or "".
    series : dict
        The data, by name.
    level : float
    """

    frame: "pd.DataFrame"
    series: dict[Hashable, Data]
    level: float

    def __repr__(self) -> str:
        return repr(self.summary())

    def to_frame(self) -> "pd.DataFrame":
        """Return a copy of `frame`."""
        return self.frame.copy()

    def summary(self, by: str | Sequence[str] = ()) -> "pd.DataFrame":
        """Return one row for each model, or for each model and value of the columns `by`.

        The columns are the number of `forecasts`, their mean `loss`, the shares `above` and
        `below` the interval, its `coverage`, the origins with a finite bound on the faults left
        (`bounds`), how many of those were `overtaken`, and the forecasts lost to `errors`.
        """
        frame = self.frame
        first = ~frame.duplicated(["series", "model", "origin"])
        counted = frame.assign(
            coverage=1 - frame["above"] - frame["below"],
            bounds=first & np.isfinite(frame["faults_bound"]),
            overtaken=first & (frame["overtaken"] == 1),
            errors=frame["error"] != "",
        )
        groups = counted.groupby(["model", *([by] if isinstance(by, str) else by)], sort=False)
        return groups.agg(
            forecasts=("loss", "count"),
            **{name: (name, "mean") for name in ("loss", "above", "below", "coverage")},
            **{name: (name, "sum") for name in ("bounds", "overtaken", "errors")},
        )


def backtest(
    estimators: BaseEstimator | Estimators,
    data: Data | Mapping[Hashable, Data],
    *,
    origins: ArrayLike | None = None,
    horizons: Horizons = (0.25, 1.0),
    level: float = 0.9,
    min_failures: int = 20,
    n_jobs: int | None = None,
) -> BacktestResult:
    """Fit to each series as it stood at earlier times, and compare the forecasts with what came.

    Parameters
    ----------
    estimators : estimator or dict
        srgm estimators, or pipelines that end in one. They are not changed.
    data : FailureData, FailureCounts or dict of them
    origins : array-like, optional
        Shares of each record's length, between 0 and 1. For counts they are shares of the periods,
        rounded down, and five periods are needed. By default they are 0.8 (2/3)^k for k from 0 to
        11. For horizons in days, up to 12 origins step back from the end by the longest horizon.
    horizons : array-like, default=(0.25, 1.0)
        Numbers are multiples of the time so far; for counts, of the periods so far, and at least
        one. For records in calendar time they may be durations, such as ``["30 days", "1 year"]``
        or `timedelta` objects; counts take the nearest whole number of periods. Horizons that
        reach past the end of a record are left out.
    level : float, default=0.9
        Of the central intervals. At 0.9 the bound on the faults left is a one-sided 95% one.
    min_failures : int, default=20
        An origin with fewer failures before it is left out.
    n_jobs : int, optional
        Workers, each of which takes one estimator on one series.

    Examples
    --------
    >>> from srgm import JelinskiMoranda, LearnedForecaster
    >>> from srgm.datasets import load_musa
    >>> from srgm.model_selection import backtest
    >>> models = {"learned": LearnedForecaster(), "JM": JelinskiMoranda()}
    >>> backtest(models, load_musa("sys1")).summary()["loss"].idxmin()
    'learned'
    """
    single = {type(last_step(estimators)).__name__: estimators}
    models = check_named(single if hasattr(estimators, "fit") else estimators)
    series, level = named_series(data), check_probability("level", level)
    shares = None if origins is None else multiples("origins", origins, 1)
    lengths, are_days = read_horizons(horizons)
    plan = shares, lengths, check_count("min_failures", min_failures, 2)
    units = {name: one_day(name, each) if are_days else None for name, each in series.items()}
    labels = [(name, model) for name in series for model in models]
    warn_of_layout((models[model], series[name], None) for name, model in labels)
    tasks = [(models[model], series[name], *plan, level, units[name]) for name, model in labels]
    rows = [
        {"series": name, "model": model, **row}
        for (name, model), found in zip(
            labels, run_tasks(forecast_rows, tasks, n_jobs, "Backtest"), strict=True
        )
        for row in found
    ]
    if not rows:
        raise ValueError(
            f"No origin has min_failures={min_failures} failures before it and a whole horizon "
            "after it. Lower min_failures, choose other origins or horizons, or test for longer. "
            'A number as a horizon is a multiple of the time so far; days are written "90 days".'
        )
    if all(row["error"] for row in rows):
        raise ValueError(f"Every forecast failed. The first error was: {rows[0]['error']}")
    if reasons := [row["extrapolation"] for row in rows if row["extrapolation"]]:
        warn(
            f"{len(reasons)} of the {len(rows)} forecasts are extrapolations; see that column of "
            f"the frame. The first: {reasons[0]}",
            DataWarning,
        )
    return as_result(rows, series, level)


def as_result(rows: list[Row], series: dict[Hashable, Data], level: float) -> BacktestResult:
    import pandas as pd

    return BacktestResult(pd.DataFrame(rows, columns=_COLUMNS), series, level)


@ieee
def forecast_rows(
    estimator: BaseEstimator,
    data: Data,
    shares: Sequence[float] | None,
    horizons: Sequence[float],
    min_failures: int,
    level: float,
    unit: float | None = None,
) -> list[Row]:
    """Return a row of the backtest for each origin and horizon, for one estimator and series.

    The origins and horizons are as for `rolling_origins`. Where the fit or the forecast raises a
    ValueError, the rows hold its message under "error".
    """
    rows: list[Row] = []
    is_planned = isinstance(last_step(estimator), CovariateModel)
    for origin in rolling_origins(data, shares, horizons, min_failures, unit):
        try:
            with suppress_warnings():
                later = data.X[len(origin.past) :] if is_planned else None
                model, later = unwrap_model(fit_clone(estimator, origin.past, None), later)
                if is_planned:  # It is told the effort that came.
                    model = model.with_plan(np.asarray(later)[:, 3:], np.asarray(later)[:, 1])
                judged = _judge(model, origin, level)
        except ValueError as error:
            judged = [{"error": " ".join(str(error).split()), "extrapolation": ""}] * len(
                origin.outcomes
            )
        known = {"origin": origin.past.duration, "seen": origin.seen, "later": origin.later}
        rows += [
            known | {"horizon": horizon, "length": length, "observed": observed} | row
            for (horizon, length, observed), row in zip(origin.outcomes, judged, strict=True)
        ]
    return rows


def _judge(model: Forecaster, origin: Origin, level: float) -> list[Row]:
    """Return a row for each horizon of an origin: the forecast, its loss and any miss."""
    _, lengths, observed = np.transpose(origin.outcomes)
    ahead = model.failures_distribution(lengths)
    levels = np.append(_QUANTILES, [(1 - level) / 2, 0.5, (1 + level) / 2])[:, None]
    *quantiles, low, median, high = ahead.ppf(levels)
    errors = np.log1p(observed) - np.log1p(quantiles)
    loss = 2 * np.mean(errors * np.where(errors < 0, levels[:-3] - 1, levels[:-3]), axis=0)
    columns = {"mean": ahead.mean(), "median": median, "low": low, "high": high, "loss": loss}
    columns |= {
        "above": np.where(observed > high, 1.0, 0.0),
        "below": np.where(observed < low, 1.0, 0.0),
    }
    columns["extrapolation"] = [model._extrapolation(length) for length in lengths]
    shared = {"error": ""} | bound_record(model, origin.later, level)
    return [{k: values[i] for k, values in columns.items()} | shared for i in range(len(lengths))]


def bound_record(model: Forecaster, later: int, level: float) -> Row:
    """Return the upper bound on the faults left, and whether the `later` failures exceeded it.

    The bound is the upper end of the central interval at `level`. The dict is empty if the model
    does not count faults.
    """
    model = model.estimator_ if isinstance(model, RecentFailures) else model
    if not (isinstance(model, ParametricModel) and hasattr(model, "remaining_faults_")):
        return {}
    estimate = estimate_of(model, "backtest")
    estimate.default_seed = 0
    bound = model.confidence_interval("remaining_faults", (1 + level) / 2, "upper")[1]
    found = later * estimate.problem.process.faults_per_fix
    return {"faults_bound": bound, "overtaken": float(found > bound + 1e-9)}
