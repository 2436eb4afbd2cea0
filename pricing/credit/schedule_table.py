"""The distinct premium schedules of many contracts, each resolved once and packed for the kernels."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing.credit.bootstrap import fit_flat
from pricing.credit.cds_legs import leg_flags, legs_of_schedules
from pricing.curves.piecewise import CreditCurve, DiscountCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import LimitError
from pricing.numerics import BASIS_POINT, Checkpoint, FloatArray, IntArray

MAX_DISTINCT_PERIODS = 2_000_000
_SEGMENTS_PER_BLOCK = 1_000_000
_QUOTES_PER_BLOCK = 250


class ValuationColumns(NamedTuple):
    """Columns of `Valuation`, all seen from the buyer of protection."""

    par_spread_bp: FloatArray
    coupon_bp: FloatArray
    upfront: FloatArray
    accrued: FloatArray
    cash_settlement: FloatArray
    risky_annuity: FloatArray
    value: FloatArray


class DistinctSchedules:
    """Gives each distinct schedule object a row number, for a `ScheduleTable` of `schedules`."""

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.schedules: list[PremiumSchedule] = []
        self._checkpoint = checkpoint
        self._rows: dict[PremiumSchedule, int] = {}
        self._periods = 0

    def row(self, schedule: PremiumSchedule) -> int:
        """The schedule's row, or a `LimitError`."""
        row = self._rows.get(schedule)
        if row is None:
            self._checkpoint()
            self._periods += len(schedule.periods)
            if self._periods > MAX_DISTINCT_PERIODS:
                raise LimitError(
                    f"the distinct contracts have over {MAX_DISTINCT_PERIODS:,} periods: split the request"
                )
            row = self._rows[schedule] = len(self.schedules)
            self.schedules.append(schedule)
        return row


class ScheduleTable:
    """Schedules end to end: row r has the periods from `offsets[r]` up to `offsets[r + 1]`, and `leg_flags`."""

    def __init__(self, schedules: Sequence[PremiumSchedule], discount: DiscountCurve) -> None:
        self.schedules = schedules
        self.periods = np.concatenate([schedule.periods for schedule in schedules] or [np.zeros((0, 0))])
        self.periods.flags.writeable = False
        self.offsets: IntArray = np.cumsum([0, *(len(schedule.periods) for schedule in schedules)])
        self.flags: IntArray = np.array([leg_flags(schedule.convention) for schedule in schedules], dtype=np.int64)
        self.accrued = np.array([schedule.accrued for schedule in schedules])
        self.settlement_times = np.array([schedule.settlement_time for schedule in schedules])
        self._settlement_discounts = discount.discount(self.settlement_times)
        self.maturity_times = np.array([schedule.maturity_time for schedule in schedules])
        self.is_dated = np.array([schedule.dates is not None for schedule in schedules], dtype=np.bool_)
        self._longest = int(np.diff(self.offsets).max(initial=0))

    def legs(self, rows: IntArray, discount: DiscountCurve, credit: CreditCurve, checkpoint: Checkpoint) -> FloatArray:
        """Rows of the values of 1 paid on default, and of dirty annuities, for a notional of 1."""
        packed, blocks = (self.periods, self.offsets, self.flags), []
        size = 1 + _SEGMENTS_PER_BLOCK // (self._longest + discount.nodes.shape[1] + credit.nodes.shape[1])
        for first in range(0, rows.size, size):
            checkpoint()
            blocks.append(legs_of_schedules(*packed, rows[first : first + size], discount.nodes, credit.nodes))
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)

    def flat_fits(
        self, rows: IntArray, quotes: FloatArray, discount: DiscountCurve, checkpoint: Checkpoint
    ) -> FloatArray:
        """Return `fit_flat` with a column for each quote. Those of one row are fitted together."""
        fits, order, bounds = np.empty((rows.size, 5)), rows.argsort(), [0, *np.bincount(rows).cumsum().tolist()]
        ordered = quotes[order]
        for schedule, (start, stop) in zip(self.schedules, pairwise(bounds), strict=False):
            for first in range(start, stop, _QUOTES_PER_BLOCK):
                checkpoint()
                block = slice(first, min(first + _QUOTES_PER_BLOCK, stop))
                fits[order[block]] = fit_flat(schedule, ordered[block], discount)
        return fits.T

    def maturity_dates(self, rows: IntArray) -> list[date | None]:
        """Each row's last protected day; None for an idealised schedule."""
        dates = [schedule.dates.maturity if schedule.dates else None for schedule in self.schedules]
        return list(map(dates.__getitem__, rows.tolist()))

    def amounts(
        self,
        rows: IntArray,
        legs: FloatArray,
        notionals: FloatArray,
        coupons_bp: FloatArray,
        ended: NDArray[np.bool_] | bool = False,
        settlement_discounts: FloatArray | None = None,
    ) -> ValuationColumns:
        """`value_legs` for many contracts. A coupon of NaN means par; an annuity of 0 or less has no par spread.

        Contracts that are not all on the table's discount curve bring their own `settlement_discounts`.
        """
        settlement_discount = self._settlement_discounts[rows] if settlement_discounts is None else settlement_discounts
        accrued_years = self.accrued[rows]
        annuity = legs[1] - accrued_years * settlement_discount
        par_spread_bp = np.where(ended, 0.0, legs[0] / np.where(annuity > 0, annuity, np.nan) / BASIS_POINT)
        at_par = np.isnan(coupons_bp)
        coupons_bp = np.where(at_par, par_spread_bp, coupons_bp)
        upfront = np.where(at_par, 0.0, (legs[0] - coupons_bp * BASIS_POINT * annuity) / settlement_discount)
        accrued = coupons_bp * BASIS_POINT * notionals * accrued_years
        cash = upfront * notionals - accrued
        return ValuationColumns(par_spread_bp, coupons_bp, upfront, accrued, cash, annuity, cash * settlement_discount)


def float_column(column: Sequence[float | None]) -> FloatArray:
    """Return the column as an array, in which None becomes NaN."""
    if column and column[0] is None and column.count(None) == len(column):
        return np.full(len(column), np.nan)
    return np.fromiter(column, np.float64, len(column))
