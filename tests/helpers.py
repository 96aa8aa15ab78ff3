"""Data, hypothesis strategies and oracles written straight from the formulas."""

import datetime
import gzip
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import strategies as st
from scipy.special import gamma

import srgm
from srgm import ChangePointJM, FailureData, GeneralizedJM, JelinskiMoranda, SchickWolverton
from srgm._registry import MODELS, STRATEGIES
from srgm.datasets import list_series, load, load_musa, load_nlr, load_ntds
from srgm.models import GapModel

TESTS = Path(__file__).parent
FAMILY = [JelinskiMoranda, SchickWolverton, GeneralizedJM, ChangePointJM]
GAP_MODELS = [
    model
    for model in (getattr(srgm, name) for name in srgm.__all__)
    if model in {entry.model for entry in MODELS.values()} and issubclass(model, GapModel)
]
STRATEGY_NAMES = sorted(STRATEGIES)
# The best in hindsight of five SurPyval 0.30 models, on failures 11 to n with zeros replaced.
PEER_SCORES = pd.read_csv(TESTS / "peer_scores.csv", index_col=0).iloc[:, -1]
SERIES = {name: load(name) for name in list_series("gaps")}
SYS1_QUIET = load_musa("sys1")
SYS1 = FailureData.from_gaps(SYS1_QUIET.y)
NLR = load_nlr()
NTDS = FailureData.from_gaps(load_ntds().y[:26])
NO_GROWTH = FailureData.from_gaps(NLR.y[::-1])


def opened(name):
    """Return what a file of ``tests/stored`` holds."""
    return pickle.loads(gzip.decompress((TESTS / "stored" / f"{name}.pickle.gz").read_bytes()))


def may_warn(*expected):
    """Allow these classes of warnings, and the DataWarnings that hold these phrases."""
    filters = (
        f"ignore:.*{each}:srgm.DataWarning"
        if isinstance(each, str)
        else f"ignore::srgm.{each.__name__}"
        for each in expected
    )
    return pytest.mark.filterwarnings(*filters)


# What a model of counts rightly says of the random X and y of scikit-learn's checks.
on_random_periods = may_warn(
    srgm.NoGrowthWarning,
    "With no y",
    "has length 0",
    "no third column",
    "not a whole number",
    "rows overlap, so they are not the periods of one test",
)


def sweep(subjects, inputs):
    """Return every pair as a test case, and mark as slow those that CI can do without.

    CI runs each subject on one input. The inputs take turns, so each of them is run too.
    """
    assert len(subjects) >= len(inputs)
    return [
        pytest.param(subject, each, marks=[] if j == i % len(inputs) else [pytest.mark.slow])
        for i, subject in enumerate(subjects)
        for j, each in enumerate(inputs)
    ]


def label(estimator):
    """A test id that is the same in every process."""
    return re.sub(r"<scipy[^>]*>|0x\w+|\s", "", repr(estimator))


def numbers(n):
    return np.arange(1.0, n + 1)[:, None]


@st.composite
def gap_series(draw, min_size=4, max_size=25, zeros=False):
    """Gaps with any trend, in whole thousandths so that ties occur."""
    gap = st.integers(0 if zeros else 1, 5000)
    gaps = np.array(draw(st.lists(gap, min_size=min_size, max_size=max_size)), dtype=float)
    gaps[[0, -1]] = np.maximum(gaps[[0, -1]], 1)
    trend = draw(st.sampled_from([0, 0, 0.05, 0.2, 1]))
    return np.ceil(gaps * (1 + trend * np.arange(len(gaps)))) / 1000


quiet_times = st.sampled_from([0.0, 0.0, 0.3, 5.0, 200.0])


def weibull_log_likelihood(i, t, event, rate, shape=1.0):
    """With hazard shape * rate * t^(shape - 1); `rate` has one entry a row on its last axis."""
    with np.errstate(all="ignore"):
        log_hazard = np.log(shape * rate) + (0 if shape == 1 else (shape - 1) * np.log(t))
    return np.where(event == 1, log_hazard, 0).sum(axis=-1) - (rate * t**shape).sum(axis=-1)


def fault_grid(fewest, points=400):
    return np.append(fewest, fewest + np.geomspace(1e-3, 1e6, points))


def brute_profile(i, t, event, n_faults, shape=1.0, change_point=None):
    """The log likelihood at each N, with phi at its best."""
    left = np.asarray(n_faults, dtype=float)[..., None] - i + 1
    segments = [i > 0] if change_point is None else [i <= change_point, i > change_point]
    rate = 0
    for rows in segments:
        phi = event[rows].sum() / (left * t**shape)[..., rows].sum(axis=-1, keepdims=True)
        rate = rate + phi * left * rows
    return weibull_log_likelihood(i, t, event, rate, shape)


def columns(data):
    X, y, event = data.censored()
    return X[:, 0], y, event


def rates(params, i):
    """Each failure's rate and the shape, from `params_` of any of the four models."""
    if "change_point" in params:
        phi = np.where(i <= params["change_point"], params["phi1"], params["phi2"])
    else:
        phi = params["phi"]
    return phi * (params["n_faults"] - i + 1), params.get("shape", 1.0)


def hazard_params(model):
    if isinstance(model, SchickWolverton):
        return model.params_ | {"phi": model.phi_ / 2, "shape": 2.0}
    return model.params_


def mean_gaps(params, i):
    rate, shape = rates(params, i)
    return gamma(1 + 1 / shape) * rate ** (-1 / shape)


def assert_rate(hits, expected, sigmas=3.5):
    """Check a share of successes against its binomial error."""
    hits = np.asarray(hits)
    assert abs(hits.mean() - expected) <= sigmas * np.sqrt(expected * (1 - expected) / hits.size)


def assert_mean(draws, expected, sigmas=4):
    assert abs(np.mean(draws) - expected) <= sigmas * np.std(draws) / np.sqrt(len(draws))


def assert_same_steps(first, second):
    for name, values in first.to_frame().items():
        # N itself is ill-conditioned where it is huge; its reciprocal is not.
        flip = np.reciprocal if name == "n_faults" else np.asarray
        expected = flip(getattr(second, name) * 1.0)
        np.testing.assert_allclose(flip(values * 1.0), expected, rtol=1e-4, atol=1e-6, err_msg=name)


def without_zeros(data):
    """Replace zero gaps by half the smallest positive one, as for the peers' figures."""
    gaps = np.where(data.y == 0, data.y[data.y > 0].min() / 2, data.y)
    return FailureData.from_gaps(gaps, data.quiet_time)


def days_ago(days):
    """Midnight, that many days before today."""
    return datetime.datetime.combine(datetime.date.today(), datetime.time()) - datetime.timedelta(
        days
    )


def summary_text(fit):
    """The summary on one line, since its notes are wrapped."""
    return " ".join(str(fit.summary()).split())
