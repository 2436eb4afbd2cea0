"""What the simulation needs of a trade: the times that matter to it, and its value on a block of paths.

Values on a path are P(0, t)·V(t) in the reporting currency. A value in currency c is given at today's forward FX
rate, so that it depends on that currency's state alone; it is then multiplied by what the FX rate has done.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from pricing.counterparty.claims.ledger import Bonds, Factors, Ledger
from pricing.counterparty.currencies.windows import MarketPaths
from pricing.numerics import FloatArray

JUST_BEFORE = 1e-7
"""Years: a few seconds before a payment, which is then still owed."""


@dataclass(frozen=True, slots=True, eq=False)
class Milestones:
    """The times that a simulation must know of.

    The rows of `jumps` are when the value jumps, and by about how much. The next three are `remembered` times: those
    of an option's `decisions`, a notional's `resets` and a coupon's `fixings`. `accounts` are the currencies whose
    bank account a coupon compounds.
    """

    jumps: FloatArray = field(default_factory=lambda: np.empty((2, 0)))
    decisions: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    resets: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    fixings: FloatArray = field(default_factory=lambda: np.empty((3, 0)))
    accounts: frozenset[int] = frozenset()

    @staticmethod
    def join(parts: Iterable["Milestones"]) -> "Milestones":
        """Return the milestones of several trades."""
        every = [Milestones(), *parts]
        rows = [(part.jumps, part.decisions, part.resets, part.fixings) for part in every]
        jumps, decisions, resets, fixings = (np.concatenate(column, axis=1) for column in zip(*rows, strict=True))
        return Milestones(jumps, decisions, resets, fixings, frozenset().union(*(part.accounts for part in every)))

    def largest_jumps(self, count: int, start: float = 0.0, end: float = np.inf) -> FloatArray:
        """Return the times of up to `count` of the largest jumps from `start` to `end`."""
        times, slots = np.unique(self.jumps[0], return_inverse=True)
        sizes = np.bincount(slots, self.jumps[1], times.size)
        kept = (sizes > 0) & (times >= start) & (times <= end)
        return np.asarray(times[kept][np.argsort(-sizes[kept], kind="stable")[:count]])


def remembered(currency: int, times: FloatArray, until: FloatArray | float) -> FloatArray:
    """Return three rows: the `times` at which paths must remember a currency's market, until when, and the currency."""
    rows = np.empty((3, times.size))
    rows[0], rows[1], rows[2] = times, until, currency
    return rows


class Values(NamedTuple):
    """Where claims add their values, by row and path.

    `local` takes a value in one currency, and `joint` one that is not proportional to any FX rate. The others take
    slopes in the present market, and have no columns if those are not wanted: `local_slopes` those of a local value in
    its own ξ, and `state_slopes` and `fx_slopes` any other in ξ and in the log FX rate, in the units of `joint`.
    """

    local: Mapping[int, FloatArray]
    joint: FloatArray
    local_slopes: Mapping[int, FloatArray]
    state_slopes: Mapping[int, FloatArray]
    fx_slopes: Mapping[int, FloatArray]


class Claim(Protocol):
    """A trade, or a part of one, that is valued path by path."""

    @property
    def value(self) -> float:
        """Its value today, in the reporting currency."""

    @property
    def currencies(self) -> Sequence[int]:
        """The numbers of the currencies that it depends on."""

    @property
    def end(self) -> float:
        """When its last payment can fall."""

    def milestones(self) -> Milestones:
        """Return the times that matter to it."""

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        """Add its values on a block of paths."""

    def bonds(self) -> Bonds:
        """Return the present values that it holds, which are the same in number in a moved market."""

    def add_slopes(self, paths: MarketPaths, factors: Factors) -> None:
        """Add the slopes of Σ factors·values in all but the present ξ and FX rates."""

    def bond_slopes(self, ledger: Ledger) -> FloatArray:
        """Finish the backward pass, once, and return the slopes in the weights of `bonds`, by bond and group."""
