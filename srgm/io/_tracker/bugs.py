"""Tell the bugs in a tracker's export from its other rows."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from functools import cache

import numpy as np

from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.io._select import RowValues, values_by_row
from srgm.io._table import Column, Table
from srgm.io._vocabulary import kind_of, outcome_of

_ISSUE_URL = re.compile(r"/(issues|work_items|pull|merge_requests)/\d+$")
_SHOWN_REASONS = 12


def means_bug(value: str) -> bool:
    return kind_of(value) in ("bug", "failure")


def means_other(value: str) -> bool:
    return kind_of(value) == "other"


class BugFilter:
    """Which of the `wanted` rows are valid bugs, and why each of the others is not.

    `named` has the positions of the columns in the caller's conditions, which are not judged again.

    Attributes
    ----------
    is_issue, is_bug, kept : ndarray of bool
        Three stages, each within the last: wanted and no pull request; of a bug's kind; valid too.
    by_label : ndarray of bool
        The issues whose type says nothing, so that their labels had to.
    has_marks : bool
        Whether the file marks its bugs, so that an issue with no mark is none.
    """

    def __init__(self, table: Table, wanted: Array, named: Collection[int]) -> None:
        """Reject pull requests, then other kinds of issue, then invalid reports and duplicates."""
        self.table, self.named = table, named
        self.values = cache(self._values)
        self.kept = wanted.copy()
        self.left_out: Counter[str] = Counter()
        self.are_pull_requests = self._pull_requests()
        self._reject(self.are_pull_requests, "pull request(s)")
        self.is_issue = self.kept.copy()
        self.by_label, self.has_marks = np.zeros_like(wanted), False
        if not self.is_named("type"):
            self._reject_other_kinds()
        self._reject_by("severity", means_other, "of severity")
        self.is_bug = self.kept.copy()
        for role in ("resolution", "status", "labels"):
            self._reject_by(role, lambda value: outcome_of(value) == "invalid", "marked")
        self._reject(self.values("duplicate_of").any_value(bool), "closed as a duplicate")

    def reject_copies_of_invalid(self, numbers: Array) -> None:
        """Reject every row with the issue number of an invalid one: old copies may be unmarked."""
        invalid = numbers[self.is_bug & ~self.kept]
        self._reject(np.isin(numbers, invalid), "marked invalid in a copy")

    def columns(self, role: str) -> list[Column]:
        return [c for c in self.table.with_role(role) if c.position not in self.named]

    def is_named(self, role: str) -> bool:
        return any(column.position in self.named for column in self.table.with_role(role))

    def _values(self, role: str) -> RowValues:
        if columns := self.columns(role):
            return values_by_row(columns)
        return RowValues([[""]], np.zeros(len(self.kept), dtype=int))

    def _reject(self, rows: Array, reason: str) -> None:
        self.left_out[reason] += int(np.sum(rows & self.kept))
        self.kept &= ~rows

    def _reject_by(
        self, role: str, test: Callable[[str], bool], wording: str, among: Array | bool = True
    ) -> None:
        """Reject the rows in `among` whose value for this role passes `test`, and tally why."""
        values = self.values(role)
        rows = values.any_value(test) & among & self.kept
        first = RowValues(
            [[*filter(test, row_values)][:1] for row_values in values.lists], values.codes
        )
        for value, count in first.counts(rows).items():
            self.left_out[f"{wording} {quoted(value)}"] += count
        self.kept &= ~rows

    def _pull_requests(self) -> Array:
        """Return a mask of the rows that a flag or their own URL shows to be pull requests."""
        no = ("", "false", "no", "0")
        flagged = self.values("pull_request").any_value(lambda value: value.lower() not in no)
        for column in self.columns("link"):
            # A Bugzilla bug's URL is any page about it. An issue's own address is never missing.
            matches = [_ISSUE_URL.search(str(cell)) for cell in column.cells]
            if all(matches) and not any(c.header.words == "resolution" for c in self.table.columns):
                flagged |= [match[1] in ("pull", "merge_requests") for match in matches if match]
        return flagged

    def _reject_other_kinds(self) -> None:
        """Judge each issue by its type, and by its labels if that says nothing.

        | its type | the file marks its bugs | it does not |
        |---|---|---|
        | a bug or a failure | kept | kept |
        | another kind | left out | left out |
        | none, or "Issue" | kept if labelled as a bug | kept unless labelled as another kind |
        | not known | left out if bugs have a type, else as with none | as with none |
        """
        types, labels = self.values("type"), self.values("labels")
        kinds = {kind_of(value) for value in types.counts()}
        # Without tasks or stories, "Bug", "Crash" and "Hang" are kinds of failure, and all count.
        has_bug_type = "other" in kinds if "failure" in kinds else "bug" in kinds
        has_bug_label = any(kind_of(value) == "bug" for value in labels.counts())
        excluding = ("other", None) if has_bug_type else ("other",)
        is_bug_type = types.any_value(means_bug)
        is_other_type = ~is_bug_type & types.any_value(
            lambda v: bool(v) and kind_of(v) in excluding
        )
        if self._labels_overrule(is_other_type, has_bug_label):
            is_other_type[:] = False
        self._reject_by("type", bool, "of type", is_other_type)
        if self.is_named("labels"):
            return
        self.by_label = self.kept & ~is_bug_type
        # GitLab's incidents do not show that its ordinary rows, typed "Issue", are no bugs.
        self.has_marks = has_bug_label or (has_bug_type and ("bug" in kinds or "any" not in kinds))
        if self.has_marks:
            self._reject(self.by_label & ~labels.any_value(means_bug), "not marked as a bug")
        else:
            self._reject_by("labels", means_other, "labelled", self.by_label)

    def _labels_overrule(self, is_other_type: Array, has_bug_label: bool) -> bool:
        """Return whether to ignore the types, and let the labels say which issues are bugs.

        Some teams have only stories and tasks, and mark their bugs with a label.
        """
        leaves_none = bool(is_other_type[self.kept].all())
        if not self.is_named("labels"):
            return leaves_none and has_bug_label
        chosen = values_by_row(self.table.with_role("labels"))
        return leaves_none or bool(chosen.any_value(means_bug)[self.kept].all())

    def note(self) -> str | None:
        """Return a sentence on the rows left out, or None if none were. Raise if all were."""
        if not (left_out := +self.left_out):
            return None
        detail = ", ".join(f"{n} {reason}" for reason, n in left_out.most_common(_SHOWN_REASONS))
        detail += ", ..." if len(left_out) > _SHOWN_REASONS else ""
        if not self.kept.any():
            raise ValueError(
                f"No row is a bug: {detail}. Choose the rows that count with {option('where')}, or "
                f"pass {option('all_rows', True)} to keep them all."
            )
        return f"Left out {left_out.total()} rows that are not valid bugs: {detail}."
