"""Name an argument in a message as its reader would type it: in Python, or as a flag."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from srgm._utils.text import plain

_as_flags: ContextVar[bool] = ContextVar("as_flags", default=False)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, errors, warnings and notes name the command's flags."""
    token = _as_flags.set(True)
    try:
        yield
    finally:
        _as_flags.reset(token)


def option(name: str, value: object = None) -> str:
    """Return `kind="gaps"` or `--kind gaps`; without a value, `kind=` or `--kind`."""
    if not _as_flags.get():
        return f"{name}={'' if value is None else _in_python(value)}"
    flag = name.replace("_", "-")
    if value is None or value is True:
        return f"--{flag}"
    if value is False:
        return f"--no-{flag}"
    text = _in_python(value) if isinstance(value, int | float) else plain(value)
    return f"--{flag} {shlex.quote(text)}"


def where_option(column: str, values: Sequence[str]) -> str:
    """Return the `where` that keeps the rows with one of these values in a column."""
    if not _as_flags.get():
        return f"where={{{_in_python(column)}: [{', '.join(map(_in_python, values))}]}}"
    # As cells of CSV, which is how the command splits them.
    cells = [
        v if re.fullmatch('[^,"]+', v) else '"{}"'.format(v.replace('"', '""')) for v in values
    ]
    return option("where", f"{column}={','.join(cells)}")


def _in_python(value: object) -> str:
    """Return a number or a text as it would be typed in Python."""
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, int):
        return str(value)
    return plain(json.dumps(str(value), ensure_ascii=False))
