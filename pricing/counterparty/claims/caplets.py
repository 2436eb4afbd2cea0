"""Caplets: Black's formula on two bonds until each fixing, and then a known amount on each path until it is paid.

An overnight rate is not known until its period ends: within it, the bank account takes the first bond's place.
"""

import math

import numpy as np
from scipy.special import ndtr

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.black import LEAST_DEVIATION, black_terms
from pricing.counterparty.claims.coupons import add_coupon_slopes, bond_loading, coupon_exponent, coupon_prices
from pricing.counterparty.claims.ledger import Bonds, CurrencySlopes, Factors, Ledger
from pricing.counterparty.claims.value_tables import (
    add_interpolated,
    option_grid,
    reached,
    scatter,
    small_exp,
    state_range,
)
from pricing.counterparty.currencies.random_numbers import REPLICATES, add_products
from pricing.counterparty.currencies.volatility_slopes import add_variance
from pricing.counterparty.currencies.windows import CurrencyPaths, MarketPaths
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT
from pricing.rates.rate_model import Dynamics, count_up_to, decayed_span, duration, variance_at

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
        self._squared_durations = (far - near) ** 2
        variances = self._squared_durations * dynamics.variance(periods[FIXING]) + in_period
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
        written = values.local[currency][rows], values.local_slopes[currency][rows]
        _add_values(self._table, self._dynamics, self._scale, paths.of(currency, rows), self._sign, *written)

    def bonds(self) -> Bonds:
        return Bonds.of(self.currencies[0], self._table[[START, END]], self._table[[WEIGHT, _STRIKE]])

    def add_slopes(self, paths: MarketPaths, factors: Factors) -> None:
        (currency,), rows = self.currencies, paths.between(0.0, self.end)
        market, sums = paths.of(currency, rows), factors.ledger.sums(self, 4, self._table.shape[1])
        _add_slopes(self._table, self._dynamics, self._scale, market, self._sign, factors.of(currency, rows), sums)

    def bond_slopes(self, ledger: Ledger) -> FloatArray:
        (currency,), table, count = self.currencies, self._table, len(ledger.model.rates)
        grown, strikes, variances, in_period = ledger.sums(self, 4, table.shape[1])
        ledger.add_variances(currency, table[FIXING], self._squared_durations[:, None] * variances)
        if table[OVERNIGHT, 0]:
            account, slopes = np.eye(3 * count)[[count + currency]], (variances + in_period)[:, None, None]
            ledger.add_covariances(table[[START, END, END]], account, slopes)
        return np.concatenate((grown / table[WEIGHT, :, None], strikes / table[_STRIKE, :, None]))


@vector_kernel
def _add_values(
    table: FloatArray,
    dynamics: Dynamics,
    scale: float,
    paths: CurrencyPaths,
    sign: float,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    signs, parts = np.full(values.shape[1], sign), np.empty((3, values.shape[1]))
    for row, time in enumerate(paths.times):
        value, slope, fixed = values[row], slopes[row], count_up_to(table[FIXING], time + SAME_TIME)
        if fixed < table.shape[1]:
            low, step, terms, _ = _tabulate(table, fixed, dynamics, scale, time, state_range(paths.states[row]))
            totals = np.zeros(terms.shape[2])
            for place in range(terms.shape[1]):
                for point in range(totals.size):
                    totals[point] += terms[0, place, point] + terms[1, place, point]
            add_interpolated(totals, low, step, 0.0, paths.states[row], signs, value, slope)
        for caplet in np.flatnonzero(table[END, :fixed] > time + SAME_TIME):
            loading = _running(table[:, caplet], dynamics, scale, paths, row, parts)
            grown, strikes, coupon_loading = parts[0], parts[1], loading * (1 - table[OVERNIGHT, caplet])
            for path in range(value.size):
                value[path] += sign * max(grown[path] + strikes[path], 0.0)
            for path in range(slope.size):
                slope[path] -= sign * (coupon_loading * grown[path] + loading * strikes[path])


@vector_kernel
def _add_slopes(
    table: FloatArray,
    dynamics: Dynamics,
    scale: float,
    paths: CurrencyPaths,
    sign: float,
    slopes: CurrencySlopes,
    sums: FloatArray,
) -> None:
    """The rows of `sums` take the slopes in the logarithms of the two weights, and in the two variances."""
    parts, groups = np.empty((3, paths.states.shape[1])), sums.shape[2]
    for row, time in enumerate(paths.times):
        factors, variance = slopes.factors[row], variance_at(dynamics, time)
        fixed = count_up_to(table[FIXING], time + SAME_TIME)
        if fixed < table.shape[1]:
            low, step, terms, squares = _tabulate(table, fixed, dynamics, scale, time, state_range(paths.states[row]))
            shares = scatter(terms.shape[2], low, step, paths.states[row], factors)
            first, last = reached(shares)
            for term in range(3):
                found = sign * (np.ascontiguousarray(terms[term, :, first:last]) @ shares[first:last])
                sums[term, fixed:] += found
                add_variance(dynamics, time, -1 / variance, squares[term] @ found, slopes.variances)
        for caplet in np.flatnonzero(table[END, :fixed] > time + SAME_TIME):
            own, found = table[:, caplet], np.zeros((2, groups))
            loading = _running(own, dynamics, scale, paths, row, parts)
            coupon = coupon_exponent(own, dynamics, 0.0, time, paths), own[OVERNIGHT], dynamics, time, row
            sums[0, caplet] += sign * add_coupon_slopes(*coupon, factors, sign, parts[0], slopes)
            for part, adjustment in np.ndindex(1 + int(own[OVERNIGHT]), len(factors)):
                add_products(found[part, adjustment * REPLICATES :], factors[adjustment], parts[1 + part])
            sums[1, caplet] += sign * found[0]
            sums[3, caplet] += sign * found[1]
            add_variance(dynamics, time, -sign * loading**2 / (2 * variance), found[0], slopes.variances)


@vector_kernel
def _running(
    terms: FloatArray, dynamics: Dynamics, scale: float, paths: CurrencyPaths, row: int, parts: FloatArray
) -> float:
    """Write the `_black_parts` of a caplet that is fixed or compounding, by path, and return its bond's loading.

    An overnight caplet's variance falls with the cube of the share of its period that is left.
    """
    time, states, grown, strikes = paths.times[row], paths.states[row], parts[0], parts[1]
    loading, weight, strike = bond_loading(dynamics, time, terms[END]), terms[WEIGHT], terms[_STRIKE]
    coupon_prices(coupon_exponent(terms, dynamics, 0.0, time, paths), terms[OVERNIGHT], paths, row, grown)
    if terms[OVERNIGHT]:
        grown[:], strikes[:] = np.log(abs(weight) * grown), math.log(abs(strike)) - loading * (states + loading / 2)
        share = (terms[END] - time) / (terms[END] - terms[START])
        _black_parts(weight > 0, terms[_IN_PERIOD], scale * share**3, grown, strikes, parts[2])
        return loading
    for path in range(states.size):
        gain, cost = weight * grown[path], strike * small_exp(-loading * (states[path] + loading / 2))
        grown[path], strikes[path] = (gain, cost) if gain + cost > 0 else (0.0, 0.0)
    return loading


@vector_kernel
def _tabulate(
    table: FloatArray, fixed: int, dynamics: Dynamics, scale: float, time: float, reach: float
) -> tuple[float, float, FloatArray, FloatArray]:
    """Return the first state of a grid, its step, and there the `_black_parts` of each caplet after the `fixed` ones.

    Last come, by part and caplet, the terms that grow as y: each bond's convexity, and the variance that has passed.
    """
    count, deviation, width = table.shape[1] - fixed, math.sqrt(variance_at(dynamics, time)), 1.0
    loadings, squares = np.empty((2, count)), np.empty((3, count))
    for place in range(count):
        near = loadings[0, place] = deviation * duration(dynamics.mean_reversion, table[START, fixed + place] - time)
        far = loadings[1, place] = deviation * duration(dynamics.mean_reversion, table[END, fixed + place] - time)
        squares[0, place], squares[1, place], squares[2, place] = near * near / 2, far * far / 2, (far - near) ** 2
        left = math.sqrt(scale * max(table[_VARIANCE, fixed + place] - squares[2, place], 0.0)) + LEAST_DEVIATION
        width = min(width, left / (far - near))
    grid, step = option_grid(width, reach)
    parts = np.empty((3, count, grid.size))
    for place in range(count):
        terms = table[:, fixed + place]
        for side in range(2):
            level, logs = math.log(abs(terms[WEIGHT + side])) - squares[side, place], parts[side, place]
            for point in range(grid.size):
                logs[point] = level - loadings[side, place] * grid[point]
        left = terms[_VARIANCE] - squares[2, place]
        _black_parts(terms[WEIGHT] > 0, left, scale, parts[0, place], parts[1, place], parts[2, place])
    return grid[0], step, parts, squares


@vector_kernel
def _black_parts(
    is_cap: bool, variance: float, scale: float, grown: FloatArray, strikes: FloatArray, vegas: FloatArray
) -> None:
    """Replace the logarithms of two bonds by their signed parts of the value, and write its slope in `variance`."""
    deviation = math.sqrt(scale * max(variance, 0.0)) + LEAST_DEVIATION
    gains, costs = (grown, strikes) if is_cap else (strikes, grown)
    black_terms(gains, costs, deviation, vegas)
    per_variance = scale / (2 * deviation) * (variance > 0)
    for point in range(costs.size):
        costs[point], vegas[point] = -costs[point], per_variance * vegas[point]
