"""The exit status, and one message in place of a traceback. Nothing slow is imported up here."""

import errno
import io
import os
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Sequence

from srgm._utils.text import quoted
from srgm.cli._flags import parse
from srgm.cli._streams import complain, show

_FAILED = 2
_INTERRUPTED = 130


def _load_command() -> Callable[[Namespace], str]:
    """Import and return the function that runs the command.

    Compiled libraries garble a KeyboardInterrupt as they load, so Ctrl-C exits at once meanwhile.
    """
    ours = threading.current_thread() is threading.main_thread()
    if ours := ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    try:
        from srgm.cli._command import run
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    return run


def _describe(error: OSError) -> str:
    remedy = "Free some space" if error.errno == errno.ENOSPC else "Check the path"
    what = "the input" if error.filename is None else quoted(error.filename, 200)
    return f"Cannot use {what}: {error.strerror or error}. {remedy}."


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    if sys.stderr is None:
        # NumPy 2.0.0 cannot be imported while standard error is closed.
        sys.stderr = io.StringIO()
    try:
        arguments = parse(argv)
        show(_load_command()(arguments) + "\n")
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, ImportError) as error:
        complain(str(error))
    except OSError as error:
        complain(_describe(error))
    except MemoryError:
        complain("There is not enough memory. Use fewer rows, or counts per period.")
    else:
        return 0
    return _FAILED
