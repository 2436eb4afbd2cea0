"""The conditional loss of many small borrowers together, as four cumulants and the gamma law that has the first three.

See docs/methods/portfolio-loss.md, "Pooled borrowers".
"""

import numpy as np

from pricing.dependence.factor_model import matrix_product
from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.borrowers import Borrowers

_LEAST_SKEW = 1e-4  # a gamma law this little skewed is normal, and its shape is still finite


def product(left: FloatArray, right: FloatArray) -> FloatArray:
    """The matrix product, rounded alike on any number of threads."""
    return matrix_product(np.ascontiguousarray(left), np.ascontiguousarray(right))


def from_moments(moments: FloatArray) -> FloatArray:
    """Four cumulants from four moments about 0, along the first axis."""
    mean, second, third, fourth = moments
    variance = second - mean * mean
    skew = third - mean * (second + 2 * variance)
    return np.array([mean, variance, skew, fourth - mean * (third + 3 * skew) - 3 * variance * (second + mean * mean)])


def to_moments(cumulants: FloatArray) -> FloatArray:
    """The inverse of `from_moments`."""
    mean, variance, skew, kurtosis = cumulants
    second = variance + mean * mean
    third = skew + mean * (second + 2 * variance)
    return np.array([mean, second, third, kurtosis + mean * (third + 3 * skew) + 3 * variance * (second + mean * mean)])


class GammaLaws:
    """The shifted gamma laws with these means, variances and third cumulants. The `scale` has the sign of the skew.

    No sum of independent losses has a third cumulant above its variance times the largest `span` of one of them.
    """

    def __init__(self, cumulants: FloatArray, span: float | FloatArray) -> None:
        self.mean: FloatArray = cumulants[0]
        self.variance: FloatArray = cumulants[1].clip(min=1e-200)
        scale = (np.abs(cumulants[2]) / (2 * self.variance)).clip(max=span / 2)
        self.scale: FloatArray = np.copysign(np.maximum(scale, _LEAST_SKEW * np.sqrt(self.variance)), cumulants[2])
        self.shape: FloatArray = self.variance / self.scale**2

    def draw(self, generator: np.random.Generator) -> FloatArray:
        """A loss from each."""
        return self.mean + self.scale * (generator.standard_gamma(self.shape) - self.shape)

    def log_modulus(self, frequencies: FloatArray) -> FloatArray:
        """ln |E[exp(−iω·loss)]|, by law and frequency."""
        return -0.5 * self.shape[:, None] * np.log1p(np.outer(self.scale, frequencies) ** 2)

    def phase(self, frequencies: FloatArray) -> FloatArray:
        """The argument of the same."""
        scaled = np.outer(self.scale, frequencies)
        return np.asarray(self.shape[:, None] * (scaled - np.arctan(scaled)) - np.outer(self.mean, frequencies))


class RowCumulants:
    """The cumulants of the total loss of some `rows`, given the probabilities of their barriers."""

    def __init__(self, borrowers: Borrowers, rows: IntArray) -> None:
        self._count = borrowers.count[rows]
        cumulants = np.zeros((4, len(borrowers.losses), len(rows)))
        cumulants[0], cumulants[1:, 0] = borrowers.losses[:, rows], borrowers.severity[:, rows]
        moments = to_moments(cumulants)
        self._best = moments[:, -1]
        self._steps = -np.diff(moments, axis=1)

    def of_each(self, crossed: FloatArray) -> FloatArray:
        """The cumulants of one borrower of each row, by order, state and row."""
        return from_moments(self._best[:, None] + np.einsum("skn,rkn->rsn", crossed, self._steps))

    def __call__(self, crossed: FloatArray) -> FloatArray:
        """The cumulants of the total, by order and state."""
        return np.asarray(np.einsum("rsn,n->rs", self.of_each(crossed), self._count))

    def polynomials(self) -> FloatArray:
        """The cumulants as polynomials in the default probability, by row, order and power, if only default loses."""
        first, second, third, fourth = self._steps[:, 0]
        zero = np.zeros_like(first)
        coefficients = [
            [first, zero, zero, zero],
            [second, -(first**2), zero, zero],
            [third, -3 * first * second, 2 * first**2 * first, zero],
            [fourth, -4 * first * third - 3 * second**2, 12 * first**2 * second, -6 * (first**2) ** 2],
        ]
        return np.asarray((np.array(coefficients) * self._count).transpose(2, 0, 1))
