"""
A project's tracker
===================

This invents two years of a project's Jira export, and makes the report that a team would make from
its own export.

It writes bugs.csv, report.html and outlook.png. Then try ``srgm bugs.csv --by Priority``.
"""

import numpy as np
import pandas as pd

from srgm import LearnedForecaster
from srgm.io import read_failures, read_groups
from srgm.plotting import OutlookDisplay
from srgm.report import analyse

rng = np.random.default_rng(4)
days = pd.date_range("2023-07-03", "2025-06-30")

# Bugs rise to a launch and fall after it. Some weeks are busy, and weekends are quiet.
course = np.interp(np.arange(len(days)), [0, 380, 520, len(days)], [1.0, 3.6, 3.3, 1.7])
weeks = rng.gamma(20, 1 / 20, len(days) // 7 + 1).repeat(7)[: len(days)]
created = days.repeat(rng.poisson(course * weeks * np.where(days.day_of_week < 5, 1.3, 0.2)))
created += pd.to_timedelta(rng.integers(8 * 60, 18 * 60, len(created)), "min")

priorities = {"Blocker": 0.015, "Critical": 0.1, "Major": 0.585, "Minor": 0.3}
export = {
    "Issue key": [f"SHOP-{number}" for number in range(1, len(created) + 1)],
    "Issue Type": "Bug",
    "Priority": rng.choice(list(priorities), len(created), p=list(priorities.values())),
    "Created": created.sort_values().strftime("%Y-%m-%d %H:%M"),
}
pd.DataFrame(export).to_csv("bugs.csv", index=False)

data = read_failures("bugs.csv")
report = analyse(data, groups=read_groups("bugs.csv", "Priority"))
print(report)
report.to_html("report.html")
OutlookDisplay.from_estimator(LearnedForecaster(), data, level=0.95).figure_.savefig("outlook.png")
