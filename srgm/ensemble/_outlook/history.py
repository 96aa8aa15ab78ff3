"""A record as one curve: the failures found by each time."""

from typing import NamedTuple

import numpy as np

from srgm._utils.typing import Array
from srgm.data._container import SLACK
from srgm.data._periods import Periods
from srgm.data._rows import Rows
from srgm.data._ties import untied

_FINE = 256
MIDDLES = (np.arange(_FINE) + 0.5) / _FINE


class History(NamedTuple):
    """The running `totals` of failures at `times`, both from 0, in a record that stops at `end`."""

    times: Array
    totals: Array
    end: float
    # Whether the totals jump at their times. Otherwise they rise evenly in between.
    is_exact: bool
    # The periods that the record can tell apart; infinite for exact times.
    periods: float
    # Simulated ways to go on: the ends of further periods, and for each path the totals by then.
    later_times: Array | None = None
    later_totals: Array | None = None

    def found_by(self, times: Array) -> Array:
        """Return the failures by each time, with a first axis of paths if there are any."""
        if self.is_exact:
            found = self.totals[np.searchsorted(self.times, times * (1 + 1e-9), side="right") - 1]
        else:
            found = np.interp(times, self.times, self.totals)
        if self.later_times is None or self.later_totals is None:
            return np.asarray(found)
        place = np.interp(times, self.later_times, np.arange(len(self.later_times)))
        before = np.minimum(place.astype(int), len(self.later_times) - 2)
        low, high = self.later_totals[:, before], self.later_totals[:, before + 1]
        return np.asarray(found + low + (high - low) * (place - before))

    def counts(self, bins: float = _FINE) -> Array:
        """The failures in each of so many equal parts of the record, along a last axis."""
        return np.diff(self.found_by(np.linspace(0, self.end, int(bins) + 1)[1:]), prepend=0)

    def laplace(self) -> float:
        """Laplace's statistic, which is negative if the failures have thinned out."""
        fine = self.counts()
        return float(fine @ (MIDDLES - 0.5) * np.sqrt(12 / fine.sum()))

    def continued(self, ahead: Array, found: Array, periods: float) -> "History":
        """Return the history extended by simulated paths, which add so many `periods`.

        `found` has the shape (paths, len(ahead)), and `found[path, i]` is the number of further
        failures by the time `ahead[i]` from now.
        """
        return self._replace(
            end=self.end + float(ahead[-1]),
            periods=self.periods + periods,
            later_times=self.end + np.append(0, ahead),
            later_totals=np.column_stack([np.zeros(len(found)), found]),
        )


def history_of(rows: Rows) -> History:
    """Return the cumulative failures against time, from gaps or from counts per period."""
    end = float(rows.state.end)
    if isinstance(rows, Periods):
        times = np.concatenate([[0], rows.start, rows.start + rows.gap])
        totals = np.concatenate([[0], rows.before, rows.before + rows.counts])
        order = np.argsort(times, kind="stable")
        return History(times[order], np.maximum.accumulate(totals[order]), end, False, rows.size)
    clock, spread = rows.clock(), untied(rows, None).failures()
    periods = float(end / clock.step * SLACK) if clock.coarse else np.inf
    times = np.append(0, spread.start + spread.gap)
    return History(times, np.arange(float(len(times))), end, True, periods)
