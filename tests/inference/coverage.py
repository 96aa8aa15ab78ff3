"""How often 95% intervals hold, on tests simulated from known parameters."""

import warnings

import numpy as np
import pandas as pd
from scipy.special import gamma, gammaincc
from sklearn.base import clone

from srgm import (
    ChangePointJM,
    FailureData,
    GeneralizedJM,
    IncompatibleStrategyError,
    JelinskiMoranda,
    SchickWolverton,
    SrgmWarning,
)
from srgm.inference import Bootstrap, Calibrated
from srgm.inference._calibrated import is_within_bound
from srgm.inference._strategy import resolve
from tests.helpers import mean_gaps, rates

GOAL = 0.92
# The faults that go with each number of failures.
FAULTS = {35: 50, 135: 150}
# With 199 draws, the 2.5% and 5% quantiles are order statistics, as they are with 999.
RESAMPLES = 199


def true_params(model, n_faults):
    return {"n_faults": n_faults} | {
        JelinskiMoranda: {"phi": 1},
        SchickWolverton: {"phi": 1},
        GeneralizedJM: {"phi": 1, "shape": 0.7},
        ChangePointJM: {"phi1": 1, "phi2": 0.5, "change_point": round(0.3 * n_faults)},
    }[model]


def simulated(model, n_failures, stop, seed):
    """Return a test, a mission time and the true quantities, all straight from the formulas.

    A test that stops at a time lasts as long as `n_failures` take on average.
    """
    truth = true_params(model, FAULTS[n_failures])
    params = truth | {"phi": 0.5, "shape": 2} if model is SchickWolverton else truth
    i = np.arange(1, truth["n_faults"] + 1)
    (rate, shape), means = rates(params, i), mean_gaps(params, i)
    gaps = (np.random.default_rng(seed).exponential(size=len(i)) / rate) ** (1 / shape)
    seen, quiet, mission = n_failures, 0.0, means[n_failures] / 2
    if stop == "time":
        seen = np.sum(np.cumsum(gaps) <= means[:n_failures].sum())
        quiet = means[:n_failures].sum() - gaps[:seen].sum()
    ahead = {"mttf": np.inf, "reliability": 1.0}
    if seen < len(i):
        endured = rate[seen] * quiet**shape
        wait = gamma(1 + 1 / shape) * rate[seen] ** (-1 / shape) * gammaincc(1 / shape, endured)
        lasts = np.exp(endured - rate[seen] * (quiet + mission) ** shape)
        ahead = {"mttf": wait * np.exp(endured), "reliability": lasts}
    return FailureData.from_gaps(gaps[:seen], quiet), mission, truth | ahead


def seeded(inference, seed):
    """Return the strategy with fewer resamples than its default, and with its own seed."""
    strategy = resolve(inference)
    if isinstance(strategy, Bootstrap | Calibrated):
        return clone(strategy).set_params(n_resamples=RESAMPLES, random_state=seed)
    if strategy.is_resampling:
        return Bootstrap(strategy, n_resamples=RESAMPLES, random_state=seed)
    return strategy


def holds(fit, name, value, mission=None, side="two-sided"):
    if isinstance(strategy := fit.inference_, Calibrated) and name == "n_faults":
        # The test at the true N says whether the interval holds it, with no search for the ends.
        low, high = (0.025, 0.975) if side == "two-sided" else (None, 0.95)
        is_below = low and is_within_bound(strategy, fit._result, value, low)
        return is_within_bound(strategy, fit._result, value, high) and not is_below
    mission = mission if name == "reliability" else None
    low, high = fit.confidence_interval(name, side=side, mission_time=mission)
    return low <= value * (1 + 1e-12) and value <= high * (1 + 1e-12)


def coverage(model, inference, n_failures, stop, runs, names=None):
    """Return each quantity's coverage. "N at most" is the one-sided upper bound for N."""
    results = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrgmWarning)
        for seed in range(runs):
            data, mission, truth = simulated(model, n_failures, stop, seed)
            fit, held = model(inference=seeded(inference, seed)).fit(data), {}
            for name in names or [*truth, "N at most"]:
                try:
                    if name == "N at most":
                        held[name] = holds(fit, "n_faults", truth["n_faults"], side="upper")
                    else:
                        held[name] = holds(fit, name, truth[name], mission)
                except IncompatibleStrategyError:  # Only some give one for the change point.
                    pass
            results.append(held)
    return pd.DataFrame(results).mean()
