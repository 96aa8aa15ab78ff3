"""Choose covariates by forward cross-validation, and judge that choice on periods it never saw."""

import warnings
from itertools import combinations

import numpy as np
from sklearn.model_selection import cross_val_score

from srgm import SrgmWarning
from srgm.counts import CovariateJM
from srgm.datasets import load
from srgm.model_selection import PrequentialSplit

warnings.simplefilter("ignore", SrgmWarning)  # Early fits often show no growth.

for name in ("printer1", "printer2", "printer3"):
    data, scores = load(name), {}
    columns = {covariate: 3 + index for index, covariate in enumerate(data.covariates)}
    for chosen in (subset for size in range(3) for subset in combinations(["tc", "cov"], size)):
        X = data.X[:, [0, 1, 2, *(columns[covariate] for covariate in chosen)]]
        scores[chosen] = cross_val_score(CovariateJM(), X, data.y, cv=PrequentialSplit(start=10))
    half = len(scores[()]) // 2
    best = max(scores, key=lambda chosen: scores[chosen][:half].mean())
    gain = np.mean(scores[best][half:] - scores[()][half:])
    print(f"{name}: chose {best or 'none'}, which then gained {gain:+.2f} nats a period")
    print(
        "  over all steps:",
        {"+".join(k) or "none": round(float(s.mean()), 2) for k, s in scores.items()},
    )
