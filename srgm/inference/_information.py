"""Fisher information and the delta method, in axis positions and log scales."""

from collections.abc import Callable

import numpy as np

from srgm._likelihood.problem import Problem, take
from srgm._utils.parallel import seeded_chunks
from srgm._utils.typing import Array, Params, Values

_HESSIAN_STEP = 1e-4
_SIMULATED_ROWS = 400_000


def _gradient(problem: Problem, p: Params, function: Callable[[Params], Values]) -> list[Values]:
    """Return a function's central difference along each axis, and then each log scale.

    No step goes past the end of an axis.
    """
    moves = []
    for axis in problem.axes:
        u = axis.position(p)
        room = np.minimum(u, 1 - u)
        step = np.where(room > 1e-9, np.minimum(1e-6, room / 1000), 1e-7)
        low, high = np.maximum(u - step, 0), np.minimum(u + step, 1)
        moves.append((axis.name, axis.value(low, p), axis.value(high, p), high - low))
    for name in problem.scales:
        moves.append((name, p[name] * np.exp(-1e-6), p[name] * np.exp(1e-6), 2e-6))
    slopes = []
    for name, low, high, width in moves:
        change = function(p | {name: high}) - function(p | {name: low})
        slopes.append((np.transpose(change) / np.transpose(width)).T)
    return slopes


def outer_product_information(problem: Problem, p: Params) -> Array:
    """Return the sum of the rows' squared gradients, of shape (*batch, parameters, parameters)."""
    weights = problem.row_scores(p)[1] + np.zeros((*problem.rows.batch, 1))
    slopes = _gradient(problem, p, lambda q: problem.row_scores(q)[0])
    used = np.stack([np.where(weights > 0, slope, 0.0) for slope in slopes], axis=-1)
    return np.asarray(np.swapaxes(used * weights[..., None], -1, -2) @ used)


def _each(problem: Problem, p: Params, function: Callable[[Problem, Params], Array]) -> Array:
    """Return a function's result for each data set of a batch, stacked on a first axis."""
    rows = problem.rows
    if not rows.batch:
        return function(problem, p)
    return np.stack(
        [function(problem.on(rows.take(i)), take(p, rows.batch, i)) for i in range(rows.batch[0])]
    )


def expected_information(problem: Problem, p: Params) -> Array:
    """Return the information averaged over tests that stop as the data did.

    It has the shape (*batch, parameters, parameters).
    """
    closed = problem.expected_information(p)
    if closed is None:
        return _each(problem, p, _simulated_information)
    stretch = np.ones(closed.shape[:-1])
    stretch[..., 0] = _gradient(problem, p, lambda q: q["theta"])[0]
    return np.asarray(closed * stretch[..., :, None] * stretch[..., None, :])


def _simulated_information(problem: Problem, p: Params) -> Array:
    """Return the mean information of a fixed set of simulated tests, for one data set."""
    n_rows = problem.rows.size
    tests = [
        outer_product_information(problem.simulate(p, size, rng), p)
        for size, rng in seeded_chunks(max(2, _SIMULATED_ROWS // n_rows), n_rows, 0, 2**16)
    ]
    return np.asarray(np.concatenate(tests).mean(axis=0))


def observed_information(problem: Problem, p: Params) -> Array:
    return _each(problem, p, _curvature)


def _curvature(problem: Problem, p: Params) -> Array:
    """Return minus the Hessian of one data set's log likelihood, by finite differences."""
    from statsmodels.tools.numdiff import approx_hess3

    positions = [axis.position(p) for axis in problem.axes]
    if not all(2 * _HESSIAN_STEP < u < 1 - 2 * _HESSIAN_STEP for u in positions):
        # On a bound the slope is not zero, so the curvature depends on the parametrisation.
        return outer_product_information(problem, p)

    def log_likelihood(x: Array) -> float:
        moved = {axis.name: axis.value(u, p) for axis, u in zip(problem.axes, x, strict=False)}
        moved |= dict(zip(problem.scales, np.exp(x[len(positions) :]), strict=True))
        return float(problem.log_likelihood(p | moved) - problem.log_jacobian)

    point = np.array(positions + [np.log(p[name]) for name in problem.scales])
    return np.asarray(-approx_hess3(point, log_likelihood, epsilon=_HESSIAN_STEP))


def standard_error(
    problem: Problem, p: Params, information: Array, function: Callable[[Params], Values]
) -> Values:
    """Return a function's standard error by the delta method, with the shape of the batch.

    It is `inf` if the function changes along a direction with no information.
    """
    slopes = np.stack(np.broadcast_arrays(*_gradient(problem, p, function)), axis=-1)
    size = np.sqrt(np.abs(np.diagonal(information, axis1=-2, axis2=-1))) + 1e-150
    strengths, directions = np.linalg.eigh(information / size[..., None] / size[..., None, :])
    # Dividing by the largest slope keeps the squares of a tiny phi from underflowing.
    largest = np.abs(slopes).max(axis=-1, keepdims=True)
    along = np.einsum("...i,...ij->...j", slopes / largest / size, directions) ** 2
    variance = np.where(along == 0, 0, along / np.where(strengths > 1e-13, strengths, 0))
    error = np.where(largest[..., 0] == 0, 0, np.sqrt(variance.sum(axis=-1)) * largest[..., 0])
    return np.where(np.isnan(error) | (error > 1e100 * largest[..., 0]), np.inf, error)
