"""The right to enter a swap: an option until each path exercises, and then that path's swap or nothing."""

from functools import cached_property

import numpy as np

from pricing.counterparty.claims.base import FlowValuer, Follower, HeldFlows, Ledger, Milestones
from pricing.counterparty.claims.rollback import Rollback
from pricing.counterparty.currencies.joint_paths import MarketPaths, Window
from pricing.numerics import FloatArray
from pricing.rates.flow_parts import selected
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, net
from pricing.rates.rate_model import Dynamics

SAME_DAY = 1e-3
"""Years. A period that starts this little before an exercise, such as 1/3 before 0.3334, starts on it."""
_LEAST_GAIN = 1e-9
"""As a share of the swap's flows. A holder who gains less, which may be rounding, waits."""


class SwapOption:
    """The holder maximises the value of this trade alone. `starts` are those of the periods behind `flows`."""

    def __init__(
        self,
        currency: int,
        dynamics: Dynamics,
        sign: float,
        dates: FloatArray,
        flows: SwapFlows,
        starts: FloatArray,
        physical: bool,
    ) -> None:
        self.currencies, self._dynamics, self._sign, self._flows = (currency,), dynamics, sign, flows
        self._bond_starts, self._coupon_starts = starts[flows.bond_periods], starts[flows.coupon_periods]
        self._physical, last_payment = physical, float(flows.bond_times.max())
        self.end = last_payment if physical else float(dates[-1])
        self._rollback = rollback = Rollback(dynamics, dates, last_payment)
        self._gains, self._size = np.empty((dates.size, rollback.states.size)), float(np.abs(flows.bond_weights).max())
        times, slots = np.unique(flows.bond_times, return_inverse=True)

        def gain(turn: int, held: FloatArray) -> FloatArray:
            weights = np.bincount(slots, flows.bond_weights * (self._bond_starts >= dates[turn] - SAME_DAY))
            entered = np.flatnonzero(weights)
            self._gains[turn] = (
                rollback.bonds(turn, times[entered], weights[entered].astype(np.float64), rollback.states) - held
            )
            return self._gains[turn, :]

        self.value = sign * rollback.solve(gain)

    @cached_property
    def _swaps(self) -> list[HeldFlows]:
        """What each exercise enters, until nothing that it or an earlier one enters is left that the next lacks."""
        dates, swaps, end = self._rollback.dates.tolist(), [], 0.0
        for time, following in zip(dates, [*dates[1:], self.end], strict=True) if self._physical else ():
            bonds, coupons = (np.flatnonzero(s >= time - SAME_DAY) for s in (self._bond_starts, self._coupon_starts))
            entered = selected(self._flows, bonds, coupons)
            end = entered.bond_times[self._bond_starts[bonds] < following - SAME_DAY].max(initial=max(following, end))
            flows = net(entered, self._dynamics.mean_reversion).flows
            swaps.append(HeldFlows(self.currencies[0], self._dynamics, flows, time, float(end)))
        return swaps

    def milestones(self) -> Milestones:
        dates = self._rollback.dates
        payoffs = np.full(0 if self._physical else dates.size, abs(self.value))
        jumps, decisions = np.array((dates[: payoffs.size], payoffs)), np.array((dates, np.full(dates.size, self.end)))
        return Milestones.join([Milestones(jumps, decisions), *(swap.milestones() for swap in self._swaps)])

    def follow(self, window: Window, paths: int) -> Follower:
        (currency,), dates, rollback = self.currencies, self._rollback.dates, self._rollback
        steps = window.step_at(dates[dates <= window.span[1] + SAME_TIME])
        exercised = np.full(paths, dates.size)  # by path, the number of the exercise that was taken
        valuers: dict[int, FlowValuer] = {}
        edges, ends = [0.0, *dates.tolist()], [swap.end for swap in self._swaps]

        def add(block: MarketPaths, ledger: Ledger) -> None:
            decided = block.among(steps)
            for turn in range(decided.start, decided.stop):
                states = block.states[currency][block.step_rows[steps[turn] - block.first_step]]
                gains = rollback.look_up(self._gains[turn], states)
                exercised[(exercised == dates.size) & (gains > _LEAST_GAIN * self._size)] = turn
                if self._physical and (entered := self._swaps[turn].valuer(window, paths)):
                    valuers[turn] = entered
            for turn in range(decided.start, min(decided.stop + 1, dates.size)):
                rows = block.between(edges[turn], edges[turn + 1])
                rollback.add(
                    ledger.local[currency], np.where(exercised >= turn, self._sign, 0.0), block, currency, rows
                )
            for turn, valuer in list(valuers.items()):
                if found := valuer.values(block):
                    rows, values = found
                    # Paths that exercised earlier join this swap once theirs has paid the periods that differ.
                    joined = int(block.times[rows].searchsorted(ends[turn - 1] - SAME_TIME)) if turn else 0
                    values[:joined] *= self._sign * (exercised == turn)
                    values[joined:] *= self._sign * (exercised <= turn)
                    ledger.local[currency][rows] += values
                if valuer.ends_with(block):
                    del valuers[turn]

        return add
