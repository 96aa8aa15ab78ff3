"""Refuse a user's formulas where they contradict what the likelihood takes for granted."""

import numpy as np

from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Problem
from srgm._numerics.elementwise import ieee
from srgm._process.formulas import Formulas, is_built_in
from srgm._utils.typing import Params, Values
from srgm._utils.warnings import warn
from srgm.data._rows import Position
from srgm.exceptions import DataWarning

# Short and long spans of test time, early and late, in the working unit.
_STARTS, _LENGTHS = np.array([0, 1e-3, 0.01, 0.4]), np.array([1e-3, 0.01, 0.4, 0.6])


@ieee
def check_formulas(problem: Problem) -> None:
    """Raise if the formulas of a model from outside srgm would be fitted as other ones."""
    model, rows = problem.model, problem.rows
    if is_built_in(model) or rows.batch or not rows.n_failures:
        return
    name = type(model).__name__
    p = problem.typical | {scale: 2.0 + i for i, scale in enumerate(problem.scales)}
    is_gaps = isinstance(problem, GapProblem)
    segments = problem.segments(p) if isinstance(problem, GapProblem) else (True,)
    fitted = sum(p[scale] * mask for scale, mask in zip(problem.scales, segments, strict=True))
    if not _agree(model._scale(p, rows.number), fitted):
        raise ValueError(
            f"The likelihood of {name} would ignore its _scale. Put that factor in _log_hazard and "
            "_cumulative_hazard."
        )
    if not (is_gaps and problem.process.has_own_chance):
        _check_poisson(model, p, name)
    problem.check_hazard()


def _check_poisson(model: Formulas, p: Params, name: str) -> None:
    """Check that the expected failures add up over spans of test time, whatever came in them."""
    ends = _STARTS + _LENGTHS
    first = model._cumulative_hazard(p, Position(np.ones(4), _STARTS), _LENGTHS)
    if not _agree(first, model._cumulative_hazard(p, Position(np.full(4, 2.0), _STARTS), _LENGTHS)):
        raise ValueError(
            f"{name} is used as a Poisson process, but its hazard depends on the failure number. "
            "Let it depend on the test time alone, or subclass GapModel."
        )
    second = model._cumulative_hazard(p, Position(np.ones(4), ends), _LENGTHS)
    both = model._cumulative_hazard(p, Position(np.ones(4), _STARTS), 2 * _LENGTHS)
    if not _agree(both, first + second):
        warn(
            f"{name} is used as a Poisson process, but its expected failures do not add up over "
            "spans of test time, so its fit is inexact. Let _log_mass be the log of the exact "
            "integral of the rate.",
            DataWarning,
        )
        return
    left, later = model._log_left(p, _STARTS), model._log_left(p, ends)
    if left is not None and later is not None and not _agree(np.exp(left), np.exp(later) + first):
        raise ValueError(
            f"The _log_left of {name} does not belong to its _log_mass. Override both. If the "
            "failures never run out, let _log_left return None and set _has_faults = False."
        )


def _agree(first: Values, second: Values) -> bool:
    # A user's formula may come from a numerical integral.
    return bool(np.allclose(first, second, rtol=1e-3, atol=1e-200, equal_nan=True))
