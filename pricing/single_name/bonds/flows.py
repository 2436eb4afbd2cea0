"""The coupons and principal that a bond promises."""

import math
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from pricing.credit.notionals import IN_MONEY
from pricing.credit.unit_warnings import basis_point_warnings, decimal_warnings
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.day_counts import times_at
from pricing.dates.terms import term_time
from pricing.errors import InputError, Located, Notice
from pricing.numerics import BASIS_POINT, FloatArray, frozen
from pricing.single_name.bonds.schedule import BondSchedule, bond_schedule
from pricing.single_name.bonds.terms import Bond, Repayment

MOST_LIKELY_YIELD = 0.25
"""A coupon or a yield of this size is more often one in per cent, below 1%."""
_LIKELY_PRICES = (2.0, 300.0)
_WIDEST_FIXING_GAP = 0.1
"""How far a fixing may lie from the curve's short rate before it looks like one in per cent."""
_SAME_TIME = 1e-3
"""Times this many years apart are the same: it is under half a day, and lets 0.083 mean one month."""


@dataclass(frozen=True, eq=False)
class BondFlows:
    """Each period's coupon rate, and per unit of notional what is outstanding during it and repaid at its end."""

    schedule: BondSchedule
    rates: FloatArray
    outstanding: FloatArray
    principal: FloatArray

    @cached_property
    def coupons(self) -> FloatArray:
        """This is each period's interest."""
        return self.rates * self.schedule.accruals * self.outstanding

    @cached_property
    def payments(self) -> FloatArray:
        """This is each period's interest and principal."""
        return self.coupons + self.principal

    @cached_property
    def as_periods(self) -> FloatArray:
        """These are the periods of a CDS whose premium is the payments, and whose notional is what is outstanding."""
        ends, notionals = self.schedule.payment_times, self.outstanding
        starts, unused = np.concatenate(([0.0], ends[:-1])), np.zeros(ends.size)
        paid = np.divide(self.payments, notionals, out=np.zeros(ends.size), where=notionals != 0)
        return frozen(np.array((starts, ends, ends, paid, starts, unused, notionals)).T)

    @property
    def accrued(self) -> float:
        """The interest that the buyer pays the seller at settlement."""
        return float(self.rates[0]) * self.schedule.accrued

    def risk_free_value(self, discount: DiscountCurve) -> float:
        """Today's value with no default."""
        return float((self.payments * discount.discount(self.schedule.payment_times)).sum())


def bond_flows(bond: Bond, valuation_date: date | None, forwards: DiscountCurve) -> BondFlows:
    """Resolve the bond, forecasting floating rates on `forwards`. Errors lead to its fields."""
    if (bond.coupon_rate is None) == (bond.spread_bp is None):
        raise InputError("send exactly one of coupon_rate, for a fixed coupon, and spread_bp, for a floating one")
    return forecast_flows(bond, bond_schedule(bond, valuation_date), valuation_date, forwards)


def forecast_flows(bond: Bond, schedule: BondSchedule, today: date | None, forwards: DiscountCurve) -> BondFlows:
    """Return `bond_flows` for a schedule that is already resolved."""
    rates = _rates(bond, schedule, forwards)
    principal = _principal(bond, schedule, rates, today)
    return BondFlows(schedule, rates, principal[::-1].cumsum()[::-1], principal)


def bond_warnings(bond: Bond, flows: BondFlows, forwards: DiscountCurve, price: float | None) -> list[Notice]:
    """Warn of the schedule, and of terms or a price that are probably in another unit."""
    warnings = [*flows.schedule.warnings, *basis_point_warnings("a spread_bp", [bond.spread_bp])]
    warnings += decimal_warnings("a coupon_rate", bond.coupon_rate, MOST_LIKELY_YIELD)
    if bond.fixing is not None and abs(bond.fixing - forwards.rates[0]) > _WIDEST_FIXING_GAP:
        message = (
            f"a fixing of {bond.fixing:g} is far from the curve's rate of {forwards.rates[0]:.4g}: it is a decimal"
        )
        warnings.append(Notice("suspicious_unit", message))
    if bond.repayments and bond.face_value >= 100 * IN_MONEY and max(each.amount for each in bond.repayments) <= 100:
        warnings.append(Notice("suspicious_unit", "the repayments are tiny: they are in money, not shares"))
    if price is not None and not _LIKELY_PRICES[0] <= price <= _LIKELY_PRICES[1]:
        message = f"a price of {price:g} was used: it is per 100 of face value, so par is 100"
        warnings.append(Notice("suspicious_unit", message))
    return warnings


def _rates(bond: Bond, schedule: BondSchedule, forwards: DiscountCurve) -> FloatArray:
    if bond.coupon_rate is not None:
        if bond.fixing is not None:
            raise InputError("a fixed coupon has no fixing: leave this out", "fixing")
        return np.full(schedule.accruals.size, float(bond.coupon_rate))
    spread_bp = bond.spread_bp or 0.0
    growth = np.expm1(np.diff(forwards.integral(schedule.boundaries.clip(min=0.0))))
    rates = np.divide(growth, schedule.accruals, out=np.zeros_like(growth), where=schedule.accruals > 0)
    if bond.fixing is not None:
        rates[0] = bond.fixing
    elif schedule.dates and schedule.boundaries[0] < 0:
        message = f"the rate for the period from {schedule.dates.boundaries[0]} is already fixed: send it, as a decimal"
        raise InputError(message, "fixing", code="missing_fixing")
    return rates + spread_bp * BASIS_POINT


def _principal(bond: Bond, schedule: BondSchedule, rates: FloatArray, valuation_date: date | None) -> FloatArray:
    count = rates.size
    if bond.amortisation is not None:
        if bond.repayments:
            raise InputError("amortisation already sets the repayments: send one of the two", "repayments")
        return np.full(count, 1 / count) if bond.amortisation == "linear" else _annuity(rates * schedule.accruals)
    principal = np.zeros(count)
    for index, repayment in enumerate(bond.repayments):
        with Located("repayments", index):
            principal[_period_of(repayment, schedule, valuation_date)] += repayment.amount / bond.face_value
    if (repaid := math.fsum(principal)) > 1 + 1e-9:
        message = f"they add up to {repaid * bond.face_value:,.10g}, more than the notional of {bond.face_value:,.10g}"
        raise InputError(f"{message}: send the notional that is outstanding now", "repayments")
    principal[-1] = max(1 - math.fsum(principal[:-1]), 0.0)
    return principal


def _annuity(interest: FloatArray) -> FloatArray:
    """The repayments that make every payment equal, given each period's interest on 1."""
    if interest.min() <= -1:
        raise InputError("interest of −100% or less in a period leaves no annuity: check the rates", "amortisation")
    factors = 1 / (1 + interest).cumprod()
    outstanding = factors[::-1].cumsum()[::-1] / (factors * (1 + interest)) / factors.sum()
    return np.asarray(-np.diff(outstanding, append=0.0))


def _period_of(repayment: Repayment, schedule: BondSchedule, valuation_date: date | None) -> int:
    """The period that ends at the repayment's term, on its adjusted or its unadjusted date."""
    with Located("term"):
        time, dates = term_time(repayment.term, valuation_date), schedule.dates
        gaps = np.minimum(abs(schedule.boundaries[1:] - time), abs(schedule.payment_times - time))
        if dates and valuation_date:
            gaps = np.minimum(gaps, abs(times_at(dates.rolls, valuation_date) - time))
        period = int(gaps.argmin())
        if gaps[period] > _SAME_TIME:
            nearest = dates.rolls[period] if dates else f"{schedule.payment_times[period]:g}"
            raise InputError(f"{repayment.term} is not a coupon date still to come: the nearest is {nearest}")
    return period
