"""Sobol points and normal quantiles, from which paths are drawn."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pricing.numerics import FloatArray, IntArray, vector_kernel

REPLICATES = 16
"""The number of independent randomisations of the paths. Path p belongs to replicate p mod 16."""

NORMALS = ndtri((np.arange(2**16) + 0.5) / 2**16)
NORMALS /= NORMALS.std()
"""Normal numbers are drawn from these quantiles, four to a random word, which is far quicker than a ziggurat."""

_COORDINATES = 65
"""Further Sobol coordinates are no better spread than random numbers at these path counts."""
_BITS = 30


@vector_kernel
def add_products(sums: FloatArray, first: FloatArray, second: FloatArray) -> None:
    """Add Σ first·second over each replicate's paths to the first 16 `sums`. The paths are a multiple of 16."""
    left, right, totals = first.reshape(-1, REPLICATES), second.reshape(-1, REPLICATES), np.zeros(REPLICATES)
    for chunk in range(len(left)):
        for replicate in range(left.shape[1]):
            totals[replicate] += left[chunk, replicate] * right[chunk, replicate]
    for replicate in range(REPLICATES):
        sums[replicate] += totals[replicate]


def shifted_points(first_path: int, count: int, seed: tuple[int, ...]) -> NDArray[np.uint16]:
    """Return Sobol points by coordinate and path, as positions in `NORMALS`. Each replicate has its digital shift."""
    points = _points(first_path // REPLICATES, -(-count // REPLICATES))
    shifts = np.random.default_rng(seed).integers(2**16, size=(_COORDINATES, 1, REPLICATES), dtype=np.uint16)
    return (points[:, :, None] ^ shifts).reshape(_COORDINATES, -1)[:, :count]


@lru_cache(maxsize=16)
def _points(first: int, count: int) -> NDArray[np.uint16]:
    indices = first + np.arange(count)
    gray = indices ^ (indices >> 1)
    integers = np.zeros((_COORDINATES, count), dtype=np.int64)
    for bit in range(int(gray.max()).bit_length()):
        integers ^= _directions(bit)[:, None] * ((gray >> bit) & 1)
    return (integers >> (_BITS - 16)).astype(np.uint16)


@cache
def _directions(bit: int) -> IntArray:
    from scipy.stats import qmc  # slow to import, and only simulation needs it

    sequence = qmc.Sobol(_COORDINATES, scramble=False, bits=_BITS)
    sequence.fast_forward(2 ** (bit + 1) - 1)  # the point whose Gray code has this bit alone
    return np.asarray(np.rint(sequence.random(1)[0] * 2**_BITS), dtype=np.int64)
