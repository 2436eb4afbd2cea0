"""The infinitely granular portfolio, whose loss is its conditional mean, and the adjustment for real granularity.

With one factor VaR is the conditional mean at the factor's own quantile, which for the Gaussian copula is Vasicek's
closed form. See docs/methods/portfolio-loss.md, "The large pool".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from pricing.errors import Notice
from pricing.numerics import Checkpoint, FloatArray, IntArray
from pricing.portfolio.distribution.default_only.loan_rows import LoanRows, standard_deviation
from pricing.portfolio.distribution.default_only.panels import (
    NODES,
    TO_LEGENDRE,
    AdaptiveQuadrature,
    Panel,
    PanelFit,
    basis_at,
    cell_basis,
    worst_direction,
)
from pricing.portfolio.distribution.measures import (
    BUCKETS,
    Analysis,
    LossDistribution,
    Tail,
    merge_atoms,
)

_CELLS = 100_000  # in all panels together
_CELL_ERROR = 1e-4  # in proportion, from taking the loss as linear within a cell
_RELIABLE_ADJUSTMENT = 0.25  # of VaR: beyond it, the neglected second-order term is no longer small
_ONE_FACTOR_TOLERANCE = 1e-7  # VaR is exact at a panel's edge, and this makes shortfall nearly so
_TWO_FACTOR_TOLERANCE = _CELL_ERROR  # finer panels would gain nothing
_COARSE_LINES = 0.6  # the error with two factors is the change when only this share of the lines is used


@dataclass(frozen=True, eq=False)
class _Boundary:
    """Where the loss equals `var`: panels, positions in them and relative densities; and the nodes' tail weights."""

    var: float
    panels: IntArray
    positions: FloatArray
    densities: FloatArray
    beyond: FloatArray


class _LargePool:
    """The conditional mean on panels, and on the small cells into which they are cut."""

    def __init__(self, rows: LoanRows, levels: Sequence[float], line_density: float, checkpoint: Checkpoint) -> None:
        self.rows, one_factor = rows, rows.factor_count == 1
        self.quadrature = AdaptiveQuadrature(
            rows,
            worst_direction(rows, max(levels)),
            self._fit,
            tolerance=_ONE_FACTOR_TOLERANCE if one_factor else _TWO_FACTOR_TOLERANCE,
            tail=1 - max(levels),
            edges=[_score(level) for level in levels if one_factor],
            line_density=line_density,
            checkpoint=checkpoint,
        )
        self.panels = [fit.panel for fit in self.quadrature.fits]
        self.weights, self.means, self.variances = self.quadrature.moments()
        self.cells = 1 << max(_CELLS // len(self.panels), 32).bit_length()
        self.cell_weights = np.array([panel.cell_weights(self.cells) for panel in self.panels])
        least = self.means.min(axis=1, keepdims=True)
        most = self.means.max(axis=1, keepdims=True)
        ends = basis_at(np.linspace(-1, 1, self.cells + 1))
        self.at_ends: FloatArray = np.einsum("pn,nc->pc", self.means, ends).clip(least, most)
        self.at_centres: FloatArray = np.einsum("pn,nc->pc", self.means, cell_basis(self.cells)).clip(least, most)

    def _fit(self, panel: Panel, p: FloatArray) -> PanelFit:
        mean = self.rows.conditional_mean(p)
        highest_terms = float(np.abs(np.einsum("kn,n->k", TO_LEGENDRE[-2:], mean)).sum())
        scale = max(float(mean.max()), 1e-3 * float(self.rows.expected_losses.sum()), 1e-300)
        return PanelFit(panel, mean, self.rows.conditional_variance(p), highest_terms / scale)

    def distribution(self, confidence: float) -> LossDistribution:
        """The cells' losses in buckets, or the few losses that are possible at correlations 0 and 1."""
        shown = merge_atoms(self.at_centres.ravel(), self.cell_weights.ravel()).compact(confidence, 0.0, BUCKETS)
        return shown.scaled_to_mean(float(self.rows.expected_losses.sum()))

    def boundary(self, level: float) -> _Boundary:
        """The states at VaR and beyond it."""
        if self.rows.factor_count > 1:
            return self._searched_boundary(level)
        highs = np.array([panel.high for panel in self.panels])
        last = np.flatnonzero(highs == _score(level))
        beyond = self.weights * (highs > _score(level))[:, None]
        return _Boundary(float(self.means[last[0], -1]), last, np.ones(1), np.ones(1), beyond)

    def _searched_boundary(self, level: float) -> _Boundary:
        """Bisect on the loss, taking it as linear within each cell."""
        left, right = self.at_ends[:, :-1], self.at_ends[:, 1:]
        top = np.maximum(left, right)
        span = np.abs(right - left).clip(min=1e-300)

        def above(loss: float) -> FloatArray:
            return np.asarray(self.cell_weights * (top - loss).clip(0.0, span) / span)

        low = -1e-290
        high = float(top.max())
        while high - low > 1e-10 * abs(high) + 1e-280:
            middle = math.sqrt(max(low, 1e-285)) * math.sqrt(high)
            low, high = (middle, high) if above(middle).sum() > (1 - level) * (1 + 1e-12) else (low, middle)
        beyond = above(high)
        between = above(low) - beyond
        beyond += between * ((1 - level - beyond.sum()) / max(between.sum(), 1e-300)).clip(0, 1)
        panels, cells = np.nonzero(between > 0)
        within = (np.abs(high - left[panels, cells]) / span[panels, cells]).clip(max=1.0)
        positions = 2 * (cells + within) / self.cells - 1
        nodes = np.einsum("pc,nc->pn", beyond, cell_basis(self.cells))
        return _Boundary(high if high > 1e-270 else 0.0, panels, positions, between[panels, cells], nodes)

    def shortfall(self, boundary: _Boundary, level: float) -> float:
        """The mean loss beyond VaR."""
        mean = np.sum(boundary.beyond * self.means) / (1 - level)
        return float(np.clip(mean, boundary.var, self.rows.amounts.sum()))

    def shares(self, boundary: _Boundary) -> FloatArray:
        """Each row's loss at VaR, and beyond it."""
        weights = np.array([np.zeros_like(boundary.beyond), boundary.beyond])
        np.add.at(weights[0], boundary.panels, (basis_at(boundary.positions) * boundary.densities).T)
        shares = np.zeros((2, len(self.rows)))
        for index in np.flatnonzero(weights.any(axis=(0, 2))):
            shares += np.einsum("kn,nr->kr", weights[:, index], self.quadrature.probabilities(self.panels[index]))
        return np.asarray(shares.clip(min=0) * self.rows.amounts)

    def adjustments(self, boundary: _Boundary, level: float) -> tuple[float, float]:
        """The first-order effect of the loans' own risk on VaR and shortfall (Martin and Wilde, 2002).

        With conditional mean μ and variance v along a normal score z, VaR gains −(φ·v/μ′)′/2φ and shortfall gains
        φ·v/(2μ′·(1 − level)).
        """
        panels = [self.panels[index] for index in boundary.panels]
        at = boundary.positions
        z = np.array([panel.scores(position) for panel, position in zip(panels, at, strict=True)])
        half = np.array([(panel.high - panel.low) / 2 for panel in panels])

        def derivative(values: FloatArray, order: int) -> FloatArray:
            series = np.einsum("kn,pn->kp", TO_LEGENDRE, values[boundary.panels])
            return np.asarray(legendre.legval(at, legendre.legder(series, order), tensor=False) / half**order)

        variance, slope = derivative(self.variances, 0), derivative(self.means, 1)
        if not variance.any():
            return 0.0, 0.0
        if np.abs(slope).min() <= 1e-9 * boundary.var:
            return math.inf, math.inf
        densities = np.array([panel.line.weight for panel in panels]) * np.exp(-z * z / 2) / np.abs(slope)
        each = (variance * (z + derivative(self.means, 2) / slope) - derivative(self.variances, 1)) / (2 * slope)
        shortfall = np.sum(densities * variance) / (2 * math.sqrt(2 * math.pi) * (1 - level))
        return float(np.sum(densities * each) / densities.sum()), float(shortfall)


def _score(level: float) -> float:
    return float(special.ndtri(level))


def large_pool_analysis(
    rows: LoanRows, levels: Sequence[float], contributions: bool, adjust: bool, checkpoint: Checkpoint
) -> Analysis:
    """The analysis, with the granularity adjustments if `adjust` is set."""
    pool = _LargePool(rows, levels, 1.0, checkpoint)
    tails = []
    warnings = []
    coarse = _LargePool(rows, levels, _COARSE_LINES, checkpoint) if rows.factor_count > 1 else None
    most = float(rows.amounts.sum())
    for level in levels:
        checkpoint()
        boundary = pool.boundary(level)
        shortfall = pool.shortfall(boundary, level)
        tail = Tail(var=boundary.var, expected_shortfall=shortfall)
        if coarse:
            rough = coarse.boundary(level)
            tail = replace(
                tail, error_estimate=_CELL_ERROR * tail.var, shortfall_error_estimate=_CELL_ERROR * shortfall
            )
            tail = tail.compared_with(Tail(var=rough.var, expected_shortfall=coarse.shortfall(rough, level)))
        if contributions:
            at_var, beyond = pool.shares(boundary)
            tail = replace(tail, var_shares=at_var, shortfall_shares=beyond)
        if adjust:
            on_var, on_shortfall = pool.adjustments(boundary, level)
            is_small = abs(on_var) <= _RELIABLE_ADJUSTMENT * tail.var
            if is_small and max(tail.var + on_var, shortfall + on_shortfall) <= most:
                tail = replace(tail, granularity_adjustment=on_var, shortfall_granularity_adjustment=on_shortfall)
            else:
                warnings.append(_too_concentrated(level))
        tails.append(tail)
    return Analysis(
        method="large_pool",
        standard_deviation=standard_deviation(pool.weights, pool.means, np.zeros_like(pool.means)),
        distribution=pool.distribution(max(levels)),
        tails=tails,
        nodes=NODES * len(pool.panels),
        warnings=warnings,
    )


def _too_concentrated(level: float) -> Notice:
    return Notice(
        "granularity_adjustment_unreliable",
        f"at confidence {level:g} the loans' own risk is not small against the common risk, so the first-order "
        'adjustment is left out: use the method "exact"',
    )
