"""What a book is made of: its positions and its market."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.credit.quoted_amounts import Side
from pricing.credit.quotes import CreditQuotes
from pricing.credit.terms import CouponBp, ProtectionSide
from pricing.curves.discount_quotes import DiscountCurveQuotes
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention
from pricing.dates.terms import ValuationDate
from pricing.fields import Currency, FailAlone, Identifier, Internal, Notional
from pricing.market.index.terms import Constituents, IndexFactor, IndexQuotes
from pricing.market.scenarios import MAX_FOREIGN_CURRENCIES
from pricing.multi_name.pool.terms import Attachment, Count, DefaultedNames, Detachment, PoolTerms
from pricing.multi_name.valuation.model import PoolModel
from pricing.single_name.bonds.terms import BondPrice, Debt
from pricing.single_name.contracts import Cds
from pricing.single_name.options.terms import CdsOption, IndexDefault, OptionUnderlying, SpreadVolatility

MAX_TRADES = 100_000
MAX_POSITIONS = 10_000
"""The most in each list other than `trades`."""
MAX_NAMES = 10_000
MAX_INDICES = 500

_EntryId = Annotated[Identifier, "What positions call it, unique in the market."]
_OwnCurrency = Annotated[Currency | None, "The currency of its curve and its positions; the reporting one if absent."]
_PositionId = Annotated[Identifier, "The position's identifier, unique in its list."]
_Name = Annotated[Identifier, "The `id` of one of `market.names` or `market.indices`."]
_PoolName = Annotated[Identifier, "The `id` of one of `market.indices` that has a pool and a model."]


@dataclass(frozen=True, slots=True)
class BookName:
    """A reference entity."""

    id: _EntryId
    credit_curve: Annotated[CreditQuotes, "Its curve and recovery."]
    currency: _OwnCurrency = None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookIndex:
    """An index, or with no quotes a bespoke pool. A constituent with no curve takes that of the name with its `id`."""

    id: _EntryId
    pool: Constituents = ()
    quotes: IndexQuotes = ()
    index_factor: IndexFactor = None
    convention: Annotated[CdsConvention, "Convention of its quotes; the standard one if absent."] = STANDARD_CONVENTION
    model: Annotated[PoolModel | None, "The model of its tranches and baskets."] = None
    defaulted_names: DefaultedNames = ()
    currency: _OwnCurrency = None
    unquoted_claims: Annotated[Sequence[str], Internal()] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class BookCurrency:
    """A foreign currency's spot rate and discount curve."""

    currency: Annotated[Currency, "Three capital letters, such as `EUR`."]
    fx_spot: Annotated[
        float, Interval(ge=1e-9, le=1e9), "Units of the reporting currency for one of this: 1.1 for EUR in USD."
    ]
    discount_curve: DiscountCurveQuotes


@dataclass(frozen=True, slots=True, kw_only=True)
class BookMarket:
    """A discount curve for each currency, and a credit curve for each name."""

    discount_curve: DiscountCurveQuotes
    names: Annotated[
        Sequence[BookName], MaxLen(MAX_NAMES), FailAlone(), "The reference entities. A bad one goes to `failures`."
    ] = ()
    indices: Annotated[
        Sequence[BookIndex], MaxLen(MAX_INDICES), FailAlone(), "The indices. A bad one goes to `failures`."
    ] = ()
    valuation_date: ValuationDate = None
    currency: Annotated[
        Currency | None, "The reporting currency, that of `discount_curve`; needed once any other is named."
    ] = None
    currencies: Annotated[Sequence[BookCurrency], MaxLen(MAX_FOREIGN_CURRENCIES), "The other currencies."] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTrade(Cds):
    """A CDS or an index trade in a book. It needs its coupon."""

    id: _PositionId
    name: _Name


@dataclass(frozen=True, slots=True, kw_only=True)
class BookOption(CdsOption):
    """An option on a name's CDS, or on an index that has quotes."""

    id: _PositionId
    name: _Name
    underlying: Annotated[OptionUnderlying, Internal()] = "single_name"
    notional: Annotated[Notional, "Notional, in money; for an index, before any default."] = field()
    volatility: SpreadVolatility
    previous_volatility: Annotated[
        SpreadVolatility | None, "The volatility in `previous_market`, as a decimal; today's if absent."
    ] = None
    defaults: Annotated[
        Sequence[IndexDefault], MaxLen(2_000), "The index's defaults that have settled since the option was traded."
    ] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class BookPoolPosition(PoolTerms):
    """What tranches and baskets in a book share."""

    id: _PositionId
    name: _PoolName
    side: ProtectionSide = "buy"
    notional: Annotated[Notional, "Original notional, in money."]
    coupon_bp: CouponBp


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTranche(BookPoolPosition):
    """A tranche of an index or of a bespoke pool."""

    attachment: Attachment
    detachment: Detachment
    amortise_recoveries: Annotated[bool, "Whether recovered amounts write the pool down from the top."] = True


@dataclass(frozen=True, slots=True, kw_only=True)
class BookBasket(BookPoolPosition):
    """An nth-to-default basket on a pool."""

    rank: Annotated[Count, "The default on which it pays, 1 for the first."]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookBond:
    """A bond, a floater, a loan or a note that is valued on a name's curve."""

    id: _PositionId
    name: Annotated[Identifier, "The `id` of one of `market.names`."]
    bond: Debt
    side: Annotated[Side, "Whether the bond is bought or sold short."] = "buy"
    price: Annotated[
        BondPrice | None,
        "Clean market price per 100. A shift of the name's hazard rate is fitted to it, and then held.",
    ] = None
    previous_price: Annotated[
        BondPrice | None, "The clean price per 100 in `previous_market`; if absent, today's shift held then too."
    ] = None
    previous_bond: Annotated[
        Debt | None, "Its terms in `previous_market`; needed over a coupon date if it floats or has `repayments`."
    ] = None
    hazard_shift: Annotated[float | None, Internal()] = None
    """With no `price`, the shift to hold."""
