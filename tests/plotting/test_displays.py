import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.colors import same_color
from pytest import approx
from sklearn.compose import make_column_transformer
from sklearn.pipeline import make_pipeline

from srgm import (
    ChangePointJM,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    NoGrowthWarning,
    plotting,
)
from srgm.release import demonstration_test
from tests.helpers import NLR, NO_GROWTH, SYS1_QUIET, may_warn

DRAW = {
    "growth": lambda d, **k: plotting.GrowthDisplay.from_estimator(GeneralizedJM(), d, **k),
    "rate": lambda d, **k: plotting.FailureRateDisplay.from_estimator(
        make_pipeline(JelinskiMoranda()), d, **k
    ),
    "outlook": lambda d, **k: plotting.OutlookDisplay.from_estimator(JelinskiMoranda(), d, **k),
    "laplace": lambda d, **k: plotting.LaplaceDisplay.from_data(d, **k),
    "u": lambda d, **k: plotting.UPlotDisplay.from_estimator(JelinskiMoranda(), d, **k),
    "y": lambda d, **k: plotting.YPlotDisplay.from_estimator(JelinskiMoranda(), d, **k),
    "ratio": lambda d, **k: plotting.PrequentialRatioDisplay.from_estimators(
        {"a": JelinskiMoranda(), "b": GeneralizedJM()}, d, **k
    ),
    "bounds": lambda d, **k: plotting.FaultBoundsDisplay.from_estimator(
        JelinskiMoranda(), d, against="time", **k
    ),
    "profile": lambda d, **k: plotting.ProfileLikelihoodDisplay.from_estimator(
        JelinskiMoranda(), d, **k
    ),
    "change": lambda d, **k: plotting.ChangePointDisplay.from_estimator(ChangePointJM(), d, **k),
}


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("name", DRAW)
@pytest.mark.parametrize("data", [SYS1_QUIET, NO_GROWTH])
def test_every_plot_is_labelled_and_has_finite_limits(name, data):
    ax = plt.subplots()[1]
    display = DRAW[name](data, ax=ax)
    display.figure_.savefig(io.BytesIO())
    assert display.ax_ is ax
    assert all([ax.get_xlabel(), ax.get_ylabel(), ax.get_legend()])
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    if data.unit and name in ("growth", "rate", "bounds"):
        assert "seconds" in ax.get_xlabel()


def test_growth_shows_the_fit_and_continues_from_the_data():
    fit = JelinskiMoranda().fit(SYS1_QUIET)
    display = plotting.GrowthDisplay.from_estimator(fit, SYS1_QUIET, horizon=1e4)
    times, means = display.fit
    assert means == approx(fit.n_faults_ * -np.expm1(-fit.phi_ * times))
    assert np.transpose(display.forecast)[[0, -1]] == approx(
        np.array([[91208, 136], [101208, 136 + fit.remaining_faults_ * -np.expm1(-fit.phi_ * 1e4)]])
    )


def test_infinite_bounds_are_marked_above_the_scale():
    display = plotting.FaultBoundsDisplay.from_estimator(JelinskiMoranda(inference="exact"), NLR)
    assert display.series["95% upper bound"][[0, -1]] == approx([np.inf, 72.1403])
    assert (
        sum(len(line.get_xdata()) for line in display.ax_.lines if line.get_marker() in "+xo^")
        == 3 * 31
    )


def test_the_change_point_plot_peaks_at_jeongs_estimate():
    display = DRAW["change"](SYS1_QUIET)
    assert display.change_points[display.log_ratio.argmax()] == 16


def test_users_text_stays_text():
    hostile = "_$\\bad{$\x1b[2J"
    data = FailureData.from_gaps(NLR.y, unit=hostile)
    display = plotting.GrowthDisplay.from_estimator(JelinskiMoranda(), data, name=hostile)
    display.figure_.savefig(io.BytesIO())  # Would raise if the text were typeset.
    texts = [display.ax_.get_xlabel(), display.ax_.get_legend().get_texts()[1].get_text()]
    assert all("_\\$\\bad{\\$\\x1b[2J" in text for text in texts)


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame])
def test_displays_take_a_pipeline_that_picks_its_columns(table):
    order = np.random.default_rng(0).permutation(40)
    X, y = table({"tester": ["a"] * 40, "i": order + 1.0}), NLR.y[order]
    model = JelinskiMoranda(inference="exact")
    pipeline = make_pipeline(make_column_transformer(("passthrough", ["i"])), model)
    n_faults, phi = 47.9342386, 4.41403775e-6
    times, means = plotting.GrowthDisplay.from_estimator(pipeline, X, y).fit
    assert means == approx(n_faults * -np.expm1(-phi * times))
    edges, rates = plotting.FailureRateDisplay.from_estimator(pipeline, X, y).fitted
    assert (edges[1:], rates) == (approx(NLR.times), approx(phi * (n_faults - np.arange(40))))
    bounds = plotting.FaultBoundsDisplay.from_estimator(pipeline, X, y).series["95% upper bound"]
    assert bounds[[4, -1]] == approx([60.6734, 72.1403])


@pytest.mark.parametrize(
    ("style", "colour"),
    [
        ("default", "black"),
        ("dark_background", "white"),
        ({"axes.facecolor": "0.1"}, "white"),
        (["dark_background", {"axes.facecolor": "none", "figure.facecolor": "none"}], "white"),
    ],
)
def test_the_data_stand_out_from_the_background(style, colour):
    with plt.style.context(style):
        displays = [
            plotting.GrowthDisplay.from_estimator(JelinskiMoranda(), NLR),
            plotting.BacktestDisplay.from_estimator(JelinskiMoranda(), NLR),
            plotting.DemonstrationDisplay.from_result(demonstration_test(NLR, 1e-4)),
        ]
        steps = DRAW["rate"](NLR).ax_.patches[0]
    for display in displays:
        (observed,) = [line for line in display.ax_.lines if line.get_label() == "Observed"]
        assert same_color(observed.get_color(), colour)
    assert same_color(steps.get_edgecolor(), colour)
