"""Forecasts and discounts the coupons of resolved swaps."""

from dataclasses import dataclass

import numpy as np

from pricing.numerics import FloatArray
from pricing.rates.fixings import KnownGrowth
from pricing.rates.rate_curves import RateCurves
from pricing.rates.swap_legs import SwapLegs


@dataclass(frozen=True, slots=True, eq=False)
class Projection:
    """Amounts in money, signed as their notionals, and their discount factors, by period; the rest is by swap.

    `growth` is what 1 grows to at the index over each floating period. An annuity is the value of a rate of 1, and
    `fixed_rates` are those of the first period. An FRA's amounts are those settled at its start.
    """

    legs: SwapLegs
    known_growth: KnownGrowth
    curves: RateCurves
    growth: FloatArray
    fixed_amounts: FloatArray
    fixed_discounts: FloatArray
    float_amounts: FloatArray
    float_discounts: FloatArray
    fixed_rates: FloatArray
    annuities: FloatArray
    fixed_values: FloatArray
    float_values: FloatArray

    @property
    def slopes(self) -> FloatArray:
        """The derivative of each period's `growth` in the integral of its forward rates."""
        is_averaged = np.array([rule.averaged for rule in self.legs.rules])
        return np.where(is_averaged[self.legs.floating.rule], 1.0, self.growth)

    @property
    def values(self) -> FloatArray:
        """Each swap's present value to its side."""
        return self.legs.signs * (self.float_values - self.fixed_values) + 0.0


def project(
    legs: SwapLegs, known_growth: KnownGrowth, curves: RateCurves, fixed_rates: FloatArray | None = None
) -> Projection:
    """Forecast each coupon over its own period, and discount it.

    `fixed_rates` keeps the rates of swaps that were struck at par in another market.
    """
    fixed, floating = legs.fixed, legs.floating
    growth = _growth(legs, known_growth, curves)
    float_amounts = floating.notional * (growth - 1 + floating.spread * floating.accrual)
    fixed_units = fixed.notional * fixed.accrual
    if legs.is_fra.any():
        rows, settlement = legs.is_fra[floating.swap], np.ones(len(legs.terms))
        settlement[floating.swap[rows]] = 1 / growth[rows]
        float_amounts, fixed_units = float_amounts * settlement[floating.swap], fixed_units * settlement[fixed.swap]
    fixed_discounts, float_discounts = (curves.discount.discount(leg.payment) for leg in (fixed, floating))
    annuities = legs.by_swap(fixed, fixed_units * fixed_discounts)
    float_values = legs.by_swap(floating, float_amounts * float_discounts)
    if fixed_rates is None:
        given = np.array([terms.fixed_rate for terms in legs.terms], dtype=np.float64)
        fixed_rates = np.where(np.isnan(given), float_values / np.where(annuities > 0, annuities, np.inf), given)
    return Projection(
        legs=legs,
        known_growth=known_growth,
        curves=curves,
        growth=growth,
        fixed_amounts=fixed_units * (fixed_rates[fixed.swap] + fixed.spread),
        fixed_discounts=fixed_discounts,
        float_amounts=float_amounts,
        float_discounts=float_discounts,
        fixed_rates=fixed_rates,
        annuities=annuities,
        fixed_values=fixed_rates * annuities + legs.by_swap(fixed, fixed_units * fixed.spread * fixed_discounts),
        float_values=float_values,
    )


def _growth(legs: SwapLegs, known_growth: KnownGrowth, curves: RateCurves) -> FloatArray:
    floating, growth = legs.floating, known_growth.growth.copy()
    for rule, rows in legs.by_rule():
        since, until = curves.forecast(rule.rate_index).integral((known_growth.until[rows], floating.end[rows]))
        growth[rows] *= 1 + (until - since) if rule.averaged else np.exp(until - since)
    for displaced, rule, nights, known in known_growth.displaced:
        rates = np.where(np.isnan(known), nights.forecast(curves.forecast(rule.rate_index)), known)
        growth[displaced] = nights.growth(rates)
    for rows, rule, spans in known_growth.unadjusted:
        since, until = curves.forecast(rule.rate_index).integral(spans)
        growth[rows] = 1 + np.expm1(until - since) * (floating.end - floating.start)[rows] / (spans[1] - spans[0])
    return growth
