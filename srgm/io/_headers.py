"""What a column's header says about its content and its unit."""

import re
from typing import NamedTuple

_UNITS = {
    spelling: unit
    for unit, spellings in {
        "milliseconds": "ms msec millisecond milliseconds",
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours",
        "days": "d day days",
        "weeks": "wk wks week weeks",
        "months": "month months",
    }.items()
    for spelling in spellings.split()
}
_THINGS = r"(?:failures?|faults?|defects?|bugs?|errors?|incidents?|crashes)"
_MANY = r"(?:failures|faults|defects|bugs|errors|incidents|crashes)"
_RUNNING = r"(?:cumulative|cumulated|cumul|cum|accumulated|total|running)"
_CLOCK = r"(?:(?:test|testing|execution|exec|cpu|run|running|operating) )?"
_COUNT = (
    rf"(?:(?:number|no|num|nr|n|count|#)(?: of)? |new |daily |weekly |monthly )?{_MANY}"
    rf"(?: found| detected| reported)?(?: per(?: \w+)?)?|(?:{_THINGS} )?counts?"
)
# The first pattern that matches the whole header, units apart, gives its role.
_ROLES = {
    "gaps": r"if|m?tbfs?|(?:\w+ )?gaps?(?: \w+)?|delta(?: t| time)?|dt"
    r"|(?:failure |time )?intervals?(?: length| time)?|(?:.* )?inter ?(?:failure|arrival).*|"
    r"(?:.* )?(?:between|since (?:the )?(?:last|previous|prev)).*",
    "cumulative_counts": rf"cfc|{_RUNNING} (?:{_COUNT})|(?:{_COUNT}) (?:{_RUNNING}|so far|to date)",
    "times": rf"ft|(?:{_RUNNING}|elapsed)(?: {_CLOCK}(?:failure )?times?)?|{_THINGS} times?"
    rf"|times? (?:of|at) {_THINGS}|{_CLOCK}times? (?:{_RUNNING}|elapsed)"
    r"|(?:.* )?since (?:the )?start",
    "counts": rf"fc|{_COUNT}",
    "failure_number": rf"fn|i|{_THINGS} (?:no|nr|num|number|index|#)|failure",
    "identifier": r"(?:.* )?(?:id|key)|no|nr|num|number|n|#|index|row|unnamed \d+",
    "event": r"event|indicator|failed|observed",
    "censored": r"censored|censoring",
    "fault": r"fault",
    "period": r"(?:test |calendar |working |work )?(?:day|week|month|period|sprint)"
    r"(?: no| nr| number| #)?",
    "length": rf"(?:period )?(?:length|duration)|{_CLOCK}effort",
    "clock": rf"t|{_CLOCK}times?|ttf|times? to failure|(?:period )?end(?: time)?|",
    "dates": r"(?:.* )?(?:created|opened|reported|detected|found|occurred|submitted|logged|raised"
    rf"|creation)(?: .*)?|(?:{_THINGS} |report )?(?:date|date ?time|time ?stamp)|date of {_THINGS}",
    "other_date": r"(?:.* )?(?:updated|resolved|closed|fixed|due|modified|resolution)(?: .*)?",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}


class Header(NamedTuple):
    role: str | None = None
    unit: str | None = None
    words: str = ""


def known_unit(text: str) -> str | None:
    return _UNITS.get(text.strip(" .()[]").lower())


def read_header(name: str) -> Header:
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name[:200]).lower()
    notes = re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    words = re.findall(r"[^\W_]+|#", re.sub(r"[(\[][^()\[\]]*[)\]]", " ", name))
    if len(words) > 1 and words[0] == "#" and not re.fullmatch(f"of|{_MANY}", words[1]):
        words = words[1:]
    noted = [word for note in notes for word in re.findall(r"\w+", note)]
    words += [word for word in noted if re.fullmatch(_RUNNING, word)]
    unit = next((_UNITS[word] for word in [*noted, *words[::-1]] if word in _UNITS), None)
    if not words:
        return Header("clock" if unit else None, unit)
    whole = " ".join(words)
    bare = " ".join(word for word in words if word not in _UNITS and word != "in")
    if unit and re.fullmatch(_CLOCK, bare + " "):
        bare += " time"
    for text in (whole, bare):
        if role := next((r for r, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None):
            return Header(role, unit, whole)
    return Header(None, unit, whole)
