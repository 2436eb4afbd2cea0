"""The request and response of an option on a CDS or an index."""

from datetime import date

from pydantic import Field

from app.schemas.base import TERM_FORMS, Fraction, Identifier, Input, Money, Notional, Response, Term
from app.schemas.credit.curves import CdsConvention, SpreadBp
from app.schemas.single_name.cds import CdsDiagnostics, CdsMarket
from app.schemas.single_name.cds_risk import CdsRisk
from pricing.credit.quoted_amounts import Side
from pricing.single_name.options import terms as core

MAX_DEFAULTS = 2_000


class CdsOptionTrade(Input):
    """A European option to enter a CDS or an index trade."""

    underlying: core.OptionUnderlying = Field(description="What the CDS is written on.")
    type: core.CdsOptionType = Field(description="A `payer` is the right to buy protection, a `receiver` to sell it.")
    side: Side = Field("buy", description="Whether the option is bought or sold.")
    notional: Notional = Field(1.0, description="Notional, in money; for an index, before any default.")
    expiry: Term = Field(description=f"When the option is exercised: {TERM_FORMS}. A tenor rolls to a business day.")
    maturity: Term = Field(
        description=f"End of protection, counted from today: {TERM_FORMS}. A tenor means today's standard maturity; a "
        "number gives an idealised schedule."
    )
    strike_bp: SpreadBp | None = Field(
        None, description="The strike as a quoted spread, in basis points per year. Send this or `strike_price`."
    )
    strike_price: float | None = Field(
        None, ge=0, le=1000, description="The strike as a clean price per 100 of notional."
    )
    coupon_bp: SpreadBp | None = Field(
        None,
        description="Running coupon of the CDS, in basis points per year. An index or a `strike_price` needs it; "
        "otherwise it is the strike if absent.",
    )
    knock_out: bool | None = Field(
        None, description="Single names: whether a default before expiry cancels the option; true if absent."
    )
    convention: CdsConvention | None = Field(None, description="Payment convention; the standard one if absent.")

    def to_core(self) -> core.CdsOption:
        return self.mirror(core.CdsOption)


class CdsOptionModel(Input):
    """How the spread moves."""

    volatility: float = Field(
        ge=0, le=core.MAX_VOLATILITY, description="Lognormal volatility of the spread, as a decimal: 45% is 0.45."
    )

    def to_core(self) -> core.CdsOptionModel:
        return self.mirror(core.CdsOptionModel)


class IndexDefault(Input):
    """A constituent that has defaulted since the option was traded."""

    id: Identifier | None = Field(None, description="A label, unique in the list.")
    weight: float = Field(gt=0, lt=1, description="Its share of the original notional, as a decimal: 1/125 is 0.008.")
    recovery: Fraction = Field(description="Its auction's final price, or an estimate of that, as a decimal.")

    def to_core(self) -> core.IndexDefault:
        return self.mirror(core.IndexDefault)


class CdsOptionRequest(Input):
    """An option, its market, and a volatility or a premium."""

    market: CdsMarket = Field(description="Market data. For an index, the credit curve is that of its survivors.")
    trade: CdsOptionTrade = Field(description="The trade.")
    model: CdsOptionModel | None = Field(None, description="The volatility. Send this or `premium`.")
    premium: Money | None = Field(
        None, description="The option's price today, in money and positive for either side, to imply the volatility."
    )
    index_factor: float | None = Field(
        None,
        gt=0,
        le=1,
        description="The share of the original notional that survives today; all but the `defaults` if absent.",
    )
    defaults: list[IndexDefault] = Field(
        default_factory=list, max_length=MAX_DEFAULTS, description="The index's defaults since the option was traded."
    )
    risk: bool = Field(False, description="Whether to return the Greeks.")


class CdsOptionRisk(CdsRisk):
    """Sensitivities of `value`, with the volatility held. For an index, jump to default is for all names."""

    jump_to_default: float = Field(description="Change in `value`, in money, on a default today.")
    hedge_ratio: float | None = Field(
        None,
        description="Delta: `cs01` over that of today's CDS bought on `current_notional`, as a decimal. Selling "
        "protection on that share of it hedges the option.",
    )
    gamma: float | None = Field(None, description="Change in CS01, in money, per 1 bp rise in all credit quotes.")
    vega: float = Field(description="Change in `value`, in money, when the volatility rises 0.01.")
    theta: float = Field(description="Change in `value`, in money, over one calendar day on unchanged curves.")


class CdsOptionResponse(Response):
    """The price of an option."""

    value: float = Field(description="Present value to `side` at the valuation date, in money.")
    premium_bp: float = Field(description="The price, in basis points of the notional that survived at the trade date.")
    volatility: float = Field(description="The volatility that was sent or implied, as a decimal.")
    forward_spread_bp: float | None = Field(
        None,
        description="Par spread of the CDS that starts at expiry, in basis points per year; absent after a default.",
    )
    adjusted_forward_spread_bp: float | None = Field(
        None,
        description="Indices: the quoted spread whose upfront is the forward's plus the expected losses before expiry, "
        "in basis points per year. With no `defaults`, it is the at-the-money strike.",
    )
    forward_value: float = Field(description="A bought payer less a bought receiver, in money.")
    front_end_protection: float = Field(
        description="Present value of losses up to expiry, `defaults` included, in money. An option that knocks out "
        "does not get it."
    )
    risky_annuity: float = Field(
        description="Clean present value of 1 a year from expiry to maturity, per unit of current notional, in years."
    )
    strike_upfront: float = Field(
        description="Clean upfront paid on exercise by the buyer of protection, as a share of the notional that "
        "survived at the trade date."
    )
    current_notional: float = Field(description="The notional that survives today, in money.")
    expiry_date: date | None = Field(None, description="The day of exercise; dated trades only.")
    maturity_date: date | None = Field(None, description="The last protected day; dated trades only.")
    risk: CdsOptionRisk | None = Field(None, description="The Greeks, if asked for.")
    diagnostics: CdsDiagnostics = Field(description="How the result was computed.")
