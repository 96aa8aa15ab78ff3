"""A report as one screen of text."""

import textwrap

from srgm._text import plain
from srgm.report._catalogue import Facts
from srgm.report._words import behind, sections

_WIDTH = 100
_INDENT = 10
_SHOWN_MODELS = 5


def _section(title: str, *paragraphs: str) -> list[str]:
    lines = [
        line
        for text in paragraphs
        for line in textwrap.wrap(plain(text), _WIDTH - _INDENT, drop_whitespace=True)
    ]
    return [f"{title if index == 0 else '':<{_INDENT}}{line}" for index, line in enumerate(lines)]


def _ranking(rows: list[Facts], wanted: set[str]) -> list[str]:
    lines = [f"{'Ranked by how well each predicted':<35}{'log likelihood':>14}  behind the best"]
    for rank, row in enumerate(rows, start=1):
        if rank > _SHOWN_MODELS and row["model"] not in wanted:
            continue
        name = f"{rank:>2}. {row['model']}"
        if row["error"]:
            lines.append(f"{name} failed: {row['error']}")
            continue
        lines.append(f"{name:<35}{row['log_likelihood']:>14.1f}  {behind(row, rank)}")
    return lines


def as_text(report: Facts) -> str:
    parts, used = sections(report), {report[key]["model"] for key in ("forecast", "faults")}
    if report["ranking"]:
        parts["Models"] = _ranking(report["ranking"], used)
    return "\n".join(line for title, texts in parts.items() for line in _section(title, *texts))
