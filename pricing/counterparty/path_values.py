"""A book's discounted value along simulated paths, on which each running coupon keeps its own fixing."""

import math

import numpy as np

from pricing.counterparty.book import END, FIXING, OVERNIGHT, SAME_TIME, START, WEIGHT, Book
from pricing.counterparty.dynamics import Dynamics, duration, variance_at
from pricing.counterparty.value_tables import bond_terms, interpolate, running_at, tabulate
from pricing.numerics import FloatArray, vector_kernel

_FARTHEST_STATE = 20.0


class PathValuer:
    """Values one batch of paths, a block of steps after another; memory is paths times running coupons."""

    def __init__(self, book: Book, dynamics: Dynamics, times: FloatArray, paths: int) -> None:
        self._book, self._dynamics, self._times = book, dynamics, np.concatenate(([0.0], times))
        fixed = np.searchsorted(book.coupons[FIXING], times + SAME_TIME, side="right")
        window = fixed - np.searchsorted(book.reach, times + SAME_TIME, side="right")
        self._log_growth = np.zeros((max(int(window.max()), 1), paths))
        self._rates = np.zeros(paths)

    def values(self, rows: slice, states: FloatArray) -> FloatArray:
        """P(0, t)·V(t), by step and path."""
        times = self._times[rows.start : rows.stop + 1]
        return _values(self._book, self._dynamics, times, states, self._rates, self._log_growth)


@vector_kernel
def _exp(x: float) -> float:
    """Vectorises, unlike the library's. The relative error is x⁷/1e9, and a coupon's exponent is far below 1."""
    u = x / 8
    root = 1 + u * (1 + u * (1 / 2 + u * (1 / 6 + u * (1 / 24 + u * (1 / 120 + u * (1 / 720))))))
    root *= root
    root *= root
    return root * root


@vector_kernel
def _values(
    book: Book, dynamics: Dynamics, times: FloatArray, states: FloatArray, rates: FloatArray, log_growth: FloatArray
) -> FloatArray:
    """`times` start one step early, at which x was `rates`. `log_growth` is a ring with a row per running coupon."""
    values, earlier_rates, reversion = np.empty(states.shape), np.empty(rates.size), dynamics.mean_reversion
    for row in range(states.shape[0]):
        before, time, value = times[row], times[row + 1], values[row]
        variance, running = variance_at(dynamics, time), running_at(book, time)
        deviation = math.sqrt(variance)
        weights, loadings, _ = bond_terms(book, dynamics, time, deviation, running)
        table, low, step = tabulate(weights, loadings, 0.0, 1.0)
        for path in range(rates.size):
            earlier_rates[path] = rates[path]
            rates[path] = deviation * min(max(states[row, path], -_FARTHEST_STATE), _FARTHEST_STATE)
        for path in range(rates.size):
            value[path] = interpolate(table, min(max((states[row, path] - low) / step, 0.0), table.size))
        for coupon in running:
            growth, fixing = log_growth[coupon % log_growth.shape[0]], book.coupons[FIXING, coupon]
            is_new, weight = before == 0 or fixing > before + SAME_TIME, book.coupons[WEIGHT, coupon]
            to_end = 0.0 if book.coupons[OVERNIGHT, coupon] else duration(reversion, book.coupons[END, coupon] - time)
            if book.coupons[OVERNIGHT, coupon]:
                half_span = (time - max(before, fixing)) / 2
                for path in range(rates.size):
                    growth[path] = (0.0 if is_new else growth[path]) + half_span * (earlier_rates[path] + rates[path])
            elif is_new:
                at = time if fixing > 0 else 0.0
                first = duration(reversion, book.coupons[START, coupon] - at)
                last = duration(reversion, book.coupons[END, coupon] - at)
                for path in range(rates.size):
                    growth[path] = (last - first) * (rates[path] + (last + first) * variance / 2) if at else 0.0
            if weight != 0:
                convexity = to_end * to_end * variance / 2
                for path in range(rates.size):
                    value[path] += weight * _exp(growth[path] - to_end * rates[path] - convexity)
    return values
