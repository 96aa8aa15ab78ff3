"""The reader's options, and those about time as numbers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from srgm._utils.checks import check_real
from srgm._utils.text import quoted
from srgm.data._timeline import SECONDS
from srgm.io._headers import known_unit
from srgm.io._select import Wanted
from srgm.io._table import Column, Table

UNIT_SECONDS = SECONDS | {"milliseconds": 1e-3}


class Options(NamedTuple):
    """The arguments of `read_failures`."""

    column: str | int | None = None
    kind: str | None = None
    sheet: str | int | None = None
    start: object = None
    end: object = None
    unit: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    where: Wanted | None = None
    exclude: Wanted | None = None
    all_rows: bool = False
    since: object = None
    until: object = None
    period: str | float | None = None
    clock: str | int | None = None
    covariates: Sequence[str | int] | str | None = None


def as_time(name: str, value: Any) -> float:
    """Return an option such as `start` as a float of at least 0, or raise. None gives 0."""
    try:
        number = 0.0 if value is None else float(value)
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a number, since the file holds numbers and not dates; got "
            f"{quoted(value)}."
        ) from None
    return check_real(name, number, 0, closed=True)


def unit_conversion(
    table: Table, column: Column | None, wanted: str | None
) -> tuple[float, str | None]:
    """Return the factor from the column's unit to the wanted one, and the unit of the result."""
    given = (column.header.unit or table.unit) if column else None
    if not (given and wanted) or known_unit(wanted) == given:
        return 1.0, wanted or given
    if given in UNIT_SECONDS and (target := known_unit(wanted)) in UNIT_SECONDS:
        table.notes.append(f"The times were converted from {given} to {target}.")
        return UNIT_SECONDS[given] / UNIT_SECONDS[target], wanted
    table.notes.append(f"The header says {given}; the unit was renamed, not converted.")
    return 1.0, wanted
