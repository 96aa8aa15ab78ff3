"""The ranks of estimators over several series."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from srgm._estimators import Estimators
from srgm._utils.typing import Array
from srgm.data._failure_data import Data
from srgm.data._origins import named_series
from srgm.model_selection._compare import Name, compare
from srgm.plotting._display import Display, label, pyplot, require_matplotlib

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_COLUMNS = ["mean_rank", "difference", "separated"]
_INCHES_A_ROW = 0.24
_INCHES_A_LETTER = 0.08


def _stacked(ranks: Array) -> Iterator[tuple[float, float]]:
    """Yield each rank with a vertical offset within its row, so that equal ranks all show."""
    for rank, count in zip(*np.unique(ranks, return_counts=True), strict=True):
        for place in np.arange(count) - (count - 1) / 2:
            yield rank, place * min(0.15, 0.7 / count)


@dataclass(eq=False)
class RankDisplay(Display):
    """Each estimator's mean rank over several series, and its rank on each. The best is on top.

    The marker of the mean says whether the data separate that estimator's mean score from the best
    one. `table` holds the rows of a comparison, and `ranks` each estimator's rank on each series.
    """

    table: "pd.DataFrame"
    ranks: dict[Hashable, Array]

    # Above the axes, where it hides no row.
    _legend: ClassVar[dict[str, object]] = {
        "loc": "lower right",
        "bbox_to_anchor": (1, 1),
        "ncols": 2,
        "frameon": False,
    }

    @classmethod
    def from_estimators(
        cls,
        estimators: Estimators,
        series: Mapping[Name, Data],
        *,
        start: int = 10,
        n_jobs: int | None = None,
        ax: "Axes | None" = None,
    ) -> Self:
        """Run `compare` on a dict of series and plot it."""
        require_matplotlib()
        table = compare(estimators, named_series(series), start=start, n_jobs=n_jobs)
        return cls.from_result(table, ax=ax)

    @classmethod
    def from_result(cls, table: "pd.DataFrame", *, ax: "Axes | None" = None) -> Self:
        """Plot what `compare` returned for a dict of series, or some of its rows.

        A table that has lost its `attrs`, such as one read from a CSV file, shows the means only.
        """
        if not set(_COLUMNS) <= set(getattr(table, "columns", ())):
            raise ValueError(
                "This plot needs a comparison on several series, with all of its columns. Pass the "
                'result of compare(estimators, {"name": series, ...}).'
            )
        if table["mean_rank"].isna().all():
            raise ValueError(
                "No estimator in the table has a rank, which takes predictive distributions. "
                "Include an srgm estimator."
            )
        known = getattr(table.attrs.get("tables"), "ranks", {})
        ranks = {name: known[name].copy() for name in table.index if name in known}
        return cls(table.sort_values("mean_rank", kind="stable"), ranks).plot(ax)

    def plot(self, ax: "Axes | None" = None) -> Self:
        """Draw on `ax`, or on a new figure that has room for every name."""
        if ax is None:
            longest = max(len(label(name)) for name in self.table.index)
            size = 5.5 + _INCHES_A_LETTER * longest, 1.8 + _INCHES_A_ROW * len(self.table)
            ax = pyplot().subplots(figsize=size, layout="constrained")[1]
        return super().plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw a row for each estimator: a grey dot for each series, and a marker at the mean."""
        from matplotlib.ticker import MaxNLocator

        mean_rank, difference, separated = self.table[_COLUMNS].to_numpy(float).T
        rows, is_ranked = np.arange(len(self.table)), ~np.isnan(mean_rank)
        dots = [
            (rank, row + offset)
            for row, name in enumerate(self.table.index)
            if is_ranked[row]
            for rank, offset in _stacked(self.ranks.get(name, np.zeros(0)))
        ]
        if dots:
            x, y = np.transpose(dots)
            ax.plot(
                x, y, ".", color="0.5", alpha=0.4, markeredgewidth=0, label="Rank on one series"
            )
        is_separated = separated == 1
        for text, chosen, marker, size, color in (
            ("Best mean score", difference == 0, "*", 12, "C0"),
            ("Not separated from the best", (difference < 0) & ~is_separated, "o", 7, "C0"),
            ("Separated from the best", is_separated, "s", 6, "C1"),
            ("Failed on some series", is_ranked & np.isnan(difference), "X", 8, "C3"),
        ):
            if chosen.any():
                ax.plot(mean_rank[chosen], rows[chosen], marker, ms=size, color=color, label=text)
        for row in rows[~is_ranked]:
            ax.text(1, row, "not ranked", color="0.5", fontsize="small", va="center")
        last = np.ceil(max([*mean_rank[is_ranked], *(rank for rank, _ in dots), is_ranked.sum()]))
        ax.set_yticks(rows, [label(name) for name in self.table.index])
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.grid(axis="y", color="0.5", alpha=0.2)
        ax.set(xlabel="Mean rank (1 is the best)", ylabel="Estimator")
        margin = max(0.5, 0.03 * last)
        ax.set(xlim=(1 - margin, last + margin), ylim=(len(rows) - 0.5, -0.5))
