"""
Compare estimation methods
==========================

Each method gives a 95% upper bound for the number of faults, on the same 1,000 simulated tests. A
bound that deserves its name holds in 95% of them. Pass another number of tests to change that.

The gallery shows a run of 200. The plot is saved as coverage.png.
"""

import sys

import matplotlib.pyplot as plt

from srgm import JelinskiMoranda
from srgm.simulation import study

n_replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
truth = JelinskiMoranda.from_params(n_faults=50, phi=1)
names = ["wald", "wilks", "bootstrap", "calibrated", "bayes", "lse", "cumulative_lse", "joe_reid"]
methods = {name: JelinskiMoranda(inference=name) for name in names}

table = study(methods, truth, n_replicates, duration=2, side="upper", random_state=0, n_jobs=-1)
print("A 95% upper bound for N = 50, after a test that finds about 43 faults:")
print(table[["finite", "median_error", "coverage", "coverage_low", "coverage_high"]].round(3))

table = table.sort_values("coverage")
figure, ax = plt.subplots(layout="constrained")
ax.hlines(table.index, table["coverage_low"], table["coverage_high"])
ax.plot(table["coverage"], table.index, "o")
ax.axvline(0.95, color="grey", linestyle=":")
ax.set_xlabel("Share of tests in which the 95% bound held, with its simulation error")
figure.savefig("coverage.png")
