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


class Run(NamedTuple):
    """What was built for the market entry at `place`, and the pairs that it values, which end by `horizon` years."""

    place: int
    reference: Reference
    pairs: slice
    horizon: float


class _Stack(NamedTuple):
    """Runs that are moved together, their pairs in the order of their schedules, and each pair's place in `credits`."""

    credits: StackedCredits
    pairs: IntArray
    lanes: IntArray


class PairedLegs:
    """Legs are the three rows of `CurveSet.table_legs`, by pair. `rows` are the pairs' schedules in the `table`."""

    def __init__(self, runs: Sequence[Run], table: ScheduleTable, rows: IntArray) -> None:
        self.runs, self._table, self._rows = runs, table, rows
        self.today, self.owners = np.zeros((3, rows.size)), np.full(rows.size, -1)
        for owner, run in enumerate(runs):
            self.today[:, run.pairs], self.owners[run.pairs] = self.on(run, run.reference.underlying.today), owner
        self._stacks: list[_Stack] | None = None

    def on(self, run: Run, curves: CurveSet) -> FloatArray:
        """Return the legs of a run's pairs on these curves."""
        return curves.table_legs(self._table, self._rows[run.pairs], run.reference.rates.checkpoint)

    def changes(self, move: Move) -> FloatArray:
        """Return the change in all legs under a move; NaN where no curve fits."""
        changes = np.where(self.owners < 0, 0.0, np.full(self.today.shape, math.nan))
        for stack in self._stacked():
            changes[:, stack.pairs] = self._stack_changes(stack, move)
        for run in self._runs_with_gaps(changes):
            underlying = run.reference.underlying
            with suppress(*NO_FIT):
                curves = underlying.moved(move, run.horizon)
                is_still = curves is underlying.today
                changes[:, run.pairs] = 0.0 if is_still else self.on(run, curves) - self.today[:, run.pairs]
        return changes

    def measures(
        self, shifts: Sequence[Shift], weights: FloatArray | None, warnings: dict[int, list[Notice]]
    ) -> tuple[FloatArray, list[dict[Measure, float]]]:
        """Return each shift's measure of all legs, and given the legs' `weights` the CS01 buckets of each run.

        Stacks try the first steps only. A name that does not fit one is then moved alone, and adds to its `warnings`.
        """
        measures = np.where(self.owners < 0, 0.0, np.full((len(shifts), *self.today.shape), math.nan))
        buckets: list[dict[Measure, float]] = [{} for _ in self.runs]
        for stack in self._stacked():
            measures[:, :, stack.pairs] = [self._stack_measure(stack, shift) for shift in shifts]
            for bucket in stack.credits.first.buckets() if weights is not None else ():
                assert weights is not None
                amounts = (self._stack_measure(stack, spread_shift(bucket)) * weights[:, stack.pairs]).sum(axis=0)
                measures[:, :, stack.pairs[np.isnan(amounts)]] = math.nan
                for owner, amount in zip(stack.credits.places, np.bincount(stack.lanes, amounts).tolist(), strict=True):
                    buckets[owner][bucket] = amount
        for run in self._runs_with_gaps(measures.sum(axis=0)):
            sources, legs = run.reference.underlying.sources, partial(self.on, run)
            own = sensitivities(sources, legs, run.horizon, warnings[run.place], shifts, weights is not None)
            measures[:, :, run.pairs] = [own.pop(shift.measure) for shift in shifts]
            if weights is not None:
                amounts_by_bucket = {key: float((change * weights[:, run.pairs]).sum()) for key, change in own.items()}
                buckets[self.owners[run.pairs.start]] = amounts_by_bucket
        return measures, buckets

    def _runs_with_gaps(self, legs: FloatArray) -> list[Run]:
        return [self.runs[owner] for owner in np.unique(self.owners[np.isnan(legs[0])]).tolist()]

    def _stacked(self) -> list[_Stack]:
        if self._stacks is None:
            underlyings = [run.reference.underlying for run in self.runs]
            sources = [each.sources[0] if len(each.sources) == 1 else None for each in underlyings]
            self._stacks = []
            for credits in StackedCredits.among(sources):
                spans = [self.runs[owner].pairs for owner in credits.places]
                pairs = np.array([pair for span in spans for pair in range(span.start, span.stop)])
                pairs = pairs[self._rows[pairs].argsort(kind="stable")]
                self._stacks.append(_Stack(credits, pairs, np.searchsorted(credits.places, self.owners[pairs])))
        return self._stacks

    def _stack_measure(self, stack: _Stack, shift: Shift) -> FloatArray:
        steps = shift.first_steps
        return np.asarray(sum(step.weight * self._stack_changes(stack, step.move) for step in steps) / len(steps))

    def _stack_changes(self, stack: _Stack, move: Move) -> FloatArray:
        (curves, has_moved, defaults), rows, lanes = stack.credits.moved(move), self._rows[stack.pairs], stack.lanes
        paid, annuity = curves.legs(self._table, rows, lanes)
        if (jumps := defaults[lanes] & ~np.isnan(paid)).any():
            distinct, columns = np.unique(rows[jumps], return_inverse=True)
            claims = CurveSet(curves.discount, _NO_RECOVERY).on_default()
            legs = claims.table_legs(self._table, distinct, stack.credits.first.rates.checkpoint)
            paid[jumps], annuity[jumps], _ = legs[:, columns]
        legs = np.array(((1 - curves.recoveries[lanes]) * paid, annuity, paid))
        return np.where((has_moved | defaults)[lanes], legs - self.today[:, stack.pairs], 0.0)
