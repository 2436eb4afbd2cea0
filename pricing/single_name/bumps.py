"""One way to raise the spreads behind any credit curve, in parallel or a bucket at a time.

What a shift of s means:

- par spreads and a quoted spread: the quotes rise by s and the curve is rebuilt, by its own method;
- upfronts: each quote is restated as its par spread on the curve, and those rise by s;
- any other curve: the hazard rate rises by s/(1 − R), in a bucket between the term before and its own.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from pricing.curves.piecewise import INTEGRAL, CreditCurve, DiscountCurve, rates_from_integrals
from pricing.dates.terms import Term
from pricing.errors import CalibrationError, Notice
from pricing.numerics import BASIS_POINT
from pricing.single_name.bootstrap import Pillar, bootstrap
from pricing.single_name.credit_quotes import FittedCurve
from pricing.single_name.legs import unit_legs

_STEPS_BP = (1.0, -1.0, 1e-2, -1e-2, 1e-4, -1e-4)


@dataclass(frozen=True, slots=True)
class SpreadBump:
    """The change for a rise of 1 bp is `scale` × (value on `curve` − value on the fitted curve).

    Where no curve fits a rise of 1 bp, a fall or a smaller step is used: `scale` is then not 1, and `warning` says
    so. Where none fits at all, `curve` is None and the number must be left out.
    """

    term: Term | None
    curve: CreditCurve | None
    scale: float = 1.0
    warning: Notice | None = None


def bucket_terms(fitted: FittedCurve) -> list[Term | None]:
    """Each bucket's term, ascending; None for the only bucket of a flat hazard rate."""
    return [fitted.terms[node] for node in fitted.named_nodes]


def spread_bump(
    fitted: FittedCurve, discount: DiscountCurve, bucket: int | None = None, horizon: float = math.inf
) -> SpreadBump:
    """The curve for a CS01, of all quotes or of one bucket. It never raises, and holds up to `horizon` years."""
    term = None if bucket is None else bucket_terms(fitted)[bucket]
    what = "the spreads" if term is None else f"the {term} spread"
    for step in _STEPS_BP:
        try:
            curve = shifted_curve(fitted, discount, step * BASIS_POINT, bucket, horizon)
        except CalibrationError:
            continue
        if step == 1:
            return SpreadBump(term, curve)
        message = f"no curve fits {what} raised by 1 bp: that CS01 is scaled from a step of {step:+g} bp"
        return SpreadBump(term, curve, 1 / step, Notice("risk_step_changed", message))
    message = f"no curve fits {what} moved either way, by however little: that CS01 is left out"
    return SpreadBump(term, None, 1.0, Notice("risk_unavailable", message))


def shifted_curve(
    fitted: FittedCurve, discount: DiscountCurve, spread: float, bucket: int | None = None, horizon: float = math.inf
) -> CreditCurve:
    """The curve with all spreads, or one bucket's, raised by `spread` (a decimal), or a `CalibrationError`.

    The result holds up to `horizon` years: later quotes are not refitted, and a bucket that lies wholly beyond it
    gives back the fitted curve itself.
    """
    curve, named = fitted.curve, fitted.named_nodes
    count = int(np.searchsorted(curve.times[:-1], horizon - 1e-9)) + 1
    shifts = np.zeros(count)
    if bucket is None:
        shifts[:] = spread
    else:
        shifts[named[bucket - 1] + 1 if bucket else 0 : named[bucket] + 1] = spread
    if not shifts.any():
        return curve
    if fitted.pillars:
        moved = zip(fitted.pillars, shifts.tolist(), strict=False)
        pillars = [_at_par(pillar, shift, curve, discount) for pillar, shift in moved]
        return bootstrap(pillars, curve.recovery, discount)[0]
    if curve.recovery == 1:
        raise CalibrationError("at a recovery of 1 every spread is 0: send a lower recovery", "recovery")
    times, rises = curve.times[:count], shifts / (1 - curve.recovery)
    if fitted.method == "triangle":
        rates = rates_from_integrals(times, curve.nodes[INTEGRAL, :count] + rises * times)
    else:
        rates = curve.rates[:count] + rises
    if rates.min() < -1e-14:
        message = f"the hazard rate up to {times[rates.argmin()]:.4g} years would be negative: send a smaller shift"
        raise CalibrationError(message, code="negative_hazard_rate")
    return CreditCurve.from_hazard_rates(times, rates.clip(min=0.0), curve.recovery)


def _at_par(pillar: Pillar, shift: float, curve: CreditCurve, discount: DiscountCurve) -> Pillar:
    spread = pillar.coupon
    if pillar.upfront is not None:
        protection, annuity = unit_legs(pillar.schedule, discount, curve)
        annuity -= pillar.schedule.accrued * float(discount.discount(pillar.schedule.settlement_time))
        spread = protection / annuity
    return replace(pillar, coupon=spread + shift, upfront=None)
