"""Sum up the bootstrap replicates of a reliability by their normal cloud."""

import numpy as np

from srgm import JelinskiMoranda
from srgm.datasets import load_musa
from srgm.inference import Bootstrap
from srgm.stats import normal_cloud

model = JelinskiMoranda(inference=Bootstrap(random_state=0)).fit(load_musa("sys1"))
rates = model.bootstrap_distribution("failure_rate")

print(f"The reliability of System 1, over {len(rates)} bootstrap replicates:")
print("seconds  estimate  expectation  entropy  hyper-entropy")
for mission_time in (100, 1000, 10_000):
    # Jelinski-Moranda's rate is constant until the next failure.
    cloud = normal_cloud(np.exp(-rates * mission_time))
    print(
        f"{mission_time:7}{model.reliability(mission_time):10.3f}{cloud.expectation:13.3f}"
        f"{cloud.entropy:9.3f}{cloud.hyper_entropy:15.3f}"
    )
print("The hyper-entropy is 0 unless the replicates' tails are heavier than a normal sample's.")
