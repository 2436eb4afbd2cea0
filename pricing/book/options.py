"""Options on a name or on an index in a book, valued by the model of the option route."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, partial
from typing import Any, Self

import numpy as np

from pricing.book.holding import Holding, Reference
from pricing.book.terms import BookOption
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.dates.terms import parse_term
from pricing.errors import InputError, Located, PricingError
from pricing.market.curve_sets import CurveSet
from pricing.market.index.built import OneName
from pricing.market.moves import NO_FIT, Move
from pricing.market.risk import CS01
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.single_name.options.built import BuiltOption, Greeks
from pricing.single_name.options.terms import IndexDefault, IndexShares, index_shares, term_warnings

_FACTOR_SLACK = 1e-6
"""Index factors and weights are published to about this many digits."""


class OptionHolding(Holding):
    """An option that has expired since the previous market is worth 0, and has paid what its exercise was worth."""

    def __init__(self, positions: Sequence[BookOption], reference: Reference) -> None:
        super().__init__(reference)
        self._positions = positions
        self._live: dict[int, tuple[BuiltOption, IndexShares]] = {}
        self.today, self.horizon = np.zeros(len(positions)), 0.0
        self._columns = {
            name: np.full(len(positions), np.nan) for name in ("premium_bp", "forward_spread_bp", "current_notional")
        }
        for place, position in enumerate(positions):
            reference.rates.checkpoint()
            try:
                if not self._has_expired(position):
                    self._add(place, position)
            except PricingError as error:
                error.path = error.path[1:] if error.path[:1] == ("trade",) else error.path
                self.errors[place] = error.with_traceback(None)

    def values(self, moves: Sequence[Move]) -> FloatArray:
        """See `Holding`."""
        rows = np.full((len(moves), self.today.size), np.nan if self._live else 0.0)
        for row, move in enumerate(moves if self._live else ()):
            with suppress(*NO_FIT):
                curves, awaited = self._state(move, self.horizon)
                rows[row] = self.value_on(curves, move, awaited)
        return rows

    def value_on(self, curves: CurveSet, move: Move, awaited: Sequence[tuple[float, float]] = ()) -> FloatArray:
        """See `Holding`, and `OneName` for an index."""
        values = np.zeros(self.today.size)
        for place, (option, shares) in self._live.items():
            self.reference.rates.checkpoint()
            volatility = max(self._positions[place].volatility + move.volatility_shift, 0.0)
            try:
                values[place] = option.value(curves, _after(shares, awaited), volatility)
            except NO_FIT:
                values[place] = np.nan
        return values

    def columns(self) -> Mapping[str, Sequence[Any] | FloatArray]:
        """See `Holding`."""
        return self._columns

    def cash_since(self, earlier: Self) -> FloatArray:
        """Return the value at expiry of exercising each option that has expired, on the earlier market's forwards."""
        cash = np.zeros(self.today.size)
        for place, option, curves, shares in earlier._unmoved():
            if place not in self._live:
                cash[place] = option.value(curves, shares, 0.0) / float(curves.discount.discount(option.expiry_time))
        return cash

    def greeks(self, cs01: FloatArray) -> Mapping[str, FloatArray]:
        """See `Holding`."""
        rows = np.tile(Greeks(math.nan, 0.0, 0.0, 0.0), (self.today.size, 1))
        moved = cache(lambda move: self._state(move, self.horizon)[0])
        for place, option, _, shares in self._unmoved():
            rows[place] = option.greeks(moved, shares, self._positions[place].volatility, self.warnings)
        return dict(zip(Greeks._fields, rows.T, strict=True))

    def risk_by_name(self) -> tuple[FloatArray, FloatArray]:
        """Share each option's CS01 out as that of its index is, and revalue it on each name's default."""
        index = self.reference.index
        assert index is not None
        by_name, jumps = np.zeros((2, len(index.survivors), self.today.size))
        if self._live:
            for row, state in enumerate(index.after_each_default()):
                jumps[row] = self.value_on(state.curves, Move(), state.awaited) - self.today if state else np.nan
            cs01 = CS01.change(lambda move: self.values([move])[0], self.today, self.warnings)
            shares = cache(partial(self._cs01_shares, *index.raised_names(self.horizon, self.warnings)))
            for place, (option, _) in self._live.items():
                by_name[:, place] = cs01[place] * shares(option.spot, option.coupon)
        return by_name, jumps

    def _cs01_shares(
        self, raised: CurveSet, weights: FloatArray, schedule: PremiumSchedule, coupon: float
    ) -> FloatArray:
        """Return each name's CS01 in an index trade, over the trade's own."""
        underlying = self.reference.underlying

        def value(curves: CurveSet) -> float:
            protection, annuity = curves.legs(schedule)
            return protection - coupon * annuity

        before, after = ((1.0, -coupon) @ curves.legs_by_name(schedule) for curves in (underlying.today, raised))
        whole = CS01.change(lambda move: value(underlying.moved(move, self.horizon)), before.sum(), self.warnings)
        return np.asarray(weights * (after - before) / (whole or math.nan))

    def _has_expired(self, position: BookOption) -> bool:
        since, today = self.reference.since, self.reference.rates.valuation_date
        with Located("expiry"):
            expiry = parse_term(position.expiry)
        return bool(since and today and isinstance(expiry, date) and since <= expiry < today)

    def _add(self, place: int, position: BookOption) -> None:
        trade = replace(position, underlying="index" if self.reference.index else "single_name")
        option = BuiltOption(trade, self.reference.rates.valuation_date)
        settled = index_shares(trade, self.reference.underlying.factor, self._settled(position.defaults))
        with Located("name"):
            curves, awaited = self._state(Move(), option.horizon)
        shares = _after(settled, awaited)
        forward = option.forward(curves, shares)
        premium = forward.option_value(position.volatility, option.expiry_time)
        self.today[place], self.horizon = option.size * premium + 0.0, max(self.horizon, option.horizon)
        self._live[place] = option, settled
        self._columns["premium_bp"][place] = premium / shares.struck / BASIS_POINT
        self._columns["current_notional"][place] = position.notional * shares.surviving
        warnings = [*option.spot.warnings, *term_warnings(trade, position.defaults)]
        if not curves.has_defaulted:
            self._columns["forward_spread_bp"][place] = forward.spread / BASIS_POINT
            warnings += option.level_warnings(forward, position.volatility)
        self.warnings += [replace(each, message=f"option {position.id!r}: {each.message}") for each in warnings]

    def _settled(self, defaults: Sequence[IndexDefault]) -> list[IndexDefault]:
        """Return those of an option's defaults that have left the index in this market, which may be an earlier one."""
        reference, latest = self.reference, self.reference.latest
        settled = _not_in_index(defaults, reference)
        if latest is None or latest.index is None:
            return settled
        struck = latest.underlying.factor + math.fsum(each.weight for each in _not_in_index(defaults, latest))
        gone = struck - reference.underlying.factor
        if gone < -_FACTOR_SLACK:
            raise InputError("names have left the index since previous_market: list each with its recovery", "defaults")
        return settled[: int(np.cumsum([each.weight for each in settled]).searchsorted(gone + _FACTOR_SLACK))]

    def _state(self, move: Move, horizon: float) -> OneName:
        index = self.reference.index
        return (
            index.as_one_name(move, horizon) if index else OneName(self.reference.underlying.moved(move, horizon), ())
        )

    def _unmoved(self) -> Iterator[tuple[int, BuiltOption, CurveSet, IndexShares]]:
        if self._live:
            curves, awaited = self._state(Move(), self.horizon)
            for place, (option, shares) in self._live.items():
                yield place, option, curves, _after(shares, awaited)


def _not_in_index(defaults: Sequence[IndexDefault], reference: Reference) -> list[IndexDefault]:
    members = {name.id for name, _, _ in reference.index.survivors} if reference.index else set()
    return [each for each in defaults if each.id is None or each.id not in members]


def _after(shares: IndexShares, awaited: Sequence[tuple[float, float]]) -> IndexShares:
    """Return the shares once the names that await an auction have left the index too."""
    if not awaited:
        return shares
    gone, lost = math.fsum(share for share, _ in awaited), math.fsum(share * (1 - paid) for share, paid in awaited)
    return IndexShares(shares.surviving - gone, shares.struck, shares.lost + lost)
