"""An index as something to write a trade on: from its constituents, from its quotes, or from both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from pricing.credit.bootstrap import Pillar
from pricing.credit.flat_quotes import ConventionalStrip
from pricing.credit.notionals import filled_notionals
from pricing.credit.quotation import quote_warnings
from pricing.credit.quotes import CurveContext, FittedCurve, bootstrapped
from pricing.dates.premium_schedule import CdsConvention, PremiumSchedule, index_convention, premium_schedule
from pricing.dates.terms import ascending_order
from pricing.errors import InputError, Located, Notice
from pricing.market.built_curves import BuiltCredit, BuiltRates, Underlying
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.index.basis import Quotes, ScaledPool
from pricing.market.index.terms import CdsIndexQuote, IndexConstituent
from pricing.market.risk import CS01
from pricing.numerics import FloatArray


class BuiltIndex:
    """The curves of an index. Errors lead to "pool", "quotes" or "index_factor".

    `trade` is the contract to which a quoted spread refers.
    `survivors` holds each constituent still in the index, with its notional and its curve. `scaled` is set where there
    are both constituents and quotes.
    """

    def __init__(
        self,
        pool: Sequence[IndexConstituent],
        quotes: Sequence[CdsIndexQuote],
        index_factor: float | None,
        convention: CdsConvention,
        rates: BuiltRates,
        trade: PremiumSchedule | None,
    ) -> None:
        self.survivors: list[tuple[IndexConstituent, float, BuiltCredit]] = []
        self.scaled: ScaledPool | None = None
        ascending, warnings = _ascending(quotes, convention, rates.valuation_date), quote_warnings(quotes)
        warnings += {w.code: w for p, _ in ascending for w in p.schedule.warnings}.values()
        if not pool:
            curve = _quoted_curve(ascending)
            self.underlying = Underlying([BuiltCredit(curve, rates)], index_factor or 1.0, warnings)
            return
        if index_factor is not None:
            raise InputError("the pool's defaulted constituents give the factor: leave this out", "index_factor")
        factor = self._build(pool, rates, trade, warnings)
        members = Underlying([built for _, _, built in self.survivors])
        if ascending:
            self.scaled = ScaledPool(members, ascending, rates)
        self.underlying = Underlying([self.scaled] if self.scaled else members.sources, factor, warnings)

    def raised_names(self, horizon: float, warnings: list[Notice]) -> tuple[CurveSet, FloatArray]:
        """Return each survivor's curve with its own quotes raised and the hazard scales held. Adds to `warnings`.

        A name's CS01 is its weight, the second result, times the change in value on its raised curve. The weight is 1
        unless another step than 1 bp was needed, and NaN if none fits.
        """
        names, weights = list[WeightedCurve](), []
        for _, _, built in self.survivors:
            fits = CS01.fit(partial(built.moved, horizon=horizon), warnings)
            curves, weight = fits[0] if fits else (built.today, math.nan)
            names += curves.names
            weights.append(weight)
        raised = CurveSet(self.underlying.today.discount, names)
        return self.scaled.with_todays_scales(raised) if self.scaled else raised, np.array(weights)

    def _build(
        self, pool: Sequence[IndexConstituent], rates: BuiltRates, trade: PremiumSchedule | None, warnings: list[Notice]
    ) -> float:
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
            rates.checkpoint()
            with Located("pool", place, "credit_curve"):
                if name.credit_curve is None:
                    raise InputError("a constituent needs a curve: send one, or set defaulted to true")
                label = name.id or f"constituent {place}"
                built = BuiltCredit(name.credit_curve, rates, trade, weights[place] / surviving, label)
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
            message = f"found {other:g}, but with no pool the quotes make one curve: send {recovery:g} on each"
            raise InputError(message, *pillar.path[:-1], "recovery")
    return _QuotedCurve([pillar for pillar, _ in quotes], recovery)


def _ascending(quotes: Sequence[CdsIndexQuote], convention: CdsConvention, today: date | None) -> Quotes:
    pillars = []
    for place, quote in enumerate(quotes):
        with Located("quotes", place):
            schedule = premium_schedule(quote.term, index_convention(convention), today, None, "term")
            pillars.append(quote.pillar(quote.term, schedule, "quotes", place))
    times, terms = [pillar.schedule.maturity_time for pillar in pillars], [quote.term for quote in quotes]
    order = ascending_order(times, terms, "quotes") if quotes else []
    return [(pillars[place], quotes[place].recovery) for place in order]
