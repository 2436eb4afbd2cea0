"""The names and indices of a market as they are sent, each under an id."""

from dataclasses import dataclass
from typing import Annotated

from pricing.credit.quotes import CreditQuotes
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention
from pricing.fields import Identifier
from pricing.market.index.terms import Constituents, IndexFactor, IndexQuotes

_Id = Annotated[Identifier, "What positions call it, unique in the market."]


@dataclass(frozen=True, slots=True)
class MarketName:
    """A reference entity and its curve."""

    id: _Id
    credit_curve: Annotated[CreditQuotes, "Its curve and recovery."]


@dataclass(frozen=True, slots=True, kw_only=True)
class MarketIndex:
    """An index. A surviving constituent with no curve takes that of the market's name with its `id`."""

    id: _Id
    pool: Constituents = ()
    quotes: IndexQuotes = ()
    index_factor: IndexFactor = None
    convention: Annotated[CdsConvention, "Convention of its quotes; the standard one if absent."] = STANDARD_CONVENTION
