"""
One release in a tracker
========================

This invents the Jira export of one frozen version, whose bugs run out. All rows have the same
version, so srgm forecasts a release and not a project that goes on.

It writes release.csv and release.png. Then try ``srgm release.csv --mission-time 1``.
"""

import numpy as np
import pandas as pd

from srgm import LearnedForecaster
from srgm.io import read_failures
from srgm.plotting import GrowthDisplay

# Each of 140 faults takes 35 days to find on average. The export is made after 14 weeks.
days = np.sort(np.random.default_rng(1).exponential(35, 140))
created = pd.Timestamp("2025-03-03 09:00") + pd.to_timedelta(days[days < 97], "D")
export = {
    "Issue key": [f"SHOP-{number}" for number in range(1, len(created) + 1)],
    "Issue Type": "Bug",
    "Affects Version/s": "2.1",
    "Created": created.strftime("%Y-%m-%d %H:%M"),
}
pd.DataFrame(export).to_csv("release.csv", index=False)

data = read_failures("release.csv", start="2025-03-03", end="2025-06-08")
model = LearnedForecaster().fit(data)
low, high = model.failures_interval(30, level=0.9)
print(f"{len(data)} bugs so far, taken as a {model.scope_}.")
print(f"The 90% range for the next 30 days is {low:.0f} to {high:.0f} more.")
GrowthDisplay.from_estimator(model, data).figure_.savefig("release.png")
