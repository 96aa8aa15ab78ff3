"""Named columns of numbers that describe each period, such as the test cases run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.checks import LARGEST
from srgm._utils.text import quoted
from srgm._utils.typing import Array

if TYPE_CHECKING:
    import pandas as pd

Covariates: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, ArrayLike] | ArrayLike"


def named_columns(covariates: Covariates) -> dict[str, Array]:
    """Return each covariate's values as floats, by name. An array has shape (periods, columns).

    Columns without a name are called x0, x1 and so on. A scalar in a dict stays a scalar.
    """
    if hasattr(covariates, "to_frame"):
        covariates = covariates.to_frame()
    if isinstance(covariates, Mapping):
        pairs = list(covariates.items())
    elif hasattr(covariates, "columns"):
        pairs = list(zip(covariates.columns, np.asarray(covariates).T, strict=True))
    else:
        pairs = list(enumerate(np.atleast_2d(np.asarray(covariates).T)))
    columns: dict[str, Array] = {}
    for key, values in pairs:
        if (name := key if isinstance(key, str) else f"x{key}") in columns:
            raise ValueError(f"Two covariates are named {quoted(name)}. Rename one.")
        columns[name] = _numbers(name, values)
    return columns


def _numbers(name: str, values: ArrayLike) -> Array:
    """Return one covariate as a float vector or scalar, or raise unless it is finite numbers."""
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or numbers.ndim > 1 or np.asarray(values).dtype.kind in "mM":
        raise ValueError(
            f"The covariate {quoted(name)} must be a column of plain numbers. Code categories as 0 "
            "and 1, and divide durations by your time unit."
        )
    if len(bad := np.flatnonzero(~(abs(numbers) <= LARGEST))):
        raise ValueError(
            f"The covariate {quoted(name)} is missing or infinite in row {bad[0]} (counting from "
            "0). Fill it in."
        )
    return numbers
