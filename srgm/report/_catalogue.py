"""The models that the command knows by name, and how it fits them."""

from typing import Any

from srgm import ensemble  # noqa: F401  Its models register themselves as it loads.
from srgm._base.forecaster import Forecaster
from srgm._base.gap_model import PoissonModel
from srgm._base.parametric import ParametricModel
from srgm._registry import ENSEMBLE, JM, LEARNED, MODELS
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.counts._covariates.model import CovariateModel
from srgm.data import FailureCounts
from srgm.data._failure_data import Data
from srgm.data._periods import NO_PERIODS
from srgm.inference import Strategy
from srgm.inference._strategy import applicable, resolve
from srgm.models import ConstantRate

Facts = dict[str, Any]

# Ranking refits at every step, so a long series is ranked on its latest rows.
RANKED_ROWS = 300
# Beyond this, simulated intervals take too long and Wilks' are nearly as good.
MAX_SIMULATED_ROWS = 1000
SIGNIFICANCE = 0.05
# A backtest uses only the origins that have at least this many failures before them.
MIN_BACKTEST_FAILURES = 10
_RESAMPLES, _RESAMPLES_IF_LONG = 599, 199
# They take counts too, but a released command gives them gaps, and its results must not change.
_ON_GAPS_BY_DEFAULT = ("bayes", "littlewood_sofer", "lse", "lp", "cumulative_lse")
COVARIATE_MODELS = [
    name for name, entry in MODELS.items() if issubclass(entry.model, CovariateModel)
]


def _for_counts(name: str) -> Forecaster | None:
    """Return the estimator that fits a model to counts, if there is one."""
    model = MODELS[name].model(**MODELS[name].settings)
    if isinstance(model, PoissonModel | ConstantRate):
        return GroupedNHPP(model)
    return GroupedJM() if name == JM else model if model._is_for_counts else None


def ranked_names(data: Data, chosen: str | None) -> list[str]:
    """Return the models that the report ranks on such data, with any that the user chose."""
    names = [name for name, entry in MODELS.items() if entry.ranked]
    if isinstance(data, FailureCounts):
        names = [name for name in names if _for_counts(name) is not None]
        names += [] if data.covariates is None else COVARIATE_MODELS
    else:
        # It reads arrays as periods, so it cannot be ranked on the latest gaps.
        names.remove(LEARNED)
    # Of models that tie, as at their limits, the first stays first.
    names.sort(key=lambda name: (name not in (ENSEMBLE, LEARNED), name != JM))
    return names if chosen in (None, LEARNED, *names) else [*names, str(chosen)]


def make_estimator(name: str, counts: bool) -> Any:
    """Return an unfitted estimator of a registered model, for gaps or for counts."""
    if not counts:
        return MODELS[name].model(**MODELS[name].settings)
    if (model := _for_counts(name)) is None:
        others = [each for each in MODELS if _for_counts(each) and each not in COVARIATE_MODELS]
        raise ValueError(
            f"{name} needs the times between failures, and these data are counts. Use "
            f"{', '.join(others)}."
        )
    return model


def seeded_strategy(name: str, n_resamples: int) -> Strategy:
    """Return the named strategy, with a fixed seed and `n_resamples` if it is random."""
    strategy = resolve(name)
    if hasattr(strategy, "random_state"):
        strategy.set_params(random_state=0, n_resamples=n_resamples)
    return strategy


def has_faults(model: Forecaster) -> bool:
    return isinstance(model, ParametricModel) and model._make_process().model._has_faults


def fit_named(name: str, data: Data, inference: str | None, level: float = 0.95) -> Any:
    """Return the named model fitted to the data, by the seeded strategy `inference` or by MLE.

    A long record gets fewer resamples, unless `level` is above 0.95. Models without parameters
    ignore `inference`.
    """
    model = make_estimator(name, isinstance(data, FailureCounts))
    resamples = _RESAMPLES if len(data) <= RANKED_ROWS or level > 0.95 else _RESAMPLES_IF_LONG
    if isinstance(model, ParametricModel):
        return model.set_params(inference=seeded_strategy(inference or "mle", resamples)).fit(data)
    return model.fit(data)


def prefers_counts(name: str | None, inference: str | None) -> bool:
    """Return whether to count coinciding dates per period, for this model and this strategy."""
    if inference in _ON_GAPS_BY_DEFAULT:
        return False
    model = _for_counts(JM if name in (None, LEARNED, *COVARIATE_MODELS) else str(name))
    return isinstance(model, ParametricModel) and (
        inference is None or inference in applicable(model._make_problem(NO_PERIODS))
    )
