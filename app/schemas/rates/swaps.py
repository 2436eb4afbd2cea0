"""Interest rate swaps and their market in requests, and the price of one swap."""

from dataclasses import replace
from datetime import date
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from app.schemas.base import (
    CALENDAR,
    TERM_FORMS,
    VALUATION_DATE,
    Calendar,
    Date,
    Identifier,
    Input,
    Money,
    Notional,
    Output,
    Response,
    Term,
    unsent_default,
)
from app.schemas.curves.discount import DiscountCurve
from pricing.curves.discount_quotes import MAX_RATE, MIN_RATE
from pricing.curves.indices import INDICES, RATE_INDICES, IndexName, RateIndex
from pricing.dates.day_counts import DayCount
from pricing.dates.rolls import MAX_LAG_DAYS
from pricing.dates.swap_schedule import Stub
from pricing.dates.terms import Frequency
from pricing.rates import swaps as core
from pricing.rates.swap_terms import MAX_FLOAT_SPREAD_BP

MAX_FIXINGS = 50_000
MAX_NOTIONAL_STEPS = 1_200

SwapRate = Annotated[float, Field(ge=MIN_RATE, le=MAX_RATE)]

LagDays = Annotated[int, Field(ge=0, le=MAX_LAG_DAYS)]

_INDEX = "its name, `overnight`, or the frequency of the term legs that pay it"
_STEP_TERM = "a date or a tenor from the swap's start, or a number of years from today if the maturity is one"

_Leg = TypeVar("_Leg", bound=core.FloatingLeg)


class FloatingLeg(Input):
    """What a floating leg pays."""

    float_index: IndexName | None = Field(
        None, description="The floating rate, whose market conventions stand for the defaults of the other fields."
    )
    float_type: core.FloatType = Field(
        "term",
        description="`term` fixes before each period (Euribor); `overnight` compounds daily in arrears (SOFR, €STR). "
        "A `float_index` decides it.",
    )
    float_frequency: Frequency | None = Field(
        None, description="How often the floating leg pays; if absent `semiannual`, or `annual` for an overnight leg."
    )
    float_day_count: DayCount | None = Field(
        None, description="Day count of a dated floating leg; `ACT/360` if absent."
    )
    float_spread_bp: float = Field(
        0.0,
        ge=-MAX_FLOAT_SPREAD_BP,
        le=MAX_FLOAT_SPREAD_BP,
        description="Added to the floating rate after any compounding, in basis points per year.",
    )
    fixing_days: LagDays | None = Field(
        None, description="Business days from a term rate's fixing to the start of its period; 2 if absent."
    )
    fixing_calendar: Calendar | None = Field(
        None, description="The days on which the rate is published; if absent, those of the swap's `calendar`."
    )
    lookback_days: LagDays = Field(
        0, description="Each night earns the overnight rate of this many fixing days before."
    )
    lockout_days: LagDays = Field(
        0, description="This many last fixing days of a period repeat the overnight rate of the day before them."
    )
    observation_shift: bool = Field(
        False, description="Whether a lookback weights each rate by the nights of the day on which it was fixed."
    )
    payment_lag_days: LagDays = Field(
        0,
        description="Business days from a period's end to its payment, on an overnight leg and the fixed leg against "
        "it. If it is not sent, it is that of the `float_index`, or else 0.",
        json_schema_extra=unsent_default,
    )

    def to_core(self) -> core.FloatingLeg:
        return self.mirror_leg(core.FloatingLeg)

    def mirror_leg(self, core_type: type[_Leg]) -> _Leg:
        """As `mirror`, but a payment lag that was not sent is the index's."""
        leg = self.mirror(core_type)
        if self.float_index and "payment_lag_days" not in self.model_fields_set:
            return replace(leg, payment_lag_days=INDICES[self.float_index].payment_lag_days)
        return leg


class SwapConventions(FloatingLeg):
    """How the two legs of a swap accrue."""

    fixed_frequency: Frequency = Field("annual", description="How often the fixed leg pays.")
    fixed_day_count: DayCount | None = Field(
        None, description="Day count of a dated fixed leg; if absent `30/360`, or `ACT/360` against an overnight leg."
    )
    calendar: Calendar | None = Field(None, description=f"{CALENDAR} `weekends` if absent.")
    spot_days: LagDays | None = Field(
        None, description="Business days from the trade to spot; if absent a term rate's `fixing_days`, or else 2."
    )


class FixedRateStep(Input):
    """A change of the fixed rate."""

    term: Term = Field(description=f"Periods that start on or after this have the new rate: {_STEP_TERM}.")
    rate: SwapRate = Field(description="The new rate per year, as a decimal.")

    def to_core(self) -> core.FixedRateStep:
        return core.FixedRateStep(self.term, self.rate)


class SwapNotionalStep(Input):
    """A change of notional."""

    term: Term = Field(description=f"Periods that start on or after this have the new notional: {_STEP_TERM}.")
    notional: Money = Field(description="The new notional, in money.")

    def to_core(self) -> core.NotionalStep:
        return core.NotionalStep(self.term, self.notional)


class SwapTrade(SwapConventions):
    """An interest rate swap, a basis swap or an FRA."""

    id: Identifier | None = Field(None, description="Your name for the swap, echoed in results and errors.")
    side: core.SwapSide = Field(description="Whether we pay or receive the fixed rate, or the `basis_leg`.")
    notional: Notional | None = Field(None, description="Notional of the first period, in money.")
    start: Term | None = Field(
        None, description=f"When interest starts: {TERM_FORMS}. A tenor counts from spot, which is the default."
    )
    maturity: Term = Field(
        description=f"When interest ends: {TERM_FORMS}. A tenor counts from the start; a number counts from today and "
        "gives an idealised schedule."
    )
    fixed_rate: SwapRate | None = Field(
        None, description="Fixed rate per year, as a decimal. If it is absent, a swap yet to start is at par."
    )
    stub: Stub = Field("short_first", description="Where an odd period goes; a long one joins its neighbour.")
    notional_steps: list[SwapNotionalStep] | None = Field(
        None, max_length=MAX_NOTIONAL_STEPS, description="Changes of an amortising or accreting notional, in any order."
    )
    type: core.SwapType = Field(
        "swap", description="An `fra` has one period, and is settled at its start, discounted at its own fixing."
    )
    end_of_month: bool | None = Field(
        None, description="Whether periods counted from a month's end end at one; if absent, on a named index."
    )
    roll: core.SwapRoll = Field(
        "day_of_month", description="`IMM` rolls on third Wednesdays, and takes a tenor start to the next IMM date."
    )
    fixed_rate_steps: list[FixedRateStep] | None = Field(
        None, max_length=MAX_NOTIONAL_STEPS, description="Changes of the fixed rate, in any order."
    )
    basis_leg: FloatingLeg | None = Field(None, description="A second floating leg, in place of the fixed leg.")
    currency: str | None = Field(
        None, pattern="^[A-Z]{3}$", description="Its ISO code; in a netting set, the reporting one if absent."
    )

    def to_core(self) -> core.Swap:
        return self.mirror_leg(core.Swap)


class RateFixing(Input):
    """A published rate."""

    date: Date = Field(description="The fixing date; for an overnight rate, the day on which the night starts.")
    rate: SwapRate = Field(description="The rate per year, as a decimal.")
    index: RateIndex | None = Field(None, description=f"The rate that was fixed: {_INDEX}. Any, if absent.")

    def to_core(self) -> core.Fixing:
        return core.Fixing(self.date, self.rate, self.index)


class IndexCurve(Input):
    """The forward curve of one index."""

    index: RateIndex = Field(description=f"The rate that is forecast: {_INDEX}.")
    curve: DiscountCurve = Field(description="The curve whose forward rates forecast it.")

    def to_core(self) -> core.IndexCurve:
        return self.mirror(core.IndexCurve)


class RateCurvesMarket(Input):
    """Discount and forward curves."""

    valuation_date: Date | None = Field(None, description=VALUATION_DATE)
    discount_curve: DiscountCurve = Field(description="The risk-free curve.")
    forward_curve: DiscountCurve | None = Field(
        None, description="The curve that forecasts floating rates; the discount curve if absent."
    )
    index_curves: list[IndexCurve] | None = Field(
        None, max_length=len(RATE_INDICES), description="Forward curves of single indices, in place of `forward_curve`."
    )

    def to_core(self) -> core.SwapMarket:
        return self.mirror(core.SwapMarket)


class SwapMarket(RateCurvesMarket):
    """Curves and past fixings."""

    fixings: list[RateFixing] | None = Field(
        None, max_length=MAX_FIXINGS, description="Past rates of running coupons. Today's is forecast if absent."
    )


class SwapRequest(Input):
    """A swap and its market."""

    market: SwapMarket = Field(description="Market data.")
    trade: SwapTrade = Field(description="The trade.")


class SwapCashFlow(Output):
    """One unpaid coupon."""

    leg: Literal["fixed", "float"] = Field(description="The leg that pays it.")
    index: str | None = Field(None, description=f"The rate that a floating coupon pays: {_INDEX}.")
    fixing_date: date | None = Field(None, description="When a term rate is fixed; dated trades only.")
    accrual_start: date | None = Field(None, description="Start of the period; dated trades only.")
    accrual_end: date | None = Field(None, description="End of the period, the next one's start; dated trades only.")
    payment_date: date | None = Field(None, description="When the coupon is paid; dated trades only.")
    payment_time: float = Field(description="When the coupon is paid, in ACT/365F years.")
    accrual_fraction: float = Field(description="Length of the period, in years of its day count.")
    notional: float = Field(description="The period's notional, in money.")
    rate: float = Field(description="The fixed, known or forecast rate with any spread, as a decimal per year.")
    amount: float = Field(description="The coupon, in money; positive if we receive it.")
    discount_factor: float = Field(description="Value at the valuation date of 1 paid with the coupon.")
    value: float = Field(description="Present value of the coupon, in money; positive if we receive it.")


class SwapResponse(Response):
    """The default-free price of a swap."""

    value: float = Field(description="Dirty present value to `side` at the valuation date, in money.")
    par_rate: float = Field(description="The fixed rate at which `value` is zero, as a decimal per year.")
    fixed_rate: float = Field(description="The fixed rate that was priced, as a decimal per year.")
    dv01: float = Field(description="Change in `value` per 1 bp rise in the quotes of every curve, in money.")
    annuity: float = Field(description="Present value of a fixed rate of 1 on the remaining periods, in money.")
    fixed_leg: float = Field(description="Present value of the fixed leg, in money; positive if received.")
    float_leg: float = Field(description="Present value of the floating leg, in money; positive if received.")
    basis_leg: float | None = Field(None, description="Present value of a basis leg, in money; positive if received.")
    par_spread_bp: float | None = Field(None, description="The basis leg's spread at which `value` is zero, in bp.")
    cash_flows: list[SwapCashFlow] = Field(
        description="The unpaid coupons: the fixed or basis leg, then the floating leg."
    )
