"""Estimators that have parameters, a likelihood and a pluggable inference strategy."""

import math
from abc import abstractmethod
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from srgm._base.fitting import Fit
from srgm._base.forecaster import Forecaster, fit_of, fitter_of
from srgm._base.storage import Stored
from srgm._base.strategy_fit import ParametricFit, ParametricFitter, no_growth_message
from srgm._base.summary import Summary, source_facts
from srgm._numerics.elementwise import ieee, in_chunks
from srgm._process.future import few_faults_left
from srgm._process.process import FAULT_COUNTS, Process, Reliability
from srgm._utils.checks import check_choice, check_probability, check_real
from srgm._utils.options import option
from srgm._utils.typing import Array, Values
from srgm._utils.warnings import warn
from srgm.exceptions import BoundaryWarning, IncompatibleStrategyError
from srgm.inference import Estimate
from srgm.inference._bayesian.posterior import DRAWS, Posterior
from srgm.inference._interval import interval


class ParametricModel(Forecaster):
    """Likelihoods, intervals and summaries, for gap models and count models alike."""

    params_: dict[str, float]

    @abstractmethod
    def _make_fitter(self) -> ParametricFitter: ...

    def _restore(self, stored: Stored) -> Fit:
        return parametric_fitter(stored["model"]).restore(stored)

    def __getattr__(self, name: str) -> Any:
        if name in ("n_faults_", "remaining_faults_"):
            with suppress(ValueError):  # Only fit may refuse a setting.
                if not (process := parametric_fitter(self).process).has_faults:
                    raise AttributeError(_no_faults_message(process))
        return object.__getattribute__(self, name)

    @property
    @ieee
    def log_likelihood_(self) -> float:
        """The log likelihood of the training data at `params_`."""
        estimate = estimate_of(self, "log_likelihood_", AttributeError)
        return float(estimate.problem.log_likelihood(estimate.params))

    @property
    def aic_(self) -> float:
        """Akaike's information criterion. Lower is better."""
        problem = estimate_of(self, "aic_", AttributeError).problem
        return 2 * problem.n_parameters - 2 * self.log_likelihood_

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion, with the failures as the sample size."""
        problem = estimate_of(self, "bic_", AttributeError).problem
        return problem.n_parameters * math.log(problem.rows.n_failures) - 2 * self.log_likelihood_

    @ieee
    def confidence_interval(
        self,
        param: str = "n_faults",
        level: float = 0.95,
        side: str = "two-sided",
        *,
        mission_time: float | None = None,
    ) -> tuple[float, float]:
        """Return an interval for a parameter, by the method of the inference strategy.

        Parameters
        ----------
        param : str, default="n_faults"
            A key of `params_`, or "remaining_faults", "failure_rate", "mttf" or "reliability".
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
        if mission_time is None:
            check_quantity(self, param)
        else:
            param = Reliability(param)
            param.mission_time = check_real("mission_time", mission_time, 0)
        low, high = interval(self.inference_, estimate, param, level, side)
        if (
            low == high
            and self.inference_.is_resampling
            and param not in estimate.problem.constants
        ):
            warn(_no_width(), BoundaryWarning)
        return float(low), float(high)

    @ieee
    def profile_likelihood(self, n_faults: ArrayLike) -> Values:
        """Return the highest log likelihood with N held at each value, which may be `inf`.

        It is `-inf` where N is below the failures seen.
        """
        problem = estimate_of(self, "profile_likelihood").problem
        if "faults" not in problem.features:
            raise ValueError(
                f"The number of faults is not a parameter of {problem.model_name}. Use a model "
                "such as JelinskiMoranda, or confidence_interval."
            )
        values = np.asarray(n_faults, dtype=float)
        if np.isnan(values).any():
            raise ValueError("n_faults has a missing value (NaN). Fill it in or drop it.")
        theta, theta_max = problem.theta_of(values), problem.constants["theta_max"]
        possible = (values > 0) & (theta <= theta_max * (1 + 1e-15))
        heights = np.full(values.shape, -np.inf)
        if possible.any():
            heights[possible] = problem.log_jacobian + in_chunks(
                lambda theta: problem.highest({"theta": theta}),
                np.minimum(theta[possible], theta_max),
                problem.cost,
            )
        return heights[()]

    @ieee
    def bootstrap_distribution(self, param: str = "n_faults") -> Array:
        """Return a quantity's estimate on every resample, infinite ones included."""
        estimate = estimate_of(self, "bootstrap_distribution")
        check_quantity(self, param)
        return self.inference_.resampled_values(estimate, param)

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
        return min(sum(w * few_faults_left(s, k, DRAWS) for w, s in self._weighted()), 1.0)

    @ieee
    def summary(self, level: float = 0.95) -> Summary:
        """Return a table of the estimates and their intervals, for a terminal or a notebook."""
        fit, level = parametric_fit(self), check_probability("level", level)
        queries = {"failure_rate": self.failure_rate(), "mttf": self.mttf()}
        values = {
            name: queries.get(name, getattr(self, name + "_", 0)) for name in _quantities(self)
        }
        rows, title = (
            [[name, f"{value:.6g}"] for name, value in values.items()],
            type(self).__name__,
        )
        if not fit.inferred:
            return Summary(title, [("Parameters", "given, not fitted")], ["value"], rows, [])
        strategy, estimate = fit.inferred
        notes = _notes(estimate, self.has_growth_, values.get("remaining_faults") == 0)
        for name, row in zip(values, rows, strict=True):
            try:
                low, high = interval(strategy, estimate, name, level, "two-sided")
            except IncompatibleStrategyError:
                row += ["", "", 'use "bootstrap"']
                continue
            fixed = name in estimate.problem.constants
            row += [
                f"{low:.6g}",
                f"{high:.6g}",
                "fixed" if fixed else strategy.method(estimate, name),
            ]
            if low == high and strategy.is_resampling and not fixed and _no_width() not in notes:
                notes.append(_no_width())
        unit, source_notes = source_facts(self.__dict__.get("_source"))
        facts = [
            ("Inference", type(strategy).__name__),
            ("Failures", str(self.n_failures_)),
            ("Quiet time", f"{estimate.problem.recorded.state.quiet:.6g}"),
            *unit,
            ("Log likelihood", f"{self.log_likelihood_:.3f}"),
            ("AIC", f"{self.aic_:.3f}"),
            ("BIC", f"{self.bic_:.3f}"),
        ]
        header = ["estimate", f"{100 * level:g}% low", f"{100 * level:g}% high", "interval"]
        return Summary(title, facts, header, rows, notes + source_notes)


def parametric_fitter(model: ParametricModel) -> ParametricFitter:
    return cast(ParametricFitter, fitter_of(model))


def parametric_fit(model: ParametricModel) -> ParametricFit:
    return cast(ParametricFit, fit_of(model))


def estimate_of(
    model: ParametricModel, wanted: str, error: type[Exception] = ValueError
) -> Estimate:
    if not (inferred := parametric_fit(model).inferred):
        raise error(f"{wanted} needs data, and this model was made by from_params. Call fit.")
    return inferred[1]


def _quantities(model: ParametricModel) -> list[str]:
    faults = FAULT_COUNTS if parametric_fit(model).fitter.process.has_faults else ()
    return list(dict.fromkeys([*model.params_, *faults, "failure_rate", "mttf"]))


def check_quantity(model: ParametricModel, param: str) -> None:
    if param in FAULT_COUNTS and not (process := parametric_fit(model).fitter.process).has_faults:
        raise ValueError(_no_faults_message(process))
    check_choice("param", param, _quantities(model))


def _no_faults_message(process: Process) -> str:
    return (
        f"{process.name} has no finite number of faults. Ask for failure_rate or "
        "expected_failures, or use a model that has one, such as JelinskiMoranda."
    )


def _notes(estimate: Estimate, has_growth: bool, all_found: bool) -> list[str]:
    problem, process = estimate.problem, estimate.problem.process
    notes = problem.cautions(estimate.params)
    if not has_growth and problem.axes:
        notes.append(no_growth_message(process))
    if all_found:
        notes.append(
            "The estimate says that all faults are found. It sits on its lower bound, where it is "
            "known to be optimistic: go by the upper end of the interval."
        )
    if isinstance(estimate, Posterior):
        notes.append("failure_rate and mttf are posterior averages; the rest are medians.")
        if has_growth and not process.parameters.grows(problem.maximize()):
            notes.append("The likelihood alone shows no growth, so the growth here is the prior's.")
    if not process.has_faults:
        notes.append(f"{process.name} has no finite number of faults.")
    return notes


def _no_width() -> str:
    return (
        "A bootstrap interval has zero width, because the resamples come from the estimate and it "
        "lies on a bound or a limit. That is no certainty. For the faults, use "
        f"{option('inference', 'calibrated')}."
    )
