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
from srgm.io._tracker.bugs import Verdicts, means_other
from srgm.io._vocabulary import any_of, kind_of, listed_kind, outcome_of

_SHOWN = 8
# A column with more values than this sorts no issues into types.
_MOST_TYPES = 20
_SAMPLE = 2000
_FEWEST_UNMARKED = 10
_NO_TYPE = re.compile(any_of("no_type"))


def unknown_values(verdicts: Verdicts) -> str | None:
    """Return one warning for all the doubts, if there are any."""
    return " ".join([*_about_kinds(verdicts), *_about_outcomes(verdicts)]) or None


def tallied(counts: Counter[str]) -> str:
    """Return the commonest values with their counts, as text for a message."""
    shown = [f"{quoted(v) if v else 'no value'} ({n:,})" for v, n in counts.most_common(_SHOWN)]
    return ", ".join(shown) + (
        f" and {len(counts) - _SHOWN:,} more" if len(counts) > _SHOWN else ""
    )


def _settle(column: Column, sure: list[str], doubtful: Counter[str]) -> str:
    values = list(dict.fromkeys([*sure, *(value for value, _ in doubtful.most_common(_SHOWN))]))
    where = where_option(column.name or str(column.position), values)
    return f"To settle it, pass {where} with only the values that count."


def _unknown(counts: Counter[str], *, outcomes: bool = False) -> Counter[str]:
    """Return the counts of the values that are not blank, a known outcome or a listed kind.

    With `outcomes`, the listed kinds count as unknown too.
    """

    def is_known(value: str) -> bool:
        return is_blank(value) or bool(outcome_of(value) or (not outcomes and listed_kind(value)))

    return Counter({value: n for value, n in counts.items() if not is_known(value)})


def _holding(verdicts: Verdicts, role: str, values: Counter[str]) -> Column:
    """The first column of this role that has the commonest of the values."""
    columns = verdicts.columns(role)
    wanted = values.most_common(1)[0][0]
    return next((c for c in columns[1:] if wanted in c.cells), columns[0])


def _fates(verdicts: Verdicts, values: RowValues, rows: Array, shown: Counter[str]) -> str:
    fates = {"Counted as bugs": rows & verdicts.is_bug, "Left out": rows & ~verdicts.is_bug}
    counts = {fate: values.counts(own) & shown for fate, own in fates.items()}
    return " ".join(f"{fate}: {tallied(own)}." for fate, own in counts.items() if own)


def _listed_bugs(values: RowValues) -> list[str]:
    return [value for value in values.counts() if listed_kind(value) in ("bug", "failure")]


def _about_kinds(verdicts: Verdicts) -> Iterator[str]:
    """Yield the sentences of a warning if the types or labels leave unclear which rows are bugs."""
    if verdicts.is_named("type"):
        return
    types = verdicts.values("type")
    if unknown := _unknown(types.counts(verdicts.is_issue)):
        column = _holding(verdicts, "type", unknown)
        yield f"srgm does not know some types in {column}."
        yield _fates(verdicts, types, verdicts.is_issue, unknown)
        yield _settle(column, _listed_bugs(types), unknown)
    elif verdicts.columns("type") or verdicts.columns("labels"):
        yield from _about_labels(verdicts)
    elif not verdicts.is_named("labels"):
        yield from _without_a_column(verdicts)


def _about_labels(verdicts: Verdicts) -> Iterator[str]:
    """Yield the sentences of a warning about the issues whose type says nothing, if in doubt."""
    role = "labels" if verdicts.columns("labels") else "type"
    values, column = verdicts.values(role), verdicts.columns(role)[0]
    has_bug = values.having(lambda value: listed_kind(value) in ("bug", "failure"))
    has_other = values.having(lambda value: listed_kind(value) == "other")
    doubtful = verdicts.by_label & ~has_bug & (verdicts.is_bug | ~has_other)
    counts = values.counts(doubtful)
    # A few issues that nobody has labelled yet are usual.
    are_many = doubtful.sum() >= max(_FEWEST_UNMARKED, verdicts.is_bug.sum())
    is_plain_issue = role == "type" and any(counts)
    if counts and (_unknown(counts) or are_many or is_plain_issue or not verdicts.has_marks):
        yield f"Nothing known in {column} says whether {doubtful.sum():,} issues are bugs."
        yield _fates(verdicts, values, doubtful, counts)
        yield _settle(column, _listed_bugs(values), counts)
    elif (verdicts.by_label & verdicts.values("type").having(means_other)).any():
        yield "No type means a bug, so the labels chose the bugs."
        yield _settle(column, _listed_bugs(values), Counter())


def _candidates(verdicts: Verdicts) -> dict[Column, Counter[str]]:
    """Return the value counts of each column of unknown meaning with few values, as types have."""
    return {
        column: values_by_row([column]).counts(verdicts.is_issue)
        for column in verdicts.table.with_role(None, holds="text")
        if len(set(column.cells[:_SAMPLE])) <= min(_MOST_TYPES, len(column.cells) - 1)
        and not _NO_TYPE.fullmatch(column.header.words)
    }


def _without_a_column(verdicts: Verdicts) -> Iterator[str]:
    """Yield the sentences of a warning that no column is known to give the type of an issue."""
    table, candidates = verdicts.table, _candidates(verdicts)
    if any(column.position in verdicts.named for column in candidates):
        return
    n_known = {
        column: sum(kind_of(value) in ("bug", "other") for value in counts)
        for column, counts in candidates.items()
    }
    # Bugzilla and Mantis have no types, and mark a wish by its severity.
    is_sorted = table.with_role("resolution") and table.with_role("severity")
    is_export = is_tracker_export(table) or len(table.with_role(None, holds="text")) > 1
    if not (any(n_known.values()) or (is_export and not is_sorted)):
        return
    yield f"No column is known to give an issue's type, so {verdicts.kept.sum():,} count as bugs."
    if candidates:
        column = max(candidates, key=lambda c: (n_known[c], len(candidates[c]) > 1))
        yield f"In {column} they have {tallied(candidates[column])}."
        yield _settle(column, [], candidates[column])
    else:
        yield f"Export the type or the labels too, or choose the bugs with {option('where')}."
    if not verdicts.left_out.total():
        yield f"If all are bugs, pass {option('all_rows', True)}."


def _about_outcomes(verdicts: Verdicts) -> Iterator[str]:
    """Yield the sentences of a warning if kept rows have an unknown resolution or status."""
    if verdicts.is_named("resolution"):
        return
    # Without resolutions, a status is what marks a report as rejected.
    role = "resolution" if verdicts.columns("resolution") else "status"
    present = verdicts.values(role).counts(verdicts.kept)
    unknown = _unknown(present, outcomes=True)
    if not unknown or (role == "status" and not is_tracker_export(verdicts.table)):
        return
    column = _holding(verdicts, role, unknown)
    own = values_by_row([column]).counts(verdicts.kept)
    yield f"srgm does not know {tallied(unknown)} in {column}, and kept those rows as valid bugs."
    yield _settle(column, [value for value in own if value not in unknown], own & unknown)
