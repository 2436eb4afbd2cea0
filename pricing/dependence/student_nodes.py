"""Far fewer scenarios for a Student t copula of one correlation, where the names are not too unlike.

With c̄ the mean threshold, name i's margin is ((cᵢ − c̄)·S − y)/b for y = a·M − c̄·S. So the pool moves quickly with y,
but given y only slowly with S: fine steps in y need just a few nodes in S each. See docs/methods/pool-losses.md.
"""

import math
from functools import cache

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from scipy import special

from pricing.dependence.factor_model import FactorModel, FactorScenarios
from pricing.numerics import FloatArray

_LEAST_DEGREES, _MOST_NAMES, _LOADING_RANGE = 3.0, 1_000, (0.2, 0.85)
_MOST_DISPERSION = 1.0
"""Beyond these the rule gains little. The last is how far a deviation of S given y may move any name's margin."""
_SCALE_NODES = 5
"""At a resolution of 1. They integrate a polynomial of degree 4 in S exactly."""
_POOL_STEP, _DENSITY_STEP = 1.8, 0.75
"""The step in y is at most so many times b/√names, over which the loss law moves, and the lesser of a and b."""
_QUIET_MARGIN, _WIDENING_NODES = 3.0, 2.5
"""From this many b on few names default, and within a few nodes the step widens to the second bound."""
_LOW_SCORE, _HIGH_SCORE = 6.0, 7.0
"""The range of y: about 1e-9 of probability lies below, and 1e-12 of a name's default above."""
_LOG_STEP, _STRETCH = 0.4, 1.5
_LOG_PLACES = np.arange(-4.4, 5.0, _LOG_STEP)
"""A trapezoid rule on ln S about its mode given y, in deviations, stretched over the long left tail."""


def can_shear(degrees: float, loading: float, names: float) -> bool:
    """Return whether the rule serves such a model, if the names are alike enough."""
    return degrees >= _LEAST_DEGREES and 0 < names <= _MOST_NAMES and _LOADING_RANGE[0] <= loading <= _LOADING_RANGE[1]


def sheared_scenarios(
    model: FactorModel, probabilities: FloatArray, counts: FloatArray, resolution: float
) -> FactorScenarios | None:
    """Return scenarios as `quadrature_scenarios` does, some with weights below 0, if the rule applies."""
    degrees, loading, residual = model.degrees_of_freedom, float(model.loadings[0, 0]), float(model.residuals[0])
    if degrees is None or not can_shear(degrees, loading, counts.sum()) or (model.loadings != loading).any():
        return None
    thresholds, rows = model.thresholds(probabilities), np.flatnonzero(probabilities.any(axis=1))
    moving = thresholds[rows]
    if not (np.isfinite(moving) & (moving < 0)).all():
        return None
    means = (moving * counts).sum(axis=1) / counts.sum()
    deviations = 1 / np.sqrt(degrees + (means / loading) ** 2)
    if (np.abs(moving - means[:, None]) * deviations[:, None] > _MOST_DISPERSION * residual).any():
        return None
    widest = -means * (1 + _HIGH_SCORE / math.sqrt(2 * degrees)) + _HIGH_SCORE * loading
    ends = np.minimum(widest, _HIGH_SCORE * means / moving.max(axis=1))
    places, steps = _places(loading, residual, float(counts.sum()), float(ends.max(initial=0.0)), resolution)
    row, column = np.nonzero(places <= ends[:, None])
    order = round(_SCALE_NODES * resolution)
    scales, weights = _scales_given(places[column], means[row], deviations[row], loading, degrees, order)
    weights *= steps[column, None]
    factors = (places[column, None] + means[row, None] * scales) / loading
    # One more scenario for each time, with no defaults, takes the rest of the probability.
    horizons, times = rows[row].repeat(order), len(thresholds)
    rest = 1 - np.bincount(horizons, weights.ravel(), times)
    horizons = np.append(horizons, np.arange(times))
    by_time = horizons.argsort(kind="stable")
    factors, scales, weights = (
        np.append(values, last)[by_time]
        for values, last in (
            (factors, np.full(times, 2 * _HIGH_SCORE / loading)),
            (scales, np.ones(times)),
            (weights, rest),
        )
    )
    return FactorScenarios(model, thresholds, horizons[by_time], factors[:, None], scales, weights)


def _places(
    loading: float, residual: float, names: float, end: float, resolution: float
) -> tuple[FloatArray, FloatArray]:
    """Return a trapezoid rule on y, up to `end` at least."""
    wide = _DENSITY_STEP * min(loading, residual) / resolution
    fine, start = min(_POOL_STEP * residual / math.sqrt(names) / resolution, wide), -_LOW_SCORE * loading
    turn = (_QUIET_MARGIN * residual - start) / fine
    counted = np.arange(turn + max(end, 0.0) / wide + 1)
    past = (counted - turn) / _WIDENING_NODES
    places = start + fine * counted + (wide - fine) * _WIDENING_NODES * np.logaddexp(0.0, past)
    return places, fine + (wide - fine) * special.expit(past)


def _scales_given(
    places: FloatArray, means: FloatArray, deviations: FloatArray, loading: float, degrees: float, order: int
) -> tuple[FloatArray, FloatArray]:
    """Return, for each y, nodes in S and weights that add up to its density and keep the moments of S given y."""
    centres = -means * places * (deviations / loading) ** 2
    modes = (centres + np.sqrt(centres**2 + 4 * degrees * deviations**2)) / 2
    widths, stretch = 1 / np.sqrt(degrees + (modes / deviations) ** 2), np.exp(-_LOG_PLACES / _STRETCH)[:, None]
    logs = np.log(modes) + widths * (_LOG_PLACES[:, None] + 1 - stretch)
    scales = np.exp(logs)
    constant = (
        degrees / 2 * math.log(degrees / 2) - math.lgamma(degrees / 2) + math.log(2 / loading) - math.log(math.tau) / 2
    )
    masses = np.exp(constant + degrees * (logs - scales**2 / 2) - ((places + means * scales) / loading) ** 2 / 2)
    masses *= (_LOG_STEP * (1 + stretch / _STRETCH)) * widths
    spread, moments = modes * widths, np.empty((order, places.size))
    standard = (scales - modes) / spread
    for power in range(order):
        moments[power] = masses.sum(axis=0)
        masses *= standard
    nodes, from_moments = _moment_rule(order)
    return modes[:, None] + spread[:, None] * nodes, np.einsum("ky,kn->yn", moments, from_moments)


@cache
def _moment_rule(order: int) -> tuple[FloatArray, FloatArray]:
    """Return Hermite's nodes, and the power series of each one's Lagrange polynomial."""
    nodes = hermite_e.hermegauss(order)[0]
    return nodes, np.asarray(np.linalg.inv(polynomial.polyvander(nodes, order - 1)), dtype=np.float64)
