"""The gap that a least-squares criterion takes for the mean, when the gaps are Weibull.

The criterion E |t^power - c^power|^norm is least at a centre c, which is the mean only for plain
least squares. Fitting the model's mean to that centre biases every rate by a known factor.
"""

import numpy as np
from scipy.special import gammaln, log_expit

from srgm._numerics.elementwise import log_sum_exp
from srgm._numerics.roots import positive_root
from srgm._utils.typing import Array, Values

# The trapezoid rule in u, for an integral over sinh(u). The nodes are dense near 0 and reach far.
_U = np.arange(-5.0, 5.0, 0.05)


def log_bias(power: Values, norm: float, shape: Values) -> Values:
    """Return log(centre / mean). Either `norm` is 2 or `power` is 1, and power > -shape.

    A power of 0 stands for the log of the gap.
    """
    if norm == 1:
        log_centre = np.log(np.log(2)) / shape
    elif norm != 2:
        log_centre = np.log(_hazard_at_centre(norm, shape)) / shape
    elif np.any(power):
        log_centre = gammaln(1 + power / shape) / power
    else:
        log_centre = -np.euler_gamma / shape
    return log_centre - gammaln(1 + 1 / shape)


def _hazard_at_centre(norm: float, shape: Values) -> Array:
    """Return h = c^shape for the c that minimises E |t - c|^norm, where t^shape is exponential.

    At the minimum, E |t/c - 1|^(norm - 1) is the same over t < c as over t > c. The two integrals
    are taken apart, since the integrand has a kink at c.
    """
    exponent, root = norm - 1, 1 / np.expand_dims(shape, -1)
    offsets, log_weights = np.sinh(_U), np.log(np.cosh(_U))
    # Above c, t^shape = h + x. The integrand peaks near this x, with about this width in log x.
    peak = 1 + exponent * root
    width = 1 / np.sqrt(peak)
    log_x = np.log(peak) + width * offsets
    x = np.exp(log_x)

    def imbalance(hazard: Array) -> Array:
        h = hazard[..., None]
        log_ratio = root * np.log1p(x / h)
        above = exponent * (log_ratio + np.log(-np.expm1(-log_ratio))) - h - x + log_x
        # Below c, t^shape = h v, and the nodes are placed in the log odds of v.
        log_odds = offsets - np.log(norm + h)
        log_v = log_expit(log_odds)
        below = exponent * np.log(-np.expm1(root * log_v)) - h * np.exp(log_v)
        below += np.log(h) + log_v + log_expit(-log_odds)
        return log_sum_exp(below + log_weights, -1) - log_sum_exp(
            above + np.log(width) + log_weights, -1
        )

    return positive_root(imbalance, np.ones(np.shape(shape)))
