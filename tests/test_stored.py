"""Pickles of every format still open. `python -m tests.test_stored` writes one for a new format."""

import gzip
import pickle
from pathlib import Path

import pytest
from pytest import approx

import srgm
from srgm.counts import GroupedJM, GroupedNHPP
from srgm.inference import Bootstrap, Calibrated
from srgm.model_selection import prequential
from srgm.models._forecaster import _PICKLE_FORMAT
from tests.helpers import GAP_MODELS, NTDS

STORED = Path(__file__).with_name("stored")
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


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("version", range(1, _PICKLE_FORMAT + 1))
def test_stored_objects_answer_as_new_ones_do(version):
    stored = pickle.loads(gzip.decompress((STORED / f"format_{version}.pickle.gz").read_bytes()))
    fresh = made_now()
    assert stored["data"] == fresh["data"]
    assert stored["steps"].to_frame()["u"].to_numpy() == approx(fresh["steps"].u)
    for name, model in stored["models"].items():
        assert answers(model) == approx(answers(fresh["models"][name]), rel=1e-4), name


def test_a_later_format_is_refused():
    model = srgm.JelinskiMoranda()
    with pytest.raises(ValueError, match="later version"):
        model.__setstate__(model.__getstate__() | {"_srgm_format": _PICKLE_FORMAT + 1})


if __name__ == "__main__":
    with (STORED / f"format_{_PICKLE_FORMAT}.pickle.gz").open("xb") as file:
        file.write(gzip.compress(pickle.dumps(made_now(), protocol=5), mtime=0))
