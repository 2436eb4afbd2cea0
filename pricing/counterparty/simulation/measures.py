"""The measures under which a window's paths are drawn. See "Paths" in docs/methods/exposure.md."""

from itertools import chain, pairwise

import numpy as np

from pricing.counterparty.currencies.windows import Measures
from pricing.counterparty.exposure.problem import ExposureProblem
from pricing.numerics import FloatArray
from pricing.rates.netted_flows import END, START, WEIGHT
from pricing.rates.rate_model import decayed_span

_WIDE_LOADING, _WIDE_FX = 0.75, 0.4
"""Beyond these standard deviations of a log price, its likelihood ratio or its own tail adds much variance."""
_LONG_WINDOW = 3.0
"""Years, over which the state at default moves too far for one drift."""
_SPREAD = (np.arange(8) + 0.5) / 8
"""Where in a window its measures lie, if one is not enough."""
_DISTANCES = np.arange(0.0, 8.0, 0.25)
"""Standard deviations at which the value is tried; exposure beyond them is nothing."""
_RARE = 1.5
"""Exposure that begins farther out than this gets paths of its own."""

_Measure = tuple[float, FloatArray, FloatArray]
"""A maturity, and a row of each of the arrays `rates` and `fx` of `Measures`."""


def choose_measures(problem: ExposureProblem, start: float, end: float) -> Measures:
    """Return the measures of a window that is observed from `start` to `end`. Each purpose gets an equal share."""
    model, ends = problem.holdings.model, problem.holdings.ends
    middle, groups = np.array([(start + end) / 2]), []
    covariance = model.covariances(np.array([end]))[0]
    for currency in sorted({0, *ends}):
        log_fx = model.log_fx(currency)
        if currency == 0 or (ends[currency] > start and log_fx @ covariance @ log_fx > _WIDE_FX**2):
            span = decayed_span(model.rates[currency].mean_reversion, end - middle)[0]
            is_wide = span * np.sqrt(covariance[currency, currency]) > _WIDE_LOADING
            maturities = start + (end - start) * _SPREAD if is_wide else middle
            groups.append([_forward(problem, currency, maturity, 0.0) for maturity in maturities])
    is_long = end - start > _LONG_WINDOW
    if problem.correlation:
        defaults = start + (end - start) * _SPREAD**2 if is_long else middle
        centres = problem.state_at_default(defaults).centres
        groups.append([_forward(problem, 0, *each) for each in zip(defaults, centres, strict=True)])
    if problem.margin.floor < 0 or not problem.margin.is_path_dependent:
        edges = np.linspace(start, end, _SPREAD.size + 1 if is_long and problem.margin.is_path_dependent else 3)
        drifts = [_toward_exposure(problem, *stretch) for stretch in pairwise(edges)]
        # Daily paths serve the whole life, and exposure that is common early in it outweighs any that is rare later.
        if drifts[0] or not problem.margin.is_path_dependent:
            groups.append([*filter(None, drifts)])
    groups = [group for group in groups if group]
    shares = [1 / len(group) / len(groups) for group in groups for _ in group]
    maturities, rates, fx = map(np.array, zip(*chain(*groups), strict=True))
    fx[:, 0] = 1 - fx[:, 1:].sum(axis=1)
    return Measures(maturities, rates, fx, np.array(shares))


def _forward(problem: ExposureProblem, currency: int, maturity: float, score: float) -> _Measure:
    """Return a currency's forward measure, drifted so that its ξ has a mean of `score` at the maturity."""
    rates = problem.holdings.model.rates
    unit = np.eye(len(rates))[currency]
    return maturity, unit * score / np.sqrt(rates[currency].variance(maturity)), unit


def _toward_exposure(problem: ExposureProblem, start: float, end: float) -> _Measure | None:
    """Return the drift along the value's slope to where the flows after `start` break even; None unless that is far.

    Claims count at today's values and with no slope, and a running coupon as a bond that was due at its start. A wrong
    guess only wastes its share of the paths.
    """
    holdings, model = problem.holdings, problem.holdings.model
    count, bonds = len(model.rates), []
    for held in holdings.held:
        flows, coupons = held.flows, held.flows.coupons
        unpaid = np.flatnonzero(flows.times[: flows.bond_count] >= start)
        running = coupons[:, (coupons[START] < start) & (coupons[END] >= start)]
        spans = np.append(flows.times[unpaid], running[START]) - start
        exponents = np.tile(model.log_fx(held.currency), (spans.size, 1))
        exponents[:, held.currency] = -np.sign(spans) * decayed_span(held.dynamics.mean_reversion, np.abs(spans))
        bonds.append((np.append(flows.weights[unpaid], running[WEIGHT]), exponents))
    if not bonds:
        return None
    weights, exponents = map(np.concatenate, zip(*bonds, strict=True))
    covariance, slopes = model.covariances(np.array([end]))[0], weights @ exponents
    if not (variance := slopes @ covariance @ slopes) > 0:
        return None
    direction = slopes / np.sqrt(variance)
    claims = sum(claim.value for _, claim in holdings.claims if claim.end >= start)
    values = claims + np.exp(np.outer(_DISTANCES, exponents @ covariance @ direction)) @ weights
    distance = _DISTANCES[np.argmax(values > 0)]
    return (end, distance * direction[:count], distance * direction[2 * count :]) if distance > _RARE else None
