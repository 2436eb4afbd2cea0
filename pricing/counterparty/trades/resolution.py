"""Resolves trades of every kind to flows netted by currency, and claims.

A new kind adds its list to `Trades`, one row here, and its view for SA-CCR to `capital.positions.supervisory_view`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from itertools import groupby
from typing import Any

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import Currencies
from pricing.counterparty.trades.caps import CAPS
from pricing.counterparty.trades.cross_currency_swaps import CROSS_CURRENCY_SWAPS
from pricing.counterparty.trades.exchanges import require_sound_spots
from pricing.counterparty.trades.fx_options import add_fx_options
from pricing.counterparty.trades.payments import add_cash_flows, add_fx_forwards
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, Schedules
from pricing.counterparty.trades.scheduling import ScheduledKind, TradeList, add_scheduled
from pricing.counterparty.trades.swaps import SWAPS
from pricing.counterparty.trades.swaptions import SWAPTIONS
from pricing.counterparty.trades.terms import CashFlow, CrossCurrencySwap, FxForward, FxOption, Swaption, Trade, Trades
from pricing.errors import InputError, Path
from pricing.numerics import Checkpoint
from pricing.rates.swap_terms import LEAST_MONEY
from pricing.rates.swaps import Swap

KINDS = tuple(field.name for field in fields(Trades))
"""The lists of `Trades`, in the order of their results."""

_SCHEDULED: Mapping[str, ScheduledKind] = {
    "swaps": SWAPS,
    "cross_currency_swaps": CROSS_CURRENCY_SWAPS,
    "swaptions": SWAPTIONS,
    "caps": CAPS,
}
_UNSCHEDULED: Mapping[str, Callable[[ResolvedTrades, Sequence[Listed[Any]]], None]] = {
    "fx_forwards": add_fx_forwards,
    "fx_options": add_fx_options,
    "cash_flows": add_cash_flows,
}

Entry = tuple[str, Path, Trade]
"""A trade's kind, its place in the request, and its terms."""


def list_trades(trades: Trades, *path: str | int) -> list[Entry]:
    """List the trades of every kind, in the order of their results."""
    return [
        (kind, (*path, kind, position), trade) for kind in KINDS for position, trade in enumerate(getattr(trades, kind))
    ]


def require_distinct_ids(entries: Sequence[Entry]) -> None:
    """Refuse two trades with one id; the error leads to the second."""
    seen = set()
    for _, path, trade in entries:
        if trade.id is not None and trade.id in seen:
            raise InputError(
                f"two trades have the id {trade.id!r}: give each its own", *path, "id", code="duplicate_id"
            )
        seen.add(trade.id)


def resolve_trades(
    entries: Sequence[Entry],
    market: Currencies,
    model: JointDynamics | None,
    schedules: Schedules,
    checkpoint: Checkpoint,
    *,
    simulated: bool = True,
) -> ResolvedTrades:
    """Value the entries and turn them into flows and claims; unless they are `simulated`, a quote needs no claim.

    `schedules` starts empty, and is passed again to value the same entries in a moved market or model, or to add
    others to them.
    """
    if entries and entries[0][1] not in (seen := schedules.setdefault("entries", {})):
        seen |= {entry[1]: entry for entry in entries}
        _require_notionals(list(seen.values()))
    resolved = ResolvedTrades([trade for _, _, trade in entries], market, model, schedules, checkpoint, simulated)
    scheduled: list[TradeList] = []
    for (kind, _), group in groupby(enumerate(entries), key=lambda item: (item[1][0], item[1][1][:-1])):
        checkpoint()
        listed = [Listed(number, path, trade) for number, (_, path, trade) in group]
        if kind in _SCHEDULED:
            scheduled.append((_SCHEDULED[kind], listed))
        else:
            _UNSCHEDULED[kind](resolved, listed)
    add_scheduled(resolved, scheduled)
    require_sound_spots(resolved)
    return resolved


def require_booked_terms(entries: Sequence[Entry]) -> None:
    """Refuse a trade of a bank's book that lacks its notional, or a swap that lacks its rate."""
    for _, path, trade in entries:
        terms, at = (trade.swap, (*path, "swap")) if isinstance(trade, Swaption) else (trade, path)
        if _size(trade) is None:
            raise InputError("a booked trade has a notional: send it", *at, "notional")
        if isinstance(terms, Swap) and terms.fixed_rate is None and not terms.basis_leg:
            raise InputError("a booked trade has its rate: send it; /v1/swaps/price gives par", *at, "fixed_rate")


def _require_notionals(entries: Sequence[Entry]) -> None:
    """Refuse a trade with no notional, which stands for 1, beside trades in money."""
    sizes = [_size(trade) for _, _, trade in entries]
    if None in sizes and max(filter(None, sizes), default=0.0) >= LEAST_MONEY:
        _, path, trade = entries[sizes.index(None)]
        message = "this trade has no notional, and would be priced on 1 beside trades in money: send its notional"
        raise InputError(message, *path, *(("swap",) if isinstance(trade, Swaption) else ()), "notional")


def _size(trade: Trade) -> float | None:
    """A trade's notional or largest amount, in its own currency."""
    match trade:
        case FxForward() | FxOption():
            return max(trade.receive.amount, trade.pay.amount)
        case CrossCurrencySwap():
            return max(trade.receive.notional, trade.pay.notional)
        case CashFlow():
            return abs(trade.amount)
        case Swaption():
            return trade.swap.notional
    return trade.notional
