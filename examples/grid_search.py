"""Search over models and inference strategies, judged by one-step-ahead prediction."""

import warnings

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
search = GridSearchCV(Pipeline([("model", JelinskiMoranda())]), grid, cv=PrequentialSplit(start=20))
search.fit(*load_nlr(return_X_y=True))

results = pd.DataFrame(search.cv_results_["params"])
results["model"] = [type(model).__name__ for model in results["model"]]
results["score"] = search.cv_results_["mean_test_score"]
print(results.sort_values("score", ascending=False).to_string(index=False, na_rep=""))
print("\nBest:", search.best_estimator_[-1])
