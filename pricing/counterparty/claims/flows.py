"""Values netted bonds and coupons along paths, on which each running coupon keeps its own fixing."""

import math
from dataclasses import dataclass

import numpy as np

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.value_tables import (
    bond_terms,
    interpolate_all,
    running_at,
    scatter_all,
    small_exp,
    tabulate,
    transposed_table,
)
from pricing.counterparty.currencies.windows import MarketPaths, Past, recall
from pricing.numerics import FloatArray, kernel, vector_kernel
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT, NettedFlows
from pricing.rates.rate_model import Dynamics, duration, variance_at

_FARTHEST_EXPONENT = 8.0
"""A path on which a coupon has a larger logarithm weighs nothing, and is held here so that it stays finite."""


@dataclass(frozen=True, slots=True, eq=False)
class HeldFlows:
    """Netted flows in one currency that count from `start` until `end`. No coupon is fixed before `start`."""

    currency: int
    dynamics: Dynamics
    flows: NettedFlows
    start: float
    end: float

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
            market = self._market(paths, rows)
            _add_values(self.flows, self.dynamics, self.start, *market, units, values.local[self.currency][rows])

    def add_weight_slopes(self, paths: MarketPaths, factors: FloatArray, slopes: FloatArray) -> None:
        """Add the derivatives of Σ factors·values in the weights of the bonds and then the coupons, by replicate."""
        rows = paths.between(self.start, self.end)
        _add_slopes(self.flows, self.dynamics, self.start, *self._market(paths, rows), factors[rows], slopes)

    def _market(self, paths: MarketPaths, rows: slice) -> tuple[FloatArray, FloatArray, FloatArray, Past]:
        """With no overnight coupon the bank account is neither drawn nor read, and the states stand in for it."""
        states = paths.states[self.currency]
        accounts = paths.log_accounts.get(self.currency, states)
        return paths.times[rows], states[rows], accounts[rows], paths.past[self.currency]


@vector_kernel
def coupon_prices(
    terms: FloatArray,
    dynamics: Dynamics,
    earliest: float,
    time: float,
    states: FloatArray,
    accounts: FloatArray,
    past: Past,
    prices: FloatArray,
) -> None:
    """Write, by path, the discounted value of a running coupon whose weight is 1. `terms` is its column of coupons.

    At its fixing the bond due at its start is sold, for the bond due at its end or, overnight, for the bank account.
    """
    rate, fixing = dynamics.mean_reversion, max(terms[FIXING], earliest)
    is_overnight = terms[OVERNIGHT] > 0
    loading = 0.0 if is_overnight else _loading(dynamics, time, terms[END])
    now, slope, level = (accounts, 1.0, 0.0) if is_overnight else (states, -loading, -loading * loading / 2)
    then, before, past_slope, accrued = states, states, 0.0, 0.0
    if fixing > SAME_TIME:
        slot, fixed_at = recall(past, fixing)
        deviation = math.sqrt(variance_at(dynamics, fixed_at))
        first = deviation * duration(rate, terms[START] - fixed_at)
        last = 0.0 if is_overnight else deviation * duration(rate, terms[END] - fixed_at)
        then, past_slope = past.states[slot], last - first
        level += (last * last - first * first) / 2
        before, accrued = (past.log_accounts[slot], 1.0) if is_overnight else (then, 0.0)
    for path in range(prices.size):
        exponent = level + slope * now[path] + past_slope * then[path] - accrued * before[path]
        prices[path] = small_exp(min(max(exponent, -_FARTHEST_EXPONENT), _FARTHEST_EXPONENT))


@kernel
def _loading(dynamics: Dynamics, time: float, maturity: float) -> float:
    return math.sqrt(variance_at(dynamics, time)) * duration(dynamics.mean_reversion, maturity - time)


@vector_kernel
def _add_values(
    flows: NettedFlows,
    dynamics: Dynamics,
    start: float,
    times: FloatArray,
    states: FloatArray,
    accounts: FloatArray,
    past: Past,
    units: FloatArray,
    values: FloatArray,
) -> None:
    total, prices = np.empty(units.size), np.empty(units.size)
    for row, time in enumerate(times):
        running = running_at(flows, time)
        weights, loadings, _ = bond_terms(flows, dynamics, time, math.sqrt(variance_at(dynamics, time)), running)
        table, low, step = tabulate(weights, loadings, 0.0, 1.0)
        interpolate_all(table, low, step, states[row], total)
        for coupon in running:
            terms = flows.coupons[:, coupon]
            weight = terms[WEIGHT]
            if weight:
                coupon_prices(terms, dynamics, start, time, states[row], accounts[row], past, prices)
                for path in range(units.size):
                    total[path] += weight * prices[path]
        value = values[row]
        for path in range(units.size):
            value[path] += units[path] * total[path]


@vector_kernel
def _add_slopes(
    flows: NettedFlows,
    dynamics: Dynamics,
    start: float,
    times: FloatArray,
    states: FloatArray,
    accounts: FloatArray,
    past: Past,
    factors: FloatArray,
    slopes: FloatArray,
) -> None:
    """This is the transpose of `_add_values`, which is linear in the netted weights."""
    groups, prices = slopes.shape[0], np.empty(states.shape[1])
    for row, time in enumerate(times):
        running, factor = running_at(flows, time), factors[row]
        _, loadings, slots = bond_terms(flows, dynamics, time, math.sqrt(variance_at(dynamics, time)), running)
        table, low, step = tabulate(np.zeros(loadings.size), loadings, 0.0, 1.0)
        sums = transposed_table(scatter_all(table.size, low, step, states[row], factor), loadings, low, step)
        for term, slot in enumerate(slots):
            if term >= running.size:
                slopes[:, slot] += sums[:, term]
            elif flows.coupons[START, slot] > time + SAME_TIME:
                slopes[:, flows.times.size + slot] -= sums[:, term]
        for coupon in running:
            coupon_prices(flows.coupons[:, coupon], dynamics, start, time, states[row], accounts[row], past, prices)
            for path in range(prices.size):
                slopes[path % groups, flows.times.size + coupon] += factor[path] * prices[path]
