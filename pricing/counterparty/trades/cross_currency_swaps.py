"""Cross-currency swaps: each leg is one leg of a swap in its own currency, with its notional lent and repaid."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.resets import ResettingPeriods
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, renamed
from pricing.counterparty.trades.terms import CrossCurrencySwap, CurrencyLeg
from pricing.errors import InputError, Path
from pricing.numerics import FloatArray
from pricing.rates.flow_parts import certain_flows, joined, scaled, selected
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, decompose
from pricing.rates.projection import Projection
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swaps import Swap

_SIDES = ("receive", "pay")
_FIELDS: dict[Path, Path] = {
    (side, field): (field,) for side in _SIDES for field in ("start", "maturity", "calendar", "stub")
}
_FIELDS |= {
    (side, f"{leg}_{field}"): (side, field)
    for side in _SIDES
    for leg in ("fixed", "float")
    for field in ("frequency", "day_count")
}


class _Leg(NamedTuple):
    """`sign` is +1 if we receive it. `other` is the opposite leg, in `other_currency`."""

    entry: Listed[CrossCurrencySwap]
    side: str
    sign: float
    terms: CurrencyLeg
    other: CurrencyLeg
    other_currency: int


def add_cross_currency_swaps(resolved: ResolvedTrades, listed: Sequence[Listed[CrossCurrencySwap]]) -> None:
    """Add the flows of each leg, and a claim if it resets. All the legs of one currency are scheduled at once."""
    by_currency: dict[int, list[_Leg]] = defaultdict(list)
    for entry in listed:
        trade, path = entry.trade, entry.path
        pair = received, paid = resolved.currency_pair(trade.receive.currency, trade.pay.currency, path)
        _check(trade, path)
        spots = resolved.market.spots
        resolved.check_exchange(pair, trade.receive.notional * spots[received], trade.pay.notional * spots[paid], path)
        by_currency[received].append(_Leg(entry, "receive", 1.0, trade.receive, trade.pay, paid))
        by_currency[paid].append(_Leg(entry, "pay", -1.0, trade.pay, trade.receive, received))
    for currency, legs in by_currency.items():
        paths = [(*leg.entry.path, leg.side) for leg in legs]
        with renamed(listed[0].path[:-1], _FIELDS):
            projection = resolved.project(
                currency, [leg.entry for leg in legs], [*map(_swap, legs)], paths, partial(_without_unused_rates, legs)
            )
        _add_legs(resolved, currency, legs, projection)


def _check(trade: CrossCurrencySwap, path: Path) -> None:
    if trade.receive.resets and trade.pay.resets:
        raise InputError("a leg resets to the other's notional, so only one can: keep one", *path, "pay", "resets")
    for side, leg in zip(_SIDES, (trade.receive, trade.pay), strict=True):
        if leg.resets and trade.notional_exchange != "both":
            raise InputError(
                'a notional that resets is exchanged: send notional_exchange "both"', *path, side, "resets"
            )
        for field in ("float_type", "float_spread_bp") if leg.fixed_rate is not None else ():
            if getattr(leg, field):
                message = f"a leg with a fixed_rate does not float: leave out that, or {field}"
                raise InputError(message, *path, side, field)


def _swap(leg: _Leg) -> Swap:
    """A floating leg stands against a fixed rate of 0, whose periods are its own."""
    trade, terms, floats = leg.entry.trade, leg.terms, leg.terms.fixed_rate is None
    return Swap(
        side="pay_fixed" if floats == (leg.sign > 0) else "receive_fixed",
        notional=terms.notional,
        start=trade.start,
        maturity=trade.maturity,
        fixed_rate=terms.fixed_rate or 0.0,
        fixed_frequency=terms.frequency,
        float_frequency=terms.frequency,
        fixed_day_count=terms.day_count,
        float_day_count=terms.day_count if floats else None,
        float_type=terms.float_type or "term",
        float_spread_bp=terms.float_spread_bp,
        calendar=trade.calendar,
        stub=trade.stub,
    )


def _without_unused_rates(legs: Sequence[_Leg], schedules: SwapLegs) -> SwapLegs:
    floats = np.array([leg.terms.fixed_rate is None for leg in legs])
    return replace(schedules, floating=schedules.floating.take(floats[schedules.floating.swap]))


def _add_legs(resolved: ResolvedTrades, currency: int, legs: Sequence[_Leg], projection: Projection) -> None:
    """A leg's first period has its own notional, and so have the others unless it resets."""
    periods, flows = projection.legs.fixed, decompose(projection)
    edges = np.searchsorted(periods.swap, np.arange(len(legs) + 1))
    starts = np.concatenate((periods.start, projection.legs.floating.start))
    until = np.where([leg.terms.resets for leg in legs], periods.end[edges[:-1]] - SAME_TIME, np.inf)
    exchanges, discount = [], resolved.market.curves[currency].discount.discount
    for position, (leg, own) in enumerate(zip(legs, flows.each_swap(len(legs)), strict=True)):
        rows, how = slice(edges[position], edges[position + 1]), leg.entry.trade.notional_exchange
        if how == "both" and periods.start[rows.start] > SAME_TIME:
            exchanges.append((position, periods.start[rows.start], -leg.sign * leg.terms.notional))
        if how != "none":
            end = periods.end[rows][0 if leg.terms.resets else -1]
            exchanges.append((position, end, leg.sign * leg.terms.notional))
        if leg.terms.resets and rows.stop > rows.start + 1:
            _add_resets(
                resolved, currency, leg, own, starts, np.array((periods.start[rows][1:], periods.end[rows][1:]))
            )
    bonds = np.flatnonzero(starts[flows.bond_periods] < until[flows.bond_swaps])
    coupons = np.flatnonzero(starts[flows.coupon_periods] < until[flows.coupon_swaps])
    numbers, (owners, times, amounts) = np.array([leg.entry.number for leg in legs]), np.reshape(exchanges, (-1, 3)).T
    resolved.add_flows(currency, selected(flows, bonds, coupons), numbers)
    resolved.add_flows(currency, certain_flows(owners, times, amounts * discount(times)), numbers)


def _add_resets(
    resolved: ResolvedTrades, currency: int, leg: _Leg, flows: SwapFlows, starts: FloatArray, spans: FloatArray
) -> None:
    """Each period of `spans` is a loan of its own, of the other leg's notional at today's forward FX rate."""
    resolved.count_option_dates(spans.shape[1], leg.entry.path)
    market, loans = resolved.market, []
    discounts = market.curves[currency].discount.discount(spans)
    lent = market.spots[leg.other_currency] * market.curves[leg.other_currency].discount.discount(spans[0])
    for span, (first, last), value in zip(spans.T, discounts.T, lent * leg.other.notional, strict=True):
        bonds, coupons = (
            np.flatnonzero(starts[rows] == span[0]) for rows in (flows.bond_periods, flows.coupon_periods)
        )
        interest = scaled(selected(flows, bonds, coupons), value / first / leg.terms.notional)
        loans.append(joined([interest, certain_flows([0, 0], span, leg.sign * value * np.array([-1, last / first]))]))
    resolved.add_claim(leg.entry.number, ResettingPeriods(resolved.model, (currency, leg.other_currency), spans, loans))
