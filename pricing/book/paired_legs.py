"""The legs of each distinct CDS of a book, a pair of a curve and a schedule, today and in moved markets."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing.book.holding import Reference
from pricing.credit.schedule_table import ScheduleTable
from pricing.curves.piecewise import CreditCurve
from pricing.errors import Notice
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.market.moves import NO_FIT, Move
from pricing.market.risk import Measure, Shift, sensitivities, spread_shift
from pricing.market.stacked_credits import StackedCredits
from pricing.numerics import FloatArray, IntArray

_NO_RECOVERY = [WeightedCurve(CreditCurve.from_hazard_rates((1.0,), (0.0,), 0.0))]


class CurvePairs(NamedTuple):
    """What was built for the market entry at `place`, and the pairs that it values, which end by `horizon` years."""

    place: int
    reference: Reference
    pairs: slice
    horizon: float


class _Stack(NamedTuple):
    """Names that are moved together, their pairs in the order of their schedules, and each pair's curve among them."""

    credits: StackedCredits
    pairs: IntArray
    curve_numbers: IntArray


class PairedLegs:
    """Legs are the three rows of `CurveSet.table_legs`, by pair. `rows` are the pairs' schedules in the `table`."""

    def __init__(self, groups: Sequence[CurvePairs], table: ScheduleTable, rows: IntArray) -> None:
        self.groups, self._table, self._rows = groups, table, rows
        self.today, self.owners = np.zeros((3, rows.size)), np.full(rows.size, -1)
        for owner, group in enumerate(groups):
            self.today[:, group.pairs] = self.on(group, group.reference.underlying.today)
            self.owners[group.pairs] = owner
        self._stacks: list[_Stack] | None = None

    def on(self, group: CurvePairs, curves: CurveSet) -> FloatArray:
        """Return the legs of a group's pairs on these curves."""
        return curves.table_legs(self._table, self._rows[group.pairs], group.reference.rates.checkpoint)

    def changes(self, move: Move) -> FloatArray:
        """Return the change in all legs under a move; NaN where no curve fits."""
        changes = np.where(self.owners < 0, 0.0, np.full(self.today.shape, math.nan))
        for stack in self._stacked():
            changes[:, stack.pairs] = self._stack_changes(stack, move)
        for group in self._groups_with_gaps(changes):
            underlying = group.reference.underlying
            with suppress(*NO_FIT):
                curves = underlying.moved(move, group.horizon)
                is_unchanged = curves is underlying.today
                changes[:, group.pairs] = 0.0 if is_unchanged else self.on(group, curves) - self.today[:, group.pairs]
        return changes

    def measures(
        self, shifts: Sequence[Shift], weights: FloatArray | None, warnings: dict[int, list[Notice]]
    ) -> tuple[FloatArray, list[dict[Measure, float]]]:
        """Return each shift's measure of all legs, and given the legs' `weights` the CS01 buckets of each group.

        Stacks try the first steps only. A name that does not fit one is then moved alone, and adds to its `warnings`.
        """
        measures = np.where(self.owners < 0, 0.0, np.full((len(shifts), *self.today.shape), math.nan))
        buckets: list[dict[Measure, float]] = [{} for _ in self.groups]
        for stack in self._stacked():
            measures[:, :, stack.pairs] = [self._stack_measure(stack, shift) for shift in shifts]
            for bucket in stack.credits.first.buckets() if weights is not None else ():
                assert weights is not None
                amounts = (self._stack_measure(stack, spread_shift(bucket)) * weights[:, stack.pairs]).sum(axis=0)
                measures[:, :, stack.pairs[np.isnan(amounts)]] = math.nan
                by_curve = np.bincount(stack.curve_numbers, amounts).tolist()
                for owner, amount in zip(stack.credits.places, by_curve, strict=True):
                    buckets[owner][bucket] = amount
        for group in self._groups_with_gaps(measures.sum(axis=0)):
            sources, legs = group.reference.underlying.sources, partial(self.on, group)
            own = sensitivities(sources, legs, group.horizon, warnings[group.place], shifts, weights is not None)
            measures[:, :, group.pairs] = [own.pop(shift.measure) for shift in shifts]
            if weights is not None:
                by_bucket = {key: float((change * weights[:, group.pairs]).sum()) for key, change in own.items()}
                buckets[self.owners[group.pairs.start]] = by_bucket
        return measures, buckets

    def _groups_with_gaps(self, legs: FloatArray) -> list[CurvePairs]:
        return [self.groups[owner] for owner in np.unique(self.owners[np.isnan(legs[0])]).tolist()]

    def _stacked(self) -> list[_Stack]:
        if self._stacks is None:
            underlyings = [group.reference.underlying for group in self.groups]
            sources = [each.sources[0] if len(each.sources) == 1 else None for each in underlyings]
            self._stacks = []
            for credits in StackedCredits.among(sources):
                spans = [self.groups[owner].pairs for owner in credits.places]
                pairs = np.array([pair for span in spans for pair in range(span.start, span.stop)])
                pairs = pairs[self._rows[pairs].argsort(kind="stable")]
                self._stacks.append(_Stack(credits, pairs, np.searchsorted(credits.places, self.owners[pairs])))
        return self._stacks

    def _stack_measure(self, stack: _Stack, shift: Shift) -> FloatArray:
        steps = shift.first_steps
        return np.asarray(sum(step.weight * self._stack_changes(stack, step.move) for step in steps) / len(steps))

    def _stack_changes(self, stack: _Stack, move: Move) -> FloatArray:
        curves, has_moved, defaults = stack.credits.moved(move)
        rows, curve_numbers = self._rows[stack.pairs], stack.curve_numbers
        paid, annuity = curves.legs(self._table, rows, curve_numbers)
        if (jumps := defaults[curve_numbers] & ~np.isnan(paid)).any():
            distinct, columns = np.unique(rows[jumps], return_inverse=True)
            claims = CurveSet(curves.discount, _NO_RECOVERY).on_default()
            legs = claims.table_legs(self._table, distinct, stack.credits.first.rates.checkpoint)
            paid[jumps], annuity[jumps], _ = legs[:, columns]
        legs = np.array(((1 - curves.recoveries[curve_numbers]) * paid, annuity, paid))
        return np.where((has_moved | defaults)[curve_numbers], legs - self.today[:, stack.pairs], 0.0)
