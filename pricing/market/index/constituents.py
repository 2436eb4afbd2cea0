"""The summed legs of an index's constituents, with their hazard rates scaled segment by segment."""

from collections.abc import Sequence

import numpy as np

from pricing.credit.cds_legs import leg_flags, legs_on_curves
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import LimitError
from pricing.market.curve_sets import CurveSet
from pricing.numerics import Checkpoint, FloatArray, frozen

MAX_NODES = 500_000
_SEGMENTS_PER_BLOCK = 1_000_000


class ConstituentCurves:
    """Curves with a node at each of `ends`, stacked for one kernel call. The last scale extends beyond the last end."""

    def __init__(self, unscaled: CurveSet, ends: Sequence[float], checkpoint: Checkpoint) -> None:
        self.discount, self._checkpoint, self._names = unscaled.discount, checkpoint, unscaled.names
        self._claims = CurveSet(self.discount, [name for name in unscaled.names if name.default])
        curves = [name.curve for name in unscaled.names]
        self._recoveries = np.array([curve.recovery for curve in curves])
        self._weights = np.array([0.0 if name.default else name.weight for name in unscaled.names])
        grids = [_with_ends(curve.times, ends) for curve in curves]
        self._sizes = [grid.size for grid in grids]
        width = max(self._sizes)
        if width * len(curves) > MAX_NODES:
            message = f"{len(curves):,} curves of up to {width:,} nodes are over {MAX_NODES:,}: send fewer points"
            raise LimitError(message)
        self._times = np.array([np.append(grid, grid[-1] + np.arange(1, width - grid.size + 1)) for grid in grids])
        self._lengths = np.diff(self._times, prepend=0.0)
        middles = self._times - self._lengths / 2
        self._rates = np.array([curve.rate(times) for curve, times in zip(curves, middles, strict=True)])
        self._segments = np.searchsorted(np.array(ends[:-1], dtype=np.float64), middles)

    def legs(self, schedule: PremiumSchedule, scales: Sequence[float]) -> tuple[float, float]:
        """Return the protection leg, net of recoveries, and the dirty annuity, per unit of surviving notional."""
        tables, flags, blocks = self._tables(scales), leg_flags(schedule.convention), []
        size = max(1, _SEGMENTS_PER_BLOCK // (len(schedule.periods) + self.discount.times.size + tables.shape[2]))
        for first in range(0, len(tables), size):
            self._checkpoint()
            blocks.append(legs_on_curves(schedule.periods, self.discount.nodes, tables[first : first + size], *flags))
        protection, annuity = np.concatenate(blocks, axis=1) * self._weights
        claimed, due = self._claims.legs(schedule)
        return float((protection * (1 - self._recoveries)).sum()) + claimed, float(annuity.sum()) + due

    def scaled(self, scales: Sequence[float]) -> CurveSet:
        """Return each constituent's scaled curve."""
        names = [
            name._replace(curve=CreditCurve(frozen(table[:, :size]), name.curve.recovery))
            for name, table, size in zip(self._names, self._tables(scales), self._sizes, strict=True)
        ]
        return CurveSet(self.discount, names)

    def _tables(self, scales: Sequence[float]) -> FloatArray:
        tables = np.empty((len(self._times), 3, self._times.shape[1]))
        tables[:, TIME], tables[:, RATE] = self._times, self._rates * np.array(scales)[self._segments]
        tables[:, INTEGRAL] = (tables[:, RATE] * self._lengths).cumsum(axis=1)
        tables.flags.writeable = False
        return tables


def _with_ends(times: FloatArray, ends: Sequence[float]) -> FloatArray:
    """Return the union, without times that differ only by rounding."""
    union = np.union1d(times, ends)
    return union[np.diff(union, prepend=-1.0) > 2e-9]
