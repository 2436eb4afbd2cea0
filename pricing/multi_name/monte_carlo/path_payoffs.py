"""What tranches and baskets pay on simulated paths, and how that changes when one name's default moves."""

from typing import NamedTuple

import numpy as np

from pricing.multi_name.monte_carlo.default_times import SimulatedDefaults
from pricing.multi_name.pool.payments import ANNUITY, EXPECTED_LOSS, EXPECTED_WRITE_DOWN, PROTECTION, Payments
from pricing.multi_name.pool.payoffs import LOSSES, RECOVERIES, BasketRanks, TrancheStrikes
from pricing.numerics import FloatArray, IntArray, kernel

_COLUMNS = 5
_TIME, _LOSS, _RECOVERED, _PROTECTION_WORTH, _ANNUITY_WORTH = range(_COLUMNS)
"""Columns of a table of defaults. The last two are what 1 of notional lost then does to each leg."""


class ContractArrays(NamedTuple):
    """Tranches, with their `TrancheStrikes.strikes`, or baskets, with their ranks; the other is empty."""

    strikes: FloatArray
    ranks: IntArray
    sizes: FloatArray

    @classmethod
    def of(cls, payoffs: TrancheStrikes | BasketRanks) -> "ContractArrays":
        """Return the payoffs as kernels take them."""
        if isinstance(payoffs, BasketRanks):
            return cls(np.zeros((2, 2, 0)), payoffs.ranks, np.full(payoffs.ranks.size, payoffs.size))
        return cls(np.ascontiguousarray(payoffs.strikes), np.zeros(0, np.int64), payoffs.sizes)


class DefaultTable(NamedTuple):
    """Defaults by path and time. Those of path p are the rows `starts[p]` to `starts[p + 1]` of `table`."""

    table: FloatArray
    names: IntArray
    starts: IntArray

    @classmethod
    def of(
        cls, defaults: SimulatedDefaults, notionals: FloatArray, recoveries: FloatArray, payments: Payments
    ) -> "DefaultTable":
        """Tabulate defaults that are in that order. `notionals` has each name's, and `recoveries` is paths × names."""
        starts = np.concatenate(((0,), np.bincount(defaults.paths, minlength=defaults.weights.size).cumsum()))
        amounts = notionals[defaults.names]
        recovered = amounts * recoveries[defaults.paths, defaults.names]
        protection, premium = payments.at_default(defaults.times)
        columns = (defaults.times, amounts - recovered, recovered, protection, premium - payments.full_annuity)
        return cls(np.column_stack(columns), defaults.names, starts)


@kernel
def _add_path(
    table: FloatArray, contracts: ContractArrays, weight: float, legs: FloatArray, loss_paths: FloatArray
) -> None:
    """Add one path's weighted legs, with the annuity as its change from that of a contract with no loss."""
    strikes, ranks, sizes = contracts
    for contract in range(ranks.size):
        row = ranks[contract] - 1
        if row < len(table):
            lost = table[row, _LOSS] / sizes[contract]
            legs[PROTECTION, contract] += weight * lost * table[row, _PROTECTION_WORTH]
            legs[ANNUITY, contract] += weight * table[row, _ANNUITY_WORTH]
            legs[EXPECTED_LOSS, contract] += weight * lost
            legs[EXPECTED_WRITE_DOWN, contract] += weight
            loss_paths[contract] += lost > 1e-9
    for contract in range(strikes.shape[2]):
        low, high = strikes[LOSSES, 0, contract], strikes[LOSSES, 1, contract]
        first, last = strikes[RECOVERIES, 1, contract], strikes[RECOVERIES, 0, contract]
        losses = recoveries = lost = written_down = protection = annuity = 0.0
        for row in range(len(table)):
            losses += table[row, _LOSS]
            recoveries += table[row, _RECOVERED]
            if losses > low or recoveries > first:
                now_lost = min(max(losses, low), high) - low
                now_written_down = now_lost + (min(max(recoveries, first), last) - first)
                protection += (now_lost - lost) * table[row, _PROTECTION_WORTH]
                annuity += (now_written_down - written_down) * table[row, _ANNUITY_WORTH]
                lost, written_down = now_lost, now_written_down
                if losses >= high:
                    break
        share = weight / sizes[contract]
        legs[PROTECTION, contract] += share * protection
        legs[ANNUITY, contract] += share * annuity
        legs[EXPECTED_LOSS, contract] += share * lost
        legs[EXPECTED_WRITE_DOWN, contract] += share * written_down
        loss_paths[contract] += lost > 1e-9 * sizes[contract]


@kernel
def add_legs(
    events: DefaultTable,
    weights: FloatArray,
    batches: IntArray,
    contracts: ContractArrays,
    legs: FloatArray,
    loss_paths: FloatArray,
) -> FloatArray:
    """Add each path to its batch of `legs`, and count in `loss_paths` the paths on which each contract loses.

    Returns the pool's loss on each path.
    """
    losses = np.zeros(weights.size)
    for path in range(weights.size):
        first, stop = events.starts[path], events.starts[path + 1]
        if stop > first:
            _add_path(events.table[first:stop], contracts, weights[path], legs[batches[path]], loss_paths)
        for row in range(first, stop):
            losses[path] += events.table[row, _LOSS]
    return losses


@kernel
def _moved(source: FloatArray, dropped: int, added: FloatArray, table: FloatArray) -> int:
    """Write a path's defaults to `table`, less the row `dropped` and with that of `added`, if any. Returns how many."""
    size, place = 0, 0
    for row in range(len(source)):
        if row != dropped:
            is_later = len(added) > 0 and source[row, _TIME] >= added[0, _TIME]
            place += not is_later
            for column in range(_COLUMNS):
                table[size + is_later, column] = source[row, column]
            size += 1
    for column in range(_COLUMNS * len(added)):
        table[place, column] = added[0, column]
    return size + len(added)


@kernel
def add_moves(
    events: DefaultTable,
    moves: DefaultTable,
    shares: FloatArray,
    groups: IntArray,
    weights: FloatArray,
    batches: IntArray,
    contracts: ContractArrays,
    coupons: FloatArray,
    changes: FloatArray,
) -> None:
    """Add to `changes` (batches × groups × contracts) the buyer's gain when one name alone defaults as in `moves`.

    A name that is not among a path's `moves` survives on it. Each name's gain counts with its entry of `shares`,
    which has a row for each path or one for all.
    """
    longest = 0
    for path in range(weights.size):
        longest = max(longest, events.starts[path + 1] - events.starts[path])
    table, loss_paths = np.empty((longest + 1, _COLUMNS)), np.zeros(coupons.size)
    base, legs = np.empty((4, coupons.size)), np.empty((4, coupons.size))
    rows, moved_rows = np.full(groups.size, -1), np.full(groups.size, -1)
    for path in range(weights.size):
        first, stop = events.starts[path], events.starts[path + 1]
        for row in range(first, stop):
            rows[events.names[row]] = row
        for row in range(moves.starts[path], moves.starts[path + 1]):
            moved_rows[moves.names[row]] = row
        base[:], defaults = 0.0, events.table[first:stop]
        _add_path(defaults, contracts, weights[path], base, loss_paths)
        known = -1  # the move behind `legs`, if it only added a default: an equal one has the same legs
        for name in range(groups.size):
            share = shares[min(path, len(shares) - 1), name]
            old = rows[name] if rows[name] >= first else -1
            new = moved_rows[name] if moved_rows[name] >= moves.starts[path] else -1
            if share == 0 or (old < 0 and new < 0):
                continue
            if old >= 0 and new >= 0 and events.table[old, _TIME] == moves.table[new, _TIME]:
                continue
            is_known = old < 0 and known >= 0
            for column in range(_RECOVERED + 1):
                is_known = is_known and moves.table[new, column] == moves.table[known, column]
            if not is_known:
                size = _moved(defaults, old - first, moves.table[max(new, 0) : new + 1], table)
                legs[:] = 0.0
                _add_path(table[:size], contracts, weights[path], legs, loss_paths)
                known = new if old < 0 else -1
            for contract in range(coupons.size):
                protection = legs[PROTECTION, contract] - base[PROTECTION, contract]
                premium = coupons[contract] * (legs[ANNUITY, contract] - base[ANNUITY, contract])
                changes[batches[path], groups[name], contract] += share * (protection - premium)
