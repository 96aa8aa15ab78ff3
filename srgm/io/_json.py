"""Read the JSON and JSON Lines that trackers write."""

import json
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from srgm._utils.text import quoted
from srgm.io._grid import check_shape
from srgm.io._source import MAX_ROWS, too_large
from srgm.io._table import Paging, Table, column_of_values

MAX_DEPTH = 100
_SPACE = re.compile(r"\s*")
# The keys under which APIs put their list of issues, and the number that the query found.
_WRAPPER_KEYS = (
    *("issues", "items", "bugs", "value", "nodes", "edges", "node", "data", "result", "results"),
    *("records", "workItems", "repository", "project", "group", "team", "search"),
)
_TOTAL_KEYS = ("total", "total_count", "totalCount", "issueCount", "total_matches")
_NEXT_PAGE_KEYS = ("nextPageToken", "continuationToken", "@odata.nextLink", "next")
_ERROR_KEYS = {"message", "status", "errors", "documentation_url"}
_TOO_DEEP = f"The JSON is nested more than {MAX_DEPTH} deep. Export a plain list of issues."
_TOO_LONG = "The JSON lists too many items"

Record = dict[str, object]


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(?:\[\s*\]\s*$|(?:\[\s*)*\{\s*["}]|(?:\[\s*){3})', text))


def _documents(text: str) -> Iterator[object]:
    """Yield each JSON document in the text, as JSON Lines and the pages of an API have several."""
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
    """Raise if the JSON is nested too deep, or if a list or an object in it has too many items."""
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        nested = [item for item in level if isinstance(item, dict | list)]
        if not nested:
            return
        if max(map(len, nested)) > MAX_ROWS:
            raise too_large(_TOO_LONG)
        level = [x for item in nested for x in (item.values() if isinstance(item, dict) else item)]
    raise ValueError(_TOO_DEEP)


def _check_length(text: str) -> None:
    """Raise if too many objects or lists follow one another, as parsing them takes gigabytes."""
    for opening, neighbours in (("{", r"\}[\s,]*\{"), ("[", r"\]\s*,\s*\[")):
        beyond_limit = islice(re.finditer(neighbours, text), MAX_ROWS - 1, None)
        if text.count(opening) > MAX_ROWS and any(beyond_limit):
            raise too_large(_TOO_LONG)


def _paging(page: Record) -> Paging:
    """Return what one page of an API says of the total number of issues, and of further pages."""
    totals = (str(page[key]) for key in _TOTAL_KEYS if key in page)
    total = next((int(total) for total in totals if re.fullmatch(r"\d{1,15}", total)), None)
    info, cursor = page.get("pageInfo"), page.get("cursor")
    if isinstance(page.get("isLast"), bool):
        return Paging(total, not page["isLast"])
    if isinstance(info, dict) and "hasNextPage" in info:
        return Paging(total, bool(info["hasNextPage"]))
    if isinstance(cursor, dict):
        return Paging(total, bool(cursor.get("after")))
    return Paging(total, any(page.get(key) for key in _NEXT_PAGE_KEYS) or None)


def _is_columns(node: Record) -> bool:
    """Return whether an object is several lists of plain values, whatever their names."""
    return len(node) > 1 and all(
        isinstance(values, list) and values and not isinstance(values[0], dict | list)
        for values in node.values()
    )


def _records(node: object, pages: list[Paging], *, listed: bool = False) -> Iterator[Record]:
    """Yield a dict for each issue in a JSON value, and add each page's `Paging` to `pages`.

    `listed` says that the value is an item of a list. An object of lists is read as columns.
    """
    if isinstance(node, list):
        for item in node:
            yield from _records(item, pages, listed=True)
        return
    if not isinstance(node, dict):
        raise ValueError("The JSON holds a bare value among its issues. Export a list of objects.")
    is_issue = any(re.search("(?i)creat|^fields$", key) for key in node)
    inner = [node[key] for key in _WRAPPER_KEYS if isinstance(node.get(key), dict | list)]
    if len(node) == 1 and not listed:
        inner = inner or [
            v for v in node.values() if isinstance(v, list) and v and isinstance(v[0], dict)
        ]
    if inner and not (is_issue or _is_columns(node)):
        if isinstance(inner[0], list):
            pages.append(_paging(node))
        yield from _records(inner[0], pages)
    elif not listed and ("errorMessages" in node or {"message"} <= set(node) <= _ERROR_KEYS):
        message = node.get("errorMessages") or node.get("message")
        raise ValueError(
            f"The JSON is a server's error message: {quoted(message, 200)}. Mend the query, "
            "and export the issues again."
        )
    elif not listed and node and all(isinstance(value, list) for value in node.values()):
        for index in range(max(map(len, node.values()))):
            yield {key: values[index] for key, values in node.items() if index < len(values)}
    else:
        yield _flattened(node)


def _flattened(issue: Record) -> Record:
    """Return the issue with the fields that trackers keep one level down added at the top."""
    for key in ("fields", "_links"):
        if isinstance(inner := issue.get(key), dict):
            issue = issue | inner
    if isinstance(custom := issue.get("customFields"), list):  # YouTrack's Type and State.
        issue = {str(f.get("name")): f.get("value") for f in custom if isinstance(f, dict)} | issue
    return issue


def from_json(text: str) -> Table:
    """Return a table with a row for each issue in JSON or JSON Lines, over all its pages."""
    _check_length(text)
    pages: list[Paging] = []
    records = [record for document in _documents(text) for record in _records(document, pages)]
    total = max((page.total for page in pages if page.total is not None), default=None)
    # Every page but the last says that more follow.
    flags = [page.has_more for page in pages]
    has_more = None if set(flags) <= {None} else all(flags)
    return from_issues(records, "JSON", Paging(total, has_more))


def from_issues(records: list[Record], notation: str, paging: Paging) -> Table:
    """Return a table with a row for each record and a column for each field.

    Raise if there are no fields, or only ids. `notation` is "JSON" or "XML", for messages.
    """
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise ValueError(f"The {notation} lists no issues. Check the query that made it.")
    if set(names) <= {"id", "key", "self", "expand", "url", "$type"}:
        raise ValueError(
            f"The {notation} gives only the id of each issue. Ask the tracker for the other "
            "fields: for Jira, add fields=created,updated,issuetype,status,resolution to the "
            "search."
        )
    check_shape(len(records), len(names), sum(map(len, records)))
    columns = [
        column_of_values(position, name, [record.get(name) for record in records])
        for position, name in enumerate(names)
    ]
    return Table(columns, np.arange(1, len(records) + 1), row_name="item {}", paging=paging)
