"""A mixture of models, weighted by how well each has lately predicted."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.special import log_softmax, softmax
from sklearn.base import clone

from srgm._arguments import check_real
from srgm._text import quoted
from srgm._typing import Array
from srgm._warn import holding, warn
from srgm.exceptions import BoundaryWarning, NoGrowthWarning
from srgm.models._forecaster import Forecast, Forecaster, fitted_to
from srgm.models._future import Scenario
from srgm.models._generalized import GeneralizedJM
from srgm.models._geometric import MorandaGeometric
from srgm.models._jelinski_moranda import JelinskiMoranda
from srgm.models._littlewood_verrall import LittlewoodVerrall
from srgm.models._recent import RecentFailures
from srgm.models._summary import Summary, source_facts
from srgm.stats._clock import running_clock
from srgm.stats._distributions import GapDistribution
from srgm.stats._elementwise import ieee
from srgm.stats._fault_count import shows_growth
from srgm.stats._mixtures import Mixture
from srgm.stats._recorded import Recorded
from srgm.stats._rows import Rows
from srgm.stats._ties import is_within_a_step

# Members are first scored on the failure after this many.
_WARM_UP = 5
# A step whose discount has fallen below this is dropped, which keeps a fit linear in the rows.
_FORGOTTEN = 1e-3
# No single gap costs a member more than this many nats against the best one.
_WORST_STEP = 30.0
_NO_FAULTS = (
    "An ensemble has no number of faults and no confidence intervals. Ask a single model for "
    "those, such as GeneralizedJM."
)


def _default_members() -> list[tuple[str, Forecaster]]:
    """The classical models, and three with short memories that did best on simulated series."""
    return [
        ("jelinski_moranda", JelinskiMoranda(inference="bayes")),
        ("geometric", MorandaGeometric(inference="bayes")),
        ("generalized_jm", GeneralizedJM(inference="bayes")),
        (
            "weibull_geometric_last_60",
            RecentFailures(MorandaGeometric(None, inference="bayes"), 60),
        ),
        ("littlewood_verrall_last_30", RecentFailures(LittlewoodVerrall(inference="bayes"), 30)),
        ("littlewood_verrall_last_15", RecentFailures(LittlewoodVerrall(inference="bayes"), 15)),
    ]


class PrequentialEnsemble(Forecaster):
    """The forecaster to start with: a mixture that leans on whichever models predict well.

    Each member's weight is its likelihood of the training failures, each predicted from those
    before it, with older steps discounted, times the chance that it gave to any quiet time. The
    ensemble forecasts and answers the release queries. It has no `n_faults_` and no confidence
    intervals; ask a single model for those.

    Parameters
    ----------
    estimators : dict, or list of estimators or of (name, estimator) pairs, optional
        srgm models of failure times. The default members are Bayesian and use the failure number
        only: `JelinskiMoranda`, `MorandaGeometric` and `GeneralizedJM` on all failures,
        `MorandaGeometric` with an estimated shape on the last 60, and `LittlewoodVerrall` on the
        last 30 and on the last 15. As in ``VotingRegressor``, `set_params` and searches reach a
        member's settings as ``name__setting``.
    forgetting : float, default=0.98
        The factor on each step's log likelihood for every later step, above 0 and at most 1.
        1 forgets nothing.

    Attributes
    ----------
    weights_ : ndarray of shape (members,)
    estimators_ : list
        The fitted members, in the order of the weights.
    named_estimators_ : dict
    has_growth_ : bool
        Whether the gaps lengthen overall, by the criterion of `srgm.stats.has_finite_mle`.
    n_failures_ : int

    Examples
    --------
    >>> from srgm import PrequentialEnsemble
    >>> from srgm.datasets import load_musa
    >>> model = PrequentialEnsemble().fit(load_musa("sys1"))
    >>> round(float(model.weights_.sum()), 6), 0.6 < model.reliability(1000) < 0.8
    (1.0, True)
    """

    _steps_per_block = 32

    def __init__(self, estimators: Any = None, forgetting: float = 0.98) -> None:
        self.estimators = estimators
        self.forgetting = forgetting

    def __getattr__(self, name: str) -> Any:
        if name in ("n_faults_", "remaining_faults_", "confidence_interval"):
            raise AttributeError(_NO_FAULTS)
        return object.__getattribute__(self, name)

    def _listed(self) -> dict[Any, object]:
        """The members by name, unchecked, since only `fit` may refuse a setting."""
        given = _default_members() if self.estimators is None else self.estimators
        listed = list(given.items()) if hasattr(given, "items") else given
        members: dict[Any, object] = {}
        for item in listed if isinstance(listed, list | tuple) else ():
            pair = isinstance(item, tuple) and len(item) == 2
            name, member = item if pair else (type(item).__name__, item)
            members[f"{name}-{len(members) + 1}" if name in members else name] = member
        return members

    def _members(self) -> dict[Any, Forecaster]:
        kept = {name: member for name, member in self._listed().items() if member != "drop"}
        members = {
            name: member
            for name, member in kept.items()
            if isinstance(member, Forecaster) and not member._takes_counts
        }
        if not members or len(members) < len(kept):
            raise ValueError(
                "estimators must be a list or dict of srgm models of failure times, such as "
                "[JelinskiMoranda(), MusaOkumoto()]."
            )
        return members

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """Return the settings; with `deep`, also each member by name and its ``name__setting``."""
        own: dict[str, object] = super().get_params(deep=False)
        nested: dict[str, object] = {}
        for name, member in self._listed().items() if deep else ():
            nested[str(name)] = member
            if isinstance(member, Forecaster):
                nested |= {f"{name}__{key}": value for key, value in member.get_params().items()}
        return nested | own

    def set_params(self, **params: object) -> Self:
        """Change settings, those of a member, or a member itself, which "drop" leaves out."""
        super().set_params(**{k: params.pop(k) for k in self.get_params(False) if k in params})
        members = self._listed()
        names = {str(name): name for name in members}
        for key in sorted(params, key=lambda key: key not in names):
            name, _, setting = (key, "", "") if key in names else key.partition("__")
            if name not in names:
                raise ValueError(
                    f"Invalid parameter {key!r} for PrequentialEnsemble. Use estimators, "
                    f"forgetting, or one of its members: {', '.join(map(quoted, names))}."
                )
            # A changed member is a copy, so that the caller's list and models stay as they were.
            member = members[names[name]]
            members[names[name]] = (
                clone(member).set_params(**{setting: params[key]}) if setting else params[key]
            )
        if params:
            self.estimators = members if hasattr(self.estimators, "items") else [*members.items()]
        return self

    @property
    def _uses_elapsed(self) -> bool:  # type: ignore[override]
        return self.estimators is not None and any(
            m._uses_elapsed for m in self._members().values()
        )

    def _discounts(self, n_rows: int) -> Array:
        """The factor on the latest step, the one before it, and so on."""
        if check_real("forgetting", self.forgetting, 0) > 1:
            raise ValueError(f"forgetting must be above 0 and at most 1; got {self.forgetting}.")
        memory = math.log(_FORGOTTEN) / math.log(self.forgetting) if self.forgetting < 1 else n_rows
        return float(self.forgetting) ** np.arange(min(math.ceil(memory), n_rows))

    def _passes(
        self, series: Rows, record: "_Record", blocks: Sequence[Array]
    ) -> Iterator[list[Forecast]]:
        """Run every member over the blocks once, and note its scores."""
        members = [member._forecasts(series, blocks) for member in self._members().values()]
        for stops, forecasts in zip(blocks, zip(*members, strict=True), strict=True):
            record.add(stops, [forecast.distribution for forecast in forecasts])
            yield list(forecasts)

    def _record_before(self, series: Rows, stop: int) -> "_Record":
        n_rows = len(series.number)
        record = _Record(len(self._members()), self._discounts(n_rows), series)
        stops = np.arange(max(record.first_step, stop - len(record.discounts)), stop)
        for _ in self._passes(series, record, self._in_blocks(stops, series)):
            pass
        return record

    def _log_chances_of_quiet_time(self, rows: Rows) -> Array:
        """How well each member, fitted to the failures alone, foresaw the quiet time."""
        quiet, clock = np.asarray(rows.state.quiet), rows.clock()
        if not quiet or (clock.coarse and is_within_a_step(float(quiet), clock.step)):
            return np.zeros(1)
        with holding():
            fits = [fitted_to(member, rows.failures()) for member in self._members().values()]
        return np.maximum([fit._log_reliability(quiet) for fit in fits], -1e300)

    def _fit_rows(self, rows: Rows) -> dict[str, Any]:
        series = rows.failures()
        stop = len(series.number)
        with holding(NoGrowthWarning, BoundaryWarning):
            members = {name: fitted_to(member, rows) for name, member in self._members().items()}
            log_weights = self._record_before(series, stop).log_weights(np.array([stop]))[:, 0]
            weights = softmax(log_weights + self._log_chances_of_quiet_time(rows))
        has_growth = bool(shows_growth(rows))
        if not has_growth:
            warn(
                "The data show no reliability growth overall. The forecast stands, but do not "
                "count on the failure rate to fall.",
                NoGrowthWarning,
            )
        return {
            "weights_": weights,
            "estimators_": list(members.values()),
            "named_estimators_": members,
            "has_growth_": has_growth,
            "n_failures_": stop,
            "_training_clock": rows.clock(),
        }

    def _distribution(self, at: Any) -> Any:
        parts = [member._distribution(at) for member in self.estimators_]
        return Mixture(list(zip(np.log(self.weights_), parts, strict=True)), stacked=False)

    def _scenarios(self) -> list[tuple[float, Scenario]]:
        members = zip(self.weights_, self.estimators_, strict=True)
        weighty = [(weight, member) for weight, member in members if weight > 1e-12]
        return [(outer * inner, s) for outer, member in weighty for inner, s in member._scenarios()]

    def _forecasts_in_batches(self, series: Rows) -> bool:
        return True

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        if not blocks:
            return
        record = self._record_before(series, blocks[0][0])
        for stops, forecasts in zip(blocks, self._passes(series, record, blocks), strict=True):
            log_weights = record.log_weights(stops)
            parts = list(zip(log_weights, [f.distribution for f in forecasts], strict=True))
            growth = partial(shows_growth, series.histories(stops))
            yield Forecast(Mixture(parts, stacked=False), growth)

    @ieee
    def summary(self) -> Summary:
        """Return a table of the members' weights and of what each forecasts."""
        self._check_fitted()
        models = [*self.named_estimators_.items(), ("ensemble", self)]
        rows = [
            [str(name), f"{weight:.3f}", f"{model.failure_rate():.6g}", f"{model.mttf():.6g}"]
            for (name, model), weight in zip(models, [*self.weights_, 1.0], strict=True)
        ]
        unit, notes = source_facts(self.__dict__.get("_source"))
        facts = [("Failures", str(self.n_failures_)), ("Forgetting", f"{self.forgetting:g}"), *unit]
        notes.insert(0, _NO_FAULTS)
        return Summary(type(self).__name__, facts, ["weight", "failure_rate", "mttf"], rows, notes)


class _Record:
    """Each member's log density at each step, less that of the step's best member."""

    def __init__(self, n_members: int, discounts: Array, series: Rows) -> None:
        self.discounts, self.scores = discounts, np.zeros((n_members, len(series.number)))
        self.gaps, self.clocks = series.gap, running_clock(series.gap, series.event)
        self.first_step = max(_WARM_UP, int(np.argmax(series.gap > 0)) + 1)

    def add(self, stops: Array, distributions: list[GapDistribution]) -> None:
        clock, gaps = self.clocks.at(stops - 1), self.gaps[stops]
        log_densities = [Recorded(each, clock)._log_score(gaps) for each in distributions]
        behind = np.fmax(log_densities - np.max(log_densities, axis=0), -_WORST_STEP)
        self.scores[:, stops] = np.where(stops >= self.first_step, behind, 0.0)

    def log_weights(self, stops: Array) -> Array:
        totals = []
        for stop in stops:
            latest = self.scores[:, :stop][:, ::-1][:, : len(self.discounts)]
            totals.append(latest @ self.discounts[: latest.shape[1]])
        return log_softmax(np.transpose(totals), axis=0)
