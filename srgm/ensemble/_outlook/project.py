"""Describe a project by a few numbers, from its age and its last year. Times are in days."""

import numpy as np

from srgm._utils.typing import Array
from srgm.data._calendar import MONTH, YEAR
from srgm.ensemble._outlook.cycles import Cycle
from srgm.ensemble._outlook.history import History
from srgm.ensemble._outlook.past import Past

# The time in which the futures are measured.
UNIT = 60.0
# Each rate weights a day by exp(-its age / this many days).
_BASE_MEMORY = 90
_MEMORIES = {"rate_last_week": 7, "rate_last_month": 30, "rate_last_year": np.inf}
_FEWEST_MONTHS = 3
# The gains among which exponential smoothing of the months chooses.
_GAINS = np.array([0.1, 0.2, 0.35, 0.55, 0.85])
# The standard deviation, over projects, of how strongly they follow the common seasons.
_SEASON_SPREAD = 0.7
_YEARS_FOR_SEASONS = 3


def describe_project(history: History, season: Cycle | None) -> Past:
    """Return the regression's inputs for a project, with the log of its recent rate.

    The rates are seasonally adjusted by `season`, which counts its days from the end of the
    history.
    """
    age = history.end - _first_failure(history)
    back = np.append(np.arange(np.ceil(min(age, YEAR) - 1e-6)), min(age, YEAR))
    found, exposed = _going_back(history, season, back)

    def log_rate(memory: float) -> Array:
        weights = np.exp(-(back[:-1] + 0.5) / memory)
        return np.asarray(np.log((0.5 + found @ weights) / (exposed @ weights)))

    base = log_rate(_BASE_MEMORY)
    # A project of under three months is split in three, and scaled up.
    n_months, step = int(np.clip(age / MONTH + 0.1, _FEWEST_MONTHS, 12)), age / _FEWEST_MONTHS
    edges = np.minimum(np.arange(n_months + 1) * min(MONTH, step), age)
    months, lengths = _going_back(history, season, edges)
    months = months * MONTH / lengths
    logs = np.log((months + 0.5) / MONTH) - base[..., None]
    usual = _recent_mean(logs, 3)
    # The variance of these roots is 1 for Poisson counts of whole months.
    variance, by_chance = (
        np.var(2 * np.sqrt(months + 0.375), axis=-1, ddof=1),
        MONTH / lengths.mean(),
    )
    excess = np.maximum(variance - by_chance, 0) / (4 * months.mean(axis=-1) + 2)
    inputs = {
        **{name: log_rate(memory) - base for name, memory in _MEMORIES.items()},
        "usual_rate": usual,
        "usual_rate_if_higher": np.maximum(usual, 0),
        "latest_rate": _recent_mean(logs, 1.5),
        "smoothed_rate": np.log((_smoothed(months) + 0.2) / MONTH) - base,
        "peak": logs[..., :6].max(axis=-1),
        "noise": 1 / np.sqrt(1 + np.exp(base) * MONTH) - 0.3,
        "roughness": np.log(0.1 + _recent_mean(abs(np.diff(logs)), 6)) + 0.7,
        "spread": np.log(0.1 + logs.std(axis=-1)) + 0.7,
        "drift": np.sqrt(excess + 0.0025) - 0.25,
        # Near 1 only where there are enough failures to show an even pace.
        "steadiness": np.exp(-3 * variance / by_chance - 3 / (0.1 + months.mean(axis=-1))),
        "age": np.log(age / (2 * YEAR)),
        "under_two_years": np.log(min(age / (2 * YEAR), 1)),
        "under_a_year": np.log(min(age / YEAR, 1)),
    }
    return Past(inputs, UNIT, base + np.log(UNIT), season and season.in_units_of(UNIT))


def _first_failure(history: History) -> float:
    """Return the time at which the project began, which is just before its first failure.

    Time before that, as from an early `since`, does not count toward its age.
    """
    first = int(np.argmax(history.totals > 0))
    begins = history.times[first if history.is_exact else max(first - 1, 0)]
    # A failure at the very beginning must lie inside, and a late one must leave some time.
    return float(np.clip(begins - 1e-3, 0, max(history.end - 7, 0)))


def _going_back(history: History, season: Cycle | None, back: Array) -> tuple[Array, Array]:
    """The failures and the exposure between these times before the end, latest first."""
    lengths = np.diff(back)
    found = -np.diff(history.found_by(np.maximum(history.end - back, 0)))
    return found, season.exposure(-back[1:], lengths) if season else lengths


def _recent_mean(values: Array, memory: float) -> Array:
    weights = np.exp(-np.arange(values.shape[-1]) / memory)
    return np.asarray(values @ weights / weights.sum())


def _smoothed(months: Array) -> Array:
    """Return the monthly count that exponential smoothing of log(1 + count) predicts next.

    `months` has the shape (..., months), latest first, and the result the shape (...). The levels
    under several gains are averaged, each weighted by how well it predicted a month ahead.
    """
    logs = np.moveaxis(np.log1p(months[..., ::-1]), -1, 0)[..., None]
    level, errors, weight = logs[0], np.zeros(len(_GAINS)), 0.0
    for seen, value in enumerate(logs[1:], start=2):
        errors, weight = 0.9 * errors + abs(value - level), 0.9 * weight + 1
        level = level + np.maximum(_GAINS, 1 / seen) * (value - level)
    # The likelihood of errors with a Laplace distribution, at its best scale.
    likelihoods = (errors + 0.1) ** -weight
    return np.asarray(np.expm1(np.sum(level * likelihoods, axis=-1) / likelihoods.sum(axis=-1)))


def own_season(history: History, last_day: float, log_weights: Array) -> Cycle:
    """Return the seasonal cycle that projects share, as strongly as this one has followed it.

    The strength multiplies `log_weights`. It is the slope in a regression of the project's log
    changes from month to month on those of the seasons, with a normal prior around 1, and is
    clipped to [0, 2].
    """
    shared, strength = _season(log_weights, last_day), 1.0
    age = history.end - _first_failure(history)
    if (n_months := int(min(age / MONTH + 0.1, 12 * _YEARS_FOR_SEASONS))) > _FEWEST_MONTHS:
        back = np.minimum(np.arange(n_months + 1) * MONTH, age)
        months, exposed = _going_back(history, shared, back)
        x, y = (np.diff(np.log(v / np.diff(back))) for v in (exposed, months + 1))
        noise = max(np.mean(y**2), 1e-3) / _SEASON_SPREAD**2
        strength = float(np.clip((x @ y + noise) / (x @ x + noise), 0, 2))
    return _season(strength * log_weights, last_day)


def _season(log_weights: Array, last_day: float) -> Cycle:
    weights = np.exp(log_weights)
    # Day number 1 is the first of January.
    return Cycle(weights / weights.mean(), YEAR, (last_day - 1) % YEAR)


def seasons_in(history: History, last_day: float) -> Array | None:
    """Return each calendar month's mean log(1 + count) less a centred 12-month moving average.

    There are 12 values, January first. A record of under two years gives None.
    """
    first_day = last_day - history.end
    first = int(np.ceil((first_day + _first_failure(history) - 1) / MONTH - 0.1))
    edges = np.arange(first, (last_day - 1) / MONTH + 0.1) * MONTH + 1 - first_day
    if len(edges) < 25:
        return None
    logs = np.log(np.diff(history.found_by(np.maximum(edges, 0))) + 1)
    year = np.convolve(logs, np.array([0.5, *[1] * 11, 0.5]) / 12, "valid")
    month = (first + 6 + np.arange(len(year))) % 12
    excess = np.clip(logs[6:-6] - year, -1, 1)
    return np.asarray(np.bincount(month, excess) / np.bincount(month))
