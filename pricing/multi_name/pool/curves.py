"""Builds the credit curves of a pool's names: each distinct one once, and par spreads on shared terms together."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.credit.hazard_solver import COUPON, MISFIT
from pricing.credit.quotes import CreditQuotes, CurveContext, FittedCurve, ParSpreads
from pricing.credit.unit_warnings import spread_warnings
from pricing.curves.piecewise import RATE, CreditCurve
from pricing.errors import Located
from pricing.numerics import BASIS_POINT

_NAMES_AT_ONCE = 250
"""This bounds the work between two checkpoints."""


@dataclass(slots=True, eq=False)
class NameCurve:
    """A name's curve and the largest misfit of its quotes. `like` is a fit with the same terms and warnings."""

    curve: CreditCurve
    repricing_error: float | None
    like: FittedCurve


def build_curves(quotes: Sequence[CreditQuotes], context: CurveContext) -> list[NameCurve]:
    """Return a curve for each name; equal quotes get the same object. Errors lead to index/credit_curve."""
    firsts: dict[object, int] = {}
    sets: dict[Hashable, list[tuple[int, Sequence[float], float]]] = {}
    places, set_of = [], {}
    for index, own in enumerate(quotes):
        key: object = own
        if type(own) is ParSpreads and own.method == "bootstrap":
            members = sets.setdefault((tuple([point.term for point in own.points]), own.convention), [])
            spreads = tuple([point.spread_bp for point in own.points])
            if (key := (id(members), spreads, own.recovery)) not in firsts and not spread_warnings(spreads):
                members.append((index, spreads, own.recovery))
                set_of[members[0][0]] = members
        try:
            places.append(firsts.setdefault(key, index))
        except TypeError:  # points in a list cannot be hashed
            places.append(firsts.setdefault(id(own), index))
    built: dict[int, NameCurve] = {}
    for index in firsts.values():
        if index not in built:
            context.checkpoint()
            with Located(index, "credit_curve"):
                fit = (own := quotes[index]).build(context)
            built[index] = NameCurve(fit.curve, max(map(abs, fit.repricing_errors), default=None), fit)
            for first in range(1, len(members := set_of.get(index, [])), _NAMES_AT_ONCE):
                built.update(_fit_together(fit, members[first : first + _NAMES_AT_ONCE], context))
    return [built[place] for place in places]


def _fit_together(
    like: FittedCurve, members: Sequence[tuple[int, Sequence[float], float]], context: CurveContext
) -> dict[int, NameCurve]:
    """Fit curves with the terms of `like`. One that does not fit is left out, to get its refusal alone."""
    context.checkpoint()
    assert like.strip
    indices, spreads, recoveries = zip(*members, strict=True)
    order = [int(pillar.path[1]) for pillar in like.strip.pillars]
    quotes = np.tile(like.strip.quotes, (len(members), 1, 1))
    quotes[:, COUPON] = np.array(spreads, dtype=np.float64)[:, order] * BASIS_POINT
    nodes, fits = like.strip.packed.fit(quotes, np.array(recoveries, dtype=np.float64), context.discount)
    errors = np.abs(fits[:, MISFIT]).max(axis=1).tolist()
    return {
        index: NameCurve(CreditCurve(table, recovery), error, like)
        for index, table, recovery, error in zip(indices, nodes, recoveries, errors, strict=True)
        if recovery < 1 and not math.isnan(table[RATE, -1])
    }
