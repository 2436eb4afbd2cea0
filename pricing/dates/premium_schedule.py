"""The premium schedule of a default swap: the ISDA standard one for dates and tenors, idealised for numbers."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import lru_cache
from typing import Annotated, Literal, TypeVar, get_args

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
from pricing.errors import InputError, Located, Notice
from pricing.numerics import FloatArray, frozen

RISK_START, RISK_END, PAYMENT, ACCRUAL, ACCRUAL_ORIGIN, ACCRUAL_RATE, NOTIONAL = range(7)
"""Columns of `PremiumSchedule.periods`."""

SHORT_STUB_DAYS = 7
"""A period shorter than this comes from a mistyped or already adjusted date more often than from a contract."""

_SEMIANNUAL_ROLL_FROM = date(2015, 12, 20)
"""Until then, single names rolled every quarter."""
_ROLL_DAY = 20
_SETTLEMENT_DAYS = 3
_SHARED_YEARS = 11
"""Coupon dates are laid out at least this far, so that the quotes of a curve share them."""

MaturityRoll = Literal["semiannual", "quarterly"]
CouponDates = Literal["standard", "from_maturity"]

_Days = TypeVar("_Days", float, FloatArray)


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsConvention:
    """How premium and protection are paid. The defaults are those of the standard contract."""

    frequency: Annotated[Frequency, "How often the premium is paid."] = "quarterly"
    accrued_on_default: Annotated[bool, "Whether premium accrued up to a default is paid at default."] = True
    protection_paid: Annotated[Literal["at_default", "at_period_end"], "When a loss is paid."] = "at_default"
    calendar: Annotated[Calendars, "Business-day calendar, or a list of calendars to join."] = "weekends"
    maturity_roll: Annotated[
        MaturityRoll | None,
        "How often a tenor's maturity moves on. If absent, `semiannual`; but `quarterly` for a single name before "
        "20 December 2015.",
    ] = None
    coupon_dates: Annotated[
        CouponDates, "The 20th of March, June, September and December, or counted back from the maturity."
    ] = "standard"

    def __post_init__(self) -> None:
        if not isinstance(self.calendar, str):  # hashable, for the cache of schedules
            object.__setattr__(self, "calendar", tuple(self.calendar))


STANDARD_CONVENTION = CdsConvention()


@lru_cache(maxsize=64)
def index_convention(convention: CdsConvention) -> CdsConvention:
    """Return the convention as an index reads it: unlike single names, indices have always rolled twice a year."""
    return replace(convention, maturity_roll=convention.maturity_roll or "semiannual")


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
    All that a period pays is multiplied by its NOTIONAL. `accrued` is the years of coupon that the buyer gets back at
    `settlement_time`.
    """

    periods: FloatArray
    convention: CdsConvention
    settlement_time: float = 0.0
    accrued: float = 0.0
    accrued_days: int = 0
    dates: ScheduleDates | None = None
    warnings: tuple[Notice, ...] = ()

    @property
    def maturity_time(self) -> float:
        """When protection ends, in curve time."""
        return float(self.periods[-1, RISK_END])


def standard_maturity(trade_date: date, tenor: Tenor, roll: MaturityRoll | None = None) -> date:
    """The maturity of the on-the-run contract, which rolls on 20 March and 20 September, or else every quarter."""
    if tenor.days or tenor.months % 3:
        raise InputError('a standard tenor is a multiple of 3 months ("6M", "5Y"): send any other maturity as a date')
    quarter_date = _quarter_date_on_or_before(trade_date)
    roll = roll or ("quarterly" if trade_date < _SEMIANNUAL_ROLL_FROM else "semiannual")
    return add_months(quarter_date, tenor.months + (3 if roll == "quarterly" or quarter_date.month in (3, 9) else 0))


@lru_cache(maxsize=4096)
def premium_schedule(
    maturity: Term,
    convention: CdsConvention,
    valuation_date: date | None,
    start: Term | None = None,
    maturity_field: str = "maturity",
    accrual_start: date | None = None,
) -> PremiumSchedule:
    """Resolve a contract's terms. Errors lead to `maturity_field`, "start", "accrual_start" or "convention".

    Premium accrues from the last coupon date, or from a forward's start, unless there is an `accrual_start`.
    """
    per_year = checked_frequency(convention)
    with Located(maturity_field):
        end = parse_term(maturity)
    if isinstance(end, float):
        if end <= 0:
            raise InputError(f"found {end:g}, but a maturity must be above 0 years", maturity_field)
        if accrual_start:
            message = "an idealised schedule has no accrued premium: leave this out, or send a dated maturity"
            raise InputError(message, "accrual_start")
        return _idealised(_start_time(start, end, valuation_date), end, per_year, convention)
    with Located(maturity_field):
        today = require_valuation_date(valuation_date, maturity)
        if isinstance(end, Tenor):
            end = standard_maturity(today, end, convention.maturity_roll)
        if end <= today:
            raise InputError(f"the contract matured on {end}: send a maturity after the valuation date {today}")
        if end.year - today.year > MAX_YEARS:
            raise InputError(f"found {end}, but a maturity may be at most {MAX_YEARS} years away")
    with Located("start"):
        forward_start = _forward_start_date(start, today, end)
    if accrual_start and accrual_start > (protected := forward_start or today + timedelta(1)):
        message = (
            f"found {accrual_start}, but protection starts on {protected}: send it as `start` too, or an earlier date"
        )
        raise InputError(message, "accrual_start")
    with Located(maturity_field):
        return _dated(today, forward_start, accrual_start or forward_start, end, convention)


@lru_cache(maxsize=64)
def checked_frequency(convention: CdsConvention) -> int:
    """The coupons in a year, once all of the convention is known to be valid. Errors lead into "convention"."""
    with Located("convention"):
        require_choice(convention.protection_paid, ("at_default", "at_period_end"), "protection_paid")
        require_choice(convention.maturity_roll or "semiannual", get_args(MaturityRoll), "maturity_roll")
        require_choice(convention.coupon_dates, get_args(CouponDates), "coupon_dates")
        calendar_named(convention.calendar)
        return periods_per_year(convention.frequency)


@lru_cache(maxsize=256)
def matured_schedule(today: date, maturity: date, convention: CdsConvention) -> PremiumSchedule:
    """What is left on or after the maturity date: one period that neither protects nor pays."""
    checked_frequency(convention)
    settlement = as_date(calendar_named(convention.calendar).advance(as_days(today), _SETTLEMENT_DAYS))
    periods = np.zeros((1, NOTIONAL + 1))
    periods[0, NOTIONAL] = 1.0
    message = "the trade matures today: no protection is left, its last coupon counts as paid, and it has no par spread"
    past = f"the contract matured on {maturity}: only a claim for an earlier default has any value"
    warnings = (Notice("matures_today", message) if maturity == today else Notice("matured", past),)
    dates, days = ScheduleDates(today, maturity, settlement, (1,), 0), (settlement - today).days
    return PremiumSchedule(frozen(periods), convention, days / DAYS_PER_YEAR, 0.0, 0, dates, warnings)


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
    starts, ends, ones = boundaries[:-1], boundaries[1:], np.ones(boundaries.size - 1)
    periods = np.column_stack((starts, ends, ends, ends - starts, starts, ones, ones))
    if convention.calendar in ("weekends", ("weekends",)):
        return PremiumSchedule(frozen(periods), convention)
    message = 'a number of years gives an idealised schedule, which has no calendar: send a date or a tenor ("5Y")'
    return PremiumSchedule(frozen(periods), convention, warnings=(Notice("fields_not_used", message),))


class _CouponDays:
    """The adjusted coupon dates that contracts on one roll cycle share, as days from the valuation date."""

    def __init__(
        self, today: date, calendars: Calendars, months_apart: int, phase: int, roll_day: int, last_year: int
    ) -> None:
        self.calendar = calendar_named(calendars)
        valuation_day = as_days(today)
        months = np.arange(phase - 24, 12 * (last_year - today.year + 1), months_apart, dtype=np.int64)
        rolls = self.calendar.following(months_from(date(today.year, 1, roll_day), months))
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
        0 * start + 1,
    )


def _dated(
    today: date,
    forward_start: date | None,
    accrual_start: date | None,
    maturity: date,
    convention: CdsConvention,
) -> PremiumSchedule:
    """The ISDA standard schedule: a slice of the shared coupon dates, with its own first and last period."""
    months_apart, roll_month, roll_day = 12 // periods_per_year(convention.frequency), maturity.month, maturity.day
    if convention.coupon_dates == "standard":
        roll_month, roll_day = _quarter_date_on_or_before(maturity - timedelta(1)).month + 3, _ROLL_DAY
    last_year = max(maturity.year, min(today.year + _SHARED_YEARS, LAST_HOLIDAY_YEAR))
    coupons = coupon_days(
        today, convention.calendar, months_apart, (roll_month - 1) % months_apart, roll_day, last_year
    )
    last_day, first_protected = (maturity - today).days, (forward_start - today).days if forward_start else 1
    stop = bisect_left(coupons.days, last_day)
    first = min(bisect_right(coupons.days, first_protected), stop) - 1
    starts = coupons.days[first:stop]
    if accrual_start:
        starts[0] = max(starts[0], (accrual_start - today).days)
    warnings: tuple[Notice, ...] = ()
    if maturity.day == roll_day and (maturity.month - roll_month) % months_apart == 0:
        last_payment = coupons.days[stop]
    else:
        last_payment = (as_date(coupons.calendar.following(as_days(maturity))) - today).days
        warnings = _stub_warnings(maturity, roll_day, roll_month, months_apart)
    periods = np.empty((len(starts), NOTIONAL + 1))
    periods[:-1] = coupons.periods[first : stop - 1]
    if accrual_start and len(starts) > 1:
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
        warnings=warnings,
    )


def _stub_warnings(maturity: date, roll_day: int, roll_month: int, months_apart: int) -> tuple[Notice, ...]:
    """A maturity just after a coupon date is most often that date moved to a business day, which a CDS's never is."""
    if (maturity.month - roll_month) % months_apart or not 0 < maturity.day - roll_day < SHORT_STUB_DAYS:
        return ()
    message = (
        f"the maturity {maturity} is just after the coupon date {maturity.replace(day=roll_day)}: send that date, "
        'unadjusted, or set convention.coupon_dates to "from_maturity"'
    )
    return (Notice("short_stub", message),)


def _quarter_date_on_or_before(day: date) -> date:
    candidate = add_months(day.replace(day=_ROLL_DAY), -(day.month % 3))
    return candidate if candidate <= day else add_months(candidate, -3)
