"""Every model's mean one-step-ahead log density on every bundled series, beside the peer's."""

import pandas as pd

import srgm
from srgm.model_selection import prequential
from tests.helpers import GAP_MODELS, PEER_SCORES, SERIES, without_zeros


def main():
    estimators = {
        "`PrequentialEnsemble`": srgm.PrequentialEnsemble(),
        "`GeneralizedJM`, Bayes": srgm.GeneralizedJM(inference="bayes"),
        "`ChangePointJM`, Bayes": srgm.ChangePointJM(inference="bayes"),
        **{
            f"`{model.__name__}`": model() for model in GAP_MODELS if model is not srgm.LifetimeNHPP
        },
    }
    scores = pd.DataFrame(
        {
            series: {
                name: prequential(estimator, without_zeros(data)).log_density.mean()
                for name, estimator in estimators.items()
            }
            for series, data in SERIES.items()
        }
    )
    scores.loc["best of SurPyval"] = PEER_SCORES
    scores["lead"] = (scores - PEER_SCORES).mean(axis=1)
    scores = scores.sort_values("lead", ascending=False)
    print("| model | " + " | ".join(name.removeprefix("musa_") for name in scores) + " |")
    print("|---" * (len(scores.columns) + 1) + "|")
    for name, row in scores.iterrows():
        print(f"| {name} | " + " | ".join(f"{value:.3f}" for value in row) + " |")
