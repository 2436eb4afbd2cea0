"""Built curves that remember their quotes, so that risk and scenarios can rebuild them in a moved market."""

import math
from collections.abc import Sequence, Set
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple, Protocol, cast

from pricing.credit.bumps import nodes_within, shifted_curve
from pricing.credit.curve_report import curve_warnings
from pricing.credit.quotes import CreditQuotes, CurveContext, FittedCurve, require_loss
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import Notice, PricingError
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.scenarios import Scenario, shifted_recovery, under
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop


class BuiltRates:
    """The discount curve of one request, each shifted copy of it built once, and the request's checkpoint."""

    __slots__ = ("_quotes", "_shifted", "checkpoint", "curve", "valuation_date")

    def __init__(self, quotes: DiscountQuotes, valuation_date: date | None, checkpoint: Checkpoint = never_stop):
        self._quotes, self.valuation_date, self.checkpoint = quotes, valuation_date, checkpoint
        self.curve = quotes.build(valuation_date)
        self._shifted = {0.0: self.curve}

    def shifted(self, shift: float) -> DiscountCurve:
        """The curve with every quoted rate raised by `shift`, a decimal."""
        if shift not in self._shifted:
            self.checkpoint()
            self._shifted[shift] = self._quotes.shifted(shift).build(self.valuation_date)
        return self._shifted[shift]


class CreditSource(Protocol):
    """Credit quotes that move on their own, and the curves that they give. Moved curves hold up to `horizon` years."""

    @property
    def today(self) -> CurveSet:
        """The curves as quoted."""

    @property
    def repricing_error(self) -> float:
        """The largest of any quote, as a share of notional."""

    def buckets(self) -> list[tuple[float, Term | None]]:
        """Each CS01 bucket's curve time and term, ascending."""

    def raised(self, spread: float, bucket: int | None, horizon: float) -> CurveSet:
        """All spreads, or one bucket's, raised by a decimal: `today` itself if that changes nothing."""

    def moved(self, scenario: Scenario, horizon: float) -> CurveSet:
        """The curves under a checked scenario. Errors lead into the scenario."""

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """What to know about trades that end by `horizon`, and whose schedules are `dated` or not."""


class Underlying(NamedTuple):
    """What a trade is written on: its value is the sum over the `sources`. `factor` of its notional survives."""

    sources: Sequence[CreditSource]
    factor: float = 1.0
    own_warnings: Sequence[Notice] = ()

    def today(self) -> CurveSet:
        """The curves of all sources."""
        return self.sources[0].today if len(self.sources) == 1 else _joined([each.today for each in self.sources])

    def moved(self, scenario: Scenario, horizon: float) -> CurveSet:
        """The curves of all sources under a scenario."""
        return _joined([source.moved(scenario, horizon) for source in self.sources])

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """Its own, and each kind of warning from the first source that has it."""
        warnings = self.sources[0].warnings(horizon, dated)
        for source in self.sources[1:]:
            known = {warning.code for warning in warnings}
            warnings += [warning for warning in source.warnings(horizon, dated) if warning.code not in known]
        return [*self.own_warnings, *warnings]


def _joined(sets: Sequence[CurveSet]) -> CurveSet:
    return sets[0] if len(sets) == 1 else CurveSet(sets[0].discount, [name for each in sets for name in each.names])


class BuiltCredit:
    """One name's credit curve, as a `CreditSource`. `trade` is the contract to which a quoted spread refers.

    A constituent of an index has a `weight`, and a `label` for messages.
    """

    __slots__ = ("_label", "_quotes", "_rates", "_trade", "fitted", "today")

    def __init__(
        self,
        quotes: CreditQuotes,
        rates: BuiltRates,
        trade: PremiumSchedule | None = None,
        weight: float = 1.0,
        label: str | None = None,
    ) -> None:
        self._quotes, self._rates, self._trade, self._label = quotes, rates, trade, label
        self.fitted = fitted = quotes.build(self._context(rates.curve))
        self.today = CurveSet(rates.curve, (WeightedCurve(fitted.curve, weight, fitted.default),))

    @property
    def repricing_error(self) -> float:
        """The largest of any quote, as a share of notional."""
        return max(map(abs, self.fitted.repricing_errors), default=0.0)

    def buckets(self) -> list[tuple[float, Term | None]]:
        """A flat hazard rate has one bucket, with no term and no end."""
        times, terms = self.fitted.curve.times.tolist(), self.fitted.terms
        return [(math.inf if terms[node] is None else times[node], terms[node]) for node in self.fitted.named_nodes]

    def raised(self, spread: float, bucket: int | None, horizon: float) -> CurveSet:
        """See `CreditSource`."""
        self._rates.checkpoint()
        fitted, discount = self.fitted, self._rates.curve
        curve = fitted.curve if fitted.default else shifted_curve(fitted, discount, spread, bucket, horizon)
        return self.today if curve is fitted.curve else self._with(discount, curve)

    def moved(self, scenario: Scenario, horizon: float) -> CurveSet:
        """See `CreditSource`."""
        self._rates.checkpoint()
        discount, fitted = self._rates.shifted(scenario.rate_shift_bp * BASIS_POINT), self.fitted
        recovery = shifted_recovery(fitted.curve.recovery, scenario)
        shift, factor = scenario.spread_shift_bp * BASIS_POINT, scenario.spread_factor
        try:
            if fitted.default or (shift == 0 and factor == 1):
                return self._with(discount, self._rebuilt(discount, recovery, horizon).curve)
            if fitted.strip and fitted.strip.holds_spreads:  # only the end state has to fit
                require_loss(recovery)
                fitted = replace(fitted, curve=CreditCurve(fitted.curve.nodes, recovery))
            else:
                fitted = self._rebuilt(discount, recovery, horizon)
            return self._with(discount, shifted_curve(fitted, discount, shift, None, horizon, factor))
        except PricingError as error:
            raise under(scenario, error, f", for {self._label}" if self._label else "") from None

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """See `CreditSource`."""
        fitted, name = self.fitted, f"the curve of {self._label}" if self._label else "the credit curve"
        warnings = curve_warnings(fitted, horizon, name)
        if fitted.strip and fitted.strip.packed.is_dated != dated:
            message = (
                f"{name} and the trade mix standard contracts with idealised ones, whose spreads are 1.4% higher: "
                'write every term alike, as a tenor such as "5Y" or as a number of years'
            )
            warnings.append(Notice("mixed_schedules", message))
        return warnings

    def _with(self, discount: DiscountCurve, curve: CreditCurve) -> CurveSet:
        return CurveSet(discount, (WeightedCurve(curve, self.today.names[0].weight, self.fitted.default),))

    def _context(self, discount: DiscountCurve) -> CurveContext:
        return CurveContext(discount, self._rates.valuation_date, self._trade, self._rates.checkpoint, True)

    def _rebuilt(self, discount: DiscountCurve, recovery: float, horizon: float) -> FittedCurve:
        """The same quotes, fitted at least up to `horizon` years on another discount curve and recovery."""
        fitted = self.fitted
        if discount is self._rates.curve and recovery == fitted.curve.recovery:
            return fitted
        if fitted.strip:
            require_loss(recovery)
            count = nodes_within(fitted.curve, horizon)
            curve = fitted.strip.refit(fitted.curve, recovery, discount, count)
            return FittedCurve(curve, fitted.method, fitted.terms[:count], fitted.strip)
        quotes: CreditQuotes = replace(cast(Any, self._quotes), recovery=recovery)
        return quotes.build(self._context(discount))
