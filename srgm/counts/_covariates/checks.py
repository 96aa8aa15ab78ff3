"""Refuse covariates and periods that cannot show an effect."""

import numpy as np

from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data import FailureCounts
from srgm.data._periods import Periods
from srgm.exceptions import DataWarning


def names_in(X: object) -> list[str] | None:
    """Return the names of the covariates in a data object, a table or a list of them, if any."""
    if isinstance(X, FailureCounts):
        # The public `covariates` builds a DataFrame, which takes a tenth of a fit's time.
        return list(X._columns)  # noqa: SLF001
    names = list(X.columns)[3:] if hasattr(X, "columns") else X
    return names if isinstance(names, list) and all(isinstance(n, str) for n in names) else None


def is_one_record(rows: Periods) -> bool:
    """Return whether the rows could come from one test. scikit-learn's checks pass others."""
    apart = rows.start[1:] >= (rows.start + rows.gap)[:-1] * (1 - 1e-9)
    return bool(apart.all() and (rows.before[1:] >= (rows.before + rows.counts)[:-1]).all())


def refuse(rows: Periods, problem: str) -> None:
    """Raise this problem, or only warn of it if the rows cannot be those of one test."""
    if is_one_record(rows):
        raise ValueError(problem)
    warn(
        f"These rows are not the periods of one test, so the fit means little. {problem}",
        DataWarning,
    )


def check_covariates(rows: Periods, covariates: Array, names: list[str]) -> None:
    """Refuse too many covariates, and any that is constant or follows from the others."""
    if rows.size < len(names) + 2:
        refuse(rows, f"{rows.size} periods are too few for {len(names)} covariates. Drop some.")
        return
    sizes = abs(covariates).max(axis=0)
    centred = (covariates - covariates.mean(axis=0)) / np.where(sizes, sizes, 1)
    is_constant = abs(centred).max(axis=0) < 1e-10
    # If all the columns are independent, so are the first few.
    if not is_constant.any() and _are_independent(centred):
        return
    for index, name in enumerate(names):
        if is_constant[index]:
            refuse(
                rows,
                f"The covariate {quoted(name)} is constant, so it can show no effect. Drop it.",
            )
        elif not _are_independent(centred[:, : index + 1]):
            earlier = ", ".join(map(quoted, names[:index]))
            refuse(
                rows, f"The covariate {quoted(name)} is collinear with {earlier}. Drop one of them."
            )


def _are_independent(columns: Array) -> bool:
    return bool((np.linalg.svd(columns, compute_uv=False) > 1e-8).all())
