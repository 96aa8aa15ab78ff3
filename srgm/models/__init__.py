"""The estimators for times between failures, and the base classes for writing another."""

from srgm.models._change_point import ChangePointJM
from srgm.models._constant_rate import ConstantRate
from srgm.models._crow_amsaa import CrowAMSAA
from srgm.models._delayed_s import DelayedSShaped
from srgm.models._ensemble import PrequentialEnsemble
from srgm.models._gap_model import GapModel
from srgm.models._generalized import GeneralizedJM
from srgm.models._geometric import MorandaGeometric
from srgm.models._goel_okumoto import GoelOkumoto
from srgm.models._imperfect import ImperfectDebuggingJM
from srgm.models._inflection_s import InflectionSShaped
from srgm.models._jelinski_moranda import JelinskiMoranda
from srgm.models._littlewood import Littlewood
from srgm.models._littlewood_verrall import LittlewoodVerrall
from srgm.models._musa_okumoto import MusaOkumoto
from srgm.models._poisson import PoissonModel
from srgm.models._recent import RecentFailures
from srgm.models._schick_wolverton import SchickWolverton
from srgm.models._weibull_nhpp import WeibullNHPP
from srgm.stats._axes import RateAxis, ShapeAxis

__all__ = [
    "ChangePointJM",
    "ConstantRate",
    "CrowAMSAA",
    "DelayedSShaped",
    "GapModel",
    "GeneralizedJM",
    "GoelOkumoto",
    "ImperfectDebuggingJM",
    "InflectionSShaped",
    "JelinskiMoranda",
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
