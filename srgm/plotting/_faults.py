"""Plots of the number of faults and of the change point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri
from sklearn.base import BaseEstimator

from srgm._base.parametric import ParametricModel, estimate_of
from srgm._base.validation import Features
from srgm._estimators import (
    as_seen_by,
    ensure_fitted,
    fit_clone,
    rows_of,
    table_for,
    time_order,
    unwrap_model,
    whole_series,
)
from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import ieee
from srgm._utils.checks import check_choice
from srgm._utils.parallel import progress
from srgm._utils.typing import Array, Seed
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureCounts
from srgm.inference import Bootstrap, Estimate, Wilks
from srgm.inference._strategy import interval
from srgm.model_selection import PrequentialSplit
from srgm.plotting._display import GUIDE, Display, label, name_of, with_unit

_MOST_STEPS = 120


@dataclass(eq=False)
class FaultBoundsDisplay(Display):
    """The estimate of N and its upper bounds as the test went on (Spreij's figures 1 and 2).

    `series` maps a label to its values at `x`. Values beyond the scale, infinite ones among them,
    are drawn as triangles above it.
    """

    x: Array
    found: Array
    series: dict[str, Array]
    xlabel: str
    _legend: ClassVar[dict[str, Any]] = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, -0.14),
        "ncols": 3,
    }

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: Features,
        y: ArrayLike | None = None,
        *,
        start: int = 10,
        levels: Sequence[float] = (0.7, 0.95),
        against: str = "failure_number",
        ax: Any = None,
    ) -> Self:
        """Refit a copy of the estimator after each failure from `start`, at 120 points at most.

        `against` is "failure_number" or "time".
        """
        check_choice("against", against, ("failure_number", "time"))
        with suppress_warnings():
            fitted = fit_clone(estimator, X, y) if y is not None else None
        data = whole_series(X if fitted is None else as_seen_by(fitted, X), y)
        table = table_for(estimator, *((data, None) if fitted is None else (X, y)))
        order = np.arange(len(data)) if fitted is None else time_order(fitted, table.X)
        counts = isinstance(data, FailureCounts)
        times = data.period_ends if isinstance(data, FailureCounts) else data.times
        PrequentialSplit(start - 1).get_n_splits(data.y)
        stops = np.unique(np.linspace(start, len(data), _MOST_STEPS).round().astype(int))
        steps = []
        for stop in progress(stops, len(stops), "Refits"):
            past = order[:stop]
            with suppress_warnings():
                model = unwrap_model(fit_clone(estimator, rows_of(table.X, past), table.y[past]))[0]
                bounds = [model.confidence_interval("n_faults", p, "upper") for p in levels]
            steps.append([model.n_faults_, *(high for _, high in bounds)])
        values, found = np.array(steps).T, np.cumsum(data.y)[stops - 1] if counts else stops * 1.0
        names = ["Estimate", *(f"{100 * level:g}% upper bound" for level in levels)]
        series = dict(zip(names, values, strict=True))
        if against == "time":
            return cls(times[stops - 1], found, series, with_unit("Test time", data.unit)).plot(ax)
        xlabel = "Period" if counts else "Failure number"
        return cls(stops, found, series, xlabel).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the failures seen and each series, with triangles for values off the scale."""
        last = [values[-1] for values in self.series.values() if np.isfinite(values[-1])]
        top = min(max([2.5 * self.found[-1], *(1.5 * value for value in last)]), 8 * self.found[-1])
        ax.plot(self.x, self.found, label="Failures seen", **GUIDE)
        for row, (name, values) in enumerate(self.series.items()):
            shown, marker = values <= top, "xo+sd"[row % 5]
            style = {"marker": marker, "linestyle": "", "markersize": 5, "fillstyle": "none"}
            color = ax.plot(self.x[shown], values[shown], label=name, **style)[0].get_color()
            height = np.full((~shown).sum(), top * (1.03 + 0.035 * row))
            ax.plot(self.x[~shown], height, "^", color=color, markersize=4)
        ax.plot([], [], "^", color="0.45", markersize=4, label="Off the scale, or infinite")
        ax.axhline(top, color="0.8", linewidth=1)
        ceiling = top * (1.04 + 0.035 * len(self.series))
        ax.set(xlabel=self.xlabel, ylabel="Total faults, N", ylim=(0, ceiling))
        ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top])


def _normal_curve(model: ParametricModel, best: float, fewest: float) -> tuple[float, float]:
    """Return the mean and variance of the normal approximation to the profile likelihood of N.

    The mean is the estimate `best`, and the variance is minus one over the second derivative of the
    profile log likelihood there. Raise if the estimate is `fewest` or infinite.
    """
    if not fewest < best < np.inf:
        raise ValueError(
            "The likelihood has no peak between the failures seen and infinity, so it has no "
            "normal curve, and the estimate of N deserves no trust. Leave normal out."
        )
    step = 1e-3 * (best - fewest)
    bend = np.diff(model.profile_likelihood(best + step * np.array([-1, 0, 1])), 2)[0]
    return best, float(-(step**2) / bend)


@dataclass(eq=False)
class ProfileLikelihoodDisplay(Display):
    """The profile log likelihood of N, less its maximum, with the cut for a Wilks interval."""

    n_faults: Array
    log_ratio: Array
    interval: tuple[float, float]
    level: float
    name: str
    # The centre and the variance of the normal curve, if it is shown.
    normal: tuple[float, float] | None = None

    @classmethod
    @ieee
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: Features | None = None,
        y: ArrayLike | None = None,
        *,
        level: float = 0.95,
        name: str | None = None,
        ax: Any = None,
        normal: bool = False,
    ) -> Self:
        """Plot a fitted estimator, or a copy fitted to the data.

        `normal` adds Forman and Singpurwalla's normal curve, which has the same curvature at the
        top. Trust the estimate of N only where the two are close.
        """
        model = unwrap_model(ensure_fitted(estimator, X, y))[0]
        model.profile_likelihood(np.inf)  # Raises with the remedy if N is not a parameter.
        problem = estimate_of(model, "This plot").problem
        best = Wilks().estimate(problem)
        low, high = interval(Wilks(), best, "n_faults", level, "two-sided")
        fewest = problem.fewest_faults()
        most = high + 0.6 * (high - fewest) + 1 if high < 50 * fewest else 100 * max(low, fewest)
        n_faults = fewest + np.append(0, np.geomspace(1e-3, 1, 300)) * (most - fewest)
        ratio = model.profile_likelihood(n_faults) - problem.log_likelihood(best.params)
        ends = float(low), float(high)
        curve = (
            _normal_curve(model, float(best.value("n_faults")), float(fewest)) if normal else None
        )
        return cls(n_faults, ratio, ends, level, name_of(estimator, name), curve).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the profile, the Wilks interval with its cut-off, and any normal curve."""
        cut, (low, high) = -(ndtri((1 + self.level) / 2) ** 2) / 2, self.interval
        (line,) = ax.plot(self.n_faults, self.log_ratio, label=label(self.name))
        ends = f"{low:.4g} to {high:.4g}" if np.isfinite(high) else f"{low:.4g} and up, unbounded"
        shade = {"color": line.get_color(), "alpha": 0.15, "linewidth": 0}
        text = f"{100 * self.level:g}% Wilks interval: {ends}"
        ax.axvspan(low, min(high, self.n_faults[-1]), label=text, **shade)
        if self.normal:
            curve = -((self.n_faults - self.normal[0]) ** 2) / (2 * self.normal[1])
            ax.plot(self.n_faults, curve, ":", color=line.get_color(), label="Normal curve")
        ax.axhline(cut, **GUIDE)
        ax.set(xlabel="Total faults, N", ylabel="Profile log likelihood ratio")
        ax.set_ylim(3 * cut, -0.2 * cut)
        if self.n_faults[-1] > 20 * self.n_faults[0]:
            ax.set_xscale("log")


@dataclass(eq=False)
class ChangePointDisplay(Display):
    """The profile log likelihood of the change point, over its bootstrap distribution."""

    change_points: Array
    log_ratio: Array
    resampled: Array

    @classmethod
    @ieee
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: Features | None = None,
        y: ArrayLike | None = None,
        *,
        n_resamples: int = 999,
        random_state: Seed = 0,
        ax: Any = None,
    ) -> Self:
        """Plot a fitted `ChangePointJM`, or a copy fitted to the data.

        If its strategy resamples, those resamples are shown. Otherwise the maximum-likelihood
        fit is resampled with `n_resamples` and `random_state`.
        """
        model = unwrap_model(ensure_fitted(estimator, X, y))[0]
        problem: Problem | None = (
            estimate_of(model, "This plot").problem if hasattr(model, "change_point_") else None
        )
        if problem is None or problem.discrete is None:
            raise ValueError("This plot needs a ChangePointJM whose change_point is None.")
        name, candidates = problem.discrete
        heights = problem.profile_given({name: candidates})
        if model.inference_.is_resampling:
            resampled = model.bootstrap_distribution(name)
        else:
            bootstrap = Bootstrap(n_resamples=n_resamples, random_state=random_state)
            bootstrap.check(problem)
            resampled = bootstrap.resampled_values(Estimate(problem, problem.maximize()), name)
        return cls(candidates, heights - np.max(heights), resampled).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the profile over bars of the bootstrap distribution, and set `bootstrap_ax_`."""
        self.bootstrap_ax_ = bars = ax.twinx()
        values, counts = np.unique(self.resampled, return_counts=True)
        width = max(1, np.ptp(self.change_points) / 250)
        bars.bar(values, counts / counts.sum(), width=width, color="C1", alpha=0.6)
        bars.set_ylabel("Share of bootstrap resamples")
        ax.set_zorder(bars.get_zorder() + 1)
        ax.patch.set_visible(False)
        ax.plot(self.change_points, self.log_ratio, label="Profile log likelihood")
        ax.fill_between([], [], color="C1", alpha=0.6, label="Bootstrap distribution")
        ax.set(xlabel="Change point (failure number)", ylabel="Profile log likelihood ratio")
