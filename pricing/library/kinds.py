"""The classes that may stand where the core asks for a curve or a copula."""

from pricing.book.terms import BookTradeColumns, UnreadableItem
from pricing.credit.cir import CirHazard
from pricing.credit.quotes import (
    CreditQuotes,
    Defaulted,
    DefaultProbabilities,
    FlatHazard,
    HazardRates,
    ParSpreads,
    QuotedSpread,
    QuotedSpreads,
    Upfronts,
)
from pricing.credit.ratings import MigrationMatrix, RatingTable
from pricing.curves.discount_quotes import DiscountFactors, DiscountQuotes, FlatRate, ZeroRates
from pricing.curves.par_rates import ParRates
from pricing.curves.svensson import Svensson
from pricing.curves.svensson_fit import SvenssonFit
from pricing.dependence.copulas import (
    ClaytonCopula,
    Copula,
    DoubleTCopula,
    GaussianCopula,
    GumbelCopula,
    NigCopula,
    StudentTCopula,
)
from pricing.single_name.bonds.curve import BondPrices

KINDS: dict[object, tuple[type, ...]] = {
    DiscountQuotes: (FlatRate, ZeroRates, DiscountFactors, ParRates, Svensson, SvenssonFit),
    CreditQuotes: (
        FlatHazard,
        HazardRates,
        DefaultProbabilities,
        ParSpreads,
        Upfronts,
        QuotedSpread,
        QuotedSpreads,
        Defaulted,
        BondPrices,
        RatingTable,
        MigrationMatrix,
        CirHazard,
    ),
    Copula: (GaussianCopula, StudentTCopula, DoubleTCopula, NigCopula, ClaytonCopula, GumbelCopula),
}

SERVICE_ONLY = (BookTradeColumns, UnreadableItem)
"""Inputs that the service builds for speed or to report its own faults; they are not public."""
