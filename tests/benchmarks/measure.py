"""Time and memory of a call."""

import time
import tracemalloc

import numpy as np


def seconds(*functions, budget=3.0, turns=2):
    """The best time of each, taken in turns so that a busy spell hits them alike."""
    best, began = [np.inf] * len(functions), time.perf_counter()
    for turn in range(100_000):
        for index, function in enumerate(functions):
            start = time.perf_counter()
            function()
            best[index] = min(best[index], time.perf_counter() - start)
        if turn >= turns - 1 and time.perf_counter() - began > budget:
            break
    return best


def peak_bytes(function):
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def shown(duration):
    return f"{duration:.2f} s" if duration >= 1 else f"{duration * 1e3:.3g} ms"
