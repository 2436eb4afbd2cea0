"""Reads a book's trades into arrays, setting aside those that cannot be priced."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence
from datetime import date

import numpy as np

from pricing.book.curves import BookCurves
from pricing.book.terms import BookTrade
from pricing.book.valued import Faults, Flags
from pricing.credit.notionals import IN_MONEY
from pricing.credit.schedule_table import DistinctSchedules, float_column
from pricing.credit.unit_warnings import COUPON_UNIT, MISREAD_COUPONS, cds_coupon_warnings
from pricing.dates.premium_schedule import STANDARD_CONVENTION, index_convention
from pricing.errors import InputError, LimitError, Notice, PricingError
from pricing.numerics import IntArray
from pricing.rows import Rows
from pricing.single_name.contracts import Cds, RemainingCds, remaining_cds

_SIGNS = {"buy": 1.0, "sell": -1.0}


class CheckedTrades:
    """A column for each term, with an item for every trade; those of a trade that is not sound mean nothing.

    `rows` are places among the `distinct` schedules. `notionals` are the current ones, before any index factor.
    `recoveries` are NaN unless fixed. `places` has each trade's place among the market's entries.
    """

    def __init__(
        self, trades: Rows[BookTrade], places: IntArray, faults: Faults, curves: BookCurves, beside_money: bool
    ) -> None:
        count, self._trades, self.faults = len(trades.id), trades, faults
        self.signs = np.fromiter(map(_SIGNS.get, trades.side, itertools.repeat(0.0)), np.float64, count)
        notionals = float_column(trades.notional)
        self.coupons_bp, self.recoveries = float_column(trades.coupon_bp), float_column(trades.recovery)
        self.distinct = DistinctSchedules(curves.checkpoint)
        self._contracts, self._kinds = self._resolve(curves, places >= curves.first_index)
        message = "a booked trade's value depends on the coupon that was agreed: send it, such as 100 or 500"
        faults.add(np.isnan(self.coupons_bp) & faults.sound, InputError(message, "coupon_bp"))
        faults.add(np.isin(self.coupons_bp, MISREAD_COUPONS) & faults.sound, InputError(COUPON_UNIT, "coupon_bp"))
        if beside_money or (notionals >= IN_MONEY).any():
            message = "other positions are in money, so this one cannot be taken as 1: send its notional"
            faults.add(np.isnan(notionals) & faults.sound, InputError(message, "notional"))
        rows = [self.distinct.row(left.schedule) if left else -1 for left in self._contracts]
        self.rows: IntArray = np.array([*rows, -1])[self._kinds]
        shares = np.array([*(left.share if left else 0.0 for left in self._contracts), 0.0])
        self.notionals = np.nan_to_num(notionals, nan=1.0) * shares[self._kinds]

    def _resolve(self, curves: BookCurves, on_index: Flags) -> tuple[list[RemainingCds | None], IntArray]:
        """Return the distinct contracts, and each sound trade's place among them."""
        trades, places = self._trades, np.flatnonzero(self.faults.sound)
        default_dates = curves.default_dates()
        # Trades share their convention and their steps as objects, whose identity is far quicker to hash.
        terms: list[Sequence[Hashable]] = [trades.maturity]
        terms += [column for column in (trades.start, trades.accrual_start) if column.count(None) < len(column)]
        terms += [list(map(id, column)) for column in (trades.convention, trades.notional_steps) if any(column)]
        if on_index.any():
            terms.append(on_index.tolist())
        if default_dates:
            terms.append(list(map(default_dates.get, trades.name)))
        if any(trades.notional_steps):
            terms.append(
                [
                    bool(steps) and notional
                    for steps, notional in zip(trades.notional_steps, trades.notional, strict=True)
                ]
            )
        keys: Sequence[Hashable] = terms[0] if len(terms) == 1 else list(zip(*terms, strict=True))
        if places.size < len(keys):
            keys = list(map(keys.__getitem__, places.tolist()))
        numbers = defaultdict[Hashable, int](itertools.count().__next__)  # each new key gets the next number
        kinds, examples = np.full(len(trades.id), -1), np.empty(places.size, dtype=np.int64)
        kinds[places] = np.fromiter(map(numbers.__getitem__, keys), np.int64, places.size)
        examples[kinds[places]] = places
        contracts: list[RemainingCds | None] = []
        errors = np.empty(len(numbers) + 1, dtype=np.object_)
        for kind, place in enumerate(examples[: len(numbers)].tolist()):
            curves.checkpoint()
            convention = trades.convention[place] or STANDARD_CONVENTION
            trade = Cds(
                maturity=trades.maturity[place],
                start=trades.start[place],
                notional=trades.notional[place],
                convention=index_convention(convention) if on_index[place] else convention,
                accrual_start=trades.accrual_start[place],
                notional_steps=trades.notional_steps[place] or (),
            )
            try:
                since = date.min if on_index[place] else curves.since  # a matured index is worth its claims
                left = remaining_cds(trade, curves.valuation_date, default_dates.get(trades.name[place]), since)
                self.distinct.row(left.schedule)  # before the schedules outgrow the limit
                contracts.append(left)
            except LimitError as error:
                raise LimitError(error.message, "trades") from None
            except PricingError as error:
                contracts.append(None)
                errors[kind] = error.with_traceback(None)
        if None in contracts:
            failed = errors.astype(np.bool_)[kinds]
            self.faults.add(failed, errors[kinds[failed]].tolist())
        return contracts, kinds

    def warnings(self) -> list[Notice]:
        """Return each kind of warning of the sound trades, told of its first trade."""
        sound, ids, warnings = self.faults.sound, self._trades.id, []

        def add(warning: Notice, trades: Flags) -> None:
            if (places := np.flatnonzero(trades & sound)).size:
                others = f" (and {places.size - 1:,} more)" if places.size > 1 else ""
                warnings.append(Notice(warning.code, f"trade {ids[places[0]]!r}{others}: {warning.message}"))

        by_kind = [{w.code: w for w in left.warnings} if left else {} for left in self._contracts] + [{}]
        for code in dict.fromkeys(code for codes in by_kind for code in codes):
            trades = np.array([code in codes for codes in by_kind])[self._kinds] & sound
            if trades.any():
                add(by_kind[self._kinds[trades.argmax()]][code], trades)
        coupons = self.coupons_bp[sound & (self.coupons_bp > 0)]
        return warnings + cds_coupon_warnings([float(coupons.min())] if coupons.size else [])
