"""The spans of time by which rate risk is reported, which are the same for a trade's value and for its CVA."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from typing import Annotated

import numpy as np

from pricing.curves.discount_quotes import DiscountQuotes
from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import MAX_YEARS
from pricing.numerics import BASIS_POINT
from pricing.rates.rate_curves import Bump
from pricing.results import Result

RATE_BUCKET_ENDS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, float(MAX_YEARS))
"""In years. A bucket's shift raises the continuously compounded forward rates of every curve since the end before."""


@dataclass(frozen=True, slots=True)
class ForwardBucket(Result):
    """The risk to the forward rates of one span of time."""

    term: Annotated[float, "The end of the span, in years; it starts at the end of the one before."]
    value: Annotated[float, "Change in value per 1 bp rise in the span's forward rates on every curve, in money."]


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


def quote_risk(value: Callable[[Bump], float]) -> float:
    """The change in a `value` per 1 bp rise in the quotes of every curve, by central differences."""
    return (value(lambda quotes: quotes.shifted(BASIS_POINT)) - value(lambda quotes: quotes.shifted(-BASIS_POINT))) / 2


def forward_risk(value: Callable[[Bump], float], horizon: float) -> list[ForwardBucket]:
    """The risk of a `value` in each bucket, by central differences. No rate after the `horizon` moves it."""

    def shifted(start: float, end: float, shift: float) -> float:
        return value(lambda quotes: ForwardShift(quotes, start, end, shift)) if start < horizon else 0.0

    return [
        ForwardBucket(end, (shifted(start, end, BASIS_POINT) - shifted(start, end, -BASIS_POINT)) / 2)
        for start, end in pairwise((0.0, *RATE_BUCKET_ENDS))
    ]
