"""Strategies at their limits: fixed parameters, censored rows, and too little to resample."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    ConstantRate,
    DataWarning,
    FailureCounts,
    FailureData,
    GeneralizedJM,
    GroupedJM,
    JelinskiMoranda,
    SchickWolverton,
)
from srgm.inference import (
    LSE,
    Bayes,
    Bootstrap,
    Calibrated,
    Estimate,
    LpNorm,
    PowLSE,
    Strategy,
)
from srgm.model_selection import prequential
from tests.helpers import NTDS, may_warn


def test_a_fixed_parameter_is_its_own_interval():
    assert GeneralizedJM(1.5).fit(NTDS).confidence_interval("shape") == (1.5, 1.5)


def test_a_strategy_goes_by_its_class_in_the_summary():
    class Guess(Strategy):
        def estimate(self, problem):
            return Estimate(problem, problem.maximize())

        def bounds(self, estimate, name, probabilities):
            return estimate.value(name) * (0.5 + probabilities)

    lines = str(JelinskiMoranda(Guess()).fit(NTDS).summary()).splitlines()
    assert next(line for line in lines if line.startswith("phi")).endswith("Guess")


def test_the_bootstrap_predicts_by_its_point_estimate():
    steps = prequential(ConstantRate("bootstrap"), NTDS, start=20)
    assert steps.mean == approx([NTDS.y[:stop].mean() for stop in range(20, 26)])


def test_a_generator_seeds_the_bootstrap_of_a_rate():
    bootstrap = Bootstrap(random_state=np.random.default_rng(0))
    rates = ConstantRate(bootstrap).fit(NTDS).bootstrap_distribution("rate")
    assert stats.kstest(1 / rates, stats.gamma(26, scale=NTDS.y.mean() / 26).cdf).pvalue > 0.01


def test_least_squares_has_a_bootstrap_distribution_of_its_own():
    rates = ConstantRate("lse").fit(NTDS).bootstrap_distribution("rate")
    assert stats.kstest(1 / rates, stats.gamma(26, scale=NTDS.y.mean() / 26).cdf).pvalue > 0.01


def test_a_posterior_median_can_be_bootstrapped():
    # With the prior 1 / rate, the median is a fixed multiple of the maximum-likelihood rate.
    fits = (ConstantRate(Bootstrap(p, n_resamples=3, random_state=0)) for p in ("bayes", "mle"))
    medians, maxima = (fit.fit(NTDS).bootstrap_distribution("rate") for fit in fits)
    assert medians / medians[0] == approx(maxima / maxima[0], rel=1e-3)


def test_counts_with_a_hole_are_resampled_from_the_faults_left_at_each_start():
    data = FailureCounts([40, 24, 15, 9, 5, 3])
    kept = [0, 1, 3, 4, 5]
    model = GroupedJM().fit(data.X[kept], data.y[kept])
    estimate = model._fitted()
    rows = estimate.problem.simulate(estimate.params, 4000, np.random.default_rng(0)).rows
    expected = (model.n_faults_ - data.X[kept, 2]) * -np.expm1(-model.phi_)
    assert rows.counts.mean(axis=0) == approx(expected, rel=0.03)
    assert (rows.before == data.X[kept, 2]).all()


@may_warn("censored row")
def test_quiet_time_takes_no_part_in_the_weights_of_least_squares():
    model = JelinskiMoranda(LSE(weights="inverse_variance"))
    expected = model.fit(NTDS).n_faults_
    assert model.fit(FailureData(NTDS.y, 40)).n_faults_ == approx(expected)


def test_weights_must_leave_two_failures():
    with pytest.raises(ValueError, match="weights must be positive for at least two failures"):
        JelinskiMoranda(LSE(weights=lambda i: i == 3)).fit(NTDS)


def test_two_failures_cannot_choose_a_power():
    with pytest.warns(DataWarning, match='too few failures to choose a power, so "auto" takes 0.5'):
        model = ConstantRate(PowLSE("auto")).fit(FailureData([1, 9]))
    assert model.inference_.power == 0.5


def test_a_prior_whose_mass_ends_below_the_failures_seen():
    prior = stats.rv_discrete(values=([10, 20, 40], [0.5, 0.5, 0]))
    with pytest.raises(ValueError, match="gives no weight to 40 faults or more"):
        JelinskiMoranda(Bayes(prior)).fit(NTDS)


def test_a_prior_with_weight_beyond_all_counting():
    no_growth = FailureData(NTDS.y[::-1])
    with pytest.warns(DataWarning, match=r"weight beyond 1e\+15 faults, which was left out"):
        JelinskiMoranda(Bayes(stats.randint(1, 10**17))).fit(no_growth)
    assert JelinskiMoranda(Bayes(stats.zipf(2))).fit(no_growth).n_faults_ < 1e4


def test_a_change_point_needs_two_segments_at_every_step():
    with pytest.raises(ValueError, match="No change point leaves min_segment=5 .* these 6 fail"):
        prequential(ChangePointJM(min_segment=5), NTDS, start=6)


def test_a_median_of_zero_is_no_mean_gap():
    with pytest.raises(ValueError, match="So many gaps are zero that the best fit has a mean gap"):
        ConstantRate(LpNorm(1)).fit(FailureData([0, 0, 5, 6]))


def test_resamples_that_are_all_too_short_give_no_interval_or_the_widest():
    # With this seed, neither simulated test has two failures.
    data, settings = FailureData([1, 2], 3), {"n_resamples": 2, "random_state": 14}
    with pytest.raises(ValueError, match="Hardly any test simulated from this fit"):
        ConstantRate(Bootstrap(**settings)).fit(data).confidence_interval()
    fit = JelinskiMoranda(Calibrated(**settings)).fit(data)
    with pytest.warns(DataWarning, match="cannot resolve"):
        assert fit.confidence_interval() == (2, np.inf)


def test_a_calibrated_bound_takes_in_every_number_of_faults_that_cannot_be_tested():
    class Patchy(Calibrated):
        def _test(self, estimate, theta):
            """Reject 40 faults or more, and simulate nothing usable for fewer."""
            return np.array(-1.0), np.zeros(99 if theta <= 1 / 40 else 0)

    assert 40 <= JelinskiMoranda(Patchy()).fit(NTDS).confidence_interval(side="upper")[1] < 41


@may_warn(BoundaryWarning)
def test_a_step_that_needs_its_own_grid_has_the_posterior_of_its_own_fit():
    gaps = 2.0 ** np.arange(40)
    steps = prequential(SchickWolverton(inference="bayes"), FailureData(gaps), start=38)
    alone = [
        SchickWolverton(inference="bayes").fit(FailureData(gaps[:n])).n_faults_ for n in (38, 39)
    ]
    assert steps.n_faults - [38, 39] == approx(np.subtract(alone, [38, 39]), rel=0.01)
