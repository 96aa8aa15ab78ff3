"""
Search over models and strategies
=================================

One ``GridSearchCV`` tries the four main estimators, two strategies, and the power of an Lp norm.
Each candidate predicts failures 21 to 40 of the NLR series, one at a time, from the failures
before.

The plot is saved as search.png.
"""

import warnings

import matplotlib.pyplot as plt
import pandas as pd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from srgm import ChangePointJM, GeneralizedJM, JelinskiMoranda, SchickWolverton, SrgmWarning
from srgm.datasets import load_nlr
from srgm.inference import LpNorm
from srgm.model_selection import PrequentialSplit

# Early folds often show no growth, and each such fit would say so.
warnings.simplefilter("ignore", SrgmWarning)

models = [JelinskiMoranda(), SchickWolverton(), GeneralizedJM()]
grid = [
    {"model": models, "model__inference": ["mle", "bayes"]},
    # By maximum likelihood it takes two short gaps at the end for a change, and forecasts badly.
    {"model": [ChangePointJM()], "model__inference": ["bayes"]},
    {"model": [JelinskiMoranda(inference=LpNorm())], "model__inference__p": [1, 1.5, 2]},
]
pipeline = Pipeline([("model", JelinskiMoranda())])
search = GridSearchCV(pipeline, grid, cv=PrequentialSplit(start=20))
search.fit(*load_nlr(return_X_y=True))

names = [str(pipeline.set_params(**params)[-1]) for params in search.cv_results_["params"]]
scores = pd.Series(search.cv_results_["mean_test_score"], names).sort_values()
print(scores[::-1].round(3).to_string())
print("\nBest:", search.best_estimator_[-1])

figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
ax.plot(scores, scores.index, "o")
ax.grid(axis="y")
ax.set_xlabel("Mean log predictive density (higher is better)")
figure.savefig("search.png")
