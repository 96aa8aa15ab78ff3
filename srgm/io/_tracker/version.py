"""Tell whether the rows of a file all belong to one version of the program."""

import re
from collections.abc import Collection

from srgm.io._select import values_by_row
from srgm.io._table import Table

# The program's own version, and not that of a browser or an operating system.
_VERSION_HEADER = re.compile(
    r"(?:(?:affects?|affected|fix|fixed|target|found|product|software|app|in) )*"
    r"(?:version|release|milestone)s?(?: s| name| title| affected)?"
)


def common_version(table: Table, named: Collection[int]) -> str | None:
    """Return the version that every row has, if there is one.

    A value without a digit, such as "unspecified" or "main", names a version only if the caller
    chose the rows by that column, whose position is then among those `named`.
    """
    for name in dict.fromkeys(
        c.name for c in table.filled if _VERSION_HEADER.fullmatch(c.header.words)
    ):
        columns = [column for column in table.columns if column.name == name]
        rows = {",".join(row) for row in values_by_row(columns).lists}
        shared = set.intersection(*({value.strip() for value in row.split(",")} for row in rows))
        for value in sorted(shared - {""}):
            if columns[0].position in named or re.search(r"\d", value):
                return value
    return None
