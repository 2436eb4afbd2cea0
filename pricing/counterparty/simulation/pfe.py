"""Quantiles of exposure on weighted paths, at the reporting times and wherever the peak may be."""

import numpy as np
from numpy.typing import NDArray

from pricing.numerics import FloatArray, vector_kernel

_NEAR_PEAK = 0.85
"""A time whose quantile in a batch is below this share of the largest so far is not the peak."""
_HALVINGS = 7
"""Of the range of exposures, which leaves some tens of paths to be sorted."""


@vector_kernel
def tail_quantiles(
    exposures: FloatArray,
    weights: FloatArray,
    tail: float,
    is_reported: NDArray[np.bool_],
    scales: FloatArray,
    peak: float,
) -> FloatArray:
    """Return, by row, the positive exposure that a share `tail` of the weight exceeds, times the row's scale.

    A row that is not reported, and is well below the `peak` so far, is only given an upper bound.
    """
    quantiles = np.empty(scales.size)
    for row, scale in enumerate(scales):
        floor = 0.0 if is_reported[row] else _NEAR_PEAK * peak / scale
        quantiles[row] = scale * _quantile(exposures[row], weights[row], tail * weights[row].sum(), floor)
        peak = max(peak, quantiles[row])
    return quantiles


@vector_kernel
def _quantile(exposures: FloatArray, weights: FloatArray, beyond: float, floor: float) -> float:
    """Each path stands at the middle of its weight, which leaves little bias even with few paths `beyond`."""
    mass, count = _above(exposures, weights, floor)
    if mass <= beyond:
        return floor
    low, top, slack = floor, exposures.max(), 2 * mass / count
    high, above = top, 0.0
    for _ in range(_HALVINGS):
        middle = (low + top) / 2
        mass = _above(exposures, weights, middle)[0]
        if mass > beyond + slack:
            low = middle
        else:
            top = middle
            if mass < beyond - slack:
                high, above = middle, mass
    near = np.flatnonzero((exposures > low) & (exposures <= high))
    near = near[np.argsort(-exposures[near])]
    return float(np.interp(beyond, above + np.cumsum(weights[near]) - weights[near] / 2, exposures[near]))


@vector_kernel
def _above(exposures: FloatArray, weights: FloatArray, level: float) -> tuple[float, int]:
    """Return the weight and the number of the paths above a level."""
    mass, count = 0.0, 0
    for path in range(exposures.size):
        mass += weights[path] if exposures[path] > level else 0.0
        count += exposures[path] > level
    return mass, count
