"""Cross-currency swaps: each leg is one leg of a swap in its own currency, with its notional lent and repaid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing.counterparty.claims.resets import ResettingPeriods
from pricing.counterparty.trades.exchanges import currency_pair, weigh_exchange
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, ScheduledTrades
from pricing.counterparty.trades.scheduling import ScheduledKind, StandIn, terms_of
from pricing.counterparty.trades.terms import CrossCurrencySwap, CurrencyLeg
from pricing.curves.indices import INDICES, kind_of
from pricing.dates.day_counts import days_at
from pricing.dates.rolls import MONTH_END, SPOT_DAYS
from pricing.errors import InputError, Located, Path
from pricing.numerics import FloatArray
from pricing.rates.flow_parts import certain_flows, joined, scaled, selected
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, decompose
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swap_terms import swap_terms
from pricing.rates.swaps import FloatingRate, Schedule, Swap

_SIDES = ("receive", "pay")
_NO_FLOATING_TERMS = terms_of(CurrencyLeg(notional=1.0), FloatingRate)
_RENAMES: dict[Path, Path] = {(side, field): (field,) for side in _SIDES for field in Schedule.__dataclass_fields__}
_RENAMES |= {
    (side, f"{leg}_{field}"): (side, field)
    for side in _SIDES
    for leg in ("fixed", "float")
    for field in ("frequency", "day_count")
}


class _Leg(NamedTuple):
    """`sign` is +1 if we receive it. `other` is the opposite leg."""

    entry: Listed[CrossCurrencySwap]
    sign: float
    terms: CurrencyLeg
    other: CurrencyLeg

    @staticmethod
    def at(entry: Listed[CrossCurrencySwap], path: Path) -> "_Leg":
        trade = entry.trade
        if path[-1] == "receive":
            return _Leg(entry, 1.0, trade.receive, trade.pay)
        return _Leg(entry, -1.0, trade.pay, trade.receive)


def _stand_ins(resolved: ResolvedTrades, entry: Listed[CrossCurrencySwap]) -> Iterator[StandIn]:
    trade, path = entry.trade, entry.path
    _check(trade, path)
    pair = currency_pair(resolved, entry)
    with Located(*path):
        schedule, start = _common_schedule(resolved, trade)
    weigh_exchange(resolved, entry, pair, (trade.receive.notional, trade.pay.notional), max(start, 0.0))
    for side, currency in zip(_SIDES, pair, strict=True):
        leg = _Leg.at(entry, (side,))
        yield StandIn(_swap(leg, schedule, resolved.market.names[currency]), currency, (*path, side))


def _check(trade: CrossCurrencySwap, path: Path) -> None:
    if trade.receive.resets and trade.pay.resets:
        raise InputError("a leg resets to the other's notional, so only one can: keep one", *path, "pay", "resets")
    for side, leg in zip(_SIDES, (trade.receive, trade.pay), strict=True):
        if leg.resets and trade.notional_exchange != "both":
            message = 'a notional that resets is exchanged: send notional_exchange "both"'
            raise InputError(message, *path, side, "resets")
        for field, unset in _NO_FLOATING_TERMS.items() if leg.fixed_rate is not None else ():
            if getattr(leg, field) != unset and field != "payment_lag_days":
                message = f"a leg with a fixed_rate does not float: leave out that, or {field}"
                raise InputError(message, *path, side, field)


def _common_schedule(resolved: ResolvedTrades, trade: CrossCurrencySwap) -> tuple[dict[str, Any], float]:
    """The fields of a schedule that give both legs the same dates, whatever their indices; and the time of the start.

    Named indices bring their calendars, joined, and the end-of-month rule. Errors lead to the trade's fields.
    """
    schedule = terms_of(trade, Schedule)
    indices = [leg.float_index for leg in (trade.receive, trade.pay) if leg.float_index]
    if isinstance(trade.maturity, int | float):
        return schedule, 0.0 if trade.start is None else resolved.time_of(trade.start, "start")
    schedule["calendar"] = trade.calendar or [INDICES[index].calendar for index in indices] or None
    schedule["spot_days"] = SPOT_DAYS if trade.spot_days is None else trade.spot_days
    swap = Swap(**schedule, side="pay_fixed", fixed_rate=0.0, float_index=indices[0] if indices else None)
    terms, today = swap_terms(swap, resolved.market.valuation_date), resolved.market.valuation_date
    schedule |= {"start": days_at(np.array(terms.start), today).item(), "spot_days": None}
    if indices and trade.end_of_month is None:
        schedule["end_of_month"] = terms.roll_day == MONTH_END
    return schedule, terms.start


def _swap(leg: _Leg, schedule: dict[str, Any], currency: str | None) -> Swap:
    """A floating leg stands against a fixed rate of 0, whose periods are its own.

    A fixed leg stands against an overnight one, which is cut, as only that lets it pay with a lag.
    """
    terms, floats = leg.terms, leg.terms.fixed_rate is None
    kind = kind_of(terms.float_index or "overnight")
    frequency = terms.frequency or ("quarterly" if kind == "overnight" else kind)
    shared = schedule | terms_of(terms, FloatingRate)
    shared["float_type"] = (terms.float_type or "term") if floats else "overnight"
    if terms.end_of_month is not None:
        shared["end_of_month"] = terms.end_of_month
    is_dated = not isinstance(schedule["maturity"], int | float)
    return Swap(
        **shared,
        side="pay_fixed" if floats == (leg.sign > 0) else "receive_fixed",
        currency=currency,
        notional=terms.notional,
        fixed_rate=terms.fixed_rate or 0.0,
        fixed_frequency=frequency,
        float_frequency=frequency,
        fixed_day_count=terms.day_count or ("30/360" if is_dated else None),
        float_day_count=terms.day_count if floats else None,
    )


def _without_unused_rates(
    resolved: ResolvedTrades, listed: Sequence[Listed[CrossCurrencySwap]], paths: Sequence[Path], legs: SwapLegs
) -> SwapLegs:
    floats = np.array([leg.terms.fixed_rate is None for leg in map(_Leg.at, listed, paths)])
    return replace(legs, floating=legs.floating.take(floats[legs.floating.swap]))


def _add(resolved: ResolvedTrades, group: ScheduledTrades) -> None:
    """A leg's first period has its own notional, and so have the others unless it resets."""
    legs, currency = list(map(_Leg.at, group.listed, group.paths)), group.currency
    periods, flows = group.projection.legs.fixed, decompose(group.projection)
    edges = np.searchsorted(periods.swap, np.arange(len(legs) + 1))
    starts = np.concatenate((periods.start, group.projection.legs.floating.start))
    exchanges = []
    for leg, first, stop in zip(legs, edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        how, lent = leg.entry.trade.notional_exchange, leg.sign * leg.terms.notional
        if how == "both":
            exchanges.append((leg.entry.number, periods.start[first], -lent))
        if how != "none":
            exchanges.append((leg.entry.number, periods.end[first if leg.terms.resets else stop - 1], lent))
    resolved.add_payments(currency, [exchange for exchange in exchanges if exchange[1] > SAME_TIME])
    if any(leg.terms.resets for leg in legs):
        for position, (leg, own) in enumerate(zip(legs, flows.each_swap(len(legs)), strict=True)):
            later = slice(edges[position] + 1, edges[position + 1])
            if leg.terms.resets and later.stop > later.start:
                _add_resets(resolved, currency, leg, own, starts, np.array((periods.start[later], periods.end[later])))
        until = np.where([leg.terms.resets for leg in legs], periods.end[edges[:-1]] - SAME_TIME, np.inf)
        bonds = np.flatnonzero(starts[flows.bond_periods] < until[flows.bond_swaps])
        flows = selected(flows, bonds, np.flatnonzero(starts[flows.coupon_periods] < until[flows.coupon_swaps]))
    resolved.add_flows(currency, flows, group.numbers)


def _add_resets(
    resolved: ResolvedTrades, currency: int, leg: _Leg, flows: SwapFlows, starts: FloatArray, spans: FloatArray
) -> None:
    """Each period of `spans` is a loan of its own, of the other leg's notional at today's forward FX rate."""
    resolved.count_option_dates(spans.shape[1], leg.entry.path)
    if spans[0, 0] <= SAME_TIME:
        raise InputError(
            "a period of the resetting leg has ended and is not yet paid, so the leg has two notionals: send the "
            "running period's start as the swap's `start`, and the last coupons in cash_flows",
            *leg.entry.path,
            "start",
        )
    market, loans = resolved.market, []
    other = market.number(leg.other.implied_currency)
    discounts = market.curves[currency].discount.discount(spans)
    lent = market.spots[other] * market.curves[other].discount.discount(spans[0])
    for span, (first, last), value in zip(spans.T, discounts.T, lent * leg.other.notional, strict=True):
        bonds, coupons = (
            np.flatnonzero(starts[rows] == span[0]) for rows in (flows.bond_periods, flows.coupon_periods)
        )
        interest = scaled(selected(flows, bonds, coupons), value / first / leg.terms.notional)
        loans.append(joined([interest, certain_flows([0, 0], span, leg.sign * value * np.array([-1, last / first]))]))
    resolved.add_claim(leg.entry.number, ResettingPeriods(resolved.model, (currency, other), spans, loans))


CROSS_CURRENCY_SWAPS = ScheduledKind(_stand_ins, _add, _without_unused_rates, _RENAMES)
