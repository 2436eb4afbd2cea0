"""What an index is made of, and how its quotes compare with its constituents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.credit.quotation import Quotation
from pricing.credit.quoted_amounts import QuotedSpreadBp
from pricing.credit.quotes import CreditQuotes
from pricing.dates.terms import Term
from pricing.fields import Assumed, Form, Identifier, Notional
from pricing.results import Result

MAX_CONSTITUENTS = 2_000
MAX_COUNT = 1_000_000
MAX_INDEX_QUOTES = 20

ConstituentCount = Annotated[int, Interval(ge=1, le=MAX_COUNT), "How many constituents this entry stands for."]


@Form("IndexName")
@dataclass(frozen=True, slots=True, kw_only=True)
class IndexConstituent:
    """A constituent of an index, or `count` equal ones."""

    credit_curve: Annotated[CreditQuotes | None, "Its curve and recovery; needed unless it has defaulted."] = None
    id: Annotated[Identifier | None, "A label, unique in the pool."] = None
    notional: Annotated[Notional | None, Assumed(1.0), "Original weight of each, in any unit of money."] = None
    count: ConstituentCount = 1
    defaulted: Annotated[bool, "Whether it has defaulted, been settled and left the index."] = False


@Form("IndexQuote")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexQuote(Quotation):
    """The market's quote for one maturity of the index: exactly one of `quoted_spread_bp`, `upfront` and `price`."""

    term: Annotated[Term, "Maturity of the quoted index. Send a date for an earlier series."]


Constituents = Annotated[
    Sequence[IndexConstituent], MaxLen(MAX_CONSTITUENTS), "The original constituents, defaulted ones included."
]
IndexQuotes = Annotated[Sequence[CdsIndexQuote], MaxLen(MAX_INDEX_QUOTES), "Index quotes to reprice, in any order."]
IndexFactor = Annotated[
    float | None, Interval(gt=0, le=1), "With no `pool`: the share of the original notional that survives; 1 if absent."
]


@Form("IndexBasis")
@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexBasis(Result):
    """One index quote beside its constituents, per unit of surviving notional."""

    term: Annotated[Term, "The quote's term, as sent."]
    upfront: Annotated[float, "The quote as a clean upfront, a decimal share of notional."]
    intrinsic_upfront: Annotated[float, "The constituents' clean upfront, as a decimal share of notional."]
    intrinsic_spread_bp: Annotated[float, "The constituents' joint par spread, in basis points per year."]
    quoted_spread_bp: QuotedSpreadBp
    basis_bp: Annotated[
        float | None,
        "`quoted_spread_bp` less the quoted spread of `intrinsic_upfront`, in basis points; absent if no flat curve "
        "gives that upfront.",
    ]
    hazard_scale: Annotated[float, "What every hazard rate is multiplied by, from the term before to this one."]
    repricing_error: Annotated[float, "The adjusted upfront less the quote's, as a decimal share of notional."]
