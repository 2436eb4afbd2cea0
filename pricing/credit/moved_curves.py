"""Many credit curves bootstrapped in one kernel call: names that quote the same contracts, in any number of moves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pricing.credit.bootstrap import Strip
from pricing.credit.flat_quotes import quoted_spread
from pricing.credit.hazard_solver import COUPON, PAR_SPREAD, QUOTED_SPREAD, UPFRONT
from pricing.credit.schedule_table import ScheduleTable
from pricing.credit.segments import cut, leading_legs
from pricing.curves.piecewise import RATE, TIME, CreditCurve, DiscountCurve
from pricing.numerics import FloatArray, IntArray, kernel


@dataclass(frozen=True, slots=True, eq=False)
class MovedCurves:
    """Node tables that share their times and their discount curve. Hazard rates that no quote fits are NaN."""

    nodes: FloatArray
    recoveries: FloatArray
    discount: DiscountCurve

    @property
    def is_fitted(self) -> NDArray[np.bool_]:
        """This tells for each curve whether it fits all of its quotes."""
        return ~np.isnan(self.nodes[:, RATE, -1])

    def curve(self, place: int) -> CreditCurve:
        """Return one of the curves that are fitted."""
        return CreditCurve(self.nodes[place], float(self.recoveries[place]))

    def legs(self, table: ScheduleTable, rows: IntArray, curves: IntArray) -> FloatArray:
        """Return rows of the values of 1 paid on default and of dirty annuities, for each pair of a row and a curve.

        They are NaN where the contract outlives the quotes that were fitted.
        """
        order = rows.argsort(kind="stable")
        packed = table.periods, table.offsets, table.flags
        return _paired_legs(*packed, self.discount.nodes, self.nodes, rows[order], curves[order], order)


class QuoteStack:
    """The quotes of names whose strips have the same `stack_key`."""

    def __init__(self, strips: Sequence[Strip]) -> None:
        self._first, self._quotes = strips[0], np.array([strip.quotes for strip in strips])

    def spreads(self, discount: DiscountCurve, recoveries: FloatArray) -> FloatArray:
        """Return the spreads on which a move acts, as decimals, by name and quote; NaN where an upfront has none."""
        strip, spreads = self._first, self._quotes[:, self._first.spread_layer].copy()
        if strip.holds_spreads:
            return spreads
        if strip.spread_layer != QUOTED_SPREAD:
            nodes, fits = strip.packed.fit(self._quotes, recoveries.astype(np.float64), discount)
            return np.where(np.isnan(nodes[:, RATE]), np.nan, fits[:, PAR_SPREAD])
        for name, place in np.argwhere(np.isnan(spreads)).tolist():
            coupon, upfront = self._quotes[name, [COUPON, UPFRONT], place]
            found = quoted_spread(strip.pillars[place].schedule, coupon, upfront, recoveries[name], discount)
            spreads[name, place] = np.nan if found is None else found
        return spreads

    def fit(
        self, discount: DiscountCurve, names: IntArray, recoveries: FloatArray, spreads: FloatArray | None = None
    ) -> MovedCurves:
        """Bootstrap a curve for each entry of `names`, at its recovery, to its row of `spreads` or to its own quotes.

        Rows that are shorter than the strips fit the leading quotes only. Nothing is refused: see `is_fitted`.
        """
        quotes, is_usable = self._quotes[names], (recoveries >= 0) & (recoveries < 1)
        if spreads is not None:
            quotes = quotes[:, :, : spreads.shape[1]]
            quotes[:, self._first.spread_layer] = spreads
            quotes[:, UPFRONT] = 0 * spreads  # a spread of NaN then fits nothing
        nodes, _ = self._first.packed.fit(quotes, np.where(is_usable, recoveries, np.nan), discount)
        return MovedCurves(nodes, recoveries, discount)


@kernel
def _paired_legs(
    periods: FloatArray,
    offsets: IntArray,
    flags: IntArray,
    discount: FloatArray,
    nodes: FloatArray,
    rows: IntArray,
    curves: IntArray,
    places: IntArray,
) -> FloatArray:
    """The pairs ascend in their rows, so that each schedule is cut once. `places` has their columns in the result."""
    legs, pair = np.empty((2, rows.size)), 0
    while pair < rows.size:
        row = rows[pair]
        own, times = periods[offsets[row] : offsets[row + 1]], nodes[0, TIME].copy()
        segments, bounds = cut(own, discount, times, flags[row, 0] != 0, flags[row, 1] != 0)
        while pair < rows.size and rows[pair] == row:
            protection, annuity, _ = leading_legs(segments, bounds, nodes[curves[pair], RATE], times.size)
            legs[0, places[pair]], legs[1, places[pair]] = protection, annuity
            pair += 1
    return legs
