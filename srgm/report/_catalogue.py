"""The models that the command knows by name, and how it fits them."""

from typing import Any

import srgm
from srgm._base.forecaster import Forecaster
from srgm._base.layout import Data
from srgm._base.parametric import ParametricModel, parametric_fitter
from srgm._base.poisson_model import PoissonModel
from srgm._short_names import ENSEMBLE, JM, LEARNED, WITH_COVARIATES
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.data import FailureCounts
from srgm.inference import Strategy
from srgm.inference._names import resolve
from srgm.models import ConstantRate

Facts = dict[str, Any]

# Ranking refits at every step, so a long series is ranked on its latest rows.
RANKED_ROWS = 300
# Beyond this, simulated intervals take too long and Wilks' are nearly as good.
MOST_ROWS = 1000
SIGNIFICANCE = 0.05
# An earlier point is tried if it has this many failures before it.
FEWEST_FOR_A_RECORD = 10
_RESAMPLES, _RESAMPLES_IF_LONG = 599, 199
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


def ranked_names(data: Data, chosen: str | None) -> list[str]:
    names = _RANKED_FOR_GAPS
    if isinstance(data, FailureCounts):
        names = [LEARNED, *_RANKED_FOR_COUNTS, *WITH_COVARIATES * (data.covariates is not None)]
    # It reads arrays as periods, so it cannot be ranked on the latest gaps.
    return names if chosen in (None, LEARNED, *names) else [*names, str(chosen)]


def make(name: str, counts: bool) -> Any:
    if name in WITH_COVARIATES:
        return getattr(srgm.counts, name)()
    kind, _, family = name.removesuffix(")").partition("(")
    model = getattr(srgm, kind)(*[family] * bool(family))
    if not counts or name == LEARNED:
        return model
    if name == JM:
        return GroupedJM()
    if not isinstance(model, PoissonModel | ConstantRate):
        raise ValueError(
            f"{name} needs the times between failures, and these data are counts. Use "
            f"{', '.join(_RANKED_FOR_COUNTS)}, InflectionSShaped, WeibullNHPP or a family such as "
            "gompertz."
        )
    return GroupedNHPP(model)


def seeded(name: str, n_resamples: int) -> Strategy:
    strategy = resolve(name)
    if hasattr(strategy, "random_state"):
        strategy.set_params(random_state=0, n_resamples=n_resamples)
    return strategy


def has_faults(model: Forecaster) -> bool:
    return isinstance(model, ParametricModel) and parametric_fitter(model).process.has_faults


def fit_named(name: str, data: Data, inference: str | None, level: float = 0.95) -> Any:
    model = make(name, isinstance(data, FailureCounts))
    resamples = _RESAMPLES if len(data) <= RANKED_ROWS or level > 0.95 else _RESAMPLES_IF_LONG
    if name not in (ENSEMBLE, LEARNED, *WITH_COVARIATES):
        return model.set_params(inference=seeded(inference or "mle", resamples)).fit(data)
    return model.fit(data)


def takes_counts(name: str | None, inference: str | None) -> bool:
    """Whether a model and a strategy that the user asked for could work on counts."""
    try:
        make(name or JM, counts=True)
    except ValueError:
        return False
    on_counts = [
        "mle",
        "wilks",
        "wald",
        "bootstrap",
        *["calibrated", "joe_reid"] * (name in (None, JM)),
    ]
    return inference in (None, *on_counts)
