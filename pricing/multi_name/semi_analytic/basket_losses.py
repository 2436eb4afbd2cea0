"""The chance that each rank of a basket has been triggered by any time, and what the name that triggers it costs."""

from dataclasses import replace

import numpy as np

from pricing.dependence.factor_model import FactorModel
from pricing.dependence.loss_grid import LossGrid
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payoffs import BasketRanks
from pricing.multi_name.semi_analytic.scenario_blocks import move_weights, scenario_blocks
from pricing.multi_name.semi_analytic.time_integration import ExpectedLosses, Refinement
from pricing.numerics import Checkpoint, FloatArray, IntArray, kernel

_LEAST_RESIDUAL = 1e-6
"""Stands for a correlation of 1 when ordering defaults, so that names which default together do so in random order."""


class BasketLosses(ExpectedLosses):
    """All ranks from one distribution of the number of defaults."""

    def __init__(self, pool: BuiltPool, ranks: BasketRanks, model: FactorModel, checkpoint: Checkpoint) -> None:
        self._pool, self._model, self._checkpoint = pool, model, checkpoint
        self._counts, self._payouts = pool.surviving_counts, pool.losses / ranks.size
        self._payouts[pool.live_counts == 0] = self._payouts[pool.live_counts.argmax()]
        self._needed = ranks.ranks - (pool.defaulted is not None)
        first_payout = self._payouts[pool.defaulted or 0]
        self._usual_payouts = np.where(self._needed > 0, self._payouts[0], first_payout)
        self._grid = LossGrid.of_defaults(self._counts, np.maximum(self._needed, 1.0))
        self.has_severities = bool(self._payouts.max() - self._payouts.min() > 1e-12)

    def at(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        probabilities, grid = self._pool.default_probabilities(times), self._grid
        triggered = np.empty((times.size, self._needed.size))
        for first in range(0, times.size, step := grid.rows_at_once):
            chosen = probabilities[first : first + step]
            distributions = np.zeros((len(chosen), grid.cells))
            for block in scenario_blocks(self._model, chosen, self._counts, refinement, grid.cells, self._checkpoint):
                self.factor_nodes = max(self.factor_nodes, block.per_time)
                grid.accumulate(block.probabilities, block.weights, block.rows, distributions)
            _write_at_least(distributions, self._needed, triggered[first : first + step])
        return np.array((triggered * self._usual_payouts, triggered))

    def has_name_effects(self, refinement: Refinement) -> bool:
        """Return whether one pass gives the risk to every name."""
        return not self.has_severities

    def name_effects(self, times: FloatArray, bumped: BuiltPool, refinement: Refinement) -> FloatArray:
        """Return effects as tranches do, if all names pay alike: a default matters after rank − 1 others."""
        probabilities = np.hstack((self._pool.default_probabilities(times), bumped.default_probabilities(times)))
        grid, effects = self._grid, np.empty((times.size, self._counts.size, 2, self._needed.size))
        groups = self._counts.size
        both, counts = self._model.of_names(np.tile(np.arange(groups), 2)), np.append(self._counts, np.zeros(groups))
        cells = groups.bit_length() * grid.cells
        for first in range(0, times.size, step := grid.rows_without_each(2)):
            chosen = probabilities[first : first + step]
            others = np.zeros((len(chosen), self._counts.size, 2, grid.cells))
            for block in scenario_blocks(both, chosen, counts, refinement, cells, self._checkpoint):
                grid.accumulate_without_each(*move_weights(block), block.rows, others)
            effects[first : first + step] = others[..., self._needed - 1]
        return np.array((effects * self._usual_payouts, effects))

    def severities(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        """Names are weighted by their default density and the chance that rank − 1 others defaulted before."""
        probabilities = self._pool.default_probabilities(times)
        hazards = np.array([curve.rate(times) for curve in self._pool.curves]).T
        densities = hazards * (1 - probabilities) * self._counts
        severities = np.empty((times.size, self._needed.size))
        for first in range(0, times.size, step := self._grid.rows_without_each(1)):
            rows = slice(first, first + step)
            # Where a rank cannot be triggered, the small constants leave a smooth average.
            rates = (self._chances_of_rank(probabilities[rows], refinement) + 1e-30) * (
                densities[rows, :, None] + 1e-200
            )
            severities[rows] = np.einsum("tgr,g->tr", rates, self._payouts) / rates.sum(axis=1)
        return severities

    def _chances_of_rank(self, probabilities: FloatArray, refinement: Refinement) -> FloatArray:
        """Return, as times × groups × ranks, the chance that a name which defaults at that time has that rank."""
        model = replace(self._model, residuals=self._model.residuals.clip(min=_LEAST_RESIDUAL))
        grid, masses = self._grid, np.zeros(probabilities.shape)
        others = np.zeros((*probabilities.shape, 1, grid.cells))
        cells = grid.cells * self._counts.size.bit_length()
        for block in scenario_blocks(model, probabilities, self._counts, refinement, cells, self._checkpoint):
            weights = block.scenarios.default_densities(block.part) * block.weights[:, None]
            rows, starts = np.unique(block.rows, return_index=True)
            masses[rows] += np.add.reduceat(weights, starts)
            grid.accumulate_without_each(block.probabilities, weights[..., None].copy(), block.rows, others)
        return np.asarray(others[:, :, 0, self._needed - 1].clip(min=0.0) / masses.clip(min=1e-300)[..., None])


@kernel
def _write_at_least(distributions: FloatArray, numbers: IntArray, chances: FloatArray) -> None:
    """Write the chance of at least each of `numbers`, under each row's distribution of the number of defaults."""
    fewer = np.zeros(distributions.shape[1] + 1)
    for row in range(len(distributions)):
        for cell in range(distributions.shape[1]):
            fewer[cell + 1] = fewer[cell] + distributions[row, cell]
        for column in range(numbers.size):
            chances[row, column] = max(1 - fewer[numbers[column]], 0.0)
