"""The terms of an interest rate swap, and the rate market that values it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.indices import INDICES, IndexName, RateIndex
from pricing.dates.calendars import Calendars
from pricing.dates.day_counts import DayCount
from pricing.dates.swap_schedule import Stub
from pricing.dates.terms import Frequency, Term, settle_date_field

SwapSide = Literal["pay_fixed", "receive_fixed", "pay_basis", "receive_basis"]
SwapType = Literal["swap", "fra"]
FloatType = Literal["term", "overnight"]
SwapRoll = Literal["day_of_month", "IMM"]


@dataclass(frozen=True, slots=True)
class NotionalStep:
    """The notional of the periods that start on or after a term. A tenor counts from the swap's start."""

    term: Term
    notional: float


@dataclass(frozen=True, slots=True)
class FixedRateStep:
    """The fixed rate, a decimal, of the periods that start on or after a term. A tenor counts from the swap's start."""

    term: Term
    rate: float


@dataclass(frozen=True, slots=True, kw_only=True)
class FloatingLeg:
    """What a floating leg pays. Days are business days, of `fixing_calendar` but for the payment lag.

    A `float_index` gives its market conventions to the fields left out. With none, a term rate is semiannual ACT/360
    and fixes two days before its period, and an overnight rate is annual ACT/360.
    """

    float_index: IndexName | None = None
    float_type: FloatType = "term"
    float_frequency: Frequency | None = None
    float_day_count: DayCount | None = None
    float_spread_bp: float = 0.0
    fixing_days: int | None = None
    fixing_calendar: Calendars | None = None
    lookback_days: int = 0
    lockout_days: int = 0
    observation_shift: bool = False
    payment_lag_days: int | None = None

    @property
    def index(self) -> RateIndex:
        """The rate that the leg pays."""
        kind: RateIndex = "overnight" if self.float_type == "overnight" else self.float_frequency or "semiannual"
        return self.float_index or kind


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapConventions(FloatingLeg):
    """How the two legs of a swap accrue, whether it is traded or underlies a swaption quote.

    With no `float_index`, the fixed leg is 30/360, or ACT/360 against an overnight rate.
    """

    fixed_frequency: Frequency = "annual"
    fixed_day_count: DayCount | None = None
    calendar: Calendars | None = None
    spot_days: int | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Swap(SwapConventions):
    """A fixed-for-floating swap. A date or tenor as maturity gives a dated schedule, a number an idealised one.

    `start` is spot by default; as a tenor it counts from spot, and a maturity tenor counts from the start. With no
    `fixed_rate` a new swap is at par. A `basis_leg` takes the place of the fixed leg. An FRA has one period, and is
    settled at its start, discounted at its own fixing.
    """

    side: SwapSide
    maturity: Term
    fixed_rate: float | None = None
    notional: float | None = None
    id: str | None = None
    start: Term | None = None
    stub: Stub = "short_first"
    notional_steps: Sequence[NotionalStep] = ()
    currency: str | None = None
    type: SwapType = "swap"
    end_of_month: bool | None = None
    roll: SwapRoll = "day_of_month"
    fixed_rate_steps: Sequence[FixedRateStep] = ()
    basis_leg: FloatingLeg | None = None

    @property
    def implied_currency(self) -> str | None:
        """`currency`, or else that of a named index."""
        index = INDICES.get(self.float_index or (self.basis_leg.float_index if self.basis_leg else None))
        return self.currency or (index.currency if index else None)


@dataclass(frozen=True, slots=True)
class Fixing:
    """A published rate, as a decimal. With no `index` it serves every leg that has none of its own that day."""

    date: date
    rate: float
    index: RateIndex | None = None

    def __post_init__(self) -> None:
        settle_date_field(self, "date")


@dataclass(frozen=True, slots=True)
class IndexCurve:
    """The curve that forecasts one index."""

    index: RateIndex
    curve: DiscountQuotes


@dataclass(frozen=True, slots=True, kw_only=True)
class SwapMarket:
    """An index is forecast from its entry in `index_curves`, or else `forward_curve`, or else `discount_curve`."""

    discount_curve: DiscountQuotes
    valuation_date: date | None = None
    forward_curve: DiscountQuotes | None = None
    index_curves: Sequence[IndexCurve] = ()
    fixings: Sequence[Fixing] = ()

    def __post_init__(self) -> None:
        settle_date_field(self, "valuation_date")
