"""The terms of the trades that a netting set can hold. A currency left out is the reporting one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval, Len, MaxLen

from pricing.curves.discount_quotes import Rate
from pricing.curves.indices import INDICES
from pricing.dates.day_counts import DayCount
from pricing.dates.terms import Frequency, Term
from pricing.fields import Assumed, Currency, Form, Notional, SignedMoney
from pricing.rates.quoted_volatility import MIN_BLACK_VOLATILITY, QuotedVolatility
from pricing.rates.rate_model import MAX_FX_VOLATILITY, decimal_volatility
from pricing.rates.swaps import FloatingLeg, FloatingRate, FloatType, NotionalSteps, Schedule, Swap, TradeId

OptionSide = Literal["buy", "sell"]
NotionalExchange = Literal["both", "final", "none"]
SwaptionSettlement = Literal["physical", "cash", "par_yield"]
CapType = Literal["cap", "floor"]

MAX_SWAPS = 20_000
MAX_OPTIONS = 2_000
MAX_EXERCISES = 400

TradeCurrency = Annotated[Currency | None, "Its currency; the reporting one if absent."]
_Side = Annotated[OptionSide, "Whether we hold the option or wrote it. An unpaid premium goes in `cash_flows`."]


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyAmount:
    """An amount of one currency."""

    amount: Annotated[Notional, "The amount, in money of that currency."]
    currency: TradeCurrency = None

    @property
    def implied_currency(self) -> str | None:
        """`currency`, which nothing else implies."""
        return self.currency


@dataclass(frozen=True, slots=True, kw_only=True)
class CashFlow:
    """A known payment, such as a premium or a fee."""

    amount: Annotated[SignedMoney, "In money of its currency; negative if we pay it."]
    date: Annotated[Term, "When it is paid. A tenor counts from the valuation date."]
    currency: TradeCurrency = None
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxForward:
    """An exchange of two currencies at a later date."""

    receive: Annotated[CurrencyAmount, "What we receive."]
    pay: Annotated[CurrencyAmount, "What we pay."]
    maturity: Annotated[Term, "When both are paid. A tenor counts from the valuation date."]
    id: TradeId = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxOption:
    """A European option to exchange two currencies."""

    receive: Annotated[CurrencyAmount, "What the holder receives on exercise."]
    pay: Annotated[CurrencyAmount, "What the holder pays on exercise."]
    expiry: Annotated[Term, "When it expires. A tenor counts from the valuation date."]
    side: _Side = "buy"
    id: TradeId = None
    delivery: Annotated[Term | None, "When the currencies are exchanged; at the expiry if absent."] = None
    black_volatility: Annotated[
        float | None,
        Interval(ge=MIN_BLACK_VOLATILITY, le=MAX_FX_VOLATILITY),
        decimal_volatility(MAX_FX_VOLATILITY),
        "Its quoted volatility up to the expiry, as a decimal per √year (0.1 is 10%). If absent, the model prices it.",
    ] = None


@dataclass(frozen=True, kw_only=True)
class CurrencyLeg(FloatingRate):
    """One leg of a cross-currency swap."""

    notional: Annotated[
        Notional, "In money of the leg's currency; if the leg resets, that of the first or running period."
    ]
    currency: TradeCurrency = None
    frequency: Annotated[
        Frequency | None, Assumed("quarterly"), "How often the leg pays; if absent, as its term index, or `quarterly`."
    ] = None
    day_count: Annotated[
        DayCount | None, "Day count of a dated leg; if absent its index's, or `30/360` if fixed, or else `ACT/360`."
    ] = None
    fixed_rate: Annotated[Rate | None, "Fixed rate per year, as a decimal; if absent the leg floats."] = None
    float_type: Annotated[
        FloatType | None, "`term`, the default, fixes before each period; `overnight` compounds daily in arrears."
    ] = None  # type: ignore[assignment]
    end_of_month: Annotated[bool | None, "The swap's `end_of_month`, for this leg alone."] = None
    resets: Annotated[
        bool,
        "Whether each later period has the other leg's notional, converted at the FX rate of its start, when the "
        "difference is paid. One leg at most, and only with `both` exchanges.",
    ] = False

    @property
    def implied_currency(self) -> str | None:
        """`currency`, or else that of a named index."""
        return self.currency or (INDICES[self.float_index].currency if self.float_index else None)


@dataclass(frozen=True, kw_only=True)
class CrossCurrencySwap(Schedule):
    """A loan in one currency against a loan in another."""

    receive: Annotated[CurrencyLeg, "The leg whose interest we receive, and whose notional we lend."]
    pay: Annotated[CurrencyLeg, "The leg whose interest we pay, and whose notional we borrow."]
    notional_exchange: Annotated[
        NotionalExchange, "When notionals change hands. An exchange today or earlier counts as made."
    ] = "both"
    id: TradeId = None


@dataclass(frozen=True, kw_only=True)
class Swaption(QuotedVolatility):
    """A European or Bermudan option to enter a swap. The model prices it, unless a European one has its quote."""

    swap: Annotated[Swap, "The swap as the holder would have it; at the money with no `fixed_rate`."]
    exercises: Annotated[
        Sequence[Term],
        Len(1, MAX_EXERCISES),
        "When the holder may enter the periods that start then or later. A tenor counts from the valuation date. "
        "Past ones have lapsed.",
    ]
    side: _Side = "buy"
    settlement: Annotated[
        SwaptionSettlement,
        "`physical` leaves the swap in the set; `cash` pays its value at the exercise; `par_yield` pays its value when "
        "discounted at the swap rate.",
    ] = "physical"
    id: TradeId = None


@Form(without=("float_spread_bp",))
@dataclass(frozen=True, kw_only=True)
class CapFloor(QuotedVolatility, FloatingLeg, Schedule):
    """A cap or floor on the rate of every period, the first included. The model prices it, unless it has its quote."""

    type: Annotated[CapType, "A cap pays what the rate is above the strike, a floor what it is below."]
    strike: Annotated[Rate, "Strike rate per year, as a decimal."]
    notional: Annotated[Notional | None, Assumed(1.0), "Notional of the first period, in money."] = None
    notional_steps: NotionalSteps = ()
    side: _Side = "buy"
    currency: TradeCurrency = None
    float_frequency: Annotated[
        Frequency | None,
        Assumed("semiannual"),
        "How often it pays; if absent its index's, `quarterly` on an overnight rate, or `semiannual`.",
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
    cash_flows: Annotated[Sequence[CashFlow], MaxLen(MAX_SWAPS), "Premiums, fees and other known payments."] = ()


Trade = Swap | FxForward | FxOption | CrossCurrencySwap | Swaption | CapFloor | CashFlow
