"""Discount curves in requests, tagged by `type`."""

from typing import Annotated, Literal

from pydantic import Field

from app.schemas.base import CALENDAR, TERM_FORMS, Calendar, Date, Input, Term
from pricing.curves import discount_quotes, par_rates, svensson, svensson_fit
from pricing.curves.discount_quotes import MAX_RATE, MIN_RATE, Compounding
from pricing.curves.indices import IndexName
from pricing.dates.day_counts import DayCount
from pricing.dates.rolls import MAX_LAG_DAYS
from pricing.dates.terms import Frequency

MAX_DISCOUNT_POINTS = 40_000
MAX_PAR_RATES = 200
MAX_FITTED_RATES = 400

Rate = Annotated[float, Field(ge=MIN_RATE, le=MAX_RATE)]
Beta = Annotated[float, Field(ge=-svensson.MAX_BETA, le=svensson.MAX_BETA)]
Tau = Annotated[float, Field(ge=svensson.MIN_TAU, le=svensson.MAX_TAU)]

_COMPOUNDING = "How often the rate compounds, on ACT/365F time."


class RatePoint(Input):
    """An interest rate for a term."""

    term: Term = Field(description=f"The end of the period: {TERM_FORMS}.")
    rate: Rate = Field(description="Rate per year, as a decimal (0.03 is 3%).")

    def to_core(self) -> discount_quotes.RatePoint:
        return discount_quotes.RatePoint(self.term, self.rate)


class DiscountFactorPoint(Input):
    """A discount factor for a term."""

    term: Term = Field(description=f"When the payment is made: {TERM_FORMS}.")
    discount_factor: float = Field(gt=0, description="Value at the valuation date of 1 paid at the term.")

    def to_core(self) -> discount_quotes.DiscountFactorPoint:
        return discount_quotes.DiscountFactorPoint(self.term, self.discount_factor)


class FlatRate(Input):
    """One zero rate for every term."""

    type: Literal["flat"] = Field(description="The kind of curve.")
    rate: Rate = Field(description="Zero rate per year, as a decimal (0.03 is 3%).")
    compounding: Compounding = Field("continuous", description=_COMPOUNDING)

    def to_core(self) -> discount_quotes.FlatRate:
        return self.mirror(discount_quotes.FlatRate)


class ZeroRates(Input):
    """Zero rates; the log discount factor is linear between them."""

    type: Literal["zero_rates"] = Field(description="The kind of curve.")
    points: list[RatePoint] = Field(min_length=1, max_length=MAX_DISCOUNT_POINTS, description="Rates, in any order.")
    compounding: Compounding = Field("continuous", description=_COMPOUNDING)

    def to_core(self) -> discount_quotes.ZeroRates:
        return self.mirror(discount_quotes.ZeroRates)


class DiscountFactors(Input):
    """Discount factors; their logarithm is linear between them."""

    type: Literal["discount_factors"] = Field(description="The kind of curve.")
    points: list[DiscountFactorPoint] = Field(
        min_length=1, max_length=MAX_DISCOUNT_POINTS, description="Discount factors, in any order."
    )

    def to_core(self) -> discount_quotes.DiscountFactors:
        return self.mirror(discount_quotes.DiscountFactors)


class FraQuote(Input):
    """A forward rate agreement's quote. Both terms count from spot: a 3x9 starts at `3M` and ends at `9M`."""

    start: Term = Field(description=f"The start of the period: {TERM_FORMS}.")
    end: Term = Field(description=f"The end of the period: {TERM_FORMS}.")
    rate: Rate = Field(description="Simple rate per year, as a decimal (0.03 is 3%).")

    def to_core(self) -> par_rates.FraQuote:
        return self.mirror(par_rates.FraQuote)


class FutureQuote(Input):
    """The price of a future on a term rate, or on an overnight rate compounded."""

    start: Date = Field(description="The first day of the period that the rate covers, usually an IMM date.")
    end: Date | None = Field(
        None, description="Its end; if absent three months on, or the next IMM date for an overnight rate."
    )
    price: float = Field(
        ge=par_rates.MIN_FUTURE_PRICE, le=par_rates.MAX_FUTURE_PRICE, description="100 less the rate in per cent."
    )
    convexity_bp: float | None = Field(
        None,
        ge=0,
        le=par_rates.MAX_CONVEXITY_BP,
        description="The futures rate less the forward rate, in basis points; 0 if absent.",
    )

    def to_core(self) -> par_rates.FutureQuote:
        return self.mirror(par_rates.FutureQuote)


class ParRates(Input):
    """Deposits, FRAs, futures and par swaps, bootstrapped. With no `index`, the curve of the ISDA standard model."""

    type: Literal["par_rates"] = Field(description="The kind of curve.")
    index: IndexName | None = Field(
        None, description="The floating rate of the quotes, whose market conventions stand for the defaults below."
    )
    deposits: list[RatePoint] = Field(
        default_factory=list, max_length=MAX_PAR_RATES, description="Simple rates from spot."
    )
    fras: list[FraQuote] | None = Field(None, max_length=MAX_PAR_RATES, description="Forward rate agreements.")
    futures: list[FutureQuote] | None = Field(None, max_length=MAX_PAR_RATES, description="Interest rate futures.")
    swaps: list[RatePoint] = Field(
        default_factory=list, max_length=MAX_PAR_RATES, description="Fixed rates of par swaps from spot."
    )
    fixed_frequency: Frequency | None = Field(None, description="How often the fixed legs pay; needed with swaps.")
    fixed_day_count: DayCount | None = Field(None, description="Day count of the fixed legs; needed with dated swaps.")
    float_frequency: Frequency | None = Field(
        None, description="How often a forward curve's floating legs pay; if absent, as the leg that it forecasts."
    )
    deposit_day_count: DayCount | None = Field(
        None, description="Day count of deposits, FRAs and futures; `ACT/360` if absent."
    )
    payment_lag_days: int | None = Field(
        None, ge=0, le=MAX_LAG_DAYS, description="Business days from a swap period's end to its payment; 0 if absent."
    )
    spot_days: int | None = Field(
        None, ge=0, le=MAX_LAG_DAYS, description="Business days from the valuation date to spot."
    )
    calendar: Calendar | None = Field(None, description=CALENDAR)

    def to_core(self) -> par_rates.ParRates:
        return self.mirror(par_rates.ParRates)


class Svensson(Input):
    """The continuously compounded zero rate β₀ + β₁·g(t/τ₁) + β₂·h(t/τ₁) + β₃·h(t/τ₂) of Svensson's formula."""

    type: Literal["svensson"] = Field(description="The kind of curve.")
    beta0: Beta = Field(description="The long-run rate, as a decimal (0.03 is 3%).")
    beta1: Beta = Field(description="The short rate less `beta0`, as a decimal.")
    beta2: Beta = Field(description="Size of the first hump, as a decimal.")
    beta3: Beta = Field(description="Size of the second hump, as a decimal; 0 gives Nelson-Siegel.")
    tau1: Tau = Field(description="Time scale of the slope and the first hump, in years.")
    tau2: Tau = Field(description="Time scale of the second hump, in years.")

    def to_core(self) -> svensson.Svensson:
        return self.mirror(svensson.Svensson)


class SvenssonFit(Input):
    """The Svensson curve nearest to zero rates, by least squares; it does not pass through them."""

    type: Literal["svensson_fit"] = Field(description="The kind of curve.")
    points: list[RatePoint] = Field(
        min_length=svensson_fit.MIN_POINTS, max_length=MAX_FITTED_RATES, description="Zero rates, in any order."
    )
    compounding: Compounding = Field("continuous", description=_COMPOUNDING)

    def to_core(self) -> svensson_fit.SvenssonFit:
        return self.mirror(svensson_fit.SvenssonFit)


DiscountCurve = Annotated[
    FlatRate | ZeroRates | DiscountFactors | ParRates | Svensson | SvenssonFit, Field(discriminator="type")
]
