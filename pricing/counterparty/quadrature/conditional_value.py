"""The distribution of a netting set's discounted value at one time, given the state then.

Given ξ only the running coupons are uncertain, through the path that led there. In the clock v = ζ(u)/ζ(t) that path
is a Brownian bridge, and a coupon's logarithm is its integral against a loading √y·B(t, T): T is the period's start
up to the fixing, and after it the period's end, or u itself overnight. So the conditional mean is exact. The rest is
taken as a shifted lognormal with the spread and skewness of the coupons' sum, which is exact for one coupon.
See "Running coupons" in docs/methods/exposure.md.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.value_tables import EARLIEST_TIME, STATE_RANGE, bond_terms, running_at, tabulate
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, START, WEIGHT, NettedFlows
from pricing.rates.rate_model import Dynamics, duration, variance_at

_WEIGHT, _BEFORE, _AFTER, _ROLLS, _LOADING = range(5)
_CLOCK, _BANK = range(2)
_OVERNIGHT_CELLS, _CELLS_PER_REVERSION_TIME = 24, 20
"""The least cells in an overnight coupon's past, and in each 1/a of it: the midpoint rule errs by 1/cells²."""
_COARSE_LOG_STEP = 0.15
"""How far a coupon's logarithm moves between entries of the tables of spread and skew; cubics then err by 1e-5."""
_LEAST_LOADING = 0.05
"""Gives those tables the four entries that a cubic needs, however flat the coupons are."""
MAX_SKEW = 0.5
"""Of the lognormal's σ. Coupons that nearly cancel can ask for any, but the series for its vega needs a small one."""


class Bridge(NamedTuple):
    """The past, cut into cells at the fixings of the running coupons.

    Rows of `cells`: length in the clock v, and a bank account's loading. Rows of `coupons`: weight, loading before
    and after the fixing, whether it rolls overnight, and mean loading. A coupon is fixed from its `first_cells` on.
    """

    cells: FloatArray
    coupons: FloatArray
    first_cells: IntArray


class ValueLaw(NamedTuple):
    """Tables over the standard normal η, from `low`: the mean every `step`, spread and skew every `coarse_step`."""

    low: float
    step: float
    coarse_step: float
    means: FloatArray
    spreads: FloatArray
    skews: FloatArray


@kernel
def _bridge_cells(
    flows: NettedFlows, dynamics: Dynamics, time: float, running: IntArray
) -> tuple[FloatArray, IntArray]:
    """The cells, and each coupon's first one."""
    rate, variance = dynamics.mean_reversion, variance_at(dynamics, time)
    finest, extra = math.inf, 0
    for coupon in running:
        age = time - flows.coupons[FIXING, coupon]
        if flows.coupons[OVERNIGHT, coupon] and age > 0 and extra == 0:
            extra = max(_OVERNIGHT_CELLS, int(_CELLS_PER_REVERSION_TIME * abs(rate) * age))
            finest = age / extra
    cells, first_cells = np.zeros((2, running.size + extra + 2)), np.empty(running.size, dtype=np.int64)
    count, since, clock, rolling = 0, 0.0, 0.0, False
    for position in range(running.size + 1):
        until = min(flows.coupons[FIXING, running[position]], time) if position < running.size else time
        parts = (1 + int((until - since) / finest) if rolling else 1) if until > since else 0
        for part in range(parts):
            end = since + (until - since) * (part + 1) / parts
            later = variance_at(dynamics, end) * math.exp(-2 * rate * (time - end)) / variance
            cells[_CLOCK, count], clock = max(later - clock, 0.0), later
            if rolling:
                cells[_BANK, count] = math.sqrt(variance) * duration(rate, end - (until - since) / parts / 2 - time)
            count += 1
        since = until
        if position < running.size:
            first_cells[position] = count
            rolling = rolling or flows.coupons[OVERNIGHT, running[position]] > 0
    return cells, first_cells


@kernel
def terms_at(flows: NettedFlows, dynamics: Dynamics, time: float) -> tuple[FloatArray, FloatArray, IntArray, Bridge]:
    """The `bond_terms` followed by one term for each running coupon, and the bridge behind those."""
    time = max(time, EARLIEST_TIME)
    running, deviation = running_at(flows, time), math.sqrt(variance_at(dynamics, time))
    cells, first_cells = _bridge_cells(flows, dynamics, time, running)
    bond_weights, bond_loadings, slots = bond_terms(flows, dynamics, time, deviation, running)
    weights, loadings = np.empty(slots.size + running.size), np.empty(slots.size + running.size)
    for term in range(slots.size):
        weights[term], loadings[term] = bond_weights[term], bond_loadings[term]
    coupons, cell, clock_after, bank_after = np.empty((5, running.size)), cells.shape[1], 0.0, 0.0
    for position in range(running.size - 1, -1, -1):
        while cell > first_cells[position]:
            cell -= 1
            clock_after += cells[_CLOCK, cell]
            bank_after += cells[_CLOCK, cell] * cells[_BANK, cell]
        coupon, rolls = running[position], flows.coupons[OVERNIGHT, running[position]]
        before = deviation * duration(dynamics.mean_reversion, flows.coupons[START, coupon] - time)
        after = 0.0 if rolls else deviation * duration(dynamics.mean_reversion, flows.coupons[END, coupon] - time)
        coupons[_BEFORE, position], coupons[_AFTER, position], coupons[_ROLLS, position] = before, after, rolls
        coupons[_WEIGHT, position] = weights[slots.size + position] = flows.coupons[WEIGHT, coupon]
        loading = before + (after - before) * clock_after + rolls * bank_after
        coupons[_LOADING, position] = loadings[slots.size + position] = loading
    return weights, loadings, slots, Bridge(cells, coupons, first_cells)


@kernel
def shift_to_risk_neutral(
    flows: NettedFlows,
    dynamics: Dynamics,
    time: float,
    mean: float,
    fixing_means: FloatArray,
    running: IntArray,
    weights: FloatArray,
) -> None:
    """Scale the last `weights`, those of the `running` coupons, for the drift of their fixings given the state.

    It is Cov(x(f), ∫x | x(t)) at a fixing f, and falls nearly straight to 0 at t over an overnight coupon's past.
    """
    rate = dynamics.mean_reversion
    for position in range(running.size):
        coupon = running[position]
        fixing, start, end = flows.coupons[FIXING, coupon], flows.coupons[START, coupon], flows.coupons[END, coupon]
        pull = math.exp(-rate * (time - fixing)) * mean / variance_at(dynamics, time)
        drift = fixing_means[coupon] + variance_at(dynamics, fixing) * (duration(rate, time - fixing) - pull)
        span = duration(rate, end - fixing) - duration(rate, start - fixing)
        if flows.coupons[OVERNIGHT, coupon]:
            span = (time - fixing) / 2
        weights[weights.size - running.size + position] *= math.exp(span * drift)


@kernel
def residual_variance(bridge: Bridge, values: FloatArray, deltas: FloatArray, covariances: FloatArray) -> float:
    """The first-order variance of the sum of coupons whose conditional means are `values`.

    Fills `covariances` with that of each coupon's logarithm with the sum; `deltas` is room for a number per cell.
    """
    cells, coupons, first_cells = bridge
    level = rolling = mean = variance = 0.0
    position = 0
    for cell in range(deltas.size):
        while position < values.size and first_cells[position] <= cell:
            level += values[position] * (coupons[_AFTER, position] - coupons[_BEFORE, position])
            rolling += values[position] * coupons[_ROLLS, position]
            position += 1
        deltas[cell] = level + rolling * cells[_BANK, cell]
        mean += cells[_CLOCK, cell] * deltas[cell]
    later = later_bank = 0.0
    for cell in range(deltas.size - 1, -1, -1):
        part = cells[_CLOCK, cell] * (deltas[cell] - mean)
        variance += part * (deltas[cell] - mean)
        later += part
        later_bank += part * cells[_BANK, cell]
        while position > 0 and first_cells[position - 1] == cell:
            position -= 1
            jump = coupons[_AFTER, position] - coupons[_BEFORE, position]
            covariances[position] = jump * later + coupons[_ROLLS, position] * later_bank
    return variance


@kernel
def value_law(weights: FloatArray, loadings: FloatArray, bridge: Bridge, centre: float, width: float) -> ValueLaw:
    """The tables for the state ξ = centre + width·η."""
    means, low, step = tabulate(weights, loadings, centre, width, STATE_RANGE)
    count = bridge.first_cells.size
    steepest = _LEAST_LOADING
    for position in range(count):
        steepest = max(steepest, abs(bridge.coupons[_LOADING, position]))
    coarse_step = max(_COARSE_LOG_STEP / steepest, step)
    values, ratios, covariances = np.empty(count), np.empty(count), np.empty(count)
    for position in range(count):
        loading = bridge.coupons[_LOADING, position]
        values[position] = bridge.coupons[_WEIGHT, position] * math.exp(-loading * (centre + width * low + loading / 2))
        ratios[position] = math.exp(-loading * width * coarse_step)
    points = int(means.size * step / coarse_step) + 2
    spreads, skews, deltas = np.zeros(points), np.zeros(points), np.empty(bridge.cells.shape[1])
    for point in range(points):
        variance = residual_variance(bridge, values, deltas, covariances)
        spreads[point], skew = math.sqrt(variance), 0.0
        for position in range(count):
            if variance > 0:
                skew += values[position] * covariances[position] * (covariances[position] / variance)
            values[position] *= ratios[position]
        if variance > 0:
            skews[point] = min(max(skew / spreads[point], -MAX_SKEW), MAX_SKEW)
    return ValueLaw(low, step, coarse_step, means, spreads, skews)
