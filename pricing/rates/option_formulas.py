"""Closed forms for options: in the one-factor Gaussian model, and in Bachelier's and Black's, which quote them."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from pricing.errors import InputError
from pricing.numerics import FloatArray, kernel
from pricing.rates.quoted_volatility import QuotedVolatility

_BISECTIONS = 32
"""The value is stationary in a zero of the sum, so an error of 1e-9 in that is one of 1e-18."""
_TINY = 1e-100
"""Keeps the formulas defined with no variance, or a strike of 0."""


@kernel
def bond_option_value(weights: FloatArray, loadings: FloatArray) -> float:
    """∫(Σ w·φ(ξ + b))⁺ dξ, in closed form between the zeros of the sum: Jamshidian's decomposition if there is one."""
    states = np.linspace(-10 - loadings.max(), 10, 21)
    total, since, is_positive = 0.0, -math.inf, _bonds_value(weights, loadings, states[0]) > 0
    for point in range(1, states.size):
        low, high = states[point - 1], states[point]
        if (_bonds_value(weights, loadings, high) > 0) == is_positive:
            continue
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (
                (middle, high) if (_bonds_value(weights, loadings, middle) > 0) == is_positive else (low, middle)
            )
        total += _value_between(weights, loadings, since, high) if is_positive else 0.0
        since, is_positive = high, not is_positive
    return total + (_value_between(weights, loadings, since, math.inf) if is_positive else 0.0)


@kernel
def _bonds_value(weights: FloatArray, loadings: FloatArray, state: float) -> float:
    total = 0.0
    for bond, loading in enumerate(loadings):
        total += weights[bond] * math.exp(-loading * (state + loading / 2))
    return total


@kernel
def _value_between(weights: FloatArray, loadings: FloatArray, low: float, high: float) -> float:
    """Each normal probability is taken from its nearer tail, where it is accurate."""
    total = 0.0
    for bond, loading in enumerate(loadings):
        scale = math.copysign(1 / math.sqrt(2), low + loading)
        total += weights[bond] * abs(math.erfc(scale * (low + loading)) - math.erfc(scale * (high + loading))) / 2
    return total


def quoted_payoffs(
    quote: QuotedVolatility, direction: float, forwards: ArrayLike, strike: float, years: ArrayLike
) -> FloatArray:
    """The expected payoffs, as rates, of calls (`direction` +1) or puts (−1) whose rates vary for `years`.

    Errors lead to the quote's fields.
    """
    rates, roots = np.asarray(forwards), np.sqrt(years)
    if quote.normal_volatility:
        gains, deviations = direction * (rates - strike), quote.normal_volatility * roots + _TINY
        scores = gains / deviations
        return np.asarray(gains * ndtr(scores) + deviations * np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi))
    assert quote.black_volatility is not None
    shift = quote.shift or 0.0
    if (lowest := float(rates.min())) + shift <= 0 or strike + shift < 0:
        message = f"Black's formula needs rates above 0, but a forward rate or the strike is {min(lowest, strike):.6g}"
        raise InputError(f"{message}: send the quote's `shift`, or a normal_volatility", "shift")
    return black_payoffs(direction, rates + shift, strike + shift, quote.black_volatility * roots)


def black_payoffs(direction: float, forwards: ArrayLike, strike: float, deviations: ArrayLike) -> FloatArray:
    """The expected payoffs of calls (`direction` +1) or puts (−1) by Black's formula; `deviations` are σ·√t."""
    spreads = np.add(deviations, _TINY)
    upper = np.log(np.divide(forwards, max(strike, _TINY))) / spreads + spreads / 2
    gains = np.multiply(forwards, ndtr(direction * upper)) - strike * ndtr(direction * (upper - spreads))
    return np.asarray(direction * gains)


def bachelier_time_value(distance: float, deviation: float) -> float:
    """Bachelier's price, per unit of annuity, of an option `distance` out of the money."""
    if deviation <= 0:
        return 0.0
    score = min(distance / deviation, 40.0)
    return deviation * (
        math.exp(-score * score / 2) / math.sqrt(2 * math.pi) - score * math.erfc(score / math.sqrt(2)) / 2
    )


def implied_deviation(time_value: float, distance: float) -> float:
    """The inverse of `bachelier_time_value`: volatility times √time."""
    at_the_money = max(time_value, 0.0) * math.sqrt(2 * math.pi)
    if at_the_money == 0 or distance <= 1e-12 * at_the_money:
        return at_the_money
    low, high = at_the_money / 2, 2 * (at_the_money + distance)
    return find_root(lambda deviation: bachelier_time_value(distance, deviation) - time_value, low, high)


def find_root(function: Callable[[float], float], low: float, high: float) -> float:
    """A zero between two points at which the function has opposite signs."""
    return float(brentq(function, low, high, xtol=1e-14, maxiter=300))
