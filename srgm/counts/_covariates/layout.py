"""Periods whose further columns of X are covariates."""

from dataclasses import dataclass

import numpy as np

from srgm._base.layout import CountLayout
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.data._periods import Periods
from srgm.data._rows import Period
from srgm.exceptions import DataWarning


class CovariatePeriod(Period):
    covariates: Array


class CovariateRows(Periods):
    covariates: Array


@dataclass
class CovariateLayout(CountLayout):
    def position(self, X: Array) -> CovariatePeriod:
        at = CovariatePeriod(*super().position(X))
        at.covariates = X[:, 3:]
        return at

    def rows(self, X: Array, y: Array, event: Array | None) -> CovariateRows:
        rows = CovariateRows(**super().rows(X, y, event).columns())  # type: ignore[arg-type]
        rows.covariates = X[np.argsort(X[:, 0], kind="stable"), 3:]
        return rows


def is_one_record(rows: Periods) -> bool:
    """Whether the rows could come from one test. scikit-learn's checks pass some that cannot."""
    apart = rows.start[1:] >= (rows.start + rows.gap)[:-1] * (1 - 1e-9)
    return bool(apart.all() and (rows.before[1:] >= (rows.before + rows.counts)[:-1]).all())


def refuse(rows: Periods, problem: str) -> None:
    if is_one_record(rows):
        raise ValueError(problem)
    warn(
        f"These rows are not the periods of one test, so the fit means little. {problem}",
        DataWarning,
    )


def check_covariates(rows: CovariateRows, names: list[str]) -> None:
    if rows.size < len(names) + 2:
        refuse(rows, f"{rows.size} periods are too few for {len(names)} covariates. Drop some.")
        return
    sizes = abs(rows.covariates).max(axis=0)
    centred = (rows.covariates - rows.covariates.mean(axis=0)) / np.where(sizes, sizes, 1)
    for index, name in enumerate(names):
        if abs(centred[:, index]).max() < 1e-10:
            refuse(
                rows,
                f"The covariate {quoted(name)} is constant, so it can show no effect. Drop it.",
            )
        elif np.linalg.matrix_rank(centred[:, : index + 1], 1e-8) <= index:
            earlier = ", ".join(map(quoted, names[:index]))
            refuse(
                rows, f"The covariate {quoted(name)} is collinear with {earlier}. Drop one of them."
            )
