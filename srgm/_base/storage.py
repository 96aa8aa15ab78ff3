"""The state that a pickle holds: public objects, plain values and arrays only."""

from typing import Any

import numpy as np

from srgm._compat.format_1 import from_format_1
from srgm._utils.typing import Params
from srgm.data._periods import Periods
from srgm.data._rows import Rows, sorted_rows

# Raise this, and migrate the format before it, when what `Fit.stored` returns changes.
PICKLE_FORMAT = 3

Stored = dict[str, Any]


def as_plain(values: Params) -> Params:
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def as_numpy(values: Params) -> Params:
    return {name: np.asarray(value)[()] for name, value in values.items()}


def restored_rows(columns: Stored) -> Rows:
    return Periods(**columns) if "counts" in columns else sorted_rows(**columns)


def in_current_format(state: Stored, estimator_type: type) -> Stored:
    state = dict(state)
    # It says nothing about our estimators, and scikit-learn would keep it as an attribute.
    state.pop("_sklearn_version", None)
    if (version := state.pop("_srgm_format")) > PICKLE_FORMAT:
        raise ValueError("This model was saved by a later version of srgm. Upgrade to open it.")
    return from_format_1(state, estimator_type) if version == 1 else state
