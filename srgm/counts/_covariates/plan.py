"""The periods to come, under a plan of effort."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.checks import check_vector
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.counts._covariates.fit import CovariateFit
from srgm.data._covariates import Covariates, named_columns

# How far a plan that is the same in every period is followed.
MOST_PERIODS = 100_000


class Plan(NamedTuple):
    covariates: Array
    lengths: Array
    # Whether its one row holds for every period.
    repeats: bool


def read_plan(
    fit: CovariateFit, covariates: "Covariates | None", lengths: ArrayLike | None
) -> Plan:
    wanted = ", ".join(map(quoted, fit.names))
    if covariates is None and fit.names:
        raise ValueError(
            f"The failures to come depend on the effort to come. Pass covariates= with the planned "
            f"{wanted}: one value of each for every period, or a table with a row for each period."
        )
    if hasattr(covariates, "to_dict") and set(getattr(covariates, "index", ())) >= set(fit.names):
        covariates = covariates.to_dict()  # type: ignore[union-attr]
    if covariates is None or isinstance(covariates, Mapping) or hasattr(covariates, "columns"):
        columns = named_columns({} if covariates is None else covariates)
        if fit.fitter.names is None and len(columns) == len(fit.names):
            columns = dict(zip(fit.names, columns.values(), strict=True))
    else:
        values = np.asarray(covariates)
        one_row = values.ndim < 2 and values.size == len(fit.names)
        listed = list(values.ravel() if one_row else np.atleast_2d(values.T))
        columns = (
            named_columns(dict(zip(fit.names, listed, strict=False)))
            if len(listed) == len(fit.names)
            else {}
        )
    sizes = {columns[name].size for name in fit.names if name in columns and columns[name].ndim}
    if set(fit.names) - set(columns) or len(sizes) > 1 or 0 in sizes:
        raise ValueError(f"covariates must give {wanted}, each for the same periods.")
    size = max(sizes, default=1 if lengths is None else np.size(lengths))
    spans = np.full(size, fit.period) if lengths is None else check_vector("lengths", lengths)
    if len(spans) != size or not spans.all():
        raise ValueError("lengths must give a positive length for each planned period.")
    table = np.array([np.broadcast_to(columns[name], size) for name in fit.names]).reshape(-1, size)
    return Plan(table.T, spans, not sizes and lengths is None)


def hazard_ahead(fit: CovariateFit, plan: Plan, horizon: float) -> tuple[Array, Array]:
    """The ends of the periods that cover a horizon, from 0, and the hazard by each."""
    covariates, lengths = plan.covariates, plan.lengths
    if plan.repeats:
        size = int(min(horizon / lengths[0] + 1, MOST_PERIODS))
        covariates, lengths = np.repeat(covariates, size, axis=0), np.repeat(lengths, size)
    edges = np.append(0, np.cumsum(lengths))
    if np.inf > horizon > edges[-1] * (1 + 1e-9):
        raise ValueError(
            f"The plan covers a time of {edges[-1]:g}, and {horizon:g} is asked for. Plan more "
            "periods, or look less far ahead."
        )
    hazard = fit.hazard(fit.design_of(fit.state.end + edges[:-1], lengths, covariates))
    return edges, np.append(0, np.cumsum(hazard))
