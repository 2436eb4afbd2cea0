"""Compounds an overnight rate over many periods at once, with any lookback, lockout or observation shift.

Each business day's rate earns simple interest until the next business day. A lookback reads the rate of some business
days earlier; an observation shift takes that day's number of nights too. A lockout repeats, on the period's last
days, the rate of the day before them. An averaged rate adds up the nights' interest, and does not compound it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pricing.curves.piecewise import DiscountCurve
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.numerics import FloatArray, IntArray
from pricing.rates.conventions import FixingRule


@dataclass(frozen=True, slots=True, eq=False)
class Nights:
    """Periods on a list of fixing `days`, all counted in days from the valuation date.

    A period compounds from `starts` to `ends`, over the nights that begin on days[first] to days[stop − 1]; the night
    of days[k] earns the rate of days[min(k, locked) − lookback]. `scales` turn its interest into the coupon's.
    """

    days: IntArray
    basis: int
    lookback: int
    starts: IntArray
    ends: IntArray
    first: IntArray
    stop: IntArray
    locked: IntArray
    scales: FloatArray
    averaged: bool

    @classmethod
    def of(cls, rule: FixingRule, days: IntArray, starts: IntArray, ends: IntArray) -> Self:
        """Place periods on `days`, which must reach back beyond every lookback, and on to every end."""
        lengths, lookback = ends - starts, rule.lookback_days
        if rule.observation_shift:
            starts, ends = (days[np.searchsorted(days, edges) - lookback] for edges in (starts, ends))
            lookback = 0
        first, stop = np.searchsorted(days, starts, side="right") - 1, np.searchsorted(days, ends)
        locked = np.maximum(stop - 1 - rule.lockout_days, first)
        scales = lengths / np.maximum(ends - starts, 1)
        return cls(days, rule.night_basis, lookback, starts, ends, first, stop, locked, scales, rule.averaged)

    @property
    def first_read(self) -> IntArray:
        """The first of `days` whose rate each period reads."""
        return self.first - self.lookback

    @property
    def last_read(self) -> IntArray:
        """The last of `days` whose rate each period reads."""
        return self.locked - self.lookback

    def forecast(self, curve: DiscountCurve) -> FloatArray:
        """The rate of each of `days` but the last; it means nothing for those that are past."""
        return np.asarray(
            np.expm1(np.diff(curve.integral(self.days / DAYS_PER_YEAR))) * self.basis / np.diff(self.days)
        )

    def growth(self, rates: FloatArray) -> FloatArray:
        """What 1 grows to over each period, given the rate of each of `days` but the last."""
        earned = self._additive(np.roll(rates, self.lookback) * np.diff(self.days) / self.basis)
        totals = np.concatenate(([0.0], earned.cumsum()))
        # The nights after the first and before the locked one are whole, and earn their usual rates.
        sums = totals[np.maximum(self.locked, self.first + 1)] - totals[self.first + 1]
        sums += np.where(self.first < self.locked, self._night(self.first, rates[self.first_read]), 0.0)
        for later in range(int((self.stop - self.locked).max())):
            sums += self._night(np.minimum(self.locked + later, self.stop), rates[self.last_read])
        return np.asarray(1 + (sums if self.averaged else np.expm1(sums)) * self.scales)

    def _night(self, positions: IntArray, rates: FloatArray) -> FloatArray:
        """What is earned over the part of a night that lies in each period."""
        until = np.minimum(self.days[np.minimum(positions + 1, self.stop)], self.ends)
        nights = np.maximum(until - np.maximum(self.days[positions], self.starts), 0)
        return self._additive(rates * nights / self.basis)

    def _additive(self, interest: FloatArray) -> FloatArray:
        """Nights' interest in the form that adds up over a period: its logarithm, if it compounds."""
        return interest if self.averaged else np.log1p(interest)
