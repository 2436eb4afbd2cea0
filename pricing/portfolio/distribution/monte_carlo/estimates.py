"""VaR and shortfall from weighted paths, each with its standard error.

Every figure is a ratio of weighted sums. Its error is the scatter, between the batches of paths, of its numerator less
the figure times its denominator. See docs/methods/portfolio-loss.md, "Simulation".
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pricing.errors import LimitError, Notice
from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.distribution.measures import Analysis, Tail, batch_error, half_gap, merge_atoms
from pricing.portfolio.distribution.monte_carlo.allocation import PathAllocation
from pricing.portfolio.distribution.monte_carlo.paths import BATCHES, LossSimulator
from pricing.portfolio.stress import Stress

PATH_RANGE = (1000, 10_000_000)
MAX_DRAWS = 4e9
"""Paths times the numbers drawn for each."""

_USUAL_PATHS, _FEWEST_USUAL_PATHS, _USUAL_DRAWS = (30_000, 100_000), 5000, 1e8  # a few seconds at most
_MOST_CHOSEN_PATHS, _MOST_CHOSEN_DRAWS, _PATH_MARGIN = 1_000_000, 3e8, 1.5  # of a second run
_NEIGHBOURHOOD = 0.2  # of the tail's probability: the density at VaR is measured within this share of it
_ENOUGH_TAIL_PATHS = 100  # with fewer, a standard error is itself over 10% off
_CONTRIBUTION_ERROR = 0.03  # the standard error that is sought for the largest loans' contributions, in proportion
_FINEST_GAP = 1e-4  # of VaR: a common unit below it is lost in the noise
_SCORES = (1.959964, 3.3)  # of a 95% interval, and of the one that must lie within an atom for VaR to have no error


def simulated_analysis(
    stress: Stress, levels: Sequence[float], contributions: bool, paths: int | None, seed: int, checkpoint: Checkpoint
) -> Analysis:
    """The analysis, with standard errors. Unless `paths` are given, a run that is too rough is followed by a longer."""

    def simulator(number: int, most_draws: float) -> LossSimulator:
        """Of this number of paths, or of fewer if those would take more draws."""
        made = LossSimulator(stress, levels, number, seed, checkpoint)
        most = int(MAX_DRAWS // made.draws_per_path)
        if most < (paths or PATH_RANGE[0]):
            raise LimitError(f"paths times loans may be {MAX_DRAWS:g} at most: send {most} paths", "model", "paths")
        affordable = min(max(int(most_draws // made.draws_per_path), _FEWEST_USUAL_PATHS), most)
        return made if number <= affordable else LossSimulator(stress, levels, affordable, seed, checkpoint)

    if paths:
        return _Estimates(stress, simulator(paths, MAX_DRAWS)).analysis(levels, contributions)[0]
    usual = int(np.clip(_USUAL_DRAWS // len(stress.borrowers.row_of), *_USUAL_PATHS))
    analysis, lack = _Estimates(stress, simulator(usual, _USUAL_DRAWS)).analysis(levels, contributions)
    if lack <= 1 or not analysis.paths:
        return analysis
    longer = simulator(int(min(_PATH_MARGIN * lack * analysis.paths, _MOST_CHOSEN_PATHS)), _MOST_CHOSEN_DRAWS)
    if longer.starts[-1] <= _PATH_MARGIN * analysis.paths:
        return analysis
    del analysis  # with its noise, which is the largest array of a run
    return _Estimates(stress, longer).analysis(levels, contributions)[0]


class _Estimates:
    """The loss and the weight of every path; the weights add up to 1."""

    def __init__(self, stress: Stress, simulator: LossSimulator) -> None:
        self._stress = stress
        self._simulator = simulator
        paths = int(simulator.starts[-1])
        self._weights, losses = np.empty(paths), np.empty(paths)
        self._defaults = np.zeros((BATCHES, len(stress.borrowers) * stress.active))
        on_nodes = [pool.node_totals(BATCHES, 1) for pool in simulator.pools if stress.active]
        for block in simulator.blocks():
            weights = block.states.weights
            self._weights[block.paths], losses[block.paths] = weights, block.entries.sum(axis=1) + block.pooled
            if not stress.active:
                continue
            for batch, part in simulator.batch_ranges(block):
                self._defaults[batch, simulator.rows] += np.einsum("p,pr->r", weights[part], block.crossed[part, 0])
            for pool, totals in zip(simulator.pools, on_nodes, strict=True):
                pool.add_onto_nodes(block.states, weights, simulator.batches_of(block), totals)
        for pool, totals in zip(simulator.pools, on_nodes, strict=False):
            self._defaults[:, pool.rows] = pool.default_probabilities(pool.nodes(block.states), totals[:, :, 0])
        if not (total := self._weights.sum()) > 1e-290:
            raise stress.too_improbable("send more paths, or give fewer defaults")
        self._weights /= total
        self._defaults /= total
        self._batch_weights = np.add.reduceat(self._weights, simulator.starts[:-1])
        self._distribution = merge_atoms(losses, self._weights)
        self._losses = self._distribution.loss[np.searchsorted(self._distribution.loss, losses, side="right") - 1]
        self._extremes = stress.borrowers.extremes(stress.risky)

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
        interval, widest = (self._between(level - score * below, level + score * above) for score in _SCORES)
        error = (interval or widest) / (2 * _SCORES[0])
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

    def analysis(self, levels: Sequence[float], contributions: bool) -> tuple[Analysis, float]:
        """The analysis, and how many times more paths would give it a sound tail and accurate contributions."""
        tails = [self.tail(level) for level in levels]
        tail_paths = [self._tail_paths(tail) for tail in tails]
        lack = _ENOUGH_TAIL_PATHS / max(min(tail_paths), 1e-3)
        if contributions:
            allocation = PathAllocation(self._stress, self._simulator, self._distribution, self._losses, self._weights)
            tails = [
                replace(tail, parts=each) for tail, each in zip(tails, allocation.parts(levels, tails), strict=True)
            ]
            lack = max(lack, *((allocation.relative_error(tail) / _CONTRIBUTION_ERROR) ** 2 for tail in tails))
        warnings = [_thin_tail(*pair) for pair in zip(levels, tail_paths, strict=True) if pair[1] < _ENOUGH_TAIL_PATHS]
        return replace(self._whole(levels, tails), warnings=warnings), lack

    def _whole(self, levels: Sequence[float], tails: list[Tail]) -> Analysis:
        """The tails, with the figures of the whole distribution."""
        borrowers, rows, distribution = self._stress.borrowers, self._stress.risky, self._distribution
        mean = float(np.sum((borrowers.chances * borrowers.losses * borrowers.count)[:, self._stress.risky]))
        probabilities = errors = mean_error = None
        if self._stress.active:
            probabilities = borrowers.probabilities[0].copy()
            errors = np.zeros(len(borrowers))
            probabilities[rows] = self._defaults.sum(axis=0)[rows].clip(0.0, 1.0)
            noise = self._defaults[:, rows] - np.outer(self._batch_weights, probabilities[rows])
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
        )

    def _tail_paths(self, tail: Tail) -> float:
        """The effective number of paths beyond VaR, or at it if no loss can be larger."""
        most = self._extremes[1] - 1e-12 * abs(self._extremes[1])
        weights = self._weights[self._losses > min(tail.var, most)]
        return float(np.sum((weights / weights.sum()) ** 2) ** -1) if weights.any() else 0.0


def _thin_tail(level: float, paths: float) -> Notice:
    message = (
        f"at confidence {level:g} the tail rests on about {paths:.0f} paths, so even the standard errors are rough"
    )
    return Notice("few_tail_paths", f"{message}: send more paths")
