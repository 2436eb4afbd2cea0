"""Fits one flat hazard rate to each CDS quote in turn, shortest first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve, DiscountCurve, integral_at
from pricing.dates.premium_schedule import RISK_END, PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import CalibrationError, Path
from pricing.numerics import BASIS_POINT, FloatArray, IntArray, frozen, kernel
from pricing.single_name.legs import leg_flags, summed_legs, unit_legs

_COUPON, _UPFRONT, _ACCRUED, _SETTLEMENT = range(4)
_INSTANT_DEFAULT = 1e12
"""The hazard rate that stands for the limit of immediate default."""
_ROUNDING = 1e-14
"""A misfit, as a share of notional, that is rounding and not a want of fit."""


@dataclass(slots=True)
class Pillar:
    """One CDS quote. `upfront` is None for a par spread, which is then the `coupon`; both are decimals."""

    term: Term
    schedule: PremiumSchedule
    coupon: float
    upfront: float | None
    path: Path


def bootstrap(pillars: Sequence[Pillar], recovery: float, discount: DiscountCurve) -> tuple[CreditCurve, FloatArray]:
    """The curve that reprices the pillars, and each one's model upfront less its quoted one.

    The pillars ascend in maturity and share a convention.
    """
    schedules = [pillar.schedule for pillar in pillars]
    periods = np.concatenate([schedule.periods for schedule in schedules])
    periods.flags.writeable = False
    stop_rows = np.array([len(schedule.periods) for schedule in schedules]).cumsum()
    quotes = np.array([(p.coupon, p.upfront or 0.0, p.schedule.accrued, p.schedule.settlement_time) for p in pillars])
    nodes, errors = np.zeros((3, len(pillars))), np.empty(len(pillars))
    flags = leg_flags(schedules[0].convention)
    fitted = _fit(periods, stop_rows, quotes, 1.0 - recovery, discount.nodes, *flags, nodes, _view(nodes), errors)
    if fitted < len(pillars):
        raise _unfittable(pillars[fitted], nodes[:, : fitted + 1], recovery, discount, too_low=errors[fitted] > 0)
    return CreditCurve(frozen(nodes), recovery), errors


def _view(nodes: FloatArray) -> FloatArray:
    """A read-only alias, so that the leg kernels are compiled for one array type only."""
    view = nodes.view()
    view.flags.writeable = False
    return view


@kernel
def _fit(
    periods: FloatArray,
    stop_rows: IntArray,
    quotes: FloatArray,
    loss: float,
    discount: FloatArray,
    accrued_on_default: bool,
    at_default: bool,
    nodes: FloatArray,
    credit: FloatArray,
    errors: FloatArray,
) -> int:
    """Fill `nodes` (seen by the legs as `credit`) and `errors`; return how many quotes were fitted.

    Secant steps inside a bracket. Periods that end by the previous node are valued once.
    """
    for node in range(stop_rows.size):
        nodes[TIME, node] = periods[stop_rows[node] - 1, RISK_END]
    for node in range(stop_rows.size):
        first_row, stop_row = stop_rows[node - 1] if node else 0, stop_rows[node]
        previous_time = nodes[TIME, node - 1] if node else 0.0
        previous_integral = nodes[INTEGRAL, node - 1] if node else 0.0
        open_row = first_row
        while periods[open_row, RISK_END] <= previous_time:
            open_row += 1
        coupon = quotes[node, _COUPON]
        settlement_discount = math.exp(-integral_at(discount, quotes[node, _SETTLEMENT]))
        protection, annuity = summed_legs(
            periods, first_row, open_row, discount, credit, accrued_on_default, at_default
        )
        settled = (loss * protection - coupon * annuity) / settlement_discount
        settled += coupon * quotes[node, _ACCRUED] - quotes[node, _UPFRONT]

        hazard = nodes[RATE, node - 1] if node else min(max(coupon, 1e-6) / loss, 1e3)
        low, high = -1.0, math.inf  # no bound is known yet
        last_hazard = last_error = error = 0.0
        for attempt in range(200):
            nodes[RATE, node] = hazard
            nodes[INTEGRAL, node] = previous_integral + hazard * (nodes[TIME, node] - previous_time)
            protection, annuity = summed_legs(
                periods, open_row, stop_row, discount, credit, accrued_on_default, at_default
            )
            error = settled + (loss * protection - coupon * annuity) / settlement_discount
            if abs(error) <= 2e-16 * (abs(settled) + protection + coupon * annuity):
                break
            if error > 0:
                high = hazard
            else:
                low = hazard
            if high == 0 or low >= _INSTANT_DEFAULT or high - low <= 1e-15 * low:
                break
            slope = (error - last_error) / (hazard - last_hazard) if attempt else loss * annuity
            guess = hazard - error / slope
            if abs(error) < _ROUNDING and not abs(guess - hazard) > 1e-13 * hazard:
                break
            if attempt >= 30 or not max(low, 0.0) < guess < min(high, 10 * hazard + 1):
                inside = 0.0 if low < 0 else (low + high) / 2
                guess = 10 * hazard + 0.01 if high == math.inf else inside
            last_hazard, last_error, hazard = hazard, error, guess
        errors[node] = error
        if not abs(error) <= 100 * _ROUNDING * max(1.0, coupon):
            return node
    return stop_rows.size


def _unfittable(
    pillar: Pillar, nodes: FloatArray, recovery: float, discount: DiscountCurve, too_low: bool
) -> CalibrationError:
    """The refusal, with the quotes that no default and immediate default on the last segment would give."""
    settlement_discount = float(discount.discount(pillar.schedule.settlement_time))
    bounds = []
    for hazard in (0.0, _INSTANT_DEFAULT):
        curve = CreditCurve.from_hazard_rates(nodes[TIME], [*nodes[RATE, :-1], hazard], recovery)
        protection, annuity = unit_legs(pillar.schedule, discount, curve)
        annuity -= pillar.schedule.accrued * settlement_discount
        if pillar.upfront is not None:
            bounds.append((protection - pillar.coupon * annuity) / settlement_discount)
        else:
            bounds.append(protection / annuity / BASIS_POINT if annuity > 1e-9 else math.inf)
    found, unit = (pillar.coupon / BASIS_POINT, " bp") if pillar.upfront is None else (pillar.upfront, "")
    upper = f"to {bounds[1]:.6g}{unit}" if math.isfinite(bounds[1]) else "upward"
    cause = "would need a negative hazard rate" if too_low else "is more than immediate default would cost"
    return CalibrationError(
        f"the {pillar.term} quote of {found:.10g}{unit} {cause}: with this recovery and any shorter quotes, "
        f"send a value from {bounds[0]:.6g}{unit} {upper}",
        *pillar.path,
        code="negative_hazard_rate" if too_low else "quote_too_high",
    )
