"""Gamma priors on a model's rates, restated as priors on its working scale."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from srgm._utils.typing import Values


class ScaleTerms(NamedTuple):
    """The prior density exp(log_factor) s^(shape - 1) exp(-rate s) of a scale s.

    The terms may depend on the other parameters. All are 0 for the default prior, 1/s.
    """

    log_factor: Values
    shape: float
    rate: Values


# From phi at unit scale and the number of faults.
ScalePrior = Callable[[Values, Values], ScaleTerms]


class GammaPrior(Protocol):
    """What is read of a frozen scipy distribution."""

    def support(self) -> tuple[float, float]: ...
    def mean(self) -> float: ...
    def stats(self, moments: str, /) -> float: ...


def gamma_parameters(argument: str, prior: GammaPrior) -> tuple[float, float]:
    """Return the shape and the rate of a frozen gamma distribution, or raise if it is none."""
    family = getattr(getattr(prior, "dist", None), "name", None)
    if family not in ("gamma", "erlang", "expon") or prior.support()[0] != 0:
        raise ValueError(
            f"{argument} must be a frozen gamma distribution with loc=0, such as "
            f"scipy.stats.gamma(2, scale=1e-4); got {prior!r}."
        )
    shape = float(2 / prior.stats("s")) ** 2
    return shape, shape / float(prior.mean())


def phi_terms(gamma: tuple[float, float], phi: Values, n_faults: Values) -> ScaleTerms:
    """Return the `ScalePrior` for a gamma prior on phi, with this shape and rate, whatever N is."""
    shape, rate = gamma[0], gamma[1] * phi
    return ScaleTerms(shape * np.log(rate), shape, rate)
