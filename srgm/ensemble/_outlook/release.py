"""Describe a release or a test by a few numbers, with time in shares of the test so far."""

import numpy as np

from srgm._utils.typing import Array
from srgm.ensemble._outlook.history import MIDDLES, History
from srgm.ensemble._outlook.past import Past

# The size, in log failures, around which the inputs that involve it are centred.
_TYPICAL = 4.5
_SHARES = {"64th": 1 / 64, "32nd": 1 / 32, "16th": 1 / 16, "8th": 1 / 8, "half": 1 / 2}
# Adds each sixteenth's neighbours to twice its own count.
_SMOOTHING = 2 * np.eye(16) + np.eye(16, k=1) + np.eye(16, k=-1)


def describe_release(history: History) -> Past:
    """Return the regression's inputs for a release, with the log of its recent rate.

    The unit of time is the length of the history. Each input is a scalar, or has the shape (paths,)
    if the history has simulated paths.
    """
    fine, sixteenths = history.counts(), history.counts(16)
    seen = fine.sum(axis=-1)

    def recent(share: float) -> Array:
        """The log of the rate, weighted toward about this last share of the time, over its mean."""
        weights = np.exp((MIDDLES - 1) / share)
        return np.asarray(np.log((0.5 + fine @ weights) / (0.5 + seen * weights.mean())))

    # A difference of neighbours leaves the trend out, and its square has twice their variance.
    rough = history.counts(np.clip(history.periods, 2, 16))
    excess = np.mean(np.diff(rough) ** 2, axis=-1) / 2 - rough.mean(axis=-1)
    # This root gives a Poisson count a variance of 1.
    roots = 2 * np.sqrt(history.counts(np.clip(history.periods, 2, 64)) + 0.375)
    smoothed = sixteenths @ _SMOOTHING
    # Pearson's statistic over its degrees of freedom. It is about 1 at a constant rate.
    eighths = sixteenths[..., ::2] + sixteenths[..., 1::2]
    unevenness = eighths.var(axis=-1, ddof=1) / eighths.mean(axis=-1)
    inputs = {
        "size": np.log(seen) - _TYPICAL,
        **{f"rate_last_{name}": recent(share) for name, share in _SHARES.items()},
        "usual_late_rate": np.log(0.5 + sixteenths[..., 8:]).mean(-1) - np.log(0.5 + seen / 16),
        "crow_exponent": -np.log(-(fine @ np.log(MIDDLES)) / seen),
        "dispersion": np.log(0.5 + np.mean(np.diff(roots) ** 2, axis=-1) / 2),
        "burstiness": np.log(0.1 + np.maximum(excess, 0) / np.mean(rough**2, axis=-1)),
        "peak": np.log(smoothed.max(axis=-1) / smoothed.mean(axis=-1)),
        "steadiness": np.exp(-unevenness),
    }
    return Past(inputs, history.end, np.log(seen) + inputs["rate_last_8th"])
