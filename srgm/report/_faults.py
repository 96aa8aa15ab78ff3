"""The faults left, and whether that count has earned any trust on these data."""

from contextlib import suppress
from typing import Any

import numpy as np

from srgm._base.forecaster import Forecaster
from srgm._base.layout import Data
from srgm._base.parametric import estimate_of
from srgm._short_names import ENSEMBLE, JM, LEARNED
from srgm._warn import holding
from srgm.data import FailureCounts
from srgm.data._origins import ORIGINS, n_failures, rolling_origins
from srgm.diagnostics import goodness_of_fit
from srgm.exceptions import NoGrowthWarning
from srgm.inference._mle import OPEN_ENDED
from srgm.inference._names import applicable
from srgm.model_selection._backtest import bound_record
from srgm.report._catalogue import (
    MOST_ROWS,
    RANKED_ROWS,
    SIGNIFICANCE,
    Facts,
    fit_named,
    has_faults,
    make,
    ranked_names,
    seeded,
)
from srgm.report._settings import Settings

_FIT_RESAMPLES = 199
_RECORD_RESAMPLES = 119
_RECORD_POINTS = 5
FEWEST_FOR_A_RECORD = 10


def _fault_model(data: Data, ranking: list[Facts], settings: Settings) -> tuple[str, str]:
    """Return the model for the faults left, and the strategy for its interval."""
    counts = isinstance(data, FailureCounts)
    names = [
        row["model"]
        for row in ranking
        if row["model"] in (JM, "GeneralizedJM") and not row["error"]
    ]
    if settings.model and has_faults(make(settings.model, counts)):
        names = [settings.model]
    for name in names or [JM]:
        with holding():
            problem = estimate_of(make(name, counts).fit(data), "the command").problem
        options = applicable(problem)
        if settings.inference in (None, *options):
            break
    preferred = ["exact"] * (not problem.rows.is_censored) + ["calibrated"] * (
        len(data) <= MOST_ROWS
    )
    return name, settings.inference or next((s for s in preferred if s in options), "wilks")


def count_faults(
    data: Data, ranking: list[Facts], outlook: Facts, settings: Settings
) -> tuple[Facts, Any]:
    name, inference = _fault_model(data, ranking, settings)
    with holding(NoGrowthWarning):
        model = fit_named(name, data, inference, settings.level)
    low, high = model.confidence_interval("remaining_faults", settings.level)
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
        "fits_badly": fit.pvalue <= SIGNIFICANCE,
        "low_is_limit": bool(
            low >= (OPEN_ENDED - 1) * n_failures(data) * (1 - 1e-9) and high == np.inf
        ),
        "record": _record(name, data, inference, settings.level),
        "contradicted": _contradicts(outlook, model, high),
    }
    return report, model


def _record(name: str, data: Data, inference: str, level: float) -> Facts:
    """How the upper end of the same interval fared at earlier points of this test."""
    # An earlier point lies in quiet time, which the exact interval cannot use.
    stand_in = "calibrated" if len(data) <= RANKED_ROWS else "wilks"
    strategy = seeded(
        stand_in if inference in ("exact", "calibrated") else inference,
        max(_RECORD_RESAMPLES, round(6 / (1 - level))),
    )
    model, bounds = make(name, isinstance(data, FailureCounts)).set_params(inference=strategy), []
    for origin in rolling_origins(data, ORIGINS[:_RECORD_POINTS], [1e-9], FEWEST_FOR_A_RECORD):
        with holding(), suppress(ValueError):  # The model may not fit so short a record.
            bounds.append(bound_record(model.fit(origin.past), origin.later, level))
    return {
        "points": len(bounds),
        "finite": sum(bound["faults_bound"] != np.inf for bound in bounds),
        "overtaken": sum(bound["overtaken"] == 1 for bound in bounds),
    }


def _contradicts(outlook: Facts, model: Forecaster, most_faults: float) -> bool:
    """Whether the outlook has more failures than there are faults, or excludes the model's own."""
    if outlook["median"] > most_faults:
        return True
    if outlook["model"] != LEARNED:  # It follows a plan, of which this model knows nothing.
        return False
    low, high = model.failures_interval(outlook["horizon"], 0.5)
    return bool(high < outlook["low"] or low > outlook["high"])


def side_by_side(data: Data, ranking: list[Facts], level: float) -> list[Facts]:
    """The faults left under each model, by maximum likelihood with Wilks' interval."""
    rows = []
    for name in [row["model"] for row in ranking] or ranked_names(data, None):
        if name in (ENSEMBLE, LEARNED):
            continue
        row: Facts = {"model": name, "remaining": None}
        try:
            with holding():
                if hasattr(model := fit_named(name, data, None), "remaining_faults_"):
                    row["remaining"] = model.remaining_faults_
                    row["low"], row["high"] = model.confidence_interval("remaining_faults", level)
        except ValueError:
            continue  # The ranking says why.
        rows.append(row)
    return rows
