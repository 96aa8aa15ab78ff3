import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit, cross_val_score
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from srgm import (
    BoundaryWarning,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    NoGrowthWarning,
    SchickWolverton,
    diagnostics,
    metrics,
)
from srgm.inference import MLE, PowLSE
from srgm.model_selection import PrequentialSplit, compare, prequential
from tests.helpers import (
    FAMILY,
    NLR,
    SYS1,
    SYS1_QUIET,
    assert_same_steps,
    gap_series,
    may_warn,
    numbers,
)

ESTIMATORS = [
    *(model(inference=name) for model in FAMILY for name in ("mle", "bayes", "loglse")),
    *(model(inference=MLE(integer=True, max_faults=60)) for model in FAMILY),
    JelinskiMoranda(inference=PowLSE("auto")),
]
# For each of fifteen or more estimators.
FEW = settings(max_examples=settings().max_examples // 3)


def test_splitter():
    splitter = PrequentialSplit(start=3, horizon=2, window=2)
    splits = [(a.tolist(), b.tolist()) for a, b in splitter.split(np.zeros((6, 1)))]
    assert splits == [([1, 2], [3, 4]), ([2, 3], [4, 5])]
    assert splitter.get_n_splits(np.zeros((6, 1))) == 2
    with pytest.raises(ValueError, match="Lower start"):
        list(splitter.split(np.zeros((4, 1))))


@may_warn(BoundaryWarning, NoGrowthWarning, "sees the shape only")
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@FEW
@given(gap_series(min_size=5, max_size=9), gap_series(min_size=2, max_size=4, zeros=True))
def test_the_fast_path_equals_plain_refits_and_cross_validation(estimator, head, tail):
    y, start = np.concatenate([head, tail]), len(head)
    X = numbers(len(y))
    fast = prequential(estimator, X, y, start)
    assert_same_steps(fast, prequential(make_pipeline(estimator), X, y, start))
    scores = cross_val_score(estimator, X, y, cv=PrequentialSplit(start), error_score="raise")
    assert fast.log_density == approx(scores, rel=1e-4, abs=1e-5)


@may_warn(BoundaryWarning)
@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@FEW
@given(gap_series(min_size=6, max_size=8, zeros=True), st.sampled_from([0, 1e-7, 1e5]))
@example(np.array([0.001, 0, 0, 0, 1.758, 1.809]), 0)  # The later gap makes the clock coarse.
@example(np.array([0.071, 1.959, 3.806, 1.959, 3.858, 2.212, 2.386, 0.437]), 0)
def test_a_later_gap_never_changes_an_earlier_prediction(estimator, gaps, later):
    first, second = (
        prequential(estimator, FailureData.from_gaps([2, 1, *gaps, last, 3]), start=6).to_frame()
        for last in (1.0, later)
    )
    assert first[:-2].to_numpy(float) == approx(second[:-2].to_numpy(float), rel=1e-12)
    assert first["mean"].iloc[-2] == approx(second["mean"].iloc[-2], rel=1e-12)


def test_long_series_span_several_blocks_and_take_subsets():
    X, y = SYS1.X, SYS1.y
    long = np.vstack([X, X + 140]), np.concatenate([y, y + 3000])
    assert_same_steps(
        prequential(JelinskiMoranda(), *long), prequential(make_pipeline(JelinskiMoranda()), *long)
    )


def test_surpyvals_figures_on_system_1():
    data = FailureData.from_gaps(np.where(SYS1.y == 0, 0.5, SYS1.y))
    row = compare({"JM": JelinskiMoranda(inference=MLE(integer=True))}, data, start=35).loc["JM"]
    assert list(row[["log_likelihood", "u_distance", "y_distance"]]) == approx(
        [-770.255, 0.187, 0.115], abs=5e-4
    )


@pytest.mark.parametrize("shape", [0.7, 1])
def test_u_is_uniform_on_data_from_the_model(shape):
    truth = GeneralizedJM.from_params(n_faults=700, phi=1, shape=shape)
    model = JelinskiMoranda() if shape == 1 else GeneralizedJM()
    u = [prequential(model, truth.sample(500, random_state=s), start=100).u for s in range(3)]
    assert stats.kstest(np.concatenate(u), "uniform").pvalue > 0.05


def test_steps_without_growth_are_counted_not_announced():
    for estimator in (JelinskiMoranda(), make_pipeline(JelinskiMoranda())):
        result = prequential(estimator, NLR, start=5, n_jobs=2)
        k, y = np.arange(40), NLR.y
        assert list(result.no_growth) == [
            k[:m] @ y[:m] <= (m - 1) / 2 * y[:m].sum() for m in range(5, 40)
        ]
        assert list(result.to_frame()["failure_number"]) == list(range(6, 41))


@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame])
def test_a_pipeline_on_a_data_frame(table):
    frame = table({"tester": ["a"] * 40, "i": NLR.X[:, 0]})
    pipeline = make_pipeline(make_column_transformer(("passthrough", ["i"])), JelinskiMoranda())
    assert_same_steps(prequential(pipeline, frame, NLR.y), prequential(JelinskiMoranda(), NLR))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_compare():
    network = make_pipeline(
        StandardScaler(), MLPRegressor(hidden_layer_sizes=(3,), max_iter=3, random_state=0)
    )
    estimators = {
        "broken": GeneralizedJM(inference="exact"),
        "line": LinearRegression(),
        "network": network,
        "SW": SchickWolverton(),
        "JM": make_pipeline(FunctionTransformer(), JelinskiMoranda()),
    }
    table = compare(estimators, SYS1_QUIET, start=100)
    assert list(table.index) == ["JM", "SW", "line", "network", "broken"]
    jm, sw = (prequential(clone(estimators[name]), SYS1, start=100) for name in ("JM", "SW"))
    differences = sw.log_density - jm.log_density
    assert table.loc["SW", "difference"] == approx(differences.sum())
    assert table.loc["SW", "difference_se"] == approx(stats.sem(differences) * 36)
    assert table.loc["JM", "braun"] == approx(metrics.braun(SYS1.y[100:], jm.mean))
    assert table.loc["JM", "n_faults"] == approx(141.007066)
    assert table.loc["JM", "aic"] == approx(JelinskiMoranda().fit(SYS1_QUIET).aic_)
    assert np.isnan(table.loc["line", "log_likelihood"])
    assert np.isfinite(table.loc[["line", "network"], ["braun", "relative_error"]]).all(axis=None)
    assert "strategies apply" in table.loc["broken", "error"]
    assert table.attrs["verdict"].startswith("JM predicted best")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prequential(JelinskiMoranda(), NLR, start=40), "Lower start"),
        (lambda: prequential(JelinskiMoranda(), NLR, start=1), "at least 2"),
        (lambda: prequential(JelinskiMoranda(), NLR.X[::-1], NLR.y), "time order"),
        (lambda: prequential(JelinskiMoranda(), numbers(4), [0, 0, 1, 2], start=2), "are zero"),
        (lambda: compare([JelinskiMoranda()], NLR), "dict"),
        (lambda: compare({"JM": JelinskiMoranda()}, NLR.X, -NLR.y), "Negative"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
def test_workers_keep_scikit_learns_configuration(backend):
    # Columns are chosen by name, which works only if the first step is told to give a frame.
    by_name = make_column_transformer(("passthrough", ["x0"]))
    unscaled = StandardScaler(with_mean=False, with_std=False)
    models = {"named": make_pipeline(unscaled, by_name, JelinskiMoranda()), "SW": SchickWolverton()}
    with sklearn.config_context(transform_output="pandas"), joblib.parallel_config(backend):
        table = compare(models, NLR, start=37, n_jobs=2)
    expected = prequential(JelinskiMoranda(), NLR, start=37).log_density.sum()
    assert table.loc["named", "log_likelihood"] == approx(expected)


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("inside", [False, True])
def test_a_search_with_a_pipeline_takes_quiet_time(routed, inside):
    steps, cv = [FunctionTransformer()], TimeSeriesSplit(2)
    search = (
        make_pipeline(*steps, GridSearchCV(GeneralizedJM(), {"shape": [1, 9]}, cv=cv))
        if inside
        else GridSearchCV(
            make_pipeline(*steps, GeneralizedJM()), {"generalizedjm__shape": [1, 9]}, cv=cv
        )
    )
    with sklearn.config_context(enable_metadata_routing=routed):
        row = compare({"search": search}, SYS1_QUIET, start=133).loc["search"]
        found = diagnostics.residuals(search, SYS1_QUIET)
    assert (row["error"], row["n_faults"]) == ("", approx(141.007066))
    assert found == approx(3.55775117e-5 * (141.007066 - np.arange(136)) * SYS1.y)
