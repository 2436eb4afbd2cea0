"""Expected tranche losses and write-downs by any time, for a finite pool or in the large-pool limit.

A tranche is the difference of two capped losses, E[min(loss, strike)]. Recoveries eat into the pool from the top
and never meet the losses, so their write-down is the same difference for the recovered amounts.
See docs/methods/pool-losses.md.
"""

from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from pricing.dependence.factor_model import FactorModel
from pricing.multi_name.pool.base_correlation import TradeCurve
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payoffs import LOSSES, RECOVERIES, TrancheStrikes
from pricing.multi_name.semi_analytic.capped_amounts import CappedAmounts
from pricing.multi_name.semi_analytic.loss_interpolation import interpolate_capped
from pricing.multi_name.semi_analytic.time_integration import ExpectedLosses, Refinement
from pricing.numerics import Checkpoint, FloatArray


class TrancheLosses(ExpectedLosses):
    """Under one factor model, or a Gaussian one for each correlation that a base correlation curve gives.

    The curve's points count if they lie within the pool's range of losses, or within `loss_range` if that is given.
    """

    def __init__(
        self,
        pool: BuiltPool,
        tranches: TrancheStrikes,
        dependence: FactorModel | TradeCurve,
        large_pool: bool,
        checkpoint: Checkpoint,
        loss_range: tuple[float, float] | None = None,
    ) -> None:
        self._within = partial(TrancheLosses, pool, tranches, dependence, large_pool, checkpoint)
        self._pool, self._sizes = pool, tranches.sizes
        self._range = loss_range or _loss_range(pool, pool.defaulted)
        knots = np.empty(0)
        if isinstance(dependence, TradeCurve) and dependence.interpolation == "expected_loss":
            knots = _needed_knots(dependence.detachments, tranches, *self._range)
        # The point 1 is out of reach, so its capped loss is the pool's mean.
        points = np.union1d(tranches.points, np.append(knots, 1.0) if knots.size else knots)
        strikes = tranches.structure.strikes(points)
        self._levels, self._knots = strikes[LOSSES].copy(), points.searchsorted(knots)
        self._places = points.searchsorted(tranches.points)
        if knots.size:
            strikes[LOSSES, (points > knots[0]) & ~np.isin(points, (*knots, 1.0))] = 0.0
        if isinstance(dependence, TradeCurve):
            correlations = dependence.at(points.clip(min=knots[0]) if knots.size else points)
            most_recovered = float((pool.largest_amounts[RECOVERIES] * pool.counts).sum())
            is_idle = (strikes[LOSSES] == 0) & ~_are_within(strikes[RECOVERIES], 0.0, most_recovered)
            correlations[is_idle] = correlations[-1]  # any will do, and a further one costs time
            masks = {correlation: correlations == correlation for correlation in correlations.tolist()}
            self._parts = [
                (CappedAmounts.gaussian(pool, correlation, strikes[:, mask], large_pool, checkpoint), mask)
                for correlation, mask in masks.items()
            ]
        else:
            self._parts = [(CappedAmounts(pool, dependence, strikes, large_pool, checkpoint), np.isfinite(points))]

    def at(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        return self._shares(self._interpolated(self._capped(times, refinement), *self._range))

    def grid_is_exact(self, refinement: Refinement) -> bool:
        return all(grid.is_exact for part, _ in self._parts for grid in part.grids(refinement).values())

    def can_refine_grid(self, refinement: Refinement) -> bool:
        return all(part.can_refine_grid(refinement) for part, _ in self._parts)

    def has_name_effects(self, refinement: Refinement) -> bool:
        """Return whether one pass gives the risk to every name."""
        return all(part.has_name_effects(refinement) for part, _ in self._parts)

    def name_effects(self, times: FloatArray, bumped: BuiltPool, refinement: Refinement) -> FloatArray:
        """Return the change in `at` when one name of a group takes its `bumped` curve, and when it defaults at once.

        The result is 2 × times × groups × those two × tranches.
        """
        of_part = cache(lambda part: part.name_effects(times, bumped, refinement))

        def effects(losses: TrancheLosses) -> FloatArray:
            found = np.empty((2, times.size, bumped.counts.size, 2, losses._levels.size))
            for part, mask in losses._parts:
                found[..., mask] = of_part(part)
            return found

        if not self._knots.size:
            return self._shares(effects(self))

        def moved(losses: TrancheLosses) -> tuple[TrancheLosses, FloatArray]:
            return losses, losses._capped(times, refinement)[:, :, None, None] + effects(losses)

        # A default may take some of the curve's points out of reach, and the others are then interpolated.
        pool, levels, (_, capped) = self._pool, self._levels[self._knots], moved(self)
        by_reach = {(True,) * levels.size: (self, capped)}
        shares = self._shares(self._interpolated(capped.copy(), *self._range))
        ranges = np.array([_loss_range(pool, group) for group in range(pool.counts.size)])
        for least, most in np.unique(ranges[pool.live_counts > 0], axis=0).tolist():
            if (reach := tuple(_are_within(levels, least, most).tolist())) not in by_reach:
                by_reach[reach] = moved(self._within((least, most)))
            (losses, capped), alike = by_reach[reach], (ranges == (least, most)).all(axis=1)
            shares[:, :, alike, 1] = losses._shares(losses._interpolated(capped[:, :, alike, 1], least, most))
        return np.asarray(shares - self.at(times, refinement)[:, :, None, None])

    def _capped(self, times: FloatArray, refinement: Refinement) -> FloatArray:
        capped = np.empty((2, times.size, self._levels.size))
        for part, mask in self._parts:
            capped[..., mask] = part.at(times, refinement)
            self.factor_nodes = max(self.factor_nodes, part.factor_nodes)
        return capped

    def _interpolated(self, capped: FloatArray, least: float, most: float) -> FloatArray:
        """Fill in the losses between the curve's own points, in place."""
        if self._knots.size:
            capped[LOSSES] = interpolate_capped(self._levels, capped[LOSSES], self._knots, least, most)
        return capped

    def _shares(self, capped: FloatArray) -> FloatArray:
        """Return LOST and WRITTEN_DOWN × … × tranches, from LOSSES and RECOVERIES × … × points."""
        rises = (capped[..., self._places[1]] - capped[..., self._places[0]]) / self._sizes
        return np.array((rises[LOSSES], rises[LOSSES] - rises[RECOVERIES]))


def _needed_knots(knots: FloatArray, tranches: TrancheStrikes, least: float, most: float) -> FloatArray:
    """Return the curve's points that the tranches depend on, or none if no loss has to be interpolated."""
    knots, points = (
        each[_are_within(tranches.structure.strikes(each)[LOSSES], least, most)] for each in (knots, tranches.points)
    )
    places = knots.searchsorted(points)
    is_between = np.append(knots, np.nan)[places] != points
    if not (knots.size and is_between.any()):
        return np.empty(0)
    neighbours = places[is_between, None] + np.arange(-2, 2)  # a span's ends, and those that give its slopes
    return knots.take(np.union1d(places[~is_between], neighbours.clip(0, knots.size - 1)))


def _are_within(levels: FloatArray, least: float, most: float) -> NDArray[np.bool_]:
    return (least < levels) & (levels < (1 - 1e-9) * most)


def _loss_range(pool: BuiltPool, defaulted: int | None) -> tuple[float, float]:
    """Return the least and the most that the pool can lose, if one name of the group `defaulted` defaults at once."""
    if defaulted is None or pool.recovery_deviations[defaulted]:
        return 0.0, pool.largest_loss
    loss = float(pool.losses[defaulted])
    return loss, pool.largest_loss + loss - float(pool.largest_amounts[LOSSES, defaulted])
