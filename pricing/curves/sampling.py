"""Turns a smooth curve into the node table that the kernels take."""

from collections.abc import Callable

import numpy as np

from pricing.dates.terms import MAX_YEARS
from pricing.numerics import FloatArray, frozen

_PILOT_TIMES = frozen(np.concatenate((2.0 ** np.arange(-12, -1), np.arange(0.5, 10, 0.25), range(10, MAX_YEARS + 1))))
_MAX_PIECES = 64
_MAX_PASSES = 8
_SHORTEST_PIECE = 1e-8
"""Years; a jump in the curve is spread over about this long."""


def sample_times(integral: Callable[[FloatArray], FloatArray], tolerance: float) -> FloatArray:
    """Times up to 100 years between which log-linear interpolation follows exp(−integral) within `tolerance`.

    The tolerance is absolute where the curve is below 1 and relative above. Whole years are always among the times.
    """
    times = _PILOT_TIMES
    for _ in range(_MAX_PASSES):
        starts, ends = np.concatenate(([0.0], times[:-1])), integral(times)
        lengths, origins = times - starts, np.concatenate(([0.0], ends[:-1]))
        gaps = [abs(integral(starts + u * lengths) - origins - u * (ends - origins)) for u in (0.25, 0.5, 0.75)]
        # The gap falls with the square of the length; the factor of 1.1 covers its peak between the probes.
        excess = 1.1 * np.max(gaps, axis=0) * np.exp(-np.minimum(origins, ends).clip(min=0)) / tolerance
        most = (lengths / _SHORTEST_PIECE).clip(1, _MAX_PIECES)
        pieces = np.where(excess > 1, np.minimum(np.ceil(1.1 * np.sqrt(excess)), most), 1).astype(np.int64)
        if pieces.max() == 1:
            break
        pieces_left = np.repeat(pieces.cumsum(), pieces) - np.arange(1, pieces.sum() + 1)
        times = np.repeat(times, pieces) - pieces_left * np.repeat(lengths / pieces, pieces)
    return times
