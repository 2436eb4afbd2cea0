"""The ways to state a name's credit, and the curve that each builds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Literal, Protocol

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from pricing.checks import require_between, require_choice, require_fraction
from pricing.curves.discount_quotes import order_without_origin
from pricing.curves.piecewise import CreditCurve, DiscountCurve, rates_from_integrals
from pricing.dates.premium_schedule import STANDARD_CONVENTION, CdsConvention, PremiumSchedule, premium_schedule
from pricing.dates.terms import Term, ascending_order, point_times
from pricing.errors import CalibrationError, InputError, Notice, PricingError
from pricing.numerics import BASIS_POINT, Checkpoint, never_stop
from pricing.single_name.bootstrap import Pillar, Strip

MAX_SPREAD_BP = 1e7
MAX_SHARPE_RATIO = 5.0
MAX_HAZARD_RATE = 1e12
"""Only keeps the arithmetic finite: default within a millisecond."""

_BUCKET_YEARS = frozenset((*range(1, 11), 15, 20, 30, 50, 100))


@dataclass(frozen=True, slots=True)
class CurveContext:
    """What quotes need beside themselves. `trade` is the contract to which a quoted spread refers."""

    discount: DiscountCurve
    valuation_date: date | None = None
    trade: PremiumSchedule | None = None
    checkpoint: Checkpoint = never_stop


@dataclass(frozen=True, eq=False)
class FittedCurve:
    """A credit curve and how it was found.

    `terms` names each node. A bootstrap also gives its `strip`, and each quote's `repricing_errors`: the model's
    upfront less the quoted one, as a share of notional.
    """

    curve: CreditCurve
    method: str
    terms: Sequence[Term | None]
    strip: Strip | None = None
    repricing_errors: Sequence[float] = ()
    warnings: Sequence[Notice] = ()

    @cached_property
    def named_nodes(self) -> list[int]:
        """The nodes that end a bucket: those with a term, and the last. A sampled curve has many more between."""
        last = len(self.terms) - 1
        return [node for node, term in enumerate(self.terms) if term is not None or node == last]


class CreditQuotes(Protocol):
    """Market data from which a credit curve can be built."""

    @property
    def recovery(self) -> float:
        """The share of notional recovered on default."""

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve that reproduces the quotes."""


@dataclass(frozen=True, slots=True)
class HazardPoint:
    """The default intensity, per year, that holds up to a term."""

    term: Term
    hazard_rate: float


@dataclass(frozen=True, slots=True)
class ProbabilityPoint:
    """The cumulative probability of default by a term."""

    term: Term
    probability: float


@dataclass(frozen=True, slots=True)
class SpreadPoint:
    """The par spread of the CDS that matures at a term."""

    term: Term
    spread_bp: float


@dataclass(frozen=True, slots=True)
class UpfrontPoint:
    """The clean upfront, a share of notional paid by the buyer, of the CDS with this term and coupon."""

    term: Term
    upfront: float
    coupon_bp: float


@dataclass(frozen=True, slots=True)
class FlatHazard:
    """One default intensity, per year, for all time."""

    hazard_rate: float
    recovery: float

    def build(self, context: CurveContext) -> FittedCurve:
        """The flat curve."""
        require_fraction(self.recovery, "recovery")
        require_between(self.hazard_rate, 0, MAX_HAZARD_RATE, "hazard_rate")
        return FittedCurve(CreditCurve.from_hazard_rates((1.0,), (self.hazard_rate,), self.recovery), "given", (None,))


@dataclass(frozen=True, slots=True)
class HazardRates:
    """Default intensities, in any order, each holding up to its term."""

    points: Sequence[HazardPoint]
    recovery: float

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with these rates."""
        require_fraction(self.recovery, "recovery")
        for index, point in enumerate(self.points):
            require_between(point.hazard_rate, 0, MAX_HAZARD_RATE, "points", index, "hazard_rate")
        terms = [point.term for point in self.points]
        times = point_times(terms, context.valuation_date)
        order = ascending_order(times, terms)
        rates = [self.points[index].hazard_rate for index in order]
        curve = CreditCurve.from_hazard_rates([times[index] for index in order], rates, self.recovery)
        return FittedCurve(curve, "given", [terms[index] for index in order])


@dataclass(frozen=True, slots=True)
class DefaultProbabilities:
    """Cumulative default probabilities, in any order; real-world ones if a `sharpe_ratio` is given to convert them."""

    points: Sequence[ProbabilityPoint]
    recovery: float
    sharpe_ratio: float | None = None

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve through the points."""
        require_fraction(self.recovery, "recovery")
        for index, point in enumerate(self.points):
            require_fraction(point.probability, "points", index, "probability")
            if point.probability == 1:
                raise InputError("certain default has no hazard rate: send less than 1", "points", index, "probability")
        terms = [point.term for point in self.points]
        times = point_times(terms, context.valuation_date)
        integrals = [-math.log1p(-point.probability) for point in self.points]
        order = order_without_origin(terms, times, integrals)
        if (falling := _first_fall(order, integrals)) is not None:
            earlier, later = (self.points[index] for index in falling)
            raise CalibrationError(
                f"the {later.term} probability of {later.probability:g} would need a negative hazard rate: "
                f"probabilities are cumulative, so send at least the {earlier.probability:g} of {earlier.term}",
                *("points", falling[1], "probability"),
                code="negative_hazard_rate",
            )
        return risk_neutral(_through(order, terms, times, integrals, self.recovery, "given"), self.sharpe_ratio)


@dataclass(frozen=True, slots=True)
class ParSpreads:
    """CDS par spreads, in any order. `triangle` sets survival to exp(−s·t/(1 − R)) in place of a bootstrap."""

    points: Sequence[SpreadPoint]
    recovery: float
    convention: CdsConvention = STANDARD_CONVENTION
    method: Literal["bootstrap", "triangle"] = "bootstrap"

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with a node at each quote's maturity."""
        require_loss(self.recovery)
        require_choice(self.method, ("bootstrap", "triangle"), "method")
        pillars = []
        for index, point in enumerate(self.points):
            path = ("points", index, "spread_bp")
            require_between(point.spread_bp, 0, MAX_SPREAD_BP, *path)
            schedule = _quote_schedule(point.term, index, self.convention, context)
            pillars.append(Pillar(point.term, schedule, point.spread_bp * BASIS_POINT, None, path))
        if self.method == "triangle":
            return self._triangle(pillars)
        return _bootstrapped(pillars, self.recovery, context)

    def _triangle(self, pillars: Sequence[Pillar]) -> FittedCurve:
        terms, times = [pillar.term for pillar in pillars], [pillar.schedule.maturity_time for pillar in pillars]
        integrals = [pillar.coupon * time / (1 - self.recovery) for pillar, time in zip(pillars, times, strict=True)]
        order = ascending_order(times, terms)
        if (falling := _first_fall(order, integrals)) is not None:
            earlier, later = falling
            least = self.points[earlier].spread_bp * times[earlier] / times[later]
            raise CalibrationError(
                f"the {terms[later]} quote of {self.points[later].spread_bp:g} bp would need a negative hazard rate: "
                f"send a value from {least:.6g} bp upward",
                *pillars[later].path,
                code="negative_hazard_rate",
            )
        return _through(order, terms, times, integrals, self.recovery, "triangle")


@dataclass(frozen=True, slots=True)
class Upfronts:
    """CDS quoted as an upfront with a running coupon, in any order."""

    points: Sequence[UpfrontPoint]
    recovery: float
    convention: CdsConvention = STANDARD_CONVENTION

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with a node at each quote's maturity."""
        require_loss(self.recovery)
        pillars = []
        for index, point in enumerate(self.points):
            path = ("points", index, "upfront")
            require_between(point.upfront, -1, 1, *path)
            require_between(point.coupon_bp, 0, MAX_SPREAD_BP, "points", index, "coupon_bp")
            schedule = _quote_schedule(point.term, index, self.convention, context)
            pillars.append(Pillar(point.term, schedule, point.coupon_bp * BASIS_POINT, point.upfront, path))
        return _bootstrapped(pillars, self.recovery, context)


@dataclass(frozen=True, slots=True)
class QuotedSpread:
    """The market's conventional spread: the flat hazard rate at which the trade being priced has this par spread."""

    spread_bp: float
    recovery: float

    def build(self, context: CurveContext) -> FittedCurve:
        """The flat curve."""
        require_loss(self.recovery)
        require_between(self.spread_bp, 0, MAX_SPREAD_BP, "spread_bp")
        trade = context.trade
        if trade is None:
            raise InputError("a quoted spread refers to a CDS, and there is none here: send par_spreads with a term")
        term = trade.dates.maturity if trade.dates else trade.maturity_time
        pillar = Pillar(term, trade, self.spread_bp * BASIS_POINT, None, ("spread_bp",))
        return _bootstrapped([pillar], self.recovery, context)


def risk_neutral(real_world: FittedCurve, sharpe_ratio: float | None) -> FittedCurve:
    """Each node's default probability p turned into Φ(Φ⁻¹(p) + Sharpe ratio·√t); unchanged with no ratio."""
    if sharpe_ratio is None:
        return real_world
    require_between(sharpe_ratio, 0, MAX_SHARPE_RATIO, "sharpe_ratio")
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
    require_fraction(recovery, "recovery")
    if recovery == 1:
        raise InputError("at a recovery of 1 a quote says nothing about default: send less, such as 0.4", "recovery")


def _quote_schedule(term: Term, index: int, convention: CdsConvention, context: CurveContext) -> PremiumSchedule:
    try:
        return premium_schedule(term, convention, context.valuation_date, None, "term")
    except PricingError as error:
        if error.path[0] == "term":
            error.path = ("points", index, *error.path)
        raise


def _bootstrapped(pillars: Sequence[Pillar], recovery: float, context: CurveContext) -> FittedCurve:
    order = ascending_order([pillar.schedule.maturity_time for pillar in pillars], [pillar.term for pillar in pillars])
    pillars = [pillars[index] for index in order]
    strip = Strip(pillars)
    curve, errors = strip.fit(recovery, context.discount)
    terms = [pillar.term for pillar in pillars]
    return FittedCurve(curve, "bootstrap", terms, strip, errors.tolist(), spread_warnings(pillars))


def spread_warnings(pillars: Sequence[Pillar]) -> list[Notice]:
    """A warning if the spreads were probably given as decimals."""
    if not pillars or not all(pillar.upfront is None and 0 < pillar.coupon < BASIS_POINT / 2 for pillar in pillars):
        return []
    return [
        Notice("spreads_look_like_decimals", "every spread is below 0.5 bp: they are in basis points, so 1% is 100")
    ]


def _first_fall(order: Sequence[int], integrals: Sequence[float]) -> tuple[int, int] | None:
    """The first two neighbouring points between which cumulative hazard falls by more than rounding."""
    pairs = pairwise(order)
    return next(((a, b) for a, b in pairs if integrals[b] < integrals[a] * (1 - 1e-14)), None)


def _through(
    order: Sequence[int],
    terms: Sequence[Term],
    times: Sequence[float],
    integrals: Sequence[float],
    recovery: float,
    method: str,
) -> FittedCurve:
    node_times = [times[index] for index in order]
    rates = rates_from_integrals(node_times, [integrals[index] for index in order]).clip(min=0.0)
    return FittedCurve(CreditCurve.from_hazard_rates(node_times, rates, recovery), method, [terms[i] for i in order])
