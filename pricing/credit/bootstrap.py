"""Fits one flat hazard rate to each CDS quote in turn, shortest first."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from pricing.credit.cds_legs import clean_legs, leg_flags
from pricing.credit.hazard_solver import (
    COUPON,
    INSTANT_DEFAULT,
    MISFIT,
    QUOTED_SPREAD,
    UPFRONT,
    fit_curves,
    fit_flat_rates,
)
from pricing.curves.piecewise import RATE, TIME, CreditCurve, DiscountCurve
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import CalibrationError, Path, PricingError
from pricing.numerics import BASIS_POINT, FloatArray, frozen


@dataclass(slots=True)
class Pillar:
    """One CDS quote, in decimals: an `upfront` or a `quoted_spread` on the `coupon`, or with neither a par spread."""

    term: Term
    schedule: PremiumSchedule
    coupon: float
    upfront: float | None
    path: Path
    quoted_spread: float | None = None


class PackedSchedules:
    """Schedules that ascend in maturity and share a convention, end to end for the kernel.

    `is_dated` holds true if any has dates, and false if any is idealised.
    """

    __slots__ = ("_arguments", "is_dated")

    def __init__(self, schedules: Sequence[PremiumSchedule]) -> None:
        tables = [schedule.periods for schedule in schedules]
        offsets = np.array([0, *accumulate(map(len, tables))])
        settlements = np.array([(schedule.accrued, schedule.settlement_time) for schedule in schedules])
        self._arguments = frozen(np.concatenate(tables)), offsets, settlements, *leg_flags(schedules[0].convention)
        self.is_dated = {schedule.dates is not None for schedule in schedules}

    def fit(self, quotes: FloatArray, recoveries: FloatArray, discount: DiscountCurve) -> tuple[FloatArray, FloatArray]:
        """Return the read-only node tables and the fits of `fit_curves`, for quotes of the leading schedules."""
        nodes, fits = fit_curves(*self._arguments, discount.nodes, np.ascontiguousarray(quotes), recoveries)
        nodes.flags.writeable = False
        return nodes, fits


class Strip:
    """Pillars that ascend in maturity and share a convention, packed once for any number of fits.

    `quotes` has the layers of `fit_curves`, and spreads that move go into the layer `spread_layer`.
    """

    __slots__ = ("holds_spreads", "packed", "pillars", "quotes")
    spread_layer = COUPON

    def __init__(self, pillars: Sequence[Pillar], packed: PackedSchedules | None = None) -> None:
        self.pillars, self.packed = pillars, packed or PackedSchedules([pillar.schedule for pillar in pillars])
        self.holds_spreads = all(pillar.upfront is None for pillar in pillars)
        quoted = [math.nan if pillar.quoted_spread is None else pillar.quoted_spread for pillar in pillars]
        upfronts = [pillar.upfront or 0.0 for pillar in pillars]
        self.quotes = np.array(([pillar.coupon for pillar in pillars], upfronts, quoted), dtype=np.float64)

    @property
    def stack_key(self) -> Hashable:
        """Strips with equal keys quote the same contracts in the same way, and so can be fitted together."""
        return self.packed, self.spread_layer, self.holds_spreads

    def fit(self, recovery: float, discount: DiscountCurve) -> tuple[CreditCurve, FloatArray]:
        """Return the curve that reprices the pillars, and each one's model upfront less its quoted one."""
        return self._solve(self.quotes, recovery, discount)

    def refit(self, recovery: float, discount: DiscountCurve, count: int) -> CreditCurve:
        """Return the curve through the first `count` pillars."""
        return self._solve(self.quotes[:, :count], recovery, discount)[0]

    def fit_spreads(
        self, spreads: FloatArray, recovery: float, discount: DiscountCurve, floors: bool = False
    ) -> CreditCurve:
        """Return the curve on which the leading pillars have these spreads.

        With `floors`, a spread that would need a negative hazard rate gets a rate of 0, and is not refused.
        """
        quotes = self.quotes[:, : spreads.size].copy()
        quotes[self.spread_layer], quotes[UPFRONT] = spreads, 0.0
        for _ in range(spreads.size if floors else 0):
            (nodes,), (fits,) = self.packed.fit(quotes[None], np.array([recovery + 0.0]), discount)
            place = int(np.isnan(nodes[RATE]).argmax())
            if not math.isnan(nodes[RATE, place]):
                return CreditCurve(nodes, recovery)
            if not fits[MISFIT, place] > 0:
                break
            lowest = CreditCurve.from_hazard_rates(nodes[TIME, : place + 1], [*nodes[RATE, :place], 0.0], recovery)
            par_spread = np.divide(*clean_legs(self.pillars[place].schedule, discount, lowest))
            quotes[COUPON, place], quotes[QUOTED_SPREAD, place] = par_spread, math.nan
        return self._solve(quotes, recovery, discount, is_moved=True)[0]

    def spreads(self, curve: CreditCurve, discount: DiscountCurve) -> FloatArray:
        """Return each pillar's par spread, as a decimal, given the curve that was fitted to them."""
        if self.holds_spreads:
            return self.quotes[self.spread_layer, :]
        return np.array([np.divide(*clean_legs(pillar.schedule, discount, curve)) for pillar in self.pillars])

    def _solve(
        self, quotes: FloatArray, recovery: float, discount: DiscountCurve, is_moved: bool = False
    ) -> tuple[CreditCurve, FloatArray]:
        nodes, fits = self.packed.fit(quotes[None], np.array([recovery + 0.0]), discount)
        if not math.isnan(nodes[0, RATE, -1]):
            return CreditCurve(nodes[0], recovery), fits[0, MISFIT]
        place = int(np.isnan(nodes[0, RATE]).argmax())
        pillar, curve = self.pillars[place], CreditCurve(nodes[0, :, : place + 1], recovery)
        if is_moved:
            spread = None if self.spread_layer == COUPON else float(quotes[QUOTED_SPREAD, place])
            pillar = Pillar(pillar.term, pillar.schedule, float(quotes[COUPON, place]), None, pillar.path, spread)
        raise self._refusal(pillar, curve, discount, float(fits[0, MISFIT, place]))

    def _refusal(self, pillar: Pillar, curve: CreditCurve, discount: DiscountCurve, misfit: float) -> PricingError:
        """Refuse a quote, naming those that no default and immediate default on the last segment would give."""
        settlement_discount, bounds = float(discount.discount(pillar.schedule.settlement_time)), []
        for hazard in (0.0, INSTANT_DEFAULT):
            extreme = CreditCurve.from_hazard_rates(curve.times, [*curve.rates[:-1], hazard], curve.recovery)
            protection, annuity = clean_legs(pillar.schedule, discount, extreme)
            upfront = (protection - pillar.coupon * annuity) / settlement_discount
            if pillar.quoted_spread is not None:
                legs = flat_legs(pillar.schedule, pillar.coupon, upfront, curve.recovery, discount)
                protection, annuity = legs or (0.0, 0.0 if hazard else 1.0)
            spread_bp = protection / annuity / BASIS_POINT if annuity > 1e-9 else math.inf
            bounds.append(spread_bp if pillar.upfront is None else upfront)
        return _unfittable(pillar, bounds, misfit > 0)


def flat_legs(
    schedule: PremiumSchedule,
    coupon: float,
    upfront: float,
    recovery: float,
    discount: DiscountCurve,
    guess: float = 0.0,
) -> tuple[float, float] | None:
    """`clean_legs` on the flat hazard rate that gives this upfront, sought from any `guess`; None if there is none."""
    fit = fit_flat(schedule, np.array([(coupon, upfront, recovery, guess)], dtype=np.float64), discount)
    hazard_rate, _, protection, _, annuity = fit[0].tolist()
    return None if math.isnan(hazard_rate) else (protection, annuity)


def fit_flat(schedule: PremiumSchedule, quotes: FloatArray, discount: DiscountCurve) -> FloatArray:
    """Return `fit_flat_rates` for quotes of one contract."""
    flags = leg_flags(schedule.convention)
    return fit_flat_rates(schedule.periods, schedule.accrued, schedule.settlement_time, *flags, discount.nodes, quotes)


def _unfittable(pillar: Pillar, bounds: Sequence[float], too_low: bool) -> CalibrationError:
    """Word the refusal. `bounds` are upfronts if the pillar has one, and spreads in basis points otherwise."""
    spread = pillar.coupon if pillar.quoted_spread is None else pillar.quoted_spread
    found, unit = (spread / BASIS_POINT, " bp") if pillar.upfront is None else (pillar.upfront, "")
    is_percentage = (
        pillar.upfront is not None and pillar.path[-1] == "upfront" and bounds[0] <= found / 100 <= bounds[1]
    )
    hint = f" (if it is a percentage, send {found / 100:g})" if is_percentage else ""
    if pillar.path[-1] == "price" and pillar.upfront is not None:
        found, bounds = 100 * (1 - found), [100 * (1 - bound) for bound in reversed(bounds)]
    upper = f"to {bounds[1]:.6g}{unit}" if math.isfinite(bounds[1]) else "upward"
    cause = "would need a negative hazard rate" if too_low else "is more than immediate default would cost"
    return CalibrationError(
        f"the {pillar.term} quote of {found:.10g}{unit} {cause}{hint}: with this recovery and any shorter quotes, "
        f"send a value from {bounds[0]:.6g}{unit} {upper}",
        *pillar.path,
        code="negative_hazard_rate" if too_low else "quote_too_high",
    )
