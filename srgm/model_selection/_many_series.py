"""The comparison of estimators on several series: which series count, and the table of means."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from sklearn.base import BaseEstimator

from srgm._estimators import table_for
from srgm._numerics.elementwise import ieee
from srgm._utils.text import plain, quoted
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data import FailureCounts
from srgm.data._failure_data import Data
from srgm.exceptions import DataWarning
from srgm.model_selection._one_series import Row, evaluate_all, series_table
from srgm.model_selection._series_tables import SeriesTables
from srgm.model_selection._standings import standings
from srgm.model_selection._verdict import verdict

if TYPE_CHECKING:
    import pandas as pd

_NAMES_IN_A_WARNING = 5

# By the name of the series, a row for each estimator.
Results = dict[Hashable, list[Row]]


def compare_on_many(
    estimators: dict[Hashable, BaseEstimator],
    series: dict[Hashable, Data],
    start: int,
    n_jobs: int | None,
) -> "pd.DataFrame":
    """Return the table that `compare` describes for a dict of series."""
    predicted = {name: _failures_predicted(data, start) for name, data in series.items()}
    usable = {name: data for name, data in series.items() if predicted[name]}
    if not usable:
        raise ValueError(
            f"start={start} leaves no failure to predict in any series. Lower start, or test for "
            "longer."
        )
    _check_kinds(estimators, usable)
    tasks = [
        (model, data, None, start) for data in usable.values() for model in estimators.values()
    ]
    rows = iter(evaluate_all(tasks, n_jobs))
    results = {name: [next(rows) for _ in estimators] for name in usable}

    too_short = f"start={start} leaves no failure to predict."
    left_out = {name: too_short for name in series if name not in usable} | _unpredicted(results)
    if len(left_out) == len(series):
        name = next(iter(usable))
        raise ValueError(f"No series could be predicted. On {quoted(name)}: {left_out[name]}")
    results = {name: found for name, found in results.items() if name not in left_out}

    table = _table(list(estimators), results, [predicted[name] for name in results], left_out)
    _warn_of_omissions(table, left_out, len(series))
    return table


def _failures_predicted(data: Data, start: int) -> int:
    """Return the number of failures after the first `start` gaps or periods."""
    return (
        int(data.counts[start:].sum()) if isinstance(data, FailureCounts) else len(data.y[start:])
    )


def _check_kinds(estimators: dict[Hashable, BaseEstimator], series: dict[Hashable, Data]) -> None:
    """Raise if the series mix gaps and counts, unless every estimator takes both."""
    kinds = {isinstance(data, FailureCounts): name for name, data in series.items()}
    if len(kinds) == 1:
        return
    for model, estimator in estimators.items():
        try:
            for name in kinds.values():
                table_for(estimator, series[name], None)
        except ValueError:
            raise ValueError(
                f"The series mix gaps ({quoted(kinds[False])}) and counts ({quoted(kinds[True])}), "
                f"and {quoted(model)} takes only one kind. Compare on each kind separately, or "
                "turn the gaps into counts with data.to_counts(period)."
            ) from None


def _error(row: Row) -> str:
    """Return why the estimator failed on this series, or ""."""
    if np.isfinite(total := row.get("log_likelihood", 0.0)):
        return row["error"]
    return f"Its log likelihood is {total}, so some prediction was degenerate."


def _unpredicted(results: Results) -> dict[Hashable, str]:
    """Return the series that tell no estimator from another, each with an error that it gave.

    Where any estimator has a likelihood, the success of a plain regressor does not keep a series.
    """
    by_estimator = list(zip(*results.values(), strict=True))
    ranked = [i for i, rows in enumerate(by_estimator) if any("log_likelihood" in r for r in rows)]
    judged = ranked or range(len(by_estimator))
    errors = {name: [_error(rows[i]) for i in judged] for name, rows in results.items()}
    return {name: plain(found[0]) for name, found in errors.items() if all(found)}


@ieee
def _table(
    names: list[Hashable], results: Results, predicted: list[int], left_out: dict[Hashable, str]
) -> "pd.DataFrame":
    """Return a row for each estimator, best first. `predicted` has each series' failures."""
    import pandas as pd

    by_estimator = list(zip(*results.values(), strict=True))
    errors = [
        [
            f"On {quoted(on)}: {plain(e)}"
            for on, e in zip(results, map(_error, rows), strict=True)
            if e
        ]
        for rows in by_estimator
    ]
    n_errors = np.array([len(found) for found in errors])
    scores = _cells(by_estimator, "log_likelihood") / predicted
    braun = _mean_where_defined(_cells(by_estimator, "braun"))
    # The names have the last word, so that the order of the dict has none.
    tie_breakers = [n_errors, np.where(np.isfinite(scores).any(axis=1), 0, braun)]
    tie_breakers.append(np.array([plain(name) for name in names]))
    result = standings(np.where(np.isfinite(scores), scores, np.nan), tie_breakers)
    columns = {
        "difference": result.difference,
        "difference_se": result.difference_se,
        "p_value": result.p_value,
        "separated": result.separated,
        "mean_rank": result.ranks.mean(axis=1),
        "wins": pd.array(result.wins, dtype="Int64"),
        "braun": braun,
        "relative_error": _mean_where_defined(_cells(by_estimator, "relative_error")),
        "errors": n_errors,
        "error": [found[0] if found else "" for found in errors],
    }
    # Left to infer a type, pandas would turn the name None into NaN, and 1 beside 1.5 into 1.0.
    dtype = None if all(isinstance(name, str) for name in names) else object
    index = pd.Index(names, dtype=dtype, name="model", tupleize_cols=False)
    table = pd.DataFrame(columns, index).take(result.order)
    tables = {name: series_table(names, rows) for name, rows in results.items()}
    table.attrs = {
        "verdict": verdict(names, result, n_errors, len(left_out)),
        "tables": SeriesTables(tables, dict(zip(names, result.ranks, strict=True))),
        "left_out": left_out,
    }
    return table


def _cells(by_estimator: Sequence[Sequence[Row]], column: str) -> Array:
    """Return one column of the rows, of shape (n_estimators, n_series), with NaN where absent."""
    return np.array([[row.get(column, np.nan) for row in rows] for rows in by_estimator], float)


def _mean_where_defined(cells: Array) -> Array:
    """Return each estimator's mean, over the same series for all: those where any has a value."""
    defined = cells[:, ~np.isnan(cells).all(axis=0)]
    return defined.sum(axis=1) / defined.shape[1]


def _warn_of_omissions(table: "pd.DataFrame", left_out: dict[Hashable, str], n_series: int) -> None:
    """Warn of series that count for nobody, and of failures that move the ranks."""
    if left_out:
        name, reason = next(iter(left_out.items()))
        warn(
            f"{len(left_out)} of the {n_series} series are left out for every estimator: "
            f"{_some(list(left_out))}. On {quoted(name)}: {reason} The table's "
            'attrs["left_out"] has each reason.',
            DataWarning,
        )
    if len(failed := table[(table["errors"] > 0) & table["mean_rank"].notna()]):
        warn(
            f"{_some(list(failed.index))} failed on some series, which means the last place there "
            "and no mean score. The column error says where and why. For a mean score, leave "
            "those series out or raise start.",
            DataWarning,
        )


def _some(names: list[Hashable]) -> str:
    """Quote the first few names."""
    shown, more = names[:_NAMES_IN_A_WARNING], len(names) - _NAMES_IN_A_WARNING
    return ", ".join(map(quoted, shown)) + (f" and {more} more" if more > 0 else "")
