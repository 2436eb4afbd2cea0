"""The backward pass through the margin calls of a batch. See "Sensitivities" in docs/methods/exposure.md."""

from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import Margin, after_call, margin_due
from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.numerics import FloatArray, vector_kernel

_SHIFT, _STRETCH, _LEAST_SHIFT = 0.15, 0.15, 1e-6
"""The two wide moves: all values shift by a share of their usual deviation, or spread from their mean by a share."""
_SCALE_DAYS = 5
"""The size of the values' moves is read over so many days and a margin period."""
_NEAR_MISS = 0.6
"""In standard deviations of the value's move between two calls: a call that is missed by less is a near miss."""
_RARE_CALLS = 0.12
"""Where that is below this share of the minimum transfer, near misses are rare and mostly noise, and are faded out."""


class Course(NamedTuple):
    """A batch by day and path. Its payoff is Σ losses·weights·(sign·exposures)⁺, and margin is called on `values`.

    Amounts are discounted by `discounts`, other than the `opening` balance.
    """

    margin: Margin
    opening: float
    discounts: FloatArray
    values: FloatArray
    exposures: FloatArray
    losses: FloatArray
    weights: FloatArray
    sign: float


def add_collateral_slopes(course: Course, in_values: FloatArray) -> float:
    """Add the payoff's slopes in the values through the collateral, and return that in the opening balance."""
    balances, slopes = _balances(course), np.zeros(in_values.shape)
    in_opening = float(_add_held_slopes(course, balances, slopes).mean())
    if course.margin.minimum_transfer or course.margin.rounding:
        shift = _SHIFT * float(np.median(course.values.std(axis=1) / course.discounts))
        _add_jump_slopes(course, balances, course.values.mean(axis=1), max(shift, _LEAST_SHIFT), slopes)
    if course.margin.minimum_transfer:
        by_step = _step_slopes(course, balances)
        slopes += np.tile(by_step[:-1], len(slopes[0]) // REPLICATES)
        in_opening += float(by_step[-1].mean())
    in_values += slopes
    return in_opening


@vector_kernel
def _balances(course: Course) -> FloatArray:
    """Return the balance before each day's call, and after the last."""
    margin, (days, paths) = course.margin, course.values.shape
    balances = np.full((days + 1, paths), course.opening)
    for day in range(days):
        before, after, values, scale = balances[day], balances[day + 1], course.values[day], 1 / course.discounts[day]
        is_call = day % margin.call_days == 0
        for path in range(paths):
            after[path] = after_call(margin, scale * values[path], before[path]) if is_call else before[path]
    return balances


@vector_kernel
def _add_held_slopes(course: Course, balances: FloatArray, slopes: FloatArray) -> FloatArray:
    """With every call's decision held, a balance has the slope of the value that last moved it."""
    margin, sign, (days, paths) = course.margin, course.sign, course.values.shape
    carried = np.zeros(paths)
    for day in range(days - 1, -margin.lag_days - 1, -1):
        later = day + margin.lag_days
        if later < days:
            scale = sign * course.losses[later] * course.discounts[later]
            weights, exposures = course.weights[later], course.exposures[later]
            for path in range(paths):
                carried[path] -= scale * weights[path] * (sign * exposures[path] > 0)
        if day >= 0 and day % margin.call_days == 0:
            values, before, slope, scale = course.values[day], balances[day], slopes[day], 1 / course.discounts[day]
            for path in range(paths):
                due = margin_due(margin, scale * values[path])
                passed = carried[path] * (abs(due - before[path]) >= margin.minimum_transfer)
                carried[path] -= passed
                slope[path] += scale * passed * (due != 0)
    return carried


@vector_kernel
def _add_jump_slopes(course: Course, balances: FloatArray, means: FloatArray, shift: float, slopes: FloatArray) -> None:
    """Add what changed decisions do, as slopes in each day's value and in the size of the values' recent moves."""
    margin, values, (days, paths) = course.margin, course.values, course.values.shape
    shifted, stretched = np.zeros((3, paths)), np.zeros((3, paths))
    shifted[:2] = stretched[:2] = course.opening
    if course.opening or margin.floor == margin.cap:  # what a shift against that balance does is `_step_slopes`' part
        shifted[0], shifted[1], shifted[2] = course.opening + shift, course.opening - shift, shift
    origins = np.zeros(paths, dtype=np.int64)
    at_call, at_close, by_shift, by_stretch = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for day in range(days - margin.lag_days):
        call, later = day - day % margin.call_days, day + margin.lag_days
        at_call[:], at_close[:] = shift * course.discounts[call], shift * course.discounts[later]
        up, down = shifted[0].copy(), shifted[1].copy()
        _changed_decisions(course, balances, day, at_call, at_close, shifted, by_shift)
        for path in range(paths):
            # A decision's effect lasts as long as its balance does, but is due to the value when it was made.
            has_moved = shifted[0, path] != up[path] or shifted[1, path] != down[path]
            origins[path] = call if has_moved or up[path] == down[path] else origins[path]
        for path in range(paths):
            at_call[path] = _STRETCH * (values[call, path] - means[call])
            at_close[path] = _STRETCH * (values[later, path] - means[later])
        _changed_decisions(course, balances, day, at_call, at_close, stretched, by_stretch)
        for path in range(paths):
            origin = origins[path]
            in_value = by_shift[path] / (shift * course.discounts[origin])
            slopes[origin, path] += in_value
            by_stretch[path] = by_stretch[path] / _STRETCH - in_value * (values[origin, path] - means[origin])
        _add_scale_slopes(course, call - _SCALE_DAYS, later, by_stretch, slopes)


@vector_kernel
def _changed_decisions(
    course: Course,
    balances: FloatArray,
    day: int,
    at_call: FloatArray,
    at_close: FloatArray,
    carried: FloatArray,
    changes: FloatArray,
) -> None:
    """Write how much more a wide move changes the payoff of one day's balance than `_add_held_slopes` allows for.

    The values move `at_call` on the latest call, and `at_close` a margin period after the day. `carried` has the
    balance after the move, that after its opposite, and the move of the value that last set the unmoved balance.
    Only the difference from a CSA with no minimum transfer or rounding is moved widely; that CSA's slope is exact.
    """
    margin, sign, later, call = (
        course.margin,
        course.sign,
        day + course.margin.lag_days,
        day - day % course.margin.call_days,
    )
    then, now, values = 1 / course.discounts[call], 1 / course.discounts[later], course.values[call]
    up, down, held_move, before, held = carried[0], carried[1], carried[2], balances[day], balances[day + 1]
    for path in range(changes.size if call == day else 0):
        value, move = then * values[path], then * at_call[path]
        up[path], down[path] = after_call(margin, value + move, up[path]), after_call(margin, value - move, down[path])
        due = margin_due(margin, value)
        held_move[path] = move * (due != 0) if abs(due - before[path]) >= margin.minimum_transfer else held_move[path]
    scale, exposures, weights = course.losses[later] / now, course.exposures[later], course.weights[later]
    for path in range(changes.size):
        value, move, shift = then * values[path], then * at_call[path], now * at_close[path]
        claim, due = now * exposures[path] + held[path], margin_due(margin, value)
        high = max(sign * (claim + shift - up[path]), 0.0) - max(
            sign * (claim + shift - margin_due(margin, value + move)), 0.0
        )
        low = max(sign * (claim - shift - down[path]), 0.0) - max(
            sign * (claim - shift - margin_due(margin, value - move)), 0.0
        )
        smooth = sign * (shift - move * (due != 0)) * (sign * (claim - due) > 0)
        allowed = sign * (shift - held_move[path]) * (sign * exposures[path] > 0)
        changes[path] = scale * weights[path] * ((high - low) / 2 + smooth - allowed)


@vector_kernel
def _add_scale_slopes(course: Course, first: int, last: int, in_scale: FloatArray, slopes: FloatArray) -> None:
    """Pass on slopes in the log size of the moves between two days, which is regressed within each replicate."""
    growth, earlier = course.discounts[last] / course.discounts[max(first, 0)] * (first >= 0), max(first, 0)
    moves = (course.values[last] - growth * course.values[earlier]).reshape(-1, REPLICATES)
    totals, squares, wanted = np.zeros(REPLICATES), np.zeros(REPLICATES), np.zeros(REPLICATES)
    for chunk, replicate in np.ndindex(moves.shape):
        totals[replicate] += moves[chunk, replicate] / len(moves)
        wanted[replicate] += in_scale[chunk * REPLICATES + replicate]
    for chunk, replicate in np.ndindex(moves.shape):
        moves[chunk, replicate] -= totals[replicate]
        squares[replicate] += moves[chunk, replicate] ** 2
    for replicate in range(REPLICATES):
        wanted[replicate] = wanted[replicate] / squares[replicate] if squares[replicate] > 0 else 0.0
    for chunk, replicate in np.ndindex(moves.shape):
        slope = wanted[replicate] * moves[chunk, replicate]
        slopes[last, chunk * REPLICATES + replicate] += slope
        slopes[earlier, chunk * REPLICATES + replicate] -= growth * slope


@vector_kernel
def _step_slopes(course: Course, balances: FloatArray) -> FloatArray:
    """Return, by day and replicate, what each path's value adds if a step in all of them alters decisions.

    A payment whose size changes is such a step. It tips the calls that were nearly made, whose density is read from
    the near misses and extrapolated to the limit. Calls to or from a threshold are `_add_jump_slopes`' part. The last
    row is for the opening balance.
    """
    margin, values, (days, paths) = course.margin, course.values, course.values.shape
    slopes, sources = np.zeros((days + 1, REPLICATES)), np.full(paths, days)
    scales = np.append(1 / course.discounts, 1.0)
    for day in range(0, days, margin.call_days):
        now, before = scales[day], max(day - margin.call_days, 0)
        moves = now * values[day] - (day > 0) * scales[before] * values[before]
        band = min(_NEAR_MISS * moves.std(), margin.minimum_transfer)
        share = min(band / (_RARE_CALLS * margin.minimum_transfer), 1.0) ** 2 * REPLICATES / paths
        for path in range(paths):
            due, held = margin_due(margin, now * values[day, path]), balances[day, path]
            short = margin.minimum_transfer - abs(due - held)
            sources[path] = day if short < 0 else sources[path]
            if 0 <= short < band and moves[path]:
                side = 1.0 if due > held else -1.0
                called = held + side * margin.minimum_transfer
                if margin.floor == margin.cap or min(due * held, due * called) > 0:
                    density = side * (4 - 6 * short / band) / band * share
                    slope = density * _change_if_called(course, balances, day, path)
                    slopes[day, path % REPLICATES] += slope * now
                    slopes[sources[path], path % REPLICATES] -= slope * scales[sources[path]]
    return slopes


@vector_kernel
def _change_if_called(course: Course, balances: FloatArray, first: int, path: int) -> float:
    """Return what a path's payoff would gain, until its balance next moves, if margin followed its value from a day.

    After any call a path is as likely to miss the next upward as downward, so a step has no later effect in the mean.
    """
    margin, change, held = course.margin, 0.0, balances[first, path]
    for day in range(first, len(course.values) - margin.lag_days):
        if balances[day + 1, path] != held:
            break
        call, later = day - day % margin.call_days, day + margin.lag_days
        missed = margin_due(margin, course.values[call, path] / course.discounts[call]) - held
        own = course.sign * course.exposures[later, path]
        other = own - course.sign * course.discounts[later] * missed
        change += course.losses[later] * course.weights[later, path] * (max(other, 0.0) - max(own, 0.0))
    return change
