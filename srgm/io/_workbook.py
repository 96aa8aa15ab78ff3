"""Read one sheet of a workbook: .xlsx, .xls or .ods."""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from defusedxml import ElementTree

from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm.io._cells import cell_type
from srgm.io._grid import from_rows
from srgm.io._sheet_xml import check_ods_extent, prepare_sheet_xml
from srgm.io._source import MAX_BYTES, too_large
from srgm.io._table import Table

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_SAVE_AGAIN = "Save it again as .xlsx or as CSV."
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_BOOK, _LINKS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SHARED_PARTS = (_BOOK, _LINKS, "_rels/.rels", "xl/styles.xml", "xl/sharedstrings.xml")
# Real sheets pack to a tenth or so. One that packs far better holds little but repetition.
_MAX_COMPRESSION_RATIO, _SIZE_ALLOWANCE = 100, 2**24


class _Sheet(NamedTuple):
    name: str
    path: str
    visible: bool


class _Cells(NamedTuple):
    rows: Sequence[Sequence[object]]
    row_numbers: list[int] | None


def is_workbook(content: bytes) -> bool:
    """Return whether the bytes look like an .xlsx, .ods or .xls file."""
    if content.startswith(b"PK\x03\x04"):
        with suppress(zipfile.BadZipFile):
            archive = zipfile.ZipFile(io.BytesIO(content))
            return _BOOK in archive.namelist() or _is_ods(archive)
    return content.startswith(_OLD_EXCEL)


def _is_ods(archive: zipfile.ZipFile) -> bool:
    """Return whether the archive's media type is that of an OpenDocument spreadsheet."""
    if "mimetype" not in archive.namelist():
        return False
    with _translate_errors():
        return b"spreadsheet" in archive.open("mimetype").read(99)


@contextmanager
def _translate_errors() -> Iterator[None]:
    """Turn an error in the block into a ValueError: the workbook is damaged or has a password."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:
        # zipfile raises many kinds, and a parser's panic is no Exception.
        problem = "has a password" if "password" in str(error).lower() else "is damaged"
        raise ValueError(f"The workbook {problem}. {_SAVE_AGAIN}") from None


def _check_size(archive: zipfile.ZipFile, packed: int) -> None:
    size = sum(member.file_size for member in archive.infolist())
    if size > min(MAX_BYTES, _SIZE_ALLOWANCE + _MAX_COMPRESSION_RATIO * packed):
        raise too_large(f"The workbook is too large: it unpacks to {size / 2**20:.0f} MB")


def _read_member(archive: zipfile.ZipFile, path: str) -> bytes:
    # No more than it declares, which is what the limit was checked against.
    with archive.open(path) as file:
        return file.read(archive.getinfo(path).file_size + 1)


def _sheets(archive: zipfile.ZipFile) -> list[_Sheet]:
    """Return the name, the path in the archive and the visibility of each sheet of an .xlsx."""
    book, links = (ElementTree.fromstring(_read_member(archive, path)) for path in (_BOOK, _LINKS))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    sheets = []
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next(value for key, value in sheet.items() if key.endswith("}id"))
        path = posixpath.normpath(posixpath.join("/xl", targets[link])).lstrip("/")
        sheets.append(
            _Sheet(sheet.get("name", ""), path, sheet.get("state", "visible") == "visible")
        )
    return sheets


def _calamine() -> "type[CalamineWorkbook]":
    """Return the class that parses workbooks, or raise if the excel extra is not installed."""
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise ValueError(
            "Reading a workbook needs the excel extra. In the source folder of srgm, run pip "
            'install ".[excel]", or save the sheet as CSV.'
        ) from None
    return CalamineWorkbook


def _xlsx_cells(archive: zipfile.ZipFile, sheet: _Sheet) -> _Cells:
    """Return the cells of one sheet of an .xlsx, and the true row numbers if rows were moved.

    The sheet's XML goes through `prepare_sheet_xml`, and is parsed in a new archive without the
    other sheets.
    """
    parser = _calamine()
    with _translate_errors():
        original = _read_member(archive, sheet.path)
    xml, row_numbers = prepare_sheet_xml(original)
    with _translate_errors():
        with zipfile.ZipFile(package := io.BytesIO(), "w") as single_sheet:
            single_sheet.writestr(sheet.path, xml)
            for path in {p for p in archive.namelist() if p.lower() in _SHARED_PARTS}:
                single_sheet.writestr(path, _read_member(archive, path))
        package.seek(0)
        parsed = parser.from_filelike(package).get_sheet_by_name(sheet.name)
        return _Cells(parsed.to_python(skip_empty_area=False), row_numbers)


def _open_workbook(content: bytes) -> tuple[list[_Sheet], Callable[[_Sheet], _Cells]]:
    """Return the sheets, and the function that reads one."""
    if not content.startswith(_OLD_EXCEL):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_size(archive, len(content))
        if not _is_ods(archive):
            with _translate_errors():
                return _sheets(archive), partial(_xlsx_cells, archive)
        with _translate_errors():
            xml = _read_member(archive, "content.xml")
        check_ods_extent(xml)
    parser = _calamine()
    with _translate_errors():
        book = parser.from_filelike(io.BytesIO(content))

    def cells(sheet: _Sheet) -> _Cells:
        with _translate_errors():
            return _Cells(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False), None)

    listed = book.sheets_metadata
    return [_Sheet(s.name, "", s.visible == type(s.visible).Visible) for s in listed], cells


def _holds_data(cells: _Cells) -> bool:
    values = ("number", "date", "duration")
    filled = (row for row in cells.rows if any(cell_type(cell) in values for cell in row))
    return next(filled, None) is not None and next(filled, None) is not None


def _sheets_with_data(
    sheets: list[_Sheet], read: Callable[[_Sheet], _Cells]
) -> list[tuple[_Sheet, _Cells]]:
    """Return up to two sheets that could hold the failures, each with its cells.

    Hidden ones count only if no other does.
    """
    found: list[tuple[_Sheet, _Cells]] = []
    for sheet in sorted(sheets, key=lambda sheet: not sheet.visible):
        if len(found) > 1 or (found and found[0][0].visible and not sheet.visible):
            break
        if _holds_data(cells := read(sheet)) or len(sheets) == 1:
            found.append((sheet, cells))
    return found


def from_workbook(content: bytes, wanted: str | int | None) -> Table:
    """Return the table in the `wanted` sheet, or by default in the only sheet that holds data."""
    sheets, read = _open_workbook(content)
    if wanted is None:
        found = _sheets_with_data(sheets, read)
        problem = "Cannot tell which sheet holds the failures."
    else:
        matches = [s for s in sheets if s.name.strip().lower() == str(wanted).strip().lower()]
        if (isinstance(wanted, int) or not matches) and str(wanted).isdecimal():
            matches = sheets[int(wanted) : int(wanted) + 1]
        found = [(sheet, read(sheet)) for sheet in matches[:2]]
        problem = f"There is no sheet {quoted(wanted)}."
    if len(found) != 1:
        names = ", ".join(quoted(s.name) + ("" if s.visible else " (hidden)") for s in sheets[:20])
        raise ValueError(f"{problem} Pass {option('sheet')} with one of {names}.")
    ((sheet, cells),) = found
    note = f"The sheet is {quoted(sheet.name)}{'' if sheet.visible else ', which is hidden'}."
    return from_rows(cells.rows, [note], row_numbers=cells.row_numbers)
