"""E[min(amount, strike)] by any time, for a pool's losses and its recovered amounts, under one factor model.

See docs/methods/pool-losses.md.
"""

import math
import weakref
from collections.abc import Iterator
from typing import cast

import numpy as np

from pricing.dependence.copulas import one_factor
from pricing.dependence.factor_model import FactorModel
from pricing.dependence.integration import LossLevels
from pricing.dependence.loss_grid import LossGrid
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payoffs import LOSSES, RECOVERIES
from pricing.multi_name.semi_analytic.scenario_blocks import ScenarioBlock, move_weights, scenario_blocks
from pricing.multi_name.semi_analytic.time_integration import Refinement
from pricing.numerics import Checkpoint, FloatArray

_MAX_CELLS = 100_000
_MAX_CELLS_TIMES_GROUPS = 2_000_000
"""Limits on the work of one scenario."""
_CELLS_PER_DEFAULT, _LEAST_CELLS, _FEW_NAMES_CELLS = 2, 80, 8000
"""The first grid has at least so many cells, and the last number over the groups: single defaults show among few."""
_CELL_GROWTH = 3
"""From one level of the grid to the next; odd, so that the two grids' errors do not coincide."""
_REMEMBERED = 64
"""Correlations whose results a pool keeps: all those of a usual curve and of its bumps."""


class CappedAmounts:
    """`strikes` is LOSSES and RECOVERIES × points, in money. A `large_pool` takes the conditional mean for the law.

    The model sees a column for each group. With a `minimum_recovery` each group has a second column, for the lower
    probability p·(1 − R)/(1 − minimum) of Amraoui and Hitier (2008).
    """

    def __init__(
        self, pool: BuiltPool, model: FactorModel, strikes: FloatArray, large_pool: bool, checkpoint: Checkpoint
    ) -> None:
        self._pool, self._large_pool, self._checkpoint = pool, large_pool, checkpoint
        self._groups, self._counts, at_once = np.arange(pool.counts.size), pool.surviving_counts, np.zeros(2)
        amounts = np.array((pool.losses, pool.notionals * pool.recoveries))
        if pool.defaulted is not None and pool.recovery_deviations[pool.defaulted]:  # a column that is sure to default
            self._groups, self._counts = np.append(self._groups, pool.defaulted), np.append(self._counts, 1.0)
        elif pool.defaulted is not None:
            at_once = amounts[:, pool.defaulted]
        self._amounts, self._largest = amounts[:, self._groups], pool.largest_amounts[:, self._groups]
        self._model, self._varies = model, pool.recovery_falls
        # A side's mean is the sum of these totals times the columns' probabilities.
        self._totals = self._amounts * self._counts
        if self._varies:
            most, whole = self._largest[LOSSES] * self._counts, pool.notionals * self._counts
            self._totals = np.array((np.append(0 * most, most), np.append(whole, -most)))
        self._settled = np.minimum(strikes, at_once[:, None])
        self._strikes = strikes - self._settled
        self._reachable = self._strikes < (1 - 1e-13) * (self._largest * self._counts).sum(axis=1)[:, None]
        self._inside = self._reachable & (self._strikes > 0)
        self._sides = [side for side in (LOSSES, RECOVERIES) if self._inside[side].any()]
        self._grids: dict[int, dict[int, LossGrid]] = {}
        self._known: dict[tuple[bytes, Refinement], FloatArray] = {}
        self.factor_nodes = 0

    @classmethod
    def gaussian(
        cls, pool: BuiltPool, correlation: float, strikes: FloatArray, large_pool: bool, checkpoint: Checkpoint
    ) -> "CappedAmounts":
        """Return the amounts at one correlation for all names. Valuations of the same pool share them."""
        if (key := (correlation, strikes.tobytes(), large_pool)) not in pool.memo:
            if len(pool.memo) >= _REMEMBERED:
                del pool.memo[next(iter(pool.memo))]
            owner = weakref.proxy(pool)  # else a cycle would keep the working arrays until the next collection
            pool.memo[key] = cls(
                owner, one_factor(np.full(pool.counts.size, correlation)), strikes, large_pool, checkpoint
            )
        return cast(CappedAmounts, pool.memo[key])

    def at(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        """Return LOSSES and RECOVERIES × times × points."""
        if (key := (times.tobytes(), refinement)) not in self._known:
            probabilities = self._columns(self._pool, times)
            step = min((grid.rows_at_once for grid in self.grids(refinement).values()), default=times.size)
            parts = [self._capped(probabilities[row : row + step], refinement) for row in range(0, times.size, step)]
            self._known[key] = np.concatenate(parts, axis=1) + self._settled[:, None]
        return self._known[key]

    def grids(self, refinement: Refinement) -> dict[int, LossGrid]:
        """Return the grids of losses and of recoveries, where there are strikes that they can reach."""
        if (level := refinement.grid) not in self._grids:
            self._grids[level] = {side: self._grid(side, level) for side in self._sides if not self._large_pool}
        return self._grids[level]

    def can_refine_grid(self, refinement: Refinement) -> bool:
        """Return whether finer grids are within the limits on work."""
        most = min(_MAX_CELLS, _MAX_CELLS_TIMES_GROUPS / self._counts.size)
        return all(grid.is_exact or _CELL_GROWTH * grid.cells <= most for grid in self.grids(refinement).values())

    def has_name_effects(self, refinement: Refinement) -> bool:
        """Return whether one pass gives the risk to every name."""
        grids = self._risk_grids(refinement).values()
        return not self._large_pool and all(grid.is_fixed or grid.runs_backward for grid in grids)

    def name_effects(self, times: FloatArray, bumped: BuiltPool, refinement: Refinement) -> FloatArray:
        """Return the change in `at` when one name of a group takes its `bumped` curve, and when it defaults at once.

        The result is 2 × times × groups × those two × points. A finite pool's expectation is linear in each name's
        conditional probability, so the law of the other names gives both exactly.
        """
        now, moved = (pool.default_probabilities(times) for pool in (self._pool, bumped))
        means = np.stack((moved - now, 1 - now), axis=-1)[..., None] * self._amounts[:, None, :, None, None]
        effects: FloatArray = means * ~self._reachable[:, None, None, None]
        probabilities = np.hstack((self._columns(self._pool, times), self._columns(bumped, times)))
        for side, grid in self._risk_grids(refinement).items():
            find, step = self._effects_backward, times.size
            if not grid.runs_backward:
                find, step = self._effects_without_each, grid.rows_without_each(2)
            for row in range(0, times.size, step):
                found = find(side, grid, probabilities[row : row + step], refinement)
                effects[side, row : row + step][..., self._inside[side]] = found
        return effects

    def _risk_grids(self, refinement: Refinement) -> dict[int, LossGrid]:
        """Return the price's grids, or coarser ones where only those allow one pass: errors cancel in a difference."""
        grids = dict(self.grids(refinement))
        for level in reversed(range(refinement.grid)):
            coarser = self.grids(Refinement(grid=level))
            grids = {side: grid if grid.is_fixed or grid.fits_lanes else coarser[side] for side, grid in grids.items()}
        return grids

    def _columns(self, pool: BuiltPool, times: FloatArray) -> FloatArray:
        probabilities = pool.default_probabilities(times)
        if self._varies:
            return np.hstack((probabilities, probabilities * (self._amounts / self._largest[LOSSES])[LOSSES]))
        if self._groups.size > pool.counts.size:
            return np.hstack((probabilities, np.ones((times.size, 1))))
        return probabilities

    def _blocks(
        self, probabilities: FloatArray, refinement: Refinement, cells: int, crossings: tuple[LossLevels, ...] = ()
    ) -> Iterator[ScenarioBlock]:
        """Return scenarios for any number of sets of columns, of which only the first has names in it."""
        model, counts, columns = self._model, self._counts, probabilities.shape[1]
        if columns > self._pool.counts.size:
            model = model.of_names(np.resize(self._groups, columns))
            counts = np.append(counts, np.zeros(columns - counts.size))
        names = None if self._large_pool else counts
        return scenario_blocks(
            model, probabilities, names, refinement, cells, self._checkpoint, crossings, may_shear=True
        )

    def _conditional(self, side: int, columns: FloatArray) -> tuple[FloatArray, FloatArray | None]:
        """Return the groups' default probabilities in some scenarios, and what a default costs there if that varies."""
        if not self._varies:
            return np.ascontiguousarray(columns), None
        chances, lower = np.hsplit(columns, 2)
        losses = self._largest[LOSSES] * (lower / chances.clip(min=1e-300)).clip(max=1.0)
        return chances.copy(), losses if side == LOSSES else self._pool.notionals - losses

    def _capped(self, probabilities: FloatArray, refinement: Refinement) -> FloatArray:
        strikes, grids, times = self._strikes, self.grids(refinement), len(probabilities)
        capped = np.minimum(np.einsum("tg,sg->st", probabilities, self._totals)[..., None], strikes[:, None])
        if not self._sides:
            return np.asarray(capped)
        # Strikes beyond reach take the mean of the same quadrature, so that no senior loss comes out negative.
        capped[self._sides] = 0.0
        crossings = tuple(
            LossLevels(self._totals[side], strikes[side, self._inside[side]])
            for side in self._sides
            if self._large_pool
        )
        distributions = {side: np.zeros((times, grid.cells)) for side, grid in grids.items()}
        for block in self._blocks(probabilities, refinement, 1 + sum(grid.cells for grid in grids.values()), crossings):
            self.factor_nodes = max(self.factor_nodes, block.per_time)
            for side in self._sides:
                if self._large_pool:
                    means = np.einsum("kg,g->k", block.probabilities, self._totals[side])
                    rows, starts = np.unique(block.rows, return_index=True)
                    weighted = np.minimum(means[:, None], strikes[side]) * block.weights[:, None]
                    capped[side, rows] += np.add.reduceat(weighted, starts)
                else:
                    chances, amounts = self._conditional(side, block.probabilities)
                    means = grids[side].accumulate(chances, block.weights, block.rows, distributions[side], amounts)
                    capped[side] += np.bincount(block.rows, means * block.weights, times)[:, None]
        capped = np.minimum(capped, strikes[:, None])
        for side, grid in grids.items():
            chosen = strikes[side, self._inside[side]]
            capped[side][:, self._inside[side]] = chosen - grid.shortfalls(distributions[side], chosen)
        return np.asarray(capped)

    def _effects_backward(
        self, side: int, grid: LossGrid, probabilities: FloatArray, refinement: Refinement
    ) -> FloatArray:
        effects = np.zeros((len(probabilities), self._counts.size, 2, grid.strikes.size))
        work = grid.backward_workspace()
        for block in self._blocks(probabilities, refinement, grid.cells * grid.strikes.size):
            (chances, now), (bumped, moved) = (
                self._conditional(side, half) for half in np.hsplit(block.probabilities, 2)
            )
            amounts = None if now is None else np.array((now, moved, np.broadcast_to(self._amounts[side], now.shape)))
            grid.accumulate_effects(chances, bumped, block.weights, block.rows, effects, work, amounts)
        return effects

    def _effects_without_each(
        self, side: int, grid: LossGrid, probabilities: FloatArray, refinement: Refinement
    ) -> FloatArray:
        shape = len(probabilities), self._counts.size, 2
        distributions = np.zeros((*shape, grid.cells))
        for block in self._blocks(probabilities, refinement, self._counts.size.bit_length() * grid.cells):
            grid.accumulate_without_each(*move_weights(block), block.rows, distributions)
        strikes = self._strikes[side, self._inside[side]]
        after = np.broadcast_to(strikes - self._amounts[side, :, None, None], (*shape, strikes.size))
        laws = distributions.reshape(-1, grid.cells)
        falls = grid.shortfalls(laws, strikes) - grid.shortfalls(laws, after.reshape(-1, strikes.size))
        return falls.reshape(after.shape)

    def _grid(self, side: int, level: int) -> LossGrid:
        strikes, present = self._strikes[side, self._inside[side]], self._counts > 0
        deviations = self._pool.recovery_deviations[self._groups] * present
        amounts, is_random = (self._largest if self._varies else self._amounts)[side] * present, deviations.any()
        typical = (self._counts * amounts**2).sum() / (self._counts * amounts).sum()
        kinds = np.where(deviations > 0, self._counts, 1).sum()  # equal names with random recoveries lose unequally
        cells = max(_CELLS_PER_DEFAULT * strikes.max() / typical, _FEW_NAMES_CELLS / (kinds + 5), _LEAST_CELLS)
        cells = math.ceil(cells) * _CELL_GROWTH**level
        grid = LossGrid.covering(amounts, self._counts, strikes, cells, vary=bool(self._varies or is_random))
        return grid.with_beta_losses(self._pool.notionals[self._groups], deviations) if is_random else grid
