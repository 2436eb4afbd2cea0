"""Distributions on the real line, each stated as a monotone map to and from a standard normal score.

Scores keep both tails accurate, and let one quadrature rule and one sampler serve every copula.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from pricing.dependence.normal import normal_cdf
from pricing.numerics import FloatArray, IntArray

Selection = slice | IntArray
"""Some of the names or scenarios."""

_TABLE_SCORES = np.linspace(-10.0, 10.0, 801)


class Law(ABC):
    """A continuous distribution. Methods keep the shape of their argument and accept infinities."""

    @abstractmethod
    def score(self, values: FloatArray) -> FloatArray:
        """Return Φ⁻¹(F(x))."""

    @abstractmethod
    def at_score(self, scores: FloatArray) -> FloatArray:
        """Return F⁻¹(Φ(z))."""

    def cdf(self, values: FloatArray) -> FloatArray:
        """Return F(x)."""
        return normal_cdf(self.score(values))

    def quantile(self, probabilities: FloatArray) -> FloatArray:
        """Return F⁻¹(p), which is infinite at 0 and 1."""
        scores = special.ndtri(probabilities)
        return np.where(np.isinf(scores), scores, self.at_score(scores.clip(-37.0, 37.0)))

    @cached_property
    def core(self) -> tuple[float, float]:
        """The median, and the standard deviation of a normal law as steep as this one is at its steepest."""
        values = self.at_score(np.arange(-2.0, 2.5, 0.5))
        return float(values[4]), 2 * float(np.diff(values).min())


class _Normal(Law):
    def score(self, values: FloatArray) -> FloatArray:
        return values

    def at_score(self, scores: FloatArray) -> FloatArray:
        return scores

    def quantile(self, probabilities: FloatArray) -> FloatArray:
        return special.ndtri(probabilities)


NORMAL: Law = _Normal()


class TabulatedLaw(Law):
    """Cubic splines between scores and asinh((x − centre)/scale). No probability lies beyond the table."""

    def __init__(self, values: FloatArray, scores: FloatArray, centre: float, scale: float) -> None:
        from scipy.interpolate import CubicSpline  # slow to import, and the Gaussian copula needs no table

        usable = np.abs(scores) <= 12
        self._centre, self._scale = centre, scale
        positions, scores = np.arcsinh((values[usable] - centre) / scale), scores[usable]
        self._to_score, self._to_position = CubicSpline(positions, scores), CubicSpline(scores, positions)

    def score(self, values: FloatArray) -> FloatArray:
        positions = np.arcsinh((values - self._centre) / self._scale)
        inside = positions.clip(self._to_score.x[0], self._to_score.x[-1])
        outside = np.abs(positions - inside) > 1e-9
        return np.where(outside, np.copysign(np.inf, positions), self._to_score(inside))

    def at_score(self, scores: FloatArray) -> FloatArray:
        inside = scores.clip(self._to_position.x[0], self._to_position.x[-1])
        return np.asarray(self._centre + self._scale * np.sinh(self._to_position(inside)))


@dataclass(frozen=True)
class LogProbabilityLaw(Law):
    """A law with closed forms for ln F(x) and for its inverse."""

    log_cdf: Callable[[FloatArray], FloatArray]
    at_log_probability: Callable[[FloatArray], FloatArray]

    def score(self, values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return special.ndtri_exp(self.log_cdf(values))

    def at_score(self, scores: FloatArray) -> FloatArray:
        return self.at_log_probability(special.log_ndtr(scores))

    def cdf(self, values: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.exp(self.log_cdf(values))


EXTREME_VALUE = LogProbabilityLaw(lambda values: -np.exp(-values), lambda logs: -np.log(-logs))
"""The law of −ln E for a unit exponential E."""


@dataclass(frozen=True, slots=True, eq=False)
class NameLaws:
    """A law for each name: `laws[classes[name]]`, or the only one."""

    laws: Sequence[Law]
    classes: IntArray | None = None

    def apply(
        self, method: Callable[[Law, FloatArray], FloatArray], values: FloatArray, names: Selection = slice(None)
    ) -> FloatArray:
        """Apply `method` to values whose last axis runs over `names`."""
        if self.classes is None or len(self.laws) == 1:
            return method(self.laws[0], values)
        classes, results = self.classes[names], np.empty(values.shape)
        order = classes.argsort(kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(classes[order])) + 1) if order.size else ():
            results[..., members] = method(self.laws[classes[members[0]]], values[..., members])
        return results

    def cores(self) -> FloatArray:
        """Return medians and widths as two rows, with a column for each name or one for all."""
        cores = np.array([law.core for law in self.laws]).T
        return cores if self.classes is None else cores[:, self.classes]


def scores_from_tails(below: FloatArray, above: FloatArray) -> FloatArray:
    """Return normal scores, each from the smaller of the two tail probabilities."""
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


@lru_cache(maxsize=64)
def student_law(degrees_of_freedom: float, scale: float = 1.0) -> Law:
    """Return the law of Student's t, times `scale`."""
    lower = special.stdtrit(degrees_of_freedom, special.ndtr(-np.abs(_TABLE_SCORES)))
    return TabulatedLaw(np.copysign(lower, _TABLE_SCORES) * scale, _TABLE_SCORES, 0.0, scale)


@lru_cache(maxsize=64)
def log_gamma_law(shape: float, power: float = 1.0) -> Law:
    """Return the law of `power`·ln(G/shape) for a gamma variable G of that shape."""
    tail = special.ndtr(-np.abs(_TABLE_SCORES))
    gammas = np.where(_TABLE_SCORES < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail))
    near_zero = (special.log_ndtr(_TABLE_SCORES) + math.lgamma(shape + 1)) / shape  # F(g) → g^shape/Γ(shape + 1)
    values = power * (np.where(gammas > 1e-20, np.log(gammas.clip(min=1e-20)), near_zero) - math.log(shape))
    return TabulatedLaw(values, _TABLE_SCORES, 0.0, power * max(1 / math.sqrt(shape), 1 / shape))
