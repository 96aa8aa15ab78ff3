"""Prepare a sheet's XML, so that the parser loses nothing and pays only for filled cells."""

import re

from srgm.io._cells import NO_VALUE
from srgm.io._source import too_large

_NS = rb"(?:\w+:)?"
_REFERENCE = re.compile(rb"""(<%sc\s(?:[^>]*?\s)?r\s*=\s*["'])([A-Za-z]{1,8})(\d{1,12})""" % _NS)
_FORMATTED_ONLY = re.compile(rb"<%sc\s(?=[^>]*\br\s*=)[^>]*?(?:/>|></%sc>)" % (_NS, _NS))
_ERROR = re.compile(rb"""(<%sc\s[^>]*?\bt\s*=\s*["'])e(?=["'])""" % _NS)
_UNCOMPUTED = re.compile(
    rb"<(%s)c(\s[^>]*)>\s*<\1f\b[^>]*?(?:/>|>([^<]*)</\1f>)\s*(<\1v\s*/>|<\1v></\1v>)?\s*</\1c>"
    % _NS
)
_ROW_NUMBER = re.compile(rb"""(<%srow\s(?:[^>]*?\s)?r\s*=\s*["'])(\d+)""" % _NS)
# The parser lays a sheet out as a full rectangle, which may have this many cells to spare.
_SPARE_CELLS = 300_000
_NEAR_COLUMNS = 52
_ODS_TAG = re.compile(rb"<%s(table|table-row|(?:covered-)?table-cell)([\s/>][^<>]*)" % _NS)
_ODS_REPEATED = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?(\d{1,30})""")
_SPARE_ODS_CELLS = 2_000_000


def _mark_uncomputed(cell: re.Match[bytes]) -> bytes:
    """Return the XML of a formula cell that has no stored value, with a text in its place.

    The text is "Total" for a sum over the cell's own column, and `NO_VALUE` otherwise. A formula
    that gave an empty text stays as it is.
    """
    prefix, attributes, formula, value = cell.groups()
    if value and re.search(rb"""t\s*=\s*["']str""", attributes):
        return cell[0]  # It gave an empty text.
    reference = _REFERENCE.match(cell[0])
    is_total = reference and re.fullmatch(
        rb"SUM\(%s\d+:%s\d+\)" % (reference[2], reference[2]), formula or b""
    )
    attributes = re.sub(rb"""\st\s*=\s*["']\w*["']""", b"", attributes)
    text = b"Total" if is_total else NO_VALUE.encode()
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (
        prefix,
        attributes,
        prefix,
        text,
        prefix,
        prefix,
    )


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**i for i, code in enumerate(letters.upper()[::-1]))


def _column_letters(number: int) -> bytes:
    rest, last = divmod(number - 1, 26)
    return (_column_letters(rest) if rest else b"") + bytes([65 + last])


def prepare_sheet_xml(xml: bytes) -> tuple[bytes, list[int] | None]:
    """Return the XML to parse, and the original row numbers if a sparse sheet was compacted."""
    xml = _UNCOMPUTED.sub(_mark_uncomputed, _ERROR.sub(rb"\1str", _FORMATTED_ONLY.sub(b"", xml)))
    rows, letters, filled = set(), set(), 0
    for cell in _REFERENCE.finditer(xml):
        letters.add(cell[2])
        rows.add(int(cell[3]))
        filled += 1
    if not filled:  # Cells need not name their place.
        rows, letters = {int(row[2]) for row in _ROW_NUMBER.finditer(xml)} or {1}, {b"Z"}
    columns, max_cells = sorted(map(_column_number, letters)), _SPARE_CELLS + 10 * filled
    if max(rows) * (columns[-1] + 4) <= max_cells:
        return xml, None
    # Near columns keep their positions, as the caller may name one.
    near = [column for column in columns if column <= _NEAR_COLUMNS]
    far = enumerate(columns[len(near) :], start=max(near, default=0) + 1)
    new_column = {column: column for column in near} | {column: new for new, column in far}
    new_row = {row: new for new, row in enumerate(sorted(rows), start=1)}
    if filled and (span := len(rows) * max(new_column.values())) > max_cells:
        raise too_large(f"The workbook is too sparse: {filled:,} cells span {span:,} places")

    def moved(cell: re.Match[bytes]) -> bytes:
        column = _column_letters(new_column[_column_number(cell[2])])
        return b"%s%s%d" % (cell[1], column, new_row[int(cell[3])])

    xml = _ROW_NUMBER.sub(lambda row: b"%s%d" % (row[1], new_row.get(int(row[2]), 1)), xml)
    return _REFERENCE.sub(moved, xml), list(new_row)


def check_ods_extent(xml: bytes) -> None:
    """Refuse an .ods whose repeated rows and cells would make the parser fill a vast rectangle."""
    row = column = height = width = filled = total = 0
    for tag in _ODS_TAG.finditer(xml):
        times = int(repeated[1]) if (repeated := _ODS_REPEATED.search(tag[2])) else 1
        if tag[1] == b"table":
            total += height * width
            row = height = width = 0
        elif tag[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value-type" in tag[2] or b"formula" in tag[2]:
                height, width, filled = row, max(width, column), filled + 1
    if (span := total + height * width) > _SPARE_ODS_CELLS + 100 * filled:
        raise too_large(f"The workbook is too sparse: {filled:,} cells span {span:,} places")
