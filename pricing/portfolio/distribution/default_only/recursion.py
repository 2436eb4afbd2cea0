"""Adds loans one by one to a conditional loss distribution on a grid, and runs that backwards for contributions.

Sizes are in grid steps. A loss between two grid points is shared between them so that its mean is kept. Only the band
of points whose probability exceeds `floor` is carried, and losses beyond the end of the grid are dropped.
See docs/methods/portfolio-loss.md, "Enumeration and recursion" and "Contributions".
"""

import math

import numpy as np

from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel


def floors(weights: FloatArray) -> FloatArray:
    """The conditional probability that is too small to matter in states of these weights."""
    return np.asarray(1e-18 / weights.clip(min=1e-12))


@kernel
def _outcomes(size: float, count: float, p: float, floor: float, table: FloatArray) -> int:
    """Fill `table` with (grid offset, probability, defaults) for `count` equal loans; return the rows filled."""
    mode = min(math.floor((count + 1) * p), count)
    defaults = float(mode)
    weight = 1.0
    while defaults > 0 and p < 1:
        lower = weight * defaults * (1 - p) / ((count - defaults + 1) * p)
        if lower < floor:
            break
        defaults, weight = defaults - 1, lower
    rows, total = 0, 0.0
    while defaults <= count and (weight >= floor or defaults <= mode):
        offset = np.floor(defaults * size)
        above = defaults * size - offset
        table[rows, 0], table[rows, 1], table[rows, 2] = offset, weight * (1 - above), defaults
        rows += 1
        if above > 0:
            table[rows, 0], table[rows, 1], table[rows, 2] = offset + 1, weight * above, defaults
            rows += 1
        total += weight
        if defaults < count:
            weight *= (count - defaults) * p / ((defaults + 1) * (1 - p))
        defaults += 1
    for row in range(rows):
        table[row, 1] /= total
    return rows


@vector_kernel
def _set_scaled(target: FloatArray, source: FloatArray, factor: float) -> None:
    for k in range(len(target)):
        target[k] = factor * source[k]


@vector_kernel
def _add_scaled(target: FloatArray, source: FloatArray, factor: float) -> None:
    for k in range(len(source)):
        target[k] += factor * source[k]


@vector_kernel
def _inner(left: FloatArray, right: FloatArray) -> float:
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@kernel
def _advance(
    before: FloatArray, low: int, high: int, table: FloatArray, floor: float, after: FloatArray
) -> tuple[int, int]:
    """Convolve the band [low, high) of `before` with a table of outcomes into `after`; return the new band."""
    end = len(after)
    new_low = int(min(low + table[0, 0], end))
    new_high = int(min(high + table[-1, 0] + 1, end))
    copied = min(new_low + high - low, new_high)
    _set_scaled(after[new_low:copied], before[low:], table[0, 1])
    after[copied:new_high] = 0.0
    for row in range(1, len(table)):
        if low + table[row, 0] < end:
            offset = int(table[row, 0])
            _add_scaled(after[low + offset :], before[low : min(high, end - offset)], table[row, 1])
    while new_low < new_high and abs(after[new_low]) < floor:
        new_low += 1
    while new_low < new_high and abs(after[new_high - 1]) < floor:
        new_high -= 1
    return new_low, new_high


@kernel
def accumulate(
    start: FloatArray,
    origin: int,
    size: FloatArray,
    count: FloatArray,
    probabilities: FloatArray,
    weights: FloatArray,
    floors: FloatArray,
    total: FloatArray,
) -> int:
    """Add to `total` the weighted distribution in each state, and return where the last one ends.

    `start` is the distribution of other loans, from `origin` on.
    """
    high = 0
    before, after = np.empty(len(total)), np.empty(len(total))
    table = np.empty((2 * int(count.max()) + 2, 3))
    for state in range(len(weights)):
        low = origin
        high = origin + len(start)
        for k in range(len(start)):
            before[low + k] = start[k]
        for i in range(len(size)):
            rows = _outcomes(size[i], count[i], probabilities[state, i], floors[state], table)
            low, high = _advance(before, low, high, table[:rows], floors[state], after)
            before, after = after, before
        _add_scaled(total[low:], before[low:high], weights[state])
    return high


@kernel
def tail_defaults(law: FloatArray, size: FloatArray, p: FloatArray, points: IntArray, splits: FloatArray) -> FloatArray:
    """The probabilities that one loan defaults and the loss is at a point, or in its tail, by point and row.

    `law` is the whole distribution in one state, and sizes are whole steps. The tail is all above the point, and the
    share `splits` of the point itself. With s the shift by the loan's size, the loss where it defaults has the law
    times p·s/(1 − p + p·s): a geometric series in s if p is up to a half, and in 1/s otherwise, so errors never grow.
    """
    above = np.cumsum(law[::-1])[::-1].copy()
    possible = np.flatnonzero(law)
    found = np.zeros((len(points), 2, len(size)))
    if not len(possible):
        return found
    low, high = possible[0], possible[-1]
    for j in range(len(points)):
        for i in range(len(size)):
            if p[i] <= 0.5:
                ratio = p[i] / (1 - p[i])
                step = -int(size[i])
                term, place = ratio, points[j] + step
            else:
                ratio = (1 - p[i]) / p[i]
                step = int(size[i])
                term, place = 1.0, points[j]
            while abs(term) > 1e-20 and (place >= low if step < 0 else place <= high):
                found[j, 0, i] += term * law[place]
                found[j, 1, i] += term * (above[place] - (1 - splits[j]) * law[place])
                term, place = -ratio * term, place + step
            if place < low:  # the rest of the series, where the whole law is in the tail
                found[j, 1, i] += above[0] * term / (1 + ratio)
    return found


@kernel
def _history(
    start: FloatArray, origin: int, size: FloatArray, count: FloatArray, p: FloatArray, floor: float, end: int
) -> tuple[list[FloatArray], IntArray]:
    """The band of the distribution before each loan and after the last, and where each band begins."""
    before, after = np.empty(end), np.empty(end)
    table = np.empty((2 * int(count.max()) + 2, 3))
    bands = [start.copy()]
    lows = np.full(len(size) + 1, origin)
    low = origin
    high = origin + len(start)
    for k in range(len(start)):
        before[low + k] = start[k]
    for i in range(len(size)):
        rows = _outcomes(size[i], count[i], p[i], floor, table)
        low, high = _advance(before, low, high, table[:rows], floor, after)
        before, after = after, before
        bands.append(before[low:high].copy())
        lows[i + 1] = low
    return bands, lows


@kernel
def attribute(
    start: FloatArray,
    origin: int,
    size: FloatArray,
    count: FloatArray,
    p: FloatArray,
    floor: float,
    payoffs: FloatArray,
    margin: int,
) -> tuple[FloatArray, FloatArray]:
    """E[defaults of a row × u(loss)] and E[u(x + these loans' loss)] in one state, for each payoff u on the grid.

    The second is filled in for x within `margin` of the points of `start`.
    """
    end = payoffs.shape[1]
    bands, lows = _history(start, origin, size, count, p, floor, end)
    table = np.empty((2 * int(count.max()) + 2, 3))
    defaults, pulled_back = np.zeros((len(payoffs), len(size))), np.zeros(payoffs.shape)
    for j in range(len(payoffs)):
        later = payoffs[j].copy()
        earlier = np.empty(end)
        later_low, later_high = 0, end
        for i in range(len(size) - 1, -1, -1):
            low = lows[i]
            high = lows[i] + len(bands[i])
            wide_low = max(low - margin, 0)
            wide_high = min(high + margin, end)
            earlier[wide_low:wide_high] = 0.0
            for row in range(_outcomes(size[i], count[i], p[i], floor, table)):
                offset = int(min(table[row, 0], end))
                first = max(wide_low, later_low - offset)
                last = min(wide_high, later_high - offset)
                if first < last:
                    _add_scaled(earlier[first:], later[first + offset : last + offset], table[row, 1])
                first, last = max(first, low), min(last, high)
                if first < last and table[row, 2] > 0:
                    overlap = _inner(bands[i][first - low : last - low], later[first + offset :])
                    defaults[j, i] += table[row, 2] * table[row, 1] * overlap
            later, earlier, later_low, later_high = earlier, later, wide_low, wide_high
        _add_scaled(pulled_back[j, later_low:], later[later_low:later_high], 1.0)
    return defaults, pulled_back
