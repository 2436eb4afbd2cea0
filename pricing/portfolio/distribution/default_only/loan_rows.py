"""Borrowers that either default or lose nothing, as the arrays that recursion, grid and large pool work on."""

from functools import cached_property

import numpy as np

from pricing.dependence.factor_model import FactorScenarios
from pricing.numerics import FloatArray, IntArray
from pricing.portfolio.borrowers import BLOCK_CELLS, Borrowers, FactorStates
from pricing.portfolio.distribution.measures import Contributions, Tail


class LoanRows:
    """Some `rows` of equal borrowers, by ascending `size` (the mean loss if one defaults)."""

    def __init__(self, borrowers: Borrowers, rows: IntArray) -> None:
        self._borrowers = borrowers
        self._rows = rows[np.argsort(borrowers.losses[0, rows], kind="stable")]
        self.model = borrowers.model.of_names(self._rows)
        self.count: FloatArray = borrowers.count[self._rows]
        self.size: FloatArray = borrowers.losses[0, self._rows]
        self.default_probability: FloatArray = borrowers.probabilities[0, self._rows]
        self.size_variance = borrowers.severity[0, self._rows]
        self._barriers = borrowers.barriers(self._rows)

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def amounts(self) -> FloatArray:
        """The loss, in money, when all of a row defaults."""
        return self.size * self.count

    @cached_property
    def expected_losses(self) -> FloatArray:
        """The expected loss of each row, in money."""
        return self.amounts * self.default_probability

    @property
    def factor_count(self) -> int:
        """How many independent scores set the state of the economy."""
        return len(self.model.loadings) + (self.model.log_scale is not None)

    def conditional(self, scores: FloatArray) -> FloatArray:
        """Default probabilities by state and row, for states given as the standard normal scores of the factors."""
        return self._barriers.crossed(FactorStates.at_scores(self.model, scores))[:, 0]

    def probabilities(self, scenarios: FactorScenarios, block: slice) -> FloatArray:
        """Default probabilities by state and row, for a block of the engine's scenarios."""
        return np.ascontiguousarray(scenarios.default_probabilities(block))

    def conditional_mean(self, probabilities: FloatArray) -> FloatArray:
        """The expected loss in each state, in money."""
        return np.asarray(np.einsum("...r,r->...", probabilities, self.amounts))

    def conditional_variance(self, probabilities: FloatArray) -> FloatArray:
        """The variance of the loss in each state."""
        in_default = (1 - probabilities) * self.size**2 + self.size_variance
        return np.asarray(np.einsum("...r,...r,r->...", probabilities, in_default, self.count))

    def conditional_reach(self, probabilities: FloatArray) -> FloatArray:
        """A loss, in money, that each state exceeds with a probability below e^−50, by Bernstein's inequality."""
        deviation = np.sqrt(self.conditional_variance(probabilities))
        return np.asarray(self.conditional_mean(probabilities) + 10 * deviation + 34 * self.size[-1])

    def parts(self, tail: Tail) -> Contributions:
        """Each entry's part of the tail, from the shares of the rows."""
        entries = self._borrowers.entries
        (members, places) = self._borrowers.entries_of(self._rows)
        parts = np.zeros((2, len(entries.count)))
        of_rows = (
            self._allocated(tail.var, tail.var_shares),
            self._allocated(tail.expected_shortfall, tail.shortfall_shares),
        )
        parts[:, members] = (np.array(of_rows) / self.amounts)[:, places] * (entries.losses[0] * entries.count)[members]
        return Contributions(*parts)

    def _allocated(self, total: float, shares: FloatArray | None) -> FloatArray:
        # Shares vanish only where the total is lost in rounding; any division will do then.
        shares = shares if shares is not None and shares.any() else self.amounts
        parts = total * (shares / shares.sum())
        # Scaling to the total can carry a row past all that it can lose: the others take the excess.
        capped = np.minimum(parts, self.amounts)
        room = np.minimum(capped, self.amounts - capped)
        if room.sum() >= (excess := np.sum(parts - capped)) > 0:
            parts = capped + excess * (room / room.sum())
        return np.asarray(parts)

    def blocks(self, states: int, most_cells: int = BLOCK_CELLS) -> list[slice]:
        """Ranges of states whose probabilities are quick to compute and to hold."""
        length = max(most_cells // len(self), 1)
        return [slice(first, first + length) for first in range(0, states, length)]


def standard_deviation(weights: FloatArray, means: FloatArray, variances: FloatArray) -> float:
    """The standard deviation of a mixture, from the mean and variance in each state."""
    mean = np.sum(weights * means) / np.sum(weights)
    return float(np.sqrt(np.sum(weights * (variances + (means - mean) ** 2))))
