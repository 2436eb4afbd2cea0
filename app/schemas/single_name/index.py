"""The request and response of a CDS index."""

from pydantic import Field

from app.schemas.base import TERM_FORMS, EchoedTerm, Identifier, Input, Notional, Output, Response, Term
from app.schemas.credit.curves import CreditCurve
from app.schemas.credit.default_swaps import Valuation
from app.schemas.curves.built import BuiltHazardRates
from app.schemas.curves.discount_market import QuoteMarket
from app.schemas.single_name.cds import QUOTED_SPREAD_OF_TRADE, CdsTrade
from app.schemas.single_name.cds_risk import CdsRisk, Scenarios, ScenarioValue
from app.schemas.single_name.convert import QUOTED_SPREAD, Quotation
from pricing.market.index import terms as core

MAX_CONSTITUENTS = 2_000
MAX_COUNT = 1_000_000
MAX_INDEX_QUOTES = 20


class IndexName(Input):
    """A constituent, or `count` equal ones."""

    id: Identifier | None = Field(None, description="A label, unique in the pool.")
    notional: Notional | None = Field(None, description="Original weight of each, in any unit of money; 1 if absent.")
    count: int = Field(1, ge=1, le=MAX_COUNT, description="How many constituents this entry stands for.")
    credit_curve: CreditCurve | None = Field(
        None, description="Its curve and recovery; needed unless it has defaulted."
    )
    defaulted: bool = Field(False, description="Whether it has defaulted, been settled and left the index.")

    def to_core(self) -> core.IndexConstituent:
        return self.mirror(core.IndexConstituent)


class IndexQuote(Quotation):
    """The market's quote for one maturity of the index: exactly one of `quoted_spread_bp`, `upfront` and `price`."""

    term: Term = Field(description=f"Maturity of the quoted index: {TERM_FORMS}. Send a date for an earlier series.")

    def to_core(self) -> core.CdsIndexQuote:
        return self.mirror(core.CdsIndexQuote)


class IndexTerms(Input):
    """An index: its constituents, its quotes, or both."""

    pool: list[IndexName] = Field(
        default_factory=list,
        max_length=MAX_CONSTITUENTS,
        description="The original constituents, defaulted ones included.",
    )
    quotes: list[IndexQuote] = Field(
        default_factory=list, max_length=MAX_INDEX_QUOTES, description="Index quotes to reprice, in any order."
    )
    index_factor: float | None = Field(
        None, gt=0, le=1, description="With no `pool`: the share of the original notional that survives; 1 if absent."
    )


class IndexRequest(IndexTerms):
    """An index trade, with the index's constituents, its quotes, or both."""

    market: QuoteMarket = Field(description="Market data.")
    trade: CdsTrade = Field(description="The trade, with its original notional; its convention is the quotes' too.")
    risk: bool = Field(False, description="Whether to return sensitivities.")
    scenarios: Scenarios


class IndexBasis(Output):
    """One index quote beside its constituents, per unit of surviving notional."""

    term: EchoedTerm = Field(description="The quote's term, as sent.")
    upfront: float = Field(description="The quote as a clean upfront, a decimal share of notional.")
    quoted_spread_bp: float = Field(description=QUOTED_SPREAD)
    intrinsic_upfront: float = Field(description="The constituents' clean upfront, as a decimal share of notional.")
    intrinsic_spread_bp: float = Field(description="The constituents' joint par spread, in basis points per year.")
    basis_bp: float | None = Field(
        None,
        description="`quoted_spread_bp` less the quoted spread of `intrinsic_upfront`, in basis points; absent if no "
        "flat curve gives that upfront.",
    )
    hazard_scale: float = Field(
        description="What every hazard rate is multiplied by, from the term before to this one."
    )
    repricing_error: float = Field(description="The adjusted upfront less the quote's, as a decimal share of notional.")


class AdjustedName(Output):
    """A surviving constituent after the basis adjustment."""

    id: str | None = Field(None, description="Its label, if it has one.")
    notional: float = Field(description="Weight of each, as sent.")
    count: int = Field(description="How many constituents this entry stands for.")
    credit_curve: BuiltHazardRates = Field(description="Its adjusted curve.")


class IndexNameRisk(Output):
    """The risk to one name of an entry of the pool, with the hazard scales held."""

    id: str | None = Field(None, description="The entry's label, if it has one.")
    cs01: float | None = Field(None, description="Change in `value`, in money, when the name's quotes rise 1 bp.")
    jump_to_default: float = Field(description="Change in `value`, in money, when the name defaults today.")


class IndexRisk(CdsRisk):
    """CS01 moves the index's quotes if there are any, and else the constituents'. Jump to default is for all names."""

    names: list[IndexNameRisk] | None = Field(None, description="Each surviving entry of the pool, in request order.")


class IndexResponse(Response, Valuation):
    """The price of an index trade on its current notional: on the adjusted curves if there are quotes."""

    quoted_spread_bp: float | None = Field(None, description=QUOTED_SPREAD_OF_TRADE)
    index_factor: float = Field(description="Surviving weight over original weight, as a decimal.")
    current_notional: float = Field(description="The running period's notional times `index_factor`, in money.")
    intrinsic_spread_bp: float = Field(description="Par spread on the curves as sent, in basis points per year.")
    intrinsic_upfront: float = Field(description="Clean upfront on the curves as sent, as a share of current notional.")
    basis: list[IndexBasis] | None = Field(None, description="Each quote, ascending in term; needs a pool and quotes.")
    pool: list[AdjustedName] | None = Field(
        None, description="The adjusted survivors, as the tranche and basket routes take them; needs a pool and quotes."
    )
    risk: IndexRisk | None = Field(None, description="Sensitivities, if asked for.")
    scenarios: list[ScenarioValue] | None = Field(None, description="The scenarios asked for, in request order.")
