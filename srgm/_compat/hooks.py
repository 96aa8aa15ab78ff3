"""What a model that was written before a hook existed gets in its place."""

from collections.abc import Callable

import numpy as np

from srgm._utils.typing import Params


def undeclared_scale_names(
    named: Callable[[Params], Params], p: Params, scales: tuple[str, ...]
) -> tuple[str, ...]:
    """Return `_scale_names` for a model that gives none: the first parameter to follow each scale.

    `p` holds parameters at unit scale. A scale that no named parameter follows gets "".
    """
    plain, names = named(p), []
    for scale in scales:
        doubled = named(p | {scale: 2.0})
        names.append(next((n for n in plain if np.allclose(doubled[n] / plain[n], 2)), ""))
    return tuple(names)
