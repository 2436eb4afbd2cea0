"""Polynomials on panels of time, and the legs that they give across every coupon date and discount-curve node."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from pricing.dependence.quadrature import gauss_legendre
from pricing.multi_name.pool.payments import ANNUITY, EXPECTED_LOSS, Payments
from pricing.numerics import FloatArray, frozen, kernel

LOST, WRITTEN_DOWN = range(2)
"""The first axis of expected losses."""

DEGREE, SHORT_DEGREE = 6, 4
"""Of the polynomial on a panel: one of several years, and one of a year or less, gives the legs to about 1e-7."""
_LEG_RULE_POINTS = 5
"""Gauss points between two coupon dates: exact for that polynomial times a discount factor that is all but linear."""
_NEXT_TO_LAST = {DEGREE: 0.5, SHORT_DEGREE: 0.05}
"""That coefficient guards against a last one that vanishes by chance. At the low degree it is mostly signal."""


@cache
def _nodes(degree: int) -> FloatArray:
    """Return the Chebyshev points on [0, 1]."""
    return frozen((1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2)


@cache
def _slopes(degree: int) -> FloatArray:
    """Return the power series, on [−1, 1], of the slope of each node's Lagrange polynomial."""
    return frozen(2 * polynomial.polyder(np.linalg.inv(polynomial.polyvander(2 * _nodes(degree) - 1, degree))))


@cache
def _last_coefficients(degree: int) -> FloatArray:
    """Return the map from values at the nodes to the two highest Chebyshev coefficients, weighted for the error."""
    coefficients = np.linalg.inv(chebyshev.chebvander(2 * _nodes(degree) - 1, degree))
    return frozen(coefficients[-2:] * np.array([[_NEXT_TO_LAST[degree]], [1.0]]))


_INNER_NODES = gauss_legendre(DEGREE)[0]
_INNER_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(2 * _INNER_NODES - 1, DEGREE - 1))
_PARTIAL_POINTS = 2 * _nodes(DEGREE)[:, None] * _INNER_NODES - 1
"""A Gauss rule from a panel's start to each of its nodes."""
_PARTIAL_VALUES = chebyshev.chebvander(_PARTIAL_POINTS, DEGREE - 1)
_PARTIAL_SLOPES = np.einsum("nqk,km->nqm", polynomial.polyvander(_PARTIAL_POINTS, DEGREE - 1), _slopes(DEGREE))


@dataclass(frozen=True, slots=True, eq=False)
class TimePanels:
    """Panels, their `times` (panels × nodes), and what an expected loss at each is worth on the legs.

    `at_edges` is `Payments.at_default` at the panels' edges.
    """

    payments: Payments
    times: FloatArray
    weights: FloatArray
    at_edges: FloatArray

    @classmethod
    def between(cls, edges: FloatArray, payments: Payments, degree: int) -> "TimePanels":
        """Return the grid with these panels."""
        cuts, (points, rule) = np.sort(np.concatenate((edges, payments.breaks))), gauss_legendre(_LEG_RULE_POINTS)
        fine = cuts[:-1, None] + (cuts[1:] - cuts[:-1])[:, None] * points
        worth = np.array(payments.at_default(np.concatenate((fine.ravel(), edges))))
        times = edges[:-1, None] * (1 - _nodes(degree)) + edges[1:, None] * _nodes(degree)
        return cls(
            payments, times, _weights(edges, cuts, fine, rule, worth, _slopes(degree)), worth[:, fine.size :].copy()
        )

    def up_to(self, payments: Payments) -> "TimePanels":
        """Return the same panels for other payments, whose maturity must be one of the edges."""
        if payments is self.payments:
            return self
        return TimePanels.between(self.edges[self.edges <= payments.maturity], payments, self.degree)

    @property
    def edges(self) -> FloatArray:
        """The panels' ends, from 0 to maturity."""
        return np.append(self.times[:, 0], self.payments.maturity)

    @property
    def degree(self) -> int:
        """Of the polynomial on each panel."""
        return int(self.times.shape[1]) - 1

    def legs(self, values: FloatArray) -> FloatArray:
        """Return legs from LOST and WRITTEN_DOWN × panels × nodes × contracts."""
        return _legs(np.ascontiguousarray(values), self.weights, self.at_edges, self.payments.full_annuity)

    def slopes(self) -> tuple[FloatArray, FloatArray]:
        """Return the distinct times, and at each the slopes of protection in LOST and the annuity in WRITTEN_DOWN."""
        weights = self.weights.copy()
        weights[:, 0, 0] += self.at_edges[:, 0]
        weights[ANNUITY, -1, -1] -= self.payments.full_annuity
        times, places = np.unique(self.times.ravel(), return_inverse=True)
        return times, np.array([np.bincount(places, leg.ravel()) for leg in weights])


@kernel
def _weights(
    edges: FloatArray, cuts: FloatArray, fine: FloatArray, rule: FloatArray, worth: FloatArray, slopes: FloatArray
) -> FloatArray:
    """Return each leg's ∫worth·d(a node's Lagrange polynomial), by the Gauss `rule` between the `cuts`."""
    degree = len(slopes)
    weights = np.zeros((2, edges.size - 1, degree + 1))
    panel = 0
    for span in range(cuts.size - 1):
        while panel < edges.size - 2 and cuts[span] >= edges[panel + 1]:
            panel += 1
        length = edges[panel + 1] - edges[panel]
        for point in range(rule.size):
            place = 2 * (fine[span, point] - edges[panel]) / length - 1
            share = rule[point] * (cuts[span + 1] - cuts[span]) / length
            for node in range(degree + 1):
                slope = 0.0
                for power in range(degree - 1, -1, -1):
                    slope = slope * place + slopes[power, node]
                for leg in range(2):
                    weights[leg, panel, node] += share * slope * worth[leg, span * rule.size + point]
    return weights


@kernel
def _legs(values: FloatArray, weights: FloatArray, at_edges: FloatArray, full_annuity: float) -> FloatArray:
    """LOST gives the protection and the expected loss, and WRITTEN_DOWN the annuity and the expected write-down."""
    legs = np.empty((4, values.shape[3]))
    for contract in range(values.shape[3]):
        for leg in range(2):
            total = values[leg, 0, 0, contract]
            value = at_edges[leg, 0] * total
            for panel in range(values.shape[1]):
                start = values[leg, panel, 0, contract]
                for node in range(1, values.shape[2]):
                    value += weights[leg, panel, node] * (values[leg, panel, node, contract] - start)
                total += values[leg, panel, -1, contract] - start
            legs[leg, contract], legs[EXPECTED_LOSS + leg, contract] = value, total
        legs[ANNUITY, contract] += full_annuity * (1 - values[WRITTEN_DOWN, -1, -1, contract])
    return legs


def interpolation_errors(values: FloatArray) -> FloatArray:
    """Return the size of the highest Chebyshev coefficients on each panel, which bounds the error of interpolation."""
    return np.asarray(np.abs(np.einsum("kn,lpnc->lpkc", _last_coefficients(values.shape[2] - 1), values)).sum(axis=2))


def inner_times(times: FloatArray) -> FloatArray:
    """Return the Gauss points of each panel. Unlike its nodes they avoid the edges, where hazard rates jump."""
    return times[:, :1] + (times[:, -1:] - times[:, :1]) * _INNER_NODES


def accumulated_losses(written_down: FloatArray, severities: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return ∫severity·d(written down) from each panel's start to its nodes, and its error over each panel.

    `severities` are given at the `inner_times`, and the panels have the full `DEGREE`.
    """
    coefficients = np.einsum("kq,pqc->pkc", _INNER_COEFFICIENTS, severities)
    severity = np.einsum("nqk,pkc->pnqc", _PARTIAL_VALUES, coefficients)
    density = np.einsum("nqm,pmc->pnqc", _PARTIAL_SLOPES, written_down)
    rises = np.einsum("n,q,pnqc->pnc", _nodes(DEGREE), gauss_legendre(DEGREE)[1], severity * density)
    return rises, 0.25 * np.abs(coefficients[:, -2:]).sum(axis=1) * np.abs(written_down[:, -1] - written_down[:, 0])
