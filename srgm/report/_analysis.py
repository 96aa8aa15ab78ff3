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
from srgm.report._calendar import days_covered, parse_horizon
from srgm.report._catalogue import (
    COVARIATE_MODELS,
    Facts,
    fit_named,
    has_faults,
    make_estimator,
    ranked_names,
)
from srgm.report._faults import FaultCount
from srgm.report._groups import Groups
from srgm.report._outlook import Outlook, shown_windows
from srgm.report._parts import LazyAttributes, Parts, part
from srgm.report._settings import Settings

# The keys of the command's JSON, in order.
KEYS = (
    *("data", "level", "trend", "ranking", "forecast", "faults", "notes", "outlook", "cautions"),
    *("parameters", "release", "outlooks", "groups", "long_run"),
)
# What else the screen and the page read.
_DISPLAY_KEYS = (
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
    """A report's parts, each computed when first read. Those named in KEYS make up the JSON."""

    def __init__(self, record: Data, settings: Settings) -> None:
        super().__init__()
        self.record, self.settings, self.level = record, settings, settings.level

    def findings(self) -> Findings:
        """Return the findings, whose `facts` are computed as they are read."""
        facts = cast(Facts, LazyAttributes(self, (*KEYS, *_DISPLAY_KEYS)))
        earlier = self._backtest_rows(self._lead_window)
        result = as_result(earlier, {0: self.record}, self.level) if earlier else None
        return Findings(
            facts, self._fitted_outlook.model, self._forecaster[1], *self._decisions[1:], result
        )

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
            "next_failure": self._fitted_outlook.scope != "project"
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
    def _requested_model(self) -> str:
        return _forecast.requested_model(self.record, self.settings)

    @part
    def _fitted_outlook(self) -> Outlook:
        """Return the outlook, with the learned forecaster fitted, and any model under a plan."""
        data, settings, counts = self.record, self.settings, isinstance(self.record, FailureCounts)
        with suppress_warnings():
            # Refuse a wrong model, or data that no model can fit, before the long work.
            make_estimator(self._requested_model, counts)
            make_estimator("ConstantRate", counts).fit(data)
        # Under a plan this fit only sets the default horizon, so its warnings are irrelevant.
        with suppress_warnings() if settings.plan else nullcontext():
            learned = LearnedForecaster(scope=settings.scope).fit(data)
        planned = None
        if settings.plan:
            inference = settings.inference if settings.model else None
            planned = fit_named(self._requested_model, data, inference).with_plan(settings.plan)
        return Outlook(data, learned, planned, settings)

    @part
    def windows(self) -> list[Facts]:
        return self._fitted_outlook.windows()

    @part
    def _horizon_window(self) -> Facts:
        """The window that was asked for; by default, a quarter of the record."""
        given = self.settings.horizon
        horizon = (
            self._fitted_outlook.span / 4 if given is None else parse_horizon(given, self.record)
        )
        return self._fitted_outlook.window(horizon)

    @property
    def _lead_window(self) -> Facts:
        """Return the window that the screen shows first: the one asked for, or a dated one.

        A record that has no dated windows gets a quarter of its length.
        """
        if self.settings.horizon is None:
            # 90 days, if the record holds a few of those to test the outlook on, or else 30.
            for window, multiple in zip(self.windows[1::-1], (3, 1), strict=False):
                if multiple * window["horizon"] <= self._fitted_outlook.span * (1 + 1e-9):
                    return window
            if self.windows:
                return self._whole_day_window
        return self._horizon_window

    @part
    def _whole_day_window(self) -> Facts:
        """Return the window of a quarter of a short dated record, rounded to whole days."""
        window = self._horizon_window
        if window["days"] < 1:
            return window
        return self._fitted_outlook.window(
            window["horizon"] * round(window["days"]) / window["days"]
        )

    @property
    def leads_with_window(self) -> bool:
        return any(window is self._lead_window for window in self.windows)

    @property
    def _windows_shown(self) -> list[Facts]:
        return shown_windows(self._lead_window, self.windows)

    def _backtest_rows(self, window: Facts) -> list[Row]:
        horizon = window["horizon"]
        return self.cached(
            f"earlier {horizon}", lambda: self._fitted_outlook.backtest_rows(horizon)
        )

    def _with_backtest(self, window: Facts) -> Facts:
        return self._fitted_outlook.with_backtest(window, self._backtest_rows(window))

    @property
    def lead(self) -> Facts:
        return self._with_backtest(self._lead_window)

    @property
    def outlook(self) -> Facts:
        return self._with_backtest(self._horizon_window)

    @property
    def outlooks(self) -> list[Facts]:
        return [self._with_backtest(window) for window in self.windows]

    @part
    def long_run(self) -> Facts | None:
        return self._fitted_outlook.long_run()

    @part
    def trend(self) -> Facts:
        return _trend.trend(self._fitted_outlook)

    @part
    def cautions(self) -> list[str]:
        """Return the warnings about the input, which are shown before everything else."""
        _, learned, planned, _ = self._fitted_outlook
        doubts = learned_result(learned).doubts()
        if planned:
            doubts = [planned._extrapolation(self._lead_window["horizon"])]
        return list(dict.fromkeys(filter(None, [*self.record.cautions, *doubts])))

    # The groups

    @part
    def _groups(self) -> Groups | None:
        return Groups(self._fitted_outlook, self.settings.groups) if self.settings.groups else None

    def _groups_in(self, windows: list[Facts]) -> list[Facts]:
        """Return each group's name and size, with its forecast for each window as "outlooks"."""
        if not (groups := self._groups):
            return []
        columns = [
            self.cached(f"groups {window['horizon']}", lambda w=window: groups.in_window(w))  # type: ignore[misc]
            for window in windows
        ]
        return [
            group | {"outlooks": outlooks}
            for group, *outlooks in zip(groups.described(), *columns, strict=True)
        ]

    @property
    def groups_shown(self) -> list[Facts]:
        """Return the groups' forecasts for the dated windows, or else for the lead window."""
        return self._groups_in(
            self._windows_shown[1:] if self.leads_with_window else [self._lead_window]
        )

    @property
    def groups(self) -> list[Facts]:
        """Return each group's forecast at the horizon, with those for the dated windows."""
        groups = self._groups_in([self._horizon_window, *self.windows])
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
        for limit in _ranking.length_warnings(self.record):
            warn(limit, DataWarning)
        return _ranking.rank(self.record, names, self._fitted_outlook.learned.scope_)

    @part
    def counts_by_model(self) -> list[Facts]:
        return _ranking.faults_by_model(self.record, self.ranking, self.level)

    @part
    def _fault_count(self) -> FaultCount:
        return FaultCount(self.record, self.settings)

    @part
    def shows_count(self) -> bool:
        """Return whether the count of the faults left is trusted enough for the first screen."""
        if self._fitted_outlook.scope != "release":
            return False
        largest_median = max(window["median"] for window in self._windows_shown)
        return self._fault_count.is_trusted(self.outlook, largest_median)

    @part
    def planned_count(self) -> Facts | None:
        """Return the faults left and their interval by the model under a plan, or else None."""
        if not (model := self._fitted_outlook.planned):
            return None
        low, high = model.confidence_interval("remaining_faults", self.level)
        return {"remaining": model.remaining_faults_, "low": low, "high": high}

    @part
    def faults(self) -> Facts:
        return self._fault_count.facts(self.outlook) | {"trusted": self.shows_count}

    @part
    def _forecaster(self) -> tuple[str, Forecaster]:
        """Return the name and the fit of the model for the next failure and the targets."""
        outlook, settings, name = self._fitted_outlook, self.settings, self._requested_model
        is_automatic = not (settings.model or settings.plan)
        if is_automatic and settings.costs is not None:
            is_automatic = False
            if name == LEARNED and outlook.scope == "release":
                # Only Jelinski-Moranda is sure to take the strategy that was named for the faults.
                name = _forecast.model_for_costs([] if settings.inference else self.ranking)
        if outlook.planned:
            return name, outlook.planned
        if name == LEARNED or (is_automatic and outlook.scope == "project"):
            return LEARNED, outlook.learned
        if name != ENSEMBLE and name == self._fault_count.name:
            return name, self._fault_count.model
        with suppress_warnings(NoGrowthWarning):
            model = fit_named(name, self.record, settings.inference)
        if is_automatic and _forecast.disagreement_with_outlook(
            model, outlook, self._windows_shown
        ):
            return LEARNED, outlook.learned
        if name not in (ENSEMBLE, *COVARIATE_MODELS) and not has_faults(model):
            source = self._fault_count.name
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
            against = _forecast.disagreement_with_outlook(
                model, self._fitted_outlook, self._windows_shown
            )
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
            name, model = self._fault_count.name, self._fault_count.model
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
        view, outlook_parts, other_parts = (
            self.view,
            ["_fitted_outlook"],
            ["_requested_model", "_forecaster", "_decisions"],
        )
        if not self.leads_with_window:
            outlook_parts.append("_horizon_window")
        if view["next_failure"]:
            other_parts.append("forecast_shown")
        if view["model_named"] or view["details"] or self.shows_count:
            other_parts += ["_fault_count", "shows_count", "faults"]
        if view["details"] or not _ranking.can_rank(self.record):
            other_parts.append("ranking")
        seen, shown = set(self.cautions), {}
        for title, names in (
            ("Outlook", outlook_parts),
            ("Groups", ["_groups"]),
            ("Notes", other_parts),
        ):
            shown[title] = [note for note in self._notes_from(*names) if note not in seen]
            seen.update(shown[title])
        return shown

    @property
    def notes(self) -> list[str]:
        """Return the cautions and the warnings for the JSON, from parts shown or not."""
        model_parts = ["ranking", "_fault_count", "shows_count", "faults", "_forecaster"]
        answer_parts = ["forecast_shown", "forecast", "_decisions"]
        return self._notes_from(
            "_requested_model",
            "_fitted_outlook",
            "_horizon_window",
            "_groups",
            *model_parts,
            *answer_parts,
        )
