"""Open pickles of format 4, in which a covariate model had one weight for each single covariate."""

from collections.abc import Mapping
from typing import cast


def from_format_4(state: dict[str, object], estimator_type: type) -> dict[str, object]:
    """Return an estimator's state in format 5. Without its parameters, a model is fitted anew."""
    if not hasattr(estimator_type, "with_plan") or "_stored" not in state:
        return state
    stored = cast(Mapping[str, object], state["_stored"])
    return state | {"_stored": {key: value for key, value in stored.items() if key != "params"}}
