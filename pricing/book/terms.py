"""What goes into a book, and what comes out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Self

from pricing.book.failures import BookFailure
from pricing.credit.quoted_amounts import Side
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.dates.premium_schedule import CdsConvention
from pricing.dates.terms import Term
from pricing.errors import InputError, Notice, PricingError
from pricing.market.entries import MarketIndex, MarketName, UnreadableItem
from pricing.market.risk import CdsRisk
from pricing.market.scenarios import ScenarioValue
from pricing.numerics import FloatArray
from pricing.rates.swaps import NotionalStep
from pricing.results import Result
from pricing.single_name.contracts import Cds

MAX_WORDED_FAULTS = 50
"""How many different faults of one field get a message of their own, which costs more than pricing a trade."""


@dataclass(frozen=True, slots=True)
class BookName(MarketName):
    """A reference entity of a book."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BookIndex(MarketIndex):
    """An index of a book."""


def unworded_fault(code: str = InputError.code, *path: str | int) -> PricingError:
    """The error of each item beyond `MAX_WORDED_FAULTS`."""
    return InputError(f"this is not valid: see the first {MAX_WORDED_FAULTS} failures of its kind", *path, code=code)


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTrade(Cds):
    """A CDS with an `id` of its own, on the market's name or index with the id `name`."""

    id: str
    name: str


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTradeColumns:
    """The trades, in a column for each field of `BookTrade`.

    `unreadable` holds, by their place, the errors of trades that the caller could not read. Any of their terms may be
    None.
    """

    id: Sequence[str | None]
    name: Sequence[str | None]
    maturity: Sequence[Term]
    start: Sequence[Term | None]
    side: Sequence[Side]
    notional: Sequence[float]
    coupon_bp: Sequence[float | None]
    convention: Sequence[CdsConvention | None]
    accrual_start: Sequence[date | None]
    recovery: Sequence[float | None]
    notional_steps: Sequence[Sequence[NotionalStep] | None]
    unreadable: Mapping[int, PricingError] = field(default_factory=dict)

    @classmethod
    def of(cls, trades: Sequence[BookTrade]) -> Self:
        """The columns of these trades."""
        columns: dict[str, Any] = {f.name: [getattr(trade, f.name) for trade in trades] for f in fields(BookTrade)}
        shared: dict[CdsConvention, CdsConvention] = {}
        columns["convention"] = [shared.setdefault(each, each) for each in columns["convention"]]
        return cls(**columns)


@dataclass(frozen=True, slots=True, kw_only=True)
class BookMarket:
    """One discount curve, the names' credit curves and any indices. Dates and tenors need `valuation_date`."""

    discount_curve: DiscountQuotes
    names: Sequence[BookName | UnreadableItem] = ()
    indices: Sequence[BookIndex | UnreadableItem] = ()
    valuation_date: date | None = None


@dataclass(frozen=True, slots=True, eq=False)
class BookTradeRisks(Result):
    """The measures of `CdsRisk` by trade; NaN where the name's own is None."""

    cs01: FloatArray
    ir01: FloatArray
    recovery01: FloatArray
    jump_to_default: FloatArray


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class BookTradeValues(Result):
    """The priced trades in the order given, a column for each field; see `Valuation` for units and signs."""

    id: list[str]
    name: list[str]
    value: FloatArray
    par_spread_bp: FloatArray
    coupon_bp: FloatArray
    upfront: FloatArray
    upfront_amount: FloatArray
    accrued: FloatArray
    cash_settlement: FloatArray
    risky_annuity: FloatArray
    maturity_date: list[date | None]
    current_notional: FloatArray | None
    risk: BookTradeRisks | None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookSubtotal(Result):
    """Sums over priced trades, in money. `net_notional` is protection bought less protection sold.

    A measure or a scenario that is missing for any of the trades is left out.
    """

    priced_trades: int
    value: float
    gross_notional: float
    net_notional: float
    risk: CdsRisk | None
    scenarios: Sequence[ScenarioValue] | None


@dataclass(frozen=True, slots=True, kw_only=True)
class BookNameTotal(BookSubtotal):
    """The sums for one name; `complete` is false if a trade on it failed."""

    id: str
    complete: bool
    warnings: Sequence[Notice]


@dataclass(frozen=True, slots=True, kw_only=True)
class BookTotal(BookSubtotal):
    """The sums for the book; `complete` is false if any trade failed."""

    complete: bool
    failed_trades: int


@dataclass(frozen=True, slots=True, kw_only=True)
class BookDiagnostics(Result):
    """How a book was priced. `repricing_error` is the largest of any quote, as a share of notional."""

    method: str
    warnings: Sequence[Notice]
    curves_built: int
    distinct_schedules: int
    repricing_error: float


@dataclass(frozen=True, slots=True, kw_only=True)
class BookResult(Result):
    """A priced book. `names` lists the names and indices with a priced trade, in the market's order."""

    totals: BookTotal
    names: Sequence[BookNameTotal]
    trades: BookTradeValues
    failures: Sequence[BookFailure]
    diagnostics: BookDiagnostics
