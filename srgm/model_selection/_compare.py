"""Rank models by their one-step-ahead predictions."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar, cast

from numpy.typing import ArrayLike

from srgm._base.validation import Features
from srgm._estimators import Estimators, check_named, table_for
from srgm._utils.checks import check_count
from srgm.data._failure_data import Data
from srgm.data._origins import named_series
from srgm.model_selection._many_series import compare_on_many
from srgm.model_selection._one_series import evaluate_all, series_table
from srgm.model_selection._split import PrequentialSplit

if TYPE_CHECKING:
    import pandas as pd

# The type of the series' names. A Mapping[Hashable, ...] would not admit a dict[str, ...].
Name = TypeVar("Name")


def compare(
    estimators: Estimators,
    X: Features | Mapping[Name, Data] | Sequence[Data],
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
    X : array-like, FailureData, FailureCounts or dict of them
        One series, or several by name, such as the result of `read_groups`. The series in a list
        are named by their positions.
    y : array-like, optional
    start : int, default=10
        The failures, or for counts the periods, before the first prediction.
    n_jobs : int, optional
        Workers, each of which takes one estimator on one series.

    Returns
    -------
    pandas.DataFrame
        One row for each estimator, best first. A cell that does not apply is missing.
        ``attrs["verdict"]`` sums the table up in words. For one series the columns are:

        - `log_likelihood`: the sum of the log predictive densities. Higher is better.
        - `difference`, `difference_se`: that less the best one's, and its standard error.
        - `u_distance`, `y_distance`, `braun`, `relative_error`: see `srgm.metrics`.
        - `aic`, `n_faults`: from a fit to all of the data, quiet time included.
        - `no_growth_steps`: the steps whose fit showed no growth.
        - `error`: why the estimator failed, or "". The others still run.

        For a dict of series, an estimator's score on a series is its `log_likelihood` divided by
        the number of failures after `start`, and the best estimator has the highest mean score.
        Then the columns are:

        - `difference`, `difference_se`: the mean score less the best one's, and the standard error
          of that over the series.
        - `p_value`: of the two-sided paired t test against the best.
        - `separated`: whether the data show it to be worse than the best. They do if `p_value` is
          below 0.05, or if it was worse on every one of six or more series.
        - `mean_rank`: 1 is the best on a series. Estimators that tie share their places' mean.
        - `wins`: the series on which no other predicted better.
        - `braun`, `relative_error`: their means over the series.
        - `errors`, `error`: on how many series the estimator failed, and where and why it first
          did. It takes the last place on those series, and has no mean score.

        ``attrs["tables"][name]`` is the table of one series. ``attrs["left_out"]`` gives the reason
        for each series that was too short, or that no estimator could predict.

    Examples
    --------
    >>> from srgm import GeneralizedJM, JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> from srgm.model_selection import compare
    >>> models = {"JM": JelinskiMoranda(), "GJM": GeneralizedJM()}
    >>> compare(models, load_musa("sys1")).index[0]
    'GJM'
    >>> table = compare(models, {name: load_musa(name) for name in ("sys2", "sys3")}, start=30)
    >>> list(table.attrs["tables"])
    ['sys2', 'sys3']
    """
    estimators, start = check_named(estimators), check_count("start", start, 2)
    if _holds_series(X):
        series = named_series(X)
        if y is not None:
            raise ValueError(
                "Each series already holds its y, so leave y out. Give start by name, as in "
                "compare(estimators, series, start=20)."
            )
        return compare_on_many(estimators, series, start, n_jobs)
    PrequentialSplit(start).get_n_splits(table_for(None, X, y).y)
    tasks = [(estimator, cast(Features, X), y, start) for estimator in estimators.values()]
    return series_table(estimators, evaluate_all(tasks, n_jobs))


def _holds_series(X: object) -> bool:
    """Return whether X is a collection of series, and not the rows of one."""
    is_list = isinstance(X, list | tuple) and any(isinstance(each, Data) for each in X)
    return is_list or isinstance(X, Mapping)
