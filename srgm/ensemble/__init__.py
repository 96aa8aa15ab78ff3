"""Forecasters that are built on other estimators, or on other projects."""

from srgm._utils.publish import publish
from srgm.ensemble._learn import learn_forecaster
from srgm.ensemble._learned import LearnedForecaster
from srgm.ensemble._prequential import PrequentialEnsemble
from srgm.ensemble._recent import RecentFailures

__all__ = ["LearnedForecaster", "PrequentialEnsemble", "RecentFailures", "learn_forecaster"]

publish(__name__)
