"""What a kind of position offers the book: its value in moved markets, and what it has paid."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from pricing.book.terms import BookIndex, BookName
from pricing.errors import Notice, PricingError
from pricing.market.built_curves import BuiltRates, Underlying
from pricing.market.curve_sets import CurveSet
from pricing.market.index.built import BuiltIndex
from pricing.market.moves import NO_FIT, Move
from pricing.numerics import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Reference:
    """A name or an index of a book's market, built on the `rates` of its own currency.

    `index` is set for an index. `since` is the date of the previous market, if there is one: a position that has ended
    on or after it is worth 0, where one that ended earlier is refused. A quoted index with a `bad_constituent` is
    built from its quotes alone.
    """

    entry: BookName | BookIndex
    rates: BuiltRates
    underlying: Underlying
    index: BuiltIndex | None
    since: date | None
    latest: "Reference | None" = None
    """In any other market than today's, the same name or index in today's."""
    bad_constituent: PricingError | None = None


class Holding(ABC):
    """The positions of one kind on one `Reference`. Amounts are in its currency, and signed by each position's side.

    Every array has an item for each position that was handed over. A position that cannot be priced has its error in
    `errors`, by its place and with a path that starts at the position, and its items mean nothing.
    """

    today: FloatArray
    """The dirty present values."""
    horizon: float
    """The years up to which curves matter."""
    recovery_step = 1e-6
    """The move of recovery, either way, that gives `recovery01`."""

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self.errors: dict[int, PricingError] = {}
        self.warnings: list[Notice] = []

    @abstractmethod
    def value_on(self, curves: CurveSet, move: Move) -> FloatArray:
        """Return the dirty values after a move, given the reference's curves after it. May raise `NO_FIT`."""

    @abstractmethod
    def columns(self) -> Mapping[str, Sequence[Any] | FloatArray]:
        """Return the fields that this kind's result adds to `PositionValue`, other than `risk`."""

    @abstractmethod
    def cash_since(self, earlier: Self) -> FloatArray:
        """Return what the same positions' value counted in an `earlier` market and no longer does, undiscounted."""

    def values(self, moves: Sequence[Move]) -> FloatArray:
        """Return a row of dirty values for each move: NaN if no curve fits it, or the model cannot take it."""
        rows = np.full((len(moves), self.today.size), np.nan)
        for row, move in enumerate(moves):
            with suppress(*NO_FIT):
                rows[row] = self.value_on(self.reference.underlying.moved(move, self.horizon), move)
        return rows

    def greeks(self, cs01: FloatArray) -> Mapping[str, FloatArray]:
        """Return the fields that this kind's risk adds to `BookTradeRisk`, with NaN for a missing number."""
        return {}

    def risk_by_name(self) -> tuple[FloatArray, FloatArray]:
        """Return each position's CS01 and jump to default for each of `reference.index.survivors`, a row for each.

        The hazard scales are held. Only a kind that can be written on an index is asked.
        """
        raise NotImplementedError
