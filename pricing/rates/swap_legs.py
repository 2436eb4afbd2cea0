"""The unpaid periods of a list of swaps, as arrays in curve time."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from pricing.dates.day_counts import days_at, times_at
from pricing.dates.swap_schedule import Flags
from pricing.errors import LimitError, Located, Notice, Path
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, IntArray, never_stop
from pricing.rates.conventions import FixingRule
from pricing.rates.leg_layout import Periods, lay_out, rows_by_number
from pricing.rates.swap_terms import FIXED, FLOAT, SwapTerms, swap_terms
from pricing.rates.swaps import Swap
from pricing.rates.term_warnings import SHORT_STUB, summarise, term_warnings

MAX_PERIODS = 1_500_000


@dataclass(frozen=True, eq=False)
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

    @cached_property
    def last_payment(self) -> float:
        """The curve time of the last payment of any swap."""
        return float(max(self.fixed.payment.max(initial=0.0), self.floating.payment.max(initial=0.0)))

    @property
    def last_time(self) -> float:
        """The last time whose rate any swap depends on: an FRA's period ends after its payment."""
        return max(self.last_payment, float(self.floating.end.max(initial=0.0)))

    @cached_property
    def overnight(self) -> Flags:
        """Whether each floating period pays an overnight rate."""
        return np.array([rule.night_basis > 0 for rule in self.rules])[self.floating.rule]

    @cached_property
    def averaged(self) -> Flags:
        """Whether each floating period pays the average of an overnight rate."""
        return np.array([rule.averaged for rule in self.rules])[self.floating.rule]

    @cached_property
    def by_rule(self) -> list[tuple[FixingRule, IntArray]]:
        """Each rule that some floating period has, with the rows of those periods."""
        return [(self.rules[number], rows) for number, rows in rows_by_number(self.floating.rule)]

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
    is_dated = np.array([one.calendar is not None for one in terms])
    is_fra = np.array([swap.type == "fra" for swap in swaps])
    fixed, floating, has_short_stub = lay_out(terms, paths, valuation_date, is_dated, is_fra)
    floating, rules = _with_indices(terms, fixed, floating)
    for number, rows in rows_by_number(np.where(is_dated[floating.swap], floating.rule, -1)) if is_dated.any() else ():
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
        both = floating.joined(paid)
        floating = both.take(np.argsort(both.swap, kind="stable"))
    return floating, list(numbers)
