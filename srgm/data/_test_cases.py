"""Proxy failure times, from which test cases fail and how often users run each."""

from collections.abc import Hashable, Mapping
from numbers import Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.checks import LARGEST, as_seed
from srgm._utils.text import quoted
from srgm._utils.typing import Array, Seed
from srgm._utils.warnings import warn
from srgm.exceptions import DataWarning

# A value for each test case: in order, or by the test case's name.
ByTestCase: TypeAlias = ArrayLike | Mapping[str, float] | Mapping[int, float]

# Above this rate a time cannot exceed what a record holds, as no exponential draw reaches 1,000.
_LOWEST_RATE = 1e3 / LARGEST


def proxy_times(failed: ByTestCase, usage: ByTestCase, random_state: Seed) -> Array:
    """Return, in order, an exponential time for each failing test case, at its rate of use."""
    places, flags, rates = _paired(failed, usage)
    fails = np.array([_flag(*each) for each in zip(flags, places, strict=True)], dtype=bool)
    rate = np.array([_rate(*each) for each in zip(rates, places, strict=True)])
    if not fails.any():
        raise ValueError(
            "No test case failed, so there are no failure times. In failed, mark each test case "
            "that fails with True or 1."
        )
    is_met = fails & (rate > 0)
    if not is_met.any():
        raise ValueError(
            "Every failing test case has a usage of 0, so users would meet no failure. Give each "
            "the rate at which users run it, however small."
        )
    if len(unused := np.flatnonzero(fails & ~is_met)):
        warn(
            f"{len(unused)} of the {fails.sum()} failing test cases have a usage of 0, the first "
            f"{places[unused[0]]}. Users would never meet those faults, so they are left out. To "
            "count one, give it a small rate.",
            DataWarning,
        )
    # The passing cases draw too, so that with one seed a fix moves no other case's time.
    draws = np.random.default_rng(as_seed(random_state)).standard_exponential(len(fails))
    return np.sort(draws[is_met] / rate[is_met])


def _paired(failed: ByTestCase, usage: ByTestCase) -> tuple[list[str], list[object], list[object]]:
    """Return each test case's place in words, its flag and its rate.

    They are paired by name if both arguments have names, and otherwise by position.
    """
    names, flags = _names_and_cells("failed", failed)
    usage_names, rates = _names_and_cells("usage", usage)
    if names is not None and usage_names is not None and names != usage_names:
        _check_same_names(names, usage_names)
        by_name = dict(zip(usage_names, rates, strict=True))
        rates = [by_name[name] for name in names]
    if len(flags) != len(rates):
        raise ValueError(
            f"failed has {len(flags)} values and usage has {len(rates)}. Pass one flag and one "
            "rate for each test case, those that pass too."
        )
    if named := names or usage_names:
        return [f"for the test case {quoted(name)}" for name in named], flags, rates
    return [f"in row {row} (counting from 0)" for row in range(len(flags))], flags, rates


def _names_and_cells(
    argument: str, values: ByTestCase
) -> tuple[list[Hashable] | None, list[object]]:
    """Return the keys of a dict or the index of a pandas Series, or else None, and the values."""
    if isinstance(values, Mapping):
        return list(values), list(values.values())
    # As objects, dates and durations in nanoseconds would become whole numbers.
    is_temporal = isinstance(values, np.ndarray) and values.dtype.kind in "mM"
    cells = np.asarray(values, dtype=str if is_temporal else object)
    if cells.ndim != 1:
        raise ValueError(
            f"{argument} must be a flat list with one value for each test case; got shape "
            f"{cells.shape}. Of a table, pass one column."
        )
    return list(values.keys()) if hasattr(values, "keys") else None, list(cells)


def _check_same_names(names: list[Hashable], usage_names: list[Hashable]) -> None:
    """Raise unless `failed` and `usage` name the same test cases, each of them once."""
    by_position = "or pass plain lists to pair them by position"
    for argument, own, other, others in (
        ("failed", names, "usage", set(usage_names)),
        ("usage", usage_names, "failed", set(names)),
    ):
        seen: set[Hashable] = set()
        for name in own:
            if name not in others:
                raise ValueError(
                    f"failed and usage are paired by name, but the test case {quoted(name)} is in "
                    f"{argument} and not in {other}. Give both the same test cases, {by_position}."
                )
            if name in seen:
                raise ValueError(
                    f"failed and usage are paired by name, but the test case {quoted(name)} is in "
                    f"{argument} twice. Give each test case one row, {by_position}."
                )
            seen.add(name)


def _flag(cell: object, place: str) -> bool:
    """Return whether a test case failed, or raise unless the cell is a boolean, 0 or 1."""
    if isinstance(cell, Real | np.bool_) and cell in (0, 1):
        return bool(cell)
    if isinstance(cell, str | bytes):
        remedy = 'Turn text into flags first, as in [result == "fail" for result in results].'
    else:
        remedy = "Give one flag for each test case, and drop those that were not run."
    raise ValueError(
        f"failed is {quoted(cell)} {place}, but must be True or 1 for a test case that fails, and "
        f"False or 0 for one that passes. {remedy}"
    )


def _rate(cell: object, place: str) -> float:
    """Return a test case's rate of use, or raise unless the cell is one."""
    if isinstance(cell, bool | np.bool_):
        remedy = "The flags go first, as failed."
    elif isinstance(cell, Real) and (cell == 0 or _LOWEST_RATE <= float(cell) <= LARGEST):
        return float(cell)
    elif isinstance(cell, Real) and 0 < float(cell) < np.inf:
        remedy = "Choose a unit of time that brings the rates nearer to 1."
    else:
        remedy = "Correct it to a finite number of at least 0, or drop the test case."
    raise ValueError(
        f"usage is {quoted(cell)} {place}, but must be how often users run that test case in a "
        f"unit of time. {remedy}"
    )
