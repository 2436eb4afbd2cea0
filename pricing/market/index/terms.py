"""What an index is made of."""

from dataclasses import dataclass

from pricing.credit.quotation import Quotation
from pricing.credit.quotes import CreditQuotes
from pricing.dates.terms import Term
from pricing.results import Result


@dataclass(frozen=True, slots=True, kw_only=True)
class IndexConstituent:
    """`count` constituents, each with the weight `notional`. One that has `defaulted` and left needs no curve."""

    credit_curve: CreditQuotes | None = None
    id: str | None = None
    notional: float | None = None
    count: int = 1
    defaulted: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexQuote(Quotation):
    """The market's quote for the index that matures at `term`, per unit of surviving notional."""

    term: Term


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsIndexBasis(Result):
    """One quote beside its constituents.

    `basis_bp` is the quoted spread less the intrinsic upfront restated as a quoted spread; it is None where no flat
    curve at the quote's recovery gives that upfront. `hazard_scale` holds from the term before.
    """

    term: Term
    upfront: float
    intrinsic_upfront: float
    intrinsic_spread_bp: float
    quoted_spread_bp: float
    basis_bp: float | None
    hazard_scale: float
    repricing_error: float
