"""The whole analysis of a record: as a screen of text, a dict, or a page for a meeting."""

from srgm._utils.publish import publish
from srgm.report._report import Report, analyse

__all__ = ["Report", "analyse"]

publish(__name__)
