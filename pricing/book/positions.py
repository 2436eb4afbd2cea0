"""All the lists of a book's positions, and what values each."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

from pricing.book.bonds import BondHolding
from pricing.book.curves import BookCurves
from pricing.book.options import OptionHolding
from pricing.book.pools import BasketHolding, TrancheHolding
from pricing.book.results import (
    BookBondValue,
    BookOptionRisk,
    BookOptionValue,
    BookPoolRisk,
    BookPoolValue,
    BookTradeRisk,
)
from pricing.book.terms import BookBasket, BookBond, BookOption, BookTrade, BookTranche
from pricing.book.trades import ValuedTrades
from pricing.book.valued import ValuedPositions
from pricing.book.valued_holdings import PositionKind, ValuedHoldings
from pricing.credit.notionals import IN_MONEY
from pricing.rows import Rows

_KINDS = {
    "options": PositionKind("option", BookOption, OptionHolding, BookOptionValue, BookOptionRisk),
    "tranches": PositionKind("tranche", BookTranche, TrancheHolding, BookPoolValue, BookPoolRisk),
    "baskets": PositionKind("basket", BookBasket, BasketHolding, BookPoolValue, BookPoolRisk),
    "bonds": PositionKind("bond", BookBond, BondHolding, BookBondValue, BookTradeRisk),
}

Positions = Mapping[str, Sequence[Any]]
"""The lists of positions, by their field in the request."""


def value_positions(positions: Positions, curves: BookCurves, by_trade: Set[str]) -> dict[str, ValuedPositions]:
    """Value each list. `by_trade` has the ids that have a quoted spread in any of the request's markets."""
    valued: dict[str, ValuedPositions] = {}
    if "trades" in positions:
        others = (getattr(each, "bond", each) for field in _KINDS for each in positions.get(field, ()))
        beside_money = any((getattr(each, "notional", None) or 0) >= IN_MONEY for each in others)
        valued["trades"] = ValuedTrades(Rows.of(BookTrade, positions["trades"]), curves, beside_money)
    for field, kind in _KINDS.items():
        if positions.get(field):
            valued[field] = ValuedHoldings(kind, positions[field], curves, by_trade)
    return valued
