"""Reads a book's trades into columns, setting aside those that cannot be priced."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.checks import require_between, require_positive
from pricing.errors import InputError, LimitError, PricingError
from pricing.numerics import FloatArray, IntArray
from pricing.single_name.book.terms import BookFailure, BookName, BookTrade, Unreadable
from pricing.single_name.credit_quotes import MAX_SPREAD_BP
from pricing.single_name.schedule_table import ScheduleIndex
from pricing.single_name.valuation import side_sign


@dataclass(frozen=True, slots=True, eq=False)
class Positions:
    """The readable trades: each one's place in the request, name and schedule row, signed notional and coupon.

    `bought` is negative for a seller, and `coupons_bp` NaN at par.
    """

    trades: list[BookTrade]
    places: IntArray
    names: IntArray
    rows: IntArray
    bought: FloatArray
    coupons_bp: FloatArray


def grouped(keys: IntArray) -> Iterator[tuple[int, IntArray]]:
    """Each key, ascending, with the indices that hold it."""
    order = np.argsort(keys, kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)


def trade_failure(place: int, trade_id: str | None, error: PricingError) -> BookFailure:
    """The report of an error whose path starts at the trade."""
    return BookFailure("trade", trade_id, error.code, error.message, ("trades", place, *error.path))


def name_failure(place: int, name_id: str | None, error: PricingError) -> BookFailure:
    """The report of an error whose path starts at the name."""
    return BookFailure("name", name_id, error.code, error.message, ("market", "names", place, *error.path))


def read_names(names: Sequence[BookName | Unreadable], failures: list[BookFailure]) -> dict[str, int]:
    """Each id's place among the names, or −1 if it has no curve to build."""
    places: dict[str, int] = {}
    for place, name in enumerate(names):
        error = name.error if isinstance(name, Unreadable) else None
        if name.id in places:
            error = InputError(f"{name.id!r} has more than one curve: keep one", "id", code="duplicate_id")
        if error:
            failures.append(name_failure(place, name.id, error))
        if name.id is not None:
            places[name.id] = -1 if error else place
    return places


def read_trades(
    trades: Sequence[BookTrade | Unreadable], names: dict[str, int], index: ScheduleIndex, failures: list[BookFailure]
) -> Positions:
    """Check each trade and resolve its schedule."""
    readable, seen = [], set()
    numbers: list[float] = []
    for place, trade in enumerate(trades):
        if isinstance(trade, Unreadable):
            failures.append(trade_failure(place, trade.id, trade.error))
            continue
        try:
            if trade.id in seen:
                raise InputError(f"{trade.id!r} is the id of an earlier trade: rename one", "id", code="duplicate_id")
            seen.add(trade.id)
            if (name := names.get(trade.name)) is None:
                message = f"{trade.name!r} is not the id of any of the market's names: add its curve"
                raise InputError(message, "name", code="unknown_name")
            notional, coupon = trade.notional, trade.coupon_bp
            if not (0 < notional < math.inf and 0 <= (coupon or 0) <= MAX_SPREAD_BP):
                require_positive(notional, "notional")
                require_between(coupon or 0, 0, MAX_SPREAD_BP, "coupon_bp")
            bought = notional if trade.side == "buy" else side_sign(trade.side) * notional
            row = index.row(trade.maturity, trade.convention, trade.start)
        except LimitError as error:
            raise LimitError(error.message, "trades") from None
        except PricingError as error:
            failures.append(trade_failure(place, trade.id, error))
            continue
        readable.append(trade)
        numbers += (place, name, row, bought, math.nan if coupon is None else coupon)
    columns = np.array(numbers, dtype=np.float64).reshape(-1, 5).T.copy()
    places, name_places, rows = columns[:3].astype(np.int64)
    return Positions(readable, places, name_places, rows, columns[3], columns[4])
