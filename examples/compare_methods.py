"""Compare estimation methods on the same simulated tests. Pass the number of tests to change it."""

import sys

from srgm import JelinskiMoranda
from srgm.simulation import study

n_replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
truth = JelinskiMoranda.from_params(n_faults=50, phi=1)
names = ["wald", "wilks", "bootstrap", "calibrated", "bayes", "lse", "cumulative_lse", "joe_reid"]
methods = {name: JelinskiMoranda(inference=name) for name in names}

table = study(methods, truth, n_replicates, duration=2, side="upper", random_state=0, n_jobs=-1)
print("A 95% upper bound for N = 50, after a test that finds about 43 faults:")
print(table[["finite", "median_error", "coverage", "coverage_low", "coverage_high"]].round(3))
