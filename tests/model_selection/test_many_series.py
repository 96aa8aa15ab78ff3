"""`compare` on a dict of series."""

import copy
import io
import pickle

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.dummy import DummyRegressor
from sklearn.pipeline import make_pipeline

from srgm import (
    ConstantRate,
    DataWarning,
    FailureCounts,
    FailureData,
    GeneralizedJM,
    GroupedJM,
    GroupedNHPP,
    JelinskiMoranda,
    SchickWolverton,
)
from srgm.io import read_groups
from srgm.model_selection import compare, prequential
from srgm.model_selection._standings import standings
from srgm.model_selection._verdict import verdict
from tests.helpers import gap_series

MODELS = {"JM": JelinskiMoranda(), "SW": SchickWolverton(), "flat": ConstantRate()}
RANKING = ["difference", "difference_se", "p_value", "mean_rank", "wins"]


def simulated(n_failures, seed):
    """Gaps from Jelinski-Moranda, with two faults left."""
    rates = n_failures + 2 - np.arange(n_failures)
    return FailureData.from_gaps(np.random.default_rng(seed).exponential(1 / rates))


SERIES = {name: simulated(n, n) for name, n in {"a": 13, "b": 14, "c": 25, "d": 40}.items()}
SHORT = {name: SERIES[name] for name in "ab"}


class Refuses(TransformerMixin, BaseEstimator):
    """A step that fails on one of the series."""

    def __init__(self, name):
        self.name = name

    def fit(self, X, y):
        if y[0] == SERIES[self.name].y[0]:
            raise ValueError("Not this one.")
        self.n_features_in_ = 1
        return self

    def transform(self, X):
        return X


def failing_on(name):
    return make_pipeline(Refuses(name), JelinskiMoranda())


def ranked(scores):
    """The standings and the verdict of estimators A, B, C, ... with these rows of scores."""
    names = list("ABCDE"[: len(scores)])
    result = standings(np.array(scores, float), [np.array(names)])
    return result, verdict(names, result, np.isnan(scores).sum(axis=1), 0)


@pytest.fixture(scope="module")
def table():
    return compare(MODELS, SERIES)


def test_the_columns_follow_from_the_single_predictions(table):
    scores = pd.DataFrame(
        {
            model: [prequential(estimator, data).log_density.mean() for data in SERIES.values()]
            for model, estimator in MODELS.items()
        }
    )
    best, *others = scores.mean().sort_values(ascending=False).index
    assert list(table.index) == [best, *others]
    assert table.loc[best, RANKING[:3]].tolist() == [0, 0, 1]
    for model in others:
        paired = scores[model] - scores[best]
        expected = paired.mean(), paired.sem(), stats.ttest_rel(scores[model], scores[best]).pvalue
        assert table.loc[model, RANKING[:3]].tolist() == approx(expected)
    assert table["mean_rank"].to_dict() == approx((-scores).rank(axis=1).mean().to_dict())
    assert table["wins"].to_dict() == {m: (scores.idxmax(axis=1) == m).sum() for m in MODELS}


def test_each_series_keeps_the_table_that_it_has_alone(table):
    tables = table.attrs["tables"]
    assert list(tables) == list(SERIES)
    alone = compare(MODELS, SERIES["c"])
    changed = tables["c"]
    changed["aic"] = 0
    assert_frame_equal(tables["c"], alone)
    assert tables["c"].attrs == alone.attrs


def test_the_tables_survive_ordinary_use(table):
    other, opened = compare(MODELS, SHORT), pickle.loads(pickle.dumps(table))
    for derived in (
        opened,
        copy.deepcopy(table),
        table.sort_values("wins").head(2).round(2),
        pd.concat([table, opened]),
        pd.concat([table, table], axis=1),
    ):
        assert_frame_equal(derived.attrs["tables"]["a"], table.attrs["tables"]["a"])
    assert table.attrs["tables"] != other.attrs["tables"]
    assert pd.concat([table, other]).attrs == {}
    assert len(pd.concat(table.attrs["tables"], names=["series"])) == 12
    with pd.option_context("display.max_rows", 2, "display.max_columns", 4):
        assert "difference" in repr(table)
    read = pd.read_csv(io.StringIO(table.to_csv()), index_col=0)
    assert read[RANKING].to_numpy() == approx(table[RANKING].to_numpy(float))


def test_workers_change_nothing(table):
    with joblib.parallel_config("threading"):
        parallel = compare(MODELS, SERIES, n_jobs=2)
    assert_frame_equal(parallel, table, check_exact=True)
    assert parallel.attrs == table.attrs


@pytest.mark.slow
def test_processes_change_nothing(table):
    assert_frame_equal(compare(MODELS, SERIES, n_jobs=2), table, check_exact=True)


def test_the_same_predictions_share_their_ranks_and_wins():
    # The last reaches the same fit by other arithmetic.
    same = {"wilks": JelinskiMoranda(inference="wilks"), "shape 1": GeneralizedJM(shape=1)}
    table = compare(same | {"mle": JelinskiMoranda()}, SERIES)
    assert table[RANKING].to_numpy(float).tolist() == [[0, 0, 1, 2, 4]] * 3
    assert table.attrs["verdict"].startswith("mle, shape 1, wilks predicted equally well")


@pytest.mark.parametrize("shift", [0, 0.5e-6, -345.0])
def test_a_tie_depends_on_no_digit(shift):
    result, _ = ranked(np.array([[1e-9, 0], [-1e-9, 0], [-1e-4, 0]]) + shift)
    assert result.ranks.tolist() == [[1.5, 2], [1.5, 2], [3, 2]]
    assert result.wins.tolist() == [2, 2, 1]


def test_few_series_need_more_than_two_standard_errors():
    # t is 3.46 and 5.20, and Student's cut for three series is 4.30.
    _, words = ranked([[0, 0, 0], [-1, -2, -3], [-2, -3, -4]])
    assert "A predicted best on average over 3 series" in words
    assert "do not separate it from B, at the 5% level" in words
    assert "separate it from all the rest" in ranked([[0, 0, 0], [-2, -3, -4]])[1]


@pytest.mark.slow
def test_equal_methods_are_separated_one_time_in_twenty():
    draws = np.random.default_rng(0).normal(size=(4000, 2, 3))
    separated = np.mean([ranked(scores)[0].p_value.min() < 0.05 for scores in draws])
    assert separated == approx(0.05, abs=0.012)


def test_one_wild_score_does_not_hide_a_steady_loser():
    result, words = ranked([[0] * 6, [-1] * 5 + [-1e200]])
    assert result.difference_se[1] == approx(1e200 / 6)
    assert result.separated.tolist() == [False, True]
    assert "separate it from all the rest" in words
    assert "do not separate it from B" in ranked([[0] * 5, [-1] * 4 + [-1e200]])[1]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_warning_of_the_fits_reaches_the_caller_once(n_jobs):
    quiet = {name: FailureData.from_gaps(data.y, 1.0) for name, data in SHORT.items()}
    with pytest.warns(DataWarning, match="censored row") as caught:
        compare({"lse": JelinskiMoranda(inference="lse")}, quiet, n_jobs=n_jobs)
    assert [warning.filename for warning in caught] == [__file__]


def test_failing_on_a_series_is_the_last_place_there_and_no_mean():
    models = {"fragile": failing_on("a"), "JM": JelinskiMoranda()}
    with pytest.warns(DataWarning, match="'fragile' failed on some series"):
        table = compare(models, SHORT)
    assert list(table.index) == ["JM", "fragile"]
    assert table[["mean_rank", "wins", "errors"]].to_numpy().tolist() == [
        [1.25, 2, 0],
        [1.75, 1, 1],
    ]
    assert table.loc["fragile", [*RANKING[:3], "braun"]].isna().all()
    assert table.loc["fragile", "error"] == "On 'a': ValueError: Not this one."
    assert "fragile failed on some series" in table.attrs["verdict"]


def test_with_no_complete_estimator_the_ranks_decide():
    result, words = ranked([[np.nan, 0, 0], [0, np.nan, 1], [-1, np.nan, -1]])
    assert result.ranks.tolist() == [[3, 1, 2], [1, 2.5, 1], [2, 2.5, 3]]
    assert result.order.tolist() == [1, 0, 2]
    assert words.startswith("No estimator predicted all 3 series")


def test_an_infinite_score_is_a_failure(monkeypatch):
    def ruling_out(estimator, data, *others, **options):
        result = prequential(estimator, data, *others, **options)
        if isinstance(estimator, ConstantRate) and data is SERIES["a"]:
            result.log_density[-1] = -np.inf
        return result

    monkeypatch.setattr("srgm.model_selection._one_series.prequential", ruling_out)
    with pytest.warns(DataWarning, match="'flat' failed"):
        table = compare(MODELS, SHORT)
    assert "log likelihood is -inf" in table.loc["flat", "error"]
    assert table["difference"].isna().tolist() == [False, False, True]


def test_estimators_with_no_likelihood_move_no_rank():
    extra = {"broken": GeneralizedJM(inference="exact"), "mean": DummyRegressor()}
    table = compare(extra | MODELS, SHORT)
    assert_frame_equal(table[:3], compare(MODELS, SHORT))
    assert table.loc[["mean", "broken"], RANKING].isna().all(axis=None)
    assert table["errors"][3:].to_dict() == {"mean": 0, "broken": 2}
    errors = [
        np.mean([abs(d.y[:i].mean() / d.y[i] - 1) for i in range(10, len(d))])
        for d in SHORT.values()
    ]
    assert table.loc["mean", "relative_error"] == approx(np.mean(errors))
    assert "broken failed, and took no place. mean gave no predictive" in table.attrs["verdict"]
    assert "none is ranked" in compare(extra, SHORT).attrs["verdict"]


def test_series_that_nobody_can_predict_are_left_out_for_all(table):
    unusable = {"short": simulated(10, 0), "empty": FailureData.from_gaps([], 5)}
    unusable["zeros"] = FailureData.from_gaps([0] * 10 + [1])
    with pytest.warns(DataWarning, match="3 of the 7 series are left out.*'short', 'empty'"):
        found = compare(MODELS | {"mean": DummyRegressor()}, unusable | SERIES)
    assert_frame_equal(found[:3], table)
    assert list(found.attrs["left_out"]) == list(unusable)
    assert "are zero" in found.attrs["left_out"]["zeros"]
    assert found.attrs["verdict"].endswith("3 more series could not be used.")


def test_one_series_has_no_standard_error():
    table, alone = compare(MODELS, {"d": SERIES["d"]}), compare(MODELS, SERIES["d"])
    assert table["difference"].to_dict() == approx((alone["difference"] / 30).to_dict())
    assert table["mean_rank"].tolist() == [1, 2, 3]
    assert table[["difference_se", "p_value"]].isna().all(axis=None)
    assert "One series gives no standard error" in table.attrs["verdict"]


def test_groups_of_counts_are_scored_by_the_failure():
    counts = {"ui": [9, 7, 8, 4, 3, 2], "db": [5, 6, 3, 3, 0, 1], "docs": [2, 1, 1, 0, 0, 0]}
    rows = [f"{i + 1},{part},{n}" for part, each in counts.items() for i, n in enumerate(each)]
    groups = read_groups(io.StringIO("\n".join(["week,part,failures", *rows])), "part")
    models = {"JM": GroupedJM(), "GO": GroupedNHPP()}
    with pytest.warns(DataWarning, match="'docs'.*no failure to predict"):
        table = compare(models, groups, start=4)
    means = [
        np.mean(
            [
                prequential(models[model], groups[part], start=4).log_density.sum() / failures
                for part, failures in (("ui", 5), ("db", 1))
            ]
        )
        for model in table.index
    ]
    assert table["difference"].tolist() == approx([0, means[1] - means[0]])


def test_gaps_and_counts_mix_only_for_estimators_that_take_both():
    mixed = {"times": SERIES["a"], "weeks": FailureCounts([3, 2] * 6, np.arange(1, 13))}
    assert list(compare({"mean": DummyRegressor()}, mixed).attrs["tables"]) == list(mixed)
    with pytest.raises(ValueError, match="mix gaps .'times'. and counts .'weeks'., and 'JM'"):
        compare(MODELS, mixed)


def test_names_may_be_anything_and_stay_text():
    names = [None, ("JM", 1), 1, 1.5, "1", "\x1b[2J"]
    series = {(1, 2): SERIES["a"], None: SERIES["b"], "\x1b[1m": simulated(3, 0)}
    with pytest.warns(DataWarning, match=r"'\\x1b\[1m'"):
        table = compare(dict.fromkeys(names, JelinskiMoranda()), series)
    assert sorted(map(repr, table.index)) == sorted(map(repr, names))
    assert list(table.attrs["tables"]) == [(1, 2), None]
    assert "\\x1b[2J" in table.attrs["verdict"]
    assert list(compare(MODELS, list(SHORT.values())).attrs["tables"]) == [0, 1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare(MODELS, {}), "dict of them"),
        (lambda: compare(MODELS, {"a": [1, 2, 3]}), "FailureData.from_gaps"),
        (lambda: compare(MODELS, SERIES, 20), "leave y out. Give start by name"),
        (lambda: compare(MODELS, SERIES, start=40), "any series. Lower start"),
        (lambda: compare(MODELS, SERIES, start=1), "at least 2"),
        (lambda: compare({"counts": GroupedJM()}, SERIES), "No series could.*to_counts"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@settings(max_examples=settings().max_examples // 4)
@given(st.lists(gap_series(6, 12), min_size=2, max_size=4), st.data())
def test_no_order_and_no_unit_changes_a_ranking(gaps, data):
    models = MODELS | {"wilks": JelinskiMoranda(inference="wilks"), "1": GeneralizedJM(shape=1)}
    unit = st.sampled_from([1e-9, 1 / 3600, 1, 7, 1e12])
    changed = {
        name: FailureData.from_gaps(gaps[name] * data.draw(unit))
        for name in data.draw(st.permutations(range(len(gaps))))
    }
    shuffled = dict(data.draw(st.permutations(list(models.items()))))
    first = compare(models, [FailureData.from_gaps(each) for each in gaps], start=4)
    second = compare(shuffled, changed, start=4)
    assert_frame_equal(first[RANKING[3:]], second[RANKING[3:]], check_exact=True)
    assert_frame_equal(first[RANKING[:2]], second[RANKING[:2]], atol=1e-6)
    assert first.attrs["verdict"] == second.attrs["verdict"]
