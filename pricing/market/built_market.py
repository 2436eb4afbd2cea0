"""The curves of a market's names and indices, built by id."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from pricing.credit.quotes import Defaulted, QuotedSpread
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import InputError, Located, PricingError
from pricing.market.built_curves import BuiltCredit, BuiltRates, Underlying
from pricing.market.entries import MarketIndex, MarketName
from pricing.market.index.built import BuiltIndex
from pricing.market.index.terms import IndexConstituent
from pricing.rows import Unreadable

NO_CURVE = -1


class BuiltMarket:
    """A market's names and then its indices, as its `entries`, and the `errors` of those that failed, by place.

    `places` gives each id's place, or `NO_CURVE` if it has no curve to build.
    """

    def __init__(
        self,
        names: Sequence[MarketName | Unreadable],
        indices: Sequence[MarketIndex | Unreadable],
        rates: BuiltRates,
    ) -> None:
        self.entries: list[MarketName | MarketIndex | Unreadable] = [*names, *indices]
        self.first_index, self._rates = len(names), rates
        self.places: dict[str, int] = {}
        self.errors: dict[int, PricingError] = {}
        for place, entry in enumerate(self.entries):
            if isinstance(entry, Unreadable):
                self.fail(place, entry.error)
            if entry.id in self.places:
                message = f"{entry.id!r} has more than one curve: keep one"
                self.errors[place] = InputError(message, "id", code="duplicate_id")
            if entry.id is not None:
                self.places[entry.id] = NO_CURVE if place in self.errors else place

    def fail(self, place: int, error: PricingError) -> None:
        """Keep an entry's first error, whose path starts at the entry."""
        self.errors.setdefault(place, error)

    def constituent_ids(self) -> set[str | None]:
        """Return the ids of the names whose curves an index takes."""
        pools = [entry.pool for entry in self.entries if isinstance(entry, MarketIndex)]
        return {name.id for pool in pools for name in pool if name.credit_curve is None}

    def default_dates(self) -> dict[str | None, date]:
        """Return the date of default of each name that states one, by id."""
        curves = ((entry.id, entry.credit_curve) for entry in self.entries if isinstance(entry, MarketName))
        return {label: day for label, curve in curves if isinstance(curve, Defaulted) and (day := curve.default_date)}

    def refers_to_trade(self, entry: MarketName | MarketIndex) -> bool:
        """Return whether an entry has a quoted spread, which stands for another flat curve at each maturity."""
        names: Sequence[MarketName | IndexConstituent] = [entry] if isinstance(entry, MarketName) else self._pool(entry)
        return any(isinstance(name.credit_curve, QuotedSpread) for name in names)

    def build(self, entry: MarketName | MarketIndex, trade: PremiumSchedule | None) -> Underlying:
        """Build the curves of an entry. Errors start at the entry."""
        self._rates.checkpoint()
        if isinstance(entry, MarketName):
            with Located("credit_curve"):
                return Underlying((BuiltCredit(entry.credit_curve, self._rates, trade),))
        pool = self._pool(entry)
        for place, name in enumerate(pool):
            if name.credit_curve is None and not name.defaulted:
                message = (
                    f"{name.id!r} has no usable curve among the market's names: add one there, or a credit_curve here"
                )
                raise InputError(message, "pool", place, "id", code="unknown_name")
        try:
            return BuiltIndex(pool, entry.quotes, entry.index_factor, entry.convention, self._rates, trade).underlying
        except PricingError as error:
            if error.path[2:3] == ("credit_curve",) and (name := entry.pool[int(error.path[1])]).credit_curve is None:
                message = f"the curve of {name.id!r} was not built: mend it as that name's failure says"
                raise InputError(message, *error.path[:2], "id", code="curve_failed") from None
            if error.path[2:3] == ("convention",):
                error.path = error.path[2:]
            raise

    def _pool(self, index: MarketIndex) -> list[IndexConstituent]:
        """A surviving constituent with no curve takes that of the market's name with its id."""
        pool = list(index.pool)
        for position, name in enumerate(pool):
            place = NO_CURVE if name.credit_curve or name.defaulted else self.places.get(name.id or "", NO_CURVE)
            if place != NO_CURVE and isinstance(entry := self.entries[place], MarketName):
                pool[position] = replace(name, credit_curve=entry.credit_curve)
        return pool
