"""Values netted bonds and coupons along paths, on which each running coupon keeps its own fixing."""

import math
from dataclasses import dataclass

import numpy as np

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.coupons import add_coupon_slopes, add_coupons, coupon_exponent, coupon_prices
from pricing.counterparty.claims.ledger import Bonds, CurrencySlopes, Factors, Ledger
from pricing.counterparty.claims.value_tables import (
    add_interpolated,
    bond_terms,
    running_at,
    scatter,
    small_exp,
    state_range,
    tabulate,
    transposed_table,
)
from pricing.counterparty.currencies.volatility_slopes import add_variance
from pricing.counterparty.currencies.windows import CurrencyPaths, MarketPaths
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT, NettedFlows, Netting
from pricing.rates.rate_model import Dynamics, variance_at

_SERIES_TERMS, _SERIES_REACH = 12, 1.7
"""Where no b·ξ exceeds this, so many terms of a bond's series err by under 2e-6 of its weight."""


@dataclass(frozen=True, slots=True, eq=False)
class HeldFlows:
    """Netted flows in one currency that count from `start` until `end`. No coupon is fixed before `start`."""

    currency: int
    dynamics: Dynamics
    netting: Netting
    start: float
    end: float

    @property
    def flows(self) -> NettedFlows:
        """The bonds and coupons as kernels take them."""
        return self.netting.flows

    def milestones(self) -> Milestones:
        """The bond that opens a floating period is no jump: it turns into its coupon, which is paid with the other."""
        flows, coupons = self.flows, self.flows.coupons
        times = np.concatenate((flows.times[: flows.bond_count], coupons[START], coupons[END]))
        sizes = np.concatenate((flows.weights[: flows.bond_count], -coupons[WEIGHT], coupons[WEIGHT]))
        distinct, slots = np.unique(times, return_inverse=True)
        jumps = np.array((distinct, np.abs(np.bincount(slots, sizes))))
        fixings = remembered(self.currency, np.maximum(coupons[FIXING], self.start), np.minimum(coupons[END], self.end))
        return Milestones(
            jumps=jumps[:, (distinct > self.start) & (distinct <= self.end)],
            fixings=fixings[:, fixings[0] < fixings[1]],
            accounts=frozenset([self.currency] if coupons[OVERNIGHT].any() else []),
        )

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        """Add the values of one unit, wherever it is held."""
        self.add_units(paths, values, paths.between(self.start, self.end), np.ones(paths.weights.shape[1]))

    def add_units(self, paths: MarketPaths, values: Values, rows: slice, units: FloatArray) -> None:
        """Add the values on some `rows` of a number of `units` that differs by path."""
        if rows.stop > rows.start:
            market, currency = paths.of(self.currency, rows), self.currency
            written = units, values.local[currency][rows], values.local_slopes[currency][rows]
            _add_bonds(self.flows, self.dynamics, market, *written)
            add_coupons(self.flows, self.dynamics, self.start, market, *written)

    def bonds(self) -> Bonds:
        """A coupon's weight moves as the bond at its start. An FRA's bond holds a repayment, due at its end."""
        flows, fras = self.flows, self._fra_repayments()
        times = np.concatenate((flows.times[: flows.bond_count], flows.coupons[START], fras[START], fras[END]))
        weights = np.concatenate((flows.weights[: flows.bond_count], flows.coupons[WEIGHT], fras[WEIGHT], fras[WEIGHT]))
        return Bonds.of(self.currency, times, weights)

    def add_slopes(self, paths: MarketPaths, factors: Factors) -> None:
        """Add the slopes of one unit, wherever it is held."""
        units = np.ones(paths.weights.shape[1])
        self.add_unit_slopes(paths, factors, paths.between(self.start, self.end), units, False)

    def add_unit_slopes(
        self, paths: MarketPaths, factors: Factors, rows: slice, units: FloatArray, in_units: bool = True
    ) -> FloatArray:
        """Add the slopes of `add_units`. With `in_units`, return those in the units, by adjustment and path."""
        found = np.zeros((factors.joint.shape[1], units.size * in_units))
        if rows.stop > rows.start:
            market, slopes = paths.of(self.currency, rows), factors.of(self.currency, rows)
            _add_slopes(self.flows, self.dynamics, self.start, market, units, slopes, self.sums(factors.ledger), found)
        return found

    def add_weight_slopes(self, paths: MarketPaths, factors: FloatArray, ledger: Ledger) -> None:
        """Add the slopes of Σ factors·values, by row and path, where only those in `sums` are wanted."""
        unread = np.zeros((2, len(paths.past[self.currency].states), 1, factors.shape[1]))
        local, accounts = ({self.currency: each[:, None]} for each in (factors, np.zeros(factors.shape)))
        self.add_slopes(paths, Factors(local, local[self.currency], accounts, unread, ledger))

    def sums(self, ledger: Ledger) -> FloatArray:
        """Return the slopes so far in the weights of the bonds, their proxies and the coupons, by group."""
        return ledger.sums(self, self.flows.times.size + self.flows.latest_ends.size)

    def bond_slopes(self, ledger: Ledger) -> FloatArray:
        """Return the slopes in the weights of `bonds`."""
        flows, netting, sums = self.flows, self.netting, self.sums(ledger)
        bonds = sums[: flows.bond_count] + np.einsum("bp,bpg->bg", netting.proxy_shares, sums[netting.proxy_slots])
        repaid = bonds[flows.times[: flows.bond_count].searchsorted(self._fra_repayments()[END])]
        return np.concatenate((bonds, sums[flows.times.size :], repaid, -repaid))

    def _fra_repayments(self) -> FloatArray:
        """Each FRA has two coupons that start after they end, of which the second has its repayment as weight."""
        coupons = self.netting.swap_flows.coupons
        return coupons[:, np.flatnonzero(coupons[START] > coupons[END])[1::2]]


@vector_kernel
def _add_bonds(
    flows: NettedFlows,
    dynamics: Dynamics,
    paths: CurrencyPaths,
    units: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    for row, time in enumerate(paths.times):
        deviation = math.sqrt(variance_at(dynamics, time))
        weights, loadings, _ = bond_terms(flows, dynamics, time, deviation, running_at(flows, time))
        reach, states = state_range(paths.states[row]), paths.states[row]
        if loadings.size == 0 or loadings.max() * reach <= _SERIES_REACH:
            _add_series(weights, loadings, states, units, values[row], slopes[row])
        else:
            table, low, step = tabulate(weights, loadings, 0.0, 1.0, reach)
            add_interpolated(table, low, step, -math.inf, states, units, values[row], slopes[row])


@vector_kernel
def _add_series(
    weights: FloatArray,
    loadings: FloatArray,
    states: FloatArray,
    units: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    """Add `units` of Σ w·exp(−b·ξ − b²/2), and of its slope, by Taylor's series in ξ. Unlike a table, it vectorises."""
    series = np.zeros(_SERIES_TERMS + 1)
    for bond, loading in enumerate(loadings):
        term = weights[bond] * small_exp(-loading * loading / 2)
        for power in range(_SERIES_TERMS):
            series[power] += term
            term *= -loading / (power + 1)
    _add_polynomial(series, states, units, values)
    if slopes.size:
        _add_polynomial(series[1:] * np.arange(1, series.size), states, units, slopes)


@vector_kernel
def _add_polynomial(series: FloatArray, states: FloatArray, units: FloatArray, sums: FloatArray) -> None:
    for path in range(sums.size):
        state, even, odd = states[path], 0.0, 0.0
        for power in range(_SERIES_TERMS - 2, -1, -2):
            even, odd = even * (state * state) + series[power], odd * (state * state) + series[power + 1]
        sums[path] += units[path] * (even + state * odd)


@vector_kernel
def _add_slopes(
    flows: NettedFlows,
    dynamics: Dynamics,
    start: float,
    paths: CurrencyPaths,
    units: FloatArray,
    slopes: CurrencySlopes,
    sums: FloatArray,
    in_units: FloatArray,
) -> None:
    """This is the transpose of the valuation, which is linear in the netted weights and in the units."""
    prices, ones, coupons = np.empty(units.size), np.ones(units.size), flows.coupons
    for row, time in enumerate(paths.times):
        running, variance, factors = running_at(flows, time), variance_at(dynamics, time), slopes.factors[row] * units
        weights, loadings, slots = bond_terms(flows, dynamics, time, math.sqrt(variance), running)
        table, low, step = tabulate(weights, loadings, 0.0, 1.0, state_range(paths.states[row]))
        found = transposed_table(scatter(table.size, low, step, paths.states[row], factors), loadings, low, step)
        add_variance(dynamics, time, -0.5 / variance, (weights * loadings**2) @ found, slopes.variances)
        for term, slot in enumerate(slots):
            if term >= running.size:
                sums[slot] += found[term]
            elif coupons[START, slot] > time + SAME_TIME:
                sums[flows.times.size + slot] -= found[term]
        values = np.zeros(in_units.shape[1])
        if values.size:
            add_interpolated(table, low, step, -math.inf, paths.states[row], ones, values, values[:0])
        for coupon in running:
            terms, weight = coupons[:, coupon], coupons[WEIGHT, coupon]
            exponent = coupon_exponent(terms, dynamics, start, time, paths)
            coupon_prices(exponent, terms[OVERNIGHT], paths, row, prices)
            total = add_coupon_slopes(exponent, terms[OVERNIGHT], dynamics, time, row, factors, weight, prices, slopes)
            sums[flows.times.size + coupon] += total
            for path in range(values.size):
                values[path] += weight * prices[path]
        for adjustment, path in np.ndindex(in_units.shape):
            in_units[adjustment, path] += slopes.factors[row, adjustment, path] * values[path]
