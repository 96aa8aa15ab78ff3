"""
Rank every strategy on real series
==================================

This pairs every strategy with each of the four main estimators. Each pairing predicts the failures
of the bundled series, one at a time, and is ranked on each series by its log likelihood.

The plot is saved as ranks.png. The full run takes minutes, and ``--help`` says how to shorten it.
The gallery shows a run on the six shortest series.
"""

import argparse
import inspect
import warnings

import numpy as np
import pandas as pd

from srgm import (
    ChangePointJM,
    GeneralizedJM,
    JelinskiMoranda,
    SchickWolverton,
    SrgmWarning,
    inference,
)
from srgm.datasets import list_series, load
from srgm.exceptions import IncompatibleStrategyError
from srgm.model_selection import compare
from srgm.plotting import RankDisplay

MODELS = {
    "JM": JelinskiMoranda,
    "SW": SchickWolverton,
    "GJM": GeneralizedJM,
    "CPJM": ChangePointJM,
}
STRATEGIES = {
    name: strategy
    for name in inference.__all__
    if issubclass(strategy := getattr(inference, name), inference.Strategy)
    and not inspect.isabstract(strategy)
}

parser = argparse.ArgumentParser(description="Rank every strategy on the bundled series of gaps.")
parser.add_argument("--series", nargs="+", choices=list_series("gaps"), default=list_series("gaps"))
parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
parser.add_argument("--start", type=int, default=10, help="failures before the first prediction")
parser.add_argument("--jobs", type=int, default=-1, help="workers; by default one a core")
arguments = parser.parse_args()

# The fits warn of quiet time that least squares leaves out, and the like. The verdict still names
# any pairing that failed and counts any series that was left out.
warnings.simplefilter("ignore", SrgmWarning)

# Some strategies change only the intervals, and predict exactly as MLE does. Ranking them would
# count MLE several times, and push all that follows it down. One trial fit finds them.
X, y = load("nlr", return_X_y=True)
estimators, as_mle, refused = {}, set(), []
for short, model in ((short, MODELS[short]) for short in arguments.models):
    by_mle = model(inference="mle").fit(X, y).score(X, y)
    for name, strategy in STRATEGIES.items():
        try:
            score = model(inference=strategy()).fit(X, y).score(X, y)
        except IncompatibleStrategyError:
            refused.append(f"{short} {name}")
            continue
        if name != "MLE" and np.isclose(score, by_mle, rtol=1e-12):
            as_mle.add(name)
        else:
            estimators[f"{short} {name}"] = model(inference=strategy())

series = {name: load(name) for name in arguments.series}
table = compare(estimators, series, start=arguments.start, n_jobs=arguments.jobs)

print(", ".join(f"{short} is {MODELS[short].__name__}" for short in arguments.models) + ".")
print(f"MLE also stands for {', '.join(sorted(as_mle))}, which change only the intervals.")
print(f"Pairings that do not apply: {', '.join(refused) or 'none'}.\n")
shown = table[["difference", "difference_se", "separated", "mean_rank", "wins", "errors"]]
print(shown.to_string(float_format="{:.3g}".format, na_rep=""))
print(f"\n{table.attrs['verdict']}")
for name, error in table.loc[table["errors"] > 0, "error"].items():
    print(f"{name}: {error}")

print(f"\nThe mean rank among all {len(table)} pairings, by strategy and estimator:")
pairs = pd.MultiIndex.from_tuples(tuple(name.split()) for name in table.index)
grid = table["mean_rank"].set_axis(pairs).unstack(0)[arguments.models]
print(grid.sort_values(arguments.models).round(1).to_string(na_rep=""))
RankDisplay.from_result(table).figure_.savefig("ranks.png")
