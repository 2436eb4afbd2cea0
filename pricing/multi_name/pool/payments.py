"""What a loss at a given time is worth on each leg of a default swap."""

import numpy as np

from pricing.curves.piecewise import DiscountCurve
from pricing.dates.premium_schedule import ACCRUAL, ACCRUAL_ORIGIN, ACCRUAL_RATE, PAYMENT, RISK_END, PremiumSchedule
from pricing.numerics import FloatArray

PROTECTION, ANNUITY, EXPECTED_LOSS, EXPECTED_WRITE_DOWN = range(4)
"""Rows of an array of legs, per unit of notional. The annuity is dirty; the last two are undiscounted, by maturity."""

_LEAST_ANNUITY_SHARE = 1e-7


class Payments:
    """A schedule on a discount curve.

    `full_annuity` is the value of a coupon rate of 1 on notional that survives; below `least_annuity` an annuity is
    numerical noise, and gives no par spread. `breaks` are the times at which the values of a loss are not smooth.
    """

    def __init__(self, schedule: PremiumSchedule, discount: DiscountCurve) -> None:
        self.schedule, self.discount, self.maturity = schedule, discount, schedule.maturity_time
        periods = schedule.periods
        self._payment_discounts = discount.discount(periods[:, PAYMENT])
        self._coupons_before = np.concatenate(((0.0,), (periods[:, ACCRUAL] * self._payment_discounts).cumsum()))
        self.full_annuity = float(self._coupons_before[-1])
        self.least_annuity = _LEAST_ANNUITY_SHARE * self.full_annuity
        self.settlement_discount = float(discount.discount(schedule.settlement_time))
        self.breaks = np.concatenate((periods[:-1, RISK_END], discount.times[:-1][discount.times[:-1] < self.maturity]))

    def at_default(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the value of 1 lost at each time, and of all that a coupon rate of 1 pays on notional lost then."""
        periods, convention = self.schedule.periods, self.schedule.convention
        rows = periods[:-1, RISK_END].searchsorted(times)
        discounts, premiums = self.discount.discount(times), self._coupons_before[rows]
        if convention.accrued_on_default:
            accrued = (times - periods[rows, ACCRUAL_ORIGIN]) * periods[rows, ACCRUAL_RATE]
            premiums += np.where(times > 0, accrued, self.schedule.accrued) * discounts  # a jump today, as for a CDS
        return discounts if convention.protection_paid == "at_default" else self._payment_discounts[rows], premiums

    def clean_annuity(self, legs: FloatArray) -> FloatArray:
        """Return the annuity less the accrued. The legs' last two axes are their rows and the contracts."""
        return legs[..., ANNUITY, :] - self.schedule.accrued * self.settlement_discount

    def upfronts(self, legs: FloatArray, coupons: FloatArray) -> FloatArray:
        """Return the buyer's clean upfront at these coupons, which are decimals."""
        return (legs[..., PROTECTION, :] - coupons * self.clean_annuity(legs)) / self.settlement_discount
