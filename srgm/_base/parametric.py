"""Estimators that have parameters, a likelihood and a pluggable inference strategy."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from srgm._base.forecaster import Fitted, Forecast, Forecaster, Step
from srgm._base.storage import Stored, restored_estimate, restored_rows, stored_estimate
from srgm._base.summary import Summary, source_facts
from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import ieee, in_chunks
from srgm._process.process import FAULT_COUNTS, Process
from srgm._utils.checks import check_choice, check_probability, check_real
from srgm._utils.options import option
from srgm._utils.typing import Array, Params, Values
from srgm._utils.warnings import collecting, suppress_warnings, warn
from srgm.data._periods import NO_PERIODS
from srgm.data._rows import NO_GAPS, Rows, Where
from srgm.exceptions import BoundaryWarning, IncompatibleStrategyError, NoGrowthWarning
from srgm.inference import Estimate, Strategy
from srgm.inference._bayesian.posterior import Posterior
from srgm.inference._strategy import interval, strategy_for

Inference = str | Strategy

_ALL_FOUND = (
    "The estimate says that all faults are found. It sits on its lower bound, where it is known to "
    "be optimistic"
)


class ParametricModel(Forecaster):
    """Likelihoods, intervals and summaries, for gap models and count models alike."""

    inference: Inference | None
    params_: dict[str, float]
    _result: Estimate
    # An unfitted copy from the time of the fit, so that set_params cannot change what that means.
    _settings: Self

    @abstractmethod
    def _make_process(self) -> Process:
        """Check the settings, and return the process that this model's formulas define."""

    @abstractmethod
    def _make_problem(self, rows: Rows, X: object = None) -> Problem:
        """Return the model's likelihood on these rows, which came from `X`."""

    def _unfitted(self) -> Self:
        """Return a new model with the same settings. Unlike `clone`, it copies no prior."""
        names = [name for name in setting_names(type(self)) if hasattr(self, name)]
        return type(self)(**{name: getattr(self, name) for name in names})

    def _strategy_for(self, problem: Problem) -> Strategy:
        return strategy_for(self.inference, problem)

    def _checked_strategy(self, problem: Problem) -> Strategy:
        """Return the strategy for one data set, once both have been checked."""
        strategy = self._strategy_for(problem)
        problem.check()
        strategy.check(problem)
        return strategy.settled(problem)

    def _fitted(self) -> Estimate:
        return cast(Estimate, super()._fitted())

    def _fit_rows(self, rows: Rows, X: object = None) -> Fitted:
        """Return the attributes of a fit: bind the model to the rows, and ask the strategy.

        It warns if the data show no growth, or the estimate lies on a bound.
        """
        settings = self._unfitted()
        problem = settings._make_problem(rows, X)
        strategy = self._checked_strategy(problem)
        estimate = strategy.estimate(problem)
        fitted = self._described(estimate, problem.named(estimate.params))
        if not fitted["has_growth_"] and problem.axes:
            warn(problem.no_growth_message(estimate.params), NoGrowthWarning)
        for caution in estimate.problem.cautions(estimate.params):
            warn(caution, BoundaryWarning)
        return fitted | {"inference_": strategy, "_settings": settings}

    def _given(self, no_rows: Rows, p: Params, shown: Params) -> Fitted:
        """Return the attributes of a model that has these working parameters and no data."""
        settings, p = self._unfitted(), {name: np.float64(value) for name, value in p.items()}
        estimate = Estimate(settings._make_problem(no_rows), p)
        # The parameters are shown as they were given, not as a round trip would leave them.
        return self._described(estimate, estimate.problem.named(p) | shown) | {
            "_settings": settings
        }

    def _described(self, estimate: Estimate, named: Params) -> Fitted:
        """Return the attributes that show an estimate, such as `params_` and `n_faults_`."""
        problem, params = estimate.problem, self._plain_params(named)
        fitted: Fitted = {f"{name}_": value for name, value in params.items()}
        if problem.model._has_faults:
            n_faults = params.get("n_faults") or float(
                problem.quantity("n_faults", estimate.params)
            )
            removed = float(problem.state.seen) * problem.process.faults_per_fix
            fitted.update(n_faults_=n_faults, remaining_faults_=max(n_faults - removed, 0.0))
        fitted.update(params_=params, has_growth_=bool(problem.grows(estimate.params)))
        return fitted | {"n_failures_": int(problem.rows.n_failures), "_result": estimate}

    def _plain_params(self, named: Params) -> dict[str, float]:
        return {name: float(value) for name, value in named.items()}

    def _stored(self) -> Stored:
        stored = {"model": self._settings, **stored_estimate(self._result)}
        return stored | {"strategy": self.inference_} if "rows" in stored else stored

    def _restored(self, stored: Stored) -> Fitted:
        """Return the private attributes of a pickled fit, from its rows and parameters."""
        settings, no_rows = stored["model"], NO_PERIODS if self._is_for_counts else NO_GAPS
        rows = restored_rows(stored["rows"]) if "rows" in stored else no_rows
        problem = settings._make_problem(rows, stored.get("X"))
        if "params" not in stored:  # A posterior has no chance in it, so it is computed anew.
            estimate = stored["strategy"].estimate(problem)
            fitted = self._described(estimate, problem.named(estimate.params))
            return fitted | {"_settings": settings}
        if "rows" in stored:
            problem = stored["strategy"].constrained(problem)
        return {"_result": restored_estimate(problem, stored), "_settings": settings}

    def _batch_size(self, series: Rows) -> int:
        strategy = self._strategy_for(problem := self._make_problem(series))
        return strategy.steps_per_batch(problem) if strategy.batched else 0

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        """Yield a `Forecast` for each block, from one batched fit if the strategy can do that."""
        strategy = self._strategy_for(whole := self._make_problem(series))
        if not self._batch_size(series) or (window and whole.needs_common_numbers):
            yield from super()._forecasts(series, blocks, window)
            return
        with suppress_warnings():
            strategy.check(whole)
        for stops in blocks:
            problem = whole.on(series.histories(stops, window))
            for index in np.flatnonzero(~problem.usable())[:1]:  # Raise what its own fit would.
                first = series.window_starts(stops, window)[index]
                (past := series.subset(slice(first, stops[index]))).check_usable()
                whole.on(past).check()
            estimate = strategy.estimate(problem)
            n_faults = partial(estimate.value, "n_faults") if whole.model._has_faults else None
            yield Forecast(
                estimate.predictive(series.position(stops)), estimate.shows_growth, n_faults
            )

    def _one_step(self, past: Rows, at: Where) -> Step:
        """Return a step without `params_`, which for a posterior take as long as all the rest."""
        problem = self._make_problem(past)
        estimate = self._checked_strategy(problem).estimate(problem)
        n_faults = estimate.value("n_faults") if problem.model._has_faults else np.nan
        return estimate.predictive(at), bool(estimate.shows_growth()), float(n_faults)

    def __getattr__(self, name: str) -> Any:
        """Raise an AttributeError that says why, if a model has no number of faults."""
        if name in ("n_faults_", "remaining_faults_"):
            with suppress(ValueError):  # Only fit may refuse a setting.
                if not (model := self._make_process().model)._has_faults:
                    raise AttributeError(_no_faults_message(type(model).__name__))
        return object.__getattribute__(self, name)

    def _n_parameters(self) -> int:
        problem = estimate_of(self, "An information criterion", AttributeError).problem
        return len(problem.axes) + len(problem.scales) + (1 if problem.discrete else 0)

    @property
    @ieee
    def log_likelihood_(self) -> float:
        """The log likelihood of the training data at `params_`."""
        estimate = estimate_of(self, "log_likelihood_", AttributeError)
        return float(estimate.problem.log_likelihood(estimate.params))

    @property
    def aic_(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self._n_parameters() - 2 * self.log_likelihood_

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion, with the failures as the sample size."""
        return self._n_parameters() * math.log(self.n_failures_) - 2 * self.log_likelihood_

    @ieee
    def confidence_interval(
        self,
        param: str | None = None,
        level: float = 0.95,
        side: str = "two-sided",
        *,
        mission_time: float | None = None,
    ) -> tuple[float, float]:
        """Return an interval for a parameter, by the method of the inference strategy.

        Parameters
        ----------
        param : str, optional
            A key of `params_`, or "remaining_faults", "failure_rate", "mttf" or "reliability". By
            default "n_faults", or "failure_rate" for a model with no finite number of faults. The
            covariate models lack "failure_rate", "mttf" and "reliability", which depend on a plan
            of effort.
        level : float, default=0.95
        side : {"two-sided", "upper", "lower"}, default="two-sided"
            With "upper" or "lower", the other end is the limit of what is possible.
        mission_time : float, optional
            For "reliability": the time to run without a failure.

        Returns
        -------
        low, high : float
            An unbounded end is `inf`.
        """
        estimate = estimate_of(self, "confidence_interval")
        if (param == "reliability") != (mission_time is not None):
            raise ValueError('"reliability" needs a mission_time, and nothing else takes one.')
        param = check_quantity(self, param, ("reliability",) if estimate.problem.rates else ())
        if mission_time is not None:
            estimate = estimate.replacing(mission_time=check_real("mission_time", mission_time, 0))
        low, high = interval(self.inference_, estimate, param, level, side)
        if low == high and self._would_vary(param):
            warn(_no_width(), BoundaryWarning)
        return float(low), float(high)

    def _would_vary(self, name: str) -> bool:
        return self.inference_.is_resampling and name not in self._result.problem.process.fixed

    @ieee
    def profile_likelihood(self, n_faults: ArrayLike) -> Values:
        """Return the highest log likelihood with N held at each value, which may be `inf`.

        It is `-inf` where N is below the failures seen.
        """
        problem = estimate_of(self, "profile_likelihood").problem
        if (axis := problem.axis_of("n_faults")) is None:
            raise ValueError(
                f"The number of faults is not a parameter of {problem.model_name}. Use a model "
                "such as JelinskiMoranda, or confidence_interval."
            )
        values = np.asarray(n_faults, dtype=float)
        if np.isnan(values).any():
            raise ValueError("n_faults has a missing value (NaN). Fill it in or drop it.")
        possible = values >= problem.fewest_faults() * (1 - 1e-15)
        heights = np.full(values.shape, -np.inf)
        if possible.any():
            held = np.minimum(problem.theta_of(values[possible]), problem.highest_theta)
            profile = in_chunks(lambda x: problem.profile_given({axis.name: x}), held, problem.cost)
            heights[possible] = problem.log_jacobian + profile
        return heights[()]

    @ieee
    def bootstrap_distribution(self, param: str | None = None) -> Array:
        """Return a quantity's estimate on every resample, infinite ones included.

        The known bias of a strategy such as `LogLSE` is taken off, as it is for the intervals.
        """
        estimate = estimate_of(self, "bootstrap_distribution")
        return self.inference_.resampled_values(estimate, check_quantity(self, param))

    @ieee
    def remaining_faults_probability(self, k: float) -> float:
        """Return the posterior probability that at most `k` faults are left.

        The default prior treats N as a real number. A fraction of a fault is a whole one that
        exists with that probability. This needs ``inference="bayes"``.
        """
        estimate = estimate_of(self, "remaining_faults_probability")
        check_quantity(self, "remaining_faults")
        if not isinstance(estimate, Posterior):
            raise IncompatibleStrategyError(
                f"{self.inference_!r} gives no posterior. Fit with {option('inference', 'bayes')}."
            )
        if k == np.inf:
            return 1.0
        k = math.floor(check_real("k", k, 0, closed=True))
        return min(sum(w * s.few_faults_left(k) for w, s in self._weighted()), 1.0)

    @ieee
    def summary(self, level: float = 0.95) -> Summary:
        """Return a table of the estimates and their intervals, for a terminal or a notebook."""
        estimate, level = self._fitted(), check_probability("level", level)
        queries = {name: getattr(self, name)() for name in estimate.problem.rates}
        counts = {name: vars(self).get(f"{name}_") for name in FAULT_COUNTS}
        values = counts | self.params_ | queries
        rows = [[name, f"{values[name]:.6g}"] for name in _quantities(self)]
        if not self.n_failures_:
            facts = [("Parameters", "given, not fitted")]
            return Summary(type(self).__name__, facts, ["value"], rows, [])
        with collecting() as doubts:
            for row in rows:
                row += self._interval_cells(row[0], level)
        notes = _notes(estimate, self.has_growth_)
        if values["remaining_faults"] == 0:
            # An interval that is itself in doubt is nothing to go by.
            notes.append(_ALL_FOUND + ("." if doubts else ": go by the upper end of the interval."))
        notes += doubts + self.inference_._summary_notes(estimate)
        unit, source_notes = source_facts(vars(self).get("_source"))
        facts = [
            ("Inference", type(self.inference_).__name__),
            ("Failures", str(self.n_failures_)),
            ("Quiet time", f"{estimate.problem.recorded.state.quiet:.6g}"),
            *unit,
            ("Log likelihood", f"{self.log_likelihood_:.3f}"),
            ("AIC", f"{self.aic_:.3f}"),
            ("BIC", f"{self.bic_:.3f}"),
        ]
        header = ["estimate", f"{100 * level:g}% low", f"{100 * level:g}% high", "interval"]
        notes = list(dict.fromkeys(notes + source_notes))
        return Summary(type(self).__name__, facts, header, rows, notes)

    def _interval_cells(self, name: str, level: float) -> list[str]:
        """Return a quantity's two ends and their method, for `summary`."""
        strategy, estimate = self.inference_, self._result
        try:
            low, high = interval(strategy, estimate, name, level, "two-sided")
        except IncompatibleStrategyError:
            return ["", "", 'use "bootstrap"']
        if low == high and self._would_vary(name):
            warn(_no_width(), BoundaryWarning)
        is_fixed = name in estimate.problem.process.fixed
        return [
            f"{low:.6g}",
            f"{high:.6g}",
            "fixed" if is_fixed else strategy.method(estimate, name),
        ]


@cache
def setting_names(model_type: type) -> tuple[str, ...]:
    """Return the constructor's arguments, with those that its **keywords pass on to the base."""
    arguments = inspect.signature(model_type).parameters.values()
    own = tuple(a.name for a in arguments if a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL))
    return own if len(own) == len(arguments) else own + setting_names(model_type.__mro__[1])


def estimate_of(
    model: ParametricModel, wanted: str, error: type[Exception] = ValueError
) -> Estimate:
    """Return the estimate of a model that was fitted to data, which `wanted` needs."""
    if not (estimate := model._fitted()).problem.rows.n_failures:
        raise error(f"{wanted} needs data, and this model was made by from_params. Call fit.")
    return estimate


def _quantities(model: ParametricModel) -> list[str]:
    problem = model._fitted().problem
    faults = FAULT_COUNTS if problem.model._has_faults else ()
    return list(dict.fromkeys([*model.params_, *faults, *problem.rates]))


def check_quantity(model: ParametricModel, param: str | None, others: tuple[str, ...] = ()) -> str:
    """Return the quantity that was asked for, or the default one, if the model has it."""
    formulas = model._fitted().problem.model
    if param is None:
        return "n_faults" if formulas._has_faults else "failure_rate"
    if param in FAULT_COUNTS and not formulas._has_faults:
        raise ValueError(_no_faults_message(type(formulas).__name__))
    return check_choice("param", param, [*_quantities(model), *others])


def _no_faults_message(name: str) -> str:
    """Return the error for a count of faults from a model that has none."""
    return (
        f"{name} has no finite number of faults. Ask for failure_rate or expected_failures, or use "
        "a model that has one, such as JelinskiMoranda."
    )


def _notes(estimate: Estimate, has_growth: bool) -> list[str]:
    """Return what a summary must say about a fit."""
    problem = estimate.problem
    notes = problem.cautions(estimate.params)
    if not has_growth and problem.axes:
        notes.append(problem.no_growth_message(estimate.params))
    if isinstance(estimate, Posterior):
        notes.append("failure_rate and mttf are posterior averages; the rest are medians.")
        if has_growth and not problem.grows(problem.maximize()):
            notes.append("The likelihood alone shows no growth, so the growth here is the prior's.")
    if not problem.model._has_faults:
        notes.append(f"{type(problem.model).__name__} has no finite number of faults.")
    return notes


def _no_width() -> str:
    """Return the warning for a bootstrap interval whose ends are equal."""
    return (
        "A bootstrap interval has zero width, because the resamples come from the estimate and it "
        "lies on a bound or a limit. That is no certainty. For the faults, use "
        f"{option('inference', 'calibrated')}."
    )
