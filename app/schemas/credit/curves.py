"""Credit curves in requests, tagged by `type`, and their nodes in diagnostics."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import CALENDAR, TERM_FORMS, Calendar, Date, EchoedTerm, Fraction, Identifier, Input, Output, Term
from app.schemas.single_name.bond_terms import Bond, BondPrice, BondRecoveryModel
from pricing.credit import cir, quotes, ratings
from pricing.credit.quotes import MAX_HAZARD_RATE, MAX_SPREAD_BP
from pricing.credit.terms import MAX_UPFRONT
from pricing.dates import premium_schedule
from pricing.dates.terms import Frequency
from pricing.single_name.bonds import curve as bond_curve

MAX_CDS_QUOTES = 100
MAX_CREDIT_POINTS = 5_000
MAX_BOND_QUOTES = 100
MAX_RATINGS = 100
MAX_RATING_TERMS = 200

SpreadBp = Annotated[float, Field(ge=0, le=MAX_SPREAD_BP)]
Upfront = Annotated[float, Field(ge=-MAX_UPFRONT, le=MAX_UPFRONT)]
Recovery = Annotated[Fraction, Field(description="Share of notional recovered on default, as a decimal (0.4 is 40%).")]
HazardRate = Annotated[
    float, Field(ge=0, le=MAX_HAZARD_RATE, description="Default intensity per year, as a decimal (0.02 is 2%).")
]
SharpeRatio = Annotated[
    Annotated[float, Field(ge=0, le=5)] | None,
    Field(description="Per √year. If given, probabilities p are real-world, and become Φ(Φ⁻¹(p) + ratio·√t)."),
]
_CirParameter = Annotated[float, Field(ge=0, le=100)]

_QUOTE_TERM = f"Maturity of the quoted CDS: {TERM_FORMS}. A tenor means the standard maturity."
_QUOTE_CONVENTION = "Convention of the quoted contracts; the standard one if absent."


class CdsConvention(Input):
    """How premium and protection are paid."""

    frequency: Frequency = Field("quarterly", description="How often the premium is paid.")
    accrued_on_default: bool = Field(True, description="Whether premium accrued up to a default is paid at default.")
    protection_paid: Literal["at_default", "at_period_end"] = Field("at_default", description="When a loss is paid.")
    calendar: Calendar = Field("weekends", description=CALENDAR)
    maturity_roll: premium_schedule.MaturityRoll | None = Field(
        None,
        description="How often a tenor's maturity moves on: `semiannual` if absent, or `quarterly`, as for single "
        "names before 20 December 2015.",
    )
    coupon_dates: premium_schedule.CouponDates = Field(
        "standard", description="The 20th of March, June, September and December, or counted back from the maturity."
    )

    def to_core(self) -> premium_schedule.CdsConvention:
        return self.mirror(premium_schedule.CdsConvention)


class HazardPoint(Input):
    """A hazard rate that holds up to a term."""

    term: Term = Field(description=f"Until when the rate holds: {TERM_FORMS}.")
    hazard_rate: HazardRate

    def to_core(self) -> quotes.HazardPoint:
        return quotes.HazardPoint(self.term, self.hazard_rate)


class ProbabilityPoint(Input):
    """A cumulative default probability."""

    term: Term = Field(description=f"The horizon: {TERM_FORMS}.")
    probability: Fraction = Field(description="Probability of default by the term, as a decimal below 1.")

    def to_core(self) -> quotes.ProbabilityPoint:
        return quotes.ProbabilityPoint(self.term, self.probability)


class SpreadPoint(Input):
    """A CDS par spread."""

    term: Term = Field(description=_QUOTE_TERM)
    spread_bp: SpreadBp = Field(description="Par spread, in basis points per year.")

    def to_core(self) -> quotes.SpreadPoint:
        return quotes.SpreadPoint(self.term, self.spread_bp)


class UpfrontPoint(Input):
    """A CDS quoted as an upfront with a running coupon."""

    term: Term = Field(description=_QUOTE_TERM)
    upfront: Upfront = Field(description="Clean upfront paid by the buyer, as a decimal share of notional.")
    coupon_bp: SpreadBp = Field(description="Running coupon, in basis points per year.")

    def to_core(self) -> quotes.UpfrontPoint:
        return quotes.UpfrontPoint(self.term, self.upfront, self.coupon_bp)


class QuotedSpreadPoint(Input):
    """A CDS quoted as a conventional spread."""

    term: Term = Field(description=_QUOTE_TERM)
    spread_bp: SpreadBp = Field(description="Quoted (conventional) spread, in basis points per year.")
    coupon_bp: SpreadBp = Field(description="Running coupon, in basis points per year.")

    def to_core(self) -> quotes.QuotedSpreadPoint:
        return quotes.QuotedSpreadPoint(self.term, self.spread_bp, self.coupon_bp)


class FlatHazard(Input):
    """One hazard rate for all time."""

    type: Literal["flat_hazard"] = Field(description="The kind of curve.")
    hazard_rate: HazardRate
    recovery: Recovery

    def to_core(self) -> quotes.FlatHazard:
        return self.mirror(quotes.FlatHazard)


class HazardRates(Input):
    """Hazard rates, each holding up to its term; the last one extends."""

    type: Literal["hazard_rates"] = Field(description="The kind of curve.")
    points: list[HazardPoint] = Field(min_length=1, max_length=MAX_CREDIT_POINTS, description="Rates, in any order.")
    recovery: Recovery

    def to_core(self) -> quotes.HazardRates:
        return self.mirror(quotes.HazardRates)


class DefaultProbabilities(Input):
    """Cumulative default probabilities, with flat hazard rates between them."""

    type: Literal["default_probabilities"] = Field(description="The kind of curve.")
    points: list[ProbabilityPoint] = Field(
        min_length=1, max_length=MAX_CREDIT_POINTS, description="Probabilities, in any order."
    )
    recovery: Recovery
    sharpe_ratio: SharpeRatio = None

    def to_core(self) -> quotes.DefaultProbabilities:
        return self.mirror(quotes.DefaultProbabilities)


class ParSpreads(Input):
    """CDS par spreads."""

    type: Literal["par_spreads"] = Field(description="The kind of curve.")
    points: list[SpreadPoint] = Field(min_length=1, max_length=MAX_CDS_QUOTES, description="Quotes, in any order.")
    recovery: Recovery
    convention: CdsConvention | None = Field(None, description=_QUOTE_CONVENTION)
    method: Literal["bootstrap", "triangle"] = Field(
        "bootstrap", description="`bootstrap` reprices every quote; `triangle` sets survival to exp(−s·t/(1 − R))."
    )

    def to_core(self) -> quotes.ParSpreads:
        points = tuple([quotes.SpreadPoint(point.term, point.spread_bp) for point in self.points])  # a book has many
        convention = self.convention.to_core() if self.convention else premium_schedule.STANDARD_CONVENTION
        return quotes.ParSpreads(points, self.recovery, convention, self.method)


class Upfronts(Input):
    """CDS upfront quotes."""

    type: Literal["upfronts"] = Field(description="The kind of curve.")
    points: list[UpfrontPoint] = Field(min_length=1, max_length=MAX_CDS_QUOTES, description="Quotes, in any order.")
    recovery: Recovery
    convention: CdsConvention | None = Field(None, description=_QUOTE_CONVENTION)

    def to_core(self) -> quotes.Upfronts:
        return self.mirror(quotes.Upfronts)


class QuotedSpread(Input):
    """The flat hazard rate at which the trade being priced has a given par spread."""

    type: Literal["quoted_spread"] = Field(description="The kind of curve.")
    spread_bp: SpreadBp = Field(description="Quoted (conventional) spread, in basis points per year.")
    recovery: Recovery

    def to_core(self) -> quotes.QuotedSpread:
        return self.mirror(quotes.QuotedSpread)


class QuotedSpreads(Input):
    """CDS quoted spreads: each is turned into its upfront on a flat curve, and those are bootstrapped."""

    type: Literal["quoted_spreads"] = Field(description="The kind of curve.")
    points: list[QuotedSpreadPoint] = Field(
        min_length=1, max_length=MAX_CDS_QUOTES, description="Quotes, in any order."
    )
    recovery: Recovery
    convention: CdsConvention | None = Field(None, description=_QUOTE_CONVENTION)

    def to_core(self) -> quotes.QuotedSpreads:
        return self.mirror(quotes.QuotedSpreads)


class Defaulted(Input):
    """A name that has defaulted, and whose contracts are not yet settled; for CDS, books and indices."""

    type: Literal["defaulted"] = Field(description="The kind of curve.")
    recovery: Fraction = Field(description="The auction's final price, or the one expected, as a decimal.")
    default_date: Date | None = Field(None, description="The last day that accrues; the valuation date if absent.")
    settlement_date: Date | None = Field(None, description="When the loss is paid; the valuation date if absent.")

    def to_core(self) -> quotes.Defaulted:
        return self.mirror(quotes.Defaulted)


class BondPoint(Input):
    """A bond and its price."""

    bond: Bond = Field(description="The bond; a floating rate is forecast on the discount curve.")
    price: BondPrice = Field(description="Clean price per 100 of outstanding notional.")

    def to_core(self) -> bond_curve.BondPoint:
        return self.mirror(bond_curve.BondPoint)


class BondPrices(Input):
    """Prices of one issuer's bonds and floaters."""

    type: Literal["bond_prices"] = Field(description="The kind of curve.")
    points: list[BondPoint] = Field(min_length=1, max_length=MAX_BOND_QUOTES, description="Bonds, in any order.")
    recovery: Recovery
    recovery_model: BondRecoveryModel = "face_at_default"

    def to_core(self) -> bond_curve.BondPrices:
        return self.mirror(bond_curve.BondPrices)


class RatingRow(Input):
    """One rating's row of a table."""

    rating: Identifier = Field(description="The rating's name.")
    probabilities: list[Fraction] = Field(
        min_length=1, max_length=MAX_RATING_TERMS, description="One for each column, as decimals (0.01 is 1%)."
    )

    def to_core(self) -> ratings.RatingRow:
        return self.mirror(ratings.RatingRow)


class _Rated(Input):
    rating: Identifier = Field(description="The name's rating today, as one of the rows calls it.")
    recovery: Recovery
    sharpe_ratio: SharpeRatio = None


class RatingTable(_Rated):
    """A table of cumulative default probabilities by rating."""

    type: Literal["rating_table"] = Field(description="The kind of curve.")
    terms: list[Term] = Field(min_length=1, max_length=MAX_RATING_TERMS, description=f"The columns, each {TERM_FORMS}.")
    rows: list[RatingRow] = Field(min_length=1, max_length=MAX_RATINGS, description="Default probabilities by term.")

    def to_core(self) -> ratings.RatingTable:
        return self.mirror(ratings.RatingTable)


class MigrationMatrix(_Rated):
    """A one-year rating migration matrix, applied year after year."""

    type: Literal["migration_matrix"] = Field(description="The kind of curve.")
    rows: list[RatingRow] = Field(
        min_length=1,
        max_length=MAX_RATINGS,
        description="Probabilities of moving to each row's rating and, last, to default, whose own row is optional.",
    )

    def to_core(self) -> ratings.MigrationMatrix:
        return self.mirror(ratings.MigrationMatrix)


class CirHazard(Input):
    """A random hazard rate: dλ = mean_reversion·(long_run_hazard_rate − λ)dt + volatility·√λ dW."""

    type: Literal["cir"] = Field(description="The kind of curve.")
    hazard_rate: _CirParameter = Field(description="Default intensity per year today, as a decimal.")
    long_run_hazard_rate: _CirParameter = Field(description="The level that it reverts to, per year, as a decimal.")
    mean_reversion: _CirParameter = Field(description="Speed of reversion, per year.")
    volatility: _CirParameter = Field(description="The factor of √λ dW, per year, as a decimal.")
    recovery: Recovery

    def to_core(self) -> cir.CirHazard:
        return self.mirror(cir.CirHazard)


CreditCurve = Annotated[
    FlatHazard
    | HazardRates
    | DefaultProbabilities
    | ParSpreads
    | Upfronts
    | QuotedSpread
    | BondPrices
    | RatingTable
    | MigrationMatrix
    | CirHazard
    | QuotedSpreads
    | Defaulted,
    Field(discriminator="type"),
]


class CurveNode(Output):
    """A node of a credit curve as it was built."""

    term: EchoedTerm | None = Field(None, description="The term of the point behind the node, as sent.")
    time: float = Field(description="Curve time of the node, in ACT/365F years.")
    hazard_rate: float = Field(description="Mean default intensity per year since the node before, as a decimal.")
    survival: float = Field(description="Probability of no default by the node, as a decimal.")
    repricing_error: float | None = Field(
        None, description="The model's upfront or bond price less the quote's, as a decimal share of notional."
    )
