"""Simulated paths: the factors, the outcomes of the larger borrowers, and one gamma draw for all the small ones.

See docs/methods/portfolio-loss.md, "Simulation".
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pricing.dependence.laws import NORMAL
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.borrowers import Barriers, FactorStates, outcome_probabilities
from pricing.portfolio.columns import equal_columns
from pricing.portfolio.distribution.monte_carlo.importance import ShiftMixture
from pricing.portfolio.distribution.pooling.cumulants import GammaLaws
from pricing.portfolio.distribution.pooling.pooled_borrowers import LEAST_RESIDUAL, PooledBorrowers
from pricing.portfolio.stress import Stress

BATCHES = 40
"""Independent, stratified parts of the paths, whose scatter gives the standard errors to about 11%."""
MOST_RECOVERY_DRAWS = 16
"""The recoveries of more defaults of one entry are drawn together, from the gamma law with their sum's cumulants."""

_BLOCK_DRAWS = 400_000  # a few MB, and milliseconds between checkpoints
_KEPT_DRAWS = 6e6  # about 150 MB
_POOL_DRAWS = 4  # draws that take as long as reading a pool's table
_LEAST_POOL = 30  # rows that are slower to draw than a table is to read
_LEAST_POOLED_ROWS = 500  # fewer are quick to draw one by one
_LEAST_POOLED_EVENTS = 30  # expected defaults or migrations: with fewer, their number's steps would show
_POOLED_SPAN = 5.0
"""Times paths^(−1/4), the largest pooled loss in deviations of the pool: its bias is then a small part of the noise."""
_MOST_SLOPES = 3e7  # 240 MB: contributions hold six numbers for each node, batch and level
_DIRECTION_DIGITS = 9  # loadings whose directions agree this far share a table


@dataclass(frozen=True, eq=False)
class LossPaths:
    """Some paths: their `states`, the drawn `entries`' losses on each, and what the pooled borrowers lose in all.

    `crossed` and `counts` are by path, barrier and drawn row: the probability of ending below it, given the factors and
    the row's primaries, and how many did. `extras` are the parts of the entries' losses that random recoveries made.
    """

    paths: slice
    states: FactorStates
    entries: FloatArray
    crossed: FloatArray
    counts: FloatArray
    extras: FloatArray
    pooled: FloatArray
    laws: GammaLaws | None


class LossSimulator:
    """Draws the same paths each time it is asked.

    `rows` and their `entries` are drawn one by one. `places` has each entry's place among the rows, `amounts` its loss
    for each of its row's borrowers in each outcome, and `random` the places of the entries with a random recovery.
    """

    def __init__(self, stress: Stress, levels: Sequence[float], paths: int, seed: int, checkpoint: Checkpoint) -> None:
        self._stress, self.seed, self._checkpoint, borrowers = stress, seed, checkpoint, stress.borrowers
        self.starts = np.arange(BATCHES + 1) * paths // BATCHES
        self.pools = _pools(stress, paths, levels, checkpoint)
        self.pooled_rows = np.concatenate([np.empty(0, np.int64), *(pool.rows for pool in self.pools)])
        self.rows = np.setdiff1d(stress.risky, self.pooled_rows)
        self._mixture = ShiftMixture(stress, levels, self.rows, paths)
        self.primaries = np.searchsorted(self.rows, stress.primaries)
        self.entries, self.places = borrowers.entries_of(self.rows)
        self._barriers = borrowers.barriers(self.rows)
        self._count = borrowers.count[self.rows]
        self._several = np.flatnonzero(self._count > 1)
        loans = borrowers.entries
        self.amounts = loans.losses.take(self.entries, axis=1) * (loans.count[self.entries] / self._count[self.places])
        self._best = loans.losses[-1, self.entries] * loans.count[self.entries]
        self._steps = -np.diff(self.amounts, axis=0)
        self.random = np.flatnonzero(loans.severity[0, self.entries] > 0)
        self._raised = Barriers(borrowers.model, stress.secondaries, stress.raised_probabilities[None])
        recoveries = loans.count[self.entries[self.random]].clip(max=MOST_RECOVERY_DRAWS).sum()
        others = len(self._raised) + sum(self._mixture.shifts.shape) + _POOL_DRAWS * len(self.pools)
        self.draws_per_path = float(self._steps.size + recoveries + others)
        self._kept: list[LossPaths] = []

    def blocks(self) -> Iterator[LossPaths]:
        """The paths, a block at a time and in order. Few draws are kept for the next time."""
        paths = int(self.starts[-1])
        if not self._kept and paths * self.draws_per_path <= _KEPT_DRAWS:
            self._kept = list(self._drawn(paths))
        for block in self._kept or self._drawn(paths):
            self._checkpoint()
            yield block

    def batches_of(self, block: LossPaths) -> IntArray:
        """The batch of each path."""
        return np.searchsorted(self.starts, np.arange(block.paths.start, block.paths.stop), side="right") - 1

    def batch_ranges(self, block: LossPaths) -> Iterator[tuple[int, slice]]:
        """Each batch that a block reaches into, and the block's paths in it."""
        edges = (self.starts.clip(block.paths.start, block.paths.stop) - block.paths.start).tolist()
        return ((batch, slice(edges[batch], edges[batch + 1])) for batch in np.flatnonzero(np.diff(edges)).tolist())

    def _drawn(self, paths: int) -> Iterator[LossPaths]:
        stress, generator = self._stress, np.random.default_rng(self.seed)
        length = max(int(_BLOCK_DRAWS // self.draws_per_path), 1)
        span = float(stress.borrowers.spans[self.pooled_rows].max(initial=0.0))
        for first in range(0, paths, length):
            self._checkpoint()
            numbers = np.arange(first, min(first + length, paths))
            batches = np.searchsorted(self.starts, numbers, side="right") - 1
            strata = (numbers - self.starts[batches] + generator.random(len(numbers))) / np.diff(self.starts)[batches]
            drawn = self._mixture.draw(generator, strata)
            crossed = self._barriers.crossed(drawn.states)
            forced = np.zeros((len(numbers), len(self.rows)), np.bool_)
            forced[drawn.forced, drawn.forced_rows] = True
            counts = self._crossings(crossed, forced, generator)
            p, defaults = crossed[:, 0], counts[:, 0]
            logs = self._apply_stress(drawn.states, p, defaults, forced, generator) if stress.active else 0.0
            states = replace(drawn.states, weights=np.exp(logs + self._mixture.log_weights(drawn.scores, p, defaults)))
            if len(stress.dependent_defaults):  # the weights depend on what the primaries did
                p[:, self.primaries] = defaults[:, self.primaries]
            losses = np.einsum("skn,kn->sn", counts.take(self.places, axis=2), self._steps) + self._best
            extras = self._extras(defaults, generator)
            losses[:, self.random] += extras
            laws = GammaLaws(np.sum([p.cumulants(states) for p in self.pools], axis=0), span) if self.pools else None
            pooled = laws.draw(generator) if laws else np.zeros(len(numbers))
            yield LossPaths(slice(first, first + len(numbers)), states, losses, crossed, counts, extras, pooled, laws)

    def _crossings(self, crossed: FloatArray, forced: NDArray[np.bool_], generator: np.random.Generator) -> FloatArray:
        """How many borrowers of each row end below each barrier, if one is `forced` to default."""
        counts = ((generator.random((len(crossed), 1, len(self.rows))) < crossed) | forced[:, None]).astype(np.float64)
        several = self._several
        number = self._count[several].astype(np.int64) - forced[:, several]
        if crossed.shape[1] == 1:
            counts[:, 0, several] = generator.binomial(number, crossed[:, 0, several])
        elif len(several):
            chances = outcome_probabilities(crossed[:, :, several]).transpose(0, 2, 1)
            drawn = generator.multinomial(number, chances / chances.sum(axis=2, keepdims=True))
            counts[:, :, several] = drawn.cumsum(axis=2)[:, :, :-1].transpose(0, 2, 1)
        counts[:, :, several] += forced[:, None, several]
        return counts

    def _apply_stress(
        self,
        states: FactorStates,
        p: FloatArray,
        counts: FloatArray,
        forced: NDArray[np.bool_],
        generator: np.random.Generator,
    ) -> FloatArray:
        """Draw the secondaries again, along the links, and return each path's log likelihood of the known defaults."""
        stress = self._stress
        logs = stress.log_likelihood(states) - stress.log_evidence
        raised, depths = self._raised.crossed(states)[:, 0], stress.depths[stress.secondaries]
        sources, targets = self.primaries, np.searchsorted(self.rows, stress.secondaries)
        for depth in np.unique(depths):
            links = np.flatnonzero(depths == depth)
            links = links[np.argsort(targets[links], kind="stable")]
            struck, firsts = np.unique(targets[links], return_index=True)
            highest = np.maximum.reduceat(raised[:, links] * counts[:, sources[links]], firsts, axis=1)
            p[:, struck] = np.maximum(p[:, struck], highest)
            known = struck[np.isin(self.rows[struck], stress.dependent_defaults)]
            with np.errstate(divide="ignore"):
                logs += (np.log(p[:, known]) * self._count[known]).sum(axis=1)
            p[:, known] = 1.0
            number = self._count[struck].astype(np.int64) - forced[:, struck]
            counts[:, struck] = generator.binomial(number, p[:, struck]) + forced[:, struck]
        return logs

    def _extras(self, row_defaults: FloatArray, generator: np.random.Generator) -> FloatArray:
        """What the entries with a random recovery lose beyond their mean, by path."""
        loans, random = self._stress.borrowers.entries, self.random
        defaults = row_defaults[:, self.places[random]]
        if not len(random):
            return defaults
        paths, columns = np.nonzero(defaults)
        number, entries = defaults[paths, columns], self.entries[random[columns]]
        many = number > MOST_RECOVERY_DRAWS
        cells = np.repeat(np.arange(len(number)), np.where(many, 0, number).astype(np.int64))
        shortfalls = loans.recoveries.means[entries[cells]] - loans.recoveries.draw(generator, entries[cells])
        extra = np.bincount(cells, shortfalls, len(number)) * loans.principal[entries]
        cumulants = np.vstack((np.zeros(many.sum()), loans.severity[:, entries[many]] * number[many]))
        extra[many] = GammaLaws(cumulants, loans.principal[entries[many]]).draw(generator)
        defaults[paths, columns] = extra
        return defaults


def _pools(stress: Stress, paths: int, levels: Sequence[float], checkpoint: Checkpoint) -> list[PooledBorrowers]:
    """The small borrowers of each sector, if there are enough of them for their sum to be nearly normal."""
    borrowers, rows = stress.borrowers, stress.risky
    rows = rows[(borrowers.model.residuals[rows] >= LEAST_RESIDUAL) & ~stress.linked[rows]]
    if len(rows) < _LEAST_POOLED_ROWS or stress.given_factors.any_is_good:  # a good year may have too few defaults
        return []
    loadings = borrowers.model.loadings[:, rows]
    lengths = np.linalg.norm(loadings, axis=0)
    units = np.where(lengths > 0, loadings / lengths.clip(min=1e-300), np.eye(len(loadings))[:, :1])
    sectors, firsts = equal_columns(units.round(_DIRECTION_DIGITS))
    members = np.flatnonzero(np.bincount(sectors)[sectors] >= _LEAST_POOL)
    members = members[_small(stress, rows[members], paths, min(levels))]
    pools = [
        PooledBorrowers(stress, rows[members[sectors[members] == sector]], units[:, firsts[sector]], checkpoint)
        for sector in np.unique(sectors[members])
    ]
    # The sum of some of the pools need not be nearly normal, so all are used or none.
    most_nodes = min(paths, _MOST_SLOPES / (6 * BATCHES * len(levels) * max(len(pools), 1)))
    return pools if all(pool.tabulate(most_nodes) for pool in pools) else []


def _small(stress: Stress, rows: IntArray, paths: int, level: float) -> IntArray:
    """The places of the most rows of which none is large against the scatter of their sum."""
    borrowers = stress.borrowers
    order = np.argsort(borrowers.spans[rows], kind="stable")
    chances, losses, count = (
        values[..., rows[order]] for values in (borrowers.chances, borrowers.losses, borrowers.count)
    )
    variances = (chances * (losses - (chances * losses).sum(axis=0)) ** 2).sum(axis=0)
    events, residuals = 1 - chances.max(axis=0), borrowers.model.residuals[rows[order]]
    if borrowers.model.factor is NORMAL and not stress.active:  # judge them halfway to the states that make the tail
        slump = np.sqrt(1 - residuals**2) * max(float(special.ndtri(level)), 0.0) / 2
        growth = (special.ndtr((special.ndtri(events) + slump) / residuals) / events.clip(min=1e-300)).clip(min=1)
        events, variances = events * growth, variances * growth
    fits = borrowers.spans[rows[order]] <= _POOLED_SPAN * paths**-0.25 * np.sqrt(np.cumsum(count * variances))
    fits &= np.cumsum(count * events) >= _LEAST_POOLED_EVENTS
    return order[: np.flatnonzero(fits).max(initial=-1) + 1]
