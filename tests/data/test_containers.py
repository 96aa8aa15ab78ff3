import dataclasses
import datetime as dt
import pickle
import re

import numpy as np
import pandas as pd
import pytest

from srgm import FailureCounts, FailureData, JelinskiMoranda
from srgm.datasets import list_series, load, load_musa, load_musa_daily


def test_the_three_constructors_agree():
    gaps = FailureData.from_gaps([2, 0, 5], quiet_time=3, unit="days")
    assert FailureData.from_times([2, 2, 7], end=10, unit="days") == gaps
    dates = ["2024-03-03", "2024-03-08", "2024-03-03"]
    assert FailureData.from_dates(dates, start="2024-03-01", end=dt.date(2024, 3, 11)) == gaps
    assert gaps.X_elapsed.tolist() == [[1, 0], [2, 2], [3, 2]]
    X, y, event = gaps.censored()
    assert (X.tolist(), y.tolist(), event.tolist()) == (
        [[1], [2], [3], [4]],
        [2, 0, 5, 3],
        [1, 1, 1, 0],
    )


@pytest.mark.parametrize("make", [FailureData.from_gaps, FailureCounts])
def test_containers_are_immutable_values(make):
    source = np.array([1.0, 2.0])
    data = make(source)
    source[0] = 9
    for each in (data, pickle.loads(pickle.dumps(data))):
        assert each == make([1, 2])
        assert hash(each) == hash(make([1, 2]))
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.unit = "s"
        with pytest.raises(ValueError, match="read-only"):
            getattr(each, "counts", each.y)[0] = 5
    assert data != make([1, 3])


def test_without_a_start_the_first_date_starts_the_clock():
    data = FailureData.from_dates(pd.date_range("2024-01-01", periods=3), unit="hours")
    assert data.y.tolist() == [24, 24]
    assert "starts the clock" in data.description


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York"])
def test_a_clock_change_counts_real_time(zone):
    dates = pd.to_datetime(["2024-03-09 12:00", "2024-04-01 12:00"]).tz_localize(zone)
    data = FailureData.from_dates(dates, start="2024-03-09 11:00", unit="hours")
    assert data.y.tolist() == [1, 23 * 24 - 1]


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-13 15:30",
        "2024/2/13 3:30 PM",
        "2024-02-13T15:30:00.000",
        "13.02.2024 15.30",
        "2/13/24 3:30pm",
        "13/Feb/24 3:30 PM",
        "Tue, 13 Feb 2024 15:30:00",
        "February 13th, 2024 at 3:30 p.m.",
        "20240213T153000",
    ],
)
def test_date_spellings(text):
    assert FailureData.from_dates([text], start="2024-02-13", unit="hours").y.tolist() == [15.5]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FailureData.from_gaps([1, -1]), "row 1"),
        (lambda: FailureData.from_gaps([1, None]), "row 1"),
        (lambda: FailureData.from_gaps([1, "x"]), "'x' in row 1"),
        (lambda: FailureData.from_gaps([[1, 2]]), "flat list"),
        (lambda: FailureData.from_gaps(np.array([1], dtype="m8[s]")), "plain numbers"),
        (lambda: FailureData.from_gaps([1], quiet_time=-1), "quiet_time"),
        (lambda: FailureData.from_times([1, 5, 4]), "row 2"),
        (lambda: FailureData.from_times([1, 5], end=4), "before the last failure"),
        (lambda: FailureData.from_dates(["01/02/2024", "03/02/2024"]), "dayfirst"),
        (lambda: FailureData.from_dates(["13/02/2024", "02/14/2024"]), "mix two orders"),
        (lambda: FailureData.from_dates(["2024-02-30"]), "row 0"),
        (lambda: FailureData.from_dates(["2024-02-03", None]), "row 1"),
        (lambda: FailureData.from_dates([1, 2]), "not a date"),
        (lambda: FailureData.from_dates(["2024-02-03 10:00 CST"]), "ambiguous"),
        (lambda: FailureData.from_dates(["2024-02-03", "2024-02-04 10:00Z"]), "time zone"),
        (lambda: FailureData.from_dates(["2024-02-03"], start="2024-02-04"), "before start"),
        (lambda: FailureData.from_dates(["2024-02-03"], end="2024-02-02"), "after end"),
        (lambda: FailureData.from_dates(["2024-02-03"], unit="months"), "unit must be"),
        (lambda: FailureCounts([1, 2.5]), "row 1"),
        (lambda: FailureCounts([1, 2], [3, 3]), "must increase"),
        (lambda: FailureCounts([1, 2], [3]), "Give each an end"),
        (lambda: load_musa("sys9"), "'sys1'"),
    ],
)
def test_bad_data_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_to_counts_keeps_every_failure_and_the_whole_duration():
    counts = FailureData.from_gaps([0, 0.1, 0.1, 0.1, 0.2], quiet_time=0.25).to_counts(0.3)
    assert counts.counts.tolist() == [4, 1, 0]
    assert counts.period_ends == pytest.approx([0.3, 0.6, 0.75])


def test_bundled_series_have_their_published_sizes_and_credit():
    assert [len(load(name)) for name in list_series("gaps")] == [
        136,
        54,
        38,
        53,
        831,
        73,
        112,
        278,
        40,
        34,
    ]
    assert [load_musa_daily(name).counts.sum() for name in ("sys1", "sys3", "sys4")] == [
        136,
        38,
        53,
    ]
    assert all(
        load(name).unit and re.search(r"\(\d{4}\)", load(name).description)
        for name in list_series()
    )
    X, y = load_musa("sys1", return_X_y=True)
    assert (X.shape, y.sum(), load_musa("sys1").quiet_time) == ((136, 1), 88682, 2526)


def test_users_text_stays_text_in_a_summary():
    data = FailureData.from_gaps([1, 2, 9], unit="<b>$x$\x1b[2J", description="<script>\x07")
    summary = JelinskiMoranda().fit(data).summary()
    assert "<b>$x$\\x1b[2J" in str(summary)
    assert not {"\x1b", "\x07"} & set(str(summary))
    assert "&lt;script&gt;" in summary._repr_html_()
    assert not any(text in summary._repr_html_() for text in ("<b>", "<script>", "$x$"))


def test_until_gives_the_record_as_it_stood():
    data = FailureData.from_times([0.1, 0.3, 0.3, 0.7], end=1, unit="days")
    assert (len(data.until(0.1 + 0.2)), data.until(0.3).quiet_time, data.until(1)) == (3, 0, data)
    assert (data.until(0.5).times[-1], data.until(0.5).quiet_time) == pytest.approx((0.3, 0.2))
    assert (len(data.until(0.05)), data.until(0.05).duration) == (0, 0.05)
    counts = FailureCounts([4, 2, 1], [7, 14, 28], unit="days")
    assert counts.until(14) == counts.until(27) == FailureCounts([4, 2], [7, 14], unit="days")
    for record in (data, counts):
        with pytest.raises(ValueError, match="after the end"):
            record.until(29)


def test_a_second_out_of_range_is_no_time():
    with pytest.raises(ValueError, match="second or time zone is out of range"):
        FailureData.from_dates(["2024-01-01 09:30:00", "2024-01-01 09:30:99"])
