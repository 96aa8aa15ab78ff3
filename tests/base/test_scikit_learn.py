import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from pytest import approx
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    TimeSeriesSplit,
    cross_val_predict,
    cross_validate,
)
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from srgm import (
    BoundaryWarning,
    DataWarning,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    MusaOkumoto,
    NoGrowthWarning,
)
from srgm.diagnostics import laplace_test
from srgm.model_selection import prequential
from tests.helpers import FAMILY, NLR, SERIES, SYS1_QUIET, may_warn, numbers


@may_warn(NoGrowthWarning, "Failure numbers count from", "With no y")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks([model() for model in FAMILY])
def test_estimator_checks(estimator, check):
    check(estimator)


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("cv", [TimeSeriesSplit(), KFold(shuffle=True, random_state=0)])
def test_every_cross_validated_score_is_finite(model, name, cv):
    scoring = {
        "own": lambda estimator, X, y: estimator.score(X, y),
        **{
            metric: metric for metric in ("r2", "neg_mean_squared_error", "neg_mean_absolute_error")
        },
    }
    result = cross_validate(
        model(), SERIES[name].X, SERIES[name].y, cv=cv, scoring=scoring, error_score="raise"
    )
    assert all(np.isfinite(result[f"test_{metric}"]).all() for metric in scoring)


@pytest.mark.parametrize("model", FAMILY)
def test_data_frames_pipelines_clones_and_pickles(model):
    frame = pd.DataFrame({"failure": NLR.X[:, 0].astype(int), "ignored": 7})
    expected = model().fit(NLR.X, NLR.y).predict(NLR.X)
    fit = clone(model()).fit(frame, pd.Series(NLR.y))
    assert list(fit.feature_names_in_) == ["failure", "ignored"]
    restored = pickle.loads(pickle.dumps(fit))
    assert restored.predict(frame) == approx(expected)
    assert restored.confidence_interval() == fit.confidence_interval()
    pipeline = make_pipeline(FunctionTransformer(lambda X: X + 1), model()).fit(NLR.X - 1, NLR.y)
    assert pipeline.predict(NLR.X - 1) == approx(expected)
    assert not hasattr(fit.fit(NLR.X, NLR.y), "feature_names_in_")


def test_cross_val_predict_uses_failure_numbers_not_positions():
    cv = KFold(4, shuffle=True, random_state=0)
    predicted = cross_val_predict(JelinskiMoranda(), NLR.X, NLR.y, cv=cv)
    for train, test in cv.split(NLR.X):
        fit = JelinskiMoranda().fit(NLR.X[train], NLR.y[train])
        assert predicted[test] == approx(1 / fit.phi_ / np.maximum(fit.n_faults_ - test, 1))


@may_warn("third argument of score")
@pytest.mark.parametrize("wrap", [lambda m: m, lambda m: make_pipeline(FunctionTransformer(), m)])
def test_metadata_routing_carries_event(wrap):
    X, y, event = SYS1_QUIET.censored()
    cv = KFold(3, shuffle=True, random_state=0)
    with sklearn.config_context(enable_metadata_routing=True):
        model = JelinskiMoranda().set_fit_request(event=True).set_score_request(event=True)
        scores = cross_validate(
            wrap(model), X, y, cv=cv, params={"event": event}, error_score="raise"
        )
        search = GridSearchCV(wrap(JelinskiMoranda()), {}, cv=cv).fit(X, y, event=event)
    expected = [
        JelinskiMoranda().fit(X[a], y[a], event[a]).score(X[b], y[b], event[b])
        for a, b in cv.split(X)
    ]
    assert scores["test_score"] == approx(expected)
    assert search.best_score_ == approx(np.mean(expected))


@may_warn(NoGrowthWarning)
def test_grid_search_across_models_finds_the_true_one():
    data = GeneralizedJM.from_params(n_faults=400, phi=0.01, shape=0.5).sample(300, random_state=0)
    search = GridSearchCV(
        Pipeline([("model", JelinskiMoranda())]),
        {"model": [model() for model in FAMILY]},
        cv=TimeSeriesSplit(),
    ).fit(data.X, data.y)
    assert isinstance(search.best_params_["model"], GeneralizedJM)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()


BAD = [
    (numbers(3), [1, -2, 3], None, "Negative values in data: y is -2 in row 1"),
    (numbers(3), [1, 2, np.nan], None, r"missing value \(NaN\) in row 2"),
    (numbers(3), [np.inf, 2, 3], None, "y is inf in row 0"),
    ([[1], [np.nan], [3]], [1, 2, 3], None, r"X has a missing value \(NaN\) in row 1"),
    ([[1], [2], [-3]], [1, 2, 3], None, "X is -3 in row 2"),
    (numbers(1), [4], None, "two failures"),
    (numbers(2), [4, 5], [1, 0], "two failures"),
    (numbers(3), [0, 0, 0], None, "All gaps between failures are zero"),
    (numbers(3), [0, 0, 5], [1, 1, 0], "All gaps between failures are zero"),
    (numbers(3), [1, 2], None, "X has 3 rows and y has 2"),
    (numbers(3), [1, 2, 3], [1, 2, 1], "event is 2 in row 1"),
    (numbers(3), [1, 2, 3], [1, 1], "2 flags for 3 rows"),
    ([1, 2, 3], [1, 2, 3], None, "Reshape your data"),
]


@pytest.mark.parametrize("model", FAMILY)
@pytest.mark.parametrize(("X", "y", "event", "message"), BAD)
def test_unusable_input_is_refused_alike_on_both_paths_and_changes_nothing(
    model, X, y, event, message
):
    fit = model().fit(pd.DataFrame({"i": NLR.X[:, 0], "other": 1}), NLR.y)
    before, errors = dict(vars(fit)), []
    for convert in (lambda v: np.array(v, dtype=float), lambda v: np.array(v).tolist()):
        with pytest.raises(ValueError, match=message) as error:
            fit.fit(convert(X), convert(y), event)
        errors.append(str(error.value))
    assert errors[0] == errors[1]
    assert all(vars(fit)[name] is value for name, value in before.items())


@pytest.mark.parametrize("model", FAMILY)
def test_the_short_path_gives_the_same_fit_and_keeps_its_own_copy(model):
    X, y = NLR.X, NLR.y.copy()
    fast, slow = model().fit(X, y), model().fit(X.astype(int).tolist(), y.astype(np.float32))
    X[:], y[:] = 1, 1
    assert vars(fast).keys() == vars(slow).keys()
    assert (fast.params_, fast.log_likelihood_) == (slow.params_, slow.log_likelihood_)
    assert fast.confidence_interval() == slow.confidence_interval()


def test_failure_numbers_from_zero_warn():
    with pytest.warns(DataWarning, match="count from 1"):
        fit = JelinskiMoranda().fit(NLR.X - 1, NLR.y)
    assert fit.n_faults_ == approx(46.9342386)


@may_warn("third argument of score")
def test_a_data_object_stands_for_all_of_x_y_and_event():
    fit = JelinskiMoranda().fit(SYS1_QUIET)
    assert fit.score(SYS1_QUIET) == fit.score(*SYS1_QUIET.censored())
    assert fit.predict(SYS1_QUIET) == approx(fit.predict(SYS1_QUIET.X_elapsed))
    with pytest.raises(ValueError, match="pass it alone"):
        fit.fit(SYS1_QUIET, SYS1_QUIET.y)
    with pytest.raises(ValueError, match="two failures"):
        fit.fit(FailureData.from_gaps([]))
    with pytest.raises(ValueError, match="requires y"):
        fit.score(NLR.X)


@pytest.mark.parametrize("method", ["mttf", "failure_rate", "summary", "confidence_interval"])
def test_unfitted_models_say_so(method):
    with pytest.raises(NotFittedError):
        getattr(JelinskiMoranda(), method)()


def test_import_loads_neither_statsmodels_nor_matplotlib():
    code = "import sys, srgm.models; print({'statsmodels', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("unit", ["timedelta64[us]", "datetime64[us]"])
@pytest.mark.parametrize("table", [pd.DataFrame, pl.DataFrame, lambda c: c["start"][:, None]])
def test_dates_and_durations_are_refused_in_every_kind_of_table(table, unit):
    X = table({"i": NLR.X[:, 0], "start": NLR.X_elapsed[:, 1].astype(int).astype(unit)})
    for call in (MusaOkumoto().fit, MusaOkumoto().fit(NLR).score, laplace_test):
        with pytest.raises(ValueError, match="plain numbers"):
            call(X, NLR.y)
    with pytest.raises(ValueError, match="plain numbers"):
        prequential(MusaOkumoto(), X, NLR.y)


def test_event_by_position_still_works_and_warns():
    X, y, event = SYS1_QUIET.censored()
    fit = JelinskiMoranda().fit(X, y, event)
    with pytest.warns(DataWarning, match="not sample_weight") as caught:
        assert fit.score(X, y, event) == approx(fit.log_likelihood_ / 137)
    assert [warning.filename for warning in caught] == [__file__]
    assert fit.score(X, y, event=event) == approx(fit.log_likelihood_ / 137)
