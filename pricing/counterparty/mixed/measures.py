"""The measures under which a window's paths are drawn. See "Paths" in docs/methods/currencies.md."""

import numpy as np

from pricing.counterparty.claims.holdings import Holdings
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.exposure.problem import Account
from pricing.counterparty.exposure.state_paths import Mixture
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


def measures(account: Account, book: Holdings, times: FloatArray, start: float) -> tuple[FloatArray, FloatArray]:
    """A `Window`'s tilts and probabilities, if it is observed from `start`. Each purpose gets an equal share."""
    model, end = book.model, float(times[-1])
    middle, groups = np.array([(start + end) / 2]), []
    covariance = model.covariances(times[-1:])[0]
    for currency in sorted({0, *book.ends}):
        log_fx = model.log_fx(currency)
        if currency == 0 or (book.ends[currency] > start and log_fx @ covariance @ log_fx > _WIDE_FX**2):
            span = decayed_span(model.rates[currency].mean_reversion, end - middle)[0]
            is_wide = span * np.sqrt(covariance[currency, currency]) > _WIDE_LOADING
            maturities = start + (end - start) * _SPREAD if is_wide else middle
            groups.append(_forward_tilts(model, currency, times, maturities, np.zeros(maturities.size)))
    if account.correlation:
        defaults = start + (end - start) * _SPREAD**2 if end - start > _LONG_WINDOW else middle
        groups.append(_forward_tilts(model, 0, times, defaults, account.state_at_default(defaults).centres))
    if not account.margin.is_path_dependent and (tilt := _toward_exposure(book, start, end, covariance)) is not None:
        groups.append((tilt @ model.transitions(end - times))[:, None])
    shares = [np.full(group.shape[1], 1 / group.shape[1] / len(groups)) for group in groups]
    return np.concatenate(groups, axis=1), np.concatenate(shares)


def _forward_tilts(
    model: JointDynamics, currency: int, times: FloatArray, maturities: FloatArray, scores: FloatArray
) -> FloatArray:
    """A currency's forward measures, each drifted so that its ξ has a mean of `scores` at the maturity."""
    dynamics = model.rates[currency]
    means = Mixture(maturities, scores, np.ones(scores.size)).state_means(dynamics, times)
    tilts = np.tile(model.log_fx(currency), (*means.shape, 1))
    tilts[:, :, currency] = means / np.sqrt(dynamics.variance(times))[:, None]
    return tilts


def _toward_exposure(book: Holdings, start: float, end: float, covariance: FloatArray) -> FloatArray | None:
    """The tilt at `end`, along the value's slope, to where it breaks even; None unless that is far.

    Claims count at today's values and with no slope. A wrong guess only wastes its share of the paths.
    """
    middle, bonds = (start + end) / 2, []
    for held in book.held:
        flows, coupons = held.flows, held.flows.coupons
        unpaid = np.flatnonzero(flows.times[: flows.bond_count] >= middle)
        running = coupons[WEIGHT, (coupons[START] < middle) & (coupons[END] >= middle)].sum()
        spans = np.append(flows.times[unpaid] - end, 0.0).clip(min=0)
        exponents = np.tile(book.model.log_fx(held.currency), (spans.size, 1))
        exponents[:, held.currency] = -decayed_span(held.dynamics.mean_reversion, spans)
        bonds.append((np.append(flows.weights[unpaid], running), exponents))
    if not bonds:
        return None
    weights, exponents = map(np.concatenate, zip(*bonds, strict=True))
    slopes, claims = weights @ exponents, sum(claim.value for _, claim in book.claims if claim.end >= middle)
    if not (variance := slopes @ covariance @ slopes) > 0:
        return None
    direction = slopes / np.sqrt(variance)
    values = claims + np.exp(np.outer(_DISTANCES, exponents @ covariance @ direction)) @ weights
    distance = _DISTANCES[np.argmax(values > 0)]
    return np.asarray(distance * direction) if distance > _RARE else None
