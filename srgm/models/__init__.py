"""The estimators for times between failures, and the base classes for writing another."""

from srgm.models._change_point import ChangePointJM
from srgm.models._gap_model import GapModel
from srgm.models._generalized import GeneralizedJM
from srgm.models._jelinski_moranda import JelinskiMoranda
from srgm.models._schick_wolverton import SchickWolverton
from srgm.stats._axes import RateAxis, ShapeAxis

__all__ = [
    "ChangePointJM",
    "GapModel",
    "GeneralizedJM",
    "JelinskiMoranda",
    "RateAxis",
    "SchickWolverton",
    "ShapeAxis",
]
