"""Type aliases used across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Of floats, booleans or indices. It may have no axes, as numpy's result for numbers has none.
Array: TypeAlias = NDArray[Any]
# A number for one data set, or an array with one entry for each data set of a batch.
Values: TypeAlias = Array | float
Params: TypeAlias = dict[str, Values]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
