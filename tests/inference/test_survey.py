import numpy as np
import pytest
from pytest import approx
from scipy import stats

import srgm
from srgm import JelinskiMoranda, NoGrowthWarning
from srgm.plotting import ProfileLikelihoodDisplay
from tests.helpers import NO_GROWTH, NTDS, STRATEGY_NAMES, may_warn


def test_joe_and_reid():
    assert JelinskiMoranda(inference="joe_reid").fit(NTDS).n_faults_ == approx(33.731932)
    assert 40 < JelinskiMoranda(inference="joe_reid").fit(NO_GROWTH).n_faults_ < np.inf


def test_least_squares_on_cumulative_times():
    model = JelinskiMoranda(inference="cumulative_lse").fit(NTDS)
    assert (model.n_faults_, model.phi_) == approx((28.548742, 0.00865535))
    gaps = np.sqrt(np.pi / 2 / (0.1 * (30 - np.arange(20))))
    model = srgm.SchickWolverton(inference="cumulative_lse").fit(srgm.FailureData(gaps))
    assert (model.n_faults_, model.phi_) == approx((30, 0.1), rel=1e-4)


def test_forman_and_singpurwalla():
    display = ProfileLikelihoodDisplay.from_estimator(JelinskiMoranda(), NTDS, normal=True)
    assert display.normal == approx((31.2159, 33.103040), rel=1e-5)


def test_wang_and_ho():
    assert srgm.GoelOkumoto().fit(NTDS).n_faults_ == approx(33.9935, abs=1e-4)
    sizes = np.where(np.arange(26) < 10, 2.0, 1.0)
    model = JelinskiMoranda().fit((1 + np.cumsum(sizes) - sizes)[:, None], NTDS.y)
    assert (model.n_faults_, model.phi_) == approx((46.320409, 0.00472804))


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("inference", STRATEGY_NAMES)
def test_every_strategy_bounds_the_reliability(inference):
    model = JelinskiMoranda(inference=inference).fit(NTDS)
    low, high = model.confidence_interval("reliability", mission_time=10)
    if "debias" in model.inference_.get_params():  # An interval may exclude a biased estimate.
        model = JelinskiMoranda(model.inference_.set_params(debias=True)).fit(NTDS)
    assert 0 <= low < model.reliability(10) < high <= 1
    assert model.confidence_interval("reliability", side="lower", mission_time=10)[1] == 1


def test_the_reliability_of_a_constant_rate_has_the_gamma_posteriors_interval():
    model = srgm.ConstantRate(inference="bayes").fit(NTDS)
    expected = np.exp(-10 * stats.gamma.ppf([0.975, 0.025], 26, scale=1 / 250))
    assert model.confidence_interval("reliability", mission_time=10) == approx(expected, rel=2e-3)
    with pytest.raises(ValueError, match="needs a mission_time"):
        model.confidence_interval("reliability")
