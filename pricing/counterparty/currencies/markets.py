"""The curves, fixings and FX spot rates of several currencies. The reporting currency is number 0."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from pricing.checks import require_positive
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.errors import InputError, LimitError, Located, Path
from pricing.rates.fixings import apply_fixings
from pricing.rates.projection import Projection, project
from pricing.rates.rate_curves import Bump, RateCurves, build_curves
from pricing.rates.swap_legs import SwapLegs
from pricing.rates.swaps import Fixing, IndexCurve, Swap, SwapMarket

MAX_FOREIGN_CURRENCIES = 19
CURRENCY_PATTERN = "^[A-Z]{3}$"


@dataclass(frozen=True, slots=True, kw_only=True)
class CurrencyMarket:
    """A foreign currency. `fx_spot` is reporting units per unit of it, for exchange today.

    An FX forward is the spot times this discount factor over the reporting one, so a cross-currency basis belongs in
    `discount_curve`.
    """

    currency: str
    fx_spot: float
    discount_curve: DiscountQuotes
    forward_curve: DiscountQuotes | None = None
    index_curves: Sequence[IndexCurve] = ()
    fixings: Sequence[Fixing] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class MultiCurrencyMarket(SwapMarket):
    """The curves and fixings of the reporting `currency`, and the markets of any others."""

    currency: str | None = None
    currencies: Sequence[CurrencyMarket] = ()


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
        """The reporting currency if there is no `name`. An error leads to `path`."""
        return currency_number(self.names, name, *path)

    def of_swap(self, swap: Swap, *path: str | int) -> int:
        """Its `currency`, or that of its named index if the market has names. An error leads into `path`."""
        name = swap.implied_currency if self.names[0] else swap.currency
        return self.number(name, *path, "currency" if swap.currency else "float_index")

    def present_value(self, currency: int, time: float) -> float:
        """Of one unit paid at `time`, in the reporting currency."""
        return self.spots[currency] * float(self.curves[currency].discount.discount(time))

    def project(self, currency: int, legs: SwapLegs) -> Projection:
        """Legs in one currency, on its fixings and curves. Errors lead to its market."""
        with Located(*market_path(currency)):
            return project(legs, apply_fixings(legs, self.markets[currency].fixings), self.curves[currency])

    def bumped(self, currency: int, bump: Bump) -> "Currencies":
        """With the rate curves of one currency changed."""
        with Located(*market_path(currency)):
            changed = build_curves(self.markets[currency], bump)
        return replace(self, curves=(*self.curves[:currency], changed, *self.curves[currency + 1 :]))

    def with_spot(self, currency: int, factor: float) -> "Currencies":
        """With one spot rate multiplied by `factor`."""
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


def require_currency_code(name: str, *path: str | int) -> None:
    """Refuse what is not three capital letters."""
    if not re.fullmatch(CURRENCY_PATTERN, name):
        raise InputError(f'found {name[:40]!r}: send a currency\'s three capital letters, such as "USD"', *path)


def build_currencies(market: MultiCurrencyMarket) -> Currencies:
    """Errors lead to "market"."""
    if market.currency is not None:
        require_currency_code(market.currency, "market", "currency")
    elif market.currencies:
        message = 'with other currencies the reporting one needs its name: send it, such as "EUR"'
        raise InputError(message, "market", "currency")
    if len(market.currencies) > MAX_FOREIGN_CURRENCIES:
        message = f"found {len(market.currencies)} currencies: send at most {MAX_FOREIGN_CURRENCIES}"
        raise LimitError(message, "market", "currencies")
    with Located("market"):
        curves = [build_curves(market)]
    names = [market.currency]
    markets: list[SwapMarket] = [market]
    for number, entry in enumerate(market.currencies, 1):
        with Located(*market_path(number)):
            require_currency_code(entry.currency, "currency")
            if entry.currency in names:
                message = f"found a second market for {entry.currency}: keep one, the reporting currency's in /market"
                raise InputError(message, "currency", code="duplicate_currency")
            require_positive(entry.fx_spot, "fx_spot")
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
