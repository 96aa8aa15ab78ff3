"""Weights, limits and mistakes in the arguments of an estimator."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from sklearn.base import clone

import srgm
from srgm import BoundaryWarning, ChangePointJM, FailureData, GeneralizedJM, JelinskiMoranda
from srgm.inference import Bootstrap
from tests.helpers import NLR, NTDS, summary_text

KNOWN = JelinskiMoranda.from_params(n_faults=10, phi=0.1)
X, Y = [[1], [2], [3]], [0.5, 2, 1]


def test_score_is_the_weighted_mean_log_density():
    densities = stats.expon(scale=1 / np.array([1, 0.9, 0.8])).logpdf(Y)
    assert KNOWN.score(X, Y, sample_weight=[1, 0, 3]) == approx(densities @ [0.25, 0, 0.75])


@pytest.mark.parametrize("weights", [[1, 1], [0, 0, 0]])
def test_bad_weights(weights):
    with pytest.raises(ValueError, match="one weight for each row, not all of them 0"):
        KNOWN.score(X, Y, sample_weight=weights)


def test_the_summary_of_given_parameters_has_values_and_no_intervals():
    text = summary_text(KNOWN)
    assert "given, not fitted" in text
    assert "n_faults 10 phi 0.1 remaining_faults 10 failure_rate 1 mttf 1" in text
    assert "95%" not in text


def test_an_unfitted_model_has_no_number_of_faults_yet():
    with pytest.raises(AttributeError, match="has no attribute 'n_faults_'"):
        _ = JelinskiMoranda().n_faults_


def test_a_censored_row_without_time_changes_nothing():
    fit = JelinskiMoranda().fit(
        np.arange(1, 28)[:, None], np.append(NTDS.y, 0), event=np.arange(27) < 26
    )
    assert fit.n_faults_ == approx(31.2, abs=0.05)  # Jelinski and Moranda (1972)


def test_surely_no_more_than_infinitely_many_faults_are_left():
    assert JelinskiMoranda("bayes").fit(NTDS).remaining_faults_probability(np.inf) == 1


def test_a_phi_that_overflows_leaves_the_number_of_faults_alone():
    gaps = np.arange(30, 10, -1) ** -0.25
    with pytest.warns(BoundaryWarning, match="phi is beyond the range of floating-point"):
        tiny = GeneralizedJM(4).fit(FailureData(gaps * 1e-100))
    assert tiny.n_faults_ == approx(JelinskiMoranda().fit(FailureData(gaps**4)).n_faults_)


def test_a_rate_that_falls_too_steeply_is_stopped_at_a_bound():
    with pytest.warns(BoundaryWarning, match="The rate falls so steeply within these rows"):
        srgm.GoelOkumoto().fit(
            [[101, 1000], [102, 1000.001], [103, 1000.003], [104, 1000.006]],
            [0.001, 0.002, 0.003, 10],
            event=[1, 1, 1, 0],
        )


class Ageing(ChangePointJM):
    def _log_hazard(self, p, at, t):
        return np.log(2 * t * self._share_left(p, at))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GeneralizedJM(21).fit(NTDS), "shape must lie between 0.05 and 20"),
        (lambda: JelinskiMoranda().fit(NTDS).profile_likelihood([30, np.nan]), "missing value"),
        (lambda: srgm.GroupedJM().fit([[0, 0], [1, 0]], [5, 3]), "All periods have length 0"),
        (lambda: srgm.MorandaGeometric.from_params(D=1, r=1.1), "r must be at most 1"),
        (lambda: Ageing().fit(NTDS), "A change point needs exponential gaps"),
        (lambda: srgm.RecentFailures(srgm.GroupedJM()).fit(NTDS), "a single srgm model"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "draw",
    [
        lambda fit: fit.sample(5).y,
        lambda fit: fit.predict_distribution([[41]]).rvs(),
        lambda fit: fit.failures_distribution(1e4).rvs(20),
        lambda fit: clone(fit).fit(NLR).bootstrap_distribution("phi"),
        lambda fit: FailureData.from_test_cases([True, True], [1, 2]).y,
    ],
    ids=["sample", "gap", "counts", "bootstrap", "test cases"],
)
def test_no_random_state_follows_numpys_seed(draw):
    fit, draws = JelinskiMoranda(Bootstrap(n_resamples=50)).fit(NLR), []
    for seed in (1, 1, 2):
        np.random.seed(seed)  # noqa: NPY002
        draws.append(draw(fit))
    assert np.array_equal(draws[0], draws[1])
    assert not np.array_equal(draws[0], draws[2])
