"""The ways to value promised cash flows that may default.

Sources: Heidorn (2003), Bewertung von Kreditprodukten und Credit Default Swaps; for recovery of market value, Duffie
and Singleton (1999), Modeling Term Structures of Defaultable Bonds.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from annotated_types import Interval

from pricing.credit.cds_legs import legs_by_period, summed_legs
from pricing.credit.quoted_amounts import MAX_SPREAD_BP
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.premium_schedule import STANDARD_CONVENTION, PremiumSchedule
from pricing.fields import Form
from pricing.numerics import FloatArray, frozen
from pricing.single_name.bonds.flows import BondFlows

MIN_SPREAD_BP = -5_000.0

RecoveryModel = Annotated[
    Literal["face_at_default", "face_at_period_end", "face_at_maturity", "market_value"],
    "Of what the recovery is a share (face value, or value just before default), and when it is paid.",
]
BondSpreadBp = Annotated[
    float, Interval(ge=MIN_SPREAD_BP, le=MAX_SPREAD_BP), "Added to the zero rates, in basis points per year."
]


@Form("HazardModel", "hazard_curve")
@dataclass(frozen=True, slots=True)
class BondHazardModel:
    """Flows are paid while the name survives, and a recovery on default."""

    recovery_model: RecoveryModel = "face_at_default"


@Form(tag="expected_cash_flows")
@dataclass(frozen=True, slots=True)
class ExpectedCashFlows:
    """Each flow times 1 − p + p·R, with p cumulative, discounted at the zero rate plus a risk premium."""

    risk_premium_bp: BondSpreadBp = 0.0


@Form(tag="spread_discounting")
@dataclass(frozen=True, slots=True)
class SpreadDiscounting:
    """Each promised flow discounted at the zero rate plus a spread."""

    spread_bp: BondSpreadBp


BondModel = BondHazardModel | ExpectedCashFlows | SpreadDiscounting


@dataclass(frozen=True, slots=True, eq=False)
class UnitValues:
    """By period, today's value of 1 of coupon, of 1 of principal, and of the recovery on 1 outstanding."""

    coupon: FloatArray
    principal: FloatArray
    recovery: FloatArray | float = 0.0

    def by_period(self, flows: BondFlows) -> FloatArray:
        """Today's value of each period, per unit of notional."""
        return self.coupon * flows.coupons + self.principal * flows.principal + self.recovery * flows.outstanding


def from_issue(credit: CreditCurve, flows: BondFlows) -> CreditCurve:
    """The curve given no default before the bond is issued, which would cancel it."""
    if not (issue := flows.schedule.issue_time):
        return credit
    later = credit.times[credit.times > issue + 1e-9]
    times = later if later.size else np.array([issue + 1])
    return CreditCurve.from_hazard_rates([issue, *times], [0.0, *credit.rate(times)], credit.recovery)


def hazard_values(flows: BondFlows, discount: DiscountCurve, credit: CreditCurve, model: RecoveryModel) -> UnitValues:
    """The buyer bears default from today, or from the issue. Accrued interest is lost on default."""
    times, recovery, credit = flows.schedule.payment_times, credit.recovery, from_issue(credit, flows)
    factors, hazards = discount.discount(times), credit.integral(times)
    if model == "market_value":
        factors = factors * np.exp((recovery - 1) * hazards)
        return UnitValues(factors, factors)
    survival = np.exp(-hazards)
    alive = factors * survival
    if model == "face_at_maturity":
        return UnitValues(alive, alive + recovery * (factors - alive))
    if model == "face_at_period_end":
        return UnitValues(alive, alive, -recovery * factors * np.diff(survival, prepend=1.0))
    return UnitValues(alive, alive, recovery * _paid_at_default(times, discount, credit))


def hazard_value(flows: BondFlows, discount: DiscountCurve, credit: CreditCurve, model: RecoveryModel) -> float:
    """Return the sum of `hazard_values`, per unit of notional. For the usual model it takes one kernel call."""
    if model != "face_at_default":
        return float(hazard_values(flows, discount, credit, model).by_period(flows).sum())
    periods, nodes = flows.as_periods, from_issue(credit, flows).nodes
    on_default, promised = summed_legs(periods, 0, len(periods), discount.nodes, nodes, False, True)
    return promised + credit.recovery * on_default


def two_name_values(flows: BondFlows, discount: DiscountCurve, first: CreditCurve, second: CreditCurve) -> UnitValues:
    """Flows stop at the earlier of two independent defaults, which pays that name's recovery on the face value."""
    times, first, second = flows.schedule.payment_times, from_issue(first, flows), from_issue(second, flows)
    alive, recovery = discount.discount(times) * first.survival(times) * second.survival(times), np.zeros(times.size)
    for defaulting, surviving in ((first, second), (second, first)):
        nodes = np.union1d(discount.times, surviving.times)
        while_surviving = DiscountCurve.from_forward_rates(nodes, discount.rate(nodes) + surviving.rate(nodes))
        recovery += defaulting.recovery * _paid_at_default(times, while_surviving, defaulting)
    return UnitValues(alive, alive, recovery)


def _paid_at_default(times: FloatArray, discount: DiscountCurve, credit: CreditCurve) -> FloatArray:
    """By period, the value of 1 paid at the moment of default: the protection leg of a CDS with no premium."""
    starts, unused = np.concatenate(([0.0], times[:-1])), np.zeros(times.size)
    periods = frozen(np.column_stack((starts, times, times, unused, starts, unused, np.ones(times.size))))
    return legs_by_period(PremiumSchedule(periods, STANDARD_CONVENTION), discount, credit)[:, 0]
