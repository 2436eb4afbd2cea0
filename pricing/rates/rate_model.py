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
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from pricing.checks import require_between, require_choice
from pricing.dates.terms import Term, ascending_order, point_times
from pricing.errors import InputError
from pricing.numerics import FloatArray, kernel

ModelType = Literal["lgm", "hull_white"]

MIN_MEAN_REVERSION, MAX_MEAN_REVERSION = -1.0, 10.0
MAX_VOLATILITY = 0.5
_LEAST_VOLATILITY = 1e-15
"""Keeps ξ defined where rates do not move."""

_FROM, _VOLATILITY, _VARIANCE = range(3)


@dataclass(frozen=True, slots=True)
class VolatilityPoint:
    """Hull-White's σ, a decimal per √year, that holds up to a term."""

    term: Term
    volatility: float


@dataclass(frozen=True, slots=True, kw_only=True)
class RateModel:
    """Hull-White's a, and σ as one `volatility` or as `volatilities`, of which the last extends."""

    mean_reversion: float
    volatility: float | None = None
    volatilities: Sequence[VolatilityPoint] = ()
    type: ModelType = "lgm"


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


def check_model_form(model_type: ModelType, mean_reversion: float) -> None:
    """Errors lead to "type" and "mean_reversion"."""
    require_choice(model_type, get_args(ModelType), "type")
    require_between(mean_reversion, MIN_MEAN_REVERSION, MAX_MEAN_REVERSION, "mean_reversion")


def resolve_model(model: RateModel, valuation_date: date | None) -> tuple[Dynamics, list[Term | None]]:
    """The dynamics, and the term behind each σ. Errors lead to the model's fields."""
    check_model_form(model.type, model.mean_reversion)
    if (model.volatility is None) == (not model.volatilities):
        raise InputError("send either one volatility, such as 0.008, or a list of volatilities by term", "volatility")
    if model.volatility is not None:
        require_between(model.volatility, 0, MAX_VOLATILITY, "volatility")
        return piecewise_dynamics(model.mean_reversion, [0.0], [model.volatility]), [None]
    return dynamics_by_term(model.mean_reversion, model.volatilities, MAX_VOLATILITY, valuation_date, "volatilities")


def dynamics_by_term(
    mean_reversion: float, points: Sequence[VolatilityPoint], limit: float, valuation_date: date | None, field: str
) -> tuple[Dynamics, list[Term | None]]:
    """Build the dynamics from volatilities of at most `limit`, in any order, and list their terms, ascending.

    Errors lead into `field`.
    """
    for position, point in enumerate(points):
        require_between(point.volatility, 0, limit, field, position, "volatility")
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
