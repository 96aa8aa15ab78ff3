"""The command's flags. Nothing slow is imported, so help and mistakes are answered at once."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from srgm import __version__
from srgm._registry import SCOPES, in_source
from srgm.cli._streams import show

_FIRST_FLAGS = (
    *("--help", "--column", "--unit", "--decimal"),
    *("--level", "--plot", "--target-reliability"),
)


def _numbers(text: str) -> list[float]:
    """Return the numbers in a flag's value such as "1,5,0.1"."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError("it takes numbers, such as 1,5,0.1") from None


def _settings(text: str) -> dict[str, float]:
    """Return the numbers by name in a flag's value such as "tc=100,cov=0.02"."""
    try:
        pairs = (part.rsplit("=", 1) for part in text.split(","))
        return {name.strip(): float(value) for name, value in pairs}
    except ValueError:
        raise argparse.ArgumentTypeError(
            "it takes names and numbers, such as tc=100,cov=0.02"
        ) from None


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}. See srgm --help.")

    def format_help(self) -> str:
        """Return the help text, followed by the names of the series, models and strategies."""
        self.epilog = (
            f"Bundled series: {', '.join(_series())}. Models: {in_source('model')}. Strategies: "
            f"{in_source('strategy')}."
        )
        return super().format_help()

    def _print_message(self, message: str, file: object = None) -> None:
        # argparse's own version hides a failure to write.
        show(message)


def _series() -> list[str]:
    """From their files, since the module that loads them imports numpy."""
    return sorted(
        path.stem for path in (Path(__file__).parents[1] / "datasets" / "series").glob("*.csv")
    )


def _parser() -> argparse.ArgumentParser:
    """Return the parser of all the flags. It raises ValueError on a mistake, and does not exit."""
    parser = _Parser(
        prog="srgm",
        description="From a record of failures to the failures to come, and the faults left.",
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a CSV, text, JSON or XML file, a workbook, a bundled series, or - for standard input",
    )
    parser.add_argument("--version", action="version", version=f"srgm {__version__}")
    add = parser.add_argument_group("reading the file").add_argument
    add("--column", help="the column's header, or its position from 0")
    add(
        "--kind", help="what it holds: gaps, times (cumulative), dates, counts or cumulative_counts"
    )
    add("--sheet", help="the sheet's name, or its position from 0")
    add("--start", help="when testing began")
    add("--end", help="when observation ended (default: the latest date in an export)")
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
    add(
        "--covariates",
        type=lambda text: text.split(","),
        metavar="A,B",
        help="columns of effort beside counts",
    )
    add = parser.add_argument_group("analysis").add_argument
    add(
        "--horizon",
        metavar="TIME",
        help="how far the outlook looks ahead: 3months, 6weeks, a date such as 2030-03-31, or a "
        "number in the unit of the data (default: 30, 90 and 365 days; without dates, a quarter "
        "of the test so far)",
    )
    add("--by", metavar="COLUMN", help="add the outlook for each priority, component or version")
    add(
        "--scope",
        choices=SCOPES,
        default="auto",
        help="project if development goes on; release for one version or test, which runs out "
        "(default: project for 120 days or more of dates, unless they are of one version)",
    )
    add("--model", help="forecast the next failure with this model, and show its count and fit")
    add("--inference", metavar="NAME", help="the strategy (default: the best calibrated)")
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
    add("--plan", type=_settings, metavar="A=1,B=2", help="the covariates in every period to come")
    add(
        "--costs",
        type=_numbers,
        metavar="TEST,FIELD,TIME",
        help="find the release of least cost, from these costs of a fix and of time",
    )
    add("--life", type=float, metavar="TIME", help="for --costs: how long the program will be used")
    add("--target-rate", type=float, metavar="RATE", help="run a demonstration test of this rate")
    add = parser.add_argument_group("output").add_argument
    add(
        "--details",
        action="store_true",
        help="add the ranking, the test statistics, each model's count and the fit",
    )
    add("--title", help="the title of the report (default: the file's name)")
    add("--report", metavar="FILE", help="save the whole report as one HTML page")
    add("--plot", metavar="FILE", help="save the growth plot, as .png, .svg or .pdf")
    add("--cost-plot", metavar="FILE", help="save the cost curve of --costs")
    add("--demonstration-plot", metavar="FILE", help="save the chart of --target-rate")
    add("--json", action="store_true", help='print strict JSON; infinity is spelled "Infinity"')
    return parser


def _spelled_out(word: str) -> str:
    """An abbreviation keeps its meaning, though newer flags now begin the same way."""
    start, equals, value = word.partition("=")
    meant = [flag for flag in _FIRST_FLAGS if len(start) > 2 and flag.startswith(start)]
    return meant[0] + equals + value if len(meant) == 1 else word


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    words = list(sys.argv[1:] if argv is None else argv)
    flags = words.index("--") if "--" in words else len(words)
    return _parser().parse_args([*map(_spelled_out, words[:flags]), *words[flags:]])
