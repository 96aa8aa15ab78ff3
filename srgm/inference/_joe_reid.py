"""Joe and Reid's harmonic-mean estimate of the number of faults."""

import numpy as np
from scipy.special import ndtr

from srgm._likelihood.problem import Problem
from srgm._registry import register_strategy
from srgm._utils.checks import check_probability
from srgm.inference._mle import Wilks, profile_bounds
from srgm.inference._strategy import Estimate


@register_strategy("joe_reid")
class JoeReid(Wilks):
    """An estimate of N from the two ends of a likelihood interval.

    Take the values of N whose likelihood is at least `cut` times the maximum. They form an interval
    [a, b], and the estimate is the harmonic mean 2ab / (a + b). That is finite even where b is not,
    so `has_growth_` is then no evidence of growth. The intervals are those of `Wilks`.

    Parameters
    ----------
    cut : float, default=0.5

    References
    ----------
    - Joe, H. and Reid, N. (1985). Estimating the number of faults in a system. *Journal of the
      American Statistical Association* 80, 222-226. The definition is recalled, and was not checked
      against the paper.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_ntds
    >>> X, y = load_ntds(return_X_y=True)
    >>> round(JelinskiMoranda(inference="joe_reid").fit(X[:26], y[:26]).n_faults_, 4)
    33.7319
    """

    requires = frozenset({"faults"})
    batched = True

    def __init__(self, cut: float = 0.5) -> None:
        self.cut = cut

    def estimate(self, problem: Problem) -> Estimate:
        """Return the fit at N = 2 a b / (a + b), for the likelihood interval from a to b."""
        z = np.sqrt(-2 * np.log(check_probability("cut", self.cut)))
        ends = profile_bounds(problem, problem.maximize(), "n_faults", ndtr([-z, z]))
        theta = np.minimum(problem.theta_of(ends).mean(axis=0), problem.highest_theta)
        return Estimate(problem, problem.maximize({"theta": theta}))
