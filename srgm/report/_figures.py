"""A report's plots, drawn without pyplot."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import findfont, get_font
from matplotlib.text import Text

from srgm._base.forecaster import Forecaster
from srgm._utils.warnings import suppress_warnings
from srgm.data._failure_data import Data
from srgm.plotting import GrowthDisplay
from srgm.plotting._dates import on_calendar
from srgm.report._parts import global_state_lock

Drawing = Callable[[Axes], object]

# The salt keeps the ids in an SVG, and so the page, the same from run to run.
_STYLE = {"svg.hashsalt": "srgm", "axes.spines.top": False, "axes.spines.right": False}


def growth(
    model: Forecaster, name: str, data: Data, horizon: float | None, level: float
) -> Drawing:
    """Return a function that draws the model's growth plot on given axes, with any dates."""

    def draw(ax: Axes) -> None:
        GrowthDisplay.from_estimator(model, data, horizon=horizon, level=level, name=name, ax=ax)
        on_calendar(ax, data.origin, data.unit)

    return draw


@contextmanager
def default_style() -> Iterator[None]:
    """Draw as matplotlib does by default, whatever the user has set."""
    with global_state_lock, matplotlib.style.context(["default", _STYLE]):
        yield


def _replace_missing_glyphs(figure: Figure) -> None:
    """Replace each character in the figure that its font lacks with a question mark.

    A unit may be in a script that the font lacks, and matplotlib would warn of each letter.
    """
    for text in figure.findobj(Text):
        if not (words := text.get_text()).isascii():
            known = get_font(findfont(text.get_fontproperties())).get_charmap()
            text.set_text("".join(char if ord(char) in known else "?" for char in words))


def render(draw: Drawing, file_format: str, size: tuple[float, float] | None = None) -> bytes:
    """Return the bytes of an image file with this drawing; `size` is in inches."""
    with global_state_lock, suppress_warnings():  # The notes have said it.
        figure, content = Figure(size, layout="constrained"), io.BytesIO()
        draw(figure.subplots())
        _replace_missing_glyphs(figure)
        undated = {"metadata": {"Date": None}} if file_format == "svg" else {}
        figure.savefig(content, format=file_format, dpi=150, **undated)  # type: ignore[arg-type]
    return content.getvalue()
