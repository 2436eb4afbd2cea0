"""Laws whose distribution function has no closed form, tabulated by numerical integration."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from pricing.dependence.laws import NORMAL, Law, TabulatedLaw, scores_from_tails
from pricing.dependence.quadrature import Transitions, factor_nodes, gauss_legendre
from pricing.numerics import FloatArray


@lru_cache(maxsize=256)
def nig_law(alpha: float, beta: float) -> Law:
    """Return the normal inverse Gaussian law with mean 0 and variance 1."""
    gamma = math.sqrt((alpha - beta) * (alpha + beta))
    delta, location = gamma**3 / alpha**2, -beta * gamma**2 / alpha**2
    shape = delta * gamma
    if shape > 1e9:
        return NORMAL
    usual_variance = delta / gamma / (math.hypot(1, 1.5 / shape) + 1.5 / shape)  # mode of the mixing variable
    centre = location + beta * usual_variance
    scale = math.sqrt(usual_variance + (beta * usual_variance) ** 2 / max(shape, 1.0))
    ends = np.arcsinh(np.array((-12 - 60 / (alpha + beta), 12 + 60 / (alpha - beta))) / scale)
    edges = np.linspace(ends[0], ends[1], 1201)
    points, weights = gauss_legendre(4)
    positions = edges[:-1, None] + (edges[1] - edges[0]) * points
    distances = centre - location + scale * np.sinh(positions)
    radii = np.hypot(delta, distances)
    densities = np.exp(shape + beta * distances - alpha * radii) * special.k1e(alpha * radii) / radii
    masses = (densities * np.cosh(positions) * weights).sum(axis=1)
    masses /= masses.sum()
    scores = scores_from_tails(masses.cumsum()[:-1], masses[::-1].cumsum()[-2::-1])
    return TabulatedLaw(centre + scale * np.sinh(edges[1:-1]), scores, centre, scale)


@lru_cache(maxsize=256)
def symmetric_sum_law(market: Law, own: Law, correlation: float) -> Law:
    """Return the law of √ρ·M + √(1 − ρ)·Z for independent, symmetric M and Z."""
    if correlation in (0.0, 1.0):
        return market if correlation else own
    loading, residual = math.sqrt(correlation), math.sqrt(1 - correlation)
    (market_far,), (own_far,) = (law.at_score(np.array((7.5,))) for law in (market, own))
    scale = math.hypot(loading * market.core[1], residual * own.core[1])
    reach = math.asinh(math.hypot(loading * market_far, residual * own_far) / scale)
    values = -scale * np.sinh(reach * np.linspace(1, 0, 161)[:-1] ** 1.5)
    widths = np.array((residual * own.core[1] / loading,))
    nodes = factor_nodes(market, Transitions(values[:, None] / loading, widths, np.ones(1), True), 1.5, 0.0)
    conditional = own.cdf((values[nodes.rows] - loading * nodes.values) / residual)
    scores = special.ndtri(np.bincount(nodes.rows, nodes.weights * conditional))
    return TabulatedLaw(np.r_[values, 0.0, -values[::-1]], np.r_[scores, 0.0, -scores[::-1]], 0.0, scale)


@lru_cache(maxsize=64)
def log_stable_law(theta: float) -> Law:
    """Return the law of ln V, where V > 0 has the Laplace transform exp(−s^(1/θ)) and θ > 1.

    Kanter's representation: ln V = (θ − 1)·(ln A(U) − ln E), with U uniform on (0, π) and E a unit exponential.
    """
    index = 1 / theta
    logits = np.linspace(-8.0, 60.0, 2001)
    log_kanter = np.maximum.accumulate(_log_kanter(logits, index))
    least = log_kanter[0]
    levels = least + np.sinh(np.linspace(math.asinh(-4.0), math.asinh(45 / (1 - index)), 600))
    offsets = np.array((-36, -28, -21, -15, -10, -6, -3, -1.5, 0, 1, 2, 3, 4.5))
    fixed = np.r_[-36, -24, -16, -10, -6:6:1.5, 6:61:3.0]
    moving = np.interp(levels[:, None] + offsets, log_kanter, logits)
    edges = np.sort(np.hstack((np.tile(fixed, (levels.size, 1)), moving)))
    points, weights = gauss_legendre(6)
    lengths = np.diff(edges)[..., None]
    nodes = edges[:, :-1, None] + lengths * points
    masses = lengths * weights * special.expit(nodes) * special.expit(-nodes)
    masses /= masses.sum(axis=(1, 2), keepdims=True)
    rates = np.exp((_log_kanter(nodes, index) - levels[:, None, None]).clip(max=700.0))
    below, above = (masses * np.exp(-rates)).sum(axis=(1, 2)), -(masses * np.expm1(-rates)).sum(axis=(1, 2))
    return TabulatedLaw((theta - 1) * levels, scores_from_tails(below, above), (theta - 1) * least, theta - 1)


def _log_kanter(logits: FloatArray, index: float) -> FloatArray:
    """Return ln A(u) at u = π/(1 + exp(−logit)), where A^(1 − α) = sin(αu)^α·sin((1 − α)u)^(1 − α)/sin u."""
    share, rest = special.expit(logits), special.expit(-logits)
    whole = np.log(np.sin(np.pi * np.minimum(share, rest)))
    first = np.log(np.sin(np.pi * np.minimum(index * share, 1 - index + index * rest)))
    return np.asarray((index * first - whole) / (1 - index) + np.log(np.sin(np.pi * (1 - index) * share)))
