"""The requests and responses of tranche prices and implied correlations."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.schemas.base import Diagnostics, EchoedTerm, Fraction, Identifier, Input, Notional, Output, Response, Term
from app.schemas.copulas import AnyCopula
from app.schemas.credit.curves import Recovery, SpreadBp
from app.schemas.multi_name.pools import (
    BASE_CORRELATION,
    DETACHMENT,
    CommonIntensity,
    Contagion,
    Count,
    Coupon,
    ImpliedBasePoint,
    PoolDiagnostics,
    PoolInputs,
    PoolModelSettings,
    PoolName,
    PoolPricingInputs,
    PoolTerms,
    PoolValuation,
    ProtectionSide,
)
from pricing.multi_name import tranches as core
from pricing.multi_name.implied import correlations as implied_correlation
from pricing.multi_name.implied import fit as correlation_fit
from pricing.multi_name.pool import base_correlation
from pricing.multi_name.pool import payoffs as tranche_strikes
from pricing.multi_name.pool.names import MAX_POOL_ENTRIES
from pricing.multi_name.valuation.model import PoolMethod

MAX_TRANCHES = 200
MAX_TRANCHE_QUOTES = 50

_ATTACHMENT = "Where the tranche's losses start, as a decimal share of the original pool."
_MINIMUM_RECOVERY = (
    "Makes every recovery fall with the common factor, down to this decimal, while each name keeps its expected loss. "
    "For `exact` and `large_pool`."
)


class Tranche(Input):
    """A layer of a pool's losses."""

    attachment: Fraction = Field(description=_ATTACHMENT)
    detachment: Fraction = Field(description=DETACHMENT)
    coupon_bp: Coupon = None

    def to_core(self) -> core.Tranche:
        return self.mirror(core.Tranche)


class DefaultedName(Input):
    """A name of the original pool that has defaulted and settled."""

    id: Identifier | None = Field(None, description="A label.")
    notional: Notional | None = Field(None, description="Notional of each name, in money; 1 if no name has one.")
    count: Count = Field(1, description="How many names this entry stands for.")
    recovery: Recovery

    def to_core(self) -> tranche_strikes.DefaultedName:
        return self.mirror(tranche_strikes.DefaultedName)


class TrancheTerms(PoolTerms):
    """What all tranches of a pool share."""

    amortise_recoveries: bool = Field(True, description="Whether recovered amounts write the pool down from the top.")
    defaulted_names: list[DefaultedName] | None = Field(
        None,
        max_length=MAX_POOL_ENTRIES,
        description="Realised defaults of a seasoned trade. With `pool`, they make up the original pool.",
    )

    def to_core(self) -> core.TrancheTerms:
        return self.mirror(core.TrancheTerms)


class TrancheTrade(TrancheTerms):
    """The terms of tranches on one pool."""

    tranches: list[Tranche] = Field(min_length=1, max_length=MAX_TRANCHES, description="Tranches; they may overlap.")
    side: ProtectionSide = "buy"
    notional: Notional | None = Field(
        None, description="Original notional of each tranche, in money; its width times the original pool's if absent."
    )

    def to_core(self) -> core.TrancheTrade:
        return self.mirror(core.TrancheTrade)


class BaseCorrelationPoint(Input):
    """A point of a base correlation curve."""

    detachment: float = Field(gt=0, le=1, description=DETACHMENT)
    correlation: Fraction = Field(description=BASE_CORRELATION)
    maturity: Term | None = Field(
        None, description="Maturity of that tranche, as a trade states it; on every point, or on none."
    )

    def to_core(self) -> base_correlation.BaseCorrelationPoint:
        return self.mirror(base_correlation.BaseCorrelationPoint)


class IndexPool(Input):
    """The index whose tranches gave a base correlation curve."""

    pool: list[PoolName] = Field(min_length=1, max_length=MAX_POOL_ENTRIES, description="Its live names.")
    defaulted_names: list[DefaultedName] | None = Field(
        None, max_length=MAX_POOL_ENTRIES, description="Its realised defaults."
    )

    def to_core(self) -> base_correlation.IndexPool:
        return self.mirror(base_correlation.IndexPool)


class BaseCorrelation(Input):
    """Base correlations by detachment, and by maturity if the points have one."""

    type: Literal["base_correlation"] = Field(description="The kind of dependence.")
    points: list[BaseCorrelationPoint] = Field(
        min_length=1, max_length=MAX_TRANCHES, description="Points, in any order."
    )
    interpolation: base_correlation.BaseInterpolation = Field(
        "correlation",
        description="Between detachments. `correlation` is linear, and flat outside. `expected_loss` keeps the equity "
        "tranches' expected loss concave, so that no tranche loses more than one below it.",
    )
    index: IndexPool | None = Field(
        None, description="The pool that the points belong to; they are mapped to `pool` by tranche loss proportion."
    )

    def to_core(self) -> base_correlation.BaseCorrelation:
        return self.mirror(base_correlation.BaseCorrelation)


_Dependence = Annotated[AnyCopula | BaseCorrelation | CommonIntensity | Contagion, Field(discriminator="type")]


class TrancheModel(PoolModelSettings):
    """How defaults depend on each other, and how tranches are priced."""

    method: PoolMethod = Field(
        "exact", description="The finite pool's own distribution, the limit of many small names, or simulation."
    )
    copula: _Dependence | None = Field(
        None, description="The dependence; if absent, Gaussian with the names' own correlations."
    )
    minimum_recovery: Fraction | None = Field(None, description=_MINIMUM_RECOVERY)


class TranchesRequest(PoolPricingInputs):
    """Tranches, their pool and its market."""

    model: TrancheModel | None = Field(None, description="The model; needed unless every name has a correlation.")
    trade: TrancheTrade = Field(description="The trade.")


class TrancheValuation(PoolValuation):
    """The price of one tranche. Shares and annuities are per unit of `outstanding_notional`."""

    attachment: float = Field(description=_ATTACHMENT)
    detachment: float = Field(description=DETACHMENT)
    outstanding_notional: float = Field(description="What past defaults have left of `notional`, in money.")
    survival_share: float = Field(description="1 − the expected share lost by maturity, as a decimal.")
    survival_spread_bp: float | None = Field(
        None, description="−ln(`survival_share`)/maturity, in basis points per year; absent below a share of 1e-8."
    )


class TranchesResponse(Response):
    """The prices of tranches."""

    tranches: list[TrancheValuation] = Field(description="The tranches, in the order of the request.")
    diagnostics: PoolDiagnostics = Field(description="How the result was computed.")


class TrancheQuote(Input):
    """The market price of a tranche."""

    attachment: Fraction = Field(description=_ATTACHMENT)
    detachment: Fraction = Field(description=DETACHMENT)
    coupon_bp: SpreadBp = Field(description="Running coupon, in basis points per year: the par spread if no upfront.")
    upfront: float = Field(
        0.0,
        ge=implied_correlation.LOWEST_UPFRONT,
        le=1,
        description="Clean upfront paid by the buyer, as a decimal share of outstanding notional.",
    )
    price: float | None = Field(
        None,
        ge=0,
        le=100 * (1 - implied_correlation.LOWEST_UPFRONT),
        description="Clean price per 100 of outstanding notional, in place of `upfront`: 100·(1 − upfront).",
    )
    maturity: Term | None = Field(
        None, description="Maturity of this tranche, as a trade states it; the trade's if absent."
    )

    def to_core(self) -> correlation_fit.TrancheQuote:
        return self.mirror(correlation_fit.TrancheQuote)


class ImpliedModel(Input):
    """How the Gaussian copula prices the quotes."""

    method: Literal["exact", "large_pool"] = Field(
        "exact", description="The finite pool's own distribution, or the limit of many small names."
    )
    minimum_recovery: Fraction | None = Field(None, description=_MINIMUM_RECOVERY)

    def to_core(self) -> implied_correlation.ImpliedModel:
        return self.mirror(implied_correlation.ImpliedModel)


class ImpliedCorrelationRequest(PoolInputs):
    """Tranche quotes, their pool and its market."""

    model: ImpliedModel | None = Field(None, description="The method; `exact` if absent.")
    trade: TrancheTerms = Field(description="The terms that the quoted tranches share.")
    quotes: list[TrancheQuote] = Field(min_length=1, max_length=MAX_TRANCHE_QUOTES, description="Quotes, in any order.")
    kind: implied_correlation.CorrelationKind = Field(
        "base",
        description="`base` bootstraps a curve from adjoining tranches; `compound` finds every flat correlation that "
        "fits each tranche.",
    )


class ImpliedTranche(Output):
    """The correlations that fit one quote."""

    attachment: float = Field(description=_ATTACHMENT)
    detachment: float = Field(description=DETACHMENT)
    maturity: EchoedTerm | None = Field(None, description="The quote's own maturity, if it has one.")
    correlations: list[float] = Field(
        description="As decimals, ascending: the base correlation at the detachment, or every compound correlation. "
        "Empty if there is none."
    )
    repricing_error: float | None = Field(
        None, description="The model's upfront less the quote's, the largest if several, as a share of notional."
    )
    lowest_upfront: float | None = Field(
        None, description="The least upfront that a compound correlation gives, as a share of notional."
    )
    highest_upfront: float | None = Field(
        None, description="The greatest upfront that a compound correlation gives, as a share of notional."
    )


def _require_type(schema: dict[str, Any]) -> None:
    schema["required"] = ["type", *schema["required"]]


class ImpliedBaseCorrelation(Output):
    """A base correlation curve, in the form that a tranche's `model.copula` takes."""

    model_config = ConfigDict(json_schema_extra=_require_type)

    type: Literal["base_correlation"] = Field("base_correlation", description="The kind of dependence.")
    points: list[ImpliedBasePoint] = Field(description="Points, ascending in maturity and then in detachment.")


class ImpliedCorrelationResponse(Response):
    """Implied correlations."""

    tranches: list[ImpliedTranche] = Field(description="The quotes, in the order of the request.")
    copula: ImpliedBaseCorrelation | None = Field(None, description="The curve that reprices the quotes; base only.")
    diagnostics: Diagnostics = Field(description="How the result was computed.")
