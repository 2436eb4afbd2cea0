"""The loss distribution of any portfolio on one evenly spaced grid.

The largest loans are added one by one and the others all at once. Where the conditional mean of the small loans
moves across a panel by more than their own spread, each node's distribution is slid along that mean and weighted by
the node's interpolating polynomial. The number of nodes then need not grow with the number of loans.

Formulas and constants: docs/methods/portfolio-loss.md, "The grid".
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, special

from pricing.numerics import Checkpoint, FloatArray, kernel, vector_kernel
from pricing.portfolio.distribution.default_only.loan_rows import LoanRows
from pricing.portfolio.distribution.default_only.panels import (
    NODES,
    TO_LEGENDRE,
    AdaptiveQuadrature,
    Panel,
    PanelFit,
    cell_basis,
)
from pricing.portfolio.distribution.default_only.recursion import accumulate, attribute, floors
from pricing.portfolio.distribution.default_only.small_loans import ORDER, expected_defaults, small_loss_law
from pricing.portfolio.distribution.measures import LossDistribution, common_unit

POINTS = 8192  # a step is then about 0.03% of VaR
TOLERANCE = 2e-4
"""The error allowed in a panel's probabilities, in proportion."""

_MOST_POINTS = 2**16  # two arrays of this length still fit a core's cache
_LARGE_LOANS = 128  # convolving these costs about as much as the transform of all others
_FEW_ROWS, _FEW_LOANS = 300, 2000  # up to both of these, every loan counts as large
_SPARE_WORK = 1e8  # multiplications that a small portfolio may spend on a finer grid
_REMOTE = 12  # no loss is this many deviations and loans below its mean
_REMOTE_CAPS = 1 + ORDER  # contributions look that many loans past the cap
_VAR_SHARE_OF_CAP = 1 / 4  # about where VaR lies on a grid: errors count against losses of this size
_BELOW_MEAN = 3  # deviations by which a loss commonly falls short of its mean; sliding must keep that above 0
_CELL_RANGE = (256, 16384)  # parts of a panel along which a distribution slides: one for each grid step, within this
# The error of a panel is judged by the degree of polynomial that its rule first misses.
_QUADRATURE_DEGREE, _INTERPOLATION_DEGREE = 2 * NODES - 2, NODES
_LONGEST_FIXED_PATH, _LONGEST_SLIDING_PATH = 30, 16  # deviations; `_bell_coefficient` is near its peak there
# Legendre terms fall geometrically, so that of degree 16 is about the square of those of degrees 7 and 8, which are
# the ones measured. A power below 2 allows for slower decay.
_ROUGHNESS_POWER = 1.7
_NEXT_TERM = 1 / 3  # the term of degree 9, as a share of those two
_HIGHEST_TERMS = np.ascontiguousarray(TO_LEGENDRE[-2:])


@dataclass(frozen=True, eq=False)
class _Node:
    """A state, with the weighted distribution of the small loans' loss from the grid point `origin` on."""

    p: FloatArray
    weight: float
    mean: float
    origin: int
    law: FloatArray


class Grid:
    """The losses up to `cap`. Rows of loans are small, large, or beyond the cap, in that order."""

    def __init__(self, rows: LoanRows, cap: float, direction: FloatArray, tail: float, checkpoint: Checkpoint) -> None:
        self.rows, self._cap = rows, cap
        within = int(np.searchsorted(rows.size, cap, side="right"))
        from_the_top = np.cumsum(rows.count[:within][::-1])
        few = within <= _FEW_ROWS and from_the_top[-1] <= _FEW_LOANS
        first = 0 if few else within - int(np.searchsorted(from_the_top, _LARGE_LOANS, side="right"))
        self.small, self.large, self._beyond = slice(0, first), slice(first, within), slice(within, None)
        self.quadrature = AdaptiveQuadrature(
            rows, direction, self._fit, tolerance=TOLERANCE, tail=tail, checkpoint=checkpoint
        )

        affordable = _SPARE_WORK / (NODES * len(self.quadrature.fits) * float(from_the_top[-1])) if few else 0
        self.points = int(np.clip(affordable, POINTS, _MOST_POINTS))
        unit = common_unit(rows.size[:within], cap, self.points) if few else None
        self.aligned, self.step = unit is not None, unit or cap / self.points
        self.points = math.ceil(cap / self.step) + 1
        self.size = np.round(rows.size / self.step) if self.aligned else rows.size / self.step
        # The kernels want at least one large loan, so one of no size stands in front.
        self._large_size = np.append(0.0, self.size[self.large])
        self._large_count = np.append(1.0, rows.count[self.large])

    def _fit(self, panel: Panel, p: FloatArray) -> PanelFit:
        rows = self.rows
        small = self.small
        rest = slice(self.small.stop, None)
        small_mean, small_variance, small_path, small_rough, reach = _profile(p, rows.size, rows.count, 0, small.stop)
        mean, variance, path, rough, _ = _profile(p, rows.size, rows.count, small.stop, len(rows))
        scale = max(float(small_mean.max()), float(rows.expected_losses[small].sum()))
        scale = max(min(scale, _VAR_SHARE_OF_CAP * self._cap), float(small_mean.min()), 1e-300)
        usual = np.maximum(p[:, rest].max(axis=0), rows.default_probability[rest])
        roughness = max(float(small_rough.sum()) / scale, float((rough / (rows.amounts[rest] * usual)).max(initial=0)))
        whole_path = min(math.hypot(small_path, path), _LONGEST_FIXED_PATH)
        in_mean = roughness**_ROUGHNESS_POWER
        fixed = max(2 * _bell_coefficient(_QUADRATURE_DEGREE, whole_path), in_mean)
        sliding = _bell_coefficient(_INTERPOLATION_DEGREE, min(path, _LONGEST_SLIDING_PATH))
        sliding = max(sliding, _NEXT_TERM * roughness)
        slides = fixed > TOLERANCE and sliding < fixed and reach < small_mean.min()
        error = float(sliding if slides else fixed)
        least = float(np.min(small_mean - _REMOTE * (np.sqrt(small_variance) + rows.size[small].max(initial=0))))
        moving_mean = small_mean if slides else None
        if least > _REMOTE_CAPS * self._cap:  # only the mean of such losses matters
            error, moving_mean = min(error, in_mean), None
        return PanelFit(panel, mean + small_mean, variance + small_variance, error, moving_mean, least)

    def _nodes(self, fit: PanelFit, end: int) -> Iterator[_Node]:
        """The nodes of a panel, with the small loans' losses up to the grid point `end`."""
        p = self.quadrature.probabilities(fit.panel)
        panel = fit.panel
        if fit.least > _REMOTE_CAPS * self._cap:
            means = np.einsum("nr,r->n", p[:, self.small], self.rows.amounts[self.small]) / self.step
            for row, weight, mean in zip(p, panel.weights, means, strict=True):
                yield _Node(row, weight, weight * mean, end, np.empty(0))
        elif (p[-1] == p[0]).all() and (p == p[0]).all():
            yield self._fixed_node(p[0], panel.mass, end)
        elif fit.moving_mean is None:
            yield from (self._fixed_node(row, weight, end) for row, weight in zip(p, panel.weights, strict=True))
        else:
            yield from self._sliding_nodes(panel, p, fit.moving_mean / self.step, end)

    def _small_law(self, p: FloatArray, mean: float, low: int, high: int) -> tuple[int, FloatArray]:
        size, count = self.size[self.small], self.rows.count[self.small]
        return small_loss_law(size, count, p[self.small], mean, low, high) if len(size) else (0, np.ones(1))

    def _fixed_node(self, p: FloatArray, weight: float, end: int) -> _Node:
        mean = float(np.einsum("r,r->", p[self.small], self.rows.amounts[self.small])) / self.step
        origin, law = self._small_law(p, mean, -2 * end, end)
        return _cut_at_zero(p, weight, weight * mean, origin, weight * law, end)

    def _sliding_nodes(self, panel: Panel, p: FloatArray, means: FloatArray, end: int) -> Iterator[_Node]:
        cells = int(np.clip(1 << int(np.ptp(means)).bit_length(), *_CELL_RANGE))
        basis = cell_basis(cells)
        path = np.einsum("n,nc->c", means, basis).clip(min=0)
        weights = basis * panel.cell_weights(cells)
        for row, node_weights in zip(p, weights, strict=True):
            low, centred = self._small_law(row, 0.0, -2 * end, 2 * end)
            first, track = _histogram(path, node_weights, end - low)
            length = fft.next_fast_len(len(track) + len(centred), real=True)
            law = fft.irfft(fft.rfft(track, length) * fft.rfft(centred, length), length)[: len(track) + len(centred)]
            mean = float(np.einsum("c,c->", path, node_weights))
            yield _cut_at_zero(row, float(node_weights.sum()), mean, first + low, law, end)

    def _survival(self, p: FloatArray) -> float:
        """The probability that no loan beyond the cap defaults."""
        beyond = self._beyond
        return math.exp(special.xlog1py(self.rows.count[beyond], -p[beyond]).sum()) if len(p[beyond]) else 1.0

    def distribution(self) -> LossDistribution:
        """The grid's points, then one that holds the probability and the mean of all that lies beyond."""
        total = np.zeros(self.points)
        mean = 0.0
        rest = slice(self.small.stop, None)
        amounts = self.rows.amounts[rest] / self.step
        floor = floors(np.ones(1))
        for fit in self.quadrature.fits:
            for node in self._nodes(fit, self.points):
                mean += node.mean + node.weight * float(np.einsum("r,r->", node.p[rest], amounts))
                p = np.append(0.0, node.p[self.large])[None]
                survival = np.array([self._survival(node.p)])
                accumulate(node.law, node.origin, self._large_size, self._large_count, p, survival, floor, total)
        points = np.arange(self.points, dtype=np.float64)
        beyond = max(1 - float(total.sum()), 1e-16)
        place = max((mean - float(np.sum(points * total))) / beyond, self.points)
        return LossDistribution(self.step * np.append(points, place), _non_negative(np.append(total, beyond)))

    def shares(self, payoffs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each row's E[loss] and E[loss × payoff], for payoffs that are 0 beyond the grid."""
        rows, small = self.rows, self.small
        margin = math.ceil(ORDER * self.size[small.stop - 1]) + 2 if small.stop else 0
        end = int(np.flatnonzero(payoffs.any(axis=0)).max(initial=0)) + 1 + margin
        payoffs = np.ascontiguousarray(np.pad(payoffs, ((0, 0), (0, margin)))[:, :end])
        chances = np.zeros(len(rows))
        defaults = np.zeros((len(payoffs), len(rows)))
        floor = floors(np.ones(1))[0]
        for fit in self.quadrature.fits:
            for node in self._nodes(fit, end):
                chances += node.weight * node.p
                if not len(node.law):
                    continue
                p = np.append(0.0, node.p[self.large])
                survival = self._survival(node.p)
                large, pulled_back = attribute(
                    node.law, node.origin, self._large_size, self._large_count, p, floor, payoffs, margin
                )
                defaults[:, self.large] += survival * large[:, 1:]
                for row, payoff in enumerate(_averaged(pulled_back, node, margin) if margin else ()):
                    each = expected_defaults(self.size[small], node.p[small], payoff, margin)
                    defaults[row, small] += survival * rows.count[small] * each
        return chances * rows.amounts, defaults * rows.size


def _bell_coefficient(degree: int, deviations: float) -> float:
    """Half the Chebyshev coefficient of this degree of a bell curve, over an interval so many `deviations` long."""
    return float(special.ive(degree / 2, deviations**2 / 16))


def _cut_at_zero(p: FloatArray, weight: float, mean: float, origin: int, law: FloatArray, end: int) -> _Node:
    """The node on the points [0, end), with what fell below 0 moved there, and counted in its mean."""
    if origin < 0:
        below, law = law[:-origin], np.append(law[-origin:], 0.0)
        mean -= float(np.sum(below * (origin + np.arange(len(below)))))
        law[0], origin = law[0] + below.sum(), 0
    return _Node(p, weight, mean, min(origin, end), np.ascontiguousarray(law[: max(end - origin, 0)]))


def _non_negative(probability: FloatArray) -> FloatArray:
    """Cancel the slightly negative values that interpolation leaves against their neighbours below."""
    if probability.min() >= 0:
        return probability
    return np.diff(np.maximum.accumulate(np.cumsum(probability[::-1])).clip(max=1.0), prepend=0.0)[::-1]


def _averaged(payoffs: FloatArray, node: _Node, margin: int) -> FloatArray:
    """Σ law(x)·payoff(x + t) for t from −margin to margin, with payoffs continued flat below 0."""
    places = np.arange(node.origin - margin, node.origin + len(node.law) + margin)
    near = payoffs[:, places.clip(0, payoffs.shape[1] - 1)]
    length = fft.next_fast_len(len(places), real=True)
    correlation = fft.irfft(fft.rfft(near, length) * fft.rfft(node.law, length).conj(), length)
    return np.ascontiguousarray(correlation[:, : 2 * margin + 1])


@kernel
def _histogram(positions: FloatArray, weights: FloatArray, end: int) -> tuple[int, FloatArray]:
    """The first grid point, and the weights shared between the points around each position below `end`."""
    first, last = int(min(positions.min(), end)), int(min(positions.max(), end))
    shared = np.zeros(last - first + 2)
    for k in range(len(positions)):
        if positions[k] < end:
            below = int(positions[k])
            shared[below - first] += weights[k] * (1 - (positions[k] - below))
            shared[below - first + 1] += weights[k] * (positions[k] - below)
    return first, shared


@vector_kernel
def _profile(
    p: FloatArray, size: FloatArray, count: FloatArray, first: int, last: int
) -> tuple[FloatArray, FloatArray, float, FloatArray, float]:
    """How the rows [first, last) behave across a panel.

    Returns the conditional mean and variance at each node; the Hellinger length of the path, which bounds how many
    deviations the loss moves; each row's highest Legendre terms, in money; and how far below its mean the loss reaches.
    """
    size, count = size[first:last], count[first:last]
    means, variances, terms = np.zeros(NODES), np.zeros(NODES), np.zeros((2, last - first))
    path = reach = 0.0
    for node in range(NODES):
        here, before = p[node, first:last], p[max(node - 1, 0), first:last]
        mean = variance = distance = 0.0
        for i in range(len(here)):
            mean += count[i] * size[i] * here[i]
            variance += count[i] * size[i] ** 2 * here[i] * (1 - here[i])
            middle = (here[i] + before[i]) / 2
            distance += count[i] * (here[i] - before[i]) ** 2 / (middle * (1 - middle) + 1e-300)
            terms[0, i] += _HIGHEST_TERMS[0, node] * here[i]
            terms[1, i] += _HIGHEST_TERMS[1, node] * here[i]
        means[node], variances[node], path = mean, variance, path + math.sqrt(distance)
        if node % (NODES // 2) == 0:
            reach = max(reach, _reach(here, size, count, mean))
    for i in range(len(size)):
        terms[0, i] = count[i] * size[i] * (abs(terms[0, i]) + abs(terms[1, i]))
    return means, variances, path, terms[0], reach


@kernel
def _reach(p: FloatArray, size: FloatArray, count: FloatArray, mean: float) -> float:
    """The least, over all ways to part the loans by size, of three deviations below plus the whole mean above."""
    least, variance = mean, 0.0
    for i in range(len(p)):
        mean -= count[i] * size[i] * p[i]
        variance += count[i] * size[i] ** 2 * p[i] * (1 - p[i])
        least = min(least, mean + _BELOW_MEAN * math.sqrt(variance))
    return least
