"""Several displays on one axes, records at the edge of the calendar, and plots that cannot be."""

import datetime as dt
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError

from srgm import (
    ChangePointJM,
    ConstantRate,
    CovariateJM,
    FailureCounts,
    FailureData,
    GroupedJM,
    GroupedNHPP,
    JelinskiMoranda,
    plotting,
)
from srgm.inference import Bootstrap
from srgm.model_selection import backtest, prequential
from srgm.plotting._dates import on_calendar
from tests.helpers import NTDS

COUNTS = FailureCounts([19, 22, 10, 13, 6, 8, 3, 4])
CONSTANT = ConstantRate()


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(
    ("draw", "shared"),
    [
        (lambda ax: plotting.GrowthDisplay.from_estimator(CONSTANT, NTDS, ax=ax), "Observed"),
        (lambda ax: plotting.FailureRateDisplay.from_estimator(CONSTANT, NTDS, ax=ax), "Observed"),
        (
            lambda ax: plotting.BacktestDisplay.from_predictions(
                backtest(CONSTANT, NTDS, origins=[0.5], horizons=[0.5]), ax=ax
            ),
            "Observed",
        ),
        (
            lambda ax: plotting.UPlotDisplay.from_estimator(CONSTANT, NTDS, ax=ax),
            "Perfect predictions",
        ),
    ],
    ids=["growth", "rate", "backtest", "u-plot"],
)
def test_what_two_displays_share_is_drawn_once(ax, draw, shared):
    display = draw(ax)
    first = ax.get_legend_handles_labels()[1]
    display.plot(ax)
    both = ax.get_legend_handles_labels()[1]
    assert (both.count(shared), len(both)) == (1, 2 * len(first) - 1)


def test_the_ratio_of_models_of_counts_runs_over_periods(ax):
    models = {"constant": GroupedNHPP(CONSTANT), "JM": GroupedJM()}
    plotting.PrequentialRatioDisplay.from_estimators(models, COUNTS, start=6, ax=ax)
    assert ax.get_xlabel() == "Period"


def test_the_change_point_plot_shows_the_models_own_resamples(ax):
    model = ChangePointJM(inference=Bootstrap(n_resamples=19, random_state=0)).fit(NTDS)
    assert len(plotting.ChangePointDisplay.from_estimator(model, ax=ax).resampled) == 19


def test_an_axis_beyond_the_year_9999_keeps_its_numbers(ax):
    ax.set(xlim=(0, 1e7), xlabel="Days")
    on_calendar(ax, dt.datetime(2024, 1, 1), "days")
    assert (ax.get_xlabel(), ax.get_xlim()) == ("Days", (0, 1e7))


@pytest.mark.parametrize(("gap", "horizon", "period"), [(1000, None, 1000), (0.5, 600, 10)])
def test_bars_too_long_for_the_calendar_have_a_round_length(ax, gap, horizon, period):
    data = FailureData([gap] * 20, unit="days", origin=dt.datetime(1960, 1, 1))
    display = plotting.OutlookDisplay.from_estimator(CONSTANT, data, horizon=horizon, ax=ax)
    assert display.period == period


def test_a_covariate_model_without_covariates_needs_no_plan(ax):
    model = CovariateJM().fit(COUNTS)
    display = plotting.OutlookDisplay.from_estimator(model, COUNTS, horizon=1, period=1, ax=ax)
    assert display.forecast[1] == approx([model.remaining_faults_ * model.b_], abs=1)


def ratios(starts, **options):
    results = {start: prequential(CONSTANT, NTDS, start=start) for start in starts}
    return plotting.PrequentialRatioDisplay.from_predictions(results, **options)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: ratios([20, 21]), "the same data and the same start"),
        (lambda: ratios([20, 21], reference=5), "reference must be one of '20', '21'"),
        (
            lambda: plotting.UPlotDisplay.from_estimator(DummyRegressor(), NTDS, start=24),
            "needs predictive distributions",
        ),
        (
            lambda: plotting.ChangePointDisplay.from_estimator(JelinskiMoranda(), NTDS),
            "needs a ChangePointJM whose change_point is None",
        ),
        (
            lambda: plotting.ProfileLikelihoodDisplay.from_estimator(
                JelinskiMoranda(), FailureData(2.0 ** np.arange(9)), normal=True
            ),
            "no peak between the failures seen and infinity",
        ),
        (lambda: plotting.OutlookDisplay.from_estimator(CONSTANT, NTDS.y), "data must be a"),
        (
            lambda: plotting.OutlookDisplay.from_estimator(CONSTANT, NTDS, period=1, horizon=1e5),
            "over 10,000 periods",
        ),
    ],
)
def test_plots_that_cannot_be_drawn(draw, message):
    with pytest.raises(ValueError, match=message):
        draw()


def test_an_unfitted_model_needs_data():
    with pytest.raises(NotFittedError):
        plotting.ChangePointDisplay.from_estimator(ChangePointJM())


def test_a_missing_matplotlib_is_to_be_installed(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        plotting.LaplaceDisplay.from_data(NTDS)
