"""Tests whose null distribution is simulated from the fitted model."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from srgm._base.parametric import ParametricModel, estimate_of
from srgm._base.validation import Features
from srgm._estimators import fit_clone, table_for, unwrap_model
from srgm._numerics.elementwise import ieee
from srgm._numerics.uniformity import cramer_von_mises, kolmogorov_distance
from srgm._utils.checks import as_seed, check_choice, check_count
from srgm._utils.parallel import run_tasks, seeded_chunks
from srgm._utils.typing import Array, Params, Seed, Values
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureData
from srgm.diagnostics._residuals import residuals
from srgm.diagnostics._result import Significance
from srgm.exceptions import NoGrowthWarning
from srgm.inference import Problem, Strategy
from srgm.inference._resampling import resamples
from srgm.models import ChangePointJM, JelinskiMoranda

_STATISTICS = {"ks": kolmogorov_distance, "cvm": cramer_von_mises}
Distance = Callable[[Array], Array]


def _significance(observed: Values, simulated: list[Array]) -> Significance:
    values = np.concatenate(simulated)
    extreme = np.sum(values >= observed - 1e-12)
    return Significance(float(observed), float((extreme + 1) / (len(values) + 1)))


@ieee
def goodness_of_fit(
    estimator: BaseEstimator,
    X: Features,
    y: ArrayLike | None = None,
    *,
    statistic: str = "ks",
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> Significance:
    """Test whether the data could have come from the model. A small p-value says not.

    The statistic is the distance of the uniform residuals from uniformity. Fitting pulls the
    residuals toward uniformity, so each simulated test is refitted in the same way.

    Parameters
    ----------
    estimator : estimator
        A copy of it is fitted to the data.
    X : array-like, FailureData or FailureCounts
    y : array-like, optional
    statistic : {"ks", "cvm"}, default="ks"
        Kolmogorov-Smirnov or Cramer-von Mises.
    n_resamples : int, default=999
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional

    Examples
    --------
    >>> from srgm import SchickWolverton
    >>> from srgm.datasets import load_musa
    >>> from srgm.diagnostics import goodness_of_fit
    >>> goodness_of_fit(SchickWolverton(), load_musa("sys1"), random_state=0).pvalue
    0.001
    """
    distance = _STATISTICS[check_choice("statistic", statistic, _STATISTICS)]
    n_resamples, seed = check_count("n_resamples", n_resamples), as_seed(random_state)
    with suppress_warnings(NoGrowthWarning):
        fitted = fit_clone(estimator, X, y)
    model, n_rows = unwrap_model(fitted)[0], len(table_for(estimator, X, y).y)
    if not isinstance(model, ParametricModel):
        stop: dict[str, float] = {"n_failures": n_rows}
        if isinstance(X, FailureData) and X.quiet_time:
            stop = {"duration": X.duration}
        chunks = seeded_chunks(n_resamples, n_rows, seed, largest=8)
        tasks: list[Any] = [(model, stop, distance, size, rng) for size, rng in chunks]
        observed = distance(residuals(fitted, X, y, kind="uniform"))
        return _significance(observed, run_tasks(_refit_singly, tasks, n_jobs, "Goodness of fit"))
    estimate = estimate_of(model, "goodness_of_fit")
    problem, p = model.inference_.as_fitted(estimate.problem), estimate.params
    chunks = seeded_chunks(n_resamples, n_rows, seed)
    tasks = [(model.inference_, problem, p, distance, size, rng) for size, rng in chunks]
    observed = distance(problem.uniforms(p, np.random.default_rng(seed)))
    return _significance(observed, run_tasks(_refit, tasks, n_jobs, "Goodness of fit"))


@ieee
def fit_of_long_series(model: ParametricModel, n_rows: int, n_resamples: int) -> Significance:
    """Return `goodness_of_fit` for a fitted model of gaps, simulating tests of about `n_rows`.

    The observed distance is that of all n rows. Times the root of n, its null distribution hardly
    depends on n, so it is simulated on every k-th row only.
    """
    estimate = estimate_of(model, "goodness_of_fit")
    problem, p = model.inference_.as_fitted(estimate.problem), estimate.params
    failures = problem.rows.failures()
    thinned = problem.on(failures.subset(np.arange(0, failures.size, failures.size // n_rows)))
    shrinkage = np.sqrt(thinned.rows.size / failures.size)
    simulated = [
        shrinkage * _refit(model.inference_, thinned, p, kolmogorov_distance, size, rng)
        for size, rng in seeded_chunks(n_resamples, n_rows, 0)
    ]
    observed = kolmogorov_distance(problem.uniforms(p, np.random.default_rng(0)))
    return _significance(observed, simulated)


@ieee
def _refit(
    strategy: Strategy,
    problem: Problem,
    p: Params,
    distance: Distance,
    size: int,
    rng: np.random.Generator,
) -> Array:
    """Return the residuals' distance from uniformity in each of `size` simulated tests.

    The tests are simulated from the parameters `p` and refitted in one batch. Those that are too
    short to fit are left out.
    """
    if (tests := resamples(problem, p, size, rng)) is None:
        return np.empty(0)
    with suppress_warnings():
        return distance(tests.uniforms(strategy.estimate_each(tests).params, rng))


def _refit_singly(
    model: Any, stop: dict[str, Any], distance: Distance, size: int, rng: np.random.Generator
) -> Array:
    """Return the distances as `_refit` does, for a model that must be refitted test by test.

    `stop` holds the argument of `sample` that ends a test: `n_failures` or `duration`.
    """
    distances = []
    for _ in range(size):
        try:
            with suppress_warnings():
                data = model.sample(**stop, random_state=rng)
                distances.append(
                    distance(residuals(fit_clone(model, data, None), data, kind="uniform"))
                )
        except ValueError:
            continue  # Like the observed test, a simulated one must be long enough to fit.
    return np.array(distances)


@ieee
def change_point_test(
    X: Features,
    y: ArrayLike | None = None,
    *,
    min_segment: int = 2,
    n_resamples: int = 999,
    random_state: Seed = None,
    n_jobs: int | None = None,
) -> Significance:
    """Test `JelinskiMoranda` against `ChangePointJM`. A small p-value shows a change.

    The statistic is twice the log likelihood ratio. It is not chi-square, since the change point
    is chosen to maximise it. Gaps that are more dispersed than exponential ones also raise it.

    Parameters
    ----------
    X : array-like or FailureData
    y : array-like, optional
    min_segment : int, default=2
    n_resamples : int, default=999
    random_state : int, Generator or RandomState, optional
    n_jobs : int, optional

    Examples
    --------
    >>> from srgm.datasets import load_musa
    >>> from srgm.diagnostics import change_point_test
    >>> change_point_test(load_musa("sys1"), random_state=0).pvalue < 0.01
    True
    """
    n_resamples, seed = check_count("n_resamples", n_resamples), as_seed(random_state)
    with suppress_warnings(NoGrowthWarning):
        null = JelinskiMoranda().fit(X, y)
        changed = ChangePointJM(min_segment=min_segment).fit(X, y)
    estimate, alternative = estimate_of(null, "the test"), estimate_of(changed, "the test").problem
    chunks = seeded_chunks(n_resamples, alternative.rows.size, seed)
    tasks = [(estimate.problem, alternative, estimate.params, size, rng) for size, rng in chunks]
    observed = max(2 * (changed.log_likelihood_ - null.log_likelihood_), 0.0)
    return _significance(observed, run_tasks(_likelihood_ratios, tasks, n_jobs, "Change point"))


@ieee
def _likelihood_ratios(
    null: Problem, alternative: Problem, p: Params, size: int, rng: np.random.Generator
) -> Array:
    """Return twice the log likelihood ratio in each of `size` tests simulated under the null.

    Tests to which the alternative cannot be fitted are left out.
    """
    rows = null.simulate(p, size, rng).rows
    rows = rows.take(alternative.on(rows).usable())
    if not rows.batch[0]:
        return np.empty(0)
    return 2 * np.subtract(alternative.on(rows).profile_given({}), null.on(rows).profile_given({}))
