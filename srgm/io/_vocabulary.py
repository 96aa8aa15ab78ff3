"""Look up headers and a tracker's values in `words.toml`, which holds them in many languages."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from importlib.resources import files

_WORDS = tomllib.loads(files("srgm.io").joinpath("words.toml").read_text(encoding="utf-8"))
# These scripts put no spaces between words, so each of their characters is taken as one.
_UNSPACED = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"[{_UNSPACED}]|[^\W_{_UNSPACED}]+")
_LONGEST_VALUE = 80


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.lower().replace("\u0142", "l"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _entries(listed: str) -> list[str]:
    return [_folded(entry.strip()) for entry in listed.split(",")]


def _meanings(names: Sequence[str]) -> dict[str, str]:
    """Return the meaning, one of `names`, of each listed value, keyed by its words run together."""
    return {
        "".join(_WORD.findall(entry)): name
        for language in _WORDS["values"].values()
        for name in names
        if name in language
        for entry in _entries(language[name])
    }


_ENGLISH = {
    entry: english for english, listed in _WORDS["headers"].items() for entry in _entries(listed)
}
_FOREIGN = re.compile(
    "|".join(
        word if re.match(f"[{_UNSPACED}]", word) else rf"\b{word}\b"
        for word in sorted(_ENGLISH, key=len, reverse=True)
    )
)
_KINDS = _meanings(("any", "other", "failure", "bug"))
_OUTCOMES = _meanings(("open", "closed", "invalid"))
_SCOPES, _NEGATIONS = (set(_entries(_WORDS[name])) for name in ("scopes", "negations"))


def any_of(*lists: str) -> str:
    """A pattern that matches any word in these lists of `[columns]`."""
    words = (word for name in lists for word in _entries(_WORDS["columns"][name]))
    return f"(?:{'|'.join(map(re.escape, sorted(words, key=len, reverse=True)))})"


@lru_cache(maxsize=4096)
def in_english(header: str) -> str:
    """Return the header in lower case without accents, with its known words put into English."""
    spaced = re.sub("[_-]", " ", _folded(header))
    return _FOREIGN.sub(lambda word: f" {_ENGLISH[word[0]]} ", spaced)


def _words(value: str) -> list[str]:
    return _WORD.findall(_folded(value[:_LONGEST_VALUE]))


def _look_up_skipping_scopes(words: list[str], meanings: dict[str, str]) -> str | None:
    """Return the meaning of the words, skipping leading ones such as "type" if need be, or None."""
    for first, word in enumerate(words):
        if meaning := meanings.get("".join(words[first:])):
            return meaning
        if word not in _SCOPES:
            break
    return None


@lru_cache(maxsize=4096)
def listed_kind(value: str) -> str | None:
    """What a type or a label means: "bug", "failure", "other", "any", or None if not listed."""
    return _look_up_skipping_scopes(_words(value), _KINDS)


@lru_cache(maxsize=4096)
def kind_of(value: str) -> str | None:
    """Return the listed kind of a type or label, or else a guess, of which the reader warns.

    It guesses by the value's end, as in "Production bug", or by a first word that means a bug. None
    means that there is no guess.
    """
    words = _words(value)
    if (kind := listed_kind(value)) or _NEGATIONS.intersection(words):
        return kind
    begins_as_bug = bool(words) and _KINDS.get(words[0]) == "bug"
    if begins_as_bug and len(words) == 2:
        return "bug"
    endings = (_KINDS.get("".join(words[first:])) for first in range(1, len(words)))
    known = (kind for kind in endings if kind in ("bug", "other"))
    return next(known, "bug" if begins_as_bug else None)


@lru_cache(maxsize=4096)
def outcome_of(value: str) -> str | None:
    """What a status or a resolution means: "invalid", "closed", "open", or None if not known."""
    return _look_up_skipping_scopes(_words(value), _OUTCOMES)


def is_listed(value: str) -> bool:
    """Whether it is a known value, letter for letter, with no sign that a wrong encoding made."""
    letters = _folded(value[:_LONGEST_VALUE]).replace(" ", "")
    return letters in _KINDS or letters in _OUTCOMES
