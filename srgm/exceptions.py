"""The warnings and errors that srgm raises."""

__all__ = [
    "BoundaryWarning",
    "DataWarning",
    "IncompatibleStrategyError",
    "NoGrowthWarning",
    "SrgmWarning",
]


class SrgmWarning(UserWarning):
    """Base class of every warning from srgm."""


class NoGrowthWarning(SrgmWarning):
    """The data show no reliability growth, so the fitted failure rate is constant or rises."""


class BoundaryWarning(SrgmWarning):
    """An estimate lies on a bound or a limit, or a degenerate maximum was excluded."""


class DataWarning(SrgmWarning):
    """The data were used, but they do not fully suit the model or the strategy."""


class IncompatibleStrategyError(ValueError):
    """The inference strategy has no meaning for this model or this parameter."""
