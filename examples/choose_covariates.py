"""
Choose covariates
=================

Does test effort help to predict each day's failures? The covariates are ``tc``, the test cases run,
and ``cov``, the coverage gained. Each day is predicted from the days before it. The first half of
those predictions chooses the covariates, and the second half judges that choice.

The plot is saved as covariates.png. A rising curve predicts better than the model with no
covariate.
"""

import warnings
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import cross_val_score

from srgm import SrgmWarning
from srgm.counts import CovariateJM
from srgm.datasets import load
from srgm.model_selection import PrequentialSplit

warnings.simplefilter("ignore", SrgmWarning)  # Early fits often show no growth.

figure, axes = plt.subplots(1, 3, figsize=(12, 4), layout="constrained", sharey=True)
for name, ax in zip(["printer1", "printer2", "printer3"], axes, strict=True):
    data, scores = load(name), {}
    columns = {covariate: 3 + index for index, covariate in enumerate(data.covariates)}
    for chosen in (subset for size in range(3) for subset in combinations(["tc", "cov"], size)):
        X = data.X[:, [0, 1, 2, *(columns[covariate] for covariate in chosen)]]
        scores[chosen] = cross_val_score(CovariateJM(), X, data.y, cv=PrequentialSplit(start=10))
    half = len(scores[()]) // 2
    best = max(scores, key=lambda chosen: scores[chosen][:half].mean())
    gain = np.mean(scores[best][half:] - scores[()][half:])
    print(f"{name}: chose {best or 'none'}, which then gained {gain:+.2f} nats a period")

    days = 11 + np.arange(len(scores[()]))
    for chosen, score in scores.items():
        ax.plot(days, np.cumsum(score - scores[()]), label=" and ".join(chosen) or "none")
    ax.axvline(days[half] - 0.5, color="grey", linestyle=":", label="the choice is made")
    ax.set(title=name, xlabel="Day")
    ax.locator_params(axis="x", integer=True)

axes[0].set_ylabel("Lead in log likelihood over no covariate")
axes[0].legend()
figure.savefig("covariates.png")
