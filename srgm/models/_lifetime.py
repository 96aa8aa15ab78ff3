"""Poisson processes whose mean follows a distribution of lifetimes."""

import numpy as np

from srgm._base.gap_model import PoissonModel
from srgm._base.parametric import Inference
from srgm._numerics.axes import Axis
from srgm._registry import register_model
from srgm._utils.checks import check_choice, check_real
from srgm._utils.typing import Params, Values
from srgm.models import _lifetime_families as lifetimes

FAMILIES: dict[str, lifetimes.Lifetime] = {
    "gamma": lifetimes.Gamma(),
    "lognormal": lifetimes.LOG_NORMAL,
    "loglogistic": lifetimes.LOG_LOGISTIC,
    "frechet": lifetimes.FRECHET,
    "pareto": lifetimes.Pareto(),
    "normal": lifetimes.Normal(),
    "gumbel": lifetimes.Gumbel(),
    "gompertz": lifetimes.Gompertz(),
}


@register_model(
    "gamma",
    "lognormal",
    "loglogistic",
    "frechet",
    "pareto",
    "normal",
    "gumbel",
    "gompertz",
    setting="family",
)
class LifetimeNHPP(PoissonModel):
    """A Poisson process with mean a F(t), where F is the distribution of a fault's lifetime.

    F(t) depends on the `family`:

    - "gamma": P(c, b t), the regularised incomplete gamma function
    - "lognormal": Phi(c log(b t))
    - "loglogistic": 1 / (1 + (b t)^-c)
    - "frechet": exp(-(b t)^-c)
    - "pareto": 1 - (1 + b t)^-c
    - "normal": Phi(b t - c), truncated to t > 0
    - "gumbel": exp(-c exp(-b t)), truncated to t > 0
    - "gompertz": 1 - exp(-c (exp(b t) - 1))

    It reads the test time from ``X[:, 1]``, or gets it from ``fit(data)``. As a goes to infinity,
    the first four become `CrowAMSAA`, "pareto" `MusaOkumoto`, and the rest a rate that is constant
    or rises exponentially. The last four can also become `GoelOkumoto`.

    Parameters
    ----------
    family : str, default="gamma"
    resolution : float, optional
        A failure at time 0 counts as half of this. By default it is the smallest positive gap.
    inference : str or Strategy, default="mle"

    Attributes
    ----------
    c_ : float
        The other attributes are those of `GoelOkumoto`.

    References
    ----------
    - pysrat 0.2.7: another implementation, against which the likelihood is tested.

    Examples
    --------
    >>> from srgm import LifetimeNHPP
    >>> model = LifetimeNHPP.from_params(family="loglogistic", a=100, b=0.5, c=2)
    >>> round(model.expected_failures(4), 2)
    80.0
    """

    _has_faults = True
    _scale_names = ("a",)

    def __init__(
        self,
        family: str = "gamma",
        resolution: float | None = None,
        *,
        inference: Inference = "mle",
    ) -> None:
        self.family = family
        self.resolution = resolution
        self.inference = inference

    @property
    def _lifetime(self) -> lifetimes.Lifetime:
        return FAMILIES[self.family]

    @property
    def _axes(self) -> tuple[Axis, ...]:  # type: ignore[override]
        return self._lifetime.axes

    @property
    def _lower_limits(self) -> dict[str, float]:  # type: ignore[override]
        return {"c": -np.inf} if self.family == "normal" else {}

    def _check_settings(self) -> None:
        super()._check_settings()
        check_choice("family", self.family, FAMILIES)

    def _log_intensity(self, p: Params, time: Values) -> Values:
        return self._lifetime.log_intensity(p, time)

    def _log_mass(self, p: Params, start: Values, length: Values) -> Values:
        return self._lifetime.log_mass(p, start, length)

    def _log_left(self, p: Params, time: Values) -> Values:
        return self._lifetime.log_after(p, time)

    def _named(self, p: Params) -> Params:
        b, c = self._lifetime.named(p)
        return {"a": p["scale"] * np.exp(self._log_left(p, 0.0)), "b": b / p["unit"], "c": c}

    def _working(self, a: float, b: float, c: float) -> Params:
        """Return the family's parameters in a time unit of 1 / b, and the scale that gives a."""
        c = check_real("c", c) if self.family == "normal" else check_real("c", c, 0)
        p: Params = {name: np.float64(value) for name, value in self._lifetime.working(c).items()}
        scale = check_real("a", a, 0) * np.exp(-self._log_left(p, 0.0))
        return p | {"unit": 1 / check_real("b", b, 0), "scale": scale}

    def _grows(self, p: Params) -> Values:
        return self._lifetime.falls(p)

    def _limits_reached(self, p: Params) -> list[str]:
        """Return a warning if the fit has infinitely many faults, or has become Goel-Okumoto."""
        if self._grows(p) and np.exp(self._log_left(p, 0.0)) == np.inf:
            return ["The best fit is the family's limit, with infinitely many faults."]
        b, c = self._lifetime.named(p)
        if self._grows(p) and not (b and c):
            return ["The best fit is the family's limit GoelOkumoto."]
        return super()._limits_reached(p)
