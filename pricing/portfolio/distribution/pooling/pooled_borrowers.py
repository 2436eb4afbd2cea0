"""The cumulants of many small borrowers' loss in any state of the factors, read from a table.

See docs/methods/portfolio-loss.md, "Pooled borrowers".
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from pricing.dependence.factor_model import FactorModel
from pricing.dependence.laws import NORMAL
from pricing.dependence.quadrature import EXTREME_SCORE
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.borrowers import BLOCK_CELLS, Barriers, FactorStates, outcome_probabilities
from pricing.portfolio.distribution.pooling.cumulants import RowCumulants, product
from pricing.portfolio.distribution.pooling.interpolation import (
    ERROR_PER_DIFFERENCE,
    STENCIL,
    Axis,
    Interpolation,
    grid_points,
)
from pricing.portfolio.stress import Stress

LEAST_RESIDUAL = 0.4
"""A borrower with less risk of its own (a correlation above 0.84) defaults too suddenly for a table."""
TABLE_ERROR = 5e-5
"""What a table and its proxies may move a loss by, in proportion."""

_FIRST_SPACINGS, _FINEST_SPACING = (0.5, 0.25), 1 / 16  # of the factor's and the scale's normal scores
_TOLERANCE = 2e-5  # of a tabulated mean, in proportion: a tenth of what the whole method aims for
_CHECKED_RADIUS = 6.5  # states further out have a probability below 1e-9
_PROXY_SPACINGS = (0.12, 0.05)  # in Φ⁻¹(p) and in loading/residual; found by trial to meet the tolerance
_PROXY_CHECKS = 12  # states in which the proxies are compared with the borrowers themselves
_PART_BARRIERS = 20_000  # their moments stay in a core's cache while the states pass


class PooledBorrowers:
    """Rows whose loadings all lie along one `direction`, so that their cumulants can be read from a table.

    The table's axes are the normal scores of the factor along that direction, and of the Student t copula's scale,
    counted from where the stress puts them. `tabulate` builds it; without one, each state is computed.
    """

    def __init__(self, stress: Stress, rows: IntArray, direction: FloatArray, checkpoint: Checkpoint) -> None:
        borrowers, centre = stress.borrowers, stress.centre
        self._centre = np.append(np.sum(centre[: len(direction)] * direction), centre[len(direction) :])
        self.rows, self._borrowers, self._direction, self._checkpoint = rows, borrowers, direction, checkpoint
        parts = np.array_split(rows, 1 + borrowers.probabilities[:, rows].size // _PART_BARRIERS)
        self._parts = [(borrowers.barriers(part), RowCumulants(borrowers, part)) for part in parts]
        self._axes: list[Axis] = []
        self._table = np.empty((0, 4))

    def tabulate(self, most_nodes: float) -> bool:
        """Halve the table's spacings until it is accurate; say whether that was reached within `most_nodes`."""
        spacings = _FIRST_SPACINGS[: 1 + (self._model.log_scale is not None)]
        axes = [Axis(-EXTREME_SCORE, EXTREME_SCORE, spacing) for spacing in spacings]
        compute = self._by_proxies(axes) or self._computed
        while len(scores := grid_points(axes)) <= most_nodes and min(a.spacing for a in axes) >= _FINEST_SPACING:
            table = compute(self._states(scores))
            coarse = _too_coarse(table[0], scores, axes)
            if not any(coarse):
                self._axes = axes
                self._table = np.ascontiguousarray(table.T)
                return True
            axes = [replace(a, spacing=a.spacing / 2) if halve else a for a, halve in zip(axes, coarse, strict=True)]
        return False

    def cumulants(self, states: FactorStates) -> FloatArray:
        """The four cumulants of the rows' total loss in each state."""
        if not self._axes:
            return self._computed(states)
        blocks = states.blocks(STENCIL ** len(self._axes))
        return np.vstack([self._interpolation(states[block]).read(self._table) for block in blocks]).T

    def onto_nodes(self, states: FactorStates, weights: FloatArray) -> FloatArray:
        """The weights on the `nodes` that give the same sums as these weights on the states."""
        if not self._axes:
            return weights
        totals = self.node_totals(1, weights[0].size)
        self.add_onto_nodes(states, weights, np.zeros(len(states), np.int64), totals)
        return totals[:, 0]

    def node_totals(self, groups: int, columns: int) -> FloatArray:
        """Zeros by node of the table, group of states and column of weights."""
        return np.zeros((len(self._table), groups, columns))

    def add_onto_nodes(self, states: FactorStates, weights: FloatArray, groups: IntArray, totals: FloatArray) -> None:
        """Add the weights on some states, each of which is in one of the `groups`, to the `node_totals`."""
        weights, rows = weights.reshape(len(states), -1), totals.reshape(-1, totals.shape[2])
        for block in states.blocks(STENCIL ** len(self._axes)):
            self._interpolation(states[block]).spread(weights[block], rows, groups[block], totals.shape[1])

    def nodes(self, states: FactorStates) -> FactorStates:
        """The table's nodes, or the `states` themselves if there is no table."""
        return self._states(grid_points(self._axes)) if self._axes else states

    def default_probabilities(self, nodes: FactorStates, weights: FloatArray) -> FloatArray:
        """Each row's default probability, summed over the nodes with each column of `weights`."""
        used = np.flatnonzero(weights.any(axis=1))
        nodes, weights = nodes[used], weights[used]
        totals = []
        for barriers, _ in self._parts:
            totals.append(np.zeros((weights.shape[1], len(barriers))))
            for block in nodes.blocks(len(barriers)):
                self._checkpoint()
                totals[-1] += product(weights[block].T, barriers.crossed(nodes[block])[:, 0])
        return np.hstack(totals)

    def add_contributions(self, nodes: FactorStates, slopes: FloatArray, totals: FloatArray) -> None:
        """Add E[loss of an entry × u(whole loss)] to `totals`, which has a row for each payoff u.

        `slopes` holds the weighted means of u, u′ and u″, by node, order and payoff. They multiply the entry's mean,
        its covariance with its borrower's loss, and half their third joint cumulant.
        """
        borrowers, loans = self._borrowers, self._borrowers.entries
        used = np.flatnonzero(slopes.any(axis=(1, 2)))
        nodes, slopes = nodes[used], slopes[used]
        all_entries, all_places = borrowers.entries_of(self.rows)
        length = max(BLOCK_CELLS // max(len(totals), len(nodes) // 8), 1)
        for first in range(0, len(all_entries), length):
            entries, rows = all_entries[first : first + length], self.rows[all_places[first : first + length]]
            barriers = borrowers.barriers(rows)
            own = loans.losses[:, entries]
            whole = borrowers.losses[:, rows]
            (own_variance, own_skew, _), variance = loans.severity[:, entries], borrowers.severity[0, rows]
            # By outcome, with X the entry's loss and L its borrower's: E[X], E[X·L], E[X·L²], E[L] and E[L²].
            moments = np.array([own, own * whole, own * whole**2, whole, whole**2])
            moments[1, 0] += own_variance
            moments[2, 0] += own[0] * variance + 2 * whole[0] * own_variance + own_skew
            moments[4, 0] += variance
            found = np.zeros((len(totals), len(entries)))
            for block in nodes.blocks(len(barriers)):
                self._checkpoint()
                chances = outcome_probabilities(barriers.crossed(nodes[block]))
                x, xl, xll, mean, second = np.einsum("skn,mkn->msn", chances, moments)
                covariance = xl - x * mean
                terms = np.stack((x, covariance, (xll - x * second) / 2 - mean * covariance), axis=1)
                found += product(slopes[block].reshape(-1, len(totals)).T, terms.reshape(-1, len(entries)))
            totals[:, entries] += found * loans.count[entries]

    @property
    def _model(self) -> FactorModel:
        return self._borrowers.model

    def _states(self, scores: FloatArray) -> FactorStates:
        scores = scores + self._centre
        return FactorStates.at_scores(
            self._model, np.column_stack((np.outer(scores[:, 0], self._direction), scores[:, 1:]))
        )

    def _interpolation(self, states: FactorStates) -> Interpolation:
        scores = [self._model.factor.score(np.einsum("sf,f->s", states.factors, self._direction))]
        if self._model.log_scale is not None and states.scales is not None:
            scores.append(self._model.log_scale.score(np.log(states.scales)))
        return Interpolation(self._axes, list(map(np.subtract, scores, self._centre)))

    def _computed(self, states: FactorStates) -> FloatArray:
        cumulants = np.zeros((4, len(states)))
        for barriers, of_rows in self._parts:
            for block in states.blocks(4 * len(barriers)):
                self._checkpoint()
                cumulants[:, block] += of_rows(barriers.crossed(states[block]))
        return cumulants

    def _by_proxies(self, table_axes: list[Axis]) -> Callable[[FactorStates], FloatArray] | None:
        """A quicker `_computed` from a few hundred proxies on a grid of probabilities and loadings, if it is accurate.

        Without ratings each cumulant is a polynomial in the borrower's conditional default probability, which is a
        smooth function of those two. This pays for the thousands of nodes that the Student t copula needs.
        """
        borrowers, model, rows = self._borrowers, self._model, self.rows
        if (
            len(table_axes) == 1
            or model.factor is not NORMAL
            or borrowers.losses[1:].any()
            or len(borrowers.losses) > 2
        ):
            return None
        scores = special.ndtri(borrowers.probabilities[0, rows]).clip(-EXTREME_SCORE, EXTREME_SCORE)
        ratios = np.einsum("f,fn->n", self._direction, model.loadings[:, rows]) / model.residuals[rows]
        axes = [Axis(x.min(), x.max(), spacing) for x, spacing in zip((scores, ratios), _PROXY_SPACINGS, strict=True)]
        proxy_scores, proxy_ratios = grid_points(axes).T
        if 2 * len(proxy_scores) > len(rows):
            return None
        residuals = 1 / np.hypot(1, proxy_ratios)
        proxies = replace(model, loadings=np.outer(self._direction, proxy_ratios * residuals), residuals=residuals)
        barriers = Barriers(proxies, np.arange(len(residuals)), special.ndtr(proxy_scores)[None], bulk=True)
        polynomials = np.vstack([of_rows.polynomials() for _, of_rows in self._parts]).reshape(len(rows), -1)
        weights = np.zeros((len(residuals), polynomials.shape[1]))
        Interpolation(axes, (scores, ratios)).spread(polynomials, weights)
        by_power = np.ascontiguousarray(weights.reshape(-1, 4, 4).T)

        def compute(states: FactorStates) -> FloatArray:
            cumulants = np.zeros((4, len(states)))
            for block in states.blocks(4 * len(barriers)):
                self._checkpoint()
                power = p = barriers.crossed(states[block])[:, 0]
                for lowest, coefficients in enumerate(by_power):
                    cumulants[lowest:, block] += np.einsum("rn,sn->rs", coefficients[lowest:], power)
                    power = power * p
            return cumulants

        turns = np.arange(_PROXY_CHECKS)  # a spiral out to the checked radius
        spiral = _CHECKED_RADIUS * turns / _PROXY_CHECKS * np.array([np.cos(turns), np.sin(turns)])
        exact = self._computed(checked := self._states(spiral.T))[0]
        usual = abs(np.sum(borrowers.count[rows] * borrowers.losses[0, rows] * borrowers.probabilities[0, rows]))
        return compute if np.allclose(compute(checked)[0], exact, rtol=_TOLERANCE, atol=TABLE_ERROR * usual) else None


def _too_coarse(means: FloatArray, scores: FloatArray, axes: list[Axis]) -> list[bool]:
    """Whether interpolating along each axis would miss the conditional mean by more than the tolerance."""
    shape = [len(axis.nodes) for axis in axes]
    radii = np.sqrt((scores**2).sum(axis=1))
    allowed = _TOLERANCE * (np.abs(means) + np.average(np.abs(means), weights=np.exp(-0.5 * radii**2)))
    allowed = np.where(radii <= _CHECKED_RADIUS, allowed, np.inf).reshape(shape)
    coarse = []
    for axis, nodes in enumerate(shape):
        errors = ERROR_PER_DIFFERENCE * np.abs(np.diff(means.reshape(shape), STENCIL, axis=axis))
        coarse.append(bool((errors > allowed.take(range(STENCIL // 2, nodes - STENCIL // 2), axis)).any()))
    return coarse
