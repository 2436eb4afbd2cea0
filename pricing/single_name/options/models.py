"""An option's forward in one state of the market, and its value by Black's formula or by Pedersen's model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from pricing.credit.bootstrap import flat_legs
from pricing.credit.cds_legs import clean_legs
from pricing.credit.quoted_amounts import no_par_spread
from pricing.credit.quotes import require_loss
from pricing.curves.piecewise import CreditCurve, DiscountCurve, PiecewiseFlatCurve, integral_at, node_table
from pricing.dates.premium_schedule import PremiumSchedule
from pricing.errors import InputError, Located
from pricing.market.curve_sets import CurveSet
from pricing.numerics import BASIS_POINT, FloatArray
from pricing.single_name.options.flat_upfronts import FlatUpfronts, flat_upfronts
from pricing.single_name.options.terms import CdsOption, IndexShares


@dataclass(frozen=True, slots=True, kw_only=True)
class Forward:
    """Present values per unit of original notional, but for the par `spread` and the `strike_upfront`.

    `value` is that of a payer less a receiver, and `intrinsic` the option's own at no volatility. `time_value` takes
    the standard deviation of the spread's logarithm. `adjusted_spread` finds the spread that the model is centred on.
    """

    spread: float
    annuity: float
    front_end_protection: float
    strike_upfront: float
    value: float
    intrinsic: float
    time_value: Callable[[float], float]
    adjusted_spread: Callable[[], float]

    def option_value(self, volatility: float, expiry_time: float) -> float:
        """Return the bought option's present value, per unit of original notional."""
        return self.intrinsic + self.time_value(volatility * math.sqrt(expiry_time))


class OptionModel:
    """Finds one option's `Forward` on any curves. The work on rates and recovery is kept for the next call."""

    def __init__(self, trade: CdsOption, at_expiry: PremiumSchedule) -> None:
        self._trade, self._schedule = trade, at_expiry
        self._sign = 1.0 if trade.type == "payer" else -1.0
        self.coupon = BASIS_POINT * ((trade.strike_bp or 0.0) if trade.coupon_bp is None else trade.coupon_bp)
        self._known: dict[tuple[DiscountCurve, float, float], tuple[DiscountCurve, float, FlatUpfronts | None]] = {}

    def forward(self, curves: CurveSet, shares: IndexShares, expiry_time: float) -> Forward:
        """Find the forward on these curves, with the exercise `expiry_time` years away."""
        (curve, _, default), schedule = curves.names[0], self._schedule
        if (key := (curves.discount, curve.recovery, expiry_time)) not in self._known:
            self._known = {key: self._rates_at_expiry(*key)}
        discount, strike, upfronts = self._known[key]
        protection, annuity = _forward_legs(schedule, discount, curve, expiry_time)
        if annuity <= 0:
            raise no_par_spread()
        spread, hazard = protection / annuity, math.inf if default else integral_at(curve.nodes, expiry_time)
        to_expiry = math.exp(-integral_at(curves.discount.nodes, expiry_time))
        to_settlement = math.exp(-integral_at(curves.discount.nodes, expiry_time + schedule.settlement_time))
        survival, defaulting = math.exp(-hazard), -math.expm1(-hazard)
        losses = to_settlement * defaulting * (1 - curve.recovery)
        surviving, struck, lost = shares

        if upfronts:
            mean = (to_expiry * survival * (spread - self.coupon) * annuity + losses) / to_settlement
            level, scale = (struck * strike - lost) / surviving, surviving * to_settlement
            return Forward(
                spread=spread,
                annuity=to_expiry * survival * annuity,
                front_end_protection=surviving * losses + to_settlement * lost,
                strike_upfront=strike,
                value=scale * (mean - level),
                intrinsic=scale * max(self._sign * (mean - level), 0.0),
                time_value=lambda deviation: scale * upfronts.time_value(mean, level, deviation),
                adjusted_spread=lambda: upfronts.spread(mean),
            )
        # The upfront is spread over the annuity, which keeps the forward's value exact.
        level, scale = self.coupon + strike * to_settlement / to_expiry / annuity, to_expiry * survival * annuity
        slope = 1.0
        if strike and not default:
            slope = self._payoff_slope(spread, strike, level - self.coupon, discount, curve.recovery)
        boundary = spread + (level - spread) / slope
        on_default = losses - to_settlement * defaulting * strike if self._trade.knock_out is False else 0.0
        return Forward(
            spread=spread,
            annuity=scale,
            front_end_protection=losses,
            strike_upfront=strike,
            value=scale * (spread - level) + on_default,
            intrinsic=scale * max(self._sign * (spread - level), 0.0) + max(self._sign * on_default, 0.0),
            time_value=lambda deviation: scale * slope * black_time_value(spread, boundary, deviation),
            adjusted_spread=lambda: math.inf,
        )

    def _payoff_slope(
        self, spread: float, upfront: float, running: float, discount: DiscountCurve, recovery: float
    ) -> float:
        """The slope in S of S − c − U/a(S), with 1/a a line through the forward and the strike: m of the methods page.

        U is `upfront`, and `running` is the same over the forward annuity.
        """
        near = flat_legs(self._schedule, spread, 0.0, recovery, discount)
        far = flat_legs(self._schedule, self.coupon, upfront, recovery, discount)
        if far is None or abs(far[0] / far[1] - spread) < BASIS_POINT:
            far = flat_legs(self._schedule, spread + BASIS_POINT, 0.0, recovery, discount)
        slope = 1 - running * (near[1] / far[1] - 1) / (far[0] / far[1] - spread) if near and far else 0.0
        if slope <= 0:
            message = "this strike is beyond the model at these spreads: strike on spread, with no coupon_bp"
            raise InputError(message, "trade", "coupon_bp")
        return slope

    def _rates_at_expiry(
        self, today: DiscountCurve, recovery: float, time: float
    ) -> tuple[DiscountCurve, float, FlatUpfronts | None]:
        """The forward discount curve, the strike as an upfront, and an index's upfront at any spread."""
        discount = _forward_discount(today, time)
        if self._trade.underlying != "index":
            return discount, self._strike_upfront(discount, recovery), None
        with Located("market", "credit_curve"):
            require_loss(recovery)
        upfronts = flat_upfronts(self._schedule, discount, self.coupon, recovery)
        return discount, self._strike_upfront(discount, recovery), upfronts

    def _strike_upfront(self, discount: DiscountCurve, recovery: float) -> float:
        trade, schedule = self._trade, self._schedule
        if trade.strike_price is not None:
            return 1 - trade.strike_price / 100
        if (strike := BASIS_POINT * (trade.strike_bp or 0.0)) == self.coupon:
            return 0.0
        if (legs := flat_legs(schedule, strike, 0.0, recovery, discount)) is None:
            message = f"no flat curve at a recovery of {recovery:g} has this spread: send a lower strike"
            raise InputError(message, "trade", "strike_bp")
        return (strike - self.coupon) * legs[1] * math.exp(integral_at(discount.nodes, schedule.settlement_time))


def black_time_value(forward: float, strike: float, deviation: float) -> float:
    """Black's price, per unit of annuity, of whichever of the call and the put is out of the money."""
    low, high = sorted((forward, strike))
    if low <= 0 or deviation <= 0:
        return 0.0
    score = math.log(high / low) / deviation
    near, far = (math.erfc((score + half) / math.sqrt(2)) / 2 for half in (-deviation / 2, deviation / 2))
    return max(low * near - high * far, 0.0)


@lru_cache(maxsize=32)  # a book's options share a few expiries
def _forward_discount(today: DiscountCurve, time: float) -> DiscountCurve:
    return DiscountCurve(_after(today, time))


@lru_cache(maxsize=32)
def _forward_legs(
    schedule: PremiumSchedule, discount: DiscountCurve, curve: CreditCurve, time: float
) -> tuple[float, float]:
    return clean_legs(schedule, discount, CreditCurve(_after(curve, time), curve.recovery))


def _after(curve: PiecewiseFlatCurve, time: float) -> FloatArray:
    """The nodes of the forward curve, with times that count from `time`."""
    first = int(curve.times[:-1].searchsorted(time, side="right"))
    times = curve.times[first:] - time
    return node_table(times if times[0] > 0 else [1.0], curve.rates[first:])
