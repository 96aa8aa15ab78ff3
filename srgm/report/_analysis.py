"""Work out what a report says. The keys are those of the command's JSON."""

from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np

from srgm._base.forecaster import Forecaster, fit_of
from srgm._base.layout import Data
from srgm._numerics.elementwise import ieee
from srgm._numerics.roots import positive_root
from srgm._options import option
from srgm._process.passage import Target
from srgm._short_names import ENSEMBLE, JM, LEARNED, WITH_COVARIATES
from srgm._warn import AnswerWarning, holding
from srgm.counts._covariates.plan import MOST_PERIODS
from srgm.data import FailureCounts
from srgm.data._origins import n_failures
from srgm.ensemble import LearnedForecaster
from srgm.ensemble._outlook.target import quiet_time
from srgm.ensemble._weights import sharing_passes
from srgm.exceptions import NoGrowthWarning
from srgm.model_selection import BacktestResult, compare
from srgm.release import Demonstration, OptimalRelease, demonstration_test, optimal_release
from srgm.report._catalogue import (
    RANKED_ROWS,
    Facts,
    fit_named,
    has_faults,
    make,
    ranked_names,
)
from srgm.report._faults import count_faults
from srgm.report._outlook import learned_fit, outlook
from srgm.report._settings import Settings
from srgm.report._trend import trend

_FIRST_PREDICTION = 10
_FEWEST_STEPS = 5
_NEED_THE_START = (LEARNED, "CovariateNHPP")


def _latest(data: Data) -> tuple[Any, Any]:
    X = data.X if isinstance(data, FailureCounts) else data.X_elapsed
    return X[-RANKED_ROWS:], data.y[-RANKED_ROWS:]


def _ranking(data: Data, chosen: str | None, scope: str, notes: list[str]) -> list[Facts]:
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
        notes.append(f"The ranking uses the latest {RANKED_ROWS:,} rows only.")
    names = [
        name
        for name in ranked_names(data, chosen)
        if name not in _NEED_THE_START or len(y) == len(data)
    ]
    models = {name: make(name, counts) for name in names}
    if LEARNED in models:  # As in the outlook: of the same scope, and with the dates.
        models[LEARNED], X, y = LearnedForecaster(scope=scope), data, None
    table = compare(models, X, y, start)
    columns = ["model", "log_likelihood", "difference", "difference_se", "u_distance", "error"]
    return table.reset_index()[columns].to_dict("records")


@ieee
def _forecast(model: Any, name: str, scale: float, settings: Settings) -> Facts:
    tail, mission_time = (1 - settings.level) / 2, settings.mission_time
    reach = MOST_PERIODS * model.period_ if name in WITH_COVARIATES else 1e40 * scale
    survival = np.array([1 - tail, 0.5, tail])
    with holding():  # The search passes through times that nobody asked about.
        low, median, high = positive_root(
            lambda t: survival - model.reliability(np.minimum(t, reach)), np.full(3, scale)
        )
    forecast = {
        "model": name,
        "next_failure": {"median": median, "low": low, "high": high},
        "failure_rate": model.failure_rate(),
        "mttf": model.mttf(),
        "mission_time": mission_time,
        "reliability": None if mission_time is None else model.reliability(mission_time),
        "target_reliability": settings.target_reliability,
        "time_to_target": None,
        "assurance": settings.assurance,
    }
    return forecast | _target(model, settings)


def _target(model: Forecaster, settings: Settings) -> Facts:
    facts: Facts = {"quiet_time_to_target": None, "assurance_covers": None, "in_sight": None}
    if (reliability := settings.target_reliability) is None:
        return facts
    if settings.assurance is not None:
        facts["assurance_covers"] = fit_of(model).assurance_covers
    time = facts["time_to_target"] = model.time_to_target(
        None, reliability, settings.mission_time, assurance=settings.assurance
    )
    facts["in_sight"] = time < np.inf
    if time and isinstance(model, LearnedForecaster) and (training := learned_fit(model).training):
        facts["in_sight"] = time <= learned_fit(model).reach
        target = Target(-np.log(reliability), settings.mission_time)
        facts["quiet_time_to_target"] = quiet_time(training, target)
    return facts


class Findings(NamedTuple):
    facts: Facts
    # The fitted models behind the outlook and the forecast.
    outlook: Forecaster
    forecaster: Forecaster
    release: OptimalRelease | None
    demonstration: Demonstration | None
    earlier: BacktestResult | None = None


def _forecast_name(data: Data, settings: Settings, notes: list[str]) -> str:
    counts = isinstance(data, FailureCounts)
    has_covariates = getattr(data, "covariates", None) is not None
    name = settings.model or (
        WITH_COVARIATES[0] if settings.plan else LEARNED if counts else ENSEMBLE
    )
    if (name in WITH_COVARIATES or settings.plan) and not has_covariates:
        raise ValueError(
            f"{name} needs counts with {option('covariates')}: the columns that hold the effort."
        )
    if (name in WITH_COVARIATES) != bool(settings.plan):
        raise ValueError(
            f"{name} needs {option('plan')}: the covariates in each period to come."
            if name in WITH_COVARIATES
            else f"{name} takes no {option('plan')}. Use CovariateJM or CovariateNHPP."
        )
    if has_covariates and not settings.plan:
        notes.append(
            f"The forecasts ignore the covariates. To use them, pass {option('plan')} with their "
            "values."
        )
    return name


def _parameters(name: str, model: Forecaster) -> Facts:
    return {"model": name, "values": dict(model.params_), "aic": model.aic_}


def _decisions(
    data: Data, model: Forecaster, settings: Settings
) -> tuple[Facts, OptimalRelease | None, Demonstration | None]:
    facts: Facts = {"least_cost": None, "demonstration": None}
    release = demonstration = None
    if settings.costs is not None:
        in_test, in_field, time_cost = settings.costs
        release = optimal_release(
            model,
            in_test,
            in_field,
            time_cost,
            settings.life or np.inf,
            reliability=settings.target_reliability,
            mission_time=settings.target_reliability and settings.mission_time,
            assurance=settings.assurance,
        )
        low, high = release.near_optimal
        facts["least_cost"] = {"time": release.time, "cost": release.cost, "low": low, "high": high}
        facts["least_cost"]["never_pays"] = release.never_pays
    if settings.target_rate is not None:
        demonstration = demonstration_test(data, settings.target_rate)
        keys = ("target_rate", "decision", "decided_at", "standing", "further_time")
        facts["demonstration"] = {key: getattr(demonstration, key) for key in keys}
    return facts, release, demonstration


def _for_costs(ranking: list[Facts], scope: str, notes: list[str]) -> str:
    """For a release in counts, the best-ranked model with an end to its failures."""
    if scope == "project":
        return LEARNED
    names = [row["model"] for row in ranking if not row["error"]]
    name = next((name for name in names if name in (JM, "GoelOkumoto", "DelayedSShaped")), JM)
    notes.append(
        f"With {option('costs')}, the forecast and any target come from {name}. A cost is a mean, "
        f"and the mean of {LEARNED} is led by rare futures in which the failures never fade."
    )
    return name


def _cautions(learned: LearnedForecaster, planned: Forecaster | None, horizon: float) -> list[str]:
    """What the outlook doubts in its input. These come before everything else."""
    if planned:
        return list(filter(None, [fit_of(planned).extrapolation(horizon)]))
    return learned_fit(learned).doubts()


def find(data: Data, settings: Settings) -> Findings:
    counts, notes = isinstance(data, FailureCounts), list[str]()
    name = _forecast_name(data, settings, notes)
    with holding():
        # Refuse a wrong model, or data that no model can fit, before the long work.
        make(name, counts)
        make("ConstantRate", counts).fit(data)
    # Under a plan it only sets the default horizon, so its doubts would be about nothing shown.
    with holding() if settings.plan else nullcontext():
        learned = LearnedForecaster(scope=settings.scope).fit(data)
    planned = fit_named(name, data, None).with_plan(settings.plan) if settings.plan else None
    ahead = outlook(data, learned, planned, settings)
    with sharing_passes():
        ranking = _ranking(data, settings.model, learned.scope_, notes)
        if settings.costs is not None and counts and not (settings.model or planned):
            # Only Jelinski-Moranda is sure to take the strategy that was named for the faults.
            name = _for_costs([] if settings.inference else ranking, learned.scope_, notes)
        faults, fault_model = count_faults(data, ranking, ahead.facts, settings)
        with holding(NoGrowthWarning):
            fitted = {LEARNED: learned, faults["model"]: fault_model}
            forecaster = planned or fitted.get(name) or fit_named(name, data, settings.inference)
    if name not in (ENSEMBLE, LEARNED, *WITH_COVARIATES) and not has_faults(forecaster):
        notes.append(
            f"{name} has no finite number of faults, so the faults left come from "
            f"{faults['model']}."
        )
    chosen = (
        (name, forecaster) if hasattr(forecaster, "params_") else (faults["model"], fault_model)
    )
    with holding(AnswerWarning):  # The screen says these beside their answers.
        decisions, release, demonstration = _decisions(data, forecaster, settings)
        forecast = _forecast(forecaster, name, data.duration / n_failures(data), settings)
    if forecast["in_sight"] and forecast["time_to_target"] > data.duration:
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
        "level": settings.level,
        "trend": trend(data),
        "ranking": ranking,
        "forecast": forecast,
        "faults": faults,
        "notes": notes,
        "outlook": ahead.facts,
        "cautions": _cautions(learned, planned, ahead.facts["horizon"]),
        "parameters": _parameters(*chosen),
        "release": decisions,
    }
    return Findings(report, ahead.model, forecaster, release, demonstration, ahead.earlier)
