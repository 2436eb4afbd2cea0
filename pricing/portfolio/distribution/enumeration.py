"""The loss distribution of a small portfolio, from a list of every combination of its borrowers' outcomes.

See docs/methods/portfolio-loss.md, "Enumeration and recursion".
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from pricing.numerics import FloatArray
from pricing.portfolio.distribution.measures import LossDistribution, merge_atoms
from pricing.portfolio.distribution.pooling.cumulants import product

MAX_OUTCOMES = 2**18  # 18 different loans, in 2 MB
MAX_LISTED_COUNT = 1024  # equal loans, whose binomial probabilities are slow to compute

_BLOCK_WORK = 4e7  # multiplications between checkpoints
_BLOCK_OUTCOMES = 500_000  # probabilities held at once


class Enumeration:
    """Every combination of the `losses` of some parts, which are independent in each state; the last runs fastest.

    The parts fall into two halves, so that the sum over states is one matrix product.
    """

    def __init__(self, losses: Sequence[FloatArray]) -> None:
        self._shape = [len(each) for each in losses]
        logs = np.log(self._shape)
        self._half = int(np.searchsorted(np.cumsum(logs), logs.sum() / 2))
        self._joint = np.zeros((math.prod(self._shape[: self._half]), math.prod(self._shape[self._half :])))
        self._losses = np.zeros(1)
        for each in losses:
            self._losses = np.add.outer(self._losses, each).ravel()
        self.block_states = max(min(int(_BLOCK_WORK / self._joint.size), _BLOCK_OUTCOMES // sum(self._joint.shape)), 1)

    def add(self, weights: FloatArray, chances: Sequence[FloatArray]) -> None:
        """Add some weighted states, with each part's probabilities by state and loss."""
        halves = [weights[:, None], np.ones((len(weights), 1))]
        for part, each in enumerate(chances):
            half = int(part >= self._half)
            halves[half] = (halves[half][:, :, None] * each[:, None, :]).reshape(len(weights), -1)
        self._joint += product(halves[0].T, halves[1])

    def distribution(self, tie: float) -> LossDistribution:
        """The distribution over the states that were added."""
        return merge_atoms(self._losses, self._joint.ravel(), tie)

    def chances_in_tail(self, distribution: LossDistribution, level: float) -> list[FloatArray]:
        """Each part's probability of each of its losses, given that the loss is VaR, and that it is in the tail."""
        at_var = np.arange(len(distribution.loss)) == distribution.quantile_index(level)
        payoffs = np.array([at_var, distribution.tail_weights(level)])
        weighted = payoffs[:, np.searchsorted(distribution.loss, self._losses, side="right") - 1] * self._joint.ravel()
        weighted /= weighted.sum(axis=1, keepdims=True).clip(min=1e-300)
        chances = []
        for outcomes in self._shape:
            by_outcome = weighted.reshape(len(payoffs), outcomes, -1)
            chances.append(by_outcome.sum(axis=2))
            weighted = by_outcome.sum(axis=1)
        return chances


def binomial_chances(count: float, p: FloatArray) -> FloatArray:
    """The probability of each number of defaults among `count` equal borrowers, with a row for each of `p`."""
    if count == 1:
        return np.column_stack((1 - p, p))
    k = np.arange(count + 1)
    ways = special.gammaln(count + 1) - special.gammaln(k + 1) - special.gammaln(count - k + 1)
    return np.asarray(np.exp(ways + special.xlogy(k, p[:, None]) + special.xlog1py(count - k, -p[:, None])))
