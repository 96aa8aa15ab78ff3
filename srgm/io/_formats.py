"""Tell a source's format from its content, unpack it, and read it as a table."""

import bz2
import gzip
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import IO, cast

from srgm._utils.text import quoted
from srgm.io._decode import decode
from srgm.io._frame import as_pandas, from_frame
from srgm.io._json import from_json, is_json
from srgm.io._markup import from_markup, is_markup
from srgm.io._source import read_bytes, read_limited
from srgm.io._table import Table
from srgm.io._text_file import from_text
from srgm.io._workbook import from_workbook, is_workbook

_ZIP = rb"PK\x03\x04|PK\x05\x06"
_TABLE_NAME = re.compile(r"(?i)\.(?:[ct]sv|dat|jsonl?|ndjson|xml|html?|xls[xm]?|ods)$")
# How files begin that people bring, and srgm cannot read.
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"PAR1": "a Parquet file",
    rb"SQLite format 3": "an SQLite database",
    rb"7z\xbc\xaf": "a 7z archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\{\\rtf": "an RTF document",
}


def _only_member(packed: IO[bytes]) -> IO[bytes]:
    """Return the one table in a zip archive as an open file, or raise if there is not just one."""
    archive = zipfile.ZipFile(packed)
    files = [
        member
        for member in archive.infolist()
        if not (member.is_dir() or posixpath.basename(member.filename).startswith("."))
    ]
    names = [member.filename for member in files]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise ValueError("The file is an office document, but no .xlsx or .ods. Save it as CSV.")
    tables = [member for member in files if _TABLE_NAME.search(member.filename)] or files
    if len(tables) != 1:
        listed = ", ".join(quoted(member.filename) for member in tables[:8]) or "none"
        raise ValueError(f"The zip file must hold one table, and has {listed}. Unpack it first.")
    if tables[0].flag_bits & 1:
        raise ValueError("The zip file has a password. Unpack it first.")
    if tables[0].header_offset < 0:  # zipfile would fail on it with a bare ValueError.
        raise zipfile.BadZipFile
    return archive.open(tables[0])


_UNPACKERS: dict[bytes, Callable[[IO[bytes]], IO[bytes] | io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    _ZIP: _only_member,
}


def _unpacked(content: bytes) -> bytes | None:
    """Return the content of a compressed file or an archive, or None if it is not packed."""
    for start, unpack in _UNPACKERS.items():
        if re.match(start, content) and not is_workbook(content):
            try:
                inside = read_limited(
                    unpack(io.BytesIO(content)), "The file is too large once unpacked"
                )
                return cast(bytes, inside)
            except (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
                raise ValueError(
                    "The file is a damaged workbook or archive. Download or save it again."
                ) from None
            except NotImplementedError as error:
                raise ValueError(f"Cannot open the zip file: {error}. Unpack it first.") from None
    return None


def _unpack_and_check(content: bytes) -> bytes:
    """Return the content, unpacked if need be, or raise if it has a known but unreadable format."""
    if (inside := _unpacked(content)) is not None:
        content = inside
        if any(re.match(start, content) for start in _UNPACKERS) and not is_workbook(content):
            raise ValueError("The file is an archive inside an archive. Unpack it first.")
    for start, name in _OTHER_FORMATS.items():
        if re.match(start, content):
            raise ValueError(f"The file is {name}, which srgm cannot read. Save its table as CSV.")
    return content


def read_table(
    source: object, sheet: str | int | None, decimal: str | None, *, wants_columns: bool
) -> Table:
    """Return the table in a frame, a workbook, or JSON, XML, HTML or plain text."""
    frame = as_pandas(source)
    content = b"" if frame is not None else read_bytes(source)
    if isinstance(content, bytes) and is_workbook(content := _unpack_and_check(content)):
        return from_workbook(content, sheet)
    if sheet is not None:
        raise ValueError("sheet applies to a workbook, and this is not one. Leave it out.")
    if frame is not None:
        return from_frame(frame)
    notes: list[str] = []
    text = decode(content, notes)
    del content  # It may be a quarter of a gigabyte.
    if is_json(text):
        table = from_json(text)
    elif is_markup(text):
        table = from_markup(text)
    else:
        table = from_text(text, decimal, wants_columns=wants_columns)
    table.notes[:0] = notes
    return table
