"""Estimators that have parameters, a likelihood and a pluggable inference strategy."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from srgm._arguments import check_choice, check_probability, check_real
from srgm._typing import Array, Params, Values
from srgm._warn import holding, warn
from srgm.exceptions import BoundaryWarning, IncompatibleStrategyError, NoGrowthWarning
from srgm.inference import Bayes, Estimate, Problem, Strategy, Wilks
from srgm.inference._names import check_pairing, resolve
from srgm.inference._posterior import DRAWS, Posterior
from srgm.inference._problem import FAULT_COUNTS, LARGEST_SCALE
from srgm.inference._strategy import certain
from srgm.models._forecaster import Forecast, Forecaster
from srgm.models._future import Scenario, few_faults_left
from srgm.models._summary import NO_WIDTH, Summary, summarize
from srgm.stats._elementwise import ieee, in_chunks
from srgm.stats._rows import Rows, State

if TYPE_CHECKING:
    from srgm.models._gap_model import GapModel

SIDES = ("two-sided", "upper", "lower")
Inference = str | Strategy


class ParametricModel(Forecaster):
    """Fitting, intervals and summaries for gap models and count models alike."""

    inference: Inference
    params_: dict[str, float]
    _estimate: Estimate | None
    _given: Params

    @property
    @abstractmethod
    def _process(self) -> "GapModel":
        """The model of the failure times."""

    @abstractmethod
    def _problem(self, rows: Rows) -> Problem: ...

    @abstractmethod
    def _distribution_at(self, p: Params, at: Any, gamma_shapes: Params | None = None) -> Any: ...

    @property
    def _requested_inference(self) -> Inference:
        return self.inference

    def _check_settings(self) -> None:
        """Raise if an argument of the constructor is unusable."""

    def _cautions(self, problem: Any, p: Params) -> list[str]:
        """Say which bounds and limits the estimate has reached."""
        process = self._process
        cautions = process._limits_reached(p)
        for axis in problem.axes:
            if axis.caps and any(abs(axis.position(p) - cap) < 1e-9 for cap in axis.caps):
                cautions.append(
                    f"The fit keeps improving as its {axis.name} runs off, so it was stopped at a "
                    "bound. The data are too few or too regular to settle it: use a simpler model"
                    + (", or fix the shape." if axis.name == "shape" else ".")
                )
        if p.get("scale", 0) > 1e-6 * LARGEST_SCALE:
            cautions.append(
                "The rate falls so steeply within these rows that the fit was stopped at a bound. "
                "Include earlier rows, or use a simpler model."
            )
        if p.get("theta_min") and p["theta"] <= p["theta_min"]:
            cautions.append(
                "The estimate of N has reached max_faults, so it reflects that limit and not the "
                "data, which may show no growth at all."
            )
        return cautions

    def _prepare(self, rows: Rows) -> tuple[Strategy, Problem]:
        self._check_settings()
        strategy, problem = resolve(self._requested_inference), self._problem(rows)
        check_pairing(strategy, problem)
        return strategy, problem

    def _fit_rows(self, rows: Rows) -> dict[str, Any]:
        strategy, problem = self._prepare(rows)
        problem._check()
        strategy.check(problem)
        strategy = strategy._settled(problem)
        estimate = strategy.estimate(problem)
        p = estimate.params
        attributes = self._describe(p, rows.state)
        if not attributes["has_growth_"] and problem.axes:
            warn(self._process._no_growth_message(), NoGrowthWarning)
        for caution in self._cautions(problem, p):
            warn(caution, BoundaryWarning)
        attributes.update(n_failures_=int(rows.n_failures), inference_=strategy, _estimate=estimate)
        return attributes

    @ieee
    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        estimate = self.__dict__.get("_estimate")
        if isinstance(estimate, Posterior) and "_integrand" not in vars(estimate):
            problem: Any = estimate.problem
            fresh = clone(problem.model).set_params(inference=self.inference_)
            with holding():
                self.__dict__.update(fresh._fit_rows(problem.rows))

    def _describe(self, p: Params, state: State) -> dict[str, Any]:
        process = self._process
        params, attributes = {}, {}
        for name, value in process._named(p).items():
            value = float(value)
            whole = name == "change_point" and value.is_integer()
            params[name] = attributes[name + "_"] = int(value) if whole else value
        if process._has_faults:
            n_faults = params.get("n_faults") or float(process._quantity("n_faults", p, state))
            attributes["n_faults_"] = n_faults
            attributes["remaining_faults_"] = max(n_faults - float(process._removed(state)), 0.0)
        return attributes | {"params_": params, "has_growth_": bool(process._grows(p))}

    def __getattr__(self, name: str) -> Any:
        if name in ("n_faults_", "remaining_faults_") and not self._process._has_faults:
            raise AttributeError(self._no_faults_message())
        return object.__getattribute__(self, name)

    def _no_faults_message(self) -> str:
        return (
            f"{type(self._process).__name__} has no finite number of faults. Ask for failure_rate "
            "or expected_failures, or use a model that has one, such as JelinskiMoranda."
        )

    def _fitted(self, wanted: str, error: type[Exception] = ValueError) -> Estimate:
        self._check_fitted()
        if self._estimate is None:
            raise error(f"{wanted} needs data, and this model was made by from_params. Call fit.")
        return self._estimate

    @property
    @ieee
    def log_likelihood_(self) -> float:
        """The log likelihood of the training data at `params_`."""
        estimate = self._fitted("log_likelihood_", AttributeError)
        return float(estimate.problem.log_likelihood(estimate.params))

    def _criterion(self, name: str, penalty: Any) -> float:
        problem = self._fitted(name, AttributeError).problem
        return float(problem._n_parameters * penalty(problem) - 2 * self.log_likelihood_)

    @property
    def aic_(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return self._criterion("aic_", lambda problem: 2)

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion, with the failures as the sample size."""
        return self._criterion("bic_", lambda problem: math.log(problem.rows.n_failures))

    def _distribution(self, at: Any) -> Any:
        if self._estimate is None:
            return self._distribution_at(self._given, at)
        return self._estimate._distribution(at)

    def _scenarios(self) -> list[tuple[float, Scenario]]:
        if (estimate := self._estimate) is None:
            return [(1.0, Scenario(self._process, certain(self._given), State(0.0, 0.0, 0.0)))]
        problem: Any = estimate.problem
        process, state = problem.model._process, problem.rows.state
        return [(w, Scenario(process, belief, state)) for w, belief in estimate._beliefs()]

    def _quantities(self) -> list[str]:
        faults = FAULT_COUNTS if self._process._has_faults else ()
        return list(dict.fromkeys([*self.params_, *faults, "failure_rate", "mttf"]))

    def _check_quantity(self, param: str) -> None:
        if param in FAULT_COUNTS and not self._process._has_faults:
            raise ValueError(self._no_faults_message())
        check_choice("param", param, self._quantities())

    @ieee
    def confidence_interval(
        self, param: str = "n_faults", level: float = 0.95, side: str = "two-sided"
    ) -> tuple[float, float]:
        """Return an interval for a parameter, by the method of the inference strategy.

        Parameters
        ----------
        param : str, default="n_faults"
            A key of `params_`, or "remaining_faults", "failure_rate" or "mttf".
        level : float, default=0.95
        side : {"two-sided", "upper", "lower"}, default="two-sided"
            With "upper" or "lower", the other end is the limit of what is possible.

        Returns
        -------
        low, high : float
            An unbounded end is `inf`.
        """
        estimate = self._fitted("confidence_interval")
        self._check_quantity(param)
        low, high = self._interval(self.inference_, estimate, param, level, side)
        fixed = param in estimate.problem.constants
        if low == high and hasattr(self.inference_, "_replicates") and not fixed:
            warn(NO_WIDTH, BoundaryWarning)
        return float(low), float(high)

    def _interval(
        self, strategy: Strategy, estimate: Estimate, name: str, level: float, side: str
    ) -> tuple[Values, Values]:
        level, side = check_probability("level", level), check_choice("side", side, SIDES)
        problem = estimate.problem
        if name in problem.constants:
            return estimate.value(name), estimate.value(name)
        if name == "change_point" and not strategy._bounds_change_point():
            raise IncompatibleStrategyError(
                f"{strategy!r} gives no interval for the change point, which is discrete. "
                "These strategies do: 'bootstrap', 'bayes', 'lse', 'loglse', 'powlse', 'lp'."
            )
        wanted = {"two-sided": [(1 - level) / 2, (1 + level) / 2], "upper": [level]}
        lowest, highest = self._process._range(name, problem)
        bounds = strategy.bounds(estimate, name, np.array(wanted.get(side, [1 - level])))
        bounds = np.clip(bounds, lowest, highest)
        return lowest if side == "upper" else bounds[0], highest if side == "lower" else bounds[-1]

    @ieee
    def profile_likelihood(self, n_faults: ArrayLike) -> Any:
        """Return the highest log likelihood with N held at each value, which may be `inf`.

        It is `-inf` where N is below the failures seen.
        """
        problem = self._fitted("profile_likelihood").problem
        if "faults" not in problem.features:
            raise ValueError(
                f"The number of faults is not a parameter of {problem.model_name}. Use a model "
                "such as JelinskiMoranda, or confidence_interval."
            )
        values = np.asarray(n_faults, dtype=float)
        if np.isnan(values).any():
            raise ValueError("n_faults has a missing value (NaN). Fill it in or drop it.")
        theta, theta_max = problem._theta(values), problem.constants["theta_max"]
        possible = (values > 0) & (theta <= theta_max * (1 + 1e-15))
        heights = np.full(values.shape, -np.inf)
        if possible.any():
            heights[possible] = problem._log_jacobian + in_chunks(
                lambda theta: problem._highest({"theta": theta}),
                np.minimum(theta[possible], theta_max),
                problem._cost,
            )
        return heights[()]

    @ieee
    def bootstrap_distribution(self, param: str = "n_faults") -> Array:
        """Return a quantity's estimate on every resample, infinite ones included."""
        estimate = self._fitted("bootstrap_distribution")
        self._check_quantity(param)
        if not hasattr(self.inference_, "_replicates"):
            raise IncompatibleStrategyError(
                f'{self.inference_!r} does not resample. Fit with inference="bootstrap".'
            )
        return np.asarray(self.inference_._replicates(estimate, param))

    @ieee
    def remaining_faults_probability(self, k: float) -> float:
        """Return the posterior probability that at most `k` faults are left.

        The default prior treats N as a real number. A fraction of a fault is a whole one that
        exists with that probability. This needs ``inference="bayes"``.
        """
        estimate = self._fitted("remaining_faults_probability")
        self._check_quantity("remaining_faults")
        if not isinstance(estimate, Posterior):
            raise IncompatibleStrategyError(
                f'{self.inference_!r} gives no posterior. Fit with inference="bayes".'
            )
        if k == np.inf:
            return 1.0
        k = math.floor(check_real("k", k, 0, closed=True))
        return min(sum(w * few_faults_left(s, k, DRAWS) for w, s in self._weighted()), 1.0)

    def summary(self, level: float = 0.95) -> Summary:
        """Return a table of the estimates and their intervals, for a terminal or a notebook."""
        self._check_fitted()
        return summarize(self, check_probability("level", level))

    def _forecasts_in_batches(self, series: Rows) -> bool:
        strategy, problem = self._prepare(series)
        return strategy._takes_batches(problem)

    def _block_size(self, series: Rows) -> int:
        strategy, problem = self._prepare(series)
        pads_no_rows = isinstance(strategy, Wilks) and problem._cost == len(problem.scales) == 1
        return 2**14 if pads_no_rows else super()._block_size(series)

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        strategy, whole = self._prepare(series)
        if not strategy._takes_batches(whole):
            yield from super()._forecasts(series, blocks, window)
            return
        with holding():
            strategy.check(whole)
        for stops in blocks:
            histories = series.histories(stops, window)
            # A posterior passes over the rows for every node, so padding them costs the most.
            packed = isinstance(strategy, Bayes) and len(whole.scales) == 1
            problem = whole.on(
                series.packed_windows(stops, window) if window and packed else histories
            )
            for index in np.flatnonzero(~problem._usable())[:1]:
                past = histories.take(index)
                past.check_usable()
                whole.on(past)._check()
            estimate = strategy.estimate(problem)
            distribution = estimate._distribution(series.position(stops))
            n_faults = partial(estimate.value, "n_faults") if self._process._has_faults else None
            yield Forecast(distribution, partial(self._growth_in, estimate), n_faults)

    @ieee
    def _growth_in(self, estimate: Estimate) -> Values:
        grows = self._process._grows(estimate._centre())
        return np.broadcast_to(grows, estimate.problem.rows.batch)
