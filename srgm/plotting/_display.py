"""What every display shares."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator

from srgm._estimators import last_step
from srgm._utils.text import plot_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A middle grey, which shows on a light and on a dark background.
GUIDE: dict[str, Any] = {"color": "0.5", "linestyle": "--", "linewidth": 1}
_LONGEST_LABEL = 60


class Display(ABC):
    """Holds what a plot shows. `plot` draws it and sets `ax_` and `figure_`."""

    _legend: ClassVar[dict[str, Any]] = {"loc": "best"}

    @abstractmethod
    def _draw(self, ax: Any) -> None: ...

    def plot(self, ax: Any = None) -> Self:
        """Draw on `ax`, or on a new figure."""
        if ax is None:
            ax = pyplot().subplots(layout="constrained")[1]
        self._draw(ax)
        ax.legend(fontsize="small", **self._legend)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def require_matplotlib() -> None:
    """Raise an ImportError that says how to install matplotlib, if it is missing."""
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError(
            'Plots need matplotlib. In the source folder of srgm, run: pip install ".[plot]"'
        ) from None


def pyplot() -> Any:
    """Return `matplotlib.pyplot`, which is imported only when a plot needs it."""
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot


def ink(ax: "Axes") -> str:
    """Return the colour for the observed data: black, or white on a dark background."""
    from matplotlib.colors import to_rgba

    for background in (ax.patch, ax.figure.patch):
        *colour, opacity = to_rgba(background.get_facecolor())
        if opacity:
            return "black" if np.mean(colour) > 0.5 else "white"
    # On a transparent figure, the user's text is in a colour that will show.
    return "black" if np.mean(to_rgba(ax.xaxis.label.get_color())[:3]) < 0.5 else "white"


def label(text: object) -> str:
    """Return a text as a label that matplotlib will show, cut short after 60 characters."""
    whole = str(text)
    shown = plot_label(whole[:_LONGEST_LABEL]) + ("..." if len(whole) > _LONGEST_LABEL else "")
    # matplotlib leaves a label out of the legend if it begins with an underscore.
    return " " + shown if shown.startswith("_") else shown


def name_of(estimator: BaseEstimator, name: str | None) -> str:
    return type(last_step(estimator)).__name__ if name is None else name


def with_unit(text: str, unit: str | None, form: str = "{}") -> str:
    return f"{text} ({form.format(label(unit))})" if unit else text
