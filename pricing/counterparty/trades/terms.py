"""The terms of the trades that a netting set can hold. A currency left out is the reporting one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pricing.dates.calendars import Calendars
from pricing.dates.day_counts import DayCount
from pricing.dates.swap_schedule import Stub
from pricing.dates.terms import Frequency, Term
from pricing.rates.swaps import FloatType, Swap

OptionSide = Literal["buy", "sell"]
NotionalExchange = Literal["both", "final", "none"]
SwaptionSettlement = Literal["physical", "cash"]
CapType = Literal["cap", "floor"]


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyAmount:
    """A positive amount of one currency."""

    amount: float
    currency: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxForward:
    """Two amounts exchanged at `maturity`; a tenor counts from the valuation date."""

    receive: CurrencyAmount
    pay: CurrencyAmount
    maturity: Term
    id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FxOption:
    """The holder's right to `receive` against `pay` at `expiry`, settled then. The premium counts as paid."""

    receive: CurrencyAmount
    pay: CurrencyAmount
    expiry: Term
    side: OptionSide = "buy"
    id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyLeg:
    """One leg of a cross-currency swap. With no `fixed_rate` it floats, by default on the term rate of its frequency.

    If it `resets`, `notional` is that of the first or running period; each later period has the other leg's,
    converted at the FX rate of its start.
    """

    notional: float
    currency: str | None = None
    frequency: Frequency = "quarterly"
    day_count: DayCount | None = None
    fixed_rate: float | None = None
    float_type: FloatType | None = None
    float_spread_bp: float = 0.0
    resets: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class CrossCurrencySwap:
    """We lend the notional of `receive` and borrow that of `pay`. `start` and `maturity` are as for a `Swap`."""

    receive: CurrencyLeg
    pay: CurrencyLeg
    maturity: Term
    start: Term | None = None
    calendar: Calendars | None = None
    stub: Stub = "short_first"
    notional_exchange: NotionalExchange = "both"
    id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Swaption:
    """The right, at any one of `exercises`, to enter the periods of `swap` that start then or later.

    `swap` is as the holder would have it. One exercise makes a European option, more a Bermudan; those that are past
    have lapsed. `cash` settlement pays the swap's value at the exercise. The premium counts as paid.
    """

    swap: Swap
    exercises: Sequence[Term]
    side: OptionSide = "buy"
    settlement: SwaptionSettlement = "physical"
    id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class CapFloor:
    """An option on the term rate of every period, the first included, paid at the period's end.

    The schedule and the fixings are those of a `Swap`'s floating leg. The premium counts as paid.
    """

    type: CapType
    strike: float
    maturity: Term
    notional: float | None = None
    side: OptionSide = "buy"
    currency: str | None = None
    start: Term | None = None
    float_frequency: Frequency = "semiannual"
    float_day_count: DayCount | None = None
    calendar: Calendars | None = None
    id: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Trades:
    """Trades by kind. Results by trade follow the order of these lists."""

    swaps: Sequence[Swap] = ()
    fx_forwards: Sequence[FxForward] = ()
    fx_options: Sequence[FxOption] = ()
    cross_currency_swaps: Sequence[CrossCurrencySwap] = ()
    swaptions: Sequence[Swaption] = ()
    caps: Sequence[CapFloor] = ()


Trade = Swap | FxForward | FxOption | CrossCurrencySwap | Swaption | CapFloor
