"""The faults left, and whether that count has earned any trust on these data."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from srgm._base.parametric import ParametricModel, estimate_of
from srgm._registry import JM, LEARNED
from srgm._utils.warnings import IntervalWarning, collecting, suppress_warnings, warn
from srgm.data import FailureCounts
from srgm.data._failure_data import Data
from srgm.data._origins import ORIGINS, Origin, n_failures, rolling_origins
from srgm.diagnostics import goodness_of_fit
from srgm.diagnostics._bootstrap_tests import fit_of_long_series
from srgm.exceptions import NoGrowthWarning
from srgm.inference import Calibrated
from srgm.inference._calibrated import is_within_bound
from srgm.inference._mle import OPEN_ENDED
from srgm.inference._strategy import applicable
from srgm.model_selection._backtest import bound_record
from srgm.report._catalogue import (
    COVARIATE_MODELS,
    MAX_SIMULATED_ROWS,
    MIN_BACKTEST_FAILURES,
    RANKED_ROWS,
    SIGNIFICANCE,
    Facts,
    fit_named,
    has_faults,
    make_estimator,
    seeded_strategy,
)
from srgm.report._ranking import rank
from srgm.report._settings import Settings

_FIT_RESAMPLES = 199
# The fit to more gaps than this is tested against simulated tests of MOST_ROWS.
_MAX_FULL_BOOTSTRAP_GAPS = 5000
_BACKTEST_RESAMPLES = 119
_BACKTEST_POINTS = 5


def _fault_model(data: Data, settings: Settings) -> tuple[str, str]:
    """Return the model for the faults left, and the strategy for its interval."""
    counts, names = isinstance(data, FailureCounts), [JM]
    # A covariate model's own count comes with its plan, unless a strategy is named for it.
    is_planned = settings.model in COVARIATE_MODELS and not settings.inference
    if settings.model and not is_planned and has_faults(make_estimator(settings.model, counts)):
        names = [settings.model]
    elif not counts:
        ranking = rank(data, [JM, "GeneralizedJM"], "release")
        names = [row["model"] for row in ranking if not row["error"]] or names
    for name in names:
        with suppress_warnings():
            problem = estimate_of(make_estimator(name, counts).fit(data), "the command").problem
        options = applicable(problem)
        if settings.inference in (None, *options):
            break
    preferred = [] if problem.rows.is_censored else ["exact"]
    if len(data) <= MAX_SIMULATED_ROWS:
        preferred.append("calibrated")
    return name, settings.inference or next((s for s in preferred if s in options), "wilks")


class FaultCount:
    """One model's count of the faults left. Each check of it is worked out when first needed."""

    def __init__(self, data: Data, settings: Settings) -> None:
        """Choose the model and the strategy for the faults left, and fit that model."""
        self._data, self._level = data, settings.level
        self.name, self._inference = _fault_model(data, settings)
        with suppress_warnings(NoGrowthWarning):
            self.model = fit_named(self.name, data, self._inference, settings.level)

    def _unfitted(self) -> ParametricModel:
        return make_estimator(self.name, isinstance(self._data, FailureCounts))

    @cached_property
    def _interval_and_doubts(self) -> tuple[tuple[float, float], list[str]]:
        """Return the interval and its warnings, which matter only where the count is shown."""
        with suppress_warnings(NoGrowthWarning), collecting() as doubts:
            return self.model.confidence_interval("remaining_faults", self._level), doubts

    @property
    def _interval(self) -> tuple[float, float]:
        return self._interval_and_doubts[0]

    @cached_property
    def _fit_pvalue(self) -> float:
        """Return the p-value of the model's bootstrap Kolmogorov-Smirnov test of fit."""
        data, model = self._data, self._unfitted()
        with suppress_warnings():
            if isinstance(data, FailureCounts) or len(data) <= _MAX_FULL_BOOTSTRAP_GAPS:
                return goodness_of_fit(
                    model, data, n_resamples=_FIT_RESAMPLES, random_state=0
                ).pvalue
            return fit_of_long_series(model.fit(data), MAX_SIMULATED_ROWS, _FIT_RESAMPLES).pvalue

    @cached_property
    def _bound_backtest(self) -> Facts:
        """Return at how many earlier points the upper bound was tried, finite and overtaken."""
        data, level, inference = self._data, self._level, self._inference
        # An earlier point lies in quiet time, which the exact interval cannot use.
        if inference in ("exact", "calibrated"):
            inference = "calibrated" if len(data) <= RANKED_ROWS else "wilks"
        strategy = seeded_strategy(inference, max(_BACKTEST_RESAMPLES, round(6 / (1 - level))))
        model, bounds = self._unfitted().set_params(inference=strategy), []
        for origin in rolling_origins(
            data, ORIGINS[:_BACKTEST_POINTS], [1e-9], MIN_BACKTEST_FAILURES
        ):
            # The model may not fit so short a record.
            with suppress_warnings(), suppress(ValueError):
                bounds.append(_earlier_bound(model.fit(origin.past), origin, level))
        return {
            "points": len(bounds),
            "finite": sum(is_finite for is_finite, _ in bounds),
            "overtaken": sum(was_overtaken for _, was_overtaken in bounds),
        }

    def _is_contradicted(self, outlook: Facts) -> bool:
        """Return whether the outlook disagrees with this model.

        It does if its median exceeds the upper bound on the faults left, or if its interval does
        not overlap the model's 50% interval for the same horizon.
        """
        if outlook["median"] > self._interval[1]:
            return True
        if outlook["model"] != LEARNED:  # It follows a plan, of which this model knows nothing.
            return False
        low, high = self.model.failures_interval(outlook["horizon"], 0.5)
        return bool(high < outlook["low"] or low > outlook["high"])

    def is_trusted(self, outlook: Facts, largest_median: float) -> bool:
        """Return whether the count held before, fits, and leaves room for the failures to come.

        The cheap checks come first, as most counts fail one of them.
        """
        return bool(
            np.isfinite(self.model.remaining_faults_)
            and self._bound_backtest["finite"]
            and not self._bound_backtest["overtaken"]
            and self._fit_pvalue > SIGNIFICANCE
            and largest_median <= self._interval[1] < np.inf
            and not self._interval_and_doubts[1]
            and not self._is_contradicted(outlook)
        )

    def facts(self, outlook: Facts) -> Facts:
        """Return the count of the faults left, its interval and the outcome of each check."""
        model, ((low, high), doubts) = self.model, self._interval_and_doubts
        for doubt in doubts:
            warn(doubt, IntervalWarning)
        limit = (OPEN_ENDED - 1) * n_failures(self._data) * (1 - 1e-9)
        return {
            "model": self.name,
            "inference": self._inference,
            "method": model.inference_.method(
                estimate_of(model, "the command"), "remaining_faults"
            ),
            "has_growth": model.has_growth_,
            "n_faults": model.n_faults_,
            "remaining": model.remaining_faults_,
            "low": low,
            "high": high,
            "fit_pvalue": self._fit_pvalue,
            "fits_badly": self._fit_pvalue <= SIGNIFICANCE,
            "low_is_limit": bool(low >= limit and high == np.inf),
            "record": self._bound_backtest,
            "contradicted": self._is_contradicted(outlook),
        }


def _earlier_bound(model: ParametricModel, origin: Origin, level: float) -> tuple[bool, bool]:
    """Return whether the bound at an earlier point was finite, and whether it was overtaken."""
    if not isinstance(strategy := model.inference_, Calibrated):
        bound = bound_record(model, origin.later, level)
        return bound["faults_bound"] != np.inf, bound["overtaken"] == 1
    # Two tests of one N each answer both, where finding the bound itself takes many.
    estimate, probability = estimate_of(model, "the command"), (1 + level) / 2
    if is_within_bound(strategy, estimate, np.inf, probability):
        return False, False
    reached = origin.seen + origin.later
    is_past_estimate = origin.later > model.remaining_faults_
    return True, is_past_estimate and not is_within_bound(strategy, estimate, reached, probability)
