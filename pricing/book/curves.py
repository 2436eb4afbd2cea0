"""The curves of a book's market: the rates of each currency, and each name and index built by id."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from pricing.book.holding import Reference
from pricing.book.terms import BookIndex, BookMarket, BookName
from pricing.credit.notionals import filled_notionals
from pricing.credit.quotes import Defaulted, DefaultEvent, QuotedSpread
from pricing.curves.piecewise import CreditCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import InputError, Located, Notice, PricingError
from pricing.market.built_curves import BuiltCredit, BuiltRates, Underlying
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.index.built import BuiltIndex, first_default
from pricing.market.index.terms import IndexConstituent
from pricing.market.moves import NO_FIT, Move
from pricing.multi_name.pool.terms import DefaultedName
from pricing.numerics import Checkpoint, FloatArray
from pricing.rows import Unreadable

NO_CURVE = -1


class BookCurves:
    """A market's names and then its indices, as its `entries`, and the `errors` of those that failed, by place.

    `places` gives each id's place, or `NO_CURVE` if it has no curve to build. `currencies` and `fx_spots` are by place.
    Errors that spoil the whole market are raised, and start at it. `latest` is today's market, if this is another.
    """

    def __init__(
        self, market: BookMarket, since: date | None, checkpoint: Checkpoint, latest: "BookCurves | None" = None
    ) -> None:
        self._latest = latest
        self.valuation_date, self.since, self.checkpoint = market.valuation_date, since, checkpoint
        self.rates = _rates_by_currency(market, checkpoint)
        self.reporting_currency, self.first_index = market.currency, len(market.names)
        self.entries: list[BookName | BookIndex | Unreadable] = [*market.names, *market.indices]
        self.currencies = [getattr(entry, "currency", None) or market.currency for entry in self.entries]
        spots: dict[str | None, float] = {each.currency: each.fx_spot for each in market.currencies}
        self.fx_spots = np.array([spots.get(currency, 1.0) for currency in self.currencies])
        self.places: dict[str, int] = {}
        self.errors: dict[int, PricingError] = {}
        self.built: dict[int, dict[PremiumSchedule | None, Reference]] = {}
        for place, entry in enumerate(self.entries):
            if isinstance(entry, Unreadable):
                self.errors[place] = entry.error
            elif self.currencies[place] not in self.rates:
                message = f"the market has no {entry.currency}: name it as its `currency`, or add it to `currencies`"
                self.errors[place] = InputError(message, "currency", code="unknown_currency")
            if entry.id in self.places:
                message = f"{entry.id!r} has more than one curve: keep one"
                self.errors[place] = InputError(message, "id", code="duplicate_id")
            if entry.id is not None:
                self.places[entry.id] = NO_CURVE if place in self.errors else place
        indices = [entry for entry in self.entries[self.first_index :] if isinstance(entry, BookIndex)]
        self.pools = {index.id: self._pool(index) for index in indices if self.places[index.id] != NO_CURVE}
        self.by_trade = {label for label, place in self.places.items() if self._refers_to_trade(place)}
        """The ids with a quoted spread, which stands for another flat curve at each maturity."""

    def default_dates(self) -> dict[str, date]:
        """Return by id the date of default of each name that awaits its auction."""
        days = {label: self._default_date(label) for label in self.places}
        return {label: day for label, day in days.items() if day}

    def reference(self, place: int, trade: PremiumSchedule | None = None) -> Reference | None:
        """Return the curves of an entry, built once, or None if that fails. `trade` is for those `by_trade`."""
        built, entry = self.built.setdefault(place, {}), self.entries[place]
        if trade not in built and not isinstance(entry, Unreadable) and (trade or place not in self.errors):
            self.checkpoint()
            try:
                built[trade] = self._build(entry, self.rates[self.currencies[place]], trade)
            except PricingError as error:
                self.errors.setdefault(place, error.with_traceback(None))
        return built.get(trade)

    def build_the_rest(self) -> None:
        """Build the entries on which no position is written, to report those that fail."""
        for label, place in self.places.items():
            if place != NO_CURVE and label not in self.by_trade:
                self.reference(place)

    def references(self) -> list[Reference]:
        """Return all that has been built."""
        return [reference for built in self.built.values() for reference in built.values()]

    def movable_ids(self) -> set[str]:
        """Return the ids by which a move can address a name, an index or a constituent."""
        return {*self.places, *(name.id for pool in self.pools.values() for name in pool if name.id)}

    def settled_since(self, earlier: "BookCurves", place: int) -> CurveSet:
        """Return the names that have left an index since an `earlier` market, as claims that are paid today.

        Their weights add up to 1. One whose date of default neither market states has defaulted today.
        """
        now = self.entries[place]
        then = earlier.entries[earlier.places[now.id or ""]]
        settled = settled_between(then, now) if isinstance(now, BookIndex) and isinstance(then, BookIndex) else []
        days = {name.id: first_default([name]) for name in earlier.pools.get(now.id or "", ()) if name.id}
        weights, claims = [(name.notional or 1.0) * name.count for name in settled], []
        for name, weight in zip(settled, weights, strict=True):
            day, today = days.get(name.id or "") or self._default_date(name.id), self.valuation_date
            default = DefaultEvent((today - day).days if day and today else 0, 0.0)
            curve = CreditCurve.from_hazard_rates((1.0,), (0.0,), name.recovery)
            claims.append(WeightedCurve(curve, weight / sum(weights), default))
        return CurveSet(self.rates[self.currencies[place]].curve, claims)

    def fx_factors(self, moves: Sequence[Move]) -> FloatArray:
        """Return what each move multiplies the spot rate of each entry by."""
        factors = np.ones((len(moves), len(self.entries)))
        for currency in {currency for move in moves for currency in move.fx}:
            is_own = [currency == own for own in self.currencies]
            factors[:, is_own] = [[move.fx.get(currency, 1.0)] for move in moves]
        return factors

    def refusal(self, place: int, move: Move) -> PricingError:
        """Return the reason why the positions on an entry have no value after a move."""
        for reference in self.built[place].values():
            try:
                reference.underlying.moved(move, math.inf)
            except NO_FIT as error:
                return error
            if reference.bad_constituent:
                return InputError(f"its pool is needed, but {reference.bad_constituent.message}")
        return InputError("the model of one of its positions cannot take the move: send a smaller one")

    def _refers_to_trade(self, place: int) -> bool:
        entry = self.entries[place] if place != NO_CURVE else None
        if isinstance(entry, BookIndex):
            return any(isinstance(name.credit_curve, QuotedSpread) for name in self.pools[entry.id])
        return isinstance(entry, BookName) and isinstance(entry.credit_curve, QuotedSpread)

    def _name(self, label: str | None) -> BookName | None:
        place = self.places.get(label or "", NO_CURVE)
        return entry if place != NO_CURVE and isinstance(entry := self.entries[place], BookName) else None

    def _default_date(self, label: str | None) -> date | None:
        name = self._name(label)
        return name.credit_curve.default_date if name and isinstance(name.credit_curve, Defaulted) else None

    def _pool(self, index: BookIndex) -> list[IndexConstituent]:
        """Return the original pool. A survivor with no curve takes that of the market's name with its id.

        `defaulted_names` join it as settled, unless the pool already lists them: by id or, lacking ids, as `defaulted`.
        """
        settled, listed = {name.id for name in index.defaulted_names if name.id}, {name.id for name in index.pool}
        pool = []
        for name in index.pool:
            if name.id in settled:
                pool.append(replace(name, defaulted=True))
            elif not (name.credit_curve or name.defaulted) and (own := self._name(name.id)):
                pool.append(replace(name, credit_curve=own.credit_curve))
            else:
                pool.append(name)
        has_unnamed = any(name.defaulted and name.id not in settled for name in index.pool)
        for gone in index.defaulted_names if pool else ():
            if gone.id not in listed if gone.id else not has_unnamed:
                pool.append(IndexConstituent(id=gone.id, notional=gone.notional, count=gone.count, defaulted=True))
        return pool

    def _build(self, entry: BookName | BookIndex, rates: BuiltRates, trade: PremiumSchedule | None) -> Reference:
        latest = None
        if self._latest:
            latest = next(iter(self._latest.built.get(self._latest.places.get(entry.id, NO_CURVE), {}).values()), None)
        if isinstance(entry, BookName):
            with Located("credit_curve"):
                credit = BuiltCredit(entry.credit_curve, rates, trade, names=(entry.id,))
            return Reference(entry, rates, Underlying((credit,)), None, self.since, latest)
        self._check_index(entry)
        pool, terms = self.pools[entry.id], (entry.convention, rates, trade, entry.id, self.since)
        try:
            index = BuiltIndex(pool, entry.quotes, entry.index_factor, *terms, entry.unquoted_claims)
            return Reference(entry, rates, index.underlying, index, self.since, latest)
        except PricingError as error:
            fault = _located(error, entry, pool)
        has_claims = any(isinstance(name.credit_curve, Defaulted) and not name.defaulted for name in pool)
        is_curve = fault.path[2:3] == ("credit_curve",) or fault.code in ("curve_failed", "unknown_name")
        if has_claims or not (entry.quotes and is_curve):
            raise fault
        index = BuiltIndex((), entry.quotes, _surviving_share(pool), *terms)
        message = f"the index is priced on its quotes alone, since at {fault}"
        underlying = Underlying(index.underlying.sources, index.underlying.factor, [Notice("pool_not_used", message)])
        return Reference(entry, rates, underlying, index, self.since, latest, fault)

    def _check_index(self, index: BookIndex) -> None:
        if index.defaulted_names and not index.pool and index.index_factor is None:
            raise InputError("names have defaulted, and no pool gives their share: send the factor", "index_factor")
        names = filter(None, (self._name(name.id) for name in index.pool if index.currency is None))
        if foreign := next((name for name in names if name.currency not in (None, self.reporting_currency)), None):
            message = f"{foreign.id!r} is in {foreign.currency}, and the book in {self.reporting_currency}"
            raise InputError(f"{message}: send the currency of the index's own trades", "currency")


def settled_between(then: BookIndex, now: BookIndex) -> list[DefaultedName]:
    """Return the `defaulted_names` that an index has gained. Errors start at a position on it."""
    known = ({name.id for name in then.defaulted_names} | {name.id for name in then.pool if name.defaulted}) - {None}
    counts = Counter[DefaultedName]()
    for names, sign in ((now.defaulted_names, 1), (then.defaulted_names, -1)):
        for name in names:
            counts[replace(name, count=1)] += sign * name.count * (name.id not in known)
    known |= {name.id for name in counts}
    if unlisted := next((name.id for name in now.pool if name.defaulted and name.id not in known), None):
        raise unknown_settlement(f"{unlisted!r} has left it")
    notionals = {name.id: name.notional for name in now.pool if name.id}
    return [
        replace(name, count=count, notional=name.notional or notionals.get(name.id or ""))
        for name, count in (+counts).items()
    ]


def curve_failed() -> InputError:
    """Refuse a position whose name or index failed."""
    message = "the curve of this position's name was not built: mend it as that name's failure says"
    return InputError(message, "name", code="curve_failed")


def unknown_settlement(change: str) -> InputError:
    """Refuse the profit of a position on an index whose defaults since the previous market are not known."""
    message = f"the index has paid for a default, as {change} since previous_market, but the recovery is not known"
    return InputError(f"{message}: add each name that has left to its `defaulted_names`", "name")


def _rates_by_currency(market: BookMarket, checkpoint: Checkpoint) -> dict[str | None, BuiltRates]:
    with Located("discount_curve"):
        rates = {market.currency: BuiltRates(market.discount_curve, market.valuation_date, checkpoint)}
    if market.currencies and market.currency is None:
        raise InputError("beside other currencies, send the reporting one: that of discount_curve", "currency")
    for place, each in enumerate(market.currencies):
        with Located("currencies", place):
            if each.currency in rates:
                message = f"found a second market for {each.currency}: keep one"
                raise InputError(message, "currency", code="duplicate_currency")
            with Located("discount_curve"):
                rates[each.currency] = BuiltRates(each.discount_curve, market.valuation_date, checkpoint)
    return rates


def _located(error: PricingError, index: BookIndex, pool: Sequence[IndexConstituent]) -> PricingError:
    """Restate an error of `BuiltIndex` by the fields of the index as it was sent."""
    match error.path:
        case ("pool", int(place), *rest) if place >= len(index.pool):
            gone = pool[place]
            own = [(name.id, name.notional) for name in index.defaulted_names].index((gone.id, gone.notional))
            error.path = ("defaulted_names", own, *rest)
        case ("pool", int(place), "credit_curve", *_) if index.pool[place].credit_curve is None:
            label = pool[place].id
            if pool[place].credit_curve is None:
                message = f"{label!r} has no usable curve in market.names: add one there, or a credit_curve here"
                return InputError(message, "pool", place, "id", code="unknown_name")
            message = f"the curve of {label!r} was not built: mend it as that name's failure says"
            return InputError(message, "pool", place, "id", code="curve_failed")
        case (_, _, "convention", *_):
            error.path = error.path[2:]
    return error


def _surviving_share(pool: Sequence[IndexConstituent]) -> float:
    notionals, _ = filled_notionals([name.notional for name in pool], "pool")
    weights = np.array(notionals) * [name.count for name in pool]
    return float(weights[[not name.defaulted for name in pool]].sum() / weights.sum())
