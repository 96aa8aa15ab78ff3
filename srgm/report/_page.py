"""A report as one self-contained page."""

import base64
import re
from importlib.resources import files
from typing import TYPE_CHECKING

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

from srgm import __version__
from srgm._utils.text import plain
from srgm.data._failure_data import Data
from srgm.plotting import BacktestDisplay, DemonstrationDisplay, OutlookDisplay, ReleaseCostDisplay
from srgm.plotting._dates import on_calendar
from srgm.plotting._display import require_matplotlib
from srgm.report import _statistics, _words
from srgm.report._analysis import Findings
from srgm.report._catalogue import Facts
from srgm.report._screen import sections
from srgm.report._words import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches. It is small, so that its text can still be read when a phone shrinks it.
_FIGURE_SIZE = (5.8, 3.1)


def _horizon_of_chart(facts: Facts) -> float:
    """Return the horizon that was asked for, or else the longest window that fits in the record.

    It is never shorter than the window that the report shows first.
    """
    lead, duration = facts["lead"]["horizon"], facts["data"]["duration"]
    if facts["view"]["horizon_given"]:
        return lead
    return max([lead, *(w["horizon"] for w in facts["windows"] if w["horizon"] <= duration)])


def _render_plots(data: Data, findings: Findings) -> dict[str, str]:
    """Return the page's plots by name, each as an SVG in base64."""
    require_matplotlib()
    from srgm.report._figures import Drawing, default_style, render

    facts, horizon = findings.facts, _horizon_of_chart(findings.facts)
    drawings: dict[str, Drawing] = {
        "outlook": lambda ax: OutlookDisplay.from_estimator(
            findings.outlook, data, horizon=horizon, level=facts["level"], ax=ax
        )
    }
    if result := findings.earlier:

        def earlier(ax: "Axes") -> None:
            display = BacktestDisplay.from_predictions(result, ax=ax)
            _zoom_to_backtest(ax, display)
            on_calendar(ax, data.origin, data.unit)

        drawings["backtest"] = earlier
    if findings.release:
        drawings["cost"] = ReleaseCostDisplay(findings.release).plot
    if findings.demonstration:
        drawings["demonstration"] = DemonstrationDisplay(findings.demonstration).plot
    with default_style():
        return {
            name: base64.b64encode(render(draw, "svg", _FIGURE_SIZE)).decode()
            for name, draw in drawings.items()
        }


def _zoom_to_backtest(ax: "Axes", display: BacktestDisplay) -> None:
    """Leave out the years before the first of the earlier outlooks."""
    (times, totals), rows = display.observed, display.forecasts
    first, length = rows["origin"].min(), rows["length"].max()
    if first > 2 * length:
        bottom = totals[times <= first - length][-1]
        highest = min((rows["seen"] + rows["high"]).max(), 2 * totals[-1] - bottom)
        top = bottom + 1.05 * max(highest - bottom, totals[-1] - bottom, 1)
        ax.set(xlim=(first - length, times[-1] + length / 4), ylim=(bottom, top))


def _statistics_of(facts: Facts, screen: dict[str, Section]) -> dict[str, Section]:
    """Return the page's sections of statistics, by title.

    The growth models say little of a project and take long, so there they must be asked for.
    """
    view = facts["view"]
    parts = {"Tests of the trend": _statistics.tests(facts)}
    if facts["lead"]["scope"] == "project" and not view["details"]:
        more: Section = ["--details adds a ranking of the growth models, and their fits."]
        return parts | {"Models": screen["Fit"] + more}
    parts["Which model predicted best"] = _statistics.models(facts)
    count = [] if view["model_named"] else _statistics.faults(facts)
    return parts | {"The count and its fit": count + _statistics.parameters(facts)}


def _sanitise(value: object) -> object:
    return plain(value) if type(value) is str else value


def _escape_nowrap(text: str) -> Markup:
    """Escape a text, and keep a line from ending inside a date or a flag."""
    safe = str(escape(plain(text)))
    return Markup(re.sub(r"\d{4}-\d\d-\d\d|--scope \w+|--[a-z-]+", r"<span>\g<0></span>", safe))


def as_html(data: Data, findings: Findings) -> str:
    """Return the report as an HTML page with its plots embedded."""
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_sanitise,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["unbroken"] = _escape_nowrap
    template = environment.from_string((files("srgm.report") / "page.html").read_text("utf-8"))
    facts, pictures = findings.facts, _render_plots(data, findings)
    screen = sections(facts)
    return template.render(
        title=facts["view"]["title"] or "Reliability report",
        last_day=facts["data"]["last_day"],
        size=_words.size(facts),
        answer=_words.answer(facts),
        windows=_words.windows(facts),
        assumptions=_words.assumptions(facts),
        record=_words.backtest_summary(facts),
        say=screen,
        has_targets=bool(screen["Release"] or facts["view"]["has_mission"]),
        statistics=_statistics_of(facts, screen),
        pictures=pictures,
        version=__version__,
    )
