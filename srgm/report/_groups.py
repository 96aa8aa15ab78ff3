"""The outlook for each priority, component or version."""

from collections.abc import Mapping

from srgm._utils.warnings import warn
from srgm.data._failure_data import Data
from srgm.data._origins import n_failures
from srgm.ensemble._groups import POOLED, GroupOutlook
from srgm.exceptions import DataWarning
from srgm.report._catalogue import Facts
from srgm.report._outlook import Outlook, failures_in_last, summarise_counts

# A group is new if it had no failure before the last so much of the record.
_RECENT_SHARE = 1 / 4
# With this share of the latest failures in new groups, more new groups are to be expected.
_NEW_GROUP_SHARE = 0.2


class Groups:
    """The groups that get a row, with their forecasts at any horizon."""

    def __init__(self, outlook: Outlook, groups: Mapping[str, Data]) -> None:
        """Fit the groups' outlook, and warn if groups overlap or new ones keep appearing."""
        self._level = outlook.settings.level
        self._rows = rows = GroupOutlook(outlook.learned, outlook.data, groups)
        self._parts = [rows.bins.part_with(counts) for counts in rows.counts]
        if rows.overlaps:
            warn(
                "Some failures are in several groups, so the groups add up to more than the total.",
                DataWarning,
            )
        if _has_many_new_groups(outlook, groups):
            warn(
                "New groups keep appearing, as versions do. The table shares all failures to come "
                "among today's groups, so each row also stands for the group that will follow it.",
                DataWarning,
            )

    def in_window(self, window: Facts) -> list[Facts]:
        """Return each group's figures over the horizon of one of the total's windows."""
        rows, horizon = self._rows, window["horizon"]
        summaries = summarise_counts(rows.distribution(rows.forecasts(horizon)), self._level)
        for summary in summaries:
            # A part cannot exceed the whole, though its share is independent of it here.
            summary |= {key: min(summary[key], window[key]) for key in ("median", "low", "high")}
        return [
            {"horizon": horizon, **summary, "last_window": failures_in_last(part, horizon)}
            for summary, part in zip(summaries, self._parts, strict=True)
        ]

    def described(self) -> list[Facts]:
        """Return each row's name, its failures so far, and the number of groups pooled in it."""
        rows = self._rows
        return [
            {
                "name": name,
                "n_failures": int(size),
                "pooled": rows.n_pooled if name is POOLED else 0,
            }
            for name, size in zip(rows.names, rows.counts.sum(axis=1), strict=True)
        ]


def _has_many_new_groups(outlook: Outlook, groups: Mapping[str, Data]) -> bool:
    """Return whether many recent failures are in new groups, as when the groups are versions.

    A group is new if all its failures lie in the last quarter of the record. Such groups must have
    a fifth of that quarter's failures, and at least ten.
    """
    length, n_in_new_groups = _RECENT_SHARE * outlook.span, 0.0
    for part in groups.values():
        # The part may run past today, where the total was cut off.
        n_recent = failures_in_last(part, length + part.duration - outlook.data.duration) or 0.0
        if n_recent >= n_failures(part):
            n_in_new_groups += n_recent
    return n_in_new_groups >= max(
        _NEW_GROUP_SHARE * (failures_in_last(outlook.data, length) or 0.0), 10
    )
