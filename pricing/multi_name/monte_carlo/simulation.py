"""Legs of tranches and baskets from simulated default times.

The paths form independent batches, each stratified in the main factor. The mean likelihood weight and the pool's loss
are control variates, fitted across batches. Every standard error is the scatter of a number over the batches.
See docs/methods/pool-losses.md.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pricing.errors import LimitError
from pricing.multi_name.monte_carlo.default_times import DefaultSampler, DensityChanges, SimulatedDefaults, name_groups
from pricing.multi_name.monte_carlo.path_payoffs import ContractArrays, DefaultTable, add_legs, add_moves
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payments import ANNUITY, Payments
from pricing.numerics import Checkpoint, FloatArray, IntArray

BATCHES = 100
"""Enough for a standard error that is itself good to 7%."""
DEFAULT_PATHS = 100_000
MIN_PATHS, MAX_PATHS = 1_000, 10_000_000
MAX_NAMES_TIMES_PATHS = 2_000_000_000

_BLOCK_DRAWS = 400_000
_MAX_BLOCK_PATHS = 2_500
"""Bounds on the memory of a block, and on the time between checkpoints."""
NAMES_BUMPED = 128
"""An entry's CS01 is the mean of that of so many of its names, at most."""
_DEFAULTS_FOR_CONTROL = 1_000
"""With fewer expected defaults over all paths, the pool's loss is too rare to regress on."""


@dataclass(frozen=True, slots=True, eq=False)
class SimulatedLegs:
    """Legs for each batch (batches × rows × contracts), and on how many paths each contract loses."""

    batches: FloatArray
    loss_paths: FloatArray
    paths: int


@dataclass(frozen=True, slots=True, eq=False)
class _PathBlock:
    """Paths from the `first` on, with the draws (paths × names) that no curve affects.

    `ties` puts a basket's names in random order when they default at the same moment.
    """

    first: int
    batches: IntArray
    strata: IntArray
    recoveries: FloatArray
    ties: NDArray[np.float32] | None


def standard_error(batches: FloatArray) -> FloatArray:
    """Return the standard error of the mean over the first axis."""
    return np.asarray(batches.std(axis=0, ddof=1) / math.sqrt(len(batches)))


@dataclass(frozen=True, eq=False, kw_only=True)
class PoolSimulation:
    """Contracts on a pool, on `per_batch` paths in each batch. All its runs use the same random numbers."""

    pool: BuiltPool
    contracts: ContractArrays
    payments: Payments
    per_batch: int
    seed: int
    reduce_variance: bool
    checkpoint: Checkpoint

    def __post_init__(self) -> None:
        names, paths = int(self.pool.counts.sum()), self.per_batch * BATCHES
        if names * paths > MAX_NAMES_TIMES_PATHS:
            message = f"{names:,} names on {paths:,} paths is more than {MAX_NAMES_TIMES_PATHS:,} draws"
            raise LimitError(f"{message}: send fewer paths", "model", "paths")

    def legs(self, sampler: DefaultSampler) -> SimulatedLegs:
        """Return the legs under the sampler's default times."""
        count, paths = self.contracts.sizes.size, self.per_batch * BATCHES
        legs, controls, loss_paths = np.zeros((BATCHES, 4, count)), np.zeros((BATCHES, 2)), np.zeros(count)
        for block in self._blocks():
            drawn, events = self._draw(sampler, block)
            weights = drawn.weights
            losses = add_legs(events, weights, block.batches, self.contracts, legs, loss_paths)
            controls[:, 0] += np.bincount(block.batches, weights, BATCHES)
            controls[:, 1] += np.bincount(block.batches, weights * losses, BATCHES)
        legs /= self.per_batch
        if self.reduce_variance:
            legs = _controlled(legs, controls / self.per_batch, self.pool, sampler.probabilities, paths)
        legs[:, ANNUITY] += self.payments.full_annuity
        return SimulatedLegs(legs, loss_paths, paths)

    def name_effects(
        self, sampler: DefaultSampler, bumped: DefaultSampler, densities: DensityChanges | None, coupons: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the buyer's gain when one name of a group defaults as `bumped` has it, and when it defaults at once.

        The result is those two × batches × groups × contracts. A name's default time must depend on no other's curve
        or default. Without `densities`, one run with every curve bumped gives each name's own move. Also returned is,
        by group, the share of a default that a path which matters adds to its CS01.
        """
        groups = self._groups
        places = np.arange(groups.size) - groups.searchsorted(groups)
        firsts, is_first = np.flatnonzero(places == 0), 1.0 * (places == 0)[None]
        changes = np.zeros((2, BATCHES, firsts.size, coupons.size))
        moments = np.full((2, firsts.size), 1e-300)
        for block in self._blocks():
            drawn, events = self._draw(sampler, block)
            weights = drawn.weights
            moves = [(self._all_default(firsts, np.zeros(weights.size), block), is_first, changes[1])]
            if densities is None or drawn.scenarios is None:
                shares = (places < NAMES_BUMPED) / self.pool.counts.clip(max=NAMES_BUMPED)[groups]
                moves.append((self._draw(bumped, block)[1], shares[None], changes[0]))
            else:
                times, rises = densities.draw(np.random.default_rng((self.seed, block.first, 2)), drawn.scenarios)
                sizes = np.abs(rises * weights[:, None])
                moments += sizes.sum(axis=0), (sizes**2).sum(axis=0)
                shares = np.ascontiguousarray(rises[:, groups] * is_first)
                moves.append((self._all_default(firsts, times, block), shares, changes[0]))
                moves.append((self._all_default(firsts[:0], times, block), -shares, changes[0]))
            for table, shares, change in moves:
                self.checkpoint()
                add_moves(events, table, shares, groups, weights, block.batches, self.contracts, coupons, change)
        changes /= self.per_batch
        return changes, moments[1] / moments[0]

    def _all_default(self, names: IntArray, times: FloatArray, block: _PathBlock) -> DefaultTable:
        """Return the table in which these names, and no others, default at each path's one time."""
        paths = np.arange(times.size).repeat(names.size)
        return self._events(
            SimulatedDefaults(np.ones(times.size), paths, np.tile(names, times.size), times[paths]), block
        )

    @cached_property
    def _groups(self) -> IntArray:
        return name_groups(self.pool)

    def _blocks(self) -> Iterator[_PathBlock]:
        groups, paths = self._groups, self.per_batch * BATCHES
        length = max(1, min(_MAX_BLOCK_PATHS, _BLOCK_DRAWS // groups.size))
        for first in range(0, paths, length):
            self.checkpoint()
            batches, strata = np.divmod(np.arange(first, min(first + length, paths)), self.per_batch)
            shape, generator = (strata.size, groups.size), np.random.default_rng((self.seed, first, 1))
            ties = generator.random(shape, np.float32) if self.contracts.ranks.size else None
            recoveries = np.broadcast_to(self.pool.recoveries[groups], shape)
            if self.pool.random_recoveries.is_random:
                recoveries = self.pool.random_recoveries.draw(generator, np.tile(groups, strata.size)).reshape(shape)
            yield _PathBlock(first, batches, strata, recoveries, ties)

    def _draw(self, sampler: DefaultSampler, block: _PathBlock) -> tuple[SimulatedDefaults, DefaultTable]:
        """Return the paths as drawn, and their defaults in order."""
        generator = np.random.default_rng((self.seed, block.first, 0))
        positions = generator.random(block.strata.size)
        if self.reduce_variance:
            positions = (block.strata + positions) / self.per_batch
        drawn = sampler.draw(generator, positions)
        keys = drawn.paths + 0.9 * np.sqrt(np.sqrt(drawn.times / self.payments.maturity))  # keeps early times apart
        if block.ties is not None:
            keys += 1e-8 * block.ties[drawn.paths, drawn.names].astype(np.float64)
        order = keys.argsort(kind=None if block.ties is None else "stable")
        ordered = SimulatedDefaults(drawn.weights, drawn.paths[order], drawn.names[order], drawn.times[order])
        return drawn, self._events(ordered, block)

    def _events(self, defaults: SimulatedDefaults, block: _PathBlock) -> DefaultTable:
        return DefaultTable.of(defaults, self.pool.notionals[self._groups], block.recoveries, self.payments)


def _controlled(legs: FloatArray, controls: FloatArray, pool: BuiltPool, chances: FloatArray, paths: int) -> FloatArray:
    """Return the batches less what the controls' known errors explain, with their scatter restored for the fit."""
    known = [(controls[:, 0], 1.0)]
    if (
        pool.defaulted is None
        and (pool.counts * np.minimum(chances, 1 - chances)).sum() * paths > _DEFAULTS_FOR_CONTROL
    ):
        known.append((controls[:, 1], float((pool.counts * pool.losses * chances).sum())))
    used: list[FloatArray] = []
    for control, mean in known:
        errors = control - mean
        for earlier in used:
            errors = errors - earlier * _slope(errors, earlier)
        if errors.std() > 1e-10 * mean:
            legs = legs - errors[:, None, None] * _slope(legs, errors)
            used.append(errors)
    average = legs.mean(axis=0)
    return np.asarray(average + (legs - average) * math.sqrt((BATCHES - 2) / (BATCHES - 2 - 2 * len(used))))


def _slope(values: FloatArray, control: FloatArray) -> FloatArray:
    centred = control - control.mean()
    return np.asarray(np.einsum("b,b...->...", centred, values - values.mean(axis=0)) / (centred**2).sum())
