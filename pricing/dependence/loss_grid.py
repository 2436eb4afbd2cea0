"""The distribution of a pool's loss on an even grid, built name by name within each scenario.

Amounts with a common unit are exact. Any other amount is spread over three neighbouring cells with weights that keep
its mean and variance. See docs/methods/pool-losses.md.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pricing.dependence import loss_lanes, loss_recursion
from pricing.dependence.far_scenarios import STENCIL, add_effects_on_means, add_means, screen
from pricing.errors import LimitError
from pricing.numerics import FloatArray, IntArray, kernel

REPRICED_GROUPS = 12
"""Where losses are not fixed and lanes are slow, so few groups are quicker priced again one by one."""

_EXACT_CELLS = 4
"""An exact grid costs about a quarter as much for each cell, so it may have this many times more."""
_TOTALS_AT_ONCE = 2_000_000
"""A bound on memory: 16 MB of distributions."""
_LANE_CELLS, _LANE_NAMES_TIMES_CELLS, _LANE_SPREAD = 700, 200_000, 40
"""Side by side, two laws must fit the second cache, a law for each name 100 MB, and a varying loss so many cells."""
_LANE_GROUP_SIZE, _SMALL_NAMES_TIMES_CELLS = 4, 1_500
"""Larger groups are quicker as binomials, unless the whole problem is this small."""
_BACKWARD_STRIKES = 12
"""With more strikes, the laws without each name cost less than a backward pass for each strike."""


@dataclass(frozen=True, eq=False)
class LossGrid:
    """`cells` multiples of `unit`, enough for every strike. `steps`, a name's loss, and `strikes` are in cells.

    A name whose loss is random has its mean in `steps`, and its masses in the first `law_ends` cells of its row of
    `laws`. If losses `vary` by scenario, `steps` has the largest.
    """

    unit: float
    cells: int
    steps: FloatArray
    counts: IntArray
    strikes: FloatArray
    is_exact: bool
    vary: bool
    laws: FloatArray
    law_ends: IntArray
    variances: FloatArray
    largest: float

    @classmethod
    def covering(
        cls, amounts: FloatArray, counts: FloatArray, strikes: FloatArray, cells: float, vary: bool = False
    ) -> Self:
        """Return the exact grid if it has at most four times `cells`, else one of that many. Strikes are above 0."""
        top = float(strikes.max())
        common = None if vary else _common_unit(amounts, top / (_EXACT_CELLS * cells))
        unit = common or top / cells
        size = int(top / unit) + (2 if common else STENCIL)
        steps, none = np.round(amounts / unit) if common else amounts / unit, np.zeros(counts.size)
        laws = np.zeros((counts.size, 0)), none.astype(np.int64), none
        return cls(unit, size, steps, counts.astype(np.int64), strikes / unit, bool(common), vary, *laws, steps.max())

    @classmethod
    def of_defaults(cls, counts: FloatArray, strikes: FloatArray) -> Self:
        """Return the grid of the number of defaults."""
        return cls.covering(np.ones(counts.size), counts, strikes, strikes.max())

    def with_beta_losses(self, notionals: FloatArray, deviations: FloatArray) -> Self:
        """Return the grid on which a name with a standard deviation loses a beta-distributed share of notional."""
        random, sizes = deviations > 0, notionals / self.unit
        largest = float(sizes[random].max())
        laws = np.zeros((sizes.size, min(int(largest) + STENCIL, self.cells)))
        laws[random] = _beta_masses(self.steps[random], sizes[random], deviations[random], laws.shape[1])
        ends = (random * np.minimum(sizes + STENCIL, laws.shape[1])).astype(np.int64)
        variances, largest = (deviations * sizes) ** 2, max(largest, self.largest)
        return replace(self, vary=False, laws=laws, law_ends=ends, variances=variances, largest=largest)

    def accumulate(
        self,
        probabilities: FloatArray,
        weights: FloatArray,
        rows: IntArray,
        totals: FloatArray,
        amounts: FloatArray | None = None,
    ) -> FloatArray:
        """Add each scenario's weighted distribution to its row of `totals` (rows × cells), and return its mean.

        `amounts` has each scenario's losses, if they vary. The result serves the grid's strikes only: a scenario whose
        loss cannot reach one enters as its mean.
        """
        steps = self.steps[None] if amounts is None else amounts / self.unit
        means, near = self._screen(probabilities, steps, weights, 0.0)
        add_means(means, near, weights, rows, totals)
        chosen = near.nonzero()[0]
        chosen = chosen[means[chosen].argsort(kind="stable")]  # neighbours then fill about as many cells
        problem = probabilities, steps, self.counts, self.laws, self.law_ends, weights, rows, chosen
        if self.fits_lanes:
            loss_lanes.accumulate(*problem, totals, self._two_laws)
        else:
            loss_recursion.accumulate(*problem, totals)
        return self.unit * means

    @cached_property
    def fits_lanes(self) -> bool:
        """Whether the grid is so short, and its groups so small, that scenarios are better worked side by side."""
        names = int(self.counts.sum())
        return (
            self.cells <= _LANE_CELLS
            and names * self.cells <= _LANE_NAMES_TIMES_CELLS
            and (names <= _LANE_GROUP_SIZE * self.counts.size or names * self.cells <= _SMALL_NAMES_TIMES_CELLS)
            and (self.is_fixed or min(self.largest, self.cells) <= _LANE_SPREAD)
        )

    @property
    def is_fixed(self) -> bool:
        """Whether each name's loss is one number."""
        return not (self.vary or self.laws.size)

    @property
    def runs_backward(self) -> bool:
        """Whether `accumulate_effects` serves the risk by name."""
        if self.is_fixed:
            return self.fits_lanes and self.strikes.size <= _BACKWARD_STRIKES
        fits_memory = int(self.counts.sum()) * self.cells <= _LANE_NAMES_TIMES_CELLS
        return self.fits_lanes or (fits_memory and self.counts.size > REPRICED_GROUPS)

    def accumulate_effects(
        self,
        probabilities: FloatArray,
        bumped: FloatArray,
        weights: FloatArray,
        rows: IntArray,
        effects: FloatArray,
        work: FloatArray,
        amounts: FloatArray | None = None,
    ) -> None:
        """Add the rise in E[min(loss, strike)] when one name takes its `bumped` probability, and when it defaults.

        `effects` is rows × names × those two × strikes. Losses that vary need `amounts`: as they are, when bumped and
        on that default × scenarios × names.
        """
        steps = self.steps[None, None] if amounts is None else amounts / self.unit
        means, near = self._screen(probabilities, steps[0], weights, self.largest)
        problem = probabilities, bumped, steps, self.counts, self.laws, self.law_ends, weights, rows
        loss_lanes.accumulate_effects(*problem, near.nonzero()[0].copy(), self._payoffs, effects, work)
        money = self.unit * weights * ~near
        add_effects_on_means(probabilities, bumped, steps, money, rows, means, self.strikes, effects)

    def backward_workspace(self) -> FloatArray:
        """Return the `work` of `accumulate_effects`: megabytes, so the grid does not keep it."""
        return loss_lanes.workspace(int(self.counts.sum()) + 2, self.cells)

    def rows_without_each(self, measures: int) -> int:
        """Return how many rows of totals for `accumulate_without_each` to hold at once, or a `LimitError`."""
        size = self.steps.size * measures * self.cells
        if size > 10 * _TOTALS_AT_ONCE:
            raise LimitError(
                f"{self.steps.size:,} different names on a grid of {self.cells:,} losses are too many to follow one "
                "by one: group equal names with `count`, or use the method monte_carlo"
            )
        return max(1, _TOTALS_AT_ONCE // size)

    @property
    def rows_at_once(self) -> int:
        """How many rows of totals for `accumulate` to hold at once."""
        return max(1, _TOTALS_AT_ONCE // self.cells)

    def accumulate_without_each(
        self, probabilities: FloatArray, weights: FloatArray, rows: IntArray, totals: FloatArray
    ) -> None:
        """Accumulate for the pool less one name of each column, in n·log n steps. The losses must be fixed.

        `weights` is scenarios × names × measures, and `totals` is rows × names × measures × cells.
        """
        loss_recursion.accumulate_without_each(probabilities, weights, rows, self.steps, self.counts, totals)

    def shortfalls(self, distributions: FloatArray, strikes: FloatArray) -> FloatArray:
        """Return E[max(strike − loss, 0)] as rows × strikes. `strikes` has one row, or one for each distribution."""
        return self.unit * _shortfalls(distributions, np.atleast_2d(strikes) / self.unit, self.is_exact)

    def _screen(
        self, probabilities: FloatArray, steps: FloatArray, weights: FloatArray, margin: float
    ) -> tuple[FloatArray, NDArray[np.bool_]]:
        return screen(
            probabilities,
            steps,
            self.variances,
            self.counts.astype(np.float64),
            self.largest,
            weights,
            self.strikes,
            margin,
        )

    @cached_property
    def _payoffs(self) -> FloatArray:
        """Each strike's shortfall, in money, by cell."""
        return self.shortfalls(np.eye(self.cells), self.strikes * self.unit).T.copy()

    @cached_property
    def _two_laws(self) -> FloatArray:
        return loss_lanes.workspace(2, self.cells)


def _common_unit(amounts: FloatArray, least: float) -> float | None:
    """Return the largest amount of which all are multiples, if it is at least `least`."""
    distinct = sorted(set(amounts.tolist()) - {0.0})
    unit = distinct[0]
    for amount in distinct[1:]:
        larger = amount
        while unit >= least and (rest := abs(math.remainder(larger, unit))) > 1e-6 * unit:
            larger, unit = unit, rest
        if unit < least:
            return None
        unit = amount / round(amount / unit)
    multiples = amounts / unit
    return unit if unit >= least and np.abs(multiples - multiples.round()).max() < 1e-9 else None


def _beta_masses(means: FloatArray, sizes: FloatArray, deviations: FloatArray, cells: int) -> FloatArray:
    """Return names × cells for losses of `sizes` times a beta variable, each spread as a fixed loss would be."""
    shares, centres = (means / sizes)[:, None], np.arange(1.0, cells + 1)
    concentrations = shares * (1 - shares) / deviations[:, None] ** 2 - 1
    alpha, beta = shares * concentrations, (1 - shares) * concentrations
    edges = (np.append(0.0, centres + 0.5) / sizes[:, None]).clip(max=1.0)
    mass, first, second = (np.diff(special.betainc(alpha + power, beta, edges)) for power in range(3))
    first *= means[:, None]
    second *= (means**2 + (sizes * deviations) ** 2)[:, None]
    offset, square = first - centres * mass, second - 2 * centres * first + centres**2 * mass
    masses = (square - offset) / 2
    masses[:, 1:] += (mass - square)[:, :-1]
    masses[:, 2:] += (square + offset)[:, :-2] / 2
    return np.asarray(masses)


@kernel
def _shortfalls(distributions: FloatArray, strikes: FloatArray, is_exact: bool) -> FloatArray:
    """Interpolate linearly on an exact grid. On another the true function has no corners, so a cubic fits."""
    shortfalls, table = np.empty((len(distributions), strikes.shape[1])), np.zeros(distributions.shape[1])
    for row in range(len(distributions)):
        below = total = 0.0
        for cell in range(1, table.size):
            below += distributions[row, cell - 1]
            total += below
            # Euler and Maclaurin's term: what a density has within the strike's own cell.
            table[cell] = total if is_exact else total + distributions[row, cell] / 12
        for column in range(strikes.shape[1]):
            place = max(strikes[min(row, len(strikes) - 1), column], 0.0)
            first = int(place if is_exact else max(place - 1, 0.0))
            x = place - first
            if is_exact:
                shortfalls[row, column] = (1 - x) * table[first] + x * table[first + 1]
            else:
                outer = x * (x - 1) * (x - 2) * table[first + 3] - (x - 1) * (x - 2) * (x - 3) * table[first]
                inner = x * (x - 3) * ((x - 2) * table[first + 1] - (x - 1) * table[first + 2])
                shortfalls[row, column] = outer / 6 + inner / 2
    return shortfalls
