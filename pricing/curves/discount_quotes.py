"""The ways to state a discount curve directly: a flat rate, zero rates or discount factors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal, Protocol, Self

from annotated_types import Gt, Interval, Len

from pricing.curves.piecewise import DiscountCurve, node_table, rates_from_integrals
from pricing.dates.terms import Frequency, Term, ascending_order, periods_per_year, point_times
from pricing.errors import InputError, Located
from pricing.fields import Form, implemented_by

MIN_RATE, MAX_RATE = -0.5, 1.0
MAX_FORWARD_RATE = 5.0
MAX_DISCOUNT_POINTS = 40_000
_PERCENT_JUMP, _LARGEST_PERCENT_FACTOR = 10.0, 150.0
"""A discount factor above 1 that is this many times the one before it, and no larger than that, is a percentage."""


Rate = Annotated[float, Interval(ge=MIN_RATE, le=MAX_RATE)]
Compounding = Annotated[Literal["continuous"] | Frequency, "How often the rate compounds, on ACT/365F time."]


@implemented_by(
    "pricing.curves.discount_quotes:FlatRate",
    "pricing.curves.discount_quotes:ZeroRates",
    "pricing.curves.discount_quotes:DiscountFactors",
    "pricing.curves.par_rates:ParRates",
    "pricing.curves.svensson:Svensson",
    "pricing.curves.svensson_fit:SvenssonFit",
)
class DiscountQuotes(Protocol):
    """Market data from which a discount curve can be built."""

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The curve; dates and tenors need `valuation_date`."""

    def shifted(self, shift: float) -> "DiscountQuotes":
        """The same quotes with every rate raised by `shift`, a decimal."""


DiscountCurveQuotes = Annotated[DiscountQuotes, "The risk-free curve."]


@dataclass(frozen=True, slots=True)
class RatePoint:
    """An interest rate for a term."""

    term: Annotated[Term, "The end of the period."]
    rate: Annotated[Rate, "Rate per year, as a decimal (0.03 is 3%)."]


@Form(result_name="BuiltDiscountPoint")
@dataclass(frozen=True, slots=True)
class DiscountFactorPoint:
    """A discount factor for a term."""

    term: Annotated[Term, "When the payment is made."]
    discount_factor: Annotated[float, Gt(0), "Value at the valuation date of 1 paid at the term."]


@Form(tag="flat")
@dataclass(frozen=True, slots=True)
class FlatRate:
    """One zero rate for every term."""

    rate: Annotated[Rate, "Zero rate per year, as a decimal (0.03 is 3%)."]
    compounding: Compounding = "continuous"

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The curve."""
        return DiscountCurve.from_forward_rates((1.0,), (continuous_rate(self.rate, self.compounding),))

    def shifted(self, shift: float) -> Self:
        """The rate raised by `shift`, in its own compounding."""
        return replace(self, rate=self.rate + shift)


@Form(tag="zero_rates")
@dataclass(frozen=True, slots=True)
class ZeroRates:
    """Zero rates; the log discount factor is linear between them."""

    points: Annotated[Sequence[RatePoint], Len(1, MAX_DISCOUNT_POINTS), "Rates, in any order."]
    compounding: Compounding = "continuous"

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The curve through the points."""
        terms = [point.term for point in self.points]
        times = point_times(terms, valuation_date)
        integrals = [continuous_rate(p.rate, self.compounding) * t for p, t in zip(self.points, times, strict=True)]
        return _through(terms, times, integrals)

    def shifted(self, shift: float) -> Self:
        """Every rate raised by `shift`, in its own compounding."""
        return replace(self, points=shifted_points(self.points, shift))


@Form(tag="discount_factors", result_name="BuiltDiscountFactors")
@dataclass(frozen=True, slots=True)
class DiscountFactors:
    """Discount factors; their logarithm is linear between them. A factor of 1 today may be among them."""

    points: Annotated[Sequence[DiscountFactorPoint], Len(1, MAX_DISCOUNT_POINTS), "Discount factors, in any order."]

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The curve through the points."""
        terms = [point.term for point in self.points]
        times = point_times(terms, valuation_date)
        earlier = 1.0
        for index in sorted(range(len(times)), key=times.__getitem__):
            factor, path = self.points[index].discount_factor, ("points", index, "discount_factor")
            if factor > (1 + 1e-9) * (1 + MIN_RATE) ** -max(times[index], 1.0):
                message = f"found {factor:g}, which means a rate below {MIN_RATE:.0%}: send the value of 1, not of 100"
                raise InputError(message, *path)
            if max(_PERCENT_JUMP * earlier, 1.0) < factor <= _LARGEST_PERCENT_FACTOR:
                raise InputError(f"found {factor:g} after {earlier:g}: send the value of 1, not of 100", *path)
            earlier = factor
        return _through(terms, times, [-math.log(point.discount_factor) for point in self.points])

    def shifted(self, shift: float) -> DiscountQuotes:
        """Every continuously compounded zero rate raised by `shift`."""
        return ShiftedZeroRates(self, shift)


@dataclass(frozen=True, slots=True)
class ShiftedZeroRates:
    """Quotes that hold no rates, with `shift` added to the continuously compounded zero rates that they imply."""

    base: DiscountQuotes
    shift: float

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The shifted curve."""
        return self.base.build(valuation_date).shifted(self.shift)

    def shifted(self, shift: float) -> Self:
        """A further shift."""
        return replace(self, shift=self.shift + shift)


def continuous_rate(rate: float, compounding: Compounding) -> float:
    """The continuously compounded rate equal to `rate`."""
    if compounding == "continuous":
        return rate
    per_year = periods_per_year(compounding, "compounding")
    return per_year * math.log1p(rate / per_year)


def shifted_points(points: Sequence[RatePoint], shift: float) -> tuple[RatePoint, ...]:
    """Every rate raised by `shift`."""
    return tuple(RatePoint(point.term, point.rate + shift) for point in points)


def order_without_origin(terms: Sequence[Term], times: Sequence[float], integrals: Sequence[float]) -> list[int]:
    """`ascending_order`, leaving out one point at time 0 that says only what every curve says there."""
    origin = next((i for i, time in enumerate(times) if time == 0 and integrals[i] == 0), None)
    if origin is None or len(times) == 1:
        return ascending_order(times, terms)
    return ascending_order([math.inf if i == origin else time for i, time in enumerate(times)], terms)[:-1]


def _through(terms: Sequence[Term], times: Sequence[float], integrals: Sequence[float]) -> DiscountCurve:
    order = order_without_origin(terms, times, integrals)
    node_times = [times[index] for index in order]
    forwards = rates_from_integrals(node_times, [integrals[index] for index in order])
    for index, forward in zip(order, forwards.tolist(), strict=True):
        if abs(forward) > MAX_FORWARD_RATE:
            with Located("points", index):
                raise InputError(
                    f"the forward rate up to {terms[index]} would be {forward:.0%} a year, beyond "
                    f"±{MAX_FORWARD_RATE:.0%}: check this point and the one before it, and that they are decimals"
                )
    return DiscountCurve(node_table(node_times, forwards), node_times[-1])
