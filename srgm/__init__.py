"""Software reliability growth models as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING

from srgm._compat.format_1 import find_old_modules

# Names load on first use, so that the command is in control before scikit-learn is imported.
if TYPE_CHECKING:
    from srgm.data import FailureCounts, FailureData
    from srgm.ensemble import LearnedForecaster, PrequentialEnsemble, RecentFailures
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
        LifetimeNHPP,
        Littlewood,
        LittlewoodVerrall,
        MorandaGeometric,
        MusaOkumoto,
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
    "LearnedForecaster",
    "LifetimeNHPP",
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

_MODULES = (
    "counts",
    "data",
    "datasets",
    "diagnostics",
    "ensemble",
    "exceptions",
    "inference",
    "io",
    "metrics",
    "model_selection",
    "models",
    "plotting",
    "release",
    "report",
    "simulation",
    "stats",
)


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return import_module(f"srgm.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'srgm' has no attribute {name!r}")
    for home in ("data", "ensemble", "exceptions", "models"):
        names = vars(import_module(f"srgm.{home}"))
        globals().update({public: names[public] for public in __all__ if public in names})
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, *_MODULES})


find_old_modules()
