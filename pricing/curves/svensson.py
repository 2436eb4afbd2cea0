"""The Nelson-Siegel-Svensson curve, as central banks publish it.

Source: Svensson (1994), Estimating and Interpreting Forward Interest Rates: Sweden 1992-1994.
"""

from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Self

import numpy as np

from pricing.checks import require_between
from pricing.curves.discount_quotes import MAX_RATE, MIN_RATE
from pricing.curves.piecewise import DiscountCurve, rates_from_integrals
from pricing.curves.sampling import sample_times
from pricing.dates.terms import MAX_YEARS
from pricing.errors import InputError
from pricing.numerics import FloatArray, frozen

MAX_BETA = 100.0
MIN_TAU, MAX_TAU = 0.01, 1000.0
SAMPLING_TOLERANCE = 1e-8
"""The largest error in a discount factor, between the nodes that stand for the formula."""

_CHECKED_TIMES = frozen(np.geomspace(1e-4, MAX_YEARS, 100))


@dataclass(frozen=True, slots=True)
class Svensson:
    """The continuously compounded zero rate β₀ + β₁·g(t/τ₁) + β₂·h(t/τ₁) + β₃·h(t/τ₂).

    g(x) = (1 − exp(−x))/x and h(x) = g(x) − exp(−x). The betas are decimals and the taus years.
    """

    beta0: float
    beta1: float
    beta2: float
    beta3: float
    tau1: float
    tau2: float

    def zero_rates(self, times: FloatArray) -> FloatArray:
        """The formula, at times above 0."""
        betas = np.array((self.beta0, self.beta1, self.beta2, self.beta3))
        return np.asarray((loadings(times, self.tau1, self.tau2) * betas).sum(axis=-1))

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The formula sampled to `SAMPLING_TOLERANCE`."""
        return _sampled(self)

    def shifted(self, shift: float) -> Self:
        """Every zero rate raised by `shift`."""
        return replace(self, beta0=self.beta0 + shift)


def loadings(times: FloatArray, tau1: float | FloatArray, tau2: float | FloatArray) -> FloatArray:
    """What each beta is multiplied by, along a new last axis."""
    first, second = times / tau1, times / tau2
    slope = -np.expm1(-first) / first
    humps = (slope - np.exp(-first), -np.expm1(-second) / second - np.exp(-second))
    return np.stack((np.ones_like(slope), slope, *humps), axis=-1)


@lru_cache(maxsize=32)
def _sampled(curve: Svensson) -> DiscountCurve:
    for name in ("beta0", "beta1", "beta2", "beta3"):
        require_between(getattr(curve, name), -MAX_BETA, MAX_BETA, name)
    for name in ("tau1", "tau2"):
        require_between(getattr(curve, name), MIN_TAU, MAX_TAU, name)
    rates = curve.zero_rates(_CHECKED_TIMES)
    if not MIN_RATE <= rates.min() <= rates.max() <= MAX_RATE:
        worst = int(np.maximum(rates - MAX_RATE, MIN_RATE - rates).argmax())
        raise InputError(
            f"the zero rate at {_CHECKED_TIMES[worst]:.3g} years would be {rates[worst]:.0%}, outside {MIN_RATE:.0%} "
            f"to {MAX_RATE:.0%}: the betas are decimals, so divide published percentages by 100"
        )
    times = sample_times(lambda t: curve.zero_rates(t) * t, SAMPLING_TOLERANCE)
    return DiscountCurve.from_forward_rates(times, rates_from_integrals(times, curve.zero_rates(times) * times))
