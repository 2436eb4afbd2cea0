"""Slopes of a simulated CVA under path-dependent collateral, from the slopes of the values along its paths.

The same CSA with no minimum transfer or rounding, its smooth twin, is differentiated path by path. What the jumps add
to that is small but noisy, and is taken as a wide difference. See "Sensitivities" in docs/methods/exposure.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pricing.counterparty.collateral import Margin, after_call, margin_due, net_of_collateral
from pricing.counterparty.exposure.estimates import Estimate, replicate_sums
from pricing.counterparty.simulation.exposures import simulate
from pricing.counterparty.simulation.paths import ValuePaths
from pricing.numerics import FloatArray, vector_kernel
from pricing.rates.netted_flows import SAME_TIME

_EARLY_YEARS = 0.5
"""Until then the values have spread too little for a wide shift of today's value to be a small one."""
_PILOT_PATHS = 128
"""Enough to tell a share of a few per cent from a large one."""
_SMALL_SHARE, _NARROWEST = 0.04, 0.4
"""Of the CVA, up to which the jumps' part bears the widest shifts; and the share of those that any part bears."""


@dataclass(frozen=True, slots=True, eq=False)
class SmallMove:
    """A set with one input moved very slightly, and its opening balance with it, without a jump.

    `wide` is a shift, in multiples of that move, that spreads a jump's effect over many paths and yet is small beside
    the spread of the values: about a fifth of it. `early` is that of the first half-year, and should move today's
    value by no more than half a day does.
    """

    source: ValuePaths
    wide: float = 1.0
    early: float = 1.0


def narrowing(base: ValuePaths, cva: float) -> float:
    """Return a factor for the wide shifts. Their bias goes as their square times the jumps' share of the `cva`."""
    margin = base.problem.margin
    if not margin.is_discontinuous:
        return 1.0
    twin = replace(base.problem, margin=margin._replace(minimum_transfer=0.0, rounding=0.0))
    part = abs(simulate(ValuePaths(twin, base.plan), None, (_PILOT_PATHS, _PILOT_PATHS)).cva.value - cva)
    return 1.0 if part <= _SMALL_SHARE * cva else max(float(np.sqrt(_SMALL_SHARE * cva / part)), _NARROWEST)


def cva_changes(base: ValuePaths, moves: Sequence[SmallMove], paths: int) -> list[Estimate]:
    """Return the first-order changes in the CVA."""
    batch = base.plan.batch_paths
    sums = sum(_batch_changes(base, moves, first, min(batch, paths - first)) for first in range(0, paths, batch))
    return [Estimate(float(row.sum()) / paths, row / replicate_sums(np.ones(paths))) for row in np.asarray(sums)]


def _scales(source: ValuePaths) -> FloatArray:
    """By day, what turns an exposure that is not discounted into CVA."""
    problem, plan = source.problem, source.plan
    alive = plan.times < problem.horizon - SAME_TIME
    return np.asarray(source.losses * source.discounts * alive)


class _Margining:
    """One move's margin calls over a batch: the values of recent calls with their changes, and the shifted balances."""

    def __init__(self, source: ValuePaths, move: SmallMove, count: int) -> None:
        base, times = source.problem, source.plan.times
        margin, self.opening = base.margin, (base.balance, move.source.problem.balance - base.balance)
        self.recent = np.zeros((-(-margin.lag_days // margin.call_days) + 2, 2, count))
        # A row for each shifted copy: its shift, its weight, and the first and last day that it counts for.
        change = int(np.searchsorted(times, _EARLY_YEARS))
        stages = [(move.early, 0, change), (move.wide, change, times.size)] if margin.is_discontinuous else []
        rows = [(shift, 0.5 / shift, start, stop) for size, start, stop in stages for shift in (size, -size)]
        self.copies = np.array(rows).reshape(-1, 4)
        self.balances = np.outer(base.balance + self.copies[:, 0] * self.opening[1], np.ones(count))


def _batch_changes(base: ValuePaths, moves: Sequence[SmallMove], first: int, count: int) -> FloatArray:
    """By move and replicate. A path loses Σ scale·weight·exposure."""
    margin, scales = base.problem.margin, _scales(base)
    moved = [(move.source, _scales(move.source), _Margining(base, move, count)) for move in moves]
    balances, totals = np.full((margin.lag_days + 1, count), base.problem.balance), np.zeros((len(moves), count))
    for block in base.blocks(first, count) if moves else ():
        rows, discounts = block.rows, base.discounts[block.rows]
        if not rows.start:
            revalued = [source.problem.holdings is not base.problem.holdings for source, _, _ in moved]
            streams = [move.source.blocks(first, count) for move in moves]
        net = net_of_collateral(margin, rows.start, discounts, block.at_default.values, balances)
        claims = block.at_default.claims
        weights = base.default_weights(rows, block.market)
        exposures = np.maximum(net + (claims - block.at_default.values), 0.0) / discounts[:, None]
        unmoved = scales[rows] @ (weights * exposures)
        for (source, moved_scales, calls), stream, is_revalued, total in zip(
            moved, streams, revalued, totals, strict=True
        ):
            other = next(stream) if is_revalued else block
            total += moved_scales[rows] @ (source.default_weights(rows, other.market) * exposures) - unmoved
            if is_revalued:
                moved_claims = other.at_default.claims
                before, after = (
                    (discounts, block.at_default.values, claims),
                    (source.discounts[rows], other.at_default.values, moved_claims),
                )
                state = calls.opening, calls.recent, calls.copies, calls.balances
                _add_changes(margin, rows.start, scales[rows], weights, before, after, *state, total)
    return replicate_sums(totals)


@vector_kernel
def _add_changes(
    margin: Margin,
    first_step: int,
    scales: FloatArray,
    weights: FloatArray,
    before: tuple[FloatArray, FloatArray, FloatArray],
    after: tuple[FloatArray, FloatArray, FloatArray],
    opening: tuple[float, float],
    recent: FloatArray,
    copies: FloatArray,
    balances: FloatArray,
    totals: FloatArray,
) -> None:
    """Add what the change in the values does. `before` and `after` are discounts, values and claims at default."""
    paths, ring = totals.size, recent.shape[0]
    claims, claim_changes = np.empty(paths), np.empty(paths)
    for row in range(weights.shape[0]):
        step, old, new = first_step + row, 1 / before[0][row], 1 / after[0][row]
        weight, scale = weights[row], scales[row]
        values, moved, old_claims, new_claims = before[1][row], after[1][row], before[2][row], after[2][row]
        # Between calls, the slot of the next one is free to take the day's values.
        slot = -(-step // margin.call_days) % ring
        latest, latest_changes = recent[slot, 0], recent[slot, 1]
        for path in range(paths):
            latest[path], latest_changes[path] = old * values[path], new * moved[path] - old * values[path]
        for path in range(paths):
            claims[path] = old * old_claims[path] - margin.independent_amount
            claim_changes[path] = new * new_claims[path] - old * old_claims[path]
        is_open, slot = step < margin.lag_days, max(step - margin.lag_days, 0) // margin.call_days % ring
        called, called_changes = recent[slot, 0], recent[slot, 1]
        for path in range(paths):
            due = margin_due(margin, called[path])
            held, held_change = opening if is_open else (due, called_changes[path] if due != 0 else 0.0)
            totals[path] += scale * weight[path] * (claims[path] > held) * (claim_changes[path] - held_change)
        for copy in range(0 if is_open else copies.shape[0]):
            shift, balance = copies[copy, 0], balances[copy]
            share = scale * copies[copy, 1] if step >= copies[copy, 2] else 0.0
            for path in range(paths if step < copies[copy, 3] else 0):
                value, claim = called[path] + shift * called_changes[path], claims[path] + shift * claim_changes[path]
                balance[path] = held = after_call(margin, value, balance[path])
                jumps_add = max(claim - held, 0.0) - max(claim - margin_due(margin, value), 0.0)
                totals[path] += share * weight[path] * jumps_add
