"""Work out what a report says."""

from contextlib import nullcontext
from typing import NamedTuple, cast

from srgm._base.forecaster import Forecaster
from srgm._registry import ENSEMBLE, LEARNED
from srgm._utils.warnings import AnswerWarning, suppress_warnings, warn
from srgm.data import FailureCounts
from srgm.data._failure_data import Data
from srgm.data._origins import n_failures
from srgm.ensemble import LearnedForecaster
from srgm.ensemble._groups import learned_result
from srgm.exceptions import DataWarning, NoGrowthWarning
from srgm.model_selection import BacktestResult
from srgm.model_selection._backtest import Row, as_result
from srgm.release import Demonstration, OptimalRelease
from srgm.report import _forecast, _ranking, _trend
from srgm.report._calendar import days_covered, read_horizon
from srgm.report._catalogue import WITH_COVARIATES, Facts, fit_named, has_faults, make, ranked_names
from srgm.report._faults import FaultCount
from srgm.report._groups import Groups
from srgm.report._outlook import Outlook, shown_windows
from srgm.report._parts import ByName, Parts, part
from srgm.report._settings import Settings

# The keys of the command's JSON, in order.
KEYS = (
    *("data", "level", "trend", "ranking", "forecast", "faults", "notes", "outlook", "cautions"),
    *("parameters", "release", "outlooks", "groups", "long_run"),
)
# What else the screen and the page read.
_SHOWN = (
    *("view", "windows", "lead", "leads_with_window", "groups_shown", "shows_count"),
    *("forecast_shown", "planned_count", "counts_by_model", "notes_shown"),
)


class Findings(NamedTuple):
    """All that a report holds. A pickle stores it with every part worked out."""

    facts: Facts
    # The fitted models behind the outlook and the forecast.
    outlook: Forecaster
    forecaster: Forecaster
    release: OptimalRelease | None
    demonstration: Demonstration | None
    earlier: BacktestResult | None = None


class Analysis(Parts):
    """Its attributes under the names in KEYS are the JSON. Most users read only a few of them."""

    def __init__(self, record: Data, settings: Settings) -> None:
        super().__init__()
        self.record, self.settings, self.level = record, settings, settings.level

    def findings(self) -> Findings:
        """Its `facts` are worked out as they are read."""
        facts, earlier = cast(Facts, ByName(self, (*KEYS, *_SHOWN))), self._earlier(self._lead)
        result = as_result(earlier, {0: self.record}, self.level) if earlier else None
        return Findings(facts, self._ahead.model, self._forecaster[1], *self._decisions[1:], result)

    @part
    def view(self) -> Facts:
        """Return the title, and the flags that decide which sections are shown."""
        settings = self.settings
        named = settings.model not in (None, ENSEMBLE, LEARNED)
        return {
            "title": settings.title or self.record.source,
            "details": settings.details,
            "model_named": bool((named and not settings.plan) or settings.inference),
            "horizon_given": settings.horizon is not None,
            "has_mission": settings.mission_time is not None,
            # In a project the next failure is hours away, and nobody plans on it.
            "next_failure": self._ahead.scope != "project"
            or any([settings.details, settings.model, settings.mission_time])
            or settings.costs is not None,
        }

    @part
    def data(self) -> Facts:
        """Return the record's kind, size, unit, source and dates."""
        record, covered = self.record, days_covered(self.record)
        return {
            "kind": "counts" if isinstance(record, FailureCounts) else "gaps",
            "n_failures": n_failures(record),
            "duration": record.duration,
            "quiet_time": getattr(record, "quiet_time", None),
            "unit": record.unit,
            "description": record.description,
            "source": record.source,
            "first_day": covered and str(covered[0]),
            "last_day": covered and str(covered[1]),
        }

    # The outlook

    @part
    def _asked_for(self) -> str:
        return _forecast.asked_for(self.record, self.settings)

    @part
    def _ahead(self) -> Outlook:
        """Return the outlook, with the learned forecaster fitted, and any model under a plan."""
        data, settings, counts = self.record, self.settings, isinstance(self.record, FailureCounts)
        with suppress_warnings():
            # Refuse a wrong model, or data that no model can fit, before the long work.
            make(self._asked_for, counts)
            make("ConstantRate", counts).fit(data)
        # Under a plan it only sets the default horizon, so its doubts would be about nothing shown.
        with suppress_warnings() if settings.plan else nullcontext():
            learned = LearnedForecaster(scope=settings.scope).fit(data)
        planned = None
        if settings.plan:
            inference = settings.inference if settings.model else None
            planned = fit_named(self._asked_for, data, inference).with_plan(settings.plan)
        return Outlook(data, learned, planned, settings)

    @part
    def windows(self) -> list[Facts]:
        return self._ahead.windows()

    @part
    def _at_horizon(self) -> Facts:
        """The window that was asked for; by default, a quarter of the record."""
        given = self.settings.horizon
        horizon = self._ahead.span / 4 if given is None else read_horizon(given, self.record)
        return self._ahead.window(horizon)

    @property
    def _lead(self) -> Facts:
        """Return the window that the screen shows first: the one asked for, or a dated one.

        A record that has no dated windows gets a quarter of its length.
        """
        if self.settings.horizon is None:
            # 90 days, if the record holds a few of those to test the outlook on, or else 30.
            for window, times in zip(self.windows[1::-1], (3, 1), strict=False):
                if times * window["horizon"] <= self._ahead.span * (1 + 1e-9):
                    return window
            if self.windows:
                return self._in_whole_days
        return self._at_horizon

    @part
    def _in_whole_days(self) -> Facts:
        """Return the window of a quarter of a short dated record, rounded to whole days."""
        window = self._at_horizon
        if window["days"] < 1:
            return window
        return self._ahead.window(window["horizon"] * round(window["days"]) / window["days"])

    @property
    def leads_with_window(self) -> bool:
        return any(window is self._lead for window in self.windows)

    @property
    def _windows_shown(self) -> list[Facts]:
        return shown_windows(self._lead, self.windows)

    def _earlier(self, window: Facts) -> list[Row]:
        horizon = window["horizon"]
        return self.once(f"earlier {horizon}", lambda: self._ahead.earlier(horizon))

    def _in_full(self, window: Facts) -> Facts:
        return self._ahead.in_full(window, self._earlier(window))

    @property
    def lead(self) -> Facts:
        return self._in_full(self._lead)

    @property
    def outlook(self) -> Facts:
        return self._in_full(self._at_horizon)

    @property
    def outlooks(self) -> list[Facts]:
        return [self._in_full(window) for window in self.windows]

    @part
    def long_run(self) -> Facts | None:
        return self._ahead.long_run()

    @part
    def trend(self) -> Facts:
        return _trend.trend(self._ahead)

    @part
    def cautions(self) -> list[str]:
        """Return the warnings about the input, which are shown before everything else."""
        _, learned, planned, _ = self._ahead
        doubts = learned_result(learned).doubts()
        if planned:
            doubts = [planned._extrapolation(self._lead["horizon"])]
        return list(dict.fromkeys(filter(None, [*self.record.cautions, *doubts])))

    # The groups

    @part
    def _groups(self) -> Groups | None:
        return Groups(self._ahead, self.settings.groups) if self.settings.groups else None

    def _groups_in(self, windows: list[Facts]) -> list[Facts]:
        """Return each group's name and size, with its forecast for each window as "outlooks"."""
        if not (groups := self._groups):
            return []
        columns = [
            self.once(f"groups {window['horizon']}", lambda w=window: groups.in_window(w))  # type: ignore[misc]
            for window in windows
        ]
        return [
            group | {"outlooks": own}
            for group, *own in zip(groups.described(), *columns, strict=True)
        ]

    @property
    def groups_shown(self) -> list[Facts]:
        """Over the dated windows, or else over the one that the screen leads with."""
        return self._groups_in(self._windows_shown[1:] if self.leads_with_window else [self._lead])

    @property
    def groups(self) -> list[Facts]:
        """Return each group's forecast at the horizon, with those for the dated windows."""
        groups = self._groups_in([self._at_horizon, *self.windows])
        return [
            {key: group[key] for key in ("name", "n_failures")}
            | {key: group["outlooks"][0][key] for key in ("median", "mean", "low", "high")}
            | {"pooled": group["pooled"], "outlooks": group["outlooks"][1:]}
            for group in groups
        ]

    # The models

    @part
    def ranking(self) -> list[Facts]:
        """Return a row for each model, best predictor first, and warn of the ranking's limits."""
        names = ranked_names(self.record, self.settings.model)
        for limit in _ranking.limits(self.record):
            warn(limit, DataWarning)
        return _ranking.rank(self.record, names, self._ahead.learned.scope_)

    @part
    def counts_by_model(self) -> list[Facts]:
        return _ranking.side_by_side(self.record, self.ranking, self.level)

    @part
    def _count(self) -> FaultCount:
        return FaultCount(self.record, self.settings)

    @part
    def shows_count(self) -> bool:
        """Return whether the count of the faults left is trusted enough for the first screen."""
        if self._ahead.scope != "release":
            return False
        most_to_come = max(window["median"] for window in self._windows_shown)
        return self._count.is_trusted(self.outlook, most_to_come)

    @part
    def planned_count(self) -> Facts | None:
        """Return the faults left and their interval by the model under a plan, or else None."""
        if not (model := self._ahead.planned):
            return None
        low, high = model.confidence_interval("remaining_faults", self.level)
        return {"remaining": model.remaining_faults_, "low": low, "high": high}

    @part
    def faults(self) -> Facts:
        return self._count.facts(self.outlook) | {"trusted": self.shows_count}

    @part
    def _forecaster(self) -> tuple[str, Forecaster]:
        """Return the name and the fit of the model for the next failure and the targets."""
        ahead, settings, name = self._ahead, self.settings, self._asked_for
        is_free = not (settings.model or settings.plan)
        if is_free and settings.costs is not None:
            is_free = False
            if name == LEARNED and ahead.scope == "release":
                # Only Jelinski-Moranda is sure to take the strategy that was named for the faults.
                name = _forecast.for_costs([] if settings.inference else self.ranking)
        if ahead.planned:
            return name, ahead.planned
        if name == LEARNED or (is_free and ahead.scope == "project"):
            return LEARNED, ahead.learned
        if name != ENSEMBLE and name == self._count.name:
            return name, self._count.model
        with suppress_warnings(NoGrowthWarning):
            model = fit_named(name, self.record, settings.inference)
        if is_free and _forecast.against_outlook(model, ahead, self._windows_shown):
            return LEARNED, ahead.learned
        if name not in (ENSEMBLE, *WITH_COVARIATES) and not has_faults(model):
            source = self._count.name
            warn(
                f"{name} has no finite number of faults, so the faults left come from {source}.",
                DataWarning,
            )
        return name, model

    @part
    def forecast_shown(self) -> Facts:
        """Return the next failure, any target, and whether the model contradicts the outlook."""
        (name, model), settings, against = self._forecaster, self.settings, None
        if settings.model or settings.costs is not None:  # Otherwise it was chosen to agree.
            against = _forecast.against_outlook(model, self._ahead, self._windows_shown)
        return _forecast.forecast(model, name, self.record, settings) | {"against_outlook": against}

    @part
    def forecast(self) -> Facts:
        """Return `forecast_shown` with the failure rate and the mean time to failure added."""
        model, shown = self._forecaster[1], self.forecast_shown
        first = {key: shown[key] for key in ("model", "next_failure")}
        with suppress_warnings(AnswerWarning):
            return first | {"failure_rate": model.failure_rate(), "mttf": model.mttf()} | shown

    @part
    def _decisions(self) -> _forecast.Decisions:
        return _forecast.decisions(self.record, self._forecaster[1], self.settings)

    @property
    def release(self) -> Facts:
        return self._decisions.facts

    @part
    def parameters(self) -> Facts:
        """Return the parameters and AIC of the forecaster, or else of the model for the faults."""
        name, model = self._forecaster
        if not hasattr(model, "params_"):
            name, model = self._count.name, self._count.model
        return {"model": name, "values": dict(model.params_), "aic": model.aic_}

    # The notes

    def _notes_from(self, *names: str) -> list[str]:
        """Return the cautions and the warnings of these parts, each once, computing the parts."""
        for name in names:
            getattr(self, name)
        notes = [note for name in names for note in self.notes_of[name]]
        return list(dict.fromkeys([*self.cautions, *notes]))

    @property
    def notes_shown(self) -> dict[str, list[str]]:
        """Return the notes of the parts on the screen, by the title that they stand under."""
        view, of_outlook, others = (
            self.view,
            ["_ahead"],
            ["_asked_for", "_forecaster", "_decisions"],
        )
        if not self.leads_with_window:
            of_outlook.append("_at_horizon")
        if view["next_failure"]:
            others.append("forecast_shown")
        if view["model_named"] or view["details"] or self.shows_count:
            others += ["_count", "shows_count", "faults"]
        if view["details"] or not _ranking.can_rank(self.record):
            others.append("ranking")
        said, shown = set(self.cautions), {}
        for title, names in (("Outlook", of_outlook), ("Groups", ["_groups"]), ("Notes", others)):
            shown[title] = [note for note in self._notes_from(*names) if note not in said]
            said.update(shown[title])
        return shown

    @property
    def notes(self) -> list[str]:
        """Return the cautions and the warnings for the JSON, from parts shown or not."""
        of_models = ["ranking", "_count", "shows_count", "faults", "_forecaster"]
        answers = ["forecast_shown", "forecast", "_decisions"]
        return self._notes_from(
            "_asked_for", "_ahead", "_at_horizon", "_groups", *of_models, *answers
        )
