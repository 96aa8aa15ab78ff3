"""Work out what the command reports. The keys are those of its JSON."""

from argparse import Namespace
from typing import Any

import numpy as np

from srgm._base.layout import Data
from srgm._base.parametric import ParametricModel, estimate_of, parametric_fitter
from srgm._numerics.elementwise import ieee
from srgm._numerics.roots import positive_root
from srgm._warn import holding
from srgm.cli._catalogue import ENSEMBLE, JM, make, ranked_names
from srgm.data import FailureCounts
from srgm.diagnostics import goodness_of_fit, laplace_test
from srgm.exceptions import NoGrowthWarning
from srgm.inference import Strategy
from srgm.inference._names import applicable, resolve
from srgm.model_selection import compare

Report = dict[str, Any]

_FIRST_PREDICTION = 10
_FEWEST_STEPS = 5
# Ranking refits at every step, so a long series is ranked and forecast on its latest rows.
_MOST_ROWS = 1000
_INTERVAL_RESAMPLES = 599
_FIT_RESAMPLES = 199
_SIGNIFICANCE = 0.05


def _seeded(name: str) -> Strategy:
    strategy = resolve(name)
    if hasattr(strategy, "random_state"):
        strategy.set_params(random_state=0, n_resamples=_INTERVAL_RESAMPLES)
    return strategy


def _has_faults(model: ParametricModel) -> bool:
    return parametric_fitter(model).process.has_faults


def _trend(data: Data) -> Report:
    statistic, pvalue = laplace_test(data)
    verdict = "none" if pvalue >= _SIGNIFICANCE else "growth" if statistic < 0 else "decay"
    return {"verdict": verdict, "laplace": statistic, "pvalue": pvalue}


def _latest(data: Data) -> tuple[Any, Any]:
    X = data.X if isinstance(data, FailureCounts) else data.X_elapsed
    return X[-_MOST_ROWS:], data.y[-_MOST_ROWS:]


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
        notes.append(f"The ranking and the ensemble use the latest {_MOST_ROWS:,} rows only.")
    table = compare(
        {name: make(name, counts) for name in ranked_names(counts, chosen)}, X, y, start
    )
    columns = ["model", "log_likelihood", "difference", "difference_se", "u_distance", "error"]
    return table.reset_index()[columns].to_dict("records")


def _fit(name: str, data: Data, inference: str | None) -> Any:
    model = make(name, isinstance(data, FailureCounts))
    if name != ENSEMBLE:
        return model.set_params(inference=_seeded(inference or "mle")).fit(data)
    if len(data) <= _MOST_ROWS or isinstance(data, FailureCounts):
        return model.fit(data)
    return model.fit(*(column[-_MOST_ROWS:] for column in data.censored()))


@ieee
def _forecast(model: Any, name: str, scale: float, arguments: Namespace) -> Report:
    tail, mission_time = (1 - arguments.level) / 2, arguments.mission_time
    survival = np.array([1 - tail, 0.5, tail])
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


def _fault_model(data: Data, ranking: list[Report], arguments: Namespace) -> tuple[str, str]:
    """Return the model for the faults left, and the strategy for its interval."""
    counts = isinstance(data, FailureCounts)
    names = [
        row["model"]
        for row in ranking
        if row["model"] in (JM, "GeneralizedJM") and not row["error"]
    ]
    if arguments.model not in (None, ENSEMBLE) and _has_faults(make(arguments.model, counts)):
        names = [arguments.model]
    for name in names or [JM]:
        with holding():
            problem = estimate_of(make(name, counts).fit(data), "the command").problem
        options = applicable(problem)
        if arguments.inference in (None, *options):
            break
    preferred = ["exact"] * (not problem.rows.is_censored) + ["calibrated"] * (
        len(data) <= _MOST_ROWS
    )
    return name, arguments.inference or next((s for s in preferred if s in options), "wilks")


def _faults(data: Data, ranking: list[Report], arguments: Namespace) -> tuple[Report, Any]:
    name, inference = _fault_model(data, ranking, arguments)
    with holding(NoGrowthWarning):
        model = _fit(name, data, inference)
    low, high = model.confidence_interval("remaining_faults", arguments.level)
    with holding():
        plain = make(name, isinstance(data, FailureCounts))
        fit = goodness_of_fit(plain, data, n_resamples=_FIT_RESAMPLES, random_state=0)
    report = {
        "model": name,
        "inference": inference,
        "method": model.inference_.method(estimate_of(model, "the command"), "remaining_faults"),
        "has_growth": model.has_growth_,
        "n_faults": model.n_faults_,
        "remaining": model.remaining_faults_,
        "low": low,
        "high": high,
        "fit_pvalue": fit.pvalue,
        "fits_badly": fit.pvalue <= _SIGNIFICANCE,
    }
    return report, model


def analyse(data: Data, arguments: Namespace) -> tuple[Report, Any]:
    """Return the report, and the fitted model behind its forecast."""
    counts, notes = isinstance(data, FailureCounts), list[str]()
    with holding():
        # Refuse a wrong model, or data that no model can fit, before the long work.
        make(arguments.model or JM, counts)
        make("ConstantRate", counts).fit(data)
    ranking = _ranking(data, arguments.model, notes)
    faults, fault_model = _faults(data, ranking, arguments)
    best = ranking[0]["model"] if ranking else JM
    name = arguments.model or (best if counts else ENSEMBLE)
    with holding(NoGrowthWarning):
        inference = arguments.inference if arguments.model else None
        forecaster = fault_model if name == faults["model"] else _fit(name, data, inference)
    if name != ENSEMBLE and not _has_faults(forecaster):
        notes.append(
            f"{name} has no finite number of faults, so the faults left come from "
            f"{faults['model']}."
        )
    n_failures = int(data.y.sum()) if isinstance(data, FailureCounts) else len(data)
    forecast = _forecast(forecaster, name, data.duration / n_failures, arguments)
    if data.duration < (forecast["time_to_target"] or 0) < np.inf:
        notes.append(
            "The target lies further off than the test is long, so its time is a rough guess."
        )
    report = {
        "data": {
            "kind": "counts" if counts else "gaps",
            "n_failures": n_failures,
            "duration": data.duration,
            "quiet_time": getattr(data, "quiet_time", None),
            "unit": data.unit,
            "description": data.description,
        },
        "level": arguments.level,
        "trend": _trend(data),
        "ranking": ranking,
        "forecast": forecast,
        "faults": faults,
        "notes": notes,
    }
    return report, forecaster
