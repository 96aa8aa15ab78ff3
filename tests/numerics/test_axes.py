"""An axis maps [0, 1] onto a parameter's range and back, and carries the prior that it states."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srgm.counts._covariate_nhpp import _OddsAxis
from srgm.inference._bayesian.counts import _ShareAxis
from srgm.models._lifetime_families import _SignedAxis

U = np.linspace(0.05, 0.95, 7)


@pytest.mark.parametrize("axis", [_OddsAxis(), _ShareAxis("share"), _SignedAxis("rise", 1e4)])
def test_position_undoes_value(axis):
    assert axis.position({axis.name: axis.value(U, {})}) == approx(U)


def test_a_signed_parameter_has_a_cauchy_prior():
    axis = _SignedAxis("rise", 1e4)
    mass = np.diff(stats.cauchy.cdf([axis.value(U - 1e-5, {}), axis.value(U + 1e-5, {})]), axis=0)
    assert np.ptp(np.log(mass) - axis.log_prior(U, {})) < 1e-6


def test_the_odds_have_a_flat_prior_along_their_axis():
    assert np.ptp(_OddsAxis().log_prior(U, {})) == 0
