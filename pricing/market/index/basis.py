"""Scales the hazard rates of an index's constituents so that together they reprice its quotes."""

import math
from collections.abc import Callable, Sequence, Set
from dataclasses import replace
from functools import partial
from operator import eq, is_

import numpy as np

from pricing.credit.bootstrap import Pillar
from pricing.credit.flat_quotes import quoted_spread, spread_of, upfront_of
from pricing.credit.quoted_amounts import value_legs
from pricing.credit.quotes import require_loss
from pricing.credit.roots import OutOfReach, first_root
from pricing.curves.piecewise import DiscountCurve, integral_at
from pricing.errors import CalibrationError, Located, Notice
from pricing.market.built_curves import BuiltRates, Underlying, schedule_warnings
from pricing.market.curve_sets import CurveSet
from pricing.market.index.constituents import ConstituentCurves
from pricing.market.index.terms import CdsIndexBasis
from pricing.market.moves import Bucket, Move, Names
from pricing.numerics import BASIS_POINT, FloatArray

_SCALES = (0.0, 1.0, 2.0, 10.0, 100.0, 1e4, 1e6)
"""Where the search looks for a change of sign."""
_PLAUSIBLE_SCALES = (0.5, 2.0)
_SECANT_STEPS = 12
_FITTED = 3e-16
"""A misfit of an upfront that is only rounding."""

Quotes = Sequence[tuple[Pillar, float]]
"""Each quote with its recovery, ascending in maturity."""


class ScaledPool:
    """A `CreditSource` whose spreads are the index's quotes. In every moved market the scales are found anew."""

    def __init__(self, pool: Underlying, quotes: Quotes, rates: BuiltRates, name: str | None) -> None:
        self._pool, self._quotes, self._rates, self._name = pool, quotes, rates, name
        self._ends = [pillar.schedule.maturity_time for pillar, _ in quotes]
        self._spreads = [spread_of(pillar, recovery, rates.curve) for pillar, recovery in quotes]
        with Located("pool"):
            self._names = self._stacked(pool.today)
        self._scales = _scales(self._names, quotes)
        self.today = self._names.scaled(self._scales)

    @property
    def repricing_error(self) -> float:
        """This is the largest repricing error of any quote, the index's or a constituent's."""
        own = [abs(self._misfit(pillar, recovery)) for pillar, recovery in self._quotes]
        return max(*own, self._pool.repricing_error)

    def buckets(self) -> list[Bucket]:
        """Return a bucket for each of the index's quotes."""
        return [Bucket(end, pillar.term) for end, (pillar, _) in zip(self._ends, self._quotes, strict=True)]

    def spreads(self) -> list[tuple[Names, FloatArray]]:
        """Return the index's quoted spreads, and then its constituents'."""
        return [((self._name,), np.array(self._spreads)), *self._pool.spreads()]

    def moved(self, move: Move, horizon: float) -> CurveSet:
        """Move the constituents and the quotes. A default comes last, and leaves the scales as they are.

        Constituents with no move of their own take the general one of spreads, and the index's recovery and default.
        """
        own, count = move.of(self._name), 1 + sum(end < horizon - 1e-9 for end in self._ends[:-1])
        of_names = replace(move, recovery_shift=own.recovery_shift, defaults=own.defaults)
        if move.holds_constituents:
            of_names = replace(of_names, spread_shift=0.0, spread_factor=1.0, bucket=None)
        jumped = self._pool.today
        if of_names.row != Move().row or move.rate_shift or move.names:
            jumped = self._pool.moved(of_names, max(horizon, self._ends[count - 1]))
        unscaled, today = jumped.before_jumps(), self._pool.today
        is_unchanged = unscaled.discount is today.discount and all(map(eq, unscaled.names, today.names))
        names = self._names if is_unchanged else self._stacked(unscaled)
        buckets = self.buckets()[:count] if own.moves_spreads else []
        moving = [place for place, bucket in enumerate(buckets) if move.bucket in (None, bucket)]
        if is_unchanged and not moving:
            curves = self.today
        else:
            quotes = [self._moved_quote(place, own, place in moving, names.discount) for place in range(count)]
            scales = _scales(names, quotes, self._scales, moving[0] if is_unchanged else 0, own.floors_spreads)
            curves = names.scaled(scales)
            if own.floors_spreads:
                own.note_zero_hazards(self._name, self._spreads, (place for place in moving if not scales[place]))
        if all(map(is_, unscaled.names, jumped.names)):
            return curves
        pairs = zip(curves.names, jumped.names, strict=True)
        return CurveSet(curves.discount, [name._replace(default=moved.default) for name, moved in pairs])

    def warnings(self, horizon: float, dated: Set[bool]) -> list[Notice]:
        """Return the constituents' warnings, and one for a scale that no market shows."""
        warnings = self._pool.warnings(max(horizon, self._ends[-1]), dated)
        is_dated = {pillar.schedule.dates is not None for pillar, _ in self._quotes}
        warnings += schedule_warnings("the index's quotes", is_dated, dated)
        least, most = min(self._scales), max(self._scales)
        if not _PLAUSIBLE_SCALES[0] <= least <= most <= _PLAUSIBLE_SCALES[1]:
            message = f"hazard rates are scaled by {least:.3g} to {most:.3g}: check the quotes and the pool"
            warnings.append(Notice("large_index_basis", message))
        return warnings

    def with_todays_scales(self, curves: CurveSet) -> CurveSet:
        """Scale any curves of the constituents as today's are scaled."""
        return self._stacked(curves).scaled(self._scales)

    def basis(self) -> list[CdsIndexBasis]:
        """Compare each quote with the constituents."""
        discount, rows = self._rates.curve, []
        for (pillar, recovery), spread, scale in zip(self._quotes, self._spreads, self._scales, strict=True):
            schedule, coupon_bp = pillar.schedule, pillar.coupon / BASIS_POINT
            upfront = upfront_of(pillar, recovery, discount)
            legs = self._names.legs(schedule, [1.0] * len(self._scales))
            with Located(*pillar.path[:-1]):
                intrinsic = value_legs(*legs, schedule, discount, side="buy", notional=1.0, coupon_bp=coupon_bp)
            restated = quoted_spread(schedule, pillar.coupon, intrinsic.upfront, recovery, discount)
            row = CdsIndexBasis(
                term=pillar.term,
                upfront=upfront,
                intrinsic_upfront=intrinsic.upfront,
                intrinsic_spread_bp=intrinsic.par_spread_bp,
                quoted_spread_bp=spread / BASIS_POINT,
                basis_bp=None if restated is None else (spread - restated) / BASIS_POINT,
                hazard_scale=scale,
                repricing_error=self._misfit(pillar, recovery),
            )
            rows.append(row)
        return rows

    def _moved_quote(self, place: int, move: Move, is_moving: bool, discount: DiscountCurve) -> tuple[Pillar, float]:
        pillar, recovery = self._quotes[place][0], move.recovery(self._quotes[place][1])
        require_loss(recovery)
        if not is_moving:
            return pillar, recovery
        today = spread_of(pillar, recovery, discount)
        spread = max(move.spread_factor * today + move.spread_shift, min(today, move.least_spread))
        return replace(pillar, upfront=None, quoted_spread=spread), recovery

    def _misfit(self, pillar: Pillar, recovery: float) -> float:
        upfront = legs_upfront(self._names.legs(pillar.schedule, self._scales), pillar, self._rates.curve)
        return upfront - upfront_of(pillar, recovery, self._rates.curve)

    def _stacked(self, curves: CurveSet) -> ConstituentCurves:
        return ConstituentCurves(curves, self._ends, self._rates.checkpoint)


def _scales(
    names: ConstituentCurves, quotes: Quotes, known: Sequence[float] = (), first: int = 0, floors: bool = False
) -> list[float]:
    """Solve for each segment's scale, shortest first from segment `first`; the others stay as `known`.

    With `floors`, a quote that would need a negative scale gets one of 0, and is not refused.
    """
    scales = list(known) or [1.0] * len(quotes)

    def upfront(segment: int, scale: float) -> float:
        scales[segment] = scale
        pillar = quotes[segment][0]
        return legs_upfront(names.legs(pillar.schedule, scales), pillar, names.discount)

    for segment, (pillar, recovery) in list(enumerate(quotes))[first:]:
        function, target = partial(upfront, segment), upfront_of(pillar, recovery, names.discount)
        scale = _root_near(function, target, scales[segment]) or first_root(function, target, _SCALES)
        if isinstance(scale, OutOfReach) and not (floors and target < scale.least):
            raise _out_of_reach(scale, pillar, recovery, names.discount)
        scales[segment] = 0.0 if isinstance(scale, OutOfReach) else scale
    return scales


def _root_near(function: Callable[[float], float], target: float, guess: float) -> float | None:
    """Return the scale that secant steps find, or None if they stray: a search of the whole range must then decide."""
    last, scale = 1.01 * guess, guess
    last_error = function(last) - target
    for _ in range(_SECANT_STEPS):
        error = function(scale) - target
        if abs(error) <= _FITTED:
            return scale
        if (error - last_error) * (scale - last) <= 0:
            return None
        last, last_error, scale = scale, error, scale - error * (scale - last) / (error - last_error)
        if not 0 < scale < _SCALES[-1]:
            return None
    return None


def legs_upfront(legs: tuple[float, float], pillar: Pillar, discount: DiscountCurve) -> float:
    """Return the clean upfront of a quote's contract, given its protection leg and its dirty annuity."""
    settlement_discount = math.exp(-integral_at(discount.nodes, pillar.schedule.settlement_time))
    return (legs[0] - pillar.coupon * legs[1]) / settlement_discount + pillar.coupon * pillar.schedule.accrued


def _out_of_reach(reach: OutOfReach, pillar: Pillar, recovery: float, discount: DiscountCurve) -> CalibrationError:
    found, advice = pillar.upfront or 0.0, f"an upfront from {reach.least:.6g} to {reach.most:.6g}"
    if pillar.quoted_spread is not None:
        found = pillar.quoted_spread / BASIS_POINT
        ends = (reach.least, reach.most)
        least, most = (quoted_spread(pillar.schedule, pillar.coupon, end, recovery, discount) for end in ends)
        if least is not None:
            upper = "upward" if most is None else f"to {most / BASIS_POINT:.6g} bp"
            advice = f"a spread from {least / BASIS_POINT:.6g} bp {upper}"
    elif pillar.path[-1] == "price":
        found, advice = 100 * (1 - found), f"a price from {100 * (1 - reach.most):.6g} to {100 * (1 - reach.least):.6g}"
    return CalibrationError(
        f"no scaling of the constituents' hazard rates gives the {pillar.term} quote of {found:g}: "
        f"with any shorter quotes, send {advice}",
        *pillar.path,
    )
