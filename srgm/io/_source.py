"""Get the content of a source, within the size limits."""

import os
from typing import Any

from srgm._utils.text import plain

MAX_BYTES = 256 * 2**20
MAX_ROWS = 10_000_000
_CHUNK = 2**22


def too_large(what: str) -> ValueError:
    """Return the error for a source beyond the size limits. Its message begins with `what`."""
    return ValueError(
        f"{what}, and the limits are {MAX_BYTES // 2**20} MB and {MAX_ROWS:,} rows. Keep only the "
        "column that holds the failures, or load it yourself and use FailureData."
    )


def file_name(source: object) -> str | None:
    """Return the name of a path or an open file, without its folder; None for a stream or frame."""
    if hasattr(source, "read"):
        source = getattr(source, "name", None)
    if not isinstance(source, str | os.PathLike) or source == "<stdin>":
        return None
    return plain(os.path.basename(os.fsdecode(source)))


def read_bytes(source: Any) -> bytes | str:
    """Return bytes, or text if the source is a text stream that is already decoded."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > MAX_BYTES:
                raise too_large(f"The file is too large: it has {size / 2**20:.0f} MB")
            return read_limited(file)
    if not hasattr(source, "read"):
        raise ValueError(
            f"source must be a path, an open file or a DataFrame; got {type(source).__name__}. "
            "Wrap bytes in io.BytesIO, or give a list of gaps to FailureData.from_gaps."
        )
    try:
        return read_limited(source)
    except UnicodeError:
        raise ValueError(
            'The file is not in the encoding that it was opened with. Open it with mode "rb", or '
            "pass its path, and the encoding will be detected."
        ) from None


def read_limited(file: Any, problem: str = "The file is too large") -> bytes | str:
    """Return all that is left in an open file, or raise as soon as it exceeds `MAX_BYTES`."""
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        chunks.append(chunk)
        if (size := size + len(chunk)) > MAX_BYTES:
            raise too_large(problem)
    return chunks[0][:0].join(chunks) if chunks else b""
