from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dispatcher.model.times import INFINITY, LONGEST, parse_span, parse_time, seconds, show, shown_in
from dispatcher.model.times import SECOND as S


@pytest.mark.parametrize(
    "value",
    [90, 90.0, "90 s", "1.5min", "1,5 Minutes", "9e4 ms", "0.025 h", "0:01:30", Decimal(90), timedelta(seconds=90)],
)
def test_ways_to_write_ninety_seconds(value):
    assert parse_time(value) == 90 * S


@pytest.mark.parametrize(
    ("value", "time"),
    [(0.1, S // 10), ("1.4e-9", 1), ("-1.6e-9", -2), (Fraction(2, 3), 666_666_667), ("-inf", -INFINITY)],
)
def test_times_round_to_the_nearest_nanosecond(value, time):
    assert parse_time(value) == time


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (True, "expected a time"),
        (float("nan"), "not a time"),
        ("1:30", "ambiguous"),
        ("1,500", "ambiguous"),
        ("5 m", "unknown unit"),
        (LONGEST // S + 1, "10 years"),
        ("1e999999999", "10 years"),
        (timedelta.min, "10 years"),
    ],
)
def test_what_is_no_time(value, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(value)


@pytest.mark.parametrize("value", [-1, "inf"])
def test_a_span_is_finite_and_not_negative(value):
    with pytest.raises(ValueError, match="finite and not negative"):
        parse_span(value)


@given(st.integers(-LONGEST, LONGEST) | st.sampled_from([INFINITY, -INFINITY, 120 * S, 7200 * S]))
def test_printed_times_read_back_exactly(time):
    assert parse_time(seconds(time)) == parse_time(show(time)) == time


@pytest.mark.parametrize(("unit", "shown"), [(S, "1080 s"), (60 * S, "18 min"), (3600 * S, "0.3 h")])
def test_a_round_time_is_in_the_plans_unit_too(unit, shown):
    with shown_in(unit):
        assert show(1080 * S) == shown
