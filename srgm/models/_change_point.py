"""The Jelinski-Moranda model with a change point (Jeong)."""

import numpy as np

from srgm._base.gap_model import FaultCountModel
from srgm._base.parametric import Inference
from srgm._likelihood.change_point import ChangePointProblem
from srgm._registry import register_model
from srgm._utils.checks import check_count, check_real
from srgm._utils.typing import Params, Values
from srgm.data._rows import Position


@register_model("changepoint")
class ChangePointJM(FaultCountModel):
    """Jelinski-Moranda with a rate for each fault that changes once.

    The gap before failure i is exponential with rate phi1 (N - i + 1) up to and including
    failure `change_point`, and phi2 (N - i + 1) after it.

    To forecast, use ``inference="bayes"``. By maximum likelihood two short gaps at the end look
    like a change, so it describes a finished test well but predicts badly.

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

    References
    ----------
    - Jeong, K. M. *A study on change-points in system reliability*. Pusan National University.
    - Zhao, M. (1993). Change-point problems in software and hardware reliability. *Communications
      in Statistics, Theory and Methods* 22(3), 757-768.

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
    _is_weibull = _is_memoryless = True
    _scale_names = ("phi1", "phi2")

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

    @property
    def _fixed_params(self) -> Params:  # type: ignore[override]
        return {} if self.change_point is None else {"change_point": float(self.change_point)}

    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._share_left(p, at))

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._share_left(p, at) * t

    def _scale(self, p: Params, number: Values) -> Values:
        return np.where(number <= p["change_point"], p["scale1"], p["scale2"])

    def _named(self, p: Params) -> Params:
        """Return N, the two rates of a fault and the change point."""
        return {
            "n_faults": self._n_faults(p),
            "phi1": self._phi(p, "scale1"),
            "phi2": self._phi(p, "scale2"),
            "change_point": p["change_point"],
        }

    def _working(self, n_faults: float, phi1: float, phi2: float, change_point: int) -> Params:
        """Return theta = 1/N, each side's scale phi N, and the change point."""
        return {
            "theta": self._theta(n_faults),
            "scale1": check_real("phi1", phi1, 0) * n_faults,
            "scale2": check_real("phi2", phi2, 0) * n_faults,
            "change_point": check_real("change_point", change_point, 0),
        }

    def _plain_params(self, named: Params) -> dict[str, float]:
        params = super()._plain_params(named)
        last = params["change_point"]
        return params | {"change_point": int(last) if last.is_integer() else last}

    def _problem_type(self) -> type[ChangePointProblem]:
        return ChangePointProblem if self._is_memoryless else _SubclassProblem


class _SubclassProblem(ChangePointProblem):
    """For a subclass that overrides a hazard. The search for the change point knows only one."""

    def check_hazard(self) -> None:
        """Refuse hazards that differ from those of `ChangePointJM` on these rows."""
        p, (at, t) = self.typical, self._working_rows
        for hook in ("_log_hazard", "_cumulative_hazard"):
            own, plain = (getattr(model, hook)(p, at, t) for model in (self.model, ChangePointJM()))
            if not np.allclose(own, plain, rtol=1e-9, atol=1e-12, equal_nan=True):
                raise ValueError(
                    f"A change point needs exponential gaps with the rate of ChangePointJM, and "
                    f"{self.model_name} has another. Subclass FaultCountModel."
                )

    def check(self) -> None:
        """Check the data as for the plain model, since `check_hazard` has seen to the formulas."""
        ChangePointProblem.check(self.replaced(model=ChangePointJM(None, self._min_segment)))
