"""Builds the credit curves of a pool's names: each distinct one once, and par spreads on shared terms together.

A CDS leg is linear in the distribution of the default time. Between two nodes that is 1 − exp(−h·s), so the leg is a
power series in the hazard rate h, whose coefficients all names share. See docs/methods/pool-losses.md.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from pricing.credit.quotes import CreditQuotes, CurveContext, FittedCurve, ParSpreads
from pricing.credit.quotes.spreads import quoted_contracts
from pricing.credit.unit_warnings import spread_warnings
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve
from pricing.dependence.quadrature import gauss_legendre
from pricing.errors import Located
from pricing.multi_name.pool.payments import ANNUITY, PROTECTION, Payments
from pricing.numerics import BASIS_POINT, FloatArray, IntArray, kernel

_LEAST_SET = 20
"""With fewer curves, finding the series costs more than fitting them one by one."""
_TERMS, _LARGEST_HAZARD = 18, 1.0
"""Terms that sum the series to rounding up to this cumulative hazard between nodes. Riskier names are fitted alone."""
_RULE_POINTS = 6
_NEWTON_STEPS, _FITTED = 12, 1e-15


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
            if isinstance(own, ParSpreads) and len(set_of.get(index, ())) >= _LEAST_SET:
                built.update(_fit_together(own, fit, set_of[index][1:], context))
    return [built[place] for place in places]


def _fit_together(
    first: ParSpreads, like: FittedCurve, members: Sequence[tuple[int, Sequence[float], float]], context: CurveContext
) -> dict[int, NameCurve]:
    """Fit the curves with the terms of `first`. Those that do not fit easily are left to the bootstrap."""
    terms = tuple(point.term for point in first.points)
    order, schedules = zip(*quoted_contracts(terms, first.convention, context.valuation_date).ascending, strict=True)
    contracts, edges = [Payments(each, context.discount) for each in schedules], np.append(0.0, like.curve.times)
    cuts, (points, rule) = (
        np.unique(np.concatenate((edges, *(each.breaks for each in contracts)))),
        gauss_legendre(_RULE_POINTS),
    )
    times = (cuts[:-1, None] + np.diff(cuts)[:, None] * points).ravel()
    worth = np.array([each.at_default(times) for each in contracts])
    worth[:, ANNUITY] -= np.array([[each.full_annuity] for each in contracts])
    worth *= (np.diff(cuts)[:, None] * rule).ravel()
    annuities = np.array([each.full_annuity - each.schedule.accrued * each.settlement_discount for each in contracts])
    indices, spreads, recoveries = zip(*members, strict=True)
    coupons = np.array(spreads, dtype=np.float64).take(order, axis=1) * BASIS_POINT
    losses = 1 - np.array(recoveries, dtype=np.float64)
    nodes, errors = _fit(edges, times, times.searchsorted(edges), worth, annuities, coupons, losses)
    nodes.flags.writeable = False
    return {
        index: NameCurve(CreditCurve(table, recovery), error, like)
        for index, table, recovery, error in zip(indices, nodes, recoveries, errors.tolist(), strict=True)
        if error <= _FITTED
    }


@kernel
def _fit(
    edges: FloatArray,
    times: FloatArray,
    starts: IntArray,
    worth: FloatArray,
    annuities: FloatArray,
    coupons: FloatArray,
    losses: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Return each name's node table and largest misfit, which is infinite if it has no fit within the series' reach.

    `worth` is contracts × legs × `times`: what a default adds to each leg, times the weight of a Gauss rule.
    """
    count = annuities.size
    series = np.zeros((count, _TERMS, count, 2))
    for node in range(count):
        for point in range(starts[node], starts[node + 1]):
            factor = 1.0
            for power in range(_TERMS):
                for contract in range(node, count):
                    series[node, power, contract, PROTECTION] += factor * worth[contract, PROTECTION, point]
                    series[node, power, contract, ANNUITY] += factor * worth[contract, ANNUITY, point]
                factor *= (edges[node] - times[point]) / (power + 1)
    nodes, errors, values = np.empty((losses.size, 3, count)), np.zeros(losses.size), np.empty(count)
    for name in range(losses.size):
        loss, integral = losses[name], 0.0
        for contract in range(count):
            values[contract] = -coupons[name, contract] * annuities[contract]
        for node in range(count):
            survival, length, coupon = math.exp(-integral), edges[node + 1] - edges[node], coupons[name, node]
            hazard = error = 0.0
            for _ in range(_NEWTON_STEPS):
                total = slope = 0.0
                for power in range(_TERMS - 1, -1, -1):
                    total += loss * series[node, power, node, PROTECTION] - coupon * series[node, power, node, ANNUITY]
                    slope, total = slope * hazard + total, total * hazard
                error = values[node] + survival * total
                if abs(error) <= _FITTED / 10:
                    break
                hazard -= error / (survival * slope)
            usable = 0 < hazard * length <= _LARGEST_HAZARD and 0 < loss <= 1 and coupon > 0
            errors[name] = max(errors[name], abs(error)) if usable else math.inf
            factor = survival * hazard
            for power in range(_TERMS):
                for contract in range(node + 1, count):
                    premium = coupons[name, contract] * series[node, power, contract, ANNUITY]
                    values[contract] += factor * (loss * series[node, power, contract, PROTECTION] - premium)
                factor *= hazard
            integral += hazard * length
            nodes[name, TIME, node], nodes[name, RATE, node] = edges[node + 1], hazard
            nodes[name, INTEGRAL, node] = integral
    return nodes, errors
