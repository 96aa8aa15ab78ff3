"""The report as one screen of text, or as JSON."""

import json
import math
import textwrap
from typing import Any

import numpy as np

from srgm._text import plain

Report = dict[str, Any]

_WIDTH = 100
_INDENT = 10
_SHOWN_MODELS = 5
_TRENDS = {
    "growth": "Reliability is growing",
    "none": "There is no clear sign of reliability growth",
    "decay": "There is no growth: failures are coming faster",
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


def _forecast(forecast: Report, level: str, unit: str) -> list[str]:
    next_failure = forecast["next_failure"]
    low, median, high = (_number(next_failure[key]) for key in ("low", "median", "high"))
    lines = [
        f"Next failure in about {median}{unit} ({level}: {low} to {high}), by {forecast['model']}."
    ]
    if math.isinf(next_failure["median"]):
        lines = [f"By {forecast['model']}, more likely than not there will be no further failure."]
    if forecast["reliability"] is not None:
        mission = f"{_number(forecast['mission_time'])}{unit}"
        lines.append(
            f"The chance of no failure in the next {mission} is "
            f"{100 * forecast['reliability']:.4g}%."
        )
    if (time := forecast["time_to_target"]) is not None:
        target = f"The target of {100 * forecast['target_reliability']:g}%"
        if math.isinf(time):
            lines.append(f"{target} is never reached at the present trend.")
        elif not time:
            lines.append(f"{target} is met now.")
        else:
            assurance = forecast["assurance"]
            odds = "about even odds" if assurance is None else f"{100 * assurance:g}% assurance"
            lines.append(f"{target} takes about {_number(time)}{unit} more testing, with {odds}.")
    return lines


def _faults(faults: Report, level: str) -> list[str]:
    model, low = faults["model"], _number(faults["low"])
    interval = f"{level} interval {low} to {_number(faults['high'])}, {faults['method']}"
    if math.isinf(faults["remaining"]):
        reason = "finds no limit to the faults" if faults["has_growth"] else "finds no growth"
        lines = [f"{model} {reason}, so the faults left have no finite estimate ({interval})."]
    else:
        lines = [f"About {_number(faults['remaining'])} left ({interval}), by {model}."]
    if math.isinf(faults["high"]):
        lines.append(
            "The upper bound is infinite: these data cannot rule out any number of faults."
        )
    if faults["remaining"] == 0:
        lines.append("An estimate of none left is known to be optimistic. Go by the upper bound.")
    if faults["fits_badly"]:
        lines.append(
            f"{model} fits these data badly ({_p(faults['fit_pvalue'])}), so do not rely on "
            "this count."
        )
    else:
        lines.append(
            "The count is only as good as that model; a test of its fit gives "
            f"{_p(faults['fit_pvalue'])}."
        )
    return lines


def as_text(report: Report) -> str:
    data, trend, forecast, faults = (report[key] for key in ("data", "trend", "forecast", "faults"))
    unit, level = (
        f" {data['unit']}" if data["unit"] else " time units",
        f"{100 * report['level']:g}%",
    )
    size = f"{data['n_failures']:,} failures in {_number(data['duration'])}{unit}"
    if data["quiet_time"]:
        size += f", none in the last {_number(data['quiet_time'])}"
    lines = _section("Data", f"{size}.", data["description"])
    lines += _section(
        "Trend",
        f"{_TRENDS[trend['verdict']]} (Laplace {trend['laplace']:.1f}, {_p(trend['pvalue'])}).",
    )
    if report["ranking"]:
        lines += _section(
            "Models", *_ranking(report["ranking"], {forecast["model"], faults["model"]})
        )
    lines += _section("Forecast", *_forecast(forecast, level, unit))
    lines += _section("Faults", *_faults(faults, level))
    return "\n".join(lines + _section("Notes", *report["notes"]))
