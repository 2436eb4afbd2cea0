"""What published rates have already settled of each floating coupon."""

import math
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from pricing.dates.calendars import as_days
from pricing.dates.day_counts import days_at, times_at
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import Notice
from pricing.numerics import FloatArray, IntArray
from pricing.rates.conventions import FixingRule
from pricing.rates.overnight import Nights
from pricing.rates.published_rates import PublishedRates
from pricing.rates.swap_legs import SwapLegs, fixing_times

_LONGEST_CLOSURE = 20
"""Calendar days that hold a business day even on a joint calendar; a lookback needs that and two more for each day."""


class DisplacedPeriods(NamedTuple):
    """Rows of overnight periods that are forecast night by night, and the `known` rate of each day, or NaN."""

    rows: IntArray
    rule: FixingRule
    nights: Nights
    known: FloatArray


class UnadjustedPeriods(NamedTuple):
    """Rows of term periods whose rate, yet to be fixed, is that of the `spans` between the next business days."""

    rows: IntArray
    rule: FixingRule
    spans: FloatArray


class KnownGrowth(NamedTuple):
    """By floating period: what 1 has grown to at the index by the time `until`. The rest is still to be forecast.

    `used_rates` are the fixings that were read, and `notices` are about them.
    """

    growth: FloatArray
    until: FloatArray
    displaced: Sequence[DisplacedPeriods] = ()
    used_rates: Sequence[float] = ()
    notices: Sequence[Notice] = ()
    unadjusted: Sequence[UnadjustedPeriods] = ()


def apply_fixings(legs: SwapLegs, published: PublishedRates) -> KnownGrowth:
    """Apply the fixings to each coupon: past ones are required, and today's is used if it is there.

    Errors lead to "fixings".
    """
    periods = legs.floating
    known_growth = KnownGrowth(np.ones_like(periods.start), periods.start.copy())
    displaced, unadjusted = [], []
    for rule, rows in legs.by_rule if legs.is_dated.any() else ():
        rows = rows[legs.is_dated[periods.swap[rows]]]
        begun = rows[periods.fixing[rows] <= 0]
        if rule.night_basis:
            rows = rows if rule.is_nightly else begun
            if rows.size and (found := _compound(legs, rule, rows, published, known_growth)) and rule.is_nightly:
                displaced.append(found)
            continue
        if begun.size:
            _fix_term_rates(legs, rule, begun, published, known_growth)
        if rule.unadjusted:
            unadjusted.append(_unadjusted(legs, rule, rows[known_growth.until[rows] < periods.end[rows]]))
    published.require_all(legs.terms)
    return KnownGrowth(*known_growth[:2], displaced, published.used_rates(), published.notices(), unadjusted)


def _unadjusted(legs: SwapLegs, rule: FixingRule, rows: IntArray) -> UnadjustedPeriods:
    edges = days_at(np.array((legs.floating.start[rows], legs.floating.end[rows])), legs.valuation_date)
    starts, ends = rule.calendar.following(edges)
    return UnadjustedPeriods(
        rows, rule, times_at(np.array((starts, np.maximum(ends, starts + 1))), legs.valuation_date)
    )


def _day_numbers(times: FloatArray) -> IntArray:
    return np.rint(times * DAYS_PER_YEAR).astype(np.int64)


def _fix_term_rates(
    legs: SwapLegs, rule: FixingRule, rows: IntArray, published: PublishedRates, known_growth: KnownGrowth
) -> None:
    periods, today = legs.floating, legs.valuation_date
    assert today is not None
    offsets, firsts, slots = np.unique(_day_numbers(periods.fixing[rows]), return_index=True, return_inverse=True)
    days, swaps = (today + timedelta(offset) for offset in offsets.tolist()), periods.swap[rows[firsts]].tolist()
    rates = np.array([published.read(day, rule.rate_index, swap) for day, swap in zip(days, swaps, strict=True)])[slots]
    fixed, rates = rows[~np.isnan(rates)], rates[~np.isnan(rates)]
    known_growth.growth[fixed], known_growth.until[fixed] = 1 + rates * periods.accrual[fixed], periods.end[fixed]
    for calendar in rule.other_calendars:
        if (fixing_times(rule._replace(calendar=calendar), periods.start[fixed], today) != periods.fixing[fixed]).any():
            published.note_assumed_calendar("a fixing date was counted in business days of a joint calendar")


def _compound(
    legs: SwapLegs, rule: FixingRule, rows: IntArray, published: PublishedRates, known_growth: KnownGrowth
) -> DisplacedPeriods | None:
    periods, today = legs.floating, legs.valuation_date
    assert today is not None
    starts, ends = _day_numbers(periods.start[rows]), _day_numbers(periods.end[rows])
    days = _fixing_days(rule, int(starts.min()), int(ends.max()), today, published)
    nights = Nights.of(rule, days, starts, ends)
    if not rule.is_displaced:  # a period that starts today is not yet owed the rate of an earlier night
        opens = (starts == 0) & (days[nights.first] < 0)
        if opens.any() and not published.has(today + timedelta(int(days[nights.first[opens][0]])), rule.rate_index):
            return _compound(legs, rule, rows[~opens], published, known_growth) if not opens.all() else None
    readers = np.full(days.size, -1)
    begun = np.flatnonzero(days[nights.first_read] <= 0)[::-1]
    for first, last, swap in zip(
        nights.first_read[begun], nights.last_read[begun], periods.swap[rows[begun]], strict=True
    ):
        readers[first : last + 1] = swap
    known = np.full(days.size - 1, math.nan)
    for position in np.flatnonzero((readers >= 0) & (days <= 0)).tolist():
        day = today + timedelta(int(days[position]))
        known[position] = published.read(day, rule.rate_index, int(readers[position]))
        published.check_skipped(day, min(int(days[position + 1]), 1) - int(days[position]), rule.rate_index)
        if len(rule.other_calendars) > 1 and not rule.calendar.is_business_day(as_days(day)):
            published.note_assumed_calendar(
                f"the fixing of {day}, a holiday of one of the joint calendars, was compounded"
            )
    unknown = int(np.searchsorted(days, 0))
    unknown += unknown < known.size and not math.isnan(known[unknown])
    reached = days[min(unknown + rule.lookback_days, days.size - 1)].clip(starts, ends)
    known_growth.until[rows] = np.where(nights.last_read < unknown, ends, reached) / DAYS_PER_YEAR
    known_growth.growth[rows] = nights.growth(np.nan_to_num(known))
    return DisplacedPeriods(rows, rule, nights, known)


def _fixing_days(rule: FixingRule, start: int, end: int, today: date, published: PublishedRates) -> IntArray:
    """The days from today on which the rate is published, from well before `start` to the first at or after `end`."""
    origin = as_days(today)
    last = int((rule.calendar.following(origin + end) - origin).astype(np.int64))
    days = origin + np.arange(start - _LONGEST_CLOSURE - 2 * rule.lookback_days, last + 1)
    is_open = rule.calendar.is_business_day(days)
    for calendar in rule.other_calendars:
        possible = np.flatnonzero(calendar.is_business_day(days) & ~is_open & (days <= origin))
        is_open[possible] = [published.has(day, rule.rate_index) for day in days[possible].tolist()]
    return np.asarray((days[is_open] - origin).astype(np.int64))
