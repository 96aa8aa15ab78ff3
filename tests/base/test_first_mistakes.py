"""Data that hold something else than a fit takes them for."""

import copy
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import BaggingRegressor
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler, MinMaxScaler, StandardScaler

from srgm import (
    BoundaryWarning,
    DataWarning,
    FailureCounts,
    FailureData,
    GoelOkumoto,
    JelinskiMoranda,
    MorandaGeometric,
    NoGrowthWarning,
)
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.datasets import load_musa_daily
from srgm.ensemble import PrequentialEnsemble, RecentFailures
from srgm.io import read_failures
from srgm.model_selection import backtest, compare, prequential
from tests.helpers import NLR, NTDS, SERIES, SYS1, may_warn

pytestmark = may_warn(NoGrowthWarning, BoundaryWarning)

DAILY = load_musa_daily("sys3")
STARTS = NLR.X_elapsed[:, 1]
STACKED = np.vstack([NLR.X_elapsed, NTDS.X_elapsed]), np.append(NLR.y, NTDS.y)
BY_NUMBER = np.argsort(STACKED[0][:, 0])
MISTAKES = {
    "cumulative": (NLR.X_elapsed, NLR.times, "cumulative failure times.*from_times"),
    "scaled": (MinMaxScaler().fit_transform(NLR.X_elapsed), NLR.y, "scaled.*no scaler"),
    "from 1 to 2": (MinMaxScaler((1, 2)).fit_transform(NLR.X_elapsed), NLR.y, "scaled"),
    "divided": (StandardScaler(with_mean=False).fit_transform(NLR.X_elapsed), NLR.y, "scaled"),
    "time first": (pd.DataFrame({"t": NLR.times, "i": NLR.X[:, 0]}), NLR.y, "like the test time"),
    "start first": (NLR.X_elapsed[:, ::-1], NLR.y, "like the test time"),
    "time alone": (np.column_stack([NLR.times / 3600, STARTS]), NLR.y, "like the test time"),
    "other clock": (np.column_stack([NLR.times**0.5, NLR.X]), NLR.y, "like the test time"),
    "stacked": (STACKED[0][BY_NUMBER], STACKED[1][BY_NUMBER], "stacked.*each project alone"),
}


def warned_once(match, call, *arguments, **named):
    with pytest.warns(DataWarning, match=match) as caught:
        result = call(*arguments, **named)
    assert sum(issubclass(each.category, DataWarning) for each in caught) == 1
    return result


def piped(model, step=None):
    return make_pipeline(step or FunctionTransformer(), model)


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize(
    "model",
    [
        JelinskiMoranda(),
        GoelOkumoto(),
        piped(JelinskiMoranda()),
        RecentFailures(JelinskiMoranda()),
        PrequentialEnsemble([("jm", JelinskiMoranda())]),
    ],
    ids=["jm", "go", "pipeline", "recent", "ensemble"],
)
def test_a_fit_names_the_mistake(model, mistake):
    X, y, match = MISTAKES[mistake]
    warned_once(match, model.fit, X, y)


@pytest.mark.parametrize("mistake", ["cumulative", "scaled", "time first", "stacked"])
def test_the_tools_that_refit_name_it_once(mistake):
    X, y, match = MISTAKES[mistake]
    models = {
        "plain": JelinskiMoranda(),
        "pipeline": piped(JelinskiMoranda()),
        "bag": BaggingRegressor(JelinskiMoranda(), 2, random_state=0),
        "search": GridSearchCV(JelinskiMoranda(), {}, cv=TimeSeriesSplit(2)),
    }
    for model in models.values():
        warned_once(match, prequential, model, X, y, start=len(y) - 2)
    warned_once(match, compare, models, X, y, start=len(y) - 3)


def test_a_scaler_in_a_pipeline_is_named_by_every_tool():
    model = piped(JelinskiMoranda(), MinMaxScaler())
    warned_once("no scaler", model.fit, NLR.X, NLR.y)
    warned_once("no scaler", prequential, model, NLR, start=38)
    warned_once("no scaler", compare, {"a": model, "b": model}, {1: NLR, 2: NTDS}, start=24)
    warned_once("no scaler", backtest, model, {1: NLR, 2: SYS1}, origins=[0.5])
    with pytest.raises(ValueError, match="Negative values.*StandardScaler"):
        piped(JelinskiMoranda(), StandardScaler()).fit(NLR.X, NLR.y)


def test_stacked_projects_are_not_to_be_sorted():
    table = warned_once("stacked", compare, {"JM": JelinskiMoranda()}, *STACKED)
    assert "each project alone" in table.loc["JM", "error"]
    assert "Sort" not in table.loc["JM", "error"]
    with pytest.raises(ValueError, match="Sort the rows"):
        prequential(JelinskiMoranda(), NLR.X[::-1], NLR.y[::-1])


@pytest.mark.parametrize("make", [FailureData.from_gaps, FailureData])
def test_a_record_of_cumulative_times_warns_when_it_is_made_and_never_again(make):
    data = warned_once("from_times", make, SYS1.times, 1e5)
    assert "cumulative" in data.cautions[0]
    assert pickle.loads(pickle.dumps(data)).until(1e6).cautions == data.cautions
    models = {"plain": JelinskiMoranda(), "pipeline": piped(JelinskiMoranda())}
    compare(models, data, start=133)
    backtest(models, data, origins=[0.5])


def test_cumulative_times_are_noticed_despite_a_typing_error_shuffling_or_quiet_time():
    times = SYS1.times
    times[70] /= 10
    warned_once("cumulative", FailureData.from_gaps, times)
    rows = np.random.default_rng(0).integers(136, size=100)
    warned_once("cumulative", JelinskiMoranda().fit, SYS1.X[rows], SYS1.times[rows])
    y, event = np.append(NLR.times[:10], 1), np.arange(11) < 10
    warned_once("cumulative", JelinskiMoranda().fit, NLR.X[:11], y, event)


def test_gaps_that_are_known_to_be_gaps_give_no_warning():
    gaps = np.sort(NLR.y)
    FailureData.from_times(np.cumsum(gaps))
    text = "\n".join(map(str, gaps))
    JelinskiMoranda().fit(read_failures(io.StringIO(text), kind="gaps"))
    sample = MorandaGeometric.from_params(D=1, r=0.01).sample(10, random_state=0)
    assert (np.diff(sample.y) > 0).all()
    FailureData.from_gaps(1 / np.arange(50, 0, -1))


@pytest.mark.parametrize("header", ["gap", "time between failures"])
def test_the_reader_doubts_cumulative_times_under_a_header_for_gaps(header):
    text = "\n".join([header, *map(str, NLR.times)])
    warned_once('kind="times"', read_failures, io.StringIO(text))
    read_failures(io.StringIO(text), kind="gaps")


@pytest.mark.parametrize("model", [GroupedJM(), GroupedNHPP(), piped(GroupedJM())], ids=repr)
def test_the_same_mistakes_in_counts(model):
    totals, other = np.cumsum(DAILY.counts), load_musa_daily("sys4")
    warned_once("running total", model.fit, DAILY.X, totals)
    warned_once("running total", prequential, model, DAILY.X, totals, start=54)
    warned_once("stacked", model.fit, np.vstack([DAILY.X, other.X]), np.append(DAILY.y, other.y))
    warned_once("unscaled", model.fit, MaxAbsScaler().fit_transform(DAILY.X), DAILY.y)
    data = warned_once("running total", FailureCounts, totals)
    compare({"model": model}, copy.deepcopy(data), start=53)
    rows = np.random.default_rng(0).integers(56, size=56)
    model.fit(DAILY.X[rows], DAILY.y[rows])


@given(st.sampled_from(sorted(SERIES)), st.integers(0, 2**32), st.floats(0.3, 1), st.booleans())
def test_no_choice_of_rows_is_a_mistake(name, seed, share, bagged):
    X, y, event = SERIES[name].censored(elapsed=True)
    rows = np.random.default_rng(seed).choice(len(y), int(share * len(y)), replace=bagged)
    JelinskiMoranda().fit(X[rows], y[rows], event[rows])


@pytest.mark.parametrize("sizes", [[2.0, 1.0], [0.5, 1.7, 0.3], [2.5]])
def test_fault_sizes_are_no_mistake(sizes):
    removed = 1 + np.append(0, np.cumsum(np.resize(sizes, 39)))
    JelinskiMoranda().fit(np.column_stack([removed, NLR.X]), NLR.y)


def test_short_records_that_use_up_all_faults_practically_never_warn():
    gaps = np.random.default_rng(0).exponential(size=(5000, 10)) / np.arange(10, 0, -1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for each in gaps:
            FailureData.from_gaps(each)
    assert len(caught) <= 1  # They are in order with probability 2^10 / 11!, or 1 in 39,000.


@may_warn("has length 0")
def test_the_arrays_of_gaps_are_not_taken_for_counts():
    with pytest.raises(ValueError, match="to_counts"):
        GroupedNHPP().fit(NLR.X_elapsed, NLR.y)


@pytest.mark.parametrize(
    "starts",
    [STARTS / 3600, NLR.times, np.append(STARTS[:25], STARTS[25:] - STARTS[25])],
    ids=["in hours", "the ends", "restarting"],
)
def test_a_second_column_that_is_not_the_start_of_each_gap(starts):
    warned_once("gaps overlap", GoelOkumoto().fit, np.column_stack([NLR.X, starts]), NLR.y)


def test_a_running_total_with_many_quiet_weeks():
    totals = np.cumsum([16, 8, 3, 6, 0, 8, 0, 4, 0, 1, 0, 0, 2, 0, 0, 1, 0, 0, 0, 0])
    warned_once(r"running total.*cautions=\(\)", FailureCounts, totals)
    assert FailureCounts(totals, cautions=()).cautions == ()
