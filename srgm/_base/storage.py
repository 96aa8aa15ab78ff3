"""The state that a pickle holds: public objects, plain values and arrays only."""

from typing import Any

import numpy as np

from srgm._compat.format_1 import from_format_1
from srgm._compat.format_3 import from_format_3
from srgm._compat.format_4 import from_format_4
from srgm._likelihood.problem import Problem
from srgm._utils.typing import Array, Params
from srgm.data._periods import Periods
from srgm.data._rows import Rows, sorted_rows
from srgm.inference import Estimate
from srgm.inference._bayesian.posterior import Posterior

# Raise this, and migrate the format before it, when what an estimator's `_stored` returns changes.
PICKLE_FORMAT = 5

Stored = dict[str, Any]


def as_plain(values: Params) -> Params:
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def as_numpy(values: Params) -> dict[str, Array]:
    return {name: np.asarray(value)[()] for name, value in values.items()}


def restored_rows(columns: Stored) -> Rows:
    return Periods(**columns) if "counts" in columns else sorted_rows(**columns)


def stored_estimate(estimate: Estimate) -> Stored:
    """Return an estimate's rows, its parameters, its seed, and whatever a subclass has added."""
    rows = estimate.problem.recorded
    stored: Stored = {"rows": rows.columns()} if rows.n_failures else {}
    if isinstance(estimate, Posterior):
        return stored
    own = {k: v for k, v in vars(estimate).items() if k not in ("problem", "_params", "memo")}
    stored |= {
        "params": as_plain(estimate.params),
        "estimate": own,
        "seed": estimate.memo.get("seed"),
    }
    return stored if type(estimate) is Estimate else stored | {"estimate_type": type(estimate)}


def restored_estimate(problem: Problem, stored: Stored) -> Estimate:
    """Return the estimate that `stored_estimate` described, bound to this problem."""
    estimate = object.__new__(stored.get("estimate_type", Estimate))
    Estimate.__init__(estimate, problem, problem.constants | as_numpy(stored["params"]))
    vars(estimate).update(stored["estimate"])
    if stored["seed"] is not None:
        estimate.memo["seed"] = stored["seed"]
    return estimate


def in_current_format(state: Stored, estimator_type: type) -> Stored:
    """Return a pickle's state after every migration that its format needs."""
    state = dict(state)
    # It says nothing about our estimators, and scikit-learn would keep it as an attribute.
    state.pop("_sklearn_version", None)
    if (version := state.pop("_srgm_format")) > PICKLE_FORMAT:
        raise ValueError("This model was saved by a later version of srgm. Upgrade to open it.")
    if version == 1:
        state = from_format_1(state, estimator_type)
    if version <= 3:
        state = from_format_3(state, estimator_type)
    return from_format_4(state, estimator_type) if version <= 4 else state
