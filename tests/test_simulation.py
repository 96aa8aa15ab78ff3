import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from srgm import ChangePointJM, GeneralizedJM, JelinskiMoranda, SchickWolverton
from srgm.inference import Bootstrap, Calibrated, Wald
from srgm.simulation import runs, study

TRUTH = JelinskiMoranda.from_params(n_faults=50, phi=1)
SLOW = pytest.mark.slow


def methods(*names):
    return {name: JelinskiMoranda(inference=name) for name in names}


def within_simulation_error(share, runs, *, printed_runs=np.inf, rounding=0.0):
    return approx(
        share, abs=3 * np.sqrt(share * (1 - share) * (1 / runs + 1 / printed_runs)) + rounding
    )


@pytest.mark.parametrize("size", [500, pytest.param(10_000, marks=SLOW)])
@pytest.mark.parametrize(
    ("truth", "estimator"),
    [
        (TRUTH, JelinskiMoranda(inference="exact")),
        (SchickWolverton.from_params(n_faults=50, phi=1), SchickWolverton(inference="exact")),
    ],
)
def test_exact_upper_bound_covers(truth, estimator, size):
    row = study(
        {"exact": estimator}, truth, size, n_failures=30, side="upper", random_state=0
    ).iloc[0]
    print(row)
    assert row["coverage"] == within_simulation_error(0.95, size)
    assert row["finite"] < 1


@pytest.mark.parametrize(("size", "resamples"), [(200, 99), pytest.param(3000, 999, marks=SLOW)])
@pytest.mark.parametrize(
    ("n_faults", "duration", "wilks"), [(50, 1, 0.91), (50, 2, 0.91), (20, 1.5, 0.87)]
)
def test_calibrated_upper_bound_covers_where_wilks_does_not(
    n_faults, duration, wilks, size, resamples
):
    truth = JelinskiMoranda.from_params(n_faults=n_faults, phi=1)
    estimators = methods("wilks") | {"calibrated": JelinskiMoranda(inference=Calibrated(resamples))}
    coverage = study(estimators, truth, size, duration=duration, side="upper", random_state=0)[
        "coverage"
    ]
    print(coverage)
    assert coverage["wilks"] == within_simulation_error(
        wilks, size, printed_runs=3000, rounding=0.005
    )
    assert coverage["calibrated"] > coverage["wilks"] + 0.02
    assert coverage["calibrated"] == (
        approx(0.955, abs=0.015) if size >= 3000 else within_simulation_error(0.955, size)
    )


# van Pul's Tables 4 and 5: the percent of hits at levels 0.5, 0.7, 0.9 and 0.95.
VAN_PUL = {
    (500, "upper"): {"wald": [46, 65, 83, 88], "wilks": [46, 66, 88, 94]},
    (500, "two-sided"): {"wald": [51, 72, 88, 91], "wilks": [51, 70, 90, 95]},
    (5000, "upper"): {"wald": [49, 69, 88, 93], "wilks": [49, 69, 90, 95]},
    (5000, "two-sided"): {"wald": [51, 71, 90, 95], "wilks": [50, 71, 90, 95]},
}


@pytest.mark.parametrize("size", [2000, pytest.param(10_000, marks=SLOW)])
@pytest.mark.parametrize(("n_faults", "side"), VAN_PUL)
def test_van_puls_coverage_tables(n_faults, side, size):
    truth = JelinskiMoranda.from_params(n_faults=n_faults, phi=1)
    for index, level in enumerate([0.5, 0.7, 0.9, 0.95]):
        table = study(
            methods("wald", "wilks"),
            truth,
            size,
            duration=1,
            level=level,
            side=side,
            random_state=0,
        )
        for name, printed in VAN_PUL[n_faults, side].items():
            expected = within_simulation_error(
                printed[index] / 100, size, printed_runs=10_000, rounding=0.005
            )
            assert table.loc[name, "coverage"] == expected


def test_reference_coverage_over_all_runs_at_fifty_faults():
    table = study(methods("wald", "wilks"), TRUTH, 10_000, duration=1, random_state=0)
    for column, name, share in [
        ("coverage", "wilks", 0.934),
        ("coverage", "wald", 0.77),
        ("finite", "wilks", 0.9745),
    ]:
        assert table.loc[name, column] == within_simulation_error(
            share, 10_000, printed_runs=10_000
        )


@pytest.mark.parametrize("param", ["n_faults", "remaining_faults", "mttf"])
@pytest.mark.parametrize(
    "estimator",
    [
        JelinskiMoranda(),
        JelinskiMoranda(inference="wald"),
        JelinskiMoranda(inference=Wald("observed")),
        SchickWolverton(),
        ChangePointJM(),
    ],
    ids=repr,
)
def test_batches_equal_single_fits(estimator, param):
    estimators = {"batch": estimator, "single": make_pipeline(estimator)}
    table = runs(estimators, TRUTH, 12, duration=1, random_state=0, param=param)
    np.testing.assert_allclose(table.loc["batch"], table.loc["single"], rtol=1e-4, atol=1e-7)


def test_the_summary_follows_from_the_runs():
    arguments = (methods("wilks"), TRUTH, 1500)
    row = study(*arguments, n_failures=30, random_state=1).iloc[0]
    table = runs(*arguments, n_failures=30, random_state=1)
    errors = table["estimate"] - 50
    finite, hits = errors[np.isfinite(errors)], ((table["low"] <= 50) & (table["high"] >= 50)).sum()
    wilson = stats.binomtest(int(hits), 1500).proportion_ci(method="wilson")
    assert list(row[["finite", "bias", "rmse"]]) == approx(
        [len(finite) / 1500, finite.mean(), np.sqrt((finite**2).mean())]
    )
    assert list(row[["coverage", "coverage_low", "coverage_high"]]) == approx(
        [hits / 1500, *wilson]
    )
    assert row["miss_under"] == approx((table["high"] < 50).mean())
    assert row["median_error"] == approx(errors.median(), abs=0.1)


def test_the_result_does_not_depend_on_n_jobs():
    estimators = methods("wilks") | {
        "bootstrap": JelinskiMoranda(inference=Bootstrap(n_resamples=50))
    }
    one, two = (
        study(estimators, TRUTH, 60, duration=1, random_state=5, n_jobs=jobs) for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_tests_too_short_to_fit_are_counted():
    table = study(methods("wilks", "bayes"), TRUTH, 300, duration=0.05, random_state=0)
    expected = within_simulation_error(stats.binom(50, 1 - np.exp(-0.05)).cdf(1), 300)
    assert table.loc["wilks", "unfit"] == table.loc["bayes", "unfit"] == expected


@pytest.mark.parametrize(
    ("estimator", "truth", "stop", "message"),
    [
        (GeneralizedJM(inference="exact"), TRUTH, {"duration": 1}, "strategies apply"),
        (LinearRegression(), TRUTH, {"duration": 1}, "cannot be studied"),
        (JelinskiMoranda(), 50, {"duration": 1}, "truth must be"),
        (JelinskiMoranda(), TRUTH, {}, "exactly one"),
        (JelinskiMoranda(), TRUTH, {"duration": 1e-9}, "too few failures"),
    ],
)
def test_errors(estimator, truth, stop, message):
    with pytest.raises(ValueError, match=message):
        study({"method": estimator}, truth, 10, **stop)
