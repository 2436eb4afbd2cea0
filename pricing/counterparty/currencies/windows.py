"""What a sampler is asked for, and what it gives: windows of time, their measures, and blocks of paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.netted_flows import SAME_TIME
from pricing.rates.rate_model import count_up_to

LONGEST_BLOCK = 128
"""The most steps in a block. A claim's tables cost the same however few the paths, and work stops between blocks."""
_MOMENT = 1e-6
"""Years."""

STATE, ACCOUNT, FX = range(3)
"""The kinds of number that are drawn for a currency: ξ, and the logarithms of its bank account and its FX rate."""


class Measures(NamedTuple):
    """The measures that a window's paths follow, each with its probability.

    At its maturity, a measure's density over the forward measure is e^(Σ rates·u + Σ fx·Y − variance/2), summed over
    the currencies. As Y is 0 for the reporting currency, its entry of `fx` is set so that they add up to 1.
    """

    maturities: FloatArray
    rates: FloatArray
    fx: FloatArray
    probabilities: FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class Window:
    """A stretch of time that has paths of its own.

    They visit `times`, and trades are valued at those `observed`. By currency and step, `slots` is the row of `Past`
    in which that step is remembered, or −1 if no trade needs it. `exercise_band` is that of its `MarketPaths`.
    If it `is_mirrored`, half the paths have the opposite of the others' noise between knots.
    """

    times: FloatArray
    observed: NDArray[np.bool_]
    slots: IntArray
    measures: Measures
    is_mirrored: bool
    exercise_band: float = 0.0

    @property
    def span(self) -> tuple[float, float]:
        """The first and last times observed."""
        return float(self.times[self.observed.argmax()]), float(self.times[-1])


class Past(NamedTuple):
    """What the paths remember of one currency. The first three are by step, and the rest by slot and path.

    `fx_drifts` are to be added to `log_fx`.
    """

    times: FloatArray
    slots: IntArray
    fx_drifts: FloatArray
    states: FloatArray
    log_accounts: FloatArray
    log_fx: FloatArray


class CurrencyPaths(NamedTuple):
    """Some rows of one currency's market, as kernels take them."""

    times: FloatArray
    states: FloatArray
    accounts: FloatArray
    past: Past


class MarketPaths(NamedTuple):
    """The market at some observed `times`. Arrays are by row and path, and mappings by currency.

    `states` is ξ. `fx` is the FX rate over today's forward, and `log_accounts` the logarithm of the bank account over
    today's forecast, where it was drawn. `weights` lead to the reporting currency's forward measure of each time.
    A path within `exercise_band` standard deviations of an exercise boundary exercises a part of its option.
    """

    times: FloatArray
    covariances: FloatArray
    states: Mapping[int, FloatArray]
    log_accounts: Mapping[int, FloatArray]
    log_fx: Mapping[int, FloatArray]
    fx: Mapping[int, FloatArray]
    weights: FloatArray
    past: Mapping[int, Past]
    exercise_band: float = 0.0

    @staticmethod
    def today(model: JointDynamics) -> "MarketPaths":
        """Return today's market as one path, a moment from now so that ξ is defined."""
        times, zero, one = np.array([_MOMENT]), np.zeros((1, 1)), np.ones((1, 1))
        zeros, ones = (dict.fromkeys(range(len(model.rates)), each) for each in (zero, one))
        past = dict.fromkeys(zeros, Past(times, np.zeros(1, dtype=np.int64), zero[0], zero, zero, zero))
        return MarketPaths(times, model.covariances(times), zeros, zeros, zeros, ones, one, past)

    def of(self, currency: int, rows: slice) -> CurrencyPaths:
        """With no overnight coupon the bank account is neither drawn nor read, and the states stand in for it."""
        states = self.states[currency]
        accounts = self.log_accounts.get(currency, states)
        return CurrencyPaths(self.times[rows], states[rows], accounts[rows], self.past[currency])

    def between(self, start: float, end: float) -> slice:
        """Return the rows from `start` until just before `end`."""
        first, last = self.times.searchsorted((start - SAME_TIME, end - SAME_TIME)).tolist()
        return slice(first, max(first, last))

    def shifted(self, states: Mapping[int, FloatArray], log_fx: Mapping[int, FloatArray]) -> "MarketPaths":
        """Return the market with these added to some currencies' present states and log FX rates."""
        return self._replace(
            states={**self.states, **{each: self.states[each] + shift for each, shift in states.items()}},
            log_fx={**self.log_fx, **{each: self.log_fx[each] + shift for each, shift in log_fx.items()}},
            fx={**self.fx, **{each: self.fx[each] * np.exp(shift) for each, shift in log_fx.items()}},
        )

    def deviations(self, currency: int, rows: slice) -> FloatArray:
        """Return √y, the standard deviation of a currency's short rate."""
        return np.sqrt(self.covariances[rows, currency, currency])


@kernel
def recall(past: Past, time: float) -> tuple[int, float]:
    """Return the slot and the time of the step that stands for a past `time`: the first one from then on."""
    step = min(count_up_to(past.times, time - SAME_TIME), past.times.size - 1)
    return past.slots[step], past.times[step]
