"""Forecasts and discounts the coupons of resolved swaps."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pricing.curves.piecewise import integral_at
from pricing.dates.swap_schedule import Flags
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.fixings import KnownGrowth
from pricing.rates.leg_layout import Periods
from pricing.rates.rate_curves import RateCurves
from pricing.rates.swap_legs import SwapLegs


@dataclass(frozen=True, eq=False)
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

    @cached_property
    def slopes(self) -> FloatArray:
        """The derivative of each period's `growth` in the integral of its forward rates."""
        return np.where(self.legs.averaged, 1.0, self.growth)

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
    if fixed_rates is None:
        fixed_rates = np.array([terms.fixed_rate for terms in legs.terms], dtype=np.float64)
    growth, nodes = _growth(legs, known_growth, curves), curves.discount.nodes
    float_amounts, float_discounts, float_values, settlements = _floating_legs(
        legs.floating, growth, legs.is_fra, nodes
    )
    fixed_amounts, fixed_discounts, fixed_rates, annuities, fixed_values = _fixed_legs(
        legs.fixed, fixed_rates, settlements, float_values, nodes
    )
    return Projection(
        legs=legs,
        known_growth=known_growth,
        curves=curves,
        growth=growth,
        fixed_amounts=fixed_amounts,
        fixed_discounts=fixed_discounts,
        float_amounts=float_amounts,
        float_discounts=float_discounts,
        fixed_rates=fixed_rates,
        annuities=annuities,
        fixed_values=fixed_values,
        float_values=float_values,
    )


def _growth(legs: SwapLegs, known_growth: KnownGrowth, curves: RateCurves) -> FloatArray:
    floating, growth = legs.floating, known_growth.growth.copy()
    for rule, rows in legs.by_rule:
        _forecast(curves.forecast(rule.rate_index).nodes, rows, known_growth.until, floating.end, rule.averaged, growth)
    for displaced, rule, nights, known in known_growth.displaced:
        rates = np.where(np.isnan(known), nights.forecast(curves.forecast(rule.rate_index)), known)
        growth[displaced] = nights.growth(rates)
    for rows, rule, spans in known_growth.unadjusted:
        since, until = curves.forecast(rule.rate_index).integral(spans)
        growth[rows] = 1 + np.expm1(until - since) * (floating.end - floating.start)[rows] / (spans[1] - spans[0])
    return growth


@kernel
def _forecast(
    nodes: FloatArray, rows: IntArray, since: FloatArray, until: FloatArray, averaged: bool, growth: FloatArray
) -> None:
    """Grow some `rows` on at a curve's forward rates."""
    for row in rows:
        earned = integral_at(nodes, until[row]) - integral_at(nodes, since[row])
        growth[row] *= 1 + earned if averaged else math.exp(earned)


@kernel
def _floating_legs(
    periods: Periods, growth: FloatArray, is_fra: Flags, nodes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Each period's amount and discount factor, and each swap's value and the factor by which an FRA is settled."""
    amounts, discounts = np.empty(growth.size), np.empty(growth.size)
    values, settlements = np.zeros(is_fra.size), np.ones(is_fra.size)
    for row, swap in enumerate(periods.swap):
        if is_fra[swap]:
            settlements[swap] = 1 / growth[row]
        interest = growth[row] - 1 + periods.spread[row] * periods.accrual[row]
        amounts[row] = periods.notional[row] * interest * settlements[swap]
        discounts[row] = math.exp(-integral_at(nodes, periods.payment[row]))
        values[swap] += amounts[row] * discounts[row]
    return amounts, discounts, values, settlements


@kernel
def _fixed_legs(
    periods: Periods, given_rates: FloatArray, settlements: FloatArray, float_values: FloatArray, nodes: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
    """Each period's amount and discount factor, and each swap's rate, annuity and value. A rate of NaN is par."""
    amounts, discounts = np.empty(periods.swap.size), np.empty(periods.swap.size)
    rates, annuities, values = given_rates.copy(), np.zeros(given_rates.size), np.zeros(given_rates.size)
    for row, swap in enumerate(periods.swap):
        amounts[row] = periods.notional[row] * periods.accrual[row] * settlements[swap]
        discounts[row] = math.exp(-integral_at(nodes, periods.payment[row]))
        annuities[swap] += amounts[row] * discounts[row]
        values[swap] += amounts[row] * periods.spread[row] * discounts[row]
    for swap, annuity in enumerate(annuities):
        if math.isnan(rates[swap]):
            rates[swap] = float_values[swap] / annuity if annuity > 0 else 0.0
        values[swap] += rates[swap] * annuity
    for row, swap in enumerate(periods.swap):
        amounts[row] *= rates[swap] + periods.spread[row]
    return amounts, discounts, rates, annuities, values
