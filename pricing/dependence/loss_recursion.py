"""The law of a pool's loss in one scenario after another, for grids of any length and groups of any size.

Only the cells that hold probability are worked, and equal names enter together. See docs/methods/pool-losses.md.
"""

import math

import numpy as np

from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel

_TINY = 1e-17
"""A conditional probability that is dropped from the ends of a distribution."""


@vector_kernel
def _add_scaled(source: FloatArray, weight: float, target: FloatArray) -> None:
    for cell in range(min(source.size, target.size)):
        target[cell] += weight * source[cell]


@kernel
def spread_mass(masses: FloatArray, place: float, mass: float) -> None:
    """Put `mass` at a fractional cell, keeping its first two moments."""
    if place < masses.size + 1:
        first = max(int(place + 0.5) - 1, 0)
        x = place - first
        shares = ((1 - x) * (2 - x) / 2, x * (2 - x), x * (x - 1) / 2)
        for offset in range(min(3, masses.size - first)):
            masses[first + offset] += mass * shares[offset]


@kernel
def _binomial_masses(probability: float, count: int, step: float, masses: FloatArray) -> tuple[int, int, float]:
    """Write the loss of `count` equal names; returns the range of cells written and the factor that normalises it."""
    mode = min(int((count + 1) * probability), count)
    reach = 14 + 9 * math.sqrt(count * probability * (1 - probability))
    low = int(min(max((mode - reach) * step - 2, 0), masses.size))
    high = int(min(min(mode + reach, count) * step + 3, masses.size))
    masses[low:high] = 0.0
    total, mass, defaults = 0.0, 1.0, mode
    while mass > _TINY and defaults <= mode + reach:
        spread_mass(masses, defaults * step, mass)
        total += mass
        mass = mass * (count - defaults) / (defaults + 1) * probability / (1 - probability) if defaults < count else 0.0
        defaults += 1
    mass, defaults = 1.0, mode
    while mass > _TINY and defaults > max(mode - reach + 1, 0):
        mass *= defaults / (count - defaults + 1) * (1 - probability) / probability
        defaults -= 1
        spread_mass(masses, defaults * step, mass)
        total += mass
    return low, high, 1 / total


@vector_kernel
def _add_names(
    work: FloatArray, low: int, high: int, probabilities: FloatArray, steps: FloatArray, counts: IntArray
) -> tuple[int, int]:
    """Add names to the distribution in work[0, low:high] and return its new range. Rows 1 and 2 are scratch."""
    cells, row = work.shape[1], 0
    for name in range(probabilities.size):
        probability, step = probabilities[name], steps[name]
        if low >= high or probability < _TINY or step == 0 or counts[name] == 0:
            continue
        if counts[name] == 1 and step == int(step) and step <= high - low:  # the usual case, in one pass
            shift = int(step)
            top = min(high + shift, cells)
            for cell in range(high, top):
                work[row, cell] = 0.0
            for cell in range(low, low + shift):
                work[1 - row, cell] = (1 - probability) * work[row, cell]
            # Unsigned indices spare the check for negative ones, which would keep the loop from vectorising.
            for index in range(np.uint64(low + shift), np.uint64(top)):
                moved = work[row, index - np.uint64(shift)]
                work[1 - row, index] = work[row, index] + probability * (moved - work[row, index])
            high = top
        else:
            first, stop, scale = _binomial_masses(probability, counts[name], step, work[2])
            source = work[row, low:high]
            work[1 - row, min(low + first, cells) : min(high + stop, cells)] = 0.0
            for cell in range(first, min(stop, cells - low)):
                if work[2, cell] != 0:
                    _add_scaled(source, scale * work[2, cell], work[1 - row, low + cell :])
            low, high = min(low + first, cells), min(high + stop, cells)
        row = 1 - row
        while low < high and abs(work[row, high - 1]) < _TINY:
            high -= 1
        while low < high and abs(work[row, low]) < _TINY:
            low += 1
    for cell in range(low, high if row else low):
        work[0, cell] = work[1, cell]
    return low, high


@kernel
def _convolved(left: FloatArray, right: FloatArray, room: int) -> tuple[int, FloatArray]:
    """Return how many empty cells were cut from the front of the law of a sum, and that law on `room` cells."""
    total = np.zeros(max(min(left.size + right.size - 1, room), 0))
    for cell in range(min(right.size, total.size)):
        _add_scaled(left, right[cell], total[cell:])
    low, high = 0, total.size
    while low < high and abs(total[high - 1]) < _TINY:
        high -= 1
    while low < high and abs(total[low]) < _TINY:
        low += 1
    return low, total[low:high]


@kernel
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
) -> None:
    """Add the weighted law of each `chosen` scenario to its row of `totals`; see `LossGrid` for the rest."""
    cells = totals.shape[1]
    work, fixed_counts = np.empty((3, cells)), counts.copy()
    start = len(work) - 3  # 0, but no literal, for which `_add_names` would be compiled again
    for name in range(counts.size):
        fixed_counts[name] *= law_ends[name] == 0
    for scenario in chosen:
        work[0, 0], own_steps = 1.0, steps[min(scenario, len(steps) - 1)]
        low, high = _add_names(work, start, start + 1, probabilities[scenario], own_steps, fixed_counts)
        law = work[0, low:high]
        for name in range(counts.size):
            left = counts[name] - fixed_counts[name]
            if left:  # names with a random loss: the law of 1, 2, 4, … of them, by squaring
                power, first = np.zeros(law_ends[name]), 0
                _add_scaled(laws[name], probabilities[scenario, name], power)
                power[0] += 1 - probabilities[scenario, name]
                while left:
                    if left & 1:
                        cut, law = _convolved(law, power, cells - low - first)
                        low += first + cut
                    left >>= 1
                    if left:
                        cut, power = _convolved(power, power, cells - 2 * first)
                        first = 2 * first + cut
        _add_scaled(law, weights[scenario], totals[rows[scenario], min(low, cells) :])


@kernel
def accumulate_without_each(
    probabilities: FloatArray,
    weights: FloatArray,
    rows: IntArray,
    steps: FloatArray,
    counts: IntArray,
    totals: FloatArray,
) -> None:
    """Level d of a binary tree holds the distribution of every name outside the block of 2^d that a name lies in."""
    names, depth = steps.size, 0
    while 1 << depth < names:
        depth += 1
    levels = np.empty((depth + 2, 3, totals.shape[3]))
    lows, highs = np.zeros(depth + 2, np.int64), np.ones(depth + 2, np.int64)
    levels[depth + 1, 0, 0] = 1.0
    all_but_one = np.maximum(counts - 1, 0)
    for scenario in range(rows.size):
        chances = probabilities[scenario]
        for name in range(names):
            for level in range(depth, -1, -1):
                block = (1 << level) >> 1
                if level and name & (block - 1):
                    continue
                first = min(name ^ block if name & block else name + block, names) if level else name
                stop = min(first + max(block, 1), names)
                low, high = lows[level + 1], highs[level + 1]
                for cell in range(low, high):
                    levels[level, 0, cell] = levels[level + 1, 0, cell]
                sizes = counts[first:stop] if level else all_but_one[first:stop]
                lows[level], highs[level] = _add_names(
                    levels[level], low, high, chances[first:stop], steps[first:stop], sizes
                )
            for measure in range(weights.shape[2]):
                target = totals[rows[scenario], name, measure, lows[0] :]
                _add_scaled(levels[0, 0, lows[0] : highs[0]], weights[scenario, name, measure], target)
