"""The premium schedule of a default swap: the ISDA standard one for dates and tenors, idealised for numbers."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal, TypeVar

import numpy as np

from pricing.checks import require_choice
from pricing.dates.calendars import LAST_HOLIDAY_YEAR, Calendars, as_date, as_days, calendar_named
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
_SHARED_YEARS = 11
"""Coupon dates are laid out at least this far, so that the quotes of a curve share them."""

_Days = TypeVar("_Days", float, FloatArray)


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
    """The dates behind a dated schedule. `start_days` and `last_payment_day` count days from `today`."""

    today: date
    maturity: date
    settlement: date
    start_days: Sequence[float]
    last_payment_day: float

    def accrual_start(self, period: int) -> date:
        """The first day that accrues."""
        return self.today + timedelta(self.start_days[period])

    def accrual_end(self, period: int) -> date:
        """The last day that accrues."""
        return self.maturity if period + 1 == len(self.start_days) else self.accrual_start(period + 1) - timedelta(1)

    def payment(self, period: int) -> date:
        """When the period's coupon is paid."""
        is_last = period + 1 == len(self.start_days)
        return self.today + timedelta(self.last_payment_day) if is_last else self.accrual_start(period + 1)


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


class _CouponDays:
    """The adjusted coupon dates that contracts on one roll cycle share, as days from the valuation date."""

    def __init__(self, today: date, calendars: Calendars, months_apart: int, phase: int, last_year: int) -> None:
        self.calendar = calendar_named(calendars)
        valuation_day = as_days(today)
        months = np.arange(phase - 24, 12 * (last_year - today.year + 1), months_apart, dtype=np.int64)
        rolls = self.calendar.following(months_from(date(today.year, 1, _ROLL_DAY), months))
        days = (rolls - valuation_day).astype(np.float64)
        self.days: list[float] = days.tolist()
        self.periods = np.column_stack(_period(days[:-1], days[1:], days[1:]))
        self.settlement = as_date(self.calendar.advance(valuation_day, _SETTLEMENT_DAYS))


coupon_days = lru_cache(maxsize=256)(_CouponDays)


def _period(start: _Days, end: _Days, payment: _Days) -> tuple[_Days, ...]:
    """The columns of periods. Curve time counts ends of days, so a day is at risk from the time of its eve."""
    return (
        (start - 1) / DAYS_PER_YEAR,
        (end - 1) / DAYS_PER_YEAR,
        payment / DAYS_PER_YEAR,
        (end - start) / 360,
        (start - 1.5) / DAYS_PER_YEAR,  # the standard model's extra half day of accrual on default
        0 * start + DAYS_PER_YEAR / 360,
    )


def _dated(
    today: date, forward_start: date | None, maturity: date, months_apart: int, convention: CdsConvention
) -> PremiumSchedule:
    """The ISDA standard schedule: a slice of the shared coupon dates, with its own first and last period."""
    last_roll_month = _quarter_date_on_or_before(maturity - timedelta(1)).month + 3
    last_year = max(maturity.year, min(today.year + _SHARED_YEARS, LAST_HOLIDAY_YEAR))
    coupons = coupon_days(today, convention.calendar, months_apart, (last_roll_month - 1) % months_apart, last_year)
    last_day, first_protected = (maturity - today).days, (forward_start - today).days if forward_start else 1
    stop = bisect_left(coupons.days, last_day)
    first = min(bisect_right(coupons.days, first_protected), stop) - 1
    starts = [first_protected if forward_start else coupons.days[first], *coupons.days[first + 1 : stop]]
    if maturity.day == _ROLL_DAY and (maturity.month - last_roll_month) % months_apart == 0:
        last_payment = coupons.days[stop]
    else:
        last_payment = (as_date(coupons.calendar.following(as_days(maturity))) - today).days
    periods = np.empty((len(starts), 6))
    periods[:-1] = coupons.periods[first : stop - 1]
    if forward_start and len(starts) > 1:
        periods[0] = _period(starts[0], starts[1], starts[1])
    periods[-1] = _period(starts[-1], last_day + 1, last_payment)
    periods[0, RISK_START] = (first_protected - 1) / DAYS_PER_YEAR
    periods.flags.writeable = False
    accrued_days = max(1 - int(starts[0]), 0)
    return PremiumSchedule(
        periods=periods,
        convention=convention,
        settlement_time=(coupons.settlement - today).days / DAYS_PER_YEAR,
        accrued=accrued_days / 360,
        accrued_days=accrued_days,
        dates=ScheduleDates(today, maturity, coupons.settlement, starts, last_payment),
    )


def _quarter_date_on_or_before(day: date) -> date:
    candidate = add_months(day.replace(day=_ROLL_DAY), -(day.month % 3))
    return candidate if candidate <= day else add_months(candidate, -3)
