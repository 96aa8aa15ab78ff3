"""Models and strategies as users write them. The first two are those of the released manual."""

import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import optimize, stats

import srgm
from srgm import BoundaryWarning
from srgm.inference import MLE, Bayes, Calibrated, Estimate, PointStrategy
from srgm.model_selection import prequential
from srgm.models import FaultCountModel, GapModel, RateAxis
from tests.helpers import NLR, SYS1, brute_profile, columns, may_warn, without_zeros


class PowerGrowth(GapModel):
    _axes = (RateAxis("d", top=20),)

    def _log_hazard(self, p, at, t):
        return -p["d"] * np.log(at.number)

    def _cumulative_hazard(self, p, at, t):
        return at.number ** -p["d"] * t

    def _named(self, p):
        return {"c": p["scale"] / p["unit"], "d": p["d"]}

    def _working(self, c, d):
        return {"scale": c, "d": d}

    def _grows(self, p):
        return p["d"] > 0


class Penalized(PointStrategy):
    """Maximum likelihood with a penalty that keeps N finite."""

    requires = frozenset({"faults"})
    batched = True  # The objective works on arrays, so many data sets can be fitted at once.

    def __init__(self, strength=0.5):
        self.strength = strength

    def estimate(self, problem):
        def objective(p):
            return problem.profile(p) + self.strength * np.log(p["theta"])

        return Estimate(problem, problem.with_best_scales(problem.search(objective)))


class Tiring(FaultCountModel):
    """The rate is phi (N - i + 1) i^-d."""

    _axes = (RateAxis("d", top=20),)

    def _log_hazard(self, p, at, t):
        return np.log(self._share_left(p, at)) - p["d"] * np.log(at.number)

    def _cumulative_hazard(self, p, at, t):
        return self._share_left(p, at) * at.number ** -p["d"] * t

    def _named(self, p):
        return {
            "n_faults": self._n_faults(p),
            "phi": p["scale"] * p["theta"] / p["unit"],
            "d": p["d"],
        }

    def _working(self, n_faults, phi, d):
        return {"theta": self._theta(n_faults), "scale": phi * n_faults, "d": d}


class OwnJM(Tiring):
    _axes = ()

    def _log_hazard(self, p, at, t):
        return super()._log_hazard(p | {"d": 0.0}, at, t)

    def _cumulative_hazard(self, p, at, t):
        return super()._cumulative_hazard(p | {"d": 0.0}, at, t)

    def _named(self, p):
        return super()._named(p | {"d": 0.0})


def test_the_manuals_model_is_a_gamma_glm_and_gets_every_tool():
    data = without_zeros(SYS1)
    family = sm.families.Gamma(sm.families.links.Log())
    glm = sm.GLM(data.y, sm.add_constant(np.log(data.X)), family=family).fit(tol=1e-13)
    fit = pickle.loads(pickle.dumps(PowerGrowth().fit(data)))
    assert (-np.log(fit.c_), fit.d_) == approx(glm.params)
    rate = fit.c_ * 137**-fit.d_
    assert (fit.mttf(), fit.expected_failures(10)) == approx((1 / rate, 10 * rate), rel=1e-3)
    assert "Wilks" in str(fit.summary())
    assert np.isfinite(prequential(PowerGrowth(inference="bayes"), data, start=130).mean).all()


def test_the_manuals_strategy_maximises_its_penalized_likelihood():
    data = srgm.FailureData.from_gaps(NLR.y[:7])
    best = optimize.minimize_scalar(
        lambda n: 0.5 * np.log(n) - brute_profile(*columns(data), n), bounds=(7, 1000)
    )
    fit = srgm.JelinskiMoranda(inference=Penalized()).fit(data)
    assert fit.n_faults_ == approx(best.x, rel=1e-4)
    assert fit.confidence_interval()[1] > fit.n_faults_


def test_a_model_with_faults_reaches_the_maximum_of_its_likelihood():
    i, t, event = columns(SYS1)

    def loss(x):
        return x[1] * np.log(i).sum() - brute_profile(i, t * i ** -x[1], event, x[0])

    best = optimize.minimize(loss, [150, 0.1], method="Nelder-Mead", tol=1e-9)
    fit = Tiring().fit(SYS1)
    assert (fit.n_faults_, fit.d_, fit.log_likelihood_) == approx((*best.x, -best.fun), rel=1e-5)
    assert len(Tiring.from_params(n_faults=9, phi=1, d=1).sample(duration=1e9, random_state=0)) == 9


@pytest.mark.parametrize(
    "inference",
    [MLE(integer=True), Calibrated(99, 0), Bayes(stats.poisson(50), stats.gamma(2, scale=3e-6))],
    ids=["integer", "calibrated", "priors"],
)
def test_a_model_with_faults_gets_the_strategies_for_n(inference):
    own, ours = OwnJM(inference).fit(NLR), srgm.JelinskiMoranda(inference).fit(NLR)
    assert (own.n_faults_, *own.confidence_interval()) == approx(
        (ours.n_faults_, *ours.confidence_interval()), rel=1e-4
    )
    assert own.reliability(1e4) == approx(ours.reliability(1e4))


def test_a_hazard_that_is_not_in_proportion_to_the_faults_is_refused():
    class Squared(Tiring):
        def _cumulative_hazard(self, p, at, t):
            return self._share_left(p, at) ** 2 * t

    with pytest.raises(ValueError, match="not in proportion"):
        Squared().fit(NLR)


class Bounded(PowerGrowth):
    def __init__(self, top=0.5):
        super().__init__(inference="wald")
        self.top, self._axes = top, (RateAxis("d", top=top),)


@may_warn(BoundaryWarning)
def test_what_a_constructor_derives_counts():
    fit = pickle.loads(pickle.dumps(Bounded(0.1).fit(SYS1)))
    assert (fit.d_, type(fit.inference_).__name__) == (approx(0.1), "Wald")


def test_settings_that_a_constructor_passes_on_count():
    class Labelled(srgm.GeneralizedJM):
        def __init__(self, label="", **settings):
            super().__init__(**settings)
            self.label = label

    assert Labelled("ours", shape=2).fit(NLR).shape_ == 2


def test_new_formulas_on_a_built_in_model_are_used():
    class Tired(srgm.JelinskiMoranda):
        _axes, _log_hazard, _cumulative_hazard = (
            Tiring._axes,
            Tiring._log_hazard,
            Tiring._cumulative_hazard,
        )

    assert Tired().fit(SYS1).log_likelihood_ == approx(Tiring().fit(SYS1).log_likelihood_)

    class Logarithmic(srgm.GoelOkumoto):
        _has_faults, _log_left = False, GapModel._log_left
        _log_intensity, _log_mass = srgm.MusaOkumoto._log_intensity, srgm.MusaOkumoto._log_mass

    samples = [m().fit(SYS1).sample(5, random_state=0).y for m in (Logarithmic, srgm.MusaOkumoto)]
    assert samples[0] == approx(samples[1], rel=1e-5)


@pytest.mark.parametrize(
    "inference", [MLE(integer=True), Bayes(stats.poisson(50))], ids=["whole", "prior"]
)
def test_no_named_parameter_need_be_in_proportion_to_the_scale(inference):
    class Lifetimes(OwnJM):
        def _named(self, p):
            return {"n_faults": self._n_faults(p), "life": p["unit"] / p["scale"] / p["theta"]}

    own, ours = Lifetimes(inference).fit(NLR), srgm.JelinskiMoranda(inference).fit(NLR)
    assert (own.n_faults_, own.life_) == approx((ours.n_faults_, 1 / ours.phi_), rel=0.03)
