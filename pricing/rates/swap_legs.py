"""The unpaid periods of a list of swaps, as arrays in curve time."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.dates.calendars import Calendar
from pricing.dates.day_counts import DayCount, accrual_fractions, days_at, times_at
from pricing.dates.swap_schedule import Flags, dated_leg_boundaries, idealised_leg_boundaries, periods_between
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import InputError, LimitError, Located, Notice, Path
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, IntArray, never_stop
from pricing.rates.conventions import FixingRule
from pricing.rates.swap_terms import FIXED, FLOAT, Steps, SwapTerms, swap_terms
from pricing.rates.swaps import Swap
from pricing.rates.term_warnings import SHORT_STUB, STEP_BETWEEN_PERIODS, summarise, term_warnings

MAX_PERIODS = 1_500_000
_SHORTEST_LIKELY_STUB = 7.5 / DAYS_PER_YEAR
"""A stub of a week or less is nearly always an adjusted date that was sent for the unadjusted one."""
_SAME_STEP = 1e-6
"""Years within which a step falls on the start of a period."""


class Periods(NamedTuple):
    """One leg of every swap, ordered by `swap` (its position in the list) and then by time.

    `spread`, a decimal, is added to the index or to the swap's first fixed rate. `rule` is a floating period's place
    in `SwapLegs.rules`. A basis leg's index follows its swap's other floating periods, with negative notionals.
    """

    swap: IntArray
    fixing: FloatArray
    start: FloatArray
    end: FloatArray
    payment: FloatArray
    accrual: FloatArray
    notional: FloatArray
    spread: FloatArray
    rule: IntArray

    def take(self, rows: IntArray | Flags) -> "Periods":
        """Select some of the periods."""
        return Periods._make(column[rows] for column in self)


@dataclass(frozen=True, slots=True, eq=False)
class SwapLegs:
    """Resolved swaps. `signs` are +1 where the floating leg is received.

    Each of `schedule_warnings` comes with the position of its swap.
    """

    terms: Sequence[SwapTerms]
    valuation_date: date | None
    signs: FloatArray
    fixed: Periods
    floating: Periods
    rules: Sequence[FixingRule]
    is_dated: Flags
    is_fra: Flags
    schedule_warnings: Sequence[tuple[Notice, int]]

    @property
    def last_payment(self) -> float:
        """The curve time of the last payment of any swap."""
        return float(max(self.fixed.payment.max(initial=0.0), self.floating.payment.max(initial=0.0)))

    @property
    def overnight(self) -> Flags:
        """Whether each floating period compounds an overnight rate."""
        return np.array([rule.night_basis > 0 for rule in self.rules])[self.floating.rule]

    def by_rule(self) -> list[tuple[FixingRule, IntArray]]:
        """Each rule that some floating period has, with the rows of those periods."""
        return [(self.rules[number], rows) for number, rows in _groups(self.floating.rule)]

    def by_swap(self, periods: Periods, amounts: FloatArray) -> FloatArray:
        """Each swap's sum of amounts given by period."""
        return np.bincount(periods.swap, amounts, len(self.terms)).astype(np.float64)

    def warnings(self) -> list[Notice]:
        """Warn about the terms alone; `market_warnings.swap_warnings` adds the warnings about the market."""
        return summarise([*term_warnings(self.terms, self.valuation_date), *self.schedule_warnings], self.terms)


def resolve_swaps(
    swaps: Sequence[Swap], paths: Sequence[Path], valuation_date: date | None, checkpoint: Checkpoint = never_stop
) -> SwapLegs:
    """Build every schedule. An error in a swap leads to its entry in `paths`."""
    terms: list[SwapTerms] = []
    periods = 0.0
    for swap, path in zip(swaps, paths, strict=True):
        if len(terms) % 1000 == 0:
            checkpoint()
        with Located(*path):
            one = swap_terms(swap, valuation_date)
            per_year = 12 / one.accruals[FIXED].months_apart + 12 / one.accruals[FLOAT].months_apart
            periods += (one.maturity - one.start) * per_year
            if periods > MAX_PERIODS:
                raise LimitError(f"with this swap there are more than {MAX_PERIODS:,} coupon periods: send fewer")
        terms.append(one)
    is_dated, is_fra = np.array([(one.calendar is not None, one.swap.type == "fra") for one in terms]).T
    schedule_warnings: list[tuple[Notice, int]] = []
    fixed, floating = (_leg(terms, leg, paths, valuation_date, is_fra, schedule_warnings) for leg in (FIXED, FLOAT))
    owners = np.concatenate((fixed.swap, floating.swap))
    for position in np.flatnonzero(np.bincount(owners, minlength=len(terms)) == 0).tolist():
        message = f"a swap that ends on {swaps[position].maturity} has no payment after the valuation date: remove it"
        if is_fra[position]:
            message = "an FRA is settled at its start, which is not after the valuation date: remove it, or start later"
        raise InputError(message, *paths[position], "start" if is_fra[position] else "maturity")
    floating, rules = _with_indices(terms, fixed, floating)
    for number, rows in _groups(np.where(is_dated[floating.swap], floating.rule, -1)):
        if number >= 0 and not rules[number].night_basis:
            with Located(*paths[floating.swap[rows[floating.start[rows].argmax()]]], "maturity"):
                floating.fixing[rows] = fixing_times(rules[number], floating.start[rows], valuation_date)
    signs = np.array([1.0 if swap.side.startswith("pay") else -1.0 for swap in swaps])
    return SwapLegs(terms, valuation_date, signs, fixed, floating, rules, is_dated, is_fra, schedule_warnings)


def fixing_times(rule: FixingRule, starts: FloatArray, valuation_date: date | None) -> FloatArray:
    """When the term rates of periods that start at these times are fixed."""
    days, calendar = days_at(starts, valuation_date), rule.calendar
    fixings = calendar.advance(days, -rule.fixing_days) if rule.fixing_days else calendar.preceding(days)
    return times_at(fixings, valuation_date)


def _groups(numbers: IntArray) -> list[tuple[int, IntArray]]:
    """Each number that occurs, and where."""
    if not numbers.size or numbers.min() == numbers.max():
        return [(int(number), np.arange(numbers.size)) for number in numbers[:1]]
    order = np.argsort(numbers, kind="stable")
    return [(int(numbers[rows[0]]), rows) for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)]


def _leg(
    terms: Sequence[SwapTerms],
    leg: int,
    paths: Sequence[Path],
    today: date | None,
    is_fra: Flags,
    schedule_warnings: list[tuple[Notice, int]],
) -> Periods:
    """Lay out the unpaid periods of one leg of every swap, and add what looks wrong to `schedule_warnings`."""
    groups: dict[tuple[Calendar | None, DayCount, int], list[int]] = defaultdict(list)
    for position, one in enumerate(terms):
        groups[one.calendar, one.accruals[leg].day_count, one.accruals[leg].payment_lag_days].append(position)
    parts = []
    for (calendar, day_count, lag), positions in groups.items():
        members = [terms[position] for position in positions]
        with Located(*paths[max(positions, key=lambda position: terms[position].maturity)], "maturity"):
            owner, times = (
                _dated(members, leg, calendar, day_count, lag, today) if calendar else _idealised(members, leg)
            )
        parts.append((np.array(positions)[owner], times))
    swap = np.concatenate([owner for owner, _ in parts])
    start, end, payment, accrual = np.concatenate([times for _, times in parts], axis=1)
    if (short := swap[end - start < _SHORTEST_LIKELY_STUB]).size:
        schedule_warnings += [(SHORT_STUB, position) for position in short[np.bincount(swap)[short] > 1].tolist()]
    payment = np.where(is_fra[swap], start, payment)
    notional = np.array([one.notional for one in terms], dtype=np.float64)[swap]
    unpaid = np.flatnonzero(payment > 0)
    every = Periods(swap, start, start, end, payment, accrual, notional, np.zeros_like(start), np.zeros_like(swap))
    periods = every.take(unpaid[np.argsort(swap[unpaid], kind="stable")])
    for position, one in enumerate(terms):
        if one.notional_steps or one.rate_steps:
            rows = slice(*np.searchsorted(periods.swap, (position, position + 1)))
            if not _apply_steps(one, leg, periods, rows, today):
                schedule_warnings.append((STEP_BETWEEN_PERIODS, position))
    return periods


def _columns(terms: Sequence[SwapTerms], leg: int) -> tuple[FloatArray, FloatArray, IntArray, Flags, Flags]:
    starts, maturities = np.array([(one.start, one.maturity) for one in terms]).T
    last, long = np.array([(one.swap.stub.endswith("last"), one.swap.stub.startswith("long")) for one in terms]).T
    return starts, maturities, np.array([one.accruals[leg].months_apart for one in terms]), last, long


def _idealised(terms: Sequence[SwapTerms], leg: int) -> tuple[IntArray, FloatArray]:
    """Each period's swap, and rows of starts, ends, payments and accruals."""
    owner, times = idealised_leg_boundaries(*_columns(terms, leg))
    first = periods_between(owner, times)
    start, end = times[first], times[first + 1]
    return owner[first], np.array((start, end, end, end - start))


def _dated(
    terms: Sequence[SwapTerms], leg: int, calendar: Calendar, day_count: DayCount, lag: int, today: date | None
) -> tuple[IntArray, FloatArray]:
    """Each period's swap, and rows of starts, ends, payments and accruals, all on business days."""
    starts, maturities, months_apart, last, long = _columns(terms, leg)
    roll_days = np.array([one.roll_day for one in terms])
    owner, unadjusted = dated_leg_boundaries(
        days_at(starts, today), days_at(maturities, today), roll_days, months_apart, last, long
    )
    days = calendar.modified_following(unadjusted)
    first = periods_between(owner, days)
    start, end = days[first], days[first + 1]
    times = times_at(np.array((start, end, calendar.advance(end, lag) if lag else end)), today)
    return owner[first], np.concatenate((times, accrual_fractions(day_count, start, end)[None]))


def _apply_steps(terms: SwapTerms, leg: int, periods: Periods, rows: slice, today: date | None) -> bool:
    """Sets one swap's notionals and fixed rates; returns whether each step to come falls on the start of a period."""
    starts = periods.start[rows]

    def apply(steps: Steps, column: FloatArray, first: float, less: float) -> bool:
        if not steps or not starts.size:
            return True
        times, values = np.array(steps).T
        if terms.calendar:
            times = times_at(terms.calendar.modified_following(days_at(times, today)), today)
        column[rows] = np.concatenate(([first], values))[np.searchsorted(times, starts + _SAME_STEP)] - less
        before = starts[np.searchsorted(starts, times + _SAME_STEP) - 1]
        return bool((times - before < _SAME_STEP).all())

    rate = terms.fixed_rate or 0.0
    on_time = apply(terms.notional_steps, periods.notional, terms.notional, 0.0)
    return on_time & (leg != FIXED or apply(terms.rate_steps, periods.spread, rate, rate))


def _with_indices(terms: Sequence[SwapTerms], fixed: Periods, floating: Periods) -> tuple[Periods, list[FixingRule]]:
    """The floating periods with their spreads and rules, and with those of the basis legs; and the distinct rules."""
    numbers: dict[FixingRule, int] = {}
    own = np.array([numbers.setdefault(one.rule, len(numbers)) for one in terms])
    basis = np.array([numbers.setdefault(one.basis_rule, len(numbers)) if one.basis_rule else -1 for one in terms])
    spreads = np.array([one.swap.float_spread_bp for one in terms]) * BASIS_POINT
    floating = floating._replace(spread=spreads[floating.swap], rule=own[floating.swap])
    if basis.max() >= 0:
        paid = fixed.take(basis[fixed.swap] >= 0)
        paid = paid._replace(notional=-paid.notional, rule=basis[paid.swap])
        both = Periods._make(map(np.concatenate, zip(floating, paid, strict=True)))
        floating = both.take(np.argsort(both.swap, kind="stable"))
    return floating, list(numbers)
