"""Places quadrature nodes on a factor where conditional default probabilities move.

The factor's range is cut into panels that shrink towards each name's transition and end exactly on each jump. A panel
gets a Gauss-Legendre rule in the normal score, whose order grows with the pool's Fisher information there, and weights
that add up to the panel's exact probability. See docs/methods/pool-losses.md.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from pricing.dependence.laws import NORMAL, Law
from pricing.errors import LimitError
from pricing.numerics import FloatArray, IntArray, frozen, kernel

EXTREME_SCORE = 8.5
"""Less than 1e-16 of probability lies beyond this normal score."""
MAX_NODES = 4_000_000

_MAX_ORDER = 24
"""A panel that wants more nodes is split: a higher order gains nothing."""
_MAX_PANEL_NAMES = 400_000_000
"""A limit on the work of placing panels: about a second."""
_PANEL_WIDTHS = 3.0
"""A panel spans at most so many widths of a transition, or times its distance past one."""
_APPROACH = 0.75
"""The share of the way to a transition ahead that one panel may go."""
_NORMAL_REACH = 7.5
"""Widths beyond which a name with a normal residual no longer moves: Φ(−7.5) is 3e-14."""
_PEAK_INFORMATION, _INFORMATION_DECAY = 0.64, 0.4
"""A default's Fisher information φ²/(Φ·(1 − Φ)) is 2/π at the centre, and falls about as exp(−0.4·z²)."""
_BINS_PER_WIDTH = 3
"""Transitions closer than a third of their width ask for the same nodes."""
_NODES_PER_DEVIATION = 0.8
"""Nodes for each move of the conditional loss by its own standard deviation; found by trial to give 1e-6."""
_NORMAL_EDGES = np.array((-EXTREME_SCORE, -6.0, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0, EXTREME_SCORE))
_OTHER_EDGES = np.r_[-EXTREME_SCORE, -7.0:7.5, EXTREME_SCORE]


@dataclass(frozen=True, slots=True, eq=False)
class Transitions:
    """Where names go from default to survival as the factor rises. Each row of `centres` is one integral.

    A width of 0 is a jump. `counts` is how many names move together, and `heavy_tails` says that they still move
    many widths away from their centre.
    """

    centres: FloatArray
    widths: FloatArray
    counts: FloatArray
    heavy_tails: bool


@dataclass(frozen=True, slots=True, eq=False)
class FactorNodes:
    """Nodes that ascend within each of the `rows`, and weights that add up to 1 within each."""

    rows: IntArray
    values: FloatArray
    weights: FloatArray


@cache
def gauss_legendre(order: int) -> tuple[FloatArray, FloatArray]:
    """Return points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(order)
    return frozen((points + 1) / 2), frozen(weights / 2)


def factor_nodes(law: Law, transitions: Transitions, resolution: float, negligible: FloatArray | float) -> FactorNodes:
    """Return nodes for each row. They grow with `resolution`, and thin out where probability is `negligible`."""
    edge_scores = _NORMAL_EDGES if law is NORMAL else _OTHER_EDGES
    centres = np.ascontiguousarray(transitions.centres)
    floors = np.log(np.full(len(centres), 1e-300) + negligible)
    rows, lows, highs, orders = _panels(
        centres,
        np.array(transitions.widths, dtype=np.float64),
        np.array(transitions.counts, dtype=np.float64),
        transitions.heavy_tails,
        law.at_score(edge_scores),
        edge_scores,
        float(resolution),
        floors,
    )
    if not rows.size:
        raise LimitError(
            "so many different names at so high a correlation need too many factor nodes: group equal names with "
            "`count`, or use the method monte_carlo"
        )
    rows, scores, weights = _fill(rows, law.score(lows), law.score(highs), orders, *_rules())
    return FactorNodes(rows, law.at_score(scores), weights)


def single_nodes(rows: int) -> FactorNodes:
    """Return one node for each row, for a factor on which nothing depends."""
    return FactorNodes(np.arange(rows), np.zeros(rows), np.ones(rows))


@cache
def _rules() -> tuple[FloatArray, FloatArray]:
    """Return points and weights with a row for each order."""
    points, weights = np.zeros((2, _MAX_ORDER + 1, _MAX_ORDER))
    for order in range(1, _MAX_ORDER + 1):
        points[order, :order], weights[order, :order] = gauss_legendre(order)
    return points, weights


@kernel
def _merged(centres: FloatArray, widths: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the transitions, with those of one width and nearly one centre as one."""
    low, high, alike = math.inf, -math.inf, True
    for name in range(centres.size):
        low, high, alike = min(low, centres[name]), max(high, centres[name]), alike and widths[name] == widths[0]
    if not (alike and _BINS_PER_WIDTH * (high - low) < (centres.size - 1) * widths[0]):
        return centres, widths, counts
    density = _BINS_PER_WIDTH / widths[0]
    bins = int((high - low) * density) + 1
    places, sizes, totals = np.zeros(bins), np.zeros(bins), np.zeros(bins)
    for name in range(centres.size):
        place = int((centres[name] - low) * density)
        places[place] += centres[name]
        sizes[place] += 1
        totals[place] += counts[name]
    used = 0
    for place in range(bins):
        if sizes[place]:
            places[used], totals[used] = places[place] / sizes[place], totals[place]
            used += 1
    return places[:used], widths[:used], totals[:used]


@kernel
def _panel_end(centres: FloatArray, widths: FloatArray, start: float, limit: float) -> float:
    """Return the furthest end, up to `limit`, of a panel that is short against its distance from every transition."""
    end = limit
    for name in range(centres.size):
        ahead = centres[name] - start
        if widths[name] > 0:
            end = min(
                end, start + max(_PANEL_WIDTHS * max(widths[name], -ahead), _APPROACH * ahead, 1e-14 * abs(start))
            )
        elif ahead > 0:
            end = min(end, centres[name])
    return end


@kernel
def _rate_of_change(
    centres: FloatArray, widths: FloatArray, counts: FloatArray, heavy_tails: bool, start: float, end: float
) -> float:
    """Return how quickly the conditional loss distribution can change on a panel, per unit of the factor."""
    information = steepest = 0.0
    for name in range(centres.size):
        if widths[name] > 0:
            distance = max(centres[name] - end, start - centres[name], 0.0) / widths[name]
            if distance < (math.inf if heavy_tails else _NORMAL_REACH):
                fading = 1 / (1 + distance**2 / 4) ** 2 if heavy_tails else math.exp(-_INFORMATION_DECAY * distance**2)
                information += _PEAK_INFORMATION * counts[name] * fading / widths[name] ** 2
                steepest = max(steepest, 1 / (widths[name] * (1 + distance / 2)))
    return math.sqrt(information + 2 * steepest**2)


@kernel
def _panels(
    all_centres: FloatArray,
    all_widths: FloatArray,
    all_counts: FloatArray,
    heavy_tails: bool,
    edges: FloatArray,
    edge_scores: FloatArray,
    resolution: float,
    log_floors: FloatArray,
) -> tuple[IntArray, FloatArray, FloatArray, IntArray]:
    """Return the row, the ends and the order of each panel, or nothing if they would be too many."""
    rows, orders, lows, highs = [0], [0], [0.0], [0.0]
    nodes = 0
    for row in range(all_centres.shape[0]):
        centres, widths, counts = _merged(all_centres[row], all_widths, all_counts)
        for band in range(edges.size - 1):
            log_mass = -0.5 * min(edge_scores[band] ** 2, edge_scores[band + 1] ** 2)
            digits = 1 - log_mass / log_floors[row] if log_floors[row] < 0 else 0.0
            start, limit = edges[band], edges[band + 1]
            score_per_unit = (edge_scores[band + 1] - edge_scores[band]) / (limit - start)
            while start < limit:
                end = _panel_end(centres, widths, start, limit) if digits > 0 else limit
                rate = _rate_of_change(centres, widths, counts, heavy_tails, start, end) if digits > 0 else 0.0
                wanted = 1.0
                if rate > 0:
                    wanted = (
                        resolution
                        * math.sqrt(digits)
                        * (2 + (end - start) * (_NODES_PER_DEVIATION * rate + score_per_unit))
                    )
                pieces = math.ceil(wanted / _MAX_ORDER)
                nodes += math.ceil(wanted)
                if nodes > MAX_NODES or len(rows) * widths.size > _MAX_PANEL_NAMES:
                    return np.zeros(0, np.int64), np.zeros(0), np.zeros(0), np.zeros(0, np.int64)
                for piece in range(pieces):
                    rows.append(row)
                    orders.append(math.ceil(wanted / pieces))
                    lows.append(start + (end - start) * piece / pieces)
                    highs.append(end if piece + 1 == pieces else start + (end - start) * (piece + 1) / pieces)
                start = end
    return np.array(rows)[1:], np.array(lows)[1:], np.array(highs)[1:], np.array(orders)[1:]


@kernel
def _fill(
    panel_rows: IntArray, lows: FloatArray, highs: FloatArray, orders: IntArray, points: FloatArray, rule: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Return the row, the normal score and the weight of each node."""
    size = 0
    for order in orders:
        size += order
    rows, scores, weights = np.empty(size, np.int64), np.empty(size), np.empty(size)
    first = 0
    for panel in range(orders.size):
        low, high, order = max(lows[panel], -EXTREME_SCORE), min(highs[panel], EXTREME_SCORE), orders[panel]
        low, high = min(low, EXTREME_SCORE), max(high, -EXTREME_SCORE)
        mirror = math.sqrt(0.5) if low > 0 else -math.sqrt(0.5)
        mass = 0.5 * abs(math.erfc(mirror * low) - math.erfc(mirror * high))
        total = 0.0
        for point in range(order):
            score = low + (high - low) * points[order, point]
            rows[first + point], scores[first + point] = panel_rows[panel], score
            weights[first + point] = rule[order, point] * math.exp(-0.5 * score * score)
            total += weights[first + point]
        for point in range(order):
            weights[first + point] *= mass / total
        first += order
    return rows, scores, weights
