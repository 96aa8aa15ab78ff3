"""The names of the months, in the languages that trackers export."""

import unicodedata
from functools import cache

_ENGLISH = "january february march april may june july august september october november december"
_IN_ENGLISH = {"sept": 9} | {
    spelling: number
    for number, name in enumerate(_ENGLISH.split(), start=1)
    for spelling in (name, name[:3])
}
_LANGUAGES = "fr de de_AT es it pt nl pl cs sk ru uk sv da nb fi hu ro el tr zh ja ko"
# Java's own abbreviations, which Jira writes and Unicode's data lack.
_IN_JAVA = {"mrz": 3, "mar": 3, "fev": 2, "set": 9}


def _unaccented(name: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))


@cache
def _in_other_languages() -> dict[str, int]:
    """Return the month's number for each name or abbreviation that means only one month."""
    from babel.dates import get_month_names

    meanings: dict[str, set[int]] = {}
    for language in _LANGUAGES.split():
        for width in ("abbreviated", "wide"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    meanings.setdefault(_unaccented(name.lower().rstrip(".")), set()).add(number)
    # Java cuts Russian names to three letters.
    meanings |= {name[:3]: {n} for n, name in get_month_names("wide", "format", "ru").items()}
    return _IN_JAVA | {name: min(found) for name, found in meanings.items() if len(found) == 1}


def month_number(name: str) -> int | None:
    return _IN_ENGLISH.get(name) or _in_other_languages().get(_unaccented(name))
