"""Count the parts of a record, such as its priorities, on the clock of the whole."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from srgm._utils.text import quoted
from srgm._utils.typing import Array
from srgm.data._failure_counts import FailureCounts
from srgm.data._failure_data import Data, FailureData

# Times that differ by less than this share of the record differ only by rounding.
_SAME_TIME = 1e-9


class Bins(NamedTuple):
    """A record as the failures at each of its distinct times, or in each of its periods."""

    data: Data
    # Those times, or the ends of the periods.
    times: Array
    counts: Array

    @classmethod
    def of(cls, data: Data) -> "Bins":
        """Return a record's bins: its periods, or its failure times, merged where they tie."""
        if isinstance(data, FailureCounts):
            return cls(data, data.period_ends, data.counts)
        is_last = np.diff(data.times, append=np.inf) > _SAME_TIME * data.duration
        return cls(data, data.times[is_last], np.diff(np.flatnonzero(is_last), prepend=-1))

    def counts_of(self, name: str, part: Data) -> Array:
        """Return the failures of a part in each bin. Any after the end of the whole are dropped."""
        whole, counts = self.data, None
        if type(part) is type(whole) and (part.unit, part.origin) == (whole.unit, whole.origin):
            counts = self._in_periods(part) if isinstance(part, FailureCounts) else self._at(part)
        if counts is None or np.any(counts > self.counts):
            raise ValueError(
                f"The group {quoted(name)} is not a part of the data: it has other failures, or "
                "another start, end, unit or period. Read the data with read_failures and the "
                "groups with read_groups, from one file and with the same arguments."
            )
        return counts

    def _in_periods(self, part: FailureCounts) -> Array | None:
        """Return the part's count in each period, or None if its periods are not the whole's."""
        # The last period may have been cut off after today.
        size = len(self.times)
        if len(part) < size or not np.allclose(part.period_ends[: size - 1], self.times[:-1]):
            return None
        return part.counts[:size]

    def _at(self, part: FailureData) -> Array | None:
        """Return the part's failures at each time of the whole, or None if one matches none."""
        slack = 1000 * _SAME_TIME * self.data.duration
        times = part.times[part.times <= self.data.duration * (1 + _SAME_TIME)]
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)
        if np.any(abs(self.times[nearest] - times) > slack):
            return None
        return np.bincount(nearest, minlength=len(self.times))

    def part_with(self, counts: Array) -> Data:
        """Return the record that has these counts in the bins, and ends where the whole does."""
        if isinstance(self.data, FailureCounts):
            return replace(self.data, counts=counts)
        times = np.append(0.0, np.repeat(self.times, counts))
        quiet_time = max(self.data.duration - times[-1], 0.0)
        return replace(self.data, y=np.diff(times), quiet_time=quiet_time)
