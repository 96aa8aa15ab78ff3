"""Inference strategies: pass one, or its short name, as a model's `inference`."""

from srgm._likelihood.problem import Problem
from srgm._utils.publish import publish
from srgm.inference._bayes import Bayes
from srgm.inference._bootstrap import Bootstrap, PointStrategy
from srgm.inference._calibrated import Calibrated
from srgm.inference._exact import ExactZeta
from srgm.inference._joe_reid import JoeReid
from srgm.inference._least_squares import LSE, CumulativeLSE, LogLSE, LpNorm, PowLSE
from srgm.inference._littlewood_sofer import LittlewoodSofer
from srgm.inference._mle import MLE, Wilks
from srgm.inference._strategy import Estimate, Strategy
from srgm.inference._wald import Wald

__all__ = [
    "LSE",
    "MLE",
    "Bayes",
    "Bootstrap",
    "Calibrated",
    "CumulativeLSE",
    "Estimate",
    "ExactZeta",
    "JoeReid",
    "LittlewoodSofer",
    "LogLSE",
    "LpNorm",
    "PointStrategy",
    "PowLSE",
    "Problem",
    "Strategy",
    "Wald",
    "Wilks",
]

publish(__name__)
