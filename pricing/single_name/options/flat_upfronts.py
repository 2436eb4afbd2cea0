"""An index's upfront as a function of its quoted spread, and options on it when that is lognormal: Pedersen (2003)."""

import math
from functools import lru_cache, partial

import numpy as np

from pricing.credit.cds_legs import leg_flags
from pricing.credit.quoted_amounts import no_par_spread
from pricing.credit.segments import cut, flat_stretch
from pricing.curves.piecewise import DiscountCurve, integral_at
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.numerics import FloatArray, kernel

_LOG_HAZARD_RATES = np.concatenate(
    [np.arange(*stretch) for stretch in ((-19, -7, 1.0), (-7, -3.1, 0.4), (-3, 1.9, 0.2), (2, 6.1, 0.4))]
)
"""Beyond these the upfront no longer moves. They are closest where the annuity's logarithm bends most."""
_ORDER = 6
"""Each interpolation uses this many entries. The annuity then errs by 2e-6 at five years, and by 1e-5 at thirty."""

_FARTHEST = 8.5
"""The upfront is bounded, so what lies beyond this many standard deviations is below floating-point error."""
_LEAST_PANELS, _PANELS_PER_DEVIATION = 6, 4
"""A panel has eight Gauss points. The normal density needs the first count, and a steep upfront the second."""
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_DENSITY = 1 / math.sqrt(2 * math.pi)
_TOLERANCE, _MOST_STEPS = 1e-14, 100
"""The search for a spread ends within this of the upfront, which is about its floating-point error."""


class FlatUpfronts:
    """V(s): the clean upfront at a coupon, on the flat hazard rate at which the contract's par spread is s."""

    def __init__(self, coupon: float, log_spreads: FloatArray, log_annuities: FloatArray) -> None:
        self._table = coupon, log_spreads, log_annuities
        self._log_median = lru_cache(maxsize=256)(partial(_log_median, *self._table))  # options share their searches

    def spread(self, upfront: float) -> float:
        """The inverse of V; 0 or infinite beyond the upfronts that any spread gives."""
        return math.exp(self._log_median(upfront, 0.0))

    def time_value(self, mean_upfront: float, strike: float, deviation: float) -> float:
        """The mean of whichever of (V(X) − strike)⁺ and (strike − V(X))⁺ is out of the money.

        ln X is normal with this standard deviation, and centred so that V(X) has the `mean_upfront`.
        """
        if not deviation or math.isinf(centre := self._log_median(mean_upfront, deviation)):
            return 0.0
        boundary = (self._log_median(strike, 0.0) - centre) / deviation
        if abs(boundary) >= _FARTHEST:
            return 0.0
        end = math.copysign(_FARTHEST, strike - mean_upfront)
        return max(_integral(*self._table, centre, deviation, strike, boundary, end), 0.0)


@lru_cache(maxsize=32)  # a book's options share a few contracts
def flat_upfronts(schedule: PremiumSchedule, discount: DiscountCurve, coupon: float, recovery: float) -> FlatUpfronts:
    """Tabulate the contract's annuity, as of cash settlement, against its par spread."""
    segments, bounds = cut(schedule.periods, discount.nodes, np.ones(1), *leg_flags(schedule.convention))
    growth = math.exp(integral_at(discount.nodes, schedule.settlement_time))
    logs, count = _logarithms(segments[: bounds[1]], (1 - recovery) * growth, growth, schedule.accrued)
    if count < _ORDER:
        raise no_par_spread()
    return FlatUpfronts(float(coupon), logs[0, :count], logs[1, :count])


@kernel
def _logarithms(segments: FloatArray, loss: float, growth: float, accrued: float) -> tuple[FloatArray, int]:
    """Take logarithms of spreads and clean annuities, for as long as the annuity is positive and the spread rises."""
    logs, zero = np.empty((2, _LOG_HAZARD_RATES.size)), 0 * len(segments)  # a literal would compile the sum again
    for entry in range(_LOG_HAZARD_RATES.size):
        protection, annuity, _ = flat_stretch(segments, zero, len(segments), 1.0, math.exp(_LOG_HAZARD_RATES[entry]))
        annuity = growth * annuity - accrued
        logs[0, entry], logs[1, entry] = np.log(loss * protection / annuity), np.log(annuity)
        if not (annuity > 0 and (entry == 0 or logs[0, entry] > logs[0, entry - 1])):
            return logs, entry
    return logs, _LOG_HAZARD_RATES.size


@kernel
def _upfront(coupon: float, log_spreads: FloatArray, log_annuities: FloatArray, log_spread: float) -> float:
    """V, by Lagrange's polynomial through the nearest entries."""
    at, first = min(max(log_spread, log_spreads[0]), log_spreads[-1]), 0
    while first + _ORDER < log_spreads.size and log_spreads[first + _ORDER // 2] < at:
        first += 1
    log_annuity = 0.0
    for entry in range(first, first + _ORDER):
        above = below = 1.0
        for other in range(first, first + _ORDER):
            if other != entry:
                above *= at - log_spreads[other]
                below *= log_spreads[entry] - log_spreads[other]
        log_annuity += log_annuities[entry] * above / below
    return (math.exp(at) - coupon) * math.exp(log_annuity)


@kernel
def _integral(
    coupon: float,
    log_spreads: FloatArray,
    log_annuities: FloatArray,
    centre: float,
    deviation: float,
    strike: float,
    start: float,
    end: float,
) -> float:
    """∫(V − strike)·φ(z)dz from `start` to `end`, with ln X = centre + deviation·z."""
    if deviation == 0:
        return _upfront(coupon, log_spreads, log_annuities, centre) - strike
    panels = max(_LEAST_PANELS, int(_PANELS_PER_DEVIATION * deviation))
    half, total = (end - start) / panels / 2, 0.0
    for panel in range(panels):
        for point in range(_POINTS.size):
            score = start + half * (2 * panel + 1 + _POINTS[point])
            payoff = _upfront(coupon, log_spreads, log_annuities, centre + deviation * score) - strike
            total += _WEIGHTS[point] * payoff * math.exp(-score * score / 2)
    return half * _DENSITY * total


@kernel
def _log_median(
    coupon: float, log_spreads: FloatArray, log_annuities: FloatArray, mean_upfront: float, deviation: float
) -> float:
    """The mean of ln X at which V(X) has this mean; infinite if none. Secant steps, and bisection where they stray."""
    entry = 0
    for place in range(log_spreads.size):
        entry += (math.exp(log_spreads[place]) - coupon) * math.exp(log_annuities[place]) < mean_upfront
    if entry == 0 or entry == log_spreads.size:
        return math.inf if entry else -math.inf
    low, high = log_spreads[0] - _FARTHEST * deviation, log_spreads[-1] + _FARTHEST * deviation
    shift = min(deviation * deviation / 2, deviation)
    centre, earlier, earlier_gap = log_spreads[entry] - shift, 0.0, 0.0
    for step in range(_MOST_STEPS):
        gap = _integral(coupon, log_spreads, log_annuities, centre, deviation, mean_upfront, -_FARTHEST, _FARTHEST)
        if abs(gap) < _TOLERANCE:
            break
        low, high = (centre, high) if gap < 0 else (low, centre)
        guess = centre - gap * (centre - earlier) / (gap - earlier_gap) if step else log_spreads[entry - 1] - shift
        centre, earlier, earlier_gap = guess if low < guess < high else (low + high) / 2, centre, gap
    return float(centre)
