"""The coupons of the instruments that a curve is fitted to, as the tables that `par_bootstrap` takes."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing.curves.par_bootstrap import END
from pricing.dates.calendars import Calendar, DayArray, as_days
from pricing.dates.day_counts import DayCount, accrual_fractions, times_at
from pricing.dates.rolls import MONTH_END, THIRD_WEDNESDAY, after, in_month_of, is_month_end, spot_date
from pricing.dates.schedules import dated_boundaries, idealised_boundaries
from pricing.dates.terms import Tenor, Term, parse_term, require_valuation_date
from pricing.errors import InputError, Located
from pricing.numerics import FloatArray, IntArray, frozen

_FUTURE_TENOR = Tenor(months=3)
_TERM_FIELDS = {"fras": "end", "futures": "start"}
_MOST_CACHED_SWAPS = 50
"""A day's requests share their curves' terms, but a longer list could hold many megabytes of coupons."""


class QuoteRules(NamedTuple):
    """The conventions of a curve's quotes. With 0 floating periods a year, that leg is worth par.

    The ISDA standard model counts spot from the valuation date even on a holiday, and rolls a swap of under a month
    following. Otherwise the swaps are scheduled exactly as traded ones are, on a named index or on none.
    """

    valuation_date: date | None
    calendar: Calendar
    spot_days: int
    is_isda: bool
    is_named: bool
    is_overnight: bool
    deposit_day_count: DayCount
    fixed_day_count: DayCount
    fixed_per_year: int
    float_per_year: int
    payment_lag_days: int


class QuoteTerms(NamedTuple):
    """When each instrument runs; FRAs and futures have a start and an end."""

    deposits: tuple[Term, ...]
    swaps: tuple[Term, ...]
    fras: tuple[tuple[Term, Term], ...]
    futures: tuple[tuple[date, date | None], ...]


class Layout(NamedTuple):
    """Instruments by the `times` of their nodes. `order` has their places among all the terms, and `names` their
    fields, places in those and labels. `dated` are the fields that have a dated instrument.
    """

    times: FloatArray
    coupons: FloatArray
    offsets: IntArray
    order: IntArray
    names: Sequence[tuple[str, int, Term]]
    dated: frozenset[str]


def lay_out(terms: QuoteTerms, rules: QuoteRules, node_row: int) -> Layout:
    """An instrument's node is that row of its last coupon. Errors lead to the terms."""
    return (_layout if len(terms.swaps) <= _MOST_CACHED_SWAPS else _layout.__wrapped__)(terms, rules, node_row)


@lru_cache(maxsize=32)
def _layout(terms: QuoteTerms, rules: QuoteRules, node_row: int) -> Layout:
    found: list[tuple[FloatArray, str, int, Term]] = []
    for field, schedule in (("deposits", _deposit_coupons), ("swaps", _swap_coupons)):
        for position, term in enumerate(getattr(terms, field)):
            with Located(field, position, "term"):
                found.append((schedule(term, rules), field, position, term))
    for position, (start, end) in enumerate(terms.fras):
        with Located("fras", position):
            found.append((_fra_coupons(start, end, rules), "fras", position, end))
    for position, span in enumerate(terms.futures):
        with Located("futures", position):
            found.append((_future_coupons(*span, rules), "futures", position, f"the future of {span[0]}"))
    order = sorted(range(len(found)), key=lambda place: found[place][0][node_row, -1])
    tables, names = [found[place][0] for place in order], [found[place][1:] for place in order]
    for (earlier, later), (first, (field, position, label)) in zip(pairwise(tables), pairwise(names), strict=True):
        if later[END, -1] - earlier[node_row, -1] < 1e-9:
            message = f"{first[2]} and {label} mature together: keep one of the two rates"
            raise InputError(message, field, position, _TERM_FIELDS.get(field, "term"), code="duplicate_term")
    offsets = np.cumsum([0, *(table.shape[1] for table in tables)])
    coupons = np.concatenate(tables, axis=1)
    dated = frozenset(field for field, _, label in names if isinstance(label, str | date))
    return Layout(coupons[node_row, offsets[1:] - 1], coupons, offsets, np.array(order), names, dated)


@lru_cache(maxsize=1024)
def _deposit_coupons(term: Term, rules: QuoteRules) -> FloatArray:
    """One period from spot. A term of under a month rolls following."""
    length = parse_term(term)
    if isinstance(length, float):
        return _idealised_period(0.0, _positive(length))
    spot, roll_day = _spot(term, rules)
    end = after(length, spot, roll_day) if isinstance(length, Tenor) else length
    return _period(_adjusted(as_days([spot, end]), term, rules, _is_in_days(length)), rules)


@lru_cache(maxsize=1024)
def _fra_coupons(start: Term, end: Term, rules: QuoteRules) -> FloatArray:
    """One period between two terms from spot. Errors lead to "start" or "end"."""
    with Located("start"):
        first = parse_term(start)
    with Located("end"):
        last = parse_term(end)
        if isinstance(first, float) != isinstance(last, float):
            raise InputError(f"found {end} after a start of {start}: send both as numbers, or neither")
    if isinstance(first, float) or isinstance(last, float):
        assert isinstance(first, float)
        assert isinstance(last, float)
        if not 0 <= first < last:
            raise InputError(f"found {start} to {end}: send a start of 0 or more, and a later end", "end")
        return _idealised_period(first, last)
    with Located("start"):
        spot, roll_day = _spot(start, rules)
    first_day = after(first, spot, roll_day) if isinstance(first, Tenor) else first
    if isinstance(first, Tenor) and isinstance(last, Tenor) and last.months > first.months and not first.days:
        at_month_end = rules.is_named and is_month_end(first_day, rules.calendar)
        last_day = after(Tenor(last.months - first.months), first_day, MONTH_END if at_month_end else None)
    else:
        last_day = after(last, spot, roll_day) if isinstance(last, Tenor) else last
    return _forward_period(first_day, last_day, rules)


@lru_cache(maxsize=1024)
def _future_coupons(start: date, end: date | None, rules: QuoteRules) -> FloatArray:
    """Three months from `start`; on an overnight rate, from one IMM date to the next. Errors lead as for an FRA."""
    to_imm_date = rules.is_overnight and start == in_month_of(start, THIRD_WEDNESDAY)
    return _forward_period(start, end or after(_FUTURE_TENOR, start, THIRD_WEDNESDAY if to_imm_date else None), rules)


@lru_cache(maxsize=1024)
def _swap_coupons(term: Term, rules: QuoteRules) -> FloatArray:
    """The fixed coupons and then the floating ones of a swap from spot. Any stub is short and first."""
    length, frequencies = parse_term(term), (rules.fixed_per_year, rules.float_per_year)
    if isinstance(length, float):
        end = _positive(length)
        fixed, floating = (idealised_boundaries(0.0, end, n) if n else np.array((0.0, end)) for n in frequencies)
        return _swap(fixed[1:], np.diff(fixed), floating, floating[1:])
    spot, roll_day = _spot(term, rules)
    maturity = after(length, spot, roll_day) if isinstance(length, Tenor) else length
    anchor = None
    if isinstance(length, Tenor) and length.months:
        anchor = date(spot.year, 1, MONTH_END) if roll_day else spot

    def leg(per_year: int) -> tuple[DayArray, FloatArray]:
        days = dated_boundaries(spot, maturity, per_year, anchor) if per_year else as_days([spot, maturity])
        days = _adjusted(days, term, rules, rules.is_isda and _is_in_days(length))
        return days, times_at(rules.calendar.advance(days[1:], rules.payment_lag_days), rules.valuation_date)

    fixed_days, payments = fixed_leg = leg(rules.fixed_per_year)
    float_days, float_payments = fixed_leg if len(set(frequencies)) == 1 else leg(rules.float_per_year)
    accruals = accrual_fractions(rules.fixed_day_count, fixed_days[:-1], fixed_days[1:], "fixed_day_count")
    return _swap(payments, accruals, times_at(float_days, rules.valuation_date), float_payments)


def _swap(payments: FloatArray, accruals: FloatArray, floating: FloatArray, float_payments: FloatArray) -> FloatArray:
    fixed_coupons = np.array((payments, payments, payments, accruals))
    float_coupons = np.array((floating[:-1], floating[1:], float_payments, np.zeros_like(float_payments)))
    return frozen(np.concatenate((fixed_coupons, float_coupons), axis=1))


def _spot(term: Term, rules: QuoteRules) -> tuple[date, int | None]:
    """The spot date, and `MONTH_END` if tenors from it end at a month's end."""
    today, calendar = require_valuation_date(rules.valuation_date, term), rules.calendar
    waits = not (rules.is_isda or (rules.is_named and rules.is_overnight))
    spot = spot_date(today, calendar, rules.spot_days, waits)
    return spot, MONTH_END if rules.is_named and is_month_end(spot, calendar) else None


def _adjusted(unadjusted: DayArray, term: Term, rules: QuoteRules, following: bool) -> DayArray:
    days = rules.calendar.following(unadjusted) if following else rules.calendar.modified_following(unadjusted)
    if days[-1] <= days[0]:
        raise InputError(f"{term} matures on or before the spot date {unadjusted[0]}: leave it out")
    return days


def _forward_period(start: date, end: date, rules: QuoteRules) -> FloatArray:
    with Located("start"):
        if start < (today := require_valuation_date(rules.valuation_date, start)):
            raise InputError(f"{start} is before the valuation date {today}, so it holds past fixings: leave it out")
    with Located("end"):
        days = rules.calendar.modified_following(as_days([start, end]))
        if days[1] <= days[0]:
            raise InputError(
                f"the period ends on {end} and starts on {start}: send a later end; tenors count from spot"
            )
    return _period(days, rules)


def _period(days: DayArray, rules: QuoteRules) -> FloatArray:
    start, end = times_at(days, rules.valuation_date)
    accrual = accrual_fractions(rules.deposit_day_count, days[:1], days[1:], "deposit_day_count")[0]
    return frozen(np.array(((start,), (end,), (end,), (accrual,))))


def _idealised_period(start: float, end: float) -> FloatArray:
    return frozen(np.array(((start,), (end,), (end,), (end - start,))))


def _positive(years: float) -> float:
    if years <= 0:
        raise InputError(f"found {years:g}, but a term must be above 0 years")
    return years


def _is_in_days(length: Tenor | date) -> bool:
    return isinstance(length, Tenor) and not length.months
