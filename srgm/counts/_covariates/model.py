"""The estimator's side of a covariate model: intervals, a summary and queries under a plan."""

import copy
import math
from dataclasses import replace
from typing import ClassVar, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from srgm._base.fitting import Fit
from srgm._base.forecaster import Forecaster
from srgm._base.storage import Stored
from srgm._base.summary import Summary, source_facts
from srgm._distributions.counts import CountDistribution
from srgm._numerics.elementwise import ieee
from srgm._process.process import FAULT_COUNTS
from srgm._utils.checks import check_choice, check_durations, check_probability, check_real
from srgm._utils.typing import Array, Values
from srgm._utils.warnings import warn
from srgm.counts._covariates.fit import CovariateFit, CovariateFitter, Total
from srgm.counts._covariates.hazard import BASELINES, LINKS
from srgm.counts._covariates.layout import CovariateLayout
from srgm.counts._covariates.plan import Plan, hazard_ahead, read_plan
from srgm.data._covariates import Covariates
from srgm.exceptions import DataWarning
from srgm.inference._interval import SIDES


class CovariateModel(Forecaster):
    """Every release query takes `covariates`: the effort that is planned. See `with_plan`."""

    _total: ClassVar[Total]
    log_likelihood_: float

    def __init__(self, link: str = "cloglog", baseline: str = "geometric") -> None:
        self.link = link
        self.baseline = baseline

    def _make_fitter(self) -> CovariateFitter:
        return self._fitter(self.link, self.baseline)

    def _fitter(self, link: str, baseline: str) -> CovariateFitter:
        layout = CovariateLayout(type(self).__name__, False, True)
        link, baseline = (
            check_choice("link", link, LINKS),
            check_choice("baseline", baseline, BASELINES),
        )
        return CovariateFitter(layout, self._total, link, baseline)

    def _restore(self, stored: Stored) -> Fit:
        fitter = replace(self._fitter(stored["link"], stored["baseline"]), names=stored["names"])
        fit = fitter.fit(fitter.layout.rows(stored["X"], stored["y"], None))
        fit.plan = stored["plan"]
        return fit

    def _fitted(self) -> CovariateFit:
        return cast(CovariateFit, super()._fitted())

    @property
    def aic_(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * (len(self._fitted().names) + 2) - 2 * self.log_likelihood_

    @property
    def bic_(self) -> float:
        """The Bayesian information criterion, with the failures as the sample size."""
        return (len(self._fitted().names) + 2) * math.log(
            self.n_failures_
        ) - 2 * self.log_likelihood_

    @ieee
    def confidence_interval(
        self,
        param: str = "n_faults",
        level: float = 0.95,
        side: str = "two-sided",
        *,
        mission_time: float | None = None,
    ) -> tuple[float, float]:
        """Return Wilks' interval for "n_faults" or "remaining_faults", or Wald's for "b" or a
        covariate's coefficient. `side` may be "upper" or "lower"."""
        fit, level = self._fitted(), check_probability("level", level)
        if mission_time is not None:
            raise ValueError(
                "A covariate model has no interval for the reliability. Go by the upper bound for "
                '"remaining_faults".'
            )
        check_choice("param", param, [*FAULT_COUNTS, "b", *fit.names])
        z = ndtri((1 + level) / 2 if check_choice("side", side, SIDES) == "two-sided" else level)
        ends = (-np.inf if side == "upper" else -z, np.inf if side == "lower" else z)
        if param in FAULT_COUNTS:
            shares = [fit.profile.bound(end) if np.isfinite(end) else end for end in ends]
            low, high = fit.seen * (np.exp(shares) + (param == "n_faults"))
        elif param == "b" and fit.is_limit:
            low, high = 0.0, 1.0
        else:
            pick = (
                fit.to_level
                if param == "b"
                else np.array([0, *(np.equal(fit.names, param) / fit.sizes)])
            )
            error = np.sqrt(abs(pick @ fit.profile.covariance @ pick))
            values = pick @ fit.profile.best.weights + error * np.array(ends)
            low, high = np.sort(fit.hazards.baseline.b(values) if param == "b" else values)
        return float(low), float(high)

    def _errors(self) -> Array:
        return np.asarray(np.sqrt(abs(np.diag(self._fitted().profile.covariance))))

    @ieee
    def summary(self, level: float = 0.95) -> Summary:
        """Return a table of the coefficients with their tests and intervals, and of the faults."""
        fit = self._fitted()
        errors = self._errors()[1:] / fit.sizes
        tests = {
            name: [f"{error:.4g}", f"{coef / error:.2f}", f"{2 * ndtr(-abs(coef / error)):.3f}"]
            for name, coef, error in zip(fit.names, self.coef_, errors, strict=True)
        }
        values = self.params_ | {"remaining_faults": fit.left}
        rows = [
            [name, f"{value:.6g}", *tests.get(name, [""] * 3)]
            + [f"{end:.6g}" for end in self.confidence_interval(name, level)]
            for name, value in values.items()
        ]
        unit, notes = source_facts(self.__dict__.get("_source"))
        facts = [
            ("Link", fit.fitter.link),
            ("Baseline", fit.fitter.baseline),
            ("Failures", str(self.n_failures_)),
            ("Periods", str(fit.rows.size)),
            *unit,
            ("Log likelihood", f"{self.log_likelihood_:.3f}"),
            ("AIC", f"{self.aic_:.3f}"),
            ("BIC", f"{self.bic_:.3f}"),
        ]
        header = [
            "estimate",
            "std err",
            "z",
            "P>|z|",
            f"{100 * level:g}% low",
            f"{100 * level:g}% high",
        ]
        cautions = [message for message, _ in fit.cautions()]
        return Summary(type(self).__name__, facts, header, rows, cautions + notes)

    def with_plan(self, covariates: "Covariates", lengths: ArrayLike | None = None) -> Self:
        """Return a copy whose queries assume this effort, for `srgm.release` and the plots.

        Parameters
        ----------
        covariates : dict, DataFrame or array-like
            One value of each covariate, for every period to come; or a row for each of them.
        lengths : array-like, optional
            Of those periods. By default each is as long as the median one in training.
        """
        fit, planned = copy.copy(self._fitted()), object.__new__(type(self))
        table, spans, repeats = self._read_plan(covariates, lengths)
        fit.plan = table, spans, repeats
        planned.__dict__.update(self.__dict__, _fit_result=fit)
        return planned

    def _plan(self, covariates: "Covariates | None") -> Plan:
        kept = self._fitted().plan
        return Plan(*kept) if kept and covariates is None else self._read_plan(covariates, None)

    def _read_plan(self, covariates: "Covariates | None", lengths: ArrayLike | None) -> Plan:
        plan = read_plan(self._fitted(), covariates, lengths)
        if message := self._fitted().outside_training(plan.covariates):
            warn(message, DataWarning)
        return plan

    def _ahead(
        self, name: str, times: ArrayLike, covariates: "Covariates | None"
    ) -> CountDistribution:
        fit, horizons = self._fitted(), check_durations(name, times)
        edges, hazards = hazard_ahead(fit, self._plan(covariates), horizons.max(initial=0))
        return fit.found(np.asarray(fit.left), np.asarray(np.interp(horizons, edges, hazards)))

    @ieee
    def failures_distribution(
        self, horizon: ArrayLike, *, covariates: "Covariates | None" = None
    ) -> CountDistribution:
        """Return the distribution of the failures in `horizon` more test time."""
        return self._ahead("horizon", horizon, covariates)

    def failures_interval(
        self, horizon: ArrayLike, level: float = 0.9, *, covariates: "Covariates | None" = None
    ) -> Array:
        """Return the central interval of `failures_distribution`."""
        ahead = self.failures_distribution(horizon, covariates=covariates)
        return np.stack(ahead.interval(check_probability("level", level)), axis=-1)

    @ieee
    def expected_failures(
        self, horizon: ArrayLike, *, covariates: "Covariates | None" = None
    ) -> Values:
        """Return the expected failures in `horizon` more test time."""
        if np.ndim(horizon) == 0 and horizon == np.inf:
            return self._fitted().left
        return np.asarray(self._ahead("horizon", horizon, covariates).mean())[()]

    @ieee
    def reliability(
        self, mission_time: ArrayLike, *, covariates: "Covariates | None" = None
    ) -> Values:
        """Return the probability of no failure in the next `mission_time`."""
        return self._ahead("mission_time", mission_time, covariates).pmf(0)[()]

    @ieee
    def failure_rate(self, *, covariates: "Covariates | None" = None) -> float:
        """Return the failures per unit of time to expect as the next period begins."""
        fit = self._fitted()
        edges, hazards = hazard_ahead(fit, self._plan(covariates), 0)
        return float((1 if fit.is_limit else fit.left) * hazards[1] / edges[1])

    @ieee
    def mttf(self, *, covariates: "Covariates | None" = None) -> float:
        """Return 1 / `failure_rate`."""
        return float(np.divide(1, self.failure_rate(covariates=covariates)))

    @ieee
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
        if (failure_rate is None) == (reliability is None) or (reliability is None) != (
            mission_time is None
        ):
            raise ValueError(
                "Give one target: either failure_rate, or reliability together with mission_time."
            )
        fit, plan = self._fitted(), self._plan(covariates)
        edges, spent = hazard_ahead(fit, plan, np.inf)
        left = fit.left * np.exp(-spent[:-1])
        if (assurance := self._checked_assurance(assurance)) and fit.assurance_covers == "chance":
            surely = fit.found(np.asarray(fit.left), spent[:-1]).isf(assurance)
            left = np.maximum(fit.left - surely, 0)
        if reliability is None:
            rates = (1 if fit.is_limit else left) * np.diff(spent) / np.diff(edges)
            met = rates <= check_real("failure_rate", failure_rate, 0, closed=True)
        else:
            ends = edges[:-1] + check_real("mission_time", mission_time, 0)
            chances = fit.found(left, np.interp(ends, edges, spent) - spent[:-1]).pmf(0)
            met = (chances >= check_probability("reliability", reliability)) & (ends <= edges[-1])
        if not (met.any() or plan.repeats):
            raise ValueError("The target is not met within the plan. Plan more periods.")
        return float(edges[met.argmax()]) if met.any() else np.inf

    @ieee
    def mean_failures(self, time: ArrayLike) -> Values:
        """Return the expected failures by `time`, within the training periods and their effort."""
        fit, times = self._fitted(), check_durations("time", time)
        if (
            fit.rows.start[0]
            or not fit.rows.is_unbroken
            or times.max(initial=0) > fit.state.end * (1 + 1e-9)
        ):
            raise ValueError(
                "The effort up to that time is not known. Use expected_failures with covariates=."
            )
        return np.asarray(
            fit.found(np.asarray(fit.seen + fit.left), fit.hazard_so_far(times)).mean()
        )[()]
