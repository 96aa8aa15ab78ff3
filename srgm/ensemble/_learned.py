"""A forecast from how other projects went on from a similar past."""

from typing import NoReturn, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from srgm._base.forecaster import Fitted, Forecaster
from srgm._base.storage import Stored
from srgm._base.summary import Summary, source_facts
from srgm._base.validation import Features
from srgm._process.passage import Target
from srgm._registry import LEARNED, SCOPES, register_model
from srgm._utils.checks import check_choice, check_durations, check_probability
from srgm._utils.options import option
from srgm._utils.typing import Array, Seed
from srgm._utils.warnings import AnswerWarning, suppress_warnings, warn
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import calendar_of, up_to_today
from srgm.data._failure_data import Data
from srgm.data._periods import Periods
from srgm.data._rows import Rows
from srgm.ensemble._outlook.coefficients import Coefficients, Regression, regressions_in, shipped
from srgm.ensemble._outlook.result import NO_PAST, LearnedResult
from srgm.ensemble._outlook.scope import project_calendar
from srgm.ensemble._outlook.target import assured_time
from srgm.ensemble._outlook.training import Training
from srgm.exceptions import DataWarning

# The horizons of the summary: days for a project, and multiples of the test for a release.
_SUMMARY_HORIZONS = {"project": [7, 30, 90, 365], "release": [1 / 16, 1 / 4, 1, 4]}
# A horizon warns if its working time differs from an average one's by more than this share.
_UNEVEN = 0.25
_SIGNIFICANT = -1.645


@register_model("learned", ranked=True)
class LearnedForecaster(Forecaster):
    """The forecaster for "how many more failures will we see?".

    It sums the record up in a few numbers, such as its recent rates and how bursty it was, and
    gives the distribution of what followed such pasts elsewhere. `fit` takes a `FailureData` or a
    `FailureCounts`. With dates it allows for weekends, stray dates and bulk imports.

    As arrays its rows are periods, as for `GroupedJM`. They have no dates, so they are a release,
    or with ``scope="project"`` a project in days. It needs the whole history, so cross-validate it
    forward in time only.

    It answers the release queries, and warns outside the sizes and horizons that it learned from.
    It has no number of faults. The counts to come are skewed, so quote their median.

    Parameters
    ----------
    coefficients : dict, optional
        By default those that come with srgm. `learn_forecaster` gives others.
    scope : {"auto", "project", "release"}, default="auto"
        A "project" is a product whose development goes on; it is forecast in calendar time. A
        "release" is one version or one test, whose failures run out. "auto" takes a record with
        dates as a project if it covers 120 days or more and has no `version`. Coefficients that
        were learned for one scope only are always used for that one.

    Attributes
    ----------
    scope_ : {"project", "release"}
    n_failures_ : int
    has_growth_ : bool
        Whether the failures so far have thinned out, by Laplace's test at one-sided 5%.

    References
    ----------
    - The method is srgm's own. The manual defines it in "The mathematics of prediction", and
      credits the data that it learned from in "References".

    Examples
    --------
    >>> from srgm import LearnedForecaster
    >>> from srgm.datasets import load_musa
    >>> model = LearnedForecaster().fit(load_musa("sys1"))
    >>> low, high = model.failures_interval(20_000)
    >>> model.scope_, bool(low < model.expected_failures(20_000) < high)
    ('release', True)
    """

    _takes = (FailureCounts, FailureData)

    def __init__(self, coefficients: Coefficients | None = None, scope: str = "auto") -> None:
        self.coefficients = coefficients
        self.scope = scope

    def _regressions(self) -> tuple[dict[str, Regression], bool]:
        """Return one for each scope that may be chosen, and whether they allow for dates."""
        coefficients = shipped() if self.coefficients is None else self.coefficients
        regressions, scope = regressions_in(coefficients), check_choice("scope", self.scope, SCOPES)
        if scope != "auto":
            if scope not in regressions:
                raise ValueError(
                    f"These coefficients were not learned for a {scope}. Leave them or scope out, "
                    f"or call learn_forecaster with {option('scope', scope)}."
                )
            regressions = {scope: regressions[scope]}
        return regressions, "format" in coefficients

    def _fit_rows(self, rows: Rows, X: object = None) -> Fitted:
        """Return the attributes of a fit. A data object in `X` gives the dates and the version."""
        if isinstance(rows, Periods):
            _check_periods(rows)
        (regressions, knows_dates), calendar, version = self._regressions(), None, None
        if isinstance(X, Data):
            calendar = calendar_of(X) if "release" in regressions else project_calendar(X)
            version = X.version
        training = Training(rows, calendar if knows_dates else None, version, regressions)
        for message in filter(None, [*training.doubts(), training.extrapolation()]):
            warn(message, DataWarning)
        return {
            "n_failures_": int(rows.n_failures),
            "has_growth_": training.record.history.laplace() < _SIGNIFICANT,
            "scope_": training.scope,
            "_result": LearnedResult.of(training, keeps_training=knows_dates),
        }

    def _batch_size(self, series: Rows) -> int:
        return 0

    def _extrapolation(self, horizon: float) -> str:
        return self._fitted().extrapolation(horizon)

    def __setstate__(self, state: Stored) -> None:
        # Before format 3, every record was a release.
        fitted = {"scope_": "release"} if "_stored" in state else {}
        super().__setstate__({"scope": "release", **fitted, **state})

    def _stored(self) -> Stored:
        return self._fitted().stored()

    def _restored(self, stored: Stored) -> Fitted:
        return {"_result": LearnedResult.restored(stored)}

    def _fitted(self) -> LearnedResult:
        return cast(LearnedResult, super()._fitted())

    def fit(self, X: Features, y: ArrayLike | None = None, event: ArrayLike | None = None) -> Self:
        """Fit to a `FailureData` or a `FailureCounts`, or to the `X` and `y` of the latter.

        Time after today cannot have been observed, so it is cut off, with a warning.
        """
        if isinstance(X, Data) and (self.coefficients is None or self._regressions()[1]):
            X = up_to_today(X)
        return super().fit(X, y, event)

    def _horizons(self, name: str, times: ArrayLike) -> Array:
        """Return the checked horizons, and warn if the longest is beyond what it learned from."""
        horizons, fit = check_durations(name, times), self._fitted()
        # The longest only, as a curve of horizons begins at 0.
        longest = float(horizons.max(initial=0))
        if message := fit.out_of_reach(f"The {name.replace('_', ' ')}", longest):
            warn(message, DataWarning)
        if name == "horizon" and longest and fit.training:
            record = fit.training.record
            pace = float(record.exposure(np.array(longest))) / (longest * record.scale)
            if abs(pace - 1) > _UNEVEN:
                warn(
                    "The forecast is for days of average activity, but the hours and weekdays in "
                    f"this horizon usually bring {pace:.0%} of that. Look whole weeks ahead.",
                    DataWarning,
                )
        return horizons

    def _time_to(self, target: Target, now: float, assurance: float | None) -> float:
        """Return the time until a refit finds the target met, from simulated futures."""
        fit = self._fitted()
        if fit.training is None:
            warn(
                "This forecaster or its coefficients come from an earlier version, whose time to a "
                "target can be shorter than a refit needs. Fit it again, or learn them again.",
                DataWarning,
            )
            time = super()._time_to(target, now, assurance)
        else:
            time = assured_time(fit.training, fit.scenarios()[0][1], target, assurance or 0.5)
        if time > fit.reach:
            warn(fit.out_of_reach("The time to the target", time), AnswerWarning)
        return time

    def time_to_target(
        self,
        failure_rate: float | None = None,
        reliability: float | None = None,
        mission_time: float | None = None,
        *,
        assurance: float | None = None,
    ) -> float:
        """Return the further time until a refit first finds the target met.

        The arguments are as for the other estimators. It is the median, or the `assurance`
        quantile, over 1,024 simulated futures. It is accurate to about 10%, and for counts it is
        a whole number of periods. A quiet stretch can meet a target, and later failures can undo
        that. The time is `inf` if it is over 80 times the record.
        """
        return super().time_to_target(failure_rate, reliability, mission_time, assurance=assurance)

    def mean_failures(self, time: ArrayLike) -> NoReturn:
        """Not available, as the forecaster has no model of the past."""
        raise ValueError(NO_PAST.format("give the mean of a test begun anew"))

    def sample(
        self,
        n_failures: int | None = None,
        duration: float | None = None,
        random_state: Seed = None,
    ) -> NoReturn:
        """Not available. For the failures to come, use ``failures_distribution(horizon).rvs()``."""
        raise ValueError(NO_PAST.format("simulate a whole test"))

    def summary(self, level: float = 0.9) -> Summary:
        """Return a table of the failures to come, at several horizons."""
        fit = self._fitted()
        horizons = fit.horizon_unit * np.array(_SUMMARY_HORIZONS[self.scope_])
        with suppress_warnings():
            ahead = self.failures_distribution(horizons)
        columns = [ahead.median(), *ahead.interval(check_probability("level", level))]
        rows = [
            [f"in {time:.6g}", *(f"{count:.0f}" for count in counts), f"{mean:.3g}", f"{none:.3g}"]
            for time, *counts, mean, none in zip(
                horizons, *columns, ahead.mean(), ahead.pmf(0), strict=True
            )
        ]
        unit, notes = source_facts(self.__dict__.get("_source"))
        facts = [("Failures", str(self.n_failures_)), ("Test time", f"{fit.end:.6g}"), *unit]
        facts += [("Scope", self.scope_), ("Failure rate", f"{self.failure_rate():.3g}")]
        notes = [*fit.doubts(), *notes]
        header = ["median", f"{100 * level:g}% low", f"{100 * level:g}% high", "mean", "P(none)"]
        return Summary(LEARNED, facts, header, rows, notes)


def _check_periods(rows: Periods) -> None:
    """Warn of holes in the history."""
    if rows.start[0] or not rows.is_unbroken:
        warn(
            f"{LEARNED} needs the whole history, but these periods leave some of it out. The "
            "failures there are taken to be evenly spread.",
            DataWarning,
        )
