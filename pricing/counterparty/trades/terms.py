"""The terms of the trades that a netting set can hold. A currency left out is the reporting one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval, Len, MaxLen

from pricing.curves.discount_quotes import Rate
from pricing.dates.calendars import Calendars
from pricing.dates.day_counts import DayCount
from pricing.dates.swap_schedule import Stub
from pricing.dates.terms import Frequency, Term
from pricing.fields import Assumed, Currency, Notional
from pricing.rates.swaps import MAX_FLOAT_SPREAD_BP, FloatType, Swap, TradeId

OptionSide = Literal["buy", "sell"]
NotionalExchange = Literal["both", "final", "none"]
SwaptionSettlement = Literal["physical", "cash"]
CapType = Literal["cap", "floor"]

MAX_SWAPS = 20_000
MAX_OPTIONS = 2_000
MAX_EXERCISES = 400

TradeCurrency = Annotated[Currency | None, "Its currency; the reporting one if absent."]
_Side = Annotated[OptionSide, "Whether we hold the option or wrote it; the premium is paid."]


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyAmount:
    """An amount of one currency."""

    amount: Annotated[Notional, "The amount, in money of that currency."]
    currency: TradeCurrency = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxForward:
    """An exchange of two currencies at a later date."""

    receive: Annotated[CurrencyAmount, "What we receive."]
    pay: Annotated[CurrencyAmount, "What we pay."]
    maturity: Annotated[Term, "When both are paid. A tenor counts from the valuation date."]
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxOption:
    """A European option to exchange two currencies, settled at its expiry."""

    receive: Annotated[CurrencyAmount, "What the holder receives on exercise."]
    pay: Annotated[CurrencyAmount, "What the holder pays on exercise."]
    expiry: Annotated[Term, "When it expires. A tenor counts from the valuation date."]
    side: _Side = "buy"
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyLeg:
    """One leg of a cross-currency swap."""

    notional: Annotated[
        Notional, "In money of the leg's currency; if the leg resets, that of the first or running period."
    ]
    currency: TradeCurrency = None
    frequency: Annotated[Frequency, "How often the leg pays."] = "quarterly"
    day_count: Annotated[
        DayCount | None, "Day count of a dated leg; if absent `30/360` for a fixed one and `ACT/360` otherwise."
    ] = None
    fixed_rate: Annotated[Rate | None, "Fixed rate per year, as a decimal; if absent the leg floats."] = None
    float_type: Annotated[
        FloatType | None, "`term`, the default, fixes before each period; `overnight` compounds daily in arrears."
    ] = None
    float_spread_bp: Annotated[
        float,
        Interval(ge=-MAX_FLOAT_SPREAD_BP, le=MAX_FLOAT_SPREAD_BP),
        "Added to the floating rate after any compounding, in basis points per year.",
    ] = 0.0
    resets: Annotated[
        bool,
        "Whether each later period has the other leg's notional, converted at the FX rate of its start, when the "
        "difference is paid. One leg at most, and only with `both` exchanges.",
    ] = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CrossCurrencySwap:
    """A loan in one currency against a loan in another."""

    receive: Annotated[CurrencyLeg, "The leg whose interest we receive, and whose notional we lend."]
    pay: Annotated[CurrencyLeg, "The leg whose interest we pay, and whose notional we borrow."]
    maturity: Annotated[
        Term,
        "When interest ends. A tenor counts from the start; a number counts from today and gives an idealised "
        "schedule.",
    ]
    start: Annotated[Term | None, "When interest starts. A tenor counts from spot, the default."] = None
    calendar: Annotated[
        Calendars | None, "Business-day calendar, or a list of calendars to join. `weekends` if absent."
    ] = None
    stub: Annotated[Stub, "Where an odd period goes; a long one joins its neighbour."] = "short_first"
    notional_exchange: Annotated[
        NotionalExchange, "When notionals change hands. An exchange today or earlier counts as made."
    ] = "both"
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Swaption:
    """A European or Bermudan option to enter a swap."""

    swap: Annotated[Swap, "The swap as the holder would have it; at the money with no `fixed_rate`."]
    exercises: Annotated[
        Sequence[Term],
        Len(1, MAX_EXERCISES),
        "When the holder may enter the periods that start then or later. A tenor counts from the valuation date. "
        "Past ones have lapsed.",
    ]
    side: _Side = "buy"
    settlement: Annotated[
        SwaptionSettlement, "`physical` leaves the swap in the set; `cash` pays its value at the exercise."
    ] = "physical"
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CapFloor:
    """A cap or floor on the term rate of every period, the first included."""

    type: Annotated[CapType, "A cap pays what the rate is above the strike, a floor what it is below."]
    strike: Annotated[Rate, "Strike rate per year, as a decimal."]
    maturity: Annotated[
        Term,
        "When interest ends. A tenor counts from the start; a number counts from today and gives an idealised "
        "schedule.",
    ]
    notional: Annotated[Notional | None, Assumed(1.0), "Notional, in money of its currency."] = None
    side: _Side = "buy"
    currency: TradeCurrency = None
    start: Annotated[Term | None, "When interest starts. A tenor counts from spot, the default."] = None
    float_frequency: Annotated[Frequency, "How often the rate is fixed and paid."] = "semiannual"
    float_day_count: Annotated[DayCount | None, "Day count of a dated cap; `ACT/360` if absent."] = None
    calendar: Annotated[
        Calendars | None, "Business-day calendar, or a list of calendars to join. `weekends` if absent."
    ] = None
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Trades:
    """Trades by kind; at least one in all."""

    swaps: Annotated[Sequence[Swap], MaxLen(MAX_SWAPS), "Interest rate swaps."] = ()
    fx_forwards: Annotated[Sequence[FxForward], MaxLen(MAX_SWAPS), "FX forwards."] = ()
    fx_options: Annotated[Sequence[FxOption], MaxLen(MAX_OPTIONS), "European FX options."] = ()
    cross_currency_swaps: Annotated[Sequence[CrossCurrencySwap], MaxLen(MAX_OPTIONS), "Cross-currency swaps."] = ()
    swaptions: Annotated[Sequence[Swaption], MaxLen(MAX_OPTIONS), "European and Bermudan swaptions."] = ()
    caps: Annotated[Sequence[CapFloor], MaxLen(MAX_OPTIONS), "Caps and floors."] = ()


Trade = Swap | FxForward | FxOption | CrossCurrencySwap | Swaption | CapFloor
