"""Checks the two sides of a trade that exchanges currencies, which also show a spot rate that was sent inverted."""

import math
from typing import Any

from pricing.counterparty.currencies.markets import PLAINLY_INVERTED, inverted_spot
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, pointer
from pricing.counterparty.trades.terms import FxOption
from pricing.errors import InputError, Notice

_OFF_MARKET, _NEARER = 0.15, 3
"""Two sides whose log values are this far apart, and this many times closer at the inverse spot, suggest that one."""


def currency_pair(resolved: ResolvedTrades, entry: Listed[Any]) -> tuple[int, int]:
    """The numbers of the two different currencies of a trade's `receive` and `pay`."""
    market, (_, path, trade) = resolved.market, entry
    first = market.number(trade.receive.implied_currency, *path, "receive", "currency")
    second = market.number(trade.pay.implied_currency, *path, "pay", "currency")
    if first == second:
        name = market.names[first] or "the reporting currency"
        raise InputError(f"found {name} on both sides: send two different currencies", *path, "pay", "currency")
    return first, second


def check_exchange(
    resolved: ResolvedTrades, entry: Listed[Any], pair: tuple[int, int], amounts: tuple[float, float], time: float
) -> None:
    """Refuse, or warn of, `amounts` that are exchanged at `time` and match only with a spot rate the other way round.

    They may have been struck at the spot or at the forward rate, so they must be far from both. Today's market alone
    is checked.
    """
    market = resolved.market
    logs = [math.log(market.spots[pair[0]]), -math.log(market.spots[pair[1]])]
    at_spot = math.log(amounts[0]) - math.log(amounts[1]) + sum(logs)
    if abs(at_spot) <= _OFF_MARKET or market.is_moved:
        return
    carries = [float(market.curves[currency].discount.integral(time)) for currency in pair]
    gaps = at_spot, at_spot - carries[0] + carries[1]
    gap = min(map(abs, gaps)) if gaps[0] * gaps[1] > 0 else 0.0
    doubted = [side for side in (0, 1) if pair[side] and pair[side] not in market.confirmed_spots]
    for sides in [[side] for side in doubted] + [doubted] * (len(doubted) > 1):
        inverse_gap = min(abs(each - 2 * sum(logs[side] for side in sides)) for each in gaps)
        if gap <= max(_OFF_MARKET, _NEARER * inverse_gap):
            continue
        found = f"the two sides of {pointer(entry.path)} are far apart in value, and would be close at the inverse rate"
        if gap > PLAINLY_INVERTED:
            raise inverted_spot(market.names, market.spots, pair[sides[0]], found)
        if not isinstance(entry.trade, FxOption):
            remedy = "check its amounts, and that fx_spot is reporting units for one unit of the other currency"
            resolved.warn(Notice("suspicious_fx_rate", f"{found}: {remedy}"))
