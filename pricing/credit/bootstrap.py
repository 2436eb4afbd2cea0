"""Fits one flat hazard rate to each CDS quote in turn, shortest first."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from pricing.credit.cds_legs import clean_legs, leg_flags, summed_legs
from pricing.credit.schedule_table import ScheduleTable
from pricing.curves.piecewise import INTEGRAL, RATE, TIME, CreditCurve, DiscountCurve, integral_at
from pricing.dates.premium_schedule import RISK_END, PremiumSchedule
from pricing.dates.terms import Term
from pricing.errors import CalibrationError, Path
from pricing.numerics import BASIS_POINT, FloatArray, IntArray, kernel

_COUPON, _UPFRONT, _ACCRUED, _SETTLEMENT = range(4)
_INSTANT_DEFAULT = 1e12
"""The hazard rate that stands for the limit of immediate default."""
_ROUNDING = 1e-14
"""A misfit, as a share of notional, that is rounding and not a want of fit."""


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

    __slots__ = ("_quotes", "flags", "is_dated", "periods", "stop_rows")

    def __init__(self, schedules: Sequence[PremiumSchedule]) -> None:
        tables = [schedule.periods for schedule in schedules]
        self.flags = leg_flags(schedules[0].convention)
        self.is_dated = {schedule.dates is not None for schedule in schedules}
        self.periods = _view(np.concatenate(tables))
        self.stop_rows = np.array(list(accumulate(map(len, tables))))
        self._quotes = np.array([(0.0, 0.0, schedule.accrued, schedule.settlement_time) for schedule in schedules])

    def quotes(self, coupons: Sequence[float] | FloatArray, upfronts: Sequence[float] = ()) -> FloatArray:
        """The kernel's table of quotes, for as many of the schedules as there are coupons."""
        quotes = self._quotes[: len(coupons)].copy()
        quotes[:, _COUPON] = coupons
        if upfronts:
            quotes[:, _UPFRONT] = upfronts
        return quotes


class Strip:
    """Pillars that ascend in maturity and share a convention, packed once for any number of fits."""

    __slots__ = ("packed", "pillars")

    def __init__(self, pillars: Sequence[Pillar], packed: PackedSchedules | None = None) -> None:
        self.pillars, self.packed = pillars, packed or PackedSchedules([pillar.schedule for pillar in pillars])

    @property
    def holds_spreads(self) -> bool:
        """Whether the quotes are spreads, which are then the same in any market."""
        return all(pillar.upfront is None for pillar in self.pillars)

    def fit(self, recovery: float, discount: DiscountCurve) -> tuple[CreditCurve, FloatArray]:
        """The curve that reprices the pillars, and each one's model upfront less its quoted one."""
        count = len(self.pillars)
        return self._solve(self._rows(recovery, discount, count), recovery, discount, np.zeros((3, count)), 0)

    def refit(self, near: CreditCurve, recovery: float, discount: DiscountCurve, count: int) -> CreditCurve:
        """The curve through the first `count` pillars, in a market close to the one that gave `near`."""
        return self._solve(self._rows(recovery, discount, count), recovery, discount, near.nodes[:, :count].copy(), 0)[
            0
        ]

    def fit_spreads(self, near: CreditCurve, spreads: FloatArray, discount: DiscountCurve, first: int) -> CreditCurve:
        """The curve on which the leading pillars have these spreads. It equals `near` before node `first`."""
        quotes, nodes = self._rows_at(spreads, near.recovery, discount), near.nodes[:, : spreads.size].copy()
        return self._solve(quotes, near.recovery, discount, nodes, first, spreads)[0]

    def spreads(self, curve: CreditCurve, discount: DiscountCurve) -> FloatArray:
        """Each pillar's par spread, as a decimal, given the curve that was fitted to them."""
        if self.pillars[0].upfront is None:
            return np.array([pillar.coupon for pillar in self.pillars])
        return np.array([np.divide(*clean_legs(pillar.schedule, discount, curve)) for pillar in self.pillars])

    def _rows(self, recovery: float, discount: DiscountCurve, count: int) -> FloatArray:
        pillars = self.pillars[:count]
        return self.packed.quotes([p.coupon for p in pillars], [p.upfront for p in pillars if p.upfront is not None])

    def _rows_at(self, spreads: FloatArray, recovery: float, discount: DiscountCurve) -> FloatArray:
        return self.packed.quotes(spreads)

    def _pillar_at(self, place: int, spread: float) -> Pillar:
        pillar = self.pillars[place]
        return Pillar(pillar.term, pillar.schedule, spread, None, pillar.path)

    def _solve(
        self,
        quotes: FloatArray,
        recovery: float,
        discount: DiscountCurve,
        nodes: FloatArray,
        first: int,
        spreads: FloatArray | None = None,
    ) -> tuple[CreditCurve, FloatArray]:
        packed, count = self.packed, len(quotes)
        credit, errors, rows = _view(nodes), np.zeros(count), packed.stop_rows[:count]
        fitted = _fit(
            packed.periods, rows, quotes, 1.0 - recovery, discount.nodes, *packed.flags, first, nodes, credit, errors
        )
        if fitted == count:
            return CreditCurve(credit, recovery), errors
        pillar = self.pillars[fitted] if spreads is None else self._pillar_at(fitted, float(spreads[fitted]))
        raise self._refusal(pillar, CreditCurve(credit[:, : fitted + 1], recovery), discount, errors[fitted] > 0)

    def _refusal(self, pillar: Pillar, curve: CreditCurve, discount: DiscountCurve, too_low: bool) -> CalibrationError:
        """Refuse a quote, naming those that no default and immediate default on the last segment would give."""
        settlement_discount, bounds = float(discount.discount(pillar.schedule.settlement_time)), []
        for hazard in (0.0, _INSTANT_DEFAULT):
            extreme = CreditCurve.from_hazard_rates(curve.times, [*curve.rates[:-1], hazard], curve.recovery)
            protection, annuity = clean_legs(pillar.schedule, discount, extreme)
            upfront = (protection - pillar.coupon * annuity) / settlement_discount
            if pillar.quoted_spread is not None:
                legs = flat_legs(pillar.schedule, pillar.coupon, upfront, curve.recovery, discount)
                protection, annuity = legs or (0.0, 0.0 if hazard else 1.0)
            spread_bp = protection / annuity / BASIS_POINT if annuity > 1e-9 else math.inf
            bounds.append(spread_bp if pillar.upfront is None else upfront)
        return _unfittable(pillar, bounds, too_low)


def flat_legs(
    schedule: PremiumSchedule,
    coupon: float,
    upfront: float,
    recovery: float,
    discount: DiscountCurve,
    guess: float = 0.0,
) -> tuple[float, float] | None:
    """`clean_legs` on the flat hazard rate that gives this upfront, sought from any `guess`; None if there is none."""
    nodes, flags = np.empty((3, 1)), leg_flags(schedule.convention)
    quote = coupon + 0.0, upfront + 0.0, schedule.accrued, schedule.settlement_time
    hazard_rate, _, protection, _, annuity = _fit_one(
        schedule.periods, quote, 1.0 - recovery, discount.nodes, *flags, guess, nodes, _view(nodes)
    )
    return None if math.isnan(hazard_rate) else (protection, annuity)


def fit_flat(
    table: ScheduleTable,
    rows: IntArray,
    coupons: FloatArray,
    upfronts: FloatArray,
    recoveries: FloatArray,
    discount: DiscountCurve,
) -> FloatArray:
    """One flat curve for each quote on `table`'s `rows`.

    Returns rows of hazard rates (NaN where none fits), repricing errors, protection legs net of recovery and dirty
    annuities.
    """
    quotes = np.column_stack((coupons, upfronts, table.accrued[rows], table.settlement_times[rows]))
    nodes = np.zeros((3, 1))
    packed = table.periods, table.offsets, table.flags
    return _fit_each(*packed, rows, quotes, 1.0 - recoveries, discount.nodes, nodes, _view(nodes))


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
    first_node: int,
    nodes: FloatArray,
    credit: FloatArray,
    errors: FloatArray,
) -> int:
    """Fill `nodes` (seen by the legs as `credit`) and `errors`; return how many quotes were fitted.

    Secant steps inside a bracket, from the rate already in `nodes` if there is one. Periods that end by the previous
    node are valued once.
    """
    for node in range(stop_rows.size):
        nodes[TIME, node] = periods[stop_rows[node] - 1, RISK_END]
    for node in range(first_node, stop_rows.size):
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
        if nodes[RATE, node] > 0:
            hazard = nodes[RATE, node]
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


@kernel
def _fit_one(
    periods: FloatArray,
    quote: tuple[float, float, float, float],
    loss: float,
    discount: FloatArray,
    accrues: bool,
    at_default: bool,
    guess: float,
    nodes: FloatArray,
    credit: FloatArray,
) -> tuple[float, float, float, float, float]:
    """The flat hazard rate or NaN, its repricing error, the protection leg, and the dirty and the clean annuity."""
    quotes, stop_rows, errors = np.empty((1, 4)), np.empty(1, np.int64), np.empty(1)
    quotes[0, _COUPON], quotes[0, _UPFRONT], quotes[0, _ACCRUED], quotes[0, _SETTLEMENT] = quote
    stop_rows[0], nodes[RATE, 0] = len(periods), guess
    zero = len(periods) - len(periods)  # a literal would compile the kernels again
    fitted = _fit(periods, stop_rows, quotes, loss, discount, accrues, at_default, zero, nodes, credit, errors)
    protection, annuity = summed_legs(periods, zero, len(periods), discount, credit, accrues, at_default)
    accrued = quote[_ACCRUED] * math.exp(-integral_at(discount, quote[_SETTLEMENT]))
    return nodes[RATE, 0] if fitted else math.nan, errors[0], loss * protection, annuity, annuity - accrued


@kernel
def _fit_each(
    periods: FloatArray,
    offsets: IntArray,
    flags: IntArray,
    rows: IntArray,
    quotes: FloatArray,
    losses: FloatArray,
    discount: FloatArray,
    nodes: FloatArray,
    credit: FloatArray,
) -> FloatArray:
    fits = np.empty((4, rows.size))
    for index, row in enumerate(rows):
        own, accrues, at_default = periods[offsets[row] : offsets[row + 1]], flags[row, 0] != 0, flags[row, 1] != 0
        quote = quotes[index, 0], quotes[index, 1], quotes[index, 2], quotes[index, 3]
        fits[0, index], fits[1, index], fits[2, index], fits[3, index], _ = _fit_one(
            own, quote, losses[index], discount, accrues, at_default, 0.0, nodes, credit
        )
    return fits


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
