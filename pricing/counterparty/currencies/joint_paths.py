"""Draws exact paths of the rates, bank accounts and FX rates. See "Paths" in docs/methods/exposure.md."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.random_numbers import NORMALS, REPLICATES, shifted_points
from pricing.counterparty.currencies.windows import ACCOUNT, FX, LONGEST_BLOCK, STATE, MarketPaths, Past, Window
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
_SHORT_NORMALS = NORMALS.astype(np.float32)
"""In single precision the quantiles leave room in the processor's cache for the paths."""
_JITTER = 1e-8
"""This lets Cholesky's method factor correlations that are singular."""
_FARTHEST_DRIFT, _LONGEST_GROWTH = 25.0, 50.0
"""After its maturity a measure drifts off as e^(at). Its paths are held at this ξ or at, where they weigh nothing."""


class Steps(NamedTuple):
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


class Block(NamedTuple):
    """The steps between some `edges` of time, with their `slots` by entry. It has a `market` if any is `observed`."""

    edges: FloatArray
    observed: NDArray[np.bool_]
    slots: IntArray
    steps: Steps
    market: MarketPaths | None


class Sampler:
    """Draws one window's paths of some `currencies`, the reporting one first, and of the bank `accounts` of some.

    The entries drawn are each currency's u, each foreign one's Y, and then each account's I, of which little is left
    to draw once the others are known. Each has an owner and a kind, and is the state times its row of `entries`.
    Under the reporting currency's forward measure its mean is its row of the covariance times its row of `own_tilts`.
    """

    def __init__(
        self,
        model: JointDynamics,
        currencies: Sequence[int],
        accounts: Sequence[int],
        window: Window,
        seed: tuple[int, ...],
    ) -> None:
        self.model, self.window, self.seed, self.currencies = model, window, seed, list(currencies)
        self.owners = np.array([*currencies, *currencies[1:], *accounts])
        self.kinds = np.repeat([STATE, FX, ACCOUNT], [len(currencies), len(currencies) - 1, len(accounts)])
        unit, count = np.eye(3 * len(model.rates)), len(model.rates)
        self.entries = np.array(
            [*unit[self.currencies], *map(model.log_fx, currencies[1:]), *(unit[count + each] for each in accounts)]
        )
        quanto = (self.owners[:, None] == self.owners) & (self.kinds == FX) & (self.kinds[:, None] != FX)
        self.own_tilts = -(quanto + np.diag(self.kinds != STATE) / 2)
        self._knots, self._components = _principal_components(window, len(currencies))
        self.bridge, self.segments = _bridge(window.times, self._knots)

    def by_currency(self, kind: int, by_entry: FloatArray) -> dict[int, FloatArray]:
        """Pick the entries of one kind."""
        return {int(self.owners[entry]): by_entry[entry] for entry in np.flatnonzero(self.kinds == kind)}

    def steps(self, edges: FloatArray, covariances: FloatArray, noises: FloatArray) -> Steps:
        """Prepare the steps between some times, given the state's covariances after each and those of its noise."""
        entries, count, size = self.entries, len(self.currencies), self.owners.size
        drawn = entries @ covariances @ entries.T
        scales = np.ones(drawn.shape[:2])
        scales[:, :count] = drawn.diagonal(axis1=1, axis2=2)[:, :count] ** -0.5
        means, tilts = (drawn * self.own_tilts).sum(axis=2), self._tilts(edges[1:], _FARTHEST_DRIFT * scales)
        shifts = tilts @ drawn
        levels = np.log(self.window.measures.probabilities) - (tilts * (shifts / 2 + means[:, None])).sum(axis=2)
        spans, moves = np.diff(edges), np.zeros(drawn.shape) + np.eye(size)
        for place, currency in enumerate(self.currencies):
            reversion = self.model.reversions[currency]
            integrals = entries[:, len(self.model.rates) + currency]
            moves[:, :, place] += np.outer(decayed_span(reversion, spans), integrals)
            moves[:, place, place] = np.exp(-reversion * spans)
        output_means = np.ascontiguousarray(((shifts + means[:, None]) * scales[:, None]).swapaxes(1, 2))
        roots = _cholesky(entries @ noises @ entries.T)
        return Steps(moves, roots, scales, output_means, tilts / scales[:, None], levels)

    def _tilts(self, times: FloatArray, limits: FloatArray) -> FloatArray:
        """By step and measure, what multiplies each entry in the logarithm of the measure's density."""
        measures, count = self.window.measures, len(self.currencies)
        tilts = np.zeros((times.size, measures.maturities.size, self.owners.size))
        for place, currency in enumerate(self.currencies):
            reversion, limit = self.model.reversions[currency], limits[:, place, None]
            spans = np.maximum(measures.maturities - times[:, None], -_LONGEST_GROWTH / max(reversion, 1e-9))
            drifts = measures.rates[:, currency] * np.exp(-reversion * spans)
            drifts -= measures.fx[:, currency] * decayed_span(reversion, spans)
            tilts[:, :, place] = drifts.clip(-limit, limit)
        tilts[:, :, count : 2 * count - 1] = measures.fx[:, self.currencies[1:]]
        return tilts

    def knot_increments(self, first_path: int, count: int, generator: np.random.SFC64) -> tuple[FloatArray, IntArray]:
        """Return each driver's moves from knot to knot, and each path's measure. The best coordinates go first."""
        knots, size, drivers = self._knots.size, self.owners.size, 2 * len(self.currencies) - 1
        points = shifted_points(first_path, count, self.seed)
        edges = 2**16 * np.cumsum(self.window.measures.probabilities)[:-1]
        measures = np.searchsorted(edges, points[0]) if edges.size else np.zeros(count, dtype=np.int64)
        draws = generator.random_raw((knots, size, -(-count // 4))).view(np.uint16)[:, :, :count]
        quasi_random = points[int(edges.size > 0) :][: knots * drivers]
        draws[np.divmod(np.arange(len(quasi_random)), drivers)] = quasi_random
        normals = _normals(draws.ravel()).reshape(knots, -1)
        return (self._components @ normals).reshape(knots, size, count), measures


class Batch:
    """Some paths of a sampler, from a `first_path` that is a multiple of 32. Its arrays hold the latest block.

    One that `can_return` keeps enough to draw each block again, and the block's `normals`.
    """

    def __init__(self, sampler: Sampler, first_path: int, count: int, can_return: bool = False) -> None:
        window, size = sampler.window, sampler.owners.size
        self.sampler, self._can_return = sampler, can_return
        self._generator = np.random.SFC64([*sampler.seed, first_path])
        self._increments, self.measures = sampler.knot_increments(first_path, count, self._generator)
        self._length = length = min(max(_BLOCK_SIZE // count // size, 1), LONGEST_BLOCK, window.times.size)
        # As one allocation, its memory stays with the process for the next batch and is not paged in again.
        written, self.state = np.empty((size + len(sampler.currencies), length, count)), np.zeros((size, count))
        self.outputs, self.weights, self._fx = written[:size], written[size], written[size + 1 :]
        self.normals = np.empty((length if can_return else 1, size, count))
        self.remembered = np.empty((3, int(window.slots.max()) + 1, count))
        self._covariance = np.zeros(sampler.entries.shape[1:] * 2)
        self._starts: list[tuple[Any, ...]] = []

    def markets(self) -> Iterator[MarketPaths]:
        """Draw the blocks in order, and yield their observed times."""
        for first in range(0, self.sampler.window.times.size, self._length):
            if self._can_return:
                knots = np.unique(self.sampler.segments[first : first + self._length])
                kept = self.state.copy(), self._covariance, self._generator.state, self._increments[knots]
                self._starts.append((first, knots, *kept))
            self._latest = self._draw(first)
            if self._latest.market:
                yield self._latest.market

    def backward(self) -> Iterator[Block]:
        """Yield the blocks of `markets` again, from the last to the first."""
        yield self._latest
        for first, knots, *kept in reversed(self._starts[:-1]):
            self.state, self._covariance, self._generator.state, self._increments[knots] = kept
            yield self._draw(first)

    def _draw(self, first: int) -> Block:
        sampler, window, part = self.sampler, self.sampler.window, slice(first, first + self._length)
        times, observed, (size, count) = window.times[part], window.observed[part], self.state.shape
        edges = np.append(window.times[first - 1] if first else 0.0, times)
        covariances, noises = sampler.model.propagate(sampler.currencies, edges[0], self._covariance, times)
        steps, self._covariance = sampler.steps(edges, covariances, noises), covariances[-1].copy()
        drawn = REPLICATES * -(-count // (REPLICATES * (1 + window.is_mirrored)))
        draws = self._generator.random_raw((times.size, size, drawn // 4)).view(np.uint16)
        noise = self._increments, sampler.segments[part], sampler.bridge[part], draws, self.normals, self.measures
        slots, rows = np.ascontiguousarray(window.slots[sampler.owners, part]), int(observed.sum())
        written = self.outputs, self.weights, self._fx, sampler.kinds, slots, self.remembered
        _advance(self.state, *noise, steps, observed, *written)
        states, accounts, log_fx = (sampler.by_currency(kind, self.outputs[:, :rows]) for kind in (STATE, ACCOUNT, FX))
        market = MarketPaths(
            times[observed],
            covariances[observed],
            states,
            accounts,
            log_fx,
            dict(zip(sampler.currencies[1:], self._fx[:, :rows], strict=True)),
            self.weights[:rows],
            {
                each: Past(window.times, window.slots[each], 0 * window.times, *self.remembered)
                for each in sampler.currencies
            },
            window.exercise_band,
        )
        return Block(edges, observed, slots, steps, market if rows else None)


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
    knots[-1] = window.times.size - 1  # the search stops short if the last times differ only by rounding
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
def _normals(draws: NDArray[np.uint16]) -> FloatArray:
    return np.array([NORMALS[draw] for draw in draws])


@vector_kernel
def _advance(
    state: FloatArray,
    increments: FloatArray,
    segments: IntArray,
    bridge: FloatArray,
    draws: NDArray[np.uint16],
    kept_normals: FloatArray,
    measures: IntArray,
    steps: Steps,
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
    logs, row = np.empty(paths), 0
    for step in range(observed.size):
        normals = kept_normals[step % len(kept_normals)]
        for driver in range(size):
            _draw(normals[driver], increments[segments[step], driver], draws[step, driver], bridge[step])
        for entry in range(size - 1, -1, -1):  # an integral moves before the rate that it integrates
            value, move, root = state[entry], steps.moves[step, entry], steps.roots[step, entry]
            keep, own, normal = move[entry], root[entry], normals[entry]
            first_share, first_normal = root[0] if entry else 0.0, normals[0]
            for path in range(paths):
                value[path] = keep * value[path] + own * normal[path] + first_share * first_normal[path]
            _add_multiples(value, root[1:entry], normals[1:])
            _add_multiples(value, move[: min(entry, 1 + len(fx))], state)
        for entry in range(size):
            scale, means = steps.scales[step, entry], steps.means[step, entry]
            if observed[step]:
                _write(outputs[entry, row], state[entry], scale, means, measures)
            if slots[entry, step] >= 0:
                _write(remembered[kinds[entry], slots[entry, step]], state[entry], scale, means, measures)
        if observed[step]:
            _weigh(weights[row], outputs, row, steps.slopes[step], steps.levels[step], logs)
            for foreign in range(fx.shape[0]):
                rates, log_rates = fx[foreign, row], outputs[1 + fx.shape[0] + foreign, row]
                for path in range(paths):
                    rates[path] = wide_exp(log_rates[path])
            row += 1


@vector_kernel
def _add_multiples(sums: FloatArray, scales: FloatArray, rows: FloatArray) -> None:
    """Add the first rows, each times its scale. Two go in a pass, as the time is that of reaching memory."""
    used = np.flatnonzero(scales)
    for place in range(0, used.size, 2):
        one, other = used[place], used[min(place + 1, used.size - 1)]
        first, second, scale, second_scale = rows[one], rows[other], scales[one], scales[other] * (other != one)
        for path in range(sums.size):
            sums[path] += scale * first[path] + second_scale * second[path]


@vector_kernel
def _draw(normals: FloatArray, left: FloatArray, draws: NDArray[np.uint16], bridge: FloatArray) -> None:
    """Take one step's normals out of the move `left` to a knot. Paths beyond the `draws` mirror the first ones."""
    root_length, pull, noise = bridge[0], bridge[1], bridge[2]
    first, second = normals[: draws.size], normals[draws.size :]
    first_left, second_left = left[: draws.size], left[draws.size :]
    for path in range(first.size):
        first[path] = _SHORT_NORMALS[draws[path]]
    for path in range(second.size):
        second[path] = pull * second_left[path] - noise * first[path]
        second_left[path] -= root_length * second[path]
    for path in range(first.size):
        first[path] = pull * first_left[path] + noise * first[path]
        first_left[path] -= root_length * first[path]


@vector_kernel
def _write(output: FloatArray, values: FloatArray, scale: float, means: FloatArray, measures: IntArray) -> None:
    if means.size <= 3:  # a choice vectorises, unlike a look-up
        first, second, last = means[0], means[min(1, means.size - 1)], means[-1]
        for path in range(output.size):
            mean = first if measures[path] == 0 else second
            output[path] = scale * values[path] + (last if measures[path] == 2 else mean)
    else:
        for path in range(output.size):
            output[path] = scale * values[path] + means[np.uint64(measures[path])]


@vector_kernel
def _weigh(
    weights: FloatArray, outputs: FloatArray, row: int, slopes: FloatArray, levels: FloatArray, logs: FloatArray
) -> None:
    """Write the density of the forward measure over that of the mixture. `logs` is room for a number per path."""
    if levels.size == 1:
        log_densities(outputs, row, slopes[0], levels[0], logs)
        for path in range(weights.size):
            weights[path] = wide_exp(-logs[path])
        return
    weights[:] = 0.0
    for measure in range(levels.size):
        log_densities(outputs, row, slopes[measure], levels[measure], logs)
        for path in range(weights.size):
            weights[path] += wide_exp(logs[path])
    for path in range(weights.size):
        weights[path] = 1 / weights[path]


@vector_kernel
def log_densities(outputs: FloatArray, row: int, slopes: FloatArray, level: float, logs: FloatArray) -> None:
    """Write the logarithm of one measure's probability times its density over the forward measure."""
    first_slope, first = slopes[0], outputs[0, row]
    for path in range(logs.size):
        logs[path] = level + first_slope * first[path]
    for entry in range(1, slopes.size):
        slope, output = slopes[entry], outputs[entry, row]
        for path in range(logs.size if slope else 0):
            logs[path] += slope * output[path]
