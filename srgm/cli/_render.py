"""The report as one screen of text, or as JSON."""

import json
import math
import textwrap
from typing import Any

import numpy as np

from srgm._text import plain
from srgm.cli._catalogue import LEARNED, Report

_WIDTH = 100
_INDENT = 10
_SHOWN_MODELS = 5
# In lengths of the test. No project in its training was followed for longer.
_LEARNED_REACH = 4
_TRENDS = {
    "growth": "Reliability is growing",
    "none": "There is no clear sign of reliability growth",
    "decay": "There is no growth: failures are coming faster",
}
_WHOLE_TRENDS = {
    "growth": "failures came more often early than late",
    "none": "there is no clear trend",
    "decay": "failures came more often late than early",
}


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value


def as_json(report: Report) -> str:
    return json.dumps(_strict(report), indent=2, allow_nan=False)


def _number(value: float) -> str:
    if math.isinf(value):
        return "infinity"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def _time(value: float, unit: str) -> str:
    return f"{_number(value)}{unit.removesuffix('s') if _number(value) == '1' else unit}"


def _count(value: float) -> str:
    """As a person would round it."""
    if 0 < value < 1:
        return "under 1"
    return (
        _number(value)
        if value >= 1e12
        else f"{round(value, 2 - int(math.log10(max(value, 100)))):,.0f}"
    )


def _range(low: float, high: float) -> str:
    first, last = (
        _count(end if end >= 1 else 0) for end in (low, max(high, math.ceil(min(high, 1))))
    )
    return first if first == last else f"{first} to {last}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _section(title: str, *paragraphs: str) -> list[str]:
    lines = [
        line
        for text in paragraphs
        for line in textwrap.wrap(plain(text), _WIDTH - _INDENT, drop_whitespace=True)
    ]
    return [f"{title if index == 0 else '':<{_INDENT}}{line}" for index, line in enumerate(lines)]


def _ranking(rows: list[Report], wanted: set[str]) -> list[str]:
    lines = [f"{'Ranked by how well each predicted':<35}{'log likelihood':>14}  behind the best"]
    for rank, row in enumerate(rows, start=1):
        if rank > _SHOWN_MODELS and row["model"] not in wanted:
            continue
        name = f"{rank:>2}. {row['model']}"
        if row["error"]:
            lines.append(f"{name} failed: {row['error']}")
            continue
        behind = f"{abs(row['difference']):.1f} +/- {row['difference_se']:.1f}" if rank > 1 else ""
        lines.append(f"{name:<35}{row['log_likelihood']:>14.1f}  {behind}")
    return lines


def _forecast(forecast: Report, level: str, unit: str, duration: float) -> list[str]:
    next_failure = forecast["next_failure"]
    low, median, high = (_number(next_failure[key]) for key in ("low", "median", "high"))
    lines = [
        f"Next failure in about {median}{unit} ({level}: {low} to {high}), by {forecast['model']}."
    ]
    if math.isinf(next_failure["median"]):
        lines = [f"By {forecast['model']}, more likely than not there will be no further failure."]
    if forecast["reliability"] is not None:
        mission = _time(forecast["mission_time"], unit)
        lines.append(
            f"The chance of no failure in the next {mission} is "
            f"{100 * forecast['reliability']:.4g}%."
        )
    if (time := forecast["time_to_target"]) is not None:
        target = f"The target of {100 * forecast['target_reliability']:g}%"
        if forecast["model"] == LEARNED and time > (reach := _LEARNED_REACH * duration):
            lines.append(f"{target} is not in sight: it takes over {_time(reach, unit)} more.")
        elif math.isinf(time):
            lines.append(f"{target} is never reached at the present trend.")
        elif not time:
            lines.append(f"{target} is met now.")
        else:
            assurance = forecast["assurance"]
            odds = "about even odds" if assurance is None else f"{100 * assurance:g}% assurance"
            lines.append(f"{target} takes about {_number(time)}{unit} more testing, with {odds}.")
    return lines


def _outlook(outlook: Report, level: str, unit: str) -> list[str]:
    median, record = outlook["median"], outlook["record"]
    expected = "Probably no more" if not median else f"About {_count(median)} more"
    lines = [
        f"{expected} failure{'s' * (median != 1)} in the next {_time(outlook['horizon'], unit)} "
        f"({level}: {_range(outlook['low'], outlook['high'])})."
    ]
    held = record["points"] - record["above"] - record["below"]
    tried = f"; its interval held at {held} of {record['points']} earlier points here"
    return [*lines, f"From how other projects went on{tried * bool(record['points'])}."]


def _trend(trend: Report, unit: str) -> list[str]:
    def figures(stretch: Report) -> str:
        return f"(Laplace {stretch['laplace']:.1f}, {_p(stretch['pvalue'])})"

    if not (latest := trend["latest"]):
        return [f"{_TRENDS[trend['verdict']]} {figures(trend)}."]
    lately = "grown" if latest["verdict"] == "growth" else "fallen"
    stretch = _time(latest["length"], unit)
    return [
        f"Reliability has {lately} over the last {stretch} {figures(latest)}.",
        f"Over the whole test {_WHOLE_TRENDS[trend['verdict']]} {figures(trend)}.",
    ]


def _faults(faults: Report, level: str) -> list[str]:
    model, remaining, low, high = (faults[key] for key in ("model", "remaining", "low", "high"))
    ends = (
        f"at least {_count(math.floor(low))}"
        if math.isinf(high) and low < math.inf
        else _range(low, high)
    )
    interval = f" ({level} interval {ends}, {faults['method']})"
    if faults["low_is_limit"] or (math.isinf(high) and low < 1):
        interval = ""
    if math.isinf(remaining):
        reason = "finds no limit to the faults" if faults["has_growth"] else "finds no growth"
        lines = [f"{model} {reason}, so the faults left have no finite estimate{interval}."]
    else:
        amount = (
            f"About {_count(remaining)}" if remaining >= 1 else "Under 1" if remaining else "None"
        )
        lines = [f"{amount} left{interval}, by {model}."]
    if math.isinf(high):
        lines.append(
            "The upper bound is infinite: these data cannot rule out any number of faults."
        )
    if remaining == 0:
        lines.append("An estimate of none left is known to be optimistic. Go by the upper bound.")
    return lines + _trust(faults)


def _trust(faults: Report) -> list[str]:
    record, fit = faults["record"], _p(faults["fit_pvalue"])
    lines = []
    if record["finite"]:
        unbounded = record["points"] - record["finite"]
        lines.append(
            f"Its upper bound was overtaken at {record['overtaken']} of {record['points']} earlier "
            f"points{f', and infinite at {unbounded}' * bool(unbounded)}."
        )
    elif record["points"]:
        lines.append(f"It had no upper bound at any of {record['points']} earlier points.")
    doubts = {
        "its earlier bounds failed": record["overtaken"],
        "the outlook contradicts the model": faults["contradicted"],
        f"{faults['model']} fits these data badly ({fit})": faults["fits_badly"],
    }
    what = "count" if math.isfinite(faults["remaining"]) else "finding"
    if reasons := [reason for reason, holds in doubts.items() if holds]:
        return [*lines, f"Do not rely on this {what}: {', and '.join(reasons)}."]
    return [*lines, f"The {what} is only as good as that model; a test of its fit gives {fit}."]


def as_text(report: Report) -> str:
    data, forecast, faults = (report[key] for key in ("data", "forecast", "faults"))
    unit, level = f" {data['unit'] or 'time units'}", f"{100 * report['level']:g}%"
    size = f"{data['n_failures']:,} failures in {_number(data['duration'])}{unit}"
    if data["quiet_time"]:
        size += f", none in the last {_number(data['quiet_time'])}"
    lines = _section("Warning", *report["cautions"])
    lines += _section("Outlook", *_outlook(report["outlook"], level, unit))
    lines += _section("Data", f"{size}.", data["description"])
    lines += _section("Trend", *_trend(report["trend"], unit))
    if report["ranking"]:
        lines += _section(
            "Models", *_ranking(report["ranking"], {forecast["model"], faults["model"]})
        )
    lines += _section("Forecast", *_forecast(forecast, level, unit, data["duration"]))
    lines += _section("Faults", *_faults(faults, level))
    return "\n".join(lines + _section("Notes", *report["notes"][len(report["cautions"]) :]))
