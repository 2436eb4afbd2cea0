"""Checks one swap's terms, and finds when it starts, rolls and ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import get_args

from pricing.curves.indices import INDICES, kind_of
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
from pricing.rates.quoted_volatility import check_quote
from pricing.rates.swaps import Schedule, Swap

FIXED, FLOAT = range(2)
"""Positions of the legs in `SwapTerms.accruals`."""

LEAST_MONEY, _LARGEST_SHARE = 1e4, 100.0
"""A notional from the first up is money, beside which one up to the second is a share or a percentage."""

_ONE_PERIOD = 12_000
"""Months between the rolls of an FRA, which has none."""
_FRA_LEEWAY = 15 / DAYS_PER_YEAR
"""How far the period of an FRA between IMM or broken dates is from the tenor of its index."""

Steps = list[tuple[float, float]]
"""Times, ascending, and the values that hold from them."""


@dataclass(slots=True)
class SwapTerms:
    """A checked swap. Times are curve times, before business-day adjustment; an idealised swap has no calendar.

    A basis leg has the fixed leg's place in `accruals`, and its spread is the `fixed_rate`, which is None at par.
    `label` names the trade in messages.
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
    label: str | None


@dataclass(slots=True)
class _Life:
    """`first_day` is None if idealised. `tenor_roll` is the day on which tenors end, if not that of the start."""

    start: float
    maturity: float
    first_day: date | None = None
    roll_day: int = 1
    tenor_roll: int | None = None


def swap_terms(swap: Swap, valuation_date: date | None, label: str | None = None) -> SwapTerms:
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
        _require_fra_period(swap, rule, life.maturity - life.start)
        fixed = floating = floating._replace(months_apart=_ONE_PERIOD)
    else:
        floating, rule = floating_terms(swap, calendar)
        fixed = fixed_accrual(swap, rule)
    if swap.basis_leg:
        with Located("basis_leg"):
            fixed, basis_rule = floating_terms(swap.basis_leg, calendar)
        fixed_rate = swap.basis_leg.float_spread_bp * BASIS_POINT
    if swap.date_rule == "unadjusted":
        rule, basis_rule = rule._replace(unadjusted=True), basis_rule and basis_rule._replace(unadjusted=True)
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
        label=label or swap.id,
    )


def starts_on_date(schedule: Schedule) -> bool:
    """Whether the start is a date, as in a booked trade, and not a term from today. An error leads to it."""
    with Located("start"):
        return schedule.start is not None and isinstance(parse_term(schedule.start), date)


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
    if swap.notional_steps:
        _require_steps_in_money(swap)
    if swap.is_bounded or swap.quoted_field or swap.shift:
        _require_sound_bounds(swap)


def _require_steps_in_money(swap: Swap) -> None:
    first, largest = swap.notional or 1.0, max(step.notional for step in swap.notional_steps)
    if first <= _LARGEST_SHARE and largest >= LEAST_MONEY:
        raise InputError("notional_steps are in money: send the first period's `notional` in money too", "notional")
    if 0 < largest <= _LARGEST_SHARE and first >= LEAST_MONEY:
        message = f"found steps of at most {largest:g} on a notional of {first:,.0f}: send them in money, not as shares"
        raise InputError(message, "notional_steps")


def _require_sound_bounds(swap: Swap) -> None:
    check_quote(swap)
    if swap.quoted_field and not swap.is_bounded:
        message = "a swap's volatility values its float_floor or float_cap: send one, or leave this out"
        raise InputError(message, swap.quoted_field)
    if swap.is_bounded and swap.type == "fra":
        raise InputError("an FRA has no floor or cap: price it as a swap of one period", "type")
    if swap.is_bounded and swap.fixed_rate is None and not swap.basis_leg:
        raise InputError("a swap with a floor or a cap is not struck at par: send its rate, as a decimal", "fixed_rate")
    if swap.float_floor is not None and swap.float_cap is not None and swap.float_floor > swap.float_cap:
        raise InputError(f"found {swap.float_cap:g}, below the float_floor: send a higher cap", "float_cap")


def _require_fra_period(swap: Swap, rule: FixingRule, years: float) -> None:
    """With no index, only two tenors can be a quote such as 3x9, whose second one counts from spot."""
    kind = kind_of(rule.rate_index)
    if kind == "overnight" or abs(years - 1 / periods_per_year(kind)) <= _FRA_LEEWAY:
        return
    found = f"the FRA's period is {12 * years:.1f} months"
    tenors = "a tenor as `maturity` counts from the `start`, so a 3x9 is 3M and 6M"
    if swap.float_index or swap.float_frequency:
        message = f"{found}, but its rate is {kind}: {tenors}; or name the rate of that period"
        raise InputError(message, "maturity", code="index_mismatch")
    if swap.start is not None and all(isinstance(parse_term(term), Tenor) for term in (swap.start, swap.maturity)):
        message = f"{found}, which is no index's: {tenors}; for a broken period send dates"
        raise InputError(message, "maturity", code="index_mismatch")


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
    if swap.spot_days is None and swap.index == "overnight" and calendar.names == {"UK"} and not starts_on_date(swap):
        message = "a sterling overnight swap starts at once and counts ACT/365F, whereas others start after two days"
        raise InputError(f'{message}: send float_index "SONIA", or spot_days', "float_index")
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
