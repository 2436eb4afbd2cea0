"""The reduced basic approach to CVA capital: paragraphs 50.14 to 50.16 of chapter MAR50 of the Basel Framework."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from pricing.counterparty.capital.sa_ccr import ALPHA, SUPERVISORY_RATE
from pricing.results import Result

CounterpartySector = Literal[
    "sovereign", "local_government", "financial", "industrial", "consumer", "technology", "health_utilities", "other"
]
CreditQuality = Literal["investment_grade", "high_yield", "not_rated"]

_RISK_WEIGHTS: dict[CounterpartySector, tuple[float, float]] = {
    "sovereign": (0.005, 0.02),
    "local_government": (0.01, 0.04),
    "financial": (0.05, 0.12),
    "industrial": (0.03, 0.07),
    "consumer": (0.03, 0.085),
    "technology": (0.02, 0.055),
    "health_utilities": (0.015, 0.05),
    "other": (0.05, 0.12),
}
"""Of investment grade, and of the rest."""
_DISCOUNT_SCALAR, _CORRELATION = 0.65, 0.5
ASSETS_PER_CAPITAL = 12.5


@dataclass(frozen=True, slots=True, kw_only=True)
class CvaCapital(Result):
    """Capital for CVA risk by the reduced basic approach."""

    capital: Annotated[float, "Of this counterparty and `other_counterparties` together, in money."]
    marginal_capital: Annotated[float, "`capital` less that of the others alone, in money."]
    risk_weighted_assets: Annotated[float, "12.5 × `capital`, in money."]
    standalone: Annotated[float, "Basel's SCVA of this netting set, before the factor of 0.65, in money."]
    risk_weight: Annotated[float, "Of the sector and credit quality, as a decimal."]
    effective_maturity: Annotated[float, "The maturity that was used, in years."]


def cva_capital(
    exposure: float, maturity: float, sector: CounterpartySector, quality: CreditQuality, others: Sequence[float] = ()
) -> CvaCapital:
    """The capital of one netting set, from its `exposure` at default and effective `maturity`, beside `others`."""
    standalone = standalone_capital(exposure, maturity, sector, quality)
    capital = reduced_capital([standalone, *others])
    return CvaCapital(
        capital=capital,
        marginal_capital=capital - reduced_capital(others),
        risk_weighted_assets=ASSETS_PER_CAPITAL * capital,
        standalone=standalone,
        risk_weight=risk_weight(sector, quality),
        effective_maturity=maturity,
    )


def standalone_capital(exposure: float, maturity: float, sector: CounterpartySector, quality: CreditQuality) -> float:
    """Return one netting set's term of its counterparty's SCVA, which is the sum over its sets (50.15)."""
    discounted_years = -math.expm1(-SUPERVISORY_RATE * maturity) / SUPERVISORY_RATE
    return risk_weight(sector, quality) * exposure / ALPHA * discounted_years


def reduced_capital(standalones: Sequence[float]) -> float:
    """Return the capital of a bank with no hedges, from the stand-alone SCVA of each counterparty (50.14)."""
    own = math.sqrt(1 - _CORRELATION**2) * math.hypot(*standalones)
    return _DISCOUNT_SCALAR * math.hypot(_CORRELATION * sum(standalones), own)


def risk_weight(sector: CounterpartySector, quality: CreditQuality) -> float:
    """Return the risk weight as a decimal, which SA-CVA's credit spreads share (50.16 and 50.65)."""
    return _RISK_WEIGHTS[sector][quality != "investment_grade"]
