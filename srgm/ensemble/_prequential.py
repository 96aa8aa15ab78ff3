"""A mixture of models, weighted by how well each has lately predicted."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, Self, cast

from sklearn.base import clone

from srgm._base.forecaster import Fitted, Forecast, Forecaster
from srgm._base.queries import next_failure
from srgm._base.storage import Stored, restored_rows
from srgm._base.summary import Summary, source_facts
from srgm._numerics.elementwise import ieee
from srgm._registry import register_model
from srgm._utils.checks import check_probability, check_real
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data._rows import Rows
from srgm.ensemble._members import Members
from srgm.ensemble._recent import RecentFailures
from srgm.ensemble._weights import Weighing
from srgm.models._generalized import GeneralizedJM
from srgm.models._geometric import MorandaGeometric
from srgm.models._jelinski_moranda import JelinskiMoranda
from srgm.models._littlewood_verrall import LittlewoodVerrall

_NO_FAULTS = (
    "An ensemble has no number of faults and no confidence intervals. Ask a single model for "
    "those, such as GeneralizedJM."
)


Listed = Mapping[Hashable, Forecaster] | Sequence[Forecaster | tuple[str, Forecaster]]


def _default_members() -> list[tuple[str, Forecaster]]:
    """Return the classical models, and three with short memories that did best in simulation."""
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


@register_model("ensemble", ranked=True)
class PrequentialEnsemble(Forecaster):
    """The forecaster for the next failure: a mixture of the models that predict it well.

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

    References
    ----------
    - The weighting is srgm's own. For the prequential likelihood as a judge of these models: Ahuja
      et al. (2002), as cited in Al Turk, L. I. and Alsolami, E. G. (2016). Jelinski-Moranda
      software reliability growth model: a brief literature and modification. *International Journal
      of Software Engineering & Applications* 7(2).

    Examples
    --------
    >>> from srgm import PrequentialEnsemble
    >>> from srgm.datasets import load_musa
    >>> model = PrequentialEnsemble().fit(load_musa("sys1"))
    >>> round(float(model.weights_.sum()), 6), 0.6 < model.reliability(1000) < 0.8
    (1.0, True)
    """

    _result: Members

    def __init__(self, estimators: Listed | None = None, forgetting: float = 0.98) -> None:
        self.estimators = estimators
        self.forgetting = forgetting

    def __getattr__(self, name: str) -> Any:
        if name in ("n_faults_", "remaining_faults_", "confidence_interval"):
            raise AttributeError(_NO_FAULTS)
        return object.__getattribute__(self, name)

    def _listed(self) -> dict[Hashable, object]:
        """Return the members by name, unchecked, since only `fit` may refuse a setting."""
        given = _default_members() if self.estimators is None else self.estimators
        listed = list(given.items()) if isinstance(given, Mapping) else given
        members: dict[Hashable, object] = {}
        for item in listed if isinstance(listed, list | tuple) else ():
            pair = isinstance(item, tuple) and len(item) == 2
            name, member = item if pair else (type(item).__name__, item)
            members[f"{name}-{len(members) + 1}" if name in members else name] = member
        return members

    def _members(self) -> dict[Hashable, Forecaster]:
        """Return the members by name, without the dropped ones, or raise if one is no gap model."""
        kept = {name: member for name, member in self._listed().items() if member != "drop"}
        members = {
            name: member
            for name, member in kept.items()
            if isinstance(member, Forecaster) and not member._is_for_counts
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
            changed = members if isinstance(self.estimators, Mapping) else [*members.items()]
            self.estimators = cast(Listed, changed)
        return self

    def _weighing(self) -> Weighing:
        if check_real("forgetting", self.forgetting, 0) > 1:
            raise ValueError(f"forgetting must be above 0 and at most 1; got {self.forgetting}.")
        return Weighing(self._members(), self.forgetting)

    def _reads_start(self) -> bool:
        return any(member._reads_start() for member in self._members().values())

    def _fit_rows(self, rows: Rows, X: object = None) -> Fitted:
        return self._weighing().fit(rows)

    def _forecasts(
        self, series: Rows, blocks: Sequence[Array], window: int | None = None
    ) -> Iterator[Forecast]:
        return self._weighing().forecasts(series, blocks)

    def _stored(self) -> Stored:
        return self._result.clock

    def _restored(self, stored: Stored) -> Fitted:
        if "rows" in stored:
            return stored["model"]._fit_rows(restored_rows(stored["rows"]))
        return {"_result": Members(self.weights_, self.estimators_, stored)}

    @ieee
    def summary(self, level: float = 0.95) -> Summary:
        """Return a table of the members' weights and of what each forecasts.

        `low` and `high` are the ends of the central interval for the time to the next failure.
        """
        self._fitted()
        models, tail = self.named_estimators_.items(), (1 - check_probability("level", level)) / 2
        rows = []
        for (name, model), weight in zip(
            [*models, ("ensemble", self)], [*self.weights_, 1], strict=True
        ):
            figures = model.failure_rate(), model.mttf(), *next_failure(model, [1 - tail, tail])
            rows.append([str(name), f"{weight:.3f}", *(f"{figure:.6g}" for figure in figures)])
        unit, notes = source_facts(vars(self).get("_source"))
        facts = [("Failures", str(self.n_failures_)), ("Forgetting", f"{self.forgetting:g}"), *unit]
        header = [
            "weight",
            "failure_rate",
            "mttf",
            f"{100 * level:g}% low",
            f"{100 * level:g}% high",
        ]
        notes = ["The interval is for the time to the next failure.", _NO_FAULTS, *notes]
        return Summary(type(self).__name__, facts, header, rows, notes)
