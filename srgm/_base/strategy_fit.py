"""Fit a process to rows by an inference strategy."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from sklearn.base import BaseEstimator

from srgm._base.fitting import Attributes, Fit, Fitter, Forecast
from srgm._base.layout import Layout
from srgm._base.storage import Stored, as_numpy, as_plain, restored_rows
from srgm._distributions.recorded import Predictive
from srgm._likelihood.problem import Problem
from srgm._process.future import Scenario, certain
from srgm._process.process import Process
from srgm._utils.typing import Array, Params
from srgm._utils.warnings import suppress_warnings, warn
from srgm.data._clock import Clock
from srgm.data._rows import Rows, State, Where
from srgm.exceptions import BoundaryWarning, NoGrowthWarning
from srgm.inference import Estimate, Strategy
from srgm.inference._bayesian.posterior import Posterior
from srgm.inference._names import check_pairing, resolve

Inference = str | Strategy
_START = State(0.0, 0.0, 0.0)


@dataclass(eq=False)
class ParametricFitter(Fitter):
    # A copy of the estimator's settings, from which the rest was made.
    model: BaseEstimator
    process: Process
    problem_type: type[Problem]
    inference: Inference
    layout: Layout

    @property
    def resolution(self) -> float | None:  # type: ignore[override]
        return self.process.hazard.resolution

    def prepare(self, rows: Rows) -> tuple[Strategy, Problem]:
        strategy, problem = resolve(self.inference), self.problem_type(self.process, rows)
        check_pairing(strategy, problem)
        return strategy, problem

    def fit(self, rows: Rows) -> "ParametricFit":
        strategy, problem = self.prepare(rows)
        problem.check()
        strategy.check(problem)
        strategy = strategy.settled(problem)
        estimate = strategy.estimate(problem)
        attributes = self._describe(estimate.params, rows.state)
        if not attributes["has_growth_"] and problem.axes:
            warn(no_growth_message(self.process), NoGrowthWarning)
        for caution in problem.cautions(estimate.params):
            warn(caution, BoundaryWarning)
        attributes.update(n_failures_=int(rows.n_failures), inference_=strategy)
        return ParametricFit(self, attributes, estimate.params, (strategy, estimate))

    def given(self, working: Params, named: Params) -> "ParametricFit":
        """A fit with no data. It shows `named` as given, not as a round trip would leave them."""
        p = {name: np.float64(value) for name, value in working.items()}
        return ParametricFit(self, self._describe(p, _START, named) | {"n_failures_": 0}, p, None)

    def _describe(self, p: Params, state: State, shown: Params | None = None) -> Attributes:
        process, params = self.process, {}
        for name, value in (process.parameters.named(p) | (shown or {})).items():
            value = float(value)
            params[name] = int(value) if name == "change_point" and value.is_integer() else value
        attributes: Attributes = {name + "_": value for name, value in params.items()}
        if process.has_faults:
            n_faults = params.get("n_faults") or float(process.quantity("n_faults", p, state))
            removed = float(state.seen) * process.faults_per_fix
            attributes.update(n_faults_=n_faults, remaining_faults_=max(n_faults - removed, 0.0))
        return attributes | {"params_": params, "has_growth_": bool(process.parameters.grows(p))}

    def restore(self, stored: Stored) -> "ParametricFit":
        if "rows" not in stored:
            return ParametricFit(self, {}, as_numpy(stored["params"]), None)
        self.inference, rows = stored["strategy"], restored_rows(stored["rows"])
        if "params" not in stored:
            return self.fit(rows)
        strategy, problem = self.prepare(rows)
        estimate = object.__new__(stored.get("estimate_type", Estimate))
        Estimate.__init__(estimate, problem, problem.constants | as_numpy(stored["params"]))
        vars(estimate).update(stored["estimate"])
        return ParametricFit(self, {}, estimate.params, (strategy, estimate))

    def batch_size(self, series: Rows) -> int:
        strategy, problem = self.prepare(series)
        return strategy.steps_per_batch(problem)

    def forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        strategy, whole = self.prepare(series)
        if not strategy.steps_per_batch(whole) or (window and whole.needs_common_numbers):
            yield from super().forecasts(series, blocks, window)
            return
        with suppress_warnings():
            strategy.check(whole)
        for stops in blocks:
            problem = whole.on(series.histories(stops, window))
            for index in np.flatnonzero(~problem.usable())[:1]:
                past = series.subset(
                    slice(series.window_starts(stops, window)[index], stops[index])
                )
                past.check_usable()
                whole.on(past).check()
            estimate = strategy.estimate(problem)
            n_faults = partial(estimate.value, "n_faults") if self.process.has_faults else None
            yield Forecast(
                estimate.predictive(series.position(stops)), estimate.shows_growth, n_faults
            )


@dataclass(eq=False)
class ParametricFit(Fit):
    fitter: ParametricFitter
    attributes: Attributes
    params: Params
    # None for a model that was made from its parameters.
    inferred: tuple[Strategy, Estimate] | None

    @property
    def layout(self) -> Layout:  # type: ignore[override]
        return self.fitter.layout

    @cached_property
    def clock(self) -> Clock | None:  # type: ignore[override]
        resolution = self.fitter.resolution
        if self.inferred:
            return self.inferred[1].problem.recorded.clock(resolution)
        return Clock(resolution, False) if resolution else None

    def distribution(self, at: Where) -> Predictive:
        if self.inferred:
            return self.inferred[1].predictive(at)
        return self.fitter.problem_type.distribution(self.fitter.process, self.params, at)

    def scenarios(self) -> list[tuple[float, Scenario]]:
        if self.inferred:
            return self.inferred[1].scenarios()
        return [(1.0, certain(self.fitter.process, self.params, _START))]

    def stored(self) -> Stored:
        stored = {"model": self.fitter.model, "params": as_plain(self.params)}
        if not self.inferred:
            return stored
        strategy, estimate = self.inferred
        stored |= {"strategy": strategy, "rows": estimate.problem.recorded.columns()}
        if isinstance(estimate, Posterior):
            del stored["params"]  # A posterior has no chance in it, so it is computed anew.
            return stored
        own = {k: v for k, v in vars(estimate).items() if k not in ("problem", "_params", "memo")}
        return stored | {"estimate_type": type(estimate), "estimate": own}


def no_growth_message(process: Process) -> str:
    faults = " The number of faults has no finite estimate." if process.has_faults else ""
    return (
        f"The data show no reliability growth under {process.name}.{faults} Predictions "
        "come from the model's no-growth limit. Test for longer before relying on a forecast."
    )
