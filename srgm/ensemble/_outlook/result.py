"""What a fitted `LearnedForecaster` knows, and its predictions."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.special import gammaincinv

from srgm._base.storage import Stored, as_numpy, as_plain
from srgm._distributions.count_mixtures import CountMixture, NegativeBinomialCounts
from srgm._distributions.mixtures import Mixture
from srgm._distributions.recorded import Predictive
from srgm._numerics.elementwise import ieee
from srgm._process.gap_distribution import HazardDistribution
from srgm._process.poisson import PoissonProcess
from srgm._process.scenario import Cases, Nodes, scenario_of
from srgm._registry import LEARNED
from srgm._utils.text import number, rough
from srgm._utils.typing import Array, Params
from srgm._utils.warnings import warn
from srgm.data._clock import Clock
from srgm.data._container import SLACK
from srgm.data._periods import Periods
from srgm.data._rows import Position, State, Where
from srgm.ensemble._outlook.coefficients import futures_after
from srgm.ensemble._outlook.cycles import Cycle
from srgm.ensemble._outlook.futures import GAMMA_SHAPE, LOG_WEIGHTS, FutureFormulas
from srgm.ensemble._outlook.record import Burst
from srgm.ensemble._outlook.training import Training
from srgm.exceptions import DataWarning
from srgm.inference._bayesian.draws import even_points
from srgm.inference._result import Result

NO_PAST = (
    "LearnedForecaster describes only what comes after its training data, so it cannot {}. Use a "
    "model of the whole test, such as GeneralizedJM."
)


@dataclass(eq=False)
class LearnedResult(Result):
    seen: float
    end: float
    level: Array
    slope: Array
    # The shortest and the longest that the regression learned from.
    horizons: list[float]
    clock: Stored
    # The time, in the unit of the data, in which the futures are measured.
    unit: float
    season: Cycle | None
    # A pickle of format 2 has none, and nor has a fit with coefficients of format 1.
    training: Training | None

    @classmethod
    def of(cls, training: Training, *, keeps_training: bool) -> "LearnedResult":
        """Return the futures that follow a record."""
        rows, past = training.rows, training.describe(training.record.history)
        ahead = futures_after(past, training.regression)
        return cls(
            seen=float(rows.seen),
            end=float(rows.state.end),
            level=ahead.level,
            slope=ahead.slope,
            horizons=training.regression["learned_from"]["horizon"],
            clock={} if isinstance(rows, Periods) else as_plain(rows.clock()._asdict()),
            unit=past.unit / training.record.scale,
            season=past.season,
            training=training if keeps_training else None,
        )

    def stored(self) -> Stored:
        """Return the fields for a pickle, with the season and the training as plain values."""
        return {field.name: getattr(self, field.name) for field in fields(self)} | {
            "season": self.season and tuple(self.season),
            "training": self.training and self.training.stored(),
        }

    @classmethod
    def restored(cls, stored: Stored) -> "LearnedResult":
        """Return the result that `stored` describes, also if an earlier version stored it."""
        season, training = stored.get("season"), stored.get("training")
        objects: Stored = {
            "season": season and Cycle(*season),
            "training": training and Training.restored(training),
        }
        plain = {
            "clock" if key == "training_clock" else key: value for key, value in stored.items()
        }
        return cls(**{"unit": stored["end"], **plain, **objects})

    def training_clock(self) -> Clock | None:
        return Clock(**as_numpy(self.clock)) if self.clock else None

    @property
    def span(self) -> float:
        """The length of the record without any stray dates."""
        return self.training.record.span if self.training else self.end

    @property
    def bursts(self) -> tuple[Burst, ...]:
        return self.training.record.bursts if self.training else ()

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
        """Return a warning if `time` is outside the horizons of training, and otherwise ""."""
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

    @cached_property
    def _process(self) -> PoissonProcess:
        return PoissonProcess(FutureFormulas(self.season, self.end / self.unit))

    def _nodes(self) -> Nodes:
        scale = np.exp(self.level) / GAMMA_SHAPE
        p: Params = {"unit": self.unit, "slope": self.slope, "scale": scale}
        return Nodes(LOG_WEIGHTS, p, {"scale": GAMMA_SHAPE})

    def _draws(self, size: int) -> Params:
        """Return `size` quasi-random draws of the parameters: a future, then its gamma level."""
        points, p = even_points(size), self._nodes().params
        node = np.searchsorted(np.cumsum(np.exp(LOG_WEIGHTS)), next(points))
        scale = np.take(p["scale"], node) * gammaincinv(GAMMA_SHAPE, next(points))
        return p | {"slope": self.slope[node], "scale": scale}

    def _middle(self) -> Params:
        scale = np.exp(np.median(self.level))
        return {"unit": self.unit, "slope": np.median(self.slope), "scale": scale}

    def scenarios(self) -> Cases:
        scenario = scenario_of(self._process, State(self.seen, 0.0, self.end))
        return [(1.0, scenario(self._middle, self._draws, self._nodes))]

    @ieee
    def log_means(self, horizon: float) -> Array:
        """Return the log of the failures to expect within a horizon, in each of the futures."""
        p, now = self._nodes().params, Position(1.0, self.end / self.unit)
        return self.level + self._process.log_cumulative(p, now, horizon / self.unit)

    def predictive(self, at: Where) -> Predictive:
        """Return the distribution of each gap, or of each period's count, mixed over futures.

        Warn if a row begins before the end of the training data.
        """
        _, p, gamma_shapes, _ = self._nodes()
        if np.any(at.start < self.end * (1 - 1e-9)):
            warn(NO_PAST.format("predict earlier rows, which get the present rate"), DataWarning)
        start = np.asarray(at.start)[..., None]
        if isinstance(at, Position):
            gaps = HazardDistribution(self._process, p, Position(1.0, start), gamma_shapes)
            return Mixture([(LOG_WEIGHTS, gaps)], stacked=True)
        begin, length = Position(1.0, start / self.unit), np.asarray(at.length)[..., None]
        log_scale = np.log(p["scale"]) + self._process.log_cumulative(p, begin, length / self.unit)
        return CountMixture([(np.exp(LOG_WEIGHTS), NegativeBinomialCounts(GAMMA_SHAPE, log_scale))])


def _rounded(value: float) -> str:
    return "infinitely many" if value == np.inf else number(rough(value))
