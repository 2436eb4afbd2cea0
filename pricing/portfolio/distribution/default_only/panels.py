"""Follows a portfolio from good states of the economy to bad ones, as piecewise polynomials in one normal score.

A quadrature rule needs ever more nodes as loans are added, because each conditional loss distribution gets narrower.
The conditional default probabilities stay smooth, though, so a few panels of nine nodes describe them for any number
of loans. With a second factor the panels lie on parallel lines that point towards the largest losses.

See docs/methods/portfolio-loss.md, "Integrating over the factors".
"""

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import special

from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.distribution.default_only.loan_rows import LoanRows

NODES = 9

_LAST = legendre.Legendre.basis(NODES - 1)
_POINTS = np.concatenate(([-1.0], np.sort(_LAST.deriv().roots().real), [1.0]))  # Gauss-Lobatto
_RULE = 1 / _LAST(_POINTS) ** 2
TO_LEGENDRE: FloatArray = np.linalg.inv(legendre.legvander(_POINTS, NODES - 1)).astype(np.float64)
"""Turns values at the nodes into Legendre coefficients."""

# The first panels: narrower towards the losses, and reaching to a probability of 1e-17.
_EDGES = (-8.5, -6.0, -4.0, -2.5, -1.0, 0.5, 2.0, 3.5, 5.0, 6.5, 8.5)
_INSIDE = 1 - 1e-11  # keeps the end nodes on the panel's own side of a jump
_MOST_JUMPS = 400  # each costs a panel; more are small enough to pass for a slope
_NEGLIGIBLE = 2e-9  # of the tail's probability
_KEPT_PROBABILITIES = 24_000_000  # about 200 MB; the others are computed again
_ANGLES = 25  # directions tried over half a turn; the lines need point only roughly at the losses
_LEAST_DISTANCE = 2.0  # scores at which they are compared, so that low levels look at the tail too
_LEAST_LINES, _LINES_PER_SPREAD, _MOST_LINES = 12, 7, 54  # the wider the scale's range, the more the losses bend
_REFINING_WORK = 20_000_000  # rows times further panels: a few seconds
_REFINING_RANGE = (200, 1000)  # further panels that are allowed whatever the number of rows


@dataclass(frozen=True, eq=False)
class Line:
    """The states `origin` + z·`direction` for a standard normal z, and the probability that they stand for."""

    origin: FloatArray
    direction: FloatArray
    weight: float


@dataclass(frozen=True, eq=False)
class Panel:
    """The states from score `low` to `high` on a line."""

    line: Line
    low: float
    high: float

    def scores(self, positions: FloatArray) -> FloatArray:
        """The scores along the line at positions from −1 to 1."""
        return (self.low + self.high) / 2 + (self.high - self.low) / 2 * positions

    def states(self) -> FloatArray:
        """The factors' scores at the nodes."""
        return self.line.origin + self.scores(_INSIDE * _POINTS)[:, None] * self.line.direction

    @cached_property
    def mass(self) -> float:
        """The probability of the panel."""
        side = math.copysign(math.sqrt(0.5), self.low)
        return self.line.weight * abs(math.erfc(side * self.low) - math.erfc(side * self.high)) / 2

    @cached_property
    def weights(self) -> FloatArray:
        """Quadrature weights of the nodes."""
        return self._normalised(_RULE * np.exp(-0.5 * self.scores(_POINTS) ** 2))

    def cell_weights(self, cells: int) -> FloatArray:
        """The probabilities of equally long parts of the panel."""
        return self._normalised(np.exp(-0.5 * self.scores(cell_centres(cells)) ** 2))

    def _normalised(self, weights: FloatArray) -> FloatArray:
        return weights * (self.mass / float(weights.sum()))


@dataclass(frozen=True, eq=False)
class PanelFit:
    """A panel with the loss's conditional `mean` and `variance` at its nodes; `error` is a share of its mass.

    `moving_mean` is the part of the mean to slide along, if any, and `least` a bound below the losses.
    """

    panel: Panel
    mean: FloatArray
    variance: FloatArray
    error: float
    moving_mean: FloatArray | None = None
    least: float = 0.0


def cell_centres(cells: int) -> FloatArray:
    """The middles of equal parts of [−1, 1]."""
    return (2 * np.arange(cells, dtype=np.float64) + 1) / cells - 1


def basis_at(positions: FloatArray) -> FloatArray:
    """The weight of each node (rows) in the polynomial's value at each position (columns)."""
    return np.asarray(np.einsum("pk,kn->np", legendre.legvander(positions, NODES - 1), TO_LEGENDRE, order="C"))


@lru_cache(maxsize=16)
def cell_basis(cells: int) -> FloatArray:
    """The weights of `basis_at` in the middles of equal cells."""
    return basis_at(cell_centres(cells))


def worst_direction(rows: LoanRows, confidence: float) -> FloatArray:
    """The unit vector of scores along which the conditional mean is largest, as far out as the quantile."""
    if rows.factor_count == 1:
        return np.array([-1.0])  # defaults rise as the factor falls
    angles = np.linspace(0.5 * math.pi, 1.5 * math.pi, _ANGLES)
    directions = np.column_stack((np.cos(angles), np.sin(angles)))
    distance = max(float(special.ndtri(confidence)), _LEAST_DISTANCE)
    means = np.concatenate(
        [rows.conditional_mean(rows.conditional(distance * directions[b])) for b in rows.blocks(_ANGLES)]
    )
    best = np.flatnonzero(means >= (1 - 1e-9) * means.max())
    return np.asarray(directions[best[len(best) // 2]])


def _lines(rows: LoanRows, direction: FloatArray, density: float) -> list[Line]:
    """One line, or a Gauss-Hermite rule across `direction` that grows with the range of the second factor."""
    if rows.model.log_scale is None:
        return [Line(np.zeros(1), direction, 1.0)]
    spread = float(np.ptp(rows.model.log_scale.at_score(np.array([-3.0, 0.0]))))
    across = np.array([direction[1], -direction[0]])
    offsets, weights = hermite_e.hermegauss(
        round(density * min(_LEAST_LINES + _LINES_PER_SPREAD * spread, _MOST_LINES))
    )
    return [Line(o * across, direction, w) for o, w in zip(offsets, weights / weights.sum(), strict=True)]


def _jumps(rows: LoanRows) -> list[float]:
    """Where loans with no risk of their own default, if there is one factor and they are few enough to follow."""
    scores = -special.ndtri(np.unique(rows.default_probability[rows.model.residuals == 0]))
    usable = rows.factor_count == 1 and len(scores) <= _MOST_JUMPS
    return [float(score) for score in scores if usable and abs(score) < _EDGES[-1]]


class AdaptiveQuadrature:
    """Panels, halved worst first until each one's error is within `tolerance` of its mass, or of `tail` if larger.

    `fit` judges a panel from its conditional probabilities. `unresolved` is the probability that may be misplaced
    because the limit on work came first. Panels also end at the scores in `edges`.
    """

    def __init__(
        self,
        rows: LoanRows,
        direction: FloatArray,
        fit: Callable[[Panel, FloatArray], PanelFit],
        *,
        tolerance: float,
        tail: float,
        edges: Sequence[float] = (),
        line_density: float = 1.0,
        checkpoint: Checkpoint,
    ) -> None:
        self._rows, self._fit, self._checkpoint = rows, fit, checkpoint
        self._kept: dict[Panel, FloatArray] = {}
        self._queue: list[tuple[float, int, PanelFit]] = []
        self._fitted = 0
        # A loss that is rare even in the tail still sets the standard deviation.
        self._tail = max(min(tail, float(rows.expected_losses.sum() / rows.amounts.sum())), 1e-15)
        cuts = sorted({*_EDGES, *edges, *_jumps(rows)})
        # With two factors, nearly half of the panels lie in corners that the states all but never reach.
        negligible = _NEGLIGIBLE * self._tail if rows.factor_count > 1 else -1.0
        for line in _lines(rows, direction, line_density):
            for low, high in pairwise(cuts):
                if (panel := Panel(line, low, high)).mass > negligible:
                    self._add(panel)
        allowed = self._fitted + int(np.clip(_REFINING_WORK // len(rows), *_REFINING_RANGE)) * rows.factor_count**2
        while -self._queue[0][0] > tolerance and self._fitted < allowed:
            self._halve(heapq.heappop(self._queue)[2].panel)
        self.fits = [fit for _, _, fit in sorted(self._queue, key=lambda entry: entry[1])]
        self.unresolved = [fit for error, _, fit in self._queue if -error > tolerance]

    def _halve(self, panel: Panel) -> None:
        self._kept.pop(panel, None)
        middle = (panel.low + panel.high) / 2
        self._add(Panel(panel.line, panel.low, middle))
        self._add(Panel(panel.line, middle, panel.high))

    def _add(self, panel: Panel) -> None:
        probabilities = self.probabilities(panel)
        if len(self._kept) * probabilities.size < _KEPT_PROBABILITIES:
            self._kept[panel] = probabilities
        fit = self._fit(panel, probabilities)
        self._fitted += 1
        heapq.heappush(self._queue, (-fit.error * min(panel.mass / self._tail, 1.0), self._fitted, fit))

    def probabilities(self, panel: Panel) -> FloatArray:
        """Conditional default probabilities by node and row."""
        self._checkpoint()
        return self._kept[panel] if panel in self._kept else self._rows.conditional(panel.states())

    def misplaced(self, loss: float) -> float:
        """The probability that unresolved panels may have put on the wrong side of a `loss`."""
        reach = [(fit, 4 * math.sqrt(fit.variance.max())) for fit in self.unresolved]
        near = [fit for fit, margin in reach if fit.mean.min() - margin <= loss <= fit.mean.max() + margin]
        return sum(min(fit.error, 1.0) * fit.panel.mass for fit in near)

    def moments(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The weights, conditional means and conditional variances, by panel and node."""
        columns = [(fit.panel.weights, fit.mean, fit.variance) for fit in self.fits]
        weights, means, variances = np.array(columns).transpose(1, 0, 2)
        return weights, means, variances
