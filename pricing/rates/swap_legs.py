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
from pricing.rates.conventions import FixingRule, adjusted
from pricing.rates.swap_terms import FIXED, FLOAT, Steps, SwapTerms, swap_terms
from pricing.rates.swaps import DateRule, Swap
from pricing.rates.term_warnings import SHORT_STUB, summarise, term_warnings

MAX_PERIODS = 1_500_000
_SHORTEST_LIKELY_STUB = 7.5 / DAYS_PER_YEAR
"""A stub of a week or less is nearly always an adjusted date that was sent for the unadjusted one."""
_SAME_STEP = 1e-6
"""Years within which a step falls on the start of a period."""
_IDEALISED: tuple[None, DateRule, DayCount, int] = None, "unadjusted", "ACT/365F", 0
_EARLY_STEP = 7.5 / DAYS_PER_YEAR
"""A step this little before the start of a period can be meant for no other."""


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

    def take(self, rows: IntArray | Flags | slice) -> "Periods":
        """Select some of the periods."""
        return Periods._make([column[rows] for column in self])


@dataclass(frozen=True, slots=True, eq=False)
class SwapLegs:
    """Resolved swaps. `signs` are +1 where the floating leg is received."""

    terms: Sequence[SwapTerms]
    valuation_date: date | None
    signs: FloatArray
    fixed: Periods
    floating: Periods
    rules: Sequence[FixingRule]
    is_dated: Flags
    is_fra: Flags
    has_short_stub: Flags

    @property
    def is_live(self) -> Flags:
        """Whether each swap has a payment left."""
        return np.bincount(np.concatenate((self.fixed.swap, self.floating.swap)), minlength=len(self.terms)) > 0

    @property
    def last_payment(self) -> float:
        """The curve time of the last payment of any swap."""
        return float(max(self.fixed.payment.max(initial=0.0), self.floating.payment.max(initial=0.0)))

    @property
    def last_time(self) -> float:
        """The last time whose rate any swap depends on: an FRA's period ends after its payment."""
        return max(self.last_payment, float(self.floating.end.max(initial=0.0)))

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

    def part(self, first: int, stop: int) -> "SwapLegs":
        """The swaps from one position until just before another."""

        def periods(leg: Periods) -> Periods:
            own = leg.take(slice(*leg.swap.searchsorted((first, stop))))
            return Periods(own.swap - first, *own[1:])

        return self._with(slice(first, stop), self.terms[first:stop], periods(self.fixed), periods(self.floating))

    def live(self) -> "SwapLegs":
        """The swaps that have a payment left."""
        kept = np.flatnonzero(self.is_live)
        fixed, floating = (leg._replace(swap=kept.searchsorted(leg.swap)) for leg in (self.fixed, self.floating))
        return self._with(kept, [self.terms[position] for position in kept.tolist()], fixed, floating)

    def warnings(self) -> list[Notice]:
        """Warn about the terms alone; `market_warnings.swap_warnings` adds the warnings about the market."""
        stubs = [(SHORT_STUB, position) for position in self.has_short_stub.nonzero()[0].tolist()]
        return summarise([*term_warnings(self.terms, self.valuation_date), *stubs], self.terms)

    def _with(
        self, kept: slice | IntArray, terms: Sequence[SwapTerms], fixed: Periods, floating: Periods
    ) -> "SwapLegs":
        flags = self.is_dated[kept], self.is_fra[kept], self.has_short_stub[kept]
        return SwapLegs(terms, self.valuation_date, self.signs[kept], fixed, floating, self.rules, *flags)


def resolve_swaps(
    swaps: Sequence[Swap],
    paths: Sequence[Path],
    valuation_date: date | None,
    checkpoint: Checkpoint = never_stop,
    labels: Sequence[str | None] = (),
) -> SwapLegs:
    """Build every schedule. An error in a swap leads to its entry in `paths`, and messages name it by its label."""
    terms: list[SwapTerms] = []
    periods = 0.0
    for swap, path in zip(swaps, paths, strict=True):
        if len(terms) % 1000 == 0:
            checkpoint()
        with Located(*path):
            one = swap_terms(swap, valuation_date, labels[len(terms)] if labels else None)
            per_year = 12 / one.accruals[FIXED].months_apart + 12 / one.accruals[FLOAT].months_apart
            periods += (one.maturity - one.start) * per_year
            if periods > MAX_PERIODS:
                raise LimitError(f"with this swap there are more than {MAX_PERIODS:,} coupon periods: send fewer")
        terms.append(one)
    is_dated, is_fra = np.array([(one.calendar is not None, one.swap.type == "fra") for one in terms]).T
    has_short_stub = np.zeros(len(terms), dtype=np.bool_)
    fixed, floating = (_leg(terms, leg, paths, valuation_date, is_fra, has_short_stub) for leg in (FIXED, FLOAT))
    floating, rules = _with_indices(terms, fixed, floating)
    for number, rows in _groups(np.where(is_dated[floating.swap], floating.rule, -1)):
        if number >= 0 and not rules[number].night_basis:
            with Located(*paths[floating.swap[rows[floating.start[rows].argmax()]]], "maturity"):
                floating.fixing[rows] = fixing_times(rules[number], floating.start[rows], valuation_date)
    signs = np.array([1.0 if swap.side.startswith("pay") else -1.0 for swap in swaps])
    return SwapLegs(terms, valuation_date, signs, fixed, floating, rules, is_dated, is_fra, has_short_stub)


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
    has_short_stub: Flags,
) -> Periods:
    """Lay out the unpaid periods of one leg of every swap, and mark the swaps that have a short stub."""
    groups: dict[tuple[Calendar | None, DateRule, DayCount, int], list[int]] = defaultdict(list)
    for position, one in enumerate(terms):
        _, day_count, lag = one.accruals[leg]
        key = (one.calendar, one.swap.date_rule, day_count, lag) if one.calendar else _IDEALISED
        groups[key].append(position)
    parts = []
    for (calendar, rule, day_count, lag), positions in groups.items():
        members = [terms[position] for position in positions]
        with Located(*paths[max(positions, key=lambda position: terms[position].maturity)], "maturity"):
            owner, times = (
                _dated(members, leg, calendar, rule, day_count, lag, today) if calendar else _idealised(members, leg)
            )
        parts.append((np.array(positions)[owner], times))
    swap = np.concatenate([owner for owner, _ in parts])
    start, end, payment, accrual = np.concatenate([times for _, times in parts], axis=1)
    if (short := swap[end - start < _SHORTEST_LIKELY_STUB]).size:
        has_short_stub[short[np.bincount(swap)[short] > 1]] = True
    payment = np.where(is_fra[swap], start, payment)
    notional = np.array([one.notional for one in terms], dtype=np.float64)[swap]
    unpaid = np.flatnonzero(payment > 0)
    every = Periods(swap, start, start, end, payment, accrual, notional, np.zeros_like(start), np.zeros_like(swap))
    periods = every.take(unpaid[np.argsort(swap[unpaid], kind="stable")])
    for position, one in enumerate(terms):
        if one.notional_steps or one.rate_steps:
            rows = slice(*np.searchsorted(periods.swap, (position, position + 1)))
            with Located(*paths[position]):
                _apply_steps(one, leg, periods, rows, today)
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
    terms: Sequence[SwapTerms],
    leg: int,
    calendar: Calendar,
    rule: DateRule,
    day_count: DayCount,
    lag: int,
    today: date | None,
) -> tuple[IntArray, FloatArray]:
    """Each period's swap, and rows of starts, ends, payments and accruals. Payments are on business days."""
    starts, maturities, months_apart, last, long = _columns(terms, leg)
    roll_days = np.array([one.roll_day for one in terms])
    owner, unadjusted = dated_leg_boundaries(
        days_at(starts, today), days_at(maturities, today), roll_days, months_apart, last, long
    )
    days = adjusted(unadjusted, calendar, rule)
    first = periods_between(owner, days)
    start, end = days[first], days[first + 1]
    payment = calendar.advance(end, lag) if lag or rule == "unadjusted" else end
    times = times_at(np.array((start, end, payment)), today)
    return owner[first], np.concatenate((times, accrual_fractions(day_count, start, end)[None]))


def _apply_steps(terms: SwapTerms, leg: int, periods: Periods, rows: slice, today: date | None) -> None:
    """Set one swap's notionals and fixed rates, and refuse a step inside a period. Errors lead to the swap's fields."""
    starts, ends = periods.start[rows], periods.end[rows]

    def apply(field: str, steps: Steps, column: FloatArray, first: float, less: float) -> None:
        if not steps or not starts.size:
            return
        times, values = np.array(steps).T
        if terms.calendar:
            times = times_at(adjusted(days_at(times, today), terms.calendar, terms.swap.date_rule), today)
        column[rows] = np.concatenate(([first], values))[np.searchsorted(times, starts + _SAME_STEP)] - less
        holding = np.searchsorted(starts, times + _SAME_STEP) - 1
        changes = np.diff(values, prepend=first) != 0
        is_inside = changes & (times > starts[holding] + _SAME_STEP) & (times < ends[holding] - _EARLY_STEP)
        for step in np.flatnonzero(is_inside)[:1]:
            span = np.array((times[step], starts[holding[step]], ends[holding[step]]))
            at, since, until = days_at(span, today) if terms.calendar else span.round(6)
            raise InputError(
                f"the step at {at} falls inside a period from {since} to {until}, which might accrue on the old value "
                "or the new: put each step on the start of a period, or make every leg pay as often as the steps",
                field,
                code="step_between_periods",
            )

    apply("notional_steps", terms.notional_steps, periods.notional, terms.notional, 0.0)
    if leg == FIXED and terms.fixed_rate is not None:
        apply("fixed_rate_steps", terms.rate_steps, periods.spread, terms.fixed_rate, terms.fixed_rate)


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
