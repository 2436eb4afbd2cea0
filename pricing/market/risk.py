"""Sensitivities of CDS positions, by rebuilding the curves with the quotes moved."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from pricing.credit.bumps import first_step
from pricing.dates.terms import Term
from pricing.errors import Notice, PricingError
from pricing.market.built_curves import CreditSource
from pricing.market.curve_sets import CurveSet
from pricing.market.scenarios import Scenario
from pricing.numerics import FloatArray
from pricing.results import Result

_Value = TypeVar("_Value", float, FloatArray)
_RECOVERY_STEP = 1e-6
_RATE_MOVES = (Scenario("ir01", rate_shift_bp=1.0), Scenario("ir01", rate_shift_bp=-1.0))
_RECOVERY_MOVES = tuple(Scenario("recovery01", recovery_shift=step) for step in (_RECOVERY_STEP, -_RECOVERY_STEP))

Buckets = dict[float, tuple[Term | None, float]]
"""Each curve time's term and CS01."""


@dataclass(frozen=True, slots=True)
class RiskBucket(Result):
    """The change in value when the quote at `term` alone rises 1 bp."""

    term: Term | None
    value: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsRisk(Result):
    """Changes in `value`, in money. A number that no curve supports is None, and a warning says why.

    `cs01` and `ir01` are for a rise of 1 bp in all credit quotes and in all rates, `recovery01` is the slope per 0.01
    of recovery, and `jump_to_default` is for a default today. Quotes that are not moved are held fixed.
    """

    cs01: float | None
    cs01_buckets: Sequence[RiskBucket]
    ir01: float | None
    recovery01: float | None
    jump_to_default: float


def cds_risk(measures: Iterable[float], buckets: Buckets) -> CdsRisk:
    """From cs01, ir01, recovery01 and jump to default, in which NaN stands for a number that is missing."""
    cs01, ir01, recovery01, jump_to_default = measures
    return CdsRisk(
        cs01=known(cs01),
        cs01_buckets=[RiskBucket(buckets[time][0], known(buckets[time][1])) for time in sorted(buckets)],
        ir01=known(ir01),
        recovery01=known(recovery01),
        jump_to_default=jump_to_default,
    )


def known(value: float) -> float | None:
    """None for NaN, and never −0.0."""
    return None if math.isnan(value) else value + 0.0


def add_bucket(buckets: Buckets, time: float, term: Term | None, change: float) -> None:
    """Buckets of one maturity are added across names, under the first name's term."""
    term, earlier = buckets.get(time, (term, 0.0))
    buckets[time] = term, earlier + change


class Sensitivities(Generic[_Value]):
    """Bumps the market of one position, or of an array of them, that ends by `horizon` years; adds to `warnings`.

    `revalue` is linear in the names of a `CurveSet`. A measure that no curve supports is NaN.
    """

    def __init__(self, revalue: Callable[[CurveSet], _Value], horizon: float, warnings: list[Notice]) -> None:
        self._revalue: Callable[[CurveSet], _Value] = revalue
        self._horizon, self._warnings = horizon, warnings

    def of(self, sources: Sequence[CreditSource], total: Callable[[_Value], float]) -> tuple[list[_Value], Buckets]:
        """The sums over the sources of cs01, ir01, recovery01 and jump to default, and the buckets of the `total`."""
        sums: list[_Value] = []
        buckets: Buckets = {}
        for source in sources:
            value, own = self._revalue(source.today), source.buckets()
            parallel = self.cs01(source, value)
            for bucket, (time, term) in enumerate(own):
                add_bucket(
                    buckets, time, term, total(parallel if len(own) == 1 else self.cs01(source, value, bucket, term))
                )
            jump = self._revalue(source.today.on_default()) - value
            measures = [parallel, self._ir01(source, value), self._recovery01(source, value), jump]
            sums = [a + b for a, b in zip(sums, measures, strict=True)] if sums else measures
        return sums, buckets

    def cs01(self, source: CreditSource, value: _Value, bucket: int | None = None, term: Term | None = None) -> _Value:
        """Of all the source's quotes, or of one bucket's, given today's `value`."""
        curves, scale, warning = first_step(lambda spread: source.raised(spread, bucket, self._horizon), term)
        if warning:
            self._warn(warning)
        if curves is None:
            return value * math.nan
        return scale * ((value if curves is source.today else self._revalue(curves)) - value)

    def _ir01(self, source: CreditSource, value: _Value) -> _Value:
        for move in _RATE_MOVES:
            with suppress(PricingError):
                change = move.rate_shift_bp * (self._revalue(source.moved(move, self._horizon)) - value)
                if move.rate_shift_bp < 0:
                    message = "no curve fits the quotes with rates 1 bp higher: ir01 is from a step of -1 bp"
                    self._warn(Notice("risk_step_changed", message))
                return change
        self._warn(Notice("risk_unavailable", "no curve fits the quotes with rates moved by 1 bp: ir01 is left out"))
        return value * math.nan

    def _recovery01(self, source: CreditSource, value: _Value) -> _Value:
        """A central difference, or a one-sided one at the edge of what can be fitted."""
        slopes = []
        for move in _RECOVERY_MOVES:
            with suppress(PricingError):
                slopes.append((self._revalue(source.moved(move, self._horizon)) - value) * (0.01 / move.recovery_shift))
        if slopes:
            return (slopes[0] + slopes[-1]) / 2
        self._warn(Notice("risk_unavailable", "no curve fits the quotes at a nearby recovery: recovery01 is left out"))
        return value * math.nan

    def _warn(self, warning: Notice) -> None:
        if warning not in self._warnings:
            self._warnings.append(warning)
