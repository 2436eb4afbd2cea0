"""Continuous-time legs from expected losses at a few times.

Expected loss and write-down are interpolated by polynomials on panels, and the legs integrate those polynomials
across every coupon date and curve node. Panels start at the hazard rates' jumps, and are split until their highest
Chebyshev coefficients no longer matter to any spread. The factor quadrature and the loss grid are then refined until
a finer one changes nothing that matters. See docs/methods/pool-losses.md.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from pricing.multi_name.pool.payments import ANNUITY, PROTECTION, Payments
from pricing.multi_name.semi_analytic.time_panels import (
    DEGREE,
    LOST,
    SHORT_DEGREE,
    WRITTEN_DOWN,
    TimePanels,
    accumulated_losses,
    inner_times,
    interpolation_errors,
)
from pricing.numerics import BASIS_POINT, FloatArray, kernel

RELATIVE_ACCURACY, ABSOLUTE_ACCURACY = 5e-4, 0.01 * BASIS_POINT
"""What is promised of a par spread: the larger of the two."""

_TIME_SHARE, _REFINEMENT_SHARE = 0.2, 0.2
"""The parts of the promised accuracy left to time, and to each of factor and grid; the rest is a margin."""
_FIRST_GRID_SHARE = 0.05
"""The first loss grid is a coarse one, and is kept only if it is this good."""
_LOSS_ACCURACY = 2e-5
"""Of the share lost by maturity. A spread alone would let a nearly exhausted contract's loss be coarse."""
_MAX_FIRST_JUMPS = 16
"""With more jumps of the hazard rates each is slight, so panels end only on those that prove to matter."""
_SHORT_PANELS, _SHORT_YEARS = 5, 1.05
"""Hazard rates that jump into so many panels, none longer than this, get polynomials of the lower degree."""
_FIRST_PANEL_SHARE = 1 / 6
"""Joint defaults grow as a fractional power of time, so a long first panel is cut this near to 0."""
_MAX_PANELS, _MAX_ROUNDS, _MAX_FACTOR_LEVEL, _FEW_FACTOR_NODES = 500, 60, 5, 1_000
"""Limits on work, beyond which the result carries a warning. A quadrature with few nodes may be refined further."""
_NODE_GROWTH = 1.5
"""From one level of the factor quadrature to the next; the error falls by orders of magnitude."""
_UNDER_WAY = 0.3
"""The share of its final write-down at which a contract's loss is most sensitive to the quadrature."""
_ROUNDING = 1e-14


@dataclass(frozen=True, slots=True)
class Refinement:
    """How many times the factor quadrature and the loss grid have been refined."""

    factor: int = 0
    grid: int = 0

    @property
    def resolution(self) -> float:
        """The multiple of the usual number of factor nodes."""
        return _NODE_GROWTH**self.factor


class ExpectedLosses(ABC):
    """The expected shares of some contracts that are lost, and written down, by any time."""

    factor_nodes = 0
    """The most scenarios used so far for one time."""

    has_severities = False
    """Whether the loss per unit written down varies: `severities` then replaces LOST after time 0."""

    @abstractmethod
    def at(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        """Return LOST and WRITTEN_DOWN × times × contracts."""

    def severities(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        """Return the loss per unit written down at each time, with a column for each contract."""
        raise NotImplementedError

    def grid_is_exact(self, refinement: Refinement) -> bool:
        """Return whether the losses lie on the grid."""
        return True

    def can_refine_grid(self, refinement: Refinement) -> bool:
        """Return whether a finer loss grid is within the limits on work."""
        return False


@dataclass(frozen=True, slots=True, eq=False)
class IntegratedLegs:
    """Legs, the estimated and the promised error of each par spread (decimals), and the grid and values behind them."""

    legs: FloatArray
    spread_errors: FloatArray
    allowed_errors: FloatArray
    grid: TimePanels
    values: FloatArray
    refinement: Refinement
    factor_nodes: int


def integrate(expected: ExpectedLosses, payments: Payments, hazard_jumps: FloatArray) -> IntegratedLegs:
    """Return the legs to the promised accuracy, or as near as the limits on work allow."""
    hazard_jumps = hazard_jumps[hazard_jumps < payments.maturity - 1e-9]
    edges = np.concatenate(
        ((0.0,), hazard_jumps if hazard_jumps.size <= _MAX_FIRST_JUMPS else (), (payments.maturity,))
    )
    if edges[1] > payments.maturity / 4:
        edges = np.concatenate(((0.0, edges[1] * _FIRST_PANEL_SHARE), edges[1:]))
    is_short = edges.size > _SHORT_PANELS and np.diff(edges).max() <= _SHORT_YEARS and not expected.has_severities
    grid = TimePanels.between(edges, payments, SHORT_DEGREE if is_short else DEGREE)
    integral = _refine_panels(expected, grid, hazard_jumps, Refinement())
    refinement, errors = _refine_factor_and_grid(expected, integral)
    if refinement != integral.refinement:
        integral = _refine_panels(expected, integral.grid, hazard_jumps, refinement)
    return replace(integral, spread_errors=integral.spread_errors + errors)


def integrate_like(expected: ExpectedLosses, payments: Payments, other: IntegratedLegs) -> FloatArray:
    """Return the legs on the discretisation of a nearby problem, so that their difference is smooth."""
    grid = other.grid.up_to(payments)
    return grid.legs(evaluate(expected, grid.times, other.refinement)[0])


def _measures(legs: FloatArray, payments: Payments) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the sizes of the par spreads and of the clean annuities, and the spreads' promised accuracy."""
    return _spread_measures(legs[PROTECTION], payments.clean_annuity(legs), payments.least_annuity)


@kernel
def _spread_measures(
    protection: FloatArray, clean_annuities: FloatArray, least_annuity: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """No accuracy is promised where there is no par spread."""
    spreads, annuities, allowed = np.empty(protection.size), np.empty(protection.size), np.empty(protection.size)
    for contract in range(protection.size):
        annuities[contract] = max(abs(clean_annuities[contract]), least_annuity)
        spreads[contract] = abs(protection[contract]) / annuities[contract]
        promised = max(RELATIVE_ACCURACY * spreads[contract], ABSOLUTE_ACCURACY)
        allowed[contract] = promised if annuities[contract] > least_annuity else np.inf
    return spreads, annuities, allowed


def evaluate(expected: ExpectedLosses, times: FloatArray, refinement: Refinement) -> tuple[FloatArray, FloatArray]:
    """Return expected losses on panels, and each panel's error that comes from interpolating severities."""
    is_new = np.ones(times.shape, dtype=bool)
    is_new[1:, 0] = times[1:, 0] != times[:-1, -1]
    values = expected.at(times[is_new], refinement)[:, is_new.cumsum().reshape(times.shape) - 1]
    if not expected.has_severities:
        return values, np.zeros((len(times), values.shape[-1]))
    inner = inner_times(times)
    severities = expected.severities(inner.ravel(), refinement)
    rises, errors = accumulated_losses(values[WRITTEN_DOWN], severities.reshape(*inner.shape, -1))
    values[LOST] = values[LOST, :, :1] + rises
    return values, errors


def _refine_panels(
    expected: ExpectedLosses, grid: TimePanels, hazard_jumps: FloatArray, refinement: Refinement
) -> IntegratedLegs:
    payments, edges = grid.payments, grid.edges
    values, severity_errors = evaluate(expected, grid.times, refinement)
    for rounds_left in range(_MAX_ROUNDS, -1, -1):
        legs = grid.legs(values)
        spreads, annuities, allowed = _measures(legs, payments)
        misfits = interpolation_errors(values)
        exposures = np.abs(grid.at_edges[:, 1:, None] - grid.at_edges[:, :-1, None])
        errors = misfits[LOST] * exposures[PROTECTION] + spreads * misfits[WRITTEN_DOWN] * exposures[ANNUITY]
        errors = (errors + severity_errors) / annuities
        excess = errors / (_TIME_SHARE * allowed)
        if not (unmet := excess.sum(axis=0) > 1).any():
            break
        unmet = unmet & (misfits[WRITTEN_DOWN] + severity_errors > _ROUNDING)
        split = (unmet & (excess > np.maximum(0.5 / len(excess), excess.max(axis=0) / 16))).any(axis=1)
        split &= np.diff(edges) > 1e-11 * edges[1:]
        if not split.any() or not rounds_left or len(edges) > _MAX_PANELS:
            break
        edges = np.sort(np.concatenate((edges, _split_points(edges[:-1][split], edges[1:][split], hazard_jumps))))
        grid = TimePanels.between(edges, payments, grid.degree)
        parents = np.repeat(np.arange(split.size), 1 + split)
        values, severity_errors, fresh = values[:, parents], severity_errors[parents], split[parents]
        values[:, fresh], severity_errors[fresh] = evaluate(expected, grid.times[fresh], refinement)
    rounding = _ROUNDING * (1 + spreads * payments.full_annuity) / annuities
    return IntegratedLegs(legs, errors.sum(axis=0) + rounding, allowed, grid, values, refinement, expected.factor_nodes)


def _split_points(starts: FloatArray, ends: FloatArray, hazard_jumps: FloatArray) -> FloatArray:
    """Return the jump of a hazard rate nearest each panel's middle; or else the middle, or a quarter from 0."""
    points = np.where(starts > 0, (starts + ends) / 2, ends / 4)
    if not hazard_jumps.size:
        return points
    nearest = hazard_jumps[((hazard_jumps[:-1] + hazard_jumps[1:]) / 2).searchsorted(points)]
    return np.where(np.abs(nearest - (starts + ends) / 2) < 0.45 * (ends - starts), nearest, points)


def _refine_factor_and_grid(expected: ExpectedLosses, integral: IntegratedLegs) -> tuple[Refinement, FloatArray]:
    """Return the refinement at which a finer one changes little at a few times, and the spread errors that remain."""
    payments = integral.grid.payments
    spreads, annuities, allowed = _measures(integral.legs, payments)
    current = np.ascontiguousarray(integral.values).reshape(2, -1, spreads.size)
    places = sorted(set(_check_rows(current[WRITTEN_DOWN])))
    times, current = integral.grid.times.take(places), current.take(places, axis=1)
    horizons = np.minimum(2 * times, payments.full_annuity)[:, None]

    def compared(finer: Refinement, share: float = _REFINEMENT_SHARE) -> tuple[FloatArray, FloatArray, bool]:
        values = expected.at(times, finer)
        lost, written_down = 2 * np.abs(values - current)
        lost = written_down if expected.has_severities else lost
        errors = (lost + spreads * horizons * written_down).max(axis=0) / annuities
        return values, errors, bool((errors <= share * allowed).all() and lost[-1].max() <= _LOSS_ACCURACY)

    refinement, grid_errors = integral.refinement, np.zeros(spreads.size)
    while not expected.grid_is_exact(refinement):
        finer = replace(refinement, grid=refinement.grid + 1)
        values, grid_errors, settled = compared(finer, _REFINEMENT_SHARE if refinement.grid else _FIRST_GRID_SHARE)
        if settled or not expected.can_refine_grid(refinement):
            break
        refinement, current, grid_errors = finer, values, np.zeros(spreads.size)
    while True:
        finer = replace(refinement, factor=refinement.factor + 1)
        values, factor_errors, settled = compared(finer)
        if settled or finer.factor >= _MAX_FACTOR_LEVEL * (2 if expected.factor_nodes < _FEW_FACTOR_NODES else 1):
            return refinement, grid_errors + factor_errors
        refinement, current = finer, values


@kernel
def _check_rows(written_down: FloatArray) -> tuple[int, int, int]:
    """Return the rows by which the quickest contract and the average one are well under way, and the last row."""
    last = len(written_down) - 1
    quickest, sums = last, np.zeros(last + 1)
    for row in range(last + 1):
        for contract in range(written_down.shape[1]):
            progress = written_down[row, contract] / max(written_down[last, contract], 1e-9)
            sums[row] += progress
            quickest = min(quickest, row) if progress >= _UNDER_WAY else quickest
    average = 0
    while average < last and sums[average] < 0.5 * sums[last]:
        average += 1
    return quickest, average, last
