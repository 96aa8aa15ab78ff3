"""The coverage of every interval of the four main estimators, as docs/accuracy.md reports it."""

import warnings

import pandas as pd
import pytest

from srgm import ChangePointJM, GeneralizedJM, SrgmWarning
from srgm.inference._strategy import applicable
from tests.helpers import FAMILY, NLR, summary_text
from tests.inference.coverage import FAULTS, GOAL, coverage, seeded, simulated

DESIGNS = [(n_failures, stop) for n_failures in FAULTS for stop in ("failure", "time")]
FAULT_CELLS = ["n_faults", "N at most"]
# These give Wilks' intervals, but for the cells listed. So those intervals are simulated once.
LIKE_WILKS = {"mle": [], "joe_reid": [], "exact": FAULT_CELLS, "calibrated": FAULT_CELLS}
APPLICABLE = {model: applicable(model().fit(NLR)._result.problem) for model in FAMILY}


def fitted(model, name, design):
    return model(inference=seeded(name, 0)).fit(simulated(model, *design, seed=0)[0])


def runs(model, name):
    """Fewer where fits are slow, and fewest for widened intervals, which are far above the goal."""
    if model not in (GeneralizedJM, ChangePointJM):
        return 1000
    fit = fitted(model, name, DESIGNS[0])
    return 100 if fit.inference_._is_erratic(fit._result.problem) else 500


def table(model, name, names=None):
    """Return the coverage, with a row for each design and a column for each quantity."""
    count = runs(model, name)
    return pd.DataFrame({each: coverage(model, name, *each, count, names) for each in DESIGNS}).T


@pytest.fixture(autouse=True)
def _quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SrgmWarning)
        yield


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "name"),
    [(model, name) for model in FAMILY for name in APPLICABLE[model] if name not in LIKE_WILKS],
)
def test_every_interval_holds_or_its_summary_says_that_it_may_not(model, name):
    tables = {name: table(model, name)}
    for other, own in LIKE_WILKS.items():
        if name == "wilks" and other in APPLICABLE[model]:
            tables[other] = tables[name].assign(**table(model, other, own) if own else {})
    for each, cells in tables.items():
        two_sided = cells.drop(columns="N at most").stack()
        print(f"{model.__name__} by {each}, {runs(model, each)} runs")
        print((100 * cells).round(1).to_string())
        print(
            f"lowest: {two_sided.min():.1%} at {' '.join(map(str, two_sided.idxmin()))}", end="; "
        )
        print(f"upper bound for N: {cells['N at most'].min():.1%}\n")
    for each, cells in tables.items():
        for design, held in cells.iterrows():
            if held.min() < GOAL:
                assert "less often than it says" in summary_text(fitted(model, each, design))
    # A summary recommends these two, so they must hold.
    if name == "bayes":
        assert tables["bayes"].min(axis=None) >= GOAL
    if name == "wilks":
        assert tables["calibrated"][FAULT_CELLS].min(axis=None) >= GOAL


@pytest.mark.parametrize("model", FAMILY)
def test_the_other_likelihood_strategies_do_give_wilks_intervals(model):
    wilks = fitted(model, "wilks", DESIGNS[1])
    for other in LIKE_WILKS.keys() & APPLICABLE[model]:
        fit = fitted(model, other, DESIGNS[1])
        for name in ["mttf"] if LIKE_WILKS[other] else ["mttf", "n_faults"]:
            assert fit.confidence_interval(name) == wilks.confidence_interval(name)
