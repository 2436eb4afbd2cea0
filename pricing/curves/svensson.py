"""The Nelson-Siegel-Svensson curve, as central banks publish it.

Source: Svensson (1994), Estimating and Interpreting Forward Interest Rates: Sweden 1992-1994.
"""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Interval

from pricing.curves.discount_quotes import MAX_RATE, MIN_RATE, DiscountQuotes, ShiftedZeroRates
from pricing.curves.piecewise import DiscountCurve, rates_from_integrals
from pricing.curves.sampling import sample_times
from pricing.dates.terms import MAX_YEARS
from pricing.errors import InputError
from pricing.fields import Form
from pricing.numerics import FloatArray, frozen

MAX_BETA = 100.0
MIN_TAU, MAX_TAU = 0.01, 1000.0
SAMPLING_TOLERANCE = 1e-8
"""The largest error in a discount factor, between the nodes that stand for the formula."""

_Beta = Annotated[float, Interval(ge=-MAX_BETA, le=MAX_BETA)]
_Tau = Annotated[float, Interval(ge=MIN_TAU, le=MAX_TAU)]

_CHECKED_TIMES = frozen(np.geomspace(1e-4, MAX_YEARS, 100))


@Form(tag="svensson", result_name="BuiltSvensson")
@dataclass(frozen=True, slots=True)
class Svensson:
    """The continuously compounded zero rate β₀ + β₁·g(t/τ₁) + β₂·h(t/τ₁) + β₃·h(t/τ₂).

    g(x) = (1 − exp(−x))/x and h(x) = g(x) − exp(−x). The betas are decimals and the taus years.
    """

    beta0: Annotated[_Beta, "The long-run rate, as a decimal (0.03 is 3%)."]
    beta1: Annotated[_Beta, "The short rate less `beta0`, as a decimal."]
    beta2: Annotated[_Beta, "Size of the first hump, as a decimal."]
    beta3: Annotated[_Beta, "Size of the second hump, as a decimal; 0 gives Nelson-Siegel."]
    tau1: Annotated[_Tau, "Time scale of the slope and the first hump, in years."]
    tau2: Annotated[_Tau, "Time scale of the second hump, in years."]

    def zero_rates(self, times: FloatArray) -> FloatArray:
        """The formula, at times above 0."""
        betas = np.array((self.beta0, self.beta1, self.beta2, self.beta3))
        return np.asarray((loadings(times, self.tau1, self.tau2) * betas).sum(axis=-1))

    def build(self, valuation_date: date | None = None) -> DiscountCurve:
        """The formula sampled to `SAMPLING_TOLERANCE`."""
        return _sampled(self)

    def shifted(self, shift: float) -> DiscountQuotes:
        """Every zero rate raised by `shift`, which may take it beyond the range of what can be sent."""
        return ShiftedZeroRates(self, shift)


def loadings(times: FloatArray, tau1: float | FloatArray, tau2: float | FloatArray) -> FloatArray:
    """What each beta is multiplied by, along a new last axis."""
    first, second = times / tau1, times / tau2
    slope = -np.expm1(-first) / first
    humps = (slope - np.exp(-first), -np.expm1(-second) / second - np.exp(-second))
    return np.stack((np.ones_like(slope), slope, *humps), axis=-1)


@lru_cache(maxsize=32)
def _sampled(curve: Svensson) -> DiscountCurve:
    rates = curve.zero_rates(_CHECKED_TIMES)
    if not MIN_RATE <= rates.min() <= rates.max() <= MAX_RATE:
        worst = int(np.maximum(rates - MAX_RATE, MIN_RATE - rates).argmax())
        raise InputError(
            f"the zero rate at {_CHECKED_TIMES[worst]:.3g} years would be {rates[worst]:.0%}, outside {MIN_RATE:.0%} "
            f"to {MAX_RATE:.0%}: the betas are decimals, so divide published percentages by 100"
        )
    times = sample_times(lambda t: curve.zero_rates(t) * t, SAMPLING_TOLERANCE)
    return DiscountCurve.from_forward_rates(times, rates_from_integrals(times, curve.zero_rates(times) * times))
