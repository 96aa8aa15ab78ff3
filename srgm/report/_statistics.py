"""The statistics of a report in words: for `--details`, and for a model that was named."""

import math

from srgm.report._catalogue import Facts
from srgm.report._units import count, count_range, p_value
from srgm.report._words import Section, Table, clock_of, level_of

_TRENDS = {
    "growth": "failures came more often early than late",
    "none": "there is no clear trend",
    "decay": "failures came more often late than early",
}


def tests(report: Facts) -> Section:
    """Return sentences on the Laplace test of the whole record, and of any latest stretch."""

    def finding(stretch: Facts) -> str:
        figures = f"Laplace {stretch['laplace']:.1f}, {p_value(stretch['pvalue'])}"
        return f"{_TRENDS[stretch['verdict']]} ({figures})."

    lines: Section = [f"Over the whole record {finding(report['trend'])}"]
    if latest := report["trend"]["latest"]:
        length = clock_of(report).time(latest["length"])
        lines.append(f"Within the last {length} {finding(latest)}")
    if report["lead"]["scope"] == "project" or report["data"]["last_day"]:
        lines.append("These tests take no account of clusters; the verdict on the trend does.")
    return lines


def models(report: Facts) -> Section:
    """Return the table of the ranking, with each model's faults left, and how to read it."""
    counts = {row["model"]: row for row in report["counts_by_model"]}
    ranked = [row for row in report["ranking"] if not row["error"]]
    header = ["Best predictor first", "log likelihood", "behind the best"]
    rows = {
        row["model"]: [
            f"{rank}. {row['model']}",
            f"{row['log_likelihood']:,.1f}",
            f"{abs(row['difference']):,.1f} +/- {row['difference_se']:,.1f}" if rank > 1 else "",
        ]
        for rank, row in enumerate(ranked, start=1)
    }
    if not rows:
        header, rows = ["Model"], {name: [name] for name in counts}
    table = Table(
        [*header, f"faults left ({level_of(report)})"],
        [[*cells, _faults_left(counts.get(name))] for name, cells in rows.items()],
    )
    lines: Section = [table]
    lines += [f"{row['model']} failed: {row['error']}" for row in report["ranking"] if row["error"]]
    if ranked:
        lines.append(
            "Each step was predicted from those before it. Within twice the figure after +/-, the "
            "data do not separate two models."
        )
    lines.append(
        "The faults left are maximum-likelihood estimates with Wilks' intervals. Where they "
        "disagree, they come from the model and not from the data."
    )
    return lines


def _faults_left(row: Facts | None) -> str:
    """Return the table cell for a model's faults left and their interval; "" without a row."""
    if row is None:
        return ""
    if row["remaining"] is None:
        return "unlimited"
    if math.isinf(row["remaining"]):
        return "no finite estimate"
    bounds = "no bound" if math.isinf(row["high"]) else count_range(row["low"], row["high"])
    return f"{count(row['remaining'])} ({bounds})"


def faults(report: Facts) -> Section:
    """Return sentences on one model's faults left, trusted or not, and on how its bounds fared."""
    fault_count = report["faults"]
    model, remaining, low, high = (
        fault_count[key] for key in ("model", "remaining", "low", "high")
    )
    bounds = f"interval {count_range(low, high)}"
    if math.isinf(high) and low < math.inf:
        bounds = f"interval: at least {count(math.floor(low))}"
    interval = f" ({level_of(report)} {bounds}, {fault_count['method'].replace(' zeta', '')})"
    if fault_count["low_is_limit"] or (math.isinf(high) and low < 1):
        interval = ""
    if math.isinf(remaining):
        reason = "finds no limit to the faults" if fault_count["has_growth"] else "finds no growth"
        first = f"{model} {reason}, so the faults left have no finite estimate{interval}."
    else:
        size = f"About {count(remaining)}" if remaining >= 1 else "Under 1" if remaining else "None"
        first = f"{size} left{interval}, by {model}."
    lines: Section = [first]
    if math.isinf(high):
        lines.append(
            "The upper bound is infinite: these data cannot rule out any number of faults."
        )
    if remaining == 0:
        advice = " Go by the upper bound." if high > 1e-3 else ""
        lines.append(f"An estimate of none left is known to be optimistic.{advice}")
    return [
        *lines,
        *_describe_bound_backtest(fault_count["record"]),
        _describe_trust(fault_count, report["lead"]["scope"]),
    ]


def _describe_bound_backtest(record: Facts) -> list[str]:
    """Return a sentence on how the earlier upper bounds fared, in a list; empty if none."""
    points, finite, overtaken = (record[key] for key in ("points", "finite", "overtaken"))
    if not points:
        return []
    if points == 1:
        outcome = "was overtaken" if overtaken else "held" if finite else "was infinite"
        return [f"At the one earlier point that could be tried, its upper bound {outcome}."]
    if not finite:
        return [f"It had no upper bound at the {points} earlier points that were tried."]
    unbounded = f", and infinite at {points - finite}" if points > finite else ""
    return [f"Its upper bound was overtaken at {overtaken} of {points} earlier points{unbounded}."]


def _describe_trust(faults: Facts, scope: str | None) -> str:
    """Return a sentence with the reasons to doubt the count, or else the p-value of its fit."""
    fit = p_value(faults["fit_pvalue"])
    doubts = {
        "a project's development adds new faults": scope == "project",
        "its earlier bounds failed": faults["record"]["overtaken"],
        "the outlook contradicts the model": faults["contradicted"],
        f"{faults['model']} fits these data badly ({fit})": faults["fits_badly"],
    }
    what = "count" if math.isfinite(faults["remaining"]) else "finding"
    if reasons := [reason for reason, holds in doubts.items() if holds]:
        return f"Do not rely on this {what}: {', and '.join(reasons)}."
    return f"The {what} is only as good as that model; a test of its fit gives {fit}."


def parameters(report: Facts) -> Section:
    fit = report["parameters"]
    values = ", ".join(f"{name} = {value:.4g}" for name, value in fit["values"].items())
    return [f"{fit['model']}: {values}; AIC {fit['aic']:.1f}."]
