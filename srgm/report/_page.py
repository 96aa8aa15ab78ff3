"""A report as one self-contained page."""

import base64
from importlib.resources import files
from typing import TYPE_CHECKING

from jinja2 import Environment, StrictUndefined

from srgm import __version__
from srgm._base.layout import Data
from srgm._text import plain
from srgm.plotting import BacktestDisplay, DemonstrationDisplay, ReleaseCostDisplay
from srgm.plotting._display import require_matplotlib
from srgm.report._analysis import Findings
from srgm.report._faults import side_by_side
from srgm.report._words import behind, faults_left, sections

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches. A phone gets its own drawing, as the wide one's text would shrink too far.
_WIDE, _NARROW = (7.5, 3.7), (4.0, 3.6)


def _pictures(data: Data, findings: Findings) -> dict[str, list[str]]:
    require_matplotlib()
    from srgm.report._figures import growth, on_calendar, render

    facts, release, demonstration = findings.facts, findings.release, findings.demonstration
    model, horizon = findings.outlook, facts["outlook"]["horizon"]
    drawings = {"growth": growth(model, "Outlook", data, horizon, facts["level"])}
    if result := findings.earlier:

        def earlier(ax: "Axes") -> None:
            BacktestDisplay.from_predictions(result, ax=ax)
            on_calendar(ax, data)

        drawings["backtest"] = earlier
    if release:
        drawings["cost"] = ReleaseCostDisplay(release).plot
    if demonstration:
        drawings["demonstration"] = DemonstrationDisplay(demonstration).plot
    return {
        name: [base64.b64encode(render(draw, "svg", size)).decode() for size in (_WIDE, _NARROW)]
        for name, draw in drawings.items()
    }


def _shown(value: object) -> object:
    return plain(value) if type(value) is str else value


def as_html(data: Data, findings: Findings) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.from_string((files("srgm.report") / "page.html").read_text("utf-8"))
    facts = findings.facts
    return template.render(
        facts=facts,
        say=sections(facts),
        pictures=_pictures(data, findings),
        models=side_by_side(data, facts["ranking"], facts["level"]),
        behind=behind,
        faults_left=faults_left,
        version=__version__,
    )
