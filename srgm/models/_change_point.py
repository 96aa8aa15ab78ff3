"""The Jelinski-Moranda model with a change point (Jeong)."""

from typing import Any

import numpy as np

from srgm._arguments import check_count, check_real
from srgm._typing import Params, Values
from srgm.inference import Problem
from srgm.models._change_point_problem import ChangePointProblem
from srgm.models._jm_family import JMFamily
from srgm.models._parametric import Inference
from srgm.stats._rows import Rows, State


class ChangePointJM(JMFamily):
    """Jelinski-Moranda with a rate for each fault that changes once.

    The gap before failure i is exponential with rate phi1 (N - i + 1) up to and including
    failure `change_point`, and phi2 (N - i + 1) after it.

    Parameters
    ----------
    change_point : int, optional
        The last failure at the first rate. None searches every change point.
    min_segment : int, default=2
        The fewest training failures on each side of an estimated change point.
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Attributes
    ----------
    phi1_, phi2_ : float
    change_point_ : int
        The other attributes, but for `phi_`, are those of `JelinskiMoranda`.

    Examples
    --------
    >>> from srgm import ChangePointJM
    >>> from srgm.datasets import load_musa
    >>> from srgm.inference import MLE
    >>> model = ChangePointJM(inference=MLE(integer=True)).fit(*load_musa("sys1", return_X_y=True))
    >>> model.change_point_, model.n_faults_
    (16, 145.0)
    """

    _scales = ("scale1", "scale2")
    _features = JMFamily._features - {"zeta"}
    _problem_class = ChangePointProblem
    _is_exponential = True

    def __init__(
        self,
        change_point: int | None = None,
        min_segment: int = 2,
        *,
        inference: Inference = "mle",
    ) -> None:
        self.change_point = change_point
        self.min_segment = min_segment
        self.inference = inference

    def _check_settings(self) -> None:
        check_count("min_segment", self.min_segment)
        if self.change_point is not None:
            check_real("change_point", self.change_point, 1, closed=True)

    def _constants(self, rows: Rows) -> Params:
        fixed = {} if self.change_point is None else {"change_point": float(self.change_point)}
        return super()._constants(rows) | fixed

    def _scale(self, p: Params, number: Values) -> Values:
        return np.where(number <= p["change_point"], p["scale1"], p["scale2"])

    def _scale_names(self, p: Params) -> tuple[str, ...]:
        return "phi1", "phi2"

    def _named(self, p: Params) -> Params:
        return {
            "n_faults": self._n_faults(p),
            "phi1": self._phi(p, p["scale1"]),
            "phi2": self._phi(p, p["scale2"]),
            "change_point": p["change_point"],
        }

    def _working(self, n_faults: float, phi1: float, phi2: float, change_point: int) -> Params:  # type: ignore[override]
        return {
            "theta": self._theta_of(n_faults),
            "scale1": check_real("phi1", phi1, 0) * n_faults,
            "scale2": check_real("phi2", phi2, 0) * n_faults,
            "change_point": check_real("change_point", change_point, 0),
        }

    def _expected_failures(self, p: Params, state: State, horizon: Values) -> Values | None:
        if np.any(state.seen < p["change_point"]):
            return None
        return self._found_after(p, state, p["scale2"] * horizon)

    def _range(self, name: str, problem: Problem) -> tuple[Values, Values]:
        if name == "change_point" and problem._discrete:
            return problem._discrete[1][0], problem._discrete[1][-1]
        return super()._range(name, problem)

    def _cautions(self, problem: Any, p: Params) -> list[str]:
        cautions = super()._cautions(problem, p)
        if problem._excludes_empty_segments():
            cautions.append(
                "Change points that leave a segment with only zero gaps were excluded, since the "
                "record sets no limit to the rate there."
            )
        return cautions
