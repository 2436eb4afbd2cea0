"""The one-factor Gaussian rate model, of which LGM and Hull-White are two parametrisations.

The state is x(t) = r(t) − f(0, t). With B(t, T) = (1 − e^(−a(T − t)))/a and y(t) = ∫σ(s)²·e^(−2a(t − s))ds,

    P(t, T) = P(0, T)/P(0, t)·exp(−B·x − B²·y/2),

and under the t-forward measure x(t) is N(0, y(t)). So with the standard normal ξ = x/√y and the loading b = B·√y, a
flow worth w today adds w·exp(−b·ξ − b²/2) to P(0, t)·V(t). LGM's terms are H = B(0, ·), ζ = y·e^(2at) and
z = x·e^(at) − H·ζ; they overflow or cancel at strong mean reversion, where these do not.
See "The rate model" in docs/methods/exposure.md.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal, NamedTuple

import numpy as np
from annotated_types import Interval, MaxLen
from numpy.polynomial.legendre import leggauss
from numpy.typing import ArrayLike

from pricing.dates.terms import Term, ascending_order, point_times
from pricing.errors import InputError, Located
from pricing.fields import Check, Form
from pricing.numerics import FloatArray, kernel

ModelType = Literal["lgm", "hull_white"]

MIN_MEAN_REVERSION, MAX_MEAN_REVERSION = -1.0, 10.0
MAX_VOLATILITY = 0.5
MAX_FX_VOLATILITY = 1.0
MAX_VOLATILITY_POINTS = 500
_LEAST_VOLATILITY = 1e-15
"""Keeps ξ defined where rates do not move."""

_FROM, _VOLATILITY, _VARIANCE = range(3)
_GAUSS_POINTS, _GAUSS_WEIGHTS = leggauss(6)


def decimal_volatility(limit: float) -> Check:
    """A check that says how to write a volatility above `limit`, which may be in basis points or in per cent."""

    def check(value: float) -> None:
        if value > limit:
            remedy = "send a decimal, so that a rate's 80 bp a year is 0.008, and a lognormal 10% is 0.1"
            raise InputError(f"found {value:g}, but it must be at most {limit:g}: {remedy}")

    return Check(check)


@Form("RateVolatilityPoint", result_name="ModelVolatilityPoint")
@dataclass(frozen=True, slots=True)
class VolatilityPoint:
    """A volatility that holds up to a term."""

    term: Annotated[Term, "Until when the volatility holds."]
    volatility: Annotated[
        float,
        Interval(ge=0, le=MAX_FX_VOLATILITY),
        decimal_volatility(MAX_FX_VOLATILITY),
        "As a decimal per √year: a rate's is normal (0.008 is 80 bp), and an FX rate's lognormal (0.1 is 10%).",
    ]


@Form("ShortRateModel")
@dataclass(frozen=True, slots=True, kw_only=True)
class RateModel:
    """The one-factor Gaussian model of one currency's rates."""

    mean_reversion: Annotated[
        float, Interval(ge=MIN_MEAN_REVERSION, le=MAX_MEAN_REVERSION), "Hull-White's a, per year."
    ]
    volatility: Annotated[
        float | None,
        Interval(ge=0, le=MAX_VOLATILITY),
        decimal_volatility(MAX_VOLATILITY),
        "Hull-White's σ, the short rate's normal volatility, as a decimal per √year (0.008 is 80 bp). Send this or "
        "`volatilities`.",
    ] = None
    volatilities: Annotated[
        Sequence[VolatilityPoint],
        MaxLen(MAX_VOLATILITY_POINTS),
        "Piecewise-constant σ, in any order; the last extends.",
    ] = ()
    type: Annotated[ModelType, "The name of the model. Both take Hull-White's a and σ, and give the same numbers."] = (
        "lgm"
    )


class Dynamics(NamedTuple):
    """The model as kernels take it. The rows of `steps` are when each σ starts, σ, and y at that time."""

    mean_reversion: float
    steps: FloatArray

    @property
    def volatilities(self) -> FloatArray:
        """The volatility σ of each step, a decimal per √year."""
        return self.steps[_VOLATILITY, :]

    @property
    def step_starts(self) -> FloatArray:
        """When each σ starts to hold; the first is 0."""
        return self.steps[_FROM, :]

    def variance(self, times: ArrayLike) -> FloatArray:
        """The variance y of the short rate at each time."""
        points = np.asarray(times, dtype=np.float64)
        since, volatility, variance = self.steps[:, np.searchsorted(self.step_starts, points, side="right") - 1]
        growth = decayed_span(2 * self.mean_reversion, points - since)
        return np.asarray(variance * np.exp(-2 * self.mean_reversion * (points - since)) + volatility**2 * growth)

    def risk_neutral_mean(self, times: FloatArray) -> FloatArray:
        """The mean of x under the bank-account measure: ∫σ(s)²·e^(−a(t − s))·B(s, t)ds, or Cov(x(t), ∫x)."""
        ends = np.append(self.step_starts[1:], np.inf)
        far, near = (
            decayed_span(self.mean_reversion, (times[:, None] - edges).clip(min=0))
            for edges in (self.step_starts, ends)
        )
        return np.asarray((self.volatilities**2 * (far - near) * (far + near)).sum(axis=1) / 2)

    def compounding_variance(self, starts: FloatArray, ends: FloatArray) -> FloatArray:
        """The variance of ∫x over each period, given x at its start: ∫σ(s)²·B(s, end)²ds, by Gauss's rule."""
        until = np.append(self.step_starts[1:], np.inf)
        low, high = (edges.clip(starts[:, None], ends[:, None]) for edges in (self.step_starts, until))
        spans = (ends[:, None] - low)[..., None] - np.multiply.outer(high - low, (1 + _GAUSS_POINTS) / 2)
        means = decayed_span(self.mean_reversion, spans) ** 2 @ _GAUSS_WEIGHTS / 2
        return np.asarray(((high - low) * means) @ self.volatilities**2)

    def largest_loading(self, horizon: float) -> float:
        """The largest standard deviation, at any earlier time, of the log price of a bond maturing at `horizon`."""
        times = np.linspace(0, horizon, 65)
        return float((decayed_span(self.mean_reversion, horizon - times) * np.sqrt(self.variance(times))).max())


def decayed_span(rate: float, spans: FloatArray) -> FloatArray:
    """(1 − e^(−rate·span))/rate, which is B at the mean reversion."""
    return -np.expm1(-rate * spans) / rate if abs(rate) > 1e-30 else spans


def piecewise_dynamics(mean_reversion: float, starts: ArrayLike, volatilities: ArrayLike) -> Dynamics:
    """Build the dynamics in which each σ holds from its start; the first start is 0."""
    steps = np.array((starts, np.maximum(volatilities, _LEAST_VOLATILITY), starts), dtype=np.float64)
    spans = np.diff(steps[_FROM])
    added = steps[_VOLATILITY, :-1] ** 2 * decayed_span(2 * mean_reversion, spans)
    for step, span in enumerate(spans.tolist()):
        steps[_VARIANCE, step + 1] = steps[_VARIANCE, step] * math.exp(-2 * mean_reversion * span) + added[step]
    return Dynamics(float(mean_reversion), steps)


def resolve_model(model: RateModel, valuation_date: date | None) -> tuple[Dynamics, list[Term | None]]:
    """The dynamics, and the term behind each σ. Errors lead to the model's fields."""
    if (model.volatility is None) == (not model.volatilities):
        raise InputError("send either one volatility, such as 0.008, or a list of volatilities by term", "volatility")
    if model.volatility is not None:
        return piecewise_dynamics(model.mean_reversion, [0.0], [model.volatility]), [None]
    for position, point in enumerate(model.volatilities):
        with Located("volatilities", position, "volatility"):
            decimal_volatility(MAX_VOLATILITY).function(point.volatility)
    return dynamics_by_term(model.mean_reversion, model.volatilities, valuation_date, "volatilities")


def dynamics_by_term(
    mean_reversion: float, points: Sequence[VolatilityPoint], valuation_date: date | None, field: str
) -> tuple[Dynamics, list[Term | None]]:
    """Build the dynamics from volatilities in any order, and list their terms, ascending.

    Errors lead into `field`.
    """
    terms = [point.term for point in points]
    times = point_times(terms, valuation_date, field)
    order = ascending_order(times, terms, field)
    starts = [0.0, *(times[position] for position in order[:-1])]
    volatilities = [points[position].volatility for position in order]
    return piecewise_dynamics(mean_reversion, starts, volatilities), [terms[position] for position in order]


@kernel
def count_up_to(ascending: FloatArray, limit: float) -> int:
    """How many entries are at most `limit`."""
    low, high = 0, ascending.size
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def duration(rate: float, span: float) -> float:
    """`decayed_span` of one span, which may be negative."""
    return -math.expm1(-rate * span) / rate if abs(rate) > 1e-30 else span


@kernel
def variance_at(dynamics: Dynamics, time: float) -> float:
    """The variance y of the short rate at one time."""
    steps, rate = dynamics.steps, 2 * dynamics.mean_reversion
    step = count_up_to(steps[_FROM], time) - 1
    span = time - steps[_FROM, step]
    return float(steps[_VARIANCE, step] * math.exp(-rate * span) + steps[_VOLATILITY, step] ** 2 * duration(rate, span))
