"""A bond whose dates are resolved once, to be valued on any curves with a shift of the hazard rate."""

from datetime import date

import numpy as np

from pricing.credit.roots import OutOfReach, first_root
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve, DiscountCurve
from pricing.errors import CalibrationError
from pricing.market.curve_sets import CurveSet
from pricing.single_name.bonds.curve import HAZARD_GRID, last_payment_time
from pricing.single_name.bonds.flows import BondFlows, forecast_flows
from pricing.single_name.bonds.models import RecoveryModel, hazard_value, two_name_values
from pricing.single_name.bonds.terms import Bond

_FALLS = (0.0, -0.01, -0.05, -0.2, -0.5)
"""Where a shift is sought for a bond that is dearer than its name's curve implies, beyond taking all of its hazard."""


class BuiltBond:
    """A bond on one name's curve. Amounts are per unit of notional.

    A `shift` is added to every hazard rate, and stands for the bond's basis to that curve. It may take a rate below 0,
    as it must for a bond that yields less than the discount curve. A note may have an `issuer` beside the name, and a
    floater is forecast on `forwards`, or else on the discount curve.
    """

    def __init__(
        self, bond: Bond, flows: BondFlows, today: date | None, model: RecoveryModel = "face_at_default"
    ) -> None:
        self.bond, self.flows, self._today, self._model = bond, flows, today, model
        self.horizon = last_payment_time(flows)
        self._forecast: tuple[DiscountCurve | None, BondFlows] = None, flows

    def value(
        self, curves: CurveSet, shift: float, forwards: DiscountCurve | None = None, issuer: CreditCurve | None = None
    ) -> float:
        """Return today's dirty value. On a default that is the recovery, or 0 if the bond is not yet issued."""
        (credit, _, default), issue_time = curves.names[0], self.flows.schedule.issue_time
        if default:
            return 0.0 if issue_time else credit.recovery
        credit = shifted_hazard(credit, shift)
        value = self._once_issued(self._flows_on(forwards or curves.discount), curves.discount, credit, issuer)
        for curve in filter(None, (credit, issuer)) if issue_time else ():
            value *= float(curve.survival(issue_time))
        return value

    def clean_price(
        self, discount: DiscountCurve, credit: CreditCurve, shift: float, issuer: CreditCurve | None = None
    ) -> float:
        """Return the price per 100 at settlement, in the market in which the bond's flows were resolved."""
        value = self._once_issued(self.flows, discount, shifted_hazard(credit, shift), issuer)
        return 100 * (value / float(discount.discount(self.flows.schedule.settlement_time)) - self.flows.accrued)

    def fitted_shift(
        self, discount: DiscountCurve, credit: CreditCurve, price: float, issuer: CreditCurve | None = None
    ) -> float:
        """Return the shift nearest to 0 that gives a `clean_price`, or refuse the price."""

        def price_at(shift: float) -> float:
            return self.clean_price(discount, credit, shift, issuer)

        mean_rate = float(credit.integral(self.horizon)) / self.horizon
        rises, falls = HAZARD_GRID, (0.0, -mean_rate / 2, *(fall - mean_rate for fall in _FALLS))
        reached = []
        # Default brings the recovery forward, so a long bond's price may rise with the hazard rate.
        for grid in (rises, falls) if price <= price_at(0.0) else (falls, rises):
            if not isinstance(shift := first_root(price_at, price, grid), OutOfReach):
                return shift
            reached += [shift.least, shift.most]
        raise CalibrationError(
            f"no shift of the hazard rate gives a clean price of {price:.10g}: send one from "
            f"{max(min(reached), 0):.6g} to {max(reached):.6g}, or another recovery than {credit.recovery:g}",
            code="price_too_low" if price < min(reached) else None,
        )

    def _once_issued(
        self, flows: BondFlows, discount: DiscountCurve, credit: CreditCurve, issuer: CreditCurve | None
    ) -> float:
        if issuer:
            return float(two_name_values(flows, discount, credit, issuer).by_period(flows).sum())
        return hazard_value(flows, discount, credit, self._model)

    def _flows_on(self, forwards: DiscountCurve) -> BondFlows:
        if self.bond.spread_bp is not None and forwards is not self._forecast[0]:
            self._forecast = forwards, forecast_flows(self.bond, self.flows.schedule, self._today, forwards)
        return self._forecast[1]


def shifted_hazard(credit: CreditCurve, shift: float) -> CreditCurve:
    """Return the curve with `shift` added to every hazard rate."""
    if not shift:
        return credit
    nodes = np.array(credit.nodes)
    nodes[RATE] += shift
    nodes[INTEGRAL] += shift * nodes[TIME]
    nodes.flags.writeable = False
    return CreditCurve(nodes, credit.recovery)
