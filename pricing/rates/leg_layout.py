"""Lays out the periods of both legs of many swaps in one pass, as its cost is mostly that of the calls to NumPy."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np

from pricing.dates.day_counts import accrual_fractions, days_at, times_at
from pricing.dates.swap_schedule import Flags, dated_leg_boundaries, idealised_leg_boundaries, periods_between
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import InputError, Located, Path
from pricing.numerics import FloatArray, IntArray
from pricing.rates.conventions import Accrual, adjusted
from pricing.rates.swap_terms import FIXED, FLOAT, Steps, SwapTerms

_SHORTEST_LIKELY_STUB = 7.5 / DAYS_PER_YEAR
"""A stub of a week or less is nearly always an adjusted date that was sent for the unadjusted one."""
_SAME_STEP = 1e-6
"""Years within which a step falls on the start of a period."""
_EARLY_STEP = 7.5 / DAYS_PER_YEAR
"""A step this little before the start of a period can be meant for no other."""

_Key = TypeVar("_Key", bound=Hashable)
_Leg = tuple[SwapTerms, Accrual]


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

    def joined(self, other: "Periods") -> "Periods":
        """Return these periods followed by the `other` ones."""
        return Periods._make(map(np.concatenate, zip(self, other, strict=True)))


def lay_out(
    terms: Sequence[SwapTerms], paths: Sequence[Path], today: date | None, is_dated: Flags, is_fra: Flags
) -> tuple[Periods, Periods, Flags]:
    """The unpaid periods of the fixed legs and of the floating legs, and which swaps have a short stub.

    An error in a swap leads to its entry in `paths`.
    """
    count = len(terms)
    legs = [(one, one.accruals[leg]) for leg in (FIXED, FLOAT) for one in terms]
    parts = []
    for dated in set(is_dated.tolist()):
        numbers = np.flatnonzero(np.tile(is_dated, 2) == dated)
        members = [legs[number] for number in numbers.tolist()]
        with Located(*paths[_last_with_holidays(terms)] if dated else (), "maturity"):
            owner, times = _dated(members, today) if dated else _idealised(members)
        parts.append((numbers[owner], times))
    leg, times = parts[0]
    if parts[1:]:
        leg, times = (np.concatenate(columns, axis=-1) for columns in zip(*parts, strict=True))
        leg, times = np.sort(leg), times[:, np.argsort(leg, kind="stable")]
    (start, end, payment, accrual), swap = times, leg % count
    has_short_stub = np.zeros(count, dtype=np.bool_)
    if (short := leg[end - start < _SHORTEST_LIKELY_STUB]).size:
        has_short_stub[short[np.bincount(leg)[short] > 1] % count] = True
    payment = np.where(is_fra[swap], start, payment)
    notional = np.array([one.notional for one in terms], dtype=np.float64)[swap]
    every = Periods(swap, start, start, end, payment, accrual, notional, np.zeros(swap.size), np.zeros_like(swap))
    fixed, floating = (every.take((payment > 0) & own) for own in (leg < count, leg >= count))
    for position, one in enumerate(terms):
        if one.notional_steps or one.rate_steps:
            with Located(*paths[position]):
                for which, periods in enumerate((fixed, floating)):
                    rows = slice(*periods.swap.searchsorted((position, position + 1)))
                    _apply_steps(one, which, periods, rows, today)
    return fixed, floating, has_short_stub


def rows_by_number(numbers: IntArray) -> list[tuple[int, IntArray]]:
    """Each number that occurs, and where."""
    if not numbers.size or (numbers == numbers[0]).all():
        return [(number, np.arange(numbers.size)) for number in numbers[:1].tolist()]
    order = np.argsort(numbers, kind="stable")
    return [(int(numbers[rows[0]]), rows) for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)]


def _rows_by_key(keys: Sequence[_Key], owners: IntArray) -> Iterator[tuple[_Key, IntArray | slice]]:
    """Each distinct one of the legs' `keys`, with the rows whose owner is a leg that has it."""
    numbers: dict[_Key, int] = {}
    by_leg = [numbers.setdefault(key, len(numbers)) for key in keys]
    if len(distinct := list(numbers)) == 1:
        return iter([(keys[0], slice(None))])
    return ((distinct[number], rows) for number, rows in rows_by_number(np.array(by_leg)[owners]))


def _last_with_holidays(terms: Sequence[SwapTerms]) -> int:
    """The position of the swap that is the first to run beyond the known holidays."""
    ends = [one.maturity if one.calendar and one.calendar.has_holidays else 0.0 for one in terms]
    return ends.index(max(ends))


def _columns(legs: Sequence[_Leg]) -> tuple[FloatArray, FloatArray, IntArray, Flags, Flags]:
    starts, maturities = np.array([one.start for one, _ in legs]), np.array([one.maturity for one, _ in legs])
    last = np.array([one.swap.stub in ("short_last", "long_last") for one, _ in legs])
    long = np.array([one.swap.stub in ("long_first", "long_last") for one, _ in legs])
    return starts, maturities, np.array([accrual.months_apart for _, accrual in legs]), last, long


def _idealised(legs: Sequence[_Leg]) -> tuple[IntArray, FloatArray]:
    """Each period's leg, and rows of starts, ends, payments and accruals."""
    owner, times = idealised_leg_boundaries(*_columns(legs))
    first = periods_between(owner, times)
    start, end = times[first], times[first + 1]
    return owner[first], np.array((start, end, end, end - start))


def _dated(legs: Sequence[_Leg], today: date | None) -> tuple[IntArray, FloatArray]:
    """Each period's leg, and rows of starts, ends, payments and accruals. Payments are on business days."""
    starts, maturities, months_apart, last, long = _columns(legs)
    roll_days = np.array([one.roll_day for one, _ in legs])
    owner, days = dated_leg_boundaries(
        days_at(starts, today), days_at(maturities, today), roll_days, months_apart, last, long
    )
    for (calendar, rule), rows in _rows_by_key([(one.calendar, one.swap.date_rule) for one, _ in legs], owner):
        assert calendar is not None
        days[rows] = adjusted(days[rows], calendar, rule)
    first = periods_between(owner, days)
    owner, start, end = owner[first], days[first], days[first + 1]
    payment, accruals = end.copy(), np.empty(owner.size)
    for day_count, rows in _rows_by_key([accrual.day_count for _, accrual in legs], owner):
        accruals[rows] = accrual_fractions(day_count, start[rows], end[rows])
    lags = [
        (one.calendar, accrual.payment_lag_days) if accrual.payment_lag_days or one.rule.unadjusted else (None, 0)
        for one, accrual in legs
    ]
    for (calendar, lag), rows in _rows_by_key(lags, owner):
        payment[rows] = calendar.advance(end[rows], lag) if calendar else end[rows]
    return owner, np.concatenate((times_at(np.array((start, end, payment)), today), accruals[None]))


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
