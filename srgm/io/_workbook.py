"""Read one sheet of an xlsx workbook."""

import io
import re
import zipfile
from typing import Any

from srgm._text import quoted
from srgm.io._cells import cell_type
from srgm.io._source import MAX_BYTES, too_large

# The parser lays a sheet out as a full rectangle, however few of its cells are filled.
_MAX_CELLS = 50_000_000
_CELL_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]*(\d{1,12})""")
_CELL_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,8})\d""")
_SAVE_AGAIN = "Save it again as .xlsx or as CSV."


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"This is an old .xls workbook, or one with a password. {_SAVE_AGAIN}")
    return content.startswith(b"PK\x03\x04")


def _measure(archive: zipfile.ZipFile) -> tuple[int, int]:
    """Return the unpacked size and the largest sheet's cells, reading no more than the limit."""
    size = sum(member.file_size for member in archive.infolist())
    cells = 0
    archive.getinfo("xl/workbook.xml")
    for member in archive.infolist() if size <= MAX_BYTES else []:
        rows, letters, tail = 1, {b"A"}, b""
        # Reading to the end checks the checksum, and so the size that the member declares.
        with archive.open(member) as file:
            while chunk := file.read(2**20):
                if "calcChain" not in member.filename:
                    rows = max([rows, *map(int, set(_CELL_ROW.findall(tail + chunk)))])
                    letters.update(_CELL_COLUMN.findall(tail + chunk))
                tail = chunk[-64:]
        columns = max(
            sum((c - 64) * 26**i for i, c in enumerate(name.upper()[::-1])) for name in letters
        )
        cells = max(cells, rows * columns)
    return size, cells


def _sheets(content: bytes) -> dict[str, list[list[Any]]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size, cells = _measure(archive)
    except Exception:  # zipfile and its codecs raise many kinds of error on damaged input.
        raise ValueError(
            f"The file is a damaged workbook, or another zip file. {_SAVE_AGAIN}"
        ) from None
    if size > MAX_BYTES:
        raise too_large(f"The workbook is too large: it unpacks to {size / 2**20:.0f} MB")
    if cells > _MAX_CELLS:
        raise too_large(f"The workbook is too large: a sheet spans {cells:,} cells")
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise ValueError(
            "Reading a workbook needs the excel extra. In the source folder of srgm, run pip "
            "install "
            '".[excel]", or save the sheet as CSV.'
        ) from None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the parser is not an Exception.
        raise ValueError(f"The workbook is damaged. {_SAVE_AGAIN}") from None


def _holds_data(rows: list[list[Any]]) -> bool:
    filled = (row for row in rows if any(cell_type(cell) in ("number", "date") for cell in row))
    return next(filled, None) is not None and next(filled, None) is not None


def read_sheet(content: bytes, sheet: str | int | None) -> tuple[list[list[Any]], str]:
    """Return the rows of the sheet, and a note that names it."""
    sheets = _sheets(content)
    names = list(sheets)
    if sheet is None:
        matches = names if len(names) == 1 else [n for n in names if _holds_data(sheets[n])]
        problem = "Cannot tell which sheet holds the failures."
    else:
        matches = [name for name in names if name.strip().lower() == str(sheet).strip().lower()]
        if (isinstance(sheet, int) or not matches) and str(sheet).isdecimal():
            matches = names[int(sheet) : int(sheet) + 1]
        problem = f"There is no sheet {quoted(sheet)}."
    if len(matches) != 1:
        raise ValueError(f"{problem} Pass sheet= with one of {', '.join(map(quoted, names[:20]))}.")
    return sheets[matches[0]], f"The sheet is {quoted(matches[0])}."
