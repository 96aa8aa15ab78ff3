"""Pickles of every format still open. Run this module to write one for a new format."""

import copy
import functools
import gzip
import pickle
import pickletools
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import srgm
from srgm import BoundaryWarning, NoGrowthWarning
from srgm._base.storage import PICKLE_FORMAT
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.inference import Bayes, Bootstrap, Calibrated, Estimate, PointStrategy
from srgm.model_selection import prequential
from tests.helpers import GAP_MODELS, NTDS, TESTS, may_warn, opened

STORED = TESTS / "stored"
DATA = srgm.FailureData.from_gaps(NTDS.y, 40, unit="days")


def made_now():
    strategies = ["lse", "wald", "exact", "bayes", Bootstrap(random_state=0), Calibrated(99, 0)]
    estimators = [
        *(model() for model in GAP_MODELS),
        *(srgm.JelinskiMoranda(inference=strategy) for strategy in strategies),
        srgm.PrequentialEnsemble([srgm.RecentFailures(srgm.ConstantRate(), 9), srgm.MusaOkumoto()]),
    ]
    fits = [estimator.fit(DATA) for estimator in estimators]
    fits += [GroupedJM().fit(DATA.to_counts(30)), GroupedNHPP().fit(DATA.to_counts(30))]
    fits.append(srgm.JelinskiMoranda.from_params(n_faults=30, phi=0.01))
    return {
        "models": {repr(fit) + str(fit.n_failures_): fit for fit in fits},
        "data": [DATA, DATA.to_counts(30)],
        "steps": prequential(srgm.JelinskiMoranda(), DATA),
    }


def answers(model):
    X = DATA.to_counts(30).X if "Grouped" in repr(model) else DATA.X_elapsed
    fitted = model.n_failures_ and hasattr(model, "params_")
    interval = model.confidence_interval("failure_rate") if fitted else ()
    return [*model.predict(X), model.reliability(10), *interval]


@functools.cache
def made_and_answered():
    """The intervals take seconds, and every format is held against the same ones."""
    made = made_now()
    return made, {name: answers(model) for name, model in made["models"].items()}


@may_warn(BoundaryWarning, "ExactZeta is exact only", "censored row")
@pytest.mark.parametrize("version", range(1, PICKLE_FORMAT + 1))
def test_stored_objects_answer_as_new_ones_do(version):
    stored = opened(f"format_{version}")
    fresh, expected = made_and_answered()
    assert stored["data"] == fresh["data"]
    assert stored["steps"].to_frame()["u"].to_numpy() == approx(fresh["steps"].u)
    for name, model in stored["models"].items():
        assert answers(model) == approx(expected[name], rel=1e-4), name


def test_a_covariate_model_of_format_4_predicts_as_it_did():
    stored = opened("format_4_covariates")
    for model, means in stored:
        assert model.predict(srgm.datasets.load("printer1")) == approx(means, rel=1e-4)


@may_warn(BoundaryWarning, NoGrowthWarning)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_other_objects_of_format_1_open_whole():
    stored, data = opened("format_1_more"), srgm.FailureData.from_gaps(NTDS.y, unit="days")
    members = [srgm.RecentFailures(srgm.GeneralizedJM(), 9), srgm.Littlewood()]
    days = srgm.FailureData.from_times(np.floor(data.times / 20))
    fresh = {
        "ensemble": srgm.PrequentialEnsemble(members).fit(data),
        "dates": srgm.LittlewoodVerrall().fit(days),
        "prior": srgm.JelinskiMoranda(Bayes(stats.randint(26, 60))).fit(data),
        "changed": srgm.GeneralizedJM(2).fit(data),
        "given": GroupedNHPP.from_params(srgm.MusaOkumoto(), a=9, b=0.1),
    }
    for name, model in fresh.items():
        assert answers(stored[name]) == approx(answers(model), rel=1e-4), name
    assert stored["changed"].shape == 1
    assert stored["unseeded"].confidence_interval("phi") == approx(stored["interval"])
    subset = srgm.ChangePointJM().fit(data.X[::2], data.y[::2])
    assert stored["subset"].confidence_interval() == approx(subset.confidence_interval())
    assert stored["search"].predict(data.X) == approx(
        srgm.JelinskiMoranda().fit(data).predict(data)
    )
    assert stored["unfitted"].fit(data).n_failures_ == 26
    for name, model in [("gap", srgm.GeneralizedJM()), ("mixture", srgm.JelinskiMoranda("bayes"))]:
        expected = model.fit(data).predict_distribution([[27]])
        assert stored[name].ppf(0.3) == approx(expected.ppf(0.3), rel=1e-3)
    counts = data.to_counts(30)
    assert stored["count"].cdf(1) == approx(
        GroupedJM().fit(counts).predict_distribution(counts).cdf(1)
    )
    assert (str(stored["summary"]), stored["axis"].top) == (stored["text"], 20)
    assert stored["zeta"].cdf(2) == srgm.stats.zeta_distribution(5, 9).cdf(2)


@may_warn(BoundaryWarning, "ExactZeta is exact only", "censored row")
def test_a_pickle_names_only_public_classes():
    made = made_and_answered()[0] | {"report": srgm.report.analyse(DATA)}
    texts = {text for _, text, _ in pickletools.genops(pickle.dumps(made)) if isinstance(text, str)}
    ours = {text.removesuffix(".__new__") for text in texts if re.match(r"srgm\b[.:]\w", text)}
    assert "srgm.models:JelinskiMoranda" in ours
    for package, _, name in (text.partition(":") for text in ours):
        assert name in sys.modules[package].__all__, package


def test_a_pickle_survives_a_move_of_the_files(tmp_path):
    package = shutil.copytree(Path(srgm.__file__).parent, tmp_path / "srgm")
    (package / "models/_musa_okumoto.py").rename(package / "models/_moved.py")
    exports = package / "models/__init__.py"
    exports.write_text(exports.read_text().replace("_musa_okumoto", "_moved"))
    model = srgm.MusaOkumoto().fit(DATA)
    code = "import pickle, sys; m = pickle.load(sys.stdin.buffer); print(m.__module__, m.mttf())"
    run = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(model), cwd=tmp_path, capture_output=True
    )
    assert run.stdout.split() == [b"srgm.models._moved", str(model.mttf()).encode()], run.stderr


@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy])
def test_copies_follow_the_same_recipe(copied):
    model = srgm.JelinskiMoranda(Calibrated(99, 0)).fit(DATA)
    assert copied(model).confidence_interval() == model.confidence_interval()
    assert copied(DATA) == DATA


def test_covariate_models_and_limits_of_format_2_answer_as_they_did():
    stored = opened("format_2_more")
    assert stored.pop("unfitted").get_params()["inference"] == "mle"
    for name, (old, then) in stored.items():
        for model in (old, pickle.loads(pickle.dumps(old))):
            now = [model.n_faults_, model.log_likelihood_, *model.confidence_interval()]
            now += [model.expected_failures(5), model.failure_rate()]
            assert now == approx(then, rel=1e-4, abs=1e-5), name


class Noted(Estimate):
    pass


class Noisy(PointStrategy):
    def estimate(self, problem):
        estimate = Noted(
            problem, problem.maximize({"theta": np.random.default_rng().random() / 50})
        )
        estimate.note = "kept"
        return estimate

    def method(self, estimate, name):
        return estimate.note


def test_what_was_drawn_at_random_is_kept():
    fit = srgm.JelinskiMoranda(Bootstrap(n_resamples=39)).fit(DATA)
    interval = fit.confidence_interval("phi")
    assert pickle.loads(pickle.dumps(fit)).confidence_interval("phi") == interval
    opened = pickle.loads(pickle.dumps(fit := srgm.JelinskiMoranda(Noisy()).fit(DATA)))
    assert (opened.mttf(), "kept" in str(opened.summary())) == (fit.mttf(), True)


def test_another_version_of_scikit_learn_makes_no_difference():
    model = srgm.JelinskiMoranda.__new__(srgm.JelinskiMoranda)
    model.__setstate__(
        srgm.JelinskiMoranda().fit(NTDS).__getstate__() | {"_sklearn_version": "0.1"}
    )
    assert model.confidence_interval()[0] < model.n_faults_ == approx(31.2158716)


def test_a_later_format_is_refused():
    model = srgm.JelinskiMoranda()
    with pytest.raises(ValueError, match="later version"):
        model.__setstate__(model.__getstate__() | {"_srgm_format": PICKLE_FORMAT + 1})


if __name__ == "__main__":
    with (STORED / f"format_{PICKLE_FORMAT}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(made_now(), protocol=5), mtime=0))
