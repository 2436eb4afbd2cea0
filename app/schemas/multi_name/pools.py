"""What the requests and responses of tranches and baskets share."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import (
    Diagnostics,
    EchoedTerm,
    Fraction,
    Identifier,
    Input,
    Notional,
    Output,
    Seed,
    Term,
)
from app.schemas.copulas import DependentName
from app.schemas.credit.curves import CdsConvention, CreditCurve, SpreadBp
from app.schemas.credit.default_swaps import DefaultSwapTerms, Valuation
from app.schemas.curves.discount_market import PoolMarket
from pricing.credit.quoted_amounts import Side
from pricing.multi_name.monte_carlo import intensities
from pricing.multi_name.monte_carlo.simulation import MAX_PATHS, MIN_PATHS
from pricing.multi_name.pool import names as pools
from pricing.multi_name.valuation import model as setup

MAX_SWEEP_POINTS = 201

Count = Annotated[int, Field(ge=1, le=pools.MAX_POOL_NAMES)]
ProtectionSide = Annotated[Side, Field(description="Whether protection is bought or sold.")]
Coupon = Annotated[SpreadBp | None, Field(description="Running coupon, in basis points per year; par if absent.")]
_Intensity = Annotated[float, Field(ge=0, le=intensities.MAX_INTENSITY)]

_CURVE_MEANING = (
    "`total`: each name keeps the default probabilities of its `credit_curve`, and its own intensity is what is left. "
    "`own`: the curve is the name's own intensity, and this model's risk comes on top."
)
DETACHMENT = "Where the tranche's losses end, as a decimal share of the original pool."
BASE_CORRELATION = "Gaussian correlation of the equity tranche that detaches there, as a decimal."
_SIMULATED = "simulations only."


class PoolName(DependentName):
    """One name of a pool, or several equal ones."""

    id: Identifier | None = Field(None, description="A label, unique in the pool.")
    notional: Notional | None = Field(None, description="Notional of each name, in money; 1 if no name has one.")
    count: Count = Field(1, description="How many distinct names this entry stands for.")
    credit_curve: CreditCurve = Field(description="The name's curve and recovery.")

    def to_core(self) -> pools.PoolName:
        return pools.PoolName(  # spelt out, as a request may have thousands
            credit_curve=self.credit_curve.to_core(),
            id=self.id,
            notional=self.notional,
            count=self.count,
            correlation=self.correlation,
            factor_loadings=self.factor_loadings,
            recovery_standard_deviation=self.recovery_standard_deviation or 0.0,
        )


class PoolTerms(Input):
    """The schedule of contracts on a pool."""

    maturity: Term = Field(description=DefaultSwapTerms.model_fields["maturity"].description)
    convention: CdsConvention | None = Field(None, description="Payment convention; the standard one if absent.")


class CommonIntensity(Input):
    """Each name's default intensity is one common CIR process plus its own. Needs `monte_carlo`."""

    type: Literal["common_intensity"] = Field(description="The kind of dependence.")
    hazard_rate: _Intensity = Field(description="The common intensity today, per year, as a decimal.")
    long_run_hazard_rate: _Intensity = Field(description="The level to which it reverts, per year, as a decimal.")
    mean_reversion: float = Field(ge=0, le=intensities.MAX_MEAN_REVERSION, description="Speed of reversion, per year.")
    volatility: float = Field(
        ge=0, le=intensities.MAX_VOLATILITY, description="σ in σ·√intensity·dW, per year, as a decimal."
    )
    credit_curves: intensities.CurveMeaning = Field("total", description=_CURVE_MEANING)

    def to_core(self) -> intensities.CommonIntensity:
        return self.mirror(intensities.CommonIntensity)


class ContagionLink(Input):
    """A rise in one name's hazard rate on the default of another."""

    primary: Identifier = Field(description="The `id` of the name whose default spreads.")
    secondary: Identifier = Field(description="The `id` of the entry that suffers.")
    hazard_jump: float = Field(
        ge=0, le=intensities.MAX_HAZARD_JUMP, description="The lasting rise in hazard rate, per year, as a decimal."
    )

    def to_core(self) -> intensities.ContagionLink:
        return self.mirror(intensities.ContagionLink)


class Contagion(Input):
    """Defaults of primary firms raise the hazard rates of secondary firms. Needs `monte_carlo`."""

    type: Literal["contagion"] = Field(description="The kind of dependence.")
    links: list[ContagionLink] = Field(
        min_length=1, max_length=intensities.MAX_LINKS, description="Links; no name is both primary and secondary."
    )
    credit_curves: intensities.CurveMeaning = Field("total", description=_CURVE_MEANING)

    def to_core(self) -> intensities.Contagion:
        return self.mirror(intensities.Contagion)


class PoolModelSettings(Input):
    """The settings of a simulation."""

    paths: int | None = Field(
        None,
        ge=MIN_PATHS,
        le=MAX_PATHS,
        description="Number of simulated paths, rounded up to a multiple of 100; 100,000 if absent.",
    )
    seed: Seed | None = Field(None, description="Seed of the simulation; a fixed one if absent.")
    variance_reduction: bool | None = Field(
        None, description="Whether to use importance sampling, strata and control variates; true if absent."
    )

    def to_core(self) -> setup.PoolModel:
        return self.mirror(setup.PoolModel)


class PoolInputs(Input):
    """A pool and its market."""

    market: PoolMarket = Field(description="Market data that the names share.")
    pool: list[PoolName] = Field(min_length=1, max_length=pools.MAX_POOL_ENTRIES, description="The live names.")

    def core_pool(self) -> list[pools.PoolName]:
        """The names for the core."""
        return [name.to_core() for name in self.pool]


class PoolPricingInputs(PoolInputs):
    """What may be asked beside a price."""

    risk: bool = Field(False, description="Whether to return each contract's sensitivities.")
    sweep_correlations: list[Fraction] | None = Field(
        None,
        max_length=MAX_SWEEP_POINTS,
        description="Correlations, as decimals, at which to price each contract as well. Each replaces every "
        "correlation of the request; a base correlation curve gives way to the Gaussian copula.",
    )


class NameRisk(Output):
    """The risk to one name of a pool's entry."""

    id: str | None = Field(None, description="The entry's `id`, if it has one.")
    cs01: float | None = Field(None, description="Change in `value` when this name's spreads rise 1 bp, in money.")
    jump_to_default: float = Field(
        description="Change in `value` if this name defaults today, with the loss and accrued that are paid, in money."
    )
    cs01_standard_error: float | None = Field(None, description=f"Of `cs01`, in money; {_SIMULATED}")
    jump_to_default_standard_error: float | None = Field(
        None, description=f"Of `jump_to_default`, in money; {_SIMULATED}"
    )


class CorrelationBucket(Output):
    """The risk to one point of a base correlation curve."""

    detachment: float = Field(description="The point's detachment, as a decimal share of the original pool.")
    maturity: EchoedTerm | None = Field(None, description="The point's maturity, if it has one.")
    correlation01: float = Field(description="Change in `value` when this correlation rises 0.01, in money.")


class PoolRisk(Output):
    """Sensitivities of `value` at a fixed coupon."""

    cs01: float | None = Field(None, description="Change when every name's spreads rise 1 bp, in money.")
    index_delta: float | None = Field(
        None, description="Notional of the whole pool that has the same CS01, as a multiple of the contract's."
    )
    correlation01: float | None = Field(
        None, description="Change when every correlation rises 0.01, in money; absent if the model has none."
    )
    correlation01_buckets: list[CorrelationBucket] | None = Field(
        None, description="The risk to each point of a base correlation curve, in the order of the request."
    )
    ir01: float | None = Field(None, description="Change when all rates rise 1 bp, with credit quotes held, in money.")
    recovery01: float | None = Field(
        None, description="Change when every live name's recovery rises 0.01, with credit quotes held, in money."
    )
    names: list[NameRisk] = Field(description="The risk to one name of each entry, in the pool's order.")
    cs01_standard_error: float | None = Field(None, description=f"Of `cs01`, in money; {_SIMULATED}")
    correlation01_standard_error: float | None = Field(None, description=f"Of `correlation01`, in money; {_SIMULATED}")
    ir01_standard_error: float | None = Field(None, description=f"Of `ir01`, in money; {_SIMULATED}")
    recovery01_standard_error: float | None = Field(None, description=f"Of `recovery01`, in money; {_SIMULATED}")


class SweepPoint(Output):
    """A contract at one flat correlation."""

    correlation: float = Field(description="The correlation of all names, as a decimal.")
    par_spread_bp: float | None = Field(
        None, description="Par spread, in basis points per year; absent if no premium is expected."
    )
    upfront: float = Field(description="The buyer's clean upfront at the contract's coupon, as a share of notional.")
    value: float = Field(description="Dirty present value to `side` at the contract's coupon, in money.")
    standard_error_bp: float | None = Field(None, description=f"Of the par spread, in basis points; {_SIMULATED}")


class PoolValuation(Valuation):
    """The price of a contract on a pool."""

    notional: float = Field(description="The contract's original notional, in money.")
    expected_loss: float = Field(description="Expected protection payments up to maturity, undiscounted, in money.")
    error_estimate_bp: float | None = Field(
        None, description="A cautious estimate of the par spread's numerical error, in basis points; not if simulated."
    )
    standard_error: float | None = Field(None, description=f"Of `value`, in money; {_SIMULATED}")
    standard_error_bp: float | None = Field(None, description=f"Of `par_spread_bp`, in basis points; {_SIMULATED}")
    expected_loss_standard_error: float | None = Field(None, description=f"Of `expected_loss`, in money; {_SIMULATED}")
    risk: PoolRisk | None = Field(None, description="Sensitivities, if asked for.")
    sweep: list[SweepPoint] | None = Field(None, description="The contract at each of `sweep_correlations`, in order.")


class ImpliedBasePoint(Output):
    """A point of a base correlation curve that was implied, interpolated or mapped."""

    detachment: float = Field(description=DETACHMENT)
    correlation: float = Field(description=BASE_CORRELATION)
    maturity: EchoedTerm | None = Field(None, description="The maturity of its quote, if quotes have their own.")


class PoolDiagnostics(Diagnostics):
    """How contracts on a pool were priced."""

    names: int = Field(description="Number of live names.")
    max_repricing_error: float | None = Field(
        None, description="The largest misfit of any bootstrapped CDS quote, as a decimal share of notional."
    )
    base_correlations: list[ImpliedBasePoint] | None = Field(
        None, description="The base correlation curve that was used: at the trade's maturity, and on its own pool."
    )
    time_nodes: int | None = Field(None, description="Number of times at which losses were computed.")
    factor_nodes: int | None = Field(None, description="Number of factor nodes for one time, at the finest check.")
    error_estimate_bp: float | None = Field(None, description="The largest of any contract, in basis points.")
    paths: int | None = Field(None, description="Number of simulated paths.")
    seed: int | None = Field(None, description="Seed of the simulation.")
    standard_error: float | None = Field(None, description="The largest of any contract's `value`, in money.")
    standard_error_bp: float | None = Field(None, description="The largest of any par spread, in basis points.")
