"""Each entry's part of simulated VaR and shortfall, with its noise, from a second pass over the same paths.

A contribution is E[loss of the entry × u(loss)] for a payoff u. Few paths see any one borrower default, so each path
also counts what would have happened if it had, with the probability of that. See docs/methods/portfolio-loss.md,
"Contributions".
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing.numerics import FloatArray, IntArray, vector_kernel
from pricing.portfolio.columns import sum_by
from pricing.portfolio.concentration import largest
from pricing.portfolio.distribution.measures import Contributions, LossDistribution, Tail, batch_error
from pricing.portfolio.distribution.monte_carlo.paths import BATCHES, LossPaths, LossSimulator
from pricing.portfolio.distribution.pooling.cumulants import GammaLaws, product
from pricing.portfolio.stress import Stress

_WINDOW = 0.6  # contributions to VaR come from the losses within this share of the tail's probability of it
_FEW_DEFAULTS = (2.0, 6.0)  # expected: with the first, each loss is one set of defaults, and with the second, many
_ATOM_CAUTION = 2  # an error in the tail's mass falls on one set of defaults, and does not average out over them
_ROUNDING = 1e-11  # of the largest loss: sums that differ by less are one atom
_COUNTED = 200  # entries, by size, whose own defaults are counted as well
_PATHS_PER_RECOVERY = 8  # paths that share the recovery of a default that did not happen
_MOST_ELASTICITY = 10  # of a contribution to VaR: a loan that lies wholly beyond VaR has no slope there
_SLIGHT_VAR = 0.1  # of its contribution to shortfall: a loan's contribution to VaR need not be known more finely


class PathAllocation:
    """The paths of a simulator, with their `losses`, their `weights`, which add up to 1, and their `distribution`."""

    def __init__(
        self,
        stress: Stress,
        simulator: LossSimulator,
        distribution: LossDistribution,
        losses: FloatArray,
        weights: FloatArray,
    ) -> None:
        self._borrowers, self._simulator, self._distribution = stress.borrowers, simulator, distribution
        self._losses, self._weights = losses, weights
        self._generator = np.random.default_rng(simulator.seed + 1)
        defaults = np.sum((self._borrowers.chances[0] * self._borrowers.count)[stress.risky])
        self._lumpiness = float(np.interp(defaults, _FEW_DEFAULTS, (1.0, 0.0)))
        loans = self._borrowers.entries
        self._sizes = np.ptp(loans.losses, axis=0) * np.isin(self._borrowers.row_of, stress.risky)
        self._counted = np.argsort(-self._sizes[simulator.entries], kind="stable")[:_COUNTED]
        rows = simulator.rows[simulator.places]
        self._count = self._borrowers.count[rows]
        self._usual = 1 + self._borrowers.chances[1:, rows].argmax(axis=0)
        self._moves = self._borrowers.losses.take(rows, axis=1) - self._borrowers.losses[self._usual, rows]

    def parts(self, levels: Sequence[float], tails: Sequence[Tail]) -> list[Contributions]:
        """The contributions at each level."""
        simulator = self._simulator
        payoffs = np.array([payoff for pair in zip(levels, tails, strict=True) for payoff in self._payoffs(*pair)])
        sums: Any = np.zeros((BATCHES, len(payoffs), len(self._sizes)), np.float32)  # halves the largest array
        counted, totals = np.zeros((*sums.shape[:2], len(self._counted))), np.zeros(sums.shape[:2])
        on_nodes = [pool.node_totals(BATCHES, 3 * len(payoffs)) for pool in simulator.pools]
        for block in simulator.blocks():
            weights = _payoffs_at(payoffs, self._losses[block.paths]) * self._weights[block.paths]
            for batch, part in simulator.batch_ranges(block):
                sums[batch][:, simulator.entries] += self._conditional(block, part, payoffs)
                counted[batch] += product(weights[:, part], block.entries[part].take(self._counted, axis=1))
                totals[batch] += weights[:, part].sum(axis=1)
            if block.laws and len(used := np.flatnonzero(weights.any(axis=0))):
                slopes = _slopes(block.laws, block.pooled)[used, :, None] * weights.T[used, None, :]
                states, batches = block.states[used], simulator.batches_of(block)[used]
                for pool, node_totals in zip(simulator.pools, on_nodes, strict=True):
                    pool.add_onto_nodes(states, slopes, batches, node_totals)
        for pool, slopes in zip(simulator.pools, on_nodes, strict=True):
            slopes = slopes.reshape(-1, BATCHES, 3, len(payoffs)).transpose(0, 2, 1, 3).reshape(-1, 3, totals.size)
            pool.add_contributions(pool.nodes(block.states), slopes, sums.reshape(totals.size, -1))
        # An entry that defaults on most of the paths that matter is better known by counting.
        entries = simulator.entries[self._counted]
        is_usual = np.abs(counted.sum(axis=0)) > (self._sizes * self._borrowers.entries.count)[entries] / 2
        sums[:, :, entries] = np.where(is_usual, counted, sums[:, :, entries])
        return [
            self._with_noise(sums[:, 2 * k : 2 * k + 2], totals[:, 2 * k : 2 * k + 2], level, tail)
            for k, (level, tail) in enumerate(zip(levels, tails, strict=True))
        ]

    def relative_error(self, tail: Tail) -> float:
        """The worst standard error of the largest loans' contributions to a tail, in proportion."""
        if tail.parts is None or tail.parts.noise is None:
            return 0.0
        top = largest(self._sizes)
        sizes = np.abs([tail.parts.var[top], tail.parts.shortfall[top]])
        errors = batch_error(tail.parts.noise[:, :, top]) / sizes.clip(_SLIGHT_VAR * sizes[1] + 1e-300)
        return float(errors[1].max() if self._lumpiness else errors.max())  # no number of paths settles a lumpy VaR

    def _window(self, level: float, tail: Tail) -> slice:
        """The losses that stand for VaR: its atom if that is certain, or else a range whose mean is VaR."""
        distribution, reach = self._distribution, _WINDOW * min(1 - level, level)
        index = distribution.quantile_index(level)
        if not tail.var_standard_error:
            return slice(index, index + 1)
        first, last = distribution.quantile_index(level - reach), distribution.quantile_index(level + reach)
        pulls = np.abs(distribution.loss - tail.var) * distribution.probability
        below, above = np.cumsum(pulls[first : index + 1][::-1]), np.cumsum(pulls[index : last + 1])
        balance = min(below[-1], above[-1])
        down, up = (max(int(np.searchsorted(side, balance)), 1) for side in (below, above))
        return slice(max(index - down, 0), index + up + 1)

    def _payoffs(self, level: float, tail: Tail) -> list[list[float]]:
        """The payoffs for VaR and for shortfall, of mean 1: two losses, the value between them, and that above."""
        distribution, window = self._distribution, self._window(level, tail)
        low, high = distribution.loss[window][[0, -1]]
        margin = _ROUNDING * (abs(tail.var) - min(distribution.loss[0], 0.0))
        split = distribution.tail_weights(level)[distribution.quantile_index(level)]
        return [
            [low - margin, high + margin, 1 / distribution.probability[window].sum(), 0.0],
            [tail.var - margin, tail.var + margin, split / (1 - level), 1 / (1 - level)],
        ]

    def _doubt_of_atom(self, at_var: FloatArray, level: float, tail: Tail) -> FloatArray:
        """Noise for not knowing which of a few sets of defaults VaR is, each of which has an entry or has not."""
        window = self._window(level, tail)
        masses, (low, high) = self._distribution.probability[window], self._distribution.loss[window][[0, -1]]
        of_paths = self._weights[(self._losses >= low) & (self._losses <= high)]
        same_atom = max(np.sum(masses**2) - np.sum(of_paths**2), 0.0) / masses.sum() ** 2  # for two of those paths
        share = min(2 * math.sqrt(same_atom), 1.0) * self._lumpiness * (len(masses) > 1)
        sizes = np.abs(at_var)
        deviations = share * np.sqrt(
            sizes * (self._sizes - sizes / self._borrowers.entries.count).clip(min=0) / BATCHES
        )
        return np.asarray(self._generator.choice([-1.0, 1.0], (BATCHES, len(sizes))) * deviations)

    def _conditional(self, block: LossPaths, part: slice, payoffs: FloatArray) -> FloatArray:
        """The drawn entries' sums over a `part` of a block, by payoff."""
        simulator, crossed = self._simulator, block.crossed[part]
        if len(simulator.primaries):  # their default would move other losses, so only what happened counts
            crossed = crossed.copy()
            crossed[:, :, simulator.primaries] = block.counts[part][:, :, simulator.primaries]
        return _conditional_sums(
            payoffs,
            losses=self._losses[block.paths][part],
            weights=self._weights[block.paths][part],
            crossed=crossed,
            counts=block.counts[part],
            rows=simulator.places,
            row_counts=self._count,
            usual=self._usual,
            amounts=simulator.amounts,
            moves=self._moves,
            extras=self._extras(block.extras[part]),
        )

    def _extras(self, drawn: FloatArray) -> FloatArray:
        """The losses beyond the mean: as `drawn`, in one more default, and of the whole borrower in that default."""
        simulator, loans = self._simulator, self._borrowers.entries
        if not len(random := simulator.random):
            return np.empty((0, 0, 0))
        entries = simulator.entries[random]
        recoveries = loans.recoveries.draw(self._generator, np.tile(entries, 1 + len(drawn) // _PATHS_PER_RECOVERY))
        unseen = (loans.recoveries.means[entries] - recoveries.reshape(-1, len(entries))) * loans.principal[entries]
        by_row = sum_by(simulator.places[random], unseen, len(simulator.rows))
        shared = np.arange(len(drawn)) // _PATHS_PER_RECOVERY
        extras = np.zeros((3, len(drawn), len(simulator.entries)))
        extras[:2, :, random], extras[2] = (drawn, unseen[shared]), by_row[:, simulator.places][shared]
        return extras

    def _with_noise(self, sums: FloatArray, totals: FloatArray, level: float, tail: Tail) -> Contributions:
        """The parts of one tail, which add up to it. The `sums` by batch, payoff and entry become their noise."""
        starts = self._simulator.starts[:-1]
        batch_weights = np.add.reduceat(self._weights, starts)
        parts = at_var, beyond = sums.sum(axis=0, dtype=np.float64)
        # More weight in the tail raises VaR, which takes paths like those at VaR out of it, and moves their parts.
        for measure in range(2):
            sums[:, measure] -= np.outer(totals[:, measure], at_var)
        sums[:, 1] -= np.outer(batch_weights, beyond - at_var)
        sums[:, 0] /= (1 - totals[:, :1]).clip(min=1 / BATCHES)  # the jackknife: a heavy path hides its own error
        moves = totals[:, 1] - batch_weights
        tail_error = float(batch_error(moves))
        moves *= (tail.var_standard_error or 0.0) / max(tail_error, 1e-150)
        # What the parts miss of the whole is noise, and is shared as theirs is.
        shares = batch_error(sums) + 1e-6 * np.abs(parts) + 1e-300
        shares /= shares.sum(axis=1, keepdims=True)
        parts += shares * (np.array([tail.var, tail.expected_shortfall]) - parts.sum(axis=1))[:, None]
        if (gap := tail.expected_shortfall - tail.var) > 0:
            steepest = _MOST_ELASTICITY * np.abs(at_var) / max(np.abs(at_var).sum(), 1e-300)
            sums[:, 0] += np.outer(moves, ((beyond - at_var) / gap).clip(-steepest, steepest))
        if self._lumpiness:
            sums += self._doubt_of_atom(at_var, level, tail)[:, None] * [[1.0], [_ATOM_CAUTION * tail_error]]
        excess = np.add.reduceat(self._weights * (self._losses - tail.var).clip(min=0), starts) / (1 - level)
        for measure, whole in enumerate((moves, excess - excess.sum() * batch_weights)):
            sums[:, measure] += np.outer(whole - sums[:, measure].sum(axis=1), shares[measure])
        return Contributions(at_var, beyond, sums)


@vector_kernel
def _payoff(low: float, high: float, between: float, above: float, loss: float) -> float:
    return above if loss > high else between * (loss >= low)


@vector_kernel
def _payoffs_at(payoffs: FloatArray, losses: FloatArray) -> FloatArray:
    """The value of each payoff (rows) at each of the losses (columns)."""
    values = np.empty((len(payoffs), len(losses)))
    for index in range(len(payoffs)):
        low, high, between, above = payoffs[index]
        for path in range(len(losses)):
            values[index, path] = _payoff(low, high, between, above, losses[path])
    return values


@vector_kernel
def _of_outcome(below: FloatArray, path: int, outcome: int, row: int, whole: float) -> float:
    """The part of a `whole` that has this outcome, from the parts below each barrier."""
    upper = below[path, outcome, row] if outcome < below.shape[1] else whole
    return float(upper - below[path, outcome - 1, row] if outcome else upper)


@vector_kernel
def _conditional_sums(
    payoffs: FloatArray,
    losses: FloatArray,
    weights: FloatArray,
    crossed: FloatArray,
    counts: FloatArray,
    rows: IntArray,
    row_counts: FloatArray,
    usual: IntArray,
    amounts: FloatArray,
    moves: FloatArray,
    extras: FloatArray,
) -> FloatArray:
    """The weighted sums over paths of each entry's loss times each payoff.

    An outcome and the borrower's `usual` one are taken as one event, of which the first has a `share` of probability.
    With that share, the borrowers that had the outcome are `kept`, and those that had the usual one are `moved` to it.
    """
    sums = np.zeros((len(payoffs), len(rows)))
    kept, moved, after = np.empty(len(rows)), np.empty(len(rows)), np.empty(len(rows))
    lowest = payoffs[:, 0].min()
    for outcome in range(len(amounts)):
        is_random = outcome == 0 and extras.size > 0
        if not (is_random or amounts[outcome].any()):
            continue
        reach = np.inf if is_random else max(moves[outcome].max(), 0.0)
        for path in range(len(losses)):
            if losses[path] + reach < lowest:
                continue
            for entry, row in enumerate(rows):
                chance = _of_outcome(crossed, path, outcome, row, 1.0)
                share = weights[path] * chance / (chance + _of_outcome(crossed, path, usual[entry], row, 1.0) + 1e-300)
                own = amounts[outcome, entry] * _of_outcome(counts, path, outcome, row, row_counts[entry])
                kept[entry] = share * (own + extras[0, path, entry] if is_random else own)
                own = amounts[outcome, entry] + (extras[1, path, entry] if is_random else 0.0)
                moved[entry] = share * own * _of_outcome(counts, path, usual[entry], row, row_counts[entry])
                after[entry] = losses[path] + moves[outcome, entry] + (extras[2, path, entry] if is_random else 0.0)
            for index in range(len(payoffs)):
                low, high, between, above = payoffs[index]
                paid = _payoff(low, high, between, above, losses[path])
                for entry in range(len(rows)):
                    would_pay = _payoff(low, high, between, above, after[entry])
                    sums[index, entry] += paid * kept[entry] + would_pay * moved[entry]
    return sums


def _slopes(laws: GammaLaws, pooled: FloatArray) -> FloatArray:
    """The factors on each path that turn u(loss) into estimates of the means of u, u′ and u″.

    They come from the law's first two orthogonal polynomials, so the entries' parts add up to the `pooled` loss.
    """
    distance = pooled - laws.mean
    curvature = (
        (distance**2 - 2 * laws.scale * distance - laws.variance) / laws.variance / (laws.variance + laws.scale**2)
    )
    return np.column_stack((np.ones_like(distance), distance / laws.variance - laws.scale * curvature, curvature))
