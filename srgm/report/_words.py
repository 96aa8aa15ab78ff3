"""What a report says, in sentences."""

import math

from srgm._short_names import LEARNED
from srgm.ensemble._outlook.scope import PROJECT_DAYS
from srgm.report._catalogue import Facts

# What was assumed, with a place for the reason, and how to change it.
_SCOPES = {
    "project": "Taken as a project that goes on{}. For one version or test, pass --scope release.",
    "release": "Taken as one release, which runs out{}. If development goes on, pass --scope "
    "project.",
}
_SCOPE_REASONS = {
    "long": f", as it covers {PROJECT_DAYS} days or more",
    "short": f", as it covers under {PROJECT_DAYS} days",
    "version": ", as all rows are of one version",
}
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


def number(value: float) -> str:
    if math.isinf(value):
        return "infinity"
    return f"{value:,.0f}" if 100 <= abs(value) < 1e12 else f"{value:.3g}"


def _time(value: float, unit: str) -> str:
    return f"{number(value)}{unit.removesuffix('s') if number(value) == '1' else unit}"


def count(value: float) -> str:
    """As a person would round it."""
    if 0 < value < 1:
        return "under 1"
    return (
        number(value)
        if value >= 1e12
        else f"{round(value, 2 - int(math.log10(max(value, 100)))):,.0f}"
    )


def _range(low: float, high: float) -> str:
    first, last = (
        count(end if end >= 1 else 0) for end in (low, max(high, math.ceil(min(high, 1))))
    )
    return first if first == last else f"{first} to {last}"


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def _forecast(forecast: Facts, level: str, unit: str, kind: str) -> list[str]:
    next_failure = forecast["next_failure"]
    low, median, high = (number(next_failure[key]) for key in ("low", "median", "high"))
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
    if forecast["time_to_target"] is not None:
        lines += _target(forecast, unit, kind)
    return lines


def _target(forecast: Facts, unit: str, kind: str) -> list[str]:
    time, quiet = forecast["time_to_target"], forecast["quiet_time_to_target"]
    target = f"The target of {100 * forecast['target_reliability']:g}%"
    assurance, covers = forecast["assurance"], forecast["assurance_covers"]
    odds = "about even odds" if assurance is None else f"{100 * assurance:g}% assurance"
    if not time:
        line = f"{target} is met now."
    elif forecast["in_sight"]:
        odds = "no assurance" if covers == "nothing" else odds
        line = f"{target} takes about {_time(time, unit)} more testing, with {odds}."
    elif forecast["model"] == LEARNED:
        line = f"{target} is not in sight with {odds}."
    else:
        line = f"{target} is never reached at the present trend."
    if quiet is not None and quiet < time:
        line += f" If no failure came, {_time(quiet, unit)} would do."
    if covers in (None, "fit_and_chance"):
        return [line]
    remedy = "Pass --inference bayes to add it"
    if kind == "counts":
        remedy = "--inference bayes adds it, but takes failure times; --model learned takes counts"
    return [line, f"That takes the fit as exact, and leaves out its uncertainty. {remedy}."]


def _outlook(outlook: Facts, level: str, unit: str) -> list[str]:
    """The answer, what qualifies it, and last its record."""
    median, last, horizon = outlook["median"], outlook["last_window"], outlook["horizon"]
    expected = "Probably no more" if not median else f"About {count(median)} more"
    lines = [
        f"{expected} failure{'s' * (median != 1)} in the next {_time(horizon, unit)} "
        f"({level}: {_range(outlook['low'], outlook['high'])})."
    ]
    if outlook["far_from_last_window"]:
        lines.append(
            f"That is far {'more' if median > last else 'fewer'} than in the last "
            f"{_time(horizon, unit)}, which had {count(last)}."
        )
    if scope := outlook["scope"]:
        lines.append(_SCOPES[scope].format(_SCOPE_REASONS.get(outlook["scope_reason"], "")))
    return [*lines, _record(outlook, unit)]


def _record(outlook: Facts, unit: str) -> str:
    record, source = outlook["record"], "From how other projects went on"
    if outlook["model"] != LEARNED:
        source = f"By {outlook['model']} under the plan, without the uncertainty of its fit"
    if not (points := record["points"]):
        return f"{source}."
    held = points - record["above"] - record["below"]
    # Counts can be tested on whole periods only.
    length = record["length"] or outlook["horizon"]
    ahead = f", looking {_time(length, unit)} ahead" * (abs(length / outlook["horizon"] - 1) > 0.1)
    earlier = f"{points} earlier point{'s' * (points > 1)}"
    return f"{source}; its interval held at {held} of {earlier} here{ahead}."


def _trend(trend: Facts, unit: str) -> list[str]:
    def figures(stretch: Facts) -> str:
        return f"(Laplace {stretch['laplace']:.1f}, {_p(stretch['pvalue'])})"

    if not (latest := trend["latest"]):
        return [f"{_TRENDS[trend['verdict']]} {figures(trend)}."]
    lately = "grown" if latest["verdict"] == "growth" else "fallen"
    stretch = _time(latest["length"], unit)
    return [
        f"Reliability has {lately} over the last {stretch} {figures(latest)}.",
        f"Over the whole test {_WHOLE_TRENDS[trend['verdict']]} {figures(trend)}.",
    ]


def _faults(faults: Facts, level: str) -> list[str]:
    model, remaining, low, high = (faults[key] for key in ("model", "remaining", "low", "high"))
    ends = (
        f"at least {count(math.floor(low))}"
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
            f"About {count(remaining)}" if remaining >= 1 else "Under 1" if remaining else "None"
        )
        lines = [f"{amount} left{interval}, by {model}."]
    if math.isinf(high):
        lines.append(
            "The upper bound is infinite: these data cannot rule out any number of faults."
        )
    if remaining == 0:
        lines.append("An estimate of none left is known to be optimistic. Go by the upper bound.")
    return lines + _trust(faults)


def _trust(faults: Facts) -> list[str]:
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


def _parameters(parameters: Facts) -> str:
    values = ", ".join(f"{name} = {value:.4g}" for name, value in parameters["values"].items())
    return f"{parameters['model']}: {values}; AIC {parameters['aic']:.1f}."


def _release(release: Facts, model: str, unit: str) -> list[str]:
    lines = []
    if (best := release["least_cost"]) and best["never_pays"]:
        lines.append(
            f"By {model}, releasing never pays: to the end of the life of "
            f"{_time(best['time'], unit)}, testing saves more than it costs."
        )
    elif best:
        when = f"after {_time(best['time'], unit)} more testing" if best["time"] else "now"
        lines.append(
            f"It costs least to release {when}: {number(best['cost'])} from here on. From "
            f"{number(best['low'])} to {_time(best['high'], unit)} is within 1% of that."
        )
    if test := release["demonstration"]:
        rate, needed = f"{test['target_rate']:g}", _time(test["further_time"], unit)
        verdict = f"is undecided; {needed} more without a failure would accept"
        if test["decision"] != "continue":
            verdict = f"{test['decision']}s it, after {_time(test['decided_at'], unit)}"
        if test["decision"] not in ("continue", test["standing"]):
            verdict += ", though the record since then does not bear that out"
        lines.append(
            f"A sequential test of a rate of {rate}, as if the build never changed, {verdict}."
        )
    return lines


def sections(report: Facts) -> dict[str, list[str]]:
    """The paragraphs under each title. The ranking is a table, and has none."""
    data, forecast, cautions = (report[key] for key in ("data", "forecast", "cautions"))
    unit, level = f" {data['unit'] or 'time units'}", f"{100 * report['level']:g}%"
    size = f"{data['n_failures']:,} failures in {number(data['duration'])}{unit}"
    if data["quiet_time"]:
        size += f", none in the last {number(data['quiet_time'])}"
    return {
        "Warning": cautions,
        "Outlook": _outlook(report["outlook"], level, unit),
        "Data": [f"{size}.", data["description"]],
        "Trend": _trend(report["trend"], unit),
        "Models": [],
        "Forecast": _forecast(forecast, level, unit, data["kind"]),
        "Release": _release(report["release"], forecast["model"], unit),
        "Faults": _faults(report["faults"], level),
        "Fit": [_parameters(report["parameters"])],
        "Notes": [note for note in report["notes"] if note not in cautions],
    }


def behind(row: Facts, rank: int) -> str:
    return f"{abs(row['difference']):.1f} +/- {row['difference_se']:.1f}" if rank > 1 else ""


def faults_left(row: Facts) -> tuple[str, str]:
    """One model's estimate and interval, for a table."""
    if row["remaining"] is None:
        return "unlimited", ""
    is_open = math.isinf(row["high"])
    ends = "no upper bound" if is_open else _range(row["low"], row["high"])
    return "no finite estimate" if math.isinf(row["remaining"]) else count(row["remaining"]), ends
