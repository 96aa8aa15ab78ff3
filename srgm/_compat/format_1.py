"""Open pickles of format 1, which name private classes in modules that are gone.

Those classes load as inert records, from which `from_format_1` takes the rows and parameters.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Self

_GONE = {
    "_process": "distribution hazard",
    "counts": "distribution grouped_jm grouped_nhpp periods",
    "inference": "posterior quadrature",
    "models": "change_point_problem ensemble fault_count gap_model gap_problem hazard_distribution "
    "recent summary weibull_gaps",
    "stats": "axes change_point fault_count mixtures rows",
}
_MOVED = {
    "_base.summary": "Summary",
    "_distributions.counts": "BinomialCounts PoissonCounts",
    "_distributions.mixtures": "Mixture",
    "counts": "GroupedJM GroupedNHPP",
    "data._rows": "Position",
    "ensemble": "PrequentialEnsemble RecentFailures",
    "models": "RateAxis ShapeAxis",
}


class _Record:
    def __new__(cls, *fields: object) -> Self:
        return super().__new__(cls)


def _old_distribution() -> type:
    """Return a class that opens a gap's old distribution, which held a model and no process."""
    present = import_module("srgm._process.gap_distribution").HazardDistribution

    def restore(self: object, state: dict[str, Any]) -> None:
        model = state["_model"] if "_model" in state else state.pop("_hazard").log_rate.__self__
        p = dict(state["_p"])
        floor = p.pop("floor", 0.0) * p["unit"] if model._zero_gaps == "lifted" else 0.0
        state.pop("_cumulative", None)
        vars(self).update(state, _model=model, _process=model._make_process(), _p=p, _floor=floor)
        self.__class__ = present

    return type("HazardDistribution", (present,), {"__setstate__": restore})


def _class_named(name: str) -> object:
    """Return today's class for a name in a module that is gone, or an inert record."""
    if name.startswith("__"):
        raise AttributeError(name)
    for home, names in _MOVED.items():
        if name in names.split():
            return getattr(import_module(f"srgm.{home}"), name)
    return _old_distribution() if name == "HazardDistribution" else _Record


class _OldModules:
    """An import hook that is asked only after the usual ones have found nothing."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        """Return a stand-in for a module that format 1 names, and None for any other."""
        package, _dot, module = name.removeprefix("srgm.").partition(".")
        known = (
            name.startswith("srgm.") and module.removeprefix("_") in _GONE.get(package, "").split()
        )
        return ModuleSpec(name, self) if known else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _class_named


def find_old_modules() -> None:
    sys.meta_path.append(_OldModules())


def _columns(rows: dict[str, Any]) -> dict[str, Any]:
    """Return the stored form of the old rows, from their attributes."""
    if "counts" in rows:
        return {"length": rows["gap"]} | {key: rows[key] for key in ("start", "before", "counts")}
    return {
        "number": rows["number"],
        "gap": rows["gap"],
        "event": None if rows["all_failed"] else rows["event"],
        "start": rows["start"] if rows["has_start"] else None,
    }


def _has_ties(columns: dict[str, Any]) -> bool:
    return "gap" in columns and not columns["gap"].all()


def from_format_1(state: dict[str, Any], estimator_type: type) -> dict[str, Any]:
    """Return the state in format 2. Fits that were wrong in format 1 are marked to be redone."""
    if "has_growth_" not in state:
        return state
    if "_estimate" not in state:
        return state | {"_stored": _ensemble(state)}
    estimate, given = state.pop("_estimate"), state.pop("_given", None)
    model: Any = object.__new__(estimator_type)
    vars(model).update({k: v for k, v in state.items() if k[-1] != "_" and k != "_source"})
    if estimate is None:
        return state | {"_stored": {"model": model, "params": given}}
    own = dict(vars(estimate))
    problem, params, cache = vars(own.pop("problem")), own.pop("_params"), own.pop("_cache")
    # The problem's copy has the constructor's arguments as they were at the fit.
    vars(model).update(vars(problem.get("estimator", problem["model"])))
    rows = _columns(vars(problem["rows"]))
    stored = {"model": model, "strategy": state["inference_"], "rows": rows}
    if not isinstance(estimate, _Record):
        own |= {"resampling_seed": cache.get("seed")}
        stored |= {"estimate_type": type(estimate), "estimate": own}
        stored |= {} if _has_ties(rows) else {"params": params}
    return state | {"_stored": stored}


def _ensemble(state: dict[str, Any]) -> dict[str, Any]:
    """Return what is needed to refit an old ensemble, or {} if it keeps its weights.

    An ensemble kept no rows, but its members did. Its weights ignored ties and quiet time.
    """
    members = [model for member in state.get("estimators_", []) for model in _models_in(member)]
    kept = [member.__getstate__()["_stored"].get("rows") for member in members]
    whole = [
        r for r, m in zip(kept, members, strict=True) if r and m.n_failures_ == state["n_failures_"]
    ]
    rows = max(whole, key=lambda rows: rows["start"] is not None, default=None)
    needs_start = any(r and r["start"] is not None for r in kept)
    if not rows or (needs_start and rows["start"] is None):
        return {}
    if rows["event"] is None and not _has_ties(rows):
        return {}
    ensemble = import_module("srgm.ensemble").PrequentialEnsemble
    return {"model": ensemble(state["named_estimators_"], state["forgetting"]), "rows": rows}


def _models_in(member: Any) -> list[Any]:
    inner = getattr(member, "estimators_", [getattr(member, "estimator_", member)])
    return inner if inner[0] is member else [model for each in inner for model in _models_in(each)]
