"""
Sum up a bootstrap by its normal cloud
======================================

The normal cloud describes a sample by three numbers: its mean, its spread (the "entropy"), and how
heavy its tails are (the "hyper-entropy"). The samples here are bootstrap estimates of a
reliability.

The plot is saved as cloud.png.
"""

import matplotlib.pyplot as plt
import numpy as np

from srgm import JelinskiMoranda
from srgm.datasets import load_musa
from srgm.inference import Bootstrap
from srgm.stats import normal_cloud

model = JelinskiMoranda(inference=Bootstrap(random_state=0)).fit(load_musa("sys1"))
rates = model.bootstrap_distribution("failure_rate")

print(f"The reliability of System 1, over {len(rates)} bootstrap replicates:")
print("seconds  estimate  expectation  entropy  hyper-entropy")
figure, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained", sharey=True)
for mission_time, ax in zip([100, 1000, 10_000], axes, strict=True):
    # Jelinski-Moranda's rate is constant until the next failure.
    reliabilities = np.exp(-rates * mission_time)
    cloud = normal_cloud(reliabilities)
    print(
        f"{mission_time:7}{model.reliability(mission_time):10.3f}{cloud.expectation:13.3f}"
        f"{cloud.entropy:9.3f}{cloud.hyper_entropy:15.3f}"
    )
    ax.hist(reliabilities, bins=25, color="grey")
    spread = cloud.expectation - cloud.entropy, cloud.expectation + cloud.entropy
    ax.axvspan(*spread, alpha=0.3, label="expectation ± entropy")
    ax.set_xlabel(f"Reliability over {mission_time:,} seconds")
print("The hyper-entropy is 0 unless the replicates' tails are heavier than a normal sample's.")

axes[0].set_ylabel("Bootstrap replicates")
axes[0].legend()
figure.savefig("cloud.png")
