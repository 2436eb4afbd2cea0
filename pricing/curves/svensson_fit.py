"""Fits a Svensson curve to zero rates by least squares."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Len

from pricing.curves.discount_quotes import (
    Compounding,
    DiscountQuotes,
    RatePoint,
    ShiftedZeroRates,
    continuous_rate,
)
from pricing.curves.piecewise import DiscountCurve
from pricing.curves.svensson import MIN_TAU, Svensson, loadings
from pricing.dates.terms import ascending_order, point_times
from pricing.errors import CalibrationError, Notice, PricingError
from pricing.fields import Form
from pricing.numerics import BASIS_POINT, FloatArray

MIN_POINTS, MAX_POINTS = 6, 400
_POOR_FIT_BP = 10.0
"""Central banks' own fits miss by a few basis points."""
_GRID_SIZE = 24
_ROUNDS = ((2 * _GRID_SIZE, 10), (8, 20))
"""How many of the best starts each round of the search keeps, and how many steps they take."""
_PROBES = 1e-6 * np.array(((0, 0), (1, 0), (0, 1)))
_RIDGE = 1e-7
"""The misfit that a beta of 1 counts as. It picks the tamest of fits that are equally good."""


@Form(tag="svensson_fit")
@dataclass(frozen=True, slots=True)
class SvenssonFit:
    """The Svensson curve nearest to zero rates on ACT/365F time. It smooths them, and does not pass through them."""

    points: Annotated[Sequence[RatePoint], Len(MIN_POINTS, MAX_POINTS), "Zero rates, in any order."]
    compounding: Compounding = "continuous"

    def fit(self, valuation_date: date | None = None) -> tuple[Svensson, FloatArray]:
        """The parameters, and the fitted less the given rate at each point, continuously compounded."""
        terms = [point.term for point in self.points]
        time_list = point_times(terms, valuation_date)
        order, times = ascending_order(time_list, terms), np.array(time_list)
        rates = np.array([continuous_rate(point.rate, self.compounding) for point in self.points])
        curve = _least_squares(tuple(times[order].tolist()), tuple(rates[order].tolist()))
        if curve is None:
            message = "the nearest Svensson curves run wild beyond the rates: send more terms, or send zero_rates"
            raise CalibrationError(message, "points")
        return curve, curve.zero_rates(times) - rates

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The fitted curve."""
        formula, misfits = self.fit(valuation_date)
        worst = float(np.abs(misfits).max()) / BASIS_POINT
        message = f"the fit misses a rate by {worst:.3g} bp: send zero_rates for a curve through every one"
        notices = (Notice("poor_fit", message),) if worst > _POOR_FIT_BP else ()
        last = max(point_times([point.term for point in self.points], valuation_date))
        return replace(formula.build(), quoted_until=last, notices=notices)

    def shifted(self, shift: float) -> DiscountQuotes:
        """Every continuously compounded zero rate raised by `shift`, which leaves the fit's shape as it is."""
        return ShiftedZeroRates(self, shift)


@lru_cache(maxsize=32)
def _least_squares(ascending_times: tuple[float, ...], zero_rates: tuple[float, ...]) -> Svensson | None:
    """The best fit whose rates stay in range out to 100 years.

    The betas are linear, so only the taus are searched, within the span of the terms. The misfit has many narrow
    valleys: the search descends from the best point of every row and every column of a grid.
    """
    times, rates = np.array(ascending_times), np.array(zero_rates)
    low = math.log(max(times[0] / 2, MIN_TAU * 1.001))
    high = max(math.log(times[-1]), low + 1)
    axis, each = np.linspace(low, high, _GRID_SIZE), np.arange(_GRID_SIZE)
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    costs = (_projected(grid, times, rates)[1] ** 2).sum(axis=-1)
    log_taus = np.concatenate((grid[each, costs.argmin(axis=1)], grid[costs.argmin(axis=0), each]))
    for kept, steps in _ROUNDS:
        log_taus = _descend(log_taus[:kept], times, rates, (low, high), steps)
    for betas, taus in zip(_projected(log_taus, times, rates)[0].tolist(), np.exp(log_taus).tolist(), strict=True):
        with suppress(PricingError):
            curve = Svensson(*betas, *taus)
            curve.build()
            return curve
    return None


def _descend(
    log_taus: FloatArray, times: FloatArray, rates: FloatArray, bounds: tuple[float, float], steps: int
) -> FloatArray:
    """Levenberg-Marquardt steps from every start at once; returns where they end, best first."""

    def probed(points: FloatArray) -> FloatArray:
        return _projected(points[:, None] + _PROBES, times, rates)[1]

    residuals, damping = probed(log_taus), np.full(len(log_taus), 1e-3)
    for _ in range(steps):
        slopes = (residuals[:, 1:] - residuals[:, :1]) / _PROBES.max()
        curvature = (slopes[:, :, None] * slopes[:, None]).sum(axis=-1)
        curvature += (damping * np.trace(curvature, axis1=1, axis2=2) + 1e-30)[:, None, None] * np.eye(2)
        step = np.linalg.solve(curvature, (slopes * residuals[:, :1]).sum(axis=-1)[..., None])[..., 0]
        trial = (log_taus - step.clip(-1, 1)).clip(*bounds)
        trial_residuals = probed(trial)
        better = (trial_residuals[:, 0] ** 2).sum(axis=-1) < (residuals[:, 0] ** 2).sum(axis=-1)
        log_taus = np.where(better[:, None], trial, log_taus)
        residuals = np.where(better[:, None, None], trial_residuals, residuals)
        damping = np.where(better, damping / 10, damping * 20).clip(min=1e-10)
    return log_taus[np.argsort((residuals[:, 0] ** 2).sum(axis=-1), kind="stable")]


def _projected(log_taus: FloatArray, times: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The best betas and their residuals, for each pair of taus along the last axis."""
    taus = np.exp(log_taus)
    design = loadings(times, taus[..., :1], taus[..., 1:])
    ridge = np.broadcast_to(_RIDGE * np.eye(4)[1:], (*design.shape[:-2], 3, 4))
    design, targets = np.concatenate((design, ridge), axis=-2), np.concatenate((rates, np.zeros(3)))
    orthogonal, triangular = np.linalg.qr(design)
    betas = np.linalg.solve(triangular, (orthogonal * targets[:, None]).sum(axis=-2)[..., None])[..., 0]
    return betas, (design * betas[..., None, :]).sum(axis=-1) - targets
