"""Plots of the failures against time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm._base.forecaster import result_of
from srgm._base.validation import Features
from srgm._estimators import (
    as_seen_by,
    ensure_fitted,
    table_for,
    time_order,
    unwrap_model,
    whole_series,
)
from srgm._utils.checks import check_probability, check_real
from srgm._utils.typing import Array
from srgm.data import FailureCounts, FailureData
from srgm.data._failure_counts import edges_and_totals
from srgm.diagnostics import running_laplace
from srgm.ensemble import LearnedForecaster
from srgm.plotting._display import GUIDE, Display, ink, label, name_of, with_unit


def cumulative(data: FailureData | FailureCounts) -> tuple[Array, Array]:
    """Return the times and the cumulative failures at each, from 0 to the end of the record."""
    if isinstance(data, FailureCounts):
        return edges_and_totals(data)
    counts = np.arange(len(data) + 1)
    return np.concatenate([[0], data.times, [data.duration]]), np.append(counts, len(data))


@dataclass(eq=False)
class GrowthDisplay(Display):
    """The cumulative failures, the fitted mean, and a forecast with its band.

    `observed`, `fit` and `forecast` each hold times and failures; `band` has two columns.
    """

    observed: tuple[Array, Array]
    fit: tuple[Array, Array] | None
    forecast: tuple[Array, Array]
    band: Array
    level: float
    name: str
    unit: str | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: Features,
        y: ArrayLike | None = None,
        *,
        horizon: float | None = None,
        level: float = 0.9,
        name: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Plot a whole series and an estimator, which is fitted to it if it is not yet.

        The forecast begins where the estimator's training data end, and runs for `horizon`, by
        default half the length of the test. An ensemble has a forecast but no fitted mean, and so
        has a `LearnedForecaster`, whose forecast is the median. A covariate model must come fitted,
        from `with_plan`.

        Examples
        --------
        >>> from srgm import JelinskiMoranda
        >>> from srgm.datasets import load_musa
        >>> from srgm.plotting import GrowthDisplay
        >>> GrowthDisplay.from_estimator(JelinskiMoranda(), load_musa("sys1")).ax_.get_xlabel()
        'Test time (seconds)'
        """
        fitted = ensure_fitted(estimator, X, y)
        data, model = whole_series(as_seen_by(fitted, X), y), unwrap_model(fitted)[0]
        times, _ = observed = cumulative(data)
        seen, quiet, end = result_of(model).end_state()
        if isinstance(data, FailureData) and not isinstance(model, LearnedForecaster):
            end = times[min(int(seen), len(data))] + quiet
        horizon = data.duration / 2 if horizon is None else check_real("horizon", horizon, 0)
        ahead, past = np.linspace(0, horizon, 81), np.linspace(0, end, 161)
        fit = (past, model.mean_failures(past)) if hasattr(model, "params_") and end else None
        to_come = model.failures_distribution(ahead)
        band = seen + np.column_stack(to_come.interval(check_probability("level", level)))
        # Its counts are so skewed that their mean can leave the band.
        skewed = isinstance(model, LearnedForecaster)
        forecast = (
            end + ahead,
            seen + (to_come.median() if skewed else model.expected_failures(ahead)),
        )
        return cls(observed, fit, forecast, band, level, name_of(estimator, name), data.unit).plot(
            ax
        )

    def _draw(self, ax: Any) -> None:
        """Draw the cumulative failures, any fitted mean, and the forecast with its band."""
        if "Observed" not in ax.get_legend_handles_labels()[1]:
            ax.step(*self.observed, where="post", color=ink(ax), linewidth=1, label="Observed")
        name, color = label(self.name), None
        if self.fit is not None:
            color = ax.plot(*self.fit, label=f"{name}, fitted mean")[0].get_color()
        (line,) = ax.plot(*self.forecast, linestyle="--", color=color, label=f"{name}, forecast")
        shade = {"color": line.get_color(), "alpha": 0.2, "linewidth": 0}
        ax.fill_between(
            self.forecast[0], *self.band.T, label=f"{100 * self.level:g}% band", **shade
        )
        ax.axvline(self.forecast[0][0], color="0.7", linewidth=1)
        ax.set(xlabel=with_unit("Test time", self.unit), ylabel="Cumulative failures")


@dataclass(eq=False)
class FailureRateDisplay(Display):
    """The fitted failure rate beside the observed one.

    `fitted` and `observed` each hold the edges of spans of time, and the rate within each span.
    """

    fitted: tuple[Array, Array]
    observed: tuple[Array, Array]
    name: str
    unit: str | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: Features,
        y: ArrayLike | None = None,
        *,
        name: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Plot a whole series and an estimator, which is fitted to it if it is not yet.

        The fitted rate is one over each expected gap, or each expected count over its period.
        """
        model = ensure_fitted(estimator, X, y)
        data, table = whole_series(as_seen_by(model, X), y), table_for(model, X, y)
        predicted = model.predict(table.X)[time_order(model, table.X)]
        times, counts = cumulative(data)
        if isinstance(data, FailureCounts):
            fitted = times, predicted / np.diff(times)
        else:
            fitted = times[:-1], 1 / predicted
        # Spans with about equal numbers of failures, so that none has a rate of zero.
        marks = np.linspace(0, counts[-1], int(np.sqrt(counts[-1])) + 1)[1:-1]
        inner = times[np.searchsorted(counts, marks)]
        edges = np.unique(np.concatenate([[0], inner, [data.duration]]))
        found = counts[np.searchsorted(times, edges[1:], side="right") - 1]
        observed = edges, np.diff(found, prepend=0) / np.diff(edges)
        return cls(fitted, observed, name_of(estimator, name), data.unit).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the observed and the fitted rate as steps, on a log scale."""
        if "Observed" not in ax.get_legend_handles_labels()[1]:
            ax.stairs(*self.observed[::-1], baseline=None, color=ink(ax), label="Observed")
        edges, rates = self.fitted
        ax.step(edges, np.append(rates, rates[-1]), where="post", label=label(self.name))
        ylabel = with_unit("Failure rate", self.unit, "1 / {}")
        ax.set(xlabel=with_unit("Test time", self.unit), ylabel=ylabel, yscale="log")


@dataclass(eq=False)
class LaplaceDisplay(Display):
    """The running Laplace statistic. Below the band, reliability is growing."""

    statistic: Any

    @classmethod
    def from_data(cls, X: Features, y: ArrayLike | None = None, *, ax: Any = None) -> Self:
        """Plot the trend of a whole series."""
        return cls(running_laplace(X, y)).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the statistic over the band from -1.96 to 1.96, in which no trend is shown."""
        ax.axhspan(
            -1.96, 1.96, color="0.5", alpha=0.2, linewidth=0, label="No trend at the 5% level"
        )
        ax.axhline(0, **GUIDE)
        ax.plot(self.statistic.index, self.statistic.to_numpy(), label="Laplace statistic")
        xlabel = self.statistic.index.name.replace("_", " ").capitalize()
        ax.set(xlabel=xlabel, ylabel="Laplace statistic (negative is growth)")
