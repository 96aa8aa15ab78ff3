"""The comparison of estimators on one series: each one's row, the table and its verdict."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm import metrics
from srgm._base.validation import Features
from srgm._estimators import fit_clone, unwrap
from srgm._numerics.elementwise import ieee
from srgm._utils.parallel import run_tasks
from srgm._utils.text import plain
from srgm._utils.typing import Array
from srgm._utils.warnings import passing_warnings_to, suppress_warnings, warn_once_each
from srgm.exceptions import BoundaryWarning, NoGrowthWarning
from srgm.model_selection._prequential import prequential

if TYPE_CHECKING:
    import pandas as pd


class Row(TypedDict, total=False):
    """One estimator's cells on one series. Those that do not apply are absent."""

    log_likelihood: float
    difference: float
    difference_se: float
    u_distance: float
    y_distance: float
    braun: float
    relative_error: float
    aic: float
    n_faults: float
    no_growth_steps: int
    error: str
    # Of each step. It is not a column.
    log_density: Array


# An estimator, X, y and `start`.
Task = tuple[BaseEstimator, Features, ArrayLike | None, int]

_COLUMNS = [name for name in Row.__annotations__ if name != "log_density"]


@ieee
def series_table(names: Iterable[Hashable], rows: list[Row]) -> "pd.DataFrame":
    """Return the table of these estimators' rows, best first, with its verdict."""
    import pandas as pd

    scored = [row for row in rows if "log_likelihood" in row]
    best = max(scored, key=lambda row: row["log_likelihood"], default=Row())
    for row in scored:
        differences = row["log_density"] - best["log_density"]
        row["difference"] = differences.sum()
        if len(differences) > 1:
            row["difference_se"] = differences.std(ddof=1) * np.sqrt(len(differences))
    index = pd.Index(list(names), name="model", tupleize_cols=False)
    table = pd.DataFrame([[row.get(c, np.nan) for c in _COLUMNS] for row in rows], index, _COLUMNS)
    table = table.sort_values(["log_likelihood", "braun", "error"], ascending=[False, True, True])
    table.attrs["verdict"] = _verdict(table) + _failures(table)
    return table


def evaluate_all(tasks: Sequence[Task], n_jobs: int | None) -> list[Row]:
    """Return the row of each task, and raise each distinct warning of their fits once.

    A worker's own warnings would pass by the caller's filters, and come again for every series.
    """
    results = run_tasks(_with_warnings, tasks, n_jobs, "Models")
    warn_once_each(warning for _, raised in results for warning in raised)
    return [row for row, _ in results]


def _with_warnings(*task: *Task) -> tuple[Row, list[Warning]]:
    raised: list[Warning] = []
    with passing_warnings_to(raised.append):
        return _evaluate(*task), raised


def _evaluate(estimator: BaseEstimator, X: Features, y: ArrayLike | None, start: int) -> Row:
    """Return one estimator's row of the comparison, or only its error if it fails.

    If it predicts distributions, the row also holds each step's "log_density".
    """
    try:
        with suppress_warnings(NoGrowthWarning, BoundaryWarning):
            result = prequential(estimator, X, y, start, n_jobs=1)
            model = unwrap(estimator)[0]
            # Only a model with parameters has anything to add from a fit to all of the data.
            if hasattr(type(model), "aic_") or hasattr(model, "refit"):
                model = unwrap(fit_clone(estimator, X, y))[0]
    except Exception as error:
        return {"error": " ".join(f"{type(error).__name__}: {error}".split())}
    row: Row = {
        "braun": _if_defined(metrics.braun, result.observed, result.mean),
        "relative_error": _if_defined(metrics.relative_error, result.observed, result.mean),
        "error": "",
    }
    if np.isnan(result.log_density).any():
        return row
    return row | {
        "log_density": result.log_density,
        "log_likelihood": result.log_density.sum(),
        "u_distance": metrics.u_distance(result.u),
        "y_distance": _if_defined(metrics.y_distance, result.u),
        "aic": getattr(model, "aic_", np.nan),
        "n_faults": getattr(model, "n_faults_", np.nan),
        "no_growth_steps": int(result.no_growth.sum()),
    }


def _if_defined(metric: Callable[..., float], *columns: Array) -> float:
    """Return the metric of these columns, or NaN if it raises a ValueError."""
    try:
        return metric(*columns)
    except ValueError:
        return np.nan


def _verdict(table: "pd.DataFrame") -> str:
    """Return a sentence that names the best model and those within two standard errors of it."""
    ranked = table.dropna(subset="log_likelihood")
    if ranked.empty:
        return "No estimator gave a predictive distribution, so none is ranked by likelihood."
    best, *others = map(plain, ranked.index)
    behind = (-ranked["difference"] > 2 * ranked["difference_se"]).to_numpy()[1:]
    close = [name for name, clearly in zip(others, behind, strict=True) if not clearly]
    if close:
        return f"{best} predicted best, but is within two standard errors of {', '.join(close)}."
    return f"{best} predicted best" + (", by more than two standard errors." if others else ".")


def _failures(table: "pd.DataFrame") -> str:
    """Return a further sentence that names the estimators that failed, or "" if none did."""
    failed = ", ".join(map(plain, table.index[table["error"] != ""]))
    return f" {failed} failed; the column 'error' says why." if failed else ""
