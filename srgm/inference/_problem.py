"""A model bound to data: all that a strategy sees of either."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import xlogy

from srgm._typing import Array, Params, Values
from srgm.stats._axes import Axis
from srgm.stats._elementwise import in_chunks, leading, pick
from srgm.stats._nested_search import NestedSearch, Objective, shape_of
from srgm.stats._rows import Rows, State, lazy

# The log likelihood at unit scale without its exposure term, then each scale's count and exposure.
Sums = tuple[Values, Sequence[tuple[Values, Values]]]

LARGEST_SCALE = 1e200
_CHUNK = 2**17
FAULT_COUNTS = ("n_faults", "remaining_faults")


def per_row(p: Params) -> Params:
    """Add a last axis to the parameters, so that they broadcast against rows."""
    return {name: np.asarray(value)[..., None] for name, value in p.items()}


def take(p: Params, batch: tuple[int, ...], index: Any) -> Params:
    return {name: np.broadcast_to(value, batch)[index] for name, value in p.items()}


def profile_of(sums: Sums) -> Values:
    total, segments = sums
    for count, exposure in segments:
        # An exposure that underflows would pass for an infinite likelihood.
        total = total + np.where(
            exposure > 1 / LARGEST_SCALE, count * np.log(count / exposure) - count, -np.inf
        )
    return total


class Problem(ABC):
    """A model's likelihood on one data set, or on a batch of them.

    Methods take *working parameters*: a dict of scalars or arrays that broadcast against the
    batch. They hold the `constants`, one value for each of the `axes`, and the `scales` that
    multiply the hazard. Unlike the named parameters, they stay finite at a model's limits.

    Attributes
    ----------
    model_name : str
    rows : Rows
    axes : tuple of Axis
        The parameters that need a search.
    scales : tuple of str
        The parameters whose best values have a closed form.
    constants : dict
        What the model takes from the data or from its settings, such as the time unit.
    features : frozenset of str
        What the model offers beyond a likelihood; see `Strategy.requires`.
    """

    model_name: str
    rows: Rows
    axes: tuple[Axis, ...]
    scales: tuple[str, ...]
    constants: Params
    features: frozenset[str]
    # The rows before any ties were spread.
    _recorded: Rows
    # A discrete parameter that is estimated, with its candidates.
    _discrete: tuple[str, Array] | None = None
    # Whether the profile likelihood is known to have one peak.
    _unimodal = False
    # Set on simulated resamples, whose fits need far fewer digits than a user's own.
    _rough = False

    @abstractmethod
    def sums(self, p: Params) -> Sums:
        """Return the parts of the log likelihood, in the working time unit."""

    @abstractmethod
    def quantity(self, name: str, p: Params) -> Values:
        """Return a named parameter, "remaining_faults", "failure_rate" or "mttf"."""

    @abstractmethod
    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> "Problem":
        """Return a batch of new data sets that stop as this one did.

        Those that are too short to fit are left out, so there may be fewer than `size`.
        """

    @abstractmethod
    def on(self, rows: Rows) -> "Problem":
        """Return the same model bound to other data."""

    @abstractmethod
    def _distribution(self, p: Params, at: Any, gamma_shapes: Params | None = None) -> Any:
        """The predictive distribution, with the scales gamma-distributed if shapes are given."""

    @abstractmethod
    def _row_scores(self, p: Params) -> tuple[Array, Array]:
        """Values v and weights w for each row, such that the information is sum(w v' v'^T)."""

    @abstractmethod
    def _uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        """Each row's uniform residual, and `inf` for a row that has none."""

    def _scale_names(self) -> tuple[str, ...]:
        """For the feature "scale": a named parameter that is proportional to each scale."""
        raise NotImplementedError

    @property
    def _log_jacobian(self) -> Values:
        """The part of the log likelihood that `sums` leaves out, as no parameter changes it."""
        return 0.0

    @property
    def _cost(self) -> int:
        """The cells of memory that `sums` takes for one data set."""
        return self.rows.number.shape[-1]

    @property
    def _n_parameters(self) -> int:
        return len(self.axes) + len(self.scales) + (self._discrete is not None)

    def _check(self) -> None:  # noqa: B027
        """Raise if this one data set cannot be fitted, beyond what holds for every model."""

    def _usable(self) -> Values:
        """Which data sets of the batch can be fitted."""
        return (self.rows.n_failures >= 2) & (self.rows.duration > 0)

    def _theta(self, n_faults: Values) -> Values:
        return np.divide(1.0, n_faults)

    def _fewest_faults(self) -> Values:
        """The lowest N that the data allow."""
        return self.quantity("n_faults", self.constants | {"theta": self.constants["theta_max"]})

    def _expected_information(self, p: Params) -> Array | None:
        """The information in theta and the log scale, where it has a closed form."""
        return None

    def _log_mean_gaps(self, p: Params) -> Array:
        """For the feature "mean_gap": each row's log mean at unit scale, in the working unit."""
        raise NotImplementedError

    def _segments(self, p: Params) -> Sequence[Values]:
        """For each scale, which rows it governs."""
        return (True,)

    def _axis_of(self, name: str) -> Axis | None:
        """The axis that alone determines a quantity, if there is one."""
        wanted = "theta" if name in FAULT_COUNTS else name
        return next((axis for axis in self.axes if axis.name == wanted), None)

    def _allows(self, p: Params) -> Values:
        """Whether the data allow the discrete parameter in `p`."""
        return True

    def _gaps(self, *, positive: bool = False, spread: bool = False) -> Array:
        """The gaps in the working unit. `spread` unties a coarse clock; `positive` lifts zeros."""
        raise NotImplementedError

    @lazy
    def _state(self) -> State:
        return self.rows.state

    def _ending_in(self, state: State) -> "Problem":
        """A copy whose `quantity` refers to other ends of observation."""
        other = copy.copy(self)
        other.__dict__["_state"] = state
        return other

    def _split_at_quiet_time(self) -> tuple["Problem", "Problem"]:
        """For the feature "scale": the problem before its quiet time, and whole in that unit."""
        raise NotImplementedError

    def _quiet_exposure(self, p: Params) -> Values:
        """The hazard at unit scale that the next failure's fault met in the quiet time."""
        raise NotImplementedError

    def _next_chance(self, p: Params) -> Values:
        """The probability that the fault behind the next failure exists."""
        raise NotImplementedError

    def _with_next_chance(self, p: Params, chance: Values) -> Params:
        """Replace that probability where it is below 1, and keep the rate of a fault."""
        raise NotImplementedError

    def _cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        """The cells of memory that `sums` takes for parameters of these shapes."""
        return math.prod(np.broadcast_shapes(self.rows.batch, *shapes.values())) * self._cost

    def _sums_in_chunks(self, p: Params) -> Sums:
        """As `sums`, for a grid of parameters that may be too large to take at once."""
        shape = shape_of(p, self.rows.batch)
        shapes = {k: (1,) * (len(shape) - np.ndim(v)) + np.shape(v) for k, v in p.items()}
        places = range(len(shape) - len(self.rows.batch))
        if (cells := self._cells(shapes)) <= _CHUNK or not places:
            return self.sums(p)

        def one_slice(place: int) -> int:
            return self._cells({k: (*s[:place], 1, *s[place + 1 :]) for k, s in shapes.items()})

        place = min(places, key=one_slice)
        if 2 * one_slice(place) > cells:
            return self.sums(p)
        parts, step = [], max(1, shape[place] * _CHUNK // cells)
        for first in range(0, shape[place], step):
            index = (slice(None),) * place + (slice(first, first + step),)
            some = p | {k: p[k][index] for k, s in shapes.items() if s[place] > 1}
            total, segments = self._sums_in_chunks(some)
            values = [total, *(value for segment in segments for value in segment)]
            parts.append([np.broadcast_to(x, shape_of(some, self.rows.batch)) for x in values])
        total, *rest = (np.concatenate(column, axis=place) for column in zip(*parts, strict=True))
        return total, list(zip(rest[::2], rest[1::2], strict=True))

    def log_likelihood(self, p: Params) -> Values:
        """Return the log likelihood."""
        total, segments = self.sums(p)
        for name, (count, exposure) in zip(self.scales, segments, strict=True):
            total = total + xlogy(count, p[name]) - p[name] * exposure
        return total + self._log_jacobian

    def profile(self, p: Params) -> Values:
        """Return the log likelihood at the best scales, up to a constant."""
        return profile_of(self.sums(p))

    def with_best_scales(self, p: Params) -> Params:
        """Add the scales that maximise the likelihood, given the other parameters."""
        return self._with_scales(p, self.sums(p))

    def _with_scales(self, p: Params, sums: Sums) -> Params:
        scaled = dict(p)
        for name, (count, exposure) in zip(self.scales, sums[1], strict=True):
            scaled[name] = count / exposure
        return scaled

    def maximize(self, given: Params | None = None) -> Params:
        """Return the maximum-likelihood parameters, with those in `given` held fixed."""
        return self.with_best_scales(self.search(self.profile, given, cost=self._cost))

    def _maximize_whole(self, given: Params) -> Params:
        """As `maximize`, over whole numbers of faults."""
        real = self.maximize(given)
        n_faults = self.quantity("n_faults", real)
        fewest = np.ceil(self._fewest_faults() - 1e-9)
        tried = np.broadcast_arrays(np.inf, np.ceil(n_faults), np.floor(n_faults), fewest)
        theta = np.clip(
            self._theta(np.maximum(tried, fewest)), real["theta_min"], real["theta_max"]
        )
        winner = np.argmax(self._highest(given | {"theta": theta}), axis=0)
        # An infinite N wins only where it is the real maximum, not by a rounding error.
        winner = np.where((winner == 0) & (n_faults > 1e5), 1, winner)
        return self.maximize(given | {"theta": pick(theta, winner)})

    def _highest(self, given: Params) -> Values:
        """The highest `profile` with the parameters in `given` held fixed."""
        p = self.constants | given
        return self.profile(self.maximize(given) if self._free(p) or self._open(p) else p)

    def _free(self, p: Params) -> list[Axis]:
        return [axis for axis in self.axes if axis.name not in p]

    def _open(self, p: Params) -> tuple[str, Array] | None:
        return self._discrete if self._discrete and self._discrete[0] not in p else None

    def search(
        self,
        objective: Objective,
        given: Params | None = None,
        *,
        smooth: bool = True,
        points: int | None = None,
        cost: int | None = None,
    ) -> Params:
        """Return the parameters, scales apart, at the global maximum of `objective`.

        Parameters
        ----------
        objective : callable
            Takes working parameters, which are arrays, and returns one value for each element.
        given : dict, optional
            Parameters to hold fixed.
        smooth : bool, default=True
            False if the objective has kinks.
        points : int, optional
            The number of grid points on each axis; an odd number.
        cost : int, optional
            The array cells that one value of the objective takes; by default one a row.
        """
        p = self.constants | (given or {})
        cost = cost or len(self.rows.number)
        free = self._free(p)
        tolerance = 1e-4 if self._rough else 1e-6 if smooth else 1e-10
        points = points or (9 if self._rough else None)
        plan = NestedSearch(objective, self.rows.batch, tolerance, smooth, points, cost)
        if not (discrete := self._open(p)):
            return plan.descend(p, free)[0] if free else p
        name, candidates = discrete
        shape = shape_of(p, self.rows.batch)
        values = in_chunks(
            lambda value: np.broadcast_to(
                np.fmax(plan.descend(p | {name: value}, free)[1], -np.inf), (len(value), *shape)
            ),
            leading(candidates, len(shape)),
            cost * math.prod(shape),
        )
        return self.search(
            objective, p | {name: candidates[values.argmax(axis=0)]}, smooth=smooth, cost=cost
        )
