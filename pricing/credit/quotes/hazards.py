"""Credit stated as hazard rates or default probabilities, which need no fitting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

from annotated_types import Interval, Len

from pricing.credit.quotes.fitted import (
    CurveContext,
    FittedCurve,
    SharpeRatio,
    curve_through,
    first_fall,
    risk_neutral,
)
from pricing.credit.terms import Recovery
from pricing.credit.unit_warnings import decimal_warnings
from pricing.curves.discount_quotes import order_without_origin
from pricing.curves.piecewise import INTEGRAL, CreditCurve
from pricing.dates.terms import Term, point_times
from pricing.errors import CalibrationError, InputError
from pricing.fields import Form, Fraction

MAX_HAZARD_RATE = 1e12
"""This bound only keeps the arithmetic finite: it means default within a millisecond."""
MOST_LIKELY_HAZARD_RATE = 0.5
"""As a mean rate, this is a 39% chance of default in a year. It more often comes from figures in per cent."""
MAX_CREDIT_POINTS = 5_000

HazardRate = Annotated[
    float, Interval(ge=0, le=MAX_HAZARD_RATE), "Default intensity per year, as a decimal (0.02 is 2%)."
]


@Form(result_name="BuiltHazardPoint")
@dataclass(frozen=True, slots=True)
class HazardPoint:
    """A hazard rate that holds up to a term."""

    term: Annotated[Term, "Until when the rate holds."]
    hazard_rate: HazardRate


@dataclass(frozen=True, slots=True)
class ProbabilityPoint:
    """A cumulative default probability."""

    term: Annotated[Term, "The horizon."]
    probability: Annotated[Fraction, "Probability of default by the term, as a decimal below 1."]


@Form(tag="flat_hazard")
@dataclass(frozen=True, slots=True)
class FlatHazard:
    """One hazard rate for all time."""

    hazard_rate: HazardRate
    recovery: Recovery

    def build(self, context: CurveContext) -> FittedCurve:
        """The flat curve."""
        curve = CreditCurve.from_hazard_rates((1.0,), (self.hazard_rate,), self.recovery)
        warnings = decimal_warnings("a hazard_rate", self.hazard_rate, MOST_LIKELY_HAZARD_RATE)
        return FittedCurve(curve, "given", (None,), warnings=warnings)


@Form(tag="hazard_rates", result_name="BuiltHazardRates")
@dataclass(frozen=True, slots=True)
class HazardRates:
    """Hazard rates, each holding up to its term; the last one extends. One for today must be 0 or the next."""

    points: Annotated[Sequence[HazardPoint], Len(1, MAX_CREDIT_POINTS), "Rates, in any order."]
    recovery: Recovery

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve with these rates."""
        terms = [point.term for point in self.points]
        times = point_times(terms, context.valuation_date)
        order = order_without_origin(terms, times, [0.0] * len(times))
        rates = [self.points[index].hazard_rate for index in order]
        curve = CreditCurve.from_hazard_rates([times[index] for index in order], rates, self.recovery)
        mean_rate = float(curve.nodes[INTEGRAL, -1] / curve.times[-1])
        warnings = decimal_warnings("a mean hazard_rate", mean_rate, MOST_LIKELY_HAZARD_RATE)
        if len(order) < len(times) and (unused := self.points[times.index(0)].hazard_rate) not in (0, rates[0]):
            raise InputError(
                f"a rate holds up to its term, so the {unused:g} of the valuation date would be lost. If each rate "
                "holds from its term, move it to the next `term`; otherwise leave this point out",
                *("points", times.index(0), "hazard_rate"),
            )
        return FittedCurve(curve, "given", [terms[index] for index in order], warnings=warnings)


@Form(tag="default_probabilities")
@dataclass(frozen=True, slots=True)
class DefaultProbabilities:
    """Cumulative default probabilities, with flat hazard rates between them."""

    points: Annotated[Sequence[ProbabilityPoint], Len(1, MAX_CREDIT_POINTS), "Probabilities, in any order."]
    recovery: Recovery
    sharpe_ratio: SharpeRatio = None

    def build(self, context: CurveContext) -> FittedCurve:
        """The curve through the points."""
        for index, point in enumerate(self.points):
            if point.probability == 1:
                raise InputError("certain default has no hazard rate: send less than 1", "points", index, "probability")
        terms = [point.term for point in self.points]
        times = point_times(terms, context.valuation_date)
        integrals = [-math.log1p(-point.probability) for point in self.points]
        order = order_without_origin(terms, times, integrals)
        if (falling := first_fall(order, integrals)) is not None:
            earlier, later = (self.points[index] for index in falling)
            raise CalibrationError(
                f"the {later.term} probability of {later.probability:g} would need a negative hazard rate: "
                f"probabilities are cumulative, so send at least the {earlier.probability:g} of {earlier.term}",
                *("points", falling[1], "probability"),
                code="negative_hazard_rate",
            )
        fitted, last = curve_through(order, terms, times, integrals, self.recovery, "given"), order[-1]
        if integrals[last] >= MOST_LIKELY_HAZARD_RATE * times[last]:
            what = f"the {terms[last]} probability"
            fitted = replace(fitted, warnings=decimal_warnings(what, self.points[last].probability, 0.0))
        return risk_neutral(fitted, self.sharpe_ratio)
