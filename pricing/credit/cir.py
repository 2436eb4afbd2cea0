"""A credit curve from a square-root default intensity.

Source: the bond price of Cox, Ingersoll and Ross (1985), A Theory of the Term Structure of Interest Rates.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Interval

from pricing.credit.quotes import CurveContext, FittedCurve, bucket_years
from pricing.credit.quotes.hazards import MOST_LIKELY_HAZARD_RATE
from pricing.credit.terms import Recovery
from pricing.credit.unit_warnings import decimal_warnings
from pricing.curves.piecewise import CreditCurve, rates_from_integrals
from pricing.curves.sampling import sample_times
from pricing.fields import Form
from pricing.numerics import FloatArray

SAMPLING_TOLERANCE = 1e-7
"""The largest error in survival, between the nodes that stand for the formula."""

_MOST_LIKELY_VOLATILITY = 1.0
"""A larger one was more likely given in per cent."""

_Parameter = Annotated[float, Interval(ge=0, le=100)]


@Form(tag="cir")
@dataclass(frozen=True, slots=True, kw_only=True)
class CirHazard:
    """A random hazard rate: dλ = mean_reversion·(long_run_hazard_rate − λ)dt + volatility·√λ dW."""

    hazard_rate: Annotated[_Parameter, "Default intensity per year today, as a decimal."]
    long_run_hazard_rate: Annotated[_Parameter, "The level that it reverts to, per year, as a decimal."]
    mean_reversion: Annotated[_Parameter, "Speed of reversion, per year."]
    volatility: Annotated[_Parameter, "The factor of √λ dW, per year, as a decimal."]
    recovery: Recovery

    def integral(self, times: FloatArray) -> FloatArray:
        """−ln E[exp(−∫λ)], arranged to stay accurate as the volatility or the mean reversion goes to 0."""
        speed = math.hypot(self.mean_reversion, math.sqrt(2) * self.volatility)
        if speed < 1e-100:
            return self.hazard_rate * times
        total = speed + self.mean_reversion
        duration = -np.expm1(-speed * times) / speed
        x = (self.volatility**2 / total * duration).clip(min=1e-300)
        long_run = 2 * self.mean_reversion * self.long_run_hazard_rate / total
        return np.asarray(self.hazard_rate * duration / (1 - x) + long_run * (times + duration * np.log1p(-x) / x))

    def build(self, context: CurveContext) -> FittedCurve:
        """The formula sampled to `SAMPLING_TOLERANCE`."""
        times = sample_times(self.integral, SAMPLING_TOLERANCE)
        rates = rates_from_integrals(times, self.integral(times)).clip(min=0.0)
        curve = CreditCurve.from_hazard_rates(times, rates, self.recovery)
        warnings = [
            *decimal_warnings("a hazard_rate", self.hazard_rate, MOST_LIKELY_HAZARD_RATE),
            *decimal_warnings("a long_run_hazard_rate", self.long_run_hazard_rate, MOST_LIKELY_HAZARD_RATE),
            *decimal_warnings("a volatility", self.volatility, _MOST_LIKELY_VOLATILITY),
        ]
        return FittedCurve(curve, "cir", bucket_years(curve), warnings=warnings)
