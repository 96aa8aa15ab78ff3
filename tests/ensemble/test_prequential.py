import numpy as np
import pytest
from pytest import approx
from scipy.special import softmax
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from srgm import (
    ChangePointJM,
    ConstantRate,
    FailureData,
    GeneralizedJM,
    JelinskiMoranda,
    MusaOkumoto,
    NoGrowthWarning,
    PrequentialEnsemble,
    RecentFailures,
)
from srgm.diagnostics import goodness_of_fit
from srgm.inference import LSE, MLE
from srgm.model_selection import prequential
from tests.helpers import (
    NLR,
    NO_GROWTH,
    PEER_SCORES,
    SERIES,
    SYS1,
    SYS1_QUIET,
    assert_same_steps,
    label,
    may_warn,
    without_zeros,
)

MEMBERS = [JelinskiMoranda(), MusaOkumoto(), ConstantRate()]


@may_warn(NoGrowthWarning, "Failure numbers count from", "With no y")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks(
    [
        PrequentialEnsemble(
            [JelinskiMoranda("bayes"), RecentFailures(GeneralizedJM(inference="bayes"), 15)]
        )
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@may_warn(NoGrowthWarning, "Failure numbers count from", "With no y")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@parametrize_with_checks([PrequentialEnsemble()])
def test_estimator_checks_with_the_default_members(estimator, check):
    check(estimator)


@pytest.mark.parametrize("forgetting", [0.9, 1])
def test_weights_are_discounted_likelihoods_and_queries_are_their_averages(forgetting):
    data = FailureData.from_gaps(NLR.y, 5000)
    fit = PrequentialEnsemble(MEMBERS, forgetting).fit(data)
    scores = [prequential(member, data, start=5).log_density for member in MEMBERS]
    foreseen = [type(member)().fit(NLR).reliability(5000) for member in MEMBERS]
    weights = softmax(scores @ forgetting ** np.arange(35.0)[::-1] + np.log(foreseen))
    assert fit.weights_ == approx(weights)
    members, X = [type(member)().fit(data) for member in MEMBERS], [[41, 4e5]]
    for query in (
        lambda m: m.predict(X)[0],
        lambda m: m.predict_distribution(X).pdf(3e4)[0],
        lambda m: m.predict_distribution(X).cdf(3e4)[0],
        lambda m: m.failure_rate(),
        lambda m: m.reliability(1e4),
        lambda m: m.expected_failures(1e5),
    ):
        assert query(fit) == approx(weights @ [query(member) for member in members])
    assert fit.predict_distribution(X).cdf(fit.predict_interval(X).T).ravel() == approx(
        [0.05, 0.95]
    )
    assert len(fit.sample(20, random_state=0)) == 20
    assert "MusaOkumoto" in str(fit.summary())
    with pytest.raises(AttributeError, match="Ask a single model"):
        _ = fit.n_faults_


@pytest.mark.parametrize(
    "model",
    [
        PrequentialEnsemble(),
        PrequentialEnsemble(MEMBERS, forgetting=0.5),
        PrequentialEnsemble({"slow": ChangePointJM(inference="bayes"), "fast": ConstantRate()}),
        RecentFailures(MusaOkumoto(), 12),
        RecentFailures(MusaOkumoto(inference="bayes"), 12),
        RecentFailures(JelinskiMoranda(inference="bayes"), 6),
        RecentFailures(JelinskiMoranda(inference=LSE(lambda i: i)), 6),
        RecentFailures(ChangePointJM(), 6),
    ],
    ids=label,
)
@pytest.mark.parametrize(("start", "stop"), [(4, 8), (31, 35)])
def test_one_pass_equals_refits(model, start, stop):
    data = FailureData.from_gaps(SYS1.y[:stop])  # Failure 33 has a zero gap.
    assert_same_steps(
        prequential(model, data, start=start), prequential(make_pipeline(model), data, start=start)
    )


def test_a_later_gap_changes_no_earlier_weight():
    first, second = (
        prequential(PrequentialEnsemble(), FailureData.from_gaps([*NLR.y[:20], last, 5]))
        for last in (1e-3, 1e9)
    )
    assert first.log_density[:-2] == approx(second.log_density[:-2], rel=1e-12)
    assert first.median[:-1] == approx(second.median[:-1], rel=1e-10)


def test_each_member_is_fitted_once_for_each_step():
    class Counting(MLE):
        batched, fitted = True, 0

        def estimate(self, problem):
            Counting.fitted += problem.rows.batch[0]
            return super().estimate(problem)

    prequential(PrequentialEnsemble([ConstantRate(Counting()), JelinskiMoranda()]), SYS1)
    assert Counting.fitted == 136 - 5


@may_warn(NoGrowthWarning)
def test_awkward_data():
    with pytest.warns(NoGrowthWarning) as caught:
        assert not PrequentialEnsemble().fit(NO_GROWTH).has_growth_
    assert len(caught) == 1
    for gaps in ([3, 4], [0] * 7 + [2], [5] + [0] * 40, [1] * 30):
        data = FailureData.from_gaps(gaps)
        fit = PrequentialEnsemble().fit(data)
        assert np.isfinite([fit.score(data), *fit.predict(data), fit.reliability(1)]).all()
    assert np.isfinite(prequential(PrequentialEnsemble(), SYS1_QUIET).log_density).all()
    assert (
        0
        < goodness_of_fit(
            PrequentialEnsemble(MEMBERS[::2]), NLR, n_resamples=9, random_state=0
        ).pvalue
        <= 1
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (PrequentialEnsemble([]), "list or dict"),
        (PrequentialEnsemble(["jm"]), "list or dict"),
        (PrequentialEnsemble(forgetting=1.5), "forgetting"),
        (RecentFailures(ConstantRate(), 1), "window"),
    ],
)
def test_bad_settings(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(NLR)


@pytest.mark.slow
def test_the_default_is_ahead_of_the_best_peer_on_average():
    leads = {
        name: prequential(PrequentialEnsemble(), without_zeros(data)).log_density.mean()
        - PEER_SCORES[name]
        for name, data in SERIES.items()
    }
    assert np.mean(list(leads.values())) >= 0.12
    # The aim is to trail by at most 0.02 everywhere. docs/accuracy.md reports the one miss.
    assert {name for name, lead in leads.items() if lead < -0.02} <= {"musa_sys2"}


@pytest.mark.parametrize("container", [list, dict])
def test_members_can_be_set_and_searched(container):
    members = container([("g", GeneralizedJM()), ("c", ConstantRate())])
    model = PrequentialEnsemble(members).set_params(g__shape=2, c="drop", forgetting=0.9)
    assert (model.get_params()["g__shape"], model.forgetting) == (2, 0.9)
    assert model.fit(NLR).named_estimators_["g"].n_faults_ == approx(41.8227371)
    assert model.weights_ == approx([1])
    search = GridSearchCV(model, {"g__shape": [9, 1]}, cv=TimeSeriesSplit(2)).fit(NLR.X, NLR.y)
    assert search.best_params_ == {"g__shape": 1}
    with pytest.raises(ValueError, match="one of its members: 'g', 'c'"):
        model.set_params(h__shape=1)


def test_the_default_members_can_be_set():
    model = PrequentialEnsemble().set_params(littlewood_verrall_last_15__window=12)
    assert model.fit(NLR).named_estimators_["littlewood_verrall_last_15"].n_failures_ == 12
