"""Subclasses of the built-in strategies are safe unless they claim otherwise."""

import numpy as np
import pytest
from pytest import approx

from srgm import JelinskiMoranda
from srgm.inference import MLE, Bootstrap, Calibrated, Estimate, ExactZeta, Wald, Wilks
from srgm.model_selection import prequential
from srgm.simulation import study
from tests.helpers import NLR, assert_same_steps

TRUTH = JelinskiMoranda.from_params(n_faults=50, phi=1)


class OneAtATime(Wilks):
    batched = False

    def estimate(self, problem):
        assert not problem.rows.batch
        return super().estimate(problem)


class OwnBounds(Wilks):
    def bounds(self, estimate, name, probabilities):
        return float(estimate.value(name)) + 10 * (probabilities - 0.5)


def ten_left(base):
    class TenLeft(base):
        def estimate(self, problem):
            theta = 1 / (float(problem.rows.seen) + 10)
            return Estimate(problem, problem.maximize({"theta": theta}))

    return TenLeft


def summary(strategy):
    table = study({"own": JelinskiMoranda(strategy)}, TRUTH, 20, n_failures=40, random_state=0)
    return table.select_dtypes("number").to_numpy()


def test_a_study_respects_batched_false():
    assert summary(OneAtATime()) == approx(summary(Wilks()), nan_ok=True)
    assert_same_steps(*(prequential(JelinskiMoranda(s), NLR) for s in (OneAtATime(), Wilks())))


def test_bounds_of_ones_own_get_one_data_set_at_a_time():
    assert summary(OwnBounds()).shape == summary(Wilks()).shape


@pytest.mark.parametrize("base", [Wilks, MLE, Wald, ExactZeta, Calibrated, Bootstrap])
def test_an_estimate_of_ones_own_is_not_batched(base):
    steps = prequential(JelinskiMoranda(ten_left(base)()), NLR, start=30)
    assert steps.n_faults == approx(np.arange(30, 40) + 10)


@pytest.mark.parametrize(
    ("base", "settings"), [(Wilks, {}), (MLE, {}), (Wald, {}), (Calibrated, {"random_state": 0})]
)
def test_an_inherited_interval_finds_the_maximum_itself(base, settings):
    own, ours = (JelinskiMoranda(kind(**settings)).fit(NLR) for kind in (ten_left(base), base))
    assert own.n_faults_ == 50
    for name in ("n_faults", "phi"):
        assert own.confidence_interval(name) == approx(ours.confidence_interval(name))
