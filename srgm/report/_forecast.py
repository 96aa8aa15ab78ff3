"""The next failure, the targets and the release decisions, and the model that answers them."""

from typing import NamedTuple

import numpy as np

from srgm._base.forecaster import Forecaster, result_of
from srgm._base.queries import next_failure
from srgm._numerics.elementwise import ieee
from srgm._process.passage import Target
from srgm._registry import ENSEMBLE, JM, LEARNED
from srgm._utils.options import option
from srgm._utils.warnings import AnswerWarning, suppress_warnings, warn
from srgm.counts._covariates.plan import MOST_PERIODS
from srgm.data import FailureCounts
from srgm.data._failure_data import Data
from srgm.ensemble import LearnedForecaster
from srgm.ensemble._groups import learned_result
from srgm.ensemble._outlook.target import quiet_time
from srgm.exceptions import DataWarning
from srgm.release import Demonstration, OptimalRelease, demonstration_test, optimal_release
from srgm.report._catalogue import COVARIATE_MODELS, Facts
from srgm.report._outlook import Outlook
from srgm.report._settings import Settings

# Two median times to the next failure disagree if they differ by more than this factor.
_DISAGREEMENT_FACTOR = 3.0


class Decisions(NamedTuple):
    facts: Facts
    release: OptimalRelease | None
    demonstration: Demonstration | None


def requested_model(data: Data, settings: Settings) -> str:
    """Return the name of the model that was asked for, or of the default for such data."""
    name = LEARNED if isinstance(data, FailureCounts) else ENSEMBLE
    name = settings.model or (COVARIATE_MODELS[0] if settings.plan else name)
    has_covariates = getattr(data, "covariates", None) is not None
    if (name in COVARIATE_MODELS or settings.plan) and not has_covariates:
        raise ValueError(
            f"{name} needs counts with {option('covariates')}: the columns that hold the effort."
        )
    if (name in COVARIATE_MODELS) != bool(settings.plan):
        raise ValueError(
            f"{name} needs {option('plan')}: the covariates in each period to come."
            if name in COVARIATE_MODELS
            else f"{name} takes no {option('plan')}. Use CovariateJM or CovariateNHPP."
        )
    if has_covariates and not settings.plan:
        warn(
            f"The forecasts ignore the covariates. To use them, pass {option('plan')} with their "
            "values.",
            DataWarning,
        )
    return name


def model_for_costs(ranking: list[Facts]) -> str:
    """Return the name of the best-ranked model with an end to its failures, and warn of its use.

    It answers the question of costs for a release in counts. Without a ranking it is
    Jelinski-Moranda.
    """
    names = [row["model"] for row in ranking if not row["error"]]
    name = next((name for name in names if name in (JM, "GoelOkumoto", "DelayedSShaped")), JM)
    warn(
        f"With {option('costs')}, the forecast and any target come from {name}. A cost is a mean, "
        f"and the mean of {LEARNED} is led by rare futures in which the failures never fade.",
        DataWarning,
    )
    return name


def _next_failure(model: Forecaster, survival: list[float]) -> list[float]:
    longest = MOST_PERIODS * model.period_ if hasattr(model, "with_plan") else np.inf
    return list(next_failure(model, survival, longest))


def disagreement_with_outlook(
    model: Forecaster, outlook: Outlook, shown: list[Facts]
) -> str | None:
    """Return "sooner" or "later" if a model's next failure disagrees with the outlook, or None.

    The outlook allows a median within a factor of its own, and on the right side of the end of each
    window that is `shown`: within it if the window's median has a failure, and else after it.
    """
    if model is outlook.model:
        return None
    (outlook_median,) = _next_failure(outlook.model, [0.5])
    earliest = min(outlook_median / _DISAGREEMENT_FACTOR, 10 * outlook.span)
    earliest = max([earliest, *(window["horizon"] for window in shown if not window["median"])])
    latest = min(
        [
            outlook_median * _DISAGREEMENT_FACTOR,
            *(window["horizon"] for window in shown if window["median"]),
        ]
    )
    with suppress_warnings():
        if model.reliability(earliest) < 0.5:
            return "sooner"
        return "later" if latest < np.inf and model.reliability(latest) > 0.5 else None


@ieee
def forecast(model: Forecaster, name: str, data: Data, settings: Settings) -> Facts:
    """Return the time to the next failure, the reliability in any mission, and any target's time.

    Warn if the target lies further off than the test is long.
    """
    tail, mission_time = (1 - settings.level) / 2, settings.mission_time
    low, median, high = _next_failure(model, [1 - tail, 0.5, tail])
    with suppress_warnings(AnswerWarning):  # The screen says these beside their answers.
        facts: Facts = {
            "model": name,
            "next_failure": {"median": median, "low": low, "high": high},
            "mission_time": mission_time,
            "reliability": None if mission_time is None else model.reliability(mission_time),
            "target_reliability": settings.target_reliability,
            "time_to_target": None,
            "assurance": settings.assurance,
        } | _target(model, settings)
    if facts["in_sight"] and facts["time_to_target"] > data.duration:
        warn(
            "The target lies further off than the test is long, so its time is a rough guess.",
            DataWarning,
        )
    return facts


def _target(model: Forecaster, settings: Settings) -> Facts:
    """Return the time to the reliability target, whether it is in sight, and what it assumes.

    For a `LearnedForecaster` the facts also hold the quiet time that would meet the target. Without
    a target every value is None.
    """
    facts: Facts = {"quiet_time_to_target": None, "assurance_covers": None, "in_sight": None}
    if (reliability := settings.target_reliability) is None:
        return facts
    if settings.assurance is not None:
        facts["assurance_covers"] = result_of(model).assurance_covers()
    time = facts["time_to_target"] = model.time_to_target(
        None, reliability, settings.mission_time, assurance=settings.assurance
    )
    facts["in_sight"] = time < np.inf
    if (
        time
        and isinstance(model, LearnedForecaster)
        and (training := learned_result(model).training)
    ):
        facts["in_sight"] = time <= learned_result(model).reach
        target = Target(-np.log(reliability), settings.mission_time)
        facts["quiet_time_to_target"] = quiet_time(training, target)
    return facts


def decisions(data: Data, model: Forecaster, settings: Settings) -> Decisions:
    """Return the release of least cost and the demonstration test, each if it was asked for."""
    facts: Facts = {"least_cost": None, "demonstration": None}
    release = demonstration = None
    if settings.costs is not None:
        in_test, in_field, time_cost = settings.costs
        with suppress_warnings(AnswerWarning):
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
    return Decisions(facts, release, demonstration)
