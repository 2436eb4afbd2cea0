"""One trade on a name or an index: its value, its risk and its scenarios."""

from collections.abc import Sequence, Set
from datetime import date

import numpy as np

from pricing.credit.flat_quotes import quoted_spread
from pricing.credit.quoted_amounts import Valuation, priced_at_par, side_sign, value_legs
from pricing.credit.unit_warnings import COUPON_UNIT, MISREAD_COUPONS, cds_coupon_warnings
from pricing.dates.terms import parse_term
from pricing.errors import InputError, Located
from pricing.market.built_curves import BuiltRates, Underlying, numbers_as_terms
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import NO_FIT
from pricing.market.risk import Measure, sensitivities, shifts_of
from pricing.market.scenarios import Scenario, ScenarioValue, check_scenarios, floored_quotes, under
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.single_name.contracts import Cds, RemainingCds


class CdsPosition:
    """A trade, valued on its current `notional`. In a moved market, a trade at par keeps today's par spread."""

    def __init__(self, trade: Cds, left: RemainingCds, underlying: Underlying, rates: BuiltRates) -> None:
        self._trade, self._schedule, self._underlying, self._rates = trade, left.schedule, underlying, rates
        self._today, self.horizon = underlying.today, left.schedule.maturity_time
        self.notional = trade.original_notional * left.share * underlying.factor
        self.has_ended = not self.horizon or self._today.has_defaulted
        if trade.coupon_bp is None and left.is_seasoned:
            message = "the trade has begun, so its value depends on the coupon that was agreed: send that"
            raise InputError(f"{message}, or leave out its start for today's par spread", "trade", "coupon_bp")
        if trade.coupon_bp in MISREAD_COUPONS:
            raise InputError(COUPON_UNIT, "trade", "coupon_bp")
        self.valuation = self.valued(self._today, trade.coupon_bp)
        self.warnings = underlying.warnings(self.horizon, {left.schedule.dates is not None})
        if left.schedule.dates and (error := numbers_as_terms(self.warnings)):
            with Located("trade"):
                raise error
        if left.warnings:
            self.warnings += [warning for warning in left.warnings if warning not in self.warnings]
        self.warnings += cds_coupon_warnings((trade.coupon_bp,)) + rates.curve.warnings(self.horizon)
        if trade.coupon_bp is None and trade.notional is not None and isinstance(parse_term(trade.maturity), date):
            self.warnings.append(priced_at_par())

    def valued(self, curves: CurveSet, coupon_bp: float | None) -> Valuation:
        """Return the trade's amounts on these curves, at this coupon."""
        trade, schedule = self._trade, self._schedule
        with Located("trade"):
            return value_legs(
                *curves.legs(schedule, trade.recovery),
                schedule,
                curves.discount,
                side=trade.side,
                notional=self.notional,
                coupon_bp=coupon_bp,
                has_ended=self.has_ended,
            )

    def value(self, curves: CurveSet) -> float:
        """Return the dirty value on these curves, in money."""
        return self._of_legs(*curves.legs(self._schedule, self._trade.recovery))

    def by_name(self, curves: CurveSet) -> FloatArray:
        """Return each name's part of `value`."""
        protection, annuity = curves.legs_by_name(self._schedule, self._trade.recovery)
        return np.asarray(self._of_legs(protection, annuity))

    def quoted_spread_bp(self, recovery: float) -> float | None:
        """Return the spread of the flat curve with this recovery that gives the trade's upfront, if any does."""
        paid = recovery if self._trade.recovery is None else self._trade.recovery
        if self.has_ended or max(paid, recovery) == 1:
            return None
        names, valuation = self._today.names, self.valuation
        spread_bp = valuation.par_spread_bp
        if len(names) > 1 or names[0].curve.nodes.shape[1] > 1 or names[0].curve.recovery != recovery:
            coupon, guess = valuation.coupon_bp * BASIS_POINT, spread_bp * BASIS_POINT / (1 - paid)
            spread = quoted_spread(self._schedule, coupon, valuation.upfront, paid, self._rates.curve, guess)
            if spread is None:
                return None
            spread_bp = spread / BASIS_POINT
        return spread_bp * ((1 - recovery) / (1 - paid))

    def measures(self, wanted: Set[str]) -> dict[Measure, float]:
        """Return the sensitivities that are wanted. Adds to `warnings`."""
        sources, shifts = self._underlying.sources, shifts_of(wanted)
        return sensitivities(sources, self.value, self.horizon, self.warnings, shifts, "cs01_buckets" in wanted)

    def scenario_values(self, scenarios: Sequence[Scenario], names: Set[str] = frozenset()) -> list[ScenarioValue]:
        """Return the value under each scenario, which may move these `names` on their own. Adds to `warnings`."""
        self.warnings += check_scenarios(scenarios, [self._rates.shifted], names)
        today, values, moves = self.value(self._today), [], [scenario.move() for scenario in scenarios]
        for place, scenario in enumerate(scenarios):
            with Located("scenarios", place):
                try:
                    values.append(self.value(self._underlying.moved(moves[place], self.horizon)))
                except NO_FIT as error:
                    raise under(scenario, error) from None
        rows = zip(scenarios, values, floored_quotes(self._underlying.spreads(), moves), strict=True)
        return [ScenarioValue(scenario.id, value, value - today, floored or None) for scenario, value, floored in rows]

    def _of_legs(self, protection: float, annuity: float) -> float:
        premium = self.valuation.coupon_bp * BASIS_POINT * annuity
        return side_sign(self._trade.side) * self.notional * (protection - premium)
