"""What a request says about a pool's names, and the terms that all contracts on a pool state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, Len, MaxLen

from pricing.credit.quotes import CreditQuotes
from pricing.credit.terms import Convention, Maturity, SpreadBp
from pricing.curves.discount_market import DiscountMarket
from pricing.dates.premium_schedule import STANDARD_CONVENTION
from pricing.dependence.name_fields import FactorLoadings, NameCorrelation, RecoveryDeviation
from pricing.fields import Assumed, Form, Fraction, Identifier, Notional
from pricing.market.index.terms import IndexQuotes

MAX_POOL_ENTRIES = 5_000
MAX_POOL_NAMES = 1_000_000
MAX_TRANCHES = 200

Count = Annotated[int, Interval(ge=1, le=MAX_POOL_NAMES)]
Attachment = Annotated[Fraction, "Where the tranche's losses start, as a decimal share of the original pool."]
Detachment = Annotated[Fraction, "Where the tranche's losses end, as a decimal share of the original pool."]
Coupon = Annotated[SpreadBp | None, "Running coupon, in basis points per year; par if absent."]
PoolMarket = Annotated[DiscountMarket, Form("PoolMarket", description="The market data that a pool's names share.")]
_NameNotional = Annotated[Notional | None, Assumed(1.0), "Notional of each name, in money; send it on all or on none."]


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolName:
    """One name of a pool, or several equal ones."""

    credit_curve: Annotated[CreditQuotes, "The name's curve and recovery."]
    id: Annotated[Identifier | None, "A label, unique in the pool."] = None
    notional: _NameNotional = None
    count: Annotated[Count, "How many distinct names this entry stands for."] = 1
    correlation: NameCorrelation = None
    factor_loadings: FactorLoadings = None
    recovery_standard_deviation: RecoveryDeviation = None


@dataclass(frozen=True, slots=True, kw_only=True)
class DefaultedName:
    """A name of the original pool that has defaulted and settled."""

    recovery: Annotated[Fraction, "Share of notional that was recovered, as a decimal."]
    id: Annotated[Identifier | None, "A label."] = None
    notional: Annotated[Notional | None, "Notional of each name, in money; that of the live names if absent."] = None
    count: Annotated[Count, "How many names this entry stands for."] = 1


LiveNames = Annotated[
    Sequence[PoolName], Len(1, MAX_POOL_ENTRIES), "The live names, and those that await their auction."
]
PoolQuotes = Annotated[
    IndexQuotes, "Quotes of the standard index that the pool makes up. Its hazard rates are scaled to reprice them."
]
DefaultedNames = Annotated[
    Sequence[DefaultedName],
    MaxLen(MAX_POOL_ENTRIES),
    "Defaults that have settled. With the live names, they make up the original pool.",
]


@dataclass(frozen=True, slots=True, kw_only=True)
class PoolTerms:
    """The schedule of contracts on a pool."""

    maturity: Maturity
    convention: Convention = STANDARD_CONVENTION
