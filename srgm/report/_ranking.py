"""Rank models by their one-step-ahead predictions, and give each one's count of the faults."""

import numpy as np

from srgm._registry import ENSEMBLE, LEARNED
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureCounts
from srgm.data._failure_data import Data
from srgm.ensemble import LearnedForecaster
from srgm.model_selection import compare
from srgm.report._catalogue import RANKED_ROWS, Facts, fit_named, make_estimator, ranked_names
from srgm.report._parts import global_state_lock

_FIRST_PREDICTION = 10
_FEWEST_STEPS = 5
_NEED_WHOLE_RECORD = (LEARNED, "CovariateNHPP")


def _first_step(data: Data) -> int:
    y = data.y[-RANKED_ROWS:]
    fittable = np.cumsum(y) >= 3 if isinstance(data, FailureCounts) else np.cumsum(y) > 0
    return max(_FIRST_PREDICTION, int(np.append(fittable, True).argmax()) + 1)


def _rows_needed(data: Data) -> int:
    return _first_step(data) + _FEWEST_STEPS


def length_warnings(data: Data) -> list[str]:
    """Return a warning if the record is too short to rank models, or too long to use whole."""
    counts = isinstance(data, FailureCounts)
    if not can_rank(data):
        return [
            f"There are too few {'periods with failures' if counts else 'failures'} to rank "
            f"models: that takes {_rows_needed(data)} {'periods' if counts else 'failures'}. "
            "Treat every figure as rough."
        ]
    if len(data) > RANKED_ROWS:
        return [f"The ranking uses the latest {RANKED_ROWS:,} rows only."]
    return []


def can_rank(data: Data) -> bool:
    return min(len(data), RANKED_ROWS) >= _rows_needed(data)


def rank(data: Data, names: list[str], scope: str) -> list[Facts]:
    """Return a row for each of these models, best first; none if the record is too short."""
    if not can_rank(data):
        return []
    counts = isinstance(data, FailureCounts)
    X: object = (data.X if isinstance(data, FailureCounts) else data.X_elapsed)[-RANKED_ROWS:]
    y: object = data.y[-RANKED_ROWS:]
    if len(data) > RANKED_ROWS:
        names = [name for name in names if name not in _NEED_WHOLE_RECORD]
    models = {name: make_estimator(name, counts) for name in names}
    if LEARNED in models:  # As in the outlook: of the same scope, and with the dates.
        models[LEARNED], X, y = LearnedForecaster(scope=scope), data, None
    columns = ["model", "log_likelihood", "difference", "difference_se", "u_distance", "error"]
    # Each refit would repeat the warnings of a fit to the whole record.
    with global_state_lock, suppress_warnings():
        table = compare(models, X, y, _first_step(data), n_jobs=1)  # type: ignore[arg-type]
        return table.reset_index()[columns].to_dict("records")


def faults_by_model(data: Data, ranking: list[Facts], level: float) -> list[Facts]:
    """Return the faults left under each model, by maximum likelihood with Wilks' interval."""
    rows = []
    for name in [row["model"] for row in ranking] or ranked_names(data, None):
        if name in (ENSEMBLE, LEARNED):
            continue
        row: Facts = {"model": name, "remaining": None}
        try:
            with suppress_warnings():
                if hasattr(model := fit_named(name, data, None), "remaining_faults_"):
                    row["remaining"] = model.remaining_faults_
                    row["low"], row["high"] = model.confidence_interval("remaining_faults", level)
        except ValueError:
            continue  # The ranking says why.
        rows.append(row)
    return rows
