"""How the time and the peak memory of each model's fit grow with the failures."""

from functools import partial

import srgm
from srgm.counts import GroupedJM, GroupedNHPP
from tests.benchmarks.measure import peak_bytes, seconds, shown
from tests.helpers import GAP_MODELS

SIZES = (1000, 10_000, 100_000)


def main():
    series = [
        srgm.GeneralizedJM.from_params(n_faults=1.2 * n, phi=1, shape=0.8).sample(n, random_state=0)
        for n in SIZES
    ]
    counts = [data.to_counts(data.duration / len(data)) for data in series]
    print("\n| model | " + " | ".join(f"{n:,}" for n in SIZES) + " |\n|---|---|---|---|")
    for model in [*GAP_MODELS, srgm.PrequentialEnsemble, GroupedJM, GroupedNHPP]:
        fits = [
            partial(model().fit, data)
            for data in (counts if model in (GroupedJM, GroupedNHPP) else series)
        ]
        cells = [
            f"{shown(*seconds(fit, budget=0.2))}, {peak_bytes(fit) / 1e6:.1f} MB" for fit in fits
        ]
        print(f"| `{model.__name__}` | {' | '.join(cells)} |", flush=True)
