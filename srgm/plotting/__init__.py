"""Plots, in the style of scikit-learn's Display objects. They need the `plot` extra."""

from srgm._utils.publish import publish
from srgm.plotting._backtest import BacktestDisplay
from srgm.plotting._faults import ChangePointDisplay, FaultBoundsDisplay, ProfileLikelihoodDisplay
from srgm.plotting._growth import FailureRateDisplay, GrowthDisplay, LaplaceDisplay
from srgm.plotting._outlook import OutlookDisplay
from srgm.plotting._prediction import PrequentialRatioDisplay, UPlotDisplay, YPlotDisplay
from srgm.plotting._ranks import RankDisplay
from srgm.plotting._release import DemonstrationDisplay, ReleaseCostDisplay

__all__ = [
    "BacktestDisplay",
    "ChangePointDisplay",
    "DemonstrationDisplay",
    "FailureRateDisplay",
    "FaultBoundsDisplay",
    "GrowthDisplay",
    "LaplaceDisplay",
    "OutlookDisplay",
    "PrequentialRatioDisplay",
    "ProfileLikelihoodDisplay",
    "RankDisplay",
    "ReleaseCostDisplay",
    "UPlotDisplay",
    "YPlotDisplay",
]

publish(__name__)
