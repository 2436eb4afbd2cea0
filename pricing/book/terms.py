"""What a book is made of: its trades and its market."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import MaxLen

from pricing.curves.discount_quotes import DiscountCurveQuotes
from pricing.dates.terms import ValuationDate
from pricing.fields import FailAlone, Identifier
from pricing.market.entries import MarketIndex, MarketName
from pricing.single_name.contracts import Cds

MAX_TRADES = 100_000
MAX_NAMES = 10_000
MAX_INDICES = 500


@dataclass(frozen=True, slots=True)
class BookName(MarketName):
    """A reference entity."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BookIndex(MarketIndex):
    """An index. A surviving constituent with no curve takes that of the name with its `id`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTrade(Cds):
    """A CDS or an index trade in a book."""

    id: Annotated[Identifier, "The trade's identifier, unique in the book."]
    name: Annotated[Identifier, "The `id` of one of `market.names` or `market.indices`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookMarket:
    """One discount curve, and a credit curve for each name."""

    discount_curve: DiscountCurveQuotes
    names: Annotated[
        Sequence[BookName], MaxLen(MAX_NAMES), FailAlone(), "The reference entities. A bad one goes to `failures`."
    ] = ()
    indices: Annotated[
        Sequence[BookIndex], MaxLen(MAX_INDICES), FailAlone(), "The indices. A bad one goes to `failures`."
    ] = ()
    valuation_date: ValuationDate = None
