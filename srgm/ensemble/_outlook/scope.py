"""The two kinds of record: a project whose development goes on, and a release that runs out."""

from collections.abc import Callable
from functools import partial

import numpy as np

from srgm._utils.options import option
from srgm._utils.text import quoted
from srgm.data import FailureCounts, FailureData
from srgm.data._calendar import Calendar, calendar_of
from srgm.ensemble._outlook.history import History
from srgm.ensemble._outlook.past import Past
from srgm.ensemble._outlook.project import describe_project, own_season
from srgm.ensemble._outlook.record import Record
from srgm.ensemble._outlook.release import describe_release

# A dated record of at least this many days is a project, unless it is known to be of one version.
PROJECT_DAYS = 120


def automatic_scope(record: Record, version: str | None) -> str:
    is_long = record.span * record.scale >= PROJECT_DAYS - 1e-6
    return "project" if record.last_day is not None and is_long and version is None else "release"


def project_calendar(data: FailureData | FailureCounts) -> Calendar:
    """Return the calendar of the data, or raise if they have no dates and no calendar unit."""
    if (calendar := calendar_of(data)) is None:
        unit = "no unit" if data.unit is None else f"the unit {quoted(data.unit)}"
        raise ValueError(
            f"A project is forecast in calendar time, but these data have no dates and {unit}. "
            f"Give dates, or times in days, weeks or months with their {option('unit')}, or pass "
            f"{option('scope', 'release')}."
        )
    return calendar


def describer(scope: str, record: Record, season: list[float] | None) -> Callable[[History], Past]:
    """Return the function that describes this record's history, or a longer one."""
    if scope == "release":
        return describe_release
    if season is None or record.last_day is None:
        return partial(describe_project, season=None)
    own = own_season(record.history, record.last_day, np.array(season))
    return lambda history: describe_project(
        history, own.starting_at(history.end - record.history.end)
    )
