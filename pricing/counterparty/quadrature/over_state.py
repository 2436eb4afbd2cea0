"""Options on a netting set's discounted value, its quantiles and their slopes, by quadrature over the state.

See "Quadrature" in docs/methods/exposure.md.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.value_tables import STATE_RANGE, interpolate, wide_exp
from pricing.counterparty.exposure.problem import StateLaw
from pricing.counterparty.quadrature.conditional_value import (
    MAX_SKEW,
    ValueLaw,
    residual_variance,
    shift_to_risk_neutral,
    terms_at,
    value_law,
)
from pricing.numerics import Checkpoint, FloatArray, kernel, vector_kernel
from pricing.rates.netted_flows import FIXING, SAME_TIME, START, NettedFlows
from pricing.rates.rate_model import Dynamics, variance_at

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5)
_KINK_EDGES = np.array([-7.0, -2.5, 0.0, 2.5, 7.0])
"""Panel edges around a state where the mean meets the strike, in widths of the kink that the coupons round off."""
_MAX_KINKS = 6
"""Room for crossings of the strike. A netting set has one or two; more are floating-point noise about a flat value."""
_SHARPEST_KINK = 1e-7
"""In standard deviations; a narrower kink is a corner, and needs one edge."""
_ROOT_STEPS = 4
"""Of the chord method within one cell of a table, where each gains over a digit."""
_CERTAIN = 40
"""This many spreads from the strike, even the most skewed coupons cannot reach it."""
_BRACKET_MARGIN = 1.5
"""Standard deviations beyond a quantile's normal score within which its bounds are sought."""
_QUANTILE_TOLERANCE, _NARROWEST_BRACKET, _MAX_QUANTILE_STEPS = 1e-6, 1e-10, 200
"""The search ends on `_tail_gap`, or on the bracket's relative width where the value has an atom."""
_DENSITY = 1 / math.sqrt(2 * math.pi)
_TERMS_PER_BLOCK = 300_000
"""Some tens of milliseconds of work between checkpoints."""


class Options(NamedTuple):
    """E[(V − K)⁺] and E[(K − V)⁺], by strike and time."""

    calls: FloatArray
    puts: FloatArray


def option_values(
    held: HeldFlows, times: FloatArray, state: StateLaw, strikes: FloatArray, checkpoint: Checkpoint
) -> Options:
    """`strikes` are discounted money, by strike and time. An infinite strike gives zeros."""
    by_time = np.ascontiguousarray(strikes.T)
    results = np.zeros((*by_time.shape, 2))
    for rows in _blocks(held.flows, times.size, checkpoint):
        law = state.centres[rows], state.width
        _option_values(held.flows, held.dynamics, times[rows], *law, by_time[rows], results[rows])
    return Options(*results.T)


def value_quantiles(
    held: HeldFlows, times: FloatArray, confidence: float, risk_neutral: bool, checkpoint: Checkpoint
) -> FloatArray:
    """Return the discounted value that is exceeded with probability 1 − confidence, under the measure chosen."""
    flows, dynamics = held.flows, held.dynamics
    quantiles, tail = np.empty(times.size), (1 - confidence, float(ndtri(confidence)))
    means, fixing_means = (
        dynamics.risk_neutral_mean(each) if risk_neutral else np.zeros(each.size)
        for each in (times, flows.coupons[FIXING])
    )
    for rows in _blocks(flows, times.size, checkpoint):
        _value_quantiles(flows, dynamics, times[rows], means[rows], fixing_means, *tail, quantiles[rows])
    return quantiles


def option_slopes(
    held: HeldFlows,
    times: FloatArray,
    state: StateLaw,
    sign: float,
    strikes: FloatArray,
    time_weights: FloatArray,
    checkpoint: Checkpoint,
) -> tuple[FloatArray, FloatArray]:
    """Return the slopes of Σ time_weights·E[(sign·(V − strike))⁺] in the weights of the bonds and then the coupons.

    Also return, by time, its slope in the size of all the flows together.
    """
    slopes, by_time = np.zeros(held.flows.times.size + held.flows.latest_ends.size), np.empty(times.size)
    for rows in _blocks(held.flows, times.size, checkpoint):
        option = state.centres[rows], state.width, sign, strikes[rows], time_weights[rows]
        _add_slopes(held.flows, held.dynamics, times[rows], *option, slopes, by_time[rows])
    return slopes, by_time


def _blocks(flows: NettedFlows, count: int, checkpoint: Checkpoint) -> Iterator[slice]:
    size = 1 + _TERMS_PER_BLOCK // (200 + flows.times.size // 4 + flows.latest_ends.size // 16)
    for first in range(0, count, size):
        checkpoint()
        yield slice(first, first + size)


@kernel
def _insert(ascending: FloatArray, count: int, value: float) -> int:
    position = count
    while position > 0 and ascending[position - 1] > value:
        ascending[position] = ascending[position - 1]
        position -= 1
    ascending[position] = value
    return count + 1


@kernel
def _panel_edges(law: ValueLaw, strike: float) -> FloatArray:
    """Panels one standard deviation wide, cut further where the mean crosses the strike."""
    means, span = law.means, law.step * (law.means.size - 1)
    count = int(span) + 1
    edges = np.empty(count + _MAX_KINKS * _KINK_EDGES.size)
    for edge in range(count):
        edges[edge] = span * edge / (count - 1)
    for point in range(means.size - 1):
        if (means[point] > strike) == (means[point + 1] > strike) or count + _KINK_EDGES.size > edges.size:
            continue
        rise = means[point + 1] - means[point]
        root = point + (strike - means[point]) / rise
        for _ in range(_ROOT_STEPS):
            root = min(max(root + (strike - interpolate(means, root)) / rise, point), point + 1)
        kink = abs(interpolate(law.spreads, root * law.step / law.coarse_step) / rise)
        for offset in _KINK_EDGES:
            at = (root + offset * kink) * law.step
            if 0 < at < span and (offset == 0 or _SHARPEST_KINK < kink * law.step < 1):
                count = _insert(edges, count, at)
    return edges[:count]


@kernel
def _exercise_terms(excess: float, spread: float, skew: float) -> tuple[float, float, float]:
    """For X = excess + spread·(exp(skew·Z − skew²/2) − 1)/skew: P(X > 0), P(X < 0), and ∂E[X⁺]/∂spread."""
    if abs(excess) < _CERTAIN * spread and skew * excess < spread:
        middle = math.log1p(-skew * excess / spread) / skew if abs(skew) > 1e-12 else -excess / spread
        if abs(middle) < STATE_RANGE:
            boundary = middle + skew / 2
            tail = 0.5 * math.erfc(abs(boundary) / math.sqrt(2))
            vega = _DENSITY * math.exp(-middle * middle / 2) * (1 + skew * skew * (middle * middle - 1) / 24)
            return (tail, 1 - tail, vega) if boundary > 0 else (1 - tail, tail, vega)
    return (1.0, 0.0, 0.0) if excess > 0 else (0.0, 1.0, 0.0)


@kernel
def _nodes(law: ValueLaw, strike: float) -> FloatArray:
    """A row per node: η, the mean less the strike, the spread, and `_exercise_terms` times its probability."""
    edges = _panel_edges(law, strike)
    nodes = np.empty(((edges.size - 1) * _POINTS.size, 6))
    for panel in range(edges.size - 1):
        half = (edges[panel + 1] - edges[panel]) / 2
        for point in range(_POINTS.size):
            offset = edges[panel] + half * (1 + _POINTS[point])
            state, coarse = law.low + offset, offset / law.coarse_step
            mass = half * _WEIGHTS[point] * _DENSITY * math.exp(-state * state / 2)
            excess, spread = interpolate(law.means, offset / law.step) - strike, abs(interpolate(law.spreads, coarse))
            is_near = abs(excess) < _CERTAIN * spread
            skew = min(max(interpolate(law.skews, coarse), -MAX_SKEW), MAX_SKEW) if is_near else 0.0
            above, below, vega = _exercise_terms(excess, spread, skew)
            row = panel * _POINTS.size + point
            nodes[row, 0], nodes[row, 1], nodes[row, 2] = state, excess, spread
            nodes[row, 3], nodes[row, 4], nodes[row, 5] = mass * above, mass * below, mass * vega
    return nodes


@kernel
def _option_values(
    flows: NettedFlows,
    dynamics: Dynamics,
    times: FloatArray,
    centres: FloatArray,
    width: float,
    strikes: FloatArray,
    results: FloatArray,
) -> None:
    for row in range(times.size):
        weights, loadings, _, bridge = terms_at(flows, dynamics, times[row])
        law = value_law(weights, loadings, bridge, centres[row], width)
        for column in range(strikes.shape[1]):
            if math.isinf(strikes[row, column]):
                continue
            nodes, sums = _nodes(law, strikes[row, column]), results[row, column]
            for node in range(nodes.shape[0]):
                excess, time_value = nodes[node, 1], nodes[node, 2] * nodes[node, 5]
                sums[0] += time_value + excess * nodes[node, 3]
                sums[1] += time_value - excess * nodes[node, 4]


@kernel
def _tail_gap(law: ValueLaw, strike: float, tail: float) -> float:
    """Nearly linear in the strike, and zero where P(V > strike) is `tail`."""
    nodes, above = _nodes(law, strike), 1e-300
    for node in range(nodes.shape[0]):
        above += nodes[node, 3]
    return math.sqrt(-math.log(min(above, 1.0))) - math.sqrt(-math.log(tail))


@kernel
def _value_quantiles(
    flows: NettedFlows,
    dynamics: Dynamics,
    times: FloatArray,
    means: FloatArray,
    fixing_means: FloatArray,
    tail: float,
    score: float,
    quantiles: FloatArray,
) -> None:
    """Regula falsi with the Illinois step, between bounds that hold some way beyond `score`.

    `means` are those of x at the `times`, and `fixing_means` at the coupons' fixings; 0 stands for the forward measure.
    """
    for row in range(times.size):
        weights, loadings, slots, bridge = terms_at(flows, dynamics, times[row])
        centre = 0.0
        if means[row] > 0:
            centre = means[row] / math.sqrt(variance_at(dynamics, times[row]))
            shift_to_risk_neutral(
                flows, dynamics, times[row], means[row], fixing_means, slots[: bridge.first_cells.size], weights
            )
        law = value_law(weights, loadings, bridge, centre, 1.0)
        low, high = math.inf, -math.inf
        for point in range(law.means.size):
            if abs(law.low + point * law.step) <= score + _BRACKET_MARGIN:
                reach = (score + _BRACKET_MARGIN) * abs(interpolate(law.spreads, point * law.step / law.coarse_step))
                low, high = min(low, law.means[point] - reach), max(high, law.means[point] + 2 * reach)
        low_gap, high_gap = -1.0, 1.0
        middle, shift = -law.low / law.step, score / law.step
        guess = max(interpolate(law.means, middle - shift), interpolate(law.means, middle + shift))
        side = 0
        for _ in range(_MAX_QUANTILE_STEPS):
            gap = _tail_gap(law, guess, tail) if high - low > _NARROWEST_BRACKET * abs(high) else 0.0
            if abs(gap) < _QUANTILE_TOLERANCE:
                break
            if gap < 0:
                low, low_gap, high_gap, side = guess, gap, high_gap / 2 if side < 0 else high_gap, -1
            else:
                high, high_gap, low_gap, side = guess, gap, low_gap / 2 if side > 0 else low_gap, 1
            guess = low + (high - low) * low_gap / (low_gap - high_gap)
        quantiles[row] = guess


@vector_kernel
def _add_slopes(
    flows: NettedFlows,
    dynamics: Dynamics,
    times: FloatArray,
    centres: FloatArray,
    width: float,
    sign: float,
    strikes: FloatArray,
    time_weights: FloatArray,
    totals: FloatArray,
    by_time: FloatArray,
) -> None:
    for row in range(times.size):
        weights, loadings, slots, bridge = terms_at(flows, dynamics, times[row])
        nodes = _nodes(value_law(weights, loadings, bridge, centres[row], width), strikes[row])
        count = bridge.first_cells.size
        slopes, prices, deltas = np.zeros(weights.size), np.empty(weights.size), np.empty(bridge.cells.shape[1])
        values, covariances = np.empty(count), np.empty(count)
        for node in range(nodes.shape[0]):
            state, vega = centres[row] + width * nodes[node, 0], nodes[node, 5]
            exercised = nodes[node, 3] if sign > 0 else -nodes[node, 4]
            if exercised == 0:
                continue
            for term in range(weights.size):
                prices[term] = wide_exp(-loadings[term] * (state + loadings[term] / 2))
                slopes[term] += exercised * prices[term]
            for position in range(count):
                values[position] = weights[slots.size + position] * prices[slots.size + position]
            spread = math.sqrt(residual_variance(bridge, values, deltas, covariances)) if vega > 0 else 0.0
            for position in range(count if spread > 0 else 0):
                slopes[slots.size + position] += vega * prices[slots.size + position] * covariances[position] / spread
        by_time[row] = time_weights[row] * (weights * slopes).sum()
        for term in range(count, slots.size):
            totals[slots[term]] += time_weights[row] * slopes[term]
        for position in range(count):
            unstarted = flows.coupons[START, slots[position]] > times[row] + SAME_TIME
            slope = slopes[slots.size + position] - unstarted * slopes[position]
            totals[flows.times.size + slots[position]] += time_weights[row] * slope
