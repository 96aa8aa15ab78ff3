"""Learn a forecaster's coefficients from finished records."""

from collections.abc import Hashable, Mapping, Sequence

from srgm._registry import SCOPES
from srgm._utils.checks import check_choice, check_flag, check_real
from srgm._utils.text import quoted
from srgm.data._failure_data import Data
from srgm.data._origins import n_failures, named_series
from srgm.ensemble._learned import LearnedForecaster
from srgm.ensemble._outlook.coefficients import Regression, as_coefficients, regressions_in, shipped
from srgm.ensemble._outlook.examples import examples_in, record_in, shared_season
from srgm.ensemble._outlook.regression import learn
from srgm.ensemble._outlook.scope import automatic_scope


def learn_forecaster(
    series: Mapping[Hashable, Data] | Sequence[Data],
    *,
    shrinkage: float = 5.0,
    from_scratch: bool = False,
    weights: Mapping[Hashable, float] | None = None,
    min_failures: int | Mapping[Hashable, int] = 10,
    scope: str = "auto",
) -> LearnedForecaster:
    """Learn from your own past releases, or projects, how to forecast the next.

    Each series is cut at many earlier points, and the coefficients are those under which what
    followed was most likely, shrunk toward the ones that come with srgm.

    Parameters
    ----------
    series : dict or list of FailureData or FailureCounts
        Whole records, with their quiet time. Their time units may differ.
    shrinkage : float, default=5.0
        Roughly how many of your series the shipped coefficients count for.
    from_scratch : bool, default=False
        Shrink toward no effect of any input, and keep nothing that srgm has learned.
    weights : dict, optional
        By the series' names, or their places in a list. By default each counts as 1.
    min_failures : int or dict, default=10
        The failures that must have been seen at a cut. If series were chosen for having many
        failures, cut them only after that many, or they will all seem to go on.
    scope : {"auto", "project", "release"}, default="auto"
        What the series are, as for `LearnedForecaster`. With "auto", the forecast of releases
        learns from all of them, and that of projects from any that count as projects.

    Returns
    -------
    LearnedForecaster
        Not yet fitted. Its `coefficients` are plain values, which `json` can store.

    Examples
    --------
    >>> from srgm.datasets import load_musa
    >>> from srgm.ensemble import learn_forecaster
    >>> forecaster = learn_forecaster([load_musa("sys1"), load_musa("sys2")])
    >>> forecaster.fit(load_musa("sys3")).has_growth_
    True
    """
    check_real("shrinkage", shrinkage, 0)
    check_flag("from_scratch", from_scratch)
    check_choice("scope", scope, SCOPES)
    named = named_series(series)
    weight = {name: _of(name, weights or 1, "weights") for name in named}
    fewest = {name: max(int(_of(name, min_failures, "min_failures")), 2) for name in named}
    teachers = {scope: named}
    if scope == "auto":
        projects = {
            name: data for name, data in named.items() if weight[name] and _is_project(data)
        }
        teachers = {"release": named, "project": projects}
    regressions = {
        name: regression
        for name, own in teachers.items()
        if (regression := learn_scope(own, name, weight, fewest, shrinkage, from_scratch))
    }
    if not regressions:
        raise ValueError(
            "No series goes on after its first min_failures failures, so there is nothing to learn "
            "from. Pass longer ones, or lower min_failures."
        )
    return LearnedForecaster(as_coefficients(regressions), scope)


def learn_scope(
    series: Mapping[Hashable, Data],
    scope: str,
    weights: Mapping[Hashable, float],
    fewest: Mapping[Hashable, int],
    shrinkage: float,
    from_scratch: bool,
) -> Regression | None:
    """Return the regression learned for one scope, or None if no series is long enough."""
    prior, season = regressions_in(shipped())[scope], None
    if scope == "project":
        usable = {name: data for name, data in series.items() if _can_be_fitted(data)}
        shared = [0.0] * 12 if from_scratch else prior["season"]
        season = shared_season(usable, weights, shared, shrinkage)
    if (examples := examples_in(series, scope, fewest, season)) is None:
        return None
    regression = learn(examples, weights, prior, shrinkage, from_scratch)
    if season is not None:
        regression["season"] = season
    return regression


def _can_be_fitted(data: Data) -> bool:
    return len(data) > 1 and n_failures(data) > 1 and bool(data.y.any())


def _is_project(data: Data) -> bool:
    return _can_be_fitted(data) and automatic_scope(record_in(data), data.version) == "project"


def _of(name: Hashable, given: Mapping[Hashable, float] | float, argument: str) -> float:
    """Return one series' value of an argument that is a number, or a dict of them by series."""
    if isinstance(given, Mapping) and name not in given:
        raise ValueError(f"{argument} has no entry for the series {quoted(name)}. Give each one.")
    return check_real(
        argument, given[name] if isinstance(given, Mapping) else given, 0, closed=True
    )
