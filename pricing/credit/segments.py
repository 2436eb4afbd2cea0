"""The legs of a CDS for many hazard rates: a schedule is cut once where either curve has a node, and summed often.

The formulas are those of `cds_legs`. All that depends on the dates and the discount curve alone is in the segments, so
a sum needs no search and, for ordinary hazard rates, no exponential.
"""

import math

import numpy as np

from pricing.credit.cds_legs import decay_moments
from pricing.curves.piecewise import RATE, TIME, integral_at
from pricing.dates.premium_schedule import (
    ACCRUAL,
    ACCRUAL_ORIGIN,
    ACCRUAL_RATE,
    NOTIONAL,
    PAYMENT,
    RISK_END,
    RISK_START,
)
from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel

_LENGTH, _INTEREST, _LOSS, _DEFERRED_LOSS, _ACCRUED, _ACCRUING, _COUPON = range(7)
"""Columns of segments: years, and the forward rate times those; what a default pays at once, and at the period's end
as of the segment's start; the premium accrued at the start, and within; the coupon as of the segment's end."""


@kernel
def cut(
    periods: FloatArray, discount: FloatArray, node_times: FloatArray, accrued_on_default: bool, at_default: bool
) -> tuple[FloatArray, IntArray]:
    """Return the segments from time 0, and `bounds`: hazard rate n holds from row bounds[n] up to bounds[n + 1]."""
    segments = np.zeros((len(periods) + discount.shape[1] + node_times.size, _COUPON + 1))
    bounds = np.zeros(node_times.size + 1, np.int64)
    count = rate_node = hazard_node = 0
    time = integral = 0.0
    for period in range(len(periods)):
        start, end, notional = periods[period, RISK_START], periods[period, RISK_END], periods[period, NOTIONAL]
        at_payment = integral_at(discount, periods[period, PAYMENT])
        accrual_rate = notional * periods[period, ACCRUAL_RATE] if accrued_on_default else 0.0
        while True:
            rate_end = discount[TIME, rate_node] if rate_node + 1 < discount.shape[1] else math.inf
            hazard_end = node_times[hazard_node] if hazard_node + 1 < node_times.size else math.inf
            stop = min(end if time >= start else start, rate_end, hazard_end)
            length = stop - time
            segments[count, _LENGTH], segments[count, _INTEREST] = length, discount[RATE, rate_node] * length
            if time >= start:  # nothing is paid before a forward starts
                segments[count, _LOSS] = notional if at_default else 0.0
                segments[count, _DEFERRED_LOSS] = 0.0 if at_default else notional * math.exp(integral - at_payment)
                segments[count, _ACCRUED] = accrual_rate * (time - periods[period, ACCRUAL_ORIGIN])
                segments[count, _ACCRUING] = accrual_rate * length
            time, integral, count = stop, integral + segments[count, _INTEREST], count + 1
            bounds[hazard_node + 1] = count
            rate_node += stop == rate_end
            hazard_node += stop == hazard_end
            if stop == end:
                break
        segments[count - 1, _COUPON] = notional * periods[period, ACCRUAL] * math.exp(integral - at_payment)
    for node in range(hazard_node, node_times.size):
        bounds[node + 1] = count
    return segments, bounds


@vector_kernel
def flat_stretch(
    segments: FloatArray, first: int, stop: int, alive: float, hazard_rate: float
) -> tuple[float, float, float]:
    """Return the values of 1 on default and of a coupon rate of 1 over some segments, and `alive` at their end.

    `alive` is the discount factor times the survival probability at their start.
    """
    protection = annuity = 0.0
    for row in range(first, stop):
        hazard = hazard_rate * segments[row, _LENGTH]
        zeroth, first_moment, decay = decay_moments(hazard + segments[row, _INTEREST])
        density = alive * hazard
        protection += density * segments[row, _LOSS] * zeroth
        if segments[row, _DEFERRED_LOSS]:
            protection += density * segments[row, _DEFERRED_LOSS] * decay_moments(hazard)[0]
        alive *= decay
        annuity += density * (segments[row, _ACCRUED] * zeroth + segments[row, _ACCRUING] * first_moment)
        annuity += alive * segments[row, _COUPON]
    return protection, annuity, alive


@kernel
def leading_legs(
    segments: FloatArray, bounds: IntArray, hazard_rates: FloatArray, count: int
) -> tuple[float, float, float]:
    """Return `flat_stretch` summed over the first `count` hazard rates."""
    protection, annuity, alive = 0.0, 0.0, 1.0
    for node in range(count):
        paid, premium, alive = flat_stretch(segments, bounds[node], bounds[node + 1], alive, hazard_rates[node])
        protection += paid
        annuity += premium
    return protection, annuity, alive
