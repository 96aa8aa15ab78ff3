"""Choose the ensemble's short-memory members and its forgetting on simulated series.

The three classical members are fixed. Each round adds the candidate that most lowers the regret:
the loss in mean log density against the best candidate in hindsight, averaged over all series plus
over the worst tenth of them.
"""

import numpy as np
from joblib import Parallel, delayed
from scipy.signal import lfilter
from scipy.special import log_softmax, logsumexp

import srgm
from srgm.model_selection import prequential

CLASSICAL = {
    "JM": srgm.JelinskiMoranda(inference="bayes"),
    "geometric": srgm.MorandaGeometric(inference="bayes"),
    "GJM": srgm.GeneralizedJM(inference="bayes"),
}
DISPERSED = {
    "GJM": CLASSICAL["GJM"],
    "Weibull geometric": srgm.MorandaGeometric(shape=None, inference="bayes"),
    "LV": srgm.LittlewoodVerrall(inference="bayes"),
}
CANDIDATES = {
    **CLASSICAL,
    "Weibull geometric": DISPERSED["Weibull geometric"],
    "constant": srgm.ConstantRate(inference="bayes"),
    **{
        f"{name}, last {window}": srgm.RecentFailures(model, window)
        for name, model in DISPERSED.items()
        for window in (15, 30, 60)
    },
}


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


def log_densities(gaps):
    data = srgm.FailureData.from_gaps(gaps)
    return {
        name: prequential(model, data, start=5).log_density for name, model in CANDIDATES.items()
    }


def regret(results, members, forgetting=0.95):
    losses = []
    for result in results:
        scores = np.array([result[name] for name in members])
        record = lfilter([0, 1], [1, -forgetting], np.maximum(scores - scores.max(axis=0), -30))
        mixed = logsumexp(log_softmax(record, axis=0) + scores, axis=0)
        losses.append(max(each[5:].mean() for each in result.values()) - mixed[5:].mean())
    return np.mean(losses) + np.sort(losses)[-len(losses) // 10 :].mean()


def main():
    results = Parallel(-1)(delayed(log_densities)(gaps) for gaps in simulated_series(160))
    members = list(CLASSICAL)
    for _ in range(3):
        others = (name for name in CANDIDATES if name not in members)
        members.append(min(others, key=lambda name: regret(results, [*members, name])))
        print(f"{members[-1]}: regret {regret(results, members):.4f}")
    for forgetting in (0.9, 0.95, 0.98, 0.99, 1):
        print(f"forgetting {forgetting}: regret {regret(results, members, forgetting):.4f}")
