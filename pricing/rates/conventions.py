"""Checks a swap's conventions, and fills in those left out from its index or the defaults."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

from pricing.checks import require_choice
from pricing.curves.indices import INDICES, IndexConventions, RateIndex, kind_of
from pricing.dates.calendars import Calendar, DayArray, calendar_named
from pricing.dates.day_counts import DayCount
from pricing.dates.rolls import SPOT_DAYS, spot_date
from pricing.dates.terms import Frequency, periods_per_year
from pricing.errors import InputError
from pricing.rates.swaps import DateRule, FloatingLeg, SwapConventions

_NIGHT_BASES: dict[str, int] = {"ACT/360": 360, "ACT/365F": 365}


class Accrual(NamedTuple):
    """How a leg's periods are laid out and paid."""

    months_apart: int
    day_count: DayCount
    payment_lag_days: int


class FixingRule(NamedTuple):
    """How a floating leg reads its index. Days are business days of `calendar`, on each of which a rate is published.

    Where no fixing calendar was given, one may be published on a business day of any of `other_calendars` too.
    `night_basis` is the days in an overnight rate's year, and 0 for a term rate. `unadjusted` periods may start and end
    on holidays.
    """

    rate_index: RateIndex
    calendar: Calendar
    other_calendars: tuple[Calendar, ...]
    night_basis: int
    fixing_days: int = 0
    lookback_days: int = 0
    lockout_days: int = 0
    observation_shift: bool = False
    averaged: bool = False
    unadjusted: bool = False

    @property
    def is_displaced(self) -> bool:
        """Whether some night earns another night's rate."""
        return bool(self.lookback_days or self.lockout_days)

    @property
    def is_nightly(self) -> bool:
        """Whether a period's rate must be forecast night by night, as it is no ratio of two discount factors."""
        return self.is_displaced or self.averaged or self.unadjusted


def adjusted(days: DayArray, calendar: Calendar, rule: DateRule) -> DayArray:
    """The days on which periods start or end under a date rule."""
    if rule == "unadjusted":
        return days
    return calendar.following(days) if rule == "following" else calendar.modified_following(days)


def swap_calendar(swap: SwapConventions) -> Calendar:
    """The calendar of accruals and payments."""
    index = INDICES.get(swap.float_index)
    return calendar_named(swap.calendar or (index.calendar if index else "weekends"))


def swap_spot(swap: SwapConventions, day: date, calendar: Calendar) -> date:
    """When the swap starts if it is traded on `day`. On a named overnight index it has no fixing to wait for."""
    waits = not swap.float_index or INDICES[swap.float_index].kind != "overnight"
    return spot_date(day, calendar, _spot_days(swap), waits)


def _spot_days(swap: SwapConventions) -> int:
    """Business days from the trade to its start: a term rate's first fixing falls on the day of the trade."""
    if swap.spot_days is not None:
        return swap.spot_days
    if swap.fixing_days is not None and kind_of(swap.index) != "overnight":
        return swap.fixing_days
    return INDICES[swap.float_index].spot_days if swap.float_index else SPOT_DAYS


def fixed_accrual(swap: SwapConventions, rule: FixingRule) -> Accrual:
    """The fixed leg pays with the lag of the floating leg that has this `rule`."""
    usual: DayCount = "ACT/360" if rule.night_basis else "30/360"
    day_count = swap.fixed_day_count or (INDICES[swap.float_index].fixed_day_count if swap.float_index else usual)
    return Accrual(12 // periods_per_year(swap.fixed_frequency), day_count, _payment_lag(swap))


def floating_terms(leg: FloatingLeg, calendar: Calendar, usual: Frequency = "semiannual") -> tuple[Accrual, FixingRule]:
    """Find how a floating leg accrues and fixes. Errors lead to its fields.

    `calendar` is the swap's, and `usual` is the frequency of a term rate that names none.
    """
    index = INDICES.get(leg.float_index)
    if index:
        _require_of_index(leg, index)
    overnight = index.kind == "overnight" if index else leg.float_type == "overnight"
    frequency = leg.float_frequency or (index.kind if index and index.kind != "overnight" else usual)
    months = 12 // periods_per_year(leg.float_frequency or ("annual" if overnight else frequency))
    day_count = leg.float_day_count or (index.day_count if index else "ACT/360")
    given = leg.fixing_calendar or (index.calendar if index else None)
    days, others = (calendar_named(given), ()) if given else _assumed_calendars(calendar, overnight)
    if overnight:
        require_choice(day_count, _NIGHT_BASES, "float_day_count")
        basis = _NIGHT_BASES[day_count]
        rule = FixingRule(leg.float_index or "overnight", days, others, basis, 0, *_displacement(leg), leg.averaged)
    else:
        rule = FixingRule(leg.float_index or frequency, days, others, 0, _fixing_days(leg))
    return Accrual(months, day_count, _payment_lag(leg)), rule


def _payment_lag(leg: FloatingLeg) -> int:
    if leg.payment_lag_days is not None:
        return leg.payment_lag_days
    return INDICES[leg.float_index].payment_lag_days if leg.float_index else 0


def _require_of_index(leg: FloatingLeg, index: IndexConventions) -> None:
    name, is_term = leg.float_index, index.kind != "overnight"
    if is_term and leg.float_type == "overnight":
        raise InputError(f"{name} is a term rate: leave this out, or name an overnight index", "float_type")
    if is_term and leg.float_frequency not in (None, index.kind):
        raise InputError(f"a leg on {name} pays {index.kind}: leave this out, or name another index", "float_frequency")
    if leg.float_day_count not in (None, index.day_count):
        raise InputError(f"{name} accrues {index.day_count}: leave this out", "float_day_count")


def _displacement(leg: FloatingLeg) -> tuple[int, int, bool]:
    if leg.fixing_days:
        raise InputError("an overnight rate fixes every day: send lookback_days to read it earlier", "fixing_days")
    if leg.observation_shift and not leg.lookback_days:
        raise InputError("observation_shift moves the period by this many days: send 1 or more", "lookback_days")
    return leg.lookback_days, leg.lockout_days, leg.observation_shift


def _fixing_days(leg: FloatingLeg) -> int:
    if leg.payment_lag_days:
        raise InputError('only legs whose float_type is "overnight" pay with a lag: leave it out', "payment_lag_days")
    for field in ("lookback_days", "lockout_days", "observation_shift", "averaged"):
        if getattr(leg, field):
            raise InputError("only an overnight rate has this: leave it out; a term rate has fixing_days", field)
    return SPOT_DAYS if leg.fixing_days is None else leg.fixing_days


@lru_cache(maxsize=256)
def _assumed_calendars(calendar: Calendar, overnight: bool) -> tuple[Calendar, tuple[Calendar, ...]]:
    """An overnight rate in New York may be SOFR, which has more holidays; a joint calendar's may be any member's."""
    members = sorted(calendar.names - {"weekends"})
    surest = calendar_named([*members, "SOFR"]) if overnight and "US" in members else calendar
    return surest, tuple(calendar_named(name) for name in members) if surest is not calendar or members[1:] else ()
