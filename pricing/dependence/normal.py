"""The standard normal distribution function, several times faster than SciPy's and within 1e-10 of it, relatively."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, hermite_e
from scipy import special

from pricing.numerics import FloatArray, IntArray, frozen, vector_kernel

_REACH, _ROWS_PER_UNIT, _TERMS = 9.0, 32, 8


def _taylor_series() -> FloatArray:
    """Return a row of coefficients for each point of an even grid: the kth derivative of Φ(x) is Heₖ₋₁(−x)·φ(x)."""
    points = np.linspace(-_REACH, _REACH, round(2 * _REACH * _ROWS_PER_UNIT) + 1)
    densities = np.exp(-0.5 * points**2) / math.sqrt(2 * math.pi)
    derivatives = hermite_e.hermevander(-points, _TERMS - 2) * densities[:, None]
    return frozen(np.column_stack((special.ndtr(points), derivatives / np.arange(1, _TERMS).cumprod())))


_SERIES = _taylor_series()

_SQUARINGS, _ROOT_DEGREE = 5, 19
_TAIL_ROOT = frozen(
    Chebyshev.interpolate(lambda u: np.exp(special.log_ndtr(-_REACH * (u + 1) / 2) / 2**_SQUARINGS), _ROOT_DEGREE)
    .convert(kind=Polynomial)
    .coef
)
"""The 32nd root of Φ(−x) is so smooth on [0, 9] that one polynomial gives Φ to 2e-10, relatively, with no table."""


def normal_cdf(values: FloatArray) -> FloatArray:
    """Return Φ(x) in the shape of `values`, which may be infinite."""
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


@vector_kernel
def one_factor_probabilities(
    thresholds: FloatArray,
    horizons: IntArray,
    scales: FloatArray,
    factors: FloatArray,
    loadings: FloatArray,
    residuals: FloatArray,
) -> FloatArray:
    """Return Φ((threshold·S − loading·M)/residual) as scenarios × names, 0 below Φ(−9). Empty `scales` are 1."""
    names, inverses = loadings.size, 1 / residuals
    probabilities = np.empty(factors.size * names)
    for scenario in range(factors.size):
        scale, horizon = scales[scenario] if scales.size else 1.0, horizons[scenario]
        for name in range(names):
            gap = thresholds[horizon, name] * scale - loadings[name] * factors[scenario]
            probabilities[np.uint64(scenario * names + name)] = gap * inverses[name]
    for index in range(probabilities.size):
        margin = probabilities[index]
        place = min(abs(margin), _REACH) * (2 / _REACH) - 1
        square, even, odd = place * place, 0.0, 0.0
        for power in range(_ROOT_DEGREE, 0, -2):  # two chains of multiplications overlap in the processor
            even, odd = even * square + _TAIL_ROOT[power - 1], odd * square + _TAIL_ROOT[power]
        tail = even + place * odd if abs(margin) < _REACH else 0.0
        for _ in range(_SQUARINGS):
            tail *= tail
        probabilities[index] = tail if margin < 0 else 1 - tail
    return probabilities.reshape(factors.size, names)
