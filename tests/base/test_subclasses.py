"""A fast path never changes an answer."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

import srgm
from srgm import BoundaryWarning, FailureData, GoelOkumoto, JelinskiMoranda, NoGrowthWarning
from srgm.counts import GroupedNHPP
from srgm.datasets import load_musa_daily
from srgm.inference import Bootstrap
from srgm.inference._strategy import applicable
from srgm.model_selection import prequential
from srgm.models import PoissonModel
from tests.helpers import FAMILY, GAP_MODELS, NLR, NTDS, brute_profile, columns, may_warn

HOOKS = [
    *("_log_hazard", "_cumulative_hazard", "_log_intensity", "_log_mass"),
    *("_share_left", "_scale", "_named"),
]


def passing_through(model, hook):
    """Return a subclass whose mixin overrides a hook, only to call the model's own."""

    def same(self, *arguments):
        return getattr(model, hook)(self, *arguments)

    return type(model.__name__, (type("Mixin", (), {hook: same}), model), {})


def exact_answers(fit, data):
    step = data.y.mean()
    gap = fit.predict_distribution([[len(data) + 1, data.duration]])
    return [
        *(fit.log_likelihood_, fit.failure_rate(), fit.mttf(), fit.reliability(step)),
        *(1 / np.float64(value) for name, value in fit.params_.items() if name == "n_faults"),
        *(gap.median()[0], gap.logpdf(step)[0], gap.cdf(step)[0]),
    ]


@may_warn(NoGrowthWarning, BoundaryWarning)
@pytest.mark.parametrize("model", GAP_MODELS)
@settings(max_examples=max(settings().max_examples // 10, 4))
@given(st.data(), st.integers(0, 2**32), st.sampled_from([0.0, 0.3, 2.0]))
def test_a_subclass_that_changes_nothing_gives_its_parents_answers(model, draws, seed, quiet):
    hook = draws.draw(st.sampled_from([name for name in HOOKS if hasattr(model, name)]))
    gaps = np.random.default_rng(seed).exponential(size=20) / np.arange(24, 4, -1)
    data = FailureData.from_gaps(gaps, quiet * gaps.mean())
    parent, child = model().fit(data), passing_through(model, hook)().fit(data)
    assert exact_answers(child, data) == approx(exact_answers(parent, data), rel=1e-4, abs=1e-7)
    # Without a closed form this one is simulated.
    horizon = data.duration / 10
    assert child.expected_failures(horizon) == approx(parent.expected_failures(horizon), rel=0.01)


@may_warn(NoGrowthWarning, BoundaryWarning)
@pytest.mark.parametrize("model", [m for m in GAP_MODELS if issubclass(m, PoissonModel)])
def test_so_it_does_for_counts(model):
    data, child = load_musa_daily("sys3"), passing_through(model, "_cumulative_hazard")
    ours, theirs = (GroupedNHPP(each()).fit(data) for each in (model, child))
    assert theirs.log_likelihood_ == approx(ours.log_likelihood_)
    assert theirs.expected_failures(10) == approx(ours.expected_failures(10), rel=1e-4)


class Rayleigh:
    """The hazards of Schick-Wolverton."""

    def _log_hazard(self, p, at, t):
        return np.log(self._share_left(p, at) * 2 * t)

    def _cumulative_hazard(self, p, at, t):
        return self._share_left(p, at) * t**2


@pytest.mark.parametrize(
    ("base", "arguments"),
    [(JelinskiMoranda, ()), (srgm.ImperfectDebuggingJM, ()), (srgm.GeneralizedJM, (1,))],
)
def test_the_formulas_of_a_mixin_are_used(base, arguments):
    fit = type("Mixed", (Rayleigh, base), {})(*arguments).fit(NLR)
    i, t, event = columns(NLR)
    n = optimize.minimize_scalar(lambda n: -brute_profile(i, t, event, n, 2), bounds=(40, 99)).x
    assert fit.n_faults_ == approx(n) == approx(41.82, abs=0.005)
    rate = 40 / ((n - i + 1) @ t**2) * (n - 40)
    mean = stats.weibull_min(2, scale=rate**-0.5).mean()
    assert (fit.mttf(), fit.failure_rate()) == approx((mean, 1 / mean), rel=1e-5)


def test_another_share_of_the_faults_is_used():
    class Tiring(JelinskiMoranda):
        def _share_left(self, p, at):
            return super()._share_left(p, at) * at.number**-0.1

    i, t, event = columns(NLR)
    best = optimize.minimize_scalar(
        lambda n: -brute_profile(i, t * i**-0.1, event, n), bounds=(40, 99)
    )
    assert Tiring().fit(NLR).n_faults_ == approx(best.x)


class Squared(JelinskiMoranda):
    def _share_left(self, p, at):
        return super()._share_left(p, at) ** 2


class Rescaled(JelinskiMoranda):
    def _scale(self, p, number):
        return p["scale"] / number


class Unending(GoelOkumoto):
    _log_intensity, _log_mass = srgm.MusaOkumoto._log_intensity, srgm.MusaOkumoto._log_mass


class Falling(srgm.ConstantRate):
    def _cumulative_hazard(self, p, at, t):
        return t / at.number


class Changing(Rayleigh, srgm.ChangePointJM):
    pass


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Squared(), "not in proportion"),
        (Rescaled(), "ignore its _scale"),
        (Changing(), "exponential gaps"),
        (Unending(), "_log_left"),
        (GroupedNHPP(Unending()), "_log_left"),
        (GroupedNHPP(Falling()), "depends on the failure number"),
    ],
    ids=repr,
)
def test_formulas_that_a_likelihood_would_ignore_are_refused(model, message):
    data = load_musa_daily("sys3") if isinstance(model, GroupedNHPP) else NLR
    with pytest.raises(ValueError, match=message):
        model.fit(data)
    with pytest.raises(ValueError, match=message):
        prequential(model, data)


@pytest.mark.parametrize("arguments", [(NTDS,), (NTDS.X, NTDS.y)], ids=["record", "arrays"])
def test_prequential_calls_the_methods_that_a_subclass_overrides(arguments):
    class Forgetful(srgm.ConstantRate):
        def fit(self, X, y=None, event=None):
            return super().fit(FailureData.from_gaps((X.y if y is None else y)[-3:]))

    class Fixed(srgm.ConstantRate):
        def predict_distribution(self, X):
            return srgm.ConstantRate.from_params(rate=0.5).predict_distribution(X)

    means = [NTDS.y[stop - 3 : stop].mean() for stop in (24, 25)]
    assert prequential(Forgetful(), *arguments, start=24).mean == approx(means)
    assert prequential(Fixed(), *arguments, start=24).mean == approx([2, 2])


@may_warn(NoGrowthWarning, BoundaryWarning, "sees the shape only")
@pytest.mark.parametrize("name", ["lse", "loglse", "lp", "exact"])
@pytest.mark.parametrize("model", [*FAMILY, srgm.MorandaGeometric, srgm.ConstantRate])
def test_a_subclass_that_changes_nothing_keeps_its_parents_strategies(model, name):
    child = passing_through(model, "_cumulative_hazard")
    if name not in applicable(model().fit(NLR)._result.problem):
        with pytest.raises(srgm.IncompatibleStrategyError):
            child(inference=name).fit(NLR)
        return
    inference = name if name == "exact" else Bootstrap(name, n_resamples=19, random_state=0)
    ours, theirs = (each(inference=inference).fit(NLR) for each in (model, child))
    assert theirs.params_ == approx(ours.params_, rel=1e-4)
    assert theirs.confidence_interval(level=0.9) == approx(
        ours.confidence_interval(level=0.9), rel=1e-3
    )


class Wearing(JelinskiMoranda):
    def _share_left(self, p, at):
        return super()._share_left(p, at) * at.number**-0.1


@pytest.mark.parametrize(
    ("model", "name"), [(type("Mixed", (Rayleigh, JelinskiMoranda), {}), "lse"), (Wearing, "exact")]
)
def test_but_not_those_that_its_formulas_rule_out(model, name):
    with pytest.raises(srgm.IncompatibleStrategyError):
        model(name).fit(NLR)


def test_least_squares_uses_the_formulas_of_a_subclass():
    i = NLR.X[:, 0]
    best = optimize.curve_fit(
        lambda i, n, mean: mean * i**0.1 / (n - i + 1), i, NLR.y, (55, 2e5), xtol=1e-13, ftol=1e-13
    )[0]
    assert Wearing("lse").fit(NLR).n_faults_ == approx(best[0], rel=1e-5)


def test_a_rough_integral_of_the_rate_is_fitted_with_a_warning():
    class Trapezoid(GoelOkumoto):
        def _log_mass(self, p, start, length):
            ends = (self._log_intensity(p, time) for time in (start, start + length))
            return np.logaddexp(*ends) + np.log(length / 2)

    with pytest.warns(srgm.DataWarning, match="do not add up"):
        assert Trapezoid().fit(NLR).n_failures_ == 40
