"""The premium schedule of a default swap: the ISDA standard one for dates and tenors, idealised for numbers."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

import numpy as np

from pricing.checks import require_choice
from pricing.dates.calendars import Calendars, DayArray, as_date, as_days, calendar_named
from pricing.dates.schedules import idealised_boundaries, months_from
from pricing.dates.terms import (
    DAYS_PER_YEAR,
    MAX_YEARS,
    Frequency,
    Tenor,
    Term,
    add_months,
    parse_term,
    periods_per_year,
    require_valuation_date,
    term_time,
)
from pricing.errors import InputError, Located
from pricing.numerics import FloatArray, frozen

RISK_START, RISK_END, PAYMENT, ACCRUAL, ACCRUAL_ORIGIN, ACCRUAL_RATE = range(6)
"""Columns of `PremiumSchedule.periods`."""

_ROLL_DAY = 20
_SETTLEMENT_DAYS = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsConvention:
    """How premium and protection are paid. The defaults are those of the standard contract."""

    frequency: Frequency = "quarterly"
    accrued_on_default: bool = True
    protection_paid: Literal["at_default", "at_period_end"] = "at_default"
    calendar: Calendars = "weekends"

    def __post_init__(self) -> None:
        if not isinstance(self.calendar, str):  # hashable, for the cache of schedules
            object.__setattr__(self, "calendar", tuple(self.calendar))


STANDARD_CONVENTION = CdsConvention()


@dataclass(frozen=True, slots=True, eq=False)
class ScheduleDates:
    """The dates behind a dated schedule. An accrual end is the first day that does not accrue."""

    maturity: date
    step_in: date
    settlement: date
    accrual_starts: DayArray
    accrual_ends: DayArray
    payments: DayArray


@dataclass(frozen=True, slots=True, eq=False)
class PremiumSchedule:
    """The remaining periods of a contract, in curve time.

    Each row of `periods` is protected from RISK_START to RISK_END, with no gap between rows. Survival to RISK_END
    earns ACCRUAL years of coupon at PAYMENT. A default at t has accrued (t − ACCRUAL_ORIGIN)·ACCRUAL_RATE years.
    `accrued` is the years of coupon that the buyer gets back at `settlement_time`.
    """

    periods: FloatArray
    convention: CdsConvention
    settlement_time: float = 0.0
    accrued: float = 0.0
    accrued_days: int = 0
    dates: ScheduleDates | None = None

    @property
    def maturity_time(self) -> float:
        """When protection ends, in curve time."""
        return float(self.periods[-1, RISK_END])


def standard_maturity(trade_date: date, tenor: Tenor) -> date:
    """The maturity of the on-the-run contract, which rolls on 20 March and 20 September."""
    if tenor.days or tenor.months % 3:
        raise InputError('a standard tenor is a multiple of 3 months ("6M", "5Y"): send any other maturity as a date')
    quarter_date = _quarter_date_on_or_before(trade_date)
    return add_months(quarter_date, tenor.months + (3 if quarter_date.month in (3, 9) else 0))


@lru_cache(maxsize=4096)
def premium_schedule(
    maturity: Term,
    convention: CdsConvention,
    valuation_date: date | None,
    start: Term | None = None,
    maturity_field: str = "maturity",
) -> PremiumSchedule:
    """Resolve a contract's terms. Errors lead to `maturity_field`, "start" or "convention"."""
    with Located("convention"):
        per_year = periods_per_year(convention.frequency)
        require_choice(convention.protection_paid, ("at_default", "at_period_end"), "protection_paid")
        calendar_named(convention.calendar)
    with Located(maturity_field):
        end = parse_term(maturity)
    if isinstance(end, float):
        if end <= 0:
            raise InputError(f"found {end:g}, but a maturity must be above 0 years", maturity_field)
        return _idealised(_start_time(start, end, valuation_date), end, per_year, convention)
    with Located(maturity_field):
        today = require_valuation_date(valuation_date, maturity)
        end = standard_maturity(today, end) if isinstance(end, Tenor) else end
        if end <= today:
            raise InputError(f"the contract matured on {end}: send a maturity after the valuation date {today}")
        if end.year - today.year > MAX_YEARS:
            raise InputError(f"found {end}, but a maturity may be at most {MAX_YEARS} years away")
    with Located("start"):
        forward_start = _forward_start_date(start, today, end)
    with Located(maturity_field):
        return _dated(today, forward_start, end, 12 // per_year, convention)


def _start_time(start: Term | None, maturity: float, valuation_date: date | None) -> float:
    with Located("start"):
        time = 0.0 if start is None else max(term_time(start, valuation_date), 0.0)
        if time >= maturity:
            raise InputError(f"found {start}, but the start must be before the maturity of {maturity:g} years")
    return time


def _forward_start_date(start: Term | None, today: date, maturity: date) -> date | None:
    """The first protected day if it is after step-in; an earlier start leaves a standard contract."""
    if start is None:
        return None
    parsed = parse_term(start)
    if isinstance(parsed, float):
        raise InputError(f"found the number {parsed:g} with a dated maturity: send the start as a date or a tenor")
    first_day = parsed.after(today) if isinstance(parsed, Tenor) else parsed
    if first_day >= maturity:
        raise InputError(f"found {first_day}, but the start must be before the maturity {maturity}")
    return first_day if first_day > today + timedelta(1) else None


def _idealised(start: float, maturity: float, per_year: int, convention: CdsConvention) -> PremiumSchedule:
    boundaries = idealised_boundaries(start, maturity, per_year)
    starts, ends = boundaries[:-1], boundaries[1:]
    periods = np.column_stack((starts, ends, ends, ends - starts, starts, np.ones_like(ends)))
    return PremiumSchedule(frozen(periods), convention)


def _dated(
    today: date, forward_start: date | None, maturity: date, months_apart: int, convention: CdsConvention
) -> PremiumSchedule:
    """The ISDA standard schedule. Curve time counts ends of days, so a day is at risk from the time of its eve."""
    calendar = calendar_named(convention.calendar)
    valuation_day, last_day = as_days(today), as_days([maturity])
    step_in = today + timedelta(1)
    anchor = add_months(_quarter_date_on_or_before(maturity - timedelta(1)), 3)
    months_back = (anchor.year - today.year) * 12 + anchor.month - today.month + months_apart + 1
    rolls = calendar.following(months_from(anchor, -np.arange(0, months_back + 1, months_apart, dtype=np.int64)[::-1]))
    rolls = rolls[rolls < last_day]
    first_protected = as_days([forward_start or step_in])
    later_rolls = rolls[rolls > first_protected]
    first_start = first_protected if forward_start else rolls[rolls <= first_protected][-1:]
    starts = np.concatenate((first_start, later_rolls))
    ends = np.concatenate((later_rolls, last_day + 1))
    payments = np.concatenate((later_rolls, calendar.following(last_day)))
    settlement = as_date(calendar.advance(valuation_day, _SETTLEMENT_DAYS))

    start_day, end_day, payment_day = ((days - valuation_day).astype(np.float64) for days in (starts, ends, payments))
    periods = np.column_stack(
        (
            np.maximum(start_day - 1, 0) / DAYS_PER_YEAR,
            (end_day - 1) / DAYS_PER_YEAR,
            payment_day / DAYS_PER_YEAR,
            (end_day - start_day) / 360,
            (start_day - 1.5) / DAYS_PER_YEAR,  # the standard model's extra half day of accrual on default
            np.full_like(start_day, DAYS_PER_YEAR / 360),
        )
    )
    accrued_days = max(1 - int(start_day[0]), 0)
    return PremiumSchedule(
        periods=frozen(periods),
        convention=convention,
        settlement_time=(settlement - today).days / DAYS_PER_YEAR,
        accrued=accrued_days / 360,
        accrued_days=accrued_days,
        dates=ScheduleDates(maturity, step_in, settlement, starts, ends, payments),
    )


def _quarter_date_on_or_before(day: date) -> date:
    candidate = add_months(day.replace(day=_ROLL_DAY), -(day.month % 3))
    return candidate if candidate <= day else add_months(candidate, -3)
