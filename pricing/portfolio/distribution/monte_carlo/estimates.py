"""VaR, shortfall and contributions from weighted paths, each with its standard error.

Every figure is a ratio of weighted sums. Its error is the scatter, between the batches of paths, of its numerator less
the figure times its denominator. See docs/methods/portfolio-loss.md, "Simulation".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pricing.errors import LimitError, Notice
from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.distribution.measures import Analysis, Contributions, Tail, batch_error, half_gap, merge_atoms
from pricing.portfolio.distribution.monte_carlo.paths import BATCHES, LossPaths, LossSimulator
from pricing.portfolio.distribution.pooling.cumulants import GammaLaws, product
from pricing.portfolio.stress import Stress

PATH_RANGE = (1000, 10_000_000)
MAX_DRAWS = 4e9
"""Paths times the numbers drawn for each."""

_USUAL_PATHS, _FEWEST_USUAL_PATHS, _USUAL_DRAWS = 100_000, 5000, 1e8  # a few seconds
_NEIGHBOURHOOD = 0.2  # contributions to VaR come from the paths within this share of the tail's probability of it
_ENOUGH_TAIL_PATHS = 100  # with fewer, a standard error is itself over 10% off
_ENOUGH_DEFAULTS = 30  # with fewer, the paths' scatter says little of a loan
_FINEST_GAP = 1e-4  # of VaR: a common unit below it is lost in the noise
_SCORE_95 = 1.959964


def usual_paths(loans: int) -> int:
    """The number of paths when none is given."""
    return int(np.clip(_USUAL_DRAWS // loans, _FEWEST_USUAL_PATHS, _USUAL_PATHS))


def simulated_analysis(
    stress: Stress, levels: Sequence[float], contributions: bool, paths: int | None, seed: int, checkpoint: Checkpoint
) -> Analysis:
    """The analysis, with standard errors."""
    wanted = paths or usual_paths(len(stress.borrowers.row_of))
    simulator = LossSimulator(stress, levels, wanted, seed, checkpoint)
    if wanted > (most := int(MAX_DRAWS // simulator.draws_per_path)):
        if paths is None and most >= PATH_RANGE[0]:
            return simulated_analysis(stress, levels, contributions, most, seed, checkpoint)
        raise LimitError(f"paths times loans may be {MAX_DRAWS:g} at most: send {most} paths", "model", "paths")
    run = _Estimates(stress, simulator)
    tails = [run.tail(level) for level in levels]
    if contributions:
        tails = [replace(tail, parts=parts) for tail, parts in zip(tails, run.parts(levels, tails), strict=True)]
    return run.analysis(levels, tails)


class _Estimates:
    """The loss and the weight of every path; the weights add up to 1."""

    def __init__(self, stress: Stress, simulator: LossSimulator) -> None:
        self._stress = stress
        self._simulator = simulator
        paths = int(simulator.starts[-1])
        self._weights, losses = np.empty(paths), np.empty(paths)
        self._defaults = np.zeros((BATCHES, len(simulator.rows) * stress.active))
        for block in simulator.blocks():
            self._weights[block.paths], losses[block.paths] = block.states.weights, block.entries.sum(1) + block.pooled
            for batch, part in self._batches(block) if stress.active else ():
                self._defaults[batch] += np.einsum("p,pr->r", block.states.weights[part], block.defaults[part])
        if not (total := self._weights.sum()) > 1e-290:
            raise stress.too_improbable("send more paths, or give fewer defaults")
        self._weights /= total
        self._defaults /= total
        self._batch_weights = np.add.reduceat(self._weights, simulator.starts[:-1])
        self._distribution = merge_atoms(losses, self._weights)
        self._atoms = np.searchsorted(self._distribution.loss, losses, side="right") - 1
        self._losses = self._distribution.loss[self._atoms]
        self._extremes = stress.borrowers.extremes(stress.risky)

    def _batches(self, block: LossPaths) -> Iterator[tuple[int, slice]]:
        """Each batch that a block reaches into, and the block's paths in it."""
        edges = (self._simulator.starts.clip(block.paths.start, block.paths.stop) - block.paths.start).tolist()
        return ((batch, slice(edges[batch], edges[batch + 1])) for batch in np.flatnonzero(np.diff(edges)).tolist())

    def _error(self, values: FloatArray | NDArray[np.bool_]) -> float:
        """The standard error of the weighted mean of a value on each path."""
        sums = np.add.reduceat(self._weights * values, self._simulator.starts[:-1])
        return float(batch_error(sums - sums.sum() * self._batch_weights))

    def tail(self, level: float) -> Tail:
        """VaR's standard error is Woodruff's: the 95% interval of the tail probability, carried over to the losses."""
        distribution, losses = self._distribution, self._losses
        var, shortfall = distribution.var_and_shortfall(level)
        least = float(self._weights[losses == var].mean())  # stratified batches may all agree, but not to within a path
        below, above = (math.hypot(self._error(tail), least) for tail in (losses >= var, losses > var))
        error = self._between(level - _SCORE_95 * below, level + _SCORE_95 * above) / (2 * _SCORE_95)
        if error:  # so short an interval may hold only a few paths, and be narrow by chance
            reach = _NEIGHBOURHOOD * min(level, 1 - level)
            error = max(error, above * self._between(level - reach, level + reach) / (2 * reach))
        on_shortfall = self._error((losses - var).clip(min=0)) / (1 - level)
        few = np.count_nonzero(losses > var) < BATCHES  # the scatter of so few says less than the error of VaR
        return Tail(
            var=var,
            expected_shortfall=shortfall,
            var_standard_error=math.hypot(error, self._pooled_gap(var)),
            expected_shortfall_standard_error=max(on_shortfall, error) if few else on_shortfall,
        )

    def _between(self, low: float, high: float) -> float:
        """The distance between the quantiles at two levels."""
        distribution = self._distribution
        return float(np.ptp(distribution.loss[[distribution.quantile_index(min(level, 1.0)) for level in (low, high)]]))

    def _pooled_gap(self, var: float) -> float:
        borrowers, rows = self._stress.borrowers, self._simulator.pooled_rows
        return half_gap(*borrowers.fixed_losses(rows), abs(var), _FINEST_GAP * abs(var) + 1e-100)

    def parts(self, levels: Sequence[float], tails: Sequence[Tail]) -> list[Contributions]:
        """The contributions, from a second pass over the same paths."""
        simulator, borrowers = self._simulator, self._stress.borrowers
        payoffs = np.array([payoff for level in levels for payoff in self._payoffs(level)])
        payoffs /= (payoffs * self._distribution.probability).sum(axis=1, keepdims=True)
        sums = np.zeros((BATCHES, len(payoffs), len(borrowers.row_of)))
        drawn, totals = np.zeros((*sums.shape[:2], len(simulator.entries))), np.zeros(sums.shape[:2])
        path_weights = np.zeros(len(payoffs))
        on_nodes = [np.zeros(1)] * len(simulator.pools)
        for block in simulator.blocks():
            weights = payoffs[:, self._atoms[block.paths]] * self._weights[block.paths]
            path_weights += (weights**2).sum(axis=1)
            for batch, part in self._batches(block):
                drawn[batch] += product(weights[:, part], block.entries[part])
                totals[batch] += weights[:, part].sum(axis=1)
            if block.laws:
                used = np.flatnonzero(weights.any(axis=0))
                slopes = (_slopes(block.laws, block.pooled)[:, :, None] * weights.T[:, None, :])[used]
                batches = np.searchsorted(simulator.starts, block.paths.start + used, side="right") - 1
                for index, pool in enumerate(simulator.pools if len(used) else ()):
                    found = pool.onto_nodes(block.states[used], slopes, batches, BATCHES)
                    on_nodes[index] = on_nodes[index] + found
        sums[:, :, simulator.entries] = drawn
        for pool, slopes in zip(simulator.pools, on_nodes, strict=True):
            slopes = slopes.reshape(-1, BATCHES, 3, len(payoffs)).transpose(0, 2, 1, 3).reshape(-1, 3, totals.size)
            pool.add_contributions(pool.nodes(block.states), slopes, sums.reshape(totals.size, -1))
        # An entry that never defaulted on these paths might have on one more.
        spans = np.zeros(len(borrowers.row_of))
        spans[simulator.entries] = np.ptp(borrowers.entries.losses[:, simulator.entries], axis=0)
        return [
            self._with_noise(sums[:, 2 * k : 2 * k + 2], totals[:, 2 * k : 2 * k + 2], tail, np.outer(each, spans))
            for k, (tail, each) in enumerate(zip(tails, path_weights.reshape(-1, 2), strict=True))
        ]

    def _with_noise(self, sums: FloatArray, totals: FloatArray, tail: Tail, floors: FloatArray) -> Contributions:
        """The parts of one tail. The `sums` by batch, payoff and entry become their noise."""
        at_var, beyond = sums.sum(axis=0)
        # More weight in the tail raises VaR, which takes paths like those at VaR out of it, and moves their parts.
        sums -= totals[:, :, None] * at_var
        sums[:, 1] -= np.outer(self._batch_weights, beyond - at_var)
        sums[:, 0] /= (1 - totals[:, :1]).clip(min=1 / BATCHES)  # the jackknife: a heavy path hides its own error
        gap = tail.expected_shortfall - tail.var
        slopes = (beyond - at_var) / gap if gap > 0 else np.zeros_like(at_var)
        sums[:, 0] -= np.outer(sums[:, 0].sum(axis=1), slopes)
        moves = totals[:, 1] - self._batch_weights
        if scatter := batch_error(moves):
            sums[:, 0] += np.outer(moves * (tail.var_standard_error or 0.0) / scatter, slopes)
        return Contributions(at_var, beyond, sums, floors)

    def _payoffs(self, level: float) -> tuple[FloatArray, FloatArray]:
        """The weight of each loss in the contributions to VaR and to shortfall."""
        distribution = self._distribution
        reach = _NEIGHBOURHOOD * min(1 - level, level)
        index = distribution.quantile_index(level)
        near = np.zeros(len(distribution.loss))
        if np.count_nonzero(self._atoms == index) >= _ENOUGH_TAIL_PATHS:  # an atom with paths enough of its own
            near[index] = 1.0
        else:
            near[distribution.quantile_index(level - reach) : distribution.quantile_index(level + reach) + 1] = 1.0
        return near, distribution.tail_weights(level)

    def analysis(self, levels: Sequence[float], tails: list[Tail]) -> Analysis:
        """The tails, with the figures of the whole distribution."""
        borrowers, rows, distribution = self._stress.borrowers, self._simulator.rows, self._distribution
        mean = float(np.sum((borrowers.chances * borrowers.losses * borrowers.count)[:, self._stress.risky]))
        probabilities = errors = mean_error = None
        if self._stress.active:
            probabilities = borrowers.probabilities[0].copy()
            errors = np.zeros(len(borrowers))
            probabilities[rows] = self._defaults.sum(axis=0).clip(max=1.0)
            noise = self._defaults - np.outer(self._batch_weights, probabilities[rows])
            amounts = (borrowers.losses[0] * borrowers.count)[rows]
            errors[rows], mean = batch_error(noise), float(np.sum(amounts * probabilities[rows]))
            mean_error = float(batch_error(np.einsum("br,r->b", noise, amounts)))
        squares = (self._losses - mean) ** 2
        deviation = math.sqrt(np.sum(self._weights * squares))
        if self._simulator.pools:  # a gamma law can pass the possible losses
            distribution = merge_atoms(distribution.loss.clip(*self._extremes), distribution.probability)
        return Analysis(
            method="monte_carlo",
            standard_deviation=deviation,
            standard_deviation_standard_error=self._error(squares) / (2 * deviation) if deviation else 0.0,
            distribution=distribution.compact(max(levels)),
            tails=tails,
            paths=len(self._weights),
            pooled_borrowers=int(borrowers.count[self._simulator.pooled_rows].sum()),
            default_probabilities=probabilities,
            default_probability_standard_errors=errors,
            expected_loss_standard_error=mean_error,
            warnings=[notice for pair in zip(levels, tails, strict=True) for notice in self._warnings(*pair)],
        )

    def _warnings(self, level: float, tail: Tail) -> Iterator[Notice]:
        # Paths on the atom at VaR say nothing of the shortfall, unless no loss can be larger.
        most = self._extremes[1] - 1e-12 * abs(self._extremes[1])
        ratios = self._weights[self._losses > min(tail.var, most)]
        effective = float(ratios.sum() ** 2 / np.sum(ratios**2)) if ratios.any() else 0.0
        if effective < _ENOUGH_TAIL_PATHS:
            message = f"at confidence {level:g} the tail rests on about {effective:.0f} paths, so even the standard "
            yield Notice("few_tail_paths", f"{message}errors are rough: send more paths")
        # A loan that the paths have hardly seen default is missing from the standard error too.
        borrowers, rows = self._stress.borrowers, self._simulator.rows
        p = self._defaults.sum(axis=0) if self._stress.active else borrowers.probabilities[0, rows]
        defaults = borrowers.count[rows] * p
        excess = (borrowers.losses[0, rows] - tail.var).clip(min=0) * defaults
        at_stake = float(excess[len(self._weights) * defaults < _ENOUGH_DEFAULTS].sum()) / (1 - level)
        if at_stake > (tail.expected_shortfall_standard_error or 0.0):
            message = f"at confidence {level:g}, at least {at_stake:.6g} of the shortfall comes from loans that default"
            yield Notice("rare_large_loans", f"{message} on very few paths, if any: send more paths")


def _slopes(laws: GammaLaws, pooled: FloatArray) -> FloatArray:
    """The factors on each path that turn u(loss) into estimates of the means of u, u′ and u″.

    They come from the law's first two orthogonal polynomials, so the entries' parts add up to the `pooled` loss.
    """
    distance = pooled - laws.mean
    curvature = (
        (distance**2 - 2 * laws.scale * distance - laws.variance) / laws.variance / (laws.variance + laws.scale**2)
    )
    return np.column_stack((np.ones_like(distance), distance / laws.variance - laws.scale * curvature, curvature))
