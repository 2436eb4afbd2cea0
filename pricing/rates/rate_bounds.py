"""The floor or cap on a swap's floating rate, as one option for each period."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.dates.swap_schedule import Flags
from pricing.numerics import FloatArray, IntArray
from pricing.rates.option_formulas import quoted_payoffs
from pricing.rates.projection import Projection
from pricing.rates.swaps import Swap


class Bound(NamedTuple):
    """Options on the floating periods at `rows`: calls if `direction` is +1, as in a cap, and puts if it is −1.

    Whoever receives the floating leg has sold the calls and bought the puts.
    """

    projection: Projection
    swap: Swap
    rows: IntArray
    strike: float
    direction: float

    @property
    def forwards(self) -> FloatArray:
        """The known or forecast rate of each period."""
        return (self.projection.growth[self.rows] - 1) / self.projection.legs.floating.accrual[self.rows]

    @property
    def is_open(self) -> Flags:
        """Whether each period's rate can still move."""
        return np.asarray(self._variance_years() > 0)

    def payoffs(self) -> FloatArray:
        """What each option is expected to pay, as a rate: at the swap's quote, or if there is none, at no volatility.

        Errors lead to the swap's fields.
        """
        forwards, years = self.forwards, self._variance_years()
        payoffs, is_open = (self.direction * (forwards - self.strike)).clip(min=0), years > 0
        if self.swap.quoted_field and is_open.any():
            payoffs[is_open] = quoted_payoffs(self.swap, self.direction, forwards[is_open], self.strike, years[is_open])
        return np.asarray(payoffs)

    def _variance_years(self) -> FloatArray:
        """A term rate varies until it is fixed. An overnight one varies on, as the share of its period that is left."""
        periods, until = self.projection.legs.floating.take(self.rows), self.projection.known_growth.until[self.rows]
        if not self.projection.legs.overnight[self.rows].any():
            return periods.fixing.clip(min=0)
        left = periods.end - until
        return (left / (periods.end - periods.start)) ** 2 * (until.clip(min=0) + left / 3)


def bounds_of(projection: Projection, position: int) -> Iterator[Bound]:
    """The floor and the cap of the swap at `position`, where it has them. A basis leg has none."""
    swap, periods = projection.legs.terms[position].swap, projection.legs.floating
    for strike, direction in ((swap.float_floor, -1.0), (swap.float_cap, 1.0)):
        if strike is not None:
            rows = np.arange(*np.searchsorted(periods.swap, (position, position + 1)))
            yield Bound(projection, swap, rows[periods.notional[rows] * periods.accrual[rows] > 0], strike, direction)


def with_bounds(projection: Projection) -> Projection:
    """One swap's projection, with what its floor and cap are expected to pay added to its floating coupons."""
    periods, added = projection.legs.floating, np.zeros_like(projection.growth)
    for bound in bounds_of(projection, 0):
        added[bound.rows] -= bound.direction * bound.payoffs() * periods.accrual[bound.rows]
    return replace(
        projection,
        growth=projection.growth + added,
        float_amounts=projection.float_amounts + periods.notional * added,
        float_values=projection.float_values + (periods.notional * added) @ projection.float_discounts,
    )
