from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given
from hypothesis import strategies as st

from pricing import InputError
from pricing.dates.calendars import as_days, calendar_named
from pricing.dates.day_counts import accrual_fractions
from tests.quantlib import CALENDARS, DAY_COUNTS, ql_date

DAYS = st.dates(date(2005, 1, 1), date(2060, 1, 1))


@pytest.mark.parametrize("name", CALENDARS)
def test_holidays_match_quantlib(name):
    days = np.arange("2005-01-01", "2099-12-31", dtype="datetime64[D]")
    closed = days[np.is_busday(days) & ~calendar_named(name).is_business_day(days)]
    expected = CALENDARS[name].holidayList(ql.Date(1, 1, 2005), ql.Date(30, 12, 2099))
    assert closed.tolist() == [day.to_date() for day in expected]


@given(DAYS, st.integers(-5, 5))
def test_joined_calendar_moves_days_as_quantlib(day, steps):
    ours, theirs = calendar_named(["UK", "JP"]), ql.JointCalendar(CALENDARS["UK"], CALENDARS["JP"])
    assert ours.advance(as_days(day), steps).item() == theirs.advance(ql_date(day), steps, ql.Days).to_date()
    assert ours.modified_following(as_days(day)).item() == theirs.adjust(ql_date(day), ql.ModifiedFollowing).to_date()


def test_days_past_the_known_holidays_are_refused():
    with pytest.raises(InputError, match="weekends"):
        calendar_named("TARGET").following(as_days(date(2101, 1, 3)))


@pytest.mark.parametrize("name", DAY_COUNTS)
def test_day_counts_match_quantlib_around_month_ends(name):
    days = [date(2023, 12, 28) + timedelta(n) for n in (*range(6), *range(32, 37), *range(61, 66), 93, 94, 427, 1200)]
    pairs = [(start, end) for start in days for end in days if start < end]
    ours = accrual_fractions(name, as_days([a for a, _ in pairs]), as_days([b for _, b in pairs]))
    assert ours == pytest.approx([DAY_COUNTS[name].yearFraction(ql_date(a), ql_date(b)) for a, b in pairs], abs=1e-14)
