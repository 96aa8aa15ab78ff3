"""Work out what the command reports. The keys are those of its JSON."""

from argparse import Namespace
from typing import Any

import numpy as np

from srgm._base.layout import Data
from srgm._numerics.elementwise import ieee
from srgm._numerics.roots import positive_root
from srgm._warn import holding
from srgm.cli._catalogue import (
    ENSEMBLE,
    JM,
    LEARNED,
    MOST_ROWS,
    Report,
    fit_named,
    has_faults,
    make,
    ranked_names,
)
from srgm.cli._faults import FEWEST_FOR_A_RECORD, count_faults
from srgm.cli._trend import trend
from srgm.data import FailureCounts
from srgm.data._origins import ORIGINS, n_failures
from srgm.ensemble import LearnedForecaster
from srgm.exceptions import NoGrowthWarning
from srgm.model_selection import compare
from srgm.model_selection._backtest import forecast_rows

_FIRST_PREDICTION = 10
_FEWEST_STEPS = 5


def _latest(data: Data) -> tuple[Any, Any]:
    X = data.X if isinstance(data, FailureCounts) else data.X_elapsed
    return X[-MOST_ROWS:], data.y[-MOST_ROWS:]


def _ranking(data: Data, chosen: str | None, notes: list[str]) -> list[Report]:
    counts, (X, y) = isinstance(data, FailureCounts), _latest(data)
    fittable = np.cumsum(y) >= 3 if counts else np.cumsum(y) > 0
    start = max(_FIRST_PREDICTION, int(np.append(fittable, True).argmax()) + 1)
    if len(y) < start + _FEWEST_STEPS:
        notes.append(
            f"There are too few {'periods with failures' if counts else 'failures'} to rank "
            f"models: that takes {start + _FEWEST_STEPS} {'periods' if counts else 'failures'}. "
            "Treat every figure as rough."
        )
        return []
    if len(y) < len(data):
        notes.append(f"The ranking and the ensemble use the latest {MOST_ROWS:,} rows only.")
    names = [
        name for name in ranked_names(counts, chosen) if name != LEARNED or len(y) == len(data)
    ]
    table = compare({name: make(name, counts) for name in names}, X, y, start)
    columns = ["model", "log_likelihood", "difference", "difference_se", "u_distance", "error"]
    return table.reset_index()[columns].to_dict("records")


@ieee
def _forecast(model: Any, name: str, scale: float, arguments: Namespace) -> Report:
    tail, mission_time = (1 - arguments.level) / 2, arguments.mission_time
    survival = np.array([1 - tail, 0.5, tail])
    with holding():  # The search passes through times that nobody asked about.
        low, median, high = positive_root(
            lambda t: survival - model.reliability(np.minimum(t, 1e40 * scale)), np.full(3, scale)
        )
    forecast = {
        "model": name,
        "next_failure": {"median": median, "low": low, "high": high},
        "failure_rate": model.failure_rate(),
        "mttf": model.mttf(),
        "mission_time": mission_time,
        "reliability": None if mission_time is None else model.reliability(mission_time),
        "target_reliability": arguments.target_reliability,
        "time_to_target": None,
        "assurance": arguments.assurance,
    }
    if arguments.target_reliability is not None:
        forecast["time_to_target"] = model.time_to_target(
            None, arguments.target_reliability, mission_time, assurance=arguments.assurance
        )
    return forecast


def _outlook(data: Data, arguments: Namespace) -> tuple[Report, LearnedForecaster]:
    model, horizon = LearnedForecaster().fit(data), arguments.horizon or data.duration / 4
    ahead = model.failures_distribution(horizon)
    low, high = ahead.interval(arguments.level)
    # Its record here is judged as far ahead, in proportion, as the outlook looks.
    share = horizon / data.duration
    origins = [origin * 1.25 / (1 + max(share, 0.25)) for origin in ORIGINS]
    rows = forecast_rows(model, data, origins, [share], FEWEST_FOR_A_RECORD, arguments.level)
    record = {side: sum(row.get(side) == 1 for row in rows) for side in ("above", "below")}
    outlook = {
        "model": LEARNED,
        "horizon": horizon,
        "median": float(ahead.median()),
        "mean": float(ahead.mean()),
        "low": float(low),
        "high": float(high),
        "record": {"points": sum(not row["error"] for row in rows), **record},
    }
    return outlook, model


def analyse(data: Data, arguments: Namespace) -> tuple[Report, Any]:
    """Return the report, and the fitted model behind its forecast."""
    counts, notes = isinstance(data, FailureCounts), list[str]()
    with holding():
        # Refuse a wrong model, or data that no model can fit, before the long work.
        make(arguments.model or JM, counts)
        make("ConstantRate", counts).fit(data)
    outlook, learned = _outlook(data, arguments)
    ranking = _ranking(data, arguments.model, notes)
    faults, fault_model = count_faults(data, ranking, outlook, arguments)
    name = arguments.model or (LEARNED if counts else ENSEMBLE)
    with holding(NoGrowthWarning):
        fitted = {LEARNED: learned, faults["model"]: fault_model}
        forecaster = fitted.get(name) or fit_named(name, data, arguments.inference)
    if name not in (ENSEMBLE, LEARNED) and not has_faults(forecaster):
        notes.append(
            f"{name} has no finite number of faults, so the faults left come from "
            f"{faults['model']}."
        )
    forecast = _forecast(forecaster, name, data.duration / n_failures(data), arguments)
    if data.duration < (forecast["time_to_target"] or 0) < np.inf:
        notes.append(
            "The target lies further off than the test is long, so its time is a rough guess."
        )
    report = {
        "data": {
            "kind": "counts" if counts else "gaps",
            "n_failures": n_failures(data),
            "duration": data.duration,
            "quiet_time": getattr(data, "quiet_time", None),
            "unit": data.unit,
            "description": data.description,
        },
        "level": arguments.level,
        "trend": trend(data),
        "ranking": ranking,
        "forecast": forecast,
        "faults": faults,
        "notes": notes,
        "outlook": outlook,
    }
    return report, forecaster
