"""VaR, shortfall and their error estimates, from the characteristic function of a loss."""

import math
from dataclasses import replace

import numpy as np

from pricing.numerics import FloatArray
from pricing.portfolio.distribution.fourier.characteristic_function import SMOOTHING, ComplexArray, FourierGrid
from pricing.portfolio.distribution.fourier.factor_states import TIES
from pricing.portfolio.distribution.measures import MAX_ATOMS, NEIGHBOURHOOD, LossDistribution, Tail, merge_atoms
from pricing.portfolio.stress import Stress

_ROUNDING = 1e-15  # of a probability, after a Fourier transform
_MIXED = 3 * SMOOTHING  # steps within which the smoothing mixes two losses beyond telling apart


def possible_losses(stress: Stress) -> FloatArray | None:
    """The losses that can occur, ascending, or None if they are many."""
    borrowers = stress.borrowers
    losses = np.zeros(1)
    if borrowers.severity[0, stress.risky].any() or borrowers.count[stress.risky].sum() > MAX_ATOMS:
        return None
    for row in np.repeat(stress.risky, borrowers.count[stress.risky].astype(np.int64)):
        sums = np.add.outer(losses, borrowers.losses[(borrowers.chances[:, row] > 0) | stress.linked[row], row]).ravel()
        if len(losses := merge_atoms(sums, np.ones_like(sums)).loss) > MAX_ATOMS:
            return None
    return losses


class InvertedDistribution:
    """The distribution whose transform is the first of `transforms`; the second estimates the error of pooling.

    If the `possible` losses are known, each takes back the probability that the smoothing spread around it.
    """

    def __init__(
        self, grid: FourierGrid, transforms: ComplexArray, possible: FloatArray | None, two_factors: bool
    ) -> None:
        self.grid, self._transforms, self._tie = grid, transforms, TIES[two_factors]
        self._discrete = grid.lattice or possible is not None
        self._losses = grid.losses
        self._places = np.arange(grid.points)
        if possible is not None:
            self._losses = possible
            self._places = np.searchsorted((possible[1:] + possible[:-1]) / 2, grid.losses)
        self._distribution = self._inverted(transforms[0])

    def _inverted(self, transform: ComplexArray) -> LossDistribution:
        probability = self.grid.probabilities(transform)
        noise = max(_ROUNDING, -2 * float(probability.min())) if self.grid.lattice else _ROUNDING
        probability = np.bincount(self._places, probability * (probability > noise), len(self._losses)).astype(
            np.float64
        )
        return LossDistribution(self._losses, probability, tie=self._tie)

    def _measures(self, distribution: LossDistribution, level: float) -> FloatArray:
        """VaR and shortfall; on a smooth law each point stands for the step around it."""
        var, shortfall = distribution.var_and_shortfall(level)
        if not self._discrete:
            var += self.grid.step * (0.5 - distribution.tail_weights(level)[distribution.quantile_index(level)])
        return np.array([var, shortfall])

    def tail(self, level: float) -> Tail:
        """The measures, and how far they move if the loss is smoothed again or the error of pooling is added."""
        grid, distribution = self.grid, self._distribution
        measures = self._measures(distribution, level)
        errors = np.zeros(2)
        if not grid.lattice:
            again = self._inverted(self._transforms[0] * np.exp(grid.log_smoothing))
            # Twice the variance moves a quantile that sits on an atom by a further √2 − 1 of what once did.
            errors += np.abs(self._measures(again, level) - measures) / (math.sqrt(2) - 1)
            if self._discrete:
                distances = np.abs(distribution.loss - measures[0])
                errors += distances[distances < _MIXED * grid.step].max()
                errors[1] += SMOOTHING * grid.step * self._mixed_share(level)
            else:
                errors += self._pooling_error(level, measures)
        (var, shortfall), (error, shortfall_error) = measures.tolist(), errors.tolist()
        return Tail(
            var=var, expected_shortfall=shortfall, error_estimate=error, shortfall_error_estimate=shortfall_error
        )

    def _mixed_share(self, level: float) -> float:
        """The share of the tail on possible losses that lie within the smoothing's reach of another."""
        close = np.diff(self._losses) < 2 * _MIXED * self.grid.step
        tail = self._distribution.tail_weights(level) * self._distribution.probability
        return float(tail[np.append(close, False) | np.append(False, close)].sum()) / (1 - level)

    def _pooling_error(self, level: float, measures: FloatArray) -> FloatArray:
        """The error of pooling changes sign, so its largest effect anywhere near VaR counts."""
        distribution = self._distribution
        tail = min(level, 1 - level)
        near = slice(distribution.quantile_index(level - tail / 2), distribution.quantile_index(level + tail / 2) + 1)
        exceedance = np.cumsum(self.grid.probabilities(self._transforms[1])[::-1])
        excess = self.grid.step * np.cumsum(exceedance)[::-1]
        shift = min(float(np.abs(exceedance[::-1][near]).max()) + self._tie * tail, 0.9 * tail)
        on_var = max(abs(self._measures(distribution, level + side)[0] - measures[0]) for side in (-shift, shift))
        return np.array([on_var, np.abs(excess[near]).max() / (1 - level) + self._tie * abs(measures[1])])

    def payoffs(self, level: float) -> FloatArray:
        """The payoffs on the grid whose means with a loan's loss are its contributions to VaR and to shortfall."""
        distribution = self._distribution
        var = self._measures(self._distribution, level)[0]
        reach = max(NEIGHBOURHOOD * abs(var), _MIXED * self.grid.step)
        near = distribution.loss == var if self._discrete else (1 - np.abs(distribution.loss - var) / reach).clip(min=0)
        payoffs = np.array([near, distribution.tail_weights(level)])
        return np.asarray(payoffs / (payoffs * distribution.probability).sum(axis=1, keepdims=True))[:, self._places]

    def reported(self, confidence: float, extremes: FloatArray, mean: float) -> LossDistribution:
        """The distribution to show, with no loss beyond the `extremes`, and the exact `mean`."""
        if self._discrete:
            return self._distribution.compact(confidence, self.grid.step if self.grid.lattice else 0.0)
        shown = self._distribution.compact(confidence, self.grid.step, 0)
        shown = replace(merge_atoms(shown.loss.clip(*extremes), shown.probability), bucket_width=shown.bucket_width)
        probability = shown.probability / shown.probability.sum()
        found = float(np.sum(shown.loss * probability))
        anchor = extremes[int(found < mean)]  # contracting towards it keeps every loss possible
        scale = (mean - anchor) / (found - anchor) if found != anchor else 1.0
        return replace(shown, loss=shown.loss + (scale - 1) * (shown.loss - anchor), probability=probability)
