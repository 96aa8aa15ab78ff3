"""The questions behind a release decision, asked at the end of observation."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from srgm._distributions.counts import CountDistribution
from srgm._numerics.elementwise import ieee
from srgm._numerics.roots import positive_root
from srgm._process.passage import Target
from srgm._process.scenario import Cases, count_distribution, log_reliability
from srgm._process.simulate import one_test
from srgm._process.target import time_to
from srgm._utils.checks import (
    as_seed,
    check_durations,
    check_probability,
    check_real,
    check_stopping,
)
from srgm._utils.options import option
from srgm._utils.typing import Array, Seed, Values
from srgm._utils.warnings import AnswerWarning, suppress_warnings, warn
from srgm.data import FailureData
from srgm.data._rows import State
from srgm.exceptions import BoundaryWarning
from srgm.inference._result import Result

# A forecast this many times above the present rate rests on the shape of the curve alone.
_STEEP_RISE = 10


def _plain(values: Values) -> Values:
    return float(values) if np.ndim(values) == 0 else values


def _warn_of_steep_rise(cases: Cases, horizon: Array) -> None:
    """Warn if a rate that was fitted as a function of test time runs away within the horizon."""
    timed = [(w, s) for w, s in cases if not s.process.has_own_chance and s.state.end]
    # A forecast of under one failure harms nobody, and its ratio to a rate near 0 is only noise.
    if (forecast := sum(w * s.expected_failures(horizon) for w, s in timed)) < 1:
        return
    steady = horizon * sum(w * s.mean_rate("failure_rate") for w, s in cases)
    if forecast > _STEEP_RISE * steady:
        warn(
            "The fitted failure rate is rising without bound, or to a peak that the data do not "
            f"show, so this forecast is over {_STEEP_RISE} times what the present rate would "
            "bring. Look less far ahead, or test until the rate falls.",
            BoundaryWarning,
        )


class ReleaseQueries:
    """Queries that average over a posterior, or over an ensemble's members."""

    @abstractmethod
    def _fitted(self) -> Result: ...

    def _weighted(self) -> Cases:
        return [(weight, scenario) for weight, scenario in self._fitted().scenarios() if weight > 0]

    def _on_own_clock(self, times: Array) -> Array:
        """Return these times from now as the scenarios measure them."""
        return times

    def _horizons(self, name: str, times: ArrayLike) -> Array:
        horizons = self._on_own_clock(check_durations(name, times))
        if name == "horizon" and horizons.any():
            _warn_of_steep_rise(self._weighted(), np.asarray(horizons.max()))
        return horizons

    def _extrapolation(self, horizon: float) -> str:
        """Return why a forecast that far ahead lies outside what the estimator knows, or ""."""
        return ""

    @ieee
    def failure_rate(self) -> float:
        """Return the failures per unit of time to expect now. It is 0 with no faults left.

        Where the hazard is 0 or infinite just after each failure, as a power of the time since
        then is, this is 1 / `mttf`.
        """
        return float(sum(w * s.mean_rate("failure_rate") for w, s in self._weighted()))

    @ieee
    def mttf(self) -> float:
        """Return the mean time from now to the next failure. It is `inf` with no faults left.

        For a Poisson process it is 1 / `failure_rate`, as is usual. Over a posterior or an
        ensemble it is the harmonic mean, since the plain mean is infinite if there is any chance
        that no fault is left.
        """
        return float(np.divide(1, sum(w * s.mean_rate("mttf") for w, s in self._weighted())))

    @ieee
    def reliability(self, mission_time: ArrayLike) -> Values:
        """Return the probability of no failure in the next `mission_time`, or in several."""
        times = self._horizons("mission_time", mission_time)
        return _plain(np.exp(log_reliability(self._weighted(), times)))

    @ieee
    def expected_failures(self, horizon: ArrayLike) -> Values:
        """Return the expected failures in `horizon` more test time, if each one is fixed.

        Where the model has no closed form, this averages stratified paths of the process and is
        good to about 0.2%. An infinite horizon gives the mean of the faults left, which is `inf`
        for a posterior that cannot rule out that there is no growth.
        """
        if np.ndim(horizon) == 0 and horizon == np.inf:
            return float(sum(w * s.all_failures() for w, s in self._weighted()))
        times = self._horizons("horizon", horizon)
        return _plain(sum(w * s.expected_failures(times) for w, s in self._weighted()))

    @ieee
    def failures_distribution(self, horizon: ArrayLike) -> CountDistribution:
        """Return the distribution of the failures in `horizon` more test time, or in several.

        Only `Bayes`, ensembles and `LearnedForecaster` add the uncertainty of the parameters to
        the chance of the process. Where the model has no closed form, the probabilities come from
        4,096 stratified paths, or down to 512 where they hold many failures; that of no
        failure is always `reliability`.
        """
        return count_distribution(self._weighted(), self._horizons("horizon", horizon))

    def failures_interval(self, horizon: ArrayLike, level: float = 0.9) -> Array:
        """Return the central interval of `failures_distribution`, with its ends on a last axis."""
        level = check_probability("level", level)
        return np.stack(self.failures_distribution(horizon).interval(level), axis=-1)

    @ieee
    def mean_failures(self, time: ArrayLike) -> Values:
        """Return the mean value function: the expected failures by `time` in a test begun anew."""
        times, start = check_durations("time", time), State(0.0, 0.0, 0.0)
        return _plain(
            sum(w * s._replace(state=start).expected_failures(times) for w, s in self._weighted())
        )

    @ieee
    def time_to_target(
        self,
        failure_rate: float | None = None,
        reliability: float | None = None,
        mission_time: float | None = None,
        *,
        assurance: float | None = None,
    ) -> float:
        """Return the further test time to reach a target.

        The result is 0 exactly when `failure_rate` or `reliability` meets the target now, and `inf`
        if it never will be met.

        Parameters
        ----------
        failure_rate : float, optional
            The highest acceptable failure rate.
        reliability, mission_time : float, optional
            Or the lowest acceptable probability of running this long without a failure.
        assurance : float, optional
            Give the time by which the target has been met with this probability. Where the
            hazard falls within a gap, a quiet stretch counts, though the next failure may undo it.
            Without `assurance` the result is a typical time, with no margin for bad luck.
        """
        if assurance is not None:
            assurance = self._checked_assurance(assurance)
        if failure_rate is not None and reliability is None and mission_time is None:
            target = Target(check_real("failure_rate", failure_rate, 0, closed=True), None)
            if (now := self.failure_rate()) <= failure_rate:
                return 0.0
        elif failure_rate is None and reliability is not None and mission_time is not None:
            chance = 1.0 if reliability == 1 else check_probability("reliability", reliability)
            target = Target(abs(np.log(chance)), check_real("mission_time", mission_time, 0))
            mission = self._on_own_clock(np.asarray(mission_time, float))
            now = -float(log_reliability(self._weighted(), mission))
            if np.exp(-now) >= chance:
                return 0.0
        else:
            raise ValueError(
                "Give one target: either failure_rate, or reliability together with mission_time."
            )
        return self._time_to(target, now, assurance)

    def _checked_assurance(self, assurance: float) -> float:
        """Return a valid assurance, and warn if it can make no difference for this fit."""
        assurance = check_probability("assurance", assurance)
        if self._fitted().assurance_covers() == "nothing":
            warn(
                "This fit carries no uncertainty, and its rate none of its own, so the time is the "
                f"same for every assurance. Fit with {option('inference', 'bayes')}, which needs "
                "a model without covariates.",
                AnswerWarning,
            )
        return assurance

    def _time_to(self, target: Target, now: float, assurance: float | None) -> float:
        """Return the time to a target that the present figure, `now`, misses."""
        return time_to(self._weighted(), target, now, assurance)

    @ieee
    def sample(
        self,
        n_failures: int | None = None,
        duration: float | None = None,
        random_state: Seed = None,
    ) -> FailureData:
        """Simulate a whole test from the point estimate.

        Parameters
        ----------
        n_failures : int, optional
            Stop at this failure.
        duration : float, optional
            Or stop at this time, which leaves quiet time at the end.
        random_state : int, Generator or RandomState, optional
        """
        weights, scenarios = zip(*self._weighted(), strict=True)
        check_stopping(n_failures, duration)
        rng = np.random.default_rng(as_seed(random_state))
        scenario = scenarios[rng.choice(len(weights), p=np.divide(weights, sum(weights)))]
        gaps, quiet_time = one_test(scenario.process, scenario.point(), n_failures, duration, rng)
        description = f"Simulated from {type(self).__name__}."
        return FailureData(gaps, quiet_time, time_unit(self), description, cautions=())


def time_unit(model: ReleaseQueries) -> str | None:
    """Return the unit of the training data, if they came as a data object that has one."""
    source = vars(model).get("_source")
    return source[0] if source else None


@ieee
def next_failure(model: ReleaseQueries, survival: list[float], longest: float = np.inf) -> Array:
    """Return the times from now by which the chance of no failure has fallen to each of these.

    A time is inf if the chance stays higher until `longest`, or for good.
    """
    seen, _, end = model._fitted().end_state()
    typical = float(end / seen)
    longest = min(longest, 1e40 * typical)
    with suppress_warnings():  # The search passes through times that nobody asked about.
        return positive_root(
            lambda t: np.array(survival) - model.reliability(np.minimum(t, longest)),
            np.full(len(survival), typical),
        )
