"""The curves, fixings and FX spot rates of several currencies. The reporting currency is number 0."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.curves.discount_quotes import DiscountQuotes
from pricing.dates.terms import require_valuation_date, settle_date_field, year_fraction
from pricing.errors import InputError, Located, Path
from pricing.fields import Currency
from pricing.rates.published_rates import FixingHistory, fixing_history
from pricing.rates.rate_curves import Bump, RateCurves, build_curves
from pricing.rates.swaps import Fixings, ForwardCurve, IndexCurves, Swap, SwapMarket

MAX_FOREIGN_CURRENCIES = 19
MAX_FX_SPOT = 1e9
MAX_SPOT_LAG_DAYS = 14

_ROUGH_UNITS_PER_DOLLAR = {
    **dict.fromkeys(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"), 1),
    **dict.fromkeys(("SEK", "NOK", "DKK", "CNY", "CNH", "HKD"), 8),
    **dict.fromkeys(("CZK", "MXN", "ZAR", "TWD", "THB"), 20),
    **dict.fromkeys(("JPY", "INR", "ISK"), 100),
    "HUF": 300,
    "KRW": 1_000,
    "CLP": 1_000,
    "IDR": 15_000,
}
"""Orders of magnitude, which serve only to tell which way round a spot rate was sent."""
_ROUGH_LEEWAY, _FAR_FROM_ROUGH = math.log(2.5), math.log(10)


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyMarket:
    """A foreign currency's spot rate, curves and past fixings."""

    currency: Annotated[Currency, "Three capital letters, such as `USD`."]
    fx_spot: Annotated[
        float,
        Interval(ge=1 / MAX_FX_SPOT, le=MAX_FX_SPOT),
        "Units of the reporting currency for one of this: 0.9 for USD in EUR.",
    ]
    discount_curve: Annotated[
        DiscountQuotes, "Discounts this currency's flows, and so sets FX forwards: a cross-currency basis belongs here."
    ]
    forward_curve: ForwardCurve = None
    index_curves: IndexCurves = ()
    fixings: Fixings = ()
    fx_spot_date: Annotated[
        date | None, "The day of the exchange for which `fx_spot` is quoted, usually two days on; today if absent."
    ] = None
    fx_spot_confirmed: Annotated[bool, "Whether `fx_spot` stands even if it looks inverted."] = False

    def __post_init__(self) -> None:
        settle_date_field(self, "fx_spot_date")


@dataclass(frozen=True, slots=True, kw_only=True)
class MultiCurrencyMarket(SwapMarket):
    """The reporting currency's curves and fixings, and the markets of other currencies."""

    currency: Annotated[
        Currency | None, "The reporting currency, of results and of the curves here; needed once any other is named."
    ] = None
    currencies: Annotated[Sequence[CurrencyMarket], MaxLen(MAX_FOREIGN_CURRENCIES), "The other currencies."] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Currencies:
    """A checked market, by the number of each currency. The reporting one has no name if it is alone.

    `spots` are for exchange today. A market that `is_moved` is a bumped copy of the one that was sent.
    """

    names: tuple[str | None, ...]
    spots: tuple[float, ...]
    markets: tuple[SwapMarket, ...]
    curves: tuple[RateCurves, ...]
    fixings: tuple[FixingHistory, ...]
    confirmed_spots: frozenset[int]
    is_moved: bool = False

    @property
    def valuation_date(self) -> date | None:
        """The origin of curve time."""
        return self.markets[0].valuation_date

    def number(self, name: str | None, *path: str | int) -> int:
        """The number of a currency, or of the reporting one if there is no `name`. An error leads to `path`."""
        return currency_number(self.names, name, *path)

    def of_swap(self, swap: Swap, *path: str | int) -> int:
        """The number of a swap's `currency`, or of its index's if the market has names. An error leads into `path`."""
        name = swap.implied_currency if self.names[0] else swap.currency
        return self.number(name, *path, "currency" if swap.currency else "float_index")

    def present_value(self, currency: int, time: float) -> float:
        """The value in the reporting currency of one unit of `currency` paid at `time`."""
        return self.spots[currency] * float(self.curves[currency].discount.discount(time))

    def bumped(self, currency: int, bump: Bump) -> "Currencies":
        """The same market with the rate curves of one currency changed."""
        with Located(*market_path(currency)):
            changed = build_curves(self.markets[currency], bump)
        return replace(self, curves=(*self.curves[:currency], changed, *self.curves[currency + 1 :]), is_moved=True)

    def with_spot(self, currency: int, factor: float) -> "Currencies":
        """The same market with one spot rate multiplied by `factor`."""
        spots = self.spots
        return replace(self, spots=(*spots[:currency], factor * spots[currency], *spots[currency + 1 :]), is_moved=True)


def market_path(currency: int) -> Path:
    """Where a currency's curves and fixings are in a request."""
    return ("market", "currencies", currency - 1) if currency else ("market",)


def currency_number(names: Sequence[str | None], name: str | None, *path: str | int) -> int:
    """Where `name` is among the market's `names`, or 0 if there is none. An error leads to `path`."""
    if name is None:
        return 0
    if name in names:
        return names.index(name)
    if names[0] is None:
        message = f"found {name}, but the market names no currency: send the reporting one as /market/currency"
    else:
        message = f"found {name}, but the market has only {', '.join(map(str, names))}: add it to /market/currencies"
    raise InputError(message, *path, code="unknown_currency")


def inverted_spot(names: Sequence[str | None], spots: Sequence[float], currency: int, evidence: str) -> InputError:
    """The refusal of a currency's spot rate that the `evidence` shows to be inverted."""
    unit = f"fx_spot is {names[0]} for one {names[currency]}"
    remedy = f"send about {1 / spots[currency]:.4g}, or fx_spot_confirmed if {spots[currency]:.4g} is right"
    return InputError(f"{evidence}. {unit}: {remedy}", *market_path(currency), "fx_spot", code="inverted_fx_spot")


def build_currencies(market: MultiCurrencyMarket) -> Currencies:
    """Check the market, and build every currency's curves. Errors lead to "market"."""
    if market.currencies and market.currency is None:
        message = 'with other currencies the reporting one needs its name: send it, such as "EUR"'
        raise InputError(message, "market", "currency")
    today = market.valuation_date
    with Located("market"):
        curves, fixings = [build_curves(market)], [fixing_history(market.fixings, today)]
    names, spots = [market.currency], [1.0]
    markets: list[SwapMarket] = [market]
    for number, entry in enumerate(market.currencies, 1):
        with Located(*market_path(number)):
            if entry.currency in names:
                message = f"found a second market for {entry.currency}: keep one, the reporting currency's in /market"
                raise InputError(message, "currency", code="duplicate_currency")
            names.append(entry.currency)
            markets.append(_swap_market(entry, today))
            curves.append(build_curves(markets[-1]))
            fixings.append(fixing_history(entry.fixings, today))
            spots.append(_spot_today(entry, curves[0], curves[-1]))
        if not entry.fx_spot_confirmed and _looks_inverted(market.currency, entry):
            raise inverted_spot(
                names, spots, number, f"found {entry.fx_spot:g}, which is about the inverse of the rate"
            )
    confirmed = frozenset(number for number, entry in enumerate(market.currencies, 1) if entry.fx_spot_confirmed)
    return Currencies(tuple(names), tuple(spots), tuple(markets), tuple(curves), tuple(fixings), confirmed)


def _spot_today(entry: CurrencyMarket, reporting: RateCurves, own: RateCurves) -> float:
    """The rate for exchange today whose forward to the `fx_spot_date` is the quote."""
    if entry.fx_spot_date is None:
        return entry.fx_spot
    with Located("fx_spot_date"):
        today = require_valuation_date(own.valuation_date, entry.fx_spot_date)
        if not 0 <= (entry.fx_spot_date - today).days <= MAX_SPOT_LAG_DAYS:
            raise InputError(f"found {entry.fx_spot_date}: send a day from {today} to {MAX_SPOT_LAG_DAYS} days later")
    time = year_fraction(today, entry.fx_spot_date)
    return entry.fx_spot * float(reporting.discount.discount(time) / own.discount.discount(time))


def _looks_inverted(reporting: str | None, entry: CurrencyMarket) -> bool:
    if reporting not in _ROUGH_UNITS_PER_DOLLAR or entry.currency not in _ROUGH_UNITS_PER_DOLLAR:
        return False
    rough = math.log(_ROUGH_UNITS_PER_DOLLAR[reporting] / _ROUGH_UNITS_PER_DOLLAR[entry.currency])
    sent = math.log(entry.fx_spot)
    return abs(sent + rough) < _ROUGH_LEEWAY and abs(sent - rough) > _FAR_FROM_ROUGH


def _swap_market(entry: CurrencyMarket, valuation_date: date | None) -> SwapMarket:
    return SwapMarket(
        valuation_date=valuation_date,
        discount_curve=entry.discount_curve,
        forward_curve=entry.forward_curve,
        index_curves=entry.index_curves,
        fixings=entry.fixings,
    )
