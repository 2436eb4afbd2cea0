"""An option whose terms are resolved once, to be valued on any curves and volatility."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import cache
from typing import NamedTuple

from pricing.credit.quoted_amounts import side_sign
from pricing.dates.terms import DAYS_PER_YEAR
from pricing.errors import Notice
from pricing.market.curve_sets import CurveSet
from pricing.market.moves import NO_FIT, Move
from pricing.market.risk import CS01
from pricing.numerics import BASIS_POINT
from pricing.single_name.options.models import Forward, OptionModel
from pricing.single_name.options.terms import CdsOption, IndexShares, check_terms, option_schedules

_VOLATILITY_POINT = 0.01
_SPREAD_MOVES = {steps: Move(spread_shift=steps * BASIS_POINT) for steps in range(-2, 3)}
_LIKELY_VOLATILITIES = (0.05, 2.5)
"""Spread volatilities trade from about 0.25 to 1.5. Outside these, one was normal, or a premium not in money."""
_FARTHEST_LIKELY_STRIKE = 20.0
"""A strike of this many times the forward spread, or of its inverse, is probably in another unit."""


class Greeks(NamedTuple):
    """The fields that `CdsOptionRisk` adds to the risk of a CDS. NaN stands for one that is missing."""

    hedge_ratio: float
    gamma: float
    vega: float
    theta: float


class BuiltOption:
    """An option as of a valuation date. Errors of its terms lead to their fields, and amounts are to its side."""

    def __init__(self, trade: CdsOption, today: date | None) -> None:
        check_terms(trade)
        self.trade, self.size = trade, side_sign(trade.side) * trade.notional
        self.spot, self.at_expiry, self.expiry_time = option_schedules(trade, today)
        self.horizon = self.spot.maturity_time
        self._model = OptionModel(trade, self.at_expiry)
        self.coupon = self._model.coupon

    def forward(self, curves: CurveSet, shares: IndexShares) -> Forward:
        """Return the forward on one name's curve, or on that of an index's survivors."""
        return self._model.forward(curves, shares, self.expiry_time)

    def value(self, curves: CurveSet, shares: IndexShares, volatility: float) -> float:
        """Return the present value, in money."""
        return self.size * self.forward(curves, shares).option_value(volatility, self.expiry_time)

    def greeks(
        self, moved: Callable[[Move], CurveSet], shares: IndexShares, volatility: float, warnings: list[Notice]
    ) -> Greeks:
        """Return the Greeks, given the curves under any move. Adds to `warnings`."""
        curves, tomorrow = moved(_SPREAD_MOVES[0]), max(self.expiry_time - 1 / DAYS_PER_YEAR, 0.0)
        today = self.value(curves, shares, volatility)

        def hedge_value(curves: CurveSet) -> float:
            protection, annuity = curves.legs(self.spot)
            return self.trade.notional * shares.surviving * (protection - self.coupon * annuity)

        @cache
        def raised(steps: int) -> float:
            return self.value(moved(_SPREAD_MOVES[steps]), shares, volatility) if steps else today

        hedge_ratio = math.nan
        for bumped, _ in CS01.fit(moved, warnings):
            if hedge_change := hedge_value(bumped) - hedge_value(curves):
                hedge_ratio = (self.value(bumped, shares, volatility) - today) / hedge_change
        gamma, vega = _gamma(raised, warnings), self.value(curves, shares, volatility + _VOLATILITY_POINT) - today
        theta = self.size * self._model.forward(curves, shares, tomorrow).option_value(volatility, tomorrow) - today
        return Greeks(hedge_ratio, gamma, vega, theta)

    def level_warnings(self, forward: Forward, volatility: float) -> list[Notice]:
        """Warn of a volatility or a strike that is probably in another unit."""
        warnings, strike, spread = [], self.trade.strike_bp, forward.spread / BASIS_POINT
        if volatility and not _LIKELY_VOLATILITIES[0] <= volatility <= _LIKELY_VOLATILITIES[1]:
            message = f"the volatility is {volatility:.4g}: it is lognormal, so 45% is 0.45, and a premium is in money"
            warnings.append(Notice("suspicious_unit", message))
        if strike and max(strike, spread) > _FARTHEST_LIKELY_STRIKE * min(strike, spread):
            message = f"the strike of {strike:g} bp is far from the forward spread of {spread:.4g} bp: check both units"
            warnings.append(Notice("strike_far_from_forward", message))
        return warnings


def _gamma(raised: Callable[[int], float], warnings: list[Notice]) -> float:
    """Return a second difference of the value with spreads `raised` by whole basis points: central, if curves fit."""
    for middle in (0, 1, -1):
        with suppress(*NO_FIT):
            return raised(middle + 1) - 2 * raised(middle) + raised(middle - 1)
    warnings.append(Notice("risk_unavailable", "no curves fit the spreads moved by 2 bp: gamma is left out"))
    return math.nan
