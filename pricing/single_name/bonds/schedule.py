"""The coupon periods that a buyer of a bond still gets."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from pricing.dates.calendars import DayArray, as_date, as_days, calendar_named
from pricing.dates.day_counts import accrual_fractions, times_at, us_thirty_360
from pricing.dates.premium_schedule import SHORT_STUB_DAYS
from pricing.dates.rolls import MONTH_END, roll_dates
from pricing.dates.schedules import idealised_boundaries
from pricing.dates.terms import MAX_YEARS, Tenor, parse_term, periods_per_year, require_valuation_date
from pricing.errors import InputError, Located, Notice
from pricing.numerics import FloatArray
from pricing.single_name.bonds.terms import AmortisingLoan, Bond, BondDayCount, CreditLinkedNote

_DATED_FIELDS = ("start", "first_coupon_date", "day_count", "calendar", "settlement_days", "end_of_month")


class MaturedError(InputError):
    """A bond has no period left after its settlement date."""


@dataclass(frozen=True, slots=True, eq=False)
class BondDates:
    """`boundaries` are the accrual dates, one more than the `payments`; `rolls` are the periods' unadjusted ends."""

    settlement: date
    boundaries: DayArray
    rolls: DayArray
    payments: DayArray


@dataclass(frozen=True, slots=True, eq=False)
class BondSchedule:
    """The periods in curve time. The first may start before 0, and has `accrued` years of coupon at settlement.

    `swap_accruals` are the periods' lengths from settlement as a swap or a CDS counts them, ACT/360 if dated.
    `issue_time` is 0 unless the bond is not yet issued.
    """

    boundaries: FloatArray
    payment_times: FloatArray
    accruals: FloatArray
    swap_accruals: FloatArray
    settlement_time: float = 0.0
    accrued: float = 0.0
    dates: BondDates | None = None
    issue_time: float = 0.0
    warnings: tuple[Notice, ...] = ()

    @property
    def maturity(self) -> date | None:
        """This is the last coupon date, unadjusted, of a dated bond."""
        return as_date(self.dates.rolls[-1]) if self.dates else None


def bond_schedule(bond: Bond, valuation_date: date | None) -> BondSchedule:
    """Resolve the bond's dates. Errors lead to its fields."""
    per_year = periods_per_year(bond.frequency)
    with Located("maturity"):
        end = parse_term(bond.maturity)
        if not isinstance(end, float):
            today = require_valuation_date(valuation_date, bond.maturity)
    if not isinstance(end, float):
        return _dated(bond, end, per_year, today)
    if end <= 0:
        raise InputError(f"found {end:g}, but a maturity must be above 0 years", "maturity")
    for field in _DATED_FIELDS:
        if getattr(bond, field):
            raise InputError("an idealised schedule has no dates: leave this out, or send a dated maturity", field)
    boundaries = idealised_boundaries(0.0, end, per_year)
    return BondSchedule(boundaries, boundaries[1:], np.diff(boundaries), np.diff(boundaries))


def _dated(bond: Bond, end: date | Tenor, per_year: int, today: date) -> BondSchedule:
    """Fixed coupons accrue between unadjusted dates and are paid following; floating ones roll modified following."""
    if bond.day_count is None:
        raise InputError('a dated bond needs its day count, such as "30/360" or "ACT/ACT ICMA"', "day_count")
    calendar = calendar_named(bond.calendar or "weekends")
    settlement = as_date(calendar.advance(as_days(today), bond.settlement_days)) if bond.settlement_days else today
    is_issued = bond.start is None or bond.start <= settlement
    settlement = max(settlement, bond.start or settlement)
    maturity = end.after(bond.start or settlement) if isinstance(end, Tenor) else end
    if maturity.year - today.year > MAX_YEARS:
        raise InputError(f"found {maturity}, but a maturity may be at most {MAX_YEARS} years away", "maturity")
    start = bond.start or (settlement if isinstance(end, Tenor) else None)
    if not is_issued and settlement >= maturity:
        raise InputError(f"found {start}, but the start must be before the maturity {maturity}", "start")
    roll_day = _roll_day(bond, start, maturity, 12 // per_year)
    regular = _regular_dates(min(start or settlement, settlement, maturity), maturity, 12 // per_year, roll_day)
    rolls = _with_first_period(regular, start, bond.first_coupon_date)
    with Located("maturity"):
        boundaries = rolls if bond.spread_bp is None else calendar.modified_following(rolls)
        boundaries[0] = rolls[0]
        if maturity <= settlement or boundaries[-1] <= as_days(settlement):
            raise MaturedError(f"the bond matures on {maturity}: send one after the settlement date {settlement}")
        first = int(np.searchsorted(boundaries, as_days(settlement), side="right")) - 1
        boundaries, rolls = boundaries[first:], rolls[first + 1 :]
        payments = calendar.following(boundaries[1:])

    def times(days: DayArray) -> FloatArray:
        return times_at(days, today)

    day_count, has_equal_coupons = bond.day_count, bond.coupon_rate is not None and bond.day_count.startswith("30")
    if isinstance(bond, AmortisingLoan):  # a loan pays for the days that it counts
        has_equal_coupons = has_equal_coupons and day_count == "30/360 US"
    elif has_equal_coupons and day_count != "30E/360":  # February's end is the 30th only where it cuts a period short
        day_count = "30/360 US" if roll_day > 28 else "30/360"
    accruals = _accruals(day_count, boundaries[:-1], boundaries[1:], regular, per_year)
    if has_equal_coupons:
        places = regular.searchsorted(boundaries)
        accruals[(regular[places[:-1]] == boundaries[:-1]) & (np.diff(places) == 1)] = 1 / per_year
    from_settlement = np.maximum(boundaries, as_days(settlement))
    return BondSchedule(
        boundaries=times(boundaries),
        payment_times=times(payments),
        accruals=accruals,
        swap_accruals=accrual_fractions("ACT/360", from_settlement[:-1], from_settlement[1:]),
        settlement_time=float(times(as_days(settlement))),
        accrued=float(_accruals(day_count, boundaries[:1], from_settlement[:1], regular, per_year)[0]),
        dates=BondDates(settlement, boundaries, rolls, payments),
        issue_time=0.0 if is_issued else float(times(as_days(settlement))),
        warnings=tuple(_date_warnings(bond, maturity, boundaries, settlement, is_issued)),
    )


def _date_warnings(bond: Bond, maturity: date, boundaries: DayArray, settlement: date, is_issued: bool) -> list[Notice]:
    """Warn of dates that were probably not meant. `boundaries` are those of the remaining periods."""
    warnings = []
    if not is_issued:
        message = f"the bond starts on {settlement}: it settles then, and its prices take it that it is issued"
        warnings.append(Notice("not_yet_issued", message))
    follows_cds = isinstance(bond, CreditLinkedNote) and maturity.day == 20 and maturity.month % 3 == 0
    if not follows_cds and boundaries.size > 2 and (boundaries[1] - boundaries[0]).astype(np.int64) < SHORT_STUB_DAYS:
        message = f"the first period runs only from {boundaries[0]} to {boundaries[1]}"
        warnings.append(Notice("short_stub", f"{message}: check start and maturity, or send first_coupon_date"))
    return warnings


def _roll_day(bond: Bond, start: date | None, maturity: date, months_apart: int) -> int:
    """Return the day of the month on which coupons fall, where the month is long enough."""
    if bond.end_of_month and not _ends_month(maturity):
        raise InputError(f"the maturity {maturity} is not the end of a month: leave this out", "end_of_month")
    if bond.end_of_month is False or not _ends_month(maturity):
        return maturity.day
    known = None if bond.end_of_month else bond.first_coupon_date or start
    if known and (known.month - maturity.month) % months_apart == 0 and known.day >= maturity.day:
        return MONTH_END if _ends_month(known) else known.day
    return MONTH_END


def _ends_month(day: date) -> bool:
    return (day + timedelta(1)).day == 1


def _regular_dates(earliest: date, maturity: date, months_apart: int, roll_day: int) -> DayArray:
    """Coupon dates from more than a period before `earliest` to one period after maturity."""
    count = ((maturity.year - earliest.year) * 12 + maturity.month - earliest.month) // months_apart + 2
    return roll_dates(np.datetime64(maturity, "M") + months_apart * np.arange(-count, 2, dtype=np.int64), roll_day)


def _with_first_period(regular: DayArray, start: date | None, first_coupon: date | None) -> DayArray:
    rolls = regular[:-1].copy()
    if first_coupon is not None:
        if start is None or first_coupon <= start or as_days(first_coupon) not in rolls:
            message = "send a date after `start` that lies a whole number of periods before maturity, and send `start`"
            raise InputError(f"found {first_coupon}: {message}", "first_coupon_date")
        rolls = rolls[rolls >= as_days(first_coupon)]
    return rolls if start is None else np.concatenate((as_days([start]), rolls[rolls > as_days(start)]))


def _accruals(
    day_count: BondDayCount, starts: DayArray, ends: DayArray, regular: DayArray, per_year: int
) -> FloatArray:
    """ICMA counts each regular period as 1/frequency, shared equally among its days."""
    if day_count == "30/360 US":
        return us_thirty_360(starts, ends)
    if day_count != "ACT/ACT ICMA":
        return accrual_fractions(day_count, starts, ends)
    known, periods = regular.astype(np.int64), np.arange(regular.size)
    first, last = (np.interp(days.astype(np.int64), known, periods) for days in (starts, ends))
    return np.asarray((last - first) / per_year)
