"""Write to standard streams that may be closed, full or unable to spell a character."""

import contextlib
import errno
import os
import sys
from typing import TextIO

from srgm._utils.text import plain


def _write(text: str, stream: TextIO | None) -> None:
    """Write and flush the text, escaping what the stream cannot encode, or raise OSError."""
    if stream is None or stream.closed:
        raise OSError(errno.EBADF, "it is closed")
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError:
        # Python flushes again at exit, and would report the same failure there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def show(text: str) -> None:
    """Write to standard output. A reader that has left, such as `head`, is no error."""
    try:
        _write(text, sys.stdout)
    except BrokenPipeError:
        pass
    except OSError as error:
        raise ValueError(
            f"Cannot write to standard output: {error.strerror}. Send it somewhere else."
        ) from None


def complain(problem: str) -> None:
    with contextlib.suppress(OSError):  # The exit status is then all that can be said.
        _write(f"srgm: error: {plain(problem)}\n", sys.stderr)
