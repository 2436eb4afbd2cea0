"""Where the backward pass through the claims writes. See "Sensitivities" in docs/methods/exposure.md.

It serves several adjustments at once, and keeps their slopes by group: one for each adjustment and replicate. A slope
in a variance y holds the short rate, not ξ.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pricing.counterparty.currencies.joint_dynamics import JointDynamics
from pricing.counterparty.currencies.volatility_slopes import VolatilitySlopes
from pricing.numerics import FloatArray, IntArray


class Bonds(NamedTuple):
    """The present values that a claim holds. Each moves with the market as a zero bond of its currency and time."""

    currencies: IntArray
    times: FloatArray
    weights: FloatArray

    @staticmethod
    def of(currency: int, times: FloatArray, weights: FloatArray) -> "Bonds":
        """Return bonds in one currency."""
        return Bonds(np.full(times.size, currency), times.ravel(), weights.ravel())

    @staticmethod
    def join(parts: Iterable["Bonds"]) -> "Bonds":
        """Return the bonds of one part after another."""
        return Bonds(*map(np.concatenate, zip(*parts, strict=True)))


class Ledger(VolatilitySlopes):
    """The slopes in the model's volatilities, and the sums that each claim keeps from block to block."""

    def __init__(self, model: JointDynamics, groups: int) -> None:
        super().__init__(model, groups)
        self.groups = groups
        self._sums: dict[object, FloatArray] = {}

    def sums(self, owner: object, *shape: int) -> FloatArray:
        """Return an owner's array, which starts at zero and has a last axis of groups."""
        if owner not in self._sums:
            self._sums[owner] = np.zeros((*shape, self.groups))
        return self._sums[owner]


class CurrencySlopes(NamedTuple):
    """What a kernel needs of one currency's `Factors`."""

    factors: FloatArray
    accounts: FloatArray
    past: FloatArray
    variances: FloatArray


class Factors(NamedTuple):
    """What a unit of value adds to each adjustment, by row, adjustment and path, as `Values` takes the values.

    Claims add their slopes in the present bank `accounts`, and in the `past` by kind, slot, adjustment and path.
    """

    local: Mapping[int, FloatArray]
    joint: FloatArray
    accounts: Mapping[int, FloatArray]
    past: FloatArray
    ledger: Ledger

    def of(self, currency: int, rows: slice) -> CurrencySlopes:
        """With no overnight coupon the slopes in the bank account are not written, and the factors stand in."""
        factors = self.local[currency]
        accounts = self.accounts.get(currency, factors)
        return CurrencySlopes(factors[rows], accounts[rows], self.past, self.ledger.variances[currency])
