"""Open a report that an earlier version pickled."""

import math

from srgm._utils.warnings import suppress_warnings
from srgm.data._failure_data import Data
from srgm.data._origins import ORIGINS
from srgm.model_selection import backtest
from srgm.report._analysis import Findings
from srgm.report._calendar import days_covered, horizon_end_date, in_days
from srgm.report._catalogue import MIN_BACKTEST_FAILURES, Facts
from srgm.report._ranking import faults_by_model


def in_current_form(data: Data, findings: Findings) -> Findings:
    """Return an earlier version's findings with the keys that this version reads.

    Their values stay as they were. What that version did not work out is left empty.
    """
    if "scope" not in findings.facts["outlook"]:
        findings = _with_scope(data, findings)
    if "view" not in findings.facts:
        _add_view(data, findings.facts)
    return findings


def _add_view(data: Data, facts: Facts) -> None:
    """Add in place the facts that reports lacked before they had a "view".

    The screen of such a report had the ranking and one model's count, so it is shown with all
    details.
    """
    outlook, (first_day, last_day) = facts["outlook"], days_covered(data) or (None, None)
    facts["data"]["source"] = None
    facts["data"]["first_day"] = first_day and str(first_day)
    facts["data"]["last_day"] = last_day and str(last_day)
    horizon = outlook["horizon"]
    outlook |= {
        "days": in_days(data, horizon),
        "end": horizon_end_date(data, horizon),
        "in_reach": None,
    }
    facts["trend"]["pace"] = facts["faults"]["trusted"] = None
    facts["forecast"]["against_outlook"] = None
    shown = dict.fromkeys(["details", "model_named", "next_failure"], True)
    has_mission = facts["forecast"]["mission_time"] is not None
    facts["view"] = {"title": None, "horizon_given": False, "has_mission": has_mission, **shown}
    facts |= {"outlooks": [], "groups": [], "long_run": None, "windows": [], "groups_shown": []}
    facts |= {"lead": outlook, "leads_with_window": False, "shows_count": None}
    notes = [note for note in facts["notes"] if note not in facts["cautions"]]
    facts |= {"planned_count": None, "notes_shown": {"Outlook": [], "Groups": [], "Notes": notes}}
    facts["forecast_shown"] = facts["forecast"]
    facts["counts_by_model"] = faults_by_model(data, facts["ranking"], facts["level"])


def _with_scope(data: Data, findings: Findings) -> Findings:
    """Return findings from before there were scopes, with the missing facts added in place.

    The backtest for the page's plot was not stored then, so it is run again.
    """
    facts = findings.facts
    outlook, forecast = facts["outlook"], facts["forecast"]
    outlook |= dict.fromkeys(["scope", "scope_reason", "last_window", "far_from_last_window"])
    outlook["record"]["length"] = None
    time = forecast["time_to_target"]
    forecast |= dict.fromkeys(["quiet_time_to_target", "assurance_covers"])
    forecast["in_sight"] = None if time is None else math.isfinite(time)
    if facts["release"]["least_cost"]:
        facts["release"]["least_cost"]["never_pays"] = None
    if not outlook["record"]["points"]:
        return findings
    # Its record looked as far ahead in proportion, and its page drew that anew each time.
    share = outlook["horizon"] / data.duration
    with suppress_warnings():
        earlier = backtest(
            findings.outlook,
            data,
            origins=[origin * 1.25 / (1 + max(share, 0.25)) for origin in ORIGINS],
            horizons=[share],
            level=facts["level"],
            min_failures=MIN_BACKTEST_FAILURES,
        )
    return findings._replace(earlier=earlier)
