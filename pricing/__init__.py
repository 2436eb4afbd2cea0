"""The pricing core: pure functions from trades and market data to typed results.

The names listed here are the public interface; the modules behind them may move.
"""

from pricing.curves.discount_quotes import (
    DiscountFactorPoint,
    DiscountFactors,
    DiscountQuotes,
    FlatRate,
    RatePoint,
    ZeroRates,
)
from pricing.curves.par_rates import ParRates
from pricing.dates.premium_schedule import CdsConvention
from pricing.errors import CalibrationError, InputError, LimitError, Notice, PricingError
from pricing.single_name.cds import Cds, CdsMarket, CdsResult, price_cds
from pricing.single_name.credit_quotes import (
    CreditQuotes,
    DefaultProbabilities,
    FlatHazard,
    HazardPoint,
    HazardRates,
    ParSpreads,
    ProbabilityPoint,
    QuotedSpread,
    SpreadPoint,
    UpfrontPoint,
    Upfronts,
)
from pricing.version import __version__

__all__ = [
    "CalibrationError",
    "Cds",
    "CdsConvention",
    "CdsMarket",
    "CdsResult",
    "CreditQuotes",
    "DefaultProbabilities",
    "DiscountFactorPoint",
    "DiscountFactors",
    "DiscountQuotes",
    "FlatHazard",
    "FlatRate",
    "HazardPoint",
    "HazardRates",
    "InputError",
    "LimitError",
    "Notice",
    "ParRates",
    "ParSpreads",
    "PricingError",
    "ProbabilityPoint",
    "QuotedSpread",
    "RatePoint",
    "SpreadPoint",
    "UpfrontPoint",
    "Upfronts",
    "ZeroRates",
    "__version__",
    "price_cds",
]
