"""The market's convention for quoting a CDS: a spread and an upfront stand for the same flat hazard rate."""

import math

import numpy as np

from pricing.credit.bootstrap import Pillar, Strip, flat_legs
from pricing.credit.hazard_solver import QUOTED_SPREAD
from pricing.credit.quoted_amounts import no_par_spread
from pricing.curves.piecewise import CreditCurve, DiscountCurve, integral_at
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import Located, PricingError
from pricing.numerics import FloatArray


def quoted_spread(
    schedule: PremiumSchedule,
    coupon: float,
    upfront: float,
    recovery: float,
    discount: DiscountCurve,
    guess: float = 0.0,
) -> float | None:
    """The quoted spread that gives this clean upfront, all as decimals; None if no flat hazard rate gives it."""
    legs = flat_legs(schedule, coupon, upfront, recovery, discount, guess)
    return legs[0] / legs[1] if legs and legs[1] > 0 else None


def upfront_of(pillar: Pillar, recovery: float, discount: DiscountCurve) -> float:
    """The pillar's clean upfront: as it was sent, or else that of its quoted spread."""
    if (spread := pillar.quoted_spread) is None:
        return pillar.upfront or 0.0
    annuity = _quote_legs(Pillar(pillar.term, pillar.schedule, spread, None, pillar.path), recovery, discount)[1]
    return (spread - pillar.coupon) * annuity * math.exp(integral_at(discount.nodes, pillar.schedule.settlement_time))


def spread_of(pillar: Pillar, recovery: float, discount: DiscountCurve) -> float:
    """The pillar's quoted spread, as a decimal: as it was sent, or else that of its upfront."""
    if pillar.quoted_spread is not None:
        return pillar.quoted_spread
    protection, annuity = _quote_legs(pillar, recovery, discount)
    return protection / annuity


def _quote_legs(pillar: Pillar, recovery: float, discount: DiscountCurve) -> tuple[float, float]:
    legs = flat_legs(pillar.schedule, pillar.coupon, pillar.upfront or 0.0, recovery, discount)
    if legs and legs[1] > 0:
        return legs
    Strip([pillar]).fit(recovery, discount)  # raises, with the range that would work
    with Located(*pillar.path):
        raise no_par_spread()


class ConventionalStrip(Strip):
    """Pillars with a coupon, and a quoted spread or an upfront. Their spreads are the quoted ones, not par spreads.

    In another market each pillar keeps the form in which it was sent.
    """

    __slots__ = ()
    spread_layer = QUOTED_SPREAD

    def spreads(self, curve: CreditCurve, discount: DiscountCurve) -> FloatArray:
        """Each pillar's quoted spread, as a decimal."""
        if self.holds_spreads:
            return super().spreads(curve, discount)
        return np.array([spread_of(pillar, curve.recovery, discount) for pillar in self.pillars])

    def _refusal(self, pillar: Pillar, curve: CreditCurve, discount: DiscountCurve, misfit: float) -> PricingError:
        if math.isnan(misfit):
            upfront_of(pillar, curve.recovery, discount)  # raises: the spread stands for no upfront
        return super()._refusal(pillar, curve, discount, misfit)
