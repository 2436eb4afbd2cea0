"""Values a book's CDS and index trades: each distinct contract on each curve once, and all else by column."""

import math
from collections.abc import Iterator, Mapping, Sequence, Set
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from pricing.book.checked_trades import CheckedTrades
from pricing.book.curves import BookCurves, curve_failed, unknown_settlement
from pricing.book.holding import Reference
from pricing.book.paired_legs import CurvePairs, PairedLegs
from pricing.book.results import BookTradeValue
from pricing.book.terms import BookTrade
from pricing.book.valued import Flags, PositionRisk, ValuedPositions
from pricing.credit.quoted_amounts import no_par_spread
from pricing.credit.schedule_table import ScheduleTable, ValuationColumns
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.premium_schedule import ACCRUAL, NOTIONAL
from pricing.errors import PricingError
from pricing.market.built_curves import numbers_as_terms
from pricing.market.curve_sets import CurveSet
from pricing.market.index.built import index_matured
from pricing.market.moves import Move
from pricing.market.risk import Measure, shifts_of, summed
from pricing.numerics import BASIS_POINT, FloatArray, IntArray
from pricing.rows import Rows

_SAME_FACTOR = 1e-12
"""Index factors this close differ only by rounding."""


class ValuedTrades(ValuedPositions):
    """A pair is a market entry with a schedule. Pairs ascend by entry, and a trade is linear in its pair's legs.

    `bought` has the current notionals, which are negative where protection is sold.
    """

    row_type = BookTradeValue

    def __init__(self, trades: Rows[BookTrade], curves: BookCurves, beside_money: bool) -> None:
        super().__init__("trade", trades, curves)
        self.checked = checked = CheckedTrades(trades, self.places, self.faults, curves, beside_money)
        self.table = table = ScheduleTable(checked.distinct.schedules, curves.rates[curves.reporting_currency].curve)
        sound, width = self.faults.sound, len(table.schedules) or 1
        keys, inverse = np.unique((self.places * width + checked.rows)[sound], return_inverse=True)
        self._pairs = np.zeros(sound.size, dtype=np.int64)
        self._pairs[sound] = inverse
        pair_places, self._pair_rows = np.divmod(keys, width)
        self._legs = legs = PairedLegs(list(self._groups(pair_places)), table, self._pair_rows)
        self._owners = np.full(sound.size, -1)
        self._owners[sound] = legs.owners[inverse]
        self.faults.add(sound & (self._owners < 0), curve_failed())
        self._factors = self._by_trade([group.reference.underlying.factor for group in legs.groups])
        self.bought = checked.signs * checked.notionals * self._factors
        priced = np.flatnonzero(sound)
        has_matured = self._by_trade(
            [bool(group.reference.index and group.reference.index.has_matured) for group in legs.groups]
        )
        is_late = (has_matured[priced] > 0) & (table.maturity_times[checked.rows[priced]] > 0)
        amounts, self.today = self._amounts(priced), np.zeros(sound.size)
        self.today[priced] = checked.signs[priced] * amounts.value
        self._priced, self._priced_amounts = priced, amounts
        self.faults.add(priced[~np.isfinite(amounts.par_spread_bp)], no_par_spread())
        self.faults.add(priced[is_late], index_matured())
        is_dated = table.is_dated[self._pair_rows].tolist()
        for group in legs.groups:
            self._note_use(group.place, group.reference, group.horizon, set(is_dated[group.pairs]))
            is_mixed = numbers_as_terms(self.warnings[group.place]) is not None
            if is_mixed and (error := numbers_as_terms(group.reference.underlying.warnings(group.horizon, {True}))):
                self.faults.add(
                    priced[(self.places[priced] == group.place) & table.is_dated[checked.rows[priced]]], error
                )

    def changes(self, moves: Sequence[Move]) -> FloatArray:
        """See `ValuedPositions`."""
        places = np.array([group.place for group in self._legs.groups] + [0])[self._legs.owners]
        changes = np.zeros((len(moves), len(self.curves.entries)))
        for row, move in enumerate(moves if self._legs.groups else ()):
            amounts = (self._pair_weights * self._legs.changes(move)).sum(axis=0)
            changes[row] = np.bincount(places, amounts, changes.shape[1])
        return changes

    def risk(self, wanted: Set[str]) -> PositionRisk:
        """See `ValuedPositions`."""
        shifts, buckets = shifts_of(wanted), dict[int, dict[Measure, float]]()
        if not self._legs.groups:
            return PositionRisk({str(shift.measure): np.zeros(self.today.size) for shift in shifts}, {})
        weights = self._pair_weights if "cs01_buckets" in wanted else None
        measures, by_group = self._legs.measures(shifts, weights, self.warnings)
        for group, own in zip(self._legs.groups, by_group, strict=True):
            buckets[group.place] = summed((buckets[group.place], own)) if group.place in buckets else own
        amounts = (measures[:, :, self._pairs] * self._weights).sum(axis=1)
        return PositionRisk({str(shift.measure): row for shift, row in zip(shifts, amounts, strict=True)}, buckets)

    def through_indices(self) -> Iterator[tuple[Reference, FloatArray]]:
        """See `ValuedPositions`."""
        for group in self._legs.groups:
            if index := group.reference.index:
                today, risks = index.underlying.today, np.zeros((2, 0))
                if index.survivors:
                    raised, steps = index.raised_names(group.horizon, self.warnings[group.place])
                    before, after, gone = (self._by_name(group, each) for each in (today, raised, today.on_default()))
                    risks = np.array((steps * (after - before), gone - before))
                yield group.reference, risks / [name.count for name, _, _ in index.survivors]

    def cash_since(self, earlier: Self) -> FloatArray:
        """Return the coupons that have left the value, and the settlement of names that have left an index."""
        table, cash, places = self.table, np.zeros(self.today.size), np.flatnonzero(self.faults.sound)
        if not places.size:
            return cash
        rows, earlier_rows = self.checked.rows[places], earlier.checked.rows[places]
        periods, offsets = earlier.table.periods, earlier.table.offsets
        accruals = np.append(0.0, (periods[:, ACCRUAL] * periods[:, NOTIONAL]).cumsum())
        left = np.where(table.maturity_times > 0, np.diff(table.offsets), 0)[rows]
        paid = accruals[offsets[earlier_rows + 1] - left] - accruals[offsets[earlier_rows]]
        cash[places] = -earlier.bought[places] * self.checked.coupons_bp[places] * BASIS_POINT * paid

        gone = np.where(self.faults.sound, earlier._factors - self._factors, 0.0)
        for place in np.unique(self.places[np.abs(gone) > _SAME_FACTOR]).tolist():
            own = places[self.places[places] == place]
            try:
                claims = self.curves.settled_since(earlier.curves, place)
                if not claims.names or (gone[own] < 0).any():
                    raise unknown_settlement("its factor has changed")
            except PricingError as error:
                self.faults.add(own, error)
                continue
            distinct, columns = np.unique(self.checked.rows[own], return_inverse=True)
            legs = claims.table_legs(table, distinct, self.curves.checkpoint)[:, columns]
            cash[own] += (
                (self._unit_weights[:, own] * legs).sum(axis=0) * self.bought[own] * gone[own] / self._factors[own]
            )
        return cash

    def columns(self) -> Mapping[str, Any]:
        """See `ValuedPositions`."""
        priced = np.flatnonzero(self.faults.sound)
        amounts = self._priced_amounts if priced.size == self._priced.size else self._amounts(priced)
        notionals = np.abs(self.bought[priced])
        has_changed = any(self.positions.notional_steps) or (self._factors[priced] != 1).any()
        return {
            "par_spread_bp": amounts.par_spread_bp,
            "quoted_spread_bp": self._quoted_spreads_bp(priced, amounts),
            "coupon_bp": amounts.coupon_bp,
            "upfront": amounts.upfront,
            "price": 100 * (1 - amounts.upfront),
            "upfront_amount": amounts.upfront * notionals,
            "accrued": amounts.accrued,
            "cash_settlement": amounts.cash_settlement,
            "risky_annuity": amounts.risky_annuity,
            "maturity_date": self.table.maturity_dates(self.checked.rows[priced]),
            "current_notional": notionals if has_changed else None,
        }

    @cached_property
    def _unit_weights(self) -> FloatArray:
        """What a buyer gains from a unit of each of the three legs, per unit of notional."""
        recoveries = self.checked.recoveries
        return np.array((np.isnan(recoveries), -self.checked.coupons_bp * BASIS_POINT, np.nan_to_num(1 - recoveries)))

    @cached_property
    def _weights(self) -> FloatArray:
        """The same for each trade as it is held, and nothing if it has failed."""
        return np.where(self.faults.sound, self._unit_weights * self.bought, 0.0)

    @cached_property
    def _pair_weights(self) -> FloatArray:
        return np.array([np.bincount(self._pairs, row, self._pair_rows.size) for row in self._weights])

    def _groups(self, pair_places: IntArray) -> Iterator[CurvePairs]:
        places, firsts = np.unique(pair_places, return_index=True)
        times, curves = self.table.maturity_times[self._pair_rows].tolist(), self.curves
        for place, span in zip(places.tolist(), pairwise([*firsts.tolist(), pair_places.size]), strict=True):
            by_trade = curves.entries[place].id in curves.by_trade
            for first, stop in pairwise(range(span[0], span[1] + 1)) if by_trade else (span,):
                trade = self.table.schedules[self._pair_rows[first]] if by_trade else None
                if reference := curves.reference(place, trade):
                    yield CurvePairs(place, reference, slice(first, stop), max(times[first:stop]))

    def _by_trade(self, by_group: Sequence[float]) -> FloatArray:
        return np.array([*by_group, 0.0], dtype=np.float64).take(self._owners)

    def _by_name(self, group: CurvePairs, curves: CurveSet) -> FloatArray:
        legs = np.array([self._legs.on(group, CurveSet(curves.discount, (name,))) for name in curves.names])
        return np.asarray((legs * self._pair_weights[:, group.pairs]).sum(axis=(1, 2)))

    def _in_each_currency(self, trades: IntArray) -> Iterator[tuple[DiscountCurve, IntArray]]:
        """Yield each discount curve with the places, among `trades`, of those that are on it."""
        all_rates = list(self.curves.rates.values())
        numbers = self._by_trade([all_rates.index(group.reference.rates) for group in self._legs.groups])[trades]
        return ((rates.curve, np.flatnonzero(numbers == number)) for number, rates in enumerate(all_rates))

    def _has_ended(self, trades: IntArray) -> Flags:
        has_defaulted = self._by_trade([group.reference.underlying.today.has_defaulted for group in self._legs.groups])
        return np.asarray((has_defaulted[trades] > 0) | (self.table.maturity_times[self.checked.rows[trades]] == 0))

    def _amounts(self, trades: IntArray) -> ValuationColumns:
        rows, recoveries = self.checked.rows[trades], self.checked.recoveries[trades]
        legs, discounts = self._legs.today[:, self._pairs[trades]], np.empty(trades.size)
        np.copyto(legs[0], (1 - recoveries) * legs[2], where=recoveries >= 0)
        for discount, own in self._in_each_currency(trades):
            discounts[own] = discount.discount(self.table.settlement_times)[rows[own]]
        notionals, coupons_bp = np.abs(self.bought[trades]), self.checked.coupons_bp[trades]
        return self.table.amounts(rows, legs, notionals, coupons_bp, self._has_ended(trades), discounts)

    def _quoted_spreads_bp(self, trades: IntArray, amounts: ValuationColumns) -> FloatArray:
        """Return the spread of the flat curve that gives each trade's upfront, as `CdsPosition` does; NaN if none."""
        rows, by_pair = self.checked.rows[trades], np.ones(self._pair_rows.size)
        for _, reference, pairs, _ in self._legs.groups:
            index, times = reference.index, self.table.maturity_times[self._pair_rows[pairs]] if reference.index else ()
            name = reference.underlying.today.names[0]
            by_pair[pairs] = list(map(index.quoting_recovery, times)) if index else name.curve.recovery
        recoveries, fixed = by_pair[self._pairs[trades]], self.checked.recoveries[trades]
        paid, spreads = np.where(np.isnan(fixed), recoveries, fixed), np.full(trades.size, math.nan)
        is_quoted = ~self._has_ended(trades) & (np.maximum(paid, recoveries) < 1)
        losses = np.where(is_quoted, 1 - paid, 1.0)
        guesses = amounts.par_spread_bp * BASIS_POINT / losses
        quotes = np.column_stack((amounts.coupon_bp * BASIS_POINT, amounts.upfront, paid, guesses))
        for discount, own in self._in_each_currency(trades):
            quoted = own[is_quoted[own]]
            fits = self.table.flat_fits(rows[quoted], quotes[quoted], discount, self.curves.checkpoint)
            _, _, protection, _, annuity = fits
            spreads[quoted] = protection / np.where(annuity > 0, annuity, math.nan)
        return np.asarray(spreads / BASIS_POINT * (1 - recoveries) / losses)
