"""Rank models by their one-step-ahead predictions."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm import metrics
from srgm._base.validation import Features
from srgm._estimators import Estimators, check_named, fit_clone, table_for, unwrap
from srgm._utils.checks import check_count
from srgm._utils.parallel import run_tasks
from srgm._utils.text import plain
from srgm._utils.warnings import suppress_warnings
from srgm.exceptions import BoundaryWarning, NoGrowthWarning
from srgm.model_selection._prequential import prequential
from srgm.model_selection._split import PrequentialSplit

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = [
    "log_likelihood",
    "difference",
    "difference_se",
    "u_distance",
    "y_distance",
    "braun",
    "relative_error",
    "aic",
    "n_faults",
    "no_growth_steps",
    "error",
]


def compare(
    estimators: Estimators,
    X: Features,
    y: ArrayLike | None = None,
    start: int = 10,
    *,
    n_jobs: int | None = None,
) -> "pd.DataFrame":
    """Rank estimators by how well they predicted each failure from those before it.

    Parameters
    ----------
    estimators : dict
        Names and estimators. A plain regressor takes part on the point metrics.
    X : array-like, FailureData or FailureCounts
    y : array-like, optional
    start : int, default=10
        The failures before the first prediction.
    n_jobs : int, optional
        Workers, each of which takes whole estimators.

    Returns
    -------
    pandas.DataFrame
        One row for each estimator, best first. A cell that does not apply is missing.
        ``attrs["verdict"]`` sums the table up in a sentence. The columns are:

        - `log_likelihood`: the sum of the log predictive densities. Higher is better.
        - `difference`, `difference_se`: that less the best one's, and its standard error.
        - `u_distance`, `y_distance`, `braun`, `relative_error`: see `srgm.metrics`.
        - `aic`, `n_faults`: from a fit to all of the data, quiet time included.
        - `no_growth_steps`: the steps whose fit showed no growth.
        - `error`: why the estimator failed, or "". The others still run.

    Examples
    --------
    >>> from srgm import GeneralizedJM, JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> from srgm.model_selection import compare
    >>> compare({"JM": JelinskiMoranda(), "GJM": GeneralizedJM()}, load_musa("sys1")).index[0]
    'GJM'
    """
    import pandas as pd

    estimators = check_named(estimators)
    PrequentialSplit(check_count("start", start, 2)).get_n_splits(table_for(None, X, y).y)
    tasks = [(estimator, X, y, start) for estimator in estimators.values()]
    rows = run_tasks(_evaluate, tasks, n_jobs, "Models")
    scored = [row for row in rows if "log_likelihood" in row]
    best = max(scored, key=lambda row: row["log_likelihood"], default={})
    for row in scored:
        differences = row["log_density"] - best["log_density"]
        row["difference"] = differences.sum()
        if len(differences) > 1:
            row["difference_se"] = differences.std(ddof=1) * np.sqrt(len(differences))
    names = pd.Index(list(estimators), name="model", tupleize_cols=False)
    table = pd.DataFrame([[row.get(c, np.nan) for c in _COLUMNS] for row in rows], names, _COLUMNS)
    table = table.sort_values(["log_likelihood", "braun", "error"], ascending=[False, True, True])
    table.attrs["verdict"] = _verdict(table)
    return table


def _evaluate(estimator: BaseEstimator, X: Features, y: Any, start: int) -> dict[str, Any]:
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
    row = {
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


def _if_defined(metric: Callable[..., float], *columns: Any) -> float:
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
