"""On a long series `Calibrated` simulates at few N, and its bounds must not suffer from that."""

import io

import numpy as np
import pytest
from pytest import approx

from srgm import ChangePointJM, JelinskiMoranda
from srgm._base.parametric import estimate_of
from srgm._utils import parallel
from srgm.data import FailureData
from srgm.exceptions import NoGrowthWarning
from srgm.inference import Calibrated
from srgm.inference._calibrated import is_within_bound
from tests.helpers import may_warn


def series(n_faults, seed, n=300):
    return FailureData(np.random.default_rng(seed).exponential(1 / (n_faults - np.arange(n))))


def test_a_few_simulations_give_the_exact_bounds(monkeypatch):
    tested, test = [], Calibrated._test
    monkeypatch.setattr(Calibrated, "_test", lambda *given: tested.append(1) or test(*given))
    data = series(400, 0)
    found = JelinskiMoranda(Calibrated(9999, 0)).fit(data).confidence_interval()
    assert found == approx(JelinskiMoranda("exact").fit(data).confidence_interval(), rel=0.005)
    assert len(tested) <= 5


@may_warn(NoGrowthWarning)
@pytest.mark.parametrize("n_faults", [300, 310, 400, 900, 1e6])
def test_intervals_are_nested_and_do_not_depend_on_which_came_first(n_faults):
    levels = np.array([0.02, 0.3, 0.5, 0.8, 0.9, 0.91, 0.95, 0.98])
    up, down = (JelinskiMoranda(Calibrated(99, 0)).fit(series(n_faults, 1)) for _ in range(2))
    ends = [up.confidence_interval(level=level) for level in levels]
    assert ends == [down.confidence_interval(level=level) for level in levels[::-1]][::-1]
    low, high = np.transpose(ends)
    assert [*low[::-1], *high] == sorted([*low, *high])


def test_nothing_is_interpolated_across_a_jump_of_the_change_point():
    class Jumpy(Calibrated):
        def _test(self, estimate, theta):
            """Simulate a wider statistic under the fitted change point than under the others."""
            null = estimate.problem.maximize({"theta": theta})
            spread = 1.2 if null["change_point"] == estimate.params["change_point"] else 0.5
            return super()._test(estimate, theta)[0], spread * np.linspace(-1, 1, 99)

    model = ChangePointJM(inference=Jumpy(2, 0)).fit(series(360, 2))
    estimate, high = estimate_of(model, "a test"), model.confidence_interval(side="upper")[1]
    assert is_within_bound(model.inference_, estimate, 0.99 * high, 0.95)
    assert not is_within_bound(model.inference_, estimate, 1.01 * high, 0.95)


def test_a_terminal_shows_the_progress(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", screen := Terminal())
    monkeypatch.setattr(parallel, "_SECONDS_BEFORE_BAR", 0)
    JelinskiMoranda(Calibrated(99, 0)).fit(series(400, 0)).confidence_interval()
    assert "Calibrated bounds" in screen.getvalue()
