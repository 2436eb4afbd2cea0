"""The few formulas in which every claim's value on a path is written. Arrays are by row and path."""

import math

import numpy as np

from pricing.counterparty.exposure.value_tables import interpolate, wide_exp
from pricing.numerics import FloatArray, vector_kernel


@vector_kernel
def add_tabulated(
    values: FloatArray, amounts: FloatArray, states: FloatArray, tables: FloatArray, rows: FloatArray, cubic: bool
) -> None:
    """Add amount·e^(−bξ − b²/2)·table[slope·ξ + offset]. Each of `rows` is b, the slope and the offset."""
    found, last = np.empty(amounts.size), tables.shape[1] - 1.000001
    for row in range(rows.shape[0]):
        value, state, table = values[row], states[row], tables[row]
        loading, slope, offset = rows[row, 0], rows[row, 1], rows[row, 2]
        for path in range(found.size):
            found[path] = min(max(slope * state[path] + offset, 0.0), last)
        if cubic:
            for path in range(found.size):
                found[path] = interpolate(table, found[path])
        else:
            for path in range(found.size):
                left = np.uint32(np.int32(found[path]))
                found[path] = table[left] + (found[path] - left) * (table[left + np.uint32(1)] - table[left])
        for path in range(found.size):
            value[path] += amounts[path] * found[path] * wide_exp(-loading * (state[path] + loading / 2))


@vector_kernel
def add_exponentials(
    values: FloatArray, amounts: FloatArray, first: FloatArray, second: FloatArray, terms: FloatArray
) -> None:
    """Add amount·Σ w·e^(−b₁ξ₁ − b₂ξ₂), where `terms` has w, b₁ and b₂ by row and term."""
    for row in range(terms.shape[0]):
        value, one, other = values[row], first[row], second[row]
        for term in range(terms.shape[1]):
            weight, loading, other_loading = terms[row, term, 0], terms[row, term, 1], terms[row, term, 2]
            for path in range(amounts.size if weight else 0):
                value[path] += weight * amounts[path] * wide_exp(-loading * one[path] - other_loading * other[path])


@vector_kernel
def add_exchange_option(
    values: FloatArray,
    sign: float,
    received_states: FloatArray,
    received_logs: FloatArray,
    paid_states: FloatArray,
    paid_logs: FloatArray,
    levels: FloatArray,
    loadings: FloatArray,
    deviations: FloatArray,
) -> None:
    """Add the right to swap two lognormal amounts, each e^(level + log − bξ): Margrabe (1978).

    `levels` and `loadings` are by side and row; `deviations` are of the log ratio of the two, until expiry.
    """
    for row in range(deviations.size):
        value, deviation = values[row], deviations[row]
        gain_state, gain_log, gain_level, gain_loading = (
            received_states[row],
            received_logs[row],
            levels[0, row],
            loadings[0, row],
        )
        cost_state, cost_log, cost_level, cost_loading = (
            paid_states[row],
            paid_logs[row],
            levels[1, row],
            loadings[1, row],
        )
        for path in range(value.size):
            gain = gain_level + gain_log[path] - gain_loading * gain_state[path]
            cost = cost_level + cost_log[path] - cost_loading * cost_state[path]
            upper = (gain - cost) / deviation + deviation / 2
            lower = upper - deviation
            density = wide_exp(gain - upper * upper / 2)  # which is also e^(cost − lower²/2)
            tails = math.copysign(_tail_ratio(lower), lower) - math.copysign(_tail_ratio(upper), upper)
            intrinsic = wide_exp(gain) * (0.5 + math.copysign(0.5, upper))
            intrinsic -= wide_exp(cost) * (0.5 + math.copysign(0.5, lower))
            value[path] += sign * max(intrinsic + density * tails, 0.0)


@vector_kernel
def _tail_ratio(score: float) -> float:
    """Φ(−|x|)·e^(x²/2), to 7.5e-8 in Φ: Hastings' formula. Unlike the library's erfc it vectorises."""
    u = 1 / (1 + 0.2316419 * abs(score))
    series = 0.319381530 + u * (-0.356563782 + u * (1.781477937 + u * (-1.821255978 + u * 1.330274429)))
    return u * series / math.sqrt(2 * math.pi)
