"""Studies in which tests cannot be fitted, or a method has no interval to give."""

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from srgm import ChangePointJM, ConstantRate
from srgm.inference import MLE
from srgm.simulation import runs, study

TRUTH = ConstantRate.from_params(rate=1)


def test_a_run_has_an_estimate_exactly_if_it_has_two_failures():
    # The last run is a batch of its own, and most of these tests have no failure.
    frame = runs({"a": ConstantRate()}, TRUTH, 4097, duration=0.2, random_state=0, param="rate")
    assert frame["n_failures"].iloc[-1] < 2
    expected = np.where(frame["n_failures"] > 1, frame["n_failures"] / 0.2, np.nan)
    np.testing.assert_allclose(frame["estimate"], expected)


def test_a_method_that_always_fails_is_all_unfit():
    class Failing(MLE):
        def bounds(self, estimate, name, probabilities):
            raise ValueError("No bound.")

    table = study({"a": ConstantRate(Failing())}, TRUTH, 3, 5, random_state=0, param="rate")
    assert table.loc["a", "unfit"] == 1


def test_a_strategy_that_cannot_bound_the_parameter_is_an_error_and_no_failed_run():
    truth = ChangePointJM.from_params(n_faults=20, phi1=1, phi2=0.1, change_point=5)
    method = make_pipeline(ChangePointJM(inference="wald"))
    with pytest.raises(ValueError, match="gives no interval for the change point"):
        study({"a": method}, truth, 2, 10, random_state=0, param="change_point")
