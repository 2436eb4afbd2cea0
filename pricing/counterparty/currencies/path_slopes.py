"""The backward pass through the sampler: from slopes in what it draws to slopes in the model's covariances.

The normal numbers are held, so these are the slopes that a small change of a volatility has on the same paths.
"""

import numpy as np
from numpy.typing import NDArray

from pricing.counterparty.claims.value_tables import wide_exp
from pricing.counterparty.currencies.joint_paths import Batch, Block, Steps, log_densities
from pricing.counterparty.currencies.random_numbers import REPLICATES, add_products
from pricing.counterparty.currencies.volatility_slopes import VolatilitySlopes
from pricing.numerics import FloatArray, IntArray, vector_kernel


class Retreat:
    """Goes back through a batch, from its last block to its first, for several adjustments at once.

    `past` takes the slopes in what the paths remember, by kind, slot, adjustment and path. No slot may be used twice.
    """

    def __init__(self, batch: Batch, adjustments: int, sums: VolatilitySlopes) -> None:
        (size, count), self._batch, self._sums = batch.state.shape, batch, sums
        self.past = np.zeros((*batch.remembered.shape[:2], adjustments, count))
        self._in_state = np.zeros((adjustments, size, count))
        self._in_covariance = np.zeros((size, size, adjustments * REPLICATES))

    def take_back(self, block: Block, outputs: FloatArray, log_weights: FloatArray) -> None:
        """Take the slopes in a block's `outputs`, by entry, and in its `log_weights`: by row, adjustment and path."""
        batch, sampler, roots = self._batch, self._batch.sampler, block.steps.roots[:, None]
        in_roots, in_noises = np.zeros((2, block.observed.size, *self._in_covariance.shape))
        drawn = block.steps, block.observed, batch.normals, batch.outputs, batch.weights, batch.measures
        given = outputs, log_weights, sampler.kinds, block.slots, self.past
        _retreat(*drawn, sampler.own_tilts, *given, self._in_state, self._in_covariance, in_roots, in_noises)
        # The slope through Cholesky's factor L is L⁻ᵀ·Φ(Lᵀ·slope)·L⁻¹, where Φ keeps the lower triangle, with half of
        # its diagonal.
        inverses, halved = np.linalg.inv(roots), np.tri(roots.shape[-1]) - np.eye(roots.shape[-1]) / 2
        lower = halved * (roots.swapaxes(2, 3) @ np.ascontiguousarray(np.moveaxis(in_roots, 3, 1)))
        in_noises += np.moveaxis(inverses.swapaxes(2, 3) @ lower @ inverses, 1, 3)
        self._sums.add_covariances(np.array((block.edges[:-1], *[block.edges[1:]] * 2)), sampler.entries, in_noises)


@vector_kernel
def _retreat(
    steps: Steps,
    observed: NDArray[np.bool_],
    normals: FloatArray,
    outputs: FloatArray,
    weights: FloatArray,
    measures: IntArray,
    own_tilts: FloatArray,
    in_outputs: FloatArray,
    in_log_weights: FloatArray,
    kinds: IntArray,
    slots: IntArray,
    in_past: FloatArray,
    in_state: FloatArray,
    in_covariance: FloatArray,
    in_roots: FloatArray,
    in_noises: FloatArray,
) -> None:
    """Each argument `in_x` holds slopes in x. Those in the state and its covariance are carried from step to step."""
    adjustments, size, paths = in_state.shape
    row, slopes, shares = observed.sum(), np.empty((size, paths)), np.ones((steps.levels.shape[1], paths))
    for step in range(observed.size - 1, -1, -1):
        row, tilts = row - observed[step], steps.slopes[step] * steps.scales[step]
        for measure in range(len(shares) if observed[step] and len(shares) > 1 else 0):
            share, weight = shares[measure], weights[row]
            log_densities(outputs, row, steps.slopes[step, measure], steps.levels[step, measure], share)
            for path in range(paths):
                share[path] = weight[path] * wide_exp(share[path])
        for adjustment in range(adjustments):
            first, carried = adjustment * REPLICATES, in_state[adjustment]
            slopes[:] = 0.0
            for entry in range(size):
                if observed[step]:
                    _add(slopes[entry], steps.scales[step, entry], in_outputs[entry, row, adjustment])
                if slots[entry, step] >= 0:
                    _add(
                        slopes[entry], steps.scales[step, entry], in_past[kinds[entry], slots[entry, step], adjustment]
                    )
                _add_drifts(slopes[entry], measures, own_tilts[entry : entry + 1], in_covariance[entry], first)
            if observed[step]:
                _add_weights(in_log_weights[row, adjustment], shares, tilts, slopes, in_covariance, first)
            for entry in range(size):
                _add_drifts(slopes[entry], measures, tilts, in_covariance[entry], first)
                _add(carried[entry], 1.0, slopes[entry])
                for other in range(entry + 1):
                    add_products(in_roots[step, entry, other, first:], carried[entry], normals[step, other])
            _move_back(steps.moves[step], carried)
        _add(in_noises[step].ravel(), 1.0, in_covariance.ravel())
        _move_back(steps.moves[step], in_covariance.reshape(size, -1))
        for entry in range(size):
            _move_back(steps.moves[step], in_covariance[entry])


@vector_kernel
def _add(sums: FloatArray, scale: float, terms: FloatArray) -> None:
    for place in range(sums.size):
        sums[place] += scale * terms[place]


@vector_kernel
def _move_back(moves: FloatArray, slopes: FloatArray) -> None:
    """Multiply by the transpose of a lower triangular matrix, in place."""
    for entry in range(len(slopes)):
        own, keep = slopes[entry], moves[entry, entry]
        for place in range(own.size):
            own[place] *= keep
        for later in range(entry + 1, len(slopes)):
            if moves[later, entry]:
                _add(own, moves[later, entry], slopes[later])


@vector_kernel
def _add_weights(
    payoffs: FloatArray,
    shares: FloatArray,
    tilts: FloatArray,
    slopes: FloatArray,
    in_covariance: FloatArray,
    first: int,
) -> None:
    """A weight is 1/Σ p·exp(τ·x − τ·C·τ/2) over the measures, whose tilts are τ and whose `shares` add up to 1."""
    parts = np.empty(payoffs.size)
    for measure in range(len(tilts)):
        tilt, share, sums = tilts[measure], shares[measure], np.zeros(REPLICATES)
        add_products(sums, payoffs, share)
        for path in range(parts.size):
            parts[path] = payoffs[path] * share[path]
        for entry in range(tilt.size):
            if tilt[entry]:
                _add(slopes[entry], -tilt[entry], parts)
                for other in range(tilt.size):
                    _add(in_covariance[entry, other, first : first + REPLICATES], tilt[entry] * tilt[other] / 2, sums)


@vector_kernel
def _add_drifts(
    slopes: FloatArray, measures: IntArray, tilts: FloatArray, in_covariance: FloatArray, first: int
) -> None:
    """One entry's mean is its row of the covariance times the row of `tilts` of each path's measure."""
    sums, chunks = np.zeros((len(tilts), REPLICATES)), slopes.reshape(-1, REPLICATES)
    for chunk in range(len(chunks) if len(tilts) == 1 else 0):
        for replicate in range(chunks.shape[1]):
            sums[0, replicate] += chunks[chunk, replicate]
    for path in range(slopes.size if len(tilts) > 1 else 0):
        sums[measures[path], path % REPLICATES] += slopes[path]
    for measure, other in np.ndindex(len(tilts), len(in_covariance)):
        _add(in_covariance[other, first : first + REPLICATES], float(tilts[measure, other]), sums[measure])
