"""Weigh an ensemble's members by their one-step-ahead predictions.

A member's score at a step is its log predictive density less that of the step's best member, and at
least -30. With s_0 its latest score, s_1 the one before, and so on, its weight is proportional to

    exp(sum(forgetting^j s_j)) * P(no failure in the quiet time at the end).

At forgetting = 1 this is Bayesian model averaging with the prequential likelihood and equal prior
weights, but for the floor. The first five failures are not scored, and steps whose discount is
below 0.001 are dropped.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np
from scipy.special import log_softmax, softmax

from srgm._base.forecaster import Fitted, Forecast, Forecaster, fitted_to, in_blocks, result_of
from srgm._base.parametric import ParametricModel
from srgm._distributions.gap import GapDistribution
from srgm._distributions.mixtures import Mixture
from srgm._distributions.recorded import Predictive, Recorded
from srgm._likelihood.theta import shows_growth
from srgm._process.scenario import log_reliability
from srgm._utils.parallel import progress
from srgm._utils.typing import Array
from srgm._utils.warnings import suppress_warnings, warn
from srgm.data._clock import running_clock
from srgm.data._rows import Rows, padded_batch_size
from srgm.data._ties import is_within_a_step
from srgm.ensemble._members import Members
from srgm.exceptions import BoundaryWarning, NoGrowthWarning

# Members are first scored on the failure after this many.
_WARM_UP = 5
# A step whose discount has fallen below this is dropped, which keeps a fit linear in the rows.
_FORGOTTEN = 1e-3
# No single gap costs a member more than this many nats against the best one.
_WORST_STEP = 30.0
# In a longer series one more failure hardly moves a fit to them all, so such a member is refitted
# only after a share of that many, which keeps the cost of the weights the same at any length.
_LONG, _REFITS_PER_LENGTH = 500, 25


def _seldom_refitted(
    model: Forecaster, series: Rows, blocks: Sequence[Array]
) -> Iterator[Predictive]:
    """Yield the predictive distribution for each block of steps, with few refits.

    The model is refitted only once a 25th of the rows so far are new to it.
    """
    fitted_at = -math.inf
    for stops in blocks:
        if stops[0] - fitted_at >= stops[0] / _REFITS_PER_LENGTH:
            with suppress_warnings():
                fitted_at, fitted = stops[0], fitted_to(model, series.subset(slice(stops[0])))
        yield result_of(fitted).predictive(series.position(stops))


class Weighing:
    """An ensemble's members, and how much of their older steps it forgets."""

    def __init__(self, members: dict[Hashable, Forecaster], forgetting: float) -> None:
        self.members, self.forgetting = members, forgetting

    def _discounts(self, n_rows: int) -> Array:
        """The factor on the latest step, the one before it, and so on."""
        memory = math.log(_FORGOTTEN) / math.log(self.forgetting) if self.forgetting < 1 else n_rows
        return float(self.forgetting) ** np.arange(min(math.ceil(memory), n_rows))

    def _passes(
        self, series: Rows, scores: "_Scores", blocks: Sequence[Array], *, is_long: bool = False
    ) -> Iterator[list[GapDistribution]]:
        """Run every member over the blocks once, and note its scores."""
        members = [
            _seldom_refitted(member, series, blocks)
            if is_long and isinstance(member, ParametricModel)
            else (forecast.distribution for forecast in member._forecasts(series, blocks))
            for member in self.members.values()
        ]
        for stops, predicted in zip(blocks, zip(*members, strict=True), strict=True):
            scores.add(stops, distributions := cast(list[GapDistribution], list(predicted)))
            yield distributions

    def _scores_before(self, series: Rows, stop: int) -> "_Scores":
        """Return the members' scores at those steps before row `stop` that still have weight."""
        scores = _Scores(len(self.members), self._discounts(series.size), series)
        stops = np.arange(max(scores.first_step, stop - len(scores.discounts)), stop)
        is_long = len(stops) > 0 and stop > _LONG and stops[0] > _LONG // 4
        blocks = (
            np.array_split(stops, -(-len(stops) // 32))
            if is_long
            else in_blocks(stops, padded_batch_size(series, 32))
        )
        for _ in progress(
            self._passes(series, scores, blocks, is_long=is_long), len(blocks), "Weights"
        ):
            pass
        return scores

    def _log_chances_of_quiet_time(self, rows: Rows) -> Array:
        """Return each member's log probability of the quiet time, if fitted to failures alone.

        The result is a single zero if there is no quiet time that the clock can resolve.
        """
        quiet, clock = np.asarray(rows.state.quiet), rows.clock()
        if not quiet or (clock.coarse and is_within_a_step(float(quiet), float(clock.step))):
            return np.zeros(1)
        with suppress_warnings():
            fits = [result_of(fitted_to(each, rows.failures())) for each in self.members.values()]
        return np.maximum([log_reliability(fit.scenarios(), quiet) for fit in fits], -1e300)

    def fit(self, rows: Rows) -> Fitted:
        """Return the ensemble's fitted attributes, with its members fitted and weighed.

        Warn if the data show no growth.
        """
        series = rows.failures()
        with suppress_warnings(NoGrowthWarning, BoundaryWarning):
            members = {name: fitted_to(member, rows) for name, member in self.members.items()}
            scores = self._scores_before(series, series.size)
            log_weights = scores.log_weights(np.array([series.size]))[:, 0]
        weights = softmax(log_weights + self._log_chances_of_quiet_time(rows))
        if not (has_growth := bool(shows_growth(rows))):
            warn(
                "The data show no reliability growth overall. The forecast stands, but do not "
                "count on the failure rate to fall.",
                NoGrowthWarning,
            )
        return {
            "weights_": weights,
            "estimators_": list(members.values()),
            "named_estimators_": members,
            "has_growth_": has_growth,
            "n_failures_": series.size,
            "_result": Members(weights, list(members.values()), rows.clock()._asdict()),
        }

    def forecasts(self, series: Rows, blocks: Sequence[Array]) -> Iterator[Forecast]:
        """Yield the one-step-ahead mixture for each block, weighted by the steps before each."""
        if not blocks:
            return
        scores = self._scores_before(series, blocks[0][0])
        for stops, distributions in zip(blocks, self._passes(series, scores, blocks), strict=True):
            parts = list(zip(scores.log_weights(stops), distributions, strict=True))
            growth = partial(shows_growth, series.histories(stops))
            yield Forecast(Mixture(parts, stacked=False), growth)


class _Scores:
    """Each member's log density at each step, less that of the step's best member."""

    def __init__(self, n_members: int, discounts: Array, series: Rows) -> None:
        self.discounts, self.scores = discounts, np.zeros((n_members, series.size))
        self.gaps, self.clocks = series.gap, running_clock(series.gap, series.event)
        self.first_step = max(_WARM_UP, int(np.argmax(series.gap > 0)) + 1)

    def add(self, stops: Array, distributions: list[GapDistribution]) -> None:
        """Store the members' scores for the gaps at the rows `stops`, from their predictions."""
        clock, gaps = self.clocks.at(stops - 1), self.gaps[stops]
        log_densities = [Recorded(each, clock).log_score(gaps) for each in distributions]
        behind = np.fmax(log_densities - np.max(log_densities, axis=0), -_WORST_STEP)
        self.scores[:, stops] = np.where(stops >= self.first_step, behind, 0.0)

    def log_weights(self, stops: Array) -> Array:
        """Return the normalised log weights before each row, of shape (members, len(stops))."""
        totals = []
        for stop in stops:
            latest = self.scores[:, :stop][:, ::-1][:, : len(self.discounts)]
            totals.append(latest @ self.discounts[: latest.shape[1]])
        return log_softmax(np.transpose(totals), axis=0)
