"""Warns of likely mistakes in a swap's own terms."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta

import numpy as np

from pricing.curves.indices import INDICES
from pricing.dates.rolls import MONTH_END, THIRD_WEDNESDAY, in_month_of, is_month_end, roll_dates
from pricing.dates.terms import DAYS_PER_YEAR, Tenor, parse_term
from pricing.errors import Notice
from pricing.rates.conventions import FixingRule
from pricing.rates.quoted_volatility import quote_warning
from pricing.rates.swap_terms import SwapTerms, starts_on_date
from pricing.rates.swaps import FloatingLeg

SHORT_STUB = Notice(
    "short_stub",
    "a period of a week or less was priced: send the start and maturity as they are before adjustment, so that both "
    "fall on the roll day, or choose a long stub",
)
_IDEALISED = Notice(
    "conventions_not_used",
    "a number as maturity has no dates, so calendars, day counts, rolls and lags are not used: send a date or a tenor",
)
_NO_FIXED_LEG = Notice(
    "conventions_not_used", "an FRA or a basis swap does not use fixed_frequency or fixed_day_count, nor an FRA a stub"
)
_NO_SPOT = Notice("conventions_not_used", "the start is a date, so spot_days is not used")
_NO_MONTH_END = Notice(
    "conventions_not_used", "end_of_month is not used, as the date that the periods are counted from is no month's end"
)
_NO_IMM_DATE = Notice(
    "conventions_not_used", "the roll is IMM, but a start or maturity that is no third Wednesday was kept as sent"
)
_FIRST_VALUE_UNUSED = Notice(
    "conventions_not_used", "a step is not after the start, so the notional or rate before it is never used"
)
_MAYBE_MONTH_END = Notice(
    "end_of_month",
    "it starts and ends at a month's end, but was rolled on one day of the month: send end_of_month, true or false",
)
_NO_PAYMENT_LAG = Notice(
    "payment_lag_overridden",
    "payment_lag_days is 0, but swaps on its index pay with a lag: leave the field out, or send the lag",
)
_SMALL_SPREAD = Notice("suspicious_unit", "float_spread_bp is below 1: it is in basis points, so 0.25% is 25")
_NO_RATE = Notice("fixed_rate_assumed", "it has a start date and a notional but no fixed_rate, so it was struck at par")


def term_warnings(swaps: Sequence[SwapTerms], today: date | None) -> Iterator[tuple[Notice, int]]:
    """Yield each warning about the terms of a swap, with that swap's position."""
    for position, terms in enumerate(swaps):
        for warning in (*_amount_warnings(terms), *_convention_warnings(terms), *_date_warnings(terms, today)):
            yield warning, position


def summarise(schedule_warnings: Iterable[tuple[Notice, int]], swaps: Sequence[SwapTerms]) -> list[Notice]:
    """Give each distinct warning once, naming its first swap and counting the others."""
    positions: dict[Notice, set[int]] = {}
    for warning, position in schedule_warnings:
        positions.setdefault(warning, set()).add(position)
    notices = []
    for warning, found in positions.items():
        others = f" and {len(found) - 1:,} more" if len(found) > 1 else ""
        notices.append(Notice(warning.code, f"{swap_name(swaps, min(found))}{others}: {warning.message}"))
    return notices


def swap_name(swaps: Sequence[SwapTerms], position: int) -> str:
    """Name a swap by its id or its maturity: a position would mislead where a request has several lists."""
    terms = swaps[position]
    return f"trade {terms.label}" if terms.label else f"the trade with the maturity {terms.swap.maturity}"


def _amount_warnings(terms: SwapTerms) -> Iterator[Notice]:
    swap = terms.swap
    if 0 < abs(swap.float_spread_bp) < 1 or (swap.basis_leg and 0 < abs(swap.basis_leg.float_spread_bp) < 1):
        yield _SMALL_SPREAD
    if swap.quoted_field and (warning := quote_warning(swap)):
        yield warning
    for steps, first in ((terms.notional_steps, terms.notional), (terms.rate_steps, swap.fixed_rate)):
        if steps and steps[0][0] <= terms.start and steps[0][1] != first:
            yield _FIRST_VALUE_UNUSED


def _convention_warnings(terms: SwapTerms) -> Iterator[Notice]:
    swap, is_fra = terms.swap, terms.swap.type == "fra"
    has_fixed_terms = swap.fixed_frequency != "annual" or swap.fixed_day_count not in (
        None,
        terms.accruals[0].day_count,
    )
    if (has_fixed_terms and (is_fra or swap.basis_leg)) or (is_fra and swap.stub != "short_first"):
        yield _NO_FIXED_LEG
    legs: list[tuple[FloatingLeg, FixingRule]] = [(swap, terms.rule)]
    if swap.basis_leg and terms.basis_rule:
        legs.append((swap.basis_leg, terms.basis_rule))
    dated_terms = swap.calendar or swap.fixed_day_count or swap.spot_days or swap.end_of_month or swap.roll == "IMM"
    dated_terms = dated_terms or swap.date_rule == "following"
    for leg, rule in legs:
        usual_lag = INDICES[leg.float_index].payment_lag_days if leg.float_index else 0
        if terms.calendar is None:
            own_lag = leg.payment_lag_days not in (None, 0, usual_lag)
            if (
                dated_terms
                or own_lag
                or leg.float_day_count
                or leg.fixing_days
                or leg.fixing_calendar
                or rule.is_displaced
            ):
                yield _IDEALISED
        elif usual_lag and leg.payment_lag_days == 0 and not rule.is_displaced:
            yield _NO_PAYMENT_LAG


def _date_warnings(terms: SwapTerms, today: date | None) -> Iterator[Notice]:
    swap, calendar = terms.swap, terms.calendar
    if calendar is None or today is None:
        return
    from_spot = not starts_on_date(swap)
    if swap.spot_days is not None and not from_spot:
        yield _NO_SPOT
    if terms.fixed_rate is None and not from_spot and swap.notional is not None:
        yield _NO_RATE
    if swap.end_of_month and terms.roll_day != MONTH_END:
        yield _NO_MONTH_END
    may_miss_month_ends = swap.end_of_month is None and not swap.float_index and 20 < terms.roll_day < MONTH_END
    if terms.roll_day == THIRD_WEDNESDAY or may_miss_month_ends:
        first, last = (today + timedelta(round(time * DAYS_PER_YEAR)) for time in (terms.start, terms.maturity))
        if not may_miss_month_ends:
            if any(day != in_month_of(day, THIRD_WEDNESDAY) for day in (first, last)):
                yield _NO_IMM_DATE
        elif is_month_end(first, calendar) and _month_ends_differ(terms, first, last):
            yield _MAYBE_MONTH_END


def _month_ends_differ(terms: SwapTerms, first: date, last: date) -> bool:
    """Whether a swap that starts at a month's end would have other dates under the end-of-month rule."""
    assert terms.calendar is not None
    by_tenor = isinstance(end := parse_term(terms.swap.maturity), Tenor) and bool(end.months)
    if not by_tenor and not is_month_end(last, terms.calendar):
        return False
    step = min(accrual.months_apart for accrual in terms.accruals)
    months = np.arange(np.datetime64(last, "M"), np.datetime64(first, "M"), -step)
    now, then = (terms.calendar.modified_following(roll_dates(months, day)) for day in (terms.roll_day, MONTH_END))
    return bool((now != then).any())
