"""What the simulation needs of a trade that is more than fixed flows and floating coupons.

Values on a path are P(0, t)·V(t) in the reporting currency. A value in currency c is given at today's forward FX
rate, so it depends on that currency's state alone; the ledger multiplies it by what the FX rate has done.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pricing.counterparty.currencies.joint_paths import MarketPaths, Window
from pricing.counterparty.exposure.path_values import PathValuer
from pricing.numerics import FloatArray, IntArray
from pricing.rates.netted_flows import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT, NettedFlows
from pricing.rates.rate_model import Dynamics


def _no_pairs() -> FloatArray:
    return np.empty((2, 0))


@dataclass(frozen=True, slots=True, eq=False)
class Milestones:
    """The times that a simulation must know of. Each field has two rows, of which the first is a time.

    `jumps` are where the value jumps, and by about how much. The others say until when a path must remember the market
    of that time: for an option's `decisions`, a notional's `resets`, a term rate's `fixings`, and for `accruals`, which
    compound all that happens in between.
    """

    jumps: FloatArray = field(default_factory=_no_pairs)
    decisions: FloatArray = field(default_factory=_no_pairs)
    resets: FloatArray = field(default_factory=_no_pairs)
    fixings: FloatArray = field(default_factory=_no_pairs)
    accruals: FloatArray = field(default_factory=_no_pairs)

    @staticmethod
    def join(parts: Iterable["Milestones"]) -> "Milestones":
        """Those of several trades."""
        rows = [(part.jumps, part.decisions, part.resets, part.fixings, part.accruals) for part in parts]
        return Milestones(*(np.concatenate(column, axis=1) for column in zip(*rows, strict=True)))


class Ledger(NamedTuple):
    """Where claims add their values on a block's observed rows.

    `local` takes a value in one currency. A value that is not proportional to one FX rate is added to each of `joint`,
    with the FX rates multiplied by that entry's factors, by currency: all 1, and then any devaluation at default.
    """

    local: dict[int, FloatArray]
    joint: Sequence[tuple[FloatArray, FloatArray]]


Follower = Callable[[MarketPaths, Ledger], None]
"""Is given every block of a window in turn, and so can remember what has happened on each path."""


class Claim(Protocol):
    """A trade, or a part of one, valued path by path."""

    @property
    def value(self) -> float:
        """Today's, in the reporting currency."""

    @property
    def currencies(self) -> Sequence[int]:
        """The numbers of those that it depends on."""

    @property
    def end(self) -> float:
        """When its last payment can fall."""

    def milestones(self) -> Milestones:
        """The times that matter to it."""

    def follow(self, window: Window, paths: int) -> Follower:
        """Start on new paths."""


@dataclass(frozen=True, slots=True, eq=False)
class HeldFlows:
    """Netted flows in one currency that count from `start` until `end`. No coupon is fixed before `start`."""

    currency: int
    dynamics: Dynamics
    flows: NettedFlows
    start: float
    end: float

    def milestones(self) -> Milestones:
        """The bond that opens a floating period only turns into its coupon, which is paid with the other."""
        flows, coupons = self.flows, self.flows.coupons
        times = np.concatenate((flows.times[: flows.bond_count], coupons[START], coupons[END]))
        sizes = np.concatenate((flows.weights[: flows.bond_count], -coupons[WEIGHT], coupons[WEIGHT]))
        spans = np.array((coupons[FIXING].clip(min=self.start), coupons[END].clip(max=self.end)))
        held, overnight = spans[0] < spans[1], coupons[OVERNIGHT] > 0
        distinct, slots = np.unique(times, return_inverse=True)
        jumps = np.array((distinct, np.abs(np.bincount(slots, sizes))))
        jumps = jumps[:, (distinct > self.start) & (distinct <= self.end)]
        return Milestones(jumps=jumps, fixings=spans[:, held], accruals=spans[:, held & overnight])

    def valuer(self, window: Window, paths: int) -> "FlowValuer | None":
        """None if the window does not observe these flows."""
        start, end = self.start - SAME_TIME, self.end - SAME_TIME
        wanted = window.observed & (window.times >= start) & (window.times < end)
        if not wanted.any():
            return None
        coupons, (first, last) = self.flows.coupons, window.times[wanted][[0, -1]]
        running = coupons[:, (coupons[END] > first + SAME_TIME) & (coupons[FIXING] <= last + SAME_TIME)]
        fixings, overnight = window.step_at(running[FIXING].clip(min=self.start)), running[OVERNIGHT] > 0
        visited = wanted.copy()
        visited[fixings] = True
        if overnight.any():
            visited[fixings[overnight].min() : np.flatnonzero(wanted)[-1]] = True
        steps = np.flatnonzero(visited)
        valuer = PathValuer(self.flows, self.dynamics, window.times[steps], paths)
        return FlowValuer(self, valuer, steps, wanted[steps])


class FlowValuer(NamedTuple):
    """Values held flows at those of a window's `steps` that are `wanted`; the others fix their coupons."""

    held: HeldFlows
    valuer: PathValuer
    steps: IntArray
    wanted: NDArray[np.bool_]

    def values(self, block: MarketPaths) -> tuple[slice, FloatArray] | None:
        """The block's rows on which the flows are held, if any, and their value there."""
        own, rows = self._rows(block)
        if not rows.size:
            return None
        values, wanted = self.valuer.values(own, block.states[self.held.currency][rows]), self.wanted[own]
        if not (rows := rows[wanted]).size:
            return None
        return slice(rows[0], rows[-1] + 1), values if rows.size == wanted.size else values[wanted]

    def ends_with(self, block: MarketPaths) -> bool:
        """Whether no step is left after this block."""
        return bool(self.steps[-1] < block.first_step + block.step_rows.size)

    def add_slopes(self, block: MarketPaths, factors: FloatArray, bonds: FloatArray, coupons: FloatArray) -> None:
        """In place of `values`: add the derivatives of Σ factors·values, over observed rows, in the netted weights."""
        own, rows = self._rows(block)
        if rows.size:
            spread, wanted = np.zeros((rows.size, factors.shape[1])), self.wanted[own]
            spread[wanted] = factors[rows[wanted]]
            self.valuer.add_slopes(own, block.states[self.held.currency][rows], spread, bonds, coupons)

    def _rows(self, block: MarketPaths) -> tuple[slice, IntArray]:
        own = block.among(self.steps)
        return own, block.step_rows[self.steps[own] - block.first_step]
