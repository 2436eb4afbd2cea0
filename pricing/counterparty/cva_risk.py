"""Sensitivities of the CVA, by revaluing on the same nodes or the same paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pricing.counterparty.cva_inputs import Setting
from pricing.counterparty.cva_results import CvaBucket, CvaRisk
from pricing.counterparty.dynamics import piecewise_dynamics
from pricing.counterparty.exposure import ExposureCurve, Position
from pricing.counterparty.projection import Bump, Projection, project
from pricing.counterparty.simulation import Estimate
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import Term
from pricing.errors import Notice
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.single_name.bumps import bucket_terms, spread_bump

_RATE_BUCKET_ENDS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)


@dataclass(frozen=True, slots=True)
class _ForwardShift:
    """Quotes whose continuously compounded forward rates between two times are raised by `shift`."""

    base: DiscountQuotes
    start: float
    end: float
    shift: float

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        curve = self.base.build(valuation_date)
        times = np.union1d(curve.times, [self.start or self.end, self.end, self.end + 1])
        inside = (times > self.start) & (times <= self.end)
        return DiscountCurve.from_forward_rates(times, curve.rate(times) + self.shift * inside)

    def shifted(self, shift: float) -> DiscountQuotes:
        return replace(self, base=self.base.shifted(shift))


@dataclass(frozen=True, slots=True, eq=False)
class Repricer:
    """The base case, and how to value a changed position like it. Slopes are central differences over ±`step_bp`."""

    setting: Setting
    projection: Projection
    position: Position
    at_default: ExposureCurve
    cva_of: Callable[[Position], Estimate]
    step_bp: float

    def rate_slope(self, bump_by: Callable[[float], Bump]) -> Estimate:
        """Per basis point; swaps struck at par keep their rates."""

        def moved(shift: float) -> Position:
            setting, base = self.setting.bumped(bump_by(shift)), self.projection
            return setting.position(project(base.legs, base.settled, setting.rates, base.fixed_rates))[0]

        step = self.step_bp * BASIS_POINT
        return self._slope(moved(step), moved(-step), 2 * self.step_bp)

    def volatility_slope(self, moves: FloatArray) -> Estimate:
        """Per basis point of the volatilities where `moves` is 1. The step shrinks for a small σ."""
        dynamics = self.position.dynamics
        least = float(dynamics.volatilities[moves > 0].min())
        up = max(min(self.step_bp * BASIS_POINT, least / 10), BASIS_POINT / 10)
        down = min(up, least)

        def moved(shift: float) -> Position:
            volatilities = dynamics.volatilities + shift * moves
            changed = piecewise_dynamics(dynamics.mean_reversion, dynamics.step_starts, volatilities)
            return replace(self.position, dynamics=changed)

        return self._slope(moved(up), moved(-down), (up + down) / BASIS_POINT)

    def cs01(self, bucket: int | None, warnings: list[Notice]) -> float | None:
        """Exposure depends on the credit curve only through wrong-way risk, so without it nothing is revalued."""
        base = self.position
        bump = spread_bump(self.setting.counterparty, base.discount, bucket, base.horizon)
        warnings += [bump.warning] if bump.warning else []
        if bump.curve is None or bump.curve is base.counterparty:
            return None if bump.curve is None else 0.0
        moved = replace(base, counterparty=bump.curve)
        cva = self.cva_of(moved).value if base.correlation else self.at_default.integral(moved.counterparty_losses)
        return bump.scale * (cva - self.at_default.integral(base.counterparty_losses))

    def _slope(self, up: Position, down: Position, basis_points: float) -> Estimate:
        high, low = self.cva_of(up), self.cva_of(down)
        return Estimate((high.value - low.value) / basis_points, (high.replicates - low.replicates) / basis_points)


def count_revaluations(setting: Setting, horizon: float) -> int:
    """At most how many times `cva_risk` values a position."""
    credit = 1 + len(bucket_terms(setting.counterparty)) if setting.correlation else 0
    return 2 * (2 + len(_rate_buckets(horizon)) + setting.dynamics.volatilities.size) + credit


def cva_risk(repricer: Repricer, volatility_terms: Sequence[Term | None], warnings: list[Notice]) -> CvaRisk:
    """CS01, IR01 and vega, whole and by bucket. Adds to `warnings`."""
    position = repricer.position
    cs01s = [
        (term, repricer.cs01(bucket, warnings))
        for bucket, term in enumerate(bucket_terms(repricer.setting.counterparty))
    ]
    ir01 = repricer.rate_slope(lambda shift: lambda quotes: quotes.shifted(shift))
    vega = repricer.volatility_slope(np.ones(len(volatility_terms)))

    def ir01_between(start: float, end: float) -> float:
        return repricer.rate_slope(lambda shift: lambda quotes: _ForwardShift(quotes, start, end, shift)).value

    def vega_of(step: int) -> float:
        if position.dynamics.step_starts[step] >= position.horizon:
            return 0.0
        steps = np.arange(len(volatility_terms))
        return repricer.volatility_slope(1.0 * (steps == step)).value if steps.size > 1 else vega.value

    simulated = position.margin.has_memory
    return CvaRisk(
        cs01=repricer.cs01(None, warnings),
        cs01_buckets=[CvaBucket(term, value) for term, value in cs01s if value is not None],
        ir01=ir01.value,
        ir01_buckets=[CvaBucket(end, ir01_between(start, end)) for start, end in _rate_buckets(position.horizon)],
        vega=vega.value,
        vega_buckets=[CvaBucket(term, vega_of(step)) for step, term in enumerate(volatility_terms)],
        ir01_standard_error=ir01.standard_error if simulated else None,
        vega_standard_error=vega.standard_error if simulated else None,
    )


def _rate_buckets(horizon: float) -> list[tuple[float, float]]:
    """The last one runs to the horizon, so that no bucket holds only a few days."""
    ends = [end for end in _RATE_BUCKET_ENDS if end < horizon - 0.25]
    return list(zip([0.0, *ends], [*ends, horizon], strict=True))
