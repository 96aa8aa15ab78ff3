"""van Pul (1991), Tables 1 to 7. Pass the number of simulated tests to change it from 10,000."""

import sys

import numpy as np
import pandas as pd

from srgm import JelinskiMoranda
from srgm.simulation import runs

SIZE = int(sys.argv[1]) if len(sys.argv) > 1 else 10_000
LEVELS = np.arange(50, 100, 5) / 100
METHODS = {name: JelinskiMoranda(inference=name) for name in ("wald", "wilks")}


def simulate(n_faults, methods=METHODS, **options):
    """The same seed gives the same tests in every call."""
    truth = JelinskiMoranda.from_params(n_faults=n_faults, phi=1)
    return runs(methods, truth, SIZE, duration=1, random_state=0, **options)


def percents(table):
    under, over = table["high"] < table["truth"], table["low"] > table["truth"]
    return {
        "under": 100 * under.mean(),
        "hit": 100 * (~under & ~over).mean(),
        "over": 100 * over.mean(),
    }


def show(title, table):
    print(f"\n{title}\n{table.round(4 if 'Tables 1' in title else 0).to_string()}")


moments = {}
for n_faults in (50, 500, 5000):
    wald = {"wald": METHODS["wald"]}
    first, phi = (
        simulate(n_faults, wald).loc["wald"],
        simulate(n_faults, wald, param="phi").loc["wald", "estimate"],
    )
    n, estimate = first["n_failures"], first["estimate"]
    # The paper keeps the runs that pass its equation 3.6. Its c follows from equation 2.10.
    kept = np.isfinite(estimate) & (2 * (estimate - n / phi) - n - 1 > 0)
    n, estimate, phi = n[kept], estimate[kept], phi[kept]
    x, y = (estimate - n_faults) / np.sqrt(n_faults), (phi - 1) * np.sqrt(n_faults)
    moments[n_faults] = {
        "K": kept.sum(),
        "E N": estimate.mean(),
        "E phi": phi.mean(),
        "MSE N/N0": ((estimate / n_faults - 1) ** 2).mean(),
        "MSE phi": ((phi - 1) ** 2).mean(),
        "E X": x.mean(),
        "Var X": x.var(),
        "E Y": y.mean(),
        "Var Y": y.var(),
        "Var N": estimate.var(),
        "Var rate": (phi * (estimate - n)).var(),
    }
    for number, side in [(4, "upper"), (5, "two-sided")]:
        rows, corrected = {}, {}
        for level in LEVELS:
            table = simulate(n_faults, level=level, side=side)
            for name in METHODS:
                used = table.loc[name][kept]
                rows[level, name] = percents(used) | {
                    "E low": used["low"].mean(),
                    "E high": used["high"].mean(),
                }
            wilks = table.loc["wilks"]
            for label, part in {"kept": wilks[kept], "dropped": wilks[~kept], "all": wilks}.items():
                corrected[level, label] = percents(part)
        show(f"Table {number}, N = {n_faults}, {side}", pd.DataFrame(rows).T.unstack())
        if (n_faults, side) == (50, "two-sided"):
            show("Table 6, N = 50, Wilks", pd.DataFrame(corrected).T.unstack())
show("Tables 1, 2, 3 and 7", pd.DataFrame(moments))
