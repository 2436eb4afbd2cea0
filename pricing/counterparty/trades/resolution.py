"""Resolves trades of every kind to flows netted by currency, and claims.

A new kind adds one row here, and its view for SA-CCR to `capital.positions.supervisory_view`.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import Currencies
from pricing.counterparty.trades.caps import add_caps
from pricing.counterparty.trades.cross_currency_swaps import add_cross_currency_swaps
from pricing.counterparty.trades.fx_forwards import add_fx_forwards
from pricing.counterparty.trades.fx_options import add_fx_options
from pricing.counterparty.trades.resolved import Listed, ResolvedTrades, Schedules
from pricing.counterparty.trades.swaps import add_swaps
from pricing.counterparty.trades.swaptions import add_swaptions
from pricing.counterparty.trades.terms import Trade, Trades
from pricing.errors import InputError, Path
from pricing.numerics import Checkpoint

KINDS: Mapping[str, Callable[[ResolvedTrades, Sequence[Listed[Any]]], None]] = {
    "swaps": add_swaps,
    "fx_forwards": add_fx_forwards,
    "fx_options": add_fx_options,
    "cross_currency_swaps": add_cross_currency_swaps,
    "swaptions": add_swaptions,
    "caps": add_caps,
}
"""Each list of `Trades`, in order, and what resolves its trades."""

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
) -> ResolvedTrades:
    """Value the entries and turn them into flows and claims.

    `schedules` starts empty, and is passed again to value the same entries in a bumped market or model.
    """
    resolved = ResolvedTrades([trade for _, _, trade in entries], market, model, schedules, checkpoint)
    for (kind, _), group in groupby(enumerate(entries), key=lambda item: (item[1][0], item[1][1][:-1])):
        checkpoint()
        KINDS[kind](resolved, [Listed(number, path, trade) for number, (_, path, trade) in group])
    return resolved
