import datetime as dt

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from srgm import (
    ConstantRate,
    DataWarning,
    FailureCounts,
    FailureData,
    JelinskiMoranda,
    LearnedForecaster,
)
from srgm.counts import GroupedNHPP
from srgm.inference import Calibrated
from srgm.model_selection import backtest
from srgm.plotting import BacktestDisplay, GrowthDisplay
from tests.helpers import NLR, SERIES, SYS1_QUIET


def test_every_column_by_hand():
    frame = backtest(make_pipeline(ConstantRate()), SYS1_QUIET, level=0.8).frame
    times, quantiles = SYS1_QUIET.times, np.arange(0.05, 1, 0.1)
    origins = [o for o in 0.8 * 91208 * (2 / 3) ** np.arange(12) if np.sum(times <= o) >= 20]
    wanted = [(o, h) for o in origins for h in (0.25, 1) if o * (1 + h) <= 91208.001]
    assert frame[["origin", "horizon"]].to_numpy() == approx(np.array(wanted))
    for row in frame.itertuples():
        seen = np.sum(times <= row.origin)
        came, forecast = (
            np.sum(times <= row.origin + row.length) - seen,
            stats.poisson(seen * row.horizon),
        )
        error = np.log1p(came) - np.log1p(forecast.ppf(quantiles))
        assert (row.seen, row.observed, row.later) == (seen, came, 136 - seen)
        assert (row.mean, row.low, row.high) == approx((forecast.mean(), *forecast.interval(0.8)))
        assert row.loss == approx(2 * np.maximum(quantiles * error, (quantiles - 1) * error).mean())
        assert (row.above, row.below) == (came > row.high, came < row.low)


def test_counts_are_cut_at_whole_periods():
    data = FailureCounts(np.arange(20, 0, -1), np.arange(1, 21) ** 2)
    frame = backtest(GroupedNHPP(), data, origins=[0.2, 0.33, 0.34, 0.8], horizons=[0.01, 1]).frame
    assert frame[["origin", "length", "observed"]].to_numpy().tolist() == [
        [36, 13, 14],
        [36, 108, 69],
        [256, 33, 4],
    ]


def test_bounds_are_counted_once_for_each_origin():
    result = backtest(JelinskiMoranda(), SYS1_QUIET)
    origins = result.frame["origin"].unique()
    pasts = [SYS1_QUIET.until(origin) for origin in origins]
    bounds = np.array(
        [JelinskiMoranda().fit(p).confidence_interval(side="upper")[1] for p in pasts]
    )
    row = result.summary().loc["JelinskiMoranda"]
    assert (row["bounds"], row["overtaken"]) == (np.isfinite(bounds).sum(), (bounds < 136).sum())
    assert row["overtaken"] > 0


def test_many_series_and_estimators_in_any_number_of_jobs():
    models = {
        "JM": JelinskiMoranda(Calibrated(39)),
        "counts": GroupedNHPP(),
        "line": LinearRegression(),
    }
    data = {"nlr": NLR, "sys3": SERIES["musa_sys3"], "short": FailureData.from_gaps([1, 2])}
    one, two = (backtest(models, data, n_jobs=n_jobs) for n_jobs in (1, 2))
    assert one.frame.equals(two.frame)
    summary = one.summary()
    assert list(summary["errors"]) == [0, *[summary.loc["JM", "forecasts"]] * 2]
    assert list(one.summary(by="series").loc["JM"].index) == ["nlr", "sys3"]


def test_what_comes_after_an_origin_does_not_change_its_forecast():
    other = FailureData.from_times(SYS1_QUIET.times[SYS1_QUIET.times < 46_000], end=91208)
    first, second = (
        backtest(LearnedForecaster(), d, origins=[0.5]).frame for d in (SYS1_QUIET, other)
    )
    assert first["mean"].to_numpy() == approx(second["mean"].to_numpy())
    assert second["observed"][1] != first["observed"][1]


def test_the_plots():
    import matplotlib.pyplot as plt

    result = backtest({"$a$": ConstantRate(), "b": LearnedForecaster()}, SYS1_QUIET)
    ax = BacktestDisplay.from_predictions(result, model="$a$").ax_
    misses = result.frame.query("model != 'b' and above + below > 0")
    assert ax.lines[-1].get_ydata() == approx((misses["seen"] + misses["observed"]).to_numpy())
    assert ax.get_legend().get_texts()[1].get_text() == r"\$a\$, median"
    with pytest.raises(ValueError, match="model must be one of"):
        BacktestDisplay.from_predictions(result)
    assert "seconds" in BacktestDisplay.from_estimator(LearnedForecaster(), NLR).ax_.get_xlabel()
    display = GrowthDisplay.from_estimator(LearnedForecaster(), SYS1_QUIET)
    assert (display.forecast[0][0], display.forecast[1][0]) == (91208, 136)
    plt.close("all")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"origins": [5000]}, "shares of the record"),
        ({"horizons": -1}, "positive multiples"),
        ({"horizons": ["30 days", 1]}, "or all durations"),
        ({"horizons": "30 days"}, "need calendar time"),
        ({"min_failures": 50}, "Lower min_failures"),
        ({"data": NLR.y}, "FailureData"),
        ({"estimators": GroupedNHPP()}, "needs counts"),
        ({"estimators": [ConstantRate()]}, "dict"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        backtest(**{"estimators": ConstantRate(), "data": NLR} | arguments)


DATED = FailureData(np.full(399, 24.0), 24, "hours", "", dt.datetime(2023, 1, 1))


@pytest.mark.parametrize(
    "horizons",
    [
        ["30 days", "13 weeks"],
        ["30D", "91d"],
        [dt.timedelta(30), dt.timedelta(91)],
        np.array([30, 91], dtype="timedelta64[D]"),
    ],
)
def test_horizons_in_days_step_back_from_the_end(horizons):
    frame = backtest(ConstantRate(), DATED, horizons=horizons).frame
    origins = np.repeat([309, 218, 127, 36], 2)
    assert frame["origin"].to_numpy() == approx(24 * origins)
    assert frame["length"].to_numpy() == approx(24 * frame["horizon"].to_numpy())
    assert frame["observed"].tolist() == [30, 90, *[30, 91] * 3]


def test_counts_take_the_nearest_whole_periods_to_a_horizon_in_days():
    months = FailureCounts(
        [10] * 12, np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]), "days"
    )
    frame = backtest(GroupedNHPP(), months, origins=[0.5, 0.9], horizons=["1 day", "91 days"]).frame
    assert frame[["origin", "length"]].to_numpy().tolist() == [[181, 31], [181, 92], [304, 30]]
    frame = backtest(GroupedNHPP(), months, horizons="91 days").frame
    assert frame[["origin", "length"]].to_numpy().tolist() == [[273, 92], [181, 92]]


def test_extrapolations_are_marked_and_warned_of_once():
    with pytest.warns(DataWarning, match="1 of the 2 forecasts are extrapolations") as caught:
        result = backtest(LearnedForecaster(), SYS1_QUIET, origins=[0.04], horizons=[1, 20])
    assert len(caught) == 1
    assert ["20 times" in reason for reason in result.frame["extrapolation"]] == [False, True]
