"""Read the JSON and JSON Lines that trackers write."""

import json
import re
from collections.abc import Iterator

import numpy as np

from srgm.io._cells import tidy
from srgm.io._grid import check_shape
from srgm.io._table import Table, make_column

MAX_DEPTH = 100
_SPACE = re.compile(r"\s*")
# The keys under which APIs put their list of issues.
_WRAPPERS = ("issues", "items", "bugs", "value", "nodes", "data", "repository", "project", "search")
_TOO_DEEP = f"The JSON is nested more than {MAX_DEPTH} deep. Export a plain list of issues."

Record = dict[str, object]


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\[\s*\]\s*$|(?:\[\s*)*\{\s*["}]|(?:\[\s*){3})', text))


def _documents(text: str) -> Iterator[object]:
    """One after another, as in JSON Lines, or the pages of an API."""
    decoder, at = json.JSONDecoder(strict=False, parse_constant=lambda _: None), 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, at = decoder.raw_decode(text, at)
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        except ValueError as error:
            raise ValueError(f"The JSON is damaged ({error}). Export it again.") from None
        _check_depth(document)
        yield document


def _check_depth(document: object) -> None:
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        nested = [item for item in level if isinstance(item, dict | list)]
        if not nested:
            return
        level = [x for item in nested for x in (item.values() if isinstance(item, dict) else item)]
    raise ValueError(_TOO_DEEP)


def _records(node: object, totals: list[int], *, listed: bool = False) -> Iterator[Record]:
    if isinstance(node, list):
        for item in node:
            yield from _records(item, totals, listed=True)
        return
    if not isinstance(node, dict):
        raise ValueError("The JSON holds a bare value among its issues. Export a list of objects.")
    is_issue = any(re.search("(?i)creat|^fields$", key) for key in node)
    inner = [node[key] for key in _WRAPPERS if isinstance(node.get(key), dict | list)]
    if len(node) == 1 and not listed:
        inner = inner or [
            v for v in node.values() if isinstance(v, list) and v and isinstance(v[0], dict)
        ]
    if inner and not is_issue:
        if isinstance(total := node.get("total", node.get("total_count")), int):
            totals.append(total)
        yield from _records(inner[0], totals)
    elif not listed and node and all(isinstance(value, list) for value in node.values()):
        for index in range(max(map(len, node.values()))):
            yield {key: values[index] for key, values in node.items() if index < len(values)}
    else:
        fields = node.get("fields")
        yield node | fields if isinstance(fields, dict) else node


def from_json(text: str) -> Table:
    totals: list[int] = []
    records = [record for document in _documents(text) for record in _records(document, totals)]
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise ValueError("The JSON lists no issues. Check the query that made it.")
    check_shape(len(records), len(names), sum(map(len, records)))
    columns = [
        make_column(position, name, [tidy(record.get(name)) for record in records])
        for position, name in enumerate(names)
    ]
    table = Table(columns, np.arange(1, len(records) + 1), row_name="item {}")
    if (total := max(totals, default=0)) > len(records):
        table.cautions.append(
            f"The file holds {len(records)} of the {total} issues that the query found. Export "
            "the other pages too, one after another in the same file."
        )
    return table
