"""Draws exact paths of the rates, bank accounts and FX rates. See "Paths" in docs/methods/exposure.md."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.random_numbers import NORMALS, REPLICATES, shifted_points
from pricing.counterparty.currencies.windows import LONGEST_BLOCK, MarketPaths, Past, Window
from pricing.numerics import FloatArray, IntArray, vector_kernel
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_model import decayed_span

_YEARS_PER_KNOT, _LEAST_KNOTS, _MOST_KNOTS, _EARLIER_KNOTS = 0.5, 5, 32, 3
"""Knots are the steps at which the drivers come from Sobol points: among the observed steps, and those before."""
_LONE_DRIVER_KNOTS = 48
"""With one currency there are Sobol coordinates to spare for this many knots."""
_ALL_KNOTS = 16
"""A window of so few steps has a knot at each, and needs no bridge."""
_EARLIER_WEIGHT = 0.1
"""What the path before a window counts for when principal components are ranked: it only sets coupons and exercises."""
_BLOCK_SIZE = 2**21
"""The most numbers in a block: steps times paths times the entries that are drawn."""
_JITTER = 1e-8
"""This lets Cholesky's method factor correlations that are singular."""
_FARTHEST_DRIFT, _LONGEST_GROWTH = 25.0, 50.0
"""After its maturity a measure drifts off as e^(at). Its paths are held at this ξ or at, where they weigh nothing."""


class _Steps(NamedTuple):
    """By step, what takes the drawn entries on to outputs, and those to weights.

    An entry becomes `moves` times the entries plus `roots` times normals. Its output is that times its scale, plus its
    mean under the path's measure. The logarithm of a measure's density is its level plus `slopes` times the outputs.
    """

    moves: FloatArray
    roots: FloatArray
    scales: FloatArray
    means: FloatArray
    slopes: FloatArray
    levels: FloatArray


class Sampler:
    """Draws one window's paths of some `currencies`, the reporting one first, and of the bank `accounts` of some.

    The entries drawn are each currency's u, each foreign one's Y, and then each account's I, of which little is left
    to draw once the others are known.
    """

    def __init__(
        self,
        model: JointDynamics,
        currencies: Sequence[int],
        accounts: Sequence[int],
        window: Window,
        seed: tuple[int, ...],
    ) -> None:
        self._model, self._window, self._seed = model, window, seed
        self._currencies, self._accounts = list(currencies), list(accounts)
        self._owners = np.array([*currencies, *currencies[1:], *accounts])
        self._kinds = np.repeat([0, 2, 1], [len(currencies), len(currencies) - 1, len(accounts)])
        unit, count = np.eye(3 * len(model.rates)), len(model.rates)
        self._entries = np.array(
            [*unit[self._currencies], *map(model.log_fx, currencies[1:]), *(unit[count + each] for each in accounts)]
        )
        self._knots, self._components = _principal_components(window, len(currencies))
        self._bridge, self._segments = _bridge(window.times, self._knots)

    def blocks(self, first_path: int, count: int) -> Iterator[MarketPaths]:
        """Yield the observed times in order. Each block overwrites the one before. `first_path` is a multiple of 32."""
        window, size, foreign = self._window, self._owners.size, len(self._currencies) - 1
        generator = np.random.SFC64([*self._seed, first_path])
        increments, measures = self._knot_increments(first_path, count, generator)
        length = min(max(_BLOCK_SIZE // count // size, 1), LONGEST_BLOCK, window.times.size)
        state, outputs = np.zeros((size, count)), np.empty((size, length, count))
        weights, fx = np.empty((length, count)), np.empty((foreign, length, count))
        remembered = np.empty((3, int(window.slots.max()) + 1, count))
        past = {
            each: Past(window.times, window.slots[each], 0 * window.times, *remembered) for each in self._currencies
        }
        covariances, now = np.zeros((1, *self._entries.shape[1:] * 2)), 0.0
        pairs = REPLICATES * -(-count // (2 * REPLICATES))
        for first in range(0, window.times.size, length):
            steps = slice(first, first + length)
            times, observed = window.times[steps], window.observed[steps]
            covariances, noises = self._model.propagate(self._currencies, now, covariances[-1], times)
            factors = self._steps(times, now, covariances, noises)
            draws = generator.random_raw((times.size, size, pairs // 4)).view(np.uint16)
            noise = increments, self._segments[steps], self._bridge[steps], draws, measures
            slots = np.ascontiguousarray(window.slots[self._owners, steps])
            _advance(state, *noise, factors, observed, outputs, weights, fx, self._kinds, slots, remembered)
            now, rows = float(times[-1]), int(observed.sum())
            if rows:
                states = dict(zip(self._currencies, outputs[:, :rows], strict=False))
                accounts = dict(zip(self._accounts, outputs[1 + 2 * foreign :, :rows], strict=True))
                log_fx = dict(zip(self._currencies[1:], outputs[1 + foreign :, :rows], strict=False))
                rates = dict(zip(self._currencies[1:], fx[:, :rows], strict=True))
                seen = times[observed], covariances[observed]
                yield MarketPaths(*seen, states, accounts, log_fx, rates, weights[:rows], past)

    def _steps(self, times: FloatArray, start: float, covariances: FloatArray, noises: FloatArray) -> _Steps:
        entries, count, size = self._entries, len(self._currencies), self._owners.size
        drawn = entries @ covariances @ entries.T
        variances = drawn.diagonal(axis1=1, axis2=2)
        scales = np.ones(variances.shape)
        scales[:, :count] = variances[:, :count] ** -0.5
        # Under the reporting currency's forward measure the outputs have these means: see the module of the dynamics.
        places = np.searchsorted(self._currencies, self._owners)
        quanto = drawn[:, np.arange(size), count - 1 + places] * ((places > 0) & (self._kinds != 2))
        means = -quanto - (self._kinds > 0) * variances / 2
        tilts = self._tilts(times, _FARTHEST_DRIFT * scales)
        shifts = tilts @ drawn
        levels = np.log(self._window.measures.probabilities) - (tilts * (shifts / 2 + means[:, None])).sum(axis=2)
        spans = np.diff(times, prepend=start)
        moves = np.zeros(drawn.shape) + np.eye(size)
        for place, currency in enumerate(self._currencies):
            reversion = self._model.reversions[currency]
            integrals = entries[:, len(self._model.rates) + currency]
            moves[:, :, place] += np.outer(decayed_span(reversion, spans), integrals)
            moves[:, place, place] = np.exp(-reversion * spans)
        output_means = np.ascontiguousarray(((shifts + means[:, None]) * scales[:, None]).swapaxes(1, 2))
        roots = _cholesky(entries @ noises @ entries.T)
        return _Steps(moves, roots, scales, output_means, tilts / scales[:, None], levels)

    def _tilts(self, times: FloatArray, limits: FloatArray) -> FloatArray:
        """By step and measure, what multiplies each entry in the logarithm of the measure's density."""
        measures, count = self._window.measures, len(self._currencies)
        tilts = np.zeros((times.size, measures.maturities.size, self._owners.size))
        for place, currency in enumerate(self._currencies):
            reversion, limit = self._model.reversions[currency], limits[:, place, None]
            spans = np.maximum(measures.maturities - times[:, None], -_LONGEST_GROWTH / max(reversion, 1e-9))
            drifts = measures.rates[:, currency] * np.exp(-reversion * spans)
            tilts[:, :, place] = (drifts - measures.fx[:, currency] * decayed_span(reversion, spans)).clip(
                -limit, limit
            )
        tilts[:, :, count : 2 * count - 1] = measures.fx[:, self._currencies[1:]]
        return tilts

    def _knot_increments(self, first_path: int, count: int, generator: np.random.SFC64) -> tuple[FloatArray, IntArray]:
        """Return each driver's moves from knot to knot, and each path's measure. The best coordinates go first."""
        knots, size, drivers = self._knots.size, self._owners.size, 2 * len(self._currencies) - 1
        points = shifted_points(first_path, count, self._seed)
        edges = 2**16 * np.cumsum(self._window.measures.probabilities)[:-1]
        measures = np.searchsorted(edges, points[0]) if edges.size else np.zeros(count, dtype=np.int64)
        draws = generator.random_raw((knots, size, -(-count // 4))).view(np.uint16)[:, :, :count]
        quasi_random = points[int(edges.size > 0) :][: knots * drivers]
        draws[np.divmod(np.arange(len(quasi_random)), drivers)] = quasi_random
        normals = NORMALS.take(draws, mode="wrap").reshape(knots, -1)
        return (self._components @ normals).reshape(knots, size, count), measures


def _cholesky(covariances: FloatArray) -> FloatArray:
    deviations = np.sqrt(covariances.diagonal(axis1=1, axis2=2))[:, :, None]
    correlations = covariances / deviations / deviations.swapaxes(1, 2) + _JITTER * np.eye(covariances.shape[1])
    return np.ascontiguousarray(np.linalg.cholesky(correlations) * deviations)


def _principal_components(window: Window, currencies: int) -> tuple[IntArray, FloatArray]:
    """Return the knots, and the matrix from normals, by importance, to a Brownian motion's moves up to each."""
    first, (start, end) = int(window.observed.argmax()), window.span
    count = min(max(int((end - start) / _YEARS_PER_KNOT), _LEAST_KNOTS), _MOST_KNOTS)
    count = _LONE_DRIVER_KNOTS if currencies == 1 else count
    earlier = np.linspace(0, start, _EARLIER_KNOTS + 1, endpoint=False)[1:]
    if start == end:  # the latest steps, such as a reset, are then what the value depends on
        earlier = np.append(earlier, window.times[-_LEAST_KNOTS:])
    within = window.times[first:] if window.times.size - first <= _ALL_KNOTS else np.linspace(start, end, count)
    knots = np.unique(window.times.searchsorted(np.concatenate((earlier, within)) - SAME_TIME))
    times, weights = window.times[knots], np.where(knots < first, _EARLIER_WEIGHT, 1.0)
    root = np.tri(knots.size) * np.sqrt(np.diff(times, prepend=0.0))
    rotation = np.linalg.svd(weights[:, None] * root)[2].T
    return knots, root.diagonal()[:, None] * rotation


def _bridge(times: FloatArray, knots: IntArray) -> tuple[FloatArray, IntArray]:
    """By step: √dt, the parts of its normal that come from the move left to the next knot and from noise; that knot."""
    segments = np.searchsorted(knots, np.arange(times.size))
    lengths, later = np.diff(times, prepend=0.0), times[knots[segments]] - times
    left = lengths + later
    return np.column_stack((np.sqrt(lengths), np.sqrt(lengths) / left, np.sqrt(later / left))), segments


@vector_kernel
def _advance(
    state: FloatArray,
    increments: FloatArray,
    segments: IntArray,
    bridge: FloatArray,
    draws: NDArray[np.uint16],
    measures: IntArray,
    steps: _Steps,
    observed: NDArray[np.bool_],
    outputs: FloatArray,
    weights: FloatArray,
    fx: FloatArray,
    kinds: IntArray,
    slots: IntArray,
    remembered: FloatArray,
) -> None:
    """Take `state` through some steps, using up `increments`, and write the rows that are observed or remembered."""
    size, paths = state.shape
    normals, row = np.empty((size, paths)), 0
    for step in range(observed.size):
        for driver in range(size):
            _draw(normals[driver], increments[segments[step], driver], draws[step, driver], bridge[step])
        for entry in range(size - 1, -1, -1):  # an integral moves before the rate that it integrates
            value, move, root = state[entry], steps.moves[step, entry], steps.roots[step, entry]
            keep, own, normal = move[entry], root[entry], normals[entry]
            for path in range(paths):
                value[path] = keep * value[path] + own * normal[path]
            for other in range(entry):
                pull, share, rate, normal = move[other], root[other], state[other], normals[other]
                for path in range(paths):
                    value[path] += pull * rate[path] + share * normal[path]
        for entry in range(size):
            scale, means = steps.scales[step, entry], steps.means[step, entry]
            if observed[step]:
                _write(outputs[entry, row], state[entry], scale, means, measures)
            if slots[entry, step] >= 0:
                _write(remembered[kinds[entry], slots[entry, step]], state[entry], scale, means, measures)
        if observed[step]:
            _weigh(weights[row], outputs, row, steps.slopes[step], steps.levels[step], normals[0])
            for foreign in range(fx.shape[0]):
                rates, logs = fx[foreign, row], outputs[1 + fx.shape[0] + foreign, row]
                for path in range(paths):
                    rates[path] = wide_exp(logs[path])
            row += 1


@vector_kernel
def _draw(normals: FloatArray, left: FloatArray, draws: NDArray[np.uint16], bridge: FloatArray) -> None:
    """Take one step's normals out of the move `left` to a knot. Half the paths mirror the noise of the others."""
    root_length, pull, noise = bridge[0], bridge[1], bridge[2]
    first, second = normals[: draws.size], normals[draws.size :]
    for path in range(first.size):
        first[path] = NORMALS[draws[path]]
    for path in range(second.size):
        second[path] = -first[path]
    for path in range(normals.size):
        normals[path] = pull * left[path] + noise * normals[path]
        left[path] -= root_length * normals[path]


@vector_kernel
def _write(output: FloatArray, values: FloatArray, scale: float, means: FloatArray, measures: IntArray) -> None:
    if means.size == 1:
        mean = means[0]
        for path in range(output.size):
            output[path] = scale * values[path] + mean
    else:
        for path in range(output.size):
            output[path] = scale * values[path] + means[np.uint64(measures[path])]


@vector_kernel
def _weigh(
    weights: FloatArray, outputs: FloatArray, row: int, slopes: FloatArray, levels: FloatArray, logs: FloatArray
) -> None:
    """Write the density of the forward measure over that of the mixture. `logs` is room for a number per path."""
    weights[:] = 0.0
    for measure in range(levels.size):
        level, slope, output = levels[measure], slopes[measure, 0], outputs[0, row]
        for path in range(weights.size):
            logs[path] = level + slope * output[path]
        for entry in range(1, slopes.shape[1]):
            slope, output = slopes[measure, entry], outputs[entry, row]
            for path in range(weights.size if slope else 0):
                logs[path] += slope * output[path]
        for path in range(weights.size):
            weights[path] += wide_exp(logs[path])
    for path in range(weights.size):
        weights[path] = 1 / weights[path]
