"""An index as something to write a trade on: from its constituents, from its quotes, or from both."""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.credit.bootstrap import Pillar, Strip
from pricing.credit.flat_quotes import ConventionalStrip, upfront_of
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
from pricing.market.labels import check_labels
from pricing.market.moves import NO_FIT, Move
from pricing.market.risk import CS01
from pricing.market.stacked_credits import PoolOfNames
from pricing.numerics import FloatArray


class OneName(NamedTuple):
    """An index's survivors as one curve, and the original share and recovery of each name that awaits an auction."""

    curves: CurveSet
    awaited: Sequence[tuple[float, float]]


class BuiltIndex:
    """The curves of an index, which moves address as `name`. Errors lead to "pool", "quotes" or "index_factor".

    `trade` is the contract to which a quoted spread refers. `survivors` holds each constituent still in the index, with
    its notional and its curve. `scaled` is set where there are both constituents and quotes. A quote that ends today,
    or has ended on or after `since`, is passed over, and an index that is left with none `has_matured`. The quotes
    include the names that await an auction, but for those whose ids are in `unquoted_claims`.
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
        unquoted_claims: Container[str] = (),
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
            unquoted = [built for own, _, built in self.survivors if own.id in unquoted_claims and built.fitted.default]
            if unquoted:
                self._quotes = _with_claims(ascending, Underlying(unquoted).today)
            self.scaled = ScaledPool(self._members, self._quotes, rates, name)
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

    def as_one_name(self, move: Move, horizon: float) -> OneName:
        """Return the index after a move as an option sees it. Raises `NO_FIT`."""
        if not self._quotes:
            raise InputError("an index option is priced on the index's quotes: send some in the market")
        if not (self.scaled and (move.has_defaults or any(name.default for name in self.scaled.today.names))):
            return OneName(self._quoted.moved(move, horizon), [])
        curves, own = self.scaled.moved(move, math.inf), move.of(self._name)
        is_alive = np.array([name.default is None for name in curves.names])
        return self._of_survivors(curves, self._quoted_legs(curves), is_alive, own)

    def after_each_default(self) -> Iterator[OneName | None]:
        """Yield `as_one_name` after the default of each survivor alone, or None if no curve fits the others."""
        curves = self.underlying.today
        legs, is_alive = self._quoted_legs(curves), np.array([name.default is None for name in curves.names])
        for place in range(is_alive.size):
            self._rates.checkpoint()
            try:
                yield self._of_survivors(curves, legs, is_alive & (np.arange(is_alive.size) != place), Move())
            except NO_FIT:
                yield None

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

    def _quoted_legs(self, curves: CurveSet) -> FloatArray:
        """Return the legs of the quotes' contracts, by quote, leg and name."""
        return np.array([curves.legs_by_name(pillar.schedule) for pillar, _ in self._quotes])

    def _of_survivors(self, curves: CurveSet, legs: FloatArray, is_alive: NDArray[np.bool_], move: Move) -> OneName:
        """Fit one curve to the upfronts that the names which are alive have on their scaled curves."""
        if not is_alive.any():
            return OneName(self._quoted.moved(move, math.inf).on_default(), [])
        gone = [curves.names[place] for place in np.flatnonzero(~is_alive).tolist()]
        per_unit = (legs @ is_alive / (1 - math.fsum(name.weight for name in gone))).tolist()
        pillars = [
            replace(pillar, upfront=legs_upfront(own, pillar, curves.discount), quoted_spread=None)
            for (pillar, _), own in zip(self._quotes, per_unit, strict=True)
        ]
        curve, _ = Strip(pillars).fit(move.recovery(self._quoted.fitted.curve.recovery), curves.discount)
        awaited = [(name.weight * self.underlying.factor, name.curve.recovery) for name in gone]
        return OneName(CurveSet(curves.discount, [WeightedCurve(curve)]), awaited)

    @cached_property
    def _quoted(self) -> BuiltCredit:
        quotes = FlatHazard(0.0, self._sent_quotes[0].recovery) if self.has_matured else _quoted_curve(self._quotes)
        return BuiltCredit(quotes, self._rates, names=(self._name,))

    def _build(self, pool: Sequence[IndexConstituent], trade: PremiumSchedule | None, warnings: list[Notice]) -> float:
        """Fill `survivors`, and return the index factor."""
        notionals, assumed = filled_notionals([name.notional for name in pool], "pool")
        warnings += assumed
        check_labels([name.id for name in pool], None, "pool", field="id")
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


def _with_claims(quotes: Quotes, claims: CurveSet) -> Quotes:
    """Restate the quotes of the other names as upfronts of an index that also holds these claims."""
    others, restated = 1 - math.fsum(name.weight for name in claims.names), []
    for pillar, recovery in quotes:
        dirty = upfront_of(pillar, recovery, claims.discount) - pillar.coupon * pillar.schedule.accrued
        upfront = others * dirty + legs_upfront(claims.legs(pillar.schedule), pillar, claims.discount)
        restated.append((replace(pillar, upfront=upfront, quoted_spread=None), recovery))
    return restated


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
