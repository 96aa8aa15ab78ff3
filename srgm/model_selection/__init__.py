"""Judge models by how well they would have predicted each next failure."""

from srgm._publish import publish
from srgm.model_selection._compare import compare
from srgm.model_selection._prequential import PrequentialResult, prequential
from srgm.model_selection._split import PrequentialSplit

__all__ = ["PrequentialResult", "PrequentialSplit", "compare", "prequential"]

publish(__name__)
