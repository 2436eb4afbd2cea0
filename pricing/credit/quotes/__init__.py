"""The ways to state a name's credit, and the curve that each builds."""

from pricing.credit.quoted_amounts import MAX_SPREAD_BP
from pricing.credit.quotes.defaulted import Defaulted
from pricing.credit.quotes.fitted import (
    CreditQuotes,
    CurveContext,
    DefaultEvent,
    FittedCurve,
    bucket_years,
    require_loss,
    risk_neutral,
)
from pricing.credit.quotes.hazards import (
    MAX_HAZARD_RATE,
    DefaultProbabilities,
    FlatHazard,
    HazardPoint,
    HazardRates,
    ProbabilityPoint,
)
from pricing.credit.quotes.spreads import (
    ParSpreads,
    QuotedSpread,
    QuotedSpreadPoint,
    QuotedSpreads,
    SpreadPoint,
    UpfrontPoint,
    Upfronts,
    bootstrapped,
)

__all__ = [
    "MAX_HAZARD_RATE",
    "MAX_SPREAD_BP",
    "CreditQuotes",
    "CurveContext",
    "DefaultEvent",
    "DefaultProbabilities",
    "Defaulted",
    "FittedCurve",
    "FlatHazard",
    "HazardPoint",
    "HazardRates",
    "ParSpreads",
    "ProbabilityPoint",
    "QuotedSpread",
    "QuotedSpreadPoint",
    "QuotedSpreads",
    "SpreadPoint",
    "UpfrontPoint",
    "Upfronts",
    "bootstrapped",
    "bucket_years",
    "require_loss",
    "risk_neutral",
]
