"""A forecast from how other projects went on from a similar past."""

import copy
from dataclasses import asdict, dataclass, replace
from typing import NoReturn, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv

from srgm._arguments import check_probability
from srgm._base.fitting import Fit, Fitter
from srgm._base.forecaster import Forecaster
from srgm._base.layout import CountLayout, Layout
from srgm._base.storage import Stored, as_numpy, as_plain
from srgm._base.summary import Summary, source_facts
from srgm._distributions.count_mixtures import CountMixture, NegativeBinomialCounts
from srgm._distributions.mixtures import Mixture
from srgm._distributions.recorded import Predictive
from srgm._process.distribution import HazardDistribution
from srgm._process.future import Cases, Nodes, Scenario
from srgm._typing import Array, Params, Seed
from srgm._warn import holding, warn
from srgm.data import FailureData
from srgm.data._clock import Clock
from srgm.data._container import SLACK
from srgm.data._origins import FEWEST_PERIODS
from srgm.data._periods import Periods
from srgm.data._rows import Position, Rows, State, Where
from srgm.ensemble._coefficients import Coefficients, futures_after, shipped
from srgm.ensemble._futures import GAMMA_SHAPE, LOG_WEIGHTS, PROCESS
from srgm.ensemble._past import describe
from srgm.exceptions import DataWarning
from srgm.inference._bayesian.draws import even_points

_NAME = "LearnedForecaster"
_PERIODS, _GAPS = CountLayout(_NAME, False, True), Layout(_NAME, True)
_SIGNIFICANT = -1.645
_NO_PAST = (
    "LearnedForecaster describes only what comes after its training data, so it cannot {}. Use a "
    "model of the whole test, such as GeneralizedJM."
)


class LearnedForecaster(Forecaster):
    """The forecaster for "how many more failures will we see?".

    It sums the test so far up in a few numbers, such as its recent rates and how bursty it was,
    and gives the distribution of what followed such pasts in other projects. `fit` takes a
    `FailureData` or a `FailureCounts`. As arrays its rows are periods, as for `GroupedJM`. It needs
    the whole history, so cross-validate it forward in time only.

    It answers the release queries, and warns outside the sizes and horizons that it learned from.
    It has no number of faults. The counts to come are skewed, so quote their median.

    Parameters
    ----------
    coefficients : dict, optional
        By default those that come with srgm. `learn_forecaster` gives others.

    Attributes
    ----------
    n_failures_ : int
    has_growth_ : bool
        Whether the failures so far have thinned out, by Laplace's test at one-sided 5%.

    Examples
    --------
    >>> from srgm import LearnedForecaster
    >>> from srgm.datasets import load_musa
    >>> model = LearnedForecaster().fit(load_musa("sys1"))
    >>> low, high = model.failures_interval(20_000)
    >>> bool(low < model.expected_failures(20_000) < high)
    True
    """

    def __init__(self, coefficients: Coefficients | None = None) -> None:
        self.coefficients = coefficients

    def _make_fitter(self) -> Fitter:
        return _LearnedFitter(
            shipped() if self.coefficients is None else self.coefficients, _PERIODS
        )

    def _restore(self, stored: Stored) -> Fit:
        return _LearnedFit(**stored)

    def _horizons(self, name: str, times: ArrayLike) -> Array:
        horizons = super()._horizons(name, times)
        # The longest only, as a curve of horizons begins at 0.
        self._check_reach(f"The {name.replace('_', ' ')}", horizons.max(initial=0))
        return horizons

    def _check_reach(self, subject: str, time: float) -> None:
        fit = cast(_LearnedFit, self._fitted())
        (shortest, longest), share = fit.horizons, time / fit.end
        if share and not shortest / SLACK <= share <= longest * SLACK:
            warn(
                f"{subject} is {share:.2g} times the test so far, but {_NAME} learned from "
                f"{shortest:.2g} to {longest:.2g} times. This forecast is an extrapolation.",
                DataWarning,
            )

    def time_to_target(
        self,
        failure_rate: float | None = None,
        reliability: float | None = None,
        mission_time: float | None = None,
        *,
        assurance: float | None = None,
    ) -> float:
        """Return the further test time to reach a target, as for the other estimators."""
        time = super().time_to_target(failure_rate, reliability, mission_time, assurance=assurance)
        if time > cast(_LearnedFit, self._fitted()).end:
            self._check_reach("The time to the target", time)
        return time

    def mean_failures(self, time: ArrayLike) -> NoReturn:
        """Not available, as the forecaster has no model of the past."""
        raise ValueError(_NO_PAST.format("give the mean of a test begun anew"))

    def sample(
        self,
        n_failures: int | None = None,
        duration: float | None = None,
        random_state: Seed = None,
    ) -> NoReturn:
        """Not available. For the failures to come, use ``failures_distribution(horizon).rvs()``."""
        raise ValueError(_NO_PAST.format("simulate a whole test"))

    def summary(self, level: float = 0.9) -> Summary:
        """Return a table of the failures to come, at several horizons."""
        fit = cast(_LearnedFit, self._fitted())
        horizons = fit.end * np.array([1 / 16, 1 / 4, 1, 4])
        with holding():
            ahead = self.failures_distribution(horizons)
        columns = [ahead.median(), *ahead.interval(check_probability("level", level))]
        rows = [
            [f"in {time:.6g}", *(f"{count:.0f}" for count in counts), f"{mean:.3g}", f"{none:.3g}"]
            for time, *counts, mean, none in zip(
                horizons, *columns, ahead.mean(), ahead.pmf(0), strict=True
            )
        ]
        unit, notes = source_facts(self.__dict__.get("_source"))
        facts = [("Failures", str(self.n_failures_)), ("Test time", f"{fit.end:.6g}"), *unit]
        facts.append(("Failure rate", f"{self.failure_rate():.3g}"))
        header = ["median", f"{100 * level:g}% low", f"{100 * level:g}% high", "mean", "P(none)"]
        return Summary(_NAME, facts, header, rows, notes)


def _are_gaps(rows: Periods) -> bool:
    """Whether the second column is the running sum of y, as in `FailureData.X_elapsed`."""
    numbered = rows.size > 5 and (np.diff(rows.start) == 1).all() and rows.start[0] >= 1
    return bool(numbered and np.ptp(rows.gap[1:])) and np.allclose(
        np.diff(rows.gap[1:]), rows.counts[1:-1], atol=0
    )


@dataclass
class _LearnedFitter(Fitter):
    coefficients: Coefficients
    layout: Layout

    def suited_to(self, X: object) -> Fitter:
        return replace(self, layout=_GAPS) if isinstance(X, FailureData) else self

    def batch_size(self, series: Rows) -> int:
        return 0 if self.layout is _PERIODS else super().batch_size(series)

    def fit(self, rows: Rows) -> Fit:
        if isinstance(rows, Periods) and _are_gaps(rows):
            raise ValueError(
                f"{_NAME} reads arrays as periods, but X holds failure numbers and elapsed times. "
                "Pass the FailureData itself."
            )
        past = describe(rows)
        ahead, ranges = futures_after(past, self.coefficients), self.coefficients["learned_from"]
        fewest, most = ranges["failures"]
        if not fewest <= past.seen <= most or past.periods < FEWEST_PERIODS:
            warn(
                f"{_NAME} learned from tests with {fewest:,.0f} to {most:,.0f} failures, in at "
                f"least {FEWEST_PERIODS} periods if they were counted. This one has "
                f"{past.seen:,.0f}{f' in {past.periods:.0f}' * (past.periods < np.inf)}, so its "
                "forecasts are an extrapolation.",
                DataWarning,
            )
        if isinstance(rows, Periods) and (rows.start[0] or not rows.is_unbroken):
            warn(
                f"{_NAME} needs the whole history, but these periods leave some of it out. The "
                "failures there are taken to be evenly spread.",
                DataWarning,
            )
        step = {} if isinstance(rows, Periods) else as_plain(rows.clock()._asdict())
        fit = _LearnedFit(past.seen, past.end, ahead.level, ahead.slope, ranges["horizon"], step)
        has_growth = past.laplace < _SIGNIFICANT
        fit.attributes = {"n_failures_": int(rows.n_failures), "has_growth_": has_growth}
        return fit


@dataclass(eq=False)
class _LearnedFit(Fit):
    seen: float
    end: float
    level: Array
    slope: Array
    horizons: list[float]
    training_clock: Stored

    def __post_init__(self) -> None:
        self.layout, self.attributes = _PERIODS, {}

    def suited_to(self, X: object) -> Fit:
        fit = copy.copy(self)
        fit.layout = _GAPS if isinstance(X, FailureData) else _PERIODS
        return fit

    @property
    def clock(self) -> Clock | None:
        return Clock(**as_numpy(self.training_clock)) if self.training_clock else None

    def _nodes(self) -> Nodes:
        p = {"unit": self.end, "slope": self.slope, "scale": np.exp(self.level) / GAMMA_SHAPE}
        return Nodes(LOG_WEIGHTS, p, {"scale": GAMMA_SHAPE})

    def _draws(self, size: int) -> Params:
        points, p = even_points(size), self._nodes().params
        node = np.searchsorted(np.cumsum(np.exp(LOG_WEIGHTS)), next(points))
        scale = p["scale"][node] * gammaincinv(GAMMA_SHAPE, next(points))
        return p | {"slope": self.slope[node], "scale": scale}

    def scenarios(self) -> Cases:
        middle = {
            "unit": self.end,
            "slope": np.median(self.slope),
            "scale": np.exp(np.median(self.level)),
        }
        state = State(self.seen, 0.0, self.end)
        return [(1.0, Scenario(PROCESS, state, lambda: middle, self._draws, self._nodes))]

    def distribution(self, at: Where) -> Predictive:
        _, p, gamma_shapes, _ = self._nodes()
        if np.any(at.start < self.end * (1 - 1e-9)):
            warn(_NO_PAST.format("predict earlier rows, which get the present rate"), DataWarning)
        start = np.asarray(at.start)[..., None]
        if isinstance(at, Position):
            gaps = HazardDistribution(PROCESS.hazard, p, Position(1.0, start), gamma_shapes)
            return Mixture([(LOG_WEIGHTS, gaps)], stacked=True)
        begin, length = Position(1.0, start / self.end), np.asarray(at.length)[..., None] / self.end
        log_scale = np.log(p["scale"]) + PROCESS.hazard.log_cumulative(p, begin, length)
        return CountMixture([(np.exp(LOG_WEIGHTS), NegativeBinomialCounts(GAMMA_SHAPE, log_scale))])

    def stored(self) -> Stored:
        return asdict(self)
