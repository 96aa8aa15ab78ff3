"""Simulated series of the kinds that real tests produce."""

import numpy as np


def _log_mean(rng, n):
    """A trend in the log of the mean gap, and sometimes drift or jumps around it."""
    k = np.arange(n) / n
    trend = rng.choice(["faults", "geometric", "linear", "none"])
    log_mean = {
        "faults": -np.log(1 - k * rng.uniform(0.5, 0.98)),
        "geometric": k * rng.uniform(0.5, 4),
        "linear": np.log1p(k * 10 ** rng.uniform(0, 1.7)),
        "none": 0 * k,
    }[trend]
    change = rng.choice(["none", "drift", "jumps"])
    if change == "drift":
        log_mean += np.cumsum(rng.normal(0, rng.uniform(0.03, 0.15), n))
    if change == "jumps":
        log_mean += np.cumsum(rng.normal(0, 1, n) * (rng.random(n) < 1 / 50))
    return log_mean


def _noise(rng, n):
    kind = rng.choice(["exponential", "weibull", "gamma", "lognormal", "pareto"])
    return {
        "exponential": rng.exponential(size=n),
        "weibull": rng.weibull(rng.uniform(0.55, 1), n),
        "gamma": rng.gamma(rng.uniform(0.4, 1), size=n),
        "lognormal": rng.lognormal(0, rng.uniform(1, 1.8), n),
        "pareto": rng.pareto(rng.uniform(1.5, 5), n),
    }[kind]


def simulated_series(count, seed=0):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        n = int(np.exp(rng.uniform(np.log(30), np.log(400))))
        yield np.exp(_log_mean(rng, n)) * _noise(rng, n)
