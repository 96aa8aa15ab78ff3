"""Published failure data, each series with its unit and credit."""

from importlib.resources import files
from typing import Any, Literal, overload

import numpy as np

from srgm._utils.checks import check_choice
from srgm._utils.typing import Array
from srgm.data import FailureCounts, FailureData

__all__ = ["list_series", "load", "load_musa", "load_musa_daily", "load_nlr", "load_ntds"]

_MUSA = ("sys1", "sys2", "sys3", "sys4", "sys5", "sys6", "ss1a", "ss3")
_MUSA_DAILY = ("sys1", "sys3", "sys4")
_MUSA_CREDIT = (
    "John Musa, Software Reliability Data (1979), as distributed with pysrat 0.2.7 (MIT)."
)
_GAPS = {
    **{f"musa_{name}": ("seconds", f"Musa's {name}. {_MUSA_CREDIT}") for name in _MUSA},
    "nlr": (
        "seconds",
        "Execution time of a project at the Dutch National Aerospace Laboratory (NLR), from "
        "Spreij (1985), Table 1.",
    ),
    "ntds": (
        "days",
        "The Naval Tactical Data System, from Jelinski and Moranda (1972). Most papers use the "
        "first 26 failures.",
    ),
}
_COUNTS = {
    f"musa_{name}_daily": ("working days", f"Musa's {name}, counted daily. {_MUSA_CREDIT}")
    for name in _MUSA_DAILY
}
_PRINTERS = {
    f"printer{number}": (
        "days",
        "Tests of printer firmware, with the test cases run (tc), the coverage gained (cov) and "
        "their running sums. Okamura, Etani and Dohi (2010), as distributed with pysrat "
        "0.2.7 (MIT).",
    )
    for number in (1, 2, 3)
}
_COUNTS |= _PRINTERS

_Pair = tuple[Array, Array]


def list_series(kind: Literal["gaps", "counts"] | None = None) -> list[str]:
    """Return the names that `load` takes: all of them, or those of one kind."""
    if kind is None:
        return [*_GAPS, *_COUNTS]
    return list(_GAPS if check_choice("kind", kind, ("gaps", "counts")) == "gaps" else _COUNTS)


def load(name: str, *, return_X_y: bool = False) -> Any:
    """Load any bundled series by a name from `list_series`.

    Returns
    -------
    FailureData or FailureCounts
        With `return_X_y`, the pair `X, y`, which leaves out the quiet time at the end.

    Examples
    --------
    >>> from srgm.datasets import load
    >>> load("musa_sys1")
    FailureData(136 failures, quiet_time=2526, unit='seconds')
    """
    check_choice("name", name, list_series())
    lines = (files(__name__) / "series" / f"{name}.csv").read_text("ascii").splitlines()
    first, second, *others = np.loadtxt(lines, delimiter=",", skiprows=1, unpack=True)
    day, _, *names = lines[0].split(",")
    effort = dict(zip([day, *names], [first, *others], strict=True)) if others else None
    data: FailureData | FailureCounts
    if name in _COUNTS:
        data = FailureCounts(second, first, *_COUNTS[name], covariates=effort, source=name)
    else:
        gaps, quiet_time = first[second == 1], float(first[second == 0].sum())
        data = FailureData(gaps, quiet_time, *_GAPS[name], source=name)
    return (data.X, data.y.copy()) if return_X_y else data


@overload
def load_musa(system: str = ..., *, return_X_y: Literal[False] = ...) -> FailureData: ...
@overload
def load_musa(system: str = ..., *, return_X_y: Literal[True]) -> _Pair: ...
def load_musa(system: str = "sys1", *, return_X_y: bool = False) -> Any:
    """Load the gaps, in seconds, of one of Musa's systems: "sys1" to "sys6", "ss1a" or "ss3"."""
    return load(f"musa_{check_choice('system', system, _MUSA)}", return_X_y=return_X_y)


@overload
def load_musa_daily(system: str = ..., *, return_X_y: Literal[False] = ...) -> FailureCounts: ...
@overload
def load_musa_daily(system: str = ..., *, return_X_y: Literal[True]) -> _Pair: ...
def load_musa_daily(system: str = "sys1", *, return_X_y: bool = False) -> Any:
    """Load the failures on each working day of Musa's "sys1", "sys3" or "sys4"."""
    return load(f"musa_{check_choice('system', system, _MUSA_DAILY)}_daily", return_X_y=return_X_y)


@overload
def load_nlr(*, return_X_y: Literal[False] = ...) -> FailureData: ...
@overload
def load_nlr(*, return_X_y: Literal[True]) -> _Pair: ...
def load_nlr(*, return_X_y: bool = False) -> Any:
    """Load 40 gaps, in seconds of execution, from the Dutch National Aerospace Laboratory."""
    return load("nlr", return_X_y=return_X_y)


@overload
def load_ntds(*, return_X_y: Literal[False] = ...) -> FailureData: ...
@overload
def load_ntds(*, return_X_y: Literal[True]) -> _Pair: ...
def load_ntds(*, return_X_y: bool = False) -> Any:
    """Load 34 gaps, in days, from the Naval Tactical Data System."""
    return load("ntds", return_X_y=return_X_y)
