"""Checks the two sides of a trade that exchanges currencies, which also show a spot rate that was sent inverted."""

import math
from typing import Any

from pricing.counterparty.currencies.markets import inverted_spot
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, pointer
from pricing.counterparty.trades.terms import FxOption
from pricing.errors import InputError, Notice

_OFF_MARKET, _NEARER = 0.15, 3
"""Two sides whose log values are this far apart, and this many times closer at the inverse spot, suggest that one."""
_FAR_OFF_MARKET, _AT_MARKET = math.log(1.5), 0.03
"""They show it plainly if they are this far apart, or this close at the inverse. An option needs one of these."""


def currency_pair(resolved: ResolvedTrades, entry: Listed[Any]) -> tuple[int, int]:
    """The numbers of the two different currencies of a trade's `receive` and `pay`."""
    market, (_, path, trade) = resolved.market, entry
    first = market.number(trade.receive.implied_currency, *path, "receive", "currency")
    second = market.number(trade.pay.implied_currency, *path, "pay", "currency")
    if first == second:
        name = market.names[first] or "the reporting currency"
        raise InputError(f"found {name} on both sides: send two different currencies", *path, "pay", "currency")
    return first, second


def weigh_exchange(
    resolved: ResolvedTrades, entry: Listed[Any], pair: tuple[int, int], amounts: tuple[float, float], time: float
) -> None:
    """Note whether `amounts` that are exchanged at `time` bear out today's spot rates, or match only their inverses.

    They may have been struck at the spot or at the forward rate, so a doubt needs them to be far from both.
    """
    market = resolved.market
    if market.is_moved:
        return
    logs = [math.log(market.spots[pair[0]]), -math.log(market.spots[pair[1]])]
    at_spot = math.log(amounts[0]) - math.log(amounts[1]) + sum(logs)
    if abs(at_spot) <= _OFF_MARKET:
        sound: set[int] = resolved.kept("sound spots", set)
        sound.update(pair[side] for side in (0, 1) if _NEARER * abs(at_spot) < abs(at_spot - 2 * logs[side]))
        return
    carries = [float(market.curves[currency].discount.integral(time)) for currency in pair]
    gaps = at_spot, at_spot - carries[0] + carries[1]
    gap = min(map(abs, gaps)) if gaps[0] * gaps[1] > 0 else 0.0
    doubted = [side for side in (0, 1) if pair[side] and pair[side] not in market.confirmed_spots]
    for sides in [[side] for side in doubted] + [doubted] * (len(doubted) > 1):
        inverse_gap = min(abs(each - 2 * sum(logs[side] for side in sides)) for each in gaps)
        is_plain = gap > _FAR_OFF_MARKET or inverse_gap < _AT_MARKET
        if gap > max(_OFF_MARKET, _NEARER * inverse_gap) and (is_plain or not isinstance(entry.trade, FxOption)):
            resolved.doubted_spots.setdefault((pair[sides[0]], is_plain), entry.path)


def require_sound_spots(resolved: ResolvedTrades) -> None:
    """Refuse a spot rate that a trade plainly shows inverted, unless another bears it out; warn of other doubts."""
    for (currency, is_plain), path in resolved.doubted_spots.items():
        found = f"the two sides of {pointer(path)} are far apart in value, and would be close at the inverse rate"
        if is_plain and currency not in resolved.kept("sound spots", set[int]):
            raise inverted_spot(resolved.market.names, resolved.market.spots, currency, found)
        remedy = "check its amounts, and that fx_spot is reporting units for one unit of the other currency"
        resolved.warn(Notice("suspicious_fx_rate", f"{found}: {remedy}"))
