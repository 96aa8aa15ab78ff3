"""Plots of one-step-ahead predictions."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm._base.validation import Features
from srgm._estimators import Estimators, check_named
from srgm._numerics.uniformity import kolmogorov_distance, y_plot_points
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.model_selection import PrequentialResult, prequential
from srgm.plotting._display import GUIDE, Display, label, name_of


def _probabilistic(result: PrequentialResult) -> PrequentialResult:
    if np.isnan(result.u).any():
        raise ValueError("This plot needs predictive distributions. Use an srgm estimator.")
    return result


@dataclass(eq=False)
class _UniformityDisplay(Display):
    points: Array
    name: str
    _xlabel: ClassVar[str]

    @staticmethod
    @abstractmethod
    def _points(u: Array) -> Array: ...

    @classmethod
    def from_estimator(
        cls,
        estimator: BaseEstimator,
        X: Features,
        y: ArrayLike | None = None,
        *,
        start: int = 10,
        name: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Run `prequential` and plot it."""
        result = prequential(estimator, X, y, start)
        return cls.from_predictions(result, name=name_of(estimator, name), ax=ax)

    @classmethod
    def from_predictions(
        cls, result: PrequentialResult, *, name: str = "Model", ax: Any = None
    ) -> Self:
        """Plot a result of `prequential`."""
        return cls(cls._points(_probabilistic(result).u), name).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw the empirical cdf of the points against the diagonal of a uniform one."""
        if not ax.lines:
            ax.plot([0, 1], [0, 1], label="Perfect predictions", **GUIDE)
        x = np.concatenate([[0], np.sort(self.points), [1]])
        share = np.append(np.linspace(0, 1, len(x) - 1), 1)
        text = f"{label(self.name)} (distance {kolmogorov_distance(self.points):.3f})"
        ax.step(x, share, where="post", label=text)
        ax.set(xlabel=self._xlabel, ylabel="Share of predictions", xlim=(0, 1), ylim=(0, 1))


class UPlotDisplay(_UniformityDisplay):
    """The u-plot. A curve above the diagonal means that gaps were shorter than predicted."""

    _xlabel = "u: predicted probability of a value below the one observed"
    _points = staticmethod(np.sort)  # type: ignore[assignment]


class YPlotDisplay(_UniformityDisplay):
    """The y-plot. A curve that leaves the diagonal means that the bias changed over time."""

    _xlabel = "y: running share of -log(1 - u)"
    _points = staticmethod(y_plot_points)


@dataclass(eq=False)
class PrequentialRatioDisplay(Display):
    """Each model's running log likelihood ratio to a reference. A rising line predicts better."""

    failure_number: Array
    log_ratios: dict[Any, Array]
    reference: Any
    xlabel: str = "Failure number"

    @classmethod
    def from_estimators(
        cls,
        estimators: Estimators,
        X: Features,
        y: ArrayLike | None = None,
        *,
        start: int = 10,
        reference: Any = None,
        ax: Any = None,
    ) -> Self:
        """Run `prequential` on each named estimator. The reference is by default the first."""
        named = check_named(estimators).items()
        results = {name: prequential(estimator, X, y, start) for name, estimator in named}
        display = cls.from_predictions(results, reference=reference, ax=ax)
        if hasattr(X, "period_ends"):
            display.xlabel = display.ax_.set_xlabel("Period").get_text()
        return display

    @classmethod
    def from_predictions(
        cls, results: Mapping[Any, PrequentialResult], *, reference: Any = None, ax: Any = None
    ) -> Self:
        """Plot named results of `prequential` on the same steps."""
        results = check_named(results)
        reference = next(iter(results)) if reference is None else reference
        if reference not in results:
            raise ValueError(f"reference must be one of {', '.join(map(quoted, results))}.")
        base = _probabilistic(results.pop(reference))
        if not all(np.array_equal(r.observed, base.observed) for r in results.values()):
            raise ValueError("The results must come from the same data and the same start.")
        ratios = {
            name: np.cumsum(_probabilistic(result).log_density - base.log_density)
            for name, result in results.items()
        }
        return cls(base.failure_number, ratios, reference).plot(ax)

    def _draw(self, ax: Any) -> None:
        """Draw each model's running log likelihood ratio, with the reference at zero."""
        ax.axhline(0, label=f"{label(self.reference)} (reference)", **GUIDE)
        for name, ratio in self.log_ratios.items():
            ax.plot(self.failure_number, ratio, label=label(name))
        ax.set(xlabel=self.xlabel, ylabel="Log prequential likelihood ratio")
