"""The models that the command knows by name, and how it fits them."""

import re
from typing import Any

import srgm
from srgm._base.forecaster import Forecaster
from srgm._base.layout import Data
from srgm._base.parametric import ParametricModel, parametric_fitter
from srgm._base.poisson_model import PoissonModel
from srgm._text import quoted
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.data import FailureCounts
from srgm.inference import Strategy
from srgm.inference._names import resolve
from srgm.models import ConstantRate

Report = dict[str, Any]

# Ranking refits at every step, so a long series is ranked and forecast on its latest rows.
MOST_ROWS = 1000
SIGNIFICANCE = 0.05
_INTERVAL_RESAMPLES = 599
LEARNED = "LearnedForecaster"
ENSEMBLE = "PrequentialEnsemble"
JM = "JelinskiMoranda"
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
}
MODEL_NAMES = [f"{name} ({short})" for name, short in _SHORT_NAMES.items()]
_RANKED_FOR_COUNTS = [
    JM,
    "GoelOkumoto",
    "MusaOkumoto",
    "DelayedSShaped",
    "CrowAMSAA",
    "ConstantRate",
]
_RANKED_FOR_GAPS = [
    ENSEMBLE,
    *_RANKED_FOR_COUNTS,
    "GeneralizedJM",
    "MorandaGeometric",
    "LittlewoodVerrall",
]


def model_name(text: str) -> str:
    wanted = re.sub(r"[-_ ]", "", text).lower().removeprefix("grouped")
    for name, short in _SHORT_NAMES.items():
        if wanted in (name.lower(), short):
            return name
    raise ValueError(f"There is no model {quoted(text)}. Choose from {', '.join(MODEL_NAMES)}.")


def ranked_names(counts: bool, chosen: str | None) -> list[str]:
    names = [LEARNED, *_RANKED_FOR_COUNTS] if counts else _RANKED_FOR_GAPS
    # It reads arrays as periods, so it cannot be ranked on the latest gaps.
    return names if chosen in (None, LEARNED, *names) else [*names, str(chosen)]


def make(name: str, counts: bool) -> Any:
    model = getattr(srgm, name)()
    if not counts or name == LEARNED:
        return model
    if name == JM:
        return GroupedJM()
    if not isinstance(model, PoissonModel | ConstantRate):
        raise ValueError(
            f"{name} needs the times between failures, and these data are counts. Use "
            f"{', '.join(_RANKED_FOR_COUNTS)}, InflectionSShaped or WeibullNHPP."
        )
    return GroupedNHPP(model)


def seeded(name: str, n_resamples: int = _INTERVAL_RESAMPLES) -> Strategy:
    strategy = resolve(name)
    if hasattr(strategy, "random_state"):
        strategy.set_params(random_state=0, n_resamples=n_resamples)
    return strategy


def has_faults(model: Forecaster) -> bool:
    return isinstance(model, ParametricModel) and parametric_fitter(model).process.has_faults


def fit_named(name: str, data: Data, inference: str | None) -> Any:
    model = make(name, isinstance(data, FailureCounts))
    if name not in (ENSEMBLE, LEARNED):
        return model.set_params(inference=seeded(inference or "mle")).fit(data)
    if name == LEARNED or len(data) <= MOST_ROWS or isinstance(data, FailureCounts):
        return model.fit(data)
    return model.fit(*(column[-MOST_ROWS:] for column in data.censored()))


def takes_counts(name: str | None, inference: str | None) -> bool:
    """Whether a model and a strategy that the user asked for could work on counts."""
    try:
        make(name or JM, counts=True)
    except ValueError:
        return False
    on_counts = ["mle", "wilks", "wald", "bootstrap", *["calibrated"] * (name in (None, JM))]
    return inference in (None, *on_counts)
