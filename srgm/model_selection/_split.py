"""A splitter that moves forward one failure at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.model_selection import BaseCrossValidator

from srgm._utils.checks import check_count
from srgm._utils.typing import Array


class PrequentialSplit(BaseCrossValidator):
    """Train on the first m rows and test on the next, for each m from `start`.

    The rows must be in the order in which they happened.

    Parameters
    ----------
    start : int, default=10
        The rows before the first test.
    horizon : int, default=1
        The rows in each test set. Splits advance by one row, and stop when too few are left.
    window : int, optional
        Train on at most this many of the latest rows.

    Examples
    --------
    >>> from srgm.model_selection import PrequentialSplit
    >>> splits = PrequentialSplit(start=2, window=2).split([[1], [2], [3], [4]])
    >>> [(train.tolist(), test.tolist()) for train, test in splits]
    [([0, 1], [2]), ([1, 2], [3])]
    """

    def __init__(self, start: int = 10, horizon: int = 1, window: int | None = None) -> None:
        self.start = check_count("start", start)
        self.horizon = check_count("horizon", horizon)
        self.window = None if window is None else check_count("window", window)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        """Return the number of splits of X."""
        if X is None:
            raise ValueError("The number of splits depends on the data. Pass X.")
        n_rows = X.shape[0] if hasattr(X, "shape") else len(X)
        if n_rows < self.start + self.horizon:
            raise ValueError(
                f"start={self.start} leaves too few of the {n_rows} rows to predict. Lower start, "
                "or test for longer."
            )
        return n_rows - self.start - self.horizon + 1

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Array, Array]]:
        """Yield the indices of each training set and test set."""
        for stop in range(self.start, self.start + self.get_n_splits(X)):
            first = max(0, stop - self.window) if self.window else 0
            yield np.arange(first, stop), np.arange(stop, stop + self.horizon)
