"""The answers of a report, in sentences and tables."""

import math
from typing import NamedTuple

from srgm._registry import LEARNED
from srgm._utils.text import number
from srgm.ensemble._groups import POOLED
from srgm.ensemble._outlook.scope import PROJECT_DAYS
from srgm.report._catalogue import COVARIATE_MODELS, Facts
from srgm.report._outlook import shown_windows
from srgm.report._units import Clock, all_digits, count, count_range, failures, percent

# What was assumed, with a place for the reason, and how to change it.
_SCOPES = {
    "project": "Taken as a project that goes on{}.",
    "release": "Taken as one release, which runs out{}. If development goes on, pass --scope "
    "project.",
}
_SCOPE_REASONS = {
    "long": f", as it covers {PROJECT_DAYS} days or more",
    "short": f", as it covers under {PROJECT_DAYS} days",
    "version": ", as all rows are of one version",
}
_VERDICTS = {
    "project": {
        "growth": "The fall is more than chance.",
        "none": "There is no clear trend: the test cannot tell that from the chance ups and downs.",
        "decay": "The rise is more than chance.",
    },
    "release": {
        "growth": "Reliability is growing: the fall is more than chance.",
        "none": "The test of a steady trend finds no clear sign of reliability growth.",
        "decay": "There is no growth: failures are coming faster, by more than chance.",
    },
}
_RECENT_DAYS = 90
# A difference of fewer failures is never called far.
_MIN_FAR_DIFFERENCE = 10
NO_COUNT = (
    "Not counted, as development adds new ones. For one version or test, pass --scope release."
)


class Table(NamedTuple):
    """Its first column holds names, and the others figures."""

    header: list[str]
    rows: list[list[str]]


# Paragraphs and tables.
Section = list[str | Table]


def clock_of(report: Facts) -> Clock:
    return Clock(report["data"]["unit"], is_dated=report["data"]["last_day"] is not None)


def level_of(report: Facts) -> str:
    return f"{all_digits(round(100 * report['level'], 10))}%"


def size(report: Facts) -> str:
    """Return a phrase with the record's failures, length and dates, and any long final silence."""
    data_facts, clock = report["data"], clock_of(report)
    text = (
        f"{data_facts['n_failures']:,} failures in {clock.length_of_record(data_facts['duration'])}"
    )
    if data_facts["last_day"]:
        text += f", from {data_facts['first_day']} to {data_facts['last_day']}"
    # A short silence is no news.
    if (data_facts["quiet_time"] or 0) > data_facts["duration"] / data_facts["n_failures"]:
        text += f", with none in the last {clock.time(data_facts['quiet_time'])}"
    return text


def data(report: Facts) -> Section:
    names = dict.fromkeys(filter(None, [report["view"]["title"], report["data"]["source"]]))
    return [f"{', '.join(names)}: {size(report)}." if names else f"{size(report)}."]


def _horizon_text(report: Facts, window: Facts) -> str:
    """Return a window's horizon as text, in days if it is a whole number of them."""
    clock, horizon = clock_of(report), window["horizon"]
    if (days := window["days"]) and days >= 1 and days == round(days):
        return Clock("days", is_dated=True).exact(days)
    return clock.exact(horizon) if report["view"]["horizon_given"] else clock.time(horizon)


def answer(report: Facts) -> str:
    """Return the outlook in one sentence: the median, the horizon and the interval."""
    lead = report["lead"]
    expected = f"About {failures(lead['median'], 'more ')}"
    if not lead["median"]:
        expected = "Probably no more failures"
    until = f", up to {lead['end']}" if lead["end"] else ""
    bounds = count_range(lead["low"], lead["high"])
    return (
        f"{expected} in the next {_horizon_text(report, lead)}{until} "
        f"({level_of(report)}: {bounds})."
    )


def windows(report: Facts) -> Section:
    """Return the table of the next 30, 90 and 365 days, or nothing if none is within reach."""
    if not any(window["in_reach"] for window in report["windows"]):
        return []
    rows = []
    for window in report["windows"]:
        figures = [count(window["median"]), count_range(window["low"], window["high"])]
        last, about = window["last_window"], "" if window["last_is_exact"] else "about "
        rows.append(
            [f"{window['days']:.0f} days", window["end"] or "-"]
            + (figures if window["in_reach"] else ["too far ahead", "-"])
            + ["-" if last is None else f"{about}{last:,.0f}"]
        )
    header = ["In the next", "up to", "expect about", f"{level_of(report)} range"]
    return [Table([*header, "last such window"], rows)]


def assumptions(report: Facts) -> Section:
    """Return sentences on a large change from the last window, the scope or plan, and any notes."""
    lead, lines = report["lead"], Section()
    last = lead["last_window"]
    # The table has the last window already, so there a line is needed only for a surprise.
    is_surprising = not (report["leads_with_window"] and lead["low"] <= (last or 0) <= lead["high"])
    if lead["far_from_last_window"] and is_surprising:
        direction = "more" if lead["median"] > last else "fewer"
        size = "far " if abs(lead["median"] - last) >= _MIN_FAR_DIFFERENCE else ""
        lines.append(
            f"Expect {size}{direction} than in the last {_horizon_text(report, lead)}, which had "
            f"{last:,.0f}."
        )
    if scope := lead["scope"]:
        lines.append(_SCOPES[scope].format(_SCOPE_REASONS.get(lead["scope_reason"], "")))
    elif lead["model"] != LEARNED:
        lines.append(f"By {lead['model']} under the plan, without the uncertainty of its fit.")
    return [*lines, *report["notes_shown"]["Outlook"]]


def backtest_summary(report: Facts) -> str:
    """Return a sentence on how often the outlook's interval held earlier in the same record."""
    lead = report["lead"]
    backtest, length = lead["record"], _horizon_text(report, lead)
    if not (points := backtest["points"]):
        return f"The record is too short to try an outlook of {length} on its own past."
    # Counts can be tested on whole periods only.
    if abs((backtest["length"] or lead["horizon"]) / lead["horizon"] - 1) > 0.1:
        length = clock_of(report).time(backtest["length"])
    held = points - backtest["above"] - backtest["below"]
    outcome = f"held {held} of {points} times" if points > 1 else "was tried once, and held"
    if points == 1 and not held:
        outcome = "was tried once, and missed"
    misses = [
        f"it was too {word} {'once' if backtest[side] == 1 else f'{backtest[side]} times'}"
        for side, word in (("above", "low"), ("below", "high"))
        if backtest[side] and points > 1
    ]
    return f"On this record's own past, the range for {length} {'; '.join([outcome, *misses])}."


def groups(report: Facts) -> Section:
    """Return the table of each group's failures so far and to come; nothing without groups."""
    if not (shown := report["groups_shown"]):
        return []
    known = {window["horizon"]: window for window in [*report["windows"], report["lead"]]}
    lengths = [_horizon_text(report, known[outlook["horizon"]]) for outlook in shown[0]["outlooks"]]
    rows = []
    for group in shown:
        name = f"({group['pooled']:,} others)" if group["pooled"] > 1 else group["name"]
        cells = [
            f"{count(outlook['median'])} ({count_range(outlook['low'], outlook['high'])})"
            for outlook in group["outlooks"]
        ]
        rows.append([name if name != POOLED else "(the rest)", f"{group['n_failures']:,}", *cells])
    return [
        Table(["", "so far", *(f"next {length}" for length in lengths)], rows),
        f"Each is a median with its {level_of(report)} range, so a column need not add up to the "
        "total.",
    ]


def trend(report: Facts) -> Section:
    """Return sentences that compare the recent rate with the earlier one, and give the verdict."""
    if not (pace := report["trend"]["pace"]):
        return []
    clock, scope = clock_of(report), report["lead"]["scope"] or "release"
    (recent, earlier), per = clock.rates(pace["recent"], pace["earlier"])
    length, is_lately = clock.time(pace["length"]), clock.is_within(pace["length"], _RECENT_DAYS)
    when = f"lately (the last {length})" if is_lately else f"over the last {length}"
    now = f"{recent} {per} {when}" if pace["recent"] else f"None {when}"
    before = f"{earlier}{'' if pace['recent'] else f' {per}'} in the {length.split()[0]} before"
    change = f"{'down' if pace['recent'] < pace['earlier'] else 'up'} from {before}"
    verdict = _VERDICTS[scope][pace["verdict"]]
    if recent == earlier:
        change, verdict = "as before", "There is no clear trend."
    imports = ", without the bulk import" if pace["without_imports"] else ""
    return [f"{now}, {change}{imports}.", verdict]


def forecast(report: Facts) -> Section:
    """Return sentences on the next failure, and on any mission and reliability target."""
    facts, clock = report["forecast_shown"], clock_of(report)
    low, median, high = (facts["next_failure"][key] for key in ("low", "median", "high"))
    bounds = clock.between(low, high)
    lines: Section = [
        f"Next failure in about {clock.time(median)} ({level_of(report)}: {bounds}), by "
        f"{facts['model']}."
    ]
    if median > 100 * report["data"]["duration"]:
        lines = [f"By {facts['model']}, more likely than not there will be no further failure."]
    if facts["against_outlook"]:
        lines.append(
            f"That model has the next failure much {facts['against_outlook']} than the outlook "
            "does. For the failures to come, go by the outlook."
        )
    if facts["reliability"] is not None:
        mission, chance = clock.exact(facts["mission_time"]), percent(facts["reliability"])
        lines.append(f"The chance of no failure in the next {mission} is {chance}.")
    if facts["time_to_target"] is not None:
        lines += _target(facts, clock)
    return lines


def _target(forecast: Facts, clock: Clock) -> list[str]:
    """Return sentences on the time to the reliability target, and on what its odds leave out."""
    time, quiet = forecast["time_to_target"], forecast["quiet_time_to_target"]
    target = f"The target of {100 * forecast['target_reliability']:.12g}%"
    assurance, covers = forecast["assurance"], forecast["assurance_covers"]
    odds = "about even odds" if assurance is None else f"{100 * assurance:.12g}% assurance"
    if not time:
        line = f"{target} is met now."
    elif forecast["in_sight"]:
        odds = "no assurance" if covers == "nothing" else odds
        line = f"{target} takes about {clock.time(time)} more testing, with {odds}."
    elif forecast["model"] == LEARNED:
        line = f"{target} is not in sight{'' if assurance is None else f' with {odds}'}."
    else:
        line = f"{target} is never reached at the present trend."
    if quiet is not None and quiet < time:
        line += f" If no failure came, {clock.time(quiet)} would do."
    if covers in (None, "fit_and_chance"):
        return [line]
    remedy = "Pass --inference bayes to add it"
    if forecast["model"] in COVARIATE_MODELS:
        remedy = "--inference bayes adds it, but only for a model without covariates"
    return [line, f"That takes the fit as exact, and leaves out its uncertainty. {remedy}."]


def release(report: Facts) -> Section:
    """Return a sentence each on any release of least cost and any demonstration test."""
    facts, clock, lines = report["release"], clock_of(report), Section()
    if (best := facts["least_cost"]) and best["never_pays"]:
        model = report["forecast_shown"]["model"]
        lines.append(
            f"By {model}, releasing never pays: to the end of the life of "
            f"{clock.exact(best['time'])}, testing saves more than it costs."
        )
    elif best:
        when = f"after {clock.time(best['time'])} more testing" if best["time"] else "now"
        first = clock.time(best["low"]) if best["low"] else "now"
        lines.append(
            f"It costs least to release {when}: {number(best['cost'])} from here on. From "
            f"{first} to {clock.time(best['high'])} is within 1% of that."
        )
    if test := facts["demonstration"]:
        needed = clock.time(test["further_time"])
        verdict = f"is undecided; {needed} more without a failure would accept"
        if test["decision"] != "continue":
            verdict = f"{test['decision']}s it, after {clock.time(test['decided_at'])}"
        if test["decision"] not in ("continue", test["standing"]):
            verdict += ", though the record since then does not bear that out"
        lines.append(
            f"A sequential test of a rate of {all_digits(test['target_rate'])} per "
            f"{clock.unit.removesuffix('s')}, as if the build never changed, {verdict}."
        )
    return lines


def faults(report: Facts) -> Section:
    """Return sentences on the faults left if the count is trusted or follows a plan.

    Otherwise they say why there is no count, and what to go by.
    """
    if report["lead"]["scope"] == "project":
        return [NO_COUNT]
    if planned := report["planned_count"]:
        bounds = (
            "no upper bound"
            if math.isinf(planned["high"])
            else count_range(planned["low"], planned["high"])
        )
        left = f"About {count(planned['remaining'])} left ({level_of(report)}: {bounds})"
        if math.isinf(planned["remaining"]):
            left = "No finite estimate"
        return [f"{left}, by {report['lead']['model']}. The count is only as good as that model."]
    return _trusted_count(report) if report["shows_count"] else _long_run(report)


def _trusted_count(report: Facts) -> Section:
    """Return sentences on a trusted count, with its assumptions if the outlook reaches higher."""
    fault_count, shown = report["faults"], shown_windows(report["lead"], report["windows"])
    bounds, level = count_range(fault_count["low"], fault_count["high"]), level_of(report)
    left = f"about {count(fault_count['remaining'])} left ({level}: {bounds})"
    # The most likely number is often below what is to be expected, as the range is lopsided.
    if fault_count["remaining"] < max(1, *(window["median"] for window in shown)):
        left = f"{bounds} left ({level} range)"
    finite = fault_count["record"]["finite"]
    tried = "the one earlier point" if finite == 1 else f"each of the {finite} earlier points"
    held = f"Its upper bound held at {tried} that gave one."
    if max(window["high"] for window in shown) <= math.ceil(fault_count["high"]):
        return [f"{left[0].upper()}{left[1:]}, by {fault_count['model']}.", held]
    return [
        f"If the program and its use stay as they are, and no fix adds a fault: {left}, by "
        f"{fault_count['model']}. {held}",
        "The outlook assumes none of that, so its range is wider. Plan on the outlook.",
    ]


def _long_run(report: Facts) -> Section:
    """Return sentences on the failures in ten times as much testing, in place of a fault count."""
    long_run = report["long_run"]
    expected = (
        f"about {failures(long_run['median'], 'more ')}"
        if long_run["median"]
        else "probably no more"
    )
    lines: Section = [
        "No model's count of the faults left can be relied on here.",
        f"In ten times as much testing ({clock_of(report).time(long_run['horizon'])}), expect "
        f"{expected}, and at most {count(long_run['bound'])}. On other releases such a 95% bound "
        "held 9 times in 10.",
    ]
    shown = shown_windows(report["lead"], report["windows"])
    nearer = [window for window in shown if window["horizon"] <= long_run["horizon"]]
    if any(window["high"] > long_run["bound"] for window in nearer):
        beyond = all_digits(round(50 * (1 - report["level"]), 10))
        lines.append(f"The range above ends higher, as it leaves only {beyond}% beyond its end.")
    return lines
