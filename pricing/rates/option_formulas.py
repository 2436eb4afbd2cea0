"""Closed forms for options: in the one-factor Gaussian model, and in Bachelier's and Black's, which quote them."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import ndtr

from pricing.errors import InputError
from pricing.numerics import FloatArray
from pricing.rates.quoted_volatility import QuotedVolatility

_TINY = 1e-100
"""Keeps the formulas defined with no variance, or a strike of 0."""


def bond_option_value(weights: FloatArray, loadings: FloatArray) -> float:
    """∫(Σ w·φ(ξ + b))⁺ dξ, in closed form between the zeros of the sum: Jamshidian's decomposition if there is one."""

    def value(states: FloatArray | float) -> FloatArray:
        return np.asarray((weights * np.exp(-loadings * (np.asarray(states)[..., None] + loadings / 2))).sum(axis=-1))

    states = np.linspace(-10 - loadings.max(), 10, 21)
    positive = value(states) > 0
    changes = np.flatnonzero(positive[1:] != positive[:-1])
    zeros = [find_root(lambda state: float(value(state)), states[at], states[at + 1]) for at in changes]
    edges, total = [-math.inf, *zeros, math.inf], 0.0
    for stretch in range(0 if positive[0] else 1, len(zeros) + 1, 2):
        low, high = edges[stretch] + loadings, edges[stretch + 1] + loadings
        total += float((weights * np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))).sum())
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
