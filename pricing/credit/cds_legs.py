"""The two legs of a CDS in closed form, on the merged nodes of the discount and credit curves.

Source: White (2013), The Pricing and Risk Management of Credit Default Swaps, with a Focus on the ISDA Model.
"""

import math

import numpy as np

from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve, DiscountCurve, integral_at, node_after
from pricing.dates.premium_schedule import (
    ACCRUAL,
    ACCRUAL_ORIGIN,
    ACCRUAL_RATE,
    NOTIONAL,
    PAYMENT,
    RISK_END,
    RISK_START,
    CdsConvention,
    PremiumSchedule,
)
from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel


def leg_flags(convention: CdsConvention) -> tuple[bool, bool]:
    """The `accrued_on_default` and `paid_at_default` arguments of the kernels."""
    return bool(convention.accrued_on_default), convention.protection_paid == "at_default"


@vector_kernel
def decay_moments(x: float) -> tuple[float, float, float]:
    """∫exp(−x·u)du and ∫u·exp(−x·u)du over [0, 1], accurate through x = 0, and exp(−x)."""
    if abs(x) < 0.1:  # the series of (exp(−x) − 1 + x)/x²
        tail = 1 / 720 - x * (1 / 5040 - x * (1 / 40320 - x * (1 / 362880 - x * (1 / 3628800))))
        series = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * tail)))
        zeroth = 1 - x * series
        return zeroth, zeroth - series, 1 - x * zeroth
    decay = math.exp(-x)
    zeroth = (1 - decay) / x
    return zeroth, (zeroth - decay) / x, decay


@kernel
def period_legs(
    periods: FloatArray, row: int, discount: FloatArray, credit: FloatArray, accrued_on_default: bool, at_default: bool
) -> tuple[float, float, float]:
    """Present values of one period: 1 paid on default, a coupon rate of 1, and that rate's accrual on default."""
    time, end = periods[row, RISK_START], periods[row, RISK_END]
    rate_node, hazard_node = node_after(discount, time), node_after(credit, time)
    last_rate_node, last_hazard_node = discount.shape[1] - 1, credit.shape[1] - 1
    hazard_at_start, exponent = credit[RATE, 0] * time, discount[RATE, 0] * time
    if hazard_node:  # `integral_at`, without searching for the node again
        since_node = time - credit[TIME, hazard_node - 1]
        hazard_at_start = credit[INTEGRAL, hazard_node - 1] + credit[RATE, hazard_node] * since_node
    if rate_node:
        since_node = time - discount[TIME, rate_node - 1]
        exponent = discount[INTEGRAL, rate_node - 1] + discount[RATE, rate_node] * since_node
    exponent += hazard_at_start
    protection = accrual = period_hazard = 0.0
    while time < end:
        rate_end = discount[TIME, rate_node] if rate_node < last_rate_node else end
        hazard_end = credit[TIME, hazard_node] if hazard_node < last_hazard_node else end
        stop = min(end, rate_end, hazard_end)
        length = stop - time
        hazard = credit[RATE, hazard_node] * length
        decay = hazard + discount[RATE, rate_node] * length
        zeroth, first, _ = decay_moments(decay)
        density = hazard * math.exp(-exponent)
        protection += density * zeroth
        accrual += density * ((time - periods[row, ACCRUAL_ORIGIN]) * zeroth + length * first)
        exponent += decay
        period_hazard += hazard
        rate_node += stop == rate_end
        hazard_node += stop == hazard_end
        time = stop
    paid_if_alive_at_start = math.exp(-integral_at(discount, periods[row, PAYMENT]) - hazard_at_start)
    if not at_default:
        protection = -paid_if_alive_at_start * math.expm1(-period_hazard)
    coupon = periods[row, ACCRUAL] * paid_if_alive_at_start * math.exp(-period_hazard)
    accrual = accrual * periods[row, ACCRUAL_RATE] if accrued_on_default else 0.0
    notional = periods[row, NOTIONAL]
    return notional * protection, notional * coupon, notional * accrual


@kernel
def summed_legs(
    periods: FloatArray,
    first_row: int,
    stop_row: int,
    discount: FloatArray,
    credit: FloatArray,
    accrued_on_default: bool,
    at_default: bool,
) -> tuple[float, float]:
    """Present values over a range of periods: 1 paid on default, and a coupon rate of 1 with its accrual."""
    protection = annuity = 0.0
    for row in range(first_row, stop_row):
        paid, coupon, accrual = period_legs(periods, row, discount, credit, accrued_on_default, at_default)
        protection += paid
        annuity += coupon + accrual
    return protection, annuity


def unit_legs(schedule: PremiumSchedule, discount: DiscountCurve, credit: CreditCurve) -> tuple[float, float]:
    """The protection leg, net of recovery, and the dirty annuity, for a notional of 1."""
    periods, flags = schedule.periods, leg_flags(schedule.convention)
    protection, annuity = summed_legs(periods, 0, len(periods), discount.nodes, credit.nodes, *flags)
    return (1 - credit.recovery) * protection, annuity


def clean_legs(schedule: PremiumSchedule, discount: DiscountCurve, credit: CreditCurve) -> tuple[float, float]:
    """`unit_legs` with the accrued taken off the annuity: their ratio is the par spread."""
    protection, annuity = unit_legs(schedule, discount, credit)
    return protection, annuity - schedule.accrued * math.exp(-integral_at(discount.nodes, schedule.settlement_time))


def legs_by_period(schedule: PremiumSchedule, discount: DiscountCurve, credit: CreditCurve) -> FloatArray:
    """`period_legs` for every period, a row each."""
    return _each_period(schedule.periods, discount.nodes, credit.nodes, *leg_flags(schedule.convention))


@kernel
def _each_period(
    periods: FloatArray, discount: FloatArray, credit: FloatArray, accrued_on_default: bool, at_default: bool
) -> FloatArray:
    legs = np.empty((len(periods), 3))
    for row in range(len(periods)):
        paid, coupon, accrual = period_legs(periods, row, discount, credit, accrued_on_default, at_default)
        legs[row, 0], legs[row, 1], legs[row, 2] = paid, coupon, accrual
    return legs


@kernel
def legs_of_schedules(
    periods: FloatArray, offsets: IntArray, flags: IntArray, rows: IntArray, discount: FloatArray, credit: FloatArray
) -> FloatArray:
    """`summed_legs` of many schedules, packed as in a `ScheduleTable`, on one curve: a column each.

    Standard contracts differ only in their last period, so the nth period is valued anew only where it differs from the
    last nth period that was.
    """
    longest = 0
    for row in rows:
        longest = max(longest, offsets[row + 1] - offsets[row])
    legs, known = np.zeros((2, rows.size)), np.empty((longest, 2))
    known_period, known_row = np.full(longest, -1), np.zeros(longest, np.int64)
    for index, row in enumerate(rows):
        for nth in range(offsets[row + 1] - offsets[row]):
            period, other = offsets[row] + nth, known_period[nth]
            same = (
                other >= 0 and flags[row, 0] == flags[known_row[nth], 0] and flags[row, 1] == flags[known_row[nth], 1]
            )
            for column in range(NOTIONAL + 1):
                same = same and periods[period, column] == periods[other, column]
            if not same:
                paid, coupon, accrual = period_legs(
                    periods, period, discount, credit, flags[row, 0] != 0, flags[row, 1] != 0
                )
                known[nth, 0], known[nth, 1], known_period[nth], known_row[nth] = paid, coupon + accrual, period, row
            legs[0, index] += known[nth, 0]
            legs[1, index] += known[nth, 1]
    return legs
