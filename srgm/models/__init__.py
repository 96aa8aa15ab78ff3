"""The estimators for times between failures, and the base classes for writing another."""

from importlib import import_module
from typing import TYPE_CHECKING

from srgm._base.gap_model import FaultCountModel, GapModel, PoissonModel
from srgm._numerics.axes import RateAxis, ShapeAxis
from srgm._utils.publish import publish
from srgm.models._change_point import ChangePointJM
from srgm.models._constant_rate import ConstantRate
from srgm.models._crow_amsaa import CrowAMSAA
from srgm.models._delayed_s import DelayedSShaped
from srgm.models._generalized import GeneralizedJM
from srgm.models._geometric import MorandaGeometric
from srgm.models._goel_okumoto import GoelOkumoto
from srgm.models._imperfect import ImperfectDebuggingJM
from srgm.models._inflection_s import InflectionSShaped
from srgm.models._jelinski_moranda import JelinskiMoranda
from srgm.models._lifetime import LifetimeNHPP
from srgm.models._littlewood import Littlewood
from srgm.models._littlewood_verrall import LittlewoodVerrall
from srgm.models._musa_okumoto import MusaOkumoto
from srgm.models._schick_wolverton import SchickWolverton
from srgm.models._weibull_nhpp import WeibullNHPP

__all__ = [
    "ChangePointJM",
    "ConstantRate",
    "CrowAMSAA",
    "DelayedSShaped",
    "FaultCountModel",
    "GapModel",
    "GeneralizedJM",
    "GoelOkumoto",
    "ImperfectDebuggingJM",
    "InflectionSShaped",
    "JelinskiMoranda",
    "LifetimeNHPP",
    "Littlewood",
    "LittlewoodVerrall",
    "MorandaGeometric",
    "MusaOkumoto",
    "PoissonModel",
    "PrequentialEnsemble",
    "RateAxis",
    "RecentFailures",
    "SchickWolverton",
    "ShapeAxis",
    "WeibullNHPP",
]

publish(__name__)

# These two are built on the models, so they live a layer above. This address of theirs stays.
if TYPE_CHECKING:
    from srgm.ensemble import PrequentialEnsemble, RecentFailures
else:

    def __getattr__(name: str) -> object:
        if name in ("PrequentialEnsemble", "RecentFailures"):
            return getattr(import_module("srgm.ensemble"), name)
        raise AttributeError(f"module 'srgm.models' has no attribute {name!r}")
