"""A model bound to data: all that a strategy sees of either."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import xlogy

from srgm._compat.hooks import undeclared_scale_names
from srgm._distributions.recorded import Predictive
from srgm._numerics.axes import Axis
from srgm._numerics.climb import TIE
from srgm._numerics.elementwise import larger, leading, pick
from srgm._numerics.plane import maximize_in_plane
from srgm._numerics.roots import find_root
from srgm._numerics.search import OUTER_POINTS, NestedSearch, Objective
from srgm._process.faults import FaultAxis
from srgm._process.process import FAULT_COUNTS, Process
from srgm._process.scenario import Scenario, certain
from srgm._utils.typing import Array, Params, Values
from srgm.data._clock import Clock
from srgm.data._rows import Index, Position, Rows, State, Where

# The log likelihood at unit scale without its exposure term, then each scale's count and exposure.
Sums = tuple[Values, Sequence[tuple[Values, Values]]]

LARGEST_SCALE = 1e200


def per_row(p: Params) -> Params:
    """Add a last axis to the parameters, so that they broadcast against rows."""
    return {name: np.asarray(value)[..., None] for name, value in p.items()}


def take(p: Params, batch: tuple[int, ...], index: Index | tuple[Index, ...]) -> Params:
    """Select the parameters of some data sets of a batch."""
    return {name: np.broadcast_to(value, batch)[index] for name, value in p.items()}


def stacked(each: list[Params]) -> Params:
    """Return the parameters of a batch, from those of its single data sets."""
    return {name: np.array([p[name] for p in each]) for name in each[0]}


def merged(chosen: Values, first: Params, second: Params) -> Params:
    """Return the parameters in `first` for the chosen data sets, and else those in `second`."""
    return {name: np.where(chosen, first[name], value)[()] for name, value in second.items()}


def profile_of(sums: Sums) -> Values:
    """Return the log likelihood with each scale at its best value, count / exposure."""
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
        The parameters whose best values need none.
    constants : dict
        The parameters that the model's settings fix, the time unit "unit", and "span", the highest
        failure number seen.
    features : frozenset of str
        What the model offers beyond a likelihood; see `Strategy.requires`.
    """

    features: frozenset[str] = frozenset()
    # The quantities that say how reliable the program is now.
    rates: tuple[str, ...] = ("failure_rate", "mttf")
    # A discrete parameter that is estimated, with its candidates.
    discrete: tuple[str, Array] | None = None
    # Whether the profile likelihood is known to have one peak.
    unimodal = False
    # Whether the data sets of a batch must all begin at the same failure.
    needs_common_numbers = False
    # The fits of simulated resamples need far fewer digits than a user's own.
    is_resample = False
    # Whether the strategy fits the mean gaps themselves, so that they are the predictions.
    fits_means = False
    # How finely the gaps were recorded.
    clock: Clock | None = None
    # The time without a failure to which the quantity "reliability" refers.
    mission_time = 0.0

    def __init__(self, process: Process, rows: Rows, model_name: str) -> None:
        self.process, self.model, self.model_name = process, process.model, model_name
        self.axes, self.scales = process.axes, self.model._scales
        # `recorded` holds the rows before any ties were spread.
        self.rows = self.recorded = rows

    @cached_property
    def constants(self) -> Params:
        rows = self.rows
        unit = rows.state.end if self.model._uses_elapsed else rows.duration / rows.n_failures
        return {"unit": unit, "span": larger(rows.seen, 1.0), **self.process.fixed}

    @cached_property
    def state(self) -> State:
        return self.rows.state

    def on(self, rows: Rows) -> Self:
        """Return the same model bound to other data."""
        other = type(self)(self.process, rows, self.model_name)
        other.mission_time = self.mission_time
        return other

    def replaced(self, **attributes: object) -> Self:
        """Return a copy with other values of some attributes, such as `state` or `axes`."""
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    # What each kind of data supplies

    @abstractmethod
    def sums(self, p: Params) -> Sums:
        """Return the parts of the log likelihood, in the working time unit.

        They are a total A, and a count n and an exposure E for each scale s. The log likelihood is
        A + sum(n log(s) - s E), so the best value of a scale is n / E. A likelihood of another form
        returns all of itself as A.
        """

    @abstractmethod
    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> "Problem":
        """Return a batch of new data sets that stop as this one did.

        Those that are too short to fit are left out, so there may be fewer than `size`.
        """

    @abstractmethod
    def distribution(self, p: Params, at: Where) -> Predictive:
        """Return the distribution of each row's gap or count."""

    @abstractmethod
    def row_scores(self, p: Params) -> tuple[Array, Array]:
        """Return v and w for each row, such that the information is sum(w grad(v) grad(v)^T).

        Both have the shape (*batch, rows), and the gradient is in the parameters.
        """

    @abstractmethod
    def uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        """Return each row's uniform residual, and `inf` for a row that has none."""

    @property
    @abstractmethod
    def log_jacobian(self) -> Values:
        """The part of the log likelihood that `sums` leaves out, as no parameter changes it."""

    @property
    def cost(self) -> int:
        """The cells of memory that `sums` takes for one data set."""
        return self.rows.size

    def cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        """Return the cells of memory that `sums` takes for parameters of these shapes."""
        return math.prod(np.broadcast_shapes(self.rows.batch, *shapes.values())) * self.cost

    def sums_along_second_axis(self, p: Params) -> Callable[[Params], Sums]:
        """Return `sums` for parameters that keep the first axis at its value in `p`."""
        return self.sums

    def check(self) -> None:  # noqa: B027
        """Raise if this one data set cannot be fitted, beyond what holds for every model."""

    def check_hazard(self) -> None:  # noqa: B027
        """Raise if a user's hazard lacks the form that this likelihood is written for."""

    def usable(self) -> Array:
        """Return which data sets of the batch can be fitted."""
        return np.logical_and(self.rows.n_failures >= 2, self.rows.duration > 0)

    def expected_information(self, p: Params) -> Array | None:
        """Return the information in theta and the log scale, where it has a closed form."""
        return None

    def normal_bounds(self, best: Params, name: str, z: Array) -> Array | None:
        """Return bounds at z standard errors, for a quantity that is too costly to profile."""
        return None

    # Quantities

    def named(self, p: Params) -> Params:
        return self.model._named(p)

    def grows(self, p: Params) -> Values:
        return self.model._grows(p)

    def quantity(self, name: str, p: Params) -> Values:
        """Return a named parameter, "remaining_faults", "failure_rate", "mttf" or "reliability"."""
        if name == "reliability":
            return np.exp(self.process.first_failure(p, self.state, self.mission_time)[1])
        return self.process.quantity(name, p, self.state)

    def scale_names(self) -> tuple[str, ...]:
        """Return, for each scale, a named parameter that is in proportion to it, or ""."""
        return self.model._scale_names or undeclared_scale_names(
            self.named, self.typical, self.scales
        )

    @property
    def typical(self) -> Params:
        """Parameters in the midst of their ranges, at unit scale and in a unit of 1."""
        p = self.constants | {axis.name: axis.value(0.4, self.constants) for axis in self.axes}
        return p | dict.fromkeys(["unit", *self.scales, *(self.discrete or ())[:1]], 1.0)

    def scenario(self, p: Params) -> Scenario:
        return certain(self.process, p, self.state)

    def limits(self, name: str) -> tuple[Values, Values]:
        """Return the lowest and the highest value that a quantity can take."""
        if name == "n_faults":
            return self.state.seen * self.process.faults_per_fix, np.inf
        return self.model._lower_limits.get(name, 0.0), 1.0 if name == "reliability" else np.inf

    def is_discrete(self, name: str) -> bool:
        return self.discrete is not None and name == self.discrete[0]

    def axis_of(self, name: str) -> Axis | None:
        """Return the axis that alone determines a quantity, if there is one."""
        if name in FAULT_COUNTS:
            return next((axis for axis in self.axes if isinstance(axis, FaultAxis)), None)
        return next((axis for axis in self.axes if axis.name == name), None)

    def no_growth_message(self, p: Params) -> str:
        """Return the warning for an estimate `p` that shows no growth."""
        faults = " The number of faults has no finite estimate." if self.model._has_faults else ""
        outlook = "Predictions come from a failure rate that does not fall."
        if self._keeps_rising(p):
            outlook = (
                "The fitted failure rate is rising without bound, so a forecast can be far too "
                "high."
            )
        return (
            f"The data show no reliability growth under {type(self.model).__name__}.{faults} "
            f"{outlook} Test for longer before relying on a forecast."
        )

    def _keeps_rising(self, p: Params) -> bool:
        """Return whether the hazard still rises from 10 to 100 times the test so far."""
        times = np.array([10.0, 100.0])
        at = Position(times * self.state.seen, times * self.state.end / p["unit"])
        near, far = np.broadcast_to(self.model._log_hazard(p, at, np.ones(2)), 2)
        return bool(far > near + 1e-6)

    def cautions(self, p: Params) -> list[str]:
        """Return a warning for each bound or limit that an estimate has reached."""
        cautions = self.model._limits_reached(p)
        for axis in self.axes:
            if any(abs(float(axis.position(p)) - cap) < 1e-9 for cap in axis.caps):
                cautions.append(
                    f"The fit keeps improving as its {axis.name} runs off, so it was stopped at a "
                    "bound. The data are too few or too regular to settle it: use a simpler model"
                    + (", or fix the shape." if axis.name == "shape" else ".")
                )
        if p.get("scale", 0) > 1e-6 * LARGEST_SCALE:
            cautions.append(
                "The rate falls so steeply within these rows that the fit was stopped at a bound. "
                "Include earlier rows, or use a simpler model."
            )
        return cautions + self.limit_cautions(p)

    # The number of faults, for the feature "faults"

    lowest_theta = 0.0

    def theta_of(self, n_faults: Values) -> Array:
        return np.divide(self.process.faults_per_fix, n_faults)

    @property
    def highest_theta(self) -> Values:
        """The theta at which all faults have been found."""
        return 1 / self.constants["span"]

    def fewest_faults(self) -> Values:
        return self.quantity("n_faults", self.constants | {"theta": self.highest_theta})

    def limit_cautions(self, p: Params) -> list[str]:
        """Return a warning if the estimate of N has reached `max_faults`."""
        if not (self.lowest_theta and p["theta"] <= self.lowest_theta):
            return []
        return [
            "The estimate of N has reached max_faults, so it reflects that limit and not the data, "
            "which may show no growth at all."
        ]

    def with_most_faults(self, n_faults: float) -> Self:
        """Return a copy whose searches keep N at or below this."""
        lowest = float(self.theta_of(n_faults))
        axes = tuple(
            replace(a, lowest=lowest) if isinstance(a, FaultAxis) else a for a in self.axes
        )
        return self.replaced(axes=axes, lowest_theta=lowest)

    # The likelihood and its maximum

    def log_likelihood(self, p: Params) -> Values:
        """Return the log likelihood."""
        total, segments = self.sums(p)
        for name, (count, exposure) in zip(self.scales, segments, strict=False):
            total = total + xlogy(count, p[name]) - p[name] * exposure
        return total + self.log_jacobian

    def profile(self, p: Params) -> Values:
        """Return the log likelihood at the best scales, up to a constant."""
        return profile_of(self.sums(p))

    def with_best_scales(self, p: Params) -> Params:
        """Add the scales that maximise the likelihood, given the other parameters."""
        best = (count / exposure for count, exposure in self.sums(p)[1])
        return p | dict(zip(self.scales, best, strict=True))

    def maximize(self, given: Params | None = None) -> Params:
        """Return the maximum-likelihood parameters, with those in `given` held fixed."""
        if given or self.discrete or len(self.axes) != 2:
            return self.with_best_scales(self.search(self.profile, given, cost=self.cost))
        return self.with_best_scales(self._or_the_limit(self._search_both_axes()))

    def _search_both_axes(self) -> Params:
        """Return the maximum of `profile` by Newton's method, or where that fails by `search`."""
        search = self.nested_search(self.profile, True, None, self.cost)

        def along_second_axis(p: Params) -> Objective:
            sums = self.sums_along_second_axis(p)
            return lambda q: profile_of(sums(q))

        p, settled = maximize_in_plane(search, along_second_axis, self.constants, *self.axes)
        if settled.all():
            return p
        if not self.rows.batch:
            return self._run(search, self.constants)
        rest = self.on(self.recorded.take(~settled))
        rest = rest.replaced(axes=self.axes, is_resample=self.is_resample)
        found = rest.search(rest.profile, cost=rest.cost)
        for axis in self.axes:
            np.asarray(p[axis.name])[~settled] = found[axis.name]
        return p

    def _or_the_limit(self, p: Params) -> Params:
        """Return `p`, or the best fit with the second parameter at 0 where that is higher.

        With little growth, a ridge can run from one limit of the model to the other within the
        first step of the grid. It may have a peak at each end, and the grid shows only one.
        """
        first, second = self.axes
        is_near = (first.position(p) < 1 / (OUTER_POINTS - 1)) & (second.position(p) > 0)
        if first.neutral or second.neutral or not np.any(is_near):
            return p
        limit = self.search(self.profile, {second.name: second.value(0.0, p)}, cost=self.cost)
        height = self.profile(p)
        return merged(
            is_near & (self.profile(limit) > height + TIE * (1 + np.abs(height))), limit, p
        )

    def maximize_whole(self) -> Params:
        """As `maximize`, over whole numbers of faults: the best lies next to the real maximum."""
        n_faults = self.quantity("n_faults", self.maximize())
        fewest = np.ceil(self.fewest_faults() - 1e-9)
        tried = np.broadcast_arrays(np.inf, np.ceil(n_faults), np.floor(n_faults), fewest)
        theta = self.theta_of(np.maximum(tried, fewest)).clip(self.lowest_theta, self.highest_theta)
        winner = np.argmax(self.profile_given({"theta": theta}), axis=0)
        # An infinite N wins only where it is the real maximum, not by a rounding error.
        winner = np.where((winner == 0) & (n_faults > 1e5), 1, winner)
        return self.maximize({"theta": pick(theta, winner)})

    def free_axes(self, p: Params) -> list[Axis]:
        return [axis for axis in self.axes if axis.name not in p]

    def profile_given(self, given: Params) -> Values:
        """Return the highest `profile` with the parameters in `given` held fixed."""
        p = self.constants | given
        is_open = self.free_axes(p) or (self.discrete and self.discrete[0] not in p)
        return self.profile(self.maximize(given) if is_open else p)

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
        search = self.nested_search(objective, smooth, points, cost or self.rows.size)
        return self._run(search, self.constants | (given or {}))

    def nested_search(
        self, objective: Objective, smooth: bool, points: int | None, cost: int
    ) -> NestedSearch:
        """Return the search behind `search`, as fine as this problem needs."""
        tolerance = 1e-4 if self.is_resample else 1e-6 if smooth else 1e-10
        points = points or (9 if self.is_resample else None)
        return NestedSearch(objective, self.rows.batch, tolerance, smooth, points, cost)

    def _run(self, search: NestedSearch, p: Params) -> Params:
        free = self.free_axes(p)
        return search.descend(p, free)[0] if free else p

    def farthest(self, axis: Axis, given: Params, best: Params, z: Values, end: Values) -> Array:
        """Return the farthest position on an axis, toward `end`, with a likelihood ratio within z.

        That is where twice the drop of the profile log likelihood from `best` reaches z^2. With
        several peaks the region may come in pieces, so a grid first finds the outermost one.
        """
        top, origin = self.profile(best), axis.position(best)

        def excess(u: Array) -> Array:
            drop = top - self.profile_given(given | {axis.name: axis.value(u, best)})
            return np.asarray(np.sqrt(2 * np.maximum(np.fmin(drop, 1e300), 0)) - z)

        shape = np.broadcast_shapes(*map(np.shape, (origin, z, end)), self.rows.batch)
        steps = leading(np.linspace(0, 1, 2 if self.unimodal else 13), len(shape))
        points = np.broadcast_to(origin * (1 - steps) + end * steps, (len(steps), *shape))
        values = np.concatenate([np.broadcast_to(-z, (1, *shape)), excess(points[1:])])
        last = len(steps) - 1 - np.argmax(values[::-1] <= 0, axis=0)
        beyond = np.minimum(last + 1, len(steps) - 1)
        inner, outer = pick(points, last), pick(points, beyond)
        return find_root(excess, inner, outer, pick(values, last), pick(values, beyond), 1e-11)
