"""The floor or cap on a swap's floating rate, as one option for each period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing.numerics import FloatArray, IntArray
from pricing.rates.leg_layout import Periods
from pricing.rates.option_formulas import quoted_payoffs
from pricing.rates.projection import Projection
from pricing.rates.swaps import Swap


class Bound(NamedTuple):
    """Options on some floating `periods`, at `rows`: calls if `direction` is +1, as in a cap, and puts if it is −1.

    Whoever receives the floating leg has sold the calls and bought the puts. `forwards` are the known or forecast
    rates, and `years` how long each still varies.
    """

    projection: Projection
    swap: Swap
    rows: IntArray
    periods: Periods
    forwards: FloatArray
    years: FloatArray
    strike: float
    direction: float

    def payoffs(self) -> FloatArray:
        """What each option is expected to pay, as a rate: at the swap's quote, or if there is none, at no volatility.

        Errors lead to the swap's fields.
        """
        payoffs = np.maximum(self.direction * (self.forwards - self.strike), 0.0)
        if self.swap.quoted_field and (is_open := self.years > 0).any():
            forwards, years = self.forwards[is_open], self.years[is_open]
            payoffs[is_open] = quoted_payoffs(self.swap, self.direction, forwards, self.strike, years)
        return payoffs


def bounds_of(projection: Projection, position: int) -> list[Bound]:
    """The floor and the cap of the swap at `position`, where it has them. A basis leg has none.

    A term rate varies until it is fixed. An overnight one varies on, in proportion to what is left of its period.
    """
    terms, floating = projection.legs.terms[position], projection.legs.floating
    if not terms.swap.is_bounded:
        return []
    first, stop = floating.swap.searchsorted((position, position + 1)).tolist()
    rows = first + (floating.notional[first:stop] * floating.accrual[first:stop] > 0).nonzero()[0]
    periods = floating.take(rows)
    forwards, years = (projection.growth[rows] - 1) / periods.accrual, np.maximum(periods.fixing, 0.0)
    if terms.rule.night_basis:
        left = periods.end - (until := projection.known_growth.until[rows])
        years = (left / (periods.end - periods.start)) ** 2 * (np.maximum(until, 0.0) + left / 3)
    return [
        Bound(projection, terms.swap, rows, periods, forwards, years, strike, direction)
        for strike, direction in ((terms.swap.float_floor, -1.0), (terms.swap.float_cap, 1.0))
        if strike is not None
    ]


def with_bounds(projection: Projection) -> Projection:
    """One swap's projection, with what its floor and cap are expected to pay added to its floating coupons."""
    periods, added = projection.legs.floating, np.zeros_like(projection.growth)
    for bound in bounds_of(projection, 0):
        added[bound.rows] -= bound.direction * bound.payoffs() * bound.periods.accrual
    return replace(
        projection,
        growth=projection.growth + added,
        float_amounts=projection.float_amounts + periods.notional * added,
        float_values=projection.float_values + (periods.notional * added) @ projection.float_discounts,
    )
