import datetime as dt

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.io.test_read import read

DATES = "Created\n2024-01-30 10:00\n2024-02-01 00:00\n2024-02-05 12:00\n2024-03-02 18:00\n"


def periods(content, **options):
    data = read(content, **options)
    return list(data.counts), list(data.period_ends)


def test_a_window_of_dates_starts_the_clock_and_takes_in_its_last_day():
    data = read(DATES, since="2024-01-31", until="2024-02-05")
    assert (list(data.y), data.quiet_time, data.origin) == ([1, 4.5], 0.5, dt.datetime(2024, 1, 31))
    assert read(DATES, until="2999-01-01").quiet_time == 0
    with pytest.raises(ValueError, match="Widen the window"):
        read(DATES, since="2024-04-01")


def test_a_window_of_numbers():
    data = read("FT\n2\n5\n11\n20\n", since=3, until=15)
    assert (list(data.y), data.quiet_time) == ([2, 6], 4)
    assert periods("hours,failures\n8,5\n20,3\n24,2\n30,1\n", since=8, until=25) == (
        [3, 2],
        [12, 16],
    )
    assert periods("week,failures\n23,5\n24,3\n25,2\n26,1\n", since=24, until=25) == (
        [3, 2],
        [1, 2],
    )


def test_periods():
    assert periods(DATES, period="month") == ([1, 2, 1], [2, 31, 33])
    assert periods("gap (days)\n3\n4\n9\n", period="week") == ([2, 0, 1], [7, 14, 16])
    assert periods("day,failures\n1,5\n2,3\n3,4\n", period=2) == ([8, 4], [2, 3])
    with pytest.raises(ValueError, match="split the file's own periods"):
        read("hours,failures\n8,5\n20,3\n", period=10)
    with pytest.raises(ValueError, match="needs dates"):
        read("gap\n3\n1\n", period="month")


@given(
    st.lists(
        st.datetimes(dt.datetime(2023, 11, 1), dt.datetime(2024, 4, 1)), min_size=2, max_size=20
    ),
    st.sampled_from([("day", "D"), ("week", "W"), ("month", "MS")]),
)
def test_calendar_periods_agree_with_pandas(moments, period):
    moments = [moment.replace(microsecond=0) for moment in moments]
    expected = pd.Series(1, pd.DatetimeIndex(moments)).resample(period[1]).sum().tolist()
    assert periods("\n".join(map(str, ["Created", *moments])), period=period[0])[0] == expected


def test_a_clock_may_be_running_or_per_period():
    for hours in ((8, 8, 20, 24), (8, 0, 12, 4)):
        rows = [f"{w},{h},{n}" for w, h, n in zip((1, 2, 3, 4), hours, (5, 1, 0, 2), strict=True)]
        content = "\n".join(["week,effort,failures", *rows])
        assert periods(content, clock="effort") == ([5, 1, 2], [8, 20, 24])
    with pytest.raises(ValueError, match="time axis of counts"):
        read("gap,effort\n3,1\n1,5\n", kind="gaps", clock="effort")
