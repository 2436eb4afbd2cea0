"""The chance that each rank of a basket has been triggered by any time, and what the name that triggers it costs."""

import numpy as np

from pricing.dependence.factor_model import FactorModel
from pricing.dependence.loss_grid import LossGrid
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payoffs import BasketRanks
from pricing.multi_name.semi_analytic.basket_severities import Severities
from pricing.multi_name.semi_analytic.scenario_blocks import move_weights, scenario_blocks
from pricing.multi_name.semi_analytic.time_integration import ExpectedLosses, Refinement
from pricing.multi_name.semi_analytic.time_panels import WRITTEN_DOWN
from pricing.numerics import Checkpoint, FloatArray, IntArray, kernel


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
        self.costs = Severities(pool, model, self._counts, self._payouts, self._needed, checkpoint)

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
        return not self.has_severities or self.costs.goes_name_by_name

    def name_effects(self, times: FloatArray, bumped: BuiltPool, refinement: Refinement) -> FloatArray:
        """Return effects as tranches do: a default matters after rank − 1 others. LOST needs names that pay alike."""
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
        return self.costs.at(times, refinement)


class MovedNames(ExpectedLosses):
    """Baskets with severities, after one name has taken its `bumped` curve or has defaulted at once.

    Its contracts are `groups` × those two moves × ranks.
    """

    has_severities = True

    def __init__(self, baskets: BasketLosses, bumped: BuiltPool, groups: range) -> None:
        self._baskets, self._bumped, self._groups = baskets, bumped, groups

    def at(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        effects = self._baskets.name_effects(times, self._bumped, refinement)[WRITTEN_DOWN][:, self._groups]
        triggered = effects + self._baskets.at(times, refinement)[WRITTEN_DOWN][:, None, None]
        payouts = self._baskets.costs.payouts[self._groups, None, None]
        return np.array((triggered * payouts, triggered)).reshape(2, times.size, -1)

    def severities(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        severities = self._baskets.costs.with_each_moved(times, self._bumped, self._groups, refinement)
        return severities.reshape(times.size, -1)


@kernel
def _write_at_least(distributions: FloatArray, numbers: IntArray, chances: FloatArray) -> None:
    """Write the chance of at least each of `numbers`, under each row's distribution of the number of defaults."""
    fewer = np.zeros(distributions.shape[1] + 1)
    for row in range(len(distributions)):
        for cell in range(distributions.shape[1]):
            fewer[cell + 1] = fewer[cell] + distributions[row, cell]
        for column in range(numbers.size):
            chances[row, column] = max(1 - fewer[numbers[column]], 0.0)
