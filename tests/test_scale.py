import io
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from srgm import GeneralizedJM, JelinskiMoranda, MusaOkumoto
from srgm._utils import parallel
from srgm.inference import Bootstrap
from srgm.model_selection import compare, prequential
from srgm.simulation import study
from tests.benchmarks.measure import peak_bytes
from tests.helpers import NLR

TRUTH = JelinskiMoranda.from_params(n_faults=50, phi=1)


def work(n_jobs):
    methods = {
        "wilks": JelinskiMoranda(),
        "boot": JelinskiMoranda(inference=Bootstrap(n_resamples=20)),
    }
    models = {"JM": JelinskiMoranda(), "GJM": GeneralizedJM(), "MO": MusaOkumoto()}
    resampled = JelinskiMoranda(
        inference=Bootstrap(n_resamples=3000, random_state=0, n_jobs=n_jobs)
    )
    return [
        study(methods, TRUTH, 60, duration=1, random_state=0, n_jobs=n_jobs),
        compare(models, NLR, n_jobs=n_jobs),
        pd.DataFrame(resampled.fit(NLR).bootstrap_distribution()),
    ]


@pytest.mark.filterwarnings("default::DeprecationWarning", "default::ResourceWarning")
def test_a_dask_cluster_gives_the_serial_results():
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, processes=True, **settings) as cluster,
        Client(cluster) as client,
    ):
        with joblib.parallel_config(backend="dask"):
            remote = work(n_jobs=-1)
        executed = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert len(executed) == 2
    assert sum(executed.values()) >= 3
    for there, here in zip(remote, work(n_jobs=1), strict=True):
        pd.testing.assert_frame_equal(there, here, check_exact=True)


@pytest.mark.parametrize(
    ("place", "shown"), [("pipe", False), ("terminal", True), ("notebook", True)]
)
def test_a_progress_bar_shows_only_where_a_person_watches(monkeypatch, place, shown):
    class Stream(io.StringIO):
        def isatty(self):
            return place == "terminal"

    monkeypatch.setattr(sys, "stderr", stream := Stream())
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_BAR", 0)
    if place == "notebook":
        monkeypatch.setitem(sys.modules, "ipykernel", object())
    study({"wilks": JelinskiMoranda()}, TRUTH, 10, duration=1)
    assert ("Simulated tests" in stream.getvalue()) == shown


def test_resamples_run_in_chunks():
    data = JelinskiMoranda.from_params(n_faults=3000, phi=1).sample(2500, random_state=0)
    fit = JelinskiMoranda(inference=Bootstrap(n_resamples=10_000, random_state=0)).fit(data)
    assert peak_bytes(fit.confidence_interval) < 10_000 * data.y.nbytes / 10


def test_one_step_ahead_jm_needs_no_square_array():
    data, results = (
        JelinskiMoranda.from_params(n_faults=120_000, phi=1).sample(100_000, random_state=0),
        [],
    )
    assert (
        peak_bytes(lambda: results.append(prequential(JelinskiMoranda(), data)))
        < 50 * data.y.nbytes
    )
    assert np.isclose(
        results[0].n_faults[-1], JelinskiMoranda().fit(data.X[:-1], data.y[:-1]).n_faults_
    )
