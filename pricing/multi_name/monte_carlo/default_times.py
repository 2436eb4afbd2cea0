"""Simulated default times, from a copula or from any other source."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pricing.curves.piecewise import CreditCurve
from pricing.dependence.factor_model import FactorModel, FactorScenarios
from pricing.dependence.sampling import FactorSampler, draw_defaults
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.numerics import FloatArray, IntArray

_SHIFTS = (0.0, 0.0, 1.5, 3.0)
"""Half the paths stay as they are, so no weight exceeds 2; the others visit senior losses."""
_DENSITY_STEPS = 128
"""Steps of the trade's life over which a density counts as flat: two weeks each at five years."""
_LEAST_RESIDUAL = 0.15
"""With less risk of its own (a correlation above 0.98), a name's density given the factors is too narrow to sample."""


@dataclass(frozen=True, slots=True, eq=False)
class SimulatedDefaults:
    """Each path's likelihood weight, and the path, name and time of every default up to maturity.

    Under a copula, `scenarios` has the paths' factors.
    """

    weights: FloatArray
    paths: IntArray
    names: IntArray
    times: FloatArray
    scenarios: FactorScenarios | None = None


class DefaultSampler(Protocol):
    """Draws the defaults of a pool's names, which are numbered group by group."""

    @property
    def probabilities(self) -> FloatArray:
        """Each group's exact probability of default by maturity."""

    def draw(self, generator: np.random.Generator, positions: FloatArray) -> SimulatedDefaults:
        """Return a path for each of `positions`: uniform numbers that may set the most important random variable."""


def name_groups(pool: BuiltPool) -> IntArray:
    """Return the group of each name."""
    return np.repeat(np.arange(pool.counts.size), pool.counts.astype(np.int64))


def hazard_table(curve: CreditCurve, maturity: float) -> tuple[FloatArray, FloatArray]:
    """Return times from 0 to maturity between which cumulative hazard is linear, and its values."""
    times = np.concatenate(((0.0,), curve.times[curve.times < maturity], (maturity,)))
    return times, curve.integral(times)


class CopulaSampler:
    """Default times by inverting each name's curve at its copula variable (Li, 2000).

    `unbumped` is the pool towards whose large losses the factors are shifted; None samples plainly.
    """

    def __init__(self, pool: BuiltPool, model: FactorModel, maturity: float, unbumped: BuiltPool | None) -> None:
        self.pool, self.model, self.maturity, horizon = pool, model, maturity, np.array((maturity,))
        self.probabilities = pool.default_probabilities(horizon)[0]
        self._thresholds, self._groups = model.thresholds(self.probabilities[None, :]), name_groups(pool)
        self._tables = [hazard_table(curve, maturity) for curve in pool.curves]
        target = (unbumped or pool).default_probabilities(horizon)[0]
        self._factors = FactorSampler(model, target, pool.notionals * pool.counts, _SHIFTS if unbumped else (0.0,))

    def draw(self, generator: np.random.Generator, positions: FloatArray) -> SimulatedDefaults:
        """Return a path for each position."""
        scenarios = replace(self._factors.draw(generator, positions), thresholds=self._thresholds)
        paths, names, levels = draw_defaults(scenarios, self._groups, generator)
        hazards = -np.log1p(-levels.clip(max=1 - 1e-16))
        stops = self._groups[names].searchsorted(np.arange(len(self._tables) + 1))
        times = np.empty(hazards.size)
        for (knots, integrals), start, stop in zip(self._tables, stops, stops[1:], strict=False):
            times[start:stop] = np.interp(hazards[start:stop], integrals, knots)
        return SimulatedDefaults(scenarios.weights, paths, names, times, scenarios)


class DensityChanges:
    """How bumped curves change each group's density of default, given a path's factors.

    A contract's value is linear in that density. So a name's CS01 is the mean, over a random time, of this change times
    the gain from its default then: every path counts, and not only the few on which 1 bp adds a default.
    """

    def __init__(self, sampler: CopulaSampler, bumped: CopulaSampler) -> None:
        self._step = sampler.maturity / _DENSITY_STEPS
        times = np.linspace(0.0, sampler.maturity, _DENSITY_STEPS + 1)
        self._thresholds = [each.model.thresholds(each.pool.default_probabilities(times)) for each in (sampler, bumped)]

    @classmethod
    def between(cls, sampler: DefaultSampler, bumped: DefaultSampler) -> "DensityChanges | None":
        """Return None unless the factors leave every name a smooth density."""
        if isinstance(sampler, CopulaSampler) and isinstance(bumped, CopulaSampler):
            return cls(sampler, bumped) if sampler.model.residuals.min() >= _LEAST_RESIDUAL else None
        return None

    def draw(self, generator: np.random.Generator, scenarios: FactorScenarios) -> tuple[FloatArray, FloatArray]:
        """Return a uniform time for each path, and the change in density there times the maturity: paths × groups."""
        places = _DENSITY_STEPS * generator.random(len(scenarios))
        steps = places.astype(np.int64)

        def chances(thresholds: FloatArray, rows: IntArray) -> FloatArray:
            return replace(scenarios, thresholds=thresholds, horizons=rows).bulk_default_probabilities(slice(None))

        before, after = (chances(table, steps + 1) - chances(table, steps) for table in self._thresholds)
        return self._step * places, _DENSITY_STEPS * (after - before)
