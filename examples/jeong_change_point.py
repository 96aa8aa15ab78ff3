"""
A change point (Jeong)
======================

This repeats Jeong's analysis of Musa's System 1. It finds the failure after which the rate of a
fault changed, and gets an interval for it from 500 bootstrap resamples.

The plot is saved as jeong.png.
"""

import numpy as np

from srgm import ChangePointJM
from srgm.datasets import load_musa
from srgm.diagnostics import change_point_test
from srgm.inference import MLE, Bootstrap
from srgm.plotting import ChangePointDisplay

X, y = load_musa("sys1", return_X_y=True)
model = ChangePointJM(inference=Bootstrap(MLE(integer=True), n_resamples=500, random_state=0))
model.fit(X, y)

print(model.params_)
for level in (0.9, 0.95):
    print(f"{level:.0%} interval:", model.confidence_interval("change_point", level))
offsets = np.clip(model.bootstrap_distribution("change_point") - model.change_point_, -5, 6)
print(
    "Table 4.1:", {offset: round(float(np.mean(offsets == offset)), 3) for offset in range(-5, 7)}
)
print("Is there a change at all?", change_point_test(X, y, random_state=0))

ChangePointDisplay.from_estimator(model).figure_.savefig("jeong.png")
