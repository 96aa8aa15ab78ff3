"""Read a tracker's XML, or a table in HTML. Nothing is fetched, and no entity is expanded."""

import re
from collections import Counter, deque
from html.parser import HTMLParser
from xml.etree.ElementTree import Element, ParseError

import defusedxml.ElementTree

from srgm.io._cells import cell_type
from srgm.io._grid import HEAD_ROWS, from_rows, is_repeated_header
from srgm.io._json import from_issues
from srgm.io._source import MAX_ROWS, too_large
from srgm.io._table import Paging, Table

_SNIFF_CHARS = 2**14
# An atomic group, because the possessive "*+" matches wrongly in early releases of Python 3.11.
_HTML = re.compile(
    r"(?is)\s*(?>(?:<\?.*?>\s*|<!--.*?-->\s*)*)"
    r"<(?:!doctype html|html|head|meta|body|table|div|style)\b"
)
# What Jira, Bugzilla and Redmine call an issue. Other exports are known by what they repeat.
_ISSUE_TAGS = ("item", "bug", "issue")
_CONTROL_CHARS = re.compile(r"[\x01-\x08\x0b\x0c\x0e-\x1f]")
_MAX_COLSPAN = 100
# Marks the name of a picture in a cell. The text itself cannot hold this character.
_ALT_TEXT_MARKER = "\0"


def is_markup(text: str) -> bool:
    return bool(re.match(r"\s*<(?:[?!]|[\w:-]+(?:\s[^<>]*)?>\s*(?:<|$))", text[:_SNIFF_CHARS]))


def from_markup(text: str) -> Table:
    if text.count("<") > 5 * MAX_ROWS:
        raise too_large("The file has too many elements")
    return _from_html(text) if _HTML.match(text[:_SNIFF_CHARS]) else _from_xml(text)


def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local_name(key): value for key, value in element.items()}


def _documents(text: str) -> list[Element]:
    """Return the root of each XML document in the text, as an export has one for each page."""
    # Trackers copy control characters from their issues, though XML forbids them.
    text = _CONTROL_CHARS.sub(" ", text)
    ending = re.search(r"</[^<>]+>(?=\s*(?:<!--.*-->\s*)?$)", text[-_SNIFF_CHARS:], re.S)
    pages = re.split(rf"(?<={re.escape(ending[0])})(?=\s*<[^/])", text) if ending else [text]
    try:
        pages = [page for page in pages if "</" in page] or [text]  # A comment may come last.
        return [defusedxml.ElementTree.fromstring(page.lstrip()) for page in pages]
    except defusedxml.DefusedXmlException:
        raise ValueError(
            "The XML defines entities, which srgm does not expand. Export the issues as CSV."
        ) from None
    except ParseError as error:
        raise ValueError(f"The XML is damaged ({error}). Export it again.") from None


def _from_xml(text: str) -> Table:
    """Return a table of the issues in a tracker's XML, or of the rows in Excel 2003's XML."""
    roots = _documents(text)
    if _local_name(roots[0].tag) == "Workbook":
        rows = (row for root in roots for row in root.iterfind(".//{*}Row"))
        return from_rows(list(map(_spreadsheet_row, rows)), [])
    # Jira gives the total in an element of its own, and Redmine on the list.
    counters = [_attributes(e) for root in roots for e in (root, *root.iterfind("channel/issue"))]
    totals = [
        attributes.get("total") or attributes.get("total_count", "") for attributes in counters
    ]
    total = max((int(total) for total in totals if re.fullmatch(r"\d{1,15}", total)), default=None)
    issues = [_fields(issue) for root in roots for issue in _issues(root)]
    return from_issues(issues, "XML", Paging(total))


def _issues(root: Element) -> list[Element]:
    """Return the shallowest elements that are issues by their name, or that repeat."""
    parents = deque([root])
    while parents:
        parent = parents.popleft()
        children = [child for child in parent if len(child) or len(child.attrib) > 1]
        named = [
            child for child in children if _local_name(child.tag) in _ISSUE_TAGS and len(child)
        ]
        tags = Counter(child.tag for child in children).most_common(1)
        if named or (tags and tags[0][1] > 1):
            return named or parent.findall(tags[0][0])
        parents.extend(children)
    return []


def _value(element: Element) -> object:
    if len(element):
        return [(child.text or "").strip() or child.get("name", "") for child in element]
    return element.get("name") or element.get("display_value") or element.text or ""


def _fields(issue: Element) -> dict[str, object]:
    """Return an issue's attributes and child elements by name; a repeated name gives a list."""
    values: dict[str, list[object]] = {name: [v] for name, v in _attributes(issue).items()}
    for child in issue:
        values.setdefault(_local_name(child.tag), []).append(_value(child))
    return {name: items[0] if len(items) == 1 else items for name, items in values.items()}


def _spreadsheet_row(row: Element) -> list[str]:
    """Return the texts of the cells in a row of Excel 2003's XML, which Mantis writes.

    Empty cells are omitted there, and the cell after them names its position.
    """
    cells: list[str] = []
    for cell in row:
        place = _attributes(cell).get("Index", "")
        cells += [""] * (int(place) - 1 - len(cells) if re.fullmatch(r"\d{1,3}", place) else 0)
        cells.append("".join(cell.itertext()))
    return cells


class _TableParser(HTMLParser):
    """Collect the text in the cells of every table. A table inside a cell is one of its own."""

    def __init__(self) -> None:
        """Begin with no tables. `open` is the stack of those whose end tag is still to come."""
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self.open: list[list[list[str]]] = []
        self.span, self.is_hidden = 1, False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Begin a table, a row or a cell, or add a separator or a picture's name to the cell."""
        attributes = {name: value or "" for name, value in attrs}
        if tag == "table":
            self.tables.append([])
            self.open.append(self.tables[-1])
        elif tag == "tr" and self.open:
            self.open[-1].append([])
            self.span = 1
        elif tag in ("td", "th") and self.open and self.open[-1]:
            self.open[-1][-1] += [""] * self.span
            span = attributes.get("colspan", "")
            self.span = min(int(span), _MAX_COLSPAN) or 1 if re.fullmatch(r"\d{1,4}", span) else 1
        elif tag in ("br", "p", "li"):
            self.handle_data(", " if tag == "li" else " ")
        elif tag == "img" and self._row() and not self._row()[-1].strip():
            self.handle_data(_ALT_TEXT_MARKER + attributes.get("alt", ""))
        self.is_hidden = tag in ("script", "style")

    def handle_endtag(self, tag: str) -> None:
        self.is_hidden = False
        if tag == "table" and self.open:
            self.open.pop()

    def handle_data(self, data: str) -> None:
        """Add text to the current cell, unless it is part of a script or a style sheet."""
        if (row := self._row()) and not self.is_hidden:
            # Jira shows a type as an icon, whose name counts unless the cell has words too.
            row[-1] = (
                data
                if row[-1].lstrip().startswith(_ALT_TEXT_MARKER) and data.strip()
                else row[-1] + data
            )

    def _row(self) -> list[str]:
        return self.open[-1][-1] if self.open and self.open[-1] else []


def _from_html(text: str) -> Table:
    """Return a web page's longest table of numbers or dates, with any that repeat its header."""
    parser = _TableParser()
    parser.feed(text)
    parser.close()

    def size(rows: list[list[str]]) -> int:
        top = (cell for row in rows[:HEAD_ROWS] for cell in row)
        return len(rows) if any(cell_type(cell) in ("number", "date") for cell in top) else 0

    tables = [
        [
            [" ".join(cell.replace(_ALT_TEXT_MARKER, "").split()) for cell in row]
            for row in rows
            if row
        ]
        for rows in parser.tables
    ]
    largest = max(tables, key=size, default=[])
    if not size(largest):
        raise ValueError(
            "The file is a web page with no table of numbers or dates, such as a login page. "
            "Export the issues again, as CSV if you can."
        )
    pages = [t for t in tables if t is largest or (t and is_repeated_header(t[0], largest[0]))]
    return from_rows([row for rows in pages for row in rows], [])
