"""The names and indices of a market, as they are sent, each under an id."""

from collections.abc import Sequence
from dataclasses import dataclass

from pricing.credit.quotes import CreditQuotes
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention
from pricing.errors import PricingError
from pricing.market.index.terms import CdsIndexQuote, IndexConstituent


@dataclass(frozen=True, slots=True)
class MarketName:
    """A reference entity and its curve."""

    id: str
    credit_curve: CreditQuotes


@dataclass(frozen=True, slots=True, kw_only=True)
class MarketIndex:
    """An index, with the fields of `price_index`; `convention` is that of its quotes.

    A surviving constituent with no curve takes that of the market's name with its id.
    """

    id: str
    pool: Sequence[IndexConstituent] = ()
    quotes: Sequence[CdsIndexQuote] = ()
    index_factor: float | None = None
    convention: CdsConvention = STANDARD_CONVENTION


@dataclass(frozen=True, slots=True)
class UnreadableItem:
    """Stands for an item that the caller could not read, so that it is reported with the other failures."""

    id: str | None
    error: PricingError
