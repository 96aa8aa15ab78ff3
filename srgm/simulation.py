"""Compare estimation methods on tests simulated from known parameters."""

import copy
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator

from srgm._base.parametric import check_quantity, estimate_of
from srgm._estimators import Estimators, check_named, fit_clone, last_step, unwrap_model
from srgm._numerics.elementwise import ieee
from srgm._process.process import Process
from srgm._process.simulate import new_tests, typical_failures
from srgm._utils.checks import as_seed, check_choice, check_count, check_probability, check_stopping
from srgm._utils.parallel import run_tasks, seeded_chunks
from srgm._utils.typing import Array, Params, Seed
from srgm._utils.warnings import suppress_warnings
from srgm.data import FailureData
from srgm.data._rows import Rows
from srgm.exceptions import IncompatibleStrategyError
from srgm.inference._strategy import SIDES, interval
from srgm.models import GapModel

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["runs", "study"]

_RUNS_PER_SLOW_TASK = 25


class _Design(NamedTuple):
    process: Process
    p: Params
    n_failures: int | None
    duration: float | None
    typical_count: float
    param: str
    level: float
    side: str

    def tests(self, size: int, rng: np.random.Generator) -> Rows:
        stop = self.n_failures, self.duration
        # Several tasks may draw the same chunk, so none may advance the generator.
        return new_tests(self.process, self.p, *stop, size, copy.deepcopy(rng), self.typical_count)


def study(
    estimators: Estimators,
    truth: GapModel,
    n_replicates: int = 1000,
    n_failures: int | None = None,
    duration: float | None = None,
    level: float = 0.95,
    side: str = "two-sided",
    random_state: Seed = None,
    n_jobs: int | None = None,
    *,
    param: str = "n_faults",
) -> "pd.DataFrame":
    """Run every method on the same simulated tests, and sum up its errors and its coverage.

    Parameters
    ----------
    estimators : dict
        Names and srgm estimators, or pipelines that end in one.
    truth : estimator
        The model to simulate from: fitted, or made by `from_params`.
    n_replicates : int, default=1000
    n_failures : int, optional
        Stop each test at this failure.
    duration : float, optional
        Or stop it at this time.
    level : float, default=0.95
    side : {"two-sided", "upper", "lower"}, default="two-sided"
    random_state : int, Generator or RandomState, optional
        It also seeds strategies that have no seed. The result does not depend on `n_jobs`.
    n_jobs : int, optional
    param : str, default="n_faults"
        The quantity to study, as in `confidence_interval`.

    Returns
    -------
    pandas.DataFrame
        One row for each method, with these columns:

        - `finite`: the share of estimates that are finite.
        - `bias`, `rmse`: over the finite estimates. A few huge ones can dominate both.
        - `median_error`: over all estimates.
        - `coverage`: the share of intervals that hold the truth, infinite estimates included.
        - `coverage_low`, `coverage_high`: its 95% Wilson interval.
        - `miss_under`, `miss_over`: the shares that lie wholly under or over the truth.
        - `width`: the median width.
        - `unfit`: the share of tests too short to fit, which the other columns leave out.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.simulation import study
    >>> truth = JelinskiMoranda.from_params(n_faults=500, phi=1)
    >>> methods = {name: JelinskiMoranda(inference=name) for name in ("wald", "wilks")}
    >>> table = study(methods, truth, 10_000, duration=1, random_state=0)
    >>> table["coverage"].round(2).tolist()
    [0.92, 0.95]
    """
    import pandas as pd

    design = _design(truth, n_failures, duration, param, level, side)
    results = _run(estimators, design, n_replicates, random_state, n_jobs)
    names = pd.Index(list(results), name="method", tupleize_cols=False)
    return pd.DataFrame([_summarize(result) for result in results.values()], names)


def runs(
    estimators: Estimators,
    truth: GapModel,
    n_replicates: int = 1000,
    n_failures: int | None = None,
    duration: float | None = None,
    level: float = 0.95,
    side: str = "two-sided",
    random_state: Seed = None,
    n_jobs: int | None = None,
    *,
    param: str = "n_faults",
) -> "pd.DataFrame":
    """Return the single runs that `study` sums up. The arguments are the same.

    The index is the method and the replicate. The columns are `n_failures`, `truth`, `estimate`,
    `low` and `high`; the last three are missing where a test was too short to fit.
    """
    import pandas as pd

    design = _design(truth, n_failures, duration, param, level, side)
    columns = ["n_failures", "truth", "estimate", "low", "high"]
    results = _run(estimators, design, n_replicates, random_state, n_jobs)
    frames = {name: pd.DataFrame(result.T, columns=columns) for name, result in results.items()}
    return pd.concat(frames, names=["method", "replicate"]).astype({"n_failures": int})


@ieee
def _run(
    estimators: Estimators,
    design: _Design,
    n_replicates: int,
    random_state: Seed,
    n_jobs: int | None,
) -> dict[Any, Array]:
    """Return the runs of each method by its name, as an array of shape (5, n_replicates).

    The rows are the number of failures, the truth, the estimate and the two ends of its interval.
    Every method gets the same simulated tests.
    """
    estimators, param = check_named(estimators), design.param
    count, seed = check_count("n_replicates", n_replicates), as_seed(random_state)
    chunks = list(seeded_chunks(count, int(design.typical_count) + 8, seed, largest=4096))
    pilot = design.tests(*chunks[0])
    tasks, owners = [], []
    for name, estimator in estimators.items():
        batched = _check_method(estimator, pilot, param)
        for index, (size, rng) in enumerate(chunks):
            step = size if batched else _RUNS_PER_SLOW_TASK
            for first in range(0, size, step):
                part = slice(first, first + step)
                tasks.append((estimator, design, size, rng, part, batched, seed + index * 4096))
                owners.append(name)
    parts = run_tasks(_estimate, tasks, n_jobs, "Simulated tests")
    return {
        name: np.hstack([part for part, owner in zip(parts, owners, strict=True) if owner == name])
        for name in estimators
    }


@ieee
def _design(
    truth: GapModel,
    n_failures: int | None,
    duration: float | None,
    param: str,
    level: float,
    side: str,
) -> _Design:
    """Return the checked settings of a study, with the process and the parameters to simulate."""
    if not isinstance(truth, GapModel):
        raise ValueError(
            "truth must be a model of failure times, such as "
            "JelinskiMoranda.from_params(n_faults=50, phi=1)."
        )
    check_stopping(n_failures, duration)
    check_quantity(truth, param)
    process, p = truth._fitted().problem.process, truth._fitted().params
    typical = float(n_failures or 0) if duration is None else typical_failures(process, p, duration)
    ends = check_probability("level", level), check_choice("side", side, SIDES)
    return _Design(process, p, n_failures, duration, typical, param, *ends)


def _check_method(estimator: BaseEstimator, pilot: Rows, param: str) -> bool:
    """Raise now on what would fail in every run, and return whether a batch will do."""
    model = last_step(estimator)
    if not isinstance(model, GapModel):
        raise ValueError(
            f"{type(model).__name__} gives no interval from failure times, so it cannot be studied."
        )
    strategy = model._strategy_for(problem := model._make_problem(pilot.take(0)))
    with suppress_warnings():
        strategy.check(problem)
    if (usable := np.flatnonzero(problem.on(pilot).usable())).size == 0:
        raise ValueError("The simulated tests have too few failures to fit. Make them longer.")
    with suppress_warnings():
        fitted = unwrap_model(fit_clone(estimator, _as_data(pilot, usable[0]), None))[0]
    check_quantity(fitted, param)
    return model is estimator and strategy.batched and strategy.has_batched_bounds


def _as_data(rows: Rows, index: int) -> FailureData:
    one = rows.take(index)
    return FailureData.from_gaps(one.gap[one.event], float(one.state.quiet))


@ieee
def _estimate(
    estimator: BaseEstimator,
    design: _Design,
    size: int,
    rng: np.random.Generator,
    part: slice,
    batched: bool,
    seed: int,
) -> Array:
    """Return the runs for `part` of a chunk of `size` simulated tests, of shape (5, tests).

    The rows are as for `_run`. The last three are NaN where a test cannot be fitted.
    """
    rows = design.tests(size, rng)
    result = np.full((5, size), np.nan)
    result[0], result[1] = (
        rows.n_failures,
        design.process.quantity(design.param, design.p, rows.state),
    )
    with suppress_warnings():
        if batched:
            _fill_batch(result[2:], estimator, rows, design)
        else:
            for index in range(size)[part]:
                result[2:, index] = _one_run(estimator, _as_data(rows, index), design, seed + index)
    return result[:, part]


def _fill_batch(result: Array, model: GapModel, rows: Rows, design: _Design) -> None:
    """Fit all tests at once, and write the estimates and the intervals' ends into `result`.

    `result` has the shape (3, tests). The columns of tests that cannot be fitted stay as they are.
    """
    strategy = model._strategy_for(problem := model._make_problem(rows))
    usable = np.broadcast_to(problem.usable(), rows.batch)
    if not usable.any():
        return
    estimate = strategy.estimate(problem if usable.all() else problem.on(rows.take(usable)))
    ends = interval(strategy, estimate, design.param, design.level, design.side)
    result[:, usable] = np.broadcast_arrays(estimate.value(design.param), *ends, usable[usable])[:3]


def _one_run(
    estimator: BaseEstimator, data: FailureData, design: _Design, seed: int
) -> tuple[float, ...]:
    """Return the estimate and its interval's ends for one test; all NaN if the fit fails."""
    try:
        model = unwrap_model(fit_clone(estimator, data, None))[0]
        estimate = estimate_of(model, "study")
        estimate.default_seed = seed
        ends = model.confidence_interval(design.param, design.level, design.side)
    except IncompatibleStrategyError:
        raise
    except ValueError:
        return np.nan, np.nan, np.nan
    return float(estimate.value(design.param)), *ends


@ieee
def _summarize(result: Array) -> dict[str, float]:
    """Return one method's row of `study`, from its runs of shape (5, n_replicates)."""
    from statsmodels.stats.proportion import proportion_confint

    fitted = ~np.isnan(result[2])
    if not fitted.any():
        return {"unfit": 1.0}
    truth, estimate, low, high = result[1:, fitted]
    errors = np.where(estimate == truth, 0.0, estimate - truth)
    finite = errors[np.isfinite(estimate)]
    under, over = high < truth * (1 - 1e-12), low > truth * (1 + 1e-12)
    covered = ~under & ~over
    coverage_low, coverage_high = proportion_confint(covered.sum(), len(covered), method="wilson")
    return {
        "finite": np.isfinite(estimate).mean(),
        "bias": finite.mean() if len(finite) else np.inf,
        "median_error": np.quantile(errors, 0.5, method="lower"),
        "rmse": np.sqrt(np.mean(finite**2)) if len(finite) else np.inf,
        "coverage": covered.mean(),
        "coverage_low": coverage_low,
        "coverage_high": coverage_high,
        "miss_under": under.mean(),
        "miss_over": over.mean(),
        "width": np.quantile(np.where(low == high, 0.0, high - low), 0.5, method="lower"),
        "unfit": 1 - fitted.mean(),
    }
