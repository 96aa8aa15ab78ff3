"""Open a report that was pickled before the outlook had a scope."""

import math

from srgm._base.layout import Data
from srgm._warn import holding
from srgm.data._origins import ORIGINS
from srgm.model_selection import backtest
from srgm.report._analysis import Findings
from srgm.report._faults import FEWEST_FOR_A_RECORD


def in_current_form(data: Data, findings: Findings) -> Findings:
    """Its findings stay as they were. What it did not work out is left empty."""
    facts = findings.facts
    outlook, forecast = facts["outlook"], facts["forecast"]
    if "scope" in outlook:
        return findings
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
    with holding():
        earlier = backtest(
            findings.outlook,
            data,
            origins=[origin * 1.25 / (1 + max(share, 0.25)) for origin in ORIGINS],
            horizons=[share],
            level=facts["level"],
            min_failures=FEWEST_FOR_A_RECORD,
        )
    return findings._replace(earlier=earlier)
