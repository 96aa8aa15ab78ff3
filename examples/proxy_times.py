"""
Proxy failure times from test cases
===================================

If you know only which test cases fail, and how often users run each, srgm can draw failure times
from that. Each draw gives another fit. This shows how much the fits vary over 1,000 draws. Pass
another number of draws to change that.

The plot is saved as proxy.png.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from srgm import FailureData, JelinskiMoranda, SrgmWarning

n_draws = int(sys.argv[1]) if len(sys.argv) > 1 else 1000

# An invented suite of 300 test cases, of which every tenth fails. Usage is in runs a day.
failed = np.arange(300) % 10 == 0
suites = {
    "every case is run 0.2 times a day": np.full(300, 0.2),
    "the cases are run from 0.02 to 2 times a day": np.geomspace(0.02, 2, 300),
}

# Many draws put N on its lower bound, the failures seen, and each such fit would say so.
warnings.simplefilter("ignore", SrgmWarning)

figure, ax = plt.subplots(layout="constrained")
for title, usage in suites.items():
    fits = []
    for seed in range(n_draws):
        data = FailureData.from_test_cases(failed, usage, random_state=seed, unit="days")
        model = JelinskiMoranda().fit(data)
        first_rate = 1 / model.predict([[1]])[0]
        fits.append([model.n_faults_, model.phi_, first_rate, data.duration])
    columns = ["N", "phi", "failures a day at first", "days to the last failure"]
    levels = [0.05, 0.5, 0.95]
    # An estimate of N can be infinite, so the quantiles must not interpolate.
    spread = np.quantile(fits, levels, axis=0, method="inverted_cdf")
    print(f"Over {n_draws} draws, where {title}:")
    print(pd.DataFrame(spread, [f"{level:.0%}" for level in levels], columns).round(3))
    true_rate = usage[failed].sum()
    print(f"In truth {failed.sum()} faults give {true_rate:.3g} failures a day at first.\n")
    ax.hist(np.array(fits)[:, 2] / true_rate, np.linspace(0, 2, 41), alpha=0.6, label=title)
print("Jelinski-Moranda gives all faults one rate, so it suits only the first suite.")

ax.axvline(1, color="grey", linestyle=":")
ax.set(xlabel="Estimated initial failure rate, over the true one", ylabel="Draws")
ax.margins(y=0.2)
ax.legend()
figure.savefig("proxy.png")
