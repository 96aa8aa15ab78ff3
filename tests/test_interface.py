"""The manual's table of what each estimator offers."""

import re

import pytest

import srgm
from srgm import BoundaryWarning
from srgm.datasets import load
from tests.helpers import TESTS, may_warn

GAPS = load("musa_sys3")
COUNTS = GAPS.to_counts(GAPS.duration / 20)
COLUMNS = [
    "gaps",
    "counts",
    "confidence_interval",
    "n_faults_",
    "profile_likelihood",
    "sample",
    "from_params",
]


def offers():
    page = (TESTS.parent / "docs" / "models.md").read_text("utf-8")
    header, _, *rows = re.search(r"^\| estimator \|.*\n(\|.*\n)+", page, re.M)[0].splitlines()
    assert re.findall(r"\w+", header)[1:] == COLUMNS
    table = {}
    for row in rows:
        names, *cells = row.split("|")[1:-1]
        offered = {column for column, cell in zip(COLUMNS, cells, strict=True) if "yes" in cell}
        table |= dict.fromkeys(re.findall(r"`(\w+)`", names), offered)
    return table


OFFERS = offers()


def made(name):
    if name == "RecentFailures":
        return srgm.RecentFailures(srgm.MusaOkumoto())
    return getattr(srgm, name)()


def works(call):
    try:
        call()
    except (AttributeError, ValueError):
        return False
    return True


def test_the_table_names_every_estimator():
    estimators = {name for name in srgm.__all__ if hasattr(getattr(srgm, name), "fit")}
    assert estimators == set(OFFERS), "Each belongs in the table in docs/models.md."


@may_warn(BoundaryWarning, "describes only what comes after", "learned from")
@pytest.mark.parametrize("name", OFFERS)
def test_each_offers_what_the_table_says(name):
    data = GAPS if "gaps" in OFFERS[name] else COUNTS
    fit = made(name).fit(data)
    tried = {
        "gaps": [lambda: made(name).fit(GAPS)],
        "counts": [lambda: made(name).fit(COUNTS)],
        "confidence_interval": [
            lambda: fit.confidence_interval(),
            lambda: made(name).set_params(inference="wald"),
            lambda: (fit.params_, fit.log_likelihood_, fit.aic_, fit.bic_),
        ],
        "n_faults_": [lambda: fit.n_faults_],
        "profile_likelihood": [lambda: fit.profile_likelihood(100)],
        "sample": [lambda: fit.sample(5, random_state=0), lambda: fit.mean_failures(100)],
        "from_params": [lambda: type(fit).from_params],
    }
    for column, calls in tried.items():
        assert {works(call) for call in calls} == {column in OFFERS[name]}, column
    low, high = fit.predict_interval(data).T
    assert len(fit.predict(data)) == len(data) == (low <= high).sum()
    assert "80% low" in str(fit.summary(level=0.8))
    assert fit.score(data) < 0 < fit.reliability(100) <= 1
    assert fit.time_to_target(fit.failure_rate()) == 0
