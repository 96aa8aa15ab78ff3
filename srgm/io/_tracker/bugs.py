"""Tell the bugs in a tracker's export from its other rows."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from functools import cache

import numpy as np

from srgm._options import option
from srgm._text import quoted
from srgm._typing import Array
from srgm.io._select import RowValues, values_by_row
from srgm.io._table import Column, Table
from srgm.io._vocabulary import kind_of, outcome_of

_OWN_ADDRESS = re.compile(r"/(issues|work_items|pull|merge_requests)/\d+$")
_SHOWN_REASONS = 12


def means_bug(value: str) -> bool:
    return kind_of(value) in ("bug", "failure")


class Verdicts:
    """Which of the `wanted` rows are valid bugs, and why each of the others is not.

    `named` has the positions of the columns in the caller's conditions, which are not judged again.
    """

    def __init__(self, table: Table, wanted: Array, named: Collection[int]) -> None:
        self.table, self.named = table, named
        self.values = cache(self._values)
        self.kept = wanted.copy()
        self.left_out: Counter[str] = Counter()
        self.are_pull_requests = self._pull_requests()
        self._reject(self.are_pull_requests, "pull request(s)")
        self.issues = self.kept.copy()
        # The rows that their labels had to speak for, and whether any row is marked as a bug.
        self.by_label, self.has_marks = np.zeros_like(wanted), False
        if not self.is_named("type"):
            self._reject_other_kinds()
        self._reject_by("severity", lambda value: kind_of(value) == "other", "of severity")
        self.bugs = self.kept.copy()
        for role in ("resolution", "status", "labels"):
            self._reject_by(role, lambda value: outcome_of(value) == "invalid", "marked")
        self._reject(self.values("duplicate_of").having(bool), "closed as a duplicate")

    def reject_copies_of_invalid(self, issues: Array) -> None:
        """An older copy of a duplicate report may not be marked yet. `issues` numbers the rows."""
        self._reject(np.isin(issues, issues[self.bugs & ~self.kept]), "marked invalid in a copy")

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
        values = self.values(role)
        rows = values.having(test) & among & self.kept
        first = RowValues([[*filter(test, own)][:1] for own in values.lists], values.codes)
        for value, count in first.counts(rows).items():
            self.left_out[f"{wording} {quoted(value)}"] += count
        self.kept &= ~rows

    def _pull_requests(self) -> Array:
        no = ("", "false", "no", "0")
        flagged = self.values("pull_request").having(lambda value: value.lower() not in no)
        for column in self.columns("link"):
            # A Bugzilla bug's URL is any page about it. An issue's own address is never missing.
            places = [_OWN_ADDRESS.search(str(cell)) for cell in column.cells]
            if all(places) and not any(c.header.words == "resolution" for c in self.table.columns):
                flagged |= [place[1] in ("pull", "merge_requests") for place in places if place]
        return flagged

    def _reject_other_kinds(self) -> None:
        types, labels = self.values("type"), self.values("labels")
        kinds = {kind_of(value) for value in types.counts()}
        # Without tasks or stories, "Bug", "Crash" and "Hang" are kinds of failure, and all count.
        has_bug_type = "other" in kinds if "failure" in kinds else "bug" in kinds
        typed_as_bug = types.having(means_bug)
        # GitLab types every ordinary row "Issue", and GitHub's older issues have no type.
        untyped = types.each(lambda values: all(not v or kind_of(v) == "any" for v in values))
        if not has_bug_type:
            untyped |= ~typed_as_bug & ~types.having(lambda value: kind_of(value) == "other")
        if self.is_named("labels"):
            chosen = values_by_row(self.table.with_role("labels")).having(means_bug)
            if not chosen[self.kept].all() and (typed_as_bug | untyped)[self.kept].any():
                self._reject_by("type", bool, "of type", ~typed_as_bug & ~untyped)
            return
        has_bug_label = any(kind_of(value) == "bug" for value in labels.counts())
        if has_bug_label and not (typed_as_bug | untyped).any():
            untyped[:] = True  # Some teams have only stories and tasks, and label the bugs.
        self._reject_by("type", bool, "of type", ~typed_as_bug & ~untyped)
        self.by_label = self.kept & untyped
        # Incidents alone do not show that the ordinary issues beside them are no bugs.
        self.has_marks = has_bug_label or (has_bug_type and ("bug" in kinds or "any" not in kinds))
        if self.has_marks:
            self._reject(untyped & ~labels.having(means_bug), "not marked as a bug")
        else:
            self._reject_by("labels", lambda value: kind_of(value) == "other", "labelled", untyped)

    def note(self) -> str | None:
        """Say what was left out. It is an error if that is everything."""
        if not (left_out := +self.left_out):
            return None
        detail = ", ".join(f"{n} {reason}" for reason, n in left_out.most_common(_SHOWN_REASONS))
        detail += ", ..." * (len(left_out) > _SHOWN_REASONS)
        if not self.kept.any():
            raise ValueError(
                f"No row is a bug: {detail}. Choose the rows that count with {option('where')}, or "
                f"pass {option('all_rows', True)} to keep them all."
            )
        return f"Left out {left_out.total()} rows that are not valid bugs: {detail}."
