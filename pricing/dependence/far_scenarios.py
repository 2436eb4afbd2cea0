"""Scenarios whose loss cannot reach a strike, so that its mean serves. `LossGrid` explains the arguments."""

import math

import numpy as np
from numpy.typing import NDArray

from pricing.dependence.loss_recursion import spread_mass
from pricing.numerics import FloatArray, IntArray, kernel, vector_kernel

STENCIL = 4
"""Cells that the cubic through a strike reads."""
_NEGLIGIBLE = 1e-10
"""A scenario enters as its mean if its weight times its chance of crossing a strike is below this."""


@vector_kernel
def screen(
    probabilities: FloatArray,
    steps: FloatArray,
    variances: FloatArray,
    counts: FloatArray,
    largest: float,
    weights: FloatArray,
    strikes: FloatArray,
    margin: float,
) -> tuple[FloatArray, NDArray[np.bool_]]:
    """Return each scenario's mean loss, and whether its loss may come within `margin` of a strike: Bennett (1962)."""
    means, near = np.empty(weights.size), np.empty(weights.size, np.bool_)
    for scenario in range(weights.size):
        mean, variance, gap, own = 0.0, 1e-200, np.inf, min(scenario, len(steps) - 1)
        for name in range(counts.size):
            chance, step = probabilities[scenario, name], steps[own, name]
            mean += counts[name] * chance * step
            variance += counts[name] * chance * (step * step * (1 - chance) + variances[name])
        for strike in strikes:
            gap = min(gap, abs(strike - mean) - margin)
        means[scenario], near[scenario] = mean, gap < STENCIL
        if gap >= STENCIL:
            exponent = ((variance / largest + gap) * math.log1p(largest * gap / variance) - gap) / largest
            near[scenario] = abs(weights[scenario]) * math.exp(-exponent) > _NEGLIGIBLE
    return means, near


@kernel
def add_means(
    means: FloatArray, near: NDArray[np.bool_], weights: FloatArray, rows: IntArray, totals: FloatArray
) -> None:
    for scenario in range(means.size):
        if not near[scenario]:
            spread_mass(totals[rows[scenario]], means[scenario], weights[scenario])


@kernel
def add_effects_on_means(
    probabilities: FloatArray,
    bumped: FloatArray,
    steps: FloatArray,
    weights: FloatArray,
    rows: IntArray,
    means: FloatArray,
    strikes: FloatArray,
    effects: FloatArray,
) -> None:
    """Far below a strike a name's whole loss counts, and far above it none."""
    up, gone = min(1, len(steps) - 1), len(steps) - 1
    for scenario in range(means.size):
        own, row, weight = min(scenario, steps.shape[1] - 1), rows[scenario], weights[scenario]
        for strike in range(strikes.size):
            for name in range(steps.shape[2] if weight and means[scenario] < strikes[strike] else 0):
                now = probabilities[scenario, name] * steps[0, own, name]
                effects[row, name, 0, strike] += weight * (bumped[scenario, name] * steps[up, own, name] - now)
                effects[row, name, 1, strike] += weight * (steps[gone, own, name] - now)
