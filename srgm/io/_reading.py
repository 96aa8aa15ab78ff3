"""The steps from a source to failure data."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from srgm._utils.checks import check_choice, check_flag
from srgm._utils.options import option
from srgm._utils.text import plain
from srgm._utils.typing import Array
from srgm._utils.warnings import suppress_warnings, warn
from srgm.data import FailureCounts
from srgm.data._calendar import up_to_today
from srgm.data._failure_data import Data
from srgm.exceptions import DataWarning
from srgm.io._blocks import stack_blocks
from srgm.io._choose import KINDS, choose
from srgm.io._clock import Options
from srgm.io._counts import build_counts
from srgm.io._date_columns import convert_unix_times, infer_dayfirst
from srgm.io._durations import convert_durations
from srgm.io._evidence import (
    drop_unlabelled_total,
    is_single_count_series,
    is_tracker_export,
    revise_roles,
)
from srgm.io._formats import read_table
from srgm.io._gaps import build_gaps
from srgm.io._labels import convert_labels
from srgm.io._numbers import numbers
from srgm.io._select import select_rows
from srgm.io._shape import Failures, check_period, in_periods
from srgm.io._source import file_name
from srgm.io._table import Column, Table
from srgm.io._tracker.reports import read_reports
from srgm.io._tracker.version import common_version


class Reading:
    """A source whose rows have been selected, and whose column of failures is chosen."""

    def __init__(self, source: object, options: Options) -> None:
        """Read the source as a table, select its rows, and choose the column of failures."""
        options = _validate_options(options)
        table = _load_table(source, options)
        if options.dayfirst is None:
            options = options._replace(dayfirst=infer_dayfirst(table))
        self.options, self.source = options, file_name(source)
        # The rows that are not wanted still show how long a tracker was watched.
        self.export = table.copy()
        self.wanted, named = select_rows(table, options.where, options.exclude)
        self.named = {column.position for column in named}
        _drop_unwanted(table, self.wanted, named)
        _assign_roles(table, options.clock, options.covariates)
        self.table, self.choice = table, choose(table, options.column, options.kind)
        if (options.clock is not None or table.covariates) and not self.holds_counts:
            what = "covariates describe periods" if table.covariates else "clock is the time axis"
            raise ValueError(
                f"{what} of counts, but {self.choice.column} holds {self.choice.kind}. Leave it "
                f"out, or pass {option('kind', 'counts')} with the column of counts."
            )
        if self.choice.kind == "times" and len(table.unwanted):
            table.keep(np.flatnonzero(~np.isin(table.row_numbers, table.unwanted)))
        if self.choice.kind != "dates":
            column, kind, told = self.choice
            drop_unlabelled_total(table, column, kind, kind_given=told)

    @property
    def holds_counts(self) -> bool:
        return "counts" in self.choice.kind

    def failures(self) -> Failures:
        """Return the record with the row of each failure. `table` then has the rows referred to."""
        if self.choice.kind == "dates":
            reported = self.export.columns[self.choice.column.position]
            self.table, failures = read_reports(
                self.export, reported, self.wanted, self.named, self.options
            )
            return failures
        if not self.holds_counts:
            return build_gaps(self.table, self.choice, self.options)
        if not numbers(self.table, self.choice.column).any():
            raise ValueError(
                f"Every count in {self.choice.column} is 0. Pass {option('column')} if another "
                "holds the failures."
            )
        return Failures(build_counts(self.table, self.choice, self.options), np.empty(0, int))

    def finalise(self, data: Data, version: str | None) -> Data:
        """Return the record in the periods that were asked for, with the notes and cautions.

        The version and the source are set too, and counts are cut off after today.
        """
        period = self.options.period
        if self.choice.kind != "dates" and period is not None and period != "auto":
            data = in_periods(data, period)
        data = replace(
            data,
            description=plain(" ".join(dict.fromkeys([data.description, *self.table.notes]))),
            version=version,
            source=self.source,
            cautions=tuple(map(plain, dict.fromkeys(self.table.cautions))),
        )
        with suppress_warnings():  # Its warning joins the cautions.
            return up_to_today(data) if isinstance(data, FailureCounts) else data

    def total(self) -> Data:
        """Return the finished record of all the selected rows, and warn of each caution."""
        data = self.failures().data
        data = self.finalise(data, common_version(self.table, self.named))
        for caution in data.cautions:
            warn(caution, DataWarning)
        return data


def _validate_options(options: Options) -> Options:
    """Return the options with kind, period and the flags normalised, or raise if one is invalid."""
    kind, dayfirst = options.kind, options.dayfirst
    if kind is not None:
        kind = check_choice("kind", "times" if kind == "cumulative" else kind, KINDS)
    if options.decimal is not None:
        check_choice("decimal", options.decimal, (".", ","))
    if not isinstance(options.unit, str | None):
        raise ValueError(f'unit must be text, such as "hours"; got {options.unit!r}.')
    return options._replace(
        kind=kind,
        dayfirst=None if dayfirst is None else check_flag("dayfirst", dayfirst),
        all_rows=check_flag("all_rows", options.all_rows),
        period=check_period(options.period),
    )


def _load_table(source: object, options: Options) -> Table:
    """Return the source's table, with its durations, labels of periods and Unix times converted."""
    column = options.column
    wants_columns = isinstance(column, int) and column > 0
    table = read_table(source, options.sheet, options.decimal, wants_columns=wants_columns)
    table.decimal = options.decimal
    convert_durations(table)
    convert_labels(table)
    if options.kind not in ("gaps", "times"):
        # Trac calls the moment of a report its "time".
        roles = ("dates", "other_date", *(["clock"] if is_tracker_export(table) else []))
        for dated in table.with_role(*roles):
            convert_unix_times(table, dated)
    stack_blocks(table, int(str(column)) if str(column).isdecimal() else 0)
    return table


def _drop_unwanted(table: Table, keep: Array, named: list[Column]) -> None:
    """Drop the unwanted rows, or mark them if they may belong to the same test as the others."""
    if keep.all():
        return
    first, last = np.flatnonzero(keep)[[0, -1]]
    # One run of rows is a series of its own, unless it was chosen by what the failures were like.
    by_failure = any(re.search("sever|prior|type|status|resol", c.header.words) for c in named)
    has_time_column = table.dated or table.with_role(
        "counts", "cumulative_counts", "times", "period"
    )
    among_gaps = (by_failure or not keep[first:last].all()) and (
        table.with_role("gaps") or not has_time_column
    )
    if is_single_count_series(table) or (
        among_gaps and not table.with_role("counts", "cumulative_counts")
    ):
        table.unwanted = table.row_numbers[~keep]
    else:
        table.keep(np.flatnonzero(keep))


def _assign_roles(
    table: Table, clock: str | int | None, covariates: Sequence[str | int] | str | None
) -> None:
    """Mark the columns named as the clock and as covariates, then revise the others' roles."""
    if clock is not None:
        table.named(clock, "clock").set_role("axis")
    for name in [covariates] if isinstance(covariates, str | int) else covariates or ():
        table.covariates.append(kept := table.named(name, "covariates"))
        if kept.header.role not in ("axis", "period", "clock"):
            kept.set_role("attribute")
    revise_roles(table)
