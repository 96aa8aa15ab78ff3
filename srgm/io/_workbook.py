"""Read one sheet of an xlsx workbook."""

import io
import posixpath
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple
from xml.etree import ElementTree

from srgm._options import option
from srgm._text import quoted
from srgm.io._cells import cell_type
from srgm.io._grid import from_rows
from srgm.io._sheet_xml import prepare
from srgm.io._source import MAX_BYTES, too_large
from srgm.io._table import Table

_SAVE_AGAIN = "Save it again as .xlsx or as CSV."
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SHARED_PARTS = (_BOOK, _LINKS, "_rels/.rels", "xl/styles.xml", "xl/sharedstrings.xml")
# Real sheets pack to a tenth or so. One that packs far better holds little but repetition.
_BEST_PACKING, _SMALL = 100, 2**24


class _Sheet(NamedTuple):
    name: str
    path: str
    visible: bool


class _Cells(NamedTuple):
    rows: Sequence[Sequence[object]]
    row_numbers: list[int] | None


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"This is an old .xls workbook, or one with a password. {_SAVE_AGAIN}")
    return content.startswith(b"PK\x03\x04")


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # zipfile raises many kinds, and a panic in the parser is no Exception.
        raise ValueError(
            f"The file is a damaged workbook, or another zip file. {_SAVE_AGAIN}"
        ) from None


def _check_size(archive: zipfile.ZipFile, packed: int) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > min(MAX_BYTES, _SMALL + _BEST_PACKING * packed):
        raise too_large(f"The workbook is too large: it unpacks to {size / 2**20:.0f} MB")


def _part(archive: zipfile.ZipFile, path: str) -> bytes:
    # No more than it declares, which is what the limit was checked against.
    with archive.open(path) as file:
        return file.read(archive.getinfo(path).file_size + 1)


def _sheets(archive: zipfile.ZipFile) -> list[_Sheet]:
    book, links = (ElementTree.fromstring(_part(archive, path)) for path in (_BOOK, _LINKS))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    sheets = []
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        path = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        sheets.append(
            _Sheet(sheet.get("name", ""), path, sheet.get("state", "visible") == "visible")
        )
    return sheets


def _cells(archive: zipfile.ZipFile, sheet: _Sheet) -> _Cells:
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise ValueError(
            "Reading a workbook needs the excel extra. In the source folder of srgm, run pip "
            'install ".[excel]", or save the sheet as CSV.'
        ) from None
    with _damage_reported():
        original = _part(archive, sheet.path)
    xml, row_numbers = prepare(original)
    with _damage_reported():
        with zipfile.ZipFile(package := io.BytesIO(), "w") as alone:
            alone.writestr(sheet.path, xml)
            for path in {p for p in archive.namelist() if p.lower() in _SHARED_PARTS}:
                alone.writestr(path, _part(archive, path))
        package.seek(0)
        parsed = CalamineWorkbook.from_filelike(package).get_sheet_by_name(sheet.name)
        return _Cells(parsed.to_python(skip_empty_area=False), row_numbers)


def _holds_data(cells: _Cells) -> bool:
    values = ("number", "date", "duration")
    filled = (row for row in cells.rows if any(cell_type(cell) in values for cell in row))
    return next(filled, None) is not None and next(filled, None) is not None


def _with_data(archive: zipfile.ZipFile, sheets: list[_Sheet]) -> list[tuple[_Sheet, _Cells]]:
    """Up to two sheets that could hold the failures. Hidden ones count only if no other does."""
    found: list[tuple[_Sheet, _Cells]] = []
    for sheet in sorted(sheets, key=lambda sheet: not sheet.visible):
        if len(found) > 1 or (found and found[0][0].visible and not sheet.visible):
            break
        if _holds_data(cells := _cells(archive, sheet)) or len(sheets) == 1:
            found.append((sheet, cells))
    return found


def from_workbook(content: bytes, wanted: str | int | None) -> Table:
    with _damage_reported():
        archive = zipfile.ZipFile(io.BytesIO(content))
    _check_size(archive, len(content))
    with _damage_reported():
        sheets = _sheets(archive)
    if wanted is None:
        found = _with_data(archive, sheets)
        problem = "Cannot tell which sheet holds the failures."
    else:
        matches = [s for s in sheets if s.name.strip().lower() == str(wanted).strip().lower()]
        if (isinstance(wanted, int) or not matches) and str(wanted).isdecimal():
            matches = sheets[int(wanted) : int(wanted) + 1]
        found = [(sheet, _cells(archive, sheet)) for sheet in matches[:2]]
        problem = f"There is no sheet {quoted(wanted)}."
    if len(found) != 1:
        names = ", ".join(quoted(s.name) + " (hidden)" * (not s.visible) for s in sheets[:20])
        raise ValueError(f"{problem} Pass {option('sheet')} with one of {names}.")
    ((sheet, cells),) = found
    note = f"The sheet is {quoted(sheet.name)}{', which is hidden' * (not sheet.visible)}."
    return from_rows(cells.rows, [note], row_numbers=cells.row_numbers)
