"""The Gaussian state of the joint model, and its covariances.

With n currencies the state has 3n entries, all without drift. Entry c is the noise in the short rate of currency c,
u = ∫σ·e^(−a(t − s))dW; entry n + c is its integral I = ∫u dt; and entry 2n + c is W = ∫σ_fx dW_fx. The noise in the
logarithm of the FX rate is Y = W_c − I_c + I_0. Drifts, the quanto drift among them, follow from the covariances: see
"The model" in docs/methods/currencies.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing.dates.terms import MAX_YEARS
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.rate_model import Dynamics, count_up_to, decayed_span, duration

POINTS, WEIGHTS = leggauss(4)
_LONGEST_PIECE, _LARGEST_DECAY = 4.0, 0.5
"""In years, and in mean reversion times years. Over such a piece the four-point rule errs by less than 1e-9."""
_FARTHEST_TIME = MAX_YEARS + 3
"""This lies beyond any payment and its margin period."""


@dataclass(frozen=True, eq=False)
class JointDynamics:
    """The model, by currency number. An FX volatility is held as `Dynamics` with no mean reversion; the first is 0.

    `correlations` are those of the rates' Brownian motions, followed by the FX rates'.
    """

    rates: Sequence[Dynamics]
    fx: Sequence[Dynamics]
    correlations: FloatArray

    @property
    def drivers(self) -> list[Dynamics]:
        """The short rates and then the FX rates, in the order of the correlations."""
        return [*self.rates, *self.fx]

    @cached_property
    def reversions(self) -> FloatArray:
        """The mean reversion of each currency."""
        return np.array([rate.mean_reversion for rate in self.rates])

    def covariances(self, times: FloatArray) -> FloatArray:
        """Return the covariance matrix of the state at each time."""
        distinct, places = np.unique(times, return_inverse=True)
        today = np.zeros((3 * len(self.rates),) * 2)
        return self.propagate(range(len(self.rates)), 0.0, today, distinct)[0][places]

    def propagate(
        self, currencies: Sequence[int], start: float, covariance: FloatArray, times: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Take the `covariance` at `start` to each ascending time; also return that of each step's own noise.

        Only the entries of these `currencies` are filled.
        """
        model = self.reversions, *self.pieces, self.correlations
        return _propagate(*model, np.array(currencies), start, covariance.copy(), times.astype(np.float64))

    def log_fx(self, currency: int, against: int = 0) -> FloatArray:
        """The state times this vector is the noise in the log price of `currency` in units of `against`."""
        vector = np.zeros((3, len(self.rates)))
        vector[1:, currency] += (-1, 1)
        vector[1:, against] -= (-1, 1)
        return vector.ravel()

    def fx_variances(self, times: FloatArray, currency: int, against: int = 0) -> FloatArray:
        """Return the variances of a log FX rate: the square of an option's implied volatility times its expiry."""
        vector = self.log_fx(currency, against)
        return np.asarray(self.covariances(times) @ vector @ vector).clip(min=0)

    def expected_log_fx(self, spans: FloatArray, currency: int, against: int) -> FloatArray:
        """The state times these vectors, on a last axis added to `spans`, is the noise in each forward FX rate."""
        vectors = np.zeros((*spans.shape, 1)) + self.log_fx(currency, against)
        vectors[..., currency] -= decayed_span(self.rates[currency].mean_reversion, spans)
        vectors[..., against] += decayed_span(self.rates[against].mean_reversion, spans)
        return vectors

    @cached_property
    def pieces(self) -> tuple[FloatArray, FloatArray]:
        """The starts of pieces of time in which little decays, and each driver's one volatility in them."""
        drivers = self.drivers
        fastest = float(np.abs(self.reversions).max())
        even = np.arange(0, _FARTHEST_TIME, _LARGEST_DECAY / max(fastest, _LARGEST_DECAY / _LONGEST_PIECE))
        starts = np.unique(np.concatenate([even, *(each.step_starts for each in drivers)]))
        columns = [each.volatilities[np.searchsorted(each.step_starts, starts, side="right") - 1] for each in drivers]
        return starts, np.column_stack(columns)


@kernel
def _propagate(
    reversions: FloatArray,
    starts: FloatArray,
    volatilities: FloatArray,
    correlations: FloatArray,
    currencies: IntArray,
    now: float,
    covariance: FloatArray,
    times: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    size = covariance.shape[0]
    totals, steps = np.zeros((times.size, size, size)), np.zeros((times.size, size, size))
    entries = np.concatenate((currencies, currencies + reversions.size, currencies + 2 * reversions.size))
    for step in range(times.size):
        _decay(covariance, reversions, entries, times[step] - now)
        while now < times[step]:
            piece = count_up_to(starts, now) - 1
            end = min(starts[piece + 1], times[step]) if piece + 1 < starts.size else times[step]
            _decay(steps[step], reversions, entries, end - now)
            _add_noise(steps[step], reversions, volatilities[piece], correlations, entries, end - now)
            now = end
        for row in entries:
            for column in entries:
                covariance[row, column] += steps[step, row, column]
                totals[step, row, column] = covariance[row, column]
    return totals, steps


@kernel
def _decay(covariance: FloatArray, reversions: FloatArray, entries: IntArray, span: float) -> None:
    """Replace a covariance by that of the state's expectation `span` later."""
    for rate in entries[: entries.size // 3]:
        integral = rate + reversions.size
        decay, length = math.exp(-reversions[rate] * span), duration(reversions[rate], span)
        for other in entries:
            covariance[integral, other] += length * covariance[rate, other]
            covariance[rate, other] *= decay
        for other in entries:
            covariance[other, integral] += length * covariance[other, rate]
            covariance[other, rate] *= decay


@kernel
def _add_noise(
    covariance: FloatArray,
    reversions: FloatArray,
    volatilities: FloatArray,
    correlations: FloatArray,
    entries: IntArray,
    span: float,
) -> None:
    """Add the covariance of the noise of one piece, by Gauss's rule."""
    count = reversions.size
    loadings, drivers = np.empty(entries.size), np.where(entries < count, entries, entries - count)
    for point in range(POINTS.size):
        age = span * (1 + POINTS[point]) / 2
        for place, entry in enumerate(entries):
            rate = reversions[entry % count]
            shape = math.exp(-rate * age) if entry < count else duration(rate, age) if entry < 2 * count else 1.0
            loadings[place] = shape * volatilities[drivers[place]]
        for first, row in enumerate(entries):
            scale = WEIGHTS[point] * span / 2 * loadings[first]
            for second, column in enumerate(entries):
                covariance[row, column] += scale * loadings[second] * correlations[drivers[first], drivers[second]]
