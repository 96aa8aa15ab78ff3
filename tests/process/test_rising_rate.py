"""A fitted failure rate that rises without bound."""

import numpy as np
import pytest
from pytest import approx

import srgm
from srgm import (
    BoundaryWarning,
    CrowAMSAA,
    FailureCounts,
    FailureData,
    InflectionSShaped,
    NoGrowthWarning,
)
from srgm.counts import GroupedNHPP
from srgm.ensemble import PrequentialEnsemble, RecentFailures
from tests.helpers import label, may_warn

COUNTS = FailureCounts([2, 1] * 10 + [40])
GAPS = FailureData.from_gaps([2, 1] * 5 + [0.1, 0.05] * 15)


@may_warn(NoGrowthWarning, BoundaryWarning)
@pytest.mark.parametrize(
    ("model", "data"),
    [
        *[(GroupedNHPP(InflectionSShaped(), inference=i), COUNTS) for i in ("lse", "mle", "lp")],
        (GroupedNHPP(srgm.LifetimeNHPP("normal"), inference="bayes"), COUNTS),
        (GroupedNHPP(srgm.LifetimeNHPP("gompertz"), inference="cumulative_lse"), COUNTS),
        (InflectionSShaped(), GAPS),
        (CrowAMSAA(inference="bayes"), GAPS),
        (RecentFailures(srgm.WeibullNHPP()), GAPS),
        (PrequentialEnsemble([("iss", InflectionSShaped())]), GAPS),
    ],
    ids=label,
)
def test_a_forecast_that_runs_away_warns(model, data):
    model.fit(data)
    for query in (model.expected_failures, model.failures_distribution):
        with pytest.warns(BoundaryWarning, match="rising without bound"):
            query([1, 3 * data.duration])


def test_a_near_horizon_and_given_parameters_do_not():
    with pytest.warns(NoGrowthWarning) as caught:
        fit = CrowAMSAA().fit(GAPS)
    assert "no-growth limit" not in str(caught[0].message)
    b = 40 / np.log(GAPS.duration / GAPS.times).sum()
    assert fit.expected_failures(GAPS.duration / 10) == approx(40 * (1.1**b - 1))
    assert CrowAMSAA.from_params(a=1, b=3).expected_failures(100) == approx(1e6)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize(
    ("model", "data", "rises"),
    [
        (GroupedNHPP(InflectionSShaped(), inference="lse"), COUNTS, True),
        (GroupedNHPP(srgm.DelayedSShaped()), COUNTS, True),
        (CrowAMSAA(), GAPS, True),
        (srgm.LifetimeNHPP("gompertz"), GAPS, True),
        (GroupedNHPP(), COUNTS, False),
        (srgm.SchickWolverton(), GAPS, False),
    ],
    ids=label,
)
def test_a_fit_without_growth_says_whether_its_rate_rises(model, data, rises):
    with pytest.warns(NoGrowthWarning) as caught:
        model.fit(data)
    assert any("rising without bound" in str(each.message) for each in caught) == rises
