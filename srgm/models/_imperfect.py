"""Jelinski-Moranda with fixes that can fail or add faults."""

from srgm._base.parametric import Inference
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm.models._jelinski_moranda import JelinskiMoranda


@register_model("imperfect")
class ImperfectDebuggingJM(JelinskiMoranda):
    """The gap before failure i has rate phi (N - (i - 1)(p_fix - p_new)).

    The bracket is the expected number of faults left. The data cannot tell `p_fix` and `p_new`
    apart from N and phi, so you must supply them: the predictions and the likelihood are those
    of `JelinskiMoranda`, and its N is multiplied by ``p_fix - p_new``. One fault can cause
    several failures here, so `n_faults_` may be below the failures seen.

    Parameters
    ----------
    p_fix : float, default=1.0
        The probability that a fix removes its fault.
    p_new : float, default=0.0
        The probability that a fix adds a fault. It must be below `p_fix`.
    inference : str or Strategy, default="mle"

    References
    ----------
    - Mahapatra and Roy (2012), as cited in Al Turk, L. I. and Alsolami, E. G. (2016).
      Jelinski-Moranda software reliability growth model: a brief literature and modification.
      *International Journal of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import ImperfectDebuggingJM
    >>> from srgm.datasets import load_nlr
    >>> model = ImperfectDebuggingJM(p_fix=0.9, p_new=0.1).fit(load_nlr())
    >>> round(model.n_faults_, 2), round(model.remaining_faults_, 2)
    (38.35, 6.35)
    """

    def __init__(
        self, p_fix: float = 1.0, p_new: float = 0.0, *, inference: Inference = "mle"
    ) -> None:
        self.p_fix = p_fix
        self.p_new = p_new
        self.inference = inference

    @property
    def _faults_per_fix(self) -> float:  # type: ignore[override]
        return self.p_fix - self.p_new

    def _check_settings(self) -> None:
        """Raise unless 0 <= p_new < p_fix <= 1."""
        p_new = check_real("p_new", self.p_new, 0, closed=True)
        if not p_new < check_real("p_fix", self.p_fix, 0) <= 1:
            raise ValueError(
                f"p_fix must be above p_new and at most 1; got {self.p_fix} and {self.p_new}. If "
                "fixes add as many faults as they remove, use ConstantRate."
            )
