"""Judge models by how well they would have predicted the next failure, or those to come."""

from srgm._utils.publish import publish
from srgm.model_selection._backtest import BacktestResult, backtest
from srgm.model_selection._compare import compare
from srgm.model_selection._prequential import PrequentialResult, prequential
from srgm.model_selection._split import PrequentialSplit

__all__ = [
    "BacktestResult",
    "PrequentialResult",
    "PrequentialSplit",
    "backtest",
    "compare",
    "prequential",
]

publish(__name__)
