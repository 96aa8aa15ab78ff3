"""Cut finished records at many points, to learn from what followed each."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from srgm._base.validation import rows_of_data
from srgm._numerics.elementwise import ieee
from srgm._utils.typing import Array
from srgm.data._calendar import calendar_of
from srgm.data._failure_data import Data
from srgm.data._origins import rolling_origins
from srgm.ensemble._outlook.futures import in_season
from srgm.ensemble._outlook.project import seasons_in
from srgm.ensemble._outlook.record import Record, record_of
from srgm.ensemble._outlook.scope import describer, project_calendar

# The shares of a record at which it is cut. They are denser than those by which it is judged.
_ORIGINS = {
    "release": tuple(0.94 * 0.8**k for k in range(22)),
    "project": tuple(0.97 * 0.83**k for k in range(24)),
}
# Each horizon with its weight: multiples of the time so far for a release, and days for a project.
_HORIZONS: dict[str, dict[float, float]] = {
    "release": {1 / 256: 0.15, 1 / 16: 0.45, 1 / 4: 1.0, 1.0: 1.0, 4.0: 0.6, 10.0: 0.3},
    "project": {1: 0.02, 7: 0.1, 30: 1.0, 91: 1.0, 365: 1.0, 730: 0.15, 1461: 0.1},
}
_YOUNGEST_PROJECT = 14.0


class Examples(NamedTuple):
    """One entry for each forecast that could have been made."""

    name: list[Hashable]
    inputs: dict[str, Array]
    # What "learned_from" gives the ranges of.
    sizes: dict[str, Array]
    base: Array
    # The horizon in the unit of the futures, at the pace of an average day.
    ahead: Array
    failures: Array
    # They add up to 1 within a series.
    weight: Array


def record_in(data: Data) -> Record:
    (rows := rows_of_data(data, with_start=True)).check_usable()
    return record_of(rows, calendar_of(data))


@ieee
def examples_in(
    series: Mapping[Hashable, Data],
    scope: str,
    fewest: Mapping[Hashable, int],
    season: list[float] | None = None,
) -> Examples | None:
    """Return a training example for each series, cut and horizon, or None if there is none.

    A series is cut only where it already has its `fewest` failures.
    """
    names, inputs, sizes, columns = [], [], [], []
    for name, data in series.items():
        day = 1 / project_calendar(data).days_per_unit if scope == "project" else None
        horizons, own = _HORIZONS[scope], []
        for origin in rolling_origins(data, _ORIGINS[scope], list(horizons), fewest[name], day):
            if not origin.past.y.any():
                continue
            record = record_in(origin.past)
            if day and record.span < _YOUNGEST_PROJECT * day:
                continue
            past = describer(scope, record, season)(record.history)
            for horizon, length, failures in origin.outcomes:
                if day and length > 2 * horizon * day:  # The periods are too long for it.
                    continue
                ahead = in_season(past.season, 0.0, record.exposure(np.array(length)) / past.unit)
                own.append([past.base, ahead, failures, horizons[horizon]])
                inputs.append(past.inputs)
                size = {"failures": origin.seen, "horizon": length / (day or record.span)}
                sizes.append(size | ({"days": record.span / day} if day else {}))
        total = sum(example[-1] for example in own)
        columns += [[*example[:-1], example[-1] / total] for example in own]
        names += [name] * len(own)
    if not names:
        return None
    by_input = {key: np.array([each[key] for each in inputs]) for key in inputs[0]}
    by_size = {key: np.array([each[key] for each in sizes]) for key in sizes[0]}
    return Examples(names, by_input, by_size, *np.array(columns, dtype=float).T)


@ieee
def shared_season(
    series: Mapping[Hashable, Data],
    weights: Mapping[Hashable, float],
    prior: list[float],
    shrinkage: float,
) -> list[float]:
    """Return the 12 months' log relative rates, as a weighted mean over the projects.

    In that mean `prior` has the weight `shrinkage`.
    """
    total, weight = shrinkage * np.array(prior), shrinkage
    for name, data in series.items():
        record = record_in(data)
        if record.last_day is not None:
            own = seasons_in(record.history, record.last_day)
            if own is not None:
                total, weight = total + weights[name] * own, weight + weights[name]
    return [round(float(value), 3) for value in total / weight]
