"""The terms of an interest rate swap, and the rate market that values it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from annotated_types import Interval, MaxLen

from pricing.curves.discount_quotes import DiscountCurveQuotes, DiscountQuotes, Rate
from pricing.curves.indices import INDICES, IndexName, RateIndex
from pricing.dates.calendars import Calendars
from pricing.dates.day_counts import DayCount
from pricing.dates.rolls import LagDays
from pricing.dates.swap_schedule import Stub
from pricing.dates.terms import Frequency, Term, ValuationDate, settle_date_field
from pricing.fields import Assumed, Currency, Form, Identifier, Money, Notional
from pricing.rates.quoted_volatility import QuotedVolatility

SwapSide = Literal["pay_fixed", "receive_fixed", "pay_basis", "receive_basis"]
SwapType = Literal["swap", "fra"]
FloatType = Literal["term", "overnight"]
SwapRoll = Literal["day_of_month", "IMM"]
DateRule = Literal["modified_following", "following", "unadjusted"]

MAX_FLOAT_SPREAD_BP = 10_000
MAX_STEPS = 1_200
MAX_FIXINGS = 50_000
MAX_INDEX_CURVES = 20

TradeId = Annotated[Identifier | None, "Your name for the trade, echoed in results and errors."]
_StepTerm = Annotated[
    Term, "The start of the first period with the new value. A tenor counts from the start, a number from today."
]


@Form("SwapNotionalStep")
@dataclass(frozen=True, slots=True)
class NotionalStep:
    """A change of notional."""

    term: _StepTerm
    notional: Annotated[Money, "The new notional, in money."]


NotionalSteps = Annotated[
    Sequence[NotionalStep], MaxLen(MAX_STEPS), "Changes of an amortising or accreting notional, in any order."
]


@dataclass(frozen=True, slots=True)
class FixedRateStep:
    """A change of the fixed rate."""

    term: _StepTerm
    rate: Annotated[Rate, "The new rate per year, as a decimal."]


@dataclass(frozen=True, kw_only=True)
class FloatingRate:
    """The rate that a floating leg pays, and how it is fixed."""

    float_index: Annotated[
        IndexName | None, "The floating rate, whose market conventions stand for the defaults of the other fields."
    ] = None
    float_type: Annotated[
        FloatType,
        "`term` fixes before each period (Euribor); `overnight` compounds daily in arrears (SOFR, €STR). A "
        "`float_index` decides it.",
    ] = "term"
    float_spread_bp: Annotated[
        float,
        Interval(ge=-MAX_FLOAT_SPREAD_BP, le=MAX_FLOAT_SPREAD_BP),
        "Added to the floating rate after any compounding, in basis points per year.",
    ] = 0.0
    fixing_days: Annotated[
        LagDays | None, "Business days from a term rate's fixing to the start of its period; 2 if absent."
    ] = None
    fixing_calendar: Annotated[
        Calendars | None, "The days on which the rate is published; if absent, those of the swap's `calendar`."
    ] = None
    lookback_days: Annotated[LagDays, "Each night earns the overnight rate of this many fixing days before."] = 0
    lockout_days: Annotated[
        LagDays, "This many last fixing days of a period repeat the overnight rate of the day before them."
    ] = 0
    observation_shift: Annotated[
        bool, "Whether a lookback weights each rate by the nights of the day on which it was fixed."
    ] = False
    payment_lag_days: Annotated[
        LagDays | None,
        Assumed(0),
        "Business days from a period's end to its payment, on an overnight leg and the fixed leg against it; "
        "the index's if absent, or else 0.",
    ] = None
    averaged: Annotated[bool, "Whether a period pays the average of the overnight rates, and does not compound."] = (
        False
    )


@dataclass(frozen=True, kw_only=True)
class FloatingLeg(FloatingRate):
    """What a floating leg pays."""

    float_frequency: Annotated[
        Frequency | None, "How often the floating leg pays; if absent `semiannual`, or `annual` for an overnight leg."
    ] = None
    float_day_count: Annotated[DayCount | None, "Day count of a dated floating leg; `ACT/360` if absent."] = None

    @property
    def index(self) -> RateIndex:
        """The rate that the leg pays."""
        kind: RateIndex = "overnight" if self.float_type == "overnight" else self.float_frequency or "semiannual"
        return self.float_index or kind


@dataclass(frozen=True, kw_only=True)
class BusinessDays:
    """The business days on which a trade starts, accrues and pays."""

    calendar: Annotated[
        Calendars | None, "Business-day calendar, or a list of calendars to join. `weekends` if absent."
    ] = None
    spot_days: Annotated[
        LagDays | None, "Business days from the trade to spot; if absent a term rate's `fixing_days`, or else 2."
    ] = None
    date_rule: Annotated[
        DateRule, "How a period's end moves off a holiday. Under `unadjusted` only its payment moves, forward."
    ] = "modified_following"


@dataclass(frozen=True, kw_only=True)
class Schedule(BusinessDays):
    """When a trade starts and ends, and where its periods roll."""

    maturity: Annotated[
        Term,
        "When interest ends. A tenor counts from the start; a number counts from today and gives an idealised "
        "schedule.",
    ]
    start: Annotated[Term | None, "When interest starts. A tenor counts from spot, which is the default."] = None
    stub: Annotated[Stub, "Where an odd period goes; a long one joins its neighbour."] = "short_first"
    end_of_month: Annotated[
        bool | None, "Whether periods counted from a month's end end at one; if absent, on a named index."
    ] = None
    roll: Annotated[SwapRoll, "`IMM` rolls on third Wednesdays, and takes a tenor start to the next IMM date."] = (
        "day_of_month"
    )


@dataclass(frozen=True, kw_only=True)
class SwapConventions(FloatingLeg, BusinessDays):
    """How the two legs of a swap accrue."""

    fixed_frequency: Annotated[Frequency, "How often the fixed leg pays."] = "annual"
    fixed_day_count: Annotated[
        DayCount | None, "Day count of a dated fixed leg; if absent `30/360`, or `ACT/360` against an overnight leg."
    ] = None


@Form("SwapTrade")
@dataclass(frozen=True, kw_only=True)
class Swap(QuotedVolatility, SwapConventions, Schedule):
    """An interest rate swap, a basis swap or an FRA."""

    side: Annotated[SwapSide, "Whether we pay or receive the fixed rate, or the `basis_leg`."]
    fixed_rate: Annotated[
        Rate | None, "Fixed rate per year, as a decimal. If it is absent, a swap yet to start is at par."
    ] = None
    notional: Annotated[Notional | None, Assumed(1.0), "Notional of the first period, in money."] = None
    id: TradeId = None
    notional_steps: NotionalSteps = ()
    currency: Annotated[Currency | None, "Its ISO code; in a netting set, the reporting one if absent."] = None
    type: Annotated[SwapType, "An `fra` has one period, and is settled at its start, discounted at its own fixing."] = (
        "swap"
    )
    fixed_rate_steps: Annotated[
        Sequence[FixedRateStep], MaxLen(MAX_STEPS), "Changes of the fixed rate, in any order."
    ] = ()
    basis_leg: Annotated[FloatingLeg | None, "A second floating leg, in place of the fixed leg."] = None
    float_floor: Annotated[
        Rate | None,
        "The least rate of a floating period, before the spread, as a decimal. It is valued at the swap's "
        "`normal_volatility` or `black_volatility`, or else in the model.",
    ] = None
    float_cap: Annotated[Rate | None, "The greatest rate of a floating period, likewise."] = None

    @property
    def is_bounded(self) -> bool:
        """Whether the floating rate has a floor or a cap."""
        return self.float_floor is not None or self.float_cap is not None

    @property
    def implied_currency(self) -> str | None:
        """`currency`, or else that of a named index."""
        index = INDICES.get(self.float_index or (self.basis_leg.float_index if self.basis_leg else None))
        return self.currency or (index.currency if index else None)


@Form("RateFixing")
@dataclass(frozen=True, slots=True)
class Fixing:
    """A published rate."""

    date: Annotated[date, "The fixing date; for an overnight rate, the day on which the night starts."]
    rate: Annotated[Rate, "The rate per year, as a decimal."]
    index: Annotated[
        RateIndex | None,
        "The rate that was fixed: its name, `overnight`, or the frequency of the term legs that pay it. Any, if "
        "absent.",
    ] = None

    def __post_init__(self) -> None:
        settle_date_field(self, "date")


@dataclass(frozen=True, slots=True)
class IndexCurve:
    """The forward curve of one index."""

    index: Annotated[
        RateIndex, "The rate that is forecast: its name, `overnight`, or the frequency of the term legs that pay it."
    ]
    curve: Annotated[DiscountQuotes, "The curve whose forward rates forecast it."]


ForwardCurve = Annotated[DiscountQuotes | None, "The curve that forecasts term rates; the discount curve if absent."]
IndexCurves = Annotated[
    Sequence[IndexCurve], MaxLen(MAX_INDEX_CURVES), "Forward curves of single indices, in place of `forward_curve`."
]
Fixings = Annotated[
    Sequence[Fixing], MaxLen(MAX_FIXINGS), "Past rates of running coupons. Today's is forecast if absent."
]


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapMarket:
    """Discount and forward curves, and past fixings."""

    discount_curve: DiscountCurveQuotes
    valuation_date: ValuationDate = None
    forward_curve: ForwardCurve = None
    index_curves: IndexCurves = ()
    fixings: Fixings = ()

    def __post_init__(self) -> None:
        settle_date_field(self, "valuation_date")
