"""Least squares and least Lp norm, on the gaps, on a transform of them, or on counts."""

from typing import Literal

import numpy as np

from srgm._likelihood.counts import CountProblem
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import dot
from srgm._registry import register_strategy
from srgm._utils.checks import check_flag, check_real
from srgm._utils.typing import Params, Values
from srgm._utils.warnings import warn
from srgm.data._rows import Position
from srgm.exceptions import DataWarning
from srgm.inference._least_norm_counts import fit_counts
from srgm.inference._least_norm_strategy import LeastNorm, Weights, row_weights
from srgm.inference._strategy import Estimate, Strategy

_POWERS = (0.5, 0.25, 0.75, 0.1, 1.0, 1.5, 2.0)
_STEPS_FOR_POWER = 30


class _WithDebias(LeastNorm):
    """A strategy whose published estimate is biased, and which has a setting to correct that."""

    debias = False  # For an LpNorm that was stored before it had this setting.

    def _debiases(self) -> bool:
        return check_flag("debias", self.debias)


@register_strategy("lse")
class LSE(LeastNorm):
    """Least squares on the gaps, or on each period's count. Intervals come from the bootstrap.

    Parameters
    ----------
    weights : callable or "inverse_variance", optional
        A function from a failure number to that row's weight, or the inverse of each gap's
        variance under the maximum-likelihood fit. For counts, the function gets the period's place
        among the training periods, from 1, and the variance is the count's.

    References
    ----------
    - Schafer et al. (1979), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda
      software reliability growth model: a brief literature and modification. *International Journal
      of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> round(JelinskiMoranda(inference="lse").fit(load_nlr()).n_faults_, 4)
    52.4225
    """

    requires = frozenset({"mean"})
    batched = True

    def __init__(self, weights: Weights = None) -> None:
        self.weights = weights

    def _weights(self, problem: Problem) -> Values:
        return row_weights(self.weights, problem)


@register_strategy("lp")
class LpNorm(_WithDebias):
    """The least sum of absolute errors to the power p. Intervals come from the bootstrap.

    Parameters
    ----------
    p : float, default=1.0
        At least 1. p = 1 fits the mean to the median gap, so it overstates the failure rate.
        On counts it fits the mean to the median count, which is 0 if most periods have no failure.
    weights : callable or "inverse_variance", optional
        As for `LSE`.
    debias : bool, default=False
        Fit the gap that has the least expected error, such as the median for p = 1, and not the
        mean. As published, p = 1 overstates phi by a factor of 1.44 however long the test; this
        removes the factor and leaves N. It needs failure times.

    References
    ----------
    - Jukić (2011), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda software
      reliability growth model: a brief literature and modification. *International Journal of
      Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> from srgm.inference import LpNorm
    >>> round(JelinskiMoranda(inference=LpNorm(p=1.5)).fit(load_nlr()).n_faults_, 4)
    47.5213
    """

    requires = frozenset({"mean"})
    batched = True

    def __init__(self, p: float = 1.0, weights: Weights = None, debias: bool = False) -> None:
        self.p = p
        self.weights = weights
        self.debias = debias

    def _power_and_norm(self) -> tuple[float, float]:
        return 1.0, check_real("p", self.p, 1, closed=True)

    def _weights(self, problem: Problem) -> Values:
        return row_weights(self.weights, problem)


@register_strategy("loglse")
class LogLSE(_WithDebias):
    """Least squares on the log gaps. Intervals come from the bootstrap.

    Parameters
    ----------
    debias : bool, default=False
        Fit the mean of the log, not the log of the mean. As published, the method overstates phi
        by a factor of 1.78 however long the test; this removes the factor and leaves N.

    References
    ----------
    - Liu et al. (2008), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda
      software reliability growth model: a brief literature and modification. *International Journal
      of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> round(JelinskiMoranda(inference="loglse").fit(load_nlr()).n_faults_, 4)
    51.6253
    """

    batched = True

    def __init__(self, debias: bool = False) -> None:
        self.debias = debias

    def _power_and_norm(self) -> tuple[float, float]:
        return 0.0, 2.0


@register_strategy("powlse")
class PowLSE(_WithDebias):
    """Least squares on a power of the gaps. Intervals come from the bootstrap.

    Parameters
    ----------
    power : float or "auto", default=0.5
        Any number but 0. "auto" takes the one among 0.1, 0.25, 0.5, 0.75, 1, 1.5 and 2 with the
        least one-step-ahead relative error over the last 30 training failures. The model's
        `inference_.power` holds the choice, and the bootstrap keeps it fixed.
    debias : bool, default=False
        Fit the mean of the power, not the power of the mean. This changes phi and leaves N.

    References
    ----------
    - Liu and Xu (2011), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda
      software reliability growth model: a brief literature and modification. *International Journal
      of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_nlr
    >>> round(JelinskiMoranda(inference="powlse").fit(load_nlr()).n_faults_, 4)
    49.0797
    """

    batched = True

    def __init__(self, power: float | Literal["auto"] = 0.5, debias: bool = False) -> None:
        self.power = power
        self.debias = debias

    def steps_per_batch(self, problem: Problem) -> int:
        return 0 if self.power == "auto" else super().steps_per_batch(problem)

    def settled(self, problem: Problem) -> Strategy:
        """Return a copy with the power that predicted the last failures best, if it is "auto"."""
        if self.power != "auto":
            return self
        series = problem.rows.failures()
        stops = np.arange(2, series.size)
        stops = stops[series.gap[stops] > 0][-_STEPS_FOR_POWER:]
        if len(stops):
            stops = stops[problem.on(series.histories(stops)).usable()]
        if not len(stops):
            warn(
                f'There are too few failures to choose a power, so "auto" takes {_POWERS[0]}.',
                DataWarning,
            )
            return type(self)(_POWERS[0], self.debias)
        past, gaps = problem.on(series.histories(stops)), series.gap[stops]

        def relative_error(power: float) -> float:
            fit = type(self)(power, self.debias).estimate(past)
            mean = fit.predictive(Position(series.number[stops], 0.0)).mean()
            return float(np.mean(np.abs(gaps - mean) / gaps))

        return type(self)(min(_POWERS, key=relative_error), self.debias)

    def _power_and_norm(self) -> tuple[float, float]:
        power = check_real('power, unless it is "auto",', self.power)
        if not 1e-4 <= abs(power) <= 20:
            raise ValueError(
                f"The size of power must lie between 0.0001 and 20; got {power:g}. For the limit "
                "at 0 use LogLSE."
            )
        return power, 2.0


@register_strategy("cumulative_lse")
class CumulativeLSE(LeastNorm):
    """Least squares on the cumulative times or counts. Intervals come from the bootstrap.

    For counts it minimises the squared distance between the failures so far and the mean value
    function m(t), at the end of each period. For `GroupedJM`, m(t) = N (1 - exp(-phi t)), with N at
    least the failures seen. On a subset of the rows, both sides are summed over those rows only.

    References
    ----------
    - Cai (1998), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda software
      reliability growth model: a brief literature and modification. *International Journal of
      Software Engineering & Applications* 7(2). The definition is recalled, and was not checked
      against Cai's work.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_ntds
    >>> X, y = load_ntds(return_X_y=True)
    >>> round(JelinskiMoranda(inference="cumulative_lse").fit(X[:26], y[:26]).n_faults_, 4)
    28.5487
    """

    requires = frozenset({"mean", "one_scale"})
    batched = True

    def estimate(self, problem: Problem) -> Estimate:
        """Return the parameters whose summed mean gaps come closest to the failure times.

        For counts, it is the summed mean counts that come closest to the failures so far.
        """
        problem = self.constrained(problem)
        if isinstance(problem, CountProblem):
            return Estimate(problem, fit_counts(problem, 1.0, 2.0, cumulative=True))
        assert isinstance(problem, GapProblem)
        event = problem.rows.event
        times = np.where(event, np.cumsum(np.where(event, problem.gaps(), 0), axis=-1), 0)

        def regression(p: Params) -> tuple[Values, Values]:
            """Return the log of the best multiple of the mean times, and its relative error."""
            log_means = np.where(event, problem.log_mean_gaps(p), -np.inf)
            peak = log_means.max(axis=-1, keepdims=True)
            means = np.where(event, np.cumsum(np.exp(log_means - peak), axis=-1), 0)
            multiple = dot(means, times) / dot(means, means)
            errors = times - np.expand_dims(multiple, -1) * means
            return np.log(multiple) - peak[..., 0], dot(errors, errors) / dot(times, times)

        p = problem.search(lambda p: -np.log(regression(p)[1] + 1e-14))
        return Estimate(problem, p | {"scale": np.exp(-p.get("shape", 1.0) * regression(p)[0])})
