import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from srgm import (
    BoundaryWarning,
    CrowAMSAA,
    FailureData,
    GoelOkumoto,
    LifetimeNHPP,
    MusaOkumoto,
    NoGrowthWarning,
)
from srgm.counts import GroupedNHPP
from srgm.model_selection import prequential
from tests.helpers import NO_GROWTH, NTDS, SERIES, may_warn

# Each family in scipy, and pysrat's log likelihood on the first 26 NTDS failures.
FAMILIES = {
    "gamma": (lambda b, c: stats.gamma(c, scale=1 / b), -80.9125),
    "lognormal": (lambda b, c: stats.lognorm(1 / c, scale=1 / b), -80.5350),
    "loglogistic": (lambda b, c: stats.fisk(c, scale=1 / b), -80.2793),
    "frechet": (lambda b, c: stats.invweibull(c, scale=1 / b), -80.9005),
    "pareto": (lambda b, c: stats.lomax(c, scale=1 / b), -82.7333),
    "normal": (lambda b, c: stats.norm(c / b, 1 / b), -82.5425),
    "gumbel": (lambda b, c: stats.gumbel_r(np.log(c) / b, 1 / b), -81.3568),
    "gompertz": (lambda b, c: stats.gompertz(c, scale=1 / b), -82.6769),
}
each_family = pytest.mark.parametrize("family", FAMILIES)


def mean(family, a, b, c, time):
    law = FAMILIES[family][0](b, c)
    return a * (law.cdf(time) - law.cdf(0)) / law.sf(0)


@each_family
def test_the_mean_is_scipys_distribution(family):
    model, times = LifetimeNHPP.from_params(family=family, a=80, b=0.3, c=1.7), [0.5, 3, 20, 1e12]
    assert model.expected_failures(times) == approx(mean(family, 80, 0.3, 1.7, times), rel=1e-8)
    assert GroupedNHPP.from_params(LifetimeNHPP(family), a=80, b=0.3, c=1.7).expected_failures(
        3
    ) == approx(mean(family, 80, 0.3, 1.7, 3))


@may_warn(BoundaryWarning)
@each_family
def test_no_lower_than_pysrat(family):
    assert LifetimeNHPP(family).fit(NTDS).log_likelihood_ > FAMILIES[family][1] - 5e-5


@each_family
def test_the_fit_is_the_maximum_by_brute_force(family):
    data = LifetimeNHPP.from_params(family=family, a=400, b=0.3, c=1.7).sample(
        duration=12, random_state=0
    )
    model = LifetimeNHPP(family).fit(data)

    def loss(logs):
        a, b, c = np.exp(logs)
        law = FAMILIES[family][0](b, c)
        return mean(family, a, b, c, 12) - (np.log(a / law.sf(0)) + law.logpdf(data.times)).sum()

    best = optimize.minimize(loss, np.log([400, 0.3, 1.7]), method="Nelder-Mead", tol=1e-8)
    assert model.log_likelihood_ == approx(-best.fun, abs=1e-6)
    assert list(model.params_.values()) == approx(np.exp(best.x), rel=1e-3)


@may_warn(BoundaryWarning, NoGrowthWarning)
@each_family
@pytest.mark.parametrize("name", ["musa_sys1", "musa_sys3", "musa_ss1a", "none"])
def test_it_is_no_worse_than_its_limits(family, name):
    data = SERIES.get(name, NO_GROWTH)
    model = LifetimeNHPP(family).fit(data)
    limit = {"pareto": MusaOkumoto, **dict.fromkeys(["normal", "gumbel", "gompertz"], GoelOkumoto)}
    assert model.log_likelihood_ > limit.get(family, CrowAMSAA)().fit(data).log_likelihood_ - 1e-6
    assert not np.isnan([*model.params_.values(), *model.confidence_interval()]).any()
    assert np.isfinite([model.score(data), model.expected_failures(data.duration)]).all()


@may_warn(BoundaryWarning)
@each_family
def test_counts_steps_and_a_failure_at_time_zero(family):
    counts = NTDS.to_counts(25)
    model = GroupedNHPP(LifetimeNHPP(family)).fit(counts)
    assert model.predict(counts.X).sum() == approx(26)
    assert np.isfinite(prequential(LifetimeNHPP(family), NTDS, start=5).log_density).all()
    assert np.isfinite(
        LifetimeNHPP(family).fit(FailureData.from_gaps([0, *NTDS.y])).log_likelihood_
    )


@may_warn(NoGrowthWarning)
@each_family
def test_a_rising_rate_reaches_no_target(family):
    model = LifetimeNHPP(family).fit(FailureData.from_gaps(np.linspace(10, 1, 25)))
    assert model.has_growth_ or model.time_to_target(failure_rate=0.1) == np.inf
