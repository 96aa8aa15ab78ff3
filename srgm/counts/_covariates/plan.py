"""The periods to come, under a plan of effort."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgm._utils.checks import check_vector
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.counts._covariates.hazard import Regression
from srgm.data._covariates import Covariates, named_columns
from srgm.data._rows import Period

# How far a plan that is the same in every period is followed.
MOST_PERIODS = 100_000


class Plan(NamedTuple):
    covariates: Array
    lengths: Array
    # Whether its one row holds for every period.
    repeats: bool


def read_plan(
    regression: Regression, covariates: "Covariates | None", lengths: ArrayLike | None
) -> Plan:
    """Return the plan from a dict, a Series, a table or an array of the covariates to come."""
    names = regression.names
    wanted = ", ".join(map(quoted, names))
    if covariates is None and names:
        raise ValueError(
            f"The failures to come depend on the effort to come. Pass covariates= with the planned "
            f"{wanted}: one value of each for every period, or a table with a row for each period."
        )
    if hasattr(covariates, "to_dict") and set(getattr(covariates, "index", ())) >= set(names):
        covariates = covariates.to_dict()  # type: ignore[union-attr]
    if covariates is None or isinstance(covariates, Mapping) or hasattr(covariates, "columns"):
        columns = named_columns({} if covariates is None else covariates)
        # After a fit to arrays the order decides, unless the plan uses the model's own x0, x1, ...
        has_other_names = len(columns) == len(names) and set(columns) != set(names)
        if regression.given_names is None and has_other_names:
            columns = dict(zip(names, columns.values(), strict=True))
    else:
        values = np.asarray(covariates)
        one_row = values.ndim < 2 and values.size == len(names)
        listed = list(values.ravel() if one_row else np.atleast_2d(values.T))
        columns = (
            named_columns(dict(zip(names, listed, strict=False)))
            if len(listed) == len(names)
            else {}
        )
    sizes = {columns[name].size for name in names if name in columns and columns[name].ndim}
    if set(names) - set(columns) or len(sizes) > 1 or 0 in sizes:
        raise ValueError(f"covariates must give {wanted}, each for the same periods.")
    size = max(sizes, default=1 if lengths is None else np.size(lengths))
    spans = (
        np.full(size, regression.period) if lengths is None else check_vector("lengths", lengths)
    )
    if len(spans) != size or not spans.all():
        raise ValueError("lengths must give a positive length for each planned period.")
    table = np.array([np.broadcast_to(columns[name], size) for name in names]).reshape(-1, size)
    return Plan(table.T, spans, not sizes and lengths is None)


def periods_ahead(plan: Plan, now: float, horizon: float) -> tuple[Array, Period]:
    """Return the edges, from 0, of the planned periods that cover a horizon, and those periods."""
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
    return edges, Period(now + edges[:-1], lengths, np.nan, covariates)


def outside_training(regression: Regression, covariates: Array) -> str:
    """Return a warning that lists the planned values outside the training range, or ""."""
    found = []
    for name, planned, known in zip(
        regression.names, covariates.T, regression.training.T, strict=True
    ):
        low, high = known.min(), known.max()
        beyond = np.maximum(low - planned, planned - high)
        if beyond.max() > 1e-9 * (high - low):
            value = planned[beyond.argmax()]
            found.append(f"{quoted(name)} at {value:g}, where the data have {low:g} to {high:g}")
    if not found:
        return ""
    return (
        f"The plan has {'; and '.join(found)}. Nothing shows that the effect carries on that "
        "far, so this forecast is an extrapolation, and may be far off. Plan within the range "
        "of the data."
    )
