"""What every way to state a name's credit is given, and the curve that it returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Protocol

import numpy as np
from annotated_types import Interval

from pricing.credit.bootstrap import Strip
from pricing.curves.piecewise import CreditCurve, DiscountCurve, rates_from_integrals
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import InputError, Notice
from pricing.fields import implemented_by
from pricing.numerics import Checkpoint, never_stop

SharpeRatio = Annotated[
    float | None,
    Interval(ge=0, le=5),
    "Per √year. If given, probabilities p are real-world, and become Φ(Φ⁻¹(p) + ratio·√t).",
]

_BUCKET_YEARS = frozenset((*range(1, 11), 15, 20, 30, 50, 100))


@dataclass(frozen=True, slots=True)
class CurveContext:
    """What quotes need beside themselves. `trade` is the contract to which a quoted spread refers.

    A caller that `takes_defaults` honours `FittedCurve.default`.
    """

    discount: DiscountCurve
    valuation_date: date | None = None
    trade: PremiumSchedule | None = None
    checkpoint: Checkpoint = never_stop
    takes_defaults: bool = False


@dataclass(frozen=True, slots=True)
class DefaultEvent:
    """A default `days_ago`, whose loss is paid at the curve time `payment_time`."""

    days_ago: int
    payment_time: float


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A credit curve and how it was found.

    `terms` names each node. A bootstrap also gives its `strip`, and each quote's `repricing_errors`: the model's
    upfront less the quoted one, as a share of notional. After a `default`, only the curve's recovery has a meaning.
    """

    curve: CreditCurve
    method: str
    terms: Sequence[Term | None]
    strip: Strip | None = None
    repricing_errors: Sequence[float] = ()
    warnings: Sequence[Notice] = ()
    default: DefaultEvent | None = None

    @cached_property
    def named_nodes(self) -> list[int]:
        """The nodes that end a bucket: those with a term, and the last. A sampled curve has many more between."""
        last = len(self.terms) - 1
        return [node for node, term in enumerate(self.terms) if term is not None or node == last]


@implemented_by(
    "pricing.credit.quotes.hazards:FlatHazard",
    "pricing.credit.quotes.hazards:HazardRates",
    "pricing.credit.quotes.hazards:DefaultProbabilities",
    "pricing.credit.quotes.spreads:ParSpreads",
    "pricing.credit.quotes.spreads:Upfronts",
    "pricing.credit.quotes.spreads:QuotedSpread",
    "pricing.single_name.bonds.curve:BondPrices",
    "pricing.credit.ratings:RatingTable",
    "pricing.credit.ratings:MigrationMatrix",
    "pricing.credit.cir:CirHazard",
    "pricing.credit.quotes.spreads:QuotedSpreads",
    "pricing.credit.quotes.defaulted:Defaulted",
)
class CreditQuotes(Protocol):
    """Market data from which a credit curve can be built."""

    @property
    def recovery(self) -> float:
        """The share of notional recovered on default."""

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve that reproduces the quotes."""


def risk_neutral(real_world: FittedCurve, sharpe_ratio: float | None) -> FittedCurve:
    """Each node's default probability p turned into Φ(Φ⁻¹(p) + Sharpe ratio·√t); unchanged with no ratio."""
    if sharpe_ratio is None:
        return real_world
    from scipy.special import log_ndtr, ndtri_exp  # slow to load, and most curves do without

    times = real_world.curve.times
    integrals = -log_ndtr(ndtri_exp(-real_world.curve.integral(times)) - sharpe_ratio * np.sqrt(times))
    rates = rates_from_integrals(times, integrals).clip(min=0.0)
    curve = CreditCurve.from_hazard_rates(times, rates, real_world.curve.recovery)
    return replace(real_world, curve=curve, method=f"{real_world.method}_to_risk_neutral")


def bucket_years(curve: CreditCurve) -> list[Term | None]:
    """`FittedCurve.terms` for a model's curve that has a node at every whole year: the usual years get a name."""
    return [int(time) if time in _BUCKET_YEARS else None for time in curve.times.tolist()]


def require_loss(recovery: float) -> None:
    """Refuse a recovery at which no quote depends on default."""
    if recovery >= 1:
        raise InputError("at a recovery of 1 a quote says nothing about default: send less, such as 0.4", "recovery")


def first_fall(order: Sequence[int], integrals: Sequence[float]) -> tuple[int, int] | None:
    """The first two neighbouring points between which cumulative hazard falls by more than rounding."""
    pairs = pairwise(order)
    return next(((a, b) for a, b in pairs if integrals[b] < integrals[a] * (1 - 1e-14)), None)


def curve_through(
    order: Sequence[int],
    terms: Sequence[Term],
    times: Sequence[float],
    integrals: Sequence[float],
    recovery: float,
    method: str,
) -> FittedCurve:
    """The curve with these cumulative hazards at these times, taken in `order`."""
    node_times = [times[index] for index in order]
    rates = rates_from_integrals(node_times, [integrals[index] for index in order]).clip(min=0.0)
    return FittedCurve(CreditCurve.from_hazard_rates(node_times, rates, recovery), method, [terms[i] for i in order])
