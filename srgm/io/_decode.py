"""Turn the bytes of a text file into text with plain line ends."""

import codecs
import re
from functools import partial

from srgm.io._cells import to_half_width
from srgm.io._source import MAX_ROWS, too_large
from srgm.io._vocabulary import is_listed

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    *(f"cp{page}" for page in range(1250, 1259)),
    "cp874",
    "cp932",
    "cp949",
    "cp950",
    "gb18030",
]
_SAMPLE_BYTES = 2**16
_NOT_TEXT = "The file is not text, or its encoding is damaged. Save it as CSV or as .xlsx."


def _n_known_words(sample: bytes, encoding: str) -> int:
    """How many cells beyond ASCII are a tracker's types or statuses, in this code page."""
    cells = set(re.split(r'[,;\t"\r\n]', sample.decode(encoding, "replace")))
    return sum(is_listed(cell) for cell in cells if not cell.isascii())


def _detect_encoding(content: bytes) -> str:
    """Return the name of the likeliest text encoding of these bytes.

    A byte order mark decides first, then the zero bytes of UTF-16 or UTF-32, then being valid
    UTF-8. Otherwise it is the code page in which the most cells are known types or statuses, and
    among equals the one that the characters suggest.
    """
    for mark, name in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return name
    head = content[:_SAMPLE_BYTES]
    if 4 * head.count(0) > len(head):
        wide = "32" if 3 * head.count(0) > 2 * len(head) else "16"
        return f"utf-{wide}-le" if head[1::2].count(0) > head[::2].count(0) else f"utf-{wide}-be"
    try:
        content.decode()
    except UnicodeDecodeError as error:
        from charset_normalizer import from_bytes

        first = content.rfind(b"\n", 0, error.start) + 1
        sample = content[first : first + _SAMPLE_BYTES]
        matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
        # A few accents in a file of digits fit many code pages equally; take the commonest.
        least = min((match.chaos for match in matches), default=0)
        tied = {
            name for m in matches if m.chaos <= least + 0.05 for name in m.could_be_from_charset
        }
        best = matches.best()
        western = not re.search(rb"[\x80-\xff]{3}", sample)
        likely = "cp1252" if best is None or western or tied == {"cp1252"} else best.encoding
        return max([likely, *_CODE_PAGES, "iso8859_2"], key=partial(_n_known_words, sample))
    return "utf-8"


def decode(content: bytes | str, notes: list[str]) -> str:
    """Return the content as text with Unix line ends, or raise if it is not text or too long."""
    if isinstance(content, bytes):
        encoding = _detect_encoding(content)
        try:
            content = content.decode(
                encoding, "strict" if encoding.startswith("utf") else "replace"
            )
        except UnicodeError:
            raise ValueError(_NOT_TEXT) from None
        if encoding != "utf-8":
            notes.append(f"The encoding is {encoding}.")
    if "\0" in content:
        raise ValueError(_NOT_TEXT)
    if len(content) > MAX_ROWS and max(map(content.count, "\r\n")) > MAX_ROWS + 1:
        raise too_large("The file has too many rows")
    # A UTF-8 mark that was read as cp1252, and the end-of-file mark of DOS.
    content = content.removeprefix("\u00ef\u00bb\u00bf").replace("\ufeff", "").rstrip("\x1a")
    content = content if content.isascii() else to_half_width(content)
    if "\r" not in content:
        return content
    if "\r\r\r" not in content:
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n")
    return content.replace("\r", "\n")
