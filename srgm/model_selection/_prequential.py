"""One-step-ahead prediction of a whole series."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from srgm._base.forecaster import Forecaster, in_blocks, result_of, warn_of_heavy_tail
from srgm._base.gap_model import GapModel
from srgm._base.layout import SEPARATE
from srgm._base.validation import Features, rows_of_data
from srgm._distributions.recorded import Predictive, on_clock
from srgm._estimators import Table, rows_of, table_for, unwrap, warn_of_layout
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_count
from srgm._utils.parallel import progress, run_tasks
from srgm._utils.typing import Array
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureCounts
from srgm.data._clock import running_clock
from srgm.data._failure_data import Data
from srgm.data._rows import Rows
from srgm.model_selection._split import PrequentialSplit

if TYPE_CHECKING:
    import pandas as pd

_STEPS_PER_TASK = 8


@dataclass(frozen=True, eq=False)
class PrequentialResult:
    """One entry for each step. What an estimator does not offer is NaN.

    Attributes
    ----------
    failure_number : ndarray
        The failure that was predicted; for counts, the number of the period.
    observed : ndarray
        The gap, or the count, that came.
    mean, median : ndarray
        The predictions. A plain regressor's `predict` stands for both.
    log_density : ndarray
        The log predictive density at the observed value.
    u : ndarray
        The predictive cdf there, which is uniform under a true model. Counts are spread over
        their step of the cdf by fixed random numbers.
    n_faults : ndarray
        The estimate of N before the step.
    no_growth : ndarray of bool
        Whether that fit showed no growth.
    """

    failure_number: Array
    observed: Array
    mean: Array
    median: Array
    log_density: Array
    u: Array
    n_faults: Array
    no_growth: Array

    def __len__(self) -> int:
        return len(self.observed)

    def to_frame(self) -> "pd.DataFrame":
        """Return the steps as a table."""
        import pandas as pd

        return pd.DataFrame({field.name: getattr(self, field.name) for field in fields(self)})


@ieee
def prequential(
    estimator: BaseEstimator,
    X: Features,
    y: ArrayLike | None = None,
    start: int = 10,
    *,
    n_jobs: int | None = None,
) -> PrequentialResult:
    """Fit to the first m failures and predict the next, for each m from `start`.

    Steps with no growth are recorded in the result and raise no warning.

    Parameters
    ----------
    estimator : estimator
        An srgm estimator, a `Pipeline`, or any regressor. It is not changed.
    X : array-like, FailureData or FailureCounts
        The rows in the order in which they happened. Quiet time at the end is not used.
    y : array-like, optional
    start : int, default=10
    n_jobs : int, optional
        Workers for estimators that must be refitted step by step.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> from srgm.model_selection import prequential
    >>> result = prequential(JelinskiMoranda(), load_nlr())
    >>> len(result), round(float(result.n_faults[0]), 3)
    (30, 123.583)
    """
    table, series = table_for(estimator, X, y), None
    n_steps = PrequentialSplit(check_count("start", start, 2)).get_n_splits(table.y)
    stops = start + np.arange(n_steps)
    if isinstance(estimator, Forecaster):
        series = _series(estimator, X, table)
        if _is_plain(estimator) and (size := estimator._batch_size(series)):
            return _result(_batched(estimator, series, table.y, in_blocks(stops, size)))
    warn_of_layout([(estimator, X, y)])
    parts = np.array_split(stops, -(-len(stops) // _STEPS_PER_TASK))
    if isinstance(estimator, GapModel) and _is_plain(estimator):
        # Such a model can skip the part of a fit that no prediction needs.
        singly = [(estimator, series, table.y, in_blocks(part, 1)) for part in parts]
        results = run_tasks(_batched, singly, n_jobs, "Refits")
    else:
        whole = X if series and isinstance(X, Data) else None
        tasks = [(estimator, table, part, whole) for part in parts]
        results = run_tasks(_refits, tasks, n_jobs, "Refits")
    return _result([step for steps in results for step in steps])


def _is_plain(
    estimator: Forecaster, names: tuple[str, ...] = ("fit", "predict_distribution")
) -> bool:
    """Return whether it overrides none of these methods, which the short cuts do not call."""
    return all(getattr(type(estimator), name) is getattr(Forecaster, name) for name in names)


def _series(estimator: Forecaster, X: Features, table: Table) -> Rows:
    """Return the checked rows, without any quiet time. They must be in the order of time."""
    if isinstance(X, Data):
        return estimator._training_rows(_first(X, len(X)), None, None)[0]
    rows = estimator._training_rows(*table, None)[0]
    first = np.asarray(table.X, dtype=float)[:, 0]
    if len(late := np.flatnonzero(np.diff(first) < 0)):
        remedy = "Sort the rows."
        if len(np.unique(first)) < len(np.unique(np.column_stack([first, table.y]), axis=0)):
            remedy = f"It also repeats itself, as if several projects were stacked. {SEPARATE}"
        raise ValueError(
            f"The rows must be in time order, but X[:, 0] falls at row {late[0] + 1} (counting "
            f"from 0), so a prediction would use later data. {remedy}"
        )
    return rows


def _first(data: Data, size: int) -> Data:
    """Return the first failures or periods of a record, with its dates and labels."""
    if isinstance(data, FailureCounts):
        return data.until(data.period_ends[size - 1])
    return replace(data, y=data.y[:size], quiet_time=0.0)


def _describe(distribution: Predictive, observed: Array, stops: Array) -> list[ArrayLike]:
    """Return the columns of some steps: capped, observed, mean, median, log density and u.

    The first has a single entry, which says whether any mean was capped. Raise if a log density is
    NaN.
    """
    mean, capped = distribution.finite_mean()
    log_density = distribution.log_score(observed)
    if len(bad := np.flatnonzero(np.isnan(log_density))):
        raise ValueError(f"The model's formulas give no log density for row {stops[bad[0]]}.")
    return [
        [capped],
        observed,
        mean,
        distribution.median(),
        log_density,
        distribution.uniforms(observed, stops),
    ]


@ieee
def _batched(
    model: Forecaster, series: Rows, y: Array, blocks: list[Array]
) -> list[list[ArrayLike]]:
    """Return the columns of each block. A step is scored on the clock that its past shows."""
    clocks = (
        running_clock(series.gap, series.event, model._resolution()) if series.has_ties else None
    )
    forecasts, steps = progress(model._forecasts(series, blocks), len(blocks), "Predictions"), []
    for block, forecast in zip(blocks, forecasts, strict=True):
        distribution = on_clock(forecast.distribution, clocks.at(block - 1) if clocks else None)
        has_growth = np.broadcast_to(forecast.has_growth(), len(block))
        n_faults = forecast.n_faults() if forecast.n_faults else np.full(len(block), np.nan)
        described = _describe(distribution, y[block], block)
        steps.append([series.number[block], *described, n_faults, ~has_growth])
    return steps


@ieee
def _refits(
    estimator: BaseEstimator, table: Table, stops: Array, whole: Data | None
) -> list[list[ArrayLike]]:
    """Return the columns of each step, from a new fit to the rows before each of `stops`.

    Given the `whole` record, each fit gets its first rows as a record, and not their arrays.
    """
    steps, rows = [], None if whole is None else rows_of_data(whole, with_start=True)
    for stop in stops:
        with suppress_warnings():
            if whole is None:
                fitted = clone(estimator).fit(rows_of(table.X, slice(stop)), table.y[:stop])
            else:
                fitted = clone(estimator).fit(_first(whole, stop))
        row, observed = rows_of(table.X, slice(stop, stop + 1)), table.y[stop : stop + 1]
        model, seen = unwrap(fitted, row)
        if rows is not None and _is_plain(model, ("predict_distribution",)):
            at, result = rows.position(slice(stop, stop + 1)), result_of(model)
            distribution = on_clock(result.predictive(at), result.training_clock())
            described, label = _describe(distribution, observed, np.array([stop])), stop + 1
        elif hasattr(model, "predict_distribution"):
            described = _describe(model.predict_distribution(seen), observed, np.array([stop]))
            label = stop + 1 if getattr(model, "_is_for_counts", False) else np.asarray(seen)[0, 0]
        else:
            mean = np.ravel(fitted.predict(row))
            if not np.isfinite(mean).all():
                raise ValueError(f"{type(model).__name__} predicted {mean[0]} for row {stop}.")
            described, label = [[False], observed, mean, mean, [np.nan], [np.nan]], stop + 1
        no_growth = not getattr(model, "has_growth_", True)
        facts = [getattr(model, "n_faults_", np.nan)], [no_growth]
        steps.append([[label], *described, *facts])
    return steps


def _result(steps: list[list[ArrayLike]]) -> PrequentialResult:
    """Return the steps' columns joined into one result, and warn if any mean was capped."""
    number, capped, *rest = (np.concatenate(column) for column in zip(*steps, strict=True))
    if capped.any():
        warn_of_heavy_tail()
    whole = np.array_equal(number, np.rint(number))
    return PrequentialResult(number.astype(int) if whole else number, *rest)
