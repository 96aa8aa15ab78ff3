"""
The generalized model (Al Turk and Alsolami)
============================================

This draws figure 1 of Al Turk and Alsolami (2016), for three shapes of ``GeneralizedJM``. In the
last panel, the paper's formula for the expected failures is dotted. It is right only for a shape of
1.

The plot is saved as generalized.png.
"""

import matplotlib.pyplot as plt
import numpy as np

from srgm import GeneralizedJM

N, PHI = 85, 0.001
t, test_time = np.linspace(0.2, 20, 100), np.linspace(0, 3000, 100)
figure, axes = plt.subplots(2, 3, figsize=(13, 7), layout="constrained")
hazard, steps, density, survival, mean_gap, mean_value = axes.flat

for shape in (0.5, 1, 2):
    model = GeneralizedJM.from_params(n_faults=N, phi=PHI, shape=shape)
    first, numbers = model.predict_distribution([[1]]), np.arange(1, N + 1)[:, None]
    every = model.predict_distribution(numbers)
    (line,) = hazard.semilogy(t, first.pdf(t) / first.sf(t), label=f"shape {shape}")
    steps.step(numbers, every.pdf(1) / every.sf(1))
    density.plot(t, first.pdf(t))
    survival.plot(t, model.reliability(t))
    mean_gap.semilogy(numbers, model.predict(numbers))
    mean_value.plot(test_time, model.mean_failures(test_time), color=line.get_color())
    printed = N * -np.expm1(-PHI * test_time**shape)
    mean_value.plot(test_time, printed, ":", color=line.get_color())
    print(
        f"shape {shape}: {model.mean_failures(100):.1f} failures by time 100, printed formula "
        f"{N * -np.expm1(-PHI * 100**shape):.1f}"
    )

hazard.set(xlabel="Time into the first gap", ylabel="Hazard")
steps.set(xlabel="Failure number", ylabel="Hazard at time 1 into the gap")
density.set(xlabel="Time into the first gap", ylabel="Density")
survival.set(xlabel="Mission time", ylabel="Reliability")
mean_gap.set(xlabel="Failure number", ylabel="Mean gap")
mean_value.set(xlabel="Test time", ylabel="Expected failures (dotted: as printed)")
hazard.legend()
figure.savefig("generalized.png")
