"""Backward induction in one currency's state, for swaptions.

Let g(ξ) be P(0, T)·V(T). At an earlier t its value is e^(−bξ − b²/2)·E[g(ρ·(ξ + b) + √(1 − ρ²)·ε)], with b the
loading of the bond due at T and ρ the correlation of ξ(t) with ξ(T). That expectation is a Gaussian blur, which a
cosine transform makes exactly. See "Rate options" in docs/methods/currencies.md.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import dct

from pricing.counterparty.claims.value_tables import exponential_sums, interpolate_all, option_grid, wide_exp
from pricing.errors import InputError
from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_model import Dynamics, count_up_to, decayed_span, duration, variance_at

_POINTS = 512
"""With the correction for kinks, prices are then within 1e-5 of an option at the money."""
_REACH = 7.5
"""Standard deviations on either side of where any bond's value lies."""
_MAX_LOADING = 3.0
"""Beyond it the ends of a table are so much larger than its middle that the transform's rounding shows."""
_FULL_DECAY = 36.0
"""A term of a cosine series that has decayed by e to this power is below rounding."""


class Rollback:
    """The value of an option just before each of its ascending `dates`; it pays nothing after `end`.

    With one date, `scale` multiplies the variance of ξ(T) that remains at any time. That would raise the mean of every
    bond, so ξ(T) also gains `drift` times that variance, which keeps the forward value of the swap.
    """

    def __init__(self, dynamics: Dynamics, dates: FloatArray, end: float, scale: float = 1.0) -> None:
        self.dates, self._rate, self.deviations = dates, dynamics.mean_reversion, np.sqrt(dynamics.variance(dates))
        self._dynamics, self.scale, self.drift = dynamics, scale, 0.0
        loading = float((decayed_span(self._rate, end - dates) * self.deviations).max())
        if not loading <= _MAX_LOADING:
            raise InputError(
                f"the model gives the logarithm of this trade's last bond a standard deviation of {loading:.3g}, and "
                f"an option can be priced up to {_MAX_LOADING:g}: raise the mean reversion or lower the volatility"
            )
        self._step = 2 * (_REACH * math.sqrt(max(scale, 1.0)) + loading * max(scale, 1.0)) / _POINTS
        self.states = self._step * (np.arange(_POINTS) - (_POINTS - 1) / 2)
        self._spectra = np.empty((dates.size, _POINTS))

    def solve(self, gain: Callable[[int, FloatArray], FloatArray]) -> float:
        """Return today's value. At date k the holder adds gain(k, what is held after it) where that is positive."""
        held = values = np.zeros(_POINTS)
        for date in reversed(range(self.dates.size)):
            if date + 1 < self.dates.size:
                move = _move(self._dynamics, self.dates[date], self.dates[date + 1])
                held = _expectations(self._spectra[date + 1], self._step, move, (1.0, 0.0), self.states)
            values = held + _positive_part(gain(date, held))
            self._spectra[date] = dct(values) / _POINTS
        densities = np.exp(-((self.states - self.drift) ** 2) / (2 * self.scale)) / math.sqrt(2 * math.pi * self.scale)
        return max(float(values @ densities) * self._step, 0.0)

    def keep_forward(self, times: FloatArray, weights: FloatArray) -> None:
        """Set the drift with which the scale leaves the mean of these bonds as it is, to first order."""
        loadings = decayed_span(self._rate, times - self.dates[0]) * self.deviations[0]
        self.drift = (self.scale - 1) / 2 * float(weights @ loadings**2 / (weights @ loadings))

    def bonds(self, date: int, times: FloatArray, weights: FloatArray) -> FloatArray:
        """Return the value at a date, on `states`, of bonds that are due at `times` and worth `weights` today."""
        loadings = decayed_span(self._rate, times - self.dates[date]) * self.deviations[date]
        return exponential_sums(weights, loadings, self.states[0], self._step, _POINTS)

    def add_values(
        self, times: FloatArray, states: FloatArray, taken: IntArray, sign: float, values: FloatArray
    ) -> None:
        """Add the value of the dates still to come, on the paths that have not yet `taken` one."""
        if times.size:
            tables = self._spectra, self._step, (self.scale, self.drift)
            _add_values(self._dynamics, self.dates, *tables, times, states, taken, sign, values)


@kernel
def _move(dynamics: Dynamics, time: float, date: float) -> tuple[float, float]:
    """Return the loading at `time` of the bond due at `date`, and the correlation of the two states."""
    rate, deviation = dynamics.mean_reversion, math.sqrt(variance_at(dynamics, time))
    correlation = math.exp(-rate * (date - time)) * deviation / math.sqrt(variance_at(dynamics, date))
    return duration(rate, date - time) * deviation, min(correlation, 1.0)


@vector_kernel
def _expectations(
    spectrum: FloatArray, step: float, move: tuple[float, float], scaling: tuple[float, float], states: FloatArray
) -> FloatArray:
    """Return the value on `states` of a later table, given as its cosine series, which Clenshaw's rule sums."""
    (loading, correlation), frequency = move, math.pi / (step * spectrum.size)
    variance, mean = scaling[0] * (1 - correlation**2), scaling[1] * (1 - correlation**2)
    decay = variance * frequency**2 / 2
    modes = min(int(math.sqrt(_FULL_DECAY / max(decay, 1e-9))) + 1, spectrum.size)
    cosines = np.cos(np.clip(math.pi / 2 + frequency * (correlation * (states + loading) + mean), 0, math.pi))
    latest, before = np.zeros(states.size), np.zeros(states.size)
    for mode in range(modes - 1, 0, -1):
        term = spectrum[mode] * wide_exp(-decay * mode * mode)
        for point in range(states.size):
            before[point] = term + 2 * cosines[point] * latest[point] - before[point]
        latest, before = before, latest
    for point, state in enumerate(states):
        blurred = spectrum[0] / 2 + cosines[point] * latest[point] - before[point]
        latest[point] = max(blurred, 0.0) * wide_exp(-loading * (state + loading / 2))
    return latest


@vector_kernel
def _add_values(
    dynamics: Dynamics,
    dates: FloatArray,
    spectra: FloatArray,
    spacing: float,
    scaling: tuple[float, float],
    times: FloatArray,
    states: FloatArray,
    taken: IntArray,
    sign: float,
    values: FloatArray,
) -> None:
    found = np.empty(taken.size)
    for row, time in enumerate(times):
        date = min(count_up_to(dates, time + SAME_TIME), dates.size - 1)
        move = _move(dynamics, time, dates[date])
        grid, step = option_grid(math.sqrt(scaling[0] * (1 - move[1] ** 2)))
        interpolate_all(_expectations(spectra[date], spacing, move, scaling, grid), grid[0], step, states[row], found)
        value = values[row]
        for path in range(found.size):
            value[path] += sign * max(found[path], 0.0) * (taken[path] >= date)


def _positive_part(gains: FloatArray) -> FloatArray:
    """With Euler-Maclaurin's term at each kink, so that sums do not depend on where between two points it falls."""
    values = gains.clip(min=0)
    for left in np.flatnonzero((gains[:-1] > 0) != (gains[1:] > 0)).tolist():
        rise = float(gains[left + 1] - gains[left])
        share = -float(gains[left]) / rise
        correction = abs(rise) * (share * share - share + 1 / 6) / 2
        values[left] += correction * (1 - share)
        values[left + 1] += correction * share
    return values
