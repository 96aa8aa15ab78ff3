"""The record that a forecaster was fitted to, with what it takes to fit again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from srgm._base.storage import Stored, restored_rows
from srgm.data._calendar import YEAR, Calendar, date_of
from srgm.data._origins import FEWEST_PERIODS
from srgm.data._periods import Periods
from srgm.data._rows import Rows, sorted_rows
from srgm.ensemble._outlook.coefficients import Regression
from srgm.ensemble._outlook.history import History
from srgm.ensemble._outlook.past import Past
from srgm.ensemble._outlook.record import Burst, record_of
from srgm.ensemble._outlook.scope import automatic_scope, describer

_BURSTS_NAMED = 3


@dataclass(eq=False)
class Training:
    rows: Rows
    calendar: Calendar | None
    version: str | None
    # One for each scope that may be chosen.
    regressions: dict[str, Regression]

    def __post_init__(self) -> None:
        """Prepare the record, and choose its scope and that scope's regression."""
        self.record = record_of(self.rows, self.calendar)
        self.scope = automatic_scope(self.record, self.version)
        if self.scope not in self.regressions:
            (self.scope,) = self.regressions
        self.regression = self.regressions[self.scope]

    @cached_property
    def describe(self) -> Callable[[History], Past]:
        return describer(self.scope, self.record, self.regression.get("season"))

    def stored(self) -> Stored:
        """Return the rows, calendar, version and regressions as plain values for a pickle."""
        return {
            "rows": self.rows.columns(),
            "calendar": self.calendar and tuple(self.calendar),
            "version": self.version,
            "regressions": self.regressions,
        }

    @classmethod
    def restored(cls, stored: Stored) -> "Training":
        """Return the training that `stored` describes, with its record prepared again."""
        calendar = stored["calendar"] and Calendar(*stored["calendar"])
        return cls(
            restored_rows(stored["rows"]), calendar, stored["version"], stored["regressions"]
        )

    def after_quiet(self, time: float, periods: int) -> "Training":
        """Return a copy with `time` more without a failure; for counts, in so many `periods`."""
        rows, (seen, _, end) = self.rows, self.rows.state
        if isinstance(rows, Periods):
            length, none = time / periods, np.zeros(periods)
            own = rows.start, rows.gap, rows.before, rows.counts
            more = end + length * np.arange(periods), length + none, seen + none, none
            return replace(self, rows=Periods(*map(np.append, own, more)))
        failed = rows.failures()
        last = failed.state.end
        own = failed.number, failed.gap, failed.event, failed.start
        quiet = seen + 1, end - last + time, False, last
        return replace(self, rows=sorted_rows(*map(np.append, own, quiet)))

    def doubts(self) -> list[str]:
        """Return the warnings about stray dates and bulk imports, which say what was done."""
        record, bursts = self.record, self.record.bursts
        if self.scope == "project" and record.last_day is not None:
            # Its forecast reads only the last year.
            bursts = tuple(b for b in bursts if b.day + b.length > record.last_day - YEAR)
        return [*record.strays, *([_about_bursts(bursts)] if bursts else [])]

    def extrapolation(self) -> str:
        """Return why the record is unlike those that the regression learned from, or ""."""
        ranges, history = self.regression["learned_from"], self.record.history
        seen, (fewest, most) = float(self.rows.seen), ranges["failures"]
        size = f"{seen:,.0f}"
        if self.scope == "project":
            days, youngest = self.record.span * self.record.scale, ranges["days"][0]
            is_like = seen >= fewest and days >= youngest
            known = f"projects with at least {fewest:,.0f} failures in {youngest:,.0f} days"
            size += f" in {days:,.0f} days"
        else:
            is_like = fewest <= seen <= most
            known = f"tests with {fewest:,.0f} to {most:,.0f} failures"
        if history.periods < FEWEST_PERIODS:
            known += f", in at least {FEWEST_PERIODS} periods"
            size += f", in {history.periods:.0f} periods"
        elif is_like:
            return ""
        return (
            f"LearnedForecaster learned from {known}. This one has {size}, so its forecasts are "
            "an extrapolation."
        )


def _about_bursts(bursts: tuple[Burst, ...]) -> str:
    """Return the warning about bulk imports, which names the three largest."""
    largest = sorted(sorted(bursts, key=lambda burst: -burst.failures)[:_BURSTS_NAMED])
    named = ", ".join(
        f"{burst.failures:,.0f} {'on' if burst.length < 1.5 else 'in the period from'} "
        f"{date_of(burst.day)}"
        for burst in largest
    )
    more = f", and {len(bursts) - len(largest)} more such" if len(bursts) > len(largest) else ""
    kept, found = (np.sum([getattr(b, key) for b in bursts]) for key in ("counted_as", "failures"))
    return (
        f"Far more failures than usual came at once, as in a bulk import: {named}{more}. The "
        f"outlook does not expect that again, and counts those {found:,.0f} as {kept:,.0f}. If the "
        "rise is real, the outlook is too low until it has lasted."
    )
