"""One-step-ahead prediction of a whole series."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone

from srgm._base.fitting import Fitter
from srgm._base.forecaster import Features, Forecaster, fit_of, fitter_of, warn_of_heavy_tail
from srgm._base.layout import CountLayout, Data
from srgm._distributions.recorded import Predictive
from srgm._estimators import Table, rows_of, table_for, unwrap
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_count
from srgm._utils.parallel import progress, run_tasks
from srgm._utils.typing import Array, Values
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureCounts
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
    fitter = fitter_of(estimator).suited_to(X) if isinstance(estimator, Forecaster) else None
    if fitter and isinstance(X, Data) and y is None:
        table = Table(*fitter.layout.unpack(X, quiet_time=False)[:2])
    else:
        table = table_for(estimator, X, y)
    stops = check_count("start", start, 2) + np.arange(
        PrequentialSplit(start).get_n_splits(table.y)
    )
    if fitter and fitter.batch_size(series := fitter.layout.series(*table)):
        return _result(_batched(fitter, series, table.y, stops))
    whole = X if fitter and fitter.needs_data_object and isinstance(X, FailureCounts) else None
    tasks = [
        (estimator, table, part, whole)
        for part in np.array_split(stops, -(-len(stops) // _STEPS_PER_TASK))
    ]
    return _result(
        [step for steps in run_tasks(_refits, tasks, n_jobs, "Refits") for step in steps]
    )


def _describe(distribution: Predictive, observed: Array, stops: Array) -> list[Values]:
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


def _batched(fitter: Fitter, series: Rows, y: Array, stops: Array) -> list[list[Values]]:
    blocks, steps = fitter.in_blocks(stops, series), []
    forecasts = progress(fitter.one_step_ahead(series, blocks), len(blocks), "Predictions")
    for block, forecast in zip(blocks, forecasts, strict=True):
        n_faults = forecast.n_faults() if forecast.n_faults else np.full(len(block), np.nan)
        described = _describe(forecast.distribution, y[block], block)
        steps.append([series.number[block], *described, n_faults, ~forecast.has_growth()])
    return steps


@ieee
def _refits(
    estimator: BaseEstimator, table: Table, stops: Array, whole: FailureCounts | None
) -> list[list[Values]]:
    """Given the `whole` record, each fit gets its first periods and not their arrays."""
    steps = []
    for stop in stops:
        with suppress_warnings():
            if whole is None:
                fitted = clone(estimator).fit(rows_of(table.X, slice(stop)), table.y[:stop])
            else:
                fitted = clone(estimator).fit(whole.until(whole.period_ends[stop - 1]))
        row, observed = rows_of(table.X, slice(stop, stop + 1)), table.y[stop : stop + 1]
        model, seen = unwrap(fitted, row)
        if hasattr(model, "predict_distribution"):
            described = _describe(model.predict_distribution(seen), observed, np.array([stop]))
            counts = isinstance(model, Forecaster) and isinstance(fit_of(model).layout, CountLayout)
            label = stop + 1 if counts else np.asarray(seen)[0, 0]
        else:
            mean = np.ravel(fitted.predict(row))
            if not np.isfinite(mean).all():
                raise ValueError(f"{type(model).__name__} predicted {mean[0]} for row {stop}.")
            described, label = [[False], observed, mean, mean, [np.nan], [np.nan]], stop + 1
        no_growth = not getattr(model, "has_growth_", True)
        facts = [getattr(model, "n_faults_", np.nan)], [no_growth]
        steps.append([[label], *described, *facts])
    return steps


def _result(steps: list[list[Values]]) -> PrequentialResult:
    number, capped, *rest = (np.concatenate(column) for column in zip(*steps, strict=True))
    if capped.any():
        warn_of_heavy_tail()
    whole = np.array_equal(number, np.rint(number))
    return PrequentialResult(number.astype(int) if whole else number, *rest)
