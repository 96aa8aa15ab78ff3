"""Learn and judge the forecast of releases on a folder of series, each project left out of its own
training.

The folder holds `series/NAME.csv`, and `index.csv` with the columns name, group and project. With
no folder the bundled series are used. `--write` replaces the shipped coefficients for releases.
"""

import json
import time
from pathlib import Path

import numpy as np
import pandas as pd

import srgm
from srgm import FailureData, LearnedForecaster
from srgm.datasets import list_series, load
from srgm.ensemble._outlook.coefficients import as_coefficients, regressions_in, shipped
from srgm.ensemble._outlook.examples import examples_in
from srgm.ensemble._outlook.regression import learn
from srgm.io import read_failures
from srgm.model_selection import backtest

# The project logs are few and erratic. Simulated series fill thin regions, such as steady tests.
SHARES = {"test": 1, "counts": 1, "release": 1, "project": 0.5, "simulated": 0.25}
# These were collected for having 40 failures, so earlier cuts would all go on.
CHOSEN_FOR_40 = ("release", "project")
FOLDS = 12
SHRINKAGE = 0.005  # Against weights that add up to 1.
WIDENING = 1.05  # A new project is less like the others than they are like each other.
# Few records are long enough to show a late revival, so the upper bound far ahead gets a margin.
LATE_WIDENING = 1.8


def read(folder):
    if folder is None:
        series = {name: load(name) for name in list_series()}
        groups = ["counts" if "daily" in name else "test" for name in series]
        projects = [name.removesuffix("_daily") for name in series]
        return pd.DataFrame({"group": groups, "project": projects}, list(series)), series
    index = pd.read_csv(Path(folder) / "index.csv", index_col="name")
    return index, {
        name: read_failures(Path(folder, "series", f"{name}.csv")) for name in index.index
    }


def simulated(kind, size, rng):
    u, decay = np.sort(rng.random(size)), rng.uniform(0.3, 5)
    times = {
        "constant": u,
        # A team that files about as many each day finds them as fast as it can work.
        "paced": (np.arange(size) + u[rng.permutation(size)]) / size,
        "jm": -np.log1p(u * np.expm1(-decay)) / decay,
        "logarithmic": np.expm1(u * decay) / np.expm1(decay),
    }[kind]
    return FailureData.from_times(times, end=1.0)


def simulated_series(seed, kinds, count):
    rng, series = np.random.default_rng(seed), {}
    for index in range(count):
        data = simulated(kinds[index % len(kinds)], int(25 * 120 ** rng.random()), rng)
        series[f"simulated {index}"] = (
            data if index // len(kinds) % 3 else data.to_counts(1 / rng.integers(12, 100))
        )
    return series


def coefficients(examples, index):
    """Groups weigh by SHARES, and within them projects by the root of their number of series."""
    index = index[index.index.isin(examples.name)]
    weights = index.groupby(["group", "project"])["group"].transform("size") ** -0.5
    weights *= index["group"].map(SHARES) / weights.groupby(index["group"]).transform("sum")
    weights = dict.fromkeys(examples.name, 0.0) | (weights / weights.sum()).to_dict()
    learned = learn(examples, weights, regressions_in(shipped())["release"], SHRINKAGE, True)
    return with_spreads_times(
        with_spreads_times(learned, WIDENING), LATE_WIDENING, "slope_spread_up"
    )


def with_spreads_times(regression, factor, named="spread"):
    for name, part in regression["parts"].items():
        part["1"] = round(part["1"] + (named in name) * float(np.log(factor)), 4)
    return regression


def ship(scope, regression):
    path = Path(srgm.__file__).with_name("ensemble") / "coefficients.json"
    regressions = regressions_in(json.loads(path.read_text())) | {scope: regression}
    path.write_text(json.dumps(as_coefficients(regressions), indent=2) + "\n")


def judged(estimator, index, series, horizons, **options):
    frames = []
    for name, row in index.iterrows():
        fewest = 40 if row["group"] in CHOSEN_FOR_40 else 20
        try:
            result = backtest(
                estimator, series[name], horizons=horizons, min_failures=fewest, **options
            )
        except ValueError:
            continue  # It is too short for any origin.
        frames.append(result.frame.assign(series=name, group=row["group"]))
    return frames


def left_out(index, series):
    extra = simulated_series(0, ["constant", "paced", "jm", "logarithmic"], 160)
    training = pd.concat(
        [index, pd.DataFrame({"group": "simulated", "project": list(extra)}, list(extra))]
    )
    fewest = {
        name: 40 if group in CHOSEN_FOR_40 else 10 for name, group in training["group"].items()
    }
    examples, frames = examples_in(series | extra, "release", fewest), []
    # Projects are dealt into the folds group by group, so that each fold has some of each.
    projects = index.sort_values("group", kind="stable")["project"].unique()
    for fold in range(min(FOLDS, len(projects))):
        own = index[index["project"].isin(projects[fold::FOLDS])]
        forecaster = LearnedForecaster(coefficients(examples, training.drop(own.index)))
        frames += judged(forecaster, own, series, [1 / 16, 0.25, 1, 4, 10])
    return pd.concat(frames), coefficients(examples, training)


def table(frame, by):
    means = frame.groupby(by, observed=True)[["loss", "above", "below"]].mean()
    means.loc["mean of these"], means.loc["all"] = means.mean(), frame[means.columns].mean()
    return means.assign(forecasts=frame.groupby(by, observed=True).size()).round(3)


def main(*arguments):
    index, series = read(next((each for each in arguments if each != "--write"), None))
    frame, learned = left_out(index, series)
    if "--write" in arguments:
        ship("release", learned)
    frame["failures seen"] = pd.cut(
        frame["seen"], [0, 49, 199, np.inf], labels=["20-49", "50-199", "200+"]
    ).astype(str)
    for horizons in ([0.25, 1], [1 / 16], [4], [10]):
        for by in ("group", "failures seen"):
            print(f"\nHorizons {horizons}\n{table(frame[frame['horizon'].isin(horizons)], by)}")
    usual = frame[frame["horizon"].isin([0.25, 1])]
    print(
        "\nWorst series\n",
        usual.groupby("series")["loss"].agg(["mean", "size"]).nlargest(5, "mean"),
    )
    for kind in ("jm", "constant"):
        summary = backtest(LearnedForecaster(learned), simulated_series(1, [kind], 200)).summary()
        print(f"Coverage on simulated series, {kind}: {summary['coverage'].iloc[0]:.3f}")
    rng = np.random.default_rng(2)
    fits = [LearnedForecaster(learned).fit(simulated("constant", 200, rng)) for _ in range(100)]
    share = np.median([fit.failures_distribution(1.0).median() / 200 for fit in fits])
    print(f"After 200 failures at a constant rate, the median for as long again: {share:.0%}")
    began = time.perf_counter()
    backtest(LearnedForecaster(learned), series)
    print(f"A backtest of all series took {time.perf_counter() - began:.1f} s.")
