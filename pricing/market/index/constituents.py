"""The summed legs of an index's constituents, with their hazard rates scaled segment by segment."""

from collections.abc import Sequence

import numpy as np

from pricing.credit.cds_legs import leg_flags
from pricing.credit.segments import cut, leading_legs
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import LimitError
from pricing.market.curve_sets import CurveSet, WeightedCurve
from pricing.numerics import Checkpoint, FloatArray, IntArray, kernel

MAX_NODES = 500_000


class ConstituentCurves:
    """Curves with a node at each of `ends`, stacked for one kernel call. The last scale extends beyond the last end."""

    def __init__(self, unscaled: CurveSet, ends: Sequence[float], checkpoint: Checkpoint) -> None:
        self.discount, self._checkpoint, self._names = unscaled.discount, checkpoint, unscaled.names
        self._claims = CurveSet(self.discount, [name for name in unscaled.names if name.default])
        curves = [name.curve for name in unscaled.names]
        self._weights = np.array([0.0 if name.default else name.weight for name in unscaled.names])
        self._losses = 1 - np.array([curve.recovery for curve in curves])
        alike: dict[bytes, list[int]] = {}
        for place, curve in enumerate(curves):
            alike.setdefault(curve.times.tobytes(), []).append(place)
        grids = [(places, _with_ends(curves[places[0]].times, ends)) for places in alike.values()]
        width = max(grid.size for _, grid in grids)
        if width * len(curves) > MAX_NODES:
            message = f"{len(curves):,} curves of up to {width:,} nodes are over {MAX_NODES:,}: send fewer points"
            raise LimitError(message)
        self._times, self._rates = np.empty((2, len(curves), width))
        self._sizes = np.empty(len(curves), dtype=np.int64)
        for places, grid in grids:
            times = np.append(grid, grid[-1] + np.arange(1, width - grid.size + 1))
            nodes = curves[places[0]].times[:-1].searchsorted(times - np.diff(times, prepend=0.0) / 2)
            self._times[places], self._sizes[places] = times, grid.size
            self._rates[places] = np.array([curves[place].rates for place in places])[:, nodes]
        self._lengths = np.diff(self._times, prepend=0.0)
        self._segments = np.searchsorted(np.array(ends[:-1], dtype=np.float64), self._times - self._lengths / 2)
        self._order = np.array([place for places, _ in grids for place in places])

    def legs(self, schedule: PremiumSchedule, scales: Sequence[float]) -> tuple[float, float]:
        """Return the protection leg, net of recoveries, and the dirty annuity, per unit of surviving notional."""
        self._checkpoint()
        curves = self._times, self._scaled_rates(scales), self._order
        paid, annuity = _legs(schedule.periods, self.discount.nodes, *curves, *leg_flags(schedule.convention))
        claimed, due = self._claims.legs(schedule)
        return float(paid * self._losses @ self._weights) + claimed, float(annuity @ self._weights) + due

    def scaled(self, scales: Sequence[float]) -> CurveSet:
        """Return each constituent's scaled curve."""
        tables = np.empty((len(self._times), 3, self._times.shape[1]))
        tables[:, TIME], tables[:, RATE] = self._times, self._scaled_rates(scales)
        tables[:, INTEGRAL] = (tables[:, RATE] * self._lengths).cumsum(axis=1)
        names = []
        for (curve, weight, default), table, size in zip(self._names, tables, self._sizes.tolist(), strict=True):
            nodes = np.ascontiguousarray(table[:, :size])
            nodes.flags.writeable = False
            names.append(WeightedCurve(CreditCurve(nodes, curve.recovery), weight, default))
        return CurveSet(self.discount, names)

    def _scaled_rates(self, scales: Sequence[float]) -> FloatArray:
        return self._rates * np.array(scales, dtype=np.float64).take(self._segments)


def _with_ends(times: FloatArray, ends: Sequence[float]) -> FloatArray:
    """Return the union, without times that differ only by rounding."""
    union = np.union1d(times, ends)
    return union[np.diff(union, prepend=-1.0) > 2e-9]


@kernel
def _legs(
    periods: FloatArray,
    discount: FloatArray,
    times: FloatArray,
    rates: FloatArray,
    order: IntArray,
    accrued_on_default: bool,
    at_default: bool,
) -> FloatArray:
    """Return each name's value of 1 on default and dirty annuity. `order` puts like `times` together."""
    legs, last = np.empty((2, order.size)), order[0]
    segments, bounds = cut(periods, discount, times[last], accrued_on_default, at_default)
    for name in order:
        for node in range(times.shape[1]):
            if times[name, node] != times[last, node]:
                segments, bounds = cut(periods, discount, times[name], accrued_on_default, at_default)
                last = name
        legs[0, name], legs[1, name], _ = leading_legs(segments, bounds, rates[name], times.shape[1])
    return legs
