"""The kernels that find the hazard rates behind CDS quotes, for one curve or for many at once."""

import math

import numpy as np

from pricing.credit.segments import cut, flat_stretch, leading_legs
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, integral_at
from pricing.dates.premium_schedule import RISK_END
from pricing.numerics import FloatArray, IntArray, kernel

COUPON, UPFRONT, QUOTED_SPREAD = range(3)
"""Layers of quotes, as decimals. A par spread is a coupon with no upfront. A quoted spread, unless it is NaN, stands
in place of the upfront."""
MISFIT, PAR_SPREAD = range(2)
"""Layers of fits. The misfit is the model's upfront less the quote's."""

INSTANT_DEFAULT = 1e12
"""The hazard rate that stands for the limit of immediate default."""
_ROUNDING = 1e-14
"""A misfit, as a share of notional, that is rounding and not a want of fit."""


@kernel
def _solve(
    segments: FloatArray, first: int, stop: int, alive: float, loss: float, coupon: float, gap: float, guess: float
) -> tuple[float, float, float, float]:
    """Find the hazard rate at which `gap` + loss × protection − coupon × annuity over some segments is 0.

    Takes secant steps inside a bracket. Returns the rate or NaN, what is left of that sum, and the two legs.
    """
    hazard = guess if guess > 0 else min(max(coupon, 1e-6) / loss, 1e3)
    low, high = -1.0, math.inf  # no bound is known yet
    last_hazard = last_error = error = protection = annuity = 0.0
    for attempt in range(200):
        protection, annuity, _ = flat_stretch(segments, first, stop, alive, hazard)
        error = gap + loss * protection - coupon * annuity
        if abs(error) <= 4e-16 * (abs(gap) + protection + coupon * annuity):
            break
        if error > 0:
            high = hazard
        else:
            low = hazard
        if high == 0 or low >= INSTANT_DEFAULT or high - low <= 1e-15 * low:
            break
        slope = (error - last_error) / (hazard - last_hazard) if attempt else loss * protection / hazard
        step = hazard - error / slope
        if abs(error) < _ROUNDING and not abs(step - hazard) > 1e-13 * hazard:
            break
        if attempt >= 30 or not max(low, 0.0) < step < min(high, 10 * hazard + 1):
            inside = 0.0 if low < 0 else (low + high) / 2
            step = 10 * hazard + 0.01 if high == math.inf else inside
        last_hazard, last_error, hazard = hazard, error, step
    fits = abs(error) <= 100 * _ROUNDING * max(1.0, coupon, protection + coupon * annuity)
    return hazard if fits else math.nan, error, protection, annuity


@kernel
def fit_curves(
    periods: FloatArray,
    offsets: IntArray,
    settlements: FloatArray,
    accrued_on_default: bool,
    at_default: bool,
    discount: FloatArray,
    quotes: FloatArray,
    recoveries: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Bootstrap a curve for each table of `quotes` (curves × layers × contracts), and return node tables and fits.

    Contract n has the periods from offsets[n] up to offsets[n + 1], and a row of `settlements` with its years of
    accrued premium and its time of cash settlement. Hazard rates are NaN from the first quote that none fits. Its
    misfit is NaN too if it is a quoted spread that stands for no upfront.
    """
    curves, _, contracts = quotes.shape
    nodes, fits = np.full((curves, 3, contracts), math.nan), np.full((curves, 2, contracts), math.nan)
    times = np.empty(contracts)
    for node in range(contracts):
        times[node] = periods[offsets[node + 1] - 1, RISK_END]
        own = periods[offsets[node] : offsets[node + 1]]
        segments, bounds = cut(own, discount, times[: node + 1], accrued_on_default, at_default)
        to_settlement = math.exp(-integral_at(discount, settlements[node, 1]))
        accrued, stop = settlements[node, 0] * to_settlement, bounds[node + 1]
        for curve in range(curves):
            nodes[curve, TIME, node] = times[node]
            guess = nodes[curve, RATE, node - 1] if node else 0.0
            if math.isnan(guess):
                continue
            loss, coupon = 1 - recoveries[curve], quotes[curve, COUPON, node]
            upfront, spread = quotes[curve, UPFRONT, node] * to_settlement, quotes[curve, QUOTED_SPREAD, node]
            if not math.isnan(spread):
                flat, _, _, annuity = _solve(segments, bounds[0], stop, 1.0, loss, spread, spread * accrued, 0.0)
                if math.isnan(flat) or annuity <= accrued:
                    continue
                upfront = (spread - coupon) * (annuity - accrued)
            known_protection, known_annuity, alive = leading_legs(segments, bounds, nodes[curve, RATE], node)
            gap = loss * known_protection - coupon * (known_annuity - accrued) - upfront
            hazard, error, protection, annuity = _solve(segments, bounds[node], stop, alive, loss, coupon, gap, guess)
            before, since = (nodes[curve, INTEGRAL, node - 1], times[node - 1]) if node else (0.0, 0.0)
            nodes[curve, RATE, node], nodes[curve, INTEGRAL, node] = hazard, before + hazard * (times[node] - since)
            fits[curve, MISFIT, node] = error / to_settlement
            fits[curve, PAR_SPREAD, node] = loss * (known_protection + protection) / (known_annuity + annuity - accrued)
    return nodes, fits


@kernel
def fit_flat_rates(
    periods: FloatArray,
    accrued: float,
    settlement_time: float,
    accrued_on_default: bool,
    at_default: bool,
    discount: FloatArray,
    quotes: FloatArray,
) -> FloatArray:
    """Fit a flat hazard rate to each row of `quotes`: a coupon, an upfront, a recovery and a guess at the rate, or 0.

    Each gives a row with the rate or NaN, the misfit, the protection leg, and the dirty and the clean annuity.
    """
    segments, bounds = cut(periods, discount, np.ones(1), accrued_on_default, at_default)
    to_settlement, fits = math.exp(-integral_at(discount, settlement_time)), np.empty((len(quotes), 5))
    for row in range(len(quotes)):
        coupon, loss = quotes[row, 0], 1 - quotes[row, 2]
        gap = (coupon * accrued - quotes[row, 1]) * to_settlement
        hazard, error, paid, annuity = _solve(segments, bounds[0], bounds[1], 1.0, loss, coupon, gap, quotes[row, 3])
        fits[row, 0], fits[row, 1], fits[row, 2] = hazard, error / to_settlement, loss * paid
        fits[row, 3], fits[row, 4] = annuity, annuity - accrued * to_settlement
    return fits
