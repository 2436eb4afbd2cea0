"""Chooses the grids on which a portfolio's VaR is well resolved, and estimates the error that they leave.

See docs/methods/portfolio-loss.md, "Choosing the grid" and "Error estimates".
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from pricing.numerics import Checkpoint, FloatArray
from pricing.portfolio.distribution.default_only.grid import TOLERANCE, Grid
from pricing.portfolio.distribution.default_only.loan_rows import LoanRows, standard_deviation
from pricing.portfolio.distribution.default_only.panels import NODES, worst_direction
from pricing.portfolio.distribution.measures import (
    MAX_ATOMS,
    NEIGHBOURHOOD,
    Analysis,
    LossDistribution,
    Tail,
    coarse_results,
    common_unit,
    half_gap,
    merge_atoms,
)

_RESOLVED = 1200  # grid steps below VaR, which make a step less than 0.1% of it
_HEADROOM = 1.02  # sharing losses between grid points can carry the total a little past its true maximum
_MOST_PASSES = 24  # each refines the step at least sixfold, so these span any range of losses
_VAR_MARGIN, _STEP_MARGIN = 1.25, 20  # a finer grid reaches this multiple of the coarse VaR, plus so many coarse steps
_CAP_TAIL = 0.01  # the first cap lies in a state this much rarer than VaR's, so that shortfall is resolved too,
_CAP_DEVIATIONS, _CAP_LOANS = 5, 1.5  # and this many deviations and largest loans above that state's mean
_USABLE_SHARE = 0.95  # of a grid: nearer its end, the neighbours of VaR are cut off
_CAP_GROWTH = 3  # a grid that proved too short grows by this, which still leaves over _RESOLVED steps below VaR


def gridded_analysis(rows: LoanRows, levels: Sequence[float], contributions: bool, checkpoint: Checkpoint) -> Analysis:
    """One grid over the whole distribution, then a finer one for any level whose VaR is small against it."""
    highest = max(levels)
    direction = worst_direction(rows, highest)
    grid, distribution = _covering(rows, _first_cap(rows, direction, highest), direction, highest, checkpoint)
    overall = Analysis(
        method="grid",
        standard_deviation=standard_deviation(*grid.quadrature.moments()),
        distribution=_reported(grid, distribution, highest),
        tails=[],
        nodes=NODES * len(grid.quadrature.fits),
        grid_step=grid.step,
    )
    tails: dict[float, Tail] = {}
    for passes_left in reversed(range(_MOST_PASSES)):
        pending = sorted(set(levels) - set(tails))
        bounds = {
            level: _VAR_MARGIN * distribution.var_and_shortfall(level)[0] + _STEP_MARGIN * grid.step
            for level in pending
        }
        tails |= {level: _no_loss(rows, level) for level in pending if bounds[level] < rows.size[0]}
        resolved = [
            level
            for level in pending
            if level not in tails and (grid.aligned or not passes_left or bounds[level] > _RESOLVED * grid.step)
        ]
        tails |= zip(resolved, _tails(grid, distribution, resolved, direction, contributions), strict=True)
        if len(tails) == len(set(levels)):
            break
        level = max(set(levels) - set(tails))
        grid, distribution = _covering(rows, bounds[level], direction, level, checkpoint)
    return replace(overall, tails=[tails[level] for level in levels], warnings=coarse_results(tails))


def _first_cap(rows: LoanRows, direction: FloatArray, confidence: float) -> float:
    """A loss that is exceeded about a hundred times less often than VaR."""
    p = rows.conditional(-special.ndtri(_CAP_TAIL * min(1 - confidence, 0.01)) * direction[None])[0]
    reach = (
        rows.conditional_mean(p) + _CAP_DEVIATIONS * np.sqrt(rows.conditional_variance(p)) + _CAP_LOANS * rows.size[-1]
    )
    return max(float(reach), 2 * float(rows.expected_losses.sum()))


def _covering(
    rows: LoanRows, cap: float, direction: FloatArray, confidence: float, checkpoint: Checkpoint
) -> tuple[Grid, LossDistribution]:
    """A grid up to `cap`, or further if VaR turns out to lie near or beyond it."""
    most = _HEADROOM * float(rows.amounts.sum())
    while True:
        grid = Grid(rows, min(cap, most), direction, 1 - confidence, checkpoint)
        distribution = grid.distribution()
        if cap >= most or distribution.quantile_index(confidence) < _USABLE_SHARE * grid.points:
            return grid, distribution
        cap *= _CAP_GROWTH


def _reported(grid: Grid, distribution: LossDistribution, confidence: float) -> LossDistribution:
    """The distribution to show, with no loss above the largest possible, and the exact mean."""
    rows = grid.rows
    possible = merge_atoms(distribution.loss.clip(max=rows.amounts.sum()), distribution.probability)
    shown = possible.compact(confidence, grid.step, MAX_ATOMS if grid.aligned else 0)
    shown = replace(shown, probability=shown.probability / shown.probability.sum())
    return shown if grid.aligned else shown.scaled_to_mean(float(rows.expected_losses.sum()))


def _no_loss(rows: LoanRows, level: float) -> Tail:
    """The tail when VaR is 0: it holds every loss there is."""
    shortfall = float(rows.expected_losses.sum()) / (1 - level)
    return replace(Tail.exact(0.0, shortfall), var_shares=rows.expected_losses, shortfall_shares=rows.expected_losses)


def _tails(
    grid: Grid, distribution: LossDistribution, levels: Sequence[float], direction: FloatArray, contributions: bool
) -> list[Tail]:
    tails = []
    payoffs = []
    most = float(grid.rows.amounts.sum())
    unit = common_unit(grid.rows.size, grid.step, 2)  # the grid smooths over the steps between possible losses
    for level in levels:
        var, shortfall = distribution.var_and_shortfall(level)
        noise = _rounding_noise(grid, direction, level)
        error, shortfall_error = _errors(grid, distribution, level, noise)
        possible = min(unit * round(var / unit) if unit else var, most)
        tail = Tail(var=possible, expected_shortfall=min(max(shortfall, possible), most))
        error += abs(possible - var) if unit else 0.0
        tails.append(replace(tail, error_estimate=error, shortfall_error_estimate=shortfall_error))
        reach = grid.step if grid.aligned else max(NEIGHBOURHOOD * var, (2 + 3 * noise) * grid.step)
        payoffs += [(1 - np.abs(distribution.loss - var) / reach).clip(min=0), 1 - distribution.tail_weights(level)]
    if not (contributions and levels):
        return tails
    expected, shares = grid.shares(np.array(payoffs)[:, :-1])
    return [
        replace(tail, var_shares=at_var.clip(min=0), shortfall_shares=(expected - below).clip(min=0))
        for tail, at_var, below in zip(tails, shares[::2], shares[1::2], strict=True)
    ]


def _rounding_noise(grid: Grid, direction: FloatArray, level: float) -> float:
    """The standard deviation, in steps, that sharing losses between grid points adds to a loss in the tail."""
    if grid.aligned:
        return 0.0
    p = grid.rows.conditional(max(float(special.ndtri(level)), 0.0) * direction[None])[0, grid.large]
    return math.sqrt(1 + float(np.minimum(2 * p * grid.rows.count[grid.large], 1).sum()) / 6)


def _errors(grid: Grid, distribution: LossDistribution, level: float, noise: float) -> tuple[float, float]:
    """How far VaR and shortfall move, in money, if each approximation is made again."""
    measures = np.array(distribution.var_and_shortfall(level))
    margin = TOLERANCE * min(1 - level, level) + grid.quadrature.misplaced(float(measures[0]))
    nearby = [distribution.var_and_shortfall(max(level - margin, 0.0))]
    nearby.append(distribution.var_and_shortfall(level + min(margin, 0.9 * (1 - level))))
    errors = np.abs(np.array(nearby) - measures).max(axis=0)
    if noise:
        # Twice the variance moves a quantile that sits on an atom by a further √2 − 1 of what once did.
        smoothed = np.append(
            ndimage.gaussian_filter1d(distribution.probability[:-1], noise), distribution.probability[-1]
        )
        again = LossDistribution(distribution.loss, smoothed).var_and_shortfall(level)
        errors += grid.step + np.abs(np.array(again) - measures) / (math.sqrt(2) - 1)
    # With few loans VaR is one particular atom, which the noise smooths into its neighbours.
    rows, small = grid.rows, grid.small
    defaults = (rows.count * rows.default_probability)[small]
    gap = half_gap(rows.size[small], defaults, float(measures[0]), grid.step) if small.stop else noise * grid.step
    return float(errors[0]) + gap, float(errors[1])
