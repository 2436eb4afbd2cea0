"""The trades of a netting set in requests, other than swaps."""

from typing import Annotated

from pydantic import Field

from app.schemas.base import CALENDAR, TERM_FORMS, Calendar, Identifier, Input, Notional, Term
from app.schemas.counterparty.currencies import Currency
from app.schemas.rates.swaps import SwapRate, SwapTrade
from pricing.counterparty.trades import terms as core
from pricing.dates.day_counts import DayCount
from pricing.dates.swap_schedule import Stub
from pricing.dates.terms import Frequency
from pricing.rates.swap_terms import MAX_FLOAT_SPREAD_BP
from pricing.rates.swaps import FloatType

MAX_SWAPS = 20_000
MAX_OPTIONS = 2_000
MAX_EXERCISES = 400

_Id = Annotated[Identifier | None, Field(description="Your name for the trade, echoed in results and errors.")]
_Side = Annotated[core.OptionSide, Field(description="Whether we hold the option or wrote it; the premium is paid.")]
_Currency = Annotated[Currency | None, Field(description="Its currency; the reporting one if absent.")]
_Start = Annotated[
    Term | None, Field(description=f"When interest starts: {TERM_FORMS}. A tenor counts from spot, the default.")
]
_Maturity = Annotated[
    Term,
    Field(
        description=f"When interest ends: {TERM_FORMS}. A tenor counts from the start; a number counts from today and "
        "gives an idealised schedule."
    ),
]
_Calendar = Annotated[Calendar | None, Field(description=f"{CALENDAR} `weekends` if absent.")]


class CurrencyAmount(Input):
    """An amount of one currency."""

    currency: _Currency = None
    amount: Notional = Field(description="The amount, in money of that currency.")

    def to_core(self) -> core.CurrencyAmount:
        return self.mirror(core.CurrencyAmount)


class FxForward(Input):
    """An exchange of two currencies at a later date."""

    id: _Id = None
    receive: CurrencyAmount = Field(description="What we receive.")
    pay: CurrencyAmount = Field(description="What we pay.")
    maturity: Term = Field(description=f"When both are paid: {TERM_FORMS}. A tenor counts from the valuation date.")

    def to_core(self) -> core.FxForward:
        return self.mirror(core.FxForward)


class FxOption(Input):
    """A European option to exchange two currencies, settled at its expiry."""

    id: _Id = None
    side: _Side = "buy"
    receive: CurrencyAmount = Field(description="What the holder receives on exercise.")
    pay: CurrencyAmount = Field(description="What the holder pays on exercise.")
    expiry: Term = Field(description=f"When it expires: {TERM_FORMS}. A tenor counts from the valuation date.")

    def to_core(self) -> core.FxOption:
        return self.mirror(core.FxOption)


class CurrencyLeg(Input):
    """One leg of a cross-currency swap."""

    currency: _Currency = None
    notional: Notional = Field(
        description="In money of the leg's currency; if the leg resets, that of the first or running period."
    )
    frequency: Frequency = Field("quarterly", description="How often the leg pays.")
    day_count: DayCount | None = Field(
        None, description="Day count of a dated leg; if absent `30/360` for a fixed one and `ACT/360` otherwise."
    )
    fixed_rate: SwapRate | None = Field(
        None, description="Fixed rate per year, as a decimal; if absent the leg floats."
    )
    float_type: FloatType | None = Field(
        None, description="`term`, the default, fixes before each period; `overnight` compounds daily in arrears."
    )
    float_spread_bp: float = Field(
        0.0,
        ge=-MAX_FLOAT_SPREAD_BP,
        le=MAX_FLOAT_SPREAD_BP,
        description="Added to the floating rate after any compounding, in basis points per year.",
    )
    resets: bool = Field(
        False,
        description="Whether each later period has the other leg's notional, converted at the FX rate of its start, "
        "when the difference is paid. One leg at most, and only with `both` exchanges.",
    )

    def to_core(self) -> core.CurrencyLeg:
        return self.mirror(core.CurrencyLeg)


class CrossCurrencySwap(Input):
    """A loan in one currency against a loan in another."""

    id: _Id = None
    receive: CurrencyLeg = Field(description="The leg whose interest we receive, and whose notional we lend.")
    pay: CurrencyLeg = Field(description="The leg whose interest we pay, and whose notional we borrow.")
    start: _Start = None
    maturity: _Maturity
    calendar: _Calendar = None
    stub: Stub = Field("short_first", description="Where an odd period goes; a long one joins its neighbour.")
    notional_exchange: core.NotionalExchange = Field(
        "both", description="When notionals change hands. An exchange today or earlier counts as made."
    )

    def to_core(self) -> core.CrossCurrencySwap:
        return self.mirror(core.CrossCurrencySwap)


class Swaption(Input):
    """A European or Bermudan option to enter a swap."""

    id: _Id = None
    side: _Side = "buy"
    swap: SwapTrade = Field(description="The swap as the holder would have it; at the money with no `fixed_rate`.")
    exercises: list[Term] = Field(
        min_length=1,
        max_length=MAX_EXERCISES,
        description=f"When the holder may enter the periods that start then or later, each {TERM_FORMS}. A tenor "
        "counts from the valuation date. Past ones have lapsed.",
    )
    settlement: core.SwaptionSettlement = Field(
        "physical", description="`physical` leaves the swap in the set; `cash` pays its value at the exercise."
    )

    def to_core(self) -> core.Swaption:
        return self.mirror(core.Swaption)


class CapFloor(Input):
    """A cap or floor on the term rate of every period, the first included."""

    id: _Id = None
    type: core.CapType = Field(description="A cap pays what the rate is above the strike, a floor what it is below.")
    side: _Side = "buy"
    currency: _Currency = None
    notional: Notional | None = Field(None, description="Notional, in money of its currency.")
    strike: SwapRate = Field(description="Strike rate per year, as a decimal.")
    start: _Start = None
    maturity: _Maturity
    float_frequency: Frequency = Field("semiannual", description="How often the rate is fixed and paid.")
    float_day_count: DayCount | None = Field(None, description="Day count of a dated cap; `ACT/360` if absent.")
    calendar: _Calendar = None

    def to_core(self) -> core.CapFloor:
        return self.mirror(core.CapFloor)


class Trades(Input):
    """Trades by kind; at least one in all."""

    swaps: list[SwapTrade] | None = Field(None, max_length=MAX_SWAPS, description="Interest rate swaps.")
    fx_forwards: list[FxForward] | None = Field(None, max_length=MAX_SWAPS, description="FX forwards.")
    fx_options: list[FxOption] | None = Field(None, max_length=MAX_OPTIONS, description="European FX options.")
    cross_currency_swaps: list[CrossCurrencySwap] | None = Field(
        None, max_length=MAX_OPTIONS, description="Cross-currency swaps."
    )
    swaptions: list[Swaption] | None = Field(
        None, max_length=MAX_OPTIONS, description="European and Bermudan swaptions."
    )
    caps: list[CapFloor] | None = Field(None, max_length=MAX_OPTIONS, description="Caps and floors.")

    def to_core(self) -> core.Trades:
        return self.mirror(core.Trades)
