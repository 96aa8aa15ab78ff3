"""What a column's header says about its content and its unit."""

import re
from itertools import dropwhile
from typing import NamedTuple

from srgm.io._vocabulary import in_english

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
_FAILURE_NOUN = r"(?:failures?|faults?|defects?|bugs?|errors?|incidents?|crashes)"
_FAILURE_PLURAL = r"(?:failures|faults|defects|bugs|errors|incidents|crashes)"
_CUMULATIVE = r"(?:cumulative|cumulated|cumul|cum|accumulated|total|running)"
_TIME_QUALIFIER = r"(?:(?:test|testing|execution|exec|cpu|run|running|operating) )?"
_COUNT = (
    rf"(?:(?:number|no|num|nr|n|count|#)(?: of)? )?(?:(?:new|daily|weekly|monthly|detected|observed"
    rf"|software) )?{_FAILURE_PLURAL}(?: found| detected| reported| observed| discovered| created)?"
    rf"(?: (?:per|in|during|each|this)(?: the| each| this| test| time)*(?: \w+)?)?"
    rf"|(?:{_FAILURE_NOUN} )?(?:created )?counts?"
)
_LATER_EVENT = (
    r"updated?|resolved|closed|fixed|due|modified|resolution|changed?|changeddate|changetime"
    r"|merged|completed|viewed|delta ts|deadline|activated|edited|response|comment|closure|close"
)
# The first pattern that matches the whole header, units apart, gives its role.
_ROLES = {
    "derived": r"(?:.* )?(?:mtbfs?|mttf|mttr|mean|average|avg|rate|intensity|density|ratio|percent"
    r"|percentage|predicted|fitted|expected|estimated?|laplace)(?: .*)?",
    "attribute": r"(?:.* )?(?:versions?|priority|votes|points|milestone|rank|watchers|comments"
    rf"|weight|(?:since|to) (?:the )?(?:last |first )?(?:{_LATER_EVENT}))"
    r"|build|release|revision|rev|line|age",
    "gaps": r"if|tbfs?|(?:\w+ )?gaps?(?: \w+)?|delta(?: t| time)?|dt"
    rf"|(?:{_FAILURE_NOUN} |time |created )*intervals?(?: length| time)?"
    r"|(?:.* )?inter ?(?:failure|arrival).*|"
    r"(?:.* )?(?:between|since (?:the )?(?:last|previous|prev)).*",
    "cumulative_counts": rf"cfc|{_CUMULATIVE} (?:{_COUNT})"
    rf"|(?:{_COUNT}) (?:{_CUMULATIVE}|so far|to date)",
    "times": rf"ft|(?:{_CUMULATIVE}|elapsed)(?: {_TIME_QUALIFIER}(?:failure )?times?)?"
    rf"|{_FAILURE_NOUN} times?"
    rf"|times? (?:of|at) {_FAILURE_NOUN}|{_TIME_QUALIFIER}times? (?:{_CUMULATIVE}|elapsed)"
    rf"|(?:.* )?since (?:the )?start|{_CUMULATIVE} times? (?:to|of) {_FAILURE_NOUN}",
    "counts": rf"fc|{_COUNT}",
    "failure_number": rf"fn|i|{_FAILURE_NOUN} (?:no|nr|num|number|index|#)|failure",
    "identifier": r"(?:.* )?(?:i?id|key)|no|nr|num|number|n|#|index|row|unnamed \d+"
    r"|issue(?: number)?|(?:key|id) (?:\w+ )?issue",
    "event": r"event|indicator|failed|observed",
    "censored": r"censored|censoring",
    "fault": r"fault",
    "period": r"(?:test |testing |calendar |working |work |time )?(?:day|week|month|year"
    r"|period|sprint|interval|unit)(?: no| nr| number| index| #)?",
    "length": rf"(?:(?:test )?(?:period|interval) )?(?:length|duration)|{_TIME_QUALIFIER}effort"
    r"|length of (?:the )?(?:test )?(?:period|interval)",
    "clock": rf"t|{_TIME_QUALIFIER}times?|up ?time|ttf|times? to failure"
    r"|(?:period )?end(?: time)?|",
    "dates": r"(?:.* )?(?:created|opened|reported|detected|found|occurred|submitted|logged|raised"
    rf"|creation|opendate|open date)(?: .*)?"
    rf"|(?:{_FAILURE_NOUN} |report )?(?:date|date ?time|time ?stamp)"
    rf"|date of {_FAILURE_NOUN}",
    "type": r"(?:system )?(?:issue |work item |work |bug )?type(?: of)?(?: issue| item)?(?: name)?"
    r"|tracker|kind",
    "resolution": r"resolution(?: name)?|(?:system |state |resolved )*reason",
    "status": r"(?:system |bug |issue )?(?:status|state)(?: category)?",
    "severity": r"(?:.* )?severity",
    "labels": r"labels?(?: names)?",
    "pull_request": r"(?:is )?(?:pull|merge) request|is pr",
    "duplicate_of": r"(?:closed as )?dup(?:e|licate) of",
    "link": r"(?:html |web )?url",
    "summary": r"(?:system )?(?:summary|title|subject)|short desc|description|assignee|assigned to"
    r"|reporter",
    "other_date": rf"(?:.* )?(?:{_LATER_EVENT})(?: .*)?",
}
# What describes a report in a tracker, and is never a record of failures.
TRACKER_ROLES = (
    "attribute",
    "type",
    "resolution",
    "status",
    "severity",
    "labels",
    "pull_request",
    "duplicate_of",
    "link",
    "summary",
)
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
# In the paths of flattened JSON: what only wraps a field, what only names a field's value, and the
# objects whose own dates and types are not those of the issue.
_WRAPPER = re.compile(r"(?i)fields|node|attributes|_links|system|microsoft|vsts|common")
_VALUE_KEY = re.compile(r"\d+|name|value|displayName|title|nodes|edges|node")
_NESTED_OBJECT = re.compile(
    r"milestone|user|author|assignees?|creator|reporter|owner|closed_?[bB]y|project|repository"
    r"|parent|epic|iteration|cycle|comments|reactions|labels|issue_?[tT]ype|type|stat(?:us|e)"
    r"|resolution|priority|\w+_summary|\w+_stats|task_completion_status|performed_via_github_app"
)


class Header(NamedTuple):
    role: str | None = None
    unit: str | None = None
    words: str = ""


def known_unit(text: str) -> str | None:
    return _UNITS.get(text.strip(" .()[]").lower())


def _before_per(words: list[str]) -> list[str]:
    return words[: words.index("per")] if "per" in words else []


def strip_duplicate_suffix(name: str) -> str:
    """Return the name without the suffix that pandas adds to a duplicate, as in `Labels.1`."""
    return re.sub(r"\.\d{1,3}$", "", name)


def read_header(name: str) -> Header:
    """Return the role, the time unit and the normalised words of a column's name.

    A name may be a path, such as `fields.issuetype.name`, as flattened JSON has them.
    """
    if (first := strip_duplicate_suffix(name)) != name and _read_words(first).role == "labels":
        return _read_words(first)
    name = name.replace("_", ".") if name.startswith("fields_") else name
    if not re.fullmatch(r"\w+(?:[./]\w+|\[\d+\])+", name[:200]):
        return _read_words(name)
    path = re.findall(r"\w+", name[:200])
    is_wrapped = _WRAPPER.fullmatch(path[0])
    path = list(dropwhile(_WRAPPER.fullmatch, path)) or path
    if path[0] == "pull_request":
        return _read_words(path[0])
    if not (is_wrapped or _NESTED_OBJECT.fullmatch(path[0])):
        return _read_words(name)
    if all(map(_VALUE_KEY.fullmatch, path[1:])):
        return _read_words(path[0])
    return Header("attribute", None, " ".join(path).lower())


def _read_words(name: str) -> Header:
    """Return the role, the time unit and the English words of a name that is read as a phrase."""
    name = in_english(re.sub(r"(?<=[a-z])(?=[A-Z](?:[a-z]|\b))", " ", name[:200]))
    brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)
    words = re.findall(r"[^\W_]+|#", re.sub(r"[(\[][^()\[\]]*[)\]]", " ", name))
    if len(words) > 1 and words[0] == "#" and not re.fullmatch(f"of|{_FAILURE_PLURAL}", words[1]):
        words = words[1:]
    bracketed_words = [word for note in brackets for word in re.findall(r"\w+", note)]
    words += [word for word in bracketed_words if re.fullmatch(_CUMULATIVE, word)]
    unit = next(
        (
            _UNITS[word]
            for word in [*bracketed_words, *_before_per(words), *words[::-1]]
            if word in _UNITS
        ),
        None,
    )
    if not words:
        return Header("clock" if unit else None, unit)
    whole = " ".join(words)
    without_units = " ".join(word for word in words if word not in _UNITS and word != "in")
    if unit and re.fullmatch(_TIME_QUALIFIER, without_units + " "):
        without_units += " time"
    for text in (whole, without_units):
        if role := next((r for r, pattern in _PATTERNS.items() if pattern.fullmatch(text)), None):
            return Header(role, unit, whole)
    return Header(None, unit, whole)
