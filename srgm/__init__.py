"""Software reliability growth models as scikit-learn estimators."""

from importlib import import_module
from typing import TYPE_CHECKING

from srgm._compat.format_1 import find_old_modules

__version__ = "0.1.0"

_MODULES = (
    *("counts", "data", "datasets", "diagnostics", "ensemble", "exceptions", "inference", "io"),
    *("metrics", "model_selection", "models", "plotting", "release", "report", "simulation"),
    "stats",
)

# Names load on first use, so that the command is in control before scikit-learn is imported. A type
# checker sees only the imports, and so knows which names there are.
if TYPE_CHECKING:
    from srgm import counts as counts
    from srgm import data as data
    from srgm import datasets as datasets
    from srgm import diagnostics as diagnostics
    from srgm import ensemble as ensemble
    from srgm import exceptions as exceptions
    from srgm import inference as inference
    from srgm import io as io
    from srgm import metrics as metrics
    from srgm import model_selection as model_selection
    from srgm import models as models
    from srgm import plotting as plotting
    from srgm import release as release
    from srgm import report as report
    from srgm import simulation as simulation
    from srgm import stats as stats
    from srgm.counts import CovariateJM as CovariateJM
    from srgm.counts import CovariateNHPP as CovariateNHPP
    from srgm.counts import GroupedJM as GroupedJM
    from srgm.counts import GroupedNHPP as GroupedNHPP
    from srgm.data import *  # noqa: F403
    from srgm.ensemble import LearnedForecaster as LearnedForecaster
    from srgm.exceptions import *  # noqa: F403
    from srgm.models import *  # noqa: F403
else:

    def _load_exports() -> None:
        """Export the data, the warnings and the estimators, as their own packages list them."""
        from inspect import isabstract

        from srgm import counts, data, ensemble, exceptions, models

        names = []
        for package in (counts, data, ensemble, exceptions, models):
            for name in package.__all__:
                value = getattr(package, name)
                is_estimator = hasattr(value, "fit") and not isabstract(value)
                if is_estimator or package in (data, exceptions):
                    names.append(name)
                # For type checkers' sake the base classes of models are here too, unlisted.
                if name in names or package is models:
                    globals()[name] = value
        globals()["__all__"] = sorted(set(names))

    def __getattr__(name: str) -> object:
        """Return a package or an exported name, and load it if need be."""
        if name in _MODULES:
            return import_module(f"srgm.{name}")
        if name == "__all__" or name[:1].isupper():
            _load_exports()
        if name not in globals():
            raise AttributeError(f"module 'srgm' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals(), *_MODULES})


find_old_modules()
