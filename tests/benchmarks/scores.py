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
    print(scores.round(3).to_string())
    print("\n| estimator | mean lead | series on which it leads | lead on its worst series |")
    print("|---|---|---|---|")
    leads = scores - PEER_SCORES
    for name, mean in leads.mean(axis=1).sort_values(ascending=False).items():
        # Where the peer's best is the same model, the two scores differ only by rounding.
        ahead = (leads.loc[name] > 0.001).sum()
        print(f"| {name} | {mean:.3f} | {ahead} | {leads.loc[name].min():.3f} |")
