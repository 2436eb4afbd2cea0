"""One way to raise the spreads behind any credit curve, in parallel or a bucket at a time.

What a shift of s means:

- par spreads and quoted spreads: the quotes rise by s and the curve is rebuilt, by its own method;
- upfronts: each quote is restated as its par spread on the curve, and those rise by s;
- any other curve: the hazard rate rises by s/(1 − R), in a bucket between the term before and its own.
"""

import math

import numpy as np

from pricing.credit.moved_curves import QuoteStack
from pricing.credit.quotes import FittedCurve
from pricing.curves.piecewise import INTEGRAL, CreditCurve, DiscountCurve, rates_from_integrals
from pricing.errors import CalibrationError
from pricing.numerics import FloatArray


def shifted_curve(
    fitted: FittedCurve,
    discount: DiscountCurve,
    spread: float,
    bucket: int | None = None,
    horizon: float = math.inf,
    factor: float = 1.0,
    least: float = -math.inf,
) -> CreditCurve:
    """The curve with all spreads, or one bucket's, multiplied by `factor` and raised by `spread`, a decimal.

    Given `least`, no spread falls below it, nor any hazard rate below 0. The result holds up to `horizon` years: later
    quotes are not refitted, and a bucket wholly beyond it gives back the fitted curve itself. Spreads that no curve
    fits raise a `CalibrationError`.
    """
    curve, count = fitted.curve, nodes_within(fitted.curve, horizon)
    first, stop, floors = 0, count, math.isfinite(least)
    if bucket is not None:
        named = fitted.named_nodes
        first, stop = named[bucket - 1] + 1 if bucket else 0, named[bucket] + 1
    if first >= count or (spread == 0 and factor == 1):
        return curve

    def moved(values: FloatArray, loss: float = 1.0) -> FloatArray:
        """The values are spreads over `loss`."""
        values = values[:count].copy()
        today = values[first:stop]
        values[first:stop] = np.maximum(factor * today + spread / loss, np.minimum(today, least / loss))
        return values

    if fitted.strip:
        spreads = moved(fitted.strip.spreads(curve, discount))
        return fitted.strip.fit_spreads(spreads, curve.recovery, discount, floors)
    if curve.recovery == 1:
        raise CalibrationError("at a recovery of 1 every spread is 0: send a lower recovery", "recovery")
    times, loss = curve.times[:count], 1 - curve.recovery
    if fitted.method == "triangle":
        rates = rates_from_integrals(times, moved(curve.nodes[INTEGRAL] / curve.times, loss) * times)
    else:
        rates = moved(curve.rates, loss)
    if rates.min() < -1e-14 and not floors:
        message = f"the hazard rate up to {times[rates.argmin()]:.4g} years would be negative: send a smaller shift"
        raise CalibrationError(message, code="negative_hazard_rate")
    return CreditCurve.from_hazard_rates(times, rates.clip(min=0.0), curve.recovery)


def raised_quotes(
    fitted: FittedCurve, discount: DiscountCurve, spread: float, horizon: float
) -> dict[int, CreditCurve]:
    """Return `shifted_curve` for each bucket of a bootstrapped curve that can take it, all from one kernel call."""
    curve, strip = fitted.curve, fitted.strip
    if strip is None:
        return {}
    count = nodes_within(curve, horizon)
    spreads = strip.spreads(curve, discount)[:count] + spread * np.eye(count)
    moved = QuoteStack([strip]).fit(discount, np.zeros(count, np.int64), np.full(count, curve.recovery), spreads)
    raised = {bucket: moved.curve(bucket) for bucket, fits in enumerate(moved.is_fitted.tolist()) if fits}
    return raised | dict.fromkeys(range(count, len(strip.pillars)), curve)


def nodes_within(curve: CreditCurve, horizon: float) -> int:
    """How many of the curve's leading nodes decide survival up to `horizon` years."""
    return int(curve.times[:-1].searchsorted(horizon - 1e-9)) + 1
