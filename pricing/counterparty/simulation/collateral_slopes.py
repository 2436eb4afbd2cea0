"""The backward pass through the margin calls of a batch. See "Sensitivities" in docs/methods/exposure.md."""

from typing import NamedTuple

import numpy as np

from pricing.counterparty.collateral import Margin, after_call, margin_due
from pricing.counterparty.currencies.random_numbers import REPLICATES
from pricing.numerics import FloatArray, vector_kernel

_SHIFT, _STRETCH = 0.2, 0.15
"""The two wide moves: all values shift by this share of their deviation, or spread from their mean by this share."""
_SCALE_DAYS = 5
"""The size of the values' moves is read over so many days and a margin period."""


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


def add_collateral_slopes(course: Course, in_values: FloatArray) -> FloatArray:
    """Add the payoff's slopes in the values through the collateral, and return those in the opening balance."""
    balances, slopes = _balances(course), np.zeros(in_values.shape)
    in_opening = _add_held_slopes(course, balances, slopes)
    if course.margin.minimum_transfer or course.margin.rounding:
        _add_jump_slopes(course, balances, course.values.mean(axis=1), course.values.std(axis=1), slopes)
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
def _add_jump_slopes(
    course: Course, balances: FloatArray, means: FloatArray, deviations: FloatArray, slopes: FloatArray
) -> None:
    """Add what changed decisions do, as slopes in each day's value and in the size of the values' recent moves."""
    margin, values, (days, paths) = course.margin, course.values, course.values.shape
    shifted, stretched = np.zeros((3, paths)), np.zeros((3, paths))
    shifted[:2] = stretched[:2] = course.opening
    at_call, at_close, by_shift, by_stretch = np.empty(paths), np.empty(paths), np.empty(paths), np.empty(paths)
    for day in range(days - margin.lag_days):
        call, later = day - day % margin.call_days, day + margin.lag_days
        at_call[:], at_close[:] = _SHIFT * deviations[call], _SHIFT * deviations[later]
        _changed_decisions(course, balances, day, at_call, at_close, shifted, by_shift)
        for path in range(paths):
            at_call[path] = _STRETCH * (values[call, path] - means[call])
            at_close[path] = _STRETCH * (values[later, path] - means[later])
        _changed_decisions(course, balances, day, at_call, at_close, stretched, by_stretch)
        per_shift = 1 / (_SHIFT * deviations[later]) if deviations[later] > 0 else 0.0
        for path in range(paths):
            slopes[later, path] += per_shift * by_shift[path]
            by_stretch[path] = (by_stretch[path] - per_shift * by_shift[path] * at_close[path]) / _STRETCH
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
