"""Run tasks through joblib, with a progress bar where a person is watching."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from srgm._utils.warnings import suppress_warnings, suppressed

T = TypeVar("T")

_SECONDS_BEFORE_BAR = 1.0
_CELLS_PER_CHUNK = 2**18


def progress(items: Iterable[T], total: int, label: str) -> Iterable[T]:
    """Return the items, with a progress bar in a terminal or a notebook."""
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
    streams = get_active_backend()[0].supports_return_generator
    results = Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")(
        delayed(_as_caller)(get_config(), suppressed(), function, *task) for task in tasks
    )
    return list(progress(results, len(tasks), label))


def _as_caller(
    config: dict[str, object],
    categories: tuple[type[Warning], ...],
    function: Callable[..., T],
    *arguments: object,
) -> T:
    """Give a worker its caller's scikit-learn configuration and held-back warnings.

    scikit-learn's own Parallel also swaps the warning filters, which is not safe across threads.
    """
    with config_context(**config), suppress_warnings(*categories) if categories else nullcontext():
        return function(*arguments)


def seeded_chunks(
    total: int, n_rows: int, seed: int, largest: int = 1024
) -> Iterator[tuple[int, np.random.Generator]]:
    """Split replicates into chunks of bounded memory, each with its own random stream.

    The split never depends on `n_jobs`, so neither does any result.
    """
    size = max(1, min(largest, _CELLS_PER_CHUNK // n_rows))
    for index, first in enumerate(range(0, total, size)):
        yield min(size, total - first), np.random.default_rng([seed, index])
