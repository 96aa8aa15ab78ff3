"""Comparisons with hardly anything to compare, and estimators that predict nothing."""

import numpy as np
import pytest
from pytest import approx
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from srgm import ConstantRate, FailureCounts, FailureData, GroupedJM, JelinskiMoranda
from srgm.datasets import load_ntds
from srgm.diagnostics import laplace_test, residuals
from srgm.model_selection import PrequentialSplit, backtest, compare, prequential
from tests.helpers import NTDS


def test_one_step_gives_a_difference_but_no_standard_error():
    row = compare({"constant": ConstantRate()}, NTDS, start=25).iloc[0]
    mean = NTDS.y[:25].mean()
    assert row["log_likelihood"] == approx(-np.log(mean) - NTDS.y[25] / mean)
    assert row["difference"] == 0
    assert np.isnan(row["difference_se"])


def test_the_tables_of_many_series_print_as_one_line_and_equal_no_dict():
    table = compare({"constant": ConstantRate()}, {"a": NTDS, "b": NTDS}, start=24)
    tables = table.attrs["tables"]
    assert repr(tables) == "<the tables of 2 series>"
    assert tables != {"a": 1, "b": 2}


def test_a_backtest_prints_as_its_summary():
    result = backtest(ConstantRate(), NTDS, origins=[0.5], horizons=[0.5])
    assert repr(result).split() == str(result.summary()).split()


def test_five_periods_are_too_few_for_a_backtest():
    with pytest.raises(ValueError, match="No origin has .* a whole horizon after it"):
        backtest(GroupedJM(), FailureCounts([19, 22, 10, 13, 6]))


def test_the_number_of_splits_needs_the_data():
    with pytest.raises(ValueError, match="depends on the data. Pass X"):
        PrequentialSplit().get_n_splits()


def test_a_prediction_that_is_no_number_is_reported_with_its_row():
    class Lost(DummyRegressor):
        def predict(self, X):
            return np.array([np.nan])

    with pytest.raises(ValueError, match="Lost predicted nan for row 24"):
        prequential(Lost(), NTDS, start=24)


def test_a_density_that_is_no_number_is_reported_with_its_row():
    class Undefined(ConstantRate):
        def _log_hazard(self, p, at, t):
            return np.where(at.number == 26, np.nan, 0 * t)

    with pytest.raises(ValueError, match="formulas give no log density for row 25"):
        prequential(Undefined(), NTDS, start=24)


def test_periods_with_a_hole_are_no_whole_series():
    X = [[0, 1, 0], [1, 1, 5], [3, 1, 8]]
    with pytest.raises(ValueError, match="This needs the whole series"):
        laplace_test(X, [5, 3, 1])


def test_a_search_that_does_not_refit_has_no_model_to_diagnose():
    search = GridSearchCV(ConstantRate(), {}, cv=2, refit=False)
    with pytest.raises(ValueError, match="GridSearchCV predicts no distribution"):
        residuals(search, FailureData(NTDS.y, 40))


def test_a_search_may_replace_the_model_by_one_that_knows_no_quiet_time():
    grid = {"constantrate": [DummyRegressor()]}
    search = GridSearchCV(make_pipeline(ConstantRate()), grid, cv=2)
    with pytest.raises(ValueError, match="DummyRegressor predicts no distribution"):
        residuals(search, FailureData(NTDS.y, 40))


def test_the_verdict_names_an_estimator_that_failed():
    estimators = {"good": JelinskiMoranda(), "bad": JelinskiMoranda(inference="unknown")}
    verdict = compare(estimators, load_ntds(), start=30).attrs["verdict"]
    assert verdict == "good predicted best. bad failed; the column 'error' says why."
