"""Best fits that lie where a grid over the model's axes does not show them."""

import pickle

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from srgm import BoundaryWarning, FailureCounts, InflectionSShaped, LifetimeNHPP, WeibullNHPP
from srgm.counts import GroupedNHPP
from srgm.model_selection import prequential
from tests.helpers import label, may_warn


def counts(text):
    return FailureCounts(np.array(text.split(), dtype=int))


# Musa's daily counts for the systems SS1C and 27.
SS1C = counts(
    "1 4 4 3 2 1 3 3 0 0 2 0 0 1 3 0 0 0 0 2 1 1 0 0 0 1 1 1 0 1 0 1 0 2 2 0 0 1 1 1 2 0 0 1 6 "
    "1 1 1 0 3 1 2 1 1 0 0 1 0 0 1 2 2 0 1 1 0 0 0 5 1 0 0 0 0 0 0 0 0 0 0 0 0 0 2 1 0 0 0 0 0 "
    "1 0 1 0 1 2 0 0 0 0 1 0 3 0 0 0 2 1 0 0 0 2 3 0 0 0 0 1 1 0 0 1 1 0 1 2 6 0 0 7 1 0 2 4 0 "
    "1 1 0 3 6 0 0 0 1 1 1 1 1 0 1 0 2 1 0 2 0 0 2 1 0 0 0 0 0 3 1 0 0 0 0 0 0 3 0 0 0 1 4 1 2 "
    "1 0 1 1 0 0 0 0 0 1 0 0 0 1 3 1 0 0 1 1 0 0 3 0 0 0 0 0 0 1 1 1 1 0 0 1 0 0 0 0 0 0 0 0 0 "
    "0 2 0 1 0 0 0 0 3 0 0 "
)
SYS27 = counts(
    "4 5 0 0 0 0 0 0 0 1 0 1 0 0 2 1 0 1 1 0 0 0 2 4 1 0 0 0 0 0 0 0 1 1 1 0 1 0 0 0 0 0 0 0 0 "
    "0 0 0 0 0 0 0 0 0 0 1 1 0 0 2 0 0 1 0 4 1 1 1 1 0 0 0 0 0 0 0 0 0 1 0 0 0 0 0 0 0 0 0 0 0 "
    "0 0 0 0 0 0 "
)


@may_warn(BoundaryWarning)
def test_the_higher_of_two_limits_that_lie_close_together():
    def loss(log_b):
        shares = np.diff(np.log1p(np.exp(log_b) * np.arange(len(SS1C) + 1)))
        return -stats.poisson.logpmf(SS1C.y, SS1C.y.sum() * shares / shares.sum()).sum()

    best = optimize.minimize_scalar(loss, bounds=(-12, 0))
    model = GroupedNHPP(LifetimeNHPP("pareto"))
    with pytest.warns(BoundaryWarning, match="infinitely many faults"):
        model.fit(SS1C)
    assert model.log_likelihood_ == approx(-best.fun) == approx(-308.767, abs=5e-4)
    assert model.n_faults_ == np.inf
    steps = prequential(model, FailureCounts([*SS1C.counts, 1]), start=234)
    assert steps.n_faults[-1] == np.inf


@pytest.mark.parametrize(
    "model", [InflectionSShaped(), WeibullNHPP(), LifetimeNHPP("lognormal")], ids=label
)
@may_warn(BoundaryWarning)
def test_least_squares_finds_a_curve_that_follows_one_burst(model):
    with pytest.warns(BoundaryWarning, match="levels off at 9"):
        fit = GroupedNHPP(model, inference="lse").fit(SYS27)
    # A steep curve can meet the first two counts, and leaves the squares of all others.
    fitted = pickle.loads(pickle.dumps(fit)).predict(SYS27)
    assert np.sum((SYS27.y - fitted) ** 2) == approx(np.sum(SYS27.y[2:] ** 2), abs=1e-3)
    if isinstance(model, InflectionSShaped):
        left = np.exp(-fit.b_ * np.arange(97))
        assert np.diff(fit.a_ * (1 - left) / (1 + fit.psi_ * left)) == approx(fitted, abs=1e-9)
        steps = prequential(fit, SYS27, start=94)
        assert steps.n_faults == approx([SYS27.y.sum()] * 2)  # It expects no more.
