"""Fit a `LearnedForecaster`, and predict from it."""

import copy
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.special import gammaincinv

from srgm._base.fitting import Fit, Fitter
from srgm._base.layout import CountLayout, Data, Layout
from srgm._base.storage import Stored, as_numpy, as_plain
from srgm._distributions.count_mixtures import CountMixture, NegativeBinomialCounts
from srgm._distributions.mixtures import Mixture
from srgm._distributions.recorded import Predictive
from srgm._numerics.elementwise import ieee
from srgm._process.distribution import HazardDistribution
from srgm._process.future import Cases, Nodes, Scenario
from srgm._short_names import LEARNED
from srgm._utils.text import number
from srgm._utils.typing import Array, Params
from srgm._utils.warnings import warn
from srgm.data import FailureData
from srgm.data._calendar import Calendar, calendar_of
from srgm.data._clock import Clock
from srgm.data._container import SLACK
from srgm.data._periods import Periods
from srgm.data._rows import Position, Rows, State, Where
from srgm.ensemble._outlook.coefficients import Regression, futures_after
from srgm.ensemble._outlook.cycles import Cycle
from srgm.ensemble._outlook.futures import GAMMA_SHAPE, LOG_WEIGHTS, process
from srgm.ensemble._outlook.scope import project_calendar
from srgm.ensemble._outlook.training import Training
from srgm.exceptions import DataWarning
from srgm.inference._bayesian.draws import even_points

PERIODS, GAPS = CountLayout(LEARNED, False, True), Layout(LEARNED, True)
NO_PAST = (
    "LearnedForecaster describes only what comes after its training data, so it cannot {}. Use a "
    "model of the whole test, such as GeneralizedJM."
)
_SIGNIFICANT = -1.645


def layout_of(X: object) -> Layout:
    return GAPS if isinstance(X, FailureData) else PERIODS


def _are_gaps(rows: Periods) -> bool:
    """Whether the second column is the running sum of y, as in `FailureData.X_elapsed`."""
    numbered = rows.size > 5 and (np.diff(rows.start) == 1).all() and rows.start[0] >= 1
    return bool(numbered and np.ptp(rows.gap[1:])) and np.allclose(
        np.diff(rows.gap[1:]), rows.counts[1:-1], atol=0
    )


@dataclass
class LearnedFitter(Fitter):
    # One for each scope that may be chosen.
    regressions: dict[str, Regression]
    knows_calendar: bool
    layout: Layout
    calendar: Calendar | None = None
    version: str | None = None

    def suited_to(self, X: object) -> "LearnedFitter":
        if not isinstance(X, Data):
            return self
        calendar = calendar_of(X) if "release" in self.regressions else project_calendar(X)
        return replace(
            self,
            layout=layout_of(X),
            calendar=calendar if self.knows_calendar else None,
            version=X.version,
        )

    @property
    def needs_data_object(self) -> bool:
        return self.calendar is not None

    def batch_size(self, series: Rows) -> int:
        return 0 if self.layout is PERIODS else super().batch_size(series)

    def fit(self, rows: Rows) -> Fit:
        if isinstance(rows, Periods) and _are_gaps(rows):
            raise ValueError(
                f"{LEARNED} reads arrays as periods, but X holds failure numbers and elapsed "
                "times. Pass the FailureData itself."
            )
        training = Training(rows, self.calendar, self.version, self.regressions)
        record, regression = training.record, training.regression
        past = training.describe(record.history)
        ahead = futures_after(past, regression)
        for message in filter(None, [*training.doubts(), training.extrapolation()]):
            warn(message, DataWarning)
        if isinstance(rows, Periods) and (rows.start[0] or not rows.is_unbroken):
            warn(
                f"{LEARNED} needs the whole history, but these periods leave some of it out. The "
                "failures there are taken to be evenly spread.",
                DataWarning,
            )
        fit = LearnedFit(
            seen=float(rows.seen),
            end=float(rows.state.end),
            level=ahead.level,
            slope=ahead.slope,
            horizons=regression["learned_from"]["horizon"],
            training_clock={} if isinstance(rows, Periods) else as_plain(rows.clock()._asdict()),
            unit=past.unit / record.scale,
            season=past.season,
            training=training if self.knows_calendar else None,
        )
        fit.attributes = {
            "n_failures_": int(rows.n_failures),
            "has_growth_": record.history.laplace() < _SIGNIFICANT,
            "scope_": training.scope,
        }
        return fit


@dataclass(eq=False)
class LearnedFit(Fit):
    seen: float
    end: float
    level: Array
    slope: Array
    # The shortest and the longest that the regression learned from.
    horizons: list[float]
    training_clock: Stored
    # The time, in the unit of the data, in which the futures are measured.
    unit: float
    season: Cycle | None
    # A pickle of format 2 has none, and nor has a fit with coefficients of format 1.
    training: Training | None

    def __post_init__(self) -> None:
        self.layout, self.attributes = PERIODS, {}

    def stored(self) -> Stored:
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "season": self.season and tuple(self.season),
            "training": self.training and self.training.stored(),
        }

    @classmethod
    def restored(cls, stored: Stored) -> "LearnedFit":
        season, training = stored.get("season"), stored.get("training")
        objects: Stored = {
            "season": season and Cycle(*season),
            "training": training and Training.restored(training),
        }
        return cls(**{"unit": stored["end"], **stored, **objects})

    def suited_to(self, X: object) -> Fit:
        fit = copy.copy(self)
        fit.layout = layout_of(X)
        return fit

    @property
    def clock(self) -> Clock | None:
        return Clock(**as_numpy(self.training_clock)) if self.training_clock else None

    @property
    def span(self) -> float:
        """The length of the record without any stray dates."""
        return self.training.record.span if self.training else self.end

    @property
    def horizon_unit(self) -> float:
        """What `horizons` count, in the unit of the data: days, or the test so far."""
        if self.training and self.training.scope == "project":
            return 1 / self.training.record.scale
        return self.span

    @property
    def reach(self) -> float:
        """The longest horizon that the regression learned from, in the unit of the data."""
        return self.horizons[-1] * self.horizon_unit

    def out_of_reach(self, subject: str, time: float) -> str:
        """Why a forecast that far ahead is an extrapolation, or ""."""
        (shortest, longest), size = self.horizons, time / self.horizon_unit
        if not size or shortest / SLACK <= size <= longest * SLACK:
            return ""
        in_days = self.training and self.training.scope == "project"
        of_time, of_range = ("days", "days") if in_days else ("times the test so far", "times")
        return (
            f"{subject} is {_rounded(size)} {of_time}, but {LEARNED} learned from "
            f"{_rounded(shortest)} to {_rounded(longest)} {of_range}. This forecast is an "
            "extrapolation."
        )

    def doubts(self) -> list[str]:
        return self.training.doubts() if self.training else []

    def extrapolation(self, horizon: float) -> str:
        of_record = self.training.extrapolation() if self.training else ""
        return of_record or self.out_of_reach("The horizon", horizon)

    def _constants(self) -> Params:
        return {"unit": self.unit, "now": self.end / self.unit}

    def _nodes(self) -> Nodes:
        p = {"slope": self.slope, "scale": np.exp(self.level) / GAMMA_SHAPE}
        return Nodes(LOG_WEIGHTS, self._constants() | p, {"scale": GAMMA_SHAPE})

    def _draws(self, size: int) -> Params:
        points, p = even_points(size), self._nodes().params
        node = np.searchsorted(np.cumsum(np.exp(LOG_WEIGHTS)), next(points))
        scale = p["scale"][node] * gammaincinv(GAMMA_SHAPE, next(points))
        return p | {"slope": self.slope[node], "scale": scale}

    def _middle(self) -> Params:
        p = {"slope": np.median(self.slope), "scale": np.exp(np.median(self.level))}
        return self._constants() | p

    def scenarios(self) -> Cases:
        state = State(self.seen, 0.0, self.end)
        return [
            (1.0, Scenario(process(self.season), state, self._middle, self._draws, self._nodes))
        ]

    @ieee
    def log_means(self, horizon: float) -> Array:
        """Return the log of the failures to expect within a horizon, in each of the futures."""
        p, now = self._nodes().params, Position(1.0, self.end / self.unit)
        return self.level + process(self.season).hazard.log_cumulative(p, now, horizon / self.unit)

    def distribution(self, at: Where) -> Predictive:
        hazard, (_, p, gamma_shapes, _) = process(self.season).hazard, self._nodes()
        if np.any(at.start < self.end * (1 - 1e-9)):
            warn(NO_PAST.format("predict earlier rows, which get the present rate"), DataWarning)
        start = np.asarray(at.start)[..., None]
        if isinstance(at, Position):
            gaps = HazardDistribution(hazard, p, Position(1.0, start), gamma_shapes)
            return Mixture([(LOG_WEIGHTS, gaps)], stacked=True)
        begin, length = Position(1.0, start / self.unit), np.asarray(at.length)[..., None]
        log_scale = np.log(p["scale"]) + hazard.log_cumulative(p, begin, length / self.unit)
        return CountMixture([(np.exp(LOG_WEIGHTS), NegativeBinomialCounts(GAMMA_SHAPE, log_scale))])


def _rounded(value: float) -> str:
    if value == np.inf:
        return "infinitely many"
    return number(round(value) if value >= 10 else float(f"{value:.2g}"))
