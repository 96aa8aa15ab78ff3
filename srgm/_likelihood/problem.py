"""A model bound to data: all that a strategy sees of either."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import xlogy

from srgm._distributions.recorded import Predictive
from srgm._numerics.axes import Axis
from srgm._numerics.elementwise import in_chunks, leading, pick
from srgm._numerics.nested_search import NestedSearch, Objective, shape_of
from srgm._process.process import FAULT_COUNTS, Process
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Rows, State, Where

# The log likelihood at unit scale without its exposure term, then each scale's count and exposure.
Sums = tuple[Values, Sequence[tuple[Values, Values]]]

LARGEST_SCALE = 1e200


def per_row(p: Params) -> Params:
    """Add a last axis to the parameters, so that they broadcast against rows."""
    return {name: np.asarray(value)[..., None] for name, value in p.items()}


def take(p: Params, batch: tuple[int, ...], index: Array | slice | int) -> Params:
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

    features: frozenset[str] = frozenset()
    # A discrete parameter that is estimated, with its candidates.
    discrete: tuple[str, Array] | None = None
    # Whether the profile likelihood is known to have one peak.
    unimodal = False
    # Whether the data sets of a batch must all begin at the same failure.
    needs_common_numbers = False
    # Set on simulated resamples, whose fits need far fewer digits than a user's own.
    rough = False

    def __init__(self, process: Process, rows: Rows) -> None:
        self.process, self.model_name = process, process.name
        self.axes, self.scales = process.parameters[:2]
        # `recorded` holds the rows before any ties were spread.
        self.rows = self.recorded = rows
        self.constants = process.constants(rows)

    @abstractmethod
    def sums(self, p: Params) -> Sums:
        """Return the parts of the log likelihood, in the working time unit."""

    def quantity(self, name: str, p: Params) -> Values:
        """Return a named parameter, "remaining_faults", "failure_rate" or "mttf"."""
        return self.process.quantity(name, p, self.state)

    @abstractmethod
    def simulate(self, p: Params, size: int, rng: np.random.Generator) -> "Problem":
        """Return a batch of new data sets that stop as this one did.

        Those that are too short to fit are left out, so there may be fewer than `size`.
        """

    def on(self, rows: Rows) -> Self:
        """Return the same model bound to other data."""
        return type(self)(self.process, rows)

    @staticmethod
    @abstractmethod
    def distribution(process: Process, p: Params, at: Where) -> Predictive:
        """The distribution of each row's gap or count."""

    @abstractmethod
    def row_scores(self, p: Params) -> tuple[Array, Array]:
        """Values v and weights w for each row, such that the information is sum(w v' v'^T)."""

    @abstractmethod
    def uniforms(self, p: Params, rng: np.random.Generator) -> Array:
        """Each row's uniform residual, and `inf` for a row that has none."""

    @property
    def log_jacobian(self) -> Values:
        """The part of the log likelihood that `sums` leaves out, as no parameter changes it."""
        return 0.0

    @property
    def cost(self) -> int:
        """The cells of memory that `sums` takes for one data set."""
        return self.rows.size

    @property
    def n_parameters(self) -> int:
        return len(self.axes) + len(self.scales) + (self.discrete is not None)

    def check(self) -> None:  # noqa: B027
        """Raise if this one data set cannot be fitted, beyond what holds for every model."""

    def usable(self) -> Values:
        """Which data sets of the batch can be fitted."""
        return (self.rows.n_failures >= 2) & (self.rows.duration > 0)

    def cautions(self, p: Params) -> list[str]:
        """Say which bounds and limits an estimate has reached."""
        cautions = self.process.parameters.limits_reached(p)
        for axis in self.axes:
            if axis.caps and any(abs(axis.position(p) - cap) < 1e-9 for cap in axis.caps):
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
        if p.get("theta_min") and p["theta"] <= p["theta_min"]:
            cautions.append(
                "The estimate of N has reached max_faults, so it reflects that limit and not the "
                "data, which may show no growth at all."
            )
        return cautions

    def limits(self, name: str) -> tuple[Values, Values]:
        """The values that a quantity can take."""
        if self.discrete and name == self.discrete[0]:
            return self.discrete[1][0], self.discrete[1][-1]
        if name == "n_faults":
            return self.state.seen * self.process.faults_per_fix, np.inf
        return self.process.parameters.lower_limits.get(
            name, 0.0
        ), 1.0 if name == "reliability" else np.inf

    def theta_of(self, n_faults: Values) -> Values:
        return np.divide(self.process.faults_per_fix, n_faults)

    def fewest_faults(self) -> Values:
        """The lowest N that the data allow."""
        return self.quantity("n_faults", self.constants | {"theta": self.constants["theta_max"]})

    def expected_information(self, p: Params) -> Array | None:
        """The information in theta and the log scale, where it has a closed form."""
        return None

    def axis_of(self, name: str) -> Axis | None:
        """The axis that alone determines a quantity, if there is one."""
        wanted = "theta" if name in FAULT_COUNTS else name
        return next((axis for axis in self.axes if axis.name == wanted), None)

    def allows(self, p: Params) -> Values:
        """Whether the data allow the discrete parameter in `p`."""
        return True

    @cached_property
    def state(self) -> State:
        return self.rows.state

    def ending_in(self, state: State) -> Self:
        """A copy whose `quantity` refers to other ends of observation."""
        other = copy.copy(self)
        other.__dict__["state"] = state
        return other

    def log_likelihood(self, p: Params) -> Values:
        """Return the log likelihood."""
        total, segments = self.sums(p)
        for name, (count, exposure) in zip(self.scales, segments, strict=True):
            total = total + xlogy(count, p[name]) - p[name] * exposure
        return total + self.log_jacobian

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
        return self.with_best_scales(self.search(self.profile, given, cost=self.cost))

    def maximize_whole(self, given: Params) -> Params:
        """As `maximize`, over whole numbers of faults."""
        real = self.maximize(given)
        n_faults = self.quantity("n_faults", real)
        fewest = np.ceil(self.fewest_faults() - 1e-9)
        tried = np.broadcast_arrays(np.inf, np.ceil(n_faults), np.floor(n_faults), fewest)
        theta = np.clip(
            self.theta_of(np.maximum(tried, fewest)), real["theta_min"], real["theta_max"]
        )
        winner = np.argmax(self.highest(given | {"theta": theta}), axis=0)
        # An infinite N wins only where it is the real maximum, not by a rounding error.
        winner = np.where((winner == 0) & (n_faults > 1e5), 1, winner)
        return self.maximize(given | {"theta": pick(theta, winner)})

    def highest(self, given: Params) -> Values:
        """The highest `profile` with the parameters in `given` held fixed."""
        p = self.constants | given
        return self.profile(self.maximize(given) if self.free_axes(p) or self.open_choice(p) else p)

    def free_axes(self, p: Params) -> list[Axis]:
        return [axis for axis in self.axes if axis.name not in p]

    def open_choice(self, p: Params) -> tuple[str, Array] | None:
        return self.discrete if self.discrete and self.discrete[0] not in p else None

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
        cost = cost or self.rows.size
        free = self.free_axes(p)
        tolerance = 1e-4 if self.rough else 1e-6 if smooth else 1e-10
        points = points or (9 if self.rough else None)
        plan = NestedSearch(objective, self.rows.batch, tolerance, smooth, points, cost)
        if not (discrete := self.open_choice(p)):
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
