"""The Jelinski-Moranda model, and its likelihood in closed form."""

from functools import cached_property

import numpy as np
from scipy.special import exprel

from srgm._base.gap_model import FaultCountModel
from srgm._likelihood.gaps import GapProblem
from srgm._likelihood.problem import Sums
from srgm._likelihood.theta import FailureNumbers, best_theta, exposure, failure_numbers
from srgm._numerics.elementwise import legendre
from srgm._registry import register_model
from srgm._utils.checks import check_real
from srgm._utils.typing import Array, Params, Values
from srgm.data._rows import Position


@register_model("jm", ranked=True)
class JelinskiMoranda(FaultCountModel):
    """N equal faults, each fixed when it causes a failure.

    The gap before failure i is exponential with rate phi (N - i + 1).

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Attributes
    ----------
    n_faults_ : float
        The faults at the start of the test; `inf` if the data show no growth.
    phi_ : float
        The failure rate of one fault.
    n_failures_ : int
        The failures in the training rows.
    remaining_faults_ : float
        `n_faults_` less the highest failure number seen.
    has_growth_ : bool
    params_ : dict
    log_likelihood_, aic_, bic_ : float
    inference_ : Strategy
        The strategy that was used.

    References
    ----------
    - Jelinski, Z. and Moranda, P. B. (1972). Software reliability research. In W. Freiberger (ed.),
      *Statistical Computer Performance Evaluation*, 465-484. Academic Press.
    - Littlewood, B. and Verrall, J. L. (1981). Likelihood function of a debugging model for
      computer software reliability. *IEEE Transactions on Reliability* R-30, 145-148.
    - Spreij, P. (1985). Parameter estimation for a specific software reliability model. *IEEE
      Transactions on Reliability*.
    - van Pul, M. C. J. (1991). *Simulations on the Jelinski-Moranda model of software reliability*.
      Report BS-R9122, CWI, Amsterdam.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> X, y = load_musa("sys1", return_X_y=True)
    >>> round(JelinskiMoranda().fit(X, y).n_faults_, 2)
    141.9
    """

    _is_weibull = _is_memoryless = True
    _zero_gaps = "kept"
    _scale_names = ("phi",)

    # The scale is phi N, and the share left is (N - i + 1) / N.
    def _log_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return np.log(self._share_left(p, at))

    def _cumulative_hazard(self, p: Params, at: Position, t: Values) -> Values:
        return self._share_left(p, at) * t

    def _named(self, p: Params) -> Params:
        return {"n_faults": self._n_faults(p), "phi": self._phi(p)}

    def _working(self, n_faults: float, phi: float) -> Params:
        return {"theta": self._theta(n_faults), "scale": check_real("phi", phi, 0) * n_faults}

    def _problem_type(self) -> type[GapProblem]:
        # A subclass with other formulas is not memoryless, and gets the general likelihood.
        return JelinskiMorandaProblem if self._is_memoryless else super()._problem_type()


class JelinskiMorandaProblem(GapProblem):
    """The likelihood of n failures, where k faults were fixed before the gap t:

        log L = n log(phi) + sum(log(N - k)) - phi sum((N - k) t)
              = n log(s) + sum(log(1 - theta k)) - s sum((1 - theta k) t),

    with theta = 1/N and the scale s = phi N. The last sum takes in the quiet time too. It is the
    exposure E, and follows from two totals of the gaps. So the best scale is n / E, and theta is
    the root of one equation.
    """

    features = frozenset({"scale", "faults", "phi", "mean_gap", "zeta"})
    unimodal = True

    @cached_property
    def _numbers(self) -> FailureNumbers:
        return failure_numbers(self.rows)

    def _totals(self, p: Params) -> tuple[Values, Values, Values]:
        """Return the failures seen, sum(t) and sum((seen - k) t), in the working unit."""
        return self.rows.seen, self.rows.duration / p["unit"], self.rows.waiting / p["unit"]

    def sums(self, p: Params) -> Sums:
        exposed = exposure(p["theta"], *self._totals(p))
        return self._numbers.log_sum(p["theta"]), ((self.rows.n_failures, exposed),)

    def maximize(self, given: Params | None = None) -> Params:
        """Return the maximum: theta from the likelihood equation, and then the scale n / E."""
        p = self.constants | (given or {})
        totals = self._totals(p)
        if "theta" not in p:
            p["theta"] = best_theta(self._numbers, *totals, self.lowest_theta)
        p["scale"] = self.rows.n_failures / exposure(p["theta"], *totals)
        return p

    @property
    def cost(self) -> int:
        return 1 if self.rows.consecutive else self.rows.size

    def cells(self, shapes: dict[str, tuple[int, ...]]) -> int:
        return super().cells({})

    def expected_information(self, p: Params) -> Array | None:
        """Return the information in theta and the log scale, of shape (*batch, 2, 2)."""
        if not (rows := self.rows).consecutive:
            return None
        theta, scale = np.expand_dims(p["theta"], -1), np.expand_dims(p["scale"], -1)
        first = rows.number[0] - 1
        if rows.is_censored:
            # van Pul's 2.20, as an integral along the mean path, which is stable at theta = 0.
            nodes, weights = legendre(64)
            end = np.minimum(scale * np.expand_dims(rows.duration / p["unit"], -1), 100 / theta)
            t, share = end * nodes, 1 - theta * first
            failures = weights * end * share * np.exp(-theta * t)
            slope = -(first * np.exp(theta * t) / share + t * exprel(theta * t))
        else:
            k = rows.number - 1
            failures, slope = rows.event, np.where(rows.event, -k / (1 - theta * k), 0)
        gradient = np.stack([slope, np.ones_like(slope)], axis=-1)
        return np.asarray(np.swapaxes(gradient * failures[..., None], -1, -2) @ gradient)
