"""Run tasks through joblib, with a progress bar where a person is watching."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed

T = TypeVar("T")

_SECONDS_BEFORE_BAR = 1.0
_CELLS_PER_CHUNK = 2**18


def progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    in_notebook = "ipykernel" in sys.modules
    if not (in_notebook or (sys.stderr and sys.stderr.isatty())):
        return items
    from tqdm import tqdm

    bar: Iterable[T] = tqdm(items, total=total, desc=label, delay=_SECONDS_BEFORE_BAR, leave=False)
    return bar


def run_tasks(
    function: Callable[..., T], tasks: Sequence[tuple[Any, ...]], n_jobs: int | None, label: str
) -> list[T]:
    """Call `function` on each tuple of arguments and return the results in order."""
    results = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(function)(*task) for task in tasks
    )
    return list(progress(results, len(tasks), label))


def seeded_chunks(
    total: int, n_rows: int, seed: int, largest: int = 1024
) -> Iterator[tuple[int, np.random.Generator]]:
    """Split replicates into chunks of bounded memory, each with its own random stream.

    The split never depends on `n_jobs`, so neither does any result.
    """
    size = max(1, min(largest, _CELLS_PER_CHUNK // n_rows))
    for index, first in enumerate(range(0, total, size)):
        yield min(size, total - first), np.random.default_rng([seed, index])
