"""Black's formula, written so that a loop over paths vectorises."""

import math

from pricing.counterparty.claims.value_tables import wide_exp
from pricing.numerics import FloatArray, vector_kernel

LEAST_DEVIATION = 1e-12
"""This keeps Black's formula defined where nothing is left to move."""


@vector_kernel
def black_terms(gains: FloatArray, costs: FloatArray, deviation: float, vegas: FloatArray) -> None:
    """Value the right to receive e^gain for e^cost, whose log ratio has this `deviation` until expiry.

    `gains` and `costs` are replaced by the values of what is received and paid, whose difference is the option's
    (Margrabe, 1978). `vegas` become its derivatives in the deviation.
    """
    for point in range(gains.size):
        gain, cost = gains[point], costs[point]
        upper = (gain - cost) / deviation + deviation / 2
        lower = upper - deviation
        density = wide_exp(gain - upper * upper / 2)  # which is also e^(cost − lower²/2)
        gains[point] = wide_exp(gain) * (0.5 + math.copysign(0.5, upper)) - density * _signed_tail(upper)
        costs[point] = wide_exp(cost) * (0.5 + math.copysign(0.5, lower)) - density * _signed_tail(lower)
        vegas[point] = density / math.sqrt(2 * math.pi)


@vector_kernel
def _signed_tail(score: float) -> float:
    """Return Φ(−|x|)·e^(x²/2) with the sign of x, to 7.5e-8 in Φ, by Hastings' formula, which vectorises."""
    u = 1 / (1 + 0.2316419 * abs(score))
    series = 0.319381530 + u * (-0.356563782 + u * (1.781477937 + u * (-1.821255978 + u * 1.330274429)))
    return math.copysign(u * series / math.sqrt(2 * math.pi), score)
