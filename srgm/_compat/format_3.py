"""Open pickles of formats 2 and 3."""

from importlib import import_module
from typing import Any

# Settings and limits that were kept among the working parameters.
_NO_PARAMETERS = ("floor", "theta_min", "theta_max", "min_segment")


def from_format_3(state: dict[str, Any], estimator_type: type) -> dict[str, Any]:
    """Return an estimator's state in format 4."""
    stored = state.get("_stored", {})
    if hasattr(estimator_type, "with_plan"):
        return _with_covariates(state, estimator_type)
    if "params" in stored:
        own = dict(stored.get("estimate", {}))
        params = {k: v for k, v in stored["params"].items() if k not in _NO_PARAMETERS}
        seed = own.pop("resampling_seed", None)
        state["_stored"] = stored | {"params": params, "estimate": own, "seed": seed}
    return state


def _with_covariates(state: dict[str, Any], estimator_type: type) -> dict[str, Any]:
    """Return the state of a covariate model, which had no `inference` and is fitted anew."""
    MLE = import_module("srgm.inference").MLE
    state = {"inference": "mle", **state}
    if not (old := state.get("_stored")):
        return state
    del state["log_likelihood_"]  # It is now worked out when it is asked for.
    X, settings = old["X"], estimator_type(old["link"], old["baseline"])
    rows = {"start": X[:, 0], "length": X[:, 1], "before": X[:, 2], "counts": old["y"]}
    stored = {"model": settings, "strategy": MLE(), "rows": rows | {"covariates": X[:, 3:]}}
    stored |= {"X": old["names"], "plan": old["plan"]}
    return state | {"inference_": stored["strategy"], "_stored": stored}
