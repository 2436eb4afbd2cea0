"""Checks one swap's terms, and finds when it starts, rolls and ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import get_args

from pricing.curves.indices import INDICES
from pricing.dates.calendars import Calendar
from pricing.dates.rolls import MONTH_END, THIRD_WEDNESDAY, after, in_month_of, is_month_end, next_imm_date
from pricing.dates.terms import (
    DAYS_PER_YEAR,
    MAX_YEARS,
    Frequency,
    Tenor,
    Term,
    parse_term,
    periods_per_year,
    require_valuation_date,
    term_time,
    year_fraction,
)
from pricing.errors import InputError, Located
from pricing.numerics import BASIS_POINT
from pricing.rates.conventions import Accrual, FixingRule, fixed_accrual, floating_terms, swap_calendar, swap_spot
from pricing.rates.swaps import Swap

FIXED, FLOAT = range(2)
"""Positions of the legs in `SwapTerms.accruals`."""

_ONE_PERIOD = 12_000
"""Months between the rolls of an FRA, which has none."""

Steps = list[tuple[float, float]]
"""Times, ascending, and the values that hold from them."""


@dataclass(slots=True)
class SwapTerms:
    """A checked swap. Times are curve times, before business-day adjustment; an idealised swap has no calendar.

    A basis leg has the fixed leg's place in `accruals`, and its spread is the `fixed_rate`, which is None at par.
    """

    swap: Swap
    notional: float
    accruals: tuple[Accrual, Accrual]
    rule: FixingRule
    basis_rule: FixingRule | None
    fixed_rate: float | None
    calendar: Calendar | None
    start: float
    maturity: float
    roll_day: int
    notional_steps: Steps
    rate_steps: Steps


@dataclass(slots=True)
class _Life:
    """`first_day` is None if idealised. `tenor_roll` is the day on which tenors end, if not that of the start."""

    start: float
    maturity: float
    first_day: date | None = None
    roll_day: int = 1
    tenor_roll: int | None = None


def swap_terms(swap: Swap, valuation_date: date | None) -> SwapTerms:
    """Check a swap, and fill in what it left out. Errors lead to its fields."""
    _require_consistent(swap)
    calendar = swap_calendar(swap)
    with Located("maturity"):
        end = parse_term(swap.maturity)
    if isinstance(end, float):
        life = _Life(_idealised_start(swap, end, valuation_date), end)
    else:
        life = _dated_life(swap, end, calendar, valuation_date)
    fixed_rate, basis_rule = swap.fixed_rate, None
    if swap.type == "fra":
        floating, rule = floating_terms(swap, calendar, _nearest_frequency(life.maturity - life.start))
        if rule.night_basis:
            message = "an FRA is on a term rate: price an overnight rate as a swap of one period"
            raise InputError(message, "float_index" if swap.float_index else "float_type")
        fixed = floating = floating._replace(months_apart=_ONE_PERIOD)
    else:
        floating, rule = floating_terms(swap, calendar)
        fixed = fixed_accrual(swap, rule)
    if swap.basis_leg:
        with Located("basis_leg"):
            fixed, basis_rule = floating_terms(swap.basis_leg, calendar)
        fixed_rate = swap.basis_leg.float_spread_bp * BASIS_POINT
    if swap.currency or swap.basis_leg:
        _require_one_currency(swap)
    notionals = [(step.term, step.notional) for step in swap.notional_steps]
    rates = [(step.term, step.rate) for step in swap.fixed_rate_steps]
    return SwapTerms(
        swap=swap,
        notional=swap.notional or 1.0,
        accruals=(fixed, floating),
        rule=rule,
        basis_rule=basis_rule,
        fixed_rate=fixed_rate,
        calendar=calendar if life.first_day else None,
        start=life.start,
        maturity=life.maturity,
        roll_day=life.roll_day,
        notional_steps=_steps(notionals, "notional_steps", life, valuation_date) if notionals else [],
        rate_steps=_steps(rates, "fixed_rate_steps", life, valuation_date) if rates else [],
    )


def _require_consistent(swap: Swap) -> None:
    if swap.end_of_month and swap.roll == "IMM":
        raise InputError("a swap rolls on IMM dates or at the end of the month: leave one out", "end_of_month")
    for field in ("basis_leg", "notional_steps", "fixed_rate_steps") if swap.type == "fra" else ():
        if getattr(swap, field):
            raise InputError("an FRA has one period at one fixed rate: leave this out", field)
    if swap.side.endswith("basis") != bool(swap.basis_leg):
        sides = '"pay_basis" or "receive_basis"' if swap.basis_leg else '"pay_fixed" or "receive_fixed"'
        raise InputError(f"found {swap.side} with{'' if swap.basis_leg else ' no'} basis_leg: send {sides}", "side")
    if swap.basis_leg and (swap.fixed_rate is not None or swap.fixed_rate_steps):
        message = "a basis swap has no fixed leg: leave this out, and send a leg's float_spread_bp"
        raise InputError(message, "fixed_rate_steps" if swap.fixed_rate is None else "fixed_rate")
    if swap.fixed_rate_steps and swap.fixed_rate is None:
        raise InputError("fixed_rate_steps follow the rate of the first period: send it, as a decimal", "fixed_rate")


def _require_one_currency(swap: Swap) -> None:
    for leg, path in ((swap, ()), (swap.basis_leg, ("basis_leg",))):
        if leg and leg.float_index and (currency := INDICES[leg.float_index].currency) != swap.implied_currency:
            message = f"{leg.float_index} is a rate in {currency}, but the swap is in {swap.implied_currency}"
            raise InputError(f"{message}: name an index of the swap's currency", *path, "float_index")


def _nearest_frequency(years: float) -> Frequency:
    nearest: Frequency = min(get_args(Frequency), key=lambda frequency: abs(years - 1 / periods_per_year(frequency)))
    return nearest


def _idealised_start(swap: Swap, maturity: float, valuation_date: date | None) -> float:
    if maturity < 1 / DAYS_PER_YEAR:
        raise InputError(f"found {maturity:g}, but a maturity in years must be at least a day away", "maturity")
    with Located("start"):
        start = 0.0 if swap.start is None else term_time(swap.start, valuation_date)
        if start < 0:
            raise InputError("a swap that has started needs its fixings by date: send its start and maturity as dates")
        if start > maturity - 1e-6:
            raise InputError(f"found {swap.start}, but the start must be before the maturity of {maturity:g} years")
    return start


def _dated_life(swap: Swap, end: Tenor | date, calendar: Calendar, valuation_date: date | None) -> _Life:
    with Located("maturity"):
        today = require_valuation_date(valuation_date, swap.maturity)
    month_ends = bool(swap.float_index) if swap.end_of_month is None else swap.end_of_month
    spot = swap_spot(swap, today, calendar)
    with Located("start"):
        first_day = _start_date(swap, spot, calendar, month_ends)
    last_day = end.after(first_day) if isinstance(end, Tenor) else end
    if swap.fixed_rate is None and first_day < today and not swap.basis_leg:
        raise InputError(f"a swap that started on {first_day} has its rate: send it, as a decimal", "fixed_rate")
    in_months = isinstance(end, Tenor) and not end.days
    anchor = first_day if in_months or swap.stub.endswith("last") else last_day
    tenor_roll = THIRD_WEDNESDAY if swap.roll == "IMM" else None
    if month_ends and tenor_roll is None:
        with Located("maturity"):
            starts_there = is_month_end(first_day, calendar)
            ends_there = starts_there if in_months else is_month_end(last_day, calendar)
        # An index's rule is only a default, which a schedule with one end elsewhere does not confirm.
        if (starts_there and ends_there) or (swap.end_of_month and is_month_end(anchor, calendar)):
            tenor_roll = MONTH_END
            first_day = in_month_of(first_day, MONTH_END) if starts_there else first_day
            last_day = in_month_of(last_day, MONTH_END) if ends_there else last_day
    elif tenor_roll is not None and in_months:
        last_day = in_month_of(last_day, tenor_roll)
    if last_day <= first_day:
        raise InputError(f"found {swap.maturity}, but the maturity must be after the start {first_day}", "maturity")
    if last_day.year - today.year > MAX_YEARS:
        raise InputError(f"the swap ends on {last_day}, but it may be at most {MAX_YEARS} years away", "maturity")
    roll_day = anchor.day if tenor_roll is None else tenor_roll
    return _Life(year_fraction(today, first_day), year_fraction(today, last_day), first_day, roll_day, tenor_roll)


def _start_date(swap: Swap, spot: date, calendar: Calendar, month_ends: bool) -> date:
    parsed = Tenor() if swap.start is None else parse_term(swap.start)
    if isinstance(parsed, float):
        raise InputError(f"found the number {parsed:g} with a dated maturity: send the start as a date or a tenor")
    if not isinstance(parsed, Tenor):
        return parsed
    if swap.roll == "IMM":
        return next_imm_date(parsed.after(spot))
    return after(parsed, spot, MONTH_END if month_ends and is_month_end(spot, calendar) else None)


def _steps(given: Sequence[tuple[Term, float]], field: str, life: _Life, today: date | None) -> Steps:
    steps = []
    for position, (term, _) in enumerate(given):
        with Located(field, position, "term"):
            time = _step_time(term, life, today)
            if time >= life.maturity:
                raise InputError(f"{term} is not before the maturity, so no period would use it: leave it out")
        steps.append((time, position))
    steps.sort()
    for (earlier, _), (later, position) in pairwise(steps):
        if later - earlier < 1e-9:
            message = f"found two steps for {given[position][0]}: keep one"
            raise InputError(message, field, position, "term", code="duplicate_term")
    return [(time, given[position][1]) for time, position in steps]


def _step_time(term: Term, life: _Life, today: date | None) -> float:
    parsed = parse_term(term)
    if isinstance(parsed, float) and life.first_day is None:
        return parsed
    if isinstance(parsed, float) or life.first_day is None or today is None:
        raise InputError(f"found {term}: send a number if the maturity is a number, and a date or a tenor otherwise")
    return year_fraction(today, after(parsed, life.first_day, life.tenor_roll) if isinstance(parsed, Tenor) else parsed)
