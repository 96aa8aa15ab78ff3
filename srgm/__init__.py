"""Software reliability growth models as scikit-learn estimators."""

from importlib import import_module
from types import ModuleType

from srgm.data import FailureCounts, FailureData
from srgm.exceptions import (
    BoundaryWarning,
    DataWarning,
    IncompatibleStrategyError,
    NoGrowthWarning,
    SrgmWarning,
)
from srgm.models import (
    ChangePointJM,
    ConstantRate,
    CrowAMSAA,
    DelayedSShaped,
    GeneralizedJM,
    GoelOkumoto,
    ImperfectDebuggingJM,
    InflectionSShaped,
    JelinskiMoranda,
    Littlewood,
    LittlewoodVerrall,
    MorandaGeometric,
    MusaOkumoto,
    PrequentialEnsemble,
    RecentFailures,
    SchickWolverton,
    WeibullNHPP,
)

__version__ = "0.1.0"

__all__ = [
    "BoundaryWarning",
    "ChangePointJM",
    "ConstantRate",
    "CrowAMSAA",
    "DataWarning",
    "DelayedSShaped",
    "FailureCounts",
    "FailureData",
    "GeneralizedJM",
    "GoelOkumoto",
    "ImperfectDebuggingJM",
    "IncompatibleStrategyError",
    "InflectionSShaped",
    "JelinskiMoranda",
    "Littlewood",
    "LittlewoodVerrall",
    "MorandaGeometric",
    "MusaOkumoto",
    "NoGrowthWarning",
    "PrequentialEnsemble",
    "RecentFailures",
    "SchickWolverton",
    "SrgmWarning",
    "WeibullNHPP",
]

_ON_FIRST_USE = (
    "counts",
    "datasets",
    "diagnostics",
    "io",
    "metrics",
    "model_selection",
    "plotting",
    "simulation",
)


def __getattr__(name: str) -> ModuleType:
    if name in _ON_FIRST_USE:
        return import_module(f"srgm.{name}")
    raise AttributeError(f"module 'srgm' has no attribute {name!r}")
