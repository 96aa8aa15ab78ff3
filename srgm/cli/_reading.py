"""From the command's flags to the reader's arguments, and back."""

import csv
import os
import re
import sys
from argparse import Namespace
from dataclasses import replace

from srgm._utils.text import quoted
from srgm.data._failure_data import Data
from srgm.datasets import list_series, load
from srgm.report._catalogue import prefers_counts

_OPTIONS = (
    *("column", "kind", "sheet", "start", "end", "unit", "dayfirst", "decimal"),
    *("where", "all_rows", "since", "until", "period", "clock", "covariates"),
)


def _conditions(flags: list[str]) -> dict[str, dict[str, list[str]]]:
    """Return the reader's arguments `where` and `exclude`, from the values of `--where`."""
    conditions: dict[str, dict[str, list[str]]] = {"where": {}, "exclude": {}}
    for flag in flags:
        if not (parts := re.fullmatch(r"(.+?)(!?=)(.*)", flag)):
            raise ValueError(
                f"--where needs a column and values, such as 'Priority=High,Blocker' or "
                f"'Status!=Open'; got {quoted(flag)}."
            )
        values = next(csv.reader([parts[3]], skipinitialspace=True)) or [""]
        side = conditions["where" if parts[2] == "=" else "exclude"]
        side.setdefault(parts[1].strip(), []).extend(values)
    return conditions


def _bundled(name: str, covariates: list[str] | None) -> Data:
    """Return a bundled series with only the covariates that were asked for, as for a file."""
    data = load(name)
    known = getattr(data, "covariates", None)
    if unknown := set(covariates or ()) - set(() if known is None else known):
        others = "none" if known is None else ", ".join(known)
        raise ValueError(f"{name} has no covariate {quoted(min(unknown))}. It has {others}.")
    return data if known is None else replace(data, covariates=covariates and known[covariates])


def read(arguments: Namespace) -> tuple[Data, dict[str, Data] | None]:
    """Return the record, and its groups if `--by` asks for them."""
    source = arguments.file
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    if source in list_series() and not os.path.isfile(source):
        wanted = options.pop("covariates", None)
        if options or arguments.by is not None:
            flag = next(iter(options), "by").replace("_", "-")
            raise ValueError(f"--{flag} applies to a file, not to a bundled series.")
        return _bundled(source, wanted), None
    if source != "-" and not os.path.lexists(source):
        raise ValueError(
            f"There is no file {quoted(source, 200)}. Check the path, or name a bundled series: "
            f"{', '.join(list_series())}."
        )
    if source == "-" and sys.stdin is None:
        raise ValueError("Standard input is closed. Pipe the data in, or name a file.")
    from srgm.io import read_failures
    from srgm.io._groups import read_with_groups

    options |= _conditions(options.pop("where", []))
    if options.get("period") == "none":
        del options["period"]
    elif prefers_counts(arguments.model, arguments.inference):
        options.setdefault("period", "auto")
    source = sys.stdin.buffer if source == "-" else source
    if arguments.by is None:
        return read_failures(source, **options), None
    return read_with_groups(source, arguments.by, **options)
