import datetime as dt

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from scipy import stats

from srgm import FailureCounts, FailureData, JelinskiMoranda, LearnedForecaster, NoGrowthWarning
from srgm.counts import CovariateJM
from srgm.datasets import load
from srgm.plotting import OutlookDisplay
from tests.helpers import NLR, may_warn

START = dt.datetime(2022, 1, 1)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def tracker(days):
    times = np.sort(np.random.default_rng(0).uniform(0, days, 3 * days))
    return FailureData(np.diff(times, prepend=0), days - times[-1], "days", origin=START)


@pytest.mark.parametrize(("days", "period", "name"), [(203, 7, "week"), (900, 30, "month")])
def test_bars_count_the_failures_back_from_the_end(days, period, name):
    data = tracker(days)
    shown = OutlookDisplay.from_estimator(LearnedForecaster(), data, horizon=90)
    edges, heights = shown.observed
    assert shown.ax_.get_ylabel() == f"Failures per {name}"
    assert edges == approx(np.arange(0, days + 1, period))
    assert heights == approx(np.histogram(data.times, edges)[0])
    # The band is that of each period by itself.
    starts = shown.forecast[0][:-1]
    periods = np.column_stack([starts, period + 0 * starts, len(data) + 0 * starts])
    assert shown.band == approx(LearnedForecaster().fit(data).predict_interval(periods))


def test_a_short_last_period_keeps_its_count_and_an_import_does_not_flatten_the_rest():
    counts = [40] * 10 + [2000] + [40] * 10 + [12]
    data = FailureCounts(counts, np.cumsum([30] * 21 + [10]), "days", origin=START)
    with pytest.warns(UserWarning, match="bulk import"):
        shown = OutlookDisplay.from_estimator(LearnedForecaster(), data)
    assert shown.observed[1][-2:] == approx([40, 12])
    assert "Part of a period" in shown.ax_.get_legend_handles_labels()[1]
    assert shown.ax_.get_ylim()[1] < 200
    assert [text.get_text() for text in shown.ax_.texts] == ["2,000"]


@pytest.mark.parametrize(
    ("days", "name"), [(0.5, "hour"), (44, "week"), (205, "week"), (611, "month")]
)
def test_the_bars_add_up_to_the_record(days, name):
    times = np.append(0, np.sort(np.random.default_rng(0).uniform(0, days, 200)))
    data = FailureData(np.diff(times, prepend=0), days - times[-1], "days", origin=START)
    shown = OutlookDisplay.from_estimator(LearnedForecaster(), data, horizon=days / 2)
    assert (shown.observed[1].sum(), shown.ax_.get_ylabel()) == (201, f"Failures per {name}")


def test_the_band_of_jelinski_moranda_is_binomial():
    model = JelinskiMoranda().fit(NLR)
    shown = OutlookDisplay.from_estimator(model, NLR, horizon=3e5, period=1e5)
    chances = -np.diff(np.exp(-model.params_["phi"] * 1e5 * np.arange(4)))
    assert model.remaining_faults_ == approx(8, abs=0.1)
    assert approx(stats.binom.ppf([[0.05], [0.95]], 8, chances)) == shown.band.T


@may_warn(NoGrowthWarning)
def test_under_a_plan_each_period_has_its_own_mean():
    printer = load("printer2")
    data = FailureCounts(printer.counts * 20, covariates=printer.covariates[["tc"]])
    model = CovariateJM().fit(data).with_plan({"tc": 200})
    shown = OutlookDisplay.from_estimator(model, data, horizon=6, period=2)
    assert shown.forecast[1] == approx(np.diff(model.expected_failures([0, 2, 4, 6])), abs=1)


def test_dates_do_not_follow_the_time_zone_setting():
    def ticks():
        ax = OutlookDisplay.from_estimator(LearnedForecaster(), tracker(400)).ax_
        return {text.get_text(): text.get_position()[0] for text in ax.get_xticklabels()}

    with plt.rc_context({"timezone": "Pacific/Auckland"}):
        found = ticks()
    assert len(found) > 2
    assert found == {day: (dt.datetime.fromisoformat(day) - START).days for day in found}
