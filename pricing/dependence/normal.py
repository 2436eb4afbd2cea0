"""The standard normal distribution function, several times faster than SciPy's and within 1e-10 of it, relatively."""

import math

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from pricing.numerics import FloatArray, frozen, vector_kernel

_REACH, _ROWS_PER_UNIT, _TERMS = 9.0, 32, 8


def _taylor_series() -> FloatArray:
    """A row of coefficients for each point of an even grid: the kth derivative of Φ(x) is Heₖ₋₁(−x)·φ(x)."""
    points = np.linspace(-_REACH, _REACH, round(2 * _REACH * _ROWS_PER_UNIT) + 1)
    densities = np.exp(-0.5 * points**2) / math.sqrt(2 * math.pi)
    derivatives = hermite_e.hermevander(-points, _TERMS - 2) * densities[:, None]
    return frozen(np.column_stack((special.ndtr(points), derivatives / np.arange(1, _TERMS).cumprod())))


_SERIES = _taylor_series()


def normal_cdf(values: FloatArray) -> FloatArray:
    """Φ(x), in the shape of `values`, which may be infinite."""
    probabilities = np.array(values, dtype=np.float64, order="C")
    _replace_by_cdf(probabilities.reshape(-1), _SERIES)
    return probabilities


@vector_kernel
def _replace_by_cdf(values: FloatArray, series: FloatArray) -> None:
    for index in range(values.size):
        value = values[index]
        if abs(value) < _REACH:
            row = np.uint64((value + _REACH) * _ROWS_PER_UNIT + 0.5)
            offset, rise = value - (row / _ROWS_PER_UNIT - _REACH), 0.0
            for term in range(_TERMS - 1, 0, -1):
                rise = (rise + series[row, term]) * offset
            values[index] = min(series[row, 0] + rise, 1.0)
        else:
            values[index] = 1.0 if value > 0 else 0.5 * math.erfc(-value * math.sqrt(0.5))
