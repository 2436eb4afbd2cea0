"""The right to enter a swap: an option until each path exercises, and then that path's swap or nothing."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.rollback import Rollback
from pricing.counterparty.currencies.windows import MarketPaths, Past, recall
from pricing.numerics import FloatArray, IntArray, kernel
from pricing.rates.flow_parts import selected
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, net
from pricing.rates.par_yield import ParYield
from pricing.rates.rate_model import Dynamics, count_up_to

SAME_DAY = 1e-3
"""Years. A period that starts this little before an exercise, such as 1/3 before 0.3334, starts on it."""
_LEAST_GAIN = 1e-9
"""As a share of the swap's flows. A holder who gains less, which may be rounding, waits."""


class SwapOption:
    """The holder maximises the value of this trade alone. `starts` are those of the periods behind `flows`.

    A European option may have a `scale` on its remaining variance, and may be settled on the `par_yield`.
    """

    def __init__(
        self,
        currency: int,
        dynamics: Dynamics,
        sign: float,
        dates: FloatArray,
        flows: SwapFlows,
        starts: FloatArray,
        physical: bool,
        scale: float = 1.0,
        par_yield: ParYield | None = None,
    ) -> None:
        self.currencies, self._dynamics, self._sign, self._flows = (currency,), dynamics, sign, flows
        self._bond_starts, self._coupon_starts = starts[flows.bond_periods], starts[flows.coupon_periods]
        self._physical, last_payment = physical, float(flows.bond_times.max())
        self.end = last_payment if physical else float(dates[-1])
        self._rollback = rollback = Rollback(dynamics, dates, last_payment, scale)
        self._gains, self._size = np.empty((dates.size, rollback.states.size)), float(np.abs(flows.bond_weights).max())
        times, slots = np.unique(flows.bond_times, return_inverse=True)
        if scale != 1:
            rollback.keep_forward(flows.bond_times, flows.bond_weights)

        def gain(turn: int, held: FloatArray) -> FloatArray:
            weights = np.bincount(slots, flows.bond_weights * (self._bond_starts >= dates[turn] - SAME_DAY))
            entered = np.flatnonzero(weights)
            self._gains[turn] = rollback.bonds(turn, times[entered], weights[entered].astype(np.float64)) - held
            if par_yield:
                annuities = rollback.bonds(turn, par_yield.payments, par_yield.annuities)
                discounts = rollback.bonds(turn, np.array([par_yield.settlement]), np.array([par_yield.discount]))
                self._gains[turn] *= discounts * par_yield.cash_annuity(self._gains[turn] / annuities) / annuities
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
        own = Milestones(np.array((dates[: payoffs.size], payoffs)), remembered(self.currencies[0], dates, self.end))
        return Milestones.join([own, *(swap.milestones() for swap in self._swaps)])

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        (currency,), dates = self.currencies, self._rollback.dates
        taken, rows = self._exercises(paths), paths.between(0.0, dates[-1])
        states, option_values = paths.states[currency][rows], values.local[currency][rows]
        self._rollback.add_values(paths.times[rows], states, taken, self._sign, option_values)
        for swap, rows, holders in self._entered(paths, taken):
            swap.add_units(paths, values, rows, np.where(holders, self._sign, 0.0))

    def _exercises(self, paths: MarketPaths) -> IntArray:
        """Return, by path, the number of the exercise that was taken by the block's end, or the number of dates."""
        rollback, past = self._rollback, paths.past[self.currencies[0]]
        return _first_exercises(
            rollback.dates, self._gains - _LEAST_GAIN * self._size, rollback.states, past, paths.times[-1]
        )

    def _entered(self, paths: MarketPaths, taken: IntArray) -> Iterator[tuple[HeldFlows, slice, NDArray[np.bool_]]]:
        """Yield each swap that is held in the block, with rows, and which paths hold it there.

        Paths that exercised earlier join a later exercise's swap once theirs has paid the periods that differ.
        """
        for turn, swap in enumerate(self._swaps):
            if swap.start <= paths.times[-1] + SAME_TIME and swap.end > paths.times[0]:
                joining = self._swaps[turn - 1].end if turn else swap.start
                yield swap, paths.between(swap.start, joining), taken == turn
                yield swap, paths.between(joining, swap.end), taken <= turn


@kernel
def _first_exercises(dates: FloatArray, gains: FloatArray, states: FloatArray, past: Past, until: float) -> IntArray:
    """`gains` are by date, on the evenly spaced `states`."""
    taken = np.full(past.states.shape[1], dates.size)
    low, step, last = states[0], states[1] - states[0], states.size - 1.000001
    for turn in range(count_up_to(dates, until + SAME_TIME) - 1, -1, -1):
        table, then = gains[turn], past.states[recall(past, dates[turn])[0]]
        for path in range(taken.size):
            position = min(max((then[path] - low) / step, 0.0), last)
            left = np.uint32(position)
            gain = table[left] + (position - left) * (table[left + np.uint32(1)] - table[left])
            taken[path] = turn if gain > 0 else taken[path]
    return taken
