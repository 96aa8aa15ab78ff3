"""Earlier forecasts, drawn over what happened."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data._failure_data import Data
from srgm.model_selection import BacktestResult, backtest
from srgm.model_selection._horizons import Horizons
from srgm.plotting._display import Display, ink, label, name_of, with_unit
from srgm.plotting._growth import cumulative


@dataclass(eq=False)
class BacktestDisplay(Display):
    """The cumulative failures, and from each origin the median forecast with its intervals.

    `observed` holds times and failures, and `forecasts` the rows of a `BacktestResult.frame`.
    """

    observed: tuple[Array, Array]
    forecasts: Any
    level: float
    name: str
    unit: str | None = None

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        data: Data,
        *,
        origins: ArrayLike | None = None,
        horizons: Horizons = (0.25, 1.0),
        level: float = 0.9,
        min_failures: int = 20,
        name: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Run `backtest` on one series and plot it."""
        named = {name_of(estimator, name): estimator}
        result = backtest(
            named, data, origins=origins, horizons=horizons, level=level, min_failures=min_failures
        )
        return cls.from_predictions(result, ax=ax)

    @classmethod
    def from_predictions(
        cls,
        result: BacktestResult,
        *,
        series: Hashable = None,
        model: Hashable = None,
        ax: Any = None,
    ) -> Self:
        """Plot a result of `backtest`. Name the `series` and the `model` if it has several."""
        rows, chosen = result.frame[result.frame["error"] == ""], []
        for column, wanted in (("series", series), ("model", model)):
            names = list(dict.fromkeys(rows[column]))
            if wanted not in names and (wanted is not None or len(names) > 1):
                raise ValueError(f"{column} must be one of {', '.join(map(quoted, names))}.")
            chosen.append(names[0] if wanted is None else wanted)
            rows = rows[[name == chosen[-1] for name in rows[column]]]
        data = result.series[chosen[0]]
        return cls(cumulative(data), rows, result.level, str(chosen[1]), data.unit).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the cumulative failures and each origin's forecast, with a cross at each miss."""
        if "Observed" not in ax.get_legend_handles_labels()[1]:
            ax.step(*self.observed, where="post", color=ink(ax), linewidth=1, label="Observed")
        name, rows = label(self.name), self.forecasts
        color = ax.plot([], [], "--o", markersize=4, label=f"{name}, median")[0].get_color()
        shade = {"color": color, "alpha": 0.15, "linewidth": 0}
        ax.fill_between([], [], label=f"{100 * self.level:g}% interval", **shade)
        for (origin, seen), own in rows.sort_values("length").groupby(["origin", "seen"]):
            times = origin + np.append(0, own["length"])
            low, median, high = (seen + np.append(0, own[key]) for key in ("low", "median", "high"))
            ax.plot(times, median, "--o", color=color, linewidth=1, markersize=4, markevery=[0])
            ax.fill_between(times, low, high, **shade)
            ax.vlines(times[1:], low[1:], high[1:], color=color, alpha=0.5, linewidth=1)
        missed = rows[rows["above"] + rows["below"] > 0]
        ends = missed["origin"] + missed["length"], missed["seen"] + missed["observed"]
        text = f"Outside its interval: {len(missed)} of {len(rows)}"
        ax.plot(*ends, "x", color="C3", markersize=8, markeredgewidth=2, label=text)
        # One wild interval must not flatten the record.
        top = min(ax.get_ylim()[1], 2 * self.observed[1][-1])
        ax.set(
            xlabel=with_unit("Test time", self.unit), ylabel="Cumulative failures", ylim=(0, top)
        )
