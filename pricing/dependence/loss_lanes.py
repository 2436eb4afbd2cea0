"""The law of a pool's loss on a short grid, with many scenarios side by side in the processor's vector lanes.

Working arrays end in an axis of `LANES` scenarios. `LossGrid` explains the arguments, and docs/methods/pool-losses.md
the recursion and its backward pass.
"""

import numpy as np

from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel

LANES = 64
"""Enough to hide the cost of each loop's start, while two short laws still fit the first cache."""

_PAD = 2
"""Empty cells before cell 0, so that a loss spread over three cells needs no test at the edge."""
_EMPTY = 1e-15
"""A law is not extended over a cell with less probability in all lanes together."""
_CACHE_LINE = 64


def workspace(laws: int, cells: int) -> FloatArray:
    """Return room for so many laws. It starts on a cache line, across which a vector is read at half the speed."""
    size = laws * (cells + _PAD) * LANES
    flat = np.empty(size + _CACHE_LINE // 8)
    work = flat[-flat.__array_interface__["data"][0] % _CACHE_LINE // 8 :][:size].reshape(laws, -1, LANES)
    work[:, :_PAD] = 0.0
    return work


@kernel
def _gather(values: FloatArray, part: IntArray, lanes: FloatArray) -> None:
    """Write some rows of `values`, or its only one, as columns. Spare lanes repeat the last."""
    places = np.empty(LANES, np.uint64)
    for lane in range(LANES):
        places[lane] = min(part[min(lane, part.size - 1)], len(values) - 1)
    for name in range(values.shape[1]):
        for lane in range(LANES):
            lanes[name, lane] = values[places[lane], name]


@kernel
def _start(work: FloatArray, slot: int, mass: float) -> None:
    """Empty a slot, but for this mass at no loss."""
    for cell in range(_PAD, work.shape[1]):
        for lane in range(LANES):
            work[slot, cell, lane] = mass * (cell == _PAD)


@vector_kernel
def _add_name(
    work: FloatArray,
    source: int,
    target: int,
    chances: FloatArray,
    steps: FloatArray,
    varies: bool,
    laws: FloatArray,
    law_ends: IntArray,
    name: int,
    masses: FloatArray,
    used: int,
) -> int:
    """Write to the slot `target` the law in `source` with one more name, and return where the written cells end.

    The law is as good as empty from the cell `used` on. `masses` is scratch.
    """
    # Unsigned indices spare the check for negative ones, which would keep the loops from vectorising.
    one, two = np.uint64(1), np.uint64(2)
    low = high = steps[name, 0]
    for lane in range(LANES if varies else 0):
        low, high = min(low, steps[name, lane]), max(high, steps[name, lane])
    low, high, width = min(low, work.shape[1]), min(high, work.shape[1]), law_ends[name]
    is_whole = width == 0 and low == high == int(low)
    first = int(low) if is_whole else 0 if width else max(int(low + 0.5), 1) - 1
    stop = first + 1 if is_whole else width or max(int(high + 0.5), 1) + 2
    last: int = min(used + stop - 1, work.shape[1])
    end = np.uint64(last)
    for cell in range(np.uint64(_PAD), min(np.uint64(first + _PAD), end)):
        for lane in range(LANES):
            work[target, cell, lane] = (1 - chances[name, lane]) * work[source, cell, lane]
    if is_whole:
        for cell in range(np.uint64(first + _PAD), end):
            below = cell - np.uint64(first)
            for lane in range(LANES):
                kept = work[source, cell, lane]
                work[target, cell, lane] = kept + chances[name, lane] * (work[source, below, lane] - kept)
        return last
    for shift in range(first, stop, 3):
        for row in range(3):
            given = laws[name, shift + row] if shift + row < width else 0.0
            for lane in range(LANES):
                centre = max(np.floor(steps[name, lane] + 0.5), 1.0)
                x, side = steps[name, lane] - centre, shift + row - centre
                share = 1 - x * x if side == 0 else x * (x + side) / 2 if abs(side) == 1 else 0.0
                masses[row, lane] = chances[name, lane] * (given if width else share)
        for cell in range(np.uint64(shift + _PAD), end):
            below = cell - np.uint64(shift)
            if shift == first:
                for lane in range(LANES):
                    work[target, cell, lane] = (
                        (1 - chances[name, lane]) * work[source, cell, lane]
                        + masses[0, lane] * work[source, below, lane]
                        + masses[1, lane] * work[source, below - one, lane]
                        + masses[2, lane] * work[source, below - two, lane]
                    )
            else:
                for lane in range(LANES):
                    work[target, cell, lane] += (
                        masses[0, lane] * work[source, below, lane]
                        + masses[1, lane] * work[source, below - one, lane]
                        + masses[2, lane] * work[source, below - two, lane]
                    )
    return last


@vector_kernel
def accumulate(
    probabilities: FloatArray,
    steps: FloatArray,
    counts: IntArray,
    laws: FloatArray,
    law_ends: IntArray,
    weights: FloatArray,
    rows: IntArray,
    chosen: IntArray,
    totals: FloatArray,
    work: FloatArray,
) -> None:
    """Add the weighted law of each `chosen` scenario to its row of `totals`. `work` has room for two laws."""
    chances, sizes, masses = np.empty((counts.size, LANES)), np.empty((counts.size, LANES)), np.empty((3, LANES))
    varies, slot = len(steps) > 1, len(work) - 2
    for first in range(0, chosen.size, LANES):
        part = chosen[first : first + LANES]
        _gather(probabilities, part, chances)
        if varies or not first:
            _gather(steps, part, sizes)
        _start(work, slot, 1.0)
        _start(work, 1 - slot, 0.0)
        used = written = _PAD + len(work) - 1  # _PAD + 1, but no literal: `_add_name` would be compiled again
        for name in range(counts.size):
            for _ in range(counts[name]):
                end = _add_name(work, slot, 1 - slot, chances, sizes, varies, laws, law_ends, name, masses, used)
                slot, written = 1 - slot, max(written, end)
                for cell in range(end, written):  # a larger name before left its traces here
                    for lane in range(LANES):
                        work[slot, cell, lane] = 0.0
                for cell in range(end - 1, used - 1, -1):
                    mass = 0.0
                    for lane in range(LANES):
                        mass += abs(work[slot, np.uint64(cell), lane])
                    if mass > _EMPTY:
                        used = cell + 1
                        break
        for lane, scenario in enumerate(part):
            for cell in range(written - _PAD):
                totals[rows[scenario], cell] += weights[scenario] * work[slot, cell + _PAD, lane]


@vector_kernel
def accumulate_effects(
    probabilities: FloatArray,
    bumped: FloatArray,
    steps: FloatArray,
    counts: IntArray,
    laws: FloatArray,
    law_ends: IntArray,
    weights: FloatArray,
    rows: IntArray,
    chosen: IntArray,
    payoffs: FloatArray,
    effects: FloatArray,
    work: FloatArray,
) -> None:
    """Add to `effects` (rows × names × 2 × payoffs) how far each payoff falls when one name is bumped, and defaults.

    `steps` has the names' losses as they are, when bumped, and on a default at once; or one table for all three. A
    payoff has a value for each cell. `work` has room for a law for each name, and two more.
    """
    names, end, varies = counts.size, work.shape[1], steps.shape[1] > 1
    chances, sizes, masses = np.empty((names, LANES)), np.empty((len(steps), names, LANES)), np.empty((3, LANES))
    certain, falls = np.ones((names, LANES)), np.empty((3, LANES))
    ahead, moved = len(work) - 2, len(work) - 1
    for first in range(0, chosen.size, LANES):
        part, slot = chosen[first : first + LANES], ahead - ahead  # 0, but no literal, as in `accumulate`
        _gather(probabilities, part, chances)
        for move in range(len(steps) if varies or not first else 0):
            _gather(steps[move], part, sizes[move])
        _start(work, slot, 1.0)
        for name in range(names):
            for _ in range(counts[name]):
                _add_name(work, slot, slot + 1, chances, sizes[0], varies, laws, law_ends, name, masses, end)
                slot += 1
        for payoff in range(len(payoffs)):
            # `ahead` is the payoff expected after the later names, by loss so far. Mirrored, it grows as a law does.
            for cell in range(_PAD, end):
                for lane in range(LANES):
                    work[ahead, cell, lane] = payoffs[payoff, end - 1 - cell]
            slot = ahead
            for name in range(names - 1, -1, -1):
                for _ in range(counts[name]):
                    slot -= 1
                    for move in range(len(steps) - 1, -1, -1):
                        _add_name(work, ahead, moved, certain, sizes[move], varies, laws, law_ends, name, masses, end)
                        _step_back(work, slot, chances, name, move, falls)
                up, gone = min(1, len(steps) - 1), len(steps) - 1
                for lane, scenario in enumerate(part):
                    now, row, weight = chances[name, lane] * falls[0, lane], rows[scenario], weights[scenario]
                    effects[row, name, 0, payoff] += weight * (bumped[scenario, name] * falls[up, lane] - now)
                    effects[row, name, 1, payoff] += weight * (falls[gone, lane] - now)


@vector_kernel
def _step_back(work: FloatArray, slot: int, chances: FloatArray, name: int, move: int, falls: FloatArray) -> None:
    """Write the payoff's fall on the name's default, under the law in `slot`. Move 0 takes the name into the payoff."""
    end, ahead, moved = np.uint64(work.shape[1]), len(work) - 2, len(work) - 1
    for lane in range(LANES):
        falls[move, lane] = 0.0
    for cell in range(np.uint64(_PAD), end):
        mirrored = end + np.uint64(_PAD - 1) - cell
        for lane in range(LANES):
            falls[move, lane] += work[slot, mirrored, lane] * (work[ahead, cell, lane] - work[moved, cell, lane])
        for lane in range(0 if move else LANES):
            work[ahead, cell, lane] += chances[name, lane] * (work[moved, cell, lane] - work[ahead, cell, lane])
