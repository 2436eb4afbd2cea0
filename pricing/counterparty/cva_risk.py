"""Sensitivities of the CVA of swaps, on the same nodes or the same paths: see docs/methods/exposure.md."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import margin_due
from pricing.counterparty.cva_inputs import Setting
from pricing.counterparty.cva_results import CvaBucket, CvaRisk
from pricing.counterparty.exposure.path_slopes import Move, cva_changes, narrowing
from pricing.counterparty.exposure.path_source import REPLICATES, Estimate
from pricing.counterparty.exposure.problem import Position
from pricing.counterparty.exposure.quadrature import Quadrature, evaluate
from pricing.counterparty.exposure.simulation_plan import risk_paths
from pricing.counterparty.method_choice import ValuedPosition
from pricing.credit.bumps import bucket_terms, spread_bump
from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import DAYS_PER_YEAR, Term
from pricing.errors import Located, Notice
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray
from pricing.rates.projection import Projection, project
from pricing.rates.rate_curves import Bump
from pricing.rates.rate_model import Dynamics, decayed_span, piecewise_dynamics

_RATE_BUCKET_ENDS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0)
_SHORTEST_BUCKET = 0.25
"""Years; a shorter last bucket joins the one before."""
_LINEAR_STEP = BASIS_POINT / 100
"""For a one-sided difference of the values on each path: curvature then adds about 1e-4 of the slope."""
_WIDE_SHARE = 0.2
"""Of a rate's standard deviation. The jumps' part of a slope then errs by about its square over 6: under 1%."""
_WIDE_VOLATILITY_SHARE = 0.3
"""Of σ, in steps even in √σ: exact for a part that goes as σ or √σ, and 0.75% out for one that goes as ln σ."""
_TARGET_ERROR = 0.005
"""Paths double until the standard errors of IR01 and vega are this share of the sums of their buckets' sizes."""
_NO_REPLICATES = np.zeros(2)


@dataclass(frozen=True, slots=True)
class ForwardShift:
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


class _Shift(NamedTuple):
    """A position as a function of one input's shift; the steps of a central difference; and those of a `Move`.

    An input with a `size` takes wide steps that are even in its square root.
    """

    position: Callable[[float], Position]
    up: float
    down: float
    wide: float
    early: float
    size: float = math.inf


def _rate_shift(setting: Setting, projection: Projection, horizon: float, bump_by: Callable[[float], Bump]) -> _Shift:
    """Swaps struck at par keep their rates."""

    def position(shift: float) -> Position:
        moved = setting.bumped(bump_by(shift))
        return moved.position(project(projection.legs, projection.known_growth, moved.rates, projection.fixed_rates))[0]

    return _Shift(position, BASIS_POINT, BASIS_POINT, *rate_steps(setting.dynamics, horizon))


def rate_steps(dynamics: Dynamics, horizon: float) -> tuple[float, float]:
    """The wide and early shifts of a `Move` in rates. They follow the zero rate to the horizon."""
    times = np.array([horizon / 3, min(0.25 / DAYS_PER_YEAR, horizon / 3)])
    deviations = np.sqrt(dynamics.variance(times)) * decayed_span(dynamics.mean_reversion, horizon - times)
    later, today = (deviations / (horizon - times)).tolist()
    return _WIDE_SHARE * later, today


def _volatility_shift(base: Position, moves: FloatArray) -> _Shift:
    """Of the volatilities where `moves` is 1. The step shrinks for a small σ."""
    dynamics, least = base.dynamics, float(base.dynamics.volatilities[moves > 0].min())
    up = max(min(BASIS_POINT, least / 10), BASIS_POINT / 10)

    def position(shift: float) -> Position:
        volatilities = dynamics.volatilities + shift * moves
        return replace(base, dynamics=piecewise_dynamics(dynamics.mean_reversion, dynamics.step_starts, volatilities))

    wide = _WIDE_VOLATILITY_SHARE * least
    return _Shift(position, up, min(up, least), wide, wide, size=least)


def _quadrature_of(base: ValuedPosition, moved: Position, checkpoint: Checkpoint) -> Quadrature:
    """On the same nodes. Exposure depends on the credit curve only through wrong-way risk."""
    is_same = moved.flows is base.position.flows and moved.dynamics is base.position.dynamics and not moved.correlation
    return base.quadrature if is_same else evaluate(moved, base.quadrature.grid, checkpoint)


def _by_quadrature(
    base: ValuedPosition, shifts: Sequence[_Shift], credit: Sequence[Position], checkpoint: Checkpoint
) -> list[Estimate]:
    """Central slopes per basis point for the `shifts`, and then the changes for the `credit` positions."""

    def cva(position: Position) -> float:
        return ValuedPosition(position, _quadrature_of(base, position, checkpoint)).cva.value

    slopes = [(cva(each.position(each.up)) - cva(each.position(-each.down))) / (each.up + each.down) for each in shifts]
    unmoved = ValuedPosition(base.position, base.quadrature).cva.value
    changes = [*(BASIS_POINT * slope for slope in slopes), *(cva(position) - unmoved for position in credit)]
    return [Estimate(change, _NO_REPLICATES) for change in changes]


def _by_simulation(
    setting: Setting,
    base: ValuedPosition,
    paths: int | None,
    rates: Sequence[_Shift],
    volatilities: Sequence[_Shift],
    credit: Sequence[Position],
) -> list[Estimate]:
    """The same along the paths, with the volatilities' total after their slopes. `rates` starts with the whole."""
    assert base.source is not None
    assert base.simulated is not None
    position, source, controls, checkpoint = (
        base.position,
        base.source,
        base.simulated.control_slopes,
        setting.checkpoint,
    )
    due = margin_due(position.margin, position.value)
    follows = setting.balance is None and abs(due) >= position.margin.minimum_transfer

    def move(shift: _Shift, factor: float) -> Move[Position]:
        moved = shift.position(_LINEAR_STEP)
        moved = replace(moved, balance=position.balance + follows * (margin_due(position.margin, moved.value) - due))
        wide = factor * shift.wide
        steps = max(wide, _LINEAR_STEP), max(min(wide, shift.early), _LINEAR_STEP), wide * wide / shift.size / 4
        return Move(moved, *(step / _LINEAR_STEP for step in steps))

    def controls_mean(moved: Position) -> float:
        views = _quadrature_of(base, moved, checkpoint).at_default if controls.any() else base.quadrature.at_default
        return float(
            moved.counterparty_losses(base.quadrature.grid) @ (controls @ [views[0].positive, views[-1].positive])
        )

    # CVA bends less over the steps in rates than over those in σ, so they narrow less.
    narrow = narrowing(position, source.plan, source, base.quadrature, base.cva.value, checkpoint)
    moves, count = [move(shift, math.sqrt(narrow)) for shift in rates], len(rates) + len(volatilities)
    moves += [*(move(shift, narrow) for shift in volatilities), *map(Move, credit)]
    exact = np.array([controls_mean(each.account) for each in moves]) - controls_mean(position)
    scales = np.where(np.arange(len(moves)) < count, BASIS_POINT / _LINEAR_STEP, 1.0)
    with Located("model"):
        runs = count_revaluations(setting, position.horizon)
        counts = [paths] if paths else risk_paths(source.plan, runs, base.simulated.paths)
    for changes in cva_changes(position, moves, source.plan, source.joint_blocks, controls, counts, checkpoint):
        slopes = [
            Estimate(scale * (change.value + mean), scale * (change.replicates + mean))
            for change, mean, scale in zip(changes, exact.tolist(), scales.tolist(), strict=True)
        ]
        vegas = slopes[len(rates) : count]
        vega = Estimate(sum(each.value for each in vegas), np.sum([each.replicates for each in vegas], axis=0))
        if _is_settled(slopes[0], slopes[1 : len(rates)]) and _is_settled(vega, vegas):
            break
    return [*slopes[:count], vega, *slopes[count:]]


def _is_settled(whole: Estimate, buckets: Sequence[Estimate]) -> bool:
    return whole.standard_error <= _TARGET_ERROR * sum(abs(bucket.value) for bucket in buckets)


def count_revaluations(setting: Setting, horizon: float) -> int:
    """About how many simulations `cva_risk` costs."""
    credit = 1 + len(bucket_terms(setting.counterparty)) if setting.correlation else 0
    return math.ceil((3 + len(rate_buckets(horizon)) + credit) / 2) + setting.dynamics.volatilities.size


def cva_risk(
    setting: Setting,
    projection: Projection,
    base: ValuedPosition,
    paths: int | None,
    volatility_terms: Sequence[Term | None],
    warnings: list[Notice],
) -> CvaRisk:
    """CS01, IR01 and vega, whole and by bucket, on the `paths` that were asked for if any. Adds to `warnings`."""
    position, horizon = base.position, base.position.horizon
    spans = rate_buckets(horizon)

    def between(start: float, end: float) -> _Shift:
        return _rate_shift(setting, projection, horizon, lambda by: lambda quotes: ForwardShift(quotes, start, end, by))

    rates = [_rate_shift(setting, projection, horizon, lambda by: lambda quotes: quotes.shifted(by))]
    rates += [between(start, end) for start, end in spans]
    steps = np.eye(len(volatility_terms))[position.dynamics.step_starts < horizon]
    volatilities = [_volatility_shift(position, moves) for moves in steps]
    quotes = [*range(len(bucket_terms(setting.counterparty))), None]
    bumps = [spread_bump(setting.counterparty, position.discount, quote, horizon) for quote in quotes]
    warnings += [bump.warning for bump in bumps if bump.warning]
    curves = [bump.curve for bump in bumps if bump.curve is not None and bump.curve is not position.counterparty]
    credit = [replace(position, counterparty=curve) for curve in curves]
    if position.margin.is_path_dependent:
        slopes = _by_simulation(setting, base, paths, rates, volatilities, credit)
    else:
        whole = [_volatility_shift(position, np.ones(len(volatility_terms)))] if len(volatility_terms) > 1 else []
        slopes = _by_quadrature(base, [*rates, *volatilities, *whole], credit, setting.checkpoint)
        slopes[len(rates) : len(rates)] = [] if whole else [slopes[len(rates)]]
    remaining = iter(slopes)

    def bucket(term: Term | None, moves: bool = True, scale: float = 1.0) -> CvaBucket:
        """From the next slope, if the input moves the CVA at all."""
        slope = next(remaining) if moves else Estimate(0.0, _NO_REPLICATES)
        error = abs(scale) * slope.standard_error if slope.replicates.size == REPLICATES else None
        return CvaBucket(term, scale * slope.value, error)

    ir01, *ir01s = [bucket(term) for term in (None, *(end for _, end in spans))]
    vegas, vega = [bucket(term, step < len(steps)) for step, term in enumerate(volatility_terms)], bucket(None)
    *cs01s, cs01 = [
        bump.curve and bucket(bump.term, bump.curve is not position.counterparty, bump.scale) for bump in bumps
    ]
    return CvaRisk(
        cs01=cs01.value if cs01 else None,
        cs01_buckets=[each for each in cs01s if each],
        ir01=ir01.value,
        ir01_buckets=ir01s,
        vega=vega.value,
        vega_buckets=vegas,
        cs01_standard_error=cs01.standard_error if cs01 else None,
        ir01_standard_error=ir01.standard_error,
        vega_standard_error=vega.standard_error,
    )


def rate_buckets(horizon: float) -> list[tuple[float, float]]:
    """The last one runs to the horizon, so that no bucket holds only a few days."""
    ends = [end for end in _RATE_BUCKET_ENDS if end < horizon - _SHORTEST_BUCKET]
    return list(zip([0.0, *ends], [*ends, horizon], strict=True))
