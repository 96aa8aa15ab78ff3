"""Fit a covariate model, and predict from it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from srgm._base.fitting import Fit, Fitter
from srgm._base.storage import Stored
from srgm._distributions.counts import CountDistribution, PoissonCounts
from srgm._process.process import FAULT_COUNTS
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm._utils.warnings import warn
from srgm.counts._covariates.hazard import BASELINES, LINKS, Design, Hazards
from srgm.counts._covariates.layout import (
    CovariateLayout,
    CovariatePeriod,
    CovariateRows,
    check_covariates,
    refuse,
)
from srgm.counts._covariates.likelihood import EXPECTED_SHARES, SHARES, Counts, Profile, Terms
from srgm.data import FailureCounts
from srgm.data._rows import Rows, State, Where
from srgm.exceptions import BoundaryWarning, NoGrowthWarning

_FAR_OFFSET = 15.0


class Total(NamedTuple):
    """What sets a fixed number of faults apart from a Poisson one."""

    terms: Terms
    # The distribution of those found, out of so many faults, under a hazard.
    found: Callable[[Array, Array], CountDistribution]
    # Whether the faults left follow from the failures seen, and not from the hazard so far.
    is_fixed: bool


def names_in(X: object) -> list[str] | None:
    if isinstance(X, FailureCounts):
        return [] if X.covariates is None else list(X.covariates)
    names = list(getattr(X, "columns", [None]))
    return names[3:] if all(isinstance(name, str) for name in names) else None


@dataclass(eq=False)
class CovariateFitter(Fitter):
    layout: CovariateLayout
    total: Total
    link: str
    baseline: str
    names: list[str] | None = None

    def suited_to(self, X: object) -> Fitter:
        return replace(self, names=names_in(X))

    def batch_size(self, series: Rows) -> int:
        return 0

    def fit(self, rows: Rows) -> "CovariateFit":
        assert isinstance(rows, CovariateRows)
        names = self.names or [f"x{index}" for index in range(rows.covariates.shape[1])]
        check_covariates(rows, names)
        if not self.total.is_fixed and (rows.start[0] or not rows.is_unbroken):
            refuse(
                rows,
                f"{self.layout.name} needs consecutive periods from the start of the test. Split "
                "forward in time, or use CovariateJM.",
            )
        if taken := set(names) & {"b", *FAULT_COUNTS}:
            raise ValueError(f"The model has its own {quoted(min(taken))}. Rename that covariate.")
        fit = CovariateFit(self, rows, names)
        if abs(fit.profile.best.weights[1:] @ fit.design.covariates.mean(axis=0)) > _FAR_OFFSET:
            warn(
                "The covariates lie so far from 0 that the baseline cannot make up for them, and "
                "the fit may have stopped short. Subtract a typical value from each.",
                BoundaryWarning,
            )
        for message, category in fit.cautions():
            warn(message, category)
        return fit


class CovariateFit(Fit):
    # The fields of a `Plan`, if the queries have one to fall back on.
    plan: tuple[Array, Array, bool] | None = None

    def __init__(self, fitter: CovariateFitter, rows: CovariateRows, names: list[str]) -> None:
        self.fitter, self.layout, self.rows, self.names = fitter, fitter.layout, rows, names
        self.period, self.seen = float(np.median(rows.gap)), float(rows.seen)
        sizes = rows.covariates.std(axis=0)
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        # Under these settings a shift of a covariate moves only b, so it cannot spoil the search.
        shifts = fitter.link == "cloglog" and fitter.baseline != "negative_binomial"
        self.centres = rows.covariates.mean(axis=0) * shifts
        # The baseline's level is this times the weights.
        self.to_level = np.append(1, -self.centres / self.sizes)
        self.design = self.design_of(rows.start, rows.gap, rows.covariates)
        counts = Counts(self.design, rows.counts, self.seen - rows.before - rows.counts, self.seen)
        hazards = Hazards(LINKS[fitter.link], BASELINES[fitter.baseline])
        shares = SHARES if fitter.total.is_fixed else EXPECTED_SHARES
        self.profile = Profile(counts, hazards, fitter.total.terms, shares)
        best = self.profile.best
        self.is_limit = best.share == np.inf
        self.hazards = hazards.limit() if self.is_limit else hazards
        self.left = self.seen * float(np.exp(best.share))
        if fitter.total.is_fixed and self.profile.is_at_floor:
            self.left = 0.0
        b = float(hazards.baseline.b(-np.inf if self.is_limit else self.to_level @ best.weights))
        coefficients, n_faults = best.weights[1:] / self.sizes, self.seen + self.left
        self.attributes = {
            "coef_": coefficients,
            "covariate_names_": list(names),
            "b_": b,
            "period_": self.period,
            "n_faults_": n_faults,
            "remaining_faults_": self.left,
            "params_": dict(zip(names, coefficients.tolist(), strict=True))
            | {"n_faults": n_faults, "b": b},
            "log_likelihood_": float(best.value),
            "has_growth_": not self.is_limit,
            "n_failures_": int(rows.n_failures),
        }

    def cautions(self) -> list[tuple[str, type[Warning]]]:
        cautions: list[tuple[str, type[Warning]]] = []
        if self.is_limit:
            message = (
                "Given the covariates, the data show no reliability growth. The number of faults "
                "has no finite estimate, and the fit is the model's limit: a Poisson regression, "
                "whose coef_ act on the log of the mean count."
            )
            cautions.append((message, NoGrowthWarning))
        reach = abs(self.profile.best.weights[1:]) * np.ptp(self.design.covariates, axis=0)
        lost = np.diag(np.linalg.pinv(self.profile.best.information, 1e-18))[1:] > 1e7
        if runaway := [
            name for name, off in zip(self.names, lost & (reach > 10), strict=True) if off
        ]:
            message = (
                f"The fit keeps improving as the coefficient of {quoted(runaway[0])} runs off. The "
                "data are too few to settle it: drop that covariate."
            )
            cautions.append((message, BoundaryWarning))
        return cautions

    def outside_training(self, covariates: Array) -> str:
        """Say which planned values lie outside those that the model was fitted to, or return ""."""
        found = []
        for name, planned, known in zip(
            self.names, covariates.T, self.rows.covariates.T, strict=True
        ):
            low, high = known.min(), known.max()
            beyond = np.maximum(low - planned, planned - high)
            if beyond.max() > 1e-9 * (high - low):
                value = planned[beyond.argmax()]
                found.append(
                    f"{quoted(name)} at {value:g}, where the data have {low:g} to {high:g}"
                )
        if not found:
            return ""
        return (
            f"The plan has {'; and '.join(found)}. Nothing shows that the effect carries on that "
            "far, so this forecast is an extrapolation, and may be far off. Plan within the range "
            "of the data."
        )

    def extrapolation(self, horizon: float) -> str:
        if self.plan is None:
            return ""
        covariates, lengths, _ = self.plan
        return self.outside_training(
            covariates[np.cumsum(lengths) - lengths < horizon * (1 - 1e-9)]
        )

    def design_of(self, start: Array, length: Array, covariates: Array) -> Design:
        return Design(
            start / self.period, length / self.period, (covariates - self.centres) / self.sizes
        )

    def hazard(self, design: Design) -> Array:
        """At the limit, the mean count."""
        return self.hazards(self.profile.best.weights, design)[0]

    def found(self, left: Array, hazard: Array) -> CountDistribution:
        if self.is_limit:
            return PoissonCounts(np.log(hazard))
        return self.fitter.total.found(np.asarray(left), hazard)

    def hazard_so_far(self, times: Array) -> Array:
        rows = self.rows
        ends = np.maximum.accumulate(rows.start + rows.gap)
        return np.interp(
            times, np.append(0, ends), np.append(0, np.cumsum(self.hazard(self.design)))
        )

    def _expected_left(self, at: CovariatePeriod, hazard: Array) -> Array:
        end, start = self.state.end, np.asarray(at.start)
        spent = self.hazard_so_far(start) - self.hazard_so_far(np.array(end))
        later = np.flatnonzero(start > end * (1 - 1e-9))
        later = later[np.argsort(start[later], kind="stable")]
        if not np.allclose(start[later], np.append(end, (start + at.length)[later])[:-1], 1e-9, 0):
            refuse(
                self.rows,
                f"{self.layout.name} must know the effort in every period before the one that it "
                "predicts. Pass consecutive periods from the end of its training data.",
            )
        spent[later] = np.cumsum(hazard[later]) - hazard[later]
        return np.asarray(self.left * np.exp(np.minimum(-spent, 600)))

    def distribution(self, at: Where) -> CountDistribution:
        assert isinstance(at, CovariatePeriod)
        if at.covariates.shape[1] != len(self.names):
            raise ValueError(
                f"X has {at.covariates.shape[1]} covariates after its first three columns, but "
                f"the model was fitted to {len(self.names)}. Pass the same columns."
            )
        hazard = self.hazard(
            self.design_of(np.asarray(at.start), np.asarray(at.length), at.covariates)
        )
        if self.fitter.total.is_fixed or self.is_limit:
            return self.found(np.fmax(self.seen + self.left - at.before, 1), hazard)
        return self.found(self._expected_left(at, hazard), hazard)

    def suited_to(self, X: object) -> Fit:
        if self.fitter.names and (names := names_in(X)) not in (None, self.names):
            raise ValueError(
                f"The model was fitted to the covariates {self.names}, but these are {names}. Pass "
                "the same ones, in the same order."
            )
        return self

    @property
    def clock(self) -> None:
        return None

    @property
    def state(self) -> State:
        return self.rows.state

    @property
    def assurance_covers(self) -> str:
        return "chance" if self.fitter.total.is_fixed and not self.is_limit else "nothing"

    def scenarios(self) -> NoReturn:
        raise ValueError(
            f"What {self.layout.name} forecasts depends on the effort to come, so it cannot answer "
            "this. Use its own queries with covariates=, or a model without covariates."
        )

    def stored(self) -> Stored:
        """The fit has no chance in it, so it is made anew from the rows."""
        fitter, rows = self.fitter, self.rows
        settings = {"link": fitter.link, "baseline": fitter.baseline, "names": fitter.names}
        X = np.column_stack([rows.start, rows.gap, rows.before, rows.covariates])
        return settings | {"X": X, "y": np.array(rows.counts), "plan": self.plan}
