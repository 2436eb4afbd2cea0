"""Turns the legs of a pool's contracts into money."""

from dataclasses import dataclass

import numpy as np

from pricing.market.risk import known
from pricing.multi_name.monte_carlo.simulation import standard_error
from pricing.multi_name.pool.payments import ANNUITY, PROTECTION
from pricing.numerics import FloatArray


@dataclass(frozen=True, slots=True, eq=False)
class PoolPositions:
    """Each contract's outstanding notional, negative for a seller of protection, and its coupon as a decimal."""

    bought: FloatArray
    coupons: FloatArray

    def values(self, legs: FloatArray) -> FloatArray:
        """Return dirty present values. The legs' last two axes are their rows and the contracts."""
        return self.bought * (legs[..., PROTECTION, :] - self.coupons * legs[..., ANNUITY, :])


def estimates(samples: FloatArray, further_error: FloatArray | float = 0.0) -> list[tuple[float | None, float | None]]:
    """Return each contract's mean over the first axis and, if that runs over simulated batches, its standard error."""
    if len(samples) == 1:
        return [(known(value), None) for value in samples[0].tolist()]
    errors = np.hypot(standard_error(samples), further_error).tolist()
    return [(known(value), known(error)) for value, error in zip(samples.mean(axis=0).tolist(), errors, strict=True)]


def par_spread_samples(samples: FloatArray, annuities: FloatArray) -> FloatArray:
    """Return samples whose mean is the ratio of the mean legs, and whose scatter is that ratio's (delta method)."""
    annuity = annuities.mean(axis=0)
    spread = samples[:, PROTECTION].mean(axis=0) / annuity
    return np.asarray(spread + (samples[:, PROTECTION] - spread * annuities) / annuity)
