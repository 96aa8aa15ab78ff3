from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm import (
    BoundaryWarning,
    ChangePointJM,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
)
from srgm.inference import MLE
from srgm.stats import has_finite_mle
from tests.helpers import (
    FAMILY,
    brute_profile,
    columns,
    fault_grid,
    gap_series,
    may_warn,
    numbers,
    quiet_times,
)


def exact_excess(gaps, n_failures):
    exact = [Fraction(gap) for gap in gaps]
    return sum(k * t for k, t in enumerate(exact)) / sum(exact) - Fraction(n_failures - 1, 2)


@may_warn(NoGrowthWarning)
@given(gap_series(min_size=2, zeros=True), quiet_times)
def test_estimate_is_finite_exactly_when_the_criterion_holds(gaps, quiet):
    X, y, event = FailureData.from_gaps(gaps, quiet).censored()
    exists = exact_excess(np.rint(y * 1000), len(gaps)) > 0
    assert np.isfinite(JelinskiMoranda().fit(X, y, event).n_faults_) == exists
    assert has_finite_mle(y, event) == exists


@may_warn(NoGrowthWarning)
@given(gap_series(min_size=2), st.booleans(), st.sampled_from([-1e-9, -1e-15, 0, 1e-9, 1e-6]))
def test_criterion_within_a_hair_of_the_threshold(half, censored, hair):
    gaps = np.concatenate([half, half[::-1]])  # symmetric, so exactly on the threshold
    quiet = hair * gaps.sum() if censored and hair > 0 else 0.0
    gaps[-1] += 0.0 if quiet else hair * gaps.sum()
    X, y, event = FailureData.from_gaps(gaps, quiet).censored()
    assert np.isfinite(JelinskiMoranda().fit(X, y, event).n_faults_) == (hair > 0)
    assert has_finite_mle(y, event) == (hair > 0)


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize("model", FAMILY)
@given(gap_series(min_size=6), quiet_times, st.booleans(), st.booleans(), st.randoms())
def test_no_feasible_parameters_have_a_higher_likelihood(model, gaps, quiet, subset, whole, random):
    i, t, event = columns(FailureData.from_gaps(gaps, quiet))
    if subset:
        kept = sorted(random.sample(range(len(i)), len(i) - 2))
        i, t, event = i[kept], t[kept], event[kept]
    fewest = (i - 1 + event).max()
    grid = fewest + np.append(np.arange(200), [1e3, 1e6]) if whole else fault_grid(fewest)
    options = {
        JelinskiMoranda: [{}],
        SchickWolverton: [{"shape": 2.0}],
        GeneralizedJM: [{"shape": shape} for shape in np.geomspace(0.05, 20, 120)],
        ChangePointJM: [{"change_point": tau} for tau in i[event == 1][1:-2]],
    }[model]
    best = max(brute_profile(i, t, event, grid, **option).max() for option in options)
    fit = model(inference=MLE(integer=whole)).fit(i[:, None], t, event)
    assert fit.log_likelihood_ >= best - 1e-8
    assert fit.n_faults_ >= fewest


@may_warn(BoundaryWarning, NoGrowthWarning, "no coarse clock")
@pytest.mark.parametrize("model", FAMILY)
@given(gap_series(zeros=True), quiet_times, st.sampled_from([1e-9, 0.37, 3600, 1e12]), st.randoms())
def test_estimates_ignore_time_unit_and_row_order(model, gaps, quiet, factor, random):
    X, y, event = FailureData.from_gaps(gaps, quiet).censored()
    order = random.sample(range(len(y)), len(y))
    first, second = model().fit(X, y, event), model().fit(X[order], y[order] * factor, event[order])
    assert 1 / second.n_faults_ == approx(1 / first.n_faults_, rel=1e-6, abs=1e-12)
    for name in {"shape", "change_point"} & set(first.params_):
        assert second.params_[name] == approx(first.params_[name], rel=1e-6)
    assert second.predict(X) == approx(first.predict(X) * factor, rel=1e-5)
    assert first.n_faults_ >= len(gaps)


@may_warn(NoGrowthWarning)
@given(gap_series(min_size=2, zeros=True), st.floats(0, 100), st.floats(0, 1e6))
def test_more_quiet_time_never_raises_n(gaps, quiet, more):
    short, long = (
        JelinskiMoranda().fit(FailureData.from_gaps(gaps, time)) for time in (quiet, quiet + more)
    )
    assert 1 / long.n_faults_ >= 1 / short.n_faults_ - 1e-12


@may_warn(NoGrowthWarning)
@given(gap_series(zeros=True), quiet_times)
def test_shape_one_is_jm_and_shape_two_is_sw(gaps, quiet):
    data = FailureData.from_gaps(gaps, quiet)
    for shape, model in [(1, JelinskiMoranda), (2, SchickWolverton)]:
        general, special = GeneralizedJM(shape=shape).fit(data), model().fit(data)
        assert general.n_faults_ == approx(special.n_faults_)
        assert general.phi_ * shape == approx(special.phi_)
        assert general.log_likelihood_ == approx(special.log_likelihood_)
        assert general.score(data) == approx(special.score(data))
        assert general.mttf() == approx(special.mttf())


@may_warn(BoundaryWarning, NoGrowthWarning)
@given(gap_series(), quiet_times)
def test_the_larger_model_fits_at_least_as_well(gaps, quiet):
    data = FailureData.from_gaps(gaps, quiet)
    jm, sw, general, change = (model().fit(data).log_likelihood_ for model in FAMILY)
    assert general >= max(jm, sw) - 1e-9
    assert change >= jm - 1e-9


@may_warn(BoundaryWarning, NoGrowthWarning, "no coarse clock")
@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize("inference", ["mle", "bayes"])
@given(gap_series(zeros=True), st.floats(1e-6, 1 - 1e-6))
def test_cdf_and_ppf_invert_each_other(model, inference, gaps, q):
    fit = model(inference=inference).fit(numbers(len(gaps)), gaps)
    distribution = fit.predict_distribution([[1], [len(gaps) + 1], [500]])
    t = distribution.ppf(q)
    assert distribution.cdf(t) == approx(q, rel=1e-8)
    assert distribution.sf(t) == approx(1 - q, rel=1e-8)
