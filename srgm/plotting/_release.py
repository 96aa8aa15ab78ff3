"""Plots for a release decision."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from srgm.plotting._display import GUIDE, Display, ink, with_unit
from srgm.plotting._growth import cumulative
from srgm.release import Demonstration, OptimalRelease

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(eq=False)
class ReleaseCostDisplay(Display):
    """The expected cost against the further test time, with its minimum."""

    result: OptimalRelease

    @classmethod
    def from_result(cls, result: OptimalRelease, *, ax: "Axes | None" = None) -> Self:
        """Plot what `srgm.release.optimal_release` returned."""
        return cls(result).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the cost curve, the best time, the times within 1% of its cost, and any target."""
        best = self.result
        color = ax.plot(best.times, best.costs, label="Expected cost from now")[0].get_color()
        ax.axvspan(*best.near_optimal, color=color, alpha=0.15, linewidth=0, label="Within 1%")
        advice = "Releasing never pays" if best.never_pays else f"Release after {best.time:,.4g}"
        ax.plot(best.time, best.cost, "o", color=color, label=advice)
        if best.earliest:
            ax.axvline(best.earliest, label="Reliability target met", **GUIDE)
        ax.set(xlabel=with_unit("Further test time", best.unit), ylabel="Cost")


@dataclass(eq=False)
class DemonstrationDisplay(Display):
    """The failures against time, between the lines of acceptance and rejection."""

    result: Demonstration

    @classmethod
    def from_result(cls, result: Demonstration, *, ax: "Axes | None" = None) -> Self:
        """Plot what `srgm.release.demonstration_test` returned."""
        return cls(result).plot(ax)

    def _draw(self, ax: "Axes") -> None:
        """Draw the failures between the two regions, and if undecided the quiet time needed."""
        test, (times, failures) = self.result, cumulative(self.result.data)
        needed = test.further_time if test.decision == "continue" else 0
        span = np.array([0, 1.15 * max(times[-1] + needed, test.accept_intercept)])
        accept, reject = (
            (span - at) / test.slope for at in (test.accept_intercept, test.reject_intercept)
        )
        top = 1.15 * max(failures[-1], reject[0]) + 1
        shade = {"alpha": 0.2, "linewidth": 0}
        ax.fill_between(span, reject, max(top, reject[-1]), color="C3", label="Reject", **shade)  # type: ignore[arg-type]
        ax.fill_between(span, accept[0], accept, color="C0", label="Accept", **shade)  # type: ignore[arg-type]
        ax.step(times, failures, where="post", color=ink(ax), label="Observed")
        if needed:
            ahead = [times[-1], times[-1] + needed], [failures[-1]] * 2
            ax.plot(*ahead, label="Quiet time that would accept", **GUIDE)
        ax.set(
            xlabel=with_unit("Test time", test.data.unit),
            ylabel="Failures",
            xlim=span,
            ylim=(-0.02 * top, top),
        )
