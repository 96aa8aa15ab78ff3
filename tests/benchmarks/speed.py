"""Time srgm beside SurPyval in one process, after checking that their answers agree."""

import datetime
import platform
import warnings

import numpy as np
import scipy
import surpyval
from pysrat.data import DMetricsData
from pysrat.nhpp import MFLogitNHPP
from scipy.optimize import elementwise, minimize_scalar
from surpyval import recurrent

import srgm
from srgm import FailureData, JelinskiMoranda
from srgm._numerics.roots import find_root
from srgm._numerics.search import maximize
from srgm.inference import MLE, Bootstrap, Calibrated
from srgm.model_selection import compare, prequential
from srgm.simulation import study
from tests.benchmarks.measure import peak_bytes, seconds, shown
from tests.helpers import FAMILY, NLR, SERIES, SYS1

POSITIVE = FailureData.from_gaps(np.where(SYS1.y == 0, 0.5, SYS1.y))
PROJECT = FailureData(
    np.random.default_rng(0).exponential(1, 2000), 0, "days", "", datetime.datetime(2018, 1, 1)
)
PEER_JM = recurrent.JelinskiMoranda


def agree(ours, theirs, tolerance):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


def fits(data):
    X, y, model = data.X, data.y.copy(), JelinskiMoranda()
    agree(
        JelinskiMoranda(inference=MLE(integer=True)).fit(X, y).n_faults_,
        PEER_JM.fit(y, gaps=True).N,
        0,
    )
    return lambda: model.fit(X, y), lambda: PEER_JM.fit(y, gaps=True)


def million():
    return JelinskiMoranda.from_params(n_faults=1.2e6, phi=1).sample(10**6, random_state=0)


def one_step_ahead():
    X, y, times = POSITIVE.X, POSITIVE.y, POSITIVE.times

    def theirs():
        return recurrent.compare_predictions(times, [PEER_JM], start=35)

    whole = prequential(JelinskiMoranda(inference=MLE(integer=True)), X, y, start=35)
    agree(whole.log_density.sum(), theirs().summary()["log_likelihood"].iloc[0], 1e-6)
    return lambda: prequential(JelinskiMoranda(), X, y, start=35), theirs


def four_models():
    names = ["JelinskiMoranda", "LittlewoodVerrall", "GoelOkumoto", "MusaOkumoto"]

    def ours():
        return compare({name: getattr(srgm, name)() for name in names}, POSITIVE, start=35)

    def theirs():
        return recurrent.compare_predictions(
            POSITIVE.times, [getattr(recurrent, n) for n in names], start=35
        )

    # The peer's Goel-Okumoto does not condition on the failure, and it skips steps that it refuses.
    peer = theirs().log_density["MusaOkumoto"]
    agree(prequential(srgm.MusaOkumoto(), POSITIVE, start=35).log_density, peer, 1e-3)
    return ours, theirs


def coverage_study():
    truth = JelinskiMoranda.from_params(n_faults=500, phi=1)

    def ours():
        table = study(
            {"wilks": JelinskiMoranda()}, truth, 10_000, duration=1, side="upper", random_state=0
        )
        return table["coverage"].iloc[0]

    def theirs():
        rng, covered = np.random.default_rng(0), 0
        for _ in range(10_000):
            lives = rng.exponential(size=500)
            times = np.append(np.sort(lives[lives < 1]), 1)
            try:
                fit = PEER_JM.fit(times, c=(times == 1).astype(int))
                covered += np.max(fit.param_cb("N", alpha_ci=0.05, bound="upper")) >= 500
            except ValueError:
                covered += 1
        return covered / 10_000

    agree(ours(), theirs(), 0.012)
    return ours, theirs


def bootstrap():
    X, y, fit = SYS1.X, SYS1.y, JelinskiMoranda().fit(SYS1)
    means = fit.predict(X)

    def ours():
        return JelinskiMoranda(inference=Bootstrap(random_state=0)).fit(X, y).confidence_interval()

    def theirs():
        rng = np.random.default_rng(0)
        return np.quantile(
            [PEER_JM.fit(rng.exponential(means), gaps=True).N for _ in range(999)], [0.025, 0.975]
        )

    agree(ours(), theirs(), 2)
    return ours, theirs


def against_the_peer():
    print("| work | SurPyval | srgm | ratio |\n|---|---|---|---|")
    for name, prepare in [
        ("JM `fit` on System 1", lambda: fits(SYS1)),
        ("JM `fit` on a million failures", lambda: fits(million())),
        ("`prequential` JM on System 1", one_step_ahead),
        ("`study`, 10,000 runs at N = 500, Wilks", coverage_study),
        ("JM bootstrap, 999 resamples", bootstrap),
    ]:
        ours, theirs = prepare()
        (mine,), (paired, peer) = seconds(ours, budget=1), seconds(ours, theirs)
        mine = min(mine, paired)
        print(f"| {name} | {shown(peer)} | {shown(mine)} | {peer / mine:.1f} |", flush=True)
    data = million()
    print(
        "\nPeak extra memory on a million failures: "
        f"{peak_bytes(fits(data)[0]) / (2 * data.y.nbytes):.2f} times the input."
    )


def comparing_methods():
    """Three kinds of work, each beside one and the same comparison by SurPyval."""
    four, peer = four_models()
    pairings = {
        (model.__name__, name): model(inference=name)
        for model in FAMILY
        for name in ("mle", "lse", "loglse", "powlse", "lp", "bayes")
    }
    work = {
        "`compare` of the same four models": four,
        "`compare` of 24 pairings of a model and a strategy": lambda: compare(
            pairings, POSITIVE, start=35
        ),
        "a bootstrap interval by `lp` for `GeneralizedJM`": lambda: (
            srgm.GeneralizedJM(inference="lp").fit(SYS1).confidence_interval()
        ),
    }
    change_point = srgm.ChangePointJM(inference="bayes")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        theirs, *ours = seconds(peer, *work.values(), turns=3)
        ours[0] = min(ours[0], *seconds(four, budget=1))
        short, long = seconds(
            lambda: prequential(change_point, SYS1),
            lambda: prequential(change_point, SERIES["musa_sys5"]),
        )
    print(f"\n| work | srgm | ratio to SurPyval's {shown(theirs)} |\n|---|---|---|")
    for name, mine in zip(work, ours, strict=True):
        print(f"| {name} | {shown(mine)} | {theirs / mine:.1f} |")
    print(
        f"\nprequential of a Bayesian ChangePointJM: {shown(short)} on System 1, and "
        f"{shown(long)} on System 5, which is {long / short:.1f} times that.",
        flush=True,
    )


def without_a_peer():
    def bound(inference, data):
        return lambda: (
            JelinskiMoranda(inference=inference).fit(data).confidence_interval(side="upper")
        )

    def outlook(data):
        return lambda: srgm.LearnedForecaster().fit(data).failures_interval(data.duration / 4)

    jeong = srgm.ChangePointJM(
        inference=Bootstrap(MLE(integer=True), n_resamples=500, random_state=0)
    )
    print("\n| work | srgm |\n|---|---|")
    for name, function in [
        ("`LearnedForecaster` fit and interval on System 1", outlook(SYS1)),
        ("the same on a project of 2,000 dated reports", outlook(PROJECT)),
        ("the same on a million failures", outlook(million())),
        ("exact bound on System 1", bound("exact", SYS1)),
        ("`Calibrated` bound on 40 failures", bound(Calibrated(random_state=0), NLR)),
        (
            "Jeong's bootstrap, 500 resamples",
            lambda: jeong.fit(SYS1).confidence_interval("change_point"),
        ),
        (
            "ensemble `prequential` on System 5",
            lambda: prequential(srgm.PrequentialEnsemble(), SERIES["musa_sys5"]),
        ),
    ]:
        print(
            f"| {name} | {shown(*seconds(function, budget=2, turns=5))} |",
            flush=True,
        )
    many = JelinskiMoranda(inference=Bootstrap(n_resamples=10**6, random_state=0)).fit(SYS1)
    print(
        "\nPeak memory of a million resamples: "
        f"{peak_bytes(many.confidence_interval) / 1e6:.0f} MB."
    )


def against_pysrat():
    data, model = srgm.datasets.load("printer1"), srgm.counts.CovariateNHPP("logit")
    frame = data.covariates.assign(fault=data.counts)
    table = DMetricsData.from_dataframe(frame, metrics=list(data.covariates), fault="fault")
    agree(model.fit(data).aic_, MFLogitNHPP().fit(table).aic_, 2e-4)
    ours, theirs = seconds(lambda: model.fit(data), lambda: MFLogitNHPP().fit(table), budget=1)
    print(
        f"\nCovariateNHPP on printer1: {shown(ours)}, which is {ours / theirs:.1f} times "
        f"pysrat's {shown(theirs)}."
    )


def against_scipy():
    """The reason for the two solvers in srgm.stats."""
    c = np.linspace(0.1, 0.9, 1000)
    peaks = seconds(
        lambda: maximize(lambda u: c * u - u**3 / 3, c.shape),
        lambda: [minimize_scalar(lambda u, a=a: u**3 / 3 - a * u, bounds=(0, 1)) for a in c],
        budget=1,
    )
    roots = seconds(
        lambda: find_root(lambda x: x**3 - c[:2], 0.0, 1.0, -c[:2], 1 - c[:2]),
        lambda: elementwise.find_root(lambda x, a: x**3 - a, (0.0, 1.0), args=(c[:2],)),
        budget=1,
    )
    print("\n| work | scipy | srgm |\n|---|---|---|")
    for name, (ours, theirs) in {"1,000 maxima": peaks, "two roots": roots}.items():
        print(f"| {name} | {shown(theirs)} | {shown(ours)} |")


def main():
    versions = f"numpy {np.__version__}, scipy {scipy.__version__}, SurPyval {surpyval.__version__}"
    print(f"Python {platform.python_version()}, {versions}\n")
    against_the_peer()
    comparing_methods()
    without_a_peer()
    against_pysrat()
    against_scipy()
