import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm.report._units import Clock, count, percent

DATED = Clock("days", is_dated=True)


@pytest.mark.parametrize(
    ("value", "text"), [(0.00297, "under 1"), (9.68, "10"), (13464, "13,500"), (0, "0")]
)
def test_counts_are_rounded_as_a_person_would(value, text):
    assert count(value) == text


@pytest.mark.parametrize(
    ("clock", "value", "text"),
    [
        (DATED, 0.00643, "9.3 minutes"),
        (DATED, 2.32e-5, "2 seconds"),
        (DATED, 0.827, "20 hours"),
        (DATED, 1461, "4 years"),
        (Clock("weeks", is_dated=False), 2, "14 days"),
        (Clock("seconds", is_dated=False), 360_000, "100 hours"),
        (Clock("test runs", is_dated=False), 1.02, "1 test run"),
    ],
)
def test_a_time_has_the_unit_that_suits_it(clock, value, text):
    assert clock.time(value) == text


def test_rates_share_one_scale():
    assert DATED.rates(12 / 7, 20 / 7) == (["12", "20"], "a week")
    assert Clock("seconds", is_dated=False).rates(1e-5, 5e-6) == (["3.6", "1.8"], "per 100 hours")


@pytest.mark.parametrize(
    ("chance", "text"), [(4.466e-277, "under 0.1%"), (0.5, "50%"), (0.9996, "99.9600%")]
)
def test_a_chance_has_no_more_digits_than_matter(chance, text):
    assert percent(chance) == text


@given(
    st.floats(1e-300, 1e300), st.sampled_from(["days", "seconds", "builds", None]), st.booleans()
)
def test_nothing_is_written_with_an_exponent(value, unit, is_dated):
    clock = Clock(unit, is_dated=is_dated)
    said = [clock.time(value), count(value), percent(value / (1 + value)), *clock.rates(value)[0]]
    assert not re.search(r"\de|\d{16}|nan", " ".join(said))
