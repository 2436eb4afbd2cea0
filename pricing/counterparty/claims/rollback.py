"""Backward induction in one currency's state, for swaptions and caps.

Let g(ξ) be P(0, T)·V(T). At an earlier t its value is e^(−bξ − b²/2)·E[g(ρ·(ξ + b) + √(1 − ρ²)·ε)], with b the
loading of the bond due at T and ρ the correlation of ξ(t) with ξ(T). That expectation is a Gaussian blur, which a
cosine transform makes exactly. See "Rate options" in docs/methods/currencies.md.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.fft import dct, idct

from pricing.counterparty.claims.path_formulas import add_tabulated
from pricing.counterparty.currencies.joint_paths import MarketPaths
from pricing.errors import InputError
from pricing.numerics import FloatArray, IntArray
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_model import Dynamics, decayed_span

_POINTS = 512
"""With the correction for kinks, prices are then within 1e-5 of an option at the money."""
_REACH = 7.5
"""Standard deviations on either side of where any bond's value lies."""
_MAX_LOADING = 3.0
"""Beyond it the ends of a table are so much larger than its middle that the transform's rounding shows."""
_FULL_DECAY = -100.0
"""An exponent that leaves nothing, and yet no subnormal number, which would be slow."""
_EVERYWHERE = np.ones(_POINTS)


class Rollback:
    """The value of an option just before each of its ascending `dates`; it pays nothing after `end`."""

    def __init__(self, dynamics: Dynamics, dates: FloatArray, end: float) -> None:
        self.dates, self._rate, self.deviations = dates, dynamics.mean_reversion, np.sqrt(dynamics.variance(dates))
        loading = float((decayed_span(self._rate, end - dates) * self.deviations).max())
        if not loading <= _MAX_LOADING:
            raise InputError(
                f"the model gives the logarithm of this trade's last bond a standard deviation of {loading:.3g}, and "
                f"an option can be priced up to {_MAX_LOADING:g}: raise the mean reversion or lower the volatility"
            )
        self._step = 2 * (_REACH + loading) / _POINTS
        self.states = self._step * (np.arange(_POINTS) - (_POINTS - 1) / 2)
        self._decay_rates = (np.arange(_POINTS) * math.pi / (self._step * _POINTS)) ** 2 / 2
        self._spectra = np.empty((dates.size, _POINTS))

    def solve(self, gain: Callable[[int, FloatArray], FloatArray]) -> float:
        """Today's value. At date k the holder adds gain(k, what is held after it), by state, where that is positive."""
        count, values = self.dates.size, np.zeros(_POINTS)
        moves = self._moves(self.dates[:-1], self.deviations[:-1], np.arange(1, count))
        for date in reversed(range(count)):
            held = np.zeros((1, _POINTS))
            if date + 1 < count:
                tables = self._blurred(self._spectra[date + 1 : date + 2], moves[1][date : date + 1])
                add_tabulated(held, _EVERYWHERE, self.states[None], tables, moves[0][date : date + 1], True)
            values = held[0] + _positive_part(gain(date, held[0]))
            self._spectra[date] = dct(values)
        return max(float(values @ np.exp(-(self.states**2) / 2)) * self._step / math.sqrt(2 * math.pi), 0.0)

    def bonds(self, date: int, times: FloatArray, weights: FloatArray, states: FloatArray) -> FloatArray:
        """The value at a date, by state, of bonds that are due at `times` and worth `weights` today."""
        loadings = decayed_span(self._rate, times - self.dates[date]) * self.deviations[date]
        return np.asarray(weights @ np.exp(-loadings[:, None] * (states + loadings[:, None] / 2)))

    def look_up(self, table: FloatArray, states: FloatArray) -> FloatArray:
        """A table on `self.states`, at other states."""
        found, row = np.zeros((1, states.size)), np.array([[0.0, 1 / self._step, (_POINTS - 1) / 2]])
        add_tabulated(found, np.ones(states.size), states[None], table[None], row, False)
        return found[0, :]

    def add(self, values: FloatArray, amounts: FloatArray, block: MarketPaths, currency: int, rows: slice) -> None:
        """Add `amounts`, by path, of the dates still to come, on some `rows` before the last date."""
        times = block.times[rows]
        if times.size:
            dates = np.searchsorted(self.dates, times + SAME_TIME, side="right").clip(max=self.dates.size - 1)
            positions, variances = self._moves(times, block.deviations(currency, rows), dates)
            tables = self._blurred(self._spectra[dates], variances).clip(min=0)
            add_tabulated(values[rows], amounts, block.states[currency][rows], tables, positions, False)

    def _moves(self, times: FloatArray, deviations: FloatArray, dates: IntArray) -> tuple[FloatArray, FloatArray]:
        """From each time to a date: the rows of `add_tabulated`, and the variance of the blur."""
        spans = self.dates[dates] - times
        loadings = decayed_span(self._rate, spans) * deviations
        correlations = np.exp(-self._rate * spans) * deviations / self.deviations[dates]
        slopes = correlations / self._step
        return np.column_stack((loadings, slopes, slopes * loadings + (_POINTS - 1) / 2)), 1 - correlations**2

    def _blurred(self, spectra: FloatArray, variances: FloatArray) -> FloatArray:
        decays = np.exp((-variances[:, None] * self._decay_rates).clip(_FULL_DECAY, 0))
        return np.asarray(idct(spectra * decays, overwrite_x=True))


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
