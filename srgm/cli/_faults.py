"""The faults left, and whether that count has earned any trust on these data."""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import numpy as np

from srgm._base.forecaster import Forecaster
from srgm._base.layout import Data
from srgm._base.parametric import estimate_of
from srgm._warn import holding
from srgm.cli._catalogue import (
    JM,
    MOST_ROWS,
    SIGNIFICANCE,
    Report,
    fit_named,
    has_faults,
    make,
    seeded,
)
from srgm.data import FailureCounts
from srgm.data._origins import ORIGINS, n_failures, rolling_origins
from srgm.diagnostics import goodness_of_fit
from srgm.exceptions import NoGrowthWarning
from srgm.inference._mle import OPEN_ENDED
from srgm.inference._names import applicable
from srgm.model_selection._backtest import bound_record

_FIT_RESAMPLES = 199
_RECORD_RESAMPLES = 119
_RECORD_POINTS = 5
FEWEST_FOR_A_RECORD = 10


def _fault_model(data: Data, ranking: list[Report], arguments: Namespace) -> tuple[str, str]:
    """Return the model for the faults left, and the strategy for its interval."""
    counts = isinstance(data, FailureCounts)
    names = [
        row["model"]
        for row in ranking
        if row["model"] in (JM, "GeneralizedJM") and not row["error"]
    ]
    if arguments.model and has_faults(make(arguments.model, counts)):
        names = [arguments.model]
    for name in names or [JM]:
        with holding():
            problem = estimate_of(make(name, counts).fit(data), "the command").problem
        options = applicable(problem)
        if arguments.inference in (None, *options):
            break
    preferred = ["exact"] * (not problem.rows.is_censored) + ["calibrated"] * (
        len(data) <= MOST_ROWS
    )
    return name, arguments.inference or next((s for s in preferred if s in options), "wilks")


def count_faults(
    data: Data, ranking: list[Report], outlook: Report, arguments: Namespace
) -> tuple[Report, Any]:
    name, inference = _fault_model(data, ranking, arguments)
    with holding(NoGrowthWarning):
        model = fit_named(name, data, inference)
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
        "fits_badly": fit.pvalue <= SIGNIFICANCE,
        "low_is_limit": bool(
            low >= (OPEN_ENDED - 1) * n_failures(data) * (1 - 1e-9) and high == np.inf
        ),
        "record": _record(name, data, inference, arguments.level),
        "contradicted": _contradicts(outlook, model, high),
    }
    return report, model


def _record(name: str, data: Data, inference: str, level: float) -> Report:
    """How the upper end of the same interval fared at earlier points of this test."""
    # An earlier point lies in quiet time, which the exact interval cannot use.
    stand_in = "calibrated" if len(data) <= MOST_ROWS else "wilks"
    strategy = seeded(
        stand_in if inference == "exact" else inference,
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


def _contradicts(outlook: Report, model: Forecaster, most_faults: float) -> bool:
    """Whether the outlook has more failures than there are faults, or excludes the model's own."""
    low, high = model.failures_interval(outlook["horizon"], 0.5)
    return bool(outlook["median"] > most_faults or high < outlook["low"] or low > outlook["high"])
