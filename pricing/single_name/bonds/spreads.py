"""The spreads and yields that a bond's price implies."""

import math
from functools import partial
from typing import Protocol, Self

import numpy as np

from pricing.credit.roots import OutOfReach, first_root
from pricing.curves.discount_quotes import Compounding
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import periods_per_year
from pricing.errors import CalibrationError, Located, Notice
from pricing.numerics import BASIS_POINT, FloatArray, kernel
from pricing.single_name.bonds.flows import BondFlows
from pricing.single_name.bonds.models import UnitValues
from pricing.single_name.bonds.terms import Bond

_MOST_STEPS = 30
_WIDENING = (0.0, 0.03, 0.3, 3.0, 30.0, 1e3, 1e6, 1e12, 1e24, 1e48, 1e96)


class Discounting(Protocol):
    """Discounts a bond's flows to settlement at a spread or a yield, which must be above `least_spread`."""

    least_spread: float

    def factors(self, spread: float) -> FloatArray:
        """The value at settlement of 1 at each payment."""


class SpreadCurve:
    """Discounts payments that are `years` after settlement at `rates` plus a spread.

    They compound `per_year` times, or continuously if that is 0. At `least_spread` a discount factor is infinite.
    """

    def __init__(self, years: FloatArray, rates: FloatArray, per_year: int) -> None:
        self._years, self._rates, self._per_year = years, rates, per_year
        self.least_spread = -per_year - float(rates.min()) if per_year else -math.inf

    @classmethod
    def over(cls, discount: DiscountCurve | None, flows: BondFlows, compounding: Compounding) -> Self:
        """Return the curve of z-spreads over a discount curve, or with none that of yields, on ACT/365F time."""
        schedule, per_year = flows.schedule, 0 if compounding == "continuous" else periods_per_year(compounding)
        years = schedule.payment_times - schedule.settlement_time
        if discount is None:
            return cls(years, 0 * years, per_year)
        rates = (discount.integral(schedule.payment_times) - discount.integral(schedule.settlement_time)) / years
        return cls(years, per_year * np.expm1(rates / per_year) if per_year else rates, per_year)

    def factors(self, spread: float) -> FloatArray:
        """Return the value at settlement of 1 at each payment."""
        rates = self._rates + spread
        continuous = self._per_year * np.log1p(rates / self._per_year) if self._per_year else rates
        return np.asarray(np.exp((-continuous * self._years).clip(max=600.0)))

    def durations(self, spread: float) -> FloatArray:
        """Return −d ln(factor)/d spread at each payment."""
        return self._years / (1 + (self._rates + spread) / self._per_year) if self._per_year else self._years

    def quick_spread(self, payments: FloatArray, price: float) -> float:
        """Return the spread that gives a price, or NaN where Newton's method is not sure to find the only one."""
        return _newton(payments, self._years, self._rates, float(self._per_year), float(price))


@kernel
def _newton(payments: FloatArray, years: FloatArray, rates: FloatArray, per_year: float, price: float) -> float:
    """Take Newton's steps on the price's logarithm, which is convex and falls in the spread."""
    spread = 0.0
    for _ in range(_MOST_STEPS):
        value = slope = 0.0
        for place in range(payments.size):
            rate = rates[place] + spread
            growth = 1 + rate / per_year if per_year else 1.0
            if payments[place] < 0 or years[place] < 0 or not growth > 0:
                return math.nan
            term = payments[place] * math.exp(-years[place] * (per_year * math.log(growth) if per_year else rate))
            value += term
            slope += term * years[place] / growth
        misfit = float(np.log(value / price))
        spread += misfit * value / slope
        if abs(misfit) < 1e-13 and math.isfinite(spread):
            return spread
    return math.nan


class MarginDiscounting:
    """Discounts period by period, with simple interest at the floating rate plus a margin.

    The rest of a running period takes the rate that `forwards` gives for just that stretch.
    """

    def __init__(self, flows: BondFlows, spread: float, forwards: DiscountCurve) -> None:
        schedule = flows.schedule
        self._years = schedule.accruals.copy()
        self._interest = (flows.rates - spread) * self._years
        if schedule.accrued:
            self._years[0] -= schedule.accrued
            self._interest[0] = np.expm1(
                np.diff(forwards.integral([schedule.settlement_time, schedule.boundaries[1]]))[0]
            )
        accrues = self._years > 0
        self.least_spread = float((-(1 + self._interest[accrues]) / self._years[accrues]).max(initial=-math.inf))

    def factors(self, spread: float) -> FloatArray:
        """The value at settlement of 1 at each payment."""
        return np.asarray(np.exp((-np.log1p(self._interest + spread * self._years).cumsum()).clip(max=600.0)))


def price_at(flows: BondFlows, curve: Discounting, spread: float) -> float:
    """The dirty price of the promised flows, per unit of notional."""
    return float((flows.payments * curve.factors(spread)).sum())


def implied_spread(flows: BondFlows, curve: Discounting, dirty_price: float) -> float:
    """The spread or yield, a decimal, at which the promised flows are worth `dirty_price` per unit of notional."""
    if isinstance(curve, SpreadCurve) and not math.isnan(found := curve.quick_spread(flows.payments, dirty_price)):
        return found
    price = partial(price_at, flows, curve)
    if price(0.0) >= dirty_price:
        grid = list(_WIDENING)
    elif math.isfinite(curve.least_spread):
        grid = [curve.least_spread * (1 - gap) for gap in (1.0, 0.97, 0.7, 0.1, 1e-3, 1e-6, 1e-10)]
    else:
        grid = [-spread for spread in _WIDENING]
    spread = first_root(price, dirty_price, grid) if dirty_price > 0 else OutOfReach(0.0, math.inf)
    if isinstance(spread, OutOfReach):
        least, most = (100 * (bound - flows.accrued) for bound in (spread.least, spread.most))
        reach = f"above {least:.6g}" if dirty_price <= spread.least else f"below {most:.6g}"
        raise CalibrationError(
            f"no spread gives a clean price of {100 * (dirty_price - flows.accrued):.6g}: it must be {reach}"
        )
    return spread


def asset_swap_spread_bp(flows: BondFlows, discount: DiscountCurve, dirty_price: float) -> float:
    """The risk-free price less the price, over the annuity. For a floater: its spread + (100 − price)/annuity."""
    schedule = flows.schedule
    annuity = (schedule.swap_accruals * flows.outstanding * discount.discount(schedule.payment_times)).sum()
    shortfall = flows.risk_free_value(discount) - dirty_price * discount.discount(schedule.settlement_time)
    return float(shortfall / annuity / BASIS_POINT)


def street_discounting(bond: Bond, flows: BondFlows, forwards: DiscountCurve) -> Discounting:
    """How the market turns a yield, or a floater's margin, into a price."""
    if bond.spread_bp is None:
        years = flows.schedule.accruals.cumsum() - flows.schedule.accrued  # in the bond's day count, unadjusted
        return SpreadCurve(years, 0 * years, periods_per_year(bond.frequency))
    return MarginDiscounting(flows, bond.spread_bp * BASIS_POINT, forwards)


def yield_or_margin(flows: BondFlows, street: Discounting, dirty: float, warnings: list[Notice]) -> float | None:
    """The street yield or the discount margin, as a decimal. A last period of no length has none."""
    try:
        return implied_spread(flows, street, dirty)
    except CalibrationError:
        warnings.append(
            Notice("yield_unavailable", "no street yield or discount margin gives the price: it is left out")
        )
        return None


def yield_measures(
    flows: BondFlows,
    spreads: SpreadCurve,
    compounding: Compounding,
    dirty: float,
    quote: str | None,
    warnings: list[Notice],
) -> tuple[float | None, float | None, float | None]:
    """The z-spread, the spread duration and the yield. A model's price that has none loses only these."""
    try:
        with Located("market", quote or "price"):
            spread = implied_spread(flows, spreads, dirty)
            flat_yield = implied_spread(flows, SpreadCurve.over(None, flows, compounding), dirty)
    except CalibrationError as error:
        if quote:
            raise
        warnings.append(Notice("yield_unavailable", f"the yield and the z-spread are left out: {error.message}"))
        return None, None, None
    values = flows.payments * spreads.factors(spread)
    return spread, float((values * spreads.durations(spread)).sum()) / dirty, flat_yield


def rise_to_par(flows: BondFlows, units: UnitValues, dirty: float, settlement_discount: float) -> float | None:
    """What every coupon rate must rise by for a clean price of 100, with the repayments held."""
    schedule = flows.schedule
    annuity = (
        float((units.coupon * schedule.accruals * flows.outstanding).sum()) / settlement_discount - schedule.accrued
    )
    return (1 + flows.accrued - dirty) / annuity if annuity > 1e-9 else None
