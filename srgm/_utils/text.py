"""Keep users' text as text, wherever it is shown."""

import math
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


def number(value: float) -> str:
    """Write a number to three significant digits, or as a whole one, with no exponent."""
    if math.isinf(value):
        return "infinity"
    if abs(value) >= 1e15:
        return "over a trillion" if value > 0 else "under minus a trillion"
    if abs(value) >= 99.5 or not value:
        return f"{value:,.0f}"
    places = 2 - math.floor(math.log10(abs(value)))
    return f"{value:.{places}f}".rstrip("0").rstrip(".") if places <= 15 else "almost 0"


def rough(value: float) -> float:
    """Round to two significant digits, or from 10 on to a whole number."""
    return round(value) if 10 <= value < math.inf else float(f"{value:.2g}")


def amount(value: float, unit: str | None) -> str:
    """Write a time in this unit, such as "1 day" or "2.5 days"."""
    digits, unit = number(value), unit or "time units"
    return f"{digits} {unit.removesuffix('s') if digits == '1' and len(unit) > 2 else unit}"
