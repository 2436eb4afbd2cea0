"""Caplets: Black's formula on two bonds until each fixing, and then a known amount on each path until it is paid.

An overnight rate is not known until its period ends: within it, the bank account takes the first bond's place.
"""

import math

import numpy as np
from scipy.special import ndtr

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.black import LEAST_DEVIATION, black_terms
from pricing.counterparty.claims.flows import coupon_prices
from pricing.counterparty.claims.value_tables import interpolate_all, option_grid, small_exp
from pricing.counterparty.currencies.windows import MarketPaths, Past
from pricing.numerics import FloatArray, IntArray, vector_kernel
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT
from pricing.rates.rate_model import Dynamics, decayed_span, duration, variance_at

_STRIKE, _VARIANCE, _IN_PERIOD = WEIGHT + 1, WEIGHT + 2, WEIGHT + 3
"""Rows that follow those of a coupon: the weight of the bond due at the end, the log ratio's variance, and the part of
that which an overnight rate gains within its period."""
_TYPICAL_PAYOFF = 0.002
"""As a share of the notional; it only ranks a payment among the jumps of a large set."""


class Caplets:
    """Each pays the positive part of two bonds, which are due at the start and the end of its period.

    `periods` has the rows of a coupon up to OVERNIGHT, and `weights` the two bonds. `scale` multiplies the variance
    that remains at any time.
    """

    def __init__(
        self,
        currency: int,
        dynamics: Dynamics,
        sign: float,
        periods: FloatArray,
        weights: FloatArray,
        scale: float = 1.0,
    ) -> None:
        self.currencies, self.end = (currency,), float(periods[END, -1])
        self._dynamics, self._sign, self._scale = dynamics, sign, scale
        near, far = decayed_span(dynamics.mean_reversion, periods[[START, END]] - periods[FIXING])
        in_period = dynamics.compounding_variance(periods[START], periods[END]) if periods[OVERNIGHT, 0] else 0 * near
        variances = (far - near) ** 2 * dynamics.variance(periods[FIXING]) + in_period
        self._table = np.array((*periods, *weights, variances, in_period))

    @property
    def value(self) -> float:
        grown, strikes, variances, _ = self._table[WEIGHT:]
        deviations = np.sqrt(self._scale * variances) + LEAST_DEVIATION
        upper = np.log(np.maximum(-grown / strikes, 1e-300)) / deviations + deviations / 2
        sides = np.sign(grown)
        return self._sign * float(grown @ ndtr(sides * upper) + strikes @ ndtr(sides * (upper - deviations)))

    def milestones(self) -> Milestones:
        table = self._table
        sizes = np.abs(table[WEIGHT] + table[_STRIKE]) + _TYPICAL_PAYOFF * np.abs(table[WEIGHT])
        fixings = remembered(self.currencies[0], table[FIXING], table[END])
        accounts = frozenset(self.currencies if table[OVERNIGHT, 0] else ())
        return Milestones(np.array((table[END], sizes)), fixings, accounts=accounts)

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        (currency,), rows = self.currencies, paths.between(0.0, self.end)
        states = paths.states[currency]
        market = paths.times[rows], states[rows], paths.log_accounts.get(currency, states)[rows], paths.past[currency]
        _add_values(self._table, self._dynamics, self._scale, *market, self._sign, values.local[currency][rows])


@vector_kernel
def _add_values(
    table: FloatArray,
    dynamics: Dynamics,
    scale: float,
    times: FloatArray,
    states: FloatArray,
    accounts: FloatArray,
    past: Past,
    sign: float,
    values: FloatArray,
) -> None:
    found = np.empty(states.shape[1])
    for row, time in enumerate(times):
        value, state, deviation = values[row], states[row], math.sqrt(variance_at(dynamics, time))
        unfixed = np.flatnonzero(table[FIXING] > time + SAME_TIME)
        if unfixed.size:
            grid, step, sums = _tabulate(table, unfixed, dynamics, scale, time, deviation)
            interpolate_all(sums, grid[0], step, state, found)
            for path in range(value.size):
                value[path] += sign * max(found[path], 0.0)
        for caplet in np.flatnonzero((table[FIXING] <= time + SAME_TIME) & (table[END] > time + SAME_TIME)):
            grown, strike = table[WEIGHT, caplet], table[_STRIKE, caplet]
            loading = deviation * duration(dynamics.mean_reversion, table[END, caplet] - time)
            coupon_prices(table[:, caplet], dynamics, 0.0, time, state, accounts[row], past, found)
            if table[OVERNIGHT, caplet]:
                _add_compounding(table[:, caplet], scale, time, loading, state, found, sign, value)
                continue
            for path in range(value.size):
                bond = small_exp(-loading * (state[path] + loading / 2))
                value[path] += sign * max(grown * found[path] + strike * bond, 0.0)


@vector_kernel
def _add_compounding(
    terms: FloatArray,
    scale: float,
    time: float,
    loading: float,
    states: FloatArray,
    coupons: FloatArray,
    sign: float,
    values: FloatArray,
) -> None:
    """Add a running overnight caplet, whose variance falls with the cube of the share of its period that is left."""
    share = (terms[END] - time) / (terms[END] - terms[START])
    left = math.sqrt(scale * terms[_IN_PERIOD] * share**3) + LEAST_DEVIATION
    grown = np.log(abs(terms[WEIGHT]) * coupons)
    strikes = math.log(abs(terms[_STRIKE])) - loading * (states + loading / 2)
    gains, costs = (grown, strikes) if terms[WEIGHT] > 0 else (strikes, grown)
    black_terms(gains, costs, left, np.empty(states.size))
    for path in range(values.size):
        values[path] += sign * max(gains[path] - costs[path], 0.0)


@vector_kernel
def _tabulate(
    table: FloatArray, unfixed: IntArray, dynamics: Dynamics, scale: float, time: float, deviation: float
) -> tuple[FloatArray, float, FloatArray]:
    """Return a grid of states, its step, and the value there of the caplets that are `unfixed`."""
    terms, width = np.empty((unfixed.size, 5)), 1.0
    for place, caplet in enumerate(unfixed):
        near = deviation * duration(dynamics.mean_reversion, table[START, caplet] - time)
        far = deviation * duration(dynamics.mean_reversion, table[END, caplet] - time)
        left = math.sqrt(scale * max(table[_VARIANCE, caplet] - (far - near) ** 2, 0.0)) + LEAST_DEVIATION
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
