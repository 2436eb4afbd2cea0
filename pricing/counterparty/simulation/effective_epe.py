"""Effective EPE under path-dependent collateral, from a simulation of the first year alone.

The running maximum of a noisy EE is too high, so the noise is first made small, and what is left of the bias is then
measured and removed. See "Effective EPE" in docs/methods/exposure.md.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard
from scipy.special import ndtr

from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.counterparty.exposure.estimates import replicate_sums
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.counterparty.simulation.margining import Margining, Uncovered
from pricing.counterparty.simulation.paths import Marks, ValuePaths
from pricing.counterparty.simulation.plan import BATCH_PATHS
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.numerics import FloatArray
from pricing.rates.rate_model import decayed_span

MOST_PATHS = 65_536
"""Bounds the work at that of about three batches of a ten-year set."""

_FIRST_PATHS = 512
"""Enough where a margin period drives the exposure, as the control variate then leaves little noise."""
_TARGET_ERROR = 0.01
"""Of the result: paths double until the standard error is no more."""
_NEGLIGIBLE = 1e-9
"""A share of the gross flows below which an error is not worth more paths."""
_IN_SAMPLE_SHARE = 0.4
"""Where EE rises or peaks, a maximum in sample errs about 1.5 times as far up as one out of sample does down."""
_SIGNS = hadamard(REPLICATES)[:, 1:]
_HALVES = (1 + np.hstack((_SIGNS, -_SIGNS[:, ::-1]))) / REPLICATES
"""Each column averages one half of the replicates, and the column as far from the other end the other half."""
_LEAST_INNOVATION = 1e-9
"""A share of the state's variance; where a margin period adds less, σ is 0 and there is nothing to control."""
_DAYS_AT_ONCE = 8
"""The regressions of so many days stay in the processor's cache."""
_RIDGE = 1e-9
"""Keeps the regression solvable while the earlier state is still today's, which does not vary."""


class EffectiveEpe(NamedTuple):
    """In money. The error allows for what may be left of the bias, as well as for noise."""

    value: float
    standard_error: float

    def is_settled(self, share: float, problem: ExposureProblem) -> bool:
        """Whether the error is within this share of the value, or negligible."""
        return self.standard_error <= share * self.value + _NEGLIGIBLE * problem.holdings.gross


class FirstYear:
    """A batch's weighted positive exposures, not discounted, in `sums` by day and replicate. The plan must be daily."""

    def __init__(self, source: ValuePaths, count: int) -> None:
        self.count, self._source, self._times = count, source, source.plan.times[source.plan.times < 1]
        self.sums, lag = np.empty((self._times.size, REPLICATES)), source.problem.margin.lag_days
        # Row d of these holds the day whose call sets the collateral of day d; the first rows stand for today.
        self._states, self._values = np.empty((2, lag + self._times.size, count))
        self._states[:lag], self._values[:lag] = 0.0, source.problem.holdings.value

    def add(self, block_rows: slice, market: MarketPaths, marks: Marks, left: Uncovered) -> None:
        """Blocks must come in order. Those after the first year are passed over."""
        problem, times, states, values = self._source.problem, self._times, self._states, self._values
        rows, lag = slice(block_rows.start, min(block_rows.stop, times.size)), problem.margin.lag_days
        if (size := rows.stop - rows.start) <= 0:
            return
        now, scales = slice(rows.start + lag, rows.stop + lag), 1 / self._source.discounts[rows, None]
        net = scales * left.ours[:size]
        exposures = np.maximum(net, 0.0)
        if lag:
            states[now], values[now] = market.states[0][:size], scales * marks.values[:size]
            called = np.where(np.arange(rows.start, rows.stop) < lag, 0.0, times[rows] - lag / DAYS_PER_YEAR)
            shocks = _innovations(problem, called, times[rows], states[rows], states[now])
            terms = net, values[now] - values[rows], states[rows], shocks
            for first in range(0, size, _DAYS_AT_ONCE):
                days = slice(first, first + _DAYS_AT_ONCE)
                exposures[days] -= _control(*(term[days] for term in terms))
        self.sums[rows] = replicate_sums(market.weights[:size] * exposures)


def simulate_effective_epe(source: ValuePaths, most_paths: int, first: FirstYear | None) -> EffectiveEpe:
    """Go on from the `first` batch, if the simulation of the whole life has kept it."""
    problem, batch = source.problem, min(source.plan.batch_paths, BATCH_PATHS)
    first = first or _first_year(source, 0, min(_FIRST_PATHS, most_paths, batch))
    sums, paths, goal = first.sums, first.count, max(first.count, min(_FIRST_PATHS, most_paths))
    while True:
        while paths < goal:
            year = _first_year(source, paths, min(batch, goal - paths))
            sums, paths = sums + year.sums, paths + year.count
        result = _mean_running_maximum(sums / replicate_sums(np.ones(paths)), problem.exposures_today[0])
        if result.is_settled(_TARGET_ERROR, problem) or goal >= most_paths:
            return result
        goal = min(2 * goal, most_paths)


def _first_year(source: ValuePaths, first_path: int, count: int) -> FirstYear:
    year, margining = FirstYear(source, count), Margining(source, count)
    for rows, market in source.markets(first_path, count):
        marks = source.marks(rows, market)
        year.add(rows, market, marks, margining.uncovered(rows, marks))
        if rows.stop >= len(year.sums):
            break
    return year


def _innovations(
    problem: ExposureProblem, earlier: FloatArray, later: FloatArray, before: FloatArray, after: FloatArray
) -> FloatArray:
    """The move of ξ between two times, as a standard normal that is independent of all that went before."""
    dynamics, spans = problem.holdings.model.rates[0], later - earlier
    deviations = np.sqrt(dynamics.variance(earlier))
    correlations = np.exp(-dynamics.mean_reversion * spans) * deviations / np.sqrt(dynamics.variance(later))
    means = -deviations * decayed_span(dynamics.mean_reversion, spans)  # under the later time's forward measure
    variances = 1 - correlations**2
    scales = (variances > _LEAST_INNOVATION) / np.sqrt(variances.clip(min=_LEAST_INNOVATION))
    return np.asarray(scales[:, None] * (after - correlations[:, None] * (before - means[:, None])))


def _control(net: FloatArray, moves: FloatArray, states: FloatArray, shocks: FloatArray) -> FloatArray:
    """(μ + s·Z)⁺ less its mean by Bachelier's formula, where μ + s·Z is `net` with the value's move regressed."""
    design = np.stack((np.ones(net.shape), states, shocks, states * shocks), axis=1)
    products = design @ design.transpose(0, 2, 1) + _RIDGE * np.eye(4)
    level, tilt, slope, bend = np.linalg.solve(products, design @ moves[..., None]).transpose(1, 0, 2)
    means, slopes = net - moves + level + tilt * states, slope + bend * states
    spreads = np.abs(slopes)
    scores = means / np.maximum(spreads, 1e-12 * np.abs(means) + 1e-300)
    expected = means * ndtr(scores) + spreads * np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi)
    return np.asarray(np.maximum(means + slopes * shocks, 0.0) - expected)


def _mean_running_maximum(exposures: FloatArray, today: float) -> EffectiveEpe:
    """From EE by day and replicate. Read in half of them on the days that the other half picks, it is too low."""
    exposures = np.vstack((np.full(REPLICATES, today), exposures))
    in_sample = _at_running_maximum(exposures.mean(axis=1, keepdims=True), exposures)
    held_out = float(_at_running_maximum(exposures @ _HALVES, exposures @ _HALVES[:, ::-1]).mean())
    left = _IN_SAMPLE_SHARE * (float(in_sample.mean()) - held_out)
    noise = float(in_sample.std(ddof=1)) / math.sqrt(REPLICATES)
    return EffectiveEpe(max(held_out + left, today), math.hypot(noise, left))


def _at_running_maximum(picking: FloatArray, read: FloatArray) -> FloatArray:
    """By column, the mean over the days after today of `read` on the day of `picking`'s running maximum."""
    is_record = picking == np.maximum.accumulate(picking)
    picked = np.maximum.accumulate(np.arange(picking.shape[0])[:, None] * is_record)
    return np.asarray(np.take_along_axis(read, picked, axis=0)[1:].mean(axis=0))
