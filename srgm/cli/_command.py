"""From the arguments to the text that the command prints."""

import argparse
import re
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from srgm import __version__
from srgm._arguments import check_probability, check_real
from srgm._warn import holding
from srgm.cli._analysis import analyse
from srgm.cli._catalogue import MODEL_NAMES, model_name
from srgm.cli._reading import in_flags, read
from srgm.cli._render import as_json, as_text
from srgm.cli._streams import show
from srgm.datasets import list_series
from srgm.exceptions import SrgmWarning
from srgm.inference._names import NAMES


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See srgm --help.")

    def _print_message(self, message: str, file: object = None) -> None:
        # argparse's own version hides a failure to write.
        show(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="srgm",
        description="From a record of failures to a forecast and an estimate of the faults left.",
        epilog=f"Bundled series: {', '.join(list_series())}. Models: {', '.join(MODEL_NAMES)}.",
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV, text, JSON or xlsx file, a bundled series, or - for standard input",
    )
    parser.add_argument("--version", action="version", version=f"srgm {__version__}")
    add = parser.add_argument_group("reading the file").add_argument
    add("--column", help="the column's header, or its position from 0")
    add(
        "--kind", help="what it holds: gaps, times (cumulative), dates, counts or cumulative_counts"
    )
    add("--sheet", help="the sheet's name, or its position from 0")
    add("--start", help="when testing began")
    add("--end", help="when observation ended")
    add("--unit", help="the time unit, such as hours")
    add(
        "--dayfirst",
        action=argparse.BooleanOptionalAction,
        help="whether 01/02/2024 is in February",
    )
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add = parser.add_argument_group("choosing rows and periods").add_argument
    add(
        "--where",
        action="append",
        metavar="COLUMN=A,B",
        help="keep the rows with one of these values; != leaves them out; repeatable",
    )
    add("--all-rows", action="store_true", default=None, help="keep the rows that are not bugs too")
    add("--since", help="the start of a window")
    add("--until", help="the end of a window")
    add("--period", help="count per day, week, month or a length; none keeps gaps (default: auto)")
    add("--clock", metavar="COLUMN", help="the time axis of counts, such as test hours")
    add = parser.add_argument_group("analysis").add_argument
    add(
        "--horizon",
        type=float,
        metavar="TIME",
        help="how far the outlook looks ahead (default: a quarter of the test so far)",
    )
    add("--model", help="the model of the next failure (default: ensemble, or learned for counts)")
    add(
        "--inference",
        choices=NAMES,
        metavar="NAME",
        help=f"{', '.join(NAMES)} (default: the best calibrated)",
    )
    add("--level", type=float, default=0.95, help="the level of the intervals (default: 0.95)")
    add(
        "--mission-time",
        type=float,
        metavar="TIME",
        help="report the chance of no failure in this time",
    )
    add(
        "--target-reliability",
        type=float,
        metavar="P",
        help="report the test time until that chance is P",
    )
    add(
        "--assurance",
        type=float,
        metavar="P",
        help="give the time that reaches the target with this probability, not a typical time",
    )
    add = parser.add_argument_group("output").add_argument
    add("--plot", metavar="FILE", help="save the growth plot, as .png, .svg or .pdf")
    add("--json", action="store_true", help='print strict JSON; infinity is spelled "Infinity"')
    return parser


def _check(arguments: argparse.Namespace) -> None:
    check_probability("--level", arguments.level)
    if arguments.horizon is not None:
        check_real("--horizon", arguments.horizon, 0)
    if arguments.mission_time is not None:
        check_real("--mission-time", arguments.mission_time, 0)
    if arguments.target_reliability is not None:
        check_probability("--target-reliability", arguments.target_reliability)
        if arguments.mission_time is None:
            raise ValueError(
                "--target-reliability needs --mission-time: the time to run without a failure."
            )
    if arguments.assurance is not None:
        check_probability("--assurance", arguments.assurance)
        if arguments.target_reliability is None:
            raise ValueError("--assurance needs --target-reliability: the target to reach.")
    if arguments.model is not None:
        arguments.model = model_name(arguments.model)
    if arguments.plot is not None:
        if not re.search(r"(?i)\.(png|svg|pdf|jpe?g)$", arguments.plot):
            raise ValueError("--plot needs a file name that ends in .png, .svg, .pdf or .jpg.")
        from srgm.plotting._display import pyplot

        pyplot()


def _save_plot(model: Any, name: str, data: Any, arguments: argparse.Namespace) -> None:
    from matplotlib.figure import Figure

    from srgm.plotting import GrowthDisplay

    figure = Figure(layout="constrained")
    with holding():  # The notes have said it.
        GrowthDisplay.from_estimator(
            model,
            data,
            horizon=arguments.horizon,
            level=arguments.level,
            name=name,
            ax=figure.subplots(),
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A unit in a script that the font lacks.
        try:
            figure.savefig(arguments.plot, dpi=150)
        except OSError as error:
            raise OSError(error.errno, error.strerror, arguments.plot) from None


def _report(arguments: argparse.Namespace) -> str:
    _check(arguments)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SrgmWarning)
        data = read(arguments)
        cautions = [in_flags(str(warning.message)) for warning in caught]
        report, forecaster = analyse(data, arguments)
    report["notes"] = list(
        dict.fromkeys(cautions + report["notes"] + [in_flags(str(w.message)) for w in caught])
    )
    report["cautions"] = cautions
    if arguments.plot is not None:
        _save_plot(forecaster, report["forecast"]["model"], data, arguments)
    return as_json(report) if arguments.json else as_text(report)


def run(argv: Sequence[str] | None) -> str:
    """Return what to print, or raise an error whose remedy names flags."""
    arguments = _parser().parse_args(argv)
    try:
        return _report(arguments)
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from None
