"""Software reliability growth models as scikit-learn estimators."""

from srgm import datasets, inference, stats
from srgm.data import FailureCounts, FailureData
from srgm.exceptions import (
    BoundaryWarning,
    DataWarning,
    IncompatibleStrategyError,
    NoGrowthWarning,
    SrgmWarning,
)
from srgm.models import ChangePointJM, GeneralizedJM, JelinskiMoranda, SchickWolverton

__version__ = "0.1.0"

__all__ = [
    "BoundaryWarning",
    "ChangePointJM",
    "DataWarning",
    "FailureCounts",
    "FailureData",
    "GeneralizedJM",
    "IncompatibleStrategyError",
    "JelinskiMoranda",
    "NoGrowthWarning",
    "SchickWolverton",
    "SrgmWarning",
    "datasets",
    "inference",
    "stats",
]
