"""A search that cannot meet its tolerance still ends, with the best point that it has found."""

import numpy as np
import pytest
from pytest import approx

from srgm._numerics.roots import find_root
from srgm._numerics.search import maximize


@pytest.mark.parametrize("smooth", [True, False])
def test_a_climb_to_a_spike(smooth):
    with np.errstate(all="ignore"):
        x, _ = maximize(lambda u: -(abs(u - 0.3) ** 0.01), (), tolerance=0, smooth=smooth)
    assert x == approx(0.3, abs=1e-9)


def test_a_root_at_a_jump():
    with np.errstate(all="ignore"):
        root = find_root(lambda x: np.where(x > 0, 1.0, -1.0), -1.0, 2.0, -1.0, 1.0, 0)
    assert abs(root) < 1e-50
