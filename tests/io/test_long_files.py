"""A long file is parsed in bulk, and an odd row anywhere in it must not change the reading."""

import datetime as dt
import io

import numpy as np
import pytest
from pytest import approx

from srgm.io import _bulk, read_failures

GAPS = np.random.default_rng(0).integers(1, 90, 240)
MOMENTS = [dt.datetime(2024, 1, 1) + dt.timedelta(minutes=int(t)) for t in GAPS.cumsum()]
# The first row that is not read one by one.
FIRST = _bulk.HEAD_ROWS


@pytest.fixture(autouse=True)
def short_files_count_as_long(monkeypatch):
    monkeypatch.setattr(_bulk, "_MIN_BULK_CHARS", 0)
    monkeypatch.setattr(_bulk, "_HEAD_CHARS", 0)
    monkeypatch.setattr(_bulk, "_TAIL_CHARS", 64)


def read(header, rows, **options):
    return read_failures(io.StringIO("\n".join([header, *rows, ""])), **options)


@pytest.mark.parametrize(
    ("header", "usual", "place", "odd"),
    [
        ("Created;Note", "{};a", 5, '{};"two\nlines"'),
        ("Created;Note", "{};a", FIRST, "{};a;extra"),
        ("Created;Note;", "{};a;", 100, "{};a;extra"),
        ("Created Note", "{} crashed", 100, "{}    crashed"),
    ],
    ids=["line break in a cell", "long first row", "cell without a header", "spaces"],
)
def test_dates(header, usual, place, odd):
    rows = [(odd if i == place else usual).format(m.isoformat()) for i, m in enumerate(MOMENTS)]
    assert read(header, rows, unit="minutes", all_rows=True).y == approx(GAPS[1:])


def test_a_row_without_a_date_is_reported_and_not_dropped():
    rows = [f"{'' if i == 100 else moment};a" for i, moment in enumerate(MOMENTS)]
    with pytest.raises(ValueError, match="Cannot read '' in row 102 of column 'Created'"):
        read("Created;Note", rows, all_rows=True)


@pytest.mark.parametrize(("cell", "value"), [('"12"', 12), ("1.250", 1250)])
def test_numbers(cell, value):
    rows = [f"{cell if i == 100 else gap};1" for i, gap in enumerate(GAPS)]
    assert read("Gap;Load", rows).y.tolist() == [*GAPS[:100], value, *GAPS[101:]]


def test_flags_of_censoring():
    data = read("Gap,Event", [f"{gap},{int(i < 239)}" for i, gap in enumerate(GAPS)])
    assert (data.y.tolist(), data.quiet_time) == (GAPS[:-1].tolist(), GAPS[-1])
