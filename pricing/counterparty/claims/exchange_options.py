"""The right to exchange two currencies. The forward FX rate is lognormal, so Black's formula holds on every path."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.counterparty.claims.base import Milestones, Values
from pricing.counterparty.claims.black import LEAST_DEVIATION, black_terms
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.rate_model import decayed_span

_TYPICAL_PAYOFF = 0.05
"""As a share of what is received; it only ranks the expiry among the jumps of a large set."""


@dataclass(frozen=True, slots=True, eq=False)
class ExchangeOption:
    """`sides` are the present values of what is received and paid at `end`; `variance` is of their log ratio at expiry.

    `scale` multiplies the variance that remains at any time. From the expiry to `end` the option is worth its payoff.
    """

    model: JointDynamics
    currencies: tuple[int, int]
    sides: tuple[float, float]
    end: float
    variance: float
    sign: float
    scale: float = 1.0

    @property
    def value(self) -> float:
        (gain, cost), deviation = self.sides, math.sqrt(max(self.scale * self.variance, LEAST_DEVIATION**2))
        upper = math.log(gain / cost) / deviation + deviation / 2
        return self.sign * float(gain * ndtr(upper) - cost * ndtr(upper - deviation))

    def milestones(self) -> Milestones:
        return Milestones(jumps=np.array([[self.end], [abs(self.value) + _TYPICAL_PAYOFF * self.sides[0]]]))

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        rows = paths.between(0.0, self.end)
        spans = self.end - paths.times[rows]
        forward = self.model.expected_log_fx(spans, *self.currencies)
        known = np.einsum("ti,tij,tj->t", forward, paths.covariances[rows], forward)
        deviations = np.sqrt(np.maximum(self.scale * (self.variance - known), LEAST_DEVIATION**2))
        received, paid = (self._side(paths, rows, *each) for each in zip(self.currencies, self.sides, strict=True))
        _add_values(received, paid, deviations, self.sign, values.joint[rows])

    def _side(self, paths: MarketPaths, rows: slice, currency: int, value: float) -> "_Side":
        spans = self.end - paths.times[rows]
        loadings = decayed_span(self.model.rates[currency].mean_reversion, spans) * paths.deviations(currency, rows)
        states = paths.states[currency][rows]
        log_fx = paths.log_fx[currency][rows] if currency else states
        return math.log(value) - loadings**2 / 2, loadings, states, float(currency > 0), log_fx


_Side = tuple[FloatArray, FloatArray, FloatArray, float, FloatArray]
"""An amount's logarithm is level − loading·ξ + is_foreign·log_fx; these five, of which the first two are by row."""


@vector_kernel
def _add_values(received: _Side, paid: _Side, deviations: FloatArray, sign: float, values: FloatArray) -> None:
    gains, costs, vegas = np.empty(values.shape[1]), np.empty(values.shape[1]), np.empty(values.shape[1])
    for row, deviation in enumerate(deviations):
        _logarithms(received, row, gains)
        _logarithms(paid, row, costs)
        black_terms(gains, costs, deviation, vegas)
        value = values[row]
        for path in range(value.size):
            value[path] += sign * max(gains[path] - costs[path], 0.0)


@vector_kernel
def _logarithms(side: _Side, row: int, logs: FloatArray) -> None:
    level, loading, states, is_foreign, log_fx = side[0][row], side[1][row], side[2][row], side[3], side[4][row]
    for path in range(logs.size):
        logs[path] = level - loading * states[path] + is_foreign * log_fx[path]
