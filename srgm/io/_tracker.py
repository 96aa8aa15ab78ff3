"""Tell the bugs in a tracker's export from its other rows."""

import re
from collections import Counter

import numpy as np

from srgm._options import option
from srgm._text import quoted
from srgm.io._select import values_by_row
from srgm.io._table import Column, Table
from srgm.io._vocabulary import in_english

_MEANINGS = {
    "invalid": r"(?:(?:closed|resolved|status|resolution|type|kind|triage|state|r) )*(?:as )?"
    r"(?:duplicated?|dup|invalid|rejected|not ?a ?(?:bug|problem|defect|issue)"
    r"|(?:as|by) design(?:ed)?|works ?for ?me|(?:works|working) as \w+|no change required"
    r"|(?:cannot|can t|cant|can not|unable to|could not|not|non|no) ?repro\w*"
    r"|unreproducible)",
    "bug": r"(?:(?!not )\w+ )*(?:bugs?|defects?)(?: report| fix| sub task| subtask)?|bug ?\w+",
    # Bugs too, but a list of nothing but failures might use these words to sort them.
    "like a bug": r"(?:type |kind )?(?:failures?|fault|erro|errore?|fout|crash|incident|regression"
    r"|problem)",
    "other": r"(?:\w+ )*(?:story|epic|task|subtask|feature|improvement|enhancement|wish"
    r"|question|spike|support|chore|initiative|requirement|suggestion|proposal|backlog item"
    r"|test case|test plan|test suite|idea)(?: request| wunsch)?|(?:change|service) request",
}


def _meanings(rows: list[list[str]]) -> dict[str, str | None]:
    def meaning(value: str) -> str | None:
        words = " ".join(re.findall(r"[^\W_]+", in_english(value[:80])))
        return next((name for name, known in _MEANINGS.items() if re.fullmatch(known, words)), None)

    return {value: meaning(value) for value in {value for row in rows for value in row}}


class _Verdicts:
    """Why each row is left out, or "" while it stays."""

    def __init__(self, table: Table, named: list[Column]) -> None:
        self.table, self.named = table, named
        self.reasons = [""] * len(table.row_numbers)

    def values(self, role: str) -> list[list[str]]:
        columns = [c for c in self.table.with_role(role) if c not in self.named]
        return values_by_row(columns) if columns else [[""]] * len(self.reasons)

    def reject(self, reasons: list[str]) -> None:
        self.reasons = [old or new for old, new in zip(self.reasons, reasons, strict=True)]

    def reject_meaning(self, role: str, meaning: str, wording: str) -> None:
        meanings = _meanings(rows := self.values(role))
        found = ([value for value in row if meanings[value] == meaning] for row in rows)
        self.reject([f"{wording} {quoted(hits[0])}" if hits else "" for hits in found])

    def reject_pull_requests(self) -> None:
        no = ("", "false", "no", "0")
        flagged = (any(v.lower() not in no for v in row) for row in self.values("pull_request"))
        linked = (
            any(re.search(r"/(?:pull|merge_requests)/\d+$", v) for v in row)
            for row in self.values("link")
        )
        self.reject(["pull request(s)" * (a or b) for a, b in zip(flagged, linked, strict=True)])

    def reject_other_types(self) -> None:
        types, labels = self.values("type"), self.values("labels")
        if any(column.header.role == "type" for column in self.named):
            return
        of_type, of_label = _meanings(types), _meanings(labels)
        typed = {"bug", "other"} & set(of_type.values())
        chose_labels = any(column.header.role == "labels" for column in self.named)
        labelled = "bug" in of_label.values()
        if "like a bug" in of_type.values():  # Issue types, or else kinds of failure.
            typed = typed | {"bug"} if "other" in typed else set()
        if "bug" not in typed and not labelled:
            self.reject_meaning("type", "other", "of type")
            self.reject_meaning("labels", "other", "labelled")
            for column in self.table.with_role("type", "labels")[: not chose_labels]:
                self.table.notes.append(
                    f"The values in {column} do not tell the bugs apart, so "
                    f"{'the other' if any(self.reasons) else 'all'} rows were kept."
                )
            return
        reasons = []
        for own_types, own_labels in zip(types, labels, strict=True):
            meanings = {of_type[value] for value in own_types}
            # Labels speak for a row whose type says nothing, such as GitLab's "issue".
            by_label = own_types == [""] or ("bug" not in typed and "other" not in meanings)
            if meanings & {"bug", "like a bug"}:
                reasons.append("")
            elif by_label:
                is_bug = chose_labels or any(
                    of_label[value] in ("bug", "like a bug") for value in own_labels
                )
                reasons.append("" if is_bug else "not marked as a bug")
            else:
                reasons.append(f"of type {quoted(own_types[0])}")
        self.reject(reasons)


def keep_bugs(table: Table, named: list[Column]) -> None:
    """Columns that the caller has `named` in a condition are not judged again."""
    verdicts = _Verdicts(table, named)
    verdicts.reject_pull_requests()
    verdicts.reject_other_types()
    verdicts.reject_meaning("severity", "other", "of severity")
    for role in ("resolution", "status", "labels"):
        verdicts.reject_meaning(role, "invalid", "marked")
    if not (left_out := Counter(filter(None, verdicts.reasons))):
        return
    detail = ", ".join(f"{count} {reason}" for reason, count in left_out.most_common(12))
    detail += ", ..." * (len(left_out) > 12)
    if all(verdicts.reasons):
        raise ValueError(
            f"No row is a bug: {detail}. Pass {option('all_rows', True)} to keep them."
        )
    table.notes.append(f"Left out {left_out.total()} rows that are not valid bugs: {detail}.")
    table.keep(np.flatnonzero([not reason for reason in verdicts.reasons]))
