"""Where swaps and their quotes start, and the day of the month on which they roll."""

from datetime import date
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Interval

from pricing.dates.calendars import Calendar, DayArray, as_date, as_days
from pricing.dates.terms import Tenor
from pricing.numerics import IntArray

SPOT_DAYS = 2
MAX_LAG_DAYS = 10
"""Of every lag in business days: to spot, to a payment, from a fixing, and of a lookback or lockout."""

MONTH_END, THIRD_WEDNESDAY = 31, 0
"""Roll days beside the plain days of the month."""


@lru_cache(maxsize=1024)
def spot_date(day: date, calendar: Calendar, spot_days: int = SPOT_DAYS, waits: bool = True) -> date:
    """A swap's start. On a holiday, one that `waits` counts from the next business day, to fix then."""
    return as_date(calendar.advance(calendar.following(as_days(day)) if waits else as_days(day), spot_days))


@lru_cache(maxsize=4096)
def is_month_end(day: date, calendar: Calendar) -> bool:
    """Whether no business day of its month comes after `day`."""
    return day.day > 20 and as_date(calendar.advance(as_days(day), 1)).month != day.month


LagDays = Annotated[int, Interval(ge=0, le=MAX_LAG_DAYS)]


def roll_dates(months: DayArray, roll_days: IntArray | int) -> DayArray:
    """The roll day in each of NumPy's months, or the month's last day where it has no such day."""
    firsts = months.astype("datetime64[D]")
    days = np.minimum(firsts + (roll_days - 1), (months + 1).astype("datetime64[D]") - 1)
    if np.count_nonzero(roll_days) == np.size(roll_days):
        return as_days(days)
    return np.where(roll_days == THIRD_WEDNESDAY, np.busday_offset(firsts, 2, "forward", weekmask="Wed"), days)


def after(tenor: Tenor, day: date, roll_day: int | None) -> date:
    """The unadjusted date a tenor after `day`; one in months ends on `roll_day`, if there is one."""
    return tenor.after(day) if roll_day is None or not tenor.months else in_month_of(tenor.after(day), roll_day)


def in_month_of(day: date, roll_day: int) -> date:
    """The roll date of the month that holds `day`."""
    return as_date(roll_dates(np.asarray(np.datetime64(day, "M")), roll_day))


def next_imm_date(day: date) -> date:
    """The first third Wednesday of March, June, September or December that is not before `day`."""
    first = Tenor(months=-day.month % 3).after(day)
    imm = in_month_of(first, THIRD_WEDNESDAY)
    return imm if imm >= day else after(Tenor(months=3), imm, THIRD_WEDNESDAY)
