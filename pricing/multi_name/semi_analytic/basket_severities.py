"""What the name that triggers a rank is expected to cost, in a basket whose names' losses differ.

The severity of a rank weights each name's loss by its default density, times the chance that exactly rank − 1 others
have defaulted before. See docs/methods/pool-losses.md.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.dependence.factor_model import FactorModel
from pricing.dependence.loss_grid import LossGrid
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.semi_analytic.scenario_blocks import ScenarioBlock, scenario_blocks
from pricing.multi_name.semi_analytic.time_integration import Refinement
from pricing.numerics import Checkpoint, FloatArray, IntArray, vector_kernel

_CHANCE, _RATE, _COST = range(3)
"""By number of defaults so far: its chance, the rate of the next default, and that rate times the loss."""

_LEAST_RESIDUAL = 1e-6
"""Stands for a correlation of 1 when ordering defaults, so that names which default together do so in random order."""
_GROUP_SIZE, _FEW_NAMES = 4, 40
"""Larger groups are quicker as binomials than name by name, unless the whole basket is this small."""
_TIMES_TIMES_COLUMNS = 2_000
"""A bound on memory, since all scenarios of a time are held together."""


@dataclass(frozen=True, slots=True, eq=False)
class Severities:
    """The severities of the ranks `needed`, on a pool whose groups have these `counts` and `payouts`."""

    pool: BuiltPool
    model: FactorModel
    counts: FloatArray
    payouts: FloatArray
    needed: IntArray
    checkpoint: Checkpoint

    @property
    def goes_name_by_name(self) -> bool:
        """Whether the groups are small, which `with_each_moved` needs."""
        return bool(self.counts.sum() <= max(_GROUP_SIZE * self.counts.size, _FEW_NAMES))

    def at(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        """Return times × ranks."""
        sums, counts = np.zeros((times.size, 3, self._cells)), self.counts.astype(np.int64)
        for block, rates in self._blocks(times, (self.pool,), refinement):
            if self.goes_name_by_name:
                laws = _no_names(self._cells, block.rows.size)
                _add_names(laws, block.probabilities.T.copy(), rates.T.copy(), self.payouts, counts)
                _add_by_time(laws, block.rows, sums)
            else:
                self._add_by_group(block, rates, sums)
        return self._ratios(sums)

    def with_each_moved(
        self, times: FloatArray, bumped: BuiltPool, groups: range, refinement: Refinement
    ) -> FloatArray:
        """Return times × `groups` × 2 × ranks: when one name takes its `bumped` curve, and when it defaults at once."""
        sums, size = np.zeros((len(groups), 2, times.size, 3, self._cells)), self.counts.size
        for block, rates in self._blocks(times, (self.pool, bumped), refinement):
            chances, rates, one = block.probabilities.T.copy(), rates.T.copy(), np.ones(1, np.int64)
            start, counts = _no_names(self._cells, block.rows.size), self.counts.astype(np.int64)
            for group, laws in self._without_each(start, counts, groups, chances, rates):
                _add_by_time(laws, block.rows, sums[group - groups.start, 1])
                moved = slice(size + group, size + group + 1)
                _add_names(laws, chances[moved], rates[moved], self.payouts[group : group + 1], one)
                _add_by_time(laws, block.rows, sums[group - groups.start, 0])
        sums[:, 1] = np.roll(sums[:, 1], 1, axis=-1)  # the default has used up one rank
        return self._ratios(sums).transpose(2, 0, 1, 3)

    @property
    def _cells(self) -> int:
        return max(int(self.needed.max()), 1)

    def _blocks(
        self, times: FloatArray, pools: Sequence[BuiltPool], refinement: Refinement
    ) -> Iterator[tuple[ScenarioBlock, FloatArray]]:
        """Return scenarios with a column for each group of each pool, and one name's weighted default density."""
        groups = np.tile(np.arange(self.counts.size), len(pools))
        model = replace(self.model, residuals=self.model.residuals.clip(min=_LEAST_RESIDUAL)).of_names(groups)
        counts = np.append(self.counts, np.zeros(groups.size - self.counts.size))
        probabilities = np.hstack([pool.default_probabilities(times) for pool in pools])
        densities = np.array([curve.rate(times) for pool in pools for curve in pool.curves]).T * (1 - probabilities)
        cells = self._cells * groups.size.bit_length()
        for first in range(0, times.size, step := max(1, _TIMES_TIMES_COLUMNS // groups.size)):
            chosen = probabilities[first : first + step]
            blocks = list(scenario_blocks(model, chosen, counts, refinement, cells, self.checkpoint))
            shapes = [block.scenarios.default_densities(block.part) * block.weights[:, None] for block in blocks]
            rows = np.concatenate([block.rows for block in blocks])
            masses = np.add.reduceat(np.concatenate(shapes), rows.searchsorted(np.arange(len(chosen))))
            scales = densities[first : first + step] / masses.clip(min=1e-200)
            for block, shape in zip(blocks, shapes, strict=True):
                self.checkpoint()
                yield replace(block, rows=block.rows + first), shape * scales[block.rows]

    def _without_each(
        self, laws: FloatArray, counts: IntArray, groups: range, chances: FloatArray, rates: FloatArray
    ) -> Iterator[tuple[int, FloatArray]]:
        """Add to `laws` all these `counts` but one name, for each group in turn. Halving takes n·log n steps."""
        kept = np.zeros(counts.size, np.int64)
        kept[groups.start : groups.stop] = np.minimum(counts[groups.start : groups.stop], 1)
        _add_names(laws, chances, rates, self.payouts, counts - kept)
        if len(groups) == 1:
            yield groups.start, laws
        else:
            yield from self._without_each(laws.copy(), kept, groups[: len(groups) // 2], chances, rates)
            yield from self._without_each(laws, kept, groups[len(groups) // 2 :], chances, rates)

    def _add_by_group(self, block: ScenarioBlock, rates: FloatArray, sums: FloatArray) -> None:
        grid, first = LossGrid.of_defaults(self.counts, np.array((float(self._cells),))), block.rows[0]
        others = np.zeros((block.rows[-1] + 1 - first, self.counts.size, 1, grid.cells))
        grid.accumulate_without_each(block.probabilities, rates[..., None].copy(), block.rows - first, others)
        weights = np.array((self.counts, self.counts * self.payouts))
        sums[first : first + len(others), _RATE:] += np.einsum("tgc,mg->tmc", others[:, :, 0, : self._cells], weights)

    def _ratios(self, sums: FloatArray) -> FloatArray:
        """Where a rank cannot be triggered, the small constant leaves a smooth average."""
        rates, costs = (sums[..., row, self.needed - 1].clip(min=0.0) for row in (_RATE, _COST))
        return np.asarray((costs + 1e-30 * self.payouts.mean()) / (rates + 1e-30))


def _no_names(cells: int, scenarios: int) -> FloatArray:
    laws = np.zeros((3, cells, scenarios))
    laws[_CHANCE, 0] = 1.0
    return laws


@vector_kernel
def _add_names(laws: FloatArray, chances: FloatArray, rates: FloatArray, payouts: FloatArray, counts: IntArray) -> None:
    """Add `counts` names of each group to `laws`, in place. `chances` and `rates` are groups × scenarios."""
    nothing = np.zeros(laws.shape[2])
    for group in range(counts.size):
        chance, rate = chances[group], rates[group]
        for _ in range(counts[group]):
            for cell in range(laws.shape[1] - 1, -1, -1):
                for row in (_COST, _RATE, _CHANCE):
                    law, fewer = laws[row, cell], laws[row, cell - 1] if cell else nothing
                    for scenario in range(law.size):
                        law[scenario] += chance[scenario] * (fewer[scenario] - law[scenario])
                    if row != _CHANCE:
                        before, size = laws[_CHANCE, cell], payouts[group] if row == _COST else 1.0
                        for scenario in range(law.size):
                            law[scenario] += size * rate[scenario] * before[scenario]


@vector_kernel
def _add_by_time(laws: FloatArray, rows: IntArray, sums: FloatArray) -> None:
    """Add the rates and costs of each scenario to its row of `sums`. The rows ascend."""
    start = 0
    for stop in range(1, rows.size + 1):
        if stop == rows.size or rows[stop] != rows[start]:
            for row in (_RATE, _COST):
                for cell in range(laws.shape[1]):
                    total = 0.0
                    for scenario in range(np.uint64(start), np.uint64(stop)):
                        total += laws[row, cell, scenario]
                    sums[rows[start], row, cell] += total
            start = stop
