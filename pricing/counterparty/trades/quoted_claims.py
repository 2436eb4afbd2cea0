"""Scales the remaining variance of an option's claim by one constant, so that the model gives its quoted price."""

from collections.abc import Callable
from functools import cache

from scipy.optimize import brentq

from pricing.counterparty.claims.base import Claim
from pricing.errors import CalibrationError

_LEAST_RATIO, _MOST_RATIO = 1 / 16, 8.0
"""Of the option's volatility to the model's."""
_NEGLIGIBLE_SHARE, _NEGLIGIBLE_PRICE = 1e-5, 1e-12
"""A share of the price, and money: an option with no more time value than these says nothing of its volatility."""


def fit_to_quote(build: Callable[[float], Claim], price: float) -> tuple[float, float]:
    """Return the scale at which the claim that `build` makes is worth `price`, and any money that it still lacks."""

    @cache
    def excess(ratio: float) -> float:
        return abs(build(ratio * ratio).value) - abs(price)

    ratio, sign = 1.0, 1.0 if price >= 0 else -1.0
    if abs(excess(ratio)) > _NEGLIGIBLE_SHARE * abs(price) + _NEGLIGIBLE_PRICE:
        factor = 2.0 if excess(ratio) < 0 else 0.5
        while _LEAST_RATIO < ratio < _MOST_RATIO and excess(ratio) * excess(1.0) > 0:
            ratio *= factor
        if excess(ratio) * excess(1.0) <= 0:
            ratio = brentq(excess, ratio / factor, ratio, xtol=1e-7)
        elif ratio > 1:
            raise CalibrationError(
                f"this option's quote is over {_MOST_RATIO:g} times the volatility that the model gives it: check the "
                "unit of each, fit the model to the market, or leave the quote out"
            )
    return ratio * ratio, -sign * excess(ratio)
