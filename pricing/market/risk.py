"""The shifts of the market that measure credit risk, and their report by bucket."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, get_args

from annotated_types import MaxLen

from pricing.credit.bumps import raised_quotes
from pricing.dates.terms import Term
from pricing.errors import Notice
from pricing.market.built_curves import BuiltCredit, CreditSource
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.moves import NO_FIT, Bucket, Move
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.results import Result

_Moved = TypeVar("_Moved")
_Value = TypeVar("_Value", float, FloatArray)
_SPREAD_STEPS_BP = (1.0, -1.0, 1e-2, -1e-2, 1e-4, -1e-4)

Measure = Literal["cs01", "ir01", "recovery01", "jump_to_default"] | Bucket
"""A number of the risk report. A bucket stands for the CS01 of its quotes."""

RiskMeasureName = Literal["cs01", "cs01_buckets", "ir01", "recovery01", "jump_to_default", "greeks", "names"]
RiskMeasureNames = Annotated[
    Sequence[RiskMeasureName],
    MaxLen(20),
    "Asks for only these sensitivities, with or without `risk`. Jump to default costs little and always comes. "
    "`greeks` are what options, tranches and baskets add, and `names` an index's risk to each constituent.",
]

_ABSENT = " Absent if not asked for or, with a warning, if no curve fits the moved quotes."
Cs01 = Annotated[float | None, "Change in `value`, in money, when all credit quotes rise 1 bp." + _ABSENT]
Ir01 = Annotated[float | None, "Change in `value`, in money, for 1 bp on all rates, with credit quotes held." + _ABSENT]
Recovery01 = Annotated[float | None, "Slope of `value`, in money per 0.01 of recovery, with quotes held." + _ABSENT]
JumpToDefault = Annotated[
    float, "Change in `value`, in money, on a default today: the loss paid, less accrued premium, less `value`."
]


@dataclass(frozen=True, slots=True)
class RiskBucket(Result):
    """The CS01 of one quote."""

    term: Annotated[Term | None, "The quote's term, as sent; absent for a flat hazard rate."]
    value: Annotated[float | None, "Change in `value`, in money, when this quote alone rises 1 bp." + _ABSENT]


@dataclass(frozen=True, slots=True, kw_only=True)
class CdsRisk(Result):
    """Sensitivities of `value`, each found by building the curves again on moved quotes."""

    cs01: Cs01
    cs01_buckets: Annotated[Sequence[RiskBucket], "CS01 by quote, ascending in term."]
    ir01: Ir01
    recovery01: Recovery01
    jump_to_default: JumpToDefault


class Step(NamedTuple):
    """The change in value under `move`, times `weight`, gives a measure. A step that is a last resort has a warning."""

    move: Move
    weight: float
    warning: Notice | None = None


class Shift(NamedTuple):
    """How a measure is found: from the first of the `steps` that a curve fits, or if `is_central` from all that do."""

    measure: Measure
    steps: Sequence[Step]
    is_central: bool = False

    @property
    def first_steps(self) -> Sequence[Step]:
        """These steps give the measure if a curve fits each of them."""
        return self.steps if self.is_central else self.steps[:1]

    def fit(self, moved: Callable[[Move], _Moved], warnings: list[Notice]) -> list[tuple[_Moved, float]]:
        """Return what `moved` gives for each step that counts, with its weight. Adds to `warnings`.

        The measure is the sum of weight × change in value. The list is empty if `moved` refuses every step.
        """
        fits = []
        for move, weight, warning in self.steps:
            with suppress(*NO_FIT):
                fits.append((moved(move), weight))
                _warn(warnings, warning)
                if not self.is_central:
                    break
        if not fits:
            message = f"no curve fits the quotes moved either way: {_named(self.measure)} is left out"
            _warn(warnings, Notice("risk_unavailable", message))
        return [(result, weight / len(fits)) for result, weight in fits]

    def change(self, value: Callable[[Move], _Value], today: _Value, warnings: list[Notice]) -> _Value:
        """Return the measure, given the `value` under any move and its value `today`; it is NaN if no step fits."""
        changes = [weight * (moved - today) for moved, weight in self.fit(value, warnings)]
        return sum(changes[1:], changes[0]) if changes else today * math.nan


def spread_shift(bucket: Bucket | None = None) -> Shift:
    """Return the shift for the CS01 of all quotes, or of one bucket: a rise of 1 bp, else a fall or a smaller step."""
    return _spread_shift(bucket, bucket and bucket.term)


@lru_cache(maxsize=256, typed=True)  # the names of a market share a few buckets, which compare without their terms
def _spread_shift(bucket: Bucket | None, term: Term | None) -> Shift:
    moves = (Move(spread_shift=size * BASIS_POINT, bucket=bucket, holds_constituents=True) for size in _SPREAD_STEPS_BP)
    return _one_sided(bucket or "cs01", zip(moves, _SPREAD_STEPS_BP, strict=True))


def recovery_shift(step: float = 1e-6) -> Shift:
    """Return the shift for the slope per 0.01 of recovery. It is one-sided at the edge of what can be fitted."""
    return Shift("recovery01", [Step(Move(recovery_shift=size), 0.01 / size) for size in (step, -step)], True)


def _one_sided(measure: Measure, moves: Iterable[tuple[Move, float]]) -> Shift:
    """Each move comes with its size in basis points."""
    steps = []
    for move, size in moves:
        message = f"no curve fits the quotes after a rise of 1 bp: {_named(measure)} is from a step of {size:+g} bp"
        steps.append(Step(move, 1 / size, None if size == 1 else Notice("risk_step_changed", message)))
    return Shift(measure, steps)


def _named(measure: Measure) -> str:
    return f"the CS01 at {measure.term}" if isinstance(measure, Bucket) else measure


def _warn(warnings: list[Notice], warning: Notice | None) -> None:
    if warning and warning not in warnings:
        warnings.append(warning)


CS01 = spread_shift()
IR01 = _one_sided("ir01", [(Move(rate_shift=size * BASIS_POINT), size) for size in (1.0, -1.0)])
RECOVERY01 = recovery_shift()
JUMP_TO_DEFAULT = Shift("jump_to_default", [Step(Move(defaults=True), 1.0)])
SHIFTS = (CS01, IR01, RECOVERY01, JUMP_TO_DEFAULT)


def wanted_measures(risk: bool, names: Sequence[RiskMeasureName]) -> frozenset[str]:
    """Return the measures that a request asks for: those that it names, or else with `risk` all of them."""
    return frozenset((*names, "jump_to_default") if names else get_args(RiskMeasureName) if risk else ())


def shifts_of(wanted: Set[str]) -> list[Shift]:
    """Return those of `SHIFTS` that are wanted."""
    return [shift for shift in SHIFTS if shift.measure in wanted]


def sensitivities(
    sources: Iterable[CreditSource],
    value: Callable[[CurveSet], _Value],
    horizon: float,
    warnings: list[Notice],
    shifts: Sequence[Shift] = SHIFTS,
    by_bucket: bool = True,
) -> dict[Measure, _Value]:
    """Return the measures of a position, or of an array of them, that ends by `horizon` years. Adds to `warnings`.

    Each source moves on its own, and the measures are summed. A value that is not linear in the names, such as a
    tranche's, must therefore be given its whole `Underlying` as the only source.
    """
    return summed(_of_source(source, value, horizon, warnings, shifts, by_bucket) for source in sources)


def _of_source(
    source: CreditSource,
    value: Callable[[CurveSet], _Value],
    horizon: float,
    warnings: list[Notice],
    shifts: Sequence[Shift],
    by_bucket: bool,
) -> dict[Measure, _Value]:
    today = value(source.today)

    def moved_value(move: Move) -> _Value:
        curves = source.moved(move, horizon)
        return today if curves is source.today else value(curves)

    measures = {shift.measure: shift.change(moved_value, today, warnings) for shift in shifts}
    buckets = source.buckets() if by_bucket else []
    if len(buckets) == 1 and "cs01" in measures:
        return measures | {buckets[0]: measures["cs01"]}
    raised = _raised_buckets(source, horizon) if buckets and type(source) is BuiltCredit else {}
    for place, bucket in enumerate(buckets):
        if place in raised:
            measures[bucket] = (today if raised[place] is source.today else value(raised[place])) - today
        else:
            measures[bucket] = spread_shift(bucket).change(moved_value, today, warnings)
    return measures


def _raised_buckets(name: BuiltCredit, horizon: float) -> dict[int, CurveSet]:
    """Return by place the curves after a rise of 1 bp in each bucket, where one fit can find them all."""
    name.rates.checkpoint()
    discount, [(today, weight, _)] = name.today
    return {
        place: name.today if curve is today else CurveSet(discount, (WeightedCurve(curve, weight),))
        for place, curve in raised_quotes(name.fitted, discount, BASIS_POINT, horizon).items()
    }


def summed(parts: Iterable[Mapping[Measure, _Value]]) -> dict[Measure, _Value]:
    """Add up measures. Buckets of one maturity are added across names, under the first name's term."""
    sums: dict[Measure, _Value] = {}
    for part in parts:
        for measure, value in part.items():
            sums[measure] = sums[measure] + value if measure in sums else value
    return sums


def risk_fields(measures: Mapping[Measure, float]) -> dict[str, Any]:
    """Return the fields of `CdsRisk`, to build it or a class that extends it. NaN stands for a missing number."""
    buckets = sorted(measure for measure in measures if isinstance(measure, Bucket))
    fields = {str(shift.measure): known(measures.get(shift.measure, math.nan)) for shift in SHIFTS}
    return {**fields, "cs01_buckets": [RiskBucket(bucket.term, known(measures[bucket])) for bucket in buckets]}


def known(value: float) -> float | None:
    """Return None for NaN, and never −0.0."""
    return None if math.isnan(value) else value + 0.0
