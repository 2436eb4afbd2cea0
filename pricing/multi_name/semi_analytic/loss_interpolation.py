"""Interpolates the expected loss of equity tranches across strikes, free of arbitrage.

E[min(loss, strike)] has the slope P(loss > strike), so it must rise, by at most 1, and be concave. The rational
quadratic used here keeps all three wherever its knots do. See docs/methods/pool-losses.md.
"""

import numpy as np

from pricing.numerics import FloatArray, IntArray

_TINY = 1e-300


def interpolate_capped(
    strikes: FloatArray, capped: FloatArray, knots: IntArray, least: float, most: float
) -> FloatArray:
    """Fill the gaps in `capped`. Its last axis runs over ascending `strikes`; losses lie from `least` to `most`.

    It is given at the places `knots`, at the last strike (the mean loss) and, under one model, below the first knot.
    """
    edges = np.r_[least, strikes[knots], most]
    values = np.concatenate((np.full_like(capped[..., :1], least), capped[..., knots], capped[..., -1:]), axis=-1)
    widths = np.diff(edges)
    chords = np.diff(values) / widths
    tails, nearness = chords.clip(min=_TINY), widths[1:] / (widths[:-1] + widths[1:])
    slopes = np.zeros(values.shape)
    slopes[..., 1:-1] = tails[..., :-1] ** nearness * tails[..., 1:] ** (1 - nearness)  # tails fall about exponentially
    span = (edges.searchsorted(strikes) - 1).clip(0, widths.size - 1)
    x, chord = ((strikes - edges[span]) / widths[span]).clip(0.0, 1.0), chords[..., span]
    steeper, flatter = (slopes[..., span] - chord).clip(min=0.0), (chord - slopes[..., span + 1]).clip(min=0.0)
    bulge = (1 - x) * steeper * flatter / (x * steeper + (1 - x) * flatter + _TINY)
    tangent = values[..., 1:2] - np.minimum(slopes[..., 1:2], chords[..., :1]) * (edges[1] - strikes.clip(min=least))
    between = values[..., span] + widths[span] * x * (chord + bulge)
    return np.asarray(np.where(span > 0, between, np.minimum(capped, tangent)))
