"""
Exact bounds for the number of faults (Spreij)
==============================================

This gives Table 2 and figures 1 and 2 of Spreij (1985). They show the estimate of N and its exact
upper bounds, as they stood at each point of the NLR test.

The plot is saved as spreij.png.
"""

import matplotlib.pyplot as plt

from srgm import JelinskiMoranda
from srgm.datasets import load_nlr
from srgm.plotting import FaultBoundsDisplay

data, model = load_nlr(), JelinskiMoranda(inference="exact")

print(" n  estimate  70% bound  95% bound")
for n in (10, 14, 20, 30, 32, 34, 36, 38, 40):
    model.fit(data.X[:n], data.y[:n])
    bounds = [model.confidence_interval(level=level, side="upper")[1] for level in (0.7, 0.95)]
    print(f"{n} {model.n_faults_:9.2f} {bounds[0]:10.2f} {bounds[1]:10.2f}")

figure, axes = plt.subplots(1, 2, figsize=(12, 5), layout="constrained")
for ax, against in zip(axes, ["failure_number", "time"], strict=True):
    FaultBoundsDisplay.from_estimator(model, data, against=against, ax=ax)
figure.savefig("spreij.png")
