"""Takes slopes in the model's variances and covariances back to its volatilities.

A last axis is of groups: one for each adjustment and replicate.
"""

import math

import numpy as np

from pricing.counterparty.currencies.joint_dynamics import POINTS, WEIGHTS, JointDynamics
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.rate_model import Dynamics, count_up_to, decayed_span, duration


class VolatilitySlopes:
    """Running sums. A driver is a currency's short rate, or its FX rate after all the short rates.

    By driver, `variances` has for each step of volatility the slopes in its σ², and in the variance at its start.
    """

    def __init__(self, model: JointDynamics, groups: int) -> None:
        self.model = model
        self.variances = [np.zeros((2, each.volatilities.size, groups)) for each in model.drivers]
        self._by_piece = np.zeros((*model.pieces[1].shape, groups))

    def add_variances(self, driver: int, times: FloatArray, slopes: FloatArray) -> None:
        """Add the slopes in one driver's `Dynamics.variance` at some times."""
        _add_variances(self.model.drivers[driver], times, np.ascontiguousarray(slopes), self.variances[driver])

    def add_covariances(self, spans: FloatArray, vectors: FloatArray, slopes: FloatArray) -> None:
        """Add the slopes, by span, in the covariance matrix of the state at a horizon times each of the `vectors`.

        The rows of `spans` are the start and the end of the noise that counts, and the horizon.
        """
        model, arrays = self.model, (np.ascontiguousarray(spans), vectors, np.ascontiguousarray(slopes))
        _add_covariances(model.reversions, *model.pieces, model.correlations, *arrays, self._by_piece)

    def add_remaining(
        self, times: FloatArray, end: float, horizon: float, pair: FloatArray, slopes: FloatArray
    ) -> None:
        """Add the slopes in the covariance of a `pair` of vectors that arises from each ascending time until `end`."""
        count, matrices = times.size, np.zeros((times.size, 2, 2, slopes.shape[1]))
        matrices[:, 0, 1] = slopes.cumsum(axis=0)
        spans = np.array((times, np.append(times[1:], end)[:count].clip(max=end), np.full(count, horizon)))
        self.add_covariances(spans, pair, matrices)

    def totals(self) -> list[FloatArray]:
        """Return, by driver, the slopes in each of its volatilities."""
        totals = []
        for driver, (dynamics, sums) in enumerate(zip(self.model.drivers, self.variances, strict=True)):
            (own, at_start), spans, rate = sums.copy(), np.diff(dynamics.step_starts), 2 * dynamics.mean_reversion
            for step in reversed(range(spans.size)):
                own[step] += decayed_span(rate, spans[step]) * at_start[step + 1]
                at_start[step] += math.exp(-rate * spans[step]) * at_start[step + 1]
            totals.append(2 * dynamics.volatilities[:, None] * own)
            steps = dynamics.step_starts.searchsorted(self.model.pieces[0], side="right") - 1
            np.add.at(totals[-1], steps, self._by_piece[:, driver])
        return totals


@vector_kernel
def add_variance(dynamics: Dynamics, time: float, scale: float, slopes: FloatArray, sums: FloatArray) -> None:
    """Add `scale` times the `slopes` in the variance at one time to a driver's `VolatilitySlopes.variances`."""
    step, rate = count_up_to(dynamics.steps[0], time) - 1, 2 * dynamics.mean_reversion
    span = time - dynamics.steps[0, step]
    own, earlier = scale * duration(rate, span), scale * math.exp(-rate * span)
    for group, slope in enumerate(slopes):
        sums[0, step, group] += own * slope
        sums[1, step, group] += earlier * slope


@vector_kernel
def _add_variances(dynamics: Dynamics, times: FloatArray, slopes: FloatArray, sums: FloatArray) -> None:
    for row, time in enumerate(times):
        add_variance(dynamics, time, 1.0, slopes[row], sums)


@vector_kernel
def _add_covariances(
    reversions: FloatArray,
    starts: FloatArray,
    volatilities: FloatArray,
    correlations: FloatArray,
    spans: FloatArray,
    vectors: FloatArray,
    slopes: FloatArray,
    sums: FloatArray,
) -> None:
    """A covariance is ∫Σ ℓ·σ·ρ·σ′·ℓ′ over the pairs of drivers, on which the two vectors have the loadings ℓ and ℓ′."""
    size, drivers = vectors.shape[0], correlations.shape[0]
    loadings, partners = np.empty((size, drivers, POINTS.size)), np.empty((size, drivers, POINTS.size))
    for span in range(spans.shape[1]):
        now, last, horizon = spans[:, span]
        while now < last:
            piece = count_up_to(starts, now) - 1
            end = min(starts[piece + 1], last) if piece + 1 < starts.size else last
            _load(reversions, vectors, horizon - end, end - now, loadings)
            partners[:] = 0.0
            for row, driver in np.ndindex(size, drivers):
                for other in range(drivers if loadings[row, driver, 0] else 0):
                    share = volatilities[piece, driver] * correlations[driver, other] * (end - now) / 2
                    for point in range(POINTS.size):
                        partners[row, other, point] += share * WEIGHTS[point] * loadings[row, driver, point]
            for row, driver in np.ndindex(size, drivers):
                for column in range(size if loadings[row, driver, 0] else 0):
                    share, total = 0.0, sums[piece, driver]
                    for point in range(POINTS.size):
                        share += loadings[row, driver, point] * partners[column, driver, point]
                    for group in range(total.size):
                        total[group] += share * (slopes[span, row, column, group] + slopes[span, column, row, group])
            now = end


@vector_kernel
def _load(reversions: FloatArray, vectors: FloatArray, least_age: float, length: float, loadings: FloatArray) -> None:
    """Write what each vector gains from a unit of each driver's noise, at the ages of Gauss's points in a piece."""
    count = reversions.size
    for currency, rate in enumerate(reversions):
        for point in range(POINTS.size):
            grown = duration(rate, least_age + length * (1 + POINTS[point]) / 2)
            for row, vector in enumerate(vectors):
                loadings[row, currency, point] = (
                    vector[currency] * (1 - rate * grown) + vector[count + currency] * grown
                )
                loadings[row, count + currency, point] = vector[2 * count + currency]
