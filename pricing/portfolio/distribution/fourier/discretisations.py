"""Chooses, from quick to costly, which borrowers have exact transforms and how fine the grid of losses is.

Work is counted as states × frequencies × rows. See docs/methods/portfolio-loss.md, "The transform".
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.numerics import IntArray
from pricing.portfolio.distribution.fourier.clusters import Cluster, too_many_branches
from pricing.portfolio.stress import Stress

LEAST_POINTS = 2**12  # a step of 0.025% of the range
MOST_LATTICE_POINTS = 2**21

_USUAL_POINTS = 2**14  # these serve unless VaR is small against the range
_MOST_POINTS = 2**17  # more gain no visible digit
_QUICK_WORK, _MOST_WORK = 3e7, 6e8  # a tenth of a second, and two seconds
_CONTAGION_WORK = 10 * _MOST_WORK  # linked borrowers cannot be pooled, so they may take longer
_MOST_TERMS = 1e7  # rows × outcomes × frequencies that are held: 160 MB
_REFINEMENT = 6  # a discretisation worth trying is this much finer, or has this much fewer exact rows
_MOST_EXACT_COUNT = 1e6  # the power of a transform multiplies its rounding by the count
_GAMMA_COST = 10  # rows that take as long as the pooled borrowers' transform


@dataclass(frozen=True, eq=False)
class Discretisation:
    """The unlinked rows whose transforms are exact, and the grid's points, or its `unit` if it is a lattice."""

    exact: IntArray
    points: int = 0
    unit: float = 0.0


class DiscretisationChoice:
    """The discretisations of some `states` and `linked` clusters. The `free` rows are in none, and may be pooled."""

    def __init__(self, stress: Stress, linked: Sequence[Cluster], free: IntArray, states: int, granular: bool) -> None:
        borrowers, self._free, self._states = stress.borrowers, free, states
        costs = 1 + len(borrowers.probabilities) / 4 + np.log2(borrowers.count)
        rows = free[(borrowers.count[free] <= _MOST_EXACT_COUNT) & (not granular)]
        fourth_moments = (borrowers.chances * (borrowers.losses**2) ** 2).sum(axis=0) + borrowers.severity[0] ** 2
        self._rows = rows[np.argsort(-(borrowers.count * fourth_moments / costs)[rows], kind="stable")]
        # For each point of the grid, by the number of exact rows.
        of_links = sum(len(cluster) * float(costs[cluster.rows].sum()) for cluster in linked)
        self._work = states * (of_links + np.append(0.0, np.cumsum(costs[self._rows]))) / 2
        self._terms = (stress.linked.sum() + np.arange(len(self._work))) * len(borrowers.losses) / 2
        self._allowed = _CONTAGION_WORK if linked else _MOST_WORK

    def affords(self, lattice_points: float) -> bool:
        """Whether every row can be exact on so many points."""
        most = min(MOST_LATTICE_POINTS, _MOST_WORK / self._work[-1].clip(1), _MOST_TERMS / self._terms[-1].clip(1))
        return len(self._rows) == len(self._free) and lattice_points <= most

    def smoothed(self) -> Iterator[Discretisation]:
        """The first pools all, unless all exact is quick; later ones keep the largest exact, on ever finer grids."""
        if self._work[0] * LEAST_POINTS > self._allowed or self._terms[0] * LEAST_POINTS > 4 * _MOST_TERMS:
            raise too_many_branches()
        pooled_states = np.where(self._work > 0, self._states, min(self._states, LEAST_POINTS))  # else they are merged
        work = self._work + _GAMMA_COST * pooled_states / 2 * (np.arange(len(self._work)) < len(self._free))
        fits = ((work - self._work[0]) * LEAST_POINTS <= _MOST_WORK) & (self._terms * LEAST_POINTS <= _MOST_TERMS)
        exact = int(np.flatnonzero(fits).max(initial=0))
        tried = set()
        for budget, rows, longest in (
            (0.0, 0, 0) if self._work[-1] * LEAST_POINTS > _QUICK_WORK else (_QUICK_WORK, exact, _USUAL_POINTS),
            (_QUICK_WORK, exact, _USUAL_POINTS),
            (_MOST_WORK / _REFINEMENT, exact, _MOST_POINTS),
            (_MOST_WORK, exact, _MOST_POINTS),
            (_MOST_WORK, exact // _REFINEMENT if exact > _REFINEMENT**2 else exact, _MOST_POINTS),
        ):
            affordable = min(budget / work[rows], _MOST_TERMS / max(self._terms[rows], 1), longest)
            points = 2 ** int(math.log2(max(affordable, LEAST_POINTS)))
            if (rows, points) not in tried:
                tried.add((rows, points))
                yield Discretisation(self._rows[:rows], points)
