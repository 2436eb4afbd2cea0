"""The right to enter a swap: an option until each path exercises, and then that path's swap or nothing."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing.counterparty.claims.base import Milestones, Values, remembered
from pricing.counterparty.claims.flows import HeldFlows
from pricing.counterparty.claims.ledger import Bonds, CurrencySlopes, Factors, Ledger
from pricing.counterparty.claims.rollback import Rollback
from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.counterparty.currencies.volatility_slopes import add_variance
from pricing.counterparty.currencies.windows import STATE, MarketPaths, Past, recall
from pricing.numerics import FloatArray, kernel
from pricing.rates.flow_parts import selected
from pricing.rates.netted_flows import SAME_TIME, SwapFlows, net
from pricing.rates.par_yield import ParYield
from pricing.rates.rate_model import Dynamics, variance_at

SAME_DAY = 1e-3
"""Years. A period that starts this little before an exercise, such as 1/3 before 0.3334, starts on it."""
_LEAST_GAIN = 1e-9
"""As a share of the swap's flows. A holder who gains less, which may be rounding, waits."""
_SHARP = 1e150
"""The steepness, per unit of gain, of an exercise that is all or nothing."""
_NUDGE = 1e-7
"""The share of a table's largest entry by which it moves, for the slopes of a settlement on the par yield."""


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
        self._par_yield, (self._times, self._slots) = par_yield, np.unique(flows.bond_times, return_inverse=True)
        if scale != 1:
            rollback.keep_forward(flows.bond_times, flows.bond_weights)

        def gain(turn: int, held: FloatArray) -> FloatArray:
            self._gains[turn] = self._payoff(*self._tables(turn)) - held
            return self._gains[turn, :]

        self.value = sign * rollback.solve(gain)

    def _underlyings(self, turn: int) -> list[tuple[FloatArray, FloatArray]]:
        """Return the times and weights of an exercise's swap, and for a par yield those of its annuity and cash."""
        entered = self._bond_starts >= self._rollback.dates[turn] - SAME_DAY
        swap = self._times, np.bincount(self._slots, self._flows.bond_weights * entered).astype(np.float64)
        if (par := self._par_yield) is None:
            return [swap]
        return [swap, (par.payments, par.annuities), (np.array([par.settlement]), np.array([par.discount]))]

    def _tables(self, turn: int) -> list[FloatArray]:
        return [self._rollback.bonds(turn, *bonds) for bonds in self._underlyings(turn)]

    def _payoff(self, swap: FloatArray, *par_tables: FloatArray) -> FloatArray:
        if self._par_yield is None:
            return swap
        annuities, discounts = par_tables
        return swap * discounts * self._par_yield.cash_annuity(swap / annuities) / annuities

    @cached_property
    def _swaps(self) -> list[HeldFlows]:
        """What each exercise enters, until nothing that it or an earlier one enters is left that the next lacks."""
        dates, swaps, end = self._rollback.dates.tolist(), [], 0.0
        for time, following in zip(dates, [*dates[1:], self.end], strict=True) if self._physical else ():
            bonds, coupons = (np.flatnonzero(s >= time - SAME_DAY) for s in (self._bond_starts, self._coupon_starts))
            entered = selected(self._flows, bonds, coupons)
            end = entered.bond_times[self._bond_starts[bonds] < following - SAME_DAY].max(initial=max(following, end))
            netting = net(entered, self._dynamics.mean_reversion)
            swaps.append(HeldFlows(self.currencies[0], self._dynamics, netting, time, float(end)))
        return swaps

    def milestones(self) -> Milestones:
        dates = self._rollback.dates
        payoffs = np.full(0 if self._physical else dates.size, abs(self.value))
        own = Milestones(np.array((dates[: payoffs.size], payoffs)), remembered(self.currencies[0], dates, self.end))
        return Milestones.join([own, *(swap.milestones() for swap in self._swaps)])

    def add_values(self, paths: MarketPaths, values: Values) -> None:
        (currency,), rows = self.currencies, paths.between(0.0, self._rollback.dates[-1])
        kept = self._sign * _kept(self._decisions(paths))
        written = values.local[currency][rows], values.local_slopes[currency][rows]
        self._rollback.add_values(paths.of(currency, rows), kept, *written)
        for swap, rows, first, last in self._entered(paths):
            swap.add_units(paths, values, rows, kept[first] - kept[last])

    def bonds(self) -> Bonds:
        turns = range(self._rollback.dates.size)
        underlyings = [Bonds.of(self.currencies[0], *bonds) for turn in turns for bonds in self._underlyings(turn)]
        return Bonds.join([*underlyings, *(swap.bonds() for swap in self._swaps)])

    def add_slopes(self, paths: MarketPaths, factors: Factors) -> None:
        (currency,), rows, decisions = (
            self.currencies,
            paths.between(0.0, self._rollback.dates[-1]),
            self._decisions(paths),
        )
        in_values, in_gains = factors.ledger.sums(self, 2, *self._gains.shape)
        kept, slopes = self._sign * _kept(decisions), factors.of(currency, rows)
        in_kept = np.zeros((len(kept), *factors.joint.shape[1:]))
        self._rollback.add_slopes(paths.of(currency, rows), kept, slopes, in_values, in_kept)
        for swap, rows, first, last in self._entered(paths):
            in_units = swap.add_unit_slopes(paths, factors, rows, kept[first] - kept[last])
            in_kept[first] += in_units
            in_kept[last] -= in_units
        if paths.exercise_band:
            _add_boundary_slopes(decisions, self._dynamics, kept, in_kept, slopes, in_gains)

    def bond_slopes(self, ledger: Ledger) -> FloatArray:
        (currency,), rollback, found = self.currencies, self._rollback, []
        sums = ledger.sums(self, 2, *self._gains.shape)
        for turn, in_gain in enumerate(rollback.gain_slopes(self._gains, sums[0], sums[1], ledger.variances[currency])):
            for (times, weights), share in zip(self._underlyings(turn), self._payoff_slopes(turn), strict=True):
                loadings = rollback.loadings(turn, times)[:, None].clip(min=0)
                prices = share * np.exp(-loadings * (rollback.states + loadings / 2))
                found.append(prices @ in_gain)
                in_deviation = -(weights @ (prices * loadings * (rollback.states + loadings))) @ in_gain
                ledger.add_variances(
                    currency, rollback.dates[[turn]], in_deviation[None] / (2 * rollback.deviations[turn] ** 2)
                )
        return np.concatenate((*found, *(swap.bond_slopes(ledger) for swap in self._swaps)))

    def _payoff_slopes(self, turn: int) -> list[FloatArray | float]:
        """Return the slopes of `_payoff` in each of its tables, by state."""
        if self._par_yield is None:
            return [1.0]
        tables = np.array(self._tables(turn))
        steps = _NUDGE * np.abs(tables).max(axis=1)
        nudged = (self._payoff(*(tables + moves[:, None])) for moves in np.diag(steps))
        return [(payoff - self._payoff(*tables)) / step for payoff, step in zip(nudged, steps, strict=True)]

    def _decisions(self, paths: MarketPaths) -> "_Decisions":
        rollback, gains = self._rollback, self._gains - _LEAST_GAIN * self._size
        dates = rollback.dates[: rollback.dates.searchsorted(paths.times[-1] + SAME_TIME, side="right")]
        steepness = _steepness(gains[: dates.size], rollback.states, paths.exercise_band)
        shares = 0.5 + steepness[:, None] * gains[: dates.size]
        return _Decisions(dates, shares, steepness, rollback.states, paths.past[self.currencies[0]])

    def _entered(self, paths: MarketPaths) -> Iterator[tuple[HeldFlows, slice, int, int]]:
        """Yield each swap that is held in the block, with rows, and the range of the exercises that hold it there.

        Paths that exercised earlier join a later exercise's swap once theirs has paid the periods that differ.
        """
        for turn, swap in enumerate(self._swaps):
            if swap.start <= paths.times[-1] + SAME_TIME and swap.end > paths.times[0]:
                joining = self._swaps[turn - 1].end if turn else swap.start
                yield swap, paths.between(swap.start, joining), turn, turn + 1
                yield swap, paths.between(joining, swap.end), 0, turn + 1


class _Decisions(NamedTuple):
    """The exercises up to a block's end. By date and state, each takes its share of what is left, held to 0 and 1."""

    dates: FloatArray
    shares: FloatArray
    steepness: FloatArray
    states: FloatArray
    past: Past


@kernel
def _steepness(gains: FloatArray, states: FloatArray, band: float) -> FloatArray:
    """Return what makes each date's gain rise by 1 across the `band` on either side of its most likely boundary."""
    steepness = np.full(len(gains), _SHARP)
    for turn in range(len(gains) if band else 0):
        gain, nearest = gains[turn], np.inf
        for left in range(states.size - 1):
            if (gain[left] > 0) != (gain[left + 1] > 0) and abs(states[left]) < nearest:
                steepness[turn] = (states[1] - states[0]) / abs(gain[left + 1] - gain[left]) / (2 * band)
                nearest = abs(states[left])
    return steepness


@kernel
def _share_at(table: FloatArray, states: FloatArray, state: float) -> tuple[float, int, float]:
    """Return a table's value at a state by linear interpolation, the entry before it, and how far past that it is."""
    position = min(max((state - states[0]) * (1 / (states[1] - states[0])), 0.0), states.size - 1.000001)
    left = np.uint32(position)
    return table[left] + (position - left) * (table[left + np.uint32(1)] - table[left]), int(left), position - left


@kernel
def _kept(decisions: _Decisions) -> FloatArray:
    """Return the share of the option that is left before each date and after the last, by path."""
    dates, shares, _, states, past = decisions
    kept = np.ones((dates.size + 1, past.states.shape[1]))
    for turn, date in enumerate(dates):
        table, before, after = shares[turn], kept[turn], kept[turn + 1]
        for path, state in enumerate(past.states[recall(past, date)[0]]):
            after[path] = before[path] * (1 - min(max(_share_at(table, states, state)[0], 0.0), 1.0))
    return kept


@kernel
def _add_boundary_slopes(
    decisions: _Decisions,
    dynamics: Dynamics,
    kept: FloatArray,
    in_kept: FloatArray,
    slopes: CurrencySlopes,
    in_gains: FloatArray,
) -> None:
    """Take the slopes in `_kept` back to the gains, and to the states that the paths had at each date."""
    dates, shares, steepness, states, past = decisions
    for turn in range(dates.size - 1, -1, -1):
        table, slot, in_variance = shares[turn], recall(past, dates[turn])[0], np.zeros(in_gains.shape[2])
        for path, state in enumerate(past.states[slot]):
            share, left, beyond = _share_at(table, states, state)
            for adjustment in range(in_kept.shape[1]):
                later = in_kept[turn + 1, adjustment, path]
                in_kept[turn, adjustment, path] += (1 - min(max(share, 0.0), 1.0)) * later
                if 0 < share < 1:
                    in_share, group = -kept[turn, path] * later, adjustment * REPLICATES + path % REPLICATES
                    in_state = in_share * (table[left + 1] - table[left]) / (states[1] - states[0])
                    in_gains[turn, left, group] += in_share * steepness[turn] * (1 - beyond)
                    in_gains[turn, left + 1, group] += in_share * steepness[turn] * beyond
                    slopes.past[STATE, slot, adjustment, path] += in_state
                    in_variance[group] -= in_state * state
        add_variance(dynamics, dates[turn], 0.5 / variance_at(dynamics, dates[turn]), in_variance, slopes.variances)
