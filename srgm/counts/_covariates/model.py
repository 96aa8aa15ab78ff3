"""The estimator's side of a covariate model: its queries under a plan of effort.

Let the *effort* in a span of time be the hazard that all N faults together would meet in it. On
that clock the model is plain Jelinski-Moranda or Goel-Okumoto, so every query is the shared one,
with its times turned into effort.
"""

from typing import ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from srgm._base.count_model import CountModel
from srgm._base.forecaster import Fitted
from srgm._base.parametric import Inference
from srgm._base.queries import time_unit
from srgm._base.storage import Stored
from srgm._base.summary import Summary
from srgm._base.validation import Features
from srgm._distributions.counts import CountDistribution
from srgm._distributions.recorded import Predictive
from srgm._numerics.elementwise import expm1_ratio, ieee
from srgm._process.passage import Target
from srgm._utils.checks import as_seed, check_choice, check_durations, check_stopping
from srgm._utils.typing import Array, Params, Seed, Values
from srgm._utils.warnings import warn
from srgm.counts._covariates.checks import names_in
from srgm.counts._covariates.hazard import BASELINES, LINKS, Regression
from srgm.counts._covariates.plan import Plan, outside_training, periods_ahead, read_plan
from srgm.counts._covariates.problem import CovariateProblem
from srgm.data import FailureCounts
from srgm.data._covariates import Covariates
from srgm.data._periods import Periods
from srgm.data._rows import Rows
from srgm.exceptions import DataWarning
from srgm.inference import Estimate


class CovariateModel(CountModel):
    """Every release query takes `covariates`: the effort that is planned. See `with_plan`."""

    _problem_class: ClassVar[type[CovariateProblem]]
    _plan: Plan | None = None

    def __init__(
        self, link: str = "cloglog", baseline: str = "geometric", *, inference: Inference = "mle"
    ) -> None:
        self.link = link
        self.baseline = baseline
        self.inference = inference

    def _make_problem(self, rows: Rows, X: object = None) -> CovariateProblem:
        """Return the likelihood of these periods. `X` gives the names of the covariates."""
        assert isinstance(rows, Periods)
        link, baseline = check_choice("link", self.link, LINKS), self.baseline
        regression = Regression(
            link, check_choice("baseline", baseline, BASELINES), rows, names_in(X)
        )
        return self._problem_class(self._make_process(), rows, type(self).__name__, regression)

    def _batch_size(self, series: Rows) -> int:
        return 0

    @property
    def _problem(self) -> CovariateProblem:
        return cast(CovariateProblem, self._fitted().problem)

    def _described(self, estimate: Estimate, named: Params) -> Fitted:
        """Return the attributes that show an estimate, with the coefficients in `coef_`."""
        problem, params = cast(CovariateProblem, estimate.problem), self._plain_params(named)
        names, left = problem.regression.names, float(problem.left(estimate.params))
        return super()._described(estimate, {name: params[name] for name in ("n_faults", "b")}) | {
            "params_": params,
            "remaining_faults_": left,
            "coef_": np.array([params[name] for name in names]),
            "covariate_names_": list(names),
            "period_": problem.regression.period,
            "_plan": None,
        }

    def __getstate__(self) -> Stored:
        return {name: value for name, value in super().__getstate__().items() if name != "_plan"}

    def _stored(self) -> Stored:
        names, plan = self._problem.regression.given_names, self._plan and tuple(self._plan)
        # The weights mean nothing without this matrix, whose signs may differ on another machine.
        to_coef = self._problem.regression.to_coef
        return super()._stored() | {"X": names, "plan": plan, "to_coef": to_coef}

    def _restored(self, stored: Stored) -> Fitted:
        fitted = super()._restored(stored)
        if "to_coef" in stored:
            problem = cast(CovariateProblem, cast(Estimate, fitted["_result"]).problem)
            problem.regression.to_coef = stored["to_coef"]
        return fitted | {"_plan": stored["plan"] and Plan(*stored["plan"])}

    def _predictive(self, X: Features, *, quiet_time: bool) -> tuple[Predictive, Rows | None]:
        """Return the distribution for each row of X, if it has the training covariates."""
        names = self._problem.regression.given_names
        if names and (given := names_in(X)) not in (None, names):
            raise ValueError(
                f"The model was fitted to the covariates {names}, but these are {given}. Pass the "
                "same ones, in the same order."
            )
        return super()._predictive(X, quiet_time=quiet_time)

    @ieee
    def summary(self, level: float = 0.95) -> Summary:
        """Return a table of the estimates and their intervals, with a test of each coefficient."""
        errors, settings = self._problem.coef_errors(), self._settings
        tests = [
            [f"{error:.4g}", f"{coef / error:.2f}", f"{2 * ndtr(-abs(coef / error)):.3f}"]
            for coef, error in zip(self.coef_, errors, strict=True)
        ]
        facts = [("Link", settings.link), ("Baseline", settings.baseline)]
        facts.append(("Periods", str(self._problem.rows.size)))
        return super().summary(level).extended(facts, ["std err", "z", "P>|z|"], tests)

    # The plan, and the clock of effort

    def with_plan(self, covariates: "Covariates", lengths: ArrayLike | None = None) -> Self:
        """Return a copy whose queries assume this effort, for `srgm.release` and the plots.

        Parameters
        ----------
        covariates : dict, DataFrame or array-like
            One value of each covariate, for every period to come; or a row for each of them.
        lengths : array-like, optional
            Of those periods. By default each is as long as the median one in training.
        """
        plan = read_plan(self._problem.regression, covariates, lengths)
        if message := outside_training(self._problem.regression, plan.covariates):
            warn(message, DataWarning)
        planned = object.__new__(type(self))
        planned.__dict__.update(vars(self), _plan=plan)
        return planned

    def _under(self, covariates: "Covariates | None") -> CountModel:
        """Return the shared queries of this model, under the given plan or else its own."""
        planned = self if covariates is None else self.with_plan(covariates)
        return cast(CountModel, super(CovariateModel, planned))

    def _extrapolation(self, horizon: float) -> str:
        """Return which planned values within the horizon lie outside the training range, or ""."""
        if self._plan is None:
            return ""
        covariates, lengths, _ = self._plan
        are_used = np.cumsum(lengths) - lengths < horizon * (1 - 1e-9)
        return outside_training(self._problem.regression, covariates[are_used])

    def _effort_ahead(self, horizon: float) -> tuple[Array, Array]:
        """Return the edges of the planned periods that cover a horizon, and the effort by each."""
        problem, p = self._problem, self._result.params
        plan = self._plan or read_plan(problem.regression, None, None)
        edges, periods = periods_ahead(plan, float(problem.state.end), horizon)
        return edges, np.append(0, np.cumsum(problem.n_faults(p) * problem.hazards(p, periods)))

    def _on_own_clock(self, times: Array) -> Array:
        return np.asarray(np.interp(times, *self._effort_ahead(times.max(initial=0))))

    # The queries

    def failures_distribution(
        self, horizon: ArrayLike, *, covariates: "Covariates | None" = None
    ) -> CountDistribution:
        """Return the distribution of the failures in `horizon` more test time."""
        return self._under(covariates).failures_distribution(horizon)

    def failures_interval(
        self, horizon: ArrayLike, level: float = 0.9, *, covariates: "Covariates | None" = None
    ) -> Array:
        """Return the central interval of `failures_distribution`."""
        return self._under(covariates).failures_interval(horizon, level)

    def expected_failures(
        self, horizon: ArrayLike, *, covariates: "Covariates | None" = None
    ) -> Values:
        """Return the expected failures in `horizon` more test time."""
        return self._under(covariates).expected_failures(horizon)

    def reliability(
        self, mission_time: ArrayLike, *, covariates: "Covariates | None" = None
    ) -> Values:
        """Return the probability of no failure in the next `mission_time`."""
        return self._under(covariates).reliability(mission_time)

    @ieee
    def failure_rate(self, *, covariates: "Covariates | None" = None) -> float:
        """Return the failures per unit of time to expect as the next period begins."""
        if covariates is not None:
            return self.with_plan(covariates).failure_rate()
        edges, effort = self._effort_ahead(0)
        return float(super().failure_rate() * effort[1] / edges[1])

    @ieee
    def mttf(self, *, covariates: "Covariates | None" = None) -> float:
        """Return 1 / `failure_rate`."""
        return float(np.divide(1, self.failure_rate(covariates=covariates)))

    def time_to_target(
        self,
        failure_rate: float | None = None,
        reliability: float | None = None,
        mission_time: float | None = None,
        *,
        assurance: float | None = None,
        covariates: "Covariates | None" = None,
    ) -> float:
        """Return the first end of a planned period at which the target is met, or 0, or `inf`.

        It goes by the expected faults left, or with `assurance` by that quantile of them. The
        mission is taken to run under the plan too.
        """
        target = failure_rate, reliability, mission_time
        return self._under(covariates).time_to_target(*target, assurance=assurance)

    def _time_to(self, target: Target, now: float, assurance: float | None) -> float:
        """Return the first edge of a planned period at which the target is met, or `inf`."""
        (edges, effort), (_, scenario) = self._effort_ahead(np.inf), self._weighted()[0]
        process, state, p, spent = scenario.process, scenario.state, scenario.point(), effort[:-1]
        found = process.expected_failures(p, state, spent)
        if assurance and process.has_own_chance:
            found = cast(CountDistribution, process.counts(p, state, spent)).isf(assurance)
        assert found is not None
        later = state._replace(seen=state.seen + found, end=spent)
        if target.mission_time is None:
            rates = process.quantity("failure_rate", p, later) * np.diff(effort) / np.diff(edges)
            is_met = rates <= target.limit
        else:
            ends = edges[:-1] + target.mission_time
            log_none = process.first_failure(p, later, np.interp(ends, edges, effort) - spent)[1]
            is_met = (-log_none <= target.limit) & (ends <= edges[-1])
        if not (is_met.any() or self._plan is None or self._plan.repeats):
            raise ValueError("The target is not met within the plan. Plan more periods.")
        return float(edges[is_met.argmax()]) if is_met.any() else np.inf

    def _whole_test(self, duration: float) -> tuple[Array, Array, Array]:
        """Return the edges, the effort by each and the covariates of the periods from time 0 on."""
        problem, p, now = self._problem, self._result.params, float(self._problem.state.end)
        rows, beyond = problem.rows, duration > now * (1 + 1e-9)
        if (
            rows.start[0]
            or not rows.is_unbroken
            or (beyond and duration < np.inf and not self._plan)
        ):
            raise ValueError(
                "The effort up to that time is not known. Fit to the whole test, and give the "
                "effort after it to with_plan."
            )
        lengths, hazards, covariates = rows.gap, problem.hazards(p), problem.regression.training
        if beyond and self._plan:
            more = periods_ahead(self._plan, now, duration - now)[1]
            lengths, hazards = (
                np.append(lengths, more.length),
                np.append(hazards, problem.hazards(p, more)),
            )
            covariates = np.vstack([covariates, cast(Array, more.covariates)])
        effort = problem.n_faults(p) * np.append(0, np.cumsum(hazards))
        return np.append(0, np.cumsum(lengths)), effort, covariates

    @ieee
    def mean_failures(self, time: ArrayLike) -> Values:
        """Return the expected failures by `time`, under the training effort and then the plan."""
        times = check_durations("time", time)
        edges, effort, _ = self._whole_test(times.max(initial=0))
        return expm1_ratio(-1 / self.n_faults_, np.interp(times, edges, effort))[()]

    @ieee
    def sample(  # type: ignore[override]
        self,
        n_failures: int | None = None,
        duration: float | None = None,
        random_state: Seed = None,
    ) -> FailureCounts:
        """Simulate a whole test, under the effort of the training periods and then of the plan.

        It ends with the period that holds failure `n_failures` or the time `duration`, and by
        default with the training periods. The result has the covariates, so it can be fitted.
        """
        if n_failures is None and duration is None:
            duration = float(self._problem.state.end)
        check_stopping(n_failures, duration)
        edges, effort, covariates = self._whole_test(duration or np.inf)
        rng = np.random.default_rng(as_seed(random_state))
        counts = self._problem.counts_anew(self._result.params, effort, rng)
        reached = edges[1:] * (1 + 1e-9) >= (duration or np.inf)
        reached |= np.cumsum(counts) >= (n_failures or np.inf)
        if not reached.any():
            raise ValueError(
                f"This simulated test has only {counts.sum()} failures under the effort that is "
                "known. Ask for fewer, or plan more effort with with_plan."
            )
        size, unit = reached.argmax() + 1, time_unit(self)
        named = dict(zip(self.covariate_names_, covariates[:size].T, strict=True))
        description = f"Simulated from {type(self).__name__}."
        return FailureCounts(
            counts[:size], edges[1 : size + 1], unit, description, covariates=named, cautions=()
        )
