"""Credit curves in requests, tagged by `type`, and their nodes in diagnostics."""

from typing import Annotated, Literal

from pydantic import Field

import pricing
from app.schemas.base import CALENDAR, TERM_FORMS, Calendar, EchoedTerm, Fraction, Input, Output, Term
from pricing.dates.terms import Frequency
from pricing.single_name.credit_quotes import MAX_HAZARD_RATE, MAX_SPREAD_BP

MAX_CDS_QUOTES = 100
MAX_CREDIT_POINTS = 5_000

SpreadBp = Annotated[float, Field(ge=0, le=MAX_SPREAD_BP)]
Recovery = Annotated[Fraction, Field(description="Share of notional recovered on default, as a decimal (0.4 is 40%).")]
HazardRate = Annotated[
    float, Field(ge=0, le=MAX_HAZARD_RATE, description="Default intensity per year, as a decimal (0.02 is 2%).")
]

_QUOTE_TERM = f"Maturity of the quoted CDS: {TERM_FORMS}. A tenor means the standard maturity."
_QUOTE_CONVENTION = "Convention of the quoted contracts; the standard one if absent."


class CdsConvention(Input):
    """How premium and protection are paid."""

    frequency: Frequency = Field("quarterly", description="How often the premium is paid.")
    accrued_on_default: bool = Field(True, description="Whether premium accrued up to a default is paid at default.")
    protection_paid: Literal["at_default", "at_period_end"] = Field("at_default", description="When a loss is paid.")
    calendar: Calendar = Field("weekends", description=CALENDAR)

    def to_core(self) -> pricing.CdsConvention:
        return self.mirror(pricing.CdsConvention)


class HazardPoint(Input):
    """A hazard rate that holds up to a term."""

    term: Term = Field(description=f"Until when the rate holds: {TERM_FORMS}.")
    hazard_rate: HazardRate

    def to_core(self) -> pricing.HazardPoint:
        return pricing.HazardPoint(self.term, self.hazard_rate)


class ProbabilityPoint(Input):
    """A cumulative default probability."""

    term: Term = Field(description=f"The horizon: {TERM_FORMS}.")
    probability: Fraction = Field(description="Probability of default by the term, as a decimal below 1.")

    def to_core(self) -> pricing.ProbabilityPoint:
        return pricing.ProbabilityPoint(self.term, self.probability)


class SpreadPoint(Input):
    """A CDS par spread."""

    term: Term = Field(description=_QUOTE_TERM)
    spread_bp: SpreadBp = Field(description="Par spread, in basis points per year.")

    def to_core(self) -> pricing.SpreadPoint:
        return pricing.SpreadPoint(self.term, self.spread_bp)


class UpfrontPoint(Input):
    """A CDS quoted as an upfront with a running coupon."""

    term: Term = Field(description=_QUOTE_TERM)
    upfront: float = Field(ge=-1, le=1, description="Clean upfront paid by the buyer, as a decimal share of notional.")
    coupon_bp: SpreadBp = Field(description="Running coupon, in basis points per year.")

    def to_core(self) -> pricing.UpfrontPoint:
        return pricing.UpfrontPoint(self.term, self.upfront, self.coupon_bp)


class FlatHazard(Input):
    """One hazard rate for all time."""

    type: Literal["flat_hazard"] = Field(description="The kind of curve.")
    hazard_rate: HazardRate
    recovery: Recovery

    def to_core(self) -> pricing.FlatHazard:
        return self.mirror(pricing.FlatHazard)


class HazardRates(Input):
    """Hazard rates, each holding up to its term; the last one extends."""

    type: Literal["hazard_rates"] = Field(description="The kind of curve.")
    points: list[HazardPoint] = Field(min_length=1, max_length=MAX_CREDIT_POINTS, description="Rates, in any order.")
    recovery: Recovery

    def to_core(self) -> pricing.HazardRates:
        return self.mirror(pricing.HazardRates)


class DefaultProbabilities(Input):
    """Cumulative default probabilities, with flat hazard rates between them."""

    type: Literal["default_probabilities"] = Field(description="The kind of curve.")
    points: list[ProbabilityPoint] = Field(
        min_length=1, max_length=MAX_CREDIT_POINTS, description="Probabilities, in any order."
    )
    recovery: Recovery

    def to_core(self) -> pricing.DefaultProbabilities:
        return self.mirror(pricing.DefaultProbabilities)


class ParSpreads(Input):
    """CDS par spreads."""

    type: Literal["par_spreads"] = Field(description="The kind of curve.")
    points: list[SpreadPoint] = Field(min_length=1, max_length=MAX_CDS_QUOTES, description="Quotes, in any order.")
    recovery: Recovery
    convention: CdsConvention | None = Field(None, description=_QUOTE_CONVENTION)
    method: Literal["bootstrap", "triangle"] = Field(
        "bootstrap", description="`bootstrap` reprices every quote; `triangle` sets survival to exp(−s·t/(1 − R))."
    )

    def to_core(self) -> pricing.ParSpreads:
        return self.mirror(pricing.ParSpreads)


class Upfronts(Input):
    """CDS upfront quotes."""

    type: Literal["upfronts"] = Field(description="The kind of curve.")
    points: list[UpfrontPoint] = Field(min_length=1, max_length=MAX_CDS_QUOTES, description="Quotes, in any order.")
    recovery: Recovery
    convention: CdsConvention | None = Field(None, description=_QUOTE_CONVENTION)

    def to_core(self) -> pricing.Upfronts:
        return self.mirror(pricing.Upfronts)


class QuotedSpread(Input):
    """The flat hazard rate at which the trade being priced has a given par spread."""

    type: Literal["quoted_spread"] = Field(description="The kind of curve.")
    spread_bp: SpreadBp = Field(description="Quoted (conventional) spread, in basis points per year.")
    recovery: Recovery

    def to_core(self) -> pricing.QuotedSpread:
        return self.mirror(pricing.QuotedSpread)


CreditCurve = Annotated[
    FlatHazard | HazardRates | DefaultProbabilities | ParSpreads | Upfronts | QuotedSpread, Field(discriminator="type")
]


class CurveNode(Output):
    """A node of a credit curve as it was built."""

    term: EchoedTerm | None = Field(None, description="The term of the point behind the node, as sent.")
    time: float = Field(description="Curve time of the node, in ACT/365F years.")
    hazard_rate: float = Field(description="Default intensity per year up to the node, as a decimal.")
    survival: float = Field(description="Probability of no default by the node, as a decimal.")
    repricing_error: float | None = Field(
        None, description="The model's upfront less the quote's, as a decimal share of notional."
    )
