"""The conditional loss of many small loans at once, in time proportional to their number.

With s the transform of a loan's loss, ln(1 + p·(s − 1)) is expanded to fourth order in p (in 1 − p, counting
survivors, where p is above a half). This is Hipp's signed compound Poisson approximation: it keeps the first four
cumulants and becomes exact as p falls. The terms of all loans are gathered on a periodic grid around the conditional
mean, so that one pair of Fourier transforms gives the distribution. See docs/methods/portfolio-loss.md, "The grid".
"""

import math

import numpy as np
from scipy import fft

from pricing.numerics import FloatArray, kernel, vector_kernel

ORDER = 4

_DEVIATIONS, _LOANS = 8, 5  # the grid reaches this many deviations, and largest loans, to each side of the mean
_LEAST_POINTS, _MOST_POINTS = 256, 2**15  # a point for each grid step, within what is quick to transform
_ROUNDING = 1e-15  # of a Fourier transform


def small_loss_law(
    size: FloatArray, count: FloatArray, p: FloatArray, mean: float, low: int, high: int
) -> tuple[int, FloatArray]:
    """The first grid point and the probabilities of the loss, moved to have this `mean`, on the points [low, high).

    Sizes ascend, and all amounts are in grid steps. Losses below `low` are put there; those from `high` are dropped.
    """
    variance = _variance(size, count, p)
    width = 2 * (_DEVIATIONS * math.sqrt(variance) + _LOANS * size[-1])
    points = min(max(1 << math.ceil(width).bit_length(), _LEAST_POINTS), _MOST_POINTS)
    spacing = width / points
    jumps, drift, spread = _gather_jumps(size, count, p, spacing, points)
    transform = fft.rfft(jumps)
    law = fft.irfft(np.exp(transform - transform[0].real))
    # Sharing jumps between points adds a little variance, which contracting about the mean takes out again.
    stride = math.sqrt(variance / spread) if variance > 0 and spread > 0 else spacing
    return _unroll(law, drift, stride, mean, low, high)


@vector_kernel
def _variance(size: FloatArray, count: FloatArray, p: FloatArray) -> float:
    total = 0.0
    for i in range(len(size)):
        total += count[i] * size[i] ** 2 * p[i] * (1 - p[i])
    return total


@kernel
def _gather_jumps(
    size: FloatArray, count: FloatArray, p: FloatArray, spacing: float, points: int
) -> tuple[FloatArray, float, float]:
    """The signed rate of jumps to each point of a periodic grid, and the mean and variance of their sum, in points."""
    jumps = np.zeros(points)
    mask = points - 1
    per_point = 1 / spacing
    drift = spread = tiny_variance = tiny_skew = 0.0
    for i in range(len(size)):
        r, length = (p[i], size[i] * per_point) if p[i] <= 0.5 else (1 - p[i], -size[i] * per_point)
        variance = count[i] * r * (1 - r) * length * length
        spread += variance
        if abs(length) < 1:
            tiny_variance += variance
            tiny_skew += variance * length * (1 - 2 * r)
            continue
        drift += count[i] * r * length
        r2 = r * r
        rates = (r * (1 + r) * (1 + r2), -r2 * (0.5 + r + 1.5 * r2), r2 * r * (1 / 3 + r), -0.25 * r2 * r2)
        for multiple in range(ORDER):
            position, rate = (multiple + 1) * length, count[i] * rates[multiple]
            below = math.floor(position)
            above = position - below
            jumps[below & mask] += rate * (1 - above)
            jumps[(below + 1) & mask] += rate * above
            spread += rate * above * (1 - above)
    # Loans below one point become single steps up and down, with the same variance and skew.
    jumps[1] += (tiny_variance + tiny_skew) / 2
    jumps[mask] += (tiny_variance - tiny_skew) / 2
    return jumps, drift + tiny_skew, spread


@kernel
def _unroll(law: FloatArray, drift: float, stride: float, mean: float, low: int, high: int) -> tuple[int, FloatArray]:
    """Lay the periodic law out on the loss grid, `stride` steps to a point, with its point `drift` at `mean`."""
    mask = len(law) - 1
    first = int(drift) - len(law) // 2
    last = first + mask
    while abs(law[first & mask]) < _ROUNDING:
        first += 1
    while abs(law[last & mask]) < _ROUNDING:
        last -= 1
    origin = int(min(max(np.floor(mean + (first - drift) * stride), low), high))
    end = int(min(max(mean + (last - drift) * stride, low) + 2, high))
    grid = np.zeros(end - origin + 1)
    for point in range(first, last + 1):
        position = max(mean + (point - drift) * stride - origin, 0.0)
        if position < end - origin:
            below = int(position)
            grid[below] += law[point & mask] * (1 - (position - below))
            grid[below + 1] += law[point & mask] * (position - below)
    return origin, grid[: end - origin]


@kernel
def expected_defaults(size: FloatArray, p: FloatArray, payoff: FloatArray, centre: int) -> FloatArray:
    """E[1{loan defaults} × u(loss)] for each loan, where `payoff[centre + t]` is E[u(loss + t)].

    Taking a loan out of the loss divides its transform by 1 + p·(s − 1), which is expanded to the same order.
    """
    result = np.empty(len(size))
    for i in range(len(size)):
        r, length = (p[i], size[i]) if p[i] <= 0.5 else (1 - p[i], -size[i])
        r2 = r * r
        factors = (r * (1 + r) * (1 + r2), -r2 * (1 + 2 * r + 3 * r2), r2 * r * (1 + 3 * r), -r2 * r2)
        total = 0.0
        for multiple in range(ORDER):
            position = centre + (multiple + 1) * length
            below = int(position)
            total += factors[multiple] * (payoff[below] + (position - below) * (payoff[below + 1] - payoff[below]))
        result[i] = total if p[i] <= 0.5 else payoff[centre] - total
    return result
