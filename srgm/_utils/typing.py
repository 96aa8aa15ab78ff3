"""Type aliases used across the package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
# A scalar for one data set, or an array with one entry for each data set of a batch.
Values: TypeAlias = Any
Params: TypeAlias = dict[str, Values]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
