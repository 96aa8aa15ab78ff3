"""Judge the outlook for severities and components, beside a forecast of each group alone.

It takes a folder of projects, as `projects` does. Each family is judged with constants that were
learned from the other families. Last it prints the constants that all families give.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from srgm import LearnedForecaster
from srgm.data._origins import rolling_origins
from srgm.ensemble._groups import POOLED, GroupOutlook
from srgm.ensemble._outlook.shares import Constants, Forecasts
from srgm.io import read_failures, read_groups
from tests.benchmarks.projects import DAYS, FEWEST, QUANTILES, origins

# A weak pull of each log constant towards a round guess, as some families have few projects.
GUESS = Constants(
    memory=5, worth=0.5, prior=0.5, drift=0.3, steadying=0.25, repeat=0.7, own=0.5, half_at=10
)
PULL = 0.002


class Case(NamedTuple):
    """One project's groups, from one origin and over one horizon."""

    family: str
    column: str
    outlook: GroupOutlook
    ahead: Forecasts
    # For each group that can be forecast alone: its row, what came, and that forecast's quantiles.
    rows: list[int]
    came: np.ndarray
    alone: np.ndarray


def cases_of(family, column, data, groups):
    for origin in rolling_origins(data, origins(data) or [1], DAYS, FEWEST, unit=1.0):
        now, total = origin.past.duration, LearnedForecaster().fit(origin.past)
        pasts = {name: past for name, part in groups.items() if len(past := part.until(now))}
        outlook = GroupOutlook(total, origin.past, pasts)
        names = [name for name in outlook.names if name != POOLED and len(pasts[name]) > 1]
        alone = [LearnedForecaster(scope=total.scope_).fit(pasts[name]) for name in names]
        for _, length, _ in origin.outcomes:
            came = [len(groups[name].until(now + length)) - len(pasts[name]) for name in names]
            quantiles = [model.failures_distribution(length).ppf(QUANTILES) for model in alone]
            yield Case(
                *(family, column, outlook, outlook.forecasts(length)),
                [outlook.names.index(name) for name in names],
                np.array(came),
                np.transpose(quantiles),
            )


def read(folder):
    for name, row in pd.read_csv(Path(folder, "index.csv"), index_col="name").iterrows():
        if (path := Path(folder, "dated", f"{name}.csv")).exists():
            options = {"column": "Created", "start": row["start"], "end": row["end"]}
            options |= {"unit": "days", "all_rows": True}
            for column in sorted({"Severity", "Component"} & set(pd.read_csv(path, nrows=0))):
                if len(groups := read_groups(path, column, **options)) > 1:
                    data = read_failures(path, **options)
                    yield from cases_of(row["family"], column, data, groups)


def learn(cases):
    """Return the constants with the highest mean log score, where families weigh equally."""
    sizes = pd.Series([case.family for case in cases]).value_counts()
    # A sample of each family is enough for so few constants.
    cases = [case for i, case in enumerate(cases) if i % max(sizes[case.family] // 100, 1) == 0]

    def log_score(case, constants):
        came = np.zeros(len(case.outlook.names))
        came[case.rows] = case.came
        return case.outlook.distribution(case.ahead, constants).log_score(came)[case.rows].mean()

    def loss(steps):
        constants = Constants(*GUESS * np.exp(steps))
        scores = pd.Series([log_score(case, constants) for case in cases])
        by_family = scores.groupby([case.family for case in cases]).mean()
        return PULL * steps @ steps - by_family.mean()

    best = minimize(loss, np.zeros(len(GUESS)), method="L-BFGS-B", tol=1e-6).x
    return Constants(*(float(f"{value:.2g}") for value in GUESS * np.exp(best)))


def judged(case, constants):
    def loss(quantiles):
        errors = np.log1p(case.came) - np.log1p(quantiles)
        return 2 * np.mean(errors * (QUANTILES[:, None] - (errors < 0)), axis=0)

    ours = case.outlook.distribution(case.ahead, constants).ppf(QUANTILES[:, None])[:, case.rows]
    seen = case.outlook.counts.sum(axis=1)[case.rows]
    return pd.DataFrame(
        {
            "family": case.family,
            "column": case.column,
            "seen": pd.cut(seen, [0, 10, 100, np.inf]),
            "loss": loss(ours),
            "loss alone": loss(case.alone),
            "coverage": (ours[0] <= case.came) & (case.came <= ours[-1]),
        }
    )


def main(folder):
    cases, frames = [case for case in read(folder) if case.rows], []
    for family in dict.fromkeys(case.family for case in cases):
        constants = learn([case for case in cases if case.family != family])
        print(f"Without {family}: {constants}", flush=True)
        frames += [judged(case, constants) for case in cases if case.family == family]
    frame = pd.concat(frames)
    for by in (["family", "column"], "column", "seen"):
        groups = frame.groupby(by, observed=True)
        means = groups[["loss", "loss alone", "coverage"]].mean()
        print(f"\n{means.assign(forecasts=groups.size()).round(3)}")
    print(f"\nFrom all families: {learn(cases)}")
