"""A netting set's discounted value at one time as a function of the state ξ, on a grid with cubic interpolation."""

import math

import numpy as np

from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel
from pricing.rates.netted_flows import END, FIXING, SAME_TIME, START, WEIGHT, NettedFlows
from pricing.rates.rate_model import Dynamics, count_up_to, duration

STATE_RANGE = 9.0
"""Standard deviations of the state that are covered on either side of where any flow's value lies."""

_USUAL_RANGE = 4.5
"""A batch of paths seldom has a state beyond this, and a table for it then need not reach further."""

EARLIEST_TIME = 1e-14
"""Stands for time 0, at which ξ is not defined."""

_STATE_STEP, _LOG_STEP = 0.25, 0.125
"""The most that the state, and a bond's logarithm, move between entries; cubics then err by 6e-6 of a bond."""
_FINEST_STEP = 0.04
"""A cubic then misses a sharp kink by under 1% of what the option gains in one standard deviation."""


@kernel
def running_at(flows: NettedFlows, time: float) -> IntArray:
    """Indices of the coupons that are fixed and unpaid, ascending."""
    now = time + SAME_TIME
    first, last = count_up_to(flows.latest_ends, now), count_up_to(flows.coupons[FIXING], now)
    running, count = np.empty(max(last - first, 0), dtype=np.int64), 0
    for coupon in range(first, last):
        running[count] = coupon
        count += flows.coupons[END, coupon] > now
    return running[:count]


@kernel
def bond_terms(
    flows: NettedFlows, dynamics: Dynamics, time: float, deviation: float, running: IntArray
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Weights, loadings and places in `flows` of the unpaid bonds; `deviation` is √y.

    The first terms belong to the running coupons: each takes out its bond if the period has yet to start.
    """
    first = count_up_to(flows.times[: flows.bond_count], time + SAME_TIME)
    near, far = flows.near_ends[first] - first, flows.far_starts[first]
    count = running.size + near + flows.times.size - far
    weights, loadings, slots = np.zeros(count), np.zeros(count), np.empty(count, dtype=np.int64)
    for term in range(count):
        bond = term - running.size
        if bond < 0:
            slot = running[term]
            maturity, weight = flows.coupons[START, slot], -flows.coupons[WEIGHT, slot]
        else:
            slot = first + bond if bond < near else far + bond - near
            maturity, weight = flows.times[slot], flows.weights[slot]
        slots[term] = slot
        if maturity > time + SAME_TIME:
            weights[term], loadings[term] = weight, deviation * duration(dynamics.mean_reversion, maturity - time)
    return weights, loadings, slots


@vector_kernel
def tabulate(
    weights: FloatArray, loadings: FloatArray, centre: float, width: float, reach: float
) -> tuple[FloatArray, float, float]:
    """Σ w·exp(−b·ξ − b²/2) with ξ = centre + width·η, on an even grid of η; and that grid's first point and step."""
    least = most = 0.0
    for loading in loadings:
        least, most = min(least, loading * width), max(most, loading * width)
    low, step = -reach - most, _LOG_STEP / max(_LOG_STEP / _STATE_STEP, most, -least)
    size = int((reach - least - low) / step) + 2
    return exponential_sums(weights, loadings, centre + width * low, width * step, size), low, step


# Not a vector kernel: Python and `tabulate` both call it, and their two copies could order its sum differently.
@kernel
def exponential_sums(weights: FloatArray, loadings: FloatArray, low: float, step: float, size: int) -> FloatArray:
    """Return Σ w·exp(−b·ξ − b²/2) at `size` states, from `low` on and `step` apart."""
    terms, ratios, count = np.empty(weights.size), np.empty(weights.size), 0
    for term in range(weights.size):
        if weights[term] != 0:
            loading = loadings[term]
            terms[count] = weights[term] * math.exp(-loading * (low + loading / 2))
            ratios[count] = math.exp(-loading * step)
            count += 1
    table = np.empty(size)
    for point in range(size):
        total = 0.0
        for term in range(count):
            total += terms[term]
            terms[term] *= ratios[term]
        table[point] = total
    return table


@vector_kernel
def interpolate(table: FloatArray, position: float) -> float:
    """The cubic through the four entries around a fractional index."""
    index = np.uint64(min(max(int(position), 1), table.size - 3) - 1)
    before, left = table[index], table[index + np.uint64(1)]
    right, after = table[index + np.uint64(2)], table[index + np.uint64(3)]
    u = position - index - 1
    bend = (before - 2 * left + right) * (2 - u) + (left - 2 * right + after) * (1 + u)
    return float(left + u * (right - left + (u - 1) * bend / 6))


@vector_kernel
def add_interpolated(
    table: FloatArray,
    low: float,
    step: float,
    least: float,
    states: FloatArray,
    units: FloatArray,
    values: FloatArray,
    slopes: FloatArray,
) -> None:
    """Add `units` of `interpolate` at many states, held above `least`, and of its slope if `slopes` has room."""
    powers = np.empty((table.size - 2, 4))
    for cell in range(1, table.size - 2):
        before, left, right, after = table[cell - 1], table[cell], table[cell + 1], table[cell + 2]
        square, cube = (before + right) / 2 - left, (after - before) / 6 + (left - right) / 2
        powers[cell, 0], powers[cell, 1] = left, right - left - square - cube
        powers[cell, 2], powers[cell, 3] = square, cube
    cells, found = np.empty(states.size, dtype=np.uint32), np.empty(states.size)
    for path in range(states.size):
        position = min(max((states[path] - low) / step, 0.0), table.size)
        start = min(max(np.floor(position), 1.0), table.size - 3.0)
        cells[path], found[path] = np.int32(start), position - start
    for path in range(slopes.size):
        index, u = cells[path], found[path]
        slopes[path] += units[path] / step * (powers[index, 1] + u * (2 * powers[index, 2] + 3 * u * powers[index, 3]))
    for path in range(states.size):
        index, u = cells[path], found[path]
        found[path] = powers[index, 0] + u * (powers[index, 1] + u * (powers[index, 2] + u * powers[index, 3]))
    for path in range(states.size):
        values[path] += units[path] * max(found[path], least)


@vector_kernel
def scatter(size: int, low: float, step: float, states: FloatArray, factors: FloatArray) -> FloatArray:
    """Return the slopes of Σ factors·`interpolate` in a table's entries, by entry and group."""
    cells, offsets = np.empty(states.size, dtype=np.uint32), np.empty(states.size)
    for path in range(states.size):
        position = min(max((states[path] - low) / step, 0.0), size)
        start = min(max(np.floor(position), 1.0), size - 3.0)
        cells[path], offsets[path] = np.int32(start - 1), position - start
    groups = len(factors) * REPLICATES
    moments, shares, chosen = np.zeros((size - 3, groups, 4)), np.zeros((size, groups)), np.empty_like(cells)
    for adjustment in range(len(factors)):
        factor, count = factors[adjustment], np.uint32(0)
        for path in range(states.size):
            chosen[count] = path
            count += np.uint32(factor[path] != 0)
        for each in chosen[:count]:
            place, own = cells[each], np.uint32(adjustment * REPLICATES + each % REPLICATES)
            u, amount = offsets[each], factor[each]
            for power in range(4):
                moments[place, own, power] += amount
                amount *= u
    for cell in range(cells.min(), cells.max() + 1):
        for group in range(groups):
            total, first, second = moments[cell, group, 0], moments[cell, group, 1], moments[cell, group, 2]
            third = moments[cell, group, 3]
            shares[cell, group] += (3 * second - third - 2 * first) / 6
            shares[cell + 1, group] += (third - first) / 2 - second + total
            shares[cell + 2, group] += (second - third) / 2 + first
            shares[cell + 3, group] += (third - first) / 6
    return shares


@vector_kernel
def reached(shares: FloatArray) -> tuple[int, int]:
    """Return the range of a table's entries in which any group has a slope."""
    first, last = 0, len(shares)
    while first < last - 1 and not shares[first].any():
        first += 1
    while first < last - 1 and not shares[last - 1].any():
        last -= 1
    return first, last


@vector_kernel
def transposed_table(shares: FloatArray, loadings: FloatArray, low: float, step: float) -> FloatArray:
    """Take slopes in the entries of `tabulate` back to its weights, by term and group."""
    first, last = reached(shares)
    prices, ratios = np.empty((last - first, loadings.size)), np.exp(-loadings * step)
    prices[0] = np.exp(-loadings * (low + first * step + loadings / 2))
    for point in range(1, last - first):
        for term in range(loadings.size):
            prices[point, term] = prices[point - 1, term] * ratios[term]
    return prices.T @ shares[first:last]


@vector_kernel
def state_range(states: FloatArray) -> float:
    """Return how far on either side of 0 a table for these states must reach."""
    beyond = 0
    for path in range(states.size):
        beyond += abs(states[path]) > _USUAL_RANGE
    return STATE_RANGE if beyond else _USUAL_RANGE + _STATE_STEP


@kernel
def option_grid(width: float, reach: float) -> tuple[FloatArray, float]:
    """Return the states of a table that resolves a kink rounded over `width` standard deviations, and their step."""
    step = min(max(width / 2, _FINEST_STEP), _STATE_STEP)
    return np.arange(-reach, reach + step, step), step


@vector_kernel
def small_exp(x: float) -> float:
    """Vectorises, unlike the library's. The relative error is x⁷/1e9, and a coupon's exponent is far below 1."""
    u = x / 8
    root = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720))))))
    root *= root
    root *= root
    return root * root


@vector_kernel
def wide_exp(x: float) -> float:
    """`small_exp` for any exponent: the relative error is 1e-10 at 50, and 1e-4 at 300."""
    return small_exp(max(x, -700.0) / 128) ** 128
