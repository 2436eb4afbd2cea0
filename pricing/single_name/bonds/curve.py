"""A credit curve bootstrapped from the prices of bonds and floaters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Len

from pricing.checks import require_positive
from pricing.credit.quotes import CurveContext, FittedCurve, require_loss
from pricing.credit.roots import OutOfReach, first_root
from pricing.credit.terms import Recovery
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.terms import ascending_order
from pricing.errors import CalibrationError, Located, Notice, PricingError
from pricing.fields import Form
from pricing.single_name.bonds.flows import BondFlows, bond_flows, bond_warnings
from pricing.single_name.bonds.models import RecoveryModel, hazard_value
from pricing.single_name.bonds.terms import BondPrice, Debt

MAX_BOND_QUOTES = 100
HAZARD_GRID = (0.0, *(0.02 * 1.6 ** np.arange(16)).tolist(), 100.0, 1e3, 1e6)


@dataclass(frozen=True, slots=True)
class BondPoint:
    """A bond and its price."""

    bond: Annotated[Debt, "The bond; a floating rate is forecast on the discount curve."]
    price: BondPrice


@Form(tag="bond_prices")
@dataclass(frozen=True, slots=True)
class BondPrices:
    """Prices of one issuer's bonds and floaters."""

    points: Annotated[Sequence[BondPoint], Len(1, MAX_BOND_QUOTES), "Bonds, in any order."]
    recovery: Recovery
    recovery_model: RecoveryModel = "face_at_default"

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve that reprices every bond, with a node at each last payment."""
        require_loss(self.recovery)
        all_flows = []
        for index, point in enumerate(self.points):
            with Located("points", index, "bond"):
                all_flows.append(bond_flows(point.bond, context.valuation_date, context.discount))
        terms, ends = [point.bond.maturity for point in self.points], [last_payment_time(f) for f in all_flows]
        try:
            order = ascending_order(ends, terms)
        except PricingError as error:
            error.path = (*error.path[:2], "bond", "maturity") if self.points else error.path
            raise
        curve, errors = None, []
        for index in order:
            context.checkpoint()
            with Located("points", index, "price"):
                price, flows = self.points[index].price, all_flows[index]
                curve, error_left = extend_to_price(
                    curve, flows, price, context.discount, self.recovery, self.recovery_model
                )
            errors.append(error_left)
        assert curve is not None
        warnings = [
            Notice(warning.code, f"the bond due {point.bond.maturity}: {warning.message}")
            for point, flows in zip(self.points, all_flows, strict=True)
            for warning in bond_warnings(point.bond, flows, context.discount, point.price)
        ]
        return FittedCurve(curve, "bond_bootstrap", [terms[index] for index in order], None, errors, warnings)


def last_payment_time(flows: BondFlows) -> float:
    """When the last of the principal is repaid."""
    return float(flows.schedule.payment_times[np.flatnonzero(flows.outstanding > 1e-12)[-1]])


def extend_to_price(
    shorter: CreditCurve | None,
    flows: BondFlows,
    price: float,
    discount: DiscountCurve,
    recovery: float,
    model: RecoveryModel,
) -> tuple[CreditCurve, float]:
    """`shorter` with one more node, at which the bond has this clean price, and the error left as a share of notional.

    A price need not fall as the hazard rate rises, since default brings the recovery forward: the lowest rate is taken.
    """
    require_positive(price)
    times = [*(shorter.times if shorter else ()), last_payment_time(flows)]
    known = shorter.rates.tolist() if shorter else []
    settlement_discount = float(discount.discount(flows.schedule.settlement_time))

    def curve(hazard_rate: float) -> CreditCurve:
        return CreditCurve.from_hazard_rates(times, [*known, hazard_rate], recovery)

    def clean_price(hazard_rate: float) -> float:
        value = hazard_value(flows, discount, curve(hazard_rate), model)
        return 100 * (value / settlement_discount - flows.accrued)

    root = first_root(clean_price, price, HAZARD_GRID)
    if isinstance(root, OutOfReach):
        too_high = price > root.most
        cause = "would need a negative hazard rate" if too_high else "is below what any hazard rate gives"
        raise CalibrationError(
            f"the price of {price:.10g} {cause}: with a recovery of {recovery:g}"
            f"{' and the shorter bonds' if shorter else ''}, send one from {max(root.least, 0):.6g} to {root.most:.6g}",
            code="negative_hazard_rate" if too_high else "price_too_low",
        )
    return curve(root), (clean_price(root) - price) / 100
