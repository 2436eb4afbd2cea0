"""The right to exchange two currencies. The forward FX rate is lognormal, so Black's formula holds on every path."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from pricing.counterparty.claims.base import Milestones, Values
from pricing.counterparty.claims.black import LEAST_DEVIATION, black_terms
from pricing.counterparty.claims.ledger import Bonds, Factors, Ledger
from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.random_numbers import REPLICATES, add_products
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.rate_model import decayed_span

_TYPICAL_PAYOFF = 0.05
"""As a share of what is received; it only ranks the expiry among the jumps of a large set."""


@dataclass(frozen=True, slots=True, eq=False)
class ExchangeOption:
    """`sides` are the present values of what is received and paid at `end`; `variance` is of their log ratio at expiry.

    `scale` multiplies the variance that remains at any time. From an earlier `expiry` to `end` the option is worth
    its payoff.
    """

    model: JointDynamics
    currencies: tuple[int, int]
    sides: tuple[float, float]
    end: float
    variance: float
    sign: float
    scale: float = 1.0
    expiry: float = math.inf

    @property
    def value(self) -> float:
        (gain, cost), deviation = self.sides, math.sqrt(max(self.scale * self.variance, LEAST_DEVIATION**2))
        upper = math.log(gain / cost) / deviation + deviation / 2
        return self.sign * float(gain * ndtr(upper) - cost * ndtr(upper - deviation))

    def milestones(self) -> Milestones:
        return Milestones(jumps=np.array([[self.end], [abs(self.value) + _TYPICAL_PAYOFF * self.sides[0]]]))

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        rows = paths.between(0.0, self.end)
        slopes = [(values.state_slopes[each][rows], values.fx_slopes[each][rows]) for each in self.currencies]
        _add_values(*self._terms(paths, rows), self.sign, values.joint[rows], *slopes)

    def bonds(self) -> Bonds:
        return Bonds(np.array(self.currencies), np.full(2, self.end), np.array(self.sides))

    def add_slopes(self, paths: MarketPaths, factors: Factors) -> None:
        rows, ledger, expiry = paths.between(0.0, self.end), factors.ledger, min(self.expiry, self.end)
        times, (received, paid, deviations) = paths.times[rows], self._terms(paths, rows)
        gains, costs, vegas = self.sign * _sums(received, paid, deviations, factors.joint[rows])
        for currency, sums, total in zip(self.currencies, (gains, -costs), ledger.sums(self, 2), strict=True):
            total += sums.sum(axis=0)
            durations = decayed_span(self.model.rates[currency].mean_reversion, self.end - times)
            ledger.add_variances(currency, times, -(durations[:, None] ** 2) / 2 * sums)
        pair = np.tile(self.model.log_fx(*self.currencies), (2, 1))
        in_variance = vegas * (self.scale / (2 * deviations) * (deviations > LEAST_DEVIATION))[:, None]
        ledger.add_remaining(times, expiry, self.end, pair, in_variance)

    def bond_slopes(self, ledger: Ledger) -> FloatArray:
        return np.asarray(ledger.sums(self, 2) / np.array(self.sides)[:, None])

    def _terms(self, paths: MarketPaths, rows: slice) -> tuple["_Side", "_Side", FloatArray]:
        """Return what is received, what is paid, and the deviation that remains to their log ratio."""
        forward = self.model.expected_log_fx(self.end - paths.times[rows], *self.currencies)
        known = np.einsum("ti,tij,tj->t", forward, paths.covariances[rows], forward)
        received, paid = (self._side(paths, rows, *each) for each in zip(self.currencies, self.sides, strict=True))
        return received, paid, np.sqrt(np.maximum(self.scale * (self.variance - known), LEAST_DEVIATION**2))

    def _side(self, paths: MarketPaths, rows: slice, currency: int, value: float) -> "_Side":
        spans = self.end - paths.times[rows]
        loadings = decayed_span(self.model.rates[currency].mean_reversion, spans) * paths.deviations(currency, rows)
        states = paths.states[currency][rows]
        log_fx = paths.log_fx[currency][rows] if currency else states
        return math.log(value) - loadings**2 / 2, loadings, states, float(currency > 0), log_fx


_Side = tuple[FloatArray, FloatArray, FloatArray, float, FloatArray]
"""An amount's logarithm is level − loading·ξ + is_foreign·log_fx; these five, of which the first two are by row."""


@vector_kernel
def _add_values(
    received: _Side,
    paid: _Side,
    deviations: FloatArray,
    sign: float,
    values: FloatArray,
    received_slopes: tuple[FloatArray, FloatArray],
    paid_slopes: tuple[FloatArray, FloatArray],
) -> None:
    """The slopes of each side are those in its ξ and in its log FX rate."""
    gains, costs, vegas = np.empty(values.shape[1]), np.empty(values.shape[1]), np.empty(values.shape[1])
    for row, deviation in enumerate(deviations):
        _logarithms(received, row, gains)
        _logarithms(paid, row, costs)
        black_terms(gains, costs, deviation, vegas)
        value = values[row]
        for path in range(value.size):
            value[path] += sign * max(gains[path] - costs[path], 0.0)
        for side, amounts, slopes, scale in (
            (received, gains, received_slopes, sign),
            (paid, costs, paid_slopes, -sign),
        ):
            loading, in_state, in_fx = side[1][row], slopes[0][row], slopes[1][row]
            for path in range(in_state.size):
                in_state[path] -= scale * loading * amounts[path]
                in_fx[path] += scale * amounts[path]


@vector_kernel
def _sums(received: _Side, paid: _Side, deviations: FloatArray, factors: FloatArray) -> FloatArray:
    """Return Σ factors times each of the three `black_terms`, by row and group."""
    rows, adjustments, paths = factors.shape
    terms, sums = np.empty((3, paths)), np.zeros((3, rows, adjustments * REPLICATES))
    for row, deviation in enumerate(deviations):
        _logarithms(received, row, terms[0])
        _logarithms(paid, row, terms[1])
        black_terms(terms[0], terms[1], deviation, terms[2])
        for term, adjustment in np.ndindex(3, adjustments):
            add_products(sums[term, row, adjustment * REPLICATES :], factors[row, adjustment], terms[term])
    return sums


@vector_kernel
def _logarithms(side: _Side, row: int, logs: FloatArray) -> None:
    level, loading, states, is_foreign, log_fx = side[0][row], side[1][row], side[2][row], side[3], side[4][row]
    for path in range(logs.size):
        logs[path] = level - loading * states[path] + is_foreign * log_fx[path]
