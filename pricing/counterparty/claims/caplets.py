"""Caplets: Black's formula on two bonds until each fixing, and then a known amount on each path until it is paid."""

import math

import numpy as np
from scipy.special import ndtr

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.black import LEAST_DEVIATION, black_terms
from pricing.counterparty.claims.flows import coupon_prices
from pricing.counterparty.claims.value_tables import interpolate_all, option_grid, small_exp
from pricing.counterparty.currencies.windows import MarketPaths, Past
from pricing.numerics import FloatArray, IntArray, vector_kernel
from pricing.rates.netted_flows import END, FIXING, SAME_TIME, START, WEIGHT
from pricing.rates.rate_model import Dynamics, decayed_span, duration, variance_at

_STRIKE, _VARIANCE = WEIGHT + 1, WEIGHT + 2
"""Rows that follow those of a coupon: the weight of the bond due at the end, and the log ratio's variance."""
_TYPICAL_PAYOFF = 0.002
"""As a share of the notional; it only ranks a payment among the jumps of a large set."""


class Caplets:
    """At its fixing each is worth the positive part of two bonds, at its start and its payment: the rows of `times`."""

    def __init__(
        self,
        currency: int,
        dynamics: Dynamics,
        sign: float,
        fixings: FloatArray,
        times: FloatArray,
        weights: FloatArray,
    ) -> None:
        self.currencies, self.end = (currency,), float(times[1, -1])
        self._dynamics, self._sign = dynamics, sign
        near, far = decayed_span(dynamics.mean_reversion, times - fixings)
        variances = (far - near) ** 2 * dynamics.variance(fixings)
        self._table = np.array((fixings, *times, np.zeros(fixings.size), *weights, variances))

    @property
    def value(self) -> float:
        grown, strikes, variances = self._table[WEIGHT:]
        deviations = np.sqrt(variances) + LEAST_DEVIATION
        upper = np.log(np.maximum(-grown / strikes, 1e-300)) / deviations + deviations / 2
        sides = np.sign(grown)
        return self._sign * float(grown @ ndtr(sides * upper) + strikes @ ndtr(sides * (upper - deviations)))

    def milestones(self) -> Milestones:
        table = self._table
        sizes = np.abs(table[WEIGHT] + table[_STRIKE]) + _TYPICAL_PAYOFF * np.abs(table[WEIGHT])
        return Milestones(np.array((table[END], sizes)), remembered(self.currencies[0], table[FIXING], table[END]))

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        (currency,), rows = self.currencies, paths.between(0.0, self.end)
        market = paths.times[rows], paths.states[currency][rows], paths.past[currency]
        _add_values(self._table, self._dynamics, *market, self._sign, values.local[currency][rows])


@vector_kernel
def _add_values(
    table: FloatArray,
    dynamics: Dynamics,
    times: FloatArray,
    states: FloatArray,
    past: Past,
    sign: float,
    values: FloatArray,
) -> None:
    found = np.empty(states.shape[1])
    for row, time in enumerate(times):
        value, state, deviation = values[row], states[row], math.sqrt(variance_at(dynamics, time))
        unfixed = np.flatnonzero(table[FIXING] > time + SAME_TIME)
        if unfixed.size:
            grid, step, sums = _tabulate(table, unfixed, dynamics, time, deviation)
            interpolate_all(sums, grid[0], step, state, found)
            for path in range(value.size):
                value[path] += sign * max(found[path], 0.0)
        for caplet in np.flatnonzero((table[FIXING] <= time + SAME_TIME) & (table[END] > time + SAME_TIME)):
            grown, strike = table[WEIGHT, caplet], table[_STRIKE, caplet]
            loading = deviation * duration(dynamics.mean_reversion, table[END, caplet] - time)
            coupon_prices(table[:, caplet], dynamics, 0.0, time, state, state, past, found)
            for path in range(value.size):
                bond = small_exp(-loading * (state[path] + loading / 2))
                value[path] += sign * max(grown * found[path] + strike * bond, 0.0)


@vector_kernel
def _tabulate(
    table: FloatArray, unfixed: IntArray, dynamics: Dynamics, time: float, deviation: float
) -> tuple[FloatArray, float, FloatArray]:
    """Return a grid of states, its step, and the value there of the caplets that are `unfixed`."""
    terms, width = np.empty((unfixed.size, 5)), 1.0
    for place, caplet in enumerate(unfixed):
        near = deviation * duration(dynamics.mean_reversion, table[START, caplet] - time)
        far = deviation * duration(dynamics.mean_reversion, table[END, caplet] - time)
        left = math.sqrt(max(table[_VARIANCE, caplet] - (far - near) ** 2, 0.0)) + LEAST_DEVIATION
        grown = math.log(abs(table[WEIGHT, caplet])) - near * near / 2
        strike = math.log(abs(table[_STRIKE, caplet])) - far * far / 2
        terms[place] = (
            (grown, near, strike, far, left) if table[WEIGHT, caplet] > 0 else (strike, far, grown, near, left)
        )
        width = min(width, left / (far - near))
    grid, step = option_grid(width)
    sums, gains, costs, vegas = np.zeros(grid.size), np.empty(grid.size), np.empty(grid.size), np.empty(grid.size)
    for gain, gain_loading, cost, cost_loading, left in terms:
        for point in range(grid.size):
            gains[point], costs[point] = gain - gain_loading * grid[point], cost - cost_loading * grid[point]
        black_terms(gains, costs, left, vegas)
        for point in range(grid.size):
            sums[point] += gains[point] - costs[point]
    return grid, step, sums
