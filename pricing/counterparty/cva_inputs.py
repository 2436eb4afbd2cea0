"""The inputs of a CVA, and their resolution to a position."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal

from annotated_types import Interval, Len

from pricing.counterparty.collateral import Csa, Margin, opening_balance, resolve_csa
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.markets import Currencies, MultiCurrencyMarket, build_currencies
from pricing.counterparty.currencies.model import MultiCurrencyModel, ResolvedModel, resolve_joint_model
from pricing.counterparty.exposure.problem import Account, Position
from pricing.counterparty.exposure.simulation_plan import MAX_PATHS, MIN_PATHS
from pricing.counterparty.exposure.time_rules import MAX_PROFILE_POINTS
from pricing.counterparty.trades.terms import Trades
from pricing.credit.quotes import CreditQuotes, CurveContext, FittedCurve
from pricing.curves.piecewise import CreditCurve
from pricing.dates.terms import Term
from pricing.errors import InputError, Located, Path
from pricing.fields import Seed
from pricing.numerics import DEFAULT_SEED, Checkpoint
from pricing.rates.netted_flows import Netting, decompose, net
from pricing.rates.projection import Projection
from pricing.rates.rate_curves import Bump, RateCurves
from pricing.rates.rate_model import Dynamics
from pricing.rates.swap_legs import resolve_swaps
from pricing.rates.swaps import Swap

CvaMethod = Literal["auto", "monte_carlo"]
PfeMeasure = Literal["forward", "risk_neutral"]

MAX_CORRELATION = 0.95
"""Nearer 1, the law of the state at default is too narrow for the paths that are weighted to it."""
MIN_PFE_CONFIDENCE, MAX_PFE_CONFIDENCE = 0.5, 0.9999
MAX_FUNDING_SPREAD_BP = 10_000
MAX_LOADING = 25.0
"""Of the log price of a bond, in standard deviations; beyond it prices leave floating point."""
MAX_SIMULATED_LOADING = 8.0
"""The same; beyond it a few paths carry the whole mean."""

_FundingSpreadBp = Annotated[float, Interval(ge=0, le=MAX_FUNDING_SPREAD_BP)]
_DEFAULT_FREE = CreditCurve.from_hazard_rates((1.0,), (0.0,), 0.0)


@dataclass(frozen=True, slots=True, kw_only=True)
class NettingSet(Trades):
    """Trades that are closed out as one at a default; at least one in all."""

    csa: Annotated[Csa | None, "Collateral terms; there is no collateral if absent."] = None


@dataclass(frozen=True, slots=True)
class FundingSpreads:
    """Our funding spreads over the discount curve."""

    borrowing_spread_bp: Annotated[_FundingSpreadBp, "Paid on the positive exposure, in basis points per year."]
    lending_spread_bp: Annotated[
        _FundingSpreadBp | None,
        "Earned on the negative exposure, in basis points per year; the borrowing spread if absent.",
    ] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaMarket(MultiCurrencyMarket):
    """Rates, and the credit of both parties."""

    counterparty: Annotated[CreditQuotes, "The counterparty's curve and recovery."]
    own: Annotated[CreditQuotes | None, "Our own curve and recovery; if absent we cannot default."] = None
    funding: Annotated[FundingSpreads | None, "Send these to get the funding cost and benefit."] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaModel(MultiCurrencyModel):
    """The model and the numerical method."""

    method: Annotated[
        CvaMethod,
        "`auto` uses quadrature for swaps in the reporting currency, unless collateral depends on the path; "
        "anything else is simulated.",
    ] = "auto"
    paths: Annotated[
        int | None,
        Interval(ge=MIN_PATHS, le=MAX_PATHS),
        "Number of simulated paths; if absent, as many as accuracy needs.",
    ] = None
    seed: Annotated[Seed, "Seed of the simulation."] = DEFAULT_SEED
    grid: Annotated[
        Term | Sequence[Term] | None,
        Len(1, MAX_PROFILE_POINTS),
        'Where the profile is reported: a step ("3M", "1D", 0.25) or a list of terms. If absent it is quarterly, or '
        "monthly for a set of up to three years. It never coarsens the CVA.",
    ] = None
    pfe_confidence: Annotated[
        float, Interval(ge=MIN_PFE_CONFIDENCE, le=MAX_PFE_CONFIDENCE), "The quantile of PFE, as a decimal."
    ] = 0.95
    rate_default_correlation: Annotated[
        float,
        Interval(ge=-MAX_CORRELATION, le=MAX_CORRELATION),
        "Wrong-way risk: the correlation of the reporting currency's rates with an early default of the "
        "counterparty, as a decimal. Positive is wrong-way where we pay fixed, negative where we receive it.",
    ] = 0.0
    pfe_measure: Annotated[
        PfeMeasure, "The measure of PFE: `forward`, as for EE, or `risk_neutral`, with the bank account as numeraire."
    ] = "forward"


@dataclass(frozen=True, slots=True, eq=False)
class Setting:
    """Everything but the trades, resolved. `rates` and `dynamics` are the reporting currency's."""

    market: CvaMarket
    currencies: Currencies
    counterparty: FittedCurve
    own: FittedCurve | None
    model: ResolvedModel
    correlation: float
    margin: Margin
    balance: float | None
    checkpoint: Checkpoint

    @property
    def rates(self) -> RateCurves:
        """The built curves."""
        return self.currencies.curves[0]

    @property
    def dynamics(self) -> Dynamics:
        """The short rate's."""
        return self.model.dynamics.rates[0]

    def bumped(self, bump: Bump, currency: int = 0) -> "Setting":
        """With one currency's rate curves changed, and the credit curves rebuilt from the same quotes."""
        currencies = self.currencies.bumped(currency, bump)
        if currency:
            return replace(self, currencies=currencies)
        counterparty, own = _credit_curves(self.market, currencies.curves[0], self.checkpoint)
        return replace(self, currencies=currencies, counterparty=counterparty, own=own)

    def with_spot(self, currency: int, factor: float) -> "Setting":
        """With one FX spot rate multiplied by `factor`."""
        return replace(self, currencies=self.currencies.with_spot(currency, factor))

    def with_dynamics(self, dynamics: JointDynamics) -> "Setting":
        """With other volatilities."""
        return replace(self, model=replace(self.model, dynamics=dynamics))

    def project(self, swaps: Sequence[Swap], paths: Sequence[Path]) -> Projection:
        """An error in a swap leads to its entry in `paths`."""
        return self.currencies.project(0, resolve_swaps(swaps, paths, self.market.valuation_date, self.checkpoint))

    def position(self, projection: Projection) -> tuple[Position, Netting]:
        """The swaps netted, under this CSA and model."""
        value, last_payment = float(projection.values.sum()), projection.legs.last_payment
        require_loading(self.dynamics, last_payment, MAX_LOADING, "priced")
        self.checkpoint()
        netting = net(decompose(projection), self.dynamics.mean_reversion)
        return self.account(value, netting.flows.size(), last_payment).holding(netting.flows), netting

    def account(self, value: float, gross: float, last_payment: float) -> Account:
        """Of any trades under this CSA."""
        return Account(
            value=value,
            gross=gross,
            last_payment=last_payment,
            margin=self.margin,
            balance=opening_balance(self.margin, value, self.balance),
            dynamics=self.dynamics,
            discount=self.rates.discount,
            counterparty=self.counterparty.curve,
            own=self.own.curve if self.own else _DEFAULT_FREE,
            correlation=self.correlation,
        )


def resolve_setting(market: CvaMarket, model: CvaModel, csa: Csa | None, checkpoint: Checkpoint) -> Setting:
    """Errors lead to "market", "model" and the netting set's CSA."""
    currencies = build_currencies(market)
    with Located("model"):
        resolved = resolve_joint_model(model, currencies.names, market.valuation_date)
    with Located("netting_set", "csa"):
        margin = resolve_csa(csa)
    credit, balance = _credit_curves(market, currencies.curves[0], checkpoint), csa.balance if csa else None
    return Setting(market, currencies, *credit, resolved, model.rate_default_correlation, margin, balance, checkpoint)


def _credit_curves(
    market: CvaMarket, rates: RateCurves, checkpoint: Checkpoint
) -> tuple[FittedCurve, FittedCurve | None]:
    """The counterparty's and our own."""
    context = CurveContext(rates.discount, market.valuation_date, checkpoint=checkpoint)
    with Located("market", "counterparty"):
        counterparty = market.counterparty.build(context)
    with Located("market", "own"):
        return counterparty, market.own.build(context) if market.own else None


def require_loading(dynamics: Dynamics, horizon: float, limit: float, verb: str) -> None:
    """Refuse a model in which bond prices vary by more orders of magnitude than a method can follow."""
    loading = dynamics.largest_loading(horizon)
    if not loading <= limit:
        raise InputError(
            f"over {horizon:.3g} years this model gives the logarithm of a bond's price a standard deviation of "
            f"{loading:.3g}, and at most {limit:g} can be {verb}: raise the mean reversion or lower the volatility, "
            "which is a decimal of the rate itself (80 bp a year is 0.008)",
            "model",
        )
