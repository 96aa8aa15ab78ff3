"""Say where the choice of bugs rests on values, or on a column, that srgm does not know."""

import re
from collections import Counter
from collections.abc import Iterator

from srgm._utils.options import option, where_option
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.io._cells import is_blank
from srgm.io._evidence import is_tracker_export
from srgm.io._select import RowValues, values_by_row
from srgm.io._table import Column
from srgm.io._tracker.bugs import BugFilter, means_other
from srgm.io._vocabulary import any_of, kind_of, listed_kind, outcome_of

_MAX_VALUES_SHOWN = 8
# A column with more values than this sorts no issues into types.
_MOST_TYPES = 20
_SAMPLE = 2000
_FEWEST_UNMARKED = 10
_NON_TYPE_HEADER = re.compile(any_of("no_type"))


def unknown_values_warning(bug_filter: BugFilter) -> str | None:
    """Return one warning for all the doubts, if there are any."""
    return " ".join([*_about_kinds(bug_filter), *_about_outcomes(bug_filter)]) or None


def format_counts(counts: Counter[str]) -> str:
    """Return the commonest values with their counts, as text for a message."""
    shown = [
        f"{quoted(v) if v else 'no value'} ({n:,})"
        for v, n in counts.most_common(_MAX_VALUES_SHOWN)
    ]
    return ", ".join(shown) + (
        f" and {len(counts) - _MAX_VALUES_SHOWN:,} more" if len(counts) > _MAX_VALUES_SHOWN else ""
    )


def _suggest_where(column: Column, sure: list[str], doubtful: Counter[str]) -> str:
    values = list(
        dict.fromkeys([*sure, *(value for value, _ in doubtful.most_common(_MAX_VALUES_SHOWN))])
    )
    where = where_option(column.name or str(column.position), values)
    return f"To settle it, pass {where} with only the values that count."


def _unknown(counts: Counter[str], *, outcomes: bool = False) -> Counter[str]:
    """Return the counts of the values that are not blank, a known outcome or a listed kind.

    With `outcomes`, the listed kinds count as unknown too.
    """

    def is_known(value: str) -> bool:
        return is_blank(value) or bool(outcome_of(value) or (not outcomes and listed_kind(value)))

    return Counter({value: n for value, n in counts.items() if not is_known(value)})


def _column_containing(bug_filter: BugFilter, role: str, values: Counter[str]) -> Column:
    """The first column of this role that has the commonest of the values."""
    columns = bug_filter.columns(role)
    wanted = values.most_common(1)[0][0]
    return next((c for c in columns[1:] if wanted in c.cells), columns[0])


def _describe_decisions(
    bug_filter: BugFilter, values: RowValues, rows: Array, shown: Counter[str]
) -> str:
    decisions = {"Counted as bugs": rows & bug_filter.is_bug, "Left out": rows & ~bug_filter.is_bug}
    counts = {decision: values.counts(subset) & shown for decision, subset in decisions.items()}
    return " ".join(
        f"{decision}: {format_counts(subset)}." for decision, subset in counts.items() if subset
    )


def _listed_bugs(values: RowValues) -> list[str]:
    return [value for value in values.counts() if listed_kind(value) in ("bug", "failure")]


def _about_kinds(bug_filter: BugFilter) -> Iterator[str]:
    """Yield the sentences of a warning if the types or labels leave unclear which rows are bugs."""
    if bug_filter.is_named("type"):
        return
    types = bug_filter.values("type")
    if unknown := _unknown(types.counts(bug_filter.is_issue)):
        column = _column_containing(bug_filter, "type", unknown)
        yield f"srgm does not know some types in {column}."
        yield _describe_decisions(bug_filter, types, bug_filter.is_issue, unknown)
        yield _suggest_where(column, _listed_bugs(types), unknown)
    elif bug_filter.columns("type") or bug_filter.columns("labels"):
        yield from _about_labels(bug_filter)
    elif not bug_filter.is_named("labels"):
        yield from _about_missing_type_column(bug_filter)


def _about_labels(bug_filter: BugFilter) -> Iterator[str]:
    """Yield the sentences of a warning about the issues whose type says nothing, if in doubt."""
    role = "labels" if bug_filter.columns("labels") else "type"
    values, column = bug_filter.values(role), bug_filter.columns(role)[0]
    has_bug = values.any_value(lambda value: listed_kind(value) in ("bug", "failure"))
    has_other = values.any_value(lambda value: listed_kind(value) == "other")
    doubtful = bug_filter.by_label & ~has_bug & (bug_filter.is_bug | ~has_other)
    counts = values.counts(doubtful)
    # A few issues that nobody has labelled yet are usual.
    are_many = doubtful.sum() >= max(_FEWEST_UNMARKED, bug_filter.is_bug.sum())
    is_plain_issue = role == "type" and any(counts)
    if counts and (_unknown(counts) or are_many or is_plain_issue or not bug_filter.has_marks):
        yield f"Nothing known in {column} says whether {doubtful.sum():,} issues are bugs."
        yield _describe_decisions(bug_filter, values, doubtful, counts)
        yield _suggest_where(column, _listed_bugs(values), counts)
    elif (bug_filter.by_label & bug_filter.values("type").any_value(means_other)).any():
        yield "No type means a bug, so the labels chose the bugs."
        yield _suggest_where(column, _listed_bugs(values), Counter())


def _type_column_candidates(bug_filter: BugFilter) -> dict[Column, Counter[str]]:
    """Return the value counts of each column of unknown meaning with few values, as types have."""
    return {
        column: values_by_row([column]).counts(bug_filter.is_issue)
        for column in bug_filter.table.with_role(None, holds="text")
        if len(set(column.cells[:_SAMPLE])) <= min(_MOST_TYPES, len(column.cells) - 1)
        and not _NON_TYPE_HEADER.fullmatch(column.header.words)
    }


def _about_missing_type_column(bug_filter: BugFilter) -> Iterator[str]:
    """Yield the sentences of a warning that no column is known to give the type of an issue."""
    table, candidates = bug_filter.table, _type_column_candidates(bug_filter)
    if any(column.position in bug_filter.named for column in candidates):
        return
    n_known = {
        column: sum(kind_of(value) in ("bug", "other") for value in counts)
        for column, counts in candidates.items()
    }
    # Bugzilla and Mantis have no types, and mark a wish by its severity.
    uses_severity = table.with_role("resolution") and table.with_role("severity")
    is_export = is_tracker_export(table) or len(table.with_role(None, holds="text")) > 1
    if not (any(n_known.values()) or (is_export and not uses_severity)):
        return
    yield f"No column is known to give an issue's type, so {bug_filter.kept.sum():,} count as bugs."
    if candidates:
        column = max(candidates, key=lambda c: (n_known[c], len(candidates[c]) > 1))
        yield f"In {column} they have {format_counts(candidates[column])}."
        yield _suggest_where(column, [], candidates[column])
    else:
        yield f"Export the type or the labels too, or choose the bugs with {option('where')}."
    if not bug_filter.left_out.total():
        yield f"If all are bugs, pass {option('all_rows', True)}."


def _about_outcomes(bug_filter: BugFilter) -> Iterator[str]:
    """Yield the sentences of a warning if kept rows have an unknown resolution or status."""
    if bug_filter.is_named("resolution"):
        return
    # Without resolutions, a status is what marks a report as rejected.
    role = "resolution" if bug_filter.columns("resolution") else "status"
    present = bug_filter.values(role).counts(bug_filter.kept)
    unknown = _unknown(present, outcomes=True)
    if not unknown or (role == "status" and not is_tracker_export(bug_filter.table)):
        return
    column = _column_containing(bug_filter, role, unknown)
    column_counts = values_by_row([column]).counts(bug_filter.kept)
    yield (
        f"srgm does not know {format_counts(unknown)} in {column}, and kept those rows as valid "
        "bugs."
    )
    yield _suggest_where(
        column, [value for value in column_counts if value not in unknown], column_counts & unknown
    )
