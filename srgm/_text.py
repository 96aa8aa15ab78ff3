"""Keep users' text as text, wherever it is shown."""

import unicodedata

# Controls, bidirectional overrides, lone surrogates and line separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}


def plain(text: object) -> str:
    """Spell out the characters that a terminal would obey instead of show."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in _UNPRINTABLE else char
        for char in str(text)
    )


def quoted(text: object, limit: int = 60) -> str:
    """Quote a name or a cell in a message."""
    whole = str(text)
    return f"'{plain(whole[:limit])}{'...' if len(whole) > limit else ''}'"


def plot_label(text: object) -> str:
    """Stop matplotlib from reading dollar signs as mathematics."""
    return plain(text).replace("$", r"\$")
