"""An index as something to write a trade on: from its constituents, from its quotes, or from both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial

import numpy as np

from pricing.credit.bootstrap import Pillar, Strip
from pricing.credit.flat_quotes import ConventionalStrip
from pricing.credit.notionals import filled_notionals
from pricing.credit.quotation import quote_warnings
from pricing.credit.quotes import CurveContext, Defaulted, FittedCurve, FlatHazard, bootstrapped
from pricing.dates.premium_schedule import CdsConvention, PremiumSchedule, index_convention, premium_schedule
from pricing.dates.terms import ascending_order, parse_term
from pricing.errors import InputError, Located, Notice
from pricing.market.built_curves import BuiltCredit, BuiltRates, Underlying
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.index.basis import Quotes, ScaledPool, legs_upfront
from pricing.market.index.terms import CdsIndexQuote, IndexConstituent
from pricing.market.moves import NO_FIT, Move
from pricing.market.risk import CS01
from pricing.market.stacked_credits import PoolOfNames
from pricing.numerics import FloatArray


class BuiltIndex:
    """The curves of an index, which moves address as `name`. Errors lead to "pool", "quotes" or "index_factor".

    `trade` is the contract to which a quoted spread refers. `survivors` holds each constituent still in the index, with
    its notional and its curve. `scaled` is set where there are both constituents and quotes. A quote that ends today,
    or has ended on or after `since`, is passed over, and an index that is left with none `has_matured`.
    """

    def __init__(
        self,
        pool: Sequence[IndexConstituent],
        quotes: Sequence[CdsIndexQuote],
        index_factor: float | None,
        convention: CdsConvention,
        rates: BuiltRates,
        trade: PremiumSchedule | None,
        name: str | None = None,
        since: date | None = None,
    ) -> None:
        self.survivors: list[tuple[IndexConstituent, float, BuiltCredit]] = []
        self.scaled: ScaledPool | None = None
        self._rates, self._name, self._sent_quotes = rates, name, quotes
        self._quotes = ascending = _ascending(quotes, convention, rates.valuation_date, since)
        self.has_matured = bool(quotes) and not ascending
        warnings = quote_warnings(quotes)
        warnings += {w.code: w for p, _ in ascending for w in p.schedule.warnings}.values()
        if not pool:
            self.underlying = Underlying([self._quoted], index_factor or 1.0, warnings)
            return
        if index_factor is not None:
            raise InputError("the pool's defaulted constituents give the factor: leave this out", "index_factor")
        factor = self._build(pool, trade, warnings)
        self.underlying = self._members = PoolOfNames([built for _, _, built in self.survivors], factor, warnings)
        if ascending:
            self._members = PoolOfNames(self._members.sources)
            self.scaled = ScaledPool(self._members, ascending, rates, name)
            self.underlying = Underlying([self.scaled], factor, warnings)

    def quoting_recovery(self, maturity_time: float) -> float:
        """Return the recovery of the quote that ends then or else the first, and with no quotes the names' mean."""
        if self._sent_quotes:
            own = (recovery for pillar, recovery in self._quotes if pillar.schedule.maturity_time == maturity_time)
            return next(own, self._sent_quotes[0].recovery)
        return min(sum(name.weight * name.curve.recovery for name in self.underlying.today.names), 1.0)

    def nearest_coupon(self, maturity_time: float) -> float | None:
        """Return the coupon of the quote that ends nearest to then, as a decimal, or None with no quotes."""
        pillars = sorted(
            (pillar for pillar, _ in self._quotes), key=lambda p: abs(p.schedule.maturity_time - maturity_time)
        )
        return pillars[0].coupon if pillars else None

    def as_one_name(self, move: Move, horizon: float) -> tuple[CurveSet, list[tuple[float, float]]]:
        """Return the one curve of the index's quotes after a move, and the names that then await an auction.

        Each of those is its share of the original notional and its recovery. Where there are any, or the move holds
        the hazard scales, the quotes are those of the other names on their scaled curves. Raises `NO_FIT`.
        """
        own = move.of(self._name)
        if not self._quotes:
            raise InputError("an index option is priced on the index's quotes: send some in the market")
        has_defaults = any(name.default for name in self.underlying.today.names) or own.defaults
        has_defaults = has_defaults or any(move.of(name.id).defaults for name, _, _ in self.survivors if move.names)
        if not (self.scaled and (has_defaults or move.holds_scales)):
            return self._quoted.moved(move, horizon), []
        discount, names = self.scaled.moved(move, math.inf)
        alive = CurveSet(discount, [name for name in names if not name.default])
        if not alive.names:
            return self._quoted.moved(replace(own, names={}), horizon).on_default(), []
        share, pillars = math.fsum(name.weight for name in alive.names), []
        for pillar, _ in self._quotes:
            protection, annuity = alive.legs(pillar.schedule)
            upfront = legs_upfront((protection / share, annuity / share), pillar, discount)
            pillars.append(replace(pillar, upfront=upfront, quoted_spread=None))
        curve, _ = Strip(pillars).fit(own.recovery(self._quoted.fitted.curve.recovery), discount)
        awaited = [(name.weight * self.underlying.factor, name.curve.recovery) for name in names if name.default]
        return CurveSet(discount, [WeightedCurve(curve)]), awaited

    def raised_names(self, horizon: float, warnings: list[Notice]) -> tuple[CurveSet, FloatArray]:
        """Return each survivor's curve with its own quotes raised and the hazard scales held. Adds to `warnings`.

        A name's CS01 is its weight, the second result, times the change in value on its raised curve. The weight is 1
        unless another step than 1 bp was needed, and NaN if none fits.
        """
        try:
            raised, weights = self._members.moved(CS01.steps[0].move, horizon), [1.0] * len(self.survivors)
        except NO_FIT:
            fits = [CS01.fit(partial(built.moved, horizon=horizon), warnings) for _, _, built in self.survivors]
            today = self._members.today
            names = [fit[0][0].names[0] if fit else name for fit, name in zip(fits, today.names, strict=True)]
            raised, weights = CurveSet(today.discount, names), [fit[0][1] if fit else math.nan for fit in fits]
        return self.scaled.with_todays_scales(raised) if self.scaled else raised, np.array(weights)

    @cached_property
    def _quoted(self) -> BuiltCredit:
        quotes = FlatHazard(0.0, self._sent_quotes[0].recovery) if self.has_matured else _quoted_curve(self._quotes)
        return BuiltCredit(quotes, self._rates, names=(self._name,))

    def _build(self, pool: Sequence[IndexConstituent], trade: PremiumSchedule | None, warnings: list[Notice]) -> float:
        """Fill `survivors`, and return the index factor."""
        notionals, assumed = filled_notionals([name.notional for name in pool], "pool")
        warnings += assumed
        seen = set()
        for place, name in enumerate(pool):
            if name.id is not None and name.id in seen:
                raise InputError(f"{name.id!r} is listed twice: keep one", "pool", place, "id", code="duplicate_id")
            seen.add(name.id)
        weights = [notional * name.count for name, notional in zip(pool, notionals, strict=True)]
        surviving = math.fsum(weight for name, weight in zip(pool, weights, strict=True) if not name.defaulted)
        if not surviving:
            message = "no constituent survives, so the index has ended: send at least one that has not defaulted"
            raise InputError(message, "pool")
        if any(name.defaulted and name.credit_curve for name in pool):
            message = "a constituent that has defaulted has left the index: its credit_curve is not used"
            warnings.append(Notice("curve_not_used", message))
        for place, name in enumerate(pool):
            if name.defaulted:
                continue
            self._rates.checkpoint()
            with Located("pool", place, "credit_curve"):
                if name.credit_curve is None:
                    raise InputError("a constituent needs a curve: send one, or set defaulted to true")
                label = name.id or f"constituent {place}"
                names = (name.id,) if self._quotes else (name.id, self._name)
                built = BuiltCredit(name.credit_curve, self._rates, trade, weights[place] / surviving, label, names)
            self.survivors.append((name, notionals[place], built))
        return surviving / math.fsum(weights)


@dataclass(frozen=True, slots=True)
class _QuotedCurve:
    """The index's quotes as those of one name."""

    pillars: Sequence[Pillar]
    recovery: float

    def build(self, context: CurveContext) -> FittedCurve:
        return bootstrapped(ConventionalStrip(self.pillars), self.recovery, context, ())


def _quoted_curve(quotes: Quotes) -> _QuotedCurve:
    if not quotes:
        raise InputError("an index needs its constituents or its quotes: send `pool`, `quotes` or both", "pool")
    recovery = quotes[0][1]
    for pillar, other in quotes:
        if other != recovery:
            message = f"found {other:g}, but here the quotes make one curve: send {recovery:g} on each"
            raise InputError(message, *pillar.path[:-1], "recovery")
    return _QuotedCurve([pillar for pillar, _ in quotes], recovery)


def _ascending(
    quotes: Sequence[CdsIndexQuote], convention: CdsConvention, today: date | None, since: date | None
) -> Quotes:
    times, pillars = [], {}
    for place, quote in enumerate(quotes):
        with Located("quotes", place):
            with Located("term"):
                end = parse_term(quote.term)
            if today and isinstance(end, date) and (since or today) <= end <= today:
                times.append(1e-6 * (place + 1))  # only a place in the order
                continue
            schedule = premium_schedule(quote.term, index_convention(convention), today, None, "term")
            pillars[place] = quote.pillar(quote.term, schedule, "quotes", place)
            times.append(schedule.maturity_time)
    order = ascending_order(times, [quote.term for quote in quotes], "quotes") if quotes else []
    return [(pillars[place], quotes[place].recovery) for place in order if place in pillars]


def index_matured() -> InputError:
    """Refuse a trade that outlives all the quotes of its index."""
    return InputError("every quote of the index has matured, but this trade has not: send a later quote", "maturity")


def first_default(pool: Sequence[IndexConstituent]) -> date | None:
    """Return the earliest date of default among the names that await an auction, if any states one."""
    curves = [name.credit_curve for name in pool if not name.defaulted]
    return min((day for curve in curves if isinstance(curve, Defaulted) and (day := curve.default_date)), default=None)
