"""The inputs of a CVA."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval, Len

from pricing.counterparty.collateral import Csa
from pricing.counterparty.currencies.markets import MultiCurrencyMarket
from pricing.counterparty.currencies.model import MultiCurrencyModel
from pricing.counterparty.exposure.time_rules import MAX_PROFILE_POINTS
from pricing.counterparty.simulation.plan import MAX_PATHS, MIN_PATHS
from pricing.counterparty.trades.terms import Trades
from pricing.credit.quotes import CreditQuotes
from pricing.dates.terms import Term
from pricing.fields import Seed
from pricing.numerics import DEFAULT_SEED

CvaMethod = Literal["auto", "monte_carlo"]
PfeMeasure = Literal["forward", "risk_neutral"]

MAX_CORRELATION = 0.95
"""Nearer 1, the law of the state at default is too narrow for the paths that are weighted to it."""
MIN_PFE_CONFIDENCE, MAX_PFE_CONFIDENCE = 0.5, 0.9999
MAX_FUNDING_SPREAD_BP = 10_000

_FundingSpreadBp = Annotated[float, Interval(ge=0, le=MAX_FUNDING_SPREAD_BP)]


@dataclass(frozen=True, slots=True, kw_only=True)
class NettingSet(Trades):
    """Trades that are closed out as one at a default. It may be empty if trades are proposed."""

    csa: Annotated[Csa | None, "Collateral terms; there is no collateral if absent."] = None


@dataclass(frozen=True, slots=True)
class FundingSpreads:
    """Our funding spreads over the discount curve."""

    borrowing_spread_bp: Annotated[_FundingSpreadBp, "Paid on the positive exposure, in basis points per year."]
    lending_spread_bp: Annotated[
        _FundingSpreadBp | None,
        "Earned on the negative exposure, in basis points per year; the borrowing spread if absent.",
    ] = None

    @property
    def earned_spread_bp(self) -> float:
        """The lending spread that is used."""
        return self.borrowing_spread_bp if self.lending_spread_bp is None else self.lending_spread_bp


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
