"""How the time and the peak memory of a fit grow with the failures."""

from functools import partial

import srgm
from tests.benchmarks.measure import peak_bytes, seconds, shown

SIZES = (1000, 100_000)
MODELS = [
    "JelinskiMoranda",
    "GeneralizedJM",
    "GoelOkumoto",
    "LittlewoodVerrall",
    "InflectionSShaped",
]


def main():
    series = [
        srgm.GeneralizedJM.from_params(n_faults=1.2 * n, phi=1, shape=0.8).sample(n, random_state=0)
        for n in SIZES
    ]
    print("\n| model | " + " | ".join(f"{n:,}" for n in SIZES) + " |\n|---|---|---|")
    for model in (getattr(srgm, name) for name in MODELS):
        fits = [partial(model().fit, data) for data in series]
        cells = [
            f"{shown(*seconds(fit, budget=0.2))}, {peak_bytes(fit) / 1e6:.1f} MB" for fit in fits
        ]
        print(f"| `{model.__name__}` | {' | '.join(cells)} |", flush=True)
