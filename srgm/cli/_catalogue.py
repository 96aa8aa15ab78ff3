"""The models that the command knows by name."""

import re
from typing import Any

import srgm
from srgm._base.poisson_model import PoissonModel
from srgm._text import quoted
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.models import ConstantRate

ENSEMBLE = "PrequentialEnsemble"
JM = "JelinskiMoranda"
_SHORT_NAMES = {
    ENSEMBLE: "ensemble",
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
    names = _RANKED_FOR_COUNTS if counts else _RANKED_FOR_GAPS
    return names if chosen in (None, *names) else [*names, str(chosen)]


def make(name: str, counts: bool) -> Any:
    model = getattr(srgm, name)()
    if not counts:
        return model
    if name == JM:
        return GroupedJM()
    if not isinstance(model, PoissonModel | ConstantRate):
        raise ValueError(
            f"{name} needs the times between failures, and these data are counts. Use "
            f"{', '.join(_RANKED_FOR_COUNTS)}, InflectionSShaped or WeibullNHPP."
        )
    return GroupedNHPP(model)
