"""Backward induction in one currency's state, for swaptions.

Let g(ξ) be P(0, T)·V(T). At an earlier t its value is e^(−bξ − b²/2)·E[g(ρ·(ξ + b) + √(1 − ρ²)·ε)], with b the
loading of the bond due at T and ρ the correlation of ξ(t) with ξ(T). That expectation is a Gaussian blur, which a
cosine transform makes exactly. See "Rate options" in docs/methods/currencies.md.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.special import ndtr

from pricing.counterparty.claims.ledger import CurrencySlopes
from pricing.counterparty.claims.value_tables import (
    add_interpolated,
    exponential_sums,
    option_grid,
    reached,
    scatter,
    state_range,
    wide_exp,
)
from pricing.counterparty.currencies.volatility_slopes import add_variance
from pricing.counterparty.currencies.windows import CurrencyPaths
from pricing.errors import InputError
from pricing.numerics import FloatArray, kernel, vector_kernel
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_model import Dynamics, count_up_to, decayed_span, duration, variance_at

_POINTS = 512
"""With the correction for kinks, prices are then within 1e-5 of an option at the money."""
_REACH = 7.5
"""Standard deviations on either side of where any bond's value lies."""
_MAX_LOADING = 3.0
"""Beyond it the ends of a table are so much larger than its middle that the transform's rounding shows."""
_TAPER = ndtr((_POINTS / 2 - np.abs(np.arange(_POINTS) - (_POINTS - 1) / 2) - 18) / 2.5)
"""Takes a table smoothly to 0 at its ends, whose steep slopes would otherwise ring through its cosine series."""
_FULL_DECAY = 25.0
"""A term of a cosine series that has decayed by e to this power is left out."""
_NUDGE = 1e-7
"""The relative change in a deviation from which a table's slope in it is found."""
_NARROWEST_BLUR = 0.6
"""In steps of a table. The backward pass widens a narrower blur, whose points would no longer add up to 1."""


class _Tables(NamedTuple):
    """An option as kernels take it. Its `spectra` are the cosine series, by date, of tables that are `step` apart."""

    dynamics: Dynamics
    dates: FloatArray
    spectra: FloatArray
    step: float
    scaling: tuple[float, float]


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
            self._spectra[date] = dct(values * _TAPER) / _POINTS
        densities = np.exp(-((self.states - self.drift) ** 2) / (2 * self.scale)) / math.sqrt(2 * math.pi * self.scale)
        return max(float(values @ densities) * self._step, 0.0)

    def keep_forward(self, times: FloatArray, weights: FloatArray) -> None:
        """Set the drift with which the scale leaves the mean of these bonds as it is, to first order."""
        loadings = self.loadings(0, times)
        self.drift = (self.scale - 1) / 2 * float(weights @ loadings**2 / (weights @ loadings))

    def bonds(self, date: int, times: FloatArray, weights: FloatArray) -> FloatArray:
        """Return the value at a date, on `states`, of bonds that are due at `times` and worth `weights` today."""
        return exponential_sums(weights, self.loadings(date, times), self.states[0], self._step, _POINTS)

    def loadings(self, date: int, times: FloatArray) -> FloatArray:
        """Return the loadings at a date of the bonds that are due at `times`."""
        return np.asarray(decayed_span(self._rate, times - self.dates[date]) * self.deviations[date])

    def add_values(self, paths: CurrencyPaths, units: FloatArray, values: FloatArray, slopes: FloatArray) -> None:
        """Add the value of the dates still to come. The `units` held before each date are by date and path."""
        _add_values(self._tables, paths, units, values, slopes)

    def add_slopes(
        self,
        paths: CurrencyPaths,
        units: FloatArray,
        slopes: CurrencySlopes,
        in_values: FloatArray,
        in_units: FloatArray,
    ) -> None:
        """Add the slopes of `add_values` in each date's table, by state and group, and in the units."""
        _add_slopes(self._tables, paths, units, slopes, in_values, in_units)

    def gain_slopes(
        self, gains: FloatArray, in_values: FloatArray, in_gains: FloatArray, variances: FloatArray
    ) -> Iterator[FloatArray]:
        """Go through `solve` the other way, and yield the slopes in what each exercise gives, by state and group.

        `in_gains` are the slopes that the `gains` have through moving the boundaries of exercise.
        """
        carried = np.zeros(in_values.shape[1:])
        for date, gain in enumerate(gains):
            exercised = (0.5 + gain / np.abs(np.gradient(gain)).clip(min=1e-200)).clip(0, 1)
            in_value, carried = in_values[date] + carried, np.zeros(carried.shape)
            yield (in_gain := exercised[:, None] * in_value + in_gains[date])
            if date + 1 < self.dates.size:
                earlier = self.dates[date], self.states, 0.0
                _take_back(self._tables, date + 1, *earlier, in_value - in_gain, carried, variances)

    @property
    def _tables(self) -> _Tables:
        return _Tables(self._dynamics, self.dates, self._spectra, self._step, (float(self.scale), self.drift))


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
    pairs = min(int(math.sqrt(_FULL_DECAY / max(decay, 1e-9))) + 2, spectrum.size - 1) // 2
    terms, cosines = np.empty(2 * pairs + 1), np.empty(states.size)
    for mode in range(terms.size):
        terms[mode] = spectrum[mode] * wide_exp(-decay * mode * mode)
    for point in range(states.size):
        angle = frequency * (correlation * (states[point] + loading) + mean)
        cosines[point] = -math.sin(min(max(angle, -math.pi / 2), math.pi / 2))
    latest, before = np.zeros(states.size), np.zeros(states.size)
    for pair in range(pairs, 0, -1):
        even, odd = terms[2 * pair], terms[2 * pair - 1]
        for point in range(states.size):
            before[point] = even + 2 * cosines[point] * latest[point] - before[point]
            latest[point] = odd + 2 * cosines[point] * before[point] - latest[point]
    for point in range(states.size):
        state = states[point]
        blurred = spectrum[0] / 2 + cosines[point] * latest[point] - before[point]
        latest[point] = max(blurred, 0.0) * wide_exp(-loading * (state + loading / 2))
    return latest


@vector_kernel
def _table_at(tables: _Tables, time: float, reach: float) -> tuple[int, FloatArray, float, FloatArray]:
    """Return the next date, a grid of states, its step, and the option's value there."""
    date = min(count_up_to(tables.dates, time + SAME_TIME), tables.dates.size - 1)
    move = _move(tables.dynamics, time, tables.dates[date])
    grid, step = option_grid(math.sqrt(tables.scaling[0] * (1 - move[1] ** 2)), reach)
    return date, grid, step, _expectations(tables.spectra[date], tables.step, move, tables.scaling, grid)


@vector_kernel
def _add_values(
    tables: _Tables, paths: CurrencyPaths, units: FloatArray, values: FloatArray, slopes: FloatArray
) -> None:
    for row, time in enumerate(paths.times):
        date, grid, step, table = _table_at(tables, time, state_range(paths.states[row]))
        add_interpolated(table, grid[0], step, 0.0, paths.states[row], units[date], values[row], slopes[row])


@vector_kernel
def _add_slopes(
    tables: _Tables,
    paths: CurrencyPaths,
    units: FloatArray,
    slopes: CurrencySlopes,
    in_values: FloatArray,
    in_units: FloatArray,
) -> None:
    for row, time in enumerate(paths.times):
        (date, grid, step, table), states, factors = (
            _table_at(tables, time, state_range(paths.states[row])),
            paths.states[row],
            slopes.factors[row],
        )
        shares = scatter(grid.size, grid[0], step, states, factors * units[date])
        _take_back(tables, date, time, grid, 1.0, shares, in_values[date], slopes.variances)
        for adjustment in range(len(factors) if date else 0):
            add_interpolated(
                table, grid[0], step, 0.0, states, factors[adjustment], in_units[date, adjustment], grid[:0]
            )


@vector_kernel
def _take_back(
    tables: _Tables,
    date: int,
    time: float,
    grid: FloatArray,
    holds_rate: float,
    shares: FloatArray,
    in_values: FloatArray,
    variances: FloatArray,
) -> None:
    """Take the `shares` of `_expectations` on a grid back to a date's table, and to y at `time` and at that date.

    The slope in the first y holds the short rate if `holds_rate` is 1, and ξ if it is 0.
    """
    dynamics, (first, last), (scale, drift) = tables.dynamics, reached(shares), tables.scaling
    states, shares, later = grid[first:last], shares[first:last], tables.dates[date]
    (loading, correlation), spectrum, step, less = (
        _move(dynamics, time, later),
        tables.spectra[date],
        tables.step,
        1 - _NUDGE,
    )
    table = _expectations(spectrum, step, (loading, correlation), (scale, drift), states)
    lower = _expectations(
        spectrum, step, (less * loading, less * correlation), (scale, drift), states / less**holds_rate
    )
    wider = _expectations(spectrum, step, (loading, less * correlation), (scale, drift / less), states)
    for when, changes in ((time, table - lower), (later, wider - table)):
        add_variance(dynamics, when, 0.5 / _NUDGE / variance_at(dynamics, when), changes @ shares, variances)
    width = max(math.sqrt(scale * (1 - correlation**2)) / step, _NARROWEST_BLUR)
    centres = (correlation * (states + loading) + drift * (1 - correlation**2)) / step + (_POINTS - 1) / 2
    low = int(min(max(centres[0] - _REACH * width, 0), _POINTS - 1))
    high = int(max(min(centres[-1] + _REACH * width + 2, _POINTS), low + 1))
    blur = np.zeros((states.size, high - low))
    for point, state in enumerate(states):
        level = -loading * (state + loading / 2) - math.log(width * math.sqrt(2 * math.pi))
        near = int(max(centres[point] - _REACH * width - low, 0))
        row, offset = blur[point, near : near + int(2 * _REACH * width) + 2], low + near - centres[point]
        for place in range(row.size):
            row[place] = wide_exp(level - (place + offset) ** 2 / (2 * width**2))
    in_values[low:high] += blur.T @ shares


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
