import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from srgm import JelinskiMoranda
from srgm.inference import Bootstrap
from srgm.stats import normal_cloud
from tests.helpers import NTDS


@pytest.mark.parametrize("container", [list, np.array, pd.Series])
def test_the_worked_example(container):
    cloud = normal_cloud(container([1, 2, 3, 4, 10]))
    assert cloud._asdict() == approx(
        {"expectation": 4, "entropy": 3.007954, "hyper_entropy": 1.858013}
    )
    assert pickle.loads(pickle.dumps(cloud)) == cloud


def test_it_recovers_the_cloud_that_made_the_sample():
    random = np.random.default_rng(0)
    drops = random.normal(-5, abs(random.normal(2, 0.5, 400_000)))
    assert normal_cloud(drops) == approx((-5, 2, 0.5), abs=0.02)


def test_light_tails_and_equal_values():
    assert normal_cloud([-1, 1] * 50) == approx((0, np.sqrt(np.pi / 2), 0))
    assert normal_cloud([0.1] * 3) == (0.1, 0, 0)
    assert normal_cloud([0, 0]) == (0, 0, 0)


@given(
    st.lists(st.integers(-100, 100), min_size=2, max_size=20),
    st.integers(-1000, 1000),
    st.sampled_from([1e-300, -1, 3, 1e300]),
)
def test_it_follows_a_shift_and_a_scale_in_any_order(values, shift, scale):
    mean, entropy, hyper_entropy = normal_cloud(values)
    moved = np.array(normal_cloud((np.array(values[::-1]) + shift) * float(scale))) / abs(scale)
    expected = np.sign(scale) * (mean + shift), entropy, hyper_entropy
    assert moved == approx(expected, abs=1e-4)


def test_infinite_replicates_get_a_remedy_that_works():
    model = JelinskiMoranda(inference=Bootstrap(random_state=0)).fit(NTDS)
    replicates = model.bootstrap_distribution("n_faults")
    with pytest.raises(ValueError, match="of the 999 values are infinite.*1 / N"):
        normal_cloud(replicates)
    assert 0 < normal_cloud(1 / replicates).expectation < 1 / 26


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "at least two"),
        (3.0, "at least two"),
        ([[1, 2], [3, 4]], r"shape \(2, 2\)"),
        ([[1, 2], [3]], "flat list"),
        ([1, np.nan], "missing value .NaN. in row 1"),
        ([1, None], "missing"),
        ([1, pd.NA], "missing"),
        (["a", "b"], "real numbers"),
        ([1j, 2], "real numbers"),
    ],
)
def test_errors(values, message):
    with pytest.raises(ValueError, match=message):
        normal_cloud(values)
