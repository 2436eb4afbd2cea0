"""The request and response of a conversion between quoted spread, upfront and price."""

from datetime import date
from typing import Annotated, NotRequired

from pydantic import Field, with_config
from typing_extensions import TypedDict

from app.schemas.base import (
    TERM_FORMS,
    Diagnostics,
    Fraction,
    Identifier,
    Input,
    Notional,
    Response,
    Term,
)
from app.schemas.credit.curves import CdsConvention, SpreadBp, Upfront
from app.schemas.credit.default_swaps import described_as_valuation
from app.schemas.curves.discount_market import QuoteMarket
from app.schemas.rows import ROW_CONFIG, FromColumns
from pricing.credit.quotation import MAX_PRICE
from pricing.single_name import convert as core

MAX_QUOTES = 100_000

QUOTED_SPREAD = "Par spread on the flat hazard rate that gives the upfront, in basis points per year."


class Quotation(Input):
    """A coupon, and exactly one of `quoted_spread_bp`, `upfront` and `price`."""

    coupon_bp: SpreadBp = Field(description="Running coupon, in basis points per year.")
    quoted_spread_bp: SpreadBp | None = Field(None, description=QUOTED_SPREAD)
    upfront: Upfront | None = Field(
        None, description="Clean upfront paid by the buyer, as a decimal share of notional."
    )
    price: float | None = Field(
        None, ge=-MAX_PRICE, le=MAX_PRICE, description="Clean price per 100 of notional: 100·(1 − upfront)."
    )
    recovery: Fraction = Field(0.4, description="The recovery by which the contract is quoted, as a decimal.")


class CdsQuote(Quotation):
    """A contract, and exactly one of `quoted_spread_bp`, `upfront` and `price`."""

    id: Identifier | None = Field(None, description="A label, which is echoed.")
    maturity: Term = Field(description=f"End of protection: {TERM_FORMS}. A tenor means the standard maturity.")
    notional: Notional = Field(1.0, description="Notional, in money.")
    convention: CdsConvention | None = Field(None, description="Payment convention; the standard one if absent.")

    def to_core(self) -> core.CdsQuote:
        return self.mirror(core.CdsQuote)


class ConversionRequest(Input):
    """CDS quotes, each in any one form."""

    market: QuoteMarket = Field(description="Market data.")
    quotes: list[CdsQuote] = Field(min_length=1, max_length=MAX_QUOTES, description="The quotes.")


@with_config(ROW_CONFIG)
class ConvertedQuote(TypedDict):
    """One quote in all its forms."""

    id: NotRequired[Annotated[str | None, Field(description="The quote's label, if it has one.")]]
    quoted_spread_bp: Annotated[float, Field(description=QUOTED_SPREAD)]
    upfront: Annotated[float, described_as_valuation("upfront")]
    price: Annotated[float, described_as_valuation("price")]
    hazard_rate: Annotated[float, Field(description="The flat default intensity per year, as a decimal.")]
    upfront_amount: Annotated[float, described_as_valuation("upfront_amount")]
    accrued: Annotated[float, described_as_valuation("accrued")]
    cash_settlement: Annotated[float, described_as_valuation("cash_settlement")]
    risky_annuity: Annotated[float, described_as_valuation("risky_annuity")]
    maturity_date: NotRequired[Annotated[date | None, described_as_valuation("maturity_date")]]


class ConversionDiagnostics(Diagnostics):
    """How quotes were converted."""

    repricing_error: float = Field(description="Largest repricing error of any quote, as a decimal share of notional.")


class ConversionResponse(Response):
    """Converted quotes."""

    quotes: Annotated[list[ConvertedQuote], FromColumns] = Field(description="The quotes, in request order.")
    diagnostics: ConversionDiagnostics = Field(description="How the result was computed.")
