"""Reads a book's trades into arrays, setting aside those that cannot be priced."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing.book.terms import BookTrade
from pricing.credit.notionals import IN_MONEY
from pricing.credit.quoted_amounts import priced_at_par
from pricing.credit.schedule_table import DistinctSchedules
from pricing.credit.unit_warnings import cds_coupon_warnings
from pricing.dates.premium_schedule import STANDARD_CONVENTION, index_convention
from pricing.errors import InputError, LimitError, Notice, PricingError
from pricing.market.built_curves import BuiltRates
from pricing.market.built_market import NO_CURVE
from pricing.numerics import FloatArray, IntArray
from pricing.rows import Rows
from pricing.single_name.contracts import Cds, RemainingCds, remaining_cds

_UNKNOWN = NO_CURVE - 1
_MAX_WORDED_FAULTS = 50
"""Wording a fault takes longer than pricing a trade, so only so many different ones of a field are."""
_SIGNS = {"buy": 1.0, "sell": -1.0}

Flags = NDArray[np.bool_]


@dataclass(slots=True, eq=False)
class TradeFaults:
    """The first error of each trade, by its place in the request. Its path starts at the trade."""

    errors: NDArray[np.object_]
    sound: Flags

    def add(self, trades: IntArray | Flags, error: PricingError | Sequence[PricingError]) -> None:
        """Set these trades aside, with one error for all or one for each."""
        self.errors[trades], self.sound[trades] = error, False

    def check(self, suspect: Flags, values: Sequence[Hashable], require: Callable[[Any], object]) -> None:
        """Set aside the sound trades that are `suspect`, with what `require` raises for their values."""
        places = np.flatnonzero(suspect & self.sound)
        if not places.size:
            return
        found, worded = list(map(values.__getitem__, places.tolist())), {}
        for value in dict.fromkeys(found):
            try:
                require(value)
            except PricingError as error:
                worded[value] = last = error.with_traceback(None)
            if len(worded) == _MAX_WORDED_FAULTS:
                break
        message = f"this is not valid: see the first {_MAX_WORDED_FAULTS} failures of its kind"
        unworded = InputError(message, *last.path, code=last.code)
        self.add(places, list(map(worded.get, found, itertools.repeat(unworded))))


class CheckedTrades:
    """A column for each term, with an item for every trade; those of a trade that is not sound mean nothing.

    `names` are places among the market's names and indices, and `rows` among the `distinct` schedules. `notionals` are
    the current ones, before any index factor. `coupons_bp` are NaN at par, and `recoveries` NaN unless fixed.
    """

    def __init__(
        self,
        trades: Rows[BookTrade],
        names: Mapping[str, int],
        default_dates: Mapping[str | None, date],
        rates: BuiltRates,
        first_index: int,
    ) -> None:
        count, self._trades = len(trades.id), trades
        self.faults = faults = TradeFaults(np.empty(count, dtype=np.object_), np.ones(count, dtype=np.bool_))
        faults.add(np.fromiter(trades.faults, np.int64), list(trades.faults.values()))
        self.names = np.fromiter(map(names.get, trades.name, itertools.repeat(_UNKNOWN)), np.int64, count)
        self.signs = np.fromiter(map(_SIGNS.get, trades.side, itertools.repeat(0.0)), np.float64, count)
        self._sent_notionals = _numbers(trades.notional)
        self.coupons_bp, self.recoveries = _numbers(trades.coupon_bp), _numbers(trades.recovery)
        faults.check(_repeated(trades.id, faults.sound), trades.id, _refuse_id)
        faults.check(self.names == _UNKNOWN, trades.name, _refuse_name)
        self.distinct = DistinctSchedules(rates.checkpoint)
        self._contracts, self._kinds = self._resolve(default_dates, rates, self.names >= first_index)
        rows = [self.distinct.row(left.schedule) if left else -1 for left in self._contracts]
        self.rows: IntArray = np.array([*rows, -1])[self._kinds]
        shares = np.array([*(left.share if left else 0.0 for left in self._contracts), 0.0])
        self.notionals = np.nan_to_num(self._sent_notionals, nan=1.0) * shares[self._kinds]

    def _resolve(
        self, default_dates: Mapping[str | None, date], rates: BuiltRates, on_index: Flags
    ) -> tuple[list[RemainingCds | None], IntArray]:
        """Return the distinct contracts, and each sound trade's place among them."""
        trades, places = self._trades, np.flatnonzero(self.faults.sound)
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
            rates.checkpoint()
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
                left = remaining_cds(trade, rates.valuation_date, default_dates.get(trades.name[place]))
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
        add(priced_at_par("it"), np.isnan(self.coupons_bp))
        if (self._sent_notionals[sound] >= IN_MONEY).any():
            message = "its notional is taken as 1, beside others in money: send its own"
            add(Notice("notional_assumed", message), np.isnan(self._sent_notionals))
        coupons = self.coupons_bp[sound & (self.coupons_bp > 0)]
        return warnings + cds_coupon_warnings([float(coupons.min())] if coupons.size else [])


def _numbers(column: Sequence[float | None]) -> FloatArray:
    """Return the column as an array, in which None becomes NaN."""
    if column and column[0] is None and column.count(None) == len(column):
        return np.full(len(column), math.nan)
    return np.fromiter(column, np.float64, len(column))


def _repeated(ids: Sequence[str | None], readable: Flags) -> Flags:
    """Return whether each id is that of an earlier trade that could be read."""
    repeated = np.zeros(len(ids), dtype=np.bool_)
    if len(set(ids)) < len(ids):
        places, firsts = np.flatnonzero(readable).tolist(), dict[str | None, int]()
        repeated[readable] = [firsts.setdefault(ids[place], place) != place for place in places]
    return repeated


def _refuse_id(label: str) -> None:
    raise InputError(f"{label!r} is the id of an earlier trade: rename one", "id", code="duplicate_id")


def _refuse_name(name: str) -> None:
    message = f"{name!r} is not the id of any of the market's names or indices: add its curve"
    raise InputError(message, "name", code="unknown_name")
