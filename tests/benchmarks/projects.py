"""Learn and judge the forecast of projects, beside statsforecast's AutoETS, on a folder of them.

Whole families of projects are left out of their own training. CONTRIBUTING.md describes the folder.
With none, simulated projects are used. `--write` replaces the shipped coefficients for projects.
"""

import datetime
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from srgm import FailureCounts, FailureData, LearnedForecaster
from srgm.data._origins import rolling_origins
from srgm.ensemble._learn import learn_scope
from srgm.ensemble._outlook.coefficients import as_coefficients
from srgm.model_selection import backtest
from tests.benchmarks.learned import ship, with_spreads_times

DAYS = [30, 91, 365]
QUANTILES = np.linspace(0.05, 0.95, 10)
FOLDS = 6
# The GitHub projects are many and unrelated. Simulated ones teach it to trust a steady rate.
SHARES = {"github": 2, "simulated": 0.25}
# The projects were chosen for having this many reports, so earlier cuts would all go on.
FEWEST = 40
SHRINKAGE = 0.05  # Against weights that add up to 1.
# The likelihood widens the whole distribution to reach a few wild outcomes.
NARROWING = 0.9
# Added to the log level. Projects fall further than they rise, so a true median is high on average.
CENTRING = -0.025


def read(folder):
    if folder is None:
        series = simulated(1, 60, drift=0.2)
        return pd.DataFrame({"group": "drifting", "family": list(series)}, list(series)), series
    index = pd.read_csv(Path(folder, "index.csv"), index_col="name")
    counted = Path(folder, "counts.csv")
    counts = pd.read_csv(counted, index_col="name") if counted.exists() else pd.DataFrame()
    series = {}
    for name, row in index.iterrows():
        start = pd.Timestamp(row["start"]).to_pydatetime()
        if (dated := Path(folder, "dated", f"{name}.csv")).exists():
            series[name] = FailureData.from_dates(pd.read_csv(dated)["Created"], start, row["end"])
        else:
            found, days = (
                np.array(counts.at[name, key].split(), int) for key in ("counts", "days")
            )
            series[name] = FailureCounts(found, np.cumsum(days), "days", origin=start)
    return index, series


def simulated(seed, count, drift=0.0):
    """Projects of a few months to ten years, whose log rate takes a step of `drift` each month."""
    rng, series = np.random.default_rng(seed), {}
    for index in range(count):
        days, rate = int(120 * 30 ** np.sqrt(rng.random())), 0.3 * 100 ** rng.random()
        walk = np.cumsum(rng.normal(0, drift / np.sqrt(30), days))
        origin = datetime.datetime(2012, 1, 1) + datetime.timedelta(int(rng.integers(365)))
        counts = rng.poisson(rate * np.exp(walk))
        if index % 3 == 0:  # As regular as can be, as where a team files all that it has time for.
            counts = np.diff(np.floor(np.cumsum(rate * np.exp(walk))), prepend=0)
        series[f"simulated {seed}.{index}"] = FailureCounts(counts, unit="days", origin=origin)
    return series


def coefficients(index, series):
    """Groups weigh by SHARES, and the projects within each equally."""
    steady = simulated(0, 100)
    groups = pd.concat([index["group"], pd.Series("simulated", list(steady))])
    series = {name: (series | steady)[name] for name in groups.index}
    weights = groups.map(lambda group: SHARES.get(group, 1)) / groups.map(groups.value_counts())
    weights, fewest = (weights / weights.sum()).to_dict(), dict.fromkeys(series, FEWEST)
    learned = learn_scope(series, "project", weights, fewest, SHRINKAGE, from_scratch=True)
    learned["parts"]["level"]["1"] = round(learned["parts"]["level"]["1"] + CENTRING, 4)
    return with_spreads_times(learned, NARROWING)


def origins(data):
    """0.9 * 0.75^k of the record, rounded down to a day or a period, from 120 days on."""
    shares = 0.9 * 0.75 ** np.arange(8)
    if isinstance(data, FailureCounts):
        days = np.append(0, data.period_ends)[(shares * len(data)).astype(int)]
    else:
        days = np.floor(shares * int(data.duration))
        shares = days / data.duration
    return list(dict.fromkeys(shares[days >= 120]))


def ours(forecaster, data):
    horizons = [datetime.timedelta(days) for days in DAYS]
    result = backtest(
        forecaster, data, origins=origins(data), horizons=horizons, min_failures=FEWEST
    )
    assert not result.frame["error"].any(), result.frame["error"].max()
    return result.frame


def auto_ets(data):
    """On the roots of the counts per period, or per 30 days of dates. Sums come from 500 paths."""
    from statsforecast.models import AutoETS

    rows = []
    for origin in rolling_origins(data, origins(data), DAYS, FEWEST, unit=1.0):
        past = origin.past
        if isinstance(past, FailureCounts):
            period, counts = np.median(past.X[:, 1]), past.y
        else:
            # Under seven periods are too few for it.
            period = 30 if past.duration >= 300 else 7
            edges = past.duration - period * np.arange(past.duration // period + 1)[::-1]
            counts = np.histogram(past.times, edges)[0] * 1.0
        ahead = int(max(DAYS) / period) + 3
        try:
            model = AutoETS().fit(np.sqrt(counts))
            paths = np.maximum(model.simulate(ahead, n_paths=500, seed=0), 0) ** 2
        except NotImplementedError:  # Too few periods: their own spread has to do.
            paths = np.random.default_rng(0).choice(counts, (500, ahead))
        totals = np.column_stack([np.zeros(len(paths)), np.cumsum(paths, axis=1)])
        for horizon, length, observed in origin.outcomes:
            whole, part = divmod(length / period, 1)
            sums = totals[:, int(whole)] + part * paths[:, int(whole)]
            quantiles = np.round(np.quantile(sums, QUANTILES))
            errors = np.log1p(observed) - np.log1p(quantiles)
            loss = 2 * np.mean(errors * (QUANTILES - (errors < 0)))
            low, median, high = quantiles[0], np.round(np.median(sums)), quantiles[-1]
            rows.append([horizon, observed, low, median, high, loss])
    return pd.DataFrame(rows, columns=["horizon", "observed", "low", "median", "high", "loss"])


def judged(forecast, index, series):
    warnings.simplefilter("ignore")  # A worker does not inherit the filters.
    frames = [
        forecast(series[name]).assign(series=name, group=group)
        for name, group in index["group"].items()
        if any(rolling_origins(series[name], origins(series[name]) or [1], DAYS, FEWEST, unit=1.0))
    ]
    return pd.concat(frames) if frames else pd.DataFrame()


def one_fold(own, index, series):
    learned = as_coefficients({"project": coefficients(index.drop(own.index), series)})
    return judged(lambda data: ours(LearnedForecaster(learned), data), own, series)


def folds(index):
    """The largest families are dealt first, so that no two of them share a fold."""
    families = index["family"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    return [index[index["family"].isin(families.index[fold::FOLDS])] for fold in range(FOLDS)]


def table(frame, by):
    """Each figure is a mean over the groups. Span and bias are geometric means of 1 + count."""
    logs = np.log1p(frame[["observed", "low", "median", "high"]])
    frame = frame.assign(
        above=frame["observed"] > frame["high"],
        below=frame["observed"] < frame["low"],
        span=logs["high"] - logs["low"],
        bias=logs["median"] - logs["observed"],
    )
    columns = ["loss", "above", "below", "span", "bias"]
    means = frame.groupby(list({by, "group"}))[columns].mean().groupby(by).mean()
    means.loc["all"] = frame.groupby("group")[columns].mean().mean()
    means = means.assign(span=np.exp(means["span"]), bias=np.expm1(means["bias"]))
    return means.assign(forecasts=frame.groupby(by).size()).round(3)


def main(*arguments):
    index, series = read(next((each for each in arguments if each != "--write"), None))
    if "--write" in arguments:
        ship("project", coefficients(index, series))
    tasks = [delayed(judged)(auto_ets, index, series)]
    tasks += [delayed(one_fold)(own, index, series) for own in folds(index) if len(own)]
    peer, *frames = Parallel(n_jobs=-1)(tasks)
    for name, frame in {"LearnedForecaster": pd.concat(frames), "AutoETS": peer}.items():
        for by in ("group", "horizon"):
            print(f"\n{name}\n{table(frame, by)}")
