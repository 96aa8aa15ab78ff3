"""From the flags to the text that the command prints, and the files that it writes."""

import inspect
import json
import math
import os
import re
from argparse import Namespace

from srgm._registry import STRATEGIES, model_name
from srgm._utils.checks import check_choice
from srgm._utils.files import replace_file
from srgm._utils.options import naming_flags
from srgm._utils.warnings import suppress_warnings
from srgm.cli._reading import read
from srgm.data._failure_data import Data
from srgm.plotting import DemonstrationDisplay, ReleaseCostDisplay
from srgm.plotting._display import require_matplotlib
from srgm.report import analyse
from srgm.report._analysis import Findings
from srgm.report._report import data_of, findings_of

_SETTINGS = [
    name for name in inspect.signature(analyse).parameters if name not in ("data", "groups")
]
# Each flag that saves a plot, and the one whose result it draws.
_PLOTS = {"plot": "file", "cost_plot": "costs", "demonstration_plot": "target_rate"}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _check_outputs(arguments: Namespace) -> None:
    """Raise if a requested plot or report cannot be made, or would replace the data."""
    for name, needed in (_PLOTS | {"report": "file"}).items():
        if (path := getattr(arguments, name)) is None:
            continue
        if name in _PLOTS and not re.search(r"(?i)\.(png|svg|pdf|jpe?g)$", path):
            raise ValueError(
                f"{_flag(name)} needs a file name that ends in .png, .svg, .pdf or .jpg."
            )
        if getattr(arguments, needed) is None:
            raise ValueError(f"{_flag(name)} needs {_flag(needed)}, whose result it draws.")
        if all(map(os.path.exists, (path, arguments.file))) and os.path.samefile(
            path, arguments.file
        ):
            raise ValueError(f"{_flag(name)} would overwrite the data. Name another file.")
        require_matplotlib()


def _save_plots(data: Data, findings: Findings, arguments: Namespace) -> None:
    """Write each plot that the flags ask for to its file, in the format of its extension."""
    from srgm.report._figures import growth, render

    model, name = findings.outlook, "Outlook"
    horizon = findings.facts["outlook"]["horizon"]
    if arguments.model:
        model, name = findings.forecaster, findings.facts["forecast"]["model"]
        horizon = None if arguments.horizon is None else horizon
    drawings = {"plot": growth(model, name, data, horizon, arguments.level)}
    if findings.release:
        drawings["cost_plot"] = ReleaseCostDisplay(findings.release).plot
    if findings.demonstration:
        drawings["demonstration_plot"] = DemonstrationDisplay(findings.demonstration).plot
    for flag, draw in drawings.items():
        if path := getattr(arguments, flag):
            replace_file(path, render(draw, path.rpartition(".")[2].lower()))


def _without_infinities(value: object) -> object:
    """Return nested dicts and lists with each infinity as text, since strict JSON has none."""
    if isinstance(value, dict):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_without_infinities, value))
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return value


def _run(arguments: Namespace) -> str:
    """Read and analyse the data, save any files, and return the report as text or as JSON."""
    _check_outputs(arguments)
    if arguments.inference is not None:
        check_choice("--inference", arguments.inference, STRATEGIES)
    arguments.model = arguments.model and model_name(arguments.model)
    with suppress_warnings():  # The data keep their warnings, and the report shows them.
        data, groups = read(arguments)
    report = analyse(data, groups=groups, **{name: getattr(arguments, name) for name in _SETTINGS})
    if any(getattr(arguments, name) for name in _PLOTS):
        _save_plots(data_of(report), findings_of(report), arguments)
    if arguments.report is not None:
        report.to_html(arguments.report)
    if arguments.json:
        return json.dumps(_without_infinities(report.to_dict()), indent=2, allow_nan=False)
    return str(report)


def run(arguments: Namespace) -> str:
    """Return what to print, or raise an error whose remedy names flags."""
    with naming_flags():
        return _run(arguments)
