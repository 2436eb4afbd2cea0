"""The curves, fixings and FX spot rates of several currencies. The reporting currency is number 0."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

from annotated_types import Interval, MaxLen

from pricing.curves.discount_quotes import DiscountQuotes
from pricing.errors import InputError, Located, Path
from pricing.fields import Currency
from pricing.rates.fixings import apply_fixings
from pricing.rates.projection import Projection, project
from pricing.rates.rate_curves import Bump, RateCurves, build_curves
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swaps import Fixings, ForwardCurve, IndexCurves, Swap, SwapMarket

MAX_FOREIGN_CURRENCIES = 19
MAX_FX_SPOT = 1e9


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyMarket:
    """A foreign currency's spot rate, curves and past fixings."""

    currency: Annotated[Currency, "Three capital letters, such as `USD`."]
    fx_spot: Annotated[
        float,
        Interval(ge=1 / MAX_FX_SPOT, le=MAX_FX_SPOT),
        "Units of the reporting currency for one of this, for exchange today: 0.9 for USD in EUR.",
    ]
    discount_curve: Annotated[
        DiscountQuotes, "Discounts this currency's flows, and so sets FX forwards: a cross-currency basis belongs here."
    ]
    forward_curve: ForwardCurve = None
    index_curves: IndexCurves = ()
    fixings: Fixings = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class MultiCurrencyMarket(SwapMarket):
    """The reporting currency's curves and fixings, and the markets of other currencies."""

    currency: Annotated[
        Currency | None, "The reporting currency, of results and of the curves here; needed once any other is named."
    ] = None
    currencies: Annotated[Sequence[CurrencyMarket], MaxLen(MAX_FOREIGN_CURRENCIES), "The other currencies."] = ()


@dataclass(frozen=True, slots=True, eq=False)
class Currencies:
    """A checked market, by the number of each currency. The reporting one has no name if it is alone."""

    names: tuple[str | None, ...]
    spots: tuple[float, ...]
    markets: tuple[SwapMarket, ...]
    curves: tuple[RateCurves, ...]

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

    def project(self, currency: int, legs: SwapLegs) -> Projection:
        """Forecast and discount legs in one currency, on its fixings and curves. Errors lead to its market."""
        with Located(*market_path(currency)):
            return project(legs, apply_fixings(legs, self.markets[currency].fixings), self.curves[currency])

    def bumped(self, currency: int, bump: Bump) -> "Currencies":
        """The same market with the rate curves of one currency changed."""
        with Located(*market_path(currency)):
            changed = build_curves(self.markets[currency], bump)
        return replace(self, curves=(*self.curves[:currency], changed, *self.curves[currency + 1 :]))

    def with_spot(self, currency: int, factor: float) -> "Currencies":
        """The same market with one spot rate multiplied by `factor`."""
        spots = self.spots
        return replace(self, spots=(*spots[:currency], factor * spots[currency], *spots[currency + 1 :]))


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


def build_currencies(market: MultiCurrencyMarket) -> Currencies:
    """Check the market, and build every currency's curves. Errors lead to "market"."""
    if market.currencies and market.currency is None:
        message = 'with other currencies the reporting one needs its name: send it, such as "EUR"'
        raise InputError(message, "market", "currency")
    with Located("market"):
        curves = [build_curves(market)]
    names = [market.currency]
    markets: list[SwapMarket] = [market]
    for number, entry in enumerate(market.currencies, 1):
        with Located(*market_path(number)):
            if entry.currency in names:
                message = f"found a second market for {entry.currency}: keep one, the reporting currency's in /market"
                raise InputError(message, "currency", code="duplicate_currency")
            names.append(entry.currency)
            markets.append(_swap_market(entry, market.valuation_date))
            curves.append(build_curves(markets[-1]))
    spots = (1.0, *(entry.fx_spot for entry in market.currencies))
    return Currencies(tuple(names), spots, tuple(markets), tuple(curves))


def _swap_market(entry: CurrencyMarket, valuation_date: date | None) -> SwapMarket:
    return SwapMarket(
        valuation_date=valuation_date,
        discount_curve=entry.discount_curve,
        forward_curve=entry.forward_curve,
        index_curves=entry.index_curves,
        fixings=entry.fixings,
    )
