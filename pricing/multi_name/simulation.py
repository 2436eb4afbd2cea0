"""Legs of tranches and baskets from simulated default times.

The paths form independent batches, each stratified in the main factor. The mean likelihood weight and the pool's loss
are control variates, fitted across batches. Every standard error is the scatter of a number over the batches.
"""

import math
from dataclasses import dataclass

import numpy as np

from pricing.errors import LimitError
from pricing.multi_name.basket_ranks import Ranks
from pricing.multi_name.default_times import Defaults, DefaultSampler, name_groups
from pricing.multi_name.payments import ANNUITY, Payments
from pricing.multi_name.pools import Pool
from pricing.multi_name.tranche_losses import LOSSES, RECOVERIES, Layers
from pricing.numerics import Checkpoint, FloatArray, IntArray

BATCHES = 100
DEFAULT_PATHS = 100_000
MIN_PATHS, MAX_PATHS = 1_000, 10_000_000
MAX_NAMES_TIMES_PATHS = 2_000_000_000

_BLOCK_DRAWS = 400_000
_MAX_BLOCK_PATHS = 2_500
_DEFAULTS_FOR_CONTROL = 1_000
"""With fewer expected defaults over all paths, the pool's loss is too rare to regress on."""


@dataclass(frozen=True, slots=True, eq=False)
class Simulated:
    """Legs for each batch (batches × rows × contracts), and how many defaults touched each contract."""

    batches: FloatArray
    hits: FloatArray
    paths: int


def standard_error(batches: FloatArray) -> FloatArray:
    """Of the mean over the first axis."""
    return np.asarray(batches.std(axis=0, ddof=1) / math.sqrt(len(batches)))


def simulate(
    sampler: DefaultSampler,
    pool: Pool,
    claims: Layers | Ranks,
    payments: Payments,
    *,
    paths: int,
    seed: int,
    reduce_variance: bool,
    checkpoint: Checkpoint,
) -> Simulated:
    """Simulate `paths`, rounded up to a whole number for each batch."""
    per_batch, names = math.ceil(paths / BATCHES), int(pool.counts.sum())
    paths = per_batch * BATCHES
    if names * paths > MAX_NAMES_TIMES_PATHS:
        message = f"{names:,} names on {paths:,} paths is more than {MAX_NAMES_TIMES_PATHS:,} draws: send fewer paths"
        raise LimitError(message, "model", "paths")
    ledger, block = _Ledger(pool, claims, payments), max(1, min(_MAX_BLOCK_PATHS, _BLOCK_DRAWS // names))
    for first in range(0, paths, block):
        checkpoint()
        # Separate streams keep every draw in place when a curve is bumped.
        generator, other = (np.random.default_rng((seed, first, stream)) for stream in range(2))
        batches, strata = np.divmod(np.arange(first, min(first + block, paths)), per_batch)
        positions = generator.random(strata.size)
        defaults = sampler.draw(generator, (strata + positions) / per_batch if reduce_variance else positions)
        ledger.add(defaults, batches, other)
    legs, controls = ledger.legs / per_batch, ledger.controls / per_batch
    if reduce_variance:
        legs = _controlled(legs, controls, pool, sampler.probabilities, paths)
    legs[:, ANNUITY] += payments.full_annuity
    return Simulated(legs, ledger.hits, paths)


def _controlled(legs: FloatArray, controls: FloatArray, pool: Pool, chances: FloatArray, paths: int) -> FloatArray:
    """The batches less what the controls' known errors explain, with their scatter restored for the fit."""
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


class _Ledger:
    """Sums weighted payoffs by batch. The annuity is kept as its shortfall from that of a contract with no loss."""

    def __init__(self, pool: Pool, claims: Layers | Ranks, payments: Payments) -> None:
        self._pool, self._claims, self._payments, self._groups = pool, claims, payments, name_groups(pool)
        contracts = claims.ranks.size if isinstance(claims, Ranks) else claims.sizes.size
        self.legs, self.controls = np.zeros((BATCHES, 4, contracts)), np.zeros((BATCHES, 2))
        self.hits = np.zeros(contracts)

    def add(self, defaults: Defaults, batches: IntArray, generator: np.random.Generator) -> None:
        """Add a block of paths, each of which belongs to one of `batches`."""
        if self._pool.defaulted is not None:
            defaults = defaults.with_immediate(int(self._groups.searchsorted(self._pool.defaulted)))
        defaults = self._in_order(defaults, generator)
        paths, groups = defaults.paths, self._groups[defaults.names]
        notionals, recoveries = self._pool.notionals[groups], self._pool.recoveries[groups]
        if self._pool.random_recoveries.is_random:
            drawn = self._pool.random_recoveries.draw(generator, np.tile(self._groups, batches.size))
            recoveries = drawn[paths * self._groups.size + defaults.names]
        losses, weights, owners = notionals * (1 - recoveries), defaults.weights[paths], batches[paths]
        self.controls[:, 0] += np.bincount(batches, defaults.weights, BATCHES)
        self.controls[:, 1] += np.bincount(owners, weights * losses, BATCHES)
        protection, premium = self._payments.at_default(defaults.times)
        worth = np.array((protection, premium - self._payments.full_annuity, *np.ones((2, paths.size)))) * weights
        counts = np.bincount(paths, minlength=batches.size)
        firsts = counts.cumsum() - counts
        if isinstance(self._claims, Ranks):
            for contract, rank in enumerate(self._claims.ranks.tolist()):
                events = firsts[counts >= rank] + rank - 1
                self._book(contract, owners[events], worth[:, events], losses[events] / self._claims.size, 1.0)
        else:
            self._add_layers(self._claims, np.array((losses, notionals * recoveries)), firsts[paths], owners, worth)

    def _add_layers(
        self, layers: Layers, amounts: FloatArray, firsts: IntArray, owners: IntArray, worth: FloatArray
    ) -> None:
        before = amounts.cumsum(axis=1) - amounts
        before -= before[:, firsts]
        after = before + amounts
        for contract, size in enumerate(layers.sizes.tolist()):
            (low, high), (last, first) = layers.strikes[:, :, contract]
            events = np.flatnonzero((after[LOSSES] > low) & (before[LOSSES] < high) | (after[RECOVERIES] > first))
            lost = after[LOSSES, events].clip(low, high) - before[LOSSES, events].clip(low, high)
            amortised = after[RECOVERIES, events].clip(first, last) - before[RECOVERIES, events].clip(first, last)
            self._book(contract, owners[events], worth[:, events], lost / size, (lost + amortised) / size)

    def _book(
        self, contract: int, owners: IntArray, worth: FloatArray, lost: FloatArray, written_down: FloatArray | float
    ) -> None:
        for row, shares in enumerate((lost, written_down, lost, written_down)):
            self.legs[:, row, contract] += np.bincount(owners, worth[row] * shares, BATCHES)
        self.hits[contract] += np.count_nonzero(lost > 1e-9)

    def _in_order(self, defaults: Defaults, generator: np.random.Generator) -> Defaults:
        """Sorted by path and time; names that default at the same moment come in random order."""
        ties = generator.random((defaults.weights.size, self._groups.size), np.float32)[defaults.paths, defaults.names]
        progress = np.sqrt(np.sqrt(defaults.times / self._payments.maturity))  # keeps very early times apart
        order = (defaults.paths + 0.9 * progress + 1e-8 * ties.astype(np.float64)).argsort()
        return Defaults(defaults.weights, defaults.paths[order], defaults.names[order], defaults.times[order])
