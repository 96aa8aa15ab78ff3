"""What users may call the models and strategies. It loads at once, for the command's help."""

import re

from srgm._utils.text import quoted

STRATEGIES = (
    "mle",
    "lse",
    "loglse",
    "powlse",
    "lp",
    "wald",
    "wilks",
    "exact",
    "bootstrap",
    "calibrated",
    "bayes",
    "joe_reid",
    "cumulative_lse",
)
LEARNED = "LearnedForecaster"
SCOPES = ("auto", "project", "release")
ENSEMBLE = "PrequentialEnsemble"
JM = "JelinskiMoranda"
LIFETIMES = (
    "gamma",
    "lognormal",
    "loglogistic",
    "frechet",
    "pareto",
    "normal",
    "gumbel",
    "gompertz",
)
WITH_COVARIATES = ("CovariateJM", "CovariateNHPP")
_SHORT_NAMES = {
    ENSEMBLE: "ensemble",
    LEARNED: "learned",
    JM: "jm",
    "SchickWolverton": "sw",
    "GeneralizedJM": "gjm",
    "ChangePointJM": "changepoint",
    "MorandaGeometric": "geometric",
    "LittlewoodVerrall": "lv",
    "Littlewood": "littlewood",
    "GoelOkumoto": "go",
    "MusaOkumoto": "mo",
    "DelayedSShaped": "dss",
    "InflectionSShaped": "iss",
    "WeibullNHPP": "weibull",
    "CrowAMSAA": "crow",
    "ConstantRate": "constant",
    "CovariateJM": "cjm",
    "CovariateNHPP": "cnhpp",
    **{f"LifetimeNHPP({family})": family for family in LIFETIMES},
}
MODEL_NAMES = [
    short if short in LIFETIMES else f"{name} ({short})" for name, short in _SHORT_NAMES.items()
]


def model_name(text: str) -> str:
    wanted = re.sub(r"[-_ ]", "", text).lower().removeprefix("grouped")
    for name, short in _SHORT_NAMES.items():
        if wanted in (name.lower(), short):
            return name
    raise ValueError(f"There is no model {quoted(text)}. Choose from {', '.join(MODEL_NAMES)}.")
