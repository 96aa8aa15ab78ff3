"""
Wald against Wilks intervals (van Pul)
======================================

This gives Tables 1 to 7 of van Pul (1991), from 10,000 simulated tests for each number of faults.
Pass another number of tests to change that.

The gallery shows a run of 2,000. The plot is saved as van_pul.png. An upper bound that holds its
level lies on the diagonal.
"""

import sys

import matplotlib.pyplot as plt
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
figure, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained", sharey=True)
for n_faults, ax in zip([50, 500, 5000], axes, strict=True):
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
        "finite": np.isfinite(first["estimate"]).sum(),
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
        "Var initial rate": (phi * estimate).var(),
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
        if side == "upper":
            for name in METHODS:
                hits = [rows[level, name]["hit"] for level in LEVELS]
                ax.plot(100 * LEVELS, hits, "o-", label=name)
            ax.axline((50, 50), slope=1, color="grey", linestyle=":")
            ax.set(title=f"N = {n_faults}", xlabel="Level of the upper bound (%)")
        if (n_faults, side) == (50, "two-sided"):
            show("Table 6, N = 50, Wilks", pd.DataFrame(corrected).T.unstack())
show("Tables 1, 2, 3 and 7", pd.DataFrame(moments))

axes[0].set_ylabel("Tests in which it held (%)")
axes[0].legend()
figure.savefig("van_pul.png")
