"""Carries an index's base correlations over to a bespoke pool, by tranche loss proportion.

A correlation moves to the detachment at which the bespoke equity tranche bears the same share of its pool's expected
loss as the index's does, both at that correlation. See docs/methods/pool-losses.md.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.optimize import brentq

from pricing.dependence.copulas import one_factor
from pricing.errors import CalibrationError
from pricing.multi_name.pool.base_correlation import SAME_POINT, TradeCurve
from pricing.multi_name.pool.built_pool import BuiltPool
from pricing.multi_name.pool.payoffs import LOSSES, CapitalStructure
from pricing.multi_name.semi_analytic.capped_amounts import CappedAmounts
from pricing.multi_name.semi_analytic.time_integration import Refinement
from pricing.numerics import Checkpoint

_REFINEMENT = Refinement(factor=1, grid=1)
"""One time is cheap, so it takes the level that a price is only checked against."""
_WHOLE_LOSS = 1 - 1e-7
"""A tranche that bears this much of the loss is the whole pool, as far as the quadrature can tell."""
_POINT_TOLERANCE = 1e-9


@dataclass(frozen=True, slots=True, eq=False)
class LossProportions:
    """How a pool's expected loss by `maturity` is shared among its equity tranches."""

    pool: BuiltPool
    structure: CapitalStructure
    maturity: float
    large_pool: bool
    checkpoint: Checkpoint

    @property
    def mean(self) -> float:
        """The pool's expected loss, in money."""
        chances = self.pool.default_probabilities(np.array((self.maturity,)))[0]
        return float((chances * self.pool.losses * self.pool.counts).sum())

    @property
    def last_point(self) -> float:
        """The highest share of the original pool that losses can reach."""
        return self.structure.point(self.pool.largest_loss)

    def at(self, detachment: float, correlation: float) -> float:
        """Return the share that the tranche up to `detachment` bears."""
        strikes = self.structure.strikes(np.array((detachment,))) * ((1.0,), (0.0,))
        model = one_factor(np.full(self.pool.counts.size, correlation))
        capped = CappedAmounts(self.pool, model, strikes, self.large_pool, self.checkpoint)
        return float(capped.at(np.array((self.maturity,)), _REFINEMENT)[LOSSES, 0, 0]) / self.mean

    def detachment(self, share: float, correlation: float) -> float:
        """Return the inverse of `at`. A tranche bears no more than its size, which gives the search its start."""
        low, high = self.structure.point(0.0), self.structure.point(2 * share * self.mean)
        while high < self.last_point and self.at(high, correlation) < share:
            low, high = high, 2 * high - self.structure.point(0.0)
        return float(brentq(lambda point: self.at(point, correlation) - share, low, high, xtol=_POINT_TOLERANCE))


@dataclass(frozen=True, slots=True, eq=False)
class CurveMapping:
    """Maps curves from an `index` to a `bespoke` pool. It keeps each point's place, since risk moves one at a time."""

    index: LossProportions
    bespoke: LossProportions
    _places: dict[tuple[float, float], float | None] = field(default_factory=dict)

    def mapped(self, curve: TradeCurve) -> TradeCurve:
        """Return the curve for the bespoke pool. Points that the index's past defaults have used up are dropped."""
        if not min(self.index.mean, self.bespoke.mean) > 0:
            raise CalibrationError("a pool with no expected loss has no loss proportions: remove the index", "index")
        points: list[tuple[float, float]] = []
        last_point = self.bespoke.last_point
        for key in zip(curve.detachments.tolist(), curve.correlations.tolist(), strict=True):
            if key not in self._places:
                self._places[key] = self._place(*key)
            point, below = self._places[key], points[-1][0] + SAME_POINT if points else 0.0
            if point is not None and point > below:
                points.append((point, key[1]))
            elif point is not None and point < last_point:
                raise CalibrationError(
                    f"the index's {key[0]:g} maps to {point:.6g} of this pool, below the point before it at "
                    f"{below:.6g}: the curve is too steep there, so check its correlations or leave that point out",
                    "points",
                    code="mapping_failed",
                )
        if not points:
            message = "the index's defaults have used up every point's tranche: send a point above its losses"
            raise CalibrationError(message, "points", code="mapping_failed")
        detachments, correlations = np.array(points).T
        return replace(curve, detachments=detachments, correlations=correlations)

    def _place(self, detachment: float, correlation: float) -> float | None:
        share = self.index.at(detachment, correlation)
        if share >= _WHOLE_LOSS:
            return float(np.interp(detachment, (self.index.last_point, 1.0), (self.bespoke.last_point, 1.0)))
        return self.bespoke.detachment(share, correlation) if share > 0 else None
